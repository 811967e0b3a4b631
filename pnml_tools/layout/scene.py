"""The finished geometry of a figure. The writers of SVG and TikZ only put it into their own words.

Lengths are in pixels of a picture whose font is 12 pixels high, and the y axis points down. The least font in print is
8 pt, at which a pixel is two thirds of a point.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pnml_tools.layout.sketch import Link, Sketch, Symbol, TextLine
from pnml_tools.model.elements import Point

FONT_SIZE = 12
LINE_HEIGHT = 13
#: The baseline of a line of text is so far below its top.
_ASCENT = 10.5
TOKEN_RADIUS = 3
INHIBITOR_RADIUS = 3.5
ACTOR_CORNER_RADIUS = 5

#: The font's size in print, in points: the least, and that of a figure with room to spare.
LEAST_POINTS = 8
_GREATEST_POINTS = 9
_POINTS_PER_MILLIMETRE = 72 / 25.4
#: The text area of a page, 170 by 240 mm, in pixels at the least font. A picture's size is rounded up, by at most 2.
PAGE_WIDTH = 170 * _POINTS_PER_MILLIMETRE * FONT_SIZE / LEAST_POINTS - 2
PAGE_HEIGHT = 240 * _POINTS_PER_MILLIMETRE * FONT_SIZE / LEAST_POINTS - 2
#: The empty border of a figure, and the room that is kept below it for three lines of a caption.
MARGIN = 4
_CAPTION_HEIGHT = 54
#: The width and the height that are left for the net.
PAGE_ROOM = (PAGE_WIDTH - 2 * MARGIN, PAGE_HEIGHT - 2 * MARGIN - _CAPTION_HEIGHT)


class Box(NamedTuple):
    """A rectangle whose sides run along the axes."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        """Return the distance from its left side to its right."""
        return self.right - self.left

    @property
    def height(self) -> float:
        """Return the distance from its top to its bottom."""
        return self.bottom - self.top

    @property
    def centre(self) -> Point:
        """Return the point in its middle."""
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def grown(self, margin: float) -> Box:
        """Return the box with a margin on every side."""
        return Box(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def holds(self, point: Point) -> bool:
        """Return whether a point lies in the box."""
        x, y = point
        return self.left <= x <= self.right and self.top <= y <= self.bottom

    def contains(self, other: Box) -> bool:
        """Return whether no part of another box lies outside this one."""
        fits_across = self.left <= other.left and other.right <= self.right
        return fits_across and self.top <= other.top and other.bottom <= self.bottom


def box_around(centre: Point, width: float, height: float) -> Box:
    """Return the box of that size with that centre."""
    x, y = centre
    return Box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)


def bounding_box(boxes: Iterable[Box]) -> Box:
    """Return the smallest box around some boxes, or the origin if there are none."""
    lefts, tops, rights, bottoms = zip(*(list(boxes) or [Box(0, 0, 0, 0)]))
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


def box_of(points: Iterable[Point]) -> Box:
    """Return the smallest box around some points."""
    xs, ys = zip(*points)
    return Box(min(xs), min(ys), max(xs), max(ys))


class Curve(NamedTuple):
    """A cubic Bézier curve."""

    start: Point
    first_control: Point
    second_control: Point
    end: Point

    @property
    def is_straight(self) -> bool:
        """Return whether its control points are its ends, which is how a straight line is given."""
        return self.first_control == self.start and self.second_control == self.end


@dataclass
class Label:
    """Lines of text in a box. Fonts differ in width, so the text starts from the side that faces what it names."""

    lines: tuple[TextLine, ...]
    box: Box
    anchor: Literal["start", "middle", "end"] = "middle"
    #: Whether an arc runs through the box, so that the text needs blank paper behind it.
    covers_arc: bool = False
    #: The ends of a thin line from what it names, if there was no room beside that.
    leader: tuple[Point, Point] | None = None

    def baselines(self) -> list[tuple[Point, TextLine]]:
        """Return each line with the point of its baseline at which it is anchored."""
        middle, _ = self.box.centre
        x = {"start": self.box.left, "middle": middle, "end": self.box.right}[self.anchor]
        return [((x, self.box.top + _ASCENT + LINE_HEIGHT * row), line) for row, line in enumerate(self.lines)]


@dataclass
class PlacedSymbol:
    """A node with the box of its shape, the centres of its tokens, and its texts."""

    symbol: Symbol
    box: Box
    dots: list[Point] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)


@dataclass
class PlacedLink:
    """A link with its path, which runs from the border of one symbol to that of the other, or to an inhibitor's."""

    link: Link
    path: list[Curve]
    middle: Point
    #: The centre of an inhibitor's circle.
    circle: Point | None = None
    dots: list[Point] = field(default_factory=list)
    #: The box of the disc on which the number of tokens stands, if they are too many for dots.
    disc: Box | None = None
    labels: list[Label] = field(default_factory=list)


@dataclass
class Scene:
    """A whole figure. `box` holds all of it, with a margin."""

    sketch: Sketch
    symbols: list[PlacedSymbol]
    links: list[PlacedLink]
    box: Box
    #: The length of a pixel in the coordinates of the net's file, or 1 if it was laid out anew.
    unit: float = 1
    #: How many nodes and labels cover others.
    overlaps: int = 0
    #: How many labels lie on an arc or away from what they name, and how many arcs are tiny or run through a node.
    blemishes: int = 0

    @property
    def points_on_page(self) -> float:
        """Return the font's size in points when the figure is scaled to fill a page."""
        return LEAST_POINTS * min(PAGE_WIDTH / self.box.width, (PAGE_HEIGHT - _CAPTION_HEIGHT) / self.box.height)

    @property
    def fits_page(self) -> bool:
        """Return whether the figure fits a page with labels of the least size."""
        return self.points_on_page >= LEAST_POINTS

    @property
    def points_per_pixel(self) -> float:
        """Return the scale in print. A figure that does not fit a page keeps legible labels, and is larger."""
        return max(LEAST_POINTS, min(_GREATEST_POINTS, self.points_on_page)) / FONT_SIZE

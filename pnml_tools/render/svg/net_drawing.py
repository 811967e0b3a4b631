"""Writes the scene of a net as SVG.

Its coordinates are those of the net's file, if the nodes stand at their positions. So every length of the scene is
multiplied by its `unit`. The SVG uses only what every viewer has: no markers, and no outlines around text.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from pnml_tools.io.xml.markup import escape
from pnml_tools.layout.curves import as_complex, as_point, direction_of, from_border, point_at, reversed_path
from pnml_tools.layout.scene import (
    ACTOR_CORNER_RADIUS,
    FONT_SIZE,
    INHIBITOR_RADIUS,
    LEAST_POINTS,
    MARGIN,
    PAGE_WIDTH,
    TOKEN_RADIUS,
    Box,
    Curve,
    Label,
    PlacedLink,
    PlacedSymbol,
    Scene,
)
from pnml_tools.layout.sizes import text_width
from pnml_tools.layout.sketch import Highlight
from pnml_tools.model.elements import Point
from pnml_tools.render.svg.canvas import svg_document

_HEAVY_STROKE = 2.6
_THIN_STROKE = 0.6
_DASHED_STROKE = 2.2
_DASH_AND_GAP = (5, 2.5)
_ARROW_LENGTH = 8
_HALF_ARROW_WIDTH = 3.2
#: The head of a heavy arc is so much larger.
_HEAVY_ARROW = 1.25
#: A line ends so far before the tip of its head, inside it.
_LINE_SETBACK = 6
#: The radius of the spot by which a place that is drawn as an arc can be picked.
_HANDLE_RADIUS = 7
_POINTS_PER_SVG_PIXEL = 72 / 96
_CAPTION_LINE_HEIGHT = 16
#: A caption is wrapped at the figure's width, but not at less than this.
_LEAST_CAPTION_WIDTH = 420


class NetDrawing:
    """The SVG of a scene."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._unit = scene.unit

    def svg(self, caption: str) -> str:
        """Return the whole picture at its size in print, with a caption below the net if there is one."""
        scene = self._scene
        body = [*map(self._link, scene.links), *map(self._symbol, scene.symbols)]
        left, top, right, bottom = scene.box
        greatest_width = PAGE_WIDTH * LEAST_POINTS / FONT_SIZE / scene.points_per_pixel
        caption_width = min(greatest_width, max(_LEAST_CAPTION_WIDTH, scene.box.width)) - 2 * MARGIN
        for line in _wrapped(caption, caption_width):
            bottom += _CAPTION_LINE_HEIGHT
            right = max(right, left + text_width(line) + 2 * MARGIN)
            body.append(self._text((left + MARGIN, bottom), line, "caption"))
        if caption:
            bottom += MARGIN
        unit = self._unit
        box = (left * unit, top * unit, right * unit, bottom * unit)
        zoom = scene.points_per_pixel / _POINTS_PER_SVG_PIXEL
        return svg_document(box, scene.sketch.title, body, unit=unit, zoom=zoom)

    def _length(self, pixels: float) -> str:
        """Return a length of the scene in the picture's coordinates, to a tenth of a pixel or better."""
        decimals = 1 if self._unit >= 1 else 2 if self._unit >= 0.1 else 6
        return f"{pixels * self._unit:.{decimals}f}"

    def _points(self, points: Iterable[Point]) -> str:
        return " ".join(f"{self._length(x)},{self._length(y)}" for x, y in points)

    def _circle(self, centre: Point, radius: float, attributes: str) -> str:
        x, y = centre
        return f'<circle {attributes} cx="{self._length(x)}" cy="{self._length(y)}" r="{self._length(radius)}"/>'

    def _rectangle(self, box: Box, attributes: str) -> str:
        corner = f'x="{self._length(box.left)}" y="{self._length(box.top)}"'
        return f'<rect {attributes} {corner} width="{self._length(box.width)}" height="{self._length(box.height)}"/>'

    def _text(self, point: Point, text: str, classes: str) -> str:
        x, y = point
        return f'<text class="{classes}" x="{self._length(x)}" y="{self._length(y)}">{escape(text)}</text>'

    def _stroke(self, pixels: float) -> str:
        return f' stroke-width="{pixels * self._unit:.3g}"'

    def _emphasis(self, highlight: Highlight | None) -> str:
        """Return the attributes of a line that stands out, so that colour is not all that marks it."""
        if highlight == "fault":
            return f'{self._stroke(_DASHED_STROKE)} stroke-dasharray="{self._points([_DASH_AND_GAP])}"'
        return self._stroke(_HEAVY_STROKE) if highlight else ""

    def _symbol(self, placed: PlacedSymbol) -> str:
        """Return a node: its tooltip, its shape, its tokens and its texts."""
        symbol = placed.symbol
        attributes = f'class="shape"{self._emphasis(symbol.highlight)}'
        if symbol.shape == "place":
            classes = "node place"
            shape = self._circle(placed.box.centre, placed.box.width / 2, attributes)
        else:
            classes = f"node transition {symbol.shape}"
            if symbol.shape == "actor":
                attributes += f' rx="{self._length(ACTOR_CORNER_RADIUS)}"'
            shape = self._rectangle(placed.box, attributes)
        content = shape + self._dots(placed.dots) + "".join(map(self._label, placed.labels))
        return _node_group(classes, symbol.id, symbol.description, symbol.highlight, content)

    def _link(self, placed: PlacedLink) -> str:
        """Return an arc, or a place that is drawn as one: its line, its heads, its tokens and its texts."""
        link = placed.link
        is_heavy = link.highlight == "critical"
        path = placed.path
        heads = ""
        if placed.circle:
            heads = self._circle(placed.circle, INHIBITOR_RADIUS, 'class="inhibitor"')
        else:
            path, heads = self._with_arrow_head(path, is_heavy=is_heavy)
        if link.head == "both":
            backwards, second_head = self._with_arrow_head(reversed_path(path), is_heavy=is_heavy)
            path = reversed_path(backwards)
            heads += second_head
        stroke = self._emphasis(link.highlight)
        content = f'<path class="line" d="{self._path_data(path)}"{stroke}/>{heads}{self._dots(placed.dots)}'
        if placed.disc:
            content += self._circle(placed.disc.centre, placed.disc.width / 2, 'class="disc"')
        content += "".join(map(self._label, placed.labels))
        if link.place_id is None:
            return f'<g class="{"arc critical" if is_heavy else "arc"}">{content}</g>'
        handle = self._circle(placed.middle, _HANDLE_RADIUS, 'class="shape" opacity="0"')
        return _node_group("node place arc", link.place_id, link.description, link.highlight, handle + content)

    def _with_arrow_head(self, path: Sequence[Curve], *, is_heavy: bool) -> tuple[list[Curve], str]:
        """Return a path that stops short of its end, and the arrow head that fills the gap."""
        tip = as_complex(path[-1].end)
        backwards = from_border(reversed_path(path), lambda point: abs(as_complex(point) - tip) < _LINE_SETBACK)
        heading = tip - as_complex(backwards[0].start) or tip - as_complex(point_at(path[-1], 0.5))
        pixel = direction_of(heading) * (_HEAVY_ARROW if is_heavy else 1)
        corners = [tip - pixel * complex(_ARROW_LENGTH, side * _HALF_ARROW_WIDTH) for side in (1, -1)]
        head = f'<polygon points="{self._points(map(as_point, [tip, *corners]))}"/>'
        return reversed_path(backwards), head

    def _path_data(self, path: Sequence[Curve]) -> str:
        steps = [f"M{self._points([path[0].start])}"]
        for curve in path:
            steps.append(f"L{self._points([curve.end])}" if curve.is_straight else f"C{self._points(curve[1:])}")
        return "".join(steps)

    def _dots(self, centres: Iterable[Point]) -> str:
        return "".join(self._circle(centre, TOKEN_RADIUS, 'class="token"') for centre in centres)

    def _label(self, label: Label) -> str:
        elements = ""
        if label.leader:
            start, end = label.leader
            data = f"M{self._points([start])}L{self._points([end])}"
            elements += f'<path class="leader" d="{data}"{self._stroke(_THIN_STROKE)}/>'
        if label.covers_arc:
            elements += self._rectangle(label.box, 'class="paper" fill-opacity="0.8"')
        for point, line in label.baselines():
            elements += self._text(point, line.text, f"{line.role} {label.anchor}")
        return elements


def _node_group(classes: str, key: str, description: str, highlight: str | None, content: str) -> str:
    """Return the group of a place or a transition, by which a report finds it, with its tooltip."""
    if highlight:
        classes += f" {highlight}"
        description += f", {highlight}"
    return f'<g class="{classes}" data-node="{escape(key)}"><title>{escape(description)}</title>{content}</g>'


def _wrapped(text: str, width: float) -> Iterator[str]:
    """Yield a text in lines of at most that width, but for words that are wider."""
    line = ""
    for word in text.split():
        if line and text_width(f"{line} {word}") > width:
            yield line
            line = ""
        line = f"{line} {word}".lstrip()
    if line:
        yield line

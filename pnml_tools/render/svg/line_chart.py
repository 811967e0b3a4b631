"""The one line chart: a figure, which is called its output, against something that is varied.

The vertical axis starts at 0, unless the outputs differ too little for their change to show there. Every chart has
the same width, so what is too long for it is broken into lines.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, assumptions_in
from pnml_tools.io.xml.markup import escape
from pnml_tools.model.elements import Point
from pnml_tools.render.svg.canvas import (
    TEXT_MARGIN,
    shortened,
    svg_document,
    text_element,
    text_width,
    ticks,
    wrapped_lines,
)
from pnml_tools.render.text import rounded_text

#: On a page whose text is 16 cm wide, the labels of a chart of so many pixels have 8 pt.
CHART_WIDTH = 660
#: A number or a name on the vertical axis ends so far from the plot area.
LABEL_GAP = 8

#: The vertical axis goes beyond the outputs by this share of the range that it shows.
_HEADROOM = Fraction(1, 10)
#: The ticks of a narrow range may differ only in a late digit.
_TICK_DIGITS = 12
_LONGEST_AXIS_LABEL = 32
_LONGEST_TEXT = 400
#: Names along the horizontal axis that do not fit side by side take turns on up to so many rows.
_MOST_LABEL_ROWS = 3
_MOST_ASSUMPTIONS = 5
_AXIS_PEN = 'fill="none" stroke="#1c2330" stroke-width="1"'

# These lengths are in pixels.
_LEAST_LEFT = 50
_RIGHT_MARGIN = 20
#: The first and the last point keep this distance from the sides of the plot area.
_INSET = 20
_TICK_LENGTH = 4
_LINE_HEIGHT = 17
_HEADING_BASELINE = 20
#: A number's baseline lies so far below its tick.
_HALF_DIGIT_HEIGHT = 4
_TEXT_WIDTH = CHART_WIDTH - 2 * TEXT_MARGIN
#: An entry of the legend is a sample of its line, a little above the baseline, and then its indented name.
_SAMPLE_LENGTH = 32
_LEGEND_INDENT = 40


class AxisLabel(NamedTuple):
    """The text at a position on the horizontal axis."""

    x: float
    text: str


class ChartFigure:
    """The elements of a chart, which grows downwards as its axis, its legend and its notes are added."""

    def __init__(self, chart: LineChart) -> None:
        self._chart = chart
        self.elements = list(chart.frame())
        #: The baseline of the lowest text so far.
        self.bottom: float = chart.bottom

    def add_axis(self, labels: Sequence[AxisLabel], title: str, *, are_names: bool = False) -> None:
        """Add the horizontal axis. Numbers that would touch are thinned out, and names first take turns on rows."""
        chart = self._chart
        labels = [AxisLabel(x, shortened(text, _LONGEST_AXIS_LABEL)) for x, text in labels]
        widest = max((text_width(label.text) for label in labels), default=0)
        least_distance = min((right.x - left.x for left, right in pairwise(labels)), default=chart.width)
        slots_per_label = math.ceil((widest + LABEL_GAP) / max(least_distance, 1))
        row_count = min(slots_per_label, _MOST_LABEL_ROWS) if are_names else 1
        stride = math.ceil(slots_per_label / row_count)
        for number, (x, text) in enumerate(labels[::stride]):
            self.elements.append(f'<path {_AXIS_PEN} d="M{x:.1f} {chart.bottom}v{_TICK_LENGTH}"/>')
            half_width = text_width(text) / 2
            centre = min(max(x, half_width), CHART_WIDTH - half_width)
            baseline = chart.bottom + (1 + number % row_count) * _LINE_HEIGHT
            self.elements.append(text_element(centre, baseline, text, "middle"))
        self.bottom = chart.bottom + row_count * _LINE_HEIGHT + _TICK_LENGTH
        self._add_text(title, chart.left + chart.width / 2, chart.width, "middle")
        self.bottom += _TICK_LENGTH

    def add_legend_entry(self, name: str, attributes: str) -> None:
        """Add a line's name, after a sample of it. `attributes` are those of the group in which the line is drawn."""
        sample_y = self.bottom + _LINE_HEIGHT - _HALF_DIGIT_HEIGHT
        self.elements.append(f'<g {attributes}><path d="M{TEXT_MARGIN} {sample_y}h{_SAMPLE_LENGTH}"/></g>')
        self._add_text(name, TEXT_MARGIN + _LEGEND_INDENT, _TEXT_WIDTH - _LEGEND_INDENT, "")

    def svg(self, notes: Iterable[str], title: str | None = None) -> str:
        """Return the whole picture, with the notes at its foot."""
        for note in (*notes, *self._chart.notes()):
            self._add_text(note, TEXT_MARGIN, _TEXT_WIDTH, "caption")
        box = (0, 0, CHART_WIDTH, self.bottom + TEXT_MARGIN)
        return svg_document(box, title or self._chart.heading, self.elements)

    def _add_text(self, text: str, x: float, width: float, classes: str) -> None:
        """Add a text below all else, on as many lines of this width as it takes."""
        for line in wrapped_lines(shortened(text, _LONGEST_TEXT), width):
            self.bottom += _LINE_HEIGHT
            self.elements.append(text_element(x, self.bottom, line, classes))


@dataclass(frozen=True, kw_only=True)
class LineChart:
    """The plot area of a chart. Its methods turn values into coordinates, and return the SVG of what is drawn there."""

    heading: str
    height: int
    greatest_output: Fraction
    most_grid_lines: int
    #: If this is more than half the greatest output, and less than that, the axis starts just below it.
    least_output: Fraction = Fraction(0)
    #: Texts that stand to the left of the plot area, as the numbers of the vertical axis do, and need room there.
    row_names: Sequence[str] = ()

    @cached_property
    def _heading_lines(self) -> list[str]:
        return wrapped_lines(shortened(self.heading, _LONGEST_TEXT), _TEXT_WIDTH)

    @cached_property
    def _ticks(self) -> list[Fraction]:
        return ticks(self._floor, self._ceiling, self.most_grid_lines)

    @cached_property
    def left(self) -> int:
        widest = max(map(text_width, [*map(tick_text, self._ticks), *self.row_names]), default=0)
        return max(_LEAST_LEFT, math.ceil(widest) + 2 * LABEL_GAP)

    @property
    def width(self) -> int:
        return CHART_WIDTH - _RIGHT_MARGIN - self.left

    @property
    def top(self) -> int:
        return _HEADING_BASELINE + len(self._heading_lines) * _LINE_HEIGHT

    @property
    def bottom(self) -> int:
        return self.top + self.height

    @property
    def _starts_at_zero(self) -> bool:
        """Whether the vertical axis starts at 0."""
        return not self.greatest_output / 2 < self.least_output < self.greatest_output

    @cached_property
    def _floor(self) -> Fraction:
        """The output at the bottom of the plot area."""
        if self._starts_at_zero:
            return Fraction(0)
        return self.least_output - (self.greatest_output - self.least_output) * _HEADROOM

    @cached_property
    def _ceiling(self) -> Fraction:
        """The output at the top of the plot area."""
        greatest = self.greatest_output or Fraction(1)
        return greatest + (greatest - self._floor) * _HEADROOM

    def x(self, share: float) -> float:
        """Return the position that lies this share of the way from the first point to the last."""
        return self.left + _INSET + share * (self.width - 2 * _INSET)

    def y(self, output: Fraction) -> float:
        """Return the position of an output."""
        share = (output - self._floor) / (self._ceiling - self._floor)
        return self.top + self.height * (1 - float(share))

    def frame(self) -> Iterator[str]:
        """Yield the heading, the grid lines with their outputs, and the lines of the two axes."""
        for number, line in enumerate(self._heading_lines):
            yield text_element(TEXT_MARGIN, _HEADING_BASELINE + number * _LINE_HEIGHT, line, "heading")
        for tick in self._ticks:
            yield self.level_line(tick, "grid")
            yield text_element(self.left - LABEL_GAP, self.y(tick) + _HALF_DIGIT_HEIGHT, tick_text(tick), "end")
        yield f'<path {_AXIS_PEN} d="M{self.left} {self.top}V{self.bottom}h{self.width}"/>'

    def notes(self) -> Iterator[str]:
        """Yield what a reader must know of the axes."""
        if not self._starts_at_zero:
            yield "The vertical axis does not start at 0."

    def level_line(self, output: Fraction, classes: str) -> str:
        """Return a line across the whole plot area at one output."""
        return f'<path class="{classes}" d="M{self.left} {self.y(output):.1f}h{self.width}"/>'

    def line(self, points: Iterable[Point | None], classes: str = "") -> str:
        """Return the line through the points, which has a gap at each None."""
        commands = []
        is_pen_down = False
        for point in points:
            if point is not None:
                x, y = point
                command = "L" if is_pen_down else "M"
                commands.append(f"{command}{x:.1f} {y:.1f}")
            is_pen_down = point is not None
        if not commands:
            return ""
        return f'<path{_class_attribute(classes)} d="{"".join(commands)}"/>'

    def marker(self, point: Point, radius: float, tooltip: str, classes: str = "") -> str:
        """Return the dot for one point."""
        x, y = point
        geometry = f'cx="{x:.1f}" cy="{y:.1f}" r="{radius}"'
        return f"<circle{_class_attribute(classes)} {geometry}><title>{escape(tooltip)}</title></circle>"


def tick_text(tick: Fraction) -> str:
    """Return the label of a round number on an axis."""
    return rounded_text(tick, _TICK_DIGITS)


def with_unit(quantity: str, unit: str | None) -> str:
    """Return the title of an axis that shows a time."""
    return f"{quantity} ({unit})" if unit else quantity


def assumption_notes(diagnostics: Iterable[Diagnostic], *, but_for: Sequence[Code] = ()) -> Iterator[str]:
    """Yield how the model departs from the file, since a chart travels without the text of its answer."""
    assumptions = assumptions_in([diagnostic for diagnostic in diagnostics if diagnostic.code not in but_for])
    for assumption in assumptions[:_MOST_ASSUMPTIONS]:
        yield f"Assumed: {assumption}"
    if len(assumptions) > _MOST_ASSUMPTIONS:
        yield f"There are {len(assumptions):,} assumptions in all."


def _class_attribute(classes: str) -> str:
    return f' class="{classes}"' if classes else ""

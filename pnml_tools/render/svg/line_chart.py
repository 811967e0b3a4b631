"""The one line chart: a figure, which is called its output, against something that is varied.

The vertical axis starts at 0, unless the outputs differ too little for their change to show there.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from pnml_tools.io.xml.markup import escape
from pnml_tools.model.elements import Point
from pnml_tools.render.svg.canvas import TEXT_MARGIN, text_element, ticks
from pnml_tools.render.text import rounded_text

#: The plot area starts here, to the right of the numbers on the vertical axis, and is so wide, in pixels.
PLOT_LEFT = 70
PLOT_WIDTH = 560

#: The first and the last point keep this distance from the sides of the plot area.
_INSET = 20
#: The vertical axis goes beyond the outputs by this share of the range that it shows.
_HEADROOM = Fraction(1, 10)
_HEADING_BASELINE = 20
#: The title of the horizontal axis has its baseline so far below the plot area.
_AXIS_TITLE_DROP = 36
#: The ticks of a narrow range may differ only in a late digit.
_TICK_DIGITS = 12


@dataclass(frozen=True, kw_only=True)
class LineChart:
    """The plot area of a chart. Its methods turn values into coordinates, and return the SVG of what is drawn there."""

    heading: str
    top: int
    height: int
    greatest_output: Fraction
    most_grid_lines: int
    #: If this is more than half the greatest output, and less than that, the axis starts just below it.
    least_output: Fraction = Fraction(0)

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
        return PLOT_LEFT + _INSET + share * (PLOT_WIDTH - 2 * _INSET)

    def y(self, output: Fraction) -> float:
        """Return the position of an output."""
        share = (output - self._floor) / (self._ceiling - self._floor)
        return self.top + self.height * (1 - float(share))

    def frame(self) -> Iterator[str]:
        """Yield the heading, and the grid lines with their outputs."""
        yield text_element(TEXT_MARGIN, _HEADING_BASELINE, self.heading, "heading")
        for tick in ticks(self._floor, self._ceiling, self.most_grid_lines):
            yield self.level_line(tick, "grid")
            yield text_element(PLOT_LEFT - 8, self.y(tick) + 4, tick_text(tick), "time end")

    def notes(self) -> Iterator[str]:
        """Yield what a reader must know of the axes."""
        if not self._starts_at_zero:
            yield "The vertical axis does not start at 0."

    def level_line(self, output: Fraction, classes: str) -> str:
        """Return a line across the whole plot area at one output."""
        return f'<path class="{classes}" d="M{PLOT_LEFT} {self.y(output):.1f}h{PLOT_WIDTH}"/>'

    def axis_label(self, x: float, text: str) -> str:
        """Return a label below the horizontal axis."""
        return text_element(x, self.bottom + 16, text, "time middle")

    def axis_title(self, text: str) -> str:
        """Return the title of the horizontal axis, below its labels."""
        return text_element(PLOT_LEFT + PLOT_WIDTH / 2, self.bottom + _AXIS_TITLE_DROP, text, "middle")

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


def _class_attribute(classes: str) -> str:
    return f' class="{classes}"' if classes else ""

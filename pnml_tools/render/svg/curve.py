"""A shop's output against its number of fixtures, as a line chart.

A fixture is what a part holds for its whole route, such as a pallet. A total of fixtures can be shared among the part
types in several ways, and the line is for the best way that was found.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.render.svg.canvas import TEXT_MARGIN, svg_document, text_element
from pnml_tools.render.svg.line_chart import PLOT_LEFT, PLOT_WIDTH, LineChart
from pnml_tools.render.text import rounded_text


class CurvePoint(NamedTuple):
    """The output with a total of fixtures, and whether it is proved that no other share of them gives more."""

    fixtures: int
    output: Fraction
    is_proved: bool = False


def curve_svg(points: Sequence[CurvePoint], present: CurvePoint, output_title: str) -> str:
    """Return the chart of the best output for each total of fixtures. `present` is the shop as it is."""
    chart = LineChart(
        heading=f"{output_title}, with the fixtures shared at best",
        top=34,
        height=200,
        greatest_output=max(point.output for point in (present, *points)),
        most_grid_lines=6,
    )
    fewest = min(point.fixtures for point in points)
    # The axis spans at least one fixture, so that a single point does not divide by 0.
    most = max(fewest + 1, *(point.fixtures for point in points))

    def position(point: CurvePoint) -> tuple[float, float]:
        share = (point.fixtures - fewest) / (most - fewest)
        return chart.x(share), chart.y(point.output)

    body = [*chart.frame(), chart.line(map(position, points), "curve")]
    for point in points:
        x, y = position(point)
        tooltip = f"{point.fixtures} fixtures: {rounded_text(point.output)}"
        if point.is_proved:
            body.append(chart.marker((x, y), 4, tooltip, "point proved"))
        else:
            body.append(chart.marker((x, y), 4, f"{tooltip}, the best found", "point"))
        body.append(chart.axis_label(x, str(point.fixtures)))

    caption = f"Fixtures in all. Filled: proved best. Hollow: best found. The shop has {present.fixtures}"
    if present.fixtures <= most:
        caption += " (the diamond)"
        x, y = position(present)
        body.append(f'<path class="present" d="M{x:.1f} {y - 9:.1f}l9 9l-9 9l-9 -9z"/>')
    body.append(text_element(TEXT_MARGIN, chart.bottom + 38, f"{caption}.", "caption"))
    return svg_document((0, 0, PLOT_LEFT + PLOT_WIDTH + 20, chart.bottom + 52), "Output against fixtures", body)

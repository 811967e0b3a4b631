"""A shop's output against its number of fixtures, as a line chart.

A fixture is what a part holds for its whole route, such as a pallet. A total of fixtures can be shared among the part
types in several ways, and the line is for the best way that was found.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.render.svg.line_chart import AxisLabel, ChartFigure, LineChart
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

    figure = ChartFigure(chart)
    labels = sorted(AxisLabel(position(point)[0], str(point.fixtures)) for point in points)
    figure.add_axis(labels, "fixtures in all")
    body = figure.elements
    body.append(chart.line(map(position, points), "curve"))
    for point in points:
        x, y = position(point)
        tooltip = f"{point.fixtures} fixtures: {rounded_text(point.output)}"
        if point.is_proved:
            body.append(chart.marker((x, y), 4, tooltip, "point proved"))
        else:
            body.append(chart.marker((x, y), 4, f"{tooltip}, the best found", "point"))

    caption = f"Filled: proved best. Hollow: best found. The shop has {present.fixtures}"
    if present.fixtures <= most:
        caption += " (the diamond)"
        x, y = position(present)
        body.append(f'<path class="present" d="M{x:.1f} {y - 9:.1f}l9 9l-9 9l-9 -9z"/>')
    return figure.svg([f"{caption}."], title="Output against fixtures")

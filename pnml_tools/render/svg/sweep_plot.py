"""A sweep's output or cycle time against its first key, with a line for each combination of the other keys.

A sweep works out a net or a shop for every combination of some values. A key names what is varied, such as
"tokens.buffer", and a variant is the model with one value for each key. Its output is its throughput. The demand is the
number of parts that a shop is to make in the period of its calendar.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

from pnml_tools.batch.results import Sweep, SweepRow
from pnml_tools.diagnostics.codes import Code
from pnml_tools.model.elements import Point
from pnml_tools.model.units import usual_rate_unit
from pnml_tools.render.svg.canvas import COLOUR_COUNT, ticks
from pnml_tools.render.svg.line_chart import AxisLabel, ChartFigure, LineChart, assumption_notes, tick_text, with_unit
from pnml_tools.render.text import cell_text, rounded_text

#: The figures that a chart can show.
Plotted: TypeAlias = Literal["output", "cycle_time"]

#: Lines differ in their dashes as in their colours, for print in grey. No two of the most lines are alike in both.
_DASHES = ("none", "8 4", "2 3", "8 3 2 3")
_MOST_LINES = 2 * COLOUR_COUNT
_MOST_AXIS_LABELS = 10
_MOST_NAMED_VALUES = 30
_MOST_GRID_LINES = 7
#: The keys of a net and of a shop whose values are times.
_TIME_KEY = re.compile(r"(duration|hold|max_hold)\..*|(parts|machines)\..*\.(setup|mtbf|mttr|route\.[^.]+)")
#: A chart travels without the command's warnings, so it repeats these two.
_CAVEATS = {
    Code.BETTER_ORDER: "The order of operations is fixed here, and is a limit too: another gives more.",
    Code.STOCHASTIC: "These figures are for mean times. A simulation gives the true output.",
}

# These lengths are in pixels.
_PLOT_HEIGHT = 260
_DOT_RADIUS = 3.5


def sweep_svg(result: Sweep, plotted: Plotted = "output") -> str:
    """Return the chart of a sweep, with its legend and its notes below it."""
    plot = _SweepPlot(result, plotted)
    figure = ChartFigure(plot.chart)
    figure.add_axis(plot.axis_labels(), _key_title(result, plot.key), are_names=not plot.is_to_scale)
    if plot.demand:
        figure.elements.append(plot.chart.level_line(plot.demand, "demand"))
        figure.add_legend_entry(f"demand: {rounded_text(plot.demand)}", 'class="demand"')
    rows_by_line = _rows_by_line(result)
    for number, (line_name, rows) in enumerate(islice(rows_by_line.items(), _MOST_LINES)):
        pen = f'class="series colour{number % COLOUR_COUNT}" stroke-dasharray="{_DASHES[number % len(_DASHES)]}"'
        figure.elements.append(f"<g {pen}>{''.join(plot.series(rows))}</g>")
        if line_name:
            figure.add_legend_entry(line_name, pen)
    return figure.svg(_notes(result, len(rows_by_line)))


def _key_title(result: Sweep, key: str) -> str:
    """Return a key, with the unit of time if its values are times that do not state their own."""
    has_numbers = any(isinstance(row.values[key], (int, Fraction)) for row in result.rows)
    return with_unit(key, result.time_unit) if has_numbers and _TIME_KEY.fullmatch(key) else key


def _rows_by_line(result: Sweep) -> dict[str, list[SweepRow]]:
    """Return the variants by the values of all keys but the first, which name their line."""
    other_keys = list(result.rows[0].values)[1:]
    titles = {key: _key_title(result, key) for key in other_keys}
    rows_by_line = defaultdict(list)
    for row in result.rows:
        line_name = ", ".join(f"{titles[key]} = {cell_text(row.values[key])}" for key in other_keys)
        rows_by_line[line_name].append(row)
    return rows_by_line


def _notes(result: Sweep, line_count: int) -> Iterator[str]:
    """Yield what a reader must know of the lines, the gaps and the bars."""
    if line_count > _MOST_LINES:
        yield f"This shows {_MOST_LINES} of {line_count:,} lines."
    if any(row.output is None for row in result.rows):
        yield "A gap is a variant that fails."
    if any(row.accuracy == "range" for row in result.rows):
        yield "The line is for the nominal times, and a bar is the range that the uncertain times allow."
    elif any(row.low != row.high for row in result.rows):
        yield "Bars are 95% intervals."
    codes = {diagnostic.code for diagnostic in result.diagnostics}
    for code, caveat in _CAVEATS.items():
        if code in codes:
            yield caveat
    yield from assumption_notes(result.diagnostics, but_for=(Code.STOCHASTIC,))


class _Dot(NamedTuple):
    """A variant's figure, with the ends of its bar."""

    value: Fraction
    low: Fraction
    high: Fraction


class _SweepPlot:
    """Puts a sweep's variants on a line chart.

    If the first key has several values and all are numbers, the horizontal axis is to scale. Otherwise its values stand
    side by side. The output is that in the period of the demand if there is one, or else in its usual unit.
    """

    def __init__(self, result: Sweep, plotted: Plotted) -> None:
        self._plotted = plotted
        self.key = next(iter(result.rows[0].values))

        values = [row.values[self.key] for row in result.rows]
        self._value_texts = list(dict.fromkeys(map(cell_text, values)))
        numbers = [Fraction(value) for value in values if isinstance(value, (int, Fraction))]
        self.is_to_scale = len(numbers) == len(values) and len(self._value_texts) > 1
        #: The ends of the horizontal axis, or None if it is not to scale.
        self._value_range = (min(numbers), max(numbers)) if self.is_to_scale else None

        solved_rows = [row for row in result.rows if row.output]
        has_demand = plotted == "output" and all(row.per_period for row in solved_rows)
        #: The demand, if the chart shows the output in its period.
        self.demand = result.demand if has_demand else None
        self._rate_unit = usual_rate_unit(result.time_unit, max((row.output or 0 for row in solved_rows), default=0))

        figures = [end for row in result.rows for end in self._dot(row) or ()]
        if self.demand:
            figures.append(self.demand)
        self.chart = LineChart(
            heading=self._heading(result),
            height=_PLOT_HEIGHT,
            least_output=min(figures, default=Fraction(0)),
            greatest_output=max(figures, default=Fraction(0)),
            most_grid_lines=_MOST_GRID_LINES,
        )

    def _heading(self, result: Sweep) -> str:
        """Return what the chart shows, with its unit."""
        if self._plotted == "cycle_time":
            return with_unit("Cycle time", result.time_unit)
        if self.demand:
            period = "in the period of the demand"
        elif self._rate_unit:
            period = self._rate_unit.in_heading
        else:
            period = f"per {result.time_unit or 'time unit'}"
        return f"Output: {result.output_of} {period}"

    def axis_labels(self) -> list[AxisLabel]:
        """Return the labels of the first key's values."""
        if not self._value_range:
            stride = 1 + len(self._value_texts) // _MOST_NAMED_VALUES
            return [AxisLabel(self._x(text), text) for text in self._value_texts[::stride]]
        round_values = ticks(*self._value_range, _MOST_AXIS_LABELS)
        if all(text.isdigit() for text in self._value_texts):
            round_values = [tick for tick in round_values if tick.denominator == 1]
        return [AxisLabel(self._x(tick), tick_text(tick)) for tick in round_values]

    def series(self, rows: Sequence[SweepRow]) -> Iterator[str]:
        """Yield a dot for each variant, with a bar for its interval or its range, and the line through the dots."""
        points: list[Point | None] = []
        for row in sorted(rows, key=lambda row: self._x(row.values[self.key])):
            dot = self._dot(row)
            if dot is None:
                points.append(None)
                continue
            value = row.values[self.key]
            x = self._x(value)
            low_y = self.chart.y(dot.low)
            high_y = self.chart.y(dot.high)
            if low_y != high_y:
                yield f'<path stroke-dasharray="none" d="M{x:.1f} {low_y:.1f}V{high_y:.1f}"/>'
            point = (x, self.chart.y(dot.value))
            yield self.chart.marker(point, _DOT_RADIUS, f"{cell_text(value)}: {rounded_text(dot.value)}")
            points.append(point)
        yield self.chart.line(points)

    def _dot(self, row: SweepRow) -> _Dot | None:
        """Return what the chart shows of a variant, or None if it has no such figure.

        No bar can reach the end of a range that has none, so on that side it stops at the dot.
        """
        if not row.output:
            takes_no_time = self._plotted == "cycle_time" and row.cycle_time == 0
            return _Dot(Fraction(0), Fraction(0), Fraction(0)) if takes_no_time else None
        # A variant with an output has a low end, which may be 0. Its high end is None if the range has no upper end.
        output = Fraction(row.output)
        low = Fraction(row.low or 0)
        high = Fraction(row.high or output)
        if self._plotted == "cycle_time":
            cycle_time = Fraction(row.cycle_time or 0)
            made_in_a_cycle = cycle_time * output
            shortest = made_in_a_cycle / high if row.high else Fraction(0)
            longest = made_in_a_cycle / low if low > 0 else cycle_time
            return _Dot(cycle_time, shortest, longest)
        # The ends of the bar are per time unit, as the output is, so they grow by the same factor.
        factor = self._shown_output(row) / output
        return _Dot(output * factor, low * factor, high * factor)

    def _shown_output(self, row: SweepRow) -> Fraction:
        """Return a variant's output in the unit of the chart."""
        if self.demand:
            return Fraction(row.per_period or 0)
        if self._rate_unit and self._rate_unit.is_frequency:
            return Fraction(row.output or 0) * self._rate_unit.factor
        return Fraction(row.per_hour or row.output or 0)

    def _x(self, value: object) -> float:
        """Return the position of a value of the first key."""
        if self._value_range and isinstance(value, (int, Fraction)):
            least, greatest = self._value_range
            return self.chart.x(float((value - least) / (greatest - least)))
        slot = self._value_texts.index(cell_text(value))
        return self.chart.x((slot + 0.5) / len(self._value_texts))

"""A sweep's output or cycle time against its first key, with a line for each combination of the other keys.

A sweep works out a net or a shop for every combination of some values. A key names what is varied, such as
"tokens.buffer", and a variant is the model with one value for each key. Its output is its throughput. The demand is the
number of parts that a shop is to make in the period of its calendar.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

from pnml_tools.batch.results import Sweep, SweepRow
from pnml_tools.diagnostics.codes import Code
from pnml_tools.model.elements import Point
from pnml_tools.model.units import usual_rate_unit
from pnml_tools.render.svg.canvas import COLOUR_COUNT, TEXT_MARGIN, svg_document, text_element, text_width, ticks
from pnml_tools.render.svg.line_chart import PLOT_LEFT, PLOT_WIDTH, LineChart
from pnml_tools.render.text import cell_text, rounded_text

#: The figures that a chart can show.
Plotted: TypeAlias = Literal["output", "cycle_time"]

#: Each colour serves one solid line and one dashed one.
_MOST_LINES = 2 * COLOUR_COUNT
_MOST_AXIS_LABELS = 10
_MOST_GRID_LINES = 7
#: A chart travels without the command's warnings, so it repeats these two.
_CAVEATS = {
    Code.BETTER_ORDER: "The order of operations is fixed here, and is a limit too: another gives more.",
    Code.STOCHASTIC: "These figures are for mean times. A simulation gives the true output.",
}

# These lengths are in pixels.
_PLOT_TOP = 36
_PLOT_HEIGHT = 260
_RIGHT_MARGIN = 30
_BOTTOM_MARGIN = 10
_DOT_RADIUS = 3.5
#: The horizontal axis takes so much room below the plot area.
_AXIS_HEIGHT = 44
#: The demand's label starts so far into the plot area, and stands so far above its line.
_DEMAND_LABEL_INDENT = 4
_DEMAND_LABEL_RISE = 5
#: An entry of the legend is a sample of its line, a little above the baseline, and then its indented name.
_SAMPLE_LENGTH = 24
_SAMPLE_RISE = 4
_LEGEND_INDENT = 32
_LEGEND_LINE_HEIGHT = 18
_NOTE_LINE_HEIGHT = 20


def sweep_svg(result: Sweep, plotted: Plotted = "output") -> str:
    """Return the chart of a sweep, with its legend and its notes below it."""
    plot = _SweepPlot(result, plotted)
    chart = plot.chart
    rows_by_line = _rows_by_line(result)
    body = [*chart.frame(), *plot.horizontal_axis(), *plot.demand_line()]
    baseline = chart.bottom + _AXIS_HEIGHT
    for number, (line_name, rows) in enumerate(islice(rows_by_line.items(), _MOST_LINES)):
        classes = f"series colour{number % COLOUR_COUNT}"
        if number >= COLOUR_COUNT:
            classes += " dashed"
        body.append(f'<g class="{classes}">{"".join(plot.series(rows))}</g>')
        if line_name:
            baseline += _LEGEND_LINE_HEIGHT
            sample = f"M{PLOT_LEFT} {baseline - _SAMPLE_RISE}h{_SAMPLE_LENGTH}"
            body.append(f'<g class="{classes}"><path d="{sample}"/></g>')
            body.append(text_element(PLOT_LEFT + _LEGEND_INDENT, baseline, line_name))
    for note in (*_notes(result, len(rows_by_line)), *chart.notes()):
        baseline += _NOTE_LINE_HEIGHT
        body.append(text_element(TEXT_MARGIN, baseline, note, "caption"))
    legend_width = max(map(text_width, rows_by_line)) + _LEGEND_INDENT + TEXT_MARGIN
    width = PLOT_LEFT + max(PLOT_WIDTH + _RIGHT_MARGIN, legend_width)
    return svg_document((0, 0, width, baseline + _BOTTOM_MARGIN), chart.heading, body)


def _rows_by_line(result: Sweep) -> dict[str, list[SweepRow]]:
    """Return the variants by the values of all keys but the first, which name their line."""
    other_keys = list(result.rows[0].values)[1:]
    rows_by_line = defaultdict(list)
    for row in result.rows:
        line_name = ", ".join(f"{key} = {cell_text(row.values[key])}" for key in other_keys)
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
        self._key = next(iter(result.rows[0].values))

        values = [row.values[self._key] for row in result.rows]
        self._value_texts = list(dict.fromkeys(map(cell_text, values)))
        numbers = [Fraction(value) for value in values if isinstance(value, (int, Fraction))]
        is_to_scale = len(numbers) == len(values) and len(self._value_texts) > 1
        #: The ends of the horizontal axis, or None if it is not to scale.
        self._value_range = (min(numbers), max(numbers)) if is_to_scale else None

        solved_rows = [row for row in result.rows if row.output]
        has_demand = plotted == "output" and all(row.per_period for row in solved_rows)
        #: The demand, if the chart shows the output in its period.
        self._demand = result.demand if has_demand else None
        self._rate_unit = usual_rate_unit(result.time_unit, max((row.output or 0 for row in solved_rows), default=0))

        figures = [end for row in result.rows for end in self._dot(row) or ()]
        if self._demand:
            figures.append(self._demand)
        self.chart = LineChart(
            heading=self._heading(result),
            top=_PLOT_TOP,
            height=_PLOT_HEIGHT,
            least_output=min(figures, default=Fraction(0)),
            greatest_output=max(figures, default=Fraction(0)),
            most_grid_lines=_MOST_GRID_LINES,
        )

    def _heading(self, result: Sweep) -> str:
        """Return what the chart shows, with its unit."""
        if self._plotted == "cycle_time":
            return f"Cycle time ({result.time_unit})" if result.time_unit else "Cycle time"
        if self._demand:
            period = "in the period of the demand"
        elif self._rate_unit:
            period = self._rate_unit.in_heading
        else:
            period = f"per {result.time_unit or 'time unit'}"
        return f"Output: {result.output_of} {period}"

    def horizontal_axis(self) -> Iterator[str]:
        """Yield the labels of the first key's values, and its name."""
        labelled: Sequence[object]
        if self._value_range:
            labelled = ticks(*self._value_range, _MOST_AXIS_LABELS)
            if all(text.isdigit() for text in self._value_texts):
                labelled = [tick for tick in labelled if tick.denominator == 1]
        else:
            stride = 1 + len(self._value_texts) // _MOST_AXIS_LABELS
            labelled = self._value_texts[::stride]
        for value in labelled:
            yield self.chart.axis_label(self._x(value), cell_text(value))
        yield self.chart.axis_title(self._key)

    def demand_line(self) -> Iterator[str]:
        """Yield a labelled line at the demand, if the chart shows the output in its period."""
        if self._demand:
            yield self.chart.level_line(self._demand, "demand")
            label = f"demand: {rounded_text(self._demand)}"
            baseline = self.chart.y(self._demand) - _DEMAND_LABEL_RISE
            yield text_element(PLOT_LEFT + _DEMAND_LABEL_INDENT, baseline, label, "caption")

    def series(self, rows: Sequence[SweepRow]) -> Iterator[str]:
        """Yield a dot for each variant, with a bar for its interval or its range, and the line through the dots."""
        points: list[Point | None] = []
        for row in sorted(rows, key=lambda row: self._x(row.values[self._key])):
            dot = self._dot(row)
            if dot is None:
                points.append(None)
                continue
            value = row.values[self._key]
            x = self._x(value)
            low_y = self.chart.y(dot.low)
            high_y = self.chart.y(dot.high)
            if low_y != high_y:
                yield f'<path d="M{x:.1f} {low_y:.1f}V{high_y:.1f}"/>'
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
        if self._demand:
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

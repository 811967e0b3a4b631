"""The delays of a timetable over its firings: the greatest as a line chart, and those of each transition below it.

The chart and the grid share their columns. A column is one firing number, or several if there are too many to draw.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.io.xml.markup import escape
from pnml_tools.markedgraph.timetable.results import Timetable
from pnml_tools.render.svg.canvas import shortened, text_element, text_width
from pnml_tools.render.svg.line_chart import LABEL_GAP, AxisLabel, ChartFigure, LineChart, assumption_notes, with_unit
from pnml_tools.render.text import rounded_text
from pnml_tools.render.views.timetable import node_label, primary_delay_text, spread_text

_MOST_COLUMNS = 60
_MOST_ROWS = 40
_MOST_AXIS_LABELS = 15
_MOST_GRID_LINES = 5
_LONGEST_NAME = 32
#: A cell is this opaque for the least delay and for the greatest. Dark text stays legible on both.
_PALEST = 0.15
_DARKEST = 0.85

# These lengths are in pixels.
_PLOT_HEIGHT = 150
_ROW_HEIGHT = 18
_BASELINE_IN_ROW = 13
_GAP = 6
_DOT_RADIUS = 3.5


def delays_svg(result: Timetable) -> str:
    """Return the picture of the delays of a timetable, which must have been given some."""
    plot = _DelayPlot(result)
    figure = ChartFigure(plot.chart)
    period = f"{rounded_text(result.period)} {result.time_unit or ''}".strip()
    figure.add_axis(plot.axis_labels(), f"firing, one every {period}")
    figure.elements += plot.greatest_delays()
    figure.bottom += _GAP
    for transition, name in plot.names.items():
        figure.elements += plot.row(transition, name, figure.bottom)
        figure.bottom += _ROW_HEIGHT
    figure.bottom += _GAP
    return figure.svg(plot.notes())


def _figure(delay: Fraction) -> str:
    """Return a delay as its cell shows it."""
    return rounded_text(delay, 4)


class _DelayPlot:
    """Gathers the late firings into columns, and draws them."""

    def __init__(self, result: Timetable) -> None:
        assert result.delays is not None
        self._result = result
        late_firings = result.delays.table
        last_firing = max(late_firings.column("firing"), default=0)
        self._firings_per_column = last_firing // _MOST_COLUMNS + 1
        self._column_count = last_firing // self._firings_per_column + 1
        if result.dies_out:
            self._column_count += 1  # It shows that all is on time again.

        #: By transition and column, the greatest delay. The transitions stand in the order in which they become late.
        self._cells: defaultdict[str, dict[int, Fraction]] = defaultdict(dict)
        for firing, transition, delay in late_firings.rows():
            column = firing // self._firings_per_column
            row = self._cells[transition]
            row[column] = max(delay, row.get(column, delay))
        self._greatest_by_column = [Fraction(0)] * self._column_count
        for row in self._cells.values():
            for column, delay in row.items():
                self._greatest_by_column[column] = max(delay, self._greatest_by_column[column])
        #: The name of each transition that gets a row.
        self.names = {key: shortened(node_label(result, key), _LONGEST_NAME) for key in self._shown_transitions()}

        delays = with_unit("Delays", result.time_unit)
        self.chart = LineChart(
            heading=f"{delays}: the greatest of each firing, and those of each transition",
            height=_PLOT_HEIGHT,
            greatest_output=max(self._greatest_by_column),
            most_grid_lines=_MOST_GRID_LINES,
            row_names=tuple(self.names.values()),
        )
        self._column_width = self.chart.width / self._column_count
        distinct_delays = {delay for row in self._cells.values() for delay in row.values()}
        self._has_room_for_figures = all(text_width(_figure(delay)) <= self._column_width for delay in distinct_delays)

    def axis_labels(self) -> list[AxisLabel]:
        """Return the firing numbers."""
        stride = math.ceil(self._column_count / _MOST_AXIS_LABELS)
        columns = range(0, self._column_count, stride)
        return [AxisLabel(self._centre(column), str(column * self._firings_per_column)) for column in columns]

    def greatest_delays(self) -> Iterator[str]:
        """Yield the line of the greatest delay in each column, with its dots."""
        points = [(self._centre(column), self.chart.y(delay)) for column, delay in enumerate(self._greatest_by_column)]
        yield self.chart.line(points, "curve")
        for column, delay in enumerate(self._greatest_by_column):
            tooltip = f"{self._firings_text(column)}: {rounded_text(delay)}"
            yield self.chart.marker(points[column], _DOT_RADIUS, tooltip, "point proved")

    def _shown_transitions(self) -> list[str]:
        """Return the transitions that get a row: all that are late, or those with the greatest delays."""
        by_delay = sorted(self._cells, key=lambda transition: max(self._cells[transition].values()), reverse=True)
        shown = set(by_delay[:_MOST_ROWS])
        return [transition for transition in self._cells if transition in shown]

    def row(self, transition: str, name: str, top: float) -> Iterator[str]:
        """Yield a transition's name, and a cell for each of its delays, with the figure if all figures fit."""
        baseline = top + _BASELINE_IN_ROW
        yield text_element(self.chart.left - LABEL_GAP, baseline, name, "end")
        yield f'<path class="grid" d="M{self.chart.left} {top + _ROW_HEIGHT}h{self.chart.width}"/>'
        for column, delay in self._cells[transition].items():
            opacity = _PALEST + (_DARKEST - _PALEST) * float(delay / self.chart.greatest_output)
            left = self.chart.left + column * self._column_width
            geometry = f'x="{left:.1f}" y="{top}" width="{self._column_width:.1f}" height="{_ROW_HEIGHT}"'
            tooltip = escape(f"{name}, {self._firings_text(column)}: {rounded_text(delay)}")
            cell = f'<rect class="shape" {geometry} fill-opacity="{opacity:.2f}"><title>{tooltip}</title></rect>'
            yield f'<g class="bar colour6">{cell}</g>'
            if self._has_room_for_figures:
                yield text_element(self._centre(column), baseline, _figure(delay), "middle")

    def notes(self) -> Iterator[str]:
        """Yield what was late at first, how far that spread, and what the picture leaves out."""
        yield f"Primary delay: {primary_delay_text(self._result)}."
        yield f"Spread: {spread_text(self._result)}."
        if len(self._cells) > _MOST_ROWS:
            yield f"The rows are the {_MOST_ROWS} of {len(self._cells):,} late transitions with the greatest delays."
        if self._firings_per_column > 1:
            yield f"A column has the greatest delay of {pluralize(self._firings_per_column, 'firing')}."
        if not self._has_room_for_figures:
            yield "The darker a cell, the greater the delay."
        yield from assumption_notes(self._result.diagnostics)

    def _centre(self, column: int) -> float:
        return self.chart.left + (column + 0.5) * self._column_width

    def _firings_text(self, column: int) -> str:
        """Return which firings a column stands for."""
        first = column * self._firings_per_column
        if self._firings_per_column == 1:
            return f"firing {first}"
        return f"firings {first} to {first + self._firings_per_column - 1}"

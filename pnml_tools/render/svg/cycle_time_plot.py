"""The cycle time against one varied time as a line chart, with its pieces numbered and their circuits below."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.markedgraph.curve.results import CurvePiece, CycleTimeCurve
from pnml_tools.model.elements import Point
from pnml_tools.render.svg.canvas import text_backing, text_element, text_width, ticks
from pnml_tools.render.svg.line_chart import AxisLabel, ChartFigure, LineChart, assumption_notes, tick_text, with_unit
from pnml_tools.render.text import number_text
from pnml_tools.render.views.curve import curve_title

_MOST_AXIS_LABELS = 10
_MOST_GRID_LINES = 7
#: So many pieces get a number and a line in the legend.
_MOST_NAMED_PIECES = 12
_MOST_TRANSITIONS = 8

# These lengths are in pixels.
_PLOT_HEIGHT = 260
_DOT_RADIUS = 3.5
#: The number of a piece stands so far above its middle.
_NUMBER_RISE = 9


def cycle_time_svg(curve: CycleTimeCurve) -> str:
    """Return the chart of a curve. With uncertain times, the curves at their two ends are dashed."""
    plot = _CurvePlot(curve)
    figure = ChartFigure(plot.chart)
    figure.add_axis(plot.axis_labels(), with_unit(abbreviate(curve.keys, 3), curve.time_unit))
    body = figure.elements
    for pieces in (curve.pieces_at_min, curve.pieces_at_max):
        if pieces:
            body.append(f'<g class="series colour5 dashed">{plot.line(pieces)}</g>')
    body += plot.piece_numbers()
    body.append(f'<g class="series colour0">{plot.line(curve.pieces)}{"".join(plot.breakpoints())}</g>')
    return figure.svg(_legend(curve))


def _legend(curve: CycleTimeCurve) -> Iterator[str]:
    """Yield the range, the slope and the critical circuit of each piece, and what the curve takes for granted."""
    for number, piece in enumerate(curve.pieces[:_MOST_NAMED_PIECES], 1):
        text = (
            f"{number}: from {number_text(piece.start)} to {number_text(piece.end)}, slope {number_text(piece.slope)}"
        )
        if piece.circuit:
            names = [name or key for key, name in piece.circuit.steps.only("transition", "transition_name").rows()]
            text += f", by {_circuit_text(names)}"
        yield text
    if len(curve.pieces) > _MOST_NAMED_PIECES:
        yield f"There are {len(curve.pieces):,} pieces in all."
    if curve.pieces_at_max:
        yield "The line is for the nominal times. The dashed ones are for the uncertain times at their two ends."
    elif curve.pieces_at_min:
        yield "The line is for the nominal times, and the dashed one for the least. There are no greatest."
    if curve.accuracy in ("upper-bound", "estimate"):
        yield "Random times count as their means, so the true mean cycle time is at least this."
    yield from assumption_notes(curve.diagnostics, but_for=(Code.STOCHASTIC, Code.NOMINAL_TIMES))


def _circuit_text(names: list[str]) -> str:
    """Return a circuit by its transitions, back to the first. A long one is cut, with the count of those left out."""
    if len(names) > _MOST_TRANSITIONS:
        return abbreviate(names, _MOST_TRANSITIONS, " → ")
    return " → ".join([*names, names[0]])


def _corners(pieces: Sequence[CurvePiece]) -> dict[Fraction, Fraction]:
    """Return the cycle time at the two ends of a curve and at its breakpoints."""
    cycle_times = {piece.start: piece.cycle_time for piece in pieces}
    cycle_times[pieces[-1].end] = pieces[-1].cycle_time_at_end
    return cycle_times


class _CurvePlot:
    """Puts the pieces of a curve on a line chart."""

    def __init__(self, curve: CycleTimeCurve) -> None:
        self._curve = curve
        self._low = curve.pieces[0].start
        self._high = curve.pieces[-1].end
        # The cycle time never falls as a time grows, so the extremes are at the ends.
        lowest_curve = curve.pieces_at_min or curve.pieces
        highest_curve = curve.pieces_at_max or curve.pieces
        self.chart = LineChart(
            heading=curve_title(curve),
            height=_PLOT_HEIGHT,
            least_output=lowest_curve[0].cycle_time,
            greatest_output=highest_curve[-1].cycle_time_at_end,
            most_grid_lines=_MOST_GRID_LINES,
        )

    def axis_labels(self) -> list[AxisLabel]:
        """Return the labels of the varied time."""
        return [AxisLabel(self._x(tick), tick_text(tick)) for tick in ticks(self._low, self._high, _MOST_AXIS_LABELS)]

    def line(self, pieces: Sequence[CurvePiece]) -> str:
        """Return the line of one curve."""
        return self.chart.line(self._point(time, cycle_time) for time, cycle_time in _corners(pieces).items())

    def breakpoints(self) -> Iterator[str]:
        """Yield a dot at each end of each piece."""
        for time, cycle_time in _corners(self._curve.pieces).items():
            tooltip = f"{number_text(time)}: {number_text(cycle_time)}"
            yield self.chart.marker(self._point(time, cycle_time), _DOT_RADIUS, tooltip)

    def piece_numbers(self) -> Iterator[str]:
        """Yield the number by which the legend names each piece, above its middle, if the one before leaves room."""
        free_from = 0.0
        for number, piece in enumerate(self._curve.pieces[:_MOST_NAMED_PIECES], 1):
            x, y = self._point((piece.start + piece.end) / 2, (piece.cycle_time + piece.cycle_time_at_end) / 2)
            width = text_width(str(number))
            # The curve rises to the right, so the number stands to the left.
            if x - width >= free_from:
                yield text_backing(x - width / 2, y - _NUMBER_RISE, str(number))
                yield text_element(x - width / 2, y - _NUMBER_RISE, str(number), "caption middle")
                free_from = x

    def _point(self, time: Fraction, cycle_time: Fraction) -> Point:
        return self._x(time), self.chart.y(cycle_time)

    def _x(self, time: Fraction) -> float:
        return self.chart.x(float((time - self._low) / (self._high - self._low)))

"""The result for the cycle time as a function of one time."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.markedgraph.results import Circuit
from pnml_tools.model.times import TimeLike, format_time
from pnml_tools.model.units import given_time_in
from pnml_tools.results.result import NOT_IN_JSON, Accuracy, FixedTimeAnswer, NamedTable, Result, json_fields
from pnml_tools.results.table import Table


@dataclass(frozen=True, kw_only=True)
class CurvePiece(Result):
    """A range of the varied time in which the cycle time is linear.

    Attributes
    ----------
    start, end : Fraction
        The ends of the range. In JSON and in tables they are "from" and "to".
    cycle_time : Fraction
        That at `start`.
    slope : Fraction
        How often the circuit passes the varied time, over its tokens.
    circuit : Circuit or None
        A circuit that is critical in the whole range, with its time at `start`. None if the cycle time is 0 there.

    See Also
    --------
    CycleTimeCurve : The result that lists them.

    Examples
    --------
    >>> from pnml_tools import cycle_time_curve, read
    >>> piece = cycle_time_curve(read("samples/cell.pnml"), "duration.drill", 0, 5).pieces[-1]
    >>> piece.start, piece.slope, piece.circuit.transitions
    (Fraction(0, 1), Fraction(1, 1), ('drill', 'unload'))
    """

    start: Fraction
    end: Fraction
    cycle_time: Fraction
    slope: Fraction
    circuit: Circuit | None = field(repr=False)

    @property
    def cycle_time_at_end(self) -> Fraction:
        """The cycle time at `end`."""
        return self.cycle_time + self.slope * (self.end - self.start)


@json_fields.register
def _piece_fields(piece: CurvePiece) -> dict[str, Any]:
    """Return the keys of a piece's JSON, of which "from" can be no attribute."""
    return {
        "from": piece.start,
        "to": piece.end,
        "cycle_time": piece.cycle_time,
        "slope": piece.slope,
        "circuit": piece.circuit,
    }


@dataclass(frozen=True, kw_only=True)
class CycleTimeCurve(FixedTimeAnswer):
    """The cycle time as a convex, piecewise linear function of one time. Its table is "pieces".

    Attributes
    ----------
    keys : tuple of str
        The durations and holds that all take that time.
    time_unit : str or None
    pieces : tuple of CurvePiece
        As few as possible, in rising order.
    pieces_at_min, pieces_at_max : tuple of CurvePiece, or None
        The curves with the other uncertain times at their least, and at their greatest. Both are None if there are no
        such times, and the second if one on a circuit has no upper end.
    diagnostics : tuple of Diagnostic
    is_multirate : bool
        Whether the net has arc weights, so that the cycle time is that of an iteration.

    See Also
    --------
    cycle_time_curve : The function that returns it.
    Sweep : The figures at some values of any keys.

    Examples
    --------
    >>> from pnml_tools import cycle_time_curve, read
    >>> cycle_time_curve(read("samples/cell.pnml"), "duration.load", 0, 8).to_pandas()["from"].tolist()
    [0.0, 5.7]
    """

    keys: tuple[str, ...]
    time_unit: str | None
    pieces: tuple[CurvePiece, ...]
    pieces_at_min: tuple[CurvePiece, ...] | None = field(default=None, repr=False)
    pieces_at_max: tuple[CurvePiece, ...] | None = field(default=None, repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    is_multirate: bool = field(repr=False, metadata=NOT_IN_JSON)

    @property
    def accuracy(self) -> Accuracy:
        """What the throughput on the curve is: "exact", an "upper-bound" for random times, or one value of a "range".

        With both random and uncertain times it is an "estimate".
        """
        has_random_times = any(diagnostic.code == Code.STOCHASTIC for diagnostic in self.diagnostics)
        if self.pieces_at_min and not has_random_times:
            return "range"
        return super().accuracy

    @property
    def table(self) -> Table:
        """The table with a row for each piece, in which a circuit is the ids of its transitions."""
        columns: dict[str, list[Any]] = {
            "from": [piece.start for piece in self.pieces],
            "to": [piece.end for piece in self.pieces],
            "cycle_time": [piece.cycle_time for piece in self.pieces],
            "slope": [piece.slope for piece in self.pieces],
            "circuit": [piece.circuit.transitions if piece.circuit else None for piece in self.pieces],
        }
        return Table.of(columns)

    def at(self, time: TimeLike) -> Fraction:
        """Return the cycle time at one value of the varied time.

        Parameters
        ----------
        time : number
            As text it may have a unit, as "90s".

        Returns
        -------
        Fraction

        Raises
        ------
        InputError
            If the time lies outside the curve's range.

        Examples
        --------
        >>> from pnml_tools import cycle_time_curve, read
        >>> cycle_time_curve(read("samples/cell.pnml"), "duration.load", 0, 8).at(7)
        Fraction(7, 1)
        """
        exact_time = given_time_in(self.time_unit, time, "the time")
        for piece in self.pieces:
            if piece.start <= exact_time <= piece.end:
                return piece.cycle_time + piece.slope * (exact_time - piece.start)
        ends = f"{format_time(self.pieces[0].start)} to {format_time(self.pieces[-1].end)}"
        raise input_error(Code.USAGE, f"the curve goes from {ends}, which leaves out {format_time(exact_time)}")

    def _tables(self) -> dict[str, NamedTable]:
        return {"pieces": NamedTable(self.table)}

"""The result for a periodic timetable. docs/timetables.md defines each figure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.markedgraph.results import Circuit, CycleTimeRange
from pnml_tools.results.result import NOT_IN_JSON, Accuracy, FixedTimeAnswer, NamedTable, Result, json_fields
from pnml_tools.results.table import Column, DeferredColumn, RowList, RowsById, Table, ValueColumn

#: The keys that the JSON has only if delays were given.
_DELAY_KEYS = ("primary_delays", "delays", "last_delayed", "dies_out", "repeats_from", "repeats_every")


@dataclass(frozen=True, kw_only=True)
class PlaceSlack(Result):
    """A place in a timetable, or a capacity or a limit on servers, which count as places.

    Attributes
    ----------
    source, target : str
        The ids of the transition that fills it, and of the one that waits for it.
    time : Fraction
        The duration of `source` plus the hold.
    tokens : int
        Its initial tokens. In a net without any, those that the timetable needs.
    slack : Fraction
        How much longer than `time` the timetable allows it.

    See Also
    --------
    Timetable : The result that holds one for each place.

    Examples
    --------
    >>> from pnml_tools import read, timetable
    >>> float(timetable(read("samples/cell.pnml"), 6).places["drill_free"].slack)
    0.3
    """

    source: str
    target: str
    time: Fraction
    tokens: int
    slack: Fraction


@dataclass(frozen=True, kw_only=True)
class LateFiring(Result):
    """A firing that starts after its time in the timetable.

    Attributes
    ----------
    firing : int
        Its number, from 0. It is due so many periods after the transition's time.
    transition : str
    delay : Fraction

    See Also
    --------
    Timetable : The result that lists them.

    Examples
    --------
    >>> from pnml_tools import read, timetable
    >>> late = timetable(read("samples/cell.pnml"), 6, delays={"drill": 1}).delays[2]
    >>> late.firing, late.transition, float(late.delay)
    (1, 'drill', 0.7)
    """

    firing: int
    transition: str
    delay: Fraction


@dataclass(frozen=True, kw_only=True)
class Timetable(FixedTimeAnswer):
    """A periodic schedule. Its tables are "times", "places", "capacities", "servers", "recovery" and "delays".

    Attributes
    ----------
    period : Fraction
    cycle_time : Fraction
        The least period that the net allows.
    margin : Fraction or None
        The stability margin: the most that can be added to every place, capacity and limit on servers at once, with
        the period still possible. None if the net has no circuit.
    margin_circuit : Circuit or None
        A circuit that sets the margin.
    cycle_time_range : CycleTimeRange or None
        None if no time has an interval.
    least_margin, greatest_margin : Fraction or None
        The margin with all uncertain times at their greatest, and at their least. The first is None if a time on a
        circuit has no upper end.
    time_unit : str or None
    times : mapping of id to Fraction
        When firing 0 of each transition is due. Firing k is due k periods later.
    places : mapping of id to PlaceSlack
    capacities, servers : mapping of id to PlaceSlack
        The same for each place's capacity, and for each transition's limit on servers.
    recovery : mapping of id to mapping of id to Fraction, or None
        A delay of u up to `recovery[u][v]` never reaches v; that is None if no delay does. The matrix is None past
        the limit `RECOVERY_ENTRIES`.
    primary_delays : mapping of id to Fraction, or None
        The delays that were given. Without any, this and the next five are None.
    delays : sequence of LateFiring, or None
        Each firing that is late. Delays that never die out are listed until they repeat.
    last_delayed : int or None
        The greatest number of a late firing; None if the delays never die out, or nothing is late.
    dies_out : bool or None
    repeats_from, repeats_every : int or None
        Delays that never die out repeat from that firing on, after so many firings.
    diagnostics : tuple of Diagnostic
    names : mapping of id to str
        The names of the transitions and the places that have one.

    See Also
    --------
    timetable : The function that returns it.
    Analysis : The schedule at the cycle time.

    Examples
    --------
    >>> from pnml_tools import read, timetable
    >>> result = timetable(read("samples/cell.pnml"), 6)
    >>> float(result.margin), float(result.recovery["drill"]["drill"])
    (0.15, 0.3)
    """

    period: Fraction
    cycle_time: Fraction
    margin: Fraction | None
    margin_circuit: Circuit | None = field(repr=False)
    cycle_time_range: CycleTimeRange | None = field(repr=False)
    least_margin: Fraction | None = field(repr=False)
    greatest_margin: Fraction | None = field(repr=False)
    time_unit: str | None
    times: Mapping[str, Fraction] = field(repr=False)
    places: RowsById[PlaceSlack] = field(repr=False)
    capacities: RowsById[PlaceSlack] = field(repr=False)
    servers: RowsById[PlaceSlack] = field(repr=False)
    recovery: Mapping[str, Mapping[str, Fraction | None]] | None = field(repr=False)
    primary_delays: Mapping[str, Fraction] | None = field(default=None, repr=False)
    delays: RowList[LateFiring] | None = field(default=None, repr=False)
    last_delayed: int | None = field(default=None, repr=False)
    dies_out: bool | None = field(default=None, repr=False)
    repeats_from: int | None = field(default=None, repr=False)
    repeats_every: int | None = field(default=None, repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    names: Mapping[str, str] = field(repr=False, metadata=NOT_IN_JSON)

    @property
    def accuracy(self) -> Accuracy:
        """What the margin is: "exact", an "upper-bound" for random times, or one value of a "range".

        With both random and uncertain times it is an "estimate".
        """
        has_random_times = any(diagnostic.code == Code.STOCHASTIC for diagnostic in self.diagnostics)
        if self.cycle_time_range and not has_random_times:
            return "range"
        return super().accuracy

    @property
    def recovery_table(self) -> Table | None:
        """The recovery matrix, with a row for each late transition and a column for each that it may reach."""
        if self.recovery is None:
            return None
        key_name = "" if "late" in self.recovery else "late"
        columns: dict[str, Column] = {key_name: ValueColumn(list(self.recovery))}
        for target in self.recovery:
            columns[target] = DeferredColumn(len(self.recovery), _recovery_column, self.recovery, target)
        return Table(columns)

    def _tables(self) -> dict[str, NamedTable]:
        times = Table.of({"transition": list(self.times), "time": list(self.times.values())})
        tables = {"times": NamedTable(times, keyed=True), **super()._tables()}
        recovery = self.recovery_table
        if recovery is not None:
            tables["recovery"] = NamedTable(recovery, keyed=True)
        return tables


def _recovery_column(recovery: Mapping[str, Mapping[str, Fraction | None]], target: str) -> list[Fraction | None]:
    return [row[target] for row in recovery.values()]


@json_fields.register
def _timetable_fields(result: Timetable) -> dict[str, Any]:
    """Return the keys of a timetable's JSON, without those that were not asked for or not computed."""
    omitted: list[str] = []
    if result.delays is None:
        omitted += _DELAY_KEYS
    if result.recovery is None:
        omitted.append("recovery")
    all_fields = json_fields.dispatch(object)(result)
    return {key: value for key, value in all_fields.items() if key not in omitted}

"""The results of analysing and running a marked graph. docs/figures.md defines each figure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ..model.diagnostics import Diagnostic
from ..model.late_calls import call_by_name
from ..model.results import NOT_IN_JSON, NamedTable, Result
from ..model.table import RowsById, Table, series_table


@dataclass(frozen=True, kw_only=True)
class Circuit(Result):
    """A circuit of the net, by its ids in order. Its table is "steps".

    Attributes
    ----------
    transitions, places : tuple of str
    capacities, servers : tuple of str
        The places whose capacity it passes, and the transitions whose limit on servers it passes.
    time : Fraction
        The sum of its durations and holds.
    tokens : int

    Examples
    --------
    >>> from pnml_tools import analyze, read
    >>> circuit = analyze(read("samples/cell.pnml")).critical_circuits[0]
    >>> circuit.transitions, circuit.time / circuit.tokens
    (('drill', 'unload'), Fraction(57, 10))
    """

    transitions: tuple[str, ...]
    places: tuple[str, ...]
    capacities: tuple[str, ...]
    servers: tuple[str, ...]
    time: Fraction
    tokens: int
    #: A row for each arc: `transition`, `transition_name`, `kind`, `via`, `via_name` and `tokens`.
    steps: Table = field(repr=False, compare=False, metadata=NOT_IN_JSON)

    def _tables(self) -> dict[str, NamedTable]:
        return {"steps": NamedTable(self.steps)}


@dataclass(frozen=True, kw_only=True)
class CycleTimeRange(Result):
    """The cycle time with all uncertain times at their least, and at their greatest.

    Attributes
    ----------
    min : Fraction
    max : Fraction or None
        None if a time on a circuit has no upper end.
    critical_circuits_at_min, critical_circuits_at_max : tuple of Circuit

    Examples
    --------
    >>> from pnml_tools import analyze, read
    >>> net = read("samples/cell.pnml")
    >>> net.transition("drill").interval = (3, 5)
    >>> analyze(net).cycle_time_range.max
    Fraction(7, 1)
    """

    min: Fraction
    max: Fraction | None
    critical_circuits_at_min: tuple[Circuit, ...]
    critical_circuits_at_max: tuple[Circuit, ...]


@dataclass(frozen=True, kw_only=True)
class TransitionResult(Result):
    """A transition in the steady state.

    Attributes
    ----------
    name : str or None
    duration, cycle_time : Fraction
        Its own cycle time is below the net's if no critical circuit feeds it.
    earliest, latest, slack : Fraction or None
        Its start in the two periodic schedules, and their difference; None where no critical circuit sets one.
    critical : bool
    recurrence : str
    utilization : Fraction or None
    repetitions : int
        Its firings in an iteration, which is 1 without arc weights.
    margin, sensitivity : Fraction or None
        How far its duration can grow before the cycle time does, and the slope. None unless they were asked for.

    Examples
    --------
    >>> from pnml_tools import analyze, read
    >>> analyze(read("samples/cell.pnml")).transitions["load"].slack
    Fraction(37, 10)
    """

    name: str | None
    duration: Fraction
    cycle_time: Fraction
    earliest: Fraction | None
    latest: Fraction | None
    slack: Fraction | None
    critical: bool
    recurrence: str
    utilization: Fraction | None
    repetitions: int
    margin: Fraction | None
    sensitivity: Fraction | None


@dataclass(frozen=True, kw_only=True)
class PlaceResult(Result):
    """A place in the steady state.

    Attributes
    ----------
    name : str or None
    tokens : int
        Its initial tokens.
    wait : Fraction or None
        How long a token stays beyond its hold, in the earliest schedule.
    critical : bool
    bound : int or None
        The most tokens that it can hold; None if no circuit limits them, or that was not computed.
    mean_tokens : Fraction or None

    Examples
    --------
    >>> from pnml_tools import analyze, read
    >>> analyze(read("samples/cell.pnml")).places["pallets"].bound
    2
    """

    name: str | None
    tokens: int
    wait: Fraction | None
    critical: bool
    bound: int | None
    mean_tokens: Fraction | None


@dataclass(frozen=True, kw_only=True)
class Analysis(Result):
    """The exact steady state of a net. Its tables are "transitions" and "places".

    Attributes
    ----------
    cycle_time : Fraction
    throughput : Fraction or None
        None if nothing limits it.
    cyclicity : int
    time_unit : str or None
    critical_circuits : tuple of Circuit
    more_critical_circuits : bool
        Whether that list was cut.
    cycle_time_range : CycleTimeRange or None
        None if no time has an interval.
    is_lower_bound : bool
        Whether means stand for random times, so that the true mean cycle time may be longer.
    diagnostics : tuple of Diagnostic
    transitions : mapping of id to TransitionResult
    places : mapping of id to PlaceResult
    is_multirate : bool
        Whether the net has arc weights, so that the cycle time is that of an iteration.

    Examples
    --------
    >>> from pnml_tools import analyze, read
    >>> result = analyze(read("samples/cell.pnml"))
    >>> result.cycle_time, list(result.to_pandas().index)
    (Fraction(57, 10), ['load', 'drill', 'unload'])
    """

    cycle_time: Fraction
    throughput: Fraction | None
    cyclicity: int
    time_unit: str | None
    critical_circuits: tuple[Circuit, ...] = field(repr=False)
    more_critical_circuits: bool = field(repr=False)
    cycle_time_range: CycleTimeRange | None = field(repr=False)
    is_lower_bound: bool = field(default=False, repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    transitions: RowsById[TransitionResult] = field(repr=False)
    places: RowsById[PlaceResult] = field(repr=False)
    is_multirate: bool = field(repr=False, metadata=NOT_IN_JSON)

    def _repr_html_(self) -> str:
        return str(call_by_name("api.notebook:result_view", self))


@dataclass(frozen=True, kw_only=True)
class Run(Result):
    """The start times of a run as soon as possible. Its tables are "starts" and, with due dates, "latest_inputs".

    Attributes
    ----------
    starts : mapping of id to tuple of Fraction
    transient, period : int or None
        From firing `transient` + 1 on, x(k + period) = x(k) + period·λ. None if that was not reached in the limit.
    cycle_time : Fraction
    latest_inputs : mapping of id to tuple of Fraction or None
        The latest input times that meet the due dates, with None where none depends on it.
    diagnostics : tuple of Diagnostic
    is_multirate : bool
        Whether the net has arc weights, so that `transient` and `period` count iterations.

    Examples
    --------
    >>> from pnml_tools import read, simulate
    >>> simulate(read("samples/cell.pnml"), firings=2).to_pandas()["drill"].tolist()
    [2.0, 7.7]
    """

    starts: Mapping[str, tuple[Fraction, ...]]
    transient: int | None
    period: int | None
    cycle_time: Fraction
    latest_inputs: Mapping[str, tuple[Fraction | None, ...]] | None
    diagnostics: tuple[Diagnostic, ...]
    is_multirate: bool = field(default=False, repr=False, metadata=NOT_IN_JSON)

    def _tables(self) -> dict[str, NamedTable]:
        series = {"starts": self.starts, "latest_inputs": self.latest_inputs}
        return {name: NamedTable(series_table(each), keyed=True) for name, each in series.items() if each is not None}


class Firing(NamedTuple):
    """A firing of the transition with that index. `number` counts from 1."""

    transition: int
    number: int
    start: Fraction
    duration: Fraction
    is_transient: bool = False
    is_critical: bool = False
    slack: Fraction | None = None


class Timeline(NamedTuple):
    """The firings that a Gantt chart shows: those of the start-up, and those of the earliest periodic schedule."""

    start_up: tuple[Firing, ...]
    steady: tuple[Firing, ...]
    transient: int | None
    period: int | None
    #: The firings of a transition that are listed for an iteration, if some have more.
    cut_at: int | None

"""The results of analysing and running a marked graph. docs/figures.md defines each figure.

A place's hold is the least time that a token stays on it, and its window is that together with a greatest stay. An
iteration is the fewest firings that restore the marking: without arc weights or phases, one of each transition.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, NamedTuple

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.results.cells import ColumnKind
from pnml_tools.results.result import NOT_IN_JSON, Accuracy, FixedTimeAnswer, NamedTable, Result
from pnml_tools.results.table import RowsById, Table, series_table


@dataclass(frozen=True, kw_only=True)
class Circuit(Result):
    """A circuit of the net, by its ids in order. Its table is "steps".

    Attributes
    ----------
    transitions, places : tuple of str
    capacities, servers : tuple of str
        The places whose capacity it passes, and the transitions whose limit on servers it passes.
    windows : tuple of str
        The places that it passes at the upper end of their window. It passes those and the others in opposite
        directions, so their times and tokens count with opposite signs.
    time : Fraction
        The sum of its durations and holds.
    tokens : int

    See Also
    --------
    Analysis : The result that lists the critical circuits.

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
    windows: tuple[str, ...] = ()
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

    See Also
    --------
    Analysis : The result that holds it.
    with_times : Fixes every time at one end of its interval, by `corner`.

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
        Whether it is on a critical circuit.
    recurrence : str
        Its max-plus equation, which gives the start of its k-th firing.
    utilization : Fraction or None
        The mean number of its firings in progress, divided by its servers if they are limited.
    repetitions : int
        Its firings in an iteration, which is 1 without arc weights.
    margin, sensitivity : Fraction or None
        How far its duration can grow before the cycle time does, and the slope. None unless they were asked for.

    See Also
    --------
    Analysis : The result that holds one for each transition.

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
    utilization: Annotated[Fraction | None, ColumnKind.SHARE]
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
        Whether it is on a critical circuit.
    bound : int or None
        The most tokens that it can hold; None if no circuit limits them, or that was not computed.
    mean_tokens : Fraction or None
    max_hold : Fraction or None
        The upper end of its window, if the figures keep one.
    margin, sensitivity : Fraction or None
        How far its hold can grow before the cycle time does, and the slope. None unless they were asked for.

    See Also
    --------
    Analysis : The result that holds one for each place.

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
    max_hold: Fraction | None = None
    margin: Fraction | None = None
    sensitivity: Fraction | None = None


@dataclass(frozen=True, kw_only=True)
class Analysis(FixedTimeAnswer):
    """The exact steady state of a net. Its tables are "transitions" and "places".

    Attributes
    ----------
    cycle_time : Fraction
        With windows, the least of a periodic schedule that keeps them all.
    throughput : Fraction or None
        None if nothing limits it.
    cyclicity : int
        The number of cycles after which the schedule as soon as possible repeats, in the long run.
    time_unit : str or None
    critical_circuits : tuple of Circuit
    more_critical_circuits : bool
        Whether that list was cut.
    max_cycle_time : Fraction or None
        The greatest period that keeps every window; None if there is no greatest.
    max_cycle_time_circuits : tuple of Circuit
        A circuit that sets that period.
    has_windows : bool
        Whether the figures keep windows.
    cycle_time_range : CycleTimeRange or None
        None if no time has an interval.
    is_lower_bound : bool
        Whether means stand for random times, so that the true mean cycle time may be longer.
    diagnostics : tuple of Diagnostic
    transitions : mapping of id to TransitionResult
    places : mapping of id to PlaceResult
    is_multirate : bool
        Whether the net has arc weights, so that the cycle time is that of an iteration.
    named_recurrences : table
        A row for each transition: its `id`, and its `recurrence` in the nodes' names where those are unique.

    See Also
    --------
    analyze : The function that returns it.
    Throughput : The long-run averages of a net with choices or random times.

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
    max_cycle_time: Fraction | None = field(default=None, repr=False)
    max_cycle_time_circuits: tuple[Circuit, ...] = field(default=(), repr=False)
    has_windows: bool = field(default=False, repr=False)
    cycle_time_range: CycleTimeRange | None = field(repr=False)
    is_lower_bound: bool = field(default=False, repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    transitions: RowsById[TransitionResult] = field(repr=False)
    places: RowsById[PlaceResult] = field(repr=False)
    is_multirate: bool = field(repr=False, metadata=NOT_IN_JSON)
    named_recurrences: Table = field(repr=False, compare=False, metadata=NOT_IN_JSON)

    @property
    def accuracy(self) -> Accuracy:
        """What `throughput` is: "exact", an "upper-bound" for random times, or one value of a "range".

        With both random and uncertain times it is an "estimate", unless the uncertain ones cannot make it greater.
        """
        time_range = self.cycle_time_range
        if self.is_lower_bound:
            can_be_faster = time_range is not None and time_range.min != self.cycle_time
            return "estimate" if can_be_faster else "upper-bound"
        if time_range is not None and time_range.min != time_range.max:
            return "range"
        return "exact"


@dataclass(frozen=True, kw_only=True)
class Latency(FixedTimeAnswer):
    """The time from the k-th start of one transition to the k-th end of another. Its table is "summary".

    Attributes
    ----------
    latency : Fraction or None
        The least in any schedule of the period; None if no path ties the two.
    period : Fraction
    path : tuple of str
        The ids of the transitions on a path that sets it.
    windows : tuple of str
        The places that it passes backward, by the upper end of their window.
    tokens : int
        The tokens on that path, or with arc weights the iterations that it spans. Each takes a period off.
    in_earliest_schedule : Fraction or None
        The same time in the earliest schedule, which can be longer.
    start_to_start : Fraction or None
        The least time from that start to the start of the first firing that waits for it; None if none does.
    waiting_firing : int or None
        That firing is the (k + `waiting_firing`)-th. With arc weights, it counts from the first of the iteration.
    time_unit : str or None
    diagnostics : tuple of Diagnostic
    is_multirate : bool
        Whether it runs from the first firing of an iteration to the last.

    See Also
    --------
    latency : The function that returns it.

    Examples
    --------
    >>> from pnml_tools import latency, read
    >>> result = latency(read("samples/cell.pnml"), "load", "unload")
    >>> result.path, float(result.in_earliest_schedule)
    (('load', 'drill', 'unload'), 11.4)
    """

    latency: Fraction | None
    period: Fraction
    path: tuple[str, ...]
    windows: tuple[str, ...] = field(repr=False)
    tokens: int = field(repr=False)
    in_earliest_schedule: Fraction | None = field(repr=False)
    start_to_start: Fraction | None = field(default=None, repr=False)
    waiting_firing: int | None = field(default=None, repr=False)
    time_unit: str | None = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    is_multirate: bool = field(repr=False, metadata=NOT_IN_JSON)

    @property
    def accuracy(self) -> Accuracy:
        """Whether the latency is "exact", or an "estimate" from the nominal values of random or uncertain times."""
        return "exact" if super().accuracy == "exact" else "estimate"


@dataclass(frozen=True, kw_only=True)
class BrokenWindow(Result):
    """The first token of a run that stays on a place for longer than the place's time window allows.

    Attributes
    ----------
    place : str
    firing : int
        The number of the firing that takes the token, from 1.
    time : Fraction
        When the token outlasts the window.
    stay : Fraction
        How long the token stays in all.
    max_hold : Fraction
        The upper end of the window.

    See Also
    --------
    Run : The result that holds it.

    Examples
    --------
    >>> from pnml_tools import read, simulate
    >>> net = read("samples/cell.pnml")
    >>> net.place("loaded").max_hold = 1
    >>> simulate(net, firings=3).broken_window.place
    'loaded'
    """

    place: str
    firing: int
    time: Fraction
    stay: Fraction
    max_hold: Fraction


@dataclass(frozen=True, kw_only=True)
class Run(FixedTimeAnswer):
    """A run as soon as possible. Its tables are "starts" and, with due dates, "latest_inputs" and "just_in_time".

    Attributes
    ----------
    starts : mapping of id to tuple of Fraction
        The start time of each firing of each transition.
    transient, period : int or None
        From firing `transient` + 1 on, x(k + period) = x(k) + period·λ. None if that was not reached in the limit.
    cycle_time : Fraction
    latest_inputs : mapping of id to tuple of Fraction or None
        The latest input times that meet the due dates, with None where none depends on it.
    just_in_time : mapping of id to tuple of Fraction, or None
        The start times with the inputs at those times.
    broken_window : BrokenWindow or None
        The first window that the run breaks. With due dates, that is the run just in time.
    diagnostics : tuple of Diagnostic
    is_multirate : bool
        Whether the net has arc weights, so that `transient` and `period` count iterations.

    See Also
    --------
    simulate : The function that returns it.
    Analysis : The steady state that a run settles into.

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
    just_in_time: Mapping[str, tuple[Fraction, ...]] | None = None
    broken_window: BrokenWindow | None = None
    diagnostics: tuple[Diagnostic, ...]
    is_multirate: bool = field(default=False, repr=False, metadata=NOT_IN_JSON)

    def _tables(self) -> dict[str, NamedTable]:
        series = {"starts": self.starts, "latest_inputs": self.latest_inputs, "just_in_time": self.just_in_time}
        tables = {}
        for name, times in series.items():
            if times is not None:
                tables[name] = NamedTable(series_table(times), keyed=True)
        return tables


class Bar(NamedTuple):
    """A bar of a Gantt chart: one firing of a transition, or several that are too dense to be drawn apart."""

    #: The transition's index in the net.
    transition: int
    #: The number of the firing, from 1. A periodic schedule has no beginning, so it also has firings before that.
    number: int
    start: Fraction
    end: Fraction
    firings: int = 1
    #: The share of the bar in which some firing goes on.
    busy: float = 1.0
    is_transient: bool = False
    is_critical: bool = False
    #: The transition's slack, which only one of its bars has.
    slack: Fraction | None = None


class Panel(NamedTuple):
    """One panel of a Gantt chart: the firings from time 0 to `end`. Bars are cut at both ends."""

    bars: tuple[Bar, ...]
    end: Fraction
    #: The transitions whose firings are not all there, each with the time from which some are missing.
    open_from: Mapping[int, Fraction]
    #: The time of the schedule at which the panel starts. All its other times count from there.
    origin: Fraction = Fraction(0)


class Timeline(NamedTuple):
    """What a Gantt chart shows: the start-up, unless the net has windows, and the earliest periodic schedule."""

    start_up: Panel | None
    steady: Panel
    #: These two are as in `Run`.
    transient: int | None
    period: int | None
    #: Whether no transition takes time, so that a bar lasts for as long as the tokens of its firing are held.
    shows_holds: bool

"""The as-soon-as-possible run: its start times, when it turns periodic, and the latest inputs for due dates.

The inputs are the transitions without input places, and the outputs those without output places. The run is computed on
the expansion, which has a node for each firing of an iteration: the fewest firings that restore the marking.

A release time says when an initial token becomes free, so a new token may overtake one that is released late. A window
is the least and the greatest time that a token may stay on a place. Only a graph without arc weights has windows, so
the code for them takes nodes for transitions.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, chain
from typing import TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError, input_error
from pnml_tools.diagnostics.limits import enforce_limit, limit, limit_hint
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.graphs.walks import reachable
from pnml_tools.kernels.arrays import magnitude
from pnml_tools.markedgraph.results import BrokenWindow, Run
from pnml_tools.markedgraph.run.broken_windows import broken_window_warning, first_broken_window
from pnml_tools.markedgraph.run.overtaking import EventRun
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.markedgraph.windows import open_end_warning, places_with_open_lower_end
from pnml_tools.maxplus.runs import GraphRun, proved_period
from pnml_tools.model.elements import describe
from pnml_tools.model.net import diagnostic_at
from pnml_tools.model.times import ZERO, TimeLike, common_denominator, format_time, given_time
from pnml_tools.results.result import FrozenDict

#: As a caller gives them: by the id of a transition, a time or None for each of its first firings.
FiringTimesById: TypeAlias = Mapping[str, Sequence[TimeLike | None]]
#: The same, exact and by the number of the transition.
_FiringTimes: TypeAlias = dict[int, list[Fraction | None]]
#: By node of the expansion and by iteration, the latest start, or None where no due date sets one.
_LatestStarts: TypeAlias = list[list[int | None]]


def simulate_net(
    live: LiveMarkedGraph, firings: int, inputs: FiringTimesById | None = None, due: FiringTimesById | None = None
) -> Run:
    """Return the first so many starts of each transition, when all fire as soon as possible.

    `inputs` has the times at which source transitions are ready. `due` has due dates for the starts of sink
    transitions; with it, the result also has the latest inputs that meet them, and the run just in time.
    """
    if firings < 1:
        raise input_error(Code.USAGE, "the number of firings must be at least 1")
    arrivals = _firing_times(live, inputs, live.graph.inputs, "input")
    deadlines = _firing_times(live, due, live.graph.outputs, "output")
    iterations = max([firings, *map(len, deadlines.values())])
    run = EarliestRun(live, arrivals, deadlines)
    enforce_limit("FIRINGS", iterations * live.expansion.nodes * run.cost_of_a_time, "the run is too long")
    steady = SteadyState(live)
    diagnostics = list(live.diagnostics)
    if any(len(times) < firings for times in arrivals.values()):
        message = "after an input's last given time, its further firings are ready at that time"
        diagnostics.append(diagnostic_at(live.net, "note", Code.ASSUMED, message))

    run.extend(iterations)
    latest_inputs = None
    if due is not None:
        latest_inputs = FrozenDict(run.latest_inputs(iterations, firings))
    transient, period = transient_and_period(run, steady)
    if period is None:
        message = f"the run was not shown to be periodic within {max(run.iteration_limit, iterations):,} firings"
        hint = limit_hint("TRANSIENT_STEPS")
        diagnostics.append(diagnostic_at(live.net, "note", Code.NOT_COMPUTED, message, hint=hint))

    # With due dates, it is the run just in time that must keep the windows.
    planned_run = run
    just_in_time = None
    if latest_inputs is not None:
        planned_run = _just_in_time(run, latest_inputs, iterations)
        just_in_time = planned_run.start_times(firings)
    broken_window = _broken_window(planned_run, steady, iterations)
    if broken_window:
        diagnostics.append(broken_window_warning(live.net, broken_window))
    diagnostics += _open_end_warning(planned_run)
    diagnostics += _due_date_note(live, deadlines)
    return Run(
        starts=run.start_times(firings),
        transient=transient,
        period=period,
        cycle_time=steady.cycle_time,
        latest_inputs=latest_inputs,
        just_in_time=just_in_time,
        broken_window=broken_window,
        diagnostics=tuple(diagnostics),
        is_multirate=live.is_multirate,
    )


def _firing_times(live: LiveMarkedGraph, series: FiringTimesById | None, allowed: list[int], side: str) -> _FiringTimes:
    """Return a caller's times for the `allowed` transitions, which a message calls "input" or "output" by `side`."""
    series = series or {}
    number_by_id = {live.graph.ids[transition]: transition for transition in allowed}
    for transition_id in series:
        if transition_id not in number_by_id:
            raise input_error(Code.UNKNOWN_NODE, f"the net has no {side} transition {quoted(transition_id)}")
    firing_times = {}
    for transition_id, times in series.items():
        if len(times):
            subject = f"a time for {quoted(transition_id)}"
            exact_times = [None if time is None else given_time(time, subject) for time in times]
            firing_times[number_by_id[transition_id]] = exact_times
    return firing_times


def _just_in_time(
    run: EarliestRun, latest_inputs: Mapping[str, Sequence[Fraction | None]], iterations: int
) -> EarliestRun:
    """Return the run with the inputs at their latest times.

    An input firing that no due date needs comes with the one before it, but not before its earliest start.
    """
    graph = run.live.graph
    arrivals: _FiringTimes = {}
    for transition in graph.inputs:
        latest_times = latest_inputs[graph.ids[transition]]
        firing_count = iterations * run.live.expansion.repetitions(transition)
        arrivals[transition] = []
        arrival = ZERO
        for number, (node, iteration) in enumerate(run.firings(transition, firing_count)):
            latest = latest_times[number] if number < len(latest_times) else None
            if latest is None:
                earliest = Fraction(run.starts[node][iteration], run.scale)
                arrival = max(arrival, earliest)
            else:
                arrival = latest
            arrivals[transition].append(arrival)
    late_run = EarliestRun(run.live, arrivals, {})
    late_run.extend(iterations)
    return late_run


def _broken_window(run: EarliestRun, steady: SteadyState, iterations: int) -> BrokenWindow | None:
    """Return the first window that the run breaks.

    A run with input times is searched for so many iterations. Any other is searched as far as it has been computed,
    and further if tokens pile up on a place with a window, which must break then.
    """
    graph = run.live.graph
    has_input_times = bool(run.floors)
    if has_input_times:
        return first_broken_window(graph, run.starts, run.scale, iterations)
    broken = first_broken_window(graph, run.starts, run.scale, run.length)
    must_break = not graph.windows.keys().isdisjoint(steady.unbounded_places())
    while must_break and not broken and run.length < run.iteration_limit:
        run.extend(min(2 * run.length, run.iteration_limit))
        broken = first_broken_window(graph, run.starts, run.scale, run.length)
    return broken


def _open_end_warning(run: EarliestRun) -> Iterator[Diagnostic]:
    """Yield a warning if the run reaches the excluded lower end of a window."""
    if run.live.graph.windows:
        net = run.live.net
        reached = [place for place in places_with_open_lower_end(net) if _reaches_lower_end(run, place)]
        yield from open_end_warning(net, reached)


def _reaches_lower_end(run: EarliestRun, place: int) -> bool:
    """Return whether some token leaves the place as soon as its hold is over."""
    graph = run.live.graph
    delay = graph.delays[place] * (run.scale // graph.scale)
    producer_starts = run.starts[graph.sources[place]]
    consumer_starts = run.starts[graph.targets[place]][graph.tokens[place] :]
    return any(consumed - produced == delay for produced, consumed in zip(producer_starts, consumer_starts))


def _due_date_note(live: LiveMarkedGraph, deadlines: _FiringTimes) -> Iterator[Diagnostic]:
    """Yield a note if an output with due dates takes time, and so ends after them."""
    timed_outputs = [live.net.transitions[transition] for transition in deadlines if live.graph.durations[transition]]
    if timed_outputs:
        message = f"a due date is for a start, and {describe(timed_outputs[0])} then still takes its duration"
        yield diagnostic_at(live.net, "note", Code.ASSUMED, message, timed_outputs[0])


class EarliestRun(GraphRun):
    """The run of a live marked graph in which every firing starts as soon as possible.

    `starts[node][k]` is the start of a node of the expansion in iteration k, in multiples of 1 / `scale`. The inputs
    start no earlier than their `arrivals`. The `deadlines` of the outputs matter only to `latest_inputs`.
    """

    def __init__(self, live: LiveMarkedGraph, arrivals: _FiringTimes, deadlines: _FiringTimes) -> None:
        self.live = live
        given_times = chain(*arrivals.values(), *deadlines.values())
        self.scale = math.lcm(live.graph.scale, common_denominator(given_times))
        #: A time of the marked graph, multiplied by this, is one of the run.
        self._time_factor = self.scale // live.graph.scale
        super().__init__(live.expansion, live.order.tolist(), live.expansion.releases, self._time_factor)
        self.deadlines: dict[int, list[int | None]] = {}
        for transition, times in deadlines.items():
            self.deadlines[transition] = [None if time is None else int(time * self.scale) for time in times]
        #: Whether a new token may overtake an initial one. In a net with phases a place keeps its tokens in order.
        self._may_overtake = bool(live.graph.releases) and not live.graph.phases
        if self._may_overtake:
            self.recurrence_holds_from = None
        #: By input, the times of its firings for the simulation by events.
        self._arrivals: dict[int, list[int]] = {}
        for transition, times in arrivals.items():
            self._add_arrivals(transition, times)

    def _add_arrivals(self, transition: int, times: list[Fraction | None]) -> None:
        """Keep the firings of an input from starting before these times. The last time holds for ever after."""
        arrivals = []
        arrival = 0
        for time in times:
            if time is not None:  # A firing without a time is ready with the one before it.
                arrival = int(time * self.scale)
            arrivals.append(arrival)
        if self._may_overtake:  # A simulation by events starts an input's firings in order.
            arrivals = list(accumulate(arrivals, max))
            self._arrivals[transition] = arrivals
        nodes = self.live.expansion.nodes_of(transition)
        for position, node in enumerate(nodes):
            self.floors[node] = [*arrivals[position :: len(nodes)], arrivals[-1]]

    def extend(self, length: int) -> None:
        """Find the starts of so many iterations: by events while an initial token may be overtaken."""
        while self.recurrence_holds_from is None and self.length < length:
            doubled = max(2, 2 * self.length)
            self._simulate_events(min(length, doubled))
        super().extend(length)

    def _event_run(self, iterations: int) -> EventRun:
        """Return so many iterations of the run, simulated by events from time 0."""
        graph = self.live.graph
        counts = [iterations * self.live.expansion.repetitions(transition) for transition in range(len(graph.ids))]
        return EventRun(graph, self._time_factor, counts, self._arrivals)

    def _simulate_events(self, iterations: int) -> None:
        """Replace the starts by those of so many iterations, simulated by events."""
        for transition, starts in enumerate(self._event_run(iterations).starts):
            nodes = self.live.expansion.nodes_of(transition)
            for position, node in enumerate(nodes):
                self.starts[node][:] = starts[position :: len(nodes)]
        self.length = iterations
        if self._is_overtaking_over():
            self.recurrence_holds_from = iterations

    def _is_overtaking_over(self) -> bool:
        """Return whether each further firing takes the tokens that the recurrence gives it.

        That is so at a place once the tokens in line are free after its last release, or are all free at one time.
        """
        graph = self.live.graph
        oldest_in_line = self.length - magnitude(self.graph.tokens) - 1
        if oldest_in_line < 0:
            return False
        early_producers = []
        for arc, releases in graph.releases.items():
            producer = graph.sources[arc]
            first_node = self.live.expansion.first[producer]
            if self.starts[first_node][oldest_in_line] < max(releases) * self._time_factor:
                early_producers.append(producer)
        return not early_producers or self._advancing_since(oldest_in_line).isdisjoint(early_producers)

    def _advancing_since(self, iteration: int) -> set[int]:
        """Return the transitions that may ever start later than they first did in that iteration."""
        graph = self.live.graph
        successors: list[list[int]] = [[] for _ in graph.ids]
        for source, target in zip(graph.sources, graph.targets):
            successors[source].append(target)
        advancing = []
        for transition in range(len(graph.ids)):
            nodes = self.live.expansion.nodes_of(transition)
            last_start = self.starts[nodes[-1]][-1]
            last_arrival = self._arrivals.get(transition, [0])[-1]
            if max(last_start, last_arrival) > self.starts[nodes[0]][iteration]:
                advancing.append(transition)
        return set(reachable(advancing, successors.__getitem__))

    @property
    def iteration_limit(self) -> int:
        """The iterations within which the transient is sought."""
        return self.length_within(limit("TRANSIENT_STEPS"))

    def start_times(self, count: int) -> FrozenDict[str, tuple[Fraction, ...]]:
        """Return the first so many starts of each transition by its id, in the net's unit of time."""
        times = {}
        for transition, transition_id in enumerate(self.live.graph.ids):
            firings = self.firings(transition, count)
            times[transition_id] = tuple(Fraction(self.starts[node][k], self.scale) for node, k in firings)
        return FrozenDict(times)

    def firings(self, transition: int, count: int) -> list[tuple[int, int]]:
        """Return the node and the iteration of each of a transition's first so many firings."""
        first_node = self.live.expansion.first[transition]
        repetitions = self.live.expansion.repetitions(transition)
        return [(first_node + number % repetitions, number // repetitions) for number in range(count)]

    def latest_inputs(self, iterations: int, firings: int) -> dict[str, tuple[Fraction | None, ...]]:
        """Return the greatest start times of the inputs that meet the due dates, with None where none depends on it.

        Each input gets at least `firings` entries. Raises `NetError` if even this run misses a due date.
        """
        graph = self.live.graph
        latest = self._due_starts(iterations)
        if self._may_overtake:
            self._bound_by_events(latest, iterations)
        else:
            self._bound_by_recurrence(latest, iterations)
        times_by_id = {}
        for transition in graph.inputs:
            firing_count = iterations * self.live.expansion.repetitions(transition)
            starts = [latest[node][iteration] for node, iteration in self.firings(transition, firing_count)]
            while len(starts) > firings and starts[-1] is None:
                starts.pop()
            times = [None if start is None else Fraction(start, self.scale) for start in starts]
            times_by_id[graph.ids[transition]] = tuple(times)
        return times_by_id

    def _due_starts(self, iterations: int) -> _LatestStarts:
        """Return the latest starts with only the due dates filled in. Raises `NetError` if this run misses one."""
        latest: _LatestStarts = [[None] * iterations for _ in self.starts]
        for transition, due_dates in self.deadlines.items():
            for number, (node, iteration) in enumerate(self.firings(transition, len(due_dates))):
                due = due_dates[number]
                start = self.starts[node][iteration]
                if due is not None and start > due:
                    raise self._missed_due_date(transition, number + 1, due, start)
                latest[node][iteration] = due
        return latest

    def _missed_due_date(self, transition: int, firing: int, due: int, start: int) -> NetError:
        """Return the error for a firing, counted from 1, whose earliest start is after its due date."""
        net = self.live.net
        output = net.transitions[transition]
        message = (
            f"firing {firing} of {describe(output)} is due at {format_time(Fraction(due, self.scale))}, "
            f"but cannot start before {format_time(Fraction(start, self.scale))}"
        )
        return NetError([diagnostic_at(net, "error", Code.DUE_MISSED, message, output, "move that due date")])

    def _bound_by_recurrence(self, latest: _LatestStarts, iterations: int) -> None:
        """Fill in the latest starts from those of the outputs: the recurrence run backward, with min for max."""
        backward_order = self.order[::-1]
        for k in reversed(range(iterations)):
            for node in backward_order:
                deadline = latest[node][k]
                if deadline is None:
                    continue
                for source, delay, tokens, _ in self.entering[node]:
                    if k < tokens:  # It consumes an initial token.
                        continue
                    source_deadline = latest[source][k - tokens]
                    if source_deadline is None or deadline - delay < source_deadline:
                        latest[source][k - tokens] = deadline - delay

    def _bound_by_events(self, latest: _LatestStarts, iterations: int) -> None:
        """Fill in the latest starts of a net with release times, where a new token may stand in for an initial one."""
        expansion = self.live.expansion
        latest_by_firing = self._event_run(iterations).latest_starts(self.deadlines)
        for (transition, number), time in latest_by_firing.items():
            iteration, position = divmod(number, expansion.repetitions(transition))
            latest[expansion.first[transition] + position][iteration] = time


def transient_and_period(run: EarliestRun, steady: SteadyState) -> tuple[int | None, int | None]:
    """Return the transient and the period of the transitions that run at the cycle time, in iterations.

    Both are None if the limit on steps comes first. Time windows play no part.
    """
    plain = steady.without_windows
    cycle_time = plain.cycle_time * run.scale
    at_cycle_time = plain.schedule.has_earliest.tolist()
    return proved_period(run, cycle_time, plain.spectrum.cyclicity, at_cycle_time, limit("TRANSIENT_STEPS"))

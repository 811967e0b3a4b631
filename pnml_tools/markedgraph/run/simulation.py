"""The as-soon-as-possible run: its start times, when it turns periodic, and the latest inputs for due dates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import accumulate

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import NetError, input_error
from pnml_tools.diagnostics.limits import enforce_limit, limit, limit_hint
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.kernels.arrays import magnitude
from pnml_tools.markedgraph.results import BrokenWindow, Run
from pnml_tools.markedgraph.run.broken_windows import broken_window_warning, first_broken_window
from pnml_tools.markedgraph.run.overtaking import EventRun
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.markedgraph.windows import open_below, open_end_warning
from pnml_tools.maxplus.runs import GraphRun, proved_period
from pnml_tools.model.elements import describe
from pnml_tools.model.net import diagnostic_at
from pnml_tools.model.times import ZERO, TimeLike, common_denominator, format_time, given_time
from pnml_tools.results.result import FrozenDict
from pnml_tools.structure.classes import reached

Series = Mapping[str, Sequence[TimeLike | None]]


def simulate_net(live: LiveMarkedGraph, firings: int, inputs: Series | None = None, due: Series | None = None) -> Run:
    if firings < 1:
        raise input_error(Code.USAGE, "the number of firings must be at least 1")
    graph, net = live.graph, live.net
    arrivals, deadlines = (
        _series(live, inputs, graph.inputs, "input"),
        _series(live, due, graph.outputs, "output"),
    )
    rounds = max([firings, *map(len, deadlines.values())])
    run = EarliestRun(live, arrivals, deadlines)
    enforce_limit("FIRINGS", rounds * live.expansion.nodes * run.cost_of_a_time, "the run is too long")
    steady = SteadyState(live)
    diagnostics = list(live.diagnostics)
    if any(len(times) < firings for times in arrivals.values()):
        diagnostics.append(
            diagnostic_at(
                net,
                "note",
                Code.ASSUMED,
                "after an input's last given time, its further firings are ready at that time",
            )
        )
    run.extend(rounds)
    latest = run.latest_inputs(rounds, firings) if due is not None else None
    transient, period = transient_and_period(run, steady)
    if period is None:
        message = f"the run was not shown to be periodic within {max(run.iteration_limit, rounds):,} firings"
        diagnostics.append(diagnostic_at(net, "note", Code.NOT_COMPUTED, message, hint=limit_hint("TRANSIENT_STEPS")))
    shown = run if latest is None else _just_in_time(run, latest, rounds)
    broken = _broken_window(shown, steady, rounds if shown.floors else None)
    diagnostics += [broken_window_warning(net, broken)] if broken else []
    diagnostics += open_end_warning(net, [p for p in open_below(net) if _is_tight(shown, p)] if graph.windows else [])
    if slow := [net.transitions[t] for t in deadlines if graph.durations[t]]:
        message = f"a due date is for a start, and {describe(slow[0])} then still takes its duration"
        diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message, slow[0]))
    return Run(
        starts=run.start_times(firings),
        transient=transient,
        period=period,
        cycle_time=steady.cycle_time,
        latest_inputs=None if latest is None else FrozenDict(latest),
        just_in_time=None if latest is None else shown.start_times(firings),
        broken_window=broken,
        diagnostics=tuple(diagnostics),
        is_multirate=live.is_multirate,
    )


def _just_in_time(run: EarliestRun, latest: Mapping[str, Sequence[Fraction | None]], rounds: int) -> EarliestRun:
    """The run with the inputs at their latest. One that no due date needs comes with the one before, if it can."""
    graph, arrivals = run.live.graph, dict[int, list[Fraction | None]]()
    for t in graph.inputs:
        times, before = latest[graph.ids[t]], ZERO
        for number, (node, k) in enumerate(run.firings(t, rounds * run.live.expansion.repetitions(t))):
            time = times[number] if number < len(times) else None
            before = max(before, Fraction(run.starts[node][k], run.scale)) if time is None else time
            arrivals.setdefault(t, []).append(before)
    late = EarliestRun(run.live, arrivals, {})
    late.extend(rounds)
    return late


def _is_tight(run: EarliestRun, place: int) -> bool:
    """Whether some token leaves the place as soon as its hold is over."""
    graph = run.live.graph
    pairs = zip(run.starts[graph.sources[place]], run.starts[graph.targets[place]][graph.tokens[place] :])
    return any((taken - given) * graph.scale == graph.delays[place] * run.scale for given, taken in pairs)


def _broken_window(run: EarliestRun, steady: SteadyState, firings: int | None) -> BrokenWindow | None:
    """Within so many firings; or else for as long as the run is new, or tokens pile up in a window."""
    graph = run.live.graph
    found = first_broken_window(graph, run.starts, run.scale, firings or run.length)
    must_break = firings is None and not graph.windows.keys().isdisjoint(steady.unbounded_places())
    while must_break and not found and run.length < run.iteration_limit:
        run.extend(min(2 * run.length, run.iteration_limit))
        found = first_broken_window(graph, run.starts, run.scale, run.length)
    return found


def _series(
    live: LiveMarkedGraph, given: Series | None, allowed: list[int], what: str
) -> dict[int, list[Fraction | None]]:
    index = {live.graph.ids[t]: t for t in allowed}
    for key in given or {}:
        if key not in index:
            raise input_error(Code.UNKNOWN_NODE, f"the net has no {what} transition {quoted(key)}")
    return {
        index[key]: [None if time is None else given_time(time, f"a time for {quoted(key)}") for time in times]
        for key, times in (given or {}).items()
        if len(times)
    }


class EarliestRun(GraphRun):
    """A node is a firing of one iteration, and times are multiples of 1 / `scale`."""

    def __init__(
        self,
        live: LiveMarkedGraph,
        arrivals: dict[int, list[Fraction | None]],
        deadlines: dict[int, list[Fraction | None]],
    ) -> None:
        self.live, expanded = live, live.expansion
        given = common_denominator(time for times in (*arrivals.values(), *deadlines.values()) for time in times)
        self.scale = math.lcm(live.graph.scale, given)
        super().__init__(expanded, live.order.tolist(), expanded.releases, self.scale // live.graph.scale)
        self.deadlines = {
            t: [None if time is None else int(time * self.scale) for time in times] for t, times in deadlines.items()
        }
        self._arrivals: dict[int, list[int]] = {}
        #: Whether a new token may overtake an initial one. In a net with phases a place keeps its tokens in order.
        self._may_overtake = bool(live.graph.releases) and not live.graph.phases
        if self._may_overtake:
            self.recurrence_holds_from = None
        for t, listed in arrivals.items():
            times: list[Fraction] = []
            for time in listed:  # A firing without a time is ready with the one before it.
                times.append(time if time is not None else times[-1] if times else ZERO)
            if self._may_overtake:  # A simulation by events starts an input's firings in order.
                times = list(accumulate(times, max))
                self._arrivals[t] = [int(time * self.scale) for time in times]
            count = expanded.first[t + 1] - expanded.first[t]
            for copy in range(count):
                self.floors[expanded.first[t] + copy] = [
                    int(time * self.scale) for time in (*times[copy::count], times[-1])
                ]

    def extend(self, length: int) -> None:
        """Find the starts of so many iterations: by events while an initial token may be overtaken."""
        while self.recurrence_holds_from is None and self.length < length:
            self._simulate_events(min(length, max(2, 2 * self.length)))
        super().extend(length)

    def _event_run(self, length: int) -> EventRun:
        graph, expansion = self.live.graph, self.live.expansion
        counts = [length * expansion.repetitions(t) for t in range(len(graph.ids))]
        return EventRun(graph, self.scale // graph.scale, counts, self._arrivals)

    def _simulate_events(self, length: int) -> None:
        first = self.live.expansion.first
        for t, starts in enumerate(self._event_run(length).starts):
            copies = first[t + 1] - first[t]
            for copy in range(copies):
                self.starts[first[t] + copy][:] = starts[copy::copies]
        self.length = length
        if self._is_overtaking_over():
            self.recurrence_holds_from = length

    def _is_overtaking_over(self) -> bool:
        """Return whether each further firing takes the tokens that the recurrence gives it.

        That is so at a place once the tokens in line are free after its last release, or are all free at one time.
        """
        graph, first = self.live.graph, self.live.expansion.first
        oldest_in_line = self.length - magnitude(self.graph.tokens) - 1
        if oldest_in_line < 0:
            return False
        factor = self.scale // graph.scale
        early = [
            graph.sources[arc]
            for arc, releases in graph.releases.items()
            if self.starts[first[graph.sources[arc]]][oldest_in_line] < max(releases) * factor
        ]
        return not early or self._advancing_since(oldest_in_line).isdisjoint(early)

    def _advancing_since(self, iteration: int) -> set[int]:
        """Return the transitions that may ever start later than they first did in that iteration."""
        graph, first = self.live.graph, self.live.expansion.first
        successors: list[list[int]] = [[] for _ in graph.ids]
        for source, target in zip(graph.sources, graph.targets):
            successors[source].append(target)
        advancing = []
        for t in range(len(graph.ids)):
            last_start = max(self.starts[first[t + 1] - 1][-1], self._arrivals.get(t, [0])[-1])
            if last_start > self.starts[first[t]][iteration]:
                advancing.append(t)
        return reached(successors, advancing)

    @property
    def iteration_limit(self) -> int:
        """The iterations within which the transient is sought."""
        return self.length_within(limit("TRANSIENT_STEPS"))

    def start_times(self, count: int) -> FrozenDict[str, tuple[Fraction, ...]]:
        return FrozenDict(
            (key, tuple(Fraction(self.starts[node][k], self.scale) for node, k in self.firings(t, count)))
            for t, key in enumerate(self.live.graph.ids)
        )

    def firings(self, transition: int, count: int) -> list[tuple[int, int]]:
        """The node and the iteration of a transition's first firings."""
        first = self.live.expansion.first
        copies = first[transition + 1] - first[transition]
        return [(first[transition] + j % copies, j // copies) for j in range(count)]

    def latest_inputs(self, rounds: int, firings: int) -> dict[str, tuple[Fraction | None, ...]]:
        """The greatest start times that meet the due dates: the recurrence run backward, with min for max."""
        net, graph = self.live.net, self.live.graph
        latest: list[list[int | None]] = [[None] * rounds for _ in self.starts]
        for t, times in self.deadlines.items():
            for number, ((node, k), time) in enumerate(zip(self.firings(t, len(times)), times), 1):
                if time is not None and self.starts[node][k] > time:
                    due, start = (format_time(Fraction(each, self.scale)) for each in (time, self.starts[node][k]))
                    message = (
                        f"firing {number} of {describe(net.transitions[t])} is due at {due}, "
                        f"but cannot start before {start}"
                    )
                    raise NetError(
                        [
                            diagnostic_at(
                                net, "error", Code.DUE_MISSED, message, net.transitions[t], "move that due date"
                            )
                        ]
                    )
                latest[node][k] = time
        if self._may_overtake:
            self._bound_by_events(latest, rounds)
        else:
            self._bound_by_recurrence(latest, rounds)
        found = {}
        for t in graph.inputs:
            copies = self.live.expansion.first[t + 1] - self.live.expansion.first[t]
            column = [latest[node][k] for node, k in self.firings(t, rounds * copies)]
            while len(column) > firings and column[-1] is None:
                column.pop()
            found[graph.ids[t]] = tuple(None if time is None else Fraction(time, self.scale) for time in column)
        return found

    def _bound_by_recurrence(self, latest: list[list[int | None]], rounds: int) -> None:
        """Fill in the latest start of each node in each iteration, from those of the outputs."""
        backward = self.order[::-1]
        for k in reversed(range(rounds)):
            for v in backward:
                if (bound := latest[v][k]) is not None:
                    for u, delay, tokens, _ in self.entering[v]:
                        if k >= tokens and ((known := latest[u][k - tokens]) is None or bound - delay < known):
                            latest[u][k - tokens] = bound - delay

    def _bound_by_events(self, latest: list[list[int | None]], rounds: int) -> None:
        """Fill in the latest starts of a net with release times, where a new token may stand in for an initial one."""
        expansion = self.live.expansion
        for (t, number), time in self._event_run(rounds).latest_starts(self.deadlines).items():
            iteration, copy = divmod(number, expansion.repetitions(t))
            latest[expansion.first[t] + copy][iteration] = time


def transient_and_period(run: EarliestRun, steady: SteadyState) -> tuple[int | None, int | None]:
    """Those of the transitions that run at λ, or None if the limit comes first. Windows play no part."""
    plain = steady.without_windows
    cycle_time, at_cycle_time = plain.cycle_time * run.scale, plain.schedule.has_earliest.tolist()
    return proved_period(run, cycle_time, plain.spectrum.cyclicity, at_cycle_time, limit("TRANSIENT_STEPS"))

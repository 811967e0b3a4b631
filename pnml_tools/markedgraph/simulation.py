"""The as-soon-as-possible run: its start times, when it turns periodic, and the latest inputs for due dates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from ..kernels.arrays import magnitude
from ..model.codes import Code
from ..model.diagnostics import NetError, input_error
from ..model.limits import enforce_limit, limit, limit_hint
from ..model.net import diagnostic_at
from ..model.parts import describe
from ..model.results import FrozenDict
from ..model.times import ZERO, TimeLike, common_denominator, format_time, given_time
from ..model.wording import quoted
from .results import Run
from .steady_state import SteadyState
from .validation import LiveMarkedGraph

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
    starts = {
        key: tuple(Fraction(run.starts[node][k], run.scale) for node, k in run.firings(t, firings))
        for t, key in enumerate(graph.ids)
    }
    return Run(
        starts=FrozenDict(starts),
        transient=transient,
        period=period,
        cycle_time=steady.cycle_time,
        latest_inputs=None if latest is None else FrozenDict(latest),
        diagnostics=tuple(diagnostics),
        is_multirate=live.is_multirate,
    )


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


class EarliestRun:
    """`starts[v][k]` is the start of node v in iteration k, from 0, in multiples of 1 / `scale`."""

    def __init__(
        self,
        live: LiveMarkedGraph,
        arrivals: dict[int, list[Fraction | None]],
        deadlines: dict[int, list[Fraction | None]],
    ) -> None:
        self.live, expanded = live, live.expansion
        given = common_denominator(time for times in (*arrivals.values(), *deadlines.values()) for time in times)
        self.scale = math.lcm(live.graph.scale, given)
        factor = self.scale // live.graph.scale
        self.starts: list[list[int]] = [[] for _ in range(expanded.nodes)]
        self.entering: list[list[tuple[int, int, int, list[int]]]] = [[] for _ in self.starts]
        columns = expanded.sources, expanded.targets, expanded.weights, expanded.tokens
        for arc, (u, v, delay, tokens) in enumerate(zip(*(column.tolist() for column in columns))):
            self.entering[v].append((u, delay * factor, tokens, [t * factor for t in expanded.releases.get(arc, [0])]))
        self.deadlines = {
            t: [None if time is None else int(time * self.scale) for time in times] for t, times in deadlines.items()
        }
        #: An input's times by node. The last of each list holds for ever after.
        self.floors: dict[int, list[int]] = {}
        for t, listed in arrivals.items():
            times: list[Fraction] = []
            for time in listed:  # A firing without a time is ready with the one before it.
                times.append(time if time is not None else times[-1] if times else ZERO)
            count = expanded.first[t + 1] - expanded.first[t]
            for copy in range(count):
                self.floors[expanded.first[t] + copy] = [
                    int(time * self.scale) for time in (*times[copy::count], times[-1])
                ]
        self.length = 0
        #: The limits count a long number as several, since it takes as much more memory.
        self.cost_of_a_time = 1 + (magnitude(expanded.weights) * factor).bit_length() // 256

    @property
    def iteration_limit(self) -> int:
        """The iterations within which the transient is sought."""
        expanded = self.live.expansion
        return limit("TRANSIENT_STEPS") // ((len(expanded.tokens) + expanded.nodes + 1) * self.cost_of_a_time)

    def firings(self, transition: int, count: int) -> list[tuple[int, int]]:
        """The node and the iteration of a transition's first firings."""
        first = self.live.expansion.first
        copies = first[transition + 1] - first[transition]
        return [(first[transition] + j % copies, j // copies) for j in range(count)]

    def extend(self, length: int) -> None:
        starts = self.starts
        plan = [(starts[v], self.entering[v], self.floors.get(v)) for v in self.live.order.tolist()]
        for k in range(self.length, length):
            for own, entering, floor in plan:
                start = floor[min(k, len(floor) - 1)] if floor else 0
                for u, delay, tokens, release in entering:
                    ready = starts[u][k - tokens] + delay if k >= tokens else release[min(k, len(release) - 1)]
                    if ready > start:
                        start = ready
                own.append(start)
        self.length = max(self.length, length)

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
        backward = self.live.order.tolist()[::-1]
        for k in reversed(range(rounds)):
            for v in backward:
                if (bound := latest[v][k]) is not None:
                    for u, delay, tokens, _ in self.entering[v]:
                        if k >= tokens and ((known := latest[u][k - tokens]) is None or bound - delay < known):
                            latest[u][k - tokens] = bound - delay
        found = {}
        for t in graph.inputs:
            copies = self.live.expansion.first[t + 1] - self.live.expansion.first[t]
            column = [latest[node][k] for node, k in self.firings(t, rounds * copies)]
            while len(column) > firings and column[-1] is None:
                column.pop()
            found[graph.ids[t]] = tuple(None if time is None else Fraction(time, self.scale) for time in column)
        return found


def transient_and_period(run: EarliestRun, steady: SteadyState) -> tuple[int | None, int | None]:
    """The transient and the least period of the nodes that run at λ, once they are proved to hold for good."""
    most = max(run.iteration_limit, run.length)
    cycle_time, cyclicity = steady.cycle_time * run.scale, steady.spectrum.cyclicity
    at_cycle_time: list[bool] = steady.schedule.has_earliest.tolist()
    memory = max(1, magnitude(steady.live.expansion.tokens))
    lead = memory + max(map(len, run.floors.values()), default=0)
    length, shift = lead + 2 * cyclicity, 0
    while length <= most and not shift:
        run.extend(length)
        trial = (length - lead) // (2 * cyclicity) * cyclicity
        if _repeats(run, at_cycle_time, length, memory, trial, int(trial * cycle_time)):
            shift = trial
        else:
            length = most if length < most < 2 * length else 2 * length
    if not shift:
        return None, None
    run.extend(length + cyclicity)
    rows = [row for row, counts in zip(run.starts, at_cycle_time) if counts]

    def last_fault(period: int) -> int:
        gain = int(period * cycle_time)
        for k in reversed(range(length)):
            if any(row[k + period] - row[k] != gain for row in rows):
                return k + 1
        return 0

    for period in range(1, cyclicity + 1):
        if (
            cyclicity % period == 0
            and (period * cycle_time).denominator == 1
            and (fault := last_fault(period)) <= length - shift
        ):
            return fault, period
    raise AssertionError("the period divides the cyclicity")


def _repeats(run: EarliestRun, at_cycle_time: list[bool], length: int, memory: int, shift: int, gain: int) -> bool:
    """Whether x(k) = x(k − shift) + gain for ever, at the nodes that run at λ.

    If it holds for as many firings as the recurrence remembers, and no faster node has gained more, then no
    node ever gains more, since the recurrence is monotone. Nor less, if for one whole shift each of these
    nodes has waited for another of them, not just for a faster node or for time 0.
    """
    for row, counts in zip(run.starts, at_cycle_time):
        gains = {row[k] - row[k - shift] for k in range(length - memory, length)}
        if max(gains) > gain or (counts and min(gains) < gain):
            return False
    return not gain or all(
        any(at_cycle_time[u] and run.starts[u][k - tokens] + delay == row[k] for u, delay, tokens, _ in entering)
        for row, entering, counts in zip(run.starts, run.entering, at_cycle_time)
        if counts
        for k in range(length - shift, length)
    )

"""A graph's run as soon as possible, and the proof of when it turns periodic."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from pnml_tools.kernels.arrays import magnitude
from pnml_tools.maxplus.howard import RatioGraph


class GraphRun:
    """`starts[v][k]` is the k-th start of node v, from 0. Weights and releases are multiplied by `factor`.

    An arc's initial tokens are free at its `releases`, by default 0. A node starts no earlier than its `floors`. The
    last of each list holds for ever after.
    """

    def __init__(
        self, graph: RatioGraph, order: list[int], releases: Mapping[int, Sequence[int]], factor: int = 1
    ) -> None:
        self.graph, self.order, self.length = graph, order, 0
        #: The number of starts after which each follows from the earlier ones by the recurrence; None if not known.
        self.recurrence_holds_from: int | None = 0
        self.floors: dict[int, list[int]] = {}
        self.starts: list[list[int]] = [[] for _ in range(graph.nodes)]
        self.entering: list[list[tuple[int, int, int, list[int]]]] = [[] for _ in self.starts]
        columns = graph.sources, graph.targets, graph.weights, graph.tokens
        for arc, (u, v, delay, tokens) in enumerate(zip(*(column.tolist() for column in columns))):
            self.entering[v].append((u, delay * factor, tokens, [t * factor for t in releases.get(arc, [0])]))
        #: A long number counts as several, since it takes as much more memory.
        self.cost_of_a_time = 1 + (magnitude(graph.weights) * factor).bit_length() // 256

    def length_within(self, steps: int) -> int:
        return steps // ((len(self.graph.tokens) + self.graph.nodes + 1) * self.cost_of_a_time)

    def extend(self, length: int) -> None:
        starts = self.starts
        plan = [(starts[v], self.entering[v], self.floors.get(v)) for v in self.order]
        for k in range(self.length, length):
            for own, entering, floor in plan:
                start = floor[min(k, len(floor) - 1)] if floor else 0
                for u, delay, tokens, release in entering:
                    ready = starts[u][k - tokens] + delay if k >= tokens else release[min(k, len(release) - 1)]
                    if ready > start:
                        start = ready
                own.append(start)
        self.length = max(self.length, length)


def proved_period(
    run: GraphRun, cycle_time: Fraction, cyclicity: int, at_cycle_time: list[bool], steps: int
) -> tuple[int | None, int | None]:
    """The transient and the least period of the nodes that run at λ, if so many steps prove that they hold for good."""
    most = max(run.length_within(steps), run.length)
    memory = max(1, magnitude(run.graph.tokens))
    lead = memory + max(map(len, run.floors.values()), default=0)
    length, shift = lead + 2 * cyclicity, 0
    while length <= most and not shift:
        run.extend(length)
        trial = (length - lead) // (2 * cyclicity) * cyclicity
        is_regular = run.recurrence_holds_from is not None and run.recurrence_holds_from <= length - trial
        if is_regular and _repeats(run, at_cycle_time, length, memory, trial, int(trial * cycle_time)):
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


def _repeats(run: GraphRun, at_cycle_time: list[bool], length: int, memory: int, shift: int, gain: int) -> bool:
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

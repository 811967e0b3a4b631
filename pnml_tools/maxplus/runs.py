"""A graph's run in which every node starts as soon as possible, and the proof of when it turns periodic.

The run follows the max-plus recurrence x_v(k) = max over the arcs from u to v of x_u(k − tokens) + weight, at a cost of
one pass over the graph for each k. After a transient, the nodes that a critical circuit reaches have
x(k + c) = x(k) + c·λ, where c divides the cyclicity (Baccelli, Cohen, Olsder and Quadrat, chapter 3). The transient can
be very long, so the run is doubled until its end proves that it repeats, or a limit is reached.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import compress
from typing import TypeAlias

from pnml_tools.kernels.arrays import magnitude
from pnml_tools.maxplus.howard import RatioGraph

#: An arc's tail, its delay, its tokens, and the release times of those. It is a plain tuple because the innermost loop
#: of a run unpacks it, which is slower for a named one.
_IncomingArc: TypeAlias = tuple[int, int, int, list[int]]
#: A time of so many bits takes about as much memory as one more short time does.
_BITS_PER_TIME = 256


class GraphRun:
    """The earliest run of a graph: `starts[v][k]` is the k-th start of node v, counted from 0, for k below `length`.

    `order` lists the nodes so that every arc without a token runs forward. `releases` has, by arc, the times at which
    its initial tokens are free, which by default is 0. The last time of a list holds for all further tokens. Weights
    and releases are multiplied by `factor`.
    """

    def __init__(
        self, graph: RatioGraph, order: list[int], releases: Mapping[int, Sequence[int]], factor: int = 1
    ) -> None:
        self.graph = graph
        self.order = order
        self.length = 0
        self.starts: list[list[int]] = [[] for _ in range(graph.nodes)]
        #: The number of starts after which each follows from the earlier ones by the recurrence; None if not known.
        self.recurrence_holds_from: int | None = 0
        #: By node, the times before which its firings cannot start. The last of a list holds for ever after.
        self.floors: dict[int, list[int]] = {}
        #: By node, the arcs into it.
        self.entering: list[list[_IncomingArc]] = [[] for _ in range(graph.nodes)]
        arcs = zip(graph.sources.tolist(), graph.targets.tolist(), graph.weights.tolist(), graph.tokens.tolist())
        for arc, (tail, head, weight, tokens) in enumerate(arcs):
            release_times = [time * factor for time in releases.get(arc, [0])]
            self.entering[head].append((tail, weight * factor, tokens, release_times))
        longest_delay = magnitude(graph.weights) * factor
        #: A long number counts as several, since it takes as much more memory.
        self.cost_of_a_time = 1 + longest_delay.bit_length() // _BITS_PER_TIME

    def length_within(self, steps: int) -> int:
        """Return the length that the run can reach in so many steps, each of which handles one node or one arc."""
        steps_per_pass = (len(self.graph.tokens) + self.graph.nodes + 1) * self.cost_of_a_time
        return steps // steps_per_pass

    def extend(self, length: int) -> None:
        """Go on with the run until every node has at least `length` starts."""
        starts = self.starts
        nodes_in_order = [(starts[node], self.entering[node], self.floors.get(node)) for node in self.order]
        for k in range(self.length, length):
            for node_starts, incoming_arcs, floors in nodes_in_order:
                start = floors[min(k, len(floors) - 1)] if floors else 0
                for tail, delay, tokens, release_times in incoming_arcs:
                    if k >= tokens:
                        ready = starts[tail][k - tokens] + delay
                    else:  # This firing takes one of the initial tokens.
                        ready = release_times[min(k, len(release_times) - 1)]
                    if ready > start:
                        start = ready
                node_starts.append(start)
        self.length = max(self.length, length)


def proved_period(
    run: GraphRun, cycle_time: Fraction, cyclicity: int, at_cycle_time: list[bool], steps: int
) -> tuple[int | None, int | None]:
    """Return the transient and the least period of the nodes that run at the cycle time, both counted in firings.

    `at_cycle_time` marks those nodes. Both results are None if `steps` do not suffice to prove that they hold for good.
    """
    proof = _extend_until_periodic(run, cycle_time, cyclicity, at_cycle_time, steps)
    if proof is None:
        return None, None
    length, proved_shift = proof
    run.extend(length + cyclicity)
    starts_by_node = list(compress(run.starts, at_cycle_time))
    for period in range(1, cyclicity + 1):
        if cyclicity % period != 0:
            continue
        gain = period * cycle_time
        if gain.denominator != 1:  # All starts are whole numbers.
            continue
        transient = _transient(starts_by_node, length, period, int(gain))
        if transient <= length - proved_shift:  # It holds for one whole shift, and so for all that follow.
            return transient, period
    raise AssertionError("the period divides the cyclicity")


def _extend_until_periodic(
    run: GraphRun, cycle_time: Fraction, cyclicity: int, at_cycle_time: list[bool], steps: int
) -> tuple[int, int] | None:
    """Double a run until its end proves that it repeats, and return that length and the shift by which it repeats.

    The shift is a multiple of the cyclicity. The result is None if `steps` do not suffice.
    """
    most_length = max(run.length_within(steps), run.length)
    memory = _memory(run)
    lead_in = memory + max(map(len, run.floors.values()), default=0)
    length = lead_in + 2 * cyclicity
    while length <= most_length:
        run.extend(length)
        # This is the greatest multiple of the cyclicity that fits twice after the lead-in.
        shift = (length - lead_in) // (2 * cyclicity) * cyclicity
        follows_recurrence = run.recurrence_holds_from is not None and run.recurrence_holds_from <= length - shift
        if follows_recurrence and _repeats_for_ever(run, at_cycle_time, length, shift, int(shift * cycle_time)):
            return length, shift
        if length == most_length:
            break
        length = min(2 * length, most_length)
    return None


def _memory(run: GraphRun) -> int:
    """Return how many firings back the recurrence looks, which is at least 1."""
    return max(1, magnitude(run.graph.tokens))


def _repeats_for_ever(run: GraphRun, at_cycle_time: list[bool], length: int, shift: int, gain: int) -> bool:
    """Return whether the first `length` starts prove x(k) = x(k − shift) + gain for ever, at the nodes that run at λ.

    If it holds for as many firings as the recurrence remembers, and no faster node has gained more, then no
    node ever gains more, since the recurrence is monotone. Nor less, if for one whole shift each of these
    nodes has waited for another of them, not just for a faster node or for time 0.
    """
    remembered = range(length - _memory(run), length)
    for node_starts, is_at_cycle_time in zip(run.starts, at_cycle_time):
        gains = {node_starts[k] - node_starts[k - shift] for k in remembered}
        if max(gains) > gain:
            return False
        if is_at_cycle_time and min(gains) < gain:
            return False
    if gain == 0:
        return True

    for node in compress(range(run.graph.nodes), at_cycle_time):
        node_starts = run.starts[node]
        for k in range(length - shift, length):
            has_waited = any(
                at_cycle_time[tail] and run.starts[tail][k - tokens] + delay == node_starts[k]
                for tail, delay, tokens, _ in run.entering[node]
            )
            if not has_waited:
                return False
    return True


def _transient(starts_by_node: list[list[int]], length: int, period: int, gain: int) -> int:
    """Return the least k from which on, up to `length`, every node has x(k + period) = x(k) + gain."""
    for k in reversed(range(length)):
        if any(starts[k + period] - starts[k] != gain for starts in starts_by_node):
            return k + 1
    return 0

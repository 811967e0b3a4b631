"""Unbounded places, shown by self-covering sequences or by Karp and Miller's coverability graph.

A marking covers another if it has at least as many tokens on every place. A firing sequence that leads from a marking
to a larger one that covers it can be repeated for ever, and so proves the net unbounded. Looking for one in a trace is
quadratic in the trace's length, and is cut short.

The coverability graph finds all unbounded places of a plain net. Wherever a marking covers one of its ancestors, the
counts that grew become ω, which stands for as many tokens as one likes. The graph is finite, but may be enormous.

A plain net has no inhibitor arcs, reset arcs or priorities, so that more tokens never disable anything.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from operator import ge
from typing import NamedTuple

from pnml_tools.behaviour.firing import Rules, fire, is_enabled

#: The counts of tokens that are compared in the search for a loop: about a tenth of a second's worth.
_MOST_COMPARISONS = 2_000_000
_OMEGA = math.inf


class SelfCoveringSequence(NamedTuple):
    """After `prefix`, `loop` can fire again and again, and each time the `places` gain tokens."""

    prefix: list[int]
    loop: list[int]
    places: list[int]


def self_covering_sequence_in(
    net: Rules, start: Sequence[int], trace: Sequence[int], raising: Mapping[int, int] | None = None
) -> SelfCoveringSequence | None:
    """Return the earliest loop in a trace that can be repeated for ever and gains tokens, if one is found in time.

    `raising` has the weights of a sum of tokens that the loop must raise. As a check of our own reasoning, the loop is
    replayed twice.
    """
    marking = list(start)
    #: The marking before each firing so far, and its number of tokens.
    earlier_markings: list[list[int]] = []
    earlier_totals: list[int] = []
    comparisons = 0
    for length, t in enumerate(trace, 1):
        earlier_markings.append(list(marking))
        earlier_totals.append(sum(marking))
        fire(net.exact_arcs, marking, t)
        total = sum(marking)
        comparisons += len(marking) + 2 * length
        for loop_start in reversed(range(length)):
            if earlier_totals[loop_start] >= total:
                continue
            earlier = earlier_markings[loop_start]
            comparisons += 10 + len(marking) // 4  # Most comparisons of two markings end early.
            if _covers(marking, earlier) and (raising is None or _gain(raising, earlier, marking) > 0):
                gaining = [p for p, tokens in enumerate(marking) if tokens > earlier[p]]
                sequence = SelfCoveringSequence(list(trace[:loop_start]), list(trace[loop_start:length]), gaining)
                if _is_repeatable(net, sequence):
                    net.replay([*sequence.prefix, *sequence.loop, *sequence.loop], start)
                    return sequence
                comparisons += 10 * (length + len(net.rules))
            if comparisons > _MOST_COMPARISONS:
                return None
        if comparisons > _MOST_COMPARISONS:
            return None
    return None


def _gain(weights: Mapping[int, int], before: Sequence[int], after: Sequence[int]) -> int:
    """Return by how much a weighted sum of tokens is greater in the later of two markings."""
    return sum(weight * (after[p] - before[p]) for p, weight in weights.items())


def _covers(marking: Sequence[float], other: Sequence[float]) -> bool:
    """Return whether a marking has at least the other's tokens on every place."""
    return all(map(ge, marking, other))


def _is_repeatable(net: Rules, sequence: SelfCoveringSequence) -> bool:
    """Return whether the gained tokens neither inhibit the loop, nor are reset by it, nor enable what outranks it."""
    loop = [net.rules[t] for t in sequence.loop]
    gaining = set(sequence.places)
    if any(gaining & {*rule.inhibitors, *rule.resets} for rule in loop):
        return False
    helped = [t for t, rule in enumerate(net.rules) if gaining & rule.pre.keys()] if net.has_priorities else []
    return not any(net.outranks(t, lower) for t in helped for lower in set(sequence.loop))


class _CoverabilityNode(NamedTuple):
    """A marking that may hold ω, and the node from which it was reached."""

    marking: tuple[float, ...]
    parent: _CoverabilityNode | None


class CoverabilitySearch:
    """A depth-first construction of the coverability graph of a plain net, one node for each call of `advance`."""

    def __init__(self, net: Rules, start: Sequence[int]) -> None:
        self._net = net
        root = _CoverabilityNode(tuple(start), parent=None)
        self._unexpanded = [root]
        self._seen = {root.marking}
        #: The maximal markings with an ω. What they cover leads to nothing new.
        self._maximal: list[tuple[float, ...]] = []
        #: The places that got an ω, and the transitions that fired.
        self.unbounded: set[int] = set()
        self.fired: set[int] = set()

    @property
    def is_complete(self) -> bool:
        """Whether every node is expanded."""
        return not self._unexpanded

    @property
    def markings(self) -> Collection[tuple[float, ...]]:
        """The markings of the nodes, with infinity for ω. In a complete graph they cover every reachable marking."""
        return self._seen

    @property
    def size_in_bytes(self) -> int:
        """An estimate of the memory that the nodes take."""
        return len(self._seen) * (200 + 8 * len(self._net.initial))

    def advance(self) -> None:
        """Expand one node."""
        node = self._unexpanded.pop()
        arcs = self._net.exact_arcs
        for t in range(len(self._net.rules)):
            if not is_enabled(arcs, node.marking, t):
                continue
            self.fired.add(t)
            tokens = list(node.marking)
            fire(arcs, tokens, t)
            self._add_if_new(self._accelerated(tokens, node), node)

    def _add_if_new(self, marking: tuple[float, ...], parent: _CoverabilityNode) -> None:
        """Add a node for a marking, unless it is known or a marking with an ω covers it."""
        if marking in self._seen or any(_covers(other, marking) for other in self._maximal):
            return
        self._seen.add(marking)
        self._unexpanded.append(_CoverabilityNode(marking, parent))
        if _OMEGA in marking:
            self._maximal = [other for other in self._maximal if not _covers(marking, other)]
            self._maximal.append(marking)

    def _accelerated(self, tokens: list[float], parent: _CoverabilityNode) -> tuple[float, ...]:
        """Return the marking with ω on each place where it exceeds an ancestor that it covers."""
        ancestor: _CoverabilityNode | None = parent
        while ancestor:
            if _covers(tokens, ancestor.marking):
                for p, before in enumerate(ancestor.marking):
                    if tokens[p] > before:
                        tokens[p] = _OMEGA
                        self.unbounded.add(p)
            ancestor = ancestor.parent
        return tuple(tokens)

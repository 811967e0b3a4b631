"""Cheap structural proofs that firings never overlap in time, so that a limit on them changes nothing.

They rest on two P-invariants: the tokens of a net in which no firing adds any, and the tokens on a circuit of places
that each have one input and one output arc. Where neither applies, firings are taken to overlap.

A transition is on a circuit with one token if paths of empty places lead from that token to it, and from it back. That
is found by bit-parallel reachability: sets of tokens spread along the empty places in topological order, which takes
one pass over the net for each thousand tokens.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from pnml_tools.formats.core.channels import channels
from pnml_tools.model.elements import FLOW_KINDS
from pnml_tools.model.net import Net

#: The searches give up once they have visited this many transitions for each one that the net has.
_VISITS_PER_TRANSITION = 200
#: The most bits in a set, which bounds the memory for each transition.
_TOKENS_PER_PASS = 1024


def has_one_token(net: Net) -> bool:
    """Return whether the net never has more than one token, which every firing takes."""
    if sum(place.tokens for place in net.places) > 1:
        return False
    consumed = Counter[str]()
    produced = Counter[str]()
    for arc in net.arcs:
        if arc.kind in FLOW_KINDS:
            consumed[arc.target] += arc.weight
            produced[arc.source] += arc.weight
    return all(consumed[transition.id] >= max(1, produced[transition.id]) for transition in net.transitions)


def never_overlapping_themselves(net: Net) -> set[str]:
    """Return the ids of transitions of which at most one firing is ever enabled or under way."""
    if has_one_token(net):
        return {transition.id for transition in net.transitions}
    return _Circuits(net).transitions_on_circuits_of_one_token()


def never_overlap(net: Net, transitions: Collection[str]) -> bool:
    """Return whether at most one firing of all these transitions is ever enabled or under way."""
    if not transitions or has_one_token(net):
        return True
    circuits = _Circuits(net)
    try:
        order = [transition for transition in circuits.topological_order(transitions) if transition in transitions]
    except CycleError:
        return False
    if not all(later in circuits.after(earlier, until=later) for earlier, later in pairwise(order)):
        return False
    after_last = circuits.after(order[-1])
    before_first = circuits.before(order[0])
    return any(producer in after_last and consumer in before_first for producer, consumer in circuits.marked)


class _Circuits:
    """The places with one input and one output arc, both of weight 1, as edges between transitions."""

    def __init__(self, net: Net) -> None:
        #: The producer and the consumer of each such place that has exactly one token.
        self.marked: list[tuple[str, str]] = []
        self._successors: defaultdict[str, list[str]] = defaultdict(list)
        self._predecessors: defaultdict[str, list[str]] = defaultdict(list)
        self._visits_left = _VISITS_PER_TRANSITION * len(net.transitions)
        for place, input_arc, output_arc in channels(net):
            has_plain_weights = input_arc.weight == output_arc.weight == 1
            if not (has_plain_weights and input_arc.kind in FLOW_KINDS and output_arc.kind in FLOW_KINDS):
                continue
            if place.tokens == 1:
                self.marked.append((input_arc.source, output_arc.target))
            elif place.tokens == 0:
                self._successors[input_arc.source].append(output_arc.target)
                self._predecessors[output_arc.target].append(input_arc.source)

    def transitions_on_circuits_of_one_token(self) -> set[str]:
        """Return the transitions that lie on a circuit of one marked place and any number of empty ones."""
        ranks = self._topological_ranks()
        on_circuits = set()
        marked = []
        for producer, consumer in self.marked:
            is_on_no_empty_circuit = producer in ranks or producer not in self._predecessors
            if producer == consumer and is_on_no_empty_circuit:  # Then no other transition is on a circuit with it.
                on_circuits.add(producer)
            else:
                marked.append((producer, consumer))
        reversed_ranks = {transition: -rank for transition, rank in ranks.items()}
        for start in range(0, len(marked), _TOKENS_PER_PASS):
            producers, consumers = zip(*marked[start : start + _TOKENS_PER_PASS])
            after = self._spread(consumers, self._successors, ranks)
            before = self._spread(producers, self._predecessors, reversed_ranks)
            on_circuits.update(transition for transition, bits in after.items() if bits & before.get(transition, 0))
        return on_circuits

    def _topological_ranks(self) -> dict[str, int]:
        """Number the transitions so that empty places lead forward, by Kahn's method.

        Those on or behind an empty circuit get no number.
        """
        waiting = {transition: len(predecessors) for transition, predecessors in self._predecessors.items()}
        order = [transition for transition in self._successors if transition not in waiting]
        for transition in order:
            for successor in self._successors.get(transition, ()):
                waiting[successor] -= 1
                if not waiting[successor]:
                    order.append(successor)
        return {transition: rank for rank, transition in enumerate(order)}

    def _spread(
        self, starts: Sequence[str], neighbours: Mapping[str, Sequence[str]], ranks: Mapping[str, int]
    ) -> dict[str, int]:
        """Return for each transition the set of the starts that lead to it, with a bit for each of them.

        The transitions are taken by rank, so that each is visited once. One whose set grows later is visited again.
        """
        reached: defaultdict[str, int] = defaultdict(int)
        for number, start in enumerate(starts):
            reached[start] |= 1 << number
        queued = set(reached)
        queue = sorted((ranks.get(start, 0), start) for start in queued)
        while queue and self._visits_left > 0:
            self._visits_left -= 1
            _, transition = heapq.heappop(queue)
            queued.remove(transition)
            for neighbour in neighbours.get(transition, ()):
                bits = reached[neighbour] | reached[transition]
                if bits != reached[neighbour] and neighbour not in queued:
                    queued.add(neighbour)
                    heapq.heappush(queue, (ranks.get(neighbour, 0), neighbour))
                reached[neighbour] = bits
        return reached

    def topological_order(self, including: Collection[str]) -> list[str]:
        """Return transitions in an order in which every empty place leads forward."""
        graph: dict[str, list[str]] = {transition: [] for transition in including}
        graph.update(self._predecessors)
        return list(TopologicalSorter(graph).static_order())

    def after(self, start: str, until: str | None = None) -> set[str]:
        """Return `start` and the transitions that it leads to through empty places, stopping at `until`."""
        return self._search(self._successors, start, until)

    def before(self, start: str) -> set[str]:
        """Return `start` and the transitions that lead to it through empty places."""
        return self._search(self._predecessors, start, None)

    def _search(self, neighbours: Mapping[str, Sequence[str]], start: str, until: str | None) -> set[str]:
        """Search breadth-first, until `until` is reached or the visits of all searches together are used up."""
        reached = {start}
        queue = [start]
        for transition in queue:
            if until in reached or self._visits_left <= 0:
                break
            self._visits_left -= 1
            newly_reached = set(neighbours.get(transition, ())) - reached
            reached |= newly_reached
            queue += sorted(newly_reached)
        return reached

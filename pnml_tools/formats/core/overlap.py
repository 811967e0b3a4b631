"""Cheap structural proofs that firings never overlap in time, so that a limit on them changes nothing.

They rest on two P-invariants: the tokens of a net in which no firing adds any, and the tokens on a circuit of places
that each have one input and one output arc. Where neither applies, firings are taken to overlap.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from pnml_tools.formats.core.channels import channels
from pnml_tools.model.elements import FLOW_KINDS
from pnml_tools.model.net import Net

#: The searches give up once they have visited this many transitions for each one that the net has.
_VISITS_PER_TRANSITION = 200


def has_one_token(net: Net) -> bool:
    """Return whether the net never has more than one token, which every firing takes."""
    consumed = Counter[str]()
    produced = Counter[str]()
    for arc in net.arcs:
        if arc.kind in FLOW_KINDS:
            consumed[arc.target] += arc.weight
            produced[arc.source] += arc.weight
    if sum(place.tokens for place in net.places) > 1:
        return False
    return all(consumed[transition.id] >= max(1, produced[transition.id]) for transition in net.transitions)


def never_overlapping_themselves(net: Net) -> set[str]:
    """Return the ids of transitions of which at most one firing is ever enabled or under way."""
    if has_one_token(net):
        return {transition.id for transition in net.transitions}
    circuits = _Circuits(net)
    serialized = {producer for producer, consumer in circuits.marked if producer == consumer}
    for producer, consumer in circuits.marked:
        serialized |= circuits.after(consumer) & circuits.before(producer)
    return serialized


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
            if not all(arc.weight == 1 and arc.kind in FLOW_KINDS for arc in (input_arc, output_arc)):
                continue
            if place.tokens == 1:
                self.marked.append((input_arc.source, output_arc.target))
            elif place.tokens == 0:
                self._successors[input_arc.source].append(output_arc.target)
                self._predecessors[output_arc.target].append(input_arc.source)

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

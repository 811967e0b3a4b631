"""Cheap structural proofs that firings never overlap in time, so that a limit on them changes nothing.

They rest on two P-invariants: the tokens of a net in which no firing adds any, and the tokens on a circuit of places
that each have one input and one output arc. Where neither applies, firings are taken to overlap.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from pnml_tools.formats.core.writing import channels
from pnml_tools.model.elements import FLOW_KINDS
from pnml_tools.model.net import Net

#: The searches give up once they have visited this many transitions for each one that the net has.
_VISITS_PER_TRANSITION = 200


def has_one_token(net: Net) -> bool:
    """Return whether the net never has more than one token, which every firing takes."""
    taken = Counter[str]()
    given = Counter[str]()
    for arc in net.arcs:
        if arc.kind in FLOW_KINDS:
            taken[arc.target] += arc.weight
            given[arc.source] += arc.weight
    if sum(place.tokens for place in net.places) > 1:
        return False
    return all(taken[each.id] >= max(1, given[each.id]) for each in net.transitions)


def never_overlapping_themselves(net: Net) -> set[str]:
    """Return the ids of transitions of which at most one firing is ever enabled or under way."""
    if has_one_token(net):
        return {transition.id for transition in net.transitions}
    circuits = _Circuits(net)
    found = {producer for producer, consumer in circuits.marked if producer == consumer}
    for producer, consumer in circuits.marked:
        found |= circuits.after(consumer) & circuits.before(producer)
    return found


def never_overlap(net: Net, transitions: Collection[str]) -> bool:
    """Return whether at most one firing of all these transitions is ever enabled or under way."""
    if not transitions or has_one_token(net):
        return True
    circuits = _Circuits(net)
    try:
        order = [key for key in circuits.topological_order(transitions) if key in transitions]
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
        for place, given, taken in channels(net):
            if not all(arc.weight == 1 and arc.kind in FLOW_KINDS for arc in (given, taken)):
                continue
            if place.tokens == 1:
                self.marked.append((given.source, taken.target))
            elif place.tokens == 0:
                self._successors[given.source].append(taken.target)
                self._predecessors[taken.target].append(given.source)

    def topological_order(self, including: Collection[str]) -> list[str]:
        """Return transitions in an order in which every empty place leads forward."""
        graph: dict[str, list[str]] = {key: [] for key in including}
        graph.update(self._predecessors)
        return list(TopologicalSorter(graph).static_order())

    def after(self, start: str, until: str | None = None) -> set[str]:
        """Return `start` and the transitions that it leads to through empty places, stopping at `until`."""
        return self._search(self._successors, start, until)

    def before(self, start: str) -> set[str]:
        """Return `start` and the transitions that lead to it through empty places."""
        return self._search(self._predecessors, start, None)

    def _search(self, neighbours: Mapping[str, Sequence[str]], start: str, until: str | None) -> set[str]:
        reached, queue = {start}, [start]
        for key in queue:
            if until in reached or self._visits_left <= 0:
                break
            self._visits_left -= 1
            new = set(neighbours.get(key, ())) - reached
            reached |= new
            queue += sorted(new)
        return reached

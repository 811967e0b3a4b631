"""Finds the circuits without a token. A marked graph is live exactly if it has none (Murata, 1989).

With arc weights the test is made on the expansion, the graph that has a node for each firing of one iteration. There
such a circuit is a firing that waits for itself.

Every circuit has a back arc of a depth-first search, so one edit that marks those arcs makes the net live. The search
takes linear time. With capacities or arc weights such an edit can fall short, so there it is tried, and extended.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.markedgraph.expansion import Expansion, expand
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.model.elements import Place
from pnml_tools.model.net import diagnostic_at, edit_fix

#: A message names at most so many transitions and places of a circuit.
_MOST_LABELS = 25
#: Circuits can share arcs, so to list them all could take quadratic time. Further ones are only counted and marked.
_MOST_LISTED = 200
#: An edit is tried and extended at most so often. Its steps double after every so many rounds.
_MOST_ROUNDS = 60
_ROUNDS_PER_DOUBLING = 3


def dead_circuits(graph: MarkedGraph, expansion: Expansion) -> list[Diagnostic]:
    """Return an error for each circuit without a token, of a set that leaves no further one when each is marked.

    The fix of the first error marks them all.
    """
    circuits = list(_token_free_circuits(expansion))
    if not circuits:
        return []
    edit = _MarkingEdit(graph, circuits)

    # Circuits of an expansion that pass the same places count as one.
    errors: dict[frozenset[int], Diagnostic] = {}
    lack = "too few tokens" if graph.rates else "no token"
    for circuit, place in zip(circuits[:_MOST_LISTED], edit.places_of_circuits):
        labels = abbreviate(graph.circuit_labels(circuit), _MOST_LABELS, " -> ")
        message = f"this circuit has {lack}, so it stops for good: {labels}"
        if not errors and len(circuits) > _MOST_LISTED:
            message += f"; {pluralize(len(circuits) - _MOST_LISTED, 'further dead circuit')} cannot be listed"
        fix = edit.share_of(place) if errors else edit.fix()
        error = diagnostic_at(graph.net, "error", Code.DEAD_CIRCUIT, message, place, fix)
        errors.setdefault(frozenset(circuit), error)
    return list(errors.values())


def dead_nodes(graph: MarkedGraph, expansion: Expansion) -> list[str]:
    """Return the ids of the transitions and places on circuits without a token, each once."""
    node_ids = []
    for arc in expansion.origins_of(expansion.dead_arcs()):
        _, arc_node_id = graph.arc_meaning(arc)
        node_ids.append(graph.ids[graph.sources[arc]])
        node_ids.append(arc_node_id)
    return list(dict.fromkeys(node_ids))


def _token_free_circuits(expansion: Expansion) -> Iterator[list[int]]:
    """Yield a circuit without a token for each back arc, as arcs of the marked graph that end with that one.

    Of a circuit after the first `_MOST_LISTED`, only the back arc is yielded.
    """
    dead_arcs = expansion.dead_arcs()
    sources = expansion.sources[dead_arcs].tolist()
    targets = expansion.targets[dead_arcs].tolist()
    unused: defaultdict[int, deque[tuple[int, int]]] = defaultdict(deque)
    for arc, source, target in zip(dead_arcs.tolist(), sources, targets):
        unused[source].append((arc, target))

    back_arcs: set[int] = set()
    for root in sorted(unused):
        path_nodes = [root]
        path_arcs: list[int] = []
        position_on_path = {root: 0}
        while path_nodes:
            node = path_nodes[-1]
            if not unused[node]:
                path_nodes.pop()
                del position_on_path[node]
                if path_arcs:
                    path_arcs.pop()
                continue
            arc, target = unused[node].popleft()
            if target in position_on_path:
                origin = int(expansion.origins[arc])
                if origin not in back_arcs:
                    back_arcs.add(origin)
                    rest = path_arcs[position_on_path[target] :] if len(back_arcs) <= _MOST_LISTED else []
                    yield expansion.origins_of([*rest, arc])
            elif unused.get(target):
                position_on_path[target] = len(path_nodes)
                path_nodes.append(target)
                path_arcs.append(arc)


class _Change(NamedTuple):
    """More tokens on the place with this number, or else more room on it."""

    place: int
    adds_tokens: bool


class _MarkingEdit:
    """The new tokens and capacities, by the id of their place, with which a marked graph has no dead circuit."""

    def __init__(self, graph: MarkedGraph, circuits: list[list[int]]) -> None:
        self._graph = graph
        self._places = graph.net.places
        self._tokens: dict[str, int] = {}
        self._capacities: dict[str, int] = {}
        changes = self._changes(circuits, prefers_tokens=True)
        #: The place that was changed for each circuit.
        self.places_of_circuits = [self._places[change.place] for change in changes]
        self._apply(changes, factor=1)
        if graph.bounded or graph.rates or self._capacities:
            self._extend()

    def fix(self) -> Fix:
        """Return the whole edit as a fix."""
        net = self._graph.net
        if not self._tokens:
            return edit_fix(net, "add-capacity", capacities=self._capacities)
        if self._capacities:
            return edit_fix(net, "add-tokens-and-capacity", tokens=self._tokens, capacities=self._capacities)
        if len(self._tokens) == 1:
            return edit_fix(net, "add-tokens", tokens=self._tokens)
        return edit_fix(net, "mark-circuits", tokens=self._tokens)

    def share_of(self, place: Place) -> Fix:
        """Return what the edit does to one place, as a fix whose words refer to the whole edit."""
        arguments = {}
        if place.id in self._tokens:
            arguments["tokens"] = {place.id: self._tokens[place.id]}
        if place.id in self._capacities:
            arguments["capacities"] = {place.id: self._capacities[place.id]}
        return edit_fix(self._graph.net, "marked-with-others", **arguments)

    def _extend(self) -> None:
        """Extend the edit until it works. A new token takes room, and with arc weights one step may be too little.

        A circuit through a capacity gets room and no token, so no step undoes another for ever.
        """
        for round_number in range(_MOST_ROUNDS):
            circuits = list(_token_free_circuits(expand(self._edited_graph())))
            if not circuits:
                return
            factor = 2 ** (round_number // _ROUNDS_PER_DOUBLING) if self._graph.rates else 1
            self._apply(self._changes(circuits, prefers_tokens=False), factor)

    def _changes(self, circuits: list[list[int]], *, prefers_tokens: bool) -> list[_Change]:
        """Return a change for each circuit: tokens on its last place that has room, or room where it needs some.

        The graph's first arcs are the net's places, in their order, and the next are the capacities. A circuit that
        is given only by an arc of another kind gets no change, and is found again in the next round.
        """
        place_count = len(self._places)
        bounded = self._graph.bounded
        changes = []
        for circuit in circuits:
            places = [arc for arc in reversed(circuit) if arc < place_count]
            full_places = [bounded[arc - place_count] for arc in circuit if 0 <= arc - place_count < len(bounded)]
            place_with_room = next(filter(self._has_room, places), None)
            if place_with_room is not None and (prefers_tokens or not full_places):
                changes.append(_Change(place_with_room, adds_tokens=True))
            elif full_places:
                changes.append(_Change(min(full_places), adds_tokens=False))
            elif places:
                changes.append(_Change(places[0], adds_tokens=True))
        return changes

    def _apply(self, changes: list[_Change], factor: int) -> None:
        """Make each change once, by what `factor` firings take. A capacity grows too if the tokens would exceed it."""
        for change in dict.fromkeys(changes):
            place = self._places[change.place]
            rates = self._graph.rates_of(change.place)
            if not change.adds_tokens:
                self._capacities[place.id] = self._capacity_of(place) + factor * rates.produced
                continue
            tokens = self._tokens_of(place) + factor * rates.consumed
            self._tokens[place.id] = tokens
            if place.capacity is not None and tokens > self._capacity_of(place):
                self._capacities[place.id] = tokens

    def _has_room(self, number: int) -> bool:
        """Return whether a place can take the tokens for one more firing."""
        place = self._places[number]
        tokens = self._tokens_of(place) + self._graph.rates_of(number).consumed
        return place.capacity is None or tokens <= self._capacity_of(place)

    def _tokens_of(self, place: Place) -> int:
        return self._tokens.get(place.id, place.tokens)

    def _capacity_of(self, place: Place) -> int:
        return self._capacities.get(place.id, place.capacity or 0)

    def _edited_graph(self) -> MarkedGraph:
        """Return the graph with the edit so far, and without the release times, which are for the old tokens."""
        graph = self._graph
        tokens = list(graph.tokens)
        tokens[: len(self._places)] = map(self._tokens_of, self._places)
        for arc, number in enumerate(graph.bounded, len(self._places)):
            place = self._places[number]
            added_tokens = self._tokens_of(place) - place.tokens
            added_room = self._capacity_of(place) - (place.capacity or 0)
            tokens[arc] += added_room - added_tokens
        return replace(graph, tokens=tokens, releases={})

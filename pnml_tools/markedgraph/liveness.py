"""Finds the circuits without a token. A marked graph is live exactly if it has none (Murata, 1989).

With arc weights the test is made on the expansion, the graph that has a node for each firing of one iteration. There
such a circuit is a firing that waits for itself.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.markedgraph.expansion import Expansion
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.model.elements import Place
from pnml_tools.model.net import diagnostic_at, edit_fix

#: A message names at most so many transitions and places of a circuit.
_MOST_LABELS = 25


def dead_circuits(graph: MarkedGraph, expansion: Expansion) -> list[Diagnostic]:
    """Return an error for each circuit without a token, of a set that leaves no further one when it is taken out."""
    errors: dict[frozenset[int], Diagnostic] = {}
    for circuit in _token_free_circuits(expansion):
        # Circuits of an expansion that pass the same places count as one.
        origins = expansion.origins_of(circuit)
        if frozenset(origins) not in errors:
            errors[frozenset(origins)] = _dead_circuit_error(graph, origins)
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
    """Yield circuits without a token that share no arc, until none is left.

    A depth-first search uses each arc up as it follows it, so this takes linear time.
    """
    dead_arcs = expansion.dead_arcs()
    sources = expansion.sources[dead_arcs].tolist()
    targets = expansion.targets[dead_arcs].tolist()
    unused: defaultdict[int, deque[tuple[int, int]]] = defaultdict(deque)
    for arc, source, target in zip(dead_arcs.tolist(), sources, targets):
        unused[source].append((arc, target))

    for root in list(unused):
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
                position = position_on_path[target]
                yield [*path_arcs[position:], arc]
                # Cut the circuit off the path, and go on from where it began.
                for circuit_node in path_nodes[position + 1 :]:
                    del position_on_path[circuit_node]
                del path_nodes[position + 1 :]
                del path_arcs[position:]
            elif unused.get(target):
                position_on_path[target] = len(path_nodes)
                path_nodes.append(target)
                path_arcs.append(arc)


def _dead_circuit_error(graph: MarkedGraph, arcs: list[int]) -> Diagnostic:
    """Return the error for a dead circuit. Its fix adds tokens, or else raises a capacity."""
    net = graph.net
    lack = "too few tokens" if graph.rates else "no token"
    labels = abbreviate(graph.circuit_labels(arcs), _MOST_LABELS, " -> ")
    message = f"this circuit has {lack}, so it stops for good: {labels}"
    place, fix = _place_to_change(graph, arcs)
    return diagnostic_at(net, "error", Code.DEAD_CIRCUIT, message, place, fix)


def _place_to_change(graph: MarkedGraph, arcs: list[int]) -> tuple[Place, Fix]:
    """Return the first place of a dead circuit that can take more tokens, or else one whose capacity is to be raised.

    The graph's first arcs are the net's places, in their order.
    """
    net = graph.net
    place_arcs = [arc for arc in arcs if arc < len(net.places)]
    for arc in place_arcs:
        place = net.places[arc]
        tokens = place.tokens + graph.rates_of(arc).consumed
        if place.capacity is None or tokens <= place.capacity:
            return place, edit_fix(net, "add-tokens", tokens={place.id: tokens})
    meanings = map(graph.arc_meaning, sorted(arcs))
    full_places = [node_id for kind, node_id in meanings if kind == "capacity"]
    # If no capacity is on the circuit, one of its own places must first get room for a token.
    place = net.place(full_places[0]) if full_places else net.places[place_arcs[0]]
    return place, edit_fix(net, "add-capacity", capacities={place.id: (place.capacity or 0) + 1})

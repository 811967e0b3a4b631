"""Finds circuits without a token, which never fire."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.markedgraph.expansion import Expansion
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.model.net import diagnostic_at, edit_fix


def empty_circuits(arcs: Iterable[tuple[int, int, int]]) -> Iterator[list[int]]:
    """Circuits among (arc, source, target) that share no arc, until none is left. Linear time."""
    leaving: defaultdict[int, deque[tuple[int, int]]] = defaultdict(deque)
    for arc, source, target in arcs:
        leaving[source].append((arc, target))
    for root in list(leaving):
        path, steps, depth = [root], list[int](), {root: 0}
        while path:
            if not leaving[path[-1]]:
                del depth[path.pop()]
                del steps[-1:]
                continue
            arc, target = leaving[path[-1]].popleft()
            if target in depth:
                at = depth[target]
                yield [*steps[at:], arc]
                for node in path[at + 1 :]:
                    del depth[node]
                del path[at + 1 :], steps[at:]
            elif leaving.get(target):
                depth[target] = len(path)
                path.append(target)
                steps.append(arc)


def dead_circuits(graph: MarkedGraph, expanded: Expansion) -> list[Diagnostic]:
    empty = expanded.dead_arcs()
    arcs = zip(empty.tolist(), expanded.sources[empty].tolist(), expanded.targets[empty].tolist())
    found: dict[frozenset[int], Diagnostic] = {}
    for circuit in empty_circuits(arcs):
        origins = expanded.origins_of(circuit)
        if frozenset(origins) not in found:
            found[frozenset(origins)] = _diagnostic(graph, origins)
    return list(found.values())


def _diagnostic(graph: MarkedGraph, arcs: list[int]) -> Diagnostic:
    net, lack = graph.net, "too few tokens" if graph.rates else "no token"
    message = f"this circuit has {lack}, so it stops for good: {abbreviate(graph.circuit_labels(arcs), 25, ' -> ')}"
    if min(arcs) >= len(net.places):
        place = net.places[graph.bounded[min(arcs) - len(net.places)]]
        fix = edit_fix(net, "add-capacity", capacities={place.id: (place.capacity or 0) + 1})
        return diagnostic_at(net, "error", Code.DEAD_CIRCUIT, message, place, fix)
    arc = next(arc for arc in arcs if arc < len(net.places))
    place = net.places[arc]
    fix = edit_fix(net, "add-tokens", tokens={place.id: place.tokens + graph.rates.get(arc, (1, 1))[1]})
    return diagnostic_at(net, "error", Code.DEAD_CIRCUIT, message, place, fix)


def dead_nodes(graph: MarkedGraph, expanded: Expansion) -> list[str]:
    """The ids of the transitions and places on circuits without a token."""
    arcs = expanded.origins_of(expanded.dead_arcs())
    return list(
        dict.fromkeys(key for arc in arcs for key in (graph.ids[graph.sources[arc]], graph.arc_meaning(arc)[1]))
    )

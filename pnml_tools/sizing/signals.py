"""Keeps a plan from breaking the consistency of a signal transition graph: a signal must rise and fall in turns.

In a marked graph two transitions alternate just if a circuit with one token passes both (Commoner, Holt, Even and
Pnueli, 1971). So a plan must leave such a circuit through each pair of a signal's edges that has one.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations, pairwise
from typing import Any, NamedTuple

from pnml_tools.markedgraph.graph import MarkedGraph

#: An edge of a signal, such as "ack+" or "req-/2".
_EDGE = re.compile(r"(?s)(.+?)[-+](/[0-9]+)?")


class _Pair(NamedTuple):
    """Two edges of a signal that alternate, and the arcs of one circuit that makes them."""

    signal: str
    first: int
    second: int
    circuit: frozenset[int]


class Alternation:
    """The pairs of a signal's edges that alternate in a marked graph."""

    def __init__(self, graph: MarkedGraph) -> None:
        self._graph = graph
        self._pairs: list[_Pair] = []
        edges_by_signal = _edges_by_signal(graph)
        if not edges_by_signal:
            return
        network = self._network({})
        for signal, edges in edges_by_signal.items():
            for first, second in combinations(edges, 2):
                circuit = _circuit_with_one_token(network, first, second)
                if circuit is not None:
                    self._pairs.append(_Pair(signal, first, second, circuit))

    def broken_signal(self, added: Mapping[int, int]) -> str | None:
        """Return a signal that stops alternating when these arcs get so many more tokens; None if there is none."""
        at_risk = [pair for pair in self._pairs if not pair.circuit.isdisjoint(added)]
        if not at_risk:
            return None
        network = self._network(added)
        for pair in at_risk:
            if _circuit_with_one_token(network, pair.first, pair.second) is None:
                return pair.signal
        return None

    def _network(self, added: Mapping[int, int]) -> Any:
        """Return the graph for networkx. Of parallel arcs it has the one with the fewest tokens."""
        import networkx

        graph = self._graph
        network = networkx.DiGraph()
        network.add_nodes_from(range(len(graph.ids)))
        for arc, (source, target) in enumerate(zip(graph.sources, graph.targets)):
            tokens = graph.tokens[arc] + added.get(arc, 0)
            if not network.has_edge(source, target) or tokens < network[source][target]["tokens"]:
                network.add_edge(source, target, tokens=tokens, arc=arc)
        return network


def _edges_by_signal(graph: MarkedGraph) -> dict[str, list[int]]:
    """Return by signal the numbers of the transitions that make it rise or fall."""
    edges = defaultdict(list)
    for number, transition in enumerate(graph.net.transitions):
        if transition.signal and (edge := _EDGE.fullmatch(transition.name or transition.id)):
            edges[edge[1]].append(number)
    return edges


def _circuit_with_one_token(network: Any, first: int, second: int) -> frozenset[int] | None:
    """Return the arcs of a closed walk through both transitions that has at most one token, if there is one."""
    import networkx

    try:
        there = networkx.shortest_path(network, first, second, weight="tokens")
        back = networkx.shortest_path(network, second, first, weight="tokens")
    except networkx.NetworkXNoPath:
        return None
    steps = [network[source][target] for source, target in pairwise(there + back[1:])]
    if sum(step["tokens"] for step in steps) > 1:
        return None
    return frozenset(step["arc"] for step in steps)

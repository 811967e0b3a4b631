"""For each arc, the cheapest circuit through it, for costs that are not negative.

Most arcs find their way back nearby, by a search from both ends. Where that takes too many steps, the arc's head
becomes a pivot: two whole searches give every arc its cheapest circuit through that node, which then leaves the graph.
So a graph of long circuits falls apart, and one of short circuits is never searched whole. The steps that a search may
take grow with the work on pivots, so that neither way costs much more than the other.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pnml_tools.graphs.digraph import Digraph, on_circuits
from pnml_tools.graphs.paths import distances, settle_nearest
from pnml_tools.kernels.arrays import Array, integers, magnitude, widened
from pnml_tools.kernels.engine import Engine, KernelArray, kernel, subroutine, working_time
from pnml_tools.maxplus.howard import RatioGraph

_FIRST_STEPS, _MOST_PIVOTS = 64, 16
#: 2³² over the golden ratio. Its multiples fall ever between the earlier ones.
_GOLDEN = 2_654_435_769


def cheapest_circuits(graph: RatioGraph, costs: Array, deadline: float = math.inf) -> tuple[Array, Array]:
    """Return each arc's cost, and whether it lies on a circuit at all. Raises `TimeoutError` past the deadline."""
    endless = (graph.nodes + 1) * magnitude(costs) + 1
    graph, best = (
        replace(graph, weights=widened(costs, 3 * endless)),
        widened(integers([endless]), 3 * endless).repeat(len(costs)),
    )
    # Every circuit has a token, so marked arcs make good pivots; and in a scattered order they cut a chain in halves.
    arcs = np.lexsort((np.arange(len(costs)) * _GOLDEN % 2**32, graph.tokens == 0))
    is_open, rounds, work = np.ones(len(costs), dtype=bool), 0, 0
    while True:
        component, cyclic = on_circuits(graph.nodes, graph.sources[arcs], graph.targets[arcs])
        is_wanted = np.zeros(graph.nodes, dtype=bool)
        is_wanted[component[graph.sources[arcs[cyclic & is_open[arcs]]]]] = True
        arcs = arcs[cyclic & is_wanted[component[graph.sources[arcs]]]]
        if not len(arcs):
            return best, best < endless
        rounds += 1
        part = _Part(graph.restricted(arcs), best[arcs], endless)
        steps = _FIRST_STEPS + work // len(costs)
        is_open[arcs], ranks = part.search_nearby(is_open[arcs], component, steps, min(rounds, _MOST_PIVOTS))
        for rank in range(1, ranks.max() + 1):
            if working_time() > deadline:
                raise TimeoutError
            work += part.search_through(np.flatnonzero(ranks == rank))
        best[arcs] = part.best
        arcs = arcs[(ranks[part.graph.sources] == 0) & (ranks[part.graph.targets] == 0)]


class _Part:
    """The strong components that still have open arcs, with the costs as weights, and the `best` circuits so far."""

    def __init__(self, graph: RatioGraph, best: Array, endless: int) -> None:
        self.graph, self.best, self._endless = graph, best, endless
        self._ways = (
            Digraph(graph.nodes, graph.sources, graph.targets),
            Digraph(graph.nodes, graph.targets, graph.sources),
        )

    def search_nearby(self, is_open: Array, component: Array, steps: int, pivots: int) -> tuple[Array, Array]:
        """The arcs that stay open; and for so many pivots in each component, their numbers there from 1."""
        graph, nodes = self.graph, self.graph.nodes
        engine = Engine.choose(_nearby, len(self.best), 3 * self._endless)
        sides = [
            (
                *way.cells(engine),
                engine.inputs(graph.weights[way.arc]),
                engine.number_array(nodes),
                *(engine.index_array(nodes) for _ in range(3)),
            )
            for way in self._ways
        ]
        arcs = engine.indices(graph.sources), engine.indices(graph.targets), engine.inputs(graph.weights)
        best, still_open, ranks = (
            engine.numbers(self.best),
            engine.indices(is_open.astype(np.int32)),
            engine.index_array(nodes),
        )
        counts = engine.indices(component), engine.index_array(nodes)
        engine.run(
            _nearby, *sides, *arcs, best, still_open, ranks, *counts, steps, pivots, int(np.count_nonzero(graph.tokens))
        )
        self.best = engine.result(best).astype(self.best.dtype)
        return engine.result(still_open) > 0, engine.result(ranks)

    def search_through(self, pivots: Array) -> int:
        """With one pivot in each of some components. Returns its work, in steps of a search nearby."""
        graph = self.graph
        (out, reached), (back, _) = (distances(way, graph.weights, pivots, np.zeros_like(pivots)) for way in self._ways)
        total = graph.weights + out[graph.sources].astype(self.best.dtype) + back[graph.targets].astype(self.best.dtype)
        self.best = np.where(reached[graph.sources], np.minimum(self.best, total), self.best)
        return 3 * int(reached.sum())


@kernel(step=30, compiling=2.5)
def _nearby(
    forward: KernelArray,
    backward: KernelArray,
    sources: KernelArray,
    targets: KernelArray,
    costs: KernelArray,
    best: KernelArray,
    is_open: KernelArray,
    ranks: KernelArray,
    component: KernelArray,
    failures: KernelArray,
    steps: int,
    pivots: int,
    marked: int,
) -> None:
    """A side of the search is the adjacency, its costs, the distances, the marks, the heap and the places in it.

    The first arcs are the `marked` ones. Once another fails, its component's further pivots are the heads of those.
    """
    for arc in range(len(sources)):
        u, v = sources[arc], targets[arc]
        if not is_open[arc] or ranks[u] or ranks[v] or failures[component[v]] >= (pivots if arc < marked else 1):
            continue
        way_back, is_settled = _way_between(forward, backward, v, u, best[arc] - costs[arc], arc + 1, steps)
        best[arc] = costs[arc] + way_back
        if is_settled:
            is_open[arc] = 0
        else:
            failures[component[v]] += 1
            ranks[v] = failures[component[v]]
    for arc in range(marked):
        v = targets[arc]
        if 0 < failures[component[v]] < pivots and not ranks[v]:
            failures[component[v]] += 1
            ranks[v] = failures[component[v]]


@subroutine
def _way_between(
    forward: KernelArray, backward: KernelArray, start: int, end: int, known: int, search: int, steps: int
) -> tuple[int, bool]:
    """The cheapest way if it is below `known`, and whether the steps were enough to be sure."""
    if start == end:
        return known - known, True
    for (_, _, _, distance, seen, heap, _), root in ((forward, start), (backward, end)):
        distance[root], seen[root], heap[0] = 0, search, root
    own, other, size, other_size = forward, backward, 1, 1
    for _step in range(steps):
        first, head, cost, distance, seen, heap, where = own
        _, _, _, other_distance, other_seen, other_heap, _ = other
        if not size or not other_size or distance[heap[0]] + other_distance[other_heap[0]] >= known:
            return known, True
        u = heap[0]
        for s in range(first[u], first[u + 1]):
            if other_seen[head[s]] == search and distance[u] + cost[s] + other_distance[head[s]] < known:
                known = distance[u] + cost[s] + other_distance[head[s]]
        size = settle_nearest(first, head, cost, distance, seen, search, heap, where, size)
        own, other, size, other_size = other, own, other_size, size
    return known, False

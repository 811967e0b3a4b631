"""For each arc, the cheapest circuit through it, for costs that are not negative.

Most arcs find their way back nearby, by a bidirectional Dijkstra search. If that takes too many steps, the arc's head
becomes a pivot: two whole searches give every arc its cheapest circuit through that node, which then leaves the graph.
So a graph of long circuits falls apart, and one of short circuits is never searched whole. The steps that a search may
take grow with the work on pivots, so that neither way costs much more than the other. At worst that is one whole search
for each arc.

An arc is open until its cheapest circuit is known.

The search nearby is a kernel: plain Python over arrays that runs interpreted or compiled by numba. An `Engine` is one
such way to run it, and makes its arrays. Those from `index_array` start as zeros.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pnml_tools.graphs.digraph import Digraph, on_circuits
from pnml_tools.graphs.paths import CostGraph, DijkstraState, distances, settle_next
from pnml_tools.kernels.arrays import Array, integers, magnitude, widened
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.kernels.engine import Engine, KernelArray, kernel, subroutine
from pnml_tools.maxplus.howard import RatioGraph

#: The steps that a search nearby may take in the first round.
_FIRST_STEPS = 64
#: A component gets one pivot in the first round, two in the second, and so on up to this many.
_MOST_PIVOTS = 16
#: 2³² over the golden ratio. Its multiples fall ever between the earlier ones.
_GOLDEN = 2_654_435_769


def cheapest_circuits(graph: RatioGraph, costs: Array, deadline: Deadline | None = None) -> tuple[Array, Array]:
    """Return for each arc the cost of its cheapest circuit, and whether it lies on a circuit at all.

    Raises `TimeoutError` past the deadline.
    """
    infinity = (graph.nodes + 1) * magnitude(costs) + 1  # No circuit costs this much.
    # The longest sum has three terms: an arc, the way out to it from a pivot, and the way back.
    largest_sum = 3 * infinity
    graph = replace(graph, weights=widened(costs, largest_sum))
    best = widened(integers([infinity]), largest_sum).repeat(len(costs))
    is_open = np.ones(len(costs), dtype=bool)
    arcs = _in_search_order(graph)
    rounds = 0
    work_on_pivots = 0
    while True:
        arcs, component = _in_open_components(graph, arcs, is_open)
        if not len(arcs):
            return best, best < infinity
        rounds += 1
        subgraph = _OpenSubgraph(graph.restricted(arcs), best[arcs], largest_sum)
        steps = _FIRST_STEPS + work_on_pivots // len(costs)
        is_open[arcs], pivot_rank = subgraph.search_nearby(is_open[arcs], component, steps, min(rounds, _MOST_PIVOTS))
        for rank in range(1, pivot_rank.max() + 1):
            if deadline is not None and deadline.has_passed:
                raise TimeoutError
            work_on_pivots += subgraph.search_through(np.flatnonzero(pivot_rank == rank))
        best[arcs] = subgraph.best
        is_pivot = pivot_rank > 0
        arcs = arcs[~(is_pivot[subgraph.graph.sources] | is_pivot[subgraph.graph.targets])]


def _in_search_order(graph: RatioGraph) -> Array:
    """Return all arcs, those with tokens first, and otherwise scattered.

    Every circuit has a token, so marked arcs make good pivots; and in a scattered order they cut a chain in halves.
    """
    scattered = np.arange(len(graph.tokens)) * _GOLDEN % 2**32
    return np.lexsort((scattered, graph.tokens == 0))


def _in_open_components(graph: RatioGraph, arcs: Array, is_open: Array) -> tuple[Array, Array]:
    """Return those of the arcs that lie within a strong component with an open arc; and each node's component."""
    component, is_on_circuit = on_circuits(graph.nodes, graph.sources[arcs], graph.targets[arcs])
    component_of_arc = component[graph.sources[arcs]]
    has_open_arc = np.zeros(graph.nodes, dtype=bool)
    has_open_arc[component_of_arc[is_on_circuit & is_open[arcs]]] = True
    return arcs[is_on_circuit & has_open_arc[component_of_arc]], component


class _SearchSide(NamedTuple):
    """One direction of a bidirectional search: its graph, and the working memory of Dijkstra's algorithm."""

    graph: CostGraph
    state: DijkstraState


class _ArcCircuits(NamedTuple):
    """The arcs, of which the first `marked_count` have tokens, and the cheapest circuit through each so far."""

    sources: KernelArray
    targets: KernelArray
    costs: KernelArray
    best: KernelArray
    is_open: KernelArray
    marked_count: int


class _Pivots(NamedTuple):
    """The nodes that are chosen as pivots in one round, at most `most` in each strong component."""

    #: By node: its component; and which of the component's pivots it is, from 1, or else 0.
    component: KernelArray
    rank: KernelArray
    #: By component, its pivots so far.
    chosen: KernelArray
    most: int


class _OpenSubgraph:
    """The strong components that still have open arcs, with the costs as weights, and the `best` circuits so far."""

    def __init__(self, graph: RatioGraph, best: Array, largest_sum: int) -> None:
        self.graph = graph
        self.best = best
        self._largest_sum = largest_sum
        self._forward = Digraph(graph.nodes, graph.sources, graph.targets)
        self._backward = Digraph(graph.nodes, graph.targets, graph.sources)

    def search_nearby(self, is_open: Array, component: Array, steps: int, most_pivots: int) -> tuple[Array, Array]:
        """Search from each open arc for so many steps. Return which arcs stay open, and each node's rank as a pivot."""
        graph = self.graph
        engine = Engine.choose(_search_nearby, len(self.best), self._largest_sum)
        arcs = _ArcCircuits(
            sources=engine.indices(graph.sources),
            targets=engine.indices(graph.targets),
            costs=engine.inputs(graph.weights),
            best=engine.numbers(self.best),
            is_open=engine.indices(is_open.astype(np.int32)),
            marked_count=int(np.count_nonzero(graph.tokens)),
        )
        pivots = _Pivots(
            component=engine.indices(component),
            rank=engine.index_array(graph.nodes),
            chosen=engine.index_array(graph.nodes),
            most=most_pivots,
        )
        forward = self._search_side(self._forward, engine)
        backward = self._search_side(self._backward, engine)
        engine.run(_search_nearby, forward, backward, arcs, pivots, steps)
        self.best = engine.result(arcs.best).astype(self.best.dtype)
        return engine.result(arcs.is_open) > 0, engine.result(pivots.rank)

    def _search_side(self, digraph: Digraph, engine: Engine) -> _SearchSide:
        """Return one direction of the search, in the arrays of an engine."""
        distance = np.zeros(self.graph.nodes, dtype=np.int64)
        return _SearchSide(CostGraph.of(digraph, self.graph.weights, engine), DijkstraState.of(distance, engine))

    def search_through(self, pivots: Array) -> int:
        """Improve `best` by the circuits through some pivots, at most one in each component.

        Returns the work that this took, in steps of a search nearby.
        """
        graph = self.graph
        zeros = np.zeros_like(pivots)
        from_pivot, is_reached = distances(self._forward, graph.weights, pivots, zeros)
        to_pivot, _ = distances(self._backward, graph.weights, pivots, zeros)
        way_out = from_pivot[graph.sources].astype(self.best.dtype)
        way_back = to_pivot[graph.targets].astype(self.best.dtype)
        through_pivot = graph.weights + way_out + way_back
        self.best = np.where(is_reached[graph.sources], np.minimum(self.best, through_pivot), self.best)
        return 3 * int(is_reached.sum())


@kernel(step_microseconds=30, compile_seconds=0.8)
def _search_nearby(
    forward: _SearchSide, backward: _SearchSide, arcs: _ArcCircuits, pivots: _Pivots, steps: int
) -> None:
    """Close each open arc whose cheapest way back is found in so many steps, and make the heads of others pivots.

    Once an arc without tokens has failed, the further pivots of its component are heads of marked arcs.
    """
    sources, targets, costs, best, is_open, marked_count = arcs
    component, rank, chosen, most_pivots = pivots
    for arc in range(len(sources)):
        tail = sources[arc]
        head = targets[arc]
        allowed_pivots = most_pivots if arc < marked_count else 1
        if not is_open[arc] or rank[tail] or rank[head] or chosen[component[head]] >= allowed_pivots:
            continue
        way_back, is_cheapest = _cheapest_path(forward, backward, head, tail, best[arc] - costs[arc], arc + 1, steps)
        best[arc] = costs[arc] + way_back
        if is_cheapest:
            is_open[arc] = 0
        else:
            chosen[component[head]] += 1
            rank[head] = chosen[component[head]]
    for arc in range(marked_count):
        head = targets[arc]
        if 0 < chosen[component[head]] < most_pivots and not rank[head]:
            chosen[component[head]] += 1
            rank[head] = chosen[component[head]]


@subroutine
def _cheapest_path(
    forward: _SearchSide, backward: _SearchSide, start: int, end: int, known: int, search: int, steps: int
) -> tuple[int, bool]:
    """Return the cost of the cheapest path if it is below `known`, and whether the steps were enough to be sure.

    The two sides take turns to settle a node. `search` is a number above 0 that no earlier search had.
    """
    if start == end:
        return known - known, True  # Zero, in the integer type of the costs.
    for side, root in ((forward, start), (backward, end)):
        side.state.distance[root] = 0
        side.state.met_in[root] = search
        side.state.heap[0] = root
    active, other = forward, backward
    heap_size, other_heap_size = 1, 1
    for _step in range(steps):
        offsets, heads, costs = active.graph
        distance, _, heap, _ = active.state
        other_distance, other_met_in, other_heap, _ = other.state
        if not heap_size or not other_heap_size or distance[heap[0]] + other_distance[other_heap[0]] >= known:
            return known, True
        nearest = heap[0]
        for arc in range(offsets[nearest], offsets[nearest + 1]):
            if other_met_in[heads[arc]] == search:
                through_arc = distance[nearest] + costs[arc] + other_distance[heads[arc]]
                if through_arc < known:
                    known = through_arc
        heap_size = settle_next(active.graph, active.state, search, heap_size)
        active, other = other, active
        heap_size, other_heap_size = other_heap_size, heap_size
    return known, False

"""Shortest paths for costs that are not negative, by Dijkstra's algorithm (1959).

The nodes that a search has met but not settled wait in a binary heap, by their distance so far. The nearest one is
settled next, and its arcs may bring others nearer. A search takes O(m log n) time for m arcs and n nodes.

The search is a kernel: plain Python over arrays that runs interpreted or compiled by numba, with each `@subroutine`
compiled into it. An `Engine` is one such way to run it, with integers that hold a given bound, and makes its arrays.
Those from `index_array` start as zeros.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pnml_tools.graphs.digraph import Digraph
from pnml_tools.kernels.arrays import Array, magnitude
from pnml_tools.kernels.engine import Engine, KernelArray, kernel, subroutine

#: In a search tree, the last arc of a root, or of a node that is not reached.
_NO_ARC = -1


class CostGraph(NamedTuple):
    """A graph for Dijkstra's kernel. The arcs out of node u have the slots from `offsets[u]` up to `offsets[u + 1]`."""

    offsets: KernelArray
    #: By slot, the node that the arc enters, and the arc's cost.
    heads: KernelArray
    costs: KernelArray

    @classmethod
    def of(cls, digraph: Digraph, costs: Array, engine: Engine) -> CostGraph:
        """Return a graph, with the costs of its arcs by their numbers, in the arrays of an engine."""
        return cls(
            offsets=engine.indices(digraph.offsets),
            heads=engine.indices(digraph.head),
            costs=engine.inputs(costs.take(digraph.arc)),
        )


class DijkstraState(NamedTuple):
    """The working arrays of a search. Many searches, numbered from 1, can use them in turn without clearing them."""

    #: By node, the length of the shortest path to it so far.
    distance: KernelArray
    #: By node, the number of the last search that met it. Its other entries hold only for that search.
    met_in: KernelArray
    #: The nodes that are met but not settled, as a binary heap with the nearest first.
    heap: KernelArray
    #: By node, its index in the heap.
    heap_index: KernelArray

    @classmethod
    def of(cls, distance: Array, engine: Engine) -> DijkstraState:
        """Return the arrays before the first search, with a copy of the given distance for each node."""
        nodes = len(distance)
        return cls(
            distance=engine.numbers(distance),
            met_in=engine.index_array(nodes),
            heap=engine.index_array(nodes),
            heap_index=engine.index_array(nodes),
        )


def distances(digraph: Digraph, costs: Array, starts: Array, initial: Array) -> tuple[Array, Array]:
    """Return each node's distance from the starts, and whether it is reached at all.

    The distance is the least `initial[i]` plus the cost of a path from `starts[i]`, and 0 for a node that is not
    reached. The starts must be distinct.
    """
    bound = magnitude(initial) + (digraph.nodes + 1) * magnitude(costs)
    engine = Engine.choose(_dijkstra, digraph.size, bound)
    initial_by_node = np.zeros(digraph.nodes, dtype=initial.dtype)
    initial_by_node[starts] = initial
    state = DijkstraState.of(initial_by_node, engine)
    engine.run(_dijkstra, CostGraph.of(digraph, costs, engine), engine.indices(starts), state)
    return engine.result(state.distance), engine.result(state.met_in) > 0


def distances_after(digraph: Digraph, costs: Array, start: int) -> tuple[Array, Array]:
    """Return each node's distance from `start` over one or more arcs, and whether it is reached so.

    The distance of `start` itself is then the cost of the cheapest circuit through it.
    """
    slots = slice(digraph.offsets[start], digraph.offsets[start + 1])
    first_costs = costs[digraph.arc[slots]]
    cheapest_first = np.argsort(first_costs, kind="stable")
    successors, cheapest = np.unique(digraph.head[slots][cheapest_first], return_index=True)
    return distances(digraph, costs, successors, first_costs[cheapest_first][cheapest])


def search_tree(nodes: int, sources: Array, targets: Array, roots: Array) -> tuple[Array, Array]:
    """Return a breadth-first search tree, whose paths from the roots have the fewest arcs.

    The first array has the last arc of each node's path, or -1 if it has none. The second lists the nodes that have
    one, the nearest first.
    """
    unit_costs = np.ones(len(sources), dtype=np.int64)
    depth, is_reached = distances(Digraph(nodes, sources, targets), unit_costs, roots, np.zeros_like(roots))
    leads_deeper = is_reached[sources] & (depth[targets] == depth[sources] + 1)
    # Of several arcs into one node the last assignment stays, which in this order is the lowest arc.
    tree_arcs = np.flatnonzero(leads_deeper)[::-1]
    last_arcs = np.full(nodes, _NO_ARC)
    last_arcs[targets[tree_arcs]] = tree_arcs
    entered = np.flatnonzero(last_arcs != _NO_ARC)
    nearest_first = np.argsort(depth[entered], kind="stable")
    return last_arcs, entered[nearest_first]


def path_between(nodes: int, sources: Array, targets: Array, start: int, end: int) -> list[int]:
    """Return the arcs of a path with the fewest arcs from `start` to `end`, or an empty list if there is no path."""
    last_arcs, _ = search_tree(nodes, sources, targets, np.array([start]))
    path = []
    node = end
    while last_arcs[node] != _NO_ARC:
        arc = int(last_arcs[node])
        path.append(arc)
        node = int(sources[arc])
    path.reverse()
    return path


@kernel(step_microseconds=1, compile_seconds=0.4)
def _dijkstra(graph: CostGraph, starts: KernelArray, state: DijkstraState) -> None:
    """Settle every node that the starts reach. The starts have their distances in `state` already."""
    search_number = 1
    for index in range(len(starts)):
        state.met_in[starts[index]] = search_number
        _sift_up(state, starts[index], index)
    heap_size = len(starts)
    while heap_size:
        heap_size = settle_next(graph, state, search_number, heap_size)


@subroutine
def settle_next(graph: CostGraph, state: DijkstraState, search_number: int, heap_size: int) -> int:
    """Take the nearest node off the heap and relax its arcs, and return the new size of the heap."""
    offsets, heads, costs = graph
    distance, met_in, heap, heap_index = state
    node = heap[0]
    heap_size -= 1
    if heap_size:
        _sift_down(state, heap[heap_size], heap_size)
    for slot in range(offsets[node], offsets[node + 1]):
        head = heads[slot]
        new_distance = distance[node] + costs[slot]
        if met_in[head] != search_number:
            met_in[head] = search_number
            heap_index[head] = heap_size
            heap_size += 1
        elif new_distance >= distance[head]:
            continue
        distance[head] = new_distance
        _sift_up(state, head, heap_index[head])
    return heap_size


@subroutine
def _sift_up(state: DijkstraState, node: int, index: int) -> None:
    """Put a node into the heap at `index`, or as far above it as its distance allows."""
    distance, _, heap, heap_index = state
    while index:
        parent_index = (index - 1) >> 1
        parent = heap[parent_index]
        if distance[parent] <= distance[node]:
            break
        heap[index] = parent
        heap_index[parent] = index
        index = parent_index
    heap[index] = node
    heap_index[node] = index


@subroutine
def _sift_down(state: DijkstraState, node: int, heap_size: int) -> None:
    """Put a node into the heap at the top, or as far below it as its distance demands."""
    distance, _, heap, heap_index = state
    index = 0
    while 2 * index + 1 < heap_size:
        child_index = 2 * index + 1
        if child_index + 1 < heap_size and distance[heap[child_index + 1]] < distance[heap[child_index]]:
            child_index += 1
        child = heap[child_index]
        if distance[node] <= distance[child]:
            break
        heap[index] = child
        heap_index[child] = index
        index = child_index
    heap[index] = node
    heap_index[node] = index

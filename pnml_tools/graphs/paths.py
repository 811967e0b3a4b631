"""Shortest paths for costs that are not negative (Dijkstra with a binary heap, O(m log n) a search)."""

from __future__ import annotations

import numpy as np

from pnml_tools.graphs.digraph import Digraph
from pnml_tools.kernels.arrays import Array, magnitude
from pnml_tools.kernels.engine import Engine, KernelArray, kernel, subroutine


def distances(digraph: Digraph, costs: Array, starts: Array, initial: Array) -> tuple[Array, Array]:
    """The least `initial[i]` plus cost of a path from `starts[i]`, and which nodes are reached at all.

    The starts are distinct. A node that is not reached gets 0.
    """
    nodes = digraph.nodes
    engine = Engine.choose(_from_starts, digraph.size, magnitude(initial) + (nodes + 1) * magnitude(costs))
    start_values = np.zeros(nodes, dtype=initial.dtype)
    start_values[starts] = initial
    distance = engine.numbers(start_values)
    seen, *scratch = (engine.index_array(nodes) for _ in range(3))
    cost = engine.inputs(costs.take(digraph.arc))
    engine.run(_from_starts, *digraph.cells(engine), cost, engine.indices(starts), distance, seen, *scratch)
    return engine.result(distance), engine.result(seen) > 0


def search_tree(nodes: int, sources: Array, targets: Array, roots: Array) -> tuple[Array, Array]:
    """Paths of the fewest arcs from the roots: each node's last arc, or -1; and those with one, nearest first."""
    steps = np.ones(len(sources), dtype=np.int64)
    depth, reached = distances(Digraph(nodes, sources, targets), steps, roots, np.zeros_like(roots))
    forward = np.flatnonzero(reached[sources] & (depth[targets] == depth[sources] + 1))[::-1]
    last_arcs = np.full(nodes, -1)
    last_arcs[targets[forward]] = forward
    entered = np.flatnonzero(last_arcs >= 0)
    return last_arcs, entered[np.argsort(depth[entered], kind="stable")]


def path_between(nodes: int, sources: Array, targets: Array, start: int, end: int) -> list[int]:
    """The arcs of a path with the fewest; none if there is no path."""
    last_arcs, path = search_tree(nodes, sources, targets, np.array([start]))[0], []
    while last_arcs[end] >= 0:
        path.append(int(last_arcs[end]))
        end = int(sources[path[-1]])
    return path[::-1]


@kernel(step=1, compiling=1.0)
def _from_starts(
    first: KernelArray,
    head: KernelArray,
    cost: KernelArray,
    starts: KernelArray,
    distance: KernelArray,
    seen: KernelArray,
    heap: KernelArray,
    where: KernelArray,
) -> None:
    for i in range(len(starts)):
        seen[starts[i]] = 1
        _rise(distance, heap, where, starts[i], i)
    size = len(starts)
    while size:
        size = settle_nearest(first, head, cost, distance, seen, 1, heap, where, size)


@subroutine
def settle_nearest(
    first: KernelArray,
    head: KernelArray,
    cost: KernelArray,
    distance: KernelArray,
    seen: KernelArray,
    search: int,
    heap: KernelArray,
    where: KernelArray,
    size: int,
) -> int:
    """One step of a search, whose number `seen` holds for the nodes that it has met. Returns the heap's size."""
    u = heap[0]
    size -= 1
    if size:
        _sink(distance, heap, where, heap[size], size)
    for s in range(first[u], first[u + 1]):
        v = head[s]
        value = distance[u] + cost[s]
        if seen[v] != search:
            seen[v] = search
            where[v] = size
            size += 1
        elif value >= distance[v]:
            continue
        distance[v] = value
        _rise(distance, heap, where, v, where[v])
    return size


@subroutine
def _rise(key: KernelArray, heap: KernelArray, where: KernelArray, v: int, i: int) -> None:
    while i and key[v] < key[heap[(i - 1) >> 1]]:
        heap[i] = heap[(i - 1) >> 1]
        where[heap[i]] = i
        i = (i - 1) >> 1
    heap[i] = v
    where[v] = i


@subroutine
def _sink(key: KernelArray, heap: KernelArray, where: KernelArray, v: int, size: int) -> None:
    i = 0
    while 2 * i + 1 < size:
        child = 2 * i + 1
        if child + 1 < size and key[heap[child + 1]] < key[heap[child]]:
            child += 1
        if key[v] <= key[heap[child]]:
            break
        heap[i] = heap[child]
        where[heap[i]] = i
        i = child
    heap[i] = v
    where[v] = i

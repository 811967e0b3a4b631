"""A directed multigraph as adjacency arrays, and the walks over it that need no weights."""

from __future__ import annotations

import numpy as np

from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.engine import Engine, KernelArray, kernel


class Digraph:
    """The arcs out of node u are the slots `first[u]:first[u + 1]`; slot s is arc `arc[s]` into `head[s]`."""

    def __init__(self, nodes: int, sources: Array, targets: Array) -> None:
        self.nodes = nodes
        self.size = nodes + len(sources)
        engine, count = Engine.choose(_group, self.size), len(sources)
        first, arc, head = engine.index_array(nodes + 2), engine.index_array(count), engine.index_array(count)
        engine.run(_group, engine.inputs(sources), engine.inputs(targets), first, arc, head)
        self.first, self.arc, self.head = engine.result(first)[: nodes + 1], engine.result(arc), engine.result(head)

    def cells(self, engine: Engine) -> tuple[KernelArray, KernelArray]:
        return engine.indices(self.first), engine.indices(self.head)

    def topological_order(self, tokens: Array) -> Array:
        """Nodes so that every slot without tokens runs forward (Kahn, linear), but for those on or behind a circuit."""
        engine = Engine.choose(_kahn, self.size)
        order, marks = engine.index_array(self.nodes), engine.inputs(tokens != 0 if tokens.dtype == object else tokens)
        count = engine.run(_kahn, *self.cells(engine), marks, engine.index_array(self.nodes), order)
        return engine.result(order)[:count]

    def components(self) -> Array:
        """Each node's strongly connected component (Tarjan, linear). Arcs never lead to a higher number."""
        return strong_components(self.first, self.head)


def strong_components(first: Array, head: Array) -> Array:
    """As `Digraph.components`, for adjacency arrays that are at hand."""
    engine = Engine.choose(_tarjan, len(first) + len(head))
    component, *scratch = (engine.index_array(len(first) - 1) for _ in range(6))
    engine.run(_tarjan, engine.indices(first), engine.indices(head), component, *scratch)
    return engine.result(component)


def on_circuits(nodes: int, sources: Array, targets: Array) -> tuple[Array, Array]:
    """Each node's strongly connected component, and which arcs lie on a circuit."""
    component = Digraph(nodes, sources, targets).components()
    return component, np.equal(component[sources], component[targets])


@kernel(step=0.2, compiling=0.3)
def _group(sources: KernelArray, targets: KernelArray, first: KernelArray, arc: KernelArray, head: KernelArray) -> None:
    """A stable counting sort. The counts sit two cells up, so that filling moves each start into place."""
    for a in range(len(sources)):
        first[sources[a] + 2] += 1
    for u in range(2, len(first)):
        first[u] += first[u - 1]
    for a in range(len(sources)):
        u = sources[a] + 1
        arc[first[u]], head[first[u]] = a, targets[a]
        first[u] += 1


@kernel(step=0.3, compiling=0.4)
def _kahn(first: KernelArray, head: KernelArray, tokens: KernelArray, waiting: KernelArray, order: KernelArray) -> int:
    for s in range(len(head)):
        waiting[head[s]] += tokens[s] == 0
    done = count = 0
    for start in range(len(waiting)):
        if waiting[start] != 0:
            continue
        order[count] = start
        count += 1
        while done < count:
            u = order[done]
            done += 1
            for s in range(first[u], first[u + 1]):
                if tokens[s] != 0:
                    continue
                v = head[s]
                waiting[v] -= 1
                # Later nodes are left to the outer loop: the order stays near that of memory.
                if waiting[v] == 0 and v < start:
                    order[count] = v
                    count += 1
    return count


@kernel(step=0.8, compiling=0.5)
def _tarjan(
    first: KernelArray,
    head: KernelArray,
    component: KernelArray,
    seen: KernelArray,
    low: KernelArray,
    slot: KernelArray,
    path: KernelArray,
    held: KernelArray,
) -> None:
    nodes = len(component)
    clock = components = holding = 0
    for root in range(nodes):
        if seen[root]:
            continue
        depth = 0
        path[0] = root
        while depth >= 0:
            u = path[depth]
            if not seen[u]:
                clock += 1
                seen[u] = low[u] = clock
                slot[u] = first[u]
                held[holding] = u
                holding += 1
            if slot[u] < first[u + 1]:
                v = head[slot[u]]
                if seen[v]:
                    low[u] = min(low[u], low[v])
                    slot[u] += 1
                else:
                    depth += 1
                    path[depth] = v
                continue
            depth -= 1
            if low[u] == seen[u]:
                while low[u] <= nodes:
                    holding -= 1
                    component[held[holding]] = components
                    low[held[holding]] = nodes + 1
                components += 1

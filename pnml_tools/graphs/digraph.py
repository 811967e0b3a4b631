"""A directed multigraph as adjacency arrays, with its topological order and its strongly connected components.

The arcs are sorted by their tails (compressed sparse rows), and an arc's position in that order is its *slot*. The
topological order is by Kahn's algorithm (1962), and the components are by Tarjan's (1972). All take linear time, and
none is recursive.

The loops are kernels: plain Python over arrays that runs interpreted or compiled by numba. An `Engine` is one of those
ways to run a kernel, chosen by the size of the work, and it makes the arrays that suit it: lists for the interpreter,
and numpy arrays for compiled code. `engine.inputs` converts any integers for a kernel to read, and `engine.indices`
node or arc numbers, for which 32 bits suffice. `engine.index_array(n)` makes n zeros for a kernel to overwrite with
such numbers; the kernels here count on those zeros, which `engine.working_arrays` lack. `engine.result` turns an
engine's array back into a numpy array.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.engine import Engine, KernelArray, kernel


class Adjacency(NamedTuple):
    """A graph for a kernel. The arcs out of node u have the slots from `offsets[u]` up to `offsets[u + 1]`."""

    offsets: KernelArray
    #: By slot, the node that the arc enters.
    heads: KernelArray


class Digraph:
    """A directed multigraph on the nodes from 0 up to `nodes`, in which arc i runs from `sources[i]` to `targets[i]`.

    The arcs out of node u have the slots from `offsets[u]` up to `offsets[u + 1]`, in the order of their numbers.
    Slot s holds the arc with the number `arc[s]`, which enters the node `head[s]`.
    """

    def __init__(self, nodes: int, sources: Array, targets: Array) -> None:
        arc_count = len(sources)
        self.nodes = nodes
        #: The work of one pass over the graph, from which an engine is chosen.
        self.size = nodes + arc_count
        engine = Engine.choose(_sort_by_source, self.size)
        offsets = engine.index_array(nodes + 2)  # The sort needs one spare entry.
        heads, arcs = engine.working_arrays(2, arc_count)
        engine.run(_sort_by_source, engine.inputs(sources), engine.inputs(targets), offsets, heads, arcs)
        self.offsets = engine.result(offsets)[: nodes + 1]
        self.head = engine.result(heads)
        self.arc = engine.result(arcs)

    def adjacency(self, engine: Engine) -> Adjacency:
        """Return the graph in the arrays that a kernel on this engine reads."""
        return Adjacency(engine.indices(self.offsets), engine.indices(self.head))

    def topological_order(self, tokens: Array) -> Array:
        """Return the nodes in an order in which every arc without tokens runs forward. `tokens` is by slot.

        Nodes on a circuit without tokens, and those that such arcs lead to from there, are left out.
        """
        if tokens.dtype == object:
            tokens = tokens != 0  # The counts may be too large for the kernel, which only compares them with 0.
        engine = Engine.choose(_kahn, self.size)
        in_degrees = engine.index_array(self.nodes)
        order = engine.index_array(self.nodes)
        ordered_count = engine.run(_kahn, self.adjacency(engine), engine.inputs(tokens), in_degrees, order)
        return engine.result(order)[:ordered_count]

    def components(self) -> Array:
        """Return the number of each node's strongly connected component. No arc leads to a higher number."""
        return strong_components(self.offsets, self.head)


def strong_components(offsets: Array, heads: Array) -> Array:
    """Return the number of each node's strongly connected component, for a graph given as in `Adjacency`.

    No arc leads to a component with a higher number.
    """
    nodes = len(offsets) - 1
    engine = Engine.choose(_tarjan, len(offsets) + len(heads))
    graph = Adjacency(engine.indices(offsets), engine.indices(heads))
    state = _TarjanState(
        component=engine.index_array(nodes),
        preorder=engine.index_array(nodes),
        lowlink=engine.index_array(nodes),
        next_slot=engine.index_array(nodes),
        path=engine.index_array(nodes),
        stack=engine.index_array(nodes),
    )
    engine.run(_tarjan, graph, state)
    return engine.result(state.component)


def on_circuits(nodes: int, sources: Array, targets: Array) -> tuple[Array, Array]:
    """Return each node's strongly connected component, and for each arc whether it lies on a circuit."""
    component = Digraph(nodes, sources, targets).components()
    return component, np.equal(component[sources], component[targets])


@kernel(step_microseconds=0.2, compile_seconds=0.15)
def _sort_by_source(
    sources: KernelArray, targets: KernelArray, offsets: KernelArray, heads: KernelArray, arcs: KernelArray
) -> None:
    """Fill the three arrays of a `Digraph` by a stable counting sort of the arcs by their sources.

    Node u's arcs are counted in `offsets[u + 2]`, so that the running sums put its first slot in `offsets[u + 1]`.
    That entry moves on with each arc that is placed, and so ends as the first slot of node u + 1.
    """
    for arc in range(len(sources)):
        offsets[sources[arc] + 2] += 1
    for node in range(2, len(offsets)):
        offsets[node] += offsets[node - 1]
    for arc in range(len(sources)):
        cursor = sources[arc] + 1
        slot = offsets[cursor]
        arcs[slot] = arc
        heads[slot] = targets[arc]
        offsets[cursor] = slot + 1


@kernel(step_microseconds=0.3, compile_seconds=0.2)
def _kahn(graph: Adjacency, tokens: KernelArray, in_degrees: KernelArray, order: KernelArray) -> int:
    """Put the nodes into `order` along the arcs without tokens, and return how many could be ordered.

    `in_degrees` counts each node's arcs without tokens from nodes that are not yet passed. The nodes in `order` from
    `passed` on are the queue of those whose arcs are still to be followed.
    """
    offsets, heads = graph
    for slot in range(len(heads)):
        in_degrees[heads[slot]] += tokens[slot] == 0  # Adding the truth value spares a branch that is hard to predict.
    passed = 0
    ordered = 0
    for start in range(len(in_degrees)):
        if in_degrees[start] != 0:
            continue
        order[ordered] = start
        ordered += 1
        while passed < ordered:
            node = order[passed]
            passed += 1
            for slot in range(offsets[node], offsets[node + 1]):
                head = heads[slot]
                is_empty = tokens[slot] == 0
                in_degrees[head] -= is_empty  # This too spares a branch.
                # Later nodes are left to the outer loop, so that the order stays near that of memory.
                if head < start and is_empty and in_degrees[head] == 0:
                    order[ordered] = head
                    ordered += 1
    return ordered


class _TarjanState(NamedTuple):
    """The working arrays of Tarjan's algorithm, which start as zeros. The first four are by node."""

    #: The result.
    component: KernelArray
    #: When the search first came to the node, counted from 1; 0 until then.
    preorder: KernelArray
    #: The least preorder number that the node is known to reach among the nodes on the stack.
    lowlink: KernelArray
    #: The arc that the search follows next from the node.
    next_slot: KernelArray
    #: The nodes from the root of the depth-first search to where it stands, in place of recursion.
    path: KernelArray
    #: The visited nodes that have no component yet.
    stack: KernelArray


@kernel(step_microseconds=0.8, compile_seconds=0.3)
def _tarjan(graph: Adjacency, state: _TarjanState) -> None:
    """Number the strongly connected components in the order in which a depth-first search completes them."""
    offsets, heads = graph
    component, preorder, lowlink, next_slot, path, stack = state
    nodes = len(component)
    # The lowlink of a node that has its component. It is above every preorder number, so it lowers no other.
    completed = nodes + 1
    visited = 0
    components = 0
    stack_size = 0
    for root in range(nodes):
        if preorder[root]:
            continue
        depth = 0
        path[0] = root
        while depth >= 0:
            node = path[depth]
            if not preorder[node]:
                visited += 1
                preorder[node] = visited
                lowlink[node] = visited
                next_slot[node] = offsets[node]
                stack[stack_size] = node
                stack_size += 1
            if next_slot[node] < offsets[node + 1]:
                head = heads[next_slot[node]]
                if preorder[head]:
                    lowlink[node] = min(lowlink[node], lowlink[head])
                    next_slot[node] += 1
                else:  # Descend. The same arc is looked at again on the way back, to take over the lowlink.
                    depth += 1
                    path[depth] = head
                continue
            depth -= 1
            if lowlink[node] == preorder[node]:  # The node and all above it on the stack form a component.
                while lowlink[node] != completed:
                    stack_size -= 1
                    member = stack[stack_size]
                    component[member] = components
                    lowlink[member] = completed
                components += 1

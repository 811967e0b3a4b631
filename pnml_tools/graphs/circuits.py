"""Lists the elementary circuits of a multigraph, by Johnson's algorithm (1975).

A depth-first search lists the circuits through the lowest node that lies on one, and that node then leaves the graph.
A node from which the search found no way back stays blocked until a way may have opened, so that it takes only linear
time from one circuit to the next.

Unlike networkx's, this tells parallel arcs apart, scales to a million arcs, and gives an order that depends
on nothing but the input, which annotations need in order to be reproducible.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pnml_tools.graphs.digraph import Digraph, on_circuits
from pnml_tools.kernels.arrays import Array


def circuits(nodes: int, sources: Array, targets: Array) -> Iterator[list[int]]:
    """Yield each elementary circuit as the numbers of its arcs, in order from its lowest node."""
    arcs = np.arange(len(sources))
    while True:
        _, is_on_circuit = on_circuits(nodes, sources[arcs], targets[arcs])
        arcs = arcs[is_on_circuit]
        if not len(arcs):
            return
        start = int(sources[arcs].min())
        digraph = Digraph(nodes, sources[arcs], targets[arcs])
        for slots in _circuits_through(start, digraph):
            yield arcs[digraph.arc[slots]].tolist()
        arcs = arcs[sources[arcs] != start]


def _circuits_through(start: int, digraph: Digraph) -> Iterator[list[int]]:
    """Yield each elementary circuit through one node, as the slots of its arcs in the digraph."""
    # An arc's slot is its position among the arcs sorted by their tails. A node's slots begin at its offset.
    offsets = digraph.offsets.tolist()
    heads = digraph.head.tolist()
    # Three parallel stacks: the nodes of the path, the arc last tried from each, and whether any led to a circuit.
    path = [start]
    slots = [offsets[start] - 1]
    has_circuit = [False]
    blocked = {start}
    # By node, the nodes that stay blocked for as long as it is (Johnson's lists B).
    blocked_by: defaultdict[int, set[int]] = defaultdict(set)
    while path:
        node = path[-1]
        slots[-1] += 1
        if slots[-1] < offsets[node + 1]:
            head = heads[slots[-1]]
            if head == start:
                has_circuit[-1] = True
                yield list(slots)
            elif head not in blocked:
                blocked.add(head)
                path.append(head)
                slots.append(offsets[head] - 1)
                has_circuit.append(False)
            continue

        # All arcs of the node have been tried, so the search backs up.
        path.pop()
        slots.pop()
        led_to_circuit = has_circuit.pop()
        if not led_to_circuit:
            for head in heads[offsets[node] : offsets[node + 1]]:
                blocked_by[head].add(node)
        elif path:
            has_circuit[-1] = True
            _unblock(node, blocked, blocked_by)


def _unblock(node: int, blocked: set[int], blocked_by: dict[int, set[int]]) -> None:
    """Unblock a node, and with it every node that was blocked on its account."""
    pending = [node]
    while pending:
        freed = pending.pop()
        if freed in blocked:
            blocked.remove(freed)
            pending.extend(blocked_by.pop(freed, ()))

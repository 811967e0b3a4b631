"""Lists a multigraph's elementary circuits (Johnson, 1975): linear time from one circuit to the next.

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
    """Each circuit as its arcs, in order, from its lowest node."""
    arcs = np.arange(len(sources))
    while True:
        arcs = arcs[on_circuits(nodes, sources[arcs], targets[arcs])[1]]
        if not len(arcs):
            return
        start = int(sources[arcs].min())
        digraph = Digraph(nodes, sources[arcs], targets[arcs])
        for slots in _through(start, digraph.first.tolist(), digraph.head.tolist()):
            yield arcs[digraph.arc[slots]].tolist()
        arcs = arcs[sources[arcs] != start]


def _through(start: int, first: list[int], head: list[int]) -> Iterator[list[int]]:
    path, slots, closed = [start], [first[start] - 1], [False]
    blocked = {start}
    waiting: defaultdict[int, set[int]] = defaultdict(set)
    while path:
        u = path[-1]
        slots[-1] += 1
        if slots[-1] < first[u + 1]:
            v = head[slots[-1]]
            if v == start:
                closed[-1] = True
                yield list(slots)
            elif v not in blocked:
                blocked.add(v)
                path.append(v)
                slots.append(first[v] - 1)
                closed.append(False)
            continue
        path.pop()
        slots.pop()
        if not closed.pop():
            for v in head[first[u] : first[u + 1]]:
                waiting[v].add(u)
        elif path:
            closed[-1] = True
            freed = [u]
            while freed:
                v = freed.pop()
                if v in blocked:
                    blocked.remove(v)
                    freed.extend(waiting.pop(v, ()))

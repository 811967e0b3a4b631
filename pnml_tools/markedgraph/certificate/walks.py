"""The graph of the certificate checker, and the walks on it. They share no code with the solver, on purpose."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

#: A time in the checker's unit. That is chosen so that nearly all are whole, since fractions are ten times as slow.
Time: TypeAlias = int | Fraction
#: Why one firing waits for another: a kind ("place", "capacity", "servers", "order" or "window") and a node's id.
Origin: TypeAlias = tuple[str, str]

_NO_COMPONENT = -1


@dataclass(slots=True, eq=False)
class Precedence:
    """An arc between two firings: `target` waits until `time` after the `source` of `tokens` iterations ago."""

    source: int
    target: int
    time: Time
    tokens: int
    origin: Origin


def arcs_by_source(arcs: Iterable[Precedence]) -> defaultdict[int, list[Precedence]]:
    """Return the arcs that leave each firing."""
    leaving: defaultdict[int, list[Precedence]] = defaultdict(list)
    for arc in arcs:
        leaving[arc.source].append(arc)
    return leaving


def successor_lists(node_count: int, arcs: Iterable[Precedence]) -> list[list[int]]:
    """Return for each firing the targets of the arcs that leave it."""
    successors: list[list[int]] = [[] for _ in range(node_count)]
    for arc in arcs:
        successors[arc.source].append(arc.target)
    return successors


def reached_nodes(starts: Iterable[int], successors: Sequence[Sequence[int]]) -> list[bool]:
    """Return for each firing whether it is among the starts, or a path leads to it from one of them."""
    is_reached = [False] * len(successors)
    stack = list(starts)
    while stack:
        node = stack.pop()
        if not is_reached[node]:
            is_reached[node] = True
            stack += successors[node]
    return is_reached


def strong_components(node_count: int, arcs: Sequence[Precedence]) -> list[int]:
    """Return the number of each node's strongly connected component. No arc leads to a lower number.

    This is Kosaraju's algorithm: search backward from each node, in the reverse of a depth-first postorder.
    """
    successors: list[list[int]] = [[] for _ in range(node_count)]
    predecessors: list[list[int]] = [[] for _ in range(node_count)]
    for arc in arcs:
        successors[arc.source].append(arc.target)
        predecessors[arc.target].append(arc.source)
    components = [_NO_COMPONENT] * node_count
    for number, root in enumerate(reversed(_postorder(successors))):
        stack = [root]
        while stack:
            node = stack.pop()
            if components[node] == _NO_COMPONENT:
                components[node] = number
                stack += predecessors[node]
    return components


def _postorder(successors: list[list[int]]) -> list[int]:
    """Return the nodes in the order in which a depth-first search finishes them. It empties the lists."""
    finished = []
    is_visited = [False] * len(successors)
    for root in range(len(successors)):
        if is_visited[root]:
            continue
        is_visited[root] = True
        path = [root]
        while path:
            untried = successors[path[-1]]
            if not untried:
                finished.append(path.pop())
                continue
            successor = untried.pop()
            if not is_visited[successor]:
                is_visited[successor] = True
                path.append(successor)
    return finished


def elementary_circuits(arcs: list[Precedence]) -> Iterator[list[Precedence]]:
    """Yield the elementary circuits of a graph in which every arc lies on a circuit."""
    leaving = {arc.source: arc for arc in arcs}
    has_branches = len(leaving) < len(arcs)
    if has_branches:
        yield from _circuits_by_networkx(arcs)
        return
    while leaving:  # Each firing has one successor, so the circuits are disjoint.
        _, arc = leaving.popitem()
        circuit = [arc]
        while circuit[-1].target in leaving:
            circuit.append(leaving.pop(circuit[-1].target))
        yield circuit


def _circuits_by_networkx(arcs: list[Precedence]) -> Iterator[list[Precedence]]:
    """Yield the elementary circuits of any graph."""
    import networkx

    graph = networkx.DiGraph()
    for arc in arcs:  # An arc is a node of its own, so that parallel ones stay apart.
        graph.add_edge(arc.source, arc)
        graph.add_edge(arc, arc.target)
    for cycle in networkx.simple_cycles(graph):
        yield [node for node in cycle if isinstance(node, Precedence)]


def token_divisors(arcs: list[Precedence], components: list[int]) -> dict[int, int]:
    """Return the greatest common divisor of the tokens of the circuits in each strongly connected component.

    Every arc must lie within a component. A search tree gives each firing a depth in tokens, and the divisor is that
    of the amounts by which the arcs disagree with those depths.
    """
    leaving = arcs_by_source(arcs)
    depths: dict[int, int] = {}
    divisors: defaultdict[int, int] = defaultdict(int)
    for root in leaving:
        if root in depths:
            continue
        depths[root] = 0
        component = components[root]
        queue = [root]
        for node in queue:  # The queue grows while it is read.
            for arc in leaving[node]:
                depth = depths[node] + arc.tokens
                if arc.target not in depths:
                    depths[arc.target] = depth
                    queue.append(arc.target)
                divisors[component] = math.gcd(divisors[component], depth - depths[arc.target])
    return divisors

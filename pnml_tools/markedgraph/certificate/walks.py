"""The graph walks of the certificate checker, which shares no code with the solver."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

#: A time in the checker's unit. That is chosen so that nearly all are whole, since fractions are ten times as slow.
Time: TypeAlias = int | Fraction


@dataclass(slots=True, eq=False)
class Link:
    """Firing `target` waits `time` after firing `source` of `tokens` iterations ago, on account of `origin`."""

    source: int
    target: int
    time: Time
    tokens: int
    origin: tuple[str, str]


def reached_nodes(starts: Iterable[int], links: Iterable[Link]) -> set[int]:
    after: defaultdict[int, list[int]] = defaultdict(list)
    for link in links:
        after[link.source].append(link.target)
    seen = set(starts)
    waiting = list(seen)
    while waiting:
        for node in after[waiting.pop()]:
            if node not in seen:
                seen.add(node)
                waiting.append(node)
    return seen


def strong_components(size: int, links: Sequence[Link]) -> list[int]:
    """Kosaraju's two passes: each node's strongly connected component. No link leads to a lower number."""
    after: list[list[int]] = [[] for _ in range(size)]
    before: list[list[int]] = [[] for _ in range(size)]
    for link in links:
        after[link.source].append(link.target)
        before[link.target].append(link.source)
    finished, seen = [], [False] * size
    for root in range(size):
        path = [] if seen[root] else [root]
        seen[root] = True
        while path:
            if not after[path[-1]]:
                finished.append(path.pop())
            elif not seen[node := after[path[-1]].pop()]:
                seen[node] = True
                path.append(node)
    component = [-1] * size
    for number, root in enumerate(reversed(finished)):
        waiting = [root]
        while waiting:
            if component[node := waiting.pop()] < 0:
                component[node] = number
                waiting += before[node]
    return component


def elementary_circuits(links: list[Link]) -> Iterator[list[Link]]:
    """The elementary circuits of links that each lie on one."""
    leaving = {link.source: link for link in links}
    if len(leaving) < len(links):
        import networkx

        # A link is a node of its own, so that parallel ones stay apart.
        graph = networkx.DiGraph(edge for link in links for edge in ((link.source, link), (link, link.target)))
        yield from ([node for node in cycle if isinstance(node, Link)] for cycle in networkx.simple_cycles(graph))
        return
    while leaving:  # No firing has a choice, so the circuits do not touch.
        circuit = [leaving.popitem()[1]]
        while circuit[-1].target in leaving:
            circuit.append(leaving.pop(circuit[-1].target))
        yield circuit


def token_divisors(links: list[Link], circle: list[int]) -> dict[int, int]:
    """For each strong component of the links, numbered by `circle`, the gcd of the tokens of its circuits."""
    leaving: defaultdict[int, list[Link]] = defaultdict(list)
    for link in links:
        leaving[link.source].append(link)
    depth: dict[int, int] = {}
    divisors: defaultdict[int, int] = defaultdict(int)
    for root in leaving:
        waiting = [] if root in depth else [root]
        depth.setdefault(root, 0)
        for u in waiting:
            for link in leaving[u]:
                if link.target not in depth:
                    waiting.append(link.target)
                reach = depth[u] + link.tokens
                divisors[circle[u]] = math.gcd(divisors[circle[u]], reach - depth.setdefault(link.target, reach))
    return divisors

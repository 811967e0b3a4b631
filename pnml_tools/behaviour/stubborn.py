"""Stubborn sets (Valmari, 1988): in each marking, some of the enabled transitions, which still lead to every deadlock.

The set is closed under a dependency graph, so the first component of that graph with an enabled transition is one.
Its nodes are the transitions and, for each place p, "those that need p", "that take from p" and "that give to p".
"""

import numpy as np

from pnml_tools.behaviour.firing import Rules
from pnml_tools.kernels.arrays import Array, flat_lists
from pnml_tools.kernels.engine import KernelArray, subroutine


def dependencies(net: Rules) -> Array:
    """For a plain net, that graph where all transitions are enabled: each node's first slot, then the slots."""
    count, places = len(net.rules), len(net.initial)
    needing, taking, giving = (count + kind * places for kind in range(3))
    edges: list[list[int]] = [[] for _ in range(count + 3 * places)]
    for t, rule in enumerate(net.rules):
        for p in rule.needs:
            edges[t].append(p + (needing if rule.changes.get(p, 0) < 0 else taking))
            edges[needing + p].append(t)
        for p, change in rule.changes.items():
            edges[p + (taking if change < 0 else giving)].append(t)
    return flat_lists(edges)


def scratch_for(net: Rules) -> Array:
    return np.zeros(1 + 7 * (len(net.rules) + 3 * len(net.initial)), dtype=np.int64)


@subroutine
def _lacking_place(
    first: KernelArray, table: KernelArray, marking: KernelArray, graph: KernelArray, giving: int, t: int
) -> int:
    """The node of those that give to a place which disables t, the one with the fewest; -1 if t is enabled."""
    best = -1
    for i in range(first[4 * t], first[4 * t + 1], 2):
        node = giving + table[i]
        if marking[table[i]] < table[i + 1] and (
            best < 0 or graph[node + 1] - graph[node] < graph[best + 1] - graph[best]
        ):
            best = node
    return best


@subroutine
def keep_stubborn(
    first: KernelArray,
    table: KernelArray,
    marking: KernelArray,
    graph: KernelArray,
    scratch: KernelArray,
    enabled: KernelArray,
) -> int:
    """Replace `enabled`, whose first is an enabled transition, by those of a stubborn set. Returns their number."""
    nodes, count = (len(scratch) - 1) // 7, (len(first) - 1) // 4
    giving = count + 2 * len(marking)
    # Tarjan's algorithm. The clock in scratch[0] runs on from call to call, so nothing needs clearing.
    seen, low, slot, lacking, path, held, done = (
        1,
        1 + nodes,
        1 + 2 * nodes,
        1 + 3 * nodes,
        1 + 4 * nodes,
        1 + 5 * nodes,
        1 + 6 * nodes,
    )
    start, depth, holding = scratch[0], 0, 0
    scratch[path] = enabled[0]
    while True:
        u = scratch[path + depth]
        if scratch[seen + u] <= start:
            scratch[0] += 1
            scratch[seen + u] = scratch[low + u] = scratch[0]
            scratch[slot + u] = 0
            scratch[lacking + u] = _lacking_place(first, table, marking, graph, giving, u) if u < count else -1
            scratch[held + holding] = u
            holding += 1
        is_disabled = scratch[lacking + u] >= 0
        if scratch[slot + u] < (1 if is_disabled else graph[u + 1] - graph[u]):
            v = scratch[lacking + u] if is_disabled else graph[graph[u] + scratch[slot + u]]
            if scratch[seen + v] <= start:
                depth += 1
                scratch[path + depth] = v
                continue
            if scratch[done + v] <= start:
                scratch[low + u] = min(scratch[low + u], scratch[low + v])
            scratch[slot + u] += 1
            continue
        depth -= 1
        if scratch[low + u] == scratch[seen + u]:
            found, v = 0, -1
            while v != u:
                holding -= 1
                v = scratch[held + holding]
                scratch[done + v] = start + 1
                if v < count and scratch[lacking + v] < 0:
                    enabled[found] = v
                    found += 1
            if found:
                return found

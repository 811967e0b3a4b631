"""Stubborn sets (Valmari, 1988): in each marking, some of the enabled transitions, which still lead to every deadlock.

A stubborn set is closed under a dependency graph. An enabled transition depends on its conflicting transitions, and a
disabled one on the producers of one place that lacks tokens for it, its scapegoat. Tarjan's algorithm finishes a
strongly connected component only after all that it depends on, so the first one with an enabled transition is a
stubborn set. For each marking that takes time linear in the part of the graph that is visited.

So that the graph is no larger than the net, each place has three nodes beside the transitions: they stand for the
transitions that need its tokens, for its consumers, and for its producers.

For deadlocks the net must be plain: without inhibitor arcs, reset arcs or priorities.

Other stubborn sets preserve the reachability of a goal (Schmidt, 1999). They start from an up-set: transitions of which
one must fire before the goal holds. The closure adds what an enabled member can disable, and for a disabled member the
transitions of which one must fire before it is enabled. On any run to the goal, the first member that fires can then
fire first of all. These sets allow inhibitor arcs.

A `@subroutine` is plain Python over arrays, which numba can compile into a kernel: the loop of a search or a walk.
"""

from typing import NamedTuple

import numpy as np

from pnml_tools.behaviour.firing import ArcTable, Rules, inhibitor_arcs, input_arcs
from pnml_tools.kernels.arrays import Array, flat_lists
from pnml_tools.kernels.engine import KernelArray, subroutine

_NO_SCAPEGOAT = -1
#: Tarjan's algorithm keeps these numbers for each node: when it was visited, by the count of `visits`; its low link;
#: how many of its successors are dealt with; the node of its scapegoat's producers; and a flag that its component is
#: finished. The flag is set if it exceeds the count at which this marking's search began, so it clears itself.
_VISITED, _LOW_LINK, _SUCCESSORS_DONE, _SCAPEGOAT, _FINISHED, _NODE_FIELDS = range(6)


class StubbornSearch(NamedTuple):
    """The dependency graph of a net, and the working memory of Tarjan's algorithm on it."""

    #: Each node's successors; for a transition, those that it has if it is enabled. As `flat_lists` lays them out, the
    #: offsets come first and the lists follow in the same array: node v has `graph[graph[v]:graph[v + 1]]`.
    graph: KernelArray
    transition_count: int
    #: The producers of place p are the node `first_producers + p`.
    first_producers: int
    #: A row of `_NODE_FIELDS` numbers for each node.
    nodes: KernelArray
    #: The path of the depth-first search, and the visited nodes whose component is not finished.
    path: KernelArray
    stack: KernelArray
    #: Its one entry counts the visits. It runs on from marking to marking, so that nothing needs clearing.
    visits: KernelArray


def stubborn_search(net: Rules) -> StubbornSearch:
    """Return the search for the stubborn sets of a plain net."""
    first_needing = len(net.rules)
    first_consumers = first_needing + len(net.initial)
    first_producers = first_consumers + len(net.initial)
    node_count = first_producers + len(net.initial)
    successors: list[list[int]] = [[] for _ in range(node_count)]
    for t, rule in enumerate(net.rules):
        for p in rule.pre:
            # A consumer can disable all that need the place. One that only reads it can be disabled by the consumers.
            is_consumer = rule.effect.get(p, 0) < 0
            first_conflicting = first_needing if is_consumer else first_consumers
            successors[t].append(first_conflicting + p)
            successors[first_needing + p].append(t)
        for p, change in rule.effect.items():
            first_changing = first_consumers if change < 0 else first_producers
            successors[first_changing + p].append(t)
    return _search_on(flat_lists(successors), node_count, len(net.rules), first_producers)


def no_stubborn_search() -> StubbornSearch:
    """Return a search with an empty graph, which tells a kernel to fire all enabled transitions."""
    return _search_on(np.zeros(0, dtype=np.int64), node_count=0, transition_count=0, first_producers=0)


def _search_on(graph: Array, node_count: int, transition_count: int, first_producers: int) -> StubbornSearch:
    """Return a search on a dependency graph, with zeroed working memory for so many nodes."""
    return StubbornSearch(
        graph,
        transition_count,
        first_producers,
        nodes=np.zeros(_NODE_FIELDS * node_count, dtype=np.int64),
        path=np.zeros(node_count, dtype=np.int64),
        stack=np.zeros(node_count, dtype=np.int64),
        visits=np.zeros(1, dtype=np.int64),
    )


@subroutine
def _scapegoat(arcs: ArcTable, marking: KernelArray, graph: KernelArray, first_producers: int, t: int) -> int:
    """Return the producers' node of the disabling place with the fewest producers; `_NO_SCAPEGOAT` if t is enabled."""
    best = _NO_SCAPEGOAT
    fewest = 0
    for arc in input_arcs(arcs, t):
        p = arcs.places[arc]
        if marking[p] < arcs.tokens[arc]:
            node = first_producers + p
            producers = graph[node + 1] - graph[node]
            if best == _NO_SCAPEGOAT or producers < fewest:
                best = node
                fewest = producers
    return best


@subroutine
def keep_stubborn(search: StubbornSearch, arcs: ArcTable, marking: KernelArray, enabled: KernelArray) -> int:
    """Overwrite `enabled` with the enabled transitions of a stubborn set, and return their number.

    The search starts from `enabled[0]`, which must be an enabled transition.
    """
    graph, transition_count, first_producers, nodes, path, stack, visits = search
    before = visits[0]  # Visit times and flags up to this count are left from earlier markings.
    depth = 0
    stack_size = 0
    path[0] = enabled[0]
    # This returns at the first finished component with an enabled transition. At the latest that is the component of
    # `enabled[0]`, which is finished when the search goes back from its start.
    while True:
        node = path[depth]
        row = _NODE_FIELDS * node
        if nodes[row + _VISITED] <= before:
            visits[0] += 1
            nodes[row + _VISITED] = visits[0]
            nodes[row + _LOW_LINK] = visits[0]
            nodes[row + _SUCCESSORS_DONE] = 0
            nodes[row + _SCAPEGOAT] = _NO_SCAPEGOAT
            if node < transition_count:
                nodes[row + _SCAPEGOAT] = _scapegoat(arcs, marking, graph, first_producers, node)
            stack[stack_size] = node
            stack_size += 1

        # Go on to the next successor. A disabled transition has just one, its scapegoat's producers.
        scapegoat = nodes[row + _SCAPEGOAT]
        is_disabled = scapegoat != _NO_SCAPEGOAT
        successor_count = 1 if is_disabled else graph[node + 1] - graph[node]
        done = nodes[row + _SUCCESSORS_DONE]
        if done < successor_count:
            successor = scapegoat if is_disabled else graph[graph[node] + done]
            successor_row = _NODE_FIELDS * successor
            if nodes[successor_row + _VISITED] <= before:
                depth += 1
                path[depth] = successor
                continue
            if nodes[successor_row + _FINISHED] <= before:  # It is still on the stack.
                nodes[row + _LOW_LINK] = min(nodes[row + _LOW_LINK], nodes[successor_row + _LOW_LINK])
            nodes[row + _SUCCESSORS_DONE] += 1
            continue

        # Go back. If the node is the root of a component, take that off the stack.
        depth -= 1
        if nodes[row + _LOW_LINK] == nodes[row + _VISITED]:
            count = 0
            member = -1
            while member != node:
                stack_size -= 1
                member = stack[stack_size]
                member_row = _NODE_FIELDS * member
                nodes[member_row + _FINISHED] = before + 1  # This sets the flag.
                if member < transition_count and nodes[member_row + _SCAPEGOAT] == _NO_SCAPEGOAT:
                    enabled[count] = member
                    count += 1
            if count:
                return count


class StubbornClosure(NamedTuple):
    """The dependency graph for stubborn sets that preserve a goal, and the set that is being built."""

    #: As in `StubbornSearch`. It is empty for a net that allows no such reduction.
    graph: KernelArray
    transition_count: int
    #: The producers of place p are the node `first_producers + p`, and its consumers `first_consumers + p`.
    first_producers: int
    first_consumers: int
    #: The set's nodes, in the order in which they joined it; and by node, whether it is among them.
    members: KernelArray
    is_member: KernelArray


def stubborn_closure(net: Rules) -> StubbornClosure:
    """Return the dependency graph for the goals of a net. With reset arcs or priorities it is empty."""
    first_producers = len(net.rules)
    first_consumers = first_producers + len(net.initial)
    first_needing = first_consumers + len(net.initial)
    first_inhibited = first_needing + len(net.initial)
    node_count = first_inhibited + len(net.initial)
    successors: list[list[int]] = [[] for _ in range(node_count)]
    for t, rule in enumerate(net.rules):
        for p in rule.pre:
            successors[first_needing + p].append(t)
        for p in rule.inhibitors:
            successors[first_inhibited + p].append(t)
        for p, change in rule.effect.items():
            first_changing = first_consumers if change < 0 else first_producers
            first_disabled = first_needing if change < 0 else first_inhibited
            successors[first_changing + p].append(t)
            successors[t].append(first_disabled + p)
    allows_reduction = not (net.has_resets or net.has_priorities)
    return StubbornClosure(
        graph=flat_lists(successors) if allows_reduction else np.zeros(0, dtype=np.int64),
        transition_count=len(net.rules),
        first_producers=first_producers,
        first_consumers=first_consumers,
        members=np.zeros(node_count, dtype=np.int64),
        is_member=np.zeros(node_count, dtype=np.int64),
    )


@subroutine
def add_member(closure: StubbornClosure, size: int, node: int) -> int:
    """Add a node to a set of `size` members, unless it is one of them, and return the new size."""
    if closure.is_member[node]:
        return size
    closure.is_member[node] = 1
    closure.members[size] = node
    return size + 1


@subroutine
def _cost_of_adding(closure: StubbornClosure, node: int) -> int:
    """Return how many transitions a place's node would bring into the set at most."""
    if closure.is_member[node]:
        return 0
    count: int = closure.graph[node + 1] - closure.graph[node]
    return count


@subroutine
def _cheapest_scapegoat(closure: StubbornClosure, arcs: ArcTable, marking: KernelArray, t: int) -> int:
    """Return the node of those that can lift one of the obstacles to a transition; `_NO_SCAPEGOAT` if it is enabled."""
    best = _NO_SCAPEGOAT
    for arc in input_arcs(arcs, t):
        node = closure.first_producers + arcs.places[arc]
        lacks_tokens = marking[arcs.places[arc]] < arcs.tokens[arc]
        if lacks_tokens and (best == _NO_SCAPEGOAT or _cost_of_adding(closure, node) < _cost_of_adding(closure, best)):
            best = node
    for arc in inhibitor_arcs(arcs, t):
        inhibits = marking[arcs.places[arc]] >= arcs.tokens[arc]
        if inhibits and best == _NO_SCAPEGOAT:
            best = closure.first_consumers + arcs.places[arc]
    return best


@subroutine
def close_up_set(
    closure: StubbornClosure, arcs: ArcTable, marking: KernelArray, size: int, enabled: KernelArray
) -> int:
    """Close an up-set of `size` members, fill `enabled` with the enabled transitions in it, and return their number.

    The set is left empty, for the next marking.
    """
    graph, transition_count, _, _, members, is_member = closure
    count = 0
    done = 0
    while done < size:
        node = members[done]
        done += 1
        if node < transition_count:
            scapegoat = _cheapest_scapegoat(closure, arcs, marking, node)
            if scapegoat != _NO_SCAPEGOAT:
                size = add_member(closure, size, scapegoat)
                continue
            enabled[count] = node
            count += 1
        for position in range(graph[node], graph[node + 1]):
            size = add_member(closure, size, graph[position])
    for i in range(size):
        is_member[members[i]] = 0
    return count

"""The goals of searches in flat arrays, and what kernels compute from them in a marking.

A goal is a condition that some reachable marking may satisfy. The distance of an inequality is by how much the marking
misses it; that of a conjunction is the sum of its parts' distances, and that of a disjunction the least (Jensen,
Nielsen, Oestergaard and Srba, 2016). A goal holds where its distance is 0. Each pass is linear in the goal's size.

A `@subroutine` is plain Python over arrays, which numba can compile into the kernel of a search.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pnml_tools.behaviour.firing import Rules
from pnml_tools.behaviour.queries.conditions import AllOf, AnyOf, AtMost, Condition
from pnml_tools.behaviour.stubborn import StubbornClosure, add_member
from pnml_tools.kernels.arrays import flat_lists
from pnml_tools.kernels.engine import KernelArray, subroutine

#: The kinds of nodes.
INEQUALITY, CONJUNCTION, DISJUNCTION = range(3)
#: No distance is greater.
FARTHEST = 2**30


class GoalTable(NamedTuple):
    """Some goals as numbered nodes, each of which comes after its parts."""

    #: Goal g has the nodes from `first_nodes[g]` up to `first_nodes[g + 1]`. The last of them is the whole goal.
    first_nodes: KernelArray
    kinds: KernelArray
    #: As `flat_lists`, each node's operands: the places of an inequality, or else the nodes of its parts.
    operands: KernelArray
    #: The weight of each place in `operands`, at the same position; and by node, the right side of its inequality.
    weights: KernelArray
    limits: KernelArray
    #: As `flat_lists`, the transitions that can lower the left side of each node's inequality.
    lowering: KernelArray
    #: Working memory, by node: its distance; the size of its up-set; and whether it is part of the goal's up-set.
    distances: KernelArray
    up_set_sizes: KernelArray
    is_chosen: KernelArray


def goal_table(net: Rules, goals: Sequence[Condition]) -> GoalTable:
    """Return the table of some goals."""
    first_nodes = [0]
    nodes: list[Condition] = []
    operands: list[list[int]] = []
    for goal in goals:
        numbers: dict[Condition, int] = {}
        _number_nodes(goal, numbers, first=len(nodes))
        for node in numbers:
            nodes.append(node)
            if isinstance(node, AtMost):
                operands.append([term.place for term in node.terms])
            else:
                operands.append([numbers[part] for part in node.parts])
        first_nodes.append(len(nodes))

    kinds = {AtMost: INEQUALITY, AllOf: CONJUNCTION, AnyOf: DISJUNCTION}
    changes = _Changes(net)
    return GoalTable(
        first_nodes=np.array(first_nodes, dtype=np.int64),
        kinds=np.array([kinds[type(node)] for node in nodes], dtype=np.int64),
        operands=flat_lists(operands),
        weights=flat_lists([_weights(node) for node in nodes]),
        limits=np.array([node.most if isinstance(node, AtMost) else 0 for node in nodes], dtype=np.int64),
        lowering=flat_lists([changes.lowering(node) if isinstance(node, AtMost) else [] for node in nodes]),
        distances=np.zeros(len(nodes), dtype=np.int64),
        up_set_sizes=np.zeros(len(nodes), dtype=np.int64),
        is_chosen=np.zeros(len(nodes), dtype=np.int64),
    )


def _number_nodes(condition: Condition, numbers: dict[Condition, int], first: int) -> None:
    """Give a condition's parts, and then the condition, the next numbers from `first` on. Equal ones share a number."""
    if condition in numbers:
        return
    if not isinstance(condition, AtMost):
        for part in condition.parts:
            _number_nodes(part, numbers, first)
    numbers[condition] = first + len(numbers)


def _weights(node: Condition) -> list[int]:
    """Return a weight for each of a node's operands. Only those of an inequality are read."""
    if isinstance(node, AtMost):
        return [term.weight for term in node.terms]
    return [0] * len(node.parts)


class _Changes:
    """The transitions that change each place."""

    def __init__(self, net: Rules) -> None:
        self._effects: dict[int, dict[int, int]] = defaultdict(dict)
        self._resetting: dict[int, list[int]] = defaultdict(list)
        for t, rule in enumerate(net.rules):
            for p, change in rule.effect.items():
                self._effects[p][t] = change
            for p in rule.resets:
                self._resetting[p].append(t)

    def lowering(self, inequality: AtMost) -> list[int]:
        """Return the transitions that can lower an inequality's sum. One that resets any of its places may."""
        gains = Counter[int]()
        resetting = set()
        for place, weight in inequality.terms:
            resetting.update(self._resetting[place])
            for t, change in self._effects[place].items():
                gains[t] += weight * change
        return sorted(resetting.union(t for t, gain in gains.items() if gain < 0))


@subroutine
def excess_of(table: GoalTable, node: int, marking: KernelArray) -> int:
    """Return by how much a marking misses the inequality of a node; 0 if it satisfies it."""
    total: int = -table.limits[node]
    for position in range(table.operands[node], table.operands[node + 1]):
        total += table.weights[position] * marking[table.operands[position]]
    return min(max(total, 0), FARTHEST - 1)


@subroutine
def combined(table: GoalTable, node: int) -> int:
    """Return the distance of a conjunction or disjunction from those of its parts. No sum makes it `FARTHEST`."""
    operands = table.operands
    least = FARTHEST
    greatest = 0
    total = 0
    for position in range(operands[node], operands[node + 1]):
        distance = table.distances[operands[position]]
        least = min(least, distance)
        greatest = max(greatest, distance)
        total += distance
    if table.kinds[node] == DISJUNCTION:
        return least
    return max(greatest, min(total, FARTHEST - 1))


@subroutine
def distance_to(table: GoalTable, goal: int, marking: KernelArray) -> int:
    """Return a marking's distance to a goal, and leave those of the goal's nodes in the table."""
    distance = 0
    for node in range(table.first_nodes[goal], table.first_nodes[goal + 1]):
        is_inequality = table.kinds[node] == INEQUALITY
        distance = excess_of(table, node, marking) if is_inequality else combined(table, node)
        table.distances[node] = distance
    return distance


@subroutine
def _cheapest_false_part(table: GoalTable, node: int) -> int:
    """Return the part of a false conjunction that is false too, and has the smallest up-set."""
    best = -1
    for position in range(table.operands[node], table.operands[node + 1]):
        part = table.operands[position]
        if table.distances[part] and (best < 0 or table.up_set_sizes[part] < table.up_set_sizes[best]):
            best = part
    return best


@subroutine
def add_up_set(table: GoalTable, goal: int, closure: StubbornClosure) -> int:
    """Put transitions into the empty closure of which one must fire before the goal holds, and return their number.

    The table must hold the distances of a marking in which the goal is false. A disjunction needs the up-sets of all
    its parts, and a conjunction that of one false part.
    """
    first_nodes, kinds, operands, _, _, lowering, distances, up_set_sizes, is_chosen = table
    first = first_nodes[goal]
    root = first_nodes[goal + 1] - 1
    for node in range(first, root + 1):
        is_chosen[node] = node == root
        up_set_sizes[node] = lowering[node + 1] - lowering[node]
        if kinds[node] == CONJUNCTION and distances[node]:
            up_set_sizes[node] = up_set_sizes[_cheapest_false_part(table, node)]
        elif kinds[node] == DISJUNCTION:
            for position in range(operands[node], operands[node + 1]):
                up_set_sizes[node] += up_set_sizes[operands[position]]

    size = 0
    for node in range(root, first - 1, -1):
        if not is_chosen[node]:
            continue
        for position in range(lowering[node], lowering[node + 1]):
            size = add_member(closure, size, lowering[position])
        if kinds[node] == CONJUNCTION:
            is_chosen[_cheapest_false_part(table, node)] = 1
        elif kinds[node] == DISJUNCTION:
            for position in range(operands[node], operands[node + 1]):
                is_chosen[operands[position]] = 1
    return size

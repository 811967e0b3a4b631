"""The additive heuristic (Bonet and Geffner, 2001): how far a goal is if no firing ever used up a token.

In that relaxed net a place is supplied, with any number of tokens, once a transition that raises its count can fire. A
transition costs one firing more than all the places together that lack tokens for it, and an inequality costs what its
cheapest lowering transition does. Costs are passed on breadth first, so they need not be the least, and a marking takes
time linear in the net. Inhibitor arcs and priorities are left out.

The relaxed net can do all that the net can. So a goal that it does not reach from a marking is unreachable from there.

A `@subroutine` is plain Python over arrays, which numba can compile into the kernel of a search.
"""

from typing import NamedTuple

import numpy as np

from pnml_tools.behaviour.firing import Rules
from pnml_tools.behaviour.queries.goal_table import FARTHEST, INEQUALITY, GoalTable, combined, excess_of
from pnml_tools.kernels.arrays import flat_lists
from pnml_tools.kernels.engine import KernelArray, subroutine

#: The most that a transition can cost, so that sums of costs stay small.
_MOST_COST = 2**20
#: What each token costs by which an inequality is missed.
_FIRINGS_PER_TOKEN = 8


class RelaxedNet(NamedTuple):
    """A net's arcs as the heuristic follows them, and its working memory."""

    #: As `flat_lists`, the transitions that need each place; and at the same positions, how many tokens they need.
    needing: KernelArray
    needed_tokens: KernelArray
    #: As `flat_lists`, the places whose count each transition can raise.
    raised: KernelArray
    #: By transition, its cost so far, and how many of its input places lack tokens and are not yet supplied.
    costs: KernelArray
    missing: KernelArray
    #: The transitions that can fire, in the order in which that became known; and by place, whether it is supplied.
    queue: KernelArray
    is_supplied: KernelArray


def relaxed_net(net: Rules) -> RelaxedNet:
    """Return the relaxation of a net."""
    needing: list[list[int]] = [[] for _ in net.initial]
    needed_tokens: list[list[int]] = [[] for _ in net.initial]
    raised = []
    for t, rule in enumerate(net.rules):
        for p, weight in rule.pre.items():
            needing[p].append(t)
            needed_tokens[p].append(weight)
        raised.append([p for p, tokens in (rule.effect | rule.resets).items() if tokens > 0])
    return RelaxedNet(
        needing=flat_lists(needing),
        needed_tokens=flat_lists(needed_tokens),
        raised=flat_lists(raised),
        costs=np.zeros(len(net.rules), dtype=np.int64),
        missing=np.zeros(len(net.rules), dtype=np.int64),
        queue=np.zeros(len(net.rules), dtype=np.int64),
        is_supplied=np.zeros(len(net.initial), dtype=np.int64),
    )


@subroutine
def _find_costs(relaxed: RelaxedNet, marking: KernelArray) -> None:
    """Fill in the costs of the transitions. One that can never fire is left with some places `missing`."""
    needing, needed_tokens, raised, costs, missing, queue, is_supplied = relaxed
    for t in range(len(costs)):
        costs[t] = 1
        missing[t] = 0
    for p in range(len(marking)):
        is_supplied[p] = 0
        for position in range(needing[p], needing[p + 1]):
            missing[needing[position]] += marking[p] < needed_tokens[position]
    queued = 0
    for t in range(len(costs)):
        if not missing[t]:
            queue[queued] = t
            queued += 1

    done = 0
    while done < queued:
        supplier = queue[done]
        done += 1
        for output in range(raised[supplier], raised[supplier + 1]):
            p = raised[output]
            if is_supplied[p]:
                continue
            is_supplied[p] = 1
            for position in range(needing[p], needing[p + 1]):
                if marking[p] >= needed_tokens[position]:
                    continue
                t = needing[position]
                costs[t] = min(costs[t] + costs[supplier], _MOST_COST)
                missing[t] -= 1
                if not missing[t]:
                    queue[queued] = t
                    queued += 1


@subroutine
def _estimate_of_inequality(relaxed: RelaxedNet, table: GoalTable, node: int, marking: KernelArray) -> int:
    """Return the estimate for one inequality of a goal, from the costs of the transitions."""
    excess = excess_of(table, node, marking)
    if excess == 0:
        return 0
    least_cost = FARTHEST
    for position in range(table.lowering[node], table.lowering[node + 1]):
        t = table.lowering[position]
        if not relaxed.missing[t]:
            least_cost = min(least_cost, relaxed.costs[t])
    if least_cost == FARTHEST:
        return FARTHEST
    return min(least_cost + _FIRINGS_PER_TOKEN * excess, FARTHEST - 1)


@subroutine
def estimate(relaxed: RelaxedNet, table: GoalTable, marking: KernelArray) -> int:
    """Return an estimate of the firings to the table's only goal: 0 if it holds, and `FARTHEST` if it never can."""
    _find_costs(relaxed, marking)
    distance = 0
    for node in range(len(table.kinds)):
        if table.kinds[node] == INEQUALITY:
            distance = _estimate_of_inequality(relaxed, table, node, marking)
        else:
            distance = combined(table, node)
        table.distances[node] = distance
    return distance

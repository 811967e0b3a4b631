"""Where to add tokens in a net with arc weights: a best-first search over storage distributions.

Source: Stuijk, Geilen and Basten, 2008. With weights, a token changes the arcs of the net's expansion, so the integer
program of `token_program` does not apply. But a plan's critical circuit shows that no plan is faster unless it has more
on that circuit. So each plan that is solved rules out many, and the cheapest that is not ruled out is tried next.

Of a plan that fails, as many places as can be are first made unlimited, and the others raised, which rules out far more
at once. Each trial expands the net and runs Howard's algorithm, and their number is exponential at worst.

The expansion is the equivalent graph without weights. It has a node for each firing of an iteration, that is, of the
fewest firings that restore the marking. A candidate is a place that may get more tokens, a plan says how many each
gets, and a ratio is a cycle time in the graph's scaled time; see `plans`.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from pnml_tools.kernels.deadline import Deadline
from pnml_tools.markedgraph.expansion import expand
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.maxplus.howard import slowest_circuit
from pnml_tools.sizing.plans import BISECTIONS, Candidate, Goal, Plan, cost_of, most_added, plan_of

#: The units that each candidate gets.
_Added: TypeAlias = tuple[int, ...]
#: The same, with None for a candidate that is taken out of the net, as if it had no end of tokens.
_Trial: TypeAlias = tuple[int | None, ...]


@dataclass(frozen=True)
class _Cut:
    """A critical circuit of one trial, and the plans that have it too, and so are no faster."""

    #: The circuit's ratio, or None if it is dead.
    ratio: Fraction | None
    #: By candidate on the circuit, the least amount that can change the circuit.
    thresholds: dict[int, int]
    #: By candidate whose capacity is on the circuit, the amount that it had. Less may change the circuit.
    capacity_amounts: dict[int, int]

    def holds_for(self, added: _Added) -> bool:
        """Return whether a plan that adds those units has this circuit, or a slower one."""
        if any(added[index] >= threshold for index, threshold in self.thresholds.items()):
            return False
        return all(added[index] >= amount for index, amount in self.capacity_amounts.items())


class _OpenPlan(NamedTuple):
    """A plan that is still to be tried. Plans sort by their cost."""

    cost: int
    added: _Added


class _Frontier:
    """The open plans for a goal. Any plan that meets the goal has at least as much as one of them, everywhere."""

    def __init__(self, goal: Goal, candidate_count: int) -> None:
        self.goal = goal
        self.heap = [_OpenPlan(0, (0,) * candidate_count)]
        self._seen: set[_Added] = set()

    @property
    def least_cost(self) -> float:
        """The cost below which no plan meets the goal."""
        return self.heap[0].cost if self.heap else math.inf

    def add(self, plan: _OpenPlan) -> None:
        """Open a plan, unless it has been open before."""
        if plan.added not in self._seen:
            heapq.heappush(self.heap, plan)
            self._seen.add(plan.added)


class BestFirstSearch:
    """Finds the cheapest plan for a cycle ratio, or the fastest for a budget, as `TokenProgram` does without weights.

    A search ends at the deadline or on Ctrl-C, and then returns what it has, with a bound.
    """

    def __init__(self, graph: MarkedGraph, candidates: Sequence[Candidate], deadline: Deadline) -> None:
        self.candidates = candidates
        self._graph = graph
        self._deadline = deadline
        self._cut_by_trial: dict[_Trial, _Cut] = {}
        self._frontier = _Frontier(Goal(None), len(candidates))
        self._most_added = most_added(candidates, graph.tokens)
        self._step_sizes = [_step_size(graph, candidate.arc) for candidate in candidates]
        ratio, circuit = _slowest_circuit_without(graph, [candidate.arc for candidate in candidates])
        #: The ratio of the circuits that no candidate lies on, which no plan gets below. None if one of them is dead.
        self.floor = ratio
        #: The arcs of the slowest such circuit.
        self.floor_circuit = circuit

    def cheapest(self, goal: Goal, *, known: Plan | None = None) -> tuple[Plan | None, float]:
        """Return the cheapest plan that meets the goal, and a lower bound on its cost.

        If time runs out, the plan is `known`, or else a quick one.
        """
        plan = self._explore(goal, math.inf)
        cost_bound = self._frontier.least_cost
        if plan or cost_bound == math.inf:
            return plan, cost_bound
        fallback = known or self._quick_plan(goal, math.inf)
        if fallback and goal.met_by(fallback.ratio):
            return fallback, cost_bound
        return None, cost_bound

    def fastest(self, budget: int, known: Plan | None = None) -> tuple[Plan | None, Fraction]:
        """Return the plan with the least ratio within the budget, and a lower bound on that ratio.

        With no plan known, bisecting the ratio spares the walk along all the plans that are cheaper.
        """
        low = self.floor or Fraction(0)
        best = known or self._quick_plan(Goal(low), budget) or self._explore(Goal(None), budget)
        bisections_left = 0 if known else BISECTIONS
        while best and low < best.ratio:
            is_bisecting = bisections_left > 0
            bisections_left -= 1
            target = (low + best.ratio) / 2 if is_bisecting else best.ratio
            better = self._explore(Goal(target, strict=not is_bisecting), budget)
            if better:
                best = better
            elif self._frontier.least_cost > budget:
                low = target
            else:
                break
        return best, low

    def _solve(self, trial: _Trial) -> _Cut:
        """Return the cut of a trial's critical circuit. Each trial is solved only once."""
        if trial in self._cut_by_trial:
            return self._cut_by_trial[trial]
        tokens = list(self._graph.tokens)
        absent_arcs = []
        for candidate, count in zip(self.candidates, trial):
            if count is None:
                absent_arcs += [arc for arc in (candidate.arc, candidate.reverse) if arc is not None]
                continue
            tokens[candidate.arc] += count
            if candidate.reverse is not None:
                tokens[candidate.reverse] -= count
        # Releases, the times at which the initial tokens become available, have no bearing on the ratio.
        ratio, circuit = _slowest_circuit_without(replace(self._graph, tokens=tokens, releases={}), absent_arcs)
        cut = _Cut(ratio, thresholds={}, capacity_amounts={})
        for index, (candidate, count) in enumerate(zip(self.candidates, trial)):
            if count is None:
                continue
            if candidate.arc in circuit:
                step_size = self._step_sizes[index]
                to_next_multiple = step_size - tokens[candidate.arc] % step_size
                cut.thresholds[index] = count + to_next_multiple
            if candidate.reverse in circuit:
                cut.capacity_amounts[index] = count
        self._cut_by_trial[trial] = cut
        return cut

    def _plan(self, added: _Added) -> Plan | None:
        """Return the plan that adds those units, or None if it deadlocks."""
        ratio = self._solve(added).ratio
        return None if ratio is None else plan_of(self.candidates, added, ratio)

    def _explore(self, goal: Goal, budget: float) -> Plan | None:
        """Return the cheapest plan that meets the goal; None if there is none within the budget, or time runs out.

        The frontier of the last call is kept if this goal is at least as hard.
        """
        if not goal.implies(self._frontier.goal):
            self._frontier = _Frontier(goal, len(self.candidates))
        frontier = self._frontier
        frontier.goal = goal
        failing_cuts = [cut for cut in self._cut_by_trial.values() if not goal.met_by(cut.ratio)]
        with self._deadline.ended_by_interrupt():
            while frontier.heap and frontier.least_cost <= budget and not self._deadline.has_passed:
                # It stays on the heap until its successors are there, so that the bound is true after Ctrl-C too.
                plan = frontier.heap[0]
                cut = next((cut for cut in reversed(failing_cuts) if cut.holds_for(plan.added)), None)
                if cut is None:
                    if goal.met_by(self._solve(plan.added).ratio):
                        return self._plan(plan.added)
                    cut = self._strongest_cut(plan.added, goal)
                    failing_cuts.append(cut)
                self._open_successors(plan, cut)
                heapq.heappop(frontier.heap)
        return None

    def _open_successors(self, plan: _OpenPlan, cut: _Cut) -> None:
        """Open each plan that escapes the cut by raising one candidate to its threshold."""
        for index, threshold in cut.thresholds.items():
            if threshold <= self._most_added[index]:
                raised = (*plan.added[:index], threshold, *plan.added[index + 1 :])
                extra_cost = (threshold - plan.added[index]) * self.candidates[index].cost
                self._frontier.add(_OpenPlan(plan.cost + extra_cost, raised))

    def _strongest_cut(self, added: _Added, goal: Goal) -> _Cut:
        """Return a cut that rules out a failing plan and many more: one on few candidates, with high thresholds."""
        cut = self._solve(added)
        # First make one candidate after the other unlimited, where the plan still fails then.
        for dropped in list(cut.thresholds):
            if dropped in cut.thresholds and len(cut.thresholds) > 1:
                amounts = {index: added[index] for index in cut.thresholds if index != dropped}
                cut = self._stronger_cut(cut, amounts, added, goal) or cut
        # Then raise the rest together: by doubling strides until that meets the goal, and by halving ones from there.
        stride = 1
        is_doubling = True
        while stride and cut.thresholds:
            amounts = {
                index: threshold + (stride - 1) * self._step_sizes[index] for index, threshold in cut.thresholds.items()
            }
            stronger = self._stronger_cut(cut, amounts, added, goal)
            if stronger is None:
                is_doubling = False
            else:
                cut = stronger
            stride = 2 * stride if is_doubling else stride // 2
        return cut

    def _stronger_cut(self, cut: _Cut, amounts: dict[int, int], added: _Added, goal: Goal) -> _Cut | None:
        """Return the cut of a more generous trial, if that misses the goal too and rules out `added`; else None.

        The trial has `amounts`, and keeps what `added` has where a capacity is on `cut`. All else is unlimited.
        """
        if self._deadline.has_passed or any(amount > self._most_added[index] for index, amount in amounts.items()):
            return None
        limited = {index: added[index] for index in cut.capacity_amounts} | amounts
        trial = tuple(limited.get(index) for index in range(len(added)))
        new_cut = self._solve(trial)
        if goal.met_by(new_cut.ratio) or not new_cut.holds_for(added):
            return None
        return new_cut

    def _quick_plan(self, goal: Goal, budget: float) -> Plan | None:
        """Keep raising the critical places, by a growing amount, and return the last live plan within the budget."""
        added = [0] * len(self.candidates)
        best = None
        while cost_of(self.candidates, added) <= budget:
            cut = self._solve(tuple(added))
            best = self._plan(tuple(added)) or best
            raisable = [index for index, threshold in cut.thresholds.items() if threshold <= self._most_added[index]]
            if goal.met_by(cut.ratio) or not raisable:
                break
            for index in raisable:
                has_capacity = self.candidates[index].reverse is not None
                # Only the threshold is known to fit within a capacity.
                growth = 0 if has_capacity else added[index] // 4
                added[index] = cut.thresholds[index] + growth
        return best


def _step_size(graph: MarkedGraph, arc: int) -> int:
    """Return the greatest common divisor of an arc's weights. Only multiples of so many tokens make a difference."""
    produced, consumed = graph.rates_by_phase(arc)
    return math.gcd(*produced, *consumed)


def _slowest_circuit_without(graph: MarkedGraph, absent_arcs: list[int]) -> tuple[Fraction | None, list[int]]:
    """Return the graph's ratio without those arcs (None for a deadlock), and the arcs of a circuit that has it."""
    expanded = expand(graph)
    present = np.flatnonzero(~np.isin(expanded.origins, absent_arcs))
    ratio, circuit = slowest_circuit(expanded.restricted(present) if absent_arcs else expanded)
    return ratio, expanded.origins_of(present[circuit])

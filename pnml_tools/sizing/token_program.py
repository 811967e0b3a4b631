"""Where to add tokens to a timed marked graph: marking optimisation, as an integer program with cutting planes.

To reach the cycle time T, a circuit of delay W with M tokens needs ⌈W / T⌉ − M more. There are too many circuits to
list, so the program has only those met so far, and its optimum is a lower bound on the cost. Each plan that HiGHS
proposes is solved by Howard's algorithm. One that falls short is completed greedily, which yields both a real plan and
the circuits that it missed, and the program is solved again.

The needs are computed exactly, so HiGHS sees only small whole numbers. The problem is NP-hard, and a search that is
stopped returns its best plan with a bound.

An arc of the graph stands for a place, and a candidate is an arc that may get more tokens. A plan says how many each
candidate gets, and a ratio is a cycle time in the graph's scaled time; see `plans`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from pnml_tools.kernels.arrays import magnitude, widened
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.kernels.linear_program import LinearProgram
from pnml_tools.maxplus.howard import RatioGraph, slowest_circuit
from pnml_tools.sizing.plans import BISECTIONS, UNLIMITED_BUDGET, Candidate, Goal, Plan, cost_of, most_added, plan_of

#: Past its deadline, a search without a plan goes on for so long before it settles for a wasteful one.
_GRACE_SECONDS = 0.2
#: The share of the remaining time that one bisection may take.
_BISECTION_SHARE = 0.25
#: Past this product of a need and a cost, the solver's tolerance could hide a whole token.
_LARGEST_SAFE_PRODUCT = 10**9
#: By how much the solver's bound on a whole cost may be too high through rounding.
_BOUND_TOLERANCE = 1e-3
#: A greedy step adds one in so many of the tokens that it could, so that other circuits get their say.
_STEP_DIVISOR = 4


class _Effect(NamedTuple):
    """Each unit of the candidate with that index changes the tokens of an arc, or of a circuit, by `change`."""

    candidate: int
    change: int


_Effects: TypeAlias = tuple[_Effect, ...]


@dataclass(frozen=True)
class _Circuit:
    """A circuit as the program sees it: the candidates that change its tokens, its delay, and its original tokens."""

    effects: _Effects
    delay: int
    tokens: int

    def tokens_with(self, added: Sequence[int]) -> int:
        """Return its tokens once the candidates have got so many units."""
        return self.tokens + sum(change * added[candidate] for candidate, change in self.effects)

    def helpful_candidates(self) -> list[int]:
        """Return the candidates that give it more tokens."""
        return [candidate for candidate, change in self.effects if change > 0]


class _Proposal(NamedTuple):
    """The units that the integer program proposes, if any, and a cost below which it has no solution."""

    added: list[int] | None
    cost_bound: float


class TokenProgram:
    """Finds the cheapest plan for a cycle ratio, or the fastest for a budget, in a graph without arc weights.

    A search ends at the deadline or on Ctrl-C, and then returns what it has, with a bound.
    """

    def __init__(self, graph: RatioGraph, candidates: Sequence[Candidate], deadline: Deadline) -> None:
        self.candidates = candidates
        self._graph = graph
        self._deadline = deadline
        self._end_of_grace = deadline.extended(_GRACE_SECONDS)
        #: The critical circuits of all plans that were solved, as an ordered set. They serve every later goal too.
        self._circuits: dict[_Circuit, None] = {}
        self._effect_by_arc = {candidate.arc: _Effect(index, 1) for index, candidate in enumerate(candidates)}
        for index, candidate in enumerate(candidates):
            if candidate.reverse is not None:
                self._effect_by_arc[candidate.reverse] = _Effect(index, -1)
        self._most_added = most_added(candidates, graph.tokens.tolist())
        other_arcs = np.setdiff1d(np.arange(len(graph.sources)), [candidate.arc for candidate in candidates])
        ratio, circuit = slowest_circuit(graph.restricted(other_arcs))
        #: The ratio of the circuits that no candidate lies on, which no plan gets below. None if one of them is dead.
        self.floor = ratio
        #: The arcs of the slowest such circuit.
        self.floor_circuit: list[int] = other_arcs[circuit].tolist()

    def cheapest(
        self, goal: Goal, *, budget: float = math.inf, known: Plan | None = None, time_share: float = 1
    ) -> tuple[Plan | None, float]:
        """Return the cheapest plan that meets the goal, and a lower bound on its cost.

        With a budget, any plan within it will do. `known` is a plan that meets the goal already, and `time_share` the
        share of the remaining time to take.
        """
        deadline = self._deadline.share(time_share)
        best = known
        bound = 0.0
        start = [0] * len(self.candidates)
        with self._deadline.ended_by_interrupt():
            while True:
                circuit_count = len(self._circuits)
                plan = self._complete_greedily(goal, start)
                if plan and goal.met_by(plan.ratio):
                    if plan.cost > bound:
                        plan = self._trimmed(plan, goal)
                    if plan.cost <= budget and (best is None or plan.cost < best.cost):
                        best = plan
                is_good_enough = best is not None and (best.cost <= bound or budget < math.inf)
                if is_good_enough or deadline.has_passed:
                    break
                has_learnt_nothing = bound > 0 and len(self._circuits) == circuit_count
                proposal = self._solve_relaxation(goal, best.cost - 1 if best else budget, deadline)
                bound = max(bound, proposal.cost_bound)
                if proposal.added is None or (has_learnt_nothing and proposal.added == start):
                    break
                start = proposal.added
        if best is not None:
            bound = min(bound, best.cost)
        return best, bound

    def fastest(self, budget: int, known: Plan | None = None) -> tuple[Plan | None, Fraction]:
        """Return the plan with the least ratio within the budget, and a lower bound on that ratio.

        Bisection gives a good bound early. Only a failure to beat the best plan proves that plan optimal.
        """
        low = self.floor or Fraction(0)
        best = known
        if best is None:
            best, _ = self.cheapest(Goal(None), budget=budget)
        if best is None:
            return None, low
        with self._deadline.ended_by_interrupt():
            best = self._complete_greedily(Goal(low), best.added, budget) or best
            high = best.ratio
            attempts = 0
            while low < best.ratio and not self._deadline.has_passed:
                is_bisecting = attempts < BISECTIONS and low < high
                attempts += 1
                target = (low + high) / 2 if is_bisecting else best.ratio
                goal = Goal(target, strict=not is_bisecting)
                time_share = _BISECTION_SHARE if is_bisecting else 1
                plan, cost_bound = self.cheapest(goal, budget=budget, time_share=time_share)
                if plan:
                    best = self._complete_greedily(Goal(low), plan.added, budget) or plan
                    high = min(high, best.ratio)
                elif cost_bound > budget:
                    low = target
                elif is_bisecting:  # Undecided in its time. A lower target is easier to refute.
                    high = target
                else:
                    break
        return best, low

    def _solve(self, added: Sequence[int]) -> tuple[Fraction | None, _Circuit]:
        """Return the ratio with those units added (None for a deadlock) and a critical circuit, which is remembered."""
        graph = self._graph
        tokens = widened(graph.tokens, magnitude(graph.tokens) + max(added)).copy()
        for arc, (candidate, change) in self._effect_by_arc.items():
            tokens[arc] += change * added[candidate]
        ratio, arcs = slowest_circuit(replace(graph, tokens=tokens))
        changes: Counter[int] = Counter()
        for arc in arcs:
            if arc in self._effect_by_arc:
                candidate, change = self._effect_by_arc[arc]
                changes[candidate] += change
        effects = sorted(_Effect(candidate, change) for candidate, change in changes.items() if change)
        delay, original_tokens = graph.totals(arcs)
        circuit = _Circuit(tuple(effects), delay, original_tokens)
        if arcs:
            self._circuits[circuit] = None
        return ratio, circuit

    def _plan_if_met(self, goal: Goal, added: Sequence[int]) -> Plan | None:
        """Return the plan that adds those units if it meets the goal, and None if not."""
        ratio, _ = self._solve(added)
        if ratio is None or not goal.met_by(ratio):
            return None
        return plan_of(self.candidates, added, ratio)

    def _complete_greedily(self, goal: Goal, start: Sequence[int], budget: float = math.inf) -> Plan | None:
        """Add tokens on the critical circuit until the goal is met or the budget is spent, and return the fastest plan.

        It prefers the candidate that has been on the most critical circuits for its cost.
        """
        added = list(start)
        spent = cost_of(self.candidates, added)
        times_critical = Counter(index for circuit in self._circuits for index in circuit.helpful_candidates())
        best = None
        while True:
            ratio, circuit = self._solve(added)
            if ratio is not None and (best is None or ratio < best.ratio):
                best = plan_of(self.candidates, added, ratio)
            choices = [
                index
                for index in circuit.helpful_candidates()
                if added[index] < self._most_added[index] and spent + self.candidates[index].cost <= budget
            ]
            if goal.met_by(ratio) or not choices:
                return best
            if best and budget < math.inf and self._deadline.has_passed:
                return best
            if self._end_of_grace.has_passed:
                return self._complete_by_doubling(goal, added) or best
            times_critical.update(choices)
            chosen = max(choices, key=lambda index: Fraction(times_critical[index], self.candidates[index].cost))
            cost = self.candidates[chosen].cost
            affordable = math.inf if budget == math.inf else (int(budget) - spent) // cost
            step = _step_size(goal, circuit, added, affordable, self._most_added[chosen] - added[chosen])
            added[chosen] += step
            spent += step * cost

    def _complete_by_doubling(self, goal: Goal, start: Sequence[int]) -> Plan | None:
        """Return a wasteful plan after few solutions at any size: each candidate gets 1 more, then 2, 4, and so on."""
        if goal.ratio == 0:
            return None
        enough_for_any_circuit = goal.tokens_for(sum(self._graph.weights.tolist()))
        previous = list(start)
        extra = 1
        while extra < 2 * enough_for_any_circuit:
            added = [int(min(count + extra, most)) for count, most in zip(start, self._most_added)]
            if added == previous:  # Every capacity is full.
                return None
            plan = self._plan_if_met(goal, added)
            if plan:
                return plan
            previous = added
            extra *= 2
        return None

    def _trimmed(self, plan: Plan, goal: Goal) -> Plan:
        """Return the plan with one unit fewer of each candidate where the goal allows it, the dearest first."""
        dearest_first = sorted(range(len(self.candidates)), key=lambda index: -self.candidates[index].cost)
        for index in dearest_first:
            if plan.added[index] and not self._deadline.has_passed:
                fewer = list(plan.added)
                fewer[index] -= 1
                plan = self._plan_if_met(goal, fewer) or plan
        return plan

    def _needs(self, goal: Goal) -> dict[_Effects, int]:
        """Return how many more tokens the known circuits need, by their effects. Of equal effects the most counts."""
        needs: dict[_Effects, int] = {}
        for circuit in self._circuits:
            need = goal.tokens_for(circuit.delay) - circuit.tokens
            needs[circuit.effects] = max(need, needs.get(circuit.effects, need))
        return needs

    def _solve_relaxation(self, goal: Goal, budget: float, deadline: Deadline) -> _Proposal:
        """Return the cheapest units within the budget with which the circuits known so far meet the goal."""
        needs = self._needs(goal)
        need_without_candidate = needs.pop((), 0)
        if need_without_candidate > 0:
            return _Proposal(None, math.inf)
        costs = [candidate.cost for candidate in self.candidates]
        if max(needs.values(), default=0) * max(costs) > _LARGEST_SAFE_PRODUCT:
            # The solver cannot be trusted here, so nothing is proposed, and the bound 0 proves nothing.
            return _Proposal(None, 0)
        program = LinearProgram([0] * len(costs), self._most_added, deadline)
        program.set_costs(costs)
        program.require_integers()
        for effects, need in needs.items():
            can_lose_tokens = any(effect.change < 0 for effect in effects)
            if need > 0 or can_lose_tokens:
                program.add_constraint(dict(effects), low=need)
        if budget < UNLIMITED_BUDGET:
            program.add_constraint(dict(enumerate(costs)), low=0, high=budget)
        if program.solve() == "infeasible":
            return _Proposal(None, budget + 1)
        solution = program.solution()
        added = None if solution is None else [round(value) for value in solution]
        return _Proposal(added, math.ceil(max(0.0, program.cost_bound()) - _BOUND_TOLERANCE))


def _step_size(goal: Goal, circuit: _Circuit, added: Sequence[int], affordable: float, free_capacity: float) -> int:
    """Return how many units a greedy step adds to a critical circuit: at least one, and more where it needs many."""
    tokens = circuit.tokens_with(added)
    lacking = math.inf if goal.ratio == 0 else goal.tokens_for(circuit.delay) - tokens
    cautious_step = min(lacking, affordable, tokens) // _STEP_DIVISOR
    return int(max(1, min(cautious_step, free_capacity)))

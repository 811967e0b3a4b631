"""Where to add tokens in a net with arc weights, where a token changes the arcs of the expansion.

Plans are tried in order of cost. A plan can only be bettered on its critical circuit, so only those places
are raised, each by the least number of tokens that can change anything.
"""

from __future__ import annotations

import heapq
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..markedgraph.expansion import expand
from ..markedgraph.graph import MarkedGraph
from ..maxplus.repeated import RepeatedSolver
from .token_program import Candidate, Goal, Plan, plan_of


class BestFirstSearch:
    """Answers the same questions as `TokenProgram`."""

    def __init__(self, graph: MarkedGraph, candidates: Sequence[Candidate], seconds: float) -> None:
        self.graph, self.candidates = graph, candidates
        self.deadline, self.interrupted = time.monotonic() + seconds, False
        self._solver = RepeatedSolver()
        self._waiting = [(0, (0,) * len(candidates))]
        self._seen: set[tuple[int, ...]] = set()
        #: Each plan that was faster than all before it.
        self._records: list[Plan] = []
        expanded = expand(graph)
        rest = np.flatnonzero(~np.isin(expanded.origins, [candidate.arc for candidate in candidates]))
        self.floor, circuit = self._solver(expanded.restricted(rest))
        self.floor_circuit = expanded.origins_of(rest[circuit])

    @property
    def out_of_time(self) -> bool:
        return self.interrupted or time.monotonic() >= self.deadline

    def _solve(self, added: Sequence[int]) -> tuple[Fraction | None, dict[int, int]]:
        """The ratio, and for each candidate on a critical circuit that has room, its least useful step."""
        tokens = list(self.graph.tokens)
        for candidate, count in zip(self.candidates, added):
            tokens[candidate.arc] += count
            if candidate.reverse is not None:
                tokens[candidate.reverse] -= count
        expanded = expand(replace(self.graph, tokens=tokens, releases={}))
        ratio, circuit = self._solver(expanded)
        critical, steps = set(expanded.origins_of(circuit)), {}
        for i, candidate in enumerate(self.candidates):
            grain = math.gcd(*(rate for side in self.graph.rates_by_phase(candidate.arc) for rate in side))
            step = grain - tokens[candidate.arc] % grain
            if candidate.arc in critical and (candidate.reverse is None or step <= tokens[candidate.reverse]):
                steps[i] = step
        return ratio, steps

    def _explore(self, budget: float, goal: Goal) -> None:
        """Try plans up to a cost, until one meets the goal. A plan stays waiting until it is wholly done."""
        try:
            while self._waiting and self._waiting[0][0] <= budget:
                if self.out_of_time or (self._records and goal.met_by(self._records[-1].ratio)):
                    return
                cost, added = self._waiting[0]
                ratio, steps = self._solve(added)
                if ratio is not None and (not self._records or ratio < self._records[-1].ratio):
                    self._records.append(Plan(added, cost, ratio))
                for i, step in steps.items():
                    raised = (*added[:i], added[i] + step, *added[i + 1 :])
                    if raised not in self._seen:
                        heapq.heappush(self._waiting, (cost + step * self.candidates[i].cost, raised))
                        self._seen.add(raised)
                heapq.heappop(self._waiting)
        except KeyboardInterrupt:
            self.interrupted = True

    def _doubling(self, goal: Goal, budget: float) -> Plan | None:
        """A quick plan for when time has run out: keep raising the critical places, by a growing amount."""
        added, best = [0] * len(self.candidates), None
        while plan_of(self.candidates, added, Fraction(0)).cost <= budget:
            ratio, steps = self._solve(added)
            best = best if ratio is None else plan_of(self.candidates, added, ratio)
            if goal.met_by(ratio) or not steps:
                break
            for i, step in steps.items():
                added[i] += step + (added[i] // 4 if self.candidates[i].reverse is None else 0)
        return best

    def cheapest(self, goal: Goal, *, known: Plan | None = None) -> tuple[Plan | None, float]:
        self._explore(math.inf, goal)
        if found := next((plan for plan in self._records if goal.met_by(plan.ratio)), None):
            return found, found.cost
        if not self._waiting:
            return None, math.inf
        plan = known or self._doubling(goal, math.inf)
        return (plan if plan and goal.met_by(plan.ratio) else None), self._waiting[0][0]

    def fastest(self, budget: int, known: Plan | None = None) -> tuple[Plan | None, Fraction]:
        low = self.floor or Fraction(0)
        self._explore(budget, Goal(low))
        best = next((plan for plan in reversed(self._records) if plan.cost <= budget), None)
        if best and (best.ratio == low or not self._waiting or self._waiting[0][0] > budget):
            return best, best.ratio
        plans = filter(None, (best, known, self._doubling(Goal(low), budget)))
        return min(plans, key=lambda plan: plan.ratio, default=None), low

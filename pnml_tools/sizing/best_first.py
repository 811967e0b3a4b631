"""Where to add tokens in a net with arc weights, where a token changes the arcs of the expansion.

A plan's critical circuit shows that no plan is faster unless it has more on that circuit (Stuijk, Geilen and Basten,
2008). So each plan that is solved rules out many, and the cheapest that is not ruled out is tried next. Of one that
fails, as many places as can be are first made unlimited, and the others raised, which rules out far more at once.
"""

from __future__ import annotations

import heapq
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from pnml_tools.markedgraph.expansion import expand
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.maxplus.howard import slowest_circuit
from pnml_tools.sizing.token_program import Candidate, Goal, Plan, plan_of

_Added = tuple[int, ...]
#: The same, with None for a candidate that is taken out of the net, as if it had no end of tokens.
_Trial = tuple[int | None, ...]


@dataclass(frozen=True)
class _Cut:
    """A circuit's ratio (None: it is dead). It stays for any plan with less than `needs`, and at least `keeps`."""

    ratio: Fraction | None
    #: By candidate on the circuit, the least amount that can change it.
    needs: dict[int, int]
    #: By candidate whose capacity is on the circuit, the amount that it had.
    keeps: dict[int, int]

    def holds_for(self, added: _Added) -> bool:
        return all(added[i] < amount for i, amount in self.needs.items()) and all(
            added[i] >= amount for i, amount in self.keeps.items()
        )


@dataclass
class _Frontier:
    """A heap of plans by cost. Any plan that meets the goal has at least as much as one of them, everywhere."""

    goal: Goal
    waiting: list[tuple[int, _Added]]
    seen: set[_Added] = field(default_factory=set)


class BestFirstSearch:
    """Answers the same questions as `TokenProgram`."""

    def __init__(self, graph: MarkedGraph, candidates: Sequence[Candidate], seconds: float) -> None:
        self.graph, self.candidates = graph, candidates
        self.deadline, self.interrupted = time.monotonic() + seconds, False
        self._cuts = dict[_Trial, _Cut]()
        self._nothing = (0,) * len(candidates)
        self._frontier = _Frontier(Goal(None), [(0, self._nothing)])
        self._room = [math.inf if each.reverse is None else graph.tokens[each.reverse] for each in candidates]
        self._grains = [
            math.gcd(*(rate for side in graph.rates_by_phase(each.arc) for rate in side)) for each in candidates
        ]
        self.floor, self.floor_circuit = self._slowest(graph, [candidate.arc for candidate in candidates])

    @property
    def out_of_time(self) -> bool:
        return self.interrupted or time.monotonic() >= self.deadline

    def _solve(self, trial: _Trial) -> _Cut:
        if trial in self._cuts:
            return self._cuts[trial]
        tokens, absent = list(self.graph.tokens), list[int]()
        for candidate, count in zip(self.candidates, trial):
            arcs = [candidate.arc, *([] if candidate.reverse is None else [candidate.reverse])]
            absent += arcs if count is None else []
            for arc, sign in zip(arcs, (1, -1)):
                tokens[arc] += sign * (count or 0)
        ratio, critical = self._slowest(replace(self.graph, tokens=tokens, releases={}), absent)
        needs, keeps = {}, {}
        for i, (candidate, count, grain) in enumerate(zip(self.candidates, trial, self._grains)):
            if count is not None and candidate.arc in critical:
                needs[i] = count + grain - tokens[candidate.arc] % grain
            if count is not None and candidate.reverse in critical:
                keeps[i] = count
        cut = self._cuts[trial] = _Cut(ratio, needs, keeps)
        return cut

    def _slowest(self, graph: MarkedGraph, absent: list[int]) -> tuple[Fraction | None, list[int]]:
        """The ratio without those arcs, and the arcs of a circuit that has it."""
        expanded = expand(graph)
        rest = np.flatnonzero(~np.isin(expanded.origins, absent))
        ratio, circuit = slowest_circuit(expanded.restricted(rest) if absent else expanded)
        return ratio, expanded.origins_of(rest[circuit])

    def _plan(self, added: _Added) -> Plan | None:
        ratio = self._solve(added).ratio
        return None if ratio is None else plan_of(self.candidates, added, ratio)

    def _strongest_cut(self, added: _Added, goal: Goal) -> _Cut:
        """For a plan that fails: a circuit that fails too, on few candidates, with as much as it can have."""
        cut = self._solve(added)

        def failing(amounts: dict[int, int]) -> _Cut | None:
            if self.out_of_time or any(amount > self._room[i] for i, amount in amounts.items()):
                return None
            amounts = {i: added[i] for i in cut.keeps} | amounts
            found = self._solve(tuple(map(amounts.get, range(len(added)))))
            return found if not goal.met_by(found.ratio) and found.holds_for(added) else None

        for dropped in list(cut.needs):
            if dropped in cut.needs and len(cut.needs) > 1:
                cut = failing({i: added[i] for i in cut.needs if i != dropped}) or cut
        steps, is_doubling = 1, True
        while steps and cut.needs:
            deeper = failing({i: amount + (steps - 1) * self._grains[i] for i, amount in cut.needs.items()})
            cut, is_doubling = deeper or cut, is_doubling and deeper is not None
            steps = 2 * steps if is_doubling else steps // 2
        return cut

    def _explore(self, goal: Goal, budget: float) -> Plan | None:
        """The cheapest plan that meets the goal, unless the budget or the time comes first."""
        if not goal.is_at_least(self._frontier.goal):
            self._frontier = _Frontier(goal, [(0, self._nothing)])
        self._frontier.goal, waiting, seen = goal, self._frontier.waiting, self._frontier.seen
        failed = [cut for cut in self._cuts.values() if not goal.met_by(cut.ratio)]
        try:
            while waiting and waiting[0][0] <= budget and not self.out_of_time:
                cost, added = waiting[0]  # It stays waiting until it is wholly done.
                cut = next((cut for cut in reversed(failed) if cut.holds_for(added)), None)
                if cut is None and goal.met_by(self._solve(added).ratio):
                    return self._plan(added)
                if cut is None:
                    failed.append(cut := self._strongest_cut(added, goal))
                for i, amount in cut.needs.items():
                    raised = (*added[:i], amount, *added[i + 1 :])
                    if amount <= self._room[i] and raised not in seen:
                        heapq.heappush(waiting, (cost + (amount - added[i]) * self.candidates[i].cost, raised))
                        seen.add(raised)
                heapq.heappop(waiting)
        except KeyboardInterrupt:
            self.interrupted = True
        return None

    @property
    def _least_cost(self) -> float:
        """Of a plan that meets the last goal."""
        return self._frontier.waiting[0][0] if self._frontier.waiting else math.inf

    def _doubling(self, goal: Goal, budget: float) -> Plan | None:
        """A quick plan: keep raising the critical places, by a growing amount."""
        added, best = list(self._nothing), None
        while plan_of(self.candidates, added, Fraction(0)).cost <= budget:
            cut, best = self._solve(tuple(added)), self._plan(tuple(added)) or best
            needs = {i: amount for i, amount in cut.needs.items() if amount <= self._room[i]}
            if goal.met_by(cut.ratio) or not needs:
                break
            for i, amount in needs.items():
                added[i] = amount + (added[i] // 4 if self.candidates[i].reverse is None else 0)
        return best

    def cheapest(self, goal: Goal, *, known: Plan | None = None) -> tuple[Plan | None, float]:
        if (found := self._explore(goal, math.inf)) or self._least_cost == math.inf:
            return found, self._least_cost
        plan = known or self._doubling(goal, math.inf)
        return (plan if plan and goal.met_by(plan.ratio) else None), self._least_cost

    def fastest(self, budget: int, known: Plan | None = None) -> tuple[Plan | None, Fraction]:
        """With no plan known, halving the gap spares the walk along all the plans that are cheaper."""
        low = self.floor or Fraction(0)
        best = known or self._doubling(Goal(low), budget) or self._explore(Goal(None), budget)
        halvings = 0 if known else 8
        while best and low < best.ratio:
            ratio = (low + best.ratio) / 2 if halvings > 0 else best.ratio
            if better := self._explore(Goal(ratio, strict=halvings <= 0), budget):
                best = better
            elif self._least_cost > budget:
                low = ratio
            else:
                break
            halvings -= 1
        return best, low

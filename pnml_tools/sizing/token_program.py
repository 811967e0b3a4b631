"""Where to add tokens, as an integer program over circuits.

To reach the cycle time T, a circuit of time W with M tokens needs ⌈W / T⌉ − M more. Those bounds are computed
exactly, so HiGHS sees only small whole numbers, and each plan that it proposes is solved by Howard's
algorithm. A plan that falls short yields the circuits that it missed, and the program is solved again.
"""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from pnml_tools.kernels.arrays import magnitude, widened
from pnml_tools.maxplus.howard import RatioGraph, slowest_circuit

#: Past its deadline, a search without a plan goes on for so long before it settles for a wasteful one.
_GRACE_SECONDS = 0.2


@dataclass(frozen=True)
class Candidate:
    """Each unit puts a token on `arc`, and takes one from `reverse`, the arc of that place's capacity."""

    arc: int
    cost: int
    reverse: int | None = None


@dataclass(frozen=True)
class Plan:
    added: tuple[int, ...]
    cost: int
    ratio: Fraction


def plan_of(candidates: Sequence[Candidate], added: Sequence[int], ratio: Fraction) -> Plan:
    return Plan(tuple(added), sum(count * candidate.cost for count, candidate in zip(added, candidates)), ratio)


@dataclass(frozen=True)
class Goal:
    """A ratio to reach or, if `strict`, to get below. None is any ratio at all, that is, no deadlock."""

    ratio: Fraction | None
    strict: bool = False

    def met_by(self, ratio: Fraction | None) -> bool:
        return ratio is not None and (
            self.ratio is None or ratio < self.ratio or (ratio == self.ratio and not self.strict)
        )

    def is_at_least(self, other: Goal) -> bool:
        """Whether all that meets it meets the other."""
        if self.ratio is None or other.ratio is None:
            return other.ratio is None
        return (self.ratio, not self.strict) <= (other.ratio, not other.strict)

    def tokens_for(self, weight: int) -> int:
        if self.ratio is None or not weight:
            return 1
        return weight // self.ratio + 1 if self.strict else -(-weight // self.ratio)


@dataclass(frozen=True)
class _Cut:
    effects: tuple[tuple[int, int], ...]
    weight: int
    tokens: int


class TokenProgram:
    """Searches end at the deadline or on Ctrl-C, and then return what they have with a bound."""

    def __init__(self, graph: RatioGraph, candidates: Sequence[Candidate], seconds: float) -> None:
        self.graph, self.candidates = graph, candidates
        self.deadline, self.interrupted = time.monotonic() + seconds, False
        self._cuts: dict[_Cut, None] = {}
        self._effects = {c.arc: (i, 1) for i, c in enumerate(candidates)}
        self._effects |= {c.reverse: (i, -1) for i, c in enumerate(candidates) if c.reverse is not None}
        self._room = [math.inf if c.reverse is None else int(graph.tokens[c.reverse]) for c in candidates]
        rest = np.setdiff1d(np.arange(len(graph.sources)), [candidate.arc for candidate in candidates])
        #: The ratio of the circuits that no candidate lies on (None: one is dead), and the worst of them.
        self.floor, circuit = slowest_circuit(graph.restricted(rest))
        self.floor_circuit: list[int] = rest[circuit].tolist()

    @property
    def out_of_time(self) -> bool:
        return self.interrupted or time.monotonic() >= self.deadline

    def _solve(self, added: Sequence[int]) -> tuple[Fraction | None, _Cut]:
        tokens = widened(self.graph.tokens, magnitude(self.graph.tokens) + max(added)).copy()
        for arc, (i, sign) in self._effects.items():
            tokens[arc] += sign * added[i]
        ratio, circuit = slowest_circuit(replace(self.graph, tokens=tokens))
        effects: Counter[int] = Counter()
        for i, sign in (self._effects[arc] for arc in circuit if arc in self._effects):
            effects[i] += sign
        cut = _Cut(tuple(sorted(pair for pair in effects.items() if pair[1])), *self.graph.totals(circuit))
        if circuit:
            self._cuts[cut] = None
        return ratio, cut

    def greedy(self, goal: Goal, start: Sequence[int] | None = None, budget: float = math.inf) -> Plan | None:
        """Add tokens on the critical circuit until the goal is met, or the budget is spent."""
        added = list(start or [0] * len(self.candidates))
        uses = Counter(i for cut in self._cuts for i, sign in cut.effects if sign > 0)
        spent, best = plan_of(self.candidates, added, Fraction(0)).cost, None
        while True:
            ratio, cut = self._solve(added)
            if ratio is not None and (best is None or ratio < best.ratio):
                best = plan_of(self.candidates, added, ratio)
            helpful = [
                i
                for i, sign in cut.effects
                if sign > 0 and added[i] < self._room[i] and spent + self.candidates[i].cost <= budget
            ]
            if goal.met_by(ratio) or not helpful or (best and budget < math.inf and self.out_of_time):
                return best
            if time.monotonic() > self.deadline + _GRACE_SECONDS:
                return self._doubling(goal, added) or best
            uses.update(helpful)
            i = max(helpful, key=lambda i: Fraction(uses[i], self.candidates[i].cost))
            has = cut.tokens + sum(sign * added[j] for j, sign in cut.effects)
            lack = math.inf if goal.ratio == 0 else goal.tokens_for(cut.weight) - has
            affordable = math.inf if budget == math.inf else (int(budget) - spent) // self.candidates[i].cost
            step = int(max(1, min(min(lack, affordable, has) // 4, self._room[i] - added[i])))
            added[i] += step
            spent += step * self.candidates[i].cost

    def _doubling(self, goal: Goal, start: Sequence[int]) -> Plan | None:
        """A plan in few solves at any size: every candidate gets 1 more, then 2, 4, …, as far as it has room."""
        previous, extra = list(start), 1
        most = goal.tokens_for(sum(self.graph.weights.tolist())) if goal.ratio != 0 else 0  # enough for any circuit
        while extra < 2 * most:
            added = [count + int(min(extra, room - count)) for count, room in zip(start, self._room)]
            if added == previous:
                break
            ratio, _ = self._solve(added)
            if ratio is not None and goal.met_by(ratio):
                return plan_of(self.candidates, added, ratio)
            previous, extra = added, 2 * extra
        return None

    def _trimmed(self, plan: Plan, goal: Goal) -> Plan:
        for i in sorted(range(len(plan.added)), key=lambda i: -self.candidates[i].cost):
            if plan.added[i] and not self.out_of_time:
                fewer = [count - (j == i) for j, count in enumerate(plan.added)]
                ratio, _ = self._solve(fewer)
                plan = plan_of(self.candidates, fewer, ratio) if ratio is not None and goal.met_by(ratio) else plan
        return plan

    def _relaxation(self, goal: Goal, budget: float, until: float) -> tuple[list[int] | None, float]:
        """The cheapest tokens that satisfy the circuits known so far, and a bound on their cost."""
        import highspy

        needs: dict[tuple[tuple[int, int], ...], int] = {}
        for cut in self._cuts:
            need = goal.tokens_for(cut.weight) - cut.tokens
            needs[cut.effects] = max(need, needs.get(cut.effects, need))
        if needs.pop((), 0) > 0:
            return None, math.inf
        costs, count = [candidate.cost for candidate in self.candidates], len(self.candidates)
        if max([0, *needs.values()]) * max(costs) > 10**9:  # Past this, a tolerance could hide a whole token.
            return None, 0
        solver = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
        seconds = max(0.01, until - time.monotonic())
        for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": seconds}.items():
            solver.setOptionValue(option, value)
        columns = np.arange(count, dtype=np.int32)
        solver.addVars(count, np.zeros(count), np.array(self._room, dtype=float))
        solver.changeColsCost(count, columns, np.array(costs, dtype=float))
        solver.changeColsIntegrality(count, columns, np.ones(count, dtype=np.uint8))
        rows = [
            (need, math.inf, effects)
            for effects, need in needs.items()
            if need > 0 or any(sign < 0 for _, sign in effects)
        ]
        if budget < 10**15:
            rows.append((0, budget, tuple(enumerate(costs))))
        for low, high, effects in rows:
            indices, values = zip(*effects)
            solver.addRow(low, high, len(effects), np.array(indices, dtype=np.int32), np.array(values, dtype=float))
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None, budget + 1
        info = solver.getInfo()
        found = info.primal_solution_status == 2
        added = [round(value) for value in solver.getSolution().col_value] if found else None
        return added, math.ceil(max(0.0, info.mip_dual_bound) - 1e-3)

    def cheapest(
        self, goal: Goal, *, budget: float = math.inf, known: Plan | None = None, share: float = 1
    ) -> tuple[Plan | None, float]:
        """The cheapest plan that meets the goal, and a lower bound on its cost.

        With a budget, any plan within it will do. `share` is the part of the remaining time to take.
        """
        until = time.monotonic() + share * (self.deadline - time.monotonic())
        best, bound, added = known, 0.0, list[int]([0] * len(self.candidates))
        try:
            while True:
                cuts = len(self._cuts)
                plan = self.greedy(goal, added)
                if plan and goal.met_by(plan.ratio):
                    plan = self._trimmed(plan, goal) if plan.cost > bound else plan
                    best = plan if plan.cost <= budget and (best is None or plan.cost < best.cost) else best
                if (
                    (best and (best.cost <= bound or budget < math.inf))
                    or self.interrupted
                    or time.monotonic() >= until
                ):
                    break
                stalled = bound > 0 and len(self._cuts) == cuts
                proposal, proved = self._relaxation(goal, best.cost - 1 if best else budget, until)
                if proposal is None or (stalled and proposal == added):
                    bound = max(bound, proved)
                    break
                added, bound = proposal, max(bound, proved)
        except KeyboardInterrupt:
            self.interrupted = True
        return best, min(bound, best.cost) if best else bound

    def fastest(self, budget: int, known: Plan | None = None) -> tuple[Plan | None, Fraction]:
        """The plan of least ratio within the budget, and a lower bound on that ratio."""
        low = self.floor or Fraction(0)
        best = known or self.cheapest(Goal(None), budget=budget)[0]
        if best is None:
            return None, low
        try:
            best = self.greedy(Goal(low), best.added, budget) or best
            high, halvings = best.ratio, 8
            while low < best.ratio and not self.out_of_time:
                # Halving the gap gives a good bound early. Only a failure to beat the best plan proves it.
                halving = halvings > 0 and low < high
                halvings -= 1
                goal = Goal((low + high) / 2) if halving else Goal(best.ratio, strict=True)
                plan, bound = self.cheapest(goal, budget=budget, share=0.25 if halving else 1)
                assert goal.ratio is not None
                if plan:
                    best = self.greedy(Goal(low), plan.added, budget) or plan
                    high = min(high, best.ratio)
                elif bound > budget:
                    low = goal.ratio
                elif halving:
                    high = goal.ratio
                else:
                    break
        except KeyboardInterrupt:
            self.interrupted = True
        return best, low

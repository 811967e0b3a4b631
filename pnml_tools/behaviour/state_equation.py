"""Proofs from the state equation m = m₀ + C·x, which every reachable marking of a net without resets satisfies.

HiGHS works in floating point, so each of its answers is only a proposal, which is confirmed in whole numbers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from pnml_tools.behaviour.firing import Rules

_TOLERANCE = 1e-6
#: The seconds that are left.
Clock = Callable[[], float]


def _solver(columns: int, lower: float, clock: Clock) -> Any:
    import highspy

    solver = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    for option, value in {"output_flag": False, "presolve": "off", "time_limit": max(0.01, clock())}.items():
        solver.setOptionValue(option, value)
    solver.addVars(columns, np.full(columns, lower), np.full(columns, math.inf))
    return solver


def _add_row(solver: Any, low: float, high: float, entries: dict[int, int]) -> None:
    solver.addRow(low, high, len(entries), np.array(list(entries), np.int32), np.array(list(entries.values()), float))


def _outcome(solver: Any) -> str:
    solver.run()
    return str(solver.getModelStatus().name)


def _whole(values: Sequence[float]) -> list[int]:
    """The nearest simple fractions, times their common denominator."""
    fractions = [Fraction(value).limit_denominator(10_000) if value else Fraction(0) for value in values]
    scale = math.lcm(*(each.denominator for each in fractions))
    return [int(each * scale) for each in fractions]


def _never_grows(net: Rules, weights: Sequence[int]) -> bool:
    return all(sum(weights[p] * change for p, change in rule.changes.items()) <= 0 for rule in net.rules)


def token_limits(net: Rules, start: Sequence[int], places: Sequence[int], clock: Clock) -> dict[int, int] | None:
    """For the `places` and perhaps others, a number that their tokens never pass; None if that is not proved.

    The proof is a weighted sum of tokens that no firing raises.
    """
    solver, wanted = _solver(len(start), 0, clock), np.array(places, np.int32)
    solver.changeColsBounds(len(wanted), wanted, np.ones(len(wanted)), np.full(len(wanted), math.inf))
    solver.changeColsCost(len(start), np.arange(len(start), dtype=np.int32), np.array(start, float))
    for rule in net.rules:
        _add_row(solver, -math.inf, 0, rule.changes)
    if _outcome(solver) != "kOptimal":
        return None
    weights = _whole(solver.getSolution().col_value)
    if min(weights, default=0) < 0 or not all(weights[p] for p in places) or not _never_grows(net, weights):
        return None
    total = sum(weight * tokens for weight, tokens in zip(weights, start))
    return {p: total // weight for p, weight in enumerate(weights) if weight}


class DeadlockProof:
    """Shows that no solution is dead, for a net without inhibitors or resets. Priorities cause no deadlock.

    It branches on the place that disables a transition. A trap that starts marked stays marked, which cuts off more.
    The columns are the firing counts; the rows are the places, and then the traps.
    """

    def __init__(self, net: Rules, start: Sequence[int], clock: Clock) -> None:
        self._net, self._start, self._clock = net, start, clock
        self._solver = _solver(len(net.rules), 0, clock)
        self._rows: list[dict[int, int]] = [{} for _ in start]
        for t, rule in enumerate(net.rules):
            for p, change in rule.changes.items():
                self._rows[p][t] = change
        #: The bounds of each row, which are those of its tokens less the initial ones.
        self._low, self._high = [-tokens for tokens in start], [math.inf] * len(start)
        for row, low in zip(self._rows, self._low):
            _add_row(self._solver, low, math.inf, row)

    def holds(self) -> bool:
        """False means only that it was not proved."""
        forced: dict[int, int] = {}
        for rule in self._net.rules:
            for p, count in rule.needs.items() if len(rule.needs) == 1 else ():
                forced[p] = min(count - 1, forced.get(p, count))
        waiting = [forced]
        while waiting and self._clock() > 0:
            limits = waiting.pop()
            outcome = self._solve(limits)
            if outcome == "kInfeasible" and self._is_refuted():
                continue
            if outcome != "kOptimal":
                return False
            marking = [tokens + change for tokens, change in zip(self._start, self._solver.getSolution().row_value)]
            enabled = (
                rule.needs
                for rule in self._net.rules
                if all(marking[p] > count - 1 + _TOLERANCE for p, count in rule.needs.items())
            )
            needs = min(enabled, key=len, default=None)
            if needs is not None:
                waiting += ({**limits, p: count - 1} for p, count in needs.items())
            elif self._add_trap(marking):
                waiting.append(limits)
            else:
                return False
        return not waiting

    def _solve(self, limits: dict[int, int]) -> str:
        for p, tokens in enumerate(self._start):
            if (high := limits.get(p, math.inf) - tokens) != self._high[p]:
                self._high[p] = high
                self._solver.changeRowBounds(p, self._low[p], high)
        return _outcome(self._solver)

    def _is_refuted(self) -> bool:
        """By Farkas's lemma: a sum of rows that no firing raises, but whose bounds demand more than 0."""
        if any(not row and not low <= 0 <= high for row, low, high in zip(self._rows, self._low, self._high)):
            return True
        _, has_ray, ray = self._solver.getDualRay()
        largest = max(map(abs, ray), default=0) if has_ray else 0
        weights = _whole([value / largest for value in ray]) if largest else []
        return any(self._refutes([sign * weight for weight in weights]) for sign in (1, -1))

    def _refutes(self, weights: list[int]) -> bool:
        totals, demanded = [0] * len(self._net.rules), 0
        for weight, row, low, high in zip(weights, self._rows, self._low, self._high):
            if weight < 0 and high == math.inf:
                return False
            demanded += weight * (int(high) if weight < 0 else low)
            for t, change in row.items() if weight else ():
                totals[t] += weight * change
        return demanded > 0 and max(totals, default=0) <= 0

    def _add_trap(self, marking: Sequence[float]) -> bool:
        """Demand a token on the largest trap among the empty places, if it starts with one."""
        trap, size = {p for p, tokens in enumerate(marking) if tokens < _TOLERANCE}, -1
        while size != len(trap):
            size = len(trap)
            for rule in self._net.rules:
                if not trap.isdisjoint(rule.needs) and trap.isdisjoint(rule.gives):
                    trap.difference_update(rule.needs)
        tokens = sum(self._start[p] for p in trap)
        if tokens:
            row: dict[int, int] = {}
            for t, change in (entry for p in trap for entry in self._rows[p].items()):
                row[t] = row.get(t, 0) + change
            self._rows.append({t: change for t, change in row.items() if change})
            self._low.append(1 - tokens)
            self._high.append(math.inf)
            _add_row(self._solver, 1 - tokens, math.inf, self._rows[-1])
        return bool(tokens)

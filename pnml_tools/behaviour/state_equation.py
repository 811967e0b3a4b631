"""Proofs from the state equation m = m₀ + C·x, which every reachable marking of a net without resets satisfies.

Places are bounded by a P-invariant or a sub-invariant, which takes one linear program. Deadlocks are ruled out by
branch and bound over linear programs, refined with traps. That may take exponential time, and may fail though the net
has no deadlock.

HiGHS works in floating point, so each of its answers is only a proposal, which is confirmed in whole numbers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from pnml_tools.behaviour.firing import Rules
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.kernels.linear_program import LinearProgram, Status

_TOLERANCE = 1e-6
_LARGEST_DENOMINATOR = 10_000


def token_limits(net: Rules, start: Sequence[int], places: Sequence[int], deadline: Deadline) -> dict[int, int] | None:
    """Return for the `places`, and perhaps others, a number that their tokens never pass; None if that is not proved.

    The proof is a sub-invariant: weights y ≥ 0 with y·C ≤ 0, so that no firing raises the weighted sum of tokens.
    """
    least_weights = [0] * len(start)
    for p in places:
        least_weights[p] = 1
    program = LinearProgram(least_weights, [math.inf] * len(start), deadline, presolve=False)
    program.set_costs(start)
    for rule in net.rules:
        program.add_constraint(rule.effect, high=0)
    if program.solve() != "optimal":
        return None
    weights = _as_integers(program.highs.getSolution().col_value)
    if not (all(weights[p] for p in places) and _is_sub_invariant(net, weights)):
        return None
    total = sum(weight * tokens for weight, tokens in zip(weights, start))
    return {p: total // weight for p, weight in enumerate(weights) if weight}


def _as_integers(values: Sequence[float]) -> list[int]:
    """Return the nearest simple fractions, times their common denominator."""
    fractions = [Fraction(value).limit_denominator(_LARGEST_DENOMINATOR) if value else Fraction(0) for value in values]
    scale = math.lcm(*(fraction.denominator for fraction in fractions))
    return [int(fraction * scale) for fraction in fractions]


def _is_sub_invariant(net: Rules, weights: Sequence[int]) -> bool:
    """Return whether no weight is negative, and no firing raises the weighted sum of tokens."""
    if min(weights, default=0) < 0:
        return False
    for rule in net.rules:
        gain = sum(weights[p] * change for p, change in rule.effect.items())
        if gain > 0:
            return False
    return True


@dataclass
class _TokenConstraint:
    """Bounds on the tokens that a place or a trap has gained since the start, as a sum over the firing counts."""

    #: By transition, the tokens that one firing adds.
    gains: dict[int, int]
    low: int
    high: float = math.inf


class DeadlockProof:
    """An attempt to show that no solution of the state equation is dead, for a net without inhibitors or resets.

    Priorities cause no deadlock, so they are ignored. The variables are the firing counts. If a solution enables a
    transition, the search branches on which of its input places lacks tokens. If a solution is dead, it may still be
    cut off by a trap, since a trap that starts marked stays marked.
    """

    def __init__(self, net: Rules, start: Sequence[int], deadline: Deadline) -> None:
        self._net = net
        self._start = start
        self._deadline = deadline
        count = len(net.rules)
        self._program = LinearProgram([0] * count, [math.inf] * count, deadline, presolve=False)
        #: One for each place, and then one for each trap that was found.
        self._constraints: list[_TokenConstraint] = []
        incidence_rows: list[dict[int, int]] = [{} for _ in start]
        for t, rule in enumerate(net.rules):
            for p, change in rule.effect.items():
                incidence_rows[p][t] = change
        for row, tokens in zip(incidence_rows, start):
            self._add_constraint(_TokenConstraint(row, low=-tokens))

    def holds(self) -> bool:
        """Return whether the net is proved free of deadlocks. False means only that it was not proved."""
        branches = [self._limits_of_every_deadlock()]
        while branches and not self._deadline.has_passed:
            limits = branches.pop()
            status = self._solve(limits)
            if status == "infeasible" and self._is_infeasibility_confirmed():
                continue
            if status != "optimal":
                return False
            marking = self._solved_marking()
            pre = self._smallest_enabled_preset(marking)
            if pre is not None:
                for p, weight in pre.items():
                    branches.append({**limits, p: weight - 1})
            elif self._add_trap(marking):
                branches.append(limits)
            else:
                return False
        return not branches

    def _add_constraint(self, constraint: _TokenConstraint) -> None:
        self._constraints.append(constraint)
        self._program.add_constraint(constraint.gains, low=constraint.low)

    def _limits_of_every_deadlock(self) -> dict[int, int]:
        """Return the most tokens that a dead marking can have on each place that is a transition's only input."""
        limits: dict[int, int] = {}
        for rule in self._net.rules:
            if len(rule.pre) == 1:
                [(p, weight)] = rule.pre.items()
                limits[p] = min(weight - 1, limits.get(p, weight))
        return limits

    def _solve(self, limits: dict[int, int]) -> Status:
        """Solve the state equation with at most so many tokens on some places, and any number on the others."""
        for p, tokens in enumerate(self._start):
            constraint = self._constraints[p]
            high = limits.get(p, math.inf) - tokens
            if high != constraint.high:
                constraint.high = high
                self._program.highs.changeRowBounds(p, constraint.low, high)
        return self._program.solve()

    def _solved_marking(self) -> list[float]:
        """Return the marking of the last solution, which need not be whole."""
        gains = self._program.highs.getSolution().row_value
        return [tokens + gain for tokens, gain in zip(self._start, gains)]

    def _smallest_enabled_preset(self, marking: Sequence[float]) -> dict[int, int] | None:
        """Return the `pre` with the fewest places among the transitions that the marking does not disable."""
        enabled = []
        for rule in self._net.rules:
            if all(marking[p] > weight - 1 + _TOLERANCE for p, weight in rule.pre.items()):
                enabled.append(rule.pre)
        return min(enabled, key=len, default=None)

    def _is_infeasibility_confirmed(self) -> bool:
        """Return whether whole numbers confirm that the constraints have no solution, by the solver's dual ray."""
        for constraint in self._constraints:
            if not constraint.gains and not constraint.low <= 0 <= constraint.high:
                return True
        _, has_ray, ray = self._program.highs.getDualRay()
        largest = max(map(abs, ray), default=0) if has_ray else 0
        if not largest:
            return False
        weights = _as_integers([value / largest for value in ray])
        return self._is_farkas_certificate(weights) or self._is_farkas_certificate([-weight for weight in weights])

    def _is_farkas_certificate(self, weights: list[int]) -> bool:
        """Return whether no firing raises this weighted sum of the constraints, though their bounds demand over 0."""
        gains = [0] * len(self._net.rules)
        demanded = 0
        for weight, constraint in zip(weights, self._constraints):
            if weight == 0:
                continue
            if weight < 0 and constraint.high == math.inf:
                return False
            bound = int(constraint.high) if weight < 0 else constraint.low
            demanded += weight * bound
            for t, gain in constraint.gains.items():
                gains[t] += weight * gain
        return demanded > 0 and max(gains, default=0) <= 0

    def _add_trap(self, marking: Sequence[float]) -> bool:
        """Demand a token on the largest trap among the empty places, if it starts with one. Return whether it does."""
        empty_places = {p for p, tokens in enumerate(marking) if tokens < _TOLERANCE}
        trap = _largest_trap(self._net, empty_places)
        initial_tokens = sum(self._start[p] for p in trap)
        if not initial_tokens:
            return False
        gains: dict[int, int] = {}
        for p in trap:
            for t, gain in self._constraints[p].gains.items():
                gains[t] = gains.get(t, 0) + gain
        nonzero_gains = {t: gain for t, gain in gains.items() if gain}
        self._add_constraint(_TokenConstraint(nonzero_gains, low=1 - initial_tokens))
        return True


def _largest_trap(net: Rules, places: set[int]) -> set[int]:
    """Shrink a set of places until each transition that takes from it also puts a token into it, and return it."""
    while True:
        size = len(places)
        for rule in net.rules:
            if not places.isdisjoint(rule.pre) and places.isdisjoint(rule.post):
                places.difference_update(rule.pre)
        if len(places) == size:
            return places

"""Proofs from the state equation m = m₀ + C·x, which every reachable marking satisfies for its firing counts x.

Places are bounded by a P-invariant or a sub-invariant, which takes one linear program. Deadlocks are ruled out by
branch and bound over linear programs, refined with traps (Esparza and Melzer, 2000). That may take exponential time,
and may fail though the net has no deadlock.

HiGHS works in floating point, so each of its answers is only a proposal, which is confirmed in whole numbers.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from pnml_tools.behaviour.firing import Rules
from pnml_tools.behaviour.traps import Traps
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.kernels.linear_program import LinearProgram

#: A value of the solver that is this near to a whole number counts as that number.
TOLERANCE = 1e-6
_LARGEST_DENOMINATOR = 10_000
_TRAPS_TRIED = 8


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
    fractions = [Fraction(value).limit_denominator(_LARGEST_DENOMINATOR) if value else 0 for value in values]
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


class RowBounds(NamedTuple):
    """Bounds on one row of a `StateEquation`. A finite bound is a whole number."""

    row: int
    low: float = -math.inf
    high: float = math.inf

    def intersection(self, other: RowBounds) -> RowBounds:
        """Return the bounds that both impose on their row."""
        return RowBounds(self.row, max(self.low, other.low), min(self.high, other.high))


class Solution(NamedTuple):
    """A solution of the state equation, whose values need not be whole."""

    marking: list[float]
    #: The firing counts that are not 0, by transition: a Parikh vector.
    firings: dict[int, float]


class StateEquation:
    """The state equation of a net as a linear program, which is solved again and again under further bounds.

    The variables are the firing counts, and for each place that is reset the tokens that were thrown away. A row is a
    weighted sum of the variables. Inhibitor arcs and priorities only take runs away, and so are left out.
    """

    def __init__(self, net: Rules, start: Sequence[int], deadline: Deadline, *, fewest_firings: bool = False) -> None:
        """Make the program. With `fewest_firings`, each solution has the least sum of the variables."""
        self._net = net
        self._start = start
        self.traps = Traps(net)
        #: By place, the tokens that one unit of each variable adds to it.
        self._incidence: list[dict[int, int]] = [{} for _ in start]
        for t, rule in enumerate(net.rules):
            for p, change in (rule.effect | rule.resets).items():
                self._incidence[p][t] = change
        self._reset_places = sorted({p for rule in net.rules for p in rule.resets})
        for variable, p in enumerate(self._reset_places, len(net.rules)):
            self._incidence[p][variable] = -1
        count = len(net.rules) + len(self._reset_places)
        self._program = LinearProgram([0] * count, [math.inf] * count, deadline, presolve=False)
        if fewest_firings:
            self._program.set_costs([1] * count)

        #: By row, its pairs of a variable and a coefficient; and the inverse of that.
        self._rows: list[tuple[tuple[int, int], ...]] = []
        self._row_numbers: dict[tuple[tuple[int, int], ...], int] = {}
        #: By row, the bounds that every reachable marking meets.
        self._required: list[RowBounds] = []
        #: The rows on which the solver has other bounds than those.
        self._narrowed: dict[int, RowBounds] = {}
        for p in range(len(start)):
            self._require(self.tokens_at_most({p: -1}, 0))

    @property
    def row_count(self) -> int:
        """The number of rows so far. Each further one makes every solution a little slower."""
        return len(self._rows)

    def tokens_at_most(self, weights: Mapping[int, int], most: int) -> RowBounds:
        """Return the bounds which say that a weighted sum of tokens is at most a number."""
        gains = Counter[int]()
        for p, weight in weights.items():
            most -= weight * self._start[p]
            for variable, change in self._incidence[p].items():
                gains[variable] += weight * change
        return self.firings_at_most(gains, most)

    def firings_at_most(self, weights: Mapping[int, int], most: int) -> RowBounds:
        """Return the bounds which say that a weighted sum of firing counts is at most a number.

        The row is in lowest terms and starts with a positive coefficient, so that all bounds on one sum share it. The
        counts are whole, so the bound is rounded.
        """
        terms = sorted((variable, weight) for variable, weight in weights.items() if weight)
        divisor = math.gcd(*weights.values()) or 1
        sign = -1 if terms and terms[0][1] < 0 else 1
        coefficients = tuple((variable, sign * weight // divisor) for variable, weight in terms)
        if coefficients not in self._row_numbers:
            self._add_row(coefficients)
        row = self._row_numbers[coefficients]
        return RowBounds(row, high=most // divisor) if sign > 0 else RowBounds(row, low=-(most // divisor))

    def _add_row(self, coefficients: tuple[tuple[int, int], ...]) -> None:
        row = len(self._rows)
        self._rows.append(coefficients)
        self._row_numbers[coefficients] = row
        self._required.append(RowBounds(row) if coefficients else RowBounds(row, low=0, high=0))
        self._program.add_constraint(dict(coefficients))

    def _require(self, bounds: RowBounds) -> None:
        """Impose bounds on all later solutions."""
        required = self._required[bounds.row].intersection(bounds)
        self._required[bounds.row] = required
        self._narrowed.pop(bounds.row, None)
        self._program.highs.changeRowBounds(*required)

    def solve(self, further_bounds: Iterable[RowBounds]) -> Literal["solved", "refuted", "unknown"]:
        """Solve the equation under some bounds. It is "refuted" only if whole numbers show that it has no solution."""
        narrowed: dict[int, RowBounds] = {}
        for bounds in further_bounds:
            narrowed[bounds.row] = bounds.intersection(narrowed.get(bounds.row, self._required[bounds.row]))
        if any(bounds.low > bounds.high for bounds in narrowed.values()):
            return "refuted"
        for row in narrowed.keys() | self._narrowed.keys():
            if narrowed.get(row) != self._narrowed.get(row):
                self._program.highs.changeRowBounds(*narrowed.get(row, self._required[row]))
        self._narrowed = narrowed
        status = self._program.solve()
        if status == "infeasible" and self._is_infeasibility_confirmed():
            return "refuted"
        return "solved" if status == "optimal" else "unknown"

    def solution(self) -> Solution:
        """Return the last solution."""
        values = self._program.highs.getSolution().col_value
        firings = {t: count for t, count in enumerate(values[: len(self._net.rules)]) if count > TOLERANCE}
        marking: list[float] = list(self._start)
        for t, count in firings.items():
            rule = self._net.rules[t]
            for p, change in (rule.effect | rule.resets).items():
                marking[p] += count * change
        for p, thrown_away in zip(self._reset_places, values[len(self._net.rules) :]):
            marking[p] -= thrown_away
        return Solution(marking, firings)

    def _is_infeasibility_confirmed(self) -> bool:
        """Return whether whole numbers confirm that the constraints have no solution, by the solver's dual ray."""
        _, has_ray, ray = self._program.highs.getDualRay()
        largest = float(abs(ray).max(initial=0)) if has_ray else 0
        if not largest:
            return False
        weights = _as_integers((ray / largest).tolist())
        return self._is_farkas_certificate(weights) or self._is_farkas_certificate([-weight for weight in weights])

    def _is_farkas_certificate(self, weights: list[int]) -> bool:
        """Return whether no variable raises this weighted sum of the rows, though their bounds demand over 0."""
        gains = Counter[int]()
        demanded = 0
        for row, weight in enumerate(weights):
            if weight == 0:
                continue
            bounds = self._narrowed.get(row, self._required[row])
            bound = bounds.high if weight < 0 else bounds.low
            if math.isinf(bound):
                return False
            demanded += weight * int(bound)
            for variable, coefficient in self._rows[row]:
                gains[variable] += weight * coefficient
        return demanded > 0 and max(gains.values(), default=0) <= 0

    def add_trap(self, marking: Sequence[float]) -> bool:
        """Demand a token on a trap that starts with one, and is empty in a marking. Return whether there is one.

        The smaller the trap, the more solutions it cuts off.
        """
        largest = self.traps.largest_within(empty_places(marking))
        marked_places = [p for p in sorted(largest) if self._start[p]]
        if not marked_places:
            return False
        trap = min((self.traps.small_around(p, largest) for p in marked_places[:_TRAPS_TRIED]), key=len)
        self._require(self.tokens_at_most(dict.fromkeys(trap, -1), -1))
        return True


class DeadlockProof:
    """An attempt to show that no solution of the state equation is dead, for a net without inhibitor arcs.

    If a solution enables a transition, the search branches on which of its input places lacks tokens. If a solution is
    dead, it may still be cut off by a trap, since a trap that starts marked stays marked.
    """

    def __init__(self, net: Rules, start: Sequence[int], deadline: Deadline) -> None:
        self._net = net
        self._deadline = deadline
        self._equation = StateEquation(net, start, deadline)

    def holds(self) -> bool:
        """Return whether the net is proved free of deadlocks. False means only that it was not proved."""
        equation = self._equation
        branches = [self._bounds_of_every_deadlock()]
        while branches and not self._deadline.has_passed:
            bounds = branches.pop()
            status = equation.solve(bounds)
            if status == "refuted":
                continue
            if status == "unknown":
                return False
            marking = equation.solution().marking
            pre = self._smallest_enabled_preset(marking)
            if pre is not None:
                branches += [[*bounds, lack] for lack in self._lacks_of_tokens(pre)]
            elif equation.add_trap(marking):
                branches.append(bounds)
            else:
                return False
        return not branches

    def _lacks_of_tokens(self, pre: dict[int, int]) -> list[RowBounds]:
        """Return for each input place of a transition the bounds which say that it has too few tokens."""
        return [self._equation.tokens_at_most({p: 1}, weight - 1) for p, weight in pre.items()]

    def _bounds_of_every_deadlock(self) -> list[RowBounds]:
        """Return the bounds which say that each transition with only one input place is disabled."""
        return [lack for rule in self._net.rules if len(rule.pre) == 1 for lack in self._lacks_of_tokens(rule.pre)]

    def _smallest_enabled_preset(self, marking: Sequence[float]) -> dict[int, int] | None:
        """Return the `pre` with the fewest places among the transitions that the marking does not disable."""
        enabled = []
        for rule in self._net.rules:
            if all(marking[p] > weight - 1 + TOLERANCE for p, weight in rule.pre.items()):
                enabled.append(rule.pre)
        return min(enabled, key=len, default=None)


def empty_places(marking: Sequence[float]) -> set[int]:
    """Return the places on which a solution's marking has no token."""
    return {p for p, tokens in enumerate(marking) if tokens < TOLERANCE}

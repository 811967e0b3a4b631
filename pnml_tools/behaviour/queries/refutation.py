"""Shows a goal to be unreachable, by branch and bound on the state equation with refinements.

Each branch is a linear program. A solution that misses a disjunction of the goal splits the branch by its parts. One
that satisfies the goal may still be spurious, and is then cut off: by a trap that starts marked (Esparza and Melzer,
2000); by a count that is not whole; or by a siphon or a trap of just the transitions that it fires, which shows that
they cannot all fire. Every split covers all runs of the net, and a branch is closed only by a certificate in whole
numbers.

That may take exponential time, or not end. A solution that survives makes the proof fail, but its firing counts are a
good guess at a run to the goal.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pnml_tools.behaviour.firing import MOST_TOKENS, Rules
from pnml_tools.behaviour.queries.conditions import (
    ALWAYS,
    NEVER,
    AllOf,
    AnyOf,
    AtMost,
    Condition,
    all_of,
    any_of,
    negation,
)
from pnml_tools.behaviour.state_equation import (
    TOLERANCE,
    RowBounds,
    Solution,
    StateEquation,
    empty_places,
)
from pnml_tools.kernels.deadline import Deadline

#: After so many solutions that survive, further ones are not worth their time.
_MOST_GUESSES = 8
#: A branch may split without end, as on a fraction that only moves on. With so many bounds it is given up.
_MOST_SPLITS = 300


class _Branch(NamedTuple):
    """Some of the markings that may satisfy the goal: those within the bounds that satisfy all the disjunctions."""

    bounds: tuple[RowBounds, ...] = ()
    disjunctions: tuple[AnyOf, ...] = ()
    splits: int = 0

    def within(self, *bounds: RowBounds) -> _Branch:
        """Return the part of the branch that also keeps these bounds."""
        return _Branch(self.bounds + bounds, self.disjunctions, self.splits + 1)


class Refutation:
    """An attempt to show that no reachable marking satisfies a goal, of which `advance` solves one branch."""

    def __init__(self, net: Rules, goal: Condition, equation: StateEquation) -> None:
        self._net = net
        self._equation = equation
        self._traps = equation.traps
        self._branches = [] if goal == NEVER else [self._satisfying(_Branch(), goal)]
        self._has_failed = False
        #: The firing counts of the solutions that survived.
        self.parikh_vectors: list[dict[int, int]] = []

    @property
    def is_proved(self) -> bool:
        """Whether the goal is shown to be unreachable."""
        return not self._branches and not self._has_failed

    @property
    def is_over(self) -> bool:
        """Whether nothing more can come of the attempt."""
        return not self._branches or len(self.parikh_vectors) >= _MOST_GUESSES

    def advance(self) -> None:
        """Solve the linear program of one branch, and close or split the branch."""
        branch = self._branches[-1]  # It stays in the list until it is dealt with, in case of Ctrl-C.
        status = self._equation.solve(branch.bounds)
        parts: list[_Branch] = []
        if status == "solved":
            solution = self._equation.solution()
            parts = self._split(branch, solution) if branch.splits < _MOST_SPLITS else []
            if not parts:
                counts = {t: min(math.ceil(count - TOLERANCE), MOST_TOKENS) for t, count in solution.firings.items()}
                self.parikh_vectors.append(counts)
        if status != "refuted" and not parts:
            self._has_failed = True
        self._branches[-1:] = reversed(parts)

    def _satisfying(self, branch: _Branch, condition: Condition) -> _Branch:
        """Return the part of a branch that also satisfies a condition."""
        parts = condition.parts if isinstance(condition, AllOf) else [condition]
        inequalities = [part for part in parts if isinstance(part, AtMost)]
        bounds = [self._equation.tokens_at_most(dict(part.terms), part.most) for part in inequalities]
        disjunctions = tuple(part for part in parts if isinstance(part, AnyOf))
        return branch._replace(bounds=(*branch.bounds, *bounds), disjunctions=branch.disjunctions + disjunctions)

    def _split(self, branch: _Branch, solution: Solution) -> list[_Branch]:
        """Return parts of a branch that have all its runs, but not this solution; none if the solution survives."""
        missed = [part for part in branch.disjunctions if not _is_satisfied(part, solution.marking)]
        if missed:
            return self._split_by(branch, min(missed, key=lambda disjunction: len(disjunction.parts)))
        if self._equation.add_trap(solution.marking):
            return [branch.within()]
        cases = (
            self._cases_of_fractional_tokens(solution)
            or self._cases_of_siphon(solution)
            or self._cases_of_trap(solution)
            or self._cases_of_fractional_firings(solution)
        )
        return [branch.within(bounds) for bounds in cases]

    def _split_by(self, branch: _Branch, disjunction: AnyOf) -> list[_Branch]:
        """Return a branch for each part of a disjunction. Each leaves out the inequalities of those before it."""
        rest = branch._replace(disjunctions=tuple(other for other in branch.disjunctions if other is not disjunction))
        branches = []
        for part in disjunction.parts:
            branches.append(self._satisfying(rest, part))
            if isinstance(part, AtMost):
                rest = self._satisfying(rest, negation(part))
        return branches

    def _cases_of_fractional_tokens(self, solution: Solution) -> list[RowBounds]:
        """Return the cases that a place has fewer tokens than a fraction of the solution, and that it has more."""
        tokens_at_most = self._equation.tokens_at_most
        for p, below in _fractions(enumerate(solution.marking)):
            return [tokens_at_most({p: 1}, below), tokens_at_most({p: -1}, -below - 1)]
        return []

    def _cases_of_fractional_firings(self, solution: Solution) -> list[RowBounds]:
        """Return the cases that a transition fires less often than a fraction of the solution, and more often."""
        firings_at_most = self._equation.firings_at_most
        for t, below in _fractions(solution.firings.items()):
            return [firings_at_most({t: 1}, below), firings_at_most({t: -1}, -below - 1)]
        return []

    def _cases_of_siphon(self, solution: Solution) -> list[RowBounds]:
        """Return two cases if the solution needs tokens from places that start empty, and that it cannot fill first.

        Either nothing fires that needs those places, or something that fills one of them without needing any.
        """
        rules = self._net.rules
        siphon = empty_places(self._net.initial)
        blocked = set(solution.firings)
        while firable := [t for t in blocked if siphon.isdisjoint(rules[t].pre)]:
            blocked.difference_update(firable)
            for t in firable:
                siphon -= self._traps.outputs[t]
        if not blocked:
            return []
        siphon &= {p for t in blocked for p in rules[t].pre}
        needing = {t for t, rule in enumerate(rules) if not siphon.isdisjoint(rule.pre)}
        return [self._none_fires(needing), self._one_fires(self._traps.producers(siphon) - needing)]

    def _cases_of_trap(self, solution: Solution) -> list[RowBounds]:
        """Return cases if the solution leaves places empty that have had a token, and that it cannot empty last.

        Either those places end with a token, or something fires that empties them, or they never have a token.
        """
        traps = self._traps
        filled = {p for t in solution.firings for p in traps.outputs[t]}
        trap = traps.largest_within(empty_places(solution.marking) & filled, solution.firings)
        if not trap:
            return []
        cases = [self._equation.tokens_at_most(dict.fromkeys(trap, -1), -1), self._one_fires(traps.emptying(trap))]
        if not any(self._net.initial[p] for p in trap):
            cases.append(self._none_fires(traps.producers(trap)))
        return cases

    def _none_fires(self, transitions: Iterable[int]) -> RowBounds:
        return self._equation.firings_at_most(dict.fromkeys(transitions, 1), 0)

    def _one_fires(self, transitions: Iterable[int]) -> RowBounds:
        return self._equation.firings_at_most(dict.fromkeys(transitions, -1), -1)


def _fractions(values: Iterable[tuple[int, float]]) -> Iterator[tuple[int, int]]:
    """Yield the key of each value that is not whole, with the whole number below that value."""
    for key, value in values:
        if abs(value - round(value)) > TOLERANCE:
            yield key, math.floor(value)


def _is_satisfied(condition: Condition, marking: Sequence[float]) -> bool:
    """Return whether the marking of a solution satisfies a condition, within the solver's tolerance."""
    match condition:
        case AtMost(terms, most):
            return sum(weight * marking[place] for place, weight in terms) <= most + TOLERANCE
        case AllOf(parts):
            return all(_is_satisfied(part, marking) for part in parts)
        case AnyOf(parts):
            return any(_is_satisfied(part, marking) for part in parts)


def simplified(condition: Condition, equation: StateEquation, deadline: Deadline) -> Condition:
    """Return a condition that holds in the same reachable markings, without the parts that the state equation decides.

    Each inequality, and each conjunction of inequalities, takes one or two linear programs, while there is time.
    """
    if deadline.has_passed:
        return condition
    if isinstance(condition, AnyOf):
        return any_of(simplified(part, equation, deadline) for part in condition.parts)
    if isinstance(condition, AllOf):
        if _is_refuted(condition.parts, equation):
            return NEVER
        return all_of(simplified(part, equation, deadline) for part in condition.parts)
    if _is_refuted([condition], equation):
        return NEVER
    return ALWAYS if _is_refuted([negation(condition)], equation) else condition


def _is_refuted(conditions: Iterable[Condition], equation: StateEquation) -> bool:
    """Return whether the inequalities among some conditions contradict the state equation."""
    bounds = [equation.tokens_at_most(dict(part.terms), part.most) for part in conditions if isinstance(part, AtMost)]
    return equation.solve(bounds) == "refuted"

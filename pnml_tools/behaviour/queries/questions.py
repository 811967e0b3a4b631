"""What is known of some queries so far, and what is still to be found out.

A query is split at its outermost temporal operators. `EF f` and `AG f` of a state formula become a goal, a condition
that is reachable or not, which many methods can settle. A bound becomes a series of goals, by bisection. Any other
temporal formula needs the whole graph. The parts are put together in Kleene's logic of three values, so one part may
settle a query while others are open.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pnml_tools.behaviour.firing import Rules
from pnml_tools.behaviour.preparation import is_overdue
from pnml_tools.behaviour.queries.conditions import NEVER, Condition, condition_of
from pnml_tools.behaviour.queries.formula import (
    And,
    Deadlock,
    Formula,
    Maximum,
    Not,
    Or,
    Question,
    Temporal,
    TokenComparison,
    TokenSum,
    holds_in,
    is_state_formula,
    operands_of,
    subformulas,
)
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.kernels.deadline import Deadline

#: How the reason starts if there is an answer, but it was not found.
NOT_SETTLED = "not settled: "
_AT_THE_START = "the initial marking shows it"
_IN_ANY_MARKING = "it is so in any marking"


class Verdict(NamedTuple):
    """An answer with its reason. The value None without a reason means that the question is still open."""

    value: bool | int | None = None
    reason: str = ""
    #: A firing sequence to a marking that shows it.
    trace: Sequence[int] | None = None

    def negated(self) -> Verdict:
        """Return the verdict on the negation of the formula."""
        return self if self.value is None else self._replace(value=not self.value)


OPEN = Verdict()


class TimeLeftAside(NamedTuple):
    """Says that the searched net has more runs than the user's, so that only what it cannot do carries over."""

    #: The reason for a query that is left without an answer.
    excuse: str
    #: Whether time can bring the user's net to a stop in a marking that enables transitions.
    adds_deadlocks: bool = False
    #: Whether the user's net may have other runs too, so that nothing at all carries over.
    adds_runs: bool = False
    #: What the search has left out, for the reason of an answer that carries over.
    left_out: str = "time"


@dataclass(eq=False)
class Goal:
    """The question whether some reachable marking satisfies a state formula."""

    formula: Formula
    #: Its normal form, which a method may replace by a simpler one that holds in the same reachable markings.
    condition: Condition
    verdict: Verdict = OPEN


@dataclass(eq=False)
class Bound:
    """The question for the greatest value of a sum, which lies from `seen` to `most`."""

    total: TokenSum
    seen: int
    most: int | None = None
    verdict: Verdict = OPEN

    def thresholds(self) -> list[int]:
        """Return the values to look for next: one more than was seen, and one that would halve or double the range."""
        if self.most is None:
            return [self.seen + 1, self.seen + max(1, abs(self.seen))]
        return [self.seen + 1, (self.seen + self.most + 1) // 2]


class Questions:
    """The state of the work on some queries about a net. Every run that is entered is replayed."""

    def __init__(self, net: Rules, queries: Sequence[Question], time_left_aside: TimeLeftAside | None = None) -> None:
        self.net = net
        self._queries = list(queries)
        self._time_left_aside = time_left_aside
        self._goals: dict[Formula, Goal] = {}
        self._bounds = {query: self._new_bound(query.total) for query in queries if isinstance(query, Maximum)}
        #: By goal, the bound that it serves, and the value that it looks for.
        self._thresholds: dict[Goal, list[tuple[Bound, int]]] = {}
        #: The verdicts on the temporal formulas that need the whole graph.
        self.labelled: dict[Formula, Verdict] = {}
        #: The queries that were not prepared in time. Asking for the verdict on one would take that time after all.
        self.given_up: set[Question] = set()

    def _new_bound(self, total: TokenSum) -> Bound:
        return Bound(total, seen=total.value_in(self.net.initial))

    @bulk_allocation()
    def prepare(self, deadline: Deadline) -> None:
        """Make the goals of the queries, which in a huge net takes long. Give up those for which there is no time."""
        prepared = []
        for query in self._queries:
            if not is_overdue(deadline):
                self.verdict(query)
                prepared.append(query)
        self.given_up = set(self._queries).difference(prepared)
        self._queries = prepared

    def drop(self, queries: Sequence[Question]) -> None:
        """Want no more work on some queries, which were settled in another way."""
        self._queries = [query for query in self._queries if query not in queries]

    # What is open.

    def open_goals(self) -> list[Goal]:
        """Return the goals on which an open query depends."""
        goals = [goal for part in self._open_parts() if (goal := self._goal_of(part))]
        for bound in self.open_bounds():
            goals += [self._threshold_goal(bound, threshold) for threshold in bound.thresholds()]
        return [goal for goal in dict.fromkeys(goals) if goal.verdict is OPEN]

    def open_bounds(self) -> list[Bound]:
        """Return the bounds that are not settled."""
        wanted = dict.fromkeys(query for query in self._queries if isinstance(query, Maximum))
        return [self._bounds[query] for query in wanted if self.verdict(query) is OPEN]

    def open_graph_formulas(self) -> list[Formula]:
        """Return the temporal formulas on which an open query depends, and which need the whole graph."""
        return [part for part in dict.fromkeys(self._open_parts()) if not self._goal_of(part)]

    def witnessed_goals(self) -> list[Goal]:
        """Return the goals whose witnesses may be shown with an answer."""
        if self._time_left_aside:
            return []
        return [goal for goal in self._goals.values() if goal.verdict.trace and goal not in self._thresholds]

    def _open_parts(self) -> Iterator[Formula]:
        """Yield the outermost temporal formulas that are open, and can still decide a query."""
        unvisited = [query for query in reversed(self._queries) if not isinstance(query, Maximum)]
        while unvisited:
            formula = unvisited.pop()
            verdict = self.verdict(formula)
            if verdict.value is None and isinstance(formula, (Not, And, Or)):
                unvisited += operands_of(formula)
            elif verdict is OPEN:
                yield formula

    def _goal_of(self, formula: Formula) -> Goal | None:
        """Return the goal that shows `EF f` true or `AG f` false, if the formula is one of those of a state formula."""
        match formula:
            case Temporal("EF", operand) if is_state_formula(operand):
                return self._goal(operand)
            case Temporal("AG", operand) if is_state_formula(operand):
                return self._goal(Not(operand))
        return None

    def _goal(self, formula: Formula) -> Goal:
        """Return the one goal of a state formula. A new one is settled at once if that needs no search."""
        goal = self._goals.get(formula)
        if goal is None:
            goal = self._goals[formula] = Goal(formula, condition_of(formula, self.net))
            if holds_in(formula, self.net, self.net.initial):
                goal.verdict = Verdict(True, _AT_THE_START, trace=())
            elif goal.condition == NEVER:
                goal.verdict = Verdict(False, _IN_ANY_MARKING)
        return goal

    def _threshold_goal(self, bound: Bound, threshold: int) -> Goal:
        """Return the goal that a bound's sum is at least a number."""
        goal = self._goal(TokenComparison(bound.total, ">=", TokenSum(constant=threshold)))
        served = self._thresholds.setdefault(goal, [])
        if (bound, threshold) not in served:
            served.append((bound, threshold))
        if goal.verdict.value is False:
            self.refute(goal, goal.verdict.reason)
        return goal

    # What the methods find.

    def reach(self, goal: Goal, trace: Sequence[int], reason: str) -> None:
        """Enter a firing sequence that leads to a goal. One that does not is a fault of ours."""
        marking = self.net.replay(trace, self.net.initial)
        if not holds_in(goal.formula, self.net, marking):
            raise RuntimeError("a trace to a goal ends in a marking that does not satisfy it")
        goal.verdict = Verdict(True, reason, trace)
        for bound in self.open_bounds():
            bound.seen = max(bound.seen, bound.total.value_in(marking))
            self._settle_if_met(bound)

    def refute(self, goal: Goal, reason: str) -> None:
        """Enter that a goal is unreachable."""
        goal.verdict = Verdict(False, reason)
        for bound, threshold in self._thresholds.get(goal, ()):
            if bound.most is None or threshold <= bound.most:
                bound.most = threshold - 1
                self._settle_if_met(bound)

    def _settle_if_met(self, bound: Bound) -> None:
        """Settle a bound whose greatest possible value has been seen."""
        if bound.verdict is OPEN and bound.seen == bound.most:
            beyond = self._goal(TokenComparison(bound.total, ">=", TokenSum(constant=bound.seen + 1)))
            bound.verdict = Verdict(bound.seen, f"it is reached, and no more is: {beyond.verdict.reason}")

    # The answers.

    def verdict(self, query: Question) -> Verdict:
        """Return what is known of a query, or of a part of one outside its temporal operators."""
        if isinstance(query, Maximum):
            return self._verdict_on_bound(self._bounds[query])
        if is_state_formula(query):
            return Verdict(holds_in(query, self.net, self.net.initial), _AT_THE_START)
        if isinstance(query, Not):
            return self.verdict(query.operand).negated()
        if isinstance(query, (And, Or)):
            verdicts = [self.verdict(operand) for operand in query.operands]
            return _joined(verdicts, decisive=isinstance(query, Or))
        if goal := self._goal_of(query):
            verdict = self._verdict_on_goal(goal)
            return verdict.negated() if isinstance(query, Temporal) and query.operator == "AG" else verdict
        if self._time_left_aside:
            return Verdict(None, self._time_left_aside.excuse)
        return self.labelled.get(query, OPEN)

    def _verdict_on_goal(self, goal: Goal) -> Verdict:
        """Return the verdict on a goal, as far as it holds for the user's net."""
        aside = self._time_left_aside
        if not aside:
            return goal.verdict
        depends_on_deadlocks = aside.adds_deadlocks and Deadlock() in subformulas(goal.formula)
        if goal.verdict.reason in (_AT_THE_START, _IN_ANY_MARKING) and not depends_on_deadlocks:
            return goal.verdict
        if goal.verdict.value or depends_on_deadlocks or aside.adds_runs:
            return Verdict(None, aside.excuse)
        if goal.verdict is OPEN:
            return OPEN
        return Verdict(False, f"even without {aside.left_out}: {goal.verdict.reason}")

    def _verdict_on_bound(self, bound: Bound) -> Verdict:
        """Return the verdict on a bound, as far as it holds for the user's net."""
        verdict = bound.verdict
        aside = self._time_left_aside
        if aside and aside.adds_runs:
            return Verdict(None, aside.excuse)
        if not aside or verdict is OPEN:
            return verdict
        if verdict.value is None:
            return Verdict(None, aside.excuse)
        if verdict.value == bound.total.value_in(self.net.initial):
            reason = f"the initial marking has it, and even without {aside.left_out} no marking has more"
            return Verdict(verdict.value, reason)
        cause = aside.excuse.removeprefix(NOT_SETTLED)
        return Verdict(None, f"{NOT_SETTLED}it is at most {verdict.value:,}, but {cause}")

    def known_range(self, query: Maximum) -> str:
        """Return in words what is known of a bound that is not settled; nothing if that is not of the user's net."""
        bound = self._bounds[query]
        limits = [] if self._time_left_aside else [f"at least {bound.seen:,}"]
        if bound.most is not None:
            limits.append(f"at most {bound.most:,}")
        return " and ".join(limits)


def _joined(verdicts: Sequence[Verdict], *, decisive: bool) -> Verdict:
    """Return the verdict on a disjunction, which one true part decides, or on a conjunction, which one false does."""
    for verdict in verdicts:
        if verdict.value is decisive:
            return verdict
    if any(verdict is OPEN for verdict in verdicts):
        return OPEN
    for verdict in verdicts:
        if verdict.value is None:
            return verdict
    reasons = dict.fromkeys(verdict.reason for verdict in verdicts)
    return Verdict(not decisive, "; ".join(reasons))

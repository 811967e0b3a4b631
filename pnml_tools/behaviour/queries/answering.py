"""Answers queries under a net's semantics.

An untimed net goes to the portfolio. A time Petri net is searched by its state classes, which keep its markings and its
firing sequences but not their branching. For any net in which time matters, what its relaxed net cannot reach carries
over, and nothing else.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.preparation import is_overdue
from pnml_tools.behaviour.queries.formula import Maximum, Query, Question
from pnml_tools.behaviour.queries.portfolio import QueryPortfolio
from pnml_tools.behaviour.queries.questions import NOT_SETTLED, OPEN, Questions, TimeLeftAside, Verdict
from pnml_tools.behaviour.results import UNTIMED_HINT, QueryAnswer
from pnml_tools.behaviour.semantics import Semantics
from pnml_tools.behaviour.untimed import NOT_BEGUN, Obstacle, search_obstacle
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.model.net import Net, diagnostic_at


class Answers(NamedTuple):
    """The answers to some queries, in their order, and the notes on those that are not settled."""

    answers: tuple[QueryAnswer, ...]
    diagnostics: list[Diagnostic]


class _Outcome(NamedTuple):
    """What one way of searching has found, and why it left the other questions open."""

    questions: Questions
    obstacle: Obstacle

    def verdict(self, question: Question) -> Verdict:
        """Return what it has found of a question."""
        return OPEN if question in self.questions.given_up else self.questions.verdict(question)


def answer_queries(net: Net, semantics: Semantics, queries: Sequence[Query], deadline: Deadline) -> Answers:
    """Return the answers that are found by the deadline."""
    if is_overdue(deadline):
        reason = NOT_SETTLED + NOT_BEGUN.cause
        unsettled = [QueryAnswer(name=query.name, result=None, trace=None, reason=reason) for query in queries]
        return Answers(tuple(unsettled), list(_notes(net, unsettled, NOT_BEGUN)))
    questions = [query.question for query in queries]
    if semantics.name == "untimed":
        outcomes = [_search_untimed(Questions(FiringNet(net), questions), deadline)]
    elif semantics.has_state_classes:
        outcomes = _search_time_petri_net(net, semantics, questions, deadline)
    else:
        outcomes = [_search_relaxed(net, semantics, questions, deadline)]

    answers = []
    for name, question in queries:
        verdict = _best_verdict(question, outcomes)
        trace = None if verdict.trace is None else tuple(net.transitions[t].id for t in verdict.trace)
        answers.append(QueryAnswer(name=name, result=verdict.value, trace=trace, reason=verdict.reason))
    return Answers(tuple(answers), list(_notes(net, answers, outcomes[0].obstacle)))


def _search_untimed(questions: Questions, deadline: Deadline) -> _Outcome:
    """Let the portfolio work on the questions about a net without time."""
    if not questions.net.fits_a_search:
        return _Outcome(questions, search_obstacle(None, deadline, is_unbounded=False))
    questions.prepare(deadline)
    if is_overdue(deadline):
        return _Outcome(questions, NOT_BEGUN)
    portfolio = QueryPortfolio(questions, deadline)
    portfolio.run()
    return _Outcome(questions, search_obstacle(portfolio.space, deadline, is_unbounded=portfolio.is_unbounded))


def _search_relaxed(net: Net, semantics: Semantics, questions: Sequence[Question], deadline: Deadline) -> _Outcome:
    """Find out what carries over from the relaxed net, which has all runs of a timed one."""
    excuse = NOT_SETTLED + semantics.unsettled_reason
    if semantics.relaxed is None:
        nothing_carries_over = TimeLeftAside(excuse, adds_runs=True)
        return _Outcome(Questions(FiringNet(net), questions, nothing_carries_over), Obstacle(excuse))
    aside = TimeLeftAside(excuse, adds_deadlocks=semantics.has_windows)
    return _search_untimed(Questions(FiringNet(semantics.relaxed), questions, aside), deadline)


def _search_time_petri_net(
    net: Net, semantics: Semantics, questions: Sequence[Question], deadline: Deadline
) -> list[_Outcome]:
    """Search the state classes, with a turn for the relaxed net if they are many."""
    from pnml_tools.behaviour.queries.by_state_classes import ClassQueries
    from pnml_tools.behaviour.state_classes.search import StateClassSearch
    from pnml_tools.behaviour.timed import FIRST_SHARE, RELAXED_SHARE

    search = StateClassSearch(net)
    classes = ClassQueries(search, semantics, questions)
    classes.run(deadline.share(FIRST_SHARE))
    further = []
    still_open = [question for question in questions if classes.questions.verdict(question) is OPEN]
    if still_open and not deadline.was_interrupted:
        relaxed_deadline = deadline.share(RELAXED_SHARE) if search.can_advance else deadline
        relaxed = _search_relaxed(net, semantics, still_open, relaxed_deadline)
        further.append(relaxed)
        settled = [question for question in still_open if relaxed.verdict(question).value is not None]
        classes.questions.drop(settled)
        classes.run(deadline)
        if not (search.graph().is_exact or deadline.was_interrupted):
            loose_classes = ClassQueries(search, semantics, still_open, allows_more_runs=True)
            loose_classes.questions.drop(settled)
            loose_classes.run(deadline)
            further.append(_Outcome(loose_classes.questions, loose_classes.obstacle(deadline)))
    return [_Outcome(classes.questions, classes.obstacle(deadline)), *further]


def _best_verdict(question: Question, outcomes: Sequence[_Outcome]) -> Verdict:
    """Return the verdict of the first search that settled a question, or else why the first of all did not."""
    verdicts = []
    for outcome in outcomes:
        verdicts.append(outcome.verdict(question))
        if verdicts[0] is not OPEN or verdicts[-1].value is not None:
            return verdicts[-1]
    questions, obstacle = outcomes[0]
    reason = NOT_SETTLED + obstacle.cause
    if isinstance(question, Maximum) and (known := questions.known_range(question)):
        reason = f"{NOT_SETTLED}it is {known}, and {obstacle.cause}"
    return Verdict(None, reason)


def _notes(net: Net, answers: Sequence[QueryAnswer], obstacle: Obstacle) -> Iterator[Diagnostic]:
    """Yield a note on the queries that time keeps from being settled, and one on the others that are not."""
    unsettled = [answer for answer in answers if answer.reason.startswith(NOT_SETTLED)]
    for_time = [answer for answer in unsettled if answer.reason.endswith(UNTIMED_HINT)]
    others = [answer for answer in unsettled if not answer.reason.endswith(UNTIMED_HINT)]
    for group, hint in ((for_time, Fix("leave-time-aside")), (others, obstacle.hint)):
        if group:
            message = NOT_SETTLED + abbreviate([quoted(answer.name) for answer in group], 3)
            yield diagnostic_at(net, "note", Code.NOT_COMPUTED, message, hint=hint)

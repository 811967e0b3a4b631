"""A portfolio of searches and proofs, which take turns on all open queries until those are settled or time runs out.

The breadth-first search goes first, so that a small net is answered by its whole graph, with shortest witnesses. Then
come rounds, each twice as long as the last. In a round every open goal gets a turn of the state equation and of its own
best-first search; and the walks and the breadth-first search, which serve all goals, each get as long as all those.
At the end, a best-first search tries briefly to replace each long witness of a walk.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from pnml_tools.behaviour.coverability import CoverabilitySearch, self_covering_sequence_in
from pnml_tools.behaviour.preparation import has_time_to_prepare
from pnml_tools.behaviour.queries.best_first import BestFirstSearch, NetGuides
from pnml_tools.behaviour.queries.conditions import AllOf, AtMost, Condition
from pnml_tools.behaviour.queries.graph_reading import GraphReader
from pnml_tools.behaviour.queries.guided_walks import GuidedWalks
from pnml_tools.behaviour.queries.questions import OPEN, Goal, Questions, Verdict
from pnml_tools.behaviour.queries.refutation import Refutation, simplified
from pnml_tools.behaviour.queries.relaxation import relaxed_net
from pnml_tools.behaviour.state_equation import StateEquation
from pnml_tools.behaviour.state_space import StateSpace
from pnml_tools.behaviour.stubborn import stubborn_closure
from pnml_tools.diagnostics.limits import limit
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.kernels.deadline import Deadline

#: The first turn of the breadth-first search ends at so many edges, or after this share of the time.
_FIRST_EDGES = 50_000
_FIRST_SHARE = 0.1
#: The seconds of one goal's turn in the first round; and the most turns of all goals that the time left must hold.
_FIRST_TURN = 0.01
_TURNS_LEFT = 6
#: By this turn the easy goals are gone, and the turns are long enough for a linear program for each inequality.
_TURN_OF_SIMPLIFYING = 4
_SPARE_ROWS = 200
#: A run of up to so many firings is not worth shortening; and the seconds for all longer ones.
_SHORT_RUN = 10
_SHORTENING_SECONDS = 1
_BY_BEST_FIRST = "a best-first search found a run that shows it"
_BY_STATE_EQUATION = "the state equation, with traps, rules out any other marking"


@dataclass
class _Attempts:
    """The work in progress on one goal."""

    #: How often the state equation has had its turn.
    turns: int = 0
    refutation: Refutation | None = None
    search: BestFirstSearch | None = None
    has_searched: bool = False
    is_held_against_cover: bool = False


class QueryPortfolio:
    """Settles as many of some `questions` as it can, for a net without time that `fits_a_search`."""

    def __init__(self, questions: Questions, deadline: Deadline) -> None:
        net = questions.net
        self._net = net
        self._questions = questions
        self._deadline = deadline
        self._memory = limit("SEARCH_BYTES")
        self._attempts: dict[Goal, _Attempts] = {}
        self._walked_to: set[Goal] = set()
        self._equation: StateEquation | None = None
        self._keeps_edges = bool(questions.open_graph_formulas())
        #: The search for the full reachability graph, and whether that is known to be infinite.
        self.space = StateSpace(net, net.initial, keep_edges=self._keeps_edges)
        self.is_unbounded = False
        self._reader = GraphReader(questions, self.space.tokens_on, self.space.trace_to)

    def run(self) -> None:
        """Give the methods their turns, until the deadline or Ctrl-C. The full search always gets a first one."""
        deadline = self._deadline
        with deadline.ended_by_interrupt():
            self._search_fully(deadline.share(_FIRST_SHARE), most_edges=_FIRST_EDGES)
            seconds = _FIRST_TURN
            while self._has_time() and (self._questions.open_goals() or self._wants_whole_graph()):
                goals = self._questions.open_goals()
                # A bound's new goals are tried as briefly as the last.
                if all(goal in self._attempts for goal in goals):
                    seconds *= 2
                longest = deadline.seconds_left / (_TURNS_LEFT * max(1, len(goals)))
                seconds = max(_FIRST_TURN, min(seconds, longest))
                self._attempts = {goal: self._attempts.get(goal) or _Attempts() for goal in goals}
                self._round(seconds)
            self._attempts = {}
            if not deadline.has_passed:  # This search is prepared, and can use the rest of the time.
                self._search_fully(deadline)
            self._shorten_witnesses(deadline.within(_SHORTENING_SECONDS))

    def _has_time(self) -> bool:
        return has_time_to_prepare(self._net, self._deadline)

    def _round(self, seconds: float) -> None:
        """Give each method so many seconds for each goal."""
        deadline = self._deadline
        self._walk(deadline.within(seconds * len(self._attempts)))
        for method in (self._refute, self._search_best_first):
            for goal in self._open_goals():
                if self._has_time():
                    method(goal, deadline.within(seconds))
        open_count = len(self._open_goals())
        if self._attempts and not open_count:
            return
        for shared_method in (self._search_coverability_graph, self._search_fully):
            if self._has_time():
                shared_method(deadline.within(seconds * max(1, open_count)))

    def _open_goals(self) -> list[Goal]:
        """Return the goals of this round that are still open."""
        return [goal for goal in self._attempts if goal.verdict is OPEN]

    def _wants_whole_graph(self) -> bool:
        """Return whether a formula waits for the whole graph, and that may yet be found."""
        is_hopeless = self.is_unbounded or self.space.obstacle or self.space.is_complete
        return not is_hopeless and bool(self._questions.open_graph_formulas())

    def _memory_for(self, search: StateSpace) -> int:
        """Return the bytes that a search may take, beside all the others. Each leaves half of those that are free."""
        searches = [self.space, *(attempts.search for attempts in self._attempts.values() if attempts.search)]
        free = self._memory - sum(other.size_in_bytes for other in searches)
        is_needed_whole = search is self.space and self._keeps_edges
        return search.size_in_bytes + (free if is_needed_whole else free // 2)

    # The methods.

    def _search_fully(self, deadline: Deadline, most_edges: float = math.inf) -> None:
        """Go on with the search for the full reachability graph."""
        space = self.space
        for _ in _steps(deadline):
            is_wanted = self._questions.open_goals() or self._wants_whole_graph()
            if not is_wanted or space.obstacle or space.is_complete or space.edges > most_edges:
                return
            if growing_trace := space.advance(self._memory_for(space)):
                self._look_for_growth(growing_trace)
            if space.is_complete:
                self._settle_from_full_graph()
            else:
                self._reader.look_for_goals(space.states)

    def _settle_from_full_graph(self) -> None:
        """Settle all that is open, from the complete reachability graph."""
        space = self.space
        reason = f"a search of all {space.states:,} markings" if space.states > 1 else "its only marking"
        self._reader.settle_reachability(space.states, reason)
        self._questions.labelled.update(self._reader.labelled(*space.adjacency, reason, self._deadline))

    def _state_equation(self) -> StateEquation:
        """Return the state equation for a new attempt. Goals share one, until their rows slow it down."""
        if self._equation is None or self._equation.row_count > 2 * len(self._net.initial) + _SPARE_ROWS:
            self._equation = StateEquation(self._net, self._net.initial, self._deadline, fewest_firings=True)
        return self._equation

    def _refute(self, goal: Goal, deadline: Deadline) -> None:
        """Go on with the attempt to refute a goal by the state equation. A goal that lasts is simplified first."""
        attempts = self._attempts[goal]
        attempts.turns += 1
        if attempts.turns == _TURN_OF_SIMPLIFYING:
            simpler = simplified(goal.condition, self._state_equation(), deadline)
            if simpler != goal.condition:
                goal.condition = simpler
                attempts = self._attempts[goal] = _Attempts(turns=attempts.turns)
        if attempts.refutation is None:
            attempts.refutation = Refutation(self._net, goal.condition, self._state_equation())
        refutation = attempts.refutation
        for _ in _steps(deadline):
            if refutation.is_over:
                break
            refutation.advance()
        if refutation.is_proved:
            self._questions.refute(goal, _BY_STATE_EQUATION)

    @cached_property
    def _guides(self) -> NetGuides:
        return NetGuides(relaxed_net(self._net), stubborn_closure(self._net))

    def _search_best_first(self, goal: Goal, deadline: Deadline) -> None:
        """Go on with a goal's own search."""
        attempts = self._attempts[goal]
        if attempts.has_searched:
            return
        search = attempts.search = attempts.search or BestFirstSearch(self._net, goal.condition, self._guides)
        self._advance(search, deadline)
        if search.goal_state is not None:
            self._enter_run(goal, search.trace_to(search.goal_state), _BY_BEST_FIRST)
        elif search.is_complete:
            markings = pluralize(search.states, "marking")
            self._questions.refute(goal, f"a search of the {markings} that could lead to any other answer")
        if search.is_complete or search.obstacle:
            attempts.has_searched = True
            attempts.search = None  # This frees its memory.

    def _shorten_witnesses(self, deadline: Deadline) -> None:
        """Replace the long runs of walks by those of a best-first search, where that soon finds a shorter one."""
        goals = self._questions.witnessed_goals()
        long_goals = [goal for goal in goals if goal in self._walked_to and len(goal.verdict.trace or ()) > _SHORT_RUN]
        for done, goal in enumerate(long_goals):
            if deadline.has_passed or not self._has_time():
                return
            search = BestFirstSearch(self._net, goal.condition, self._guides)
            self._advance(search, deadline.share(1 / (len(long_goals) - done)))
            if search.goal_state is not None:
                trace = search.trace_to(search.goal_state)
                if len(trace) < len(goal.verdict.trace or ()):
                    self._questions.reach(goal, trace, _BY_BEST_FIRST)

    def _advance(self, search: BestFirstSearch, deadline: Deadline) -> None:
        """Go on with a best-first search until it ends, or the deadline passes."""
        for _ in _steps(deadline):
            search.advance(self._memory_for(search))
            if search.is_complete or search.obstacle:
                return

    @cached_property
    def _walks(self) -> GuidedWalks:
        return GuidedWalks(self._net, self._guides.closure)

    def _walk(self, deadline: Deadline) -> None:
        """Go on with the random walks."""
        goals = self._open_goals()
        if not goals:
            return
        refutations = [self._attempts[goal].refutation for goal in goals]
        vectors = [vector for refutation in refutations if refutation for vector in refutation.parikh_vectors]
        self._walks.aim([goal.condition for goal in goals], vectors)
        for _ in _steps(deadline):
            if all(goal.verdict is not OPEN for goal in goals):
                return
            if arrival := self._walks.advance():
                self._walked_to.add(goals[arrival.goal])
                self._enter_run(goals[arrival.goal], arrival.trace, "a random walk found a run that shows it")

    @cached_property
    def _cover(self) -> CoverabilitySearch:
        return CoverabilitySearch(self._net, self._net.initial)

    def _search_coverability_graph(self, deadline: Deadline) -> None:
        """Go on with the coverability graph, if the net is plain and known to be unbounded."""
        if not (self._net.is_plain and self.is_unbounded):
            return
        cover = self._cover
        for _ in _steps(deadline):
            if cover.is_complete or cover.size_in_bytes > self._memory // 4:
                break
            cover.advance()
        for bound in self._questions.open_bounds():
            weights = bound.total.weights
            if cover.unbounded & weights.keys() and min(weights.values()) > 0:
                bound.verdict = Verdict(None, "it is unbounded, as the coverability graph shows")
        for goal, attempts in self._attempts.items():
            if cover.is_complete and goal.verdict is OPEN and not attempts.is_held_against_cover:
                attempts.is_held_against_cover = True
                if not any(_may_hold_below(goal.condition, marking) for marking in cover.markings):
                    self._questions.refute(goal, "the coverability graph rules out any other marking")

    # What follows from the runs that the methods find.

    def _enter_run(self, goal: Goal, trace: list[int], reason: str) -> None:
        self._questions.reach(goal, trace, reason)
        if self._questions.open_bounds() and self.is_unbounded:
            self._look_for_growth(trace)

    def _look_for_growth(self, trace: list[int]) -> None:
        """Note if a trace holds a self-covering sequence, and settle each bound whose sum such a sequence raises."""
        net = self._net
        self.is_unbounded = self.is_unbounded or self_covering_sequence_in(net, net.initial, trace) is not None
        if not self.is_unbounded:
            return
        for bound in self._questions.open_bounds():
            if self_covering_sequence_in(net, net.initial, trace, bound.total.weights):
                reason = "it is unbounded: a self-covering sequence can be repeated for ever, and raises it each time"
                bound.verdict = Verdict(None, reason)


def _steps(deadline: Deadline) -> Iterator[None]:
    """Yield once in any case, and again for as long as there is time."""
    yield
    while not deadline.has_passed:
        yield


def _may_hold_below(condition: Condition, cover: Sequence[float]) -> bool:
    """Return whether a condition may hold in a marking that has at most so many tokens on each place."""
    if isinstance(condition, AtMost):
        least = sum(weight * cover[place] for place, weight in condition.terms if weight < 0)
        return least <= condition.most
    holds = all if isinstance(condition, AllOf) else any
    return holds(_may_hold_below(part, cover) for part in condition.parts)

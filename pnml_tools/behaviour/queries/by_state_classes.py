"""Answers queries about a time Petri net by its state classes.

The class graph has just the net's markings and maximal firing sequences, so it settles bounds and unnested formulas.
A class stands for many states, of which only some may take an edge, so it does not settle nested ones. But `AG EF f` is
false if some class has no path to f, since none of its states then has a run to f.

A graph in which a priority was left out has more runs than the net. It shows only what is unreachable.
"""

from __future__ import annotations

from collections.abc import Sequence

from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.queries.formula import Formula, Question, Temporal, is_state_formula, operands_of
from pnml_tools.behaviour.queries.graph_reading import GraphReader
from pnml_tools.behaviour.queries.questions import NOT_SETTLED, Questions, TimeLeftAside, Verdict
from pnml_tools.behaviour.semantics import Semantics
from pnml_tools.behaviour.state_classes.graph import ClassGraph
from pnml_tools.behaviour.state_classes.growth import growing_sequence_to
from pnml_tools.behaviour.state_classes.search import StateClassSearch
from pnml_tools.behaviour.timed import PRIORITY_LEFT_OUT, class_obstacle
from pnml_tools.behaviour.untimed import Obstacle
from pnml_tools.diagnostics.limits import limit
from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.deadline import Deadline

#: The graph is read each time that its classes have become so many times more, since each reading passes over all.
_GROWTH_BETWEEN_READINGS = 1.5
_PRIORITY_ASIDE = TimeLeftAside(NOT_SETTLED + PRIORITY_LEFT_OUT.cause, left_out="the priorities that wait")


class ClassQueries:
    """Settles as many `questions` as the `search` for a time Petri net's state classes can.

    Without `allows_more_runs` it stops as soon as the search leaves out a priority. With it, it enters only what
    carries over from such a graph.
    """

    def __init__(
        self,
        search: StateClassSearch,
        semantics: Semantics,
        questions: Sequence[Question],
        *,
        allows_more_runs: bool = False,
    ) -> None:
        assert semantics.relaxed is not None
        self._allows_more_runs = allows_more_runs
        # A lower transition may fire while a higher one still waits, so runs are replayed in the relaxed net.
        rules = FiringNet(semantics.relaxed)
        self.questions = Questions(rules, questions, _PRIORITY_ASIDE if allows_more_runs else None)
        self.search = search
        self._branching_is_lost = Verdict(None, NOT_SETTLED + semantics.unsettled_reason)
        self._reader = GraphReader(self.questions, self._tokens_on, self._trace_to)
        self._classes_read = 0
        self._is_unbounded = False
        nested = [formula for formula in self.questions.open_graph_formulas() if not _can_be_settled(formula)]
        self.questions.labelled |= dict.fromkeys(nested, self._branching_is_lost)

    def run(self, deadline: Deadline) -> None:
        """Go on with the search until the deadline or Ctrl-C, but for one step in any case."""
        search = self.search
        memory = limit("SEARCH_BYTES")
        with deadline.ended_by_interrupt():
            while self._is_wanted():
                search.advance(memory)
                graph = search.graph()
                is_last_step = deadline.has_passed or not search.can_advance
                has_grown = graph.classes > _GROWTH_BETWEEN_READINGS * self._classes_read
                if self._can_use(graph) and (is_last_step or has_grown):
                    self._read(graph, deadline)
                if is_last_step:
                    return

    def obstacle(self, deadline: Deadline) -> Obstacle:
        """Return why questions are still open."""
        if not self.search.graph().is_exact:
            return PRIORITY_LEFT_OUT
        return class_obstacle(self.search, deadline, is_unbounded=self._is_unbounded)

    def _can_use(self, graph: ClassGraph) -> bool:
        return graph.is_exact or self._allows_more_runs

    def _is_wanted(self) -> bool:
        """Return whether further classes can settle anything."""
        if not self._can_use(self.search.graph()):
            return False
        wants_whole_graph = not self._is_unbounded and self.questions.open_graph_formulas()
        return bool(wants_whole_graph or self.questions.open_goals())

    def _tokens_on(self, place: int, classes: Array) -> Array:
        return self.search.graph().tokens_on(place)[classes]

    def _trace_to(self, number: int) -> list[int]:
        return self.search.graph().trace_to(number)

    def _read(self, graph: ClassGraph, deadline: Deadline) -> None:
        """Settle what the graph so far shows."""
        self._classes_read = graph.classes
        if not graph.classes:
            return
        if not graph.is_complete:
            self._reader.look_for_goals(graph.classes)
            self._look_for_growth(graph)
            return
        reason = f"a search of all {graph.classes:,} state classes" if graph.classes > 1 else "its only state class"
        self._reader.settle_reachability(graph.classes, reason)
        for formula, verdict in self._reader.labelled(graph.offsets, graph.targets, reason, deadline):
            is_sure = _is_unnested(formula) or verdict.value is False
            self.questions.labelled[formula] = verdict if is_sure else self._branching_is_lost

    def _look_for_growth(self, graph: ClassGraph) -> None:
        """Note if a firing sequence can repeat for ever and gains tokens, and settle the bounds that it raises."""
        sequence = growing_sequence_to(graph, self.search.fullest_class)
        if sequence is None:
            return
        self._is_unbounded = True
        for bound in self.questions.open_bounds():
            weights = [bound.total.weights.get(p, 0) for p in sequence.places]
            if min(weights) >= 0 and any(weights):
                reason = "it is unbounded: a firing sequence can be repeated for ever in time, and raises it each time"
                bound.verdict = Verdict(None, reason)


def _is_unnested(formula: Formula) -> bool:
    """Return whether a temporal formula has no further temporal operator within it."""
    return all(map(is_state_formula, operands_of(formula)))


def _can_be_settled(formula: Formula) -> bool:
    """Return whether a temporal formula is unnested, or is `AG EF f` of a state formula."""
    match formula:
        case Temporal("AG", Temporal("EF", operand)):
            return is_state_formula(operand)
    return _is_unnested(formula)

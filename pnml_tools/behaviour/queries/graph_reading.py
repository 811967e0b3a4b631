"""Answers queries from a graph that a breadth-first search builds: the reachability graph, or that of state classes.

Goals are looked for among the new nodes while the search goes on, so each witness is a shortest one. Everything else
waits for the whole graph.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pnml_tools.behaviour.queries.conditions import TokensOn, satisfied_in, sums_in
from pnml_tools.behaviour.queries.ctl import Labelling, MarkedNodes
from pnml_tools.behaviour.queries.formula import Formula, Temporal
from pnml_tools.behaviour.queries.questions import Goal, Questions, Verdict
from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.deadline import Deadline

_SHORTEST = "a shortest run shows it"
#: A whole graph is worth labelling even if the time is just up.
_GRACE_SECONDS = 2


class GraphReader:
    """Enters into `questions` what a growing graph shows. `trace_to` gives the firing sequence to a node."""

    def __init__(self, questions: Questions, tokens_on: TokensOn, trace_to: Callable[[int], Sequence[int]]) -> None:
        self._questions = questions
        self._tokens_on = tokens_on
        self._trace_to = trace_to
        #: By goal, the number of nodes in which it has been looked for.
        self._scanned: dict[Goal, int] = {}

    def look_for_goals(self, node_count: int) -> None:
        """Enter a witness for each open goal that holds in one of the first so many nodes."""
        for goal in self._questions.open_goals():
            nodes = np.arange(self._scanned.get(goal, 0), node_count)
            witnesses = nodes[satisfied_in(goal.condition, self._tokens_on, nodes)]
            if len(witnesses):
                self._questions.reach(goal, self._trace_to(int(witnesses[0])), _SHORTEST)
            self._scanned[goal] = node_count

    def settle_reachability(self, node_count: int, reason: str) -> None:
        """Settle all goals and bounds, given that the graph has no more nodes than these."""
        for bound in self._questions.open_bounds():
            values = sums_in(bound.total.terms, self._tokens_on, np.arange(node_count))
            bound.verdict = Verdict(bound.total.constant + int(values.max()), reason)
        self.look_for_goals(node_count)
        for goal in self._questions.open_goals():
            self._questions.refute(goal, reason)

    def labelled(
        self, offsets: Array, heads: Array, reason: str, deadline: Deadline
    ) -> Iterator[tuple[Formula, Verdict]]:
        """Yield each open formula that needs the whole graph, with its verdict. The edges are as in `MarkedNodes`."""
        formulas = self._questions.open_graph_formulas()
        if not formulas:
            return
        labelling = Labelling(self._questions.net, MarkedNodes(offsets, heads, self._tokens_on))
        for formula in formulas:
            if deadline.extended(_GRACE_SECONDS).has_passed:
                return
            yield formula, self._verdict(labelling, formula, reason)

    def _verdict(self, labelling: Labelling, formula: Formula, reason: str) -> Verdict:
        """Return the verdict on a formula in the first node, with a run if that shows `EF` true or `AG` false."""
        if not (isinstance(formula, Temporal) and formula.operator in ("EF", "AG")):
            return Verdict(bool(labelling.where(formula)[0]), reason)
        shown = formula.operator == "EF"
        witnesses = np.flatnonzero(labelling.where(formula.operand) == shown)
        if not len(witnesses):
            return Verdict(not shown, reason)
        trace = self._trace_to(int(witnesses[0]))
        net = self._questions.net
        marking = net.replay(trace, net.initial)
        if any(tokens != self._tokens_on(p, witnesses[:1])[0] for p, tokens in enumerate(marking)):
            raise RuntimeError("a trace does not lead to its marking")
        return Verdict(shown, reason, trace)

"""Whether a net is a live marked graph: runs the checks in their order, and gives the graph or every fault."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError, PnmlError, as_warnings, errors, raise_errors
from pnml_tools.diagnostics.fixes import EDIT_ACTIONS
from pnml_tools.diagnostics.unread import CYCLE_TIME_ASPECTS, VERDICT_ASPECTS, without_unread_warnings
from pnml_tools.markedgraph.expansion import expand
from pnml_tools.markedgraph.graph import MarkedGraph, marked_graph
from pnml_tools.markedgraph.liveness import dead_circuits
from pnml_tools.markedgraph.windows import Windows
from pnml_tools.maxplus.howard import DeadCircuitError
from pnml_tools.model.elements import Place
from pnml_tools.model.net import Net, diagnostic_at, is_coloured, judge_unread_meaning, require_net
from pnml_tools.structure.checks.decision_free import DecisionSurvey, repeated_arc_ids, transport_arcs
from pnml_tools.structure.checks.times import (
    check_times,
    intervals_as_nominal_times,
    random_times_as_means,
    refuse_resources,
    refuse_windows,
)
from pnml_tools.structure.checks.values import ValueFaults, require_writable
from pnml_tools.structure.edits.repairs import order_resource


def validate_net(net: Net) -> list[Diagnostic]:
    """What the reader said, and every fault of the net. No edit is suggested that would be refused."""
    found = _faults(net)
    if not errors(found):
        found += _unsettled_liveness(net)
    if any(each.fix and each.fix.action in EDIT_ACTIONS for each in found) and not _is_editable(net):
        hint = "an edit is suggested here once the net's values and arcs are in order"
        return [
            replace(each, hint=hint, fix=None) if each.fix and each.fix.action in EDIT_ACTIONS else each
            for each in found
        ]
    return found


def _unsettled_liveness(net: Net) -> Iterator[Diagnostic]:
    """Yield a warning if something that was not read, such as a guard, could stop a net whose structure is live."""
    names = [each.name for each in net.extras.unread_meaning if each.aspect in VERDICT_ASPECTS]
    if names:
        message = f"liveness is not settled, since these were not read: {', '.join(dict.fromkeys(names))}"
        yield diagnostic_at(net, "warning", Code.NOT_COMPUTED, message)


def _is_editable(net: Net) -> bool:
    try:
        require_writable(net)
    except PnmlError:
        return False
    return True


def _faults(net: Net) -> list[Diagnostic]:
    values = ValueFaults(net)
    if is_coloured(net):
        return [each for each in values.diagnostics if each in net.diagnostics or each.code == Code.COLOURED]
    found = [*values.diagnostics, *repeated_arc_ids(net)]
    if values.malformed:  # Nothing can be computed with them, but the arcs can still be followed.
        return found + DecisionSurvey(net).faults()
    found += transport_arcs(net)
    graph = marked_graph(net)
    if graph is None:
        survey = DecisionSurvey(net, partial(_order_works, net))
        found += survey.faults()
        # The places that are in order can still form a circuit without a token.
        graph = marked_graph(survey.decision_free_part, windows=False)
    return found + _liveness_faults(graph) if graph and not values.errors else found


def _liveness_faults(graph: MarkedGraph) -> list[Diagnostic]:
    try:
        return dead_circuits(graph, expand(graph)) or _window_faults(graph)
    except NetError as error:
        return list(error.diagnostics)


def _window_faults(graph: MarkedGraph) -> list[Diagnostic]:
    """Warnings, since the net is live all the same if it may break its windows."""
    try:
        if graph.windows:
            Windows(graph, Fraction(0), [])
    except NetError as error:
        return list(as_warnings(error.diagnostics))
    return []


def deadlocks(net: Net) -> list[Diagnostic]:
    """The circuits without a token among the places that are decision-free."""
    faults = _faults(DecisionSurvey(net).decision_free_part)
    return [fault for fault in faults if fault.code == Code.DEAD_CIRCUIT]


def ordered_without_deadlock(net: Net, place: Place, producers: Sequence[str], consumers: Sequence[str]) -> Net:
    """As `order_resource`. Raises if the order adds a circuit without a token."""
    ordered = order_resource(net, place, producers, consumers)
    dead = deadlocks(ordered)
    before = {each.message for each in deadlocks(net)} if dead else ()
    if new := [each for each in dead if each.message not in before]:
        hint = "choose another order, or give the place more tokens"
        raise NetError(
            replace(each, message=f"the order deadlocks: {each.message}", hint=hint, fix=None) for each in new
        )
    return ordered


def _order_works(net: Net, place: Place, producers: list[str], consumers: list[str]) -> bool:
    try:
        ordered_without_deadlock(net, place, producers, consumers)
    except PnmlError:
        return False
    return True


def try_marked_graph(net: Net, values: ValueFaults | None = None) -> MarkedGraph | None:
    """The marked graph of a decision-free net, which may still be dead; None for any other net."""
    values = values or ValueFaults(net)
    if values.unread or values.errors or errors(transport_arcs(net)):
        return None
    return marked_graph(net)


def require_marked_graph(net: Net) -> tuple[MarkedGraph, list[Diagnostic]]:
    """As `try_marked_graph`, with the warnings that bear on a result. Raises with every fault."""
    require_net(net)
    values = ValueFaults(net)
    graph = try_marked_graph(net, values)
    if graph is None:
        # What is unread of the times cannot make the net decision-free.
        raise_errors(without_unread_warnings(validate_net(net)) + judge_unread_meaning(net, VERDICT_ASPECTS))
    assert graph is not None
    said = [each for each in without_unread_warnings(values.diagnostics) if each.code != Code.STALE_RESULTS]
    return graph, said + judge_unread_meaning(net, CYCLE_TIME_ASPECTS)


class LiveMarkedGraph:
    """A decision-free, consistent and live net, with one iteration of it and an order in which that can fire."""

    def __init__(self, net: Net, *, timed: bool = True, keeps_windows: bool = False) -> None:
        """Raise with every fault of the net. Unless the caller keeps time windows, a net with any is refused."""
        logging.getLogger("pnml_tools").info("checking the net")
        self.net = net
        self.graph, self.diagnostics = require_marked_graph(net)
        self.expansion = expand(self.graph)
        self.is_multirate = bool(self.graph.rates)
        if timed:
            self.diagnostics += check_times(net)
            self.diagnostics += random_times_as_means(net)
            self.diagnostics += intervals_as_nominal_times(net)
        self.diagnostics += refuse_resources(net, "sharing is a decision, which only throughput follows")
        if not keeps_windows:
            self.diagnostics += refuse_windows(net, "this answer has only their lower ends")
        elif not self.graph.windows:
            self.diagnostics += refuse_windows(net, "they are kept only in a net without arc weights or phases")
        try:
            self.order = self.expansion.firing_order()
        except DeadCircuitError:
            self.diagnostics += dead_circuits(self.graph, self.expansion)
        raise_errors(self.diagnostics)

    def tokens_in_line(self) -> Iterator[Diagnostic]:
        """Yield the assumption of the recurrences, if a new token might be free before an initial one is released."""
        graph = self.graph
        is_released_late = any(max(times) > graph.delays[arc] for arc, times in graph.releases.items())
        if is_released_late and not graph.phases:
            message = "tokens leave a place in line, though a new one may be free before an initial one is released"
            yield diagnostic_at(self.net, "note", Code.ASSUMED, message)

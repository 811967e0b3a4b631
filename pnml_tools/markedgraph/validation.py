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
    """Return the reader's diagnostics and every fault of the net. No edit is suggested that would be refused."""
    diagnostics = _faults(net)
    if not errors(diagnostics):
        diagnostics += _unsettled_liveness(net)
    if any(map(_suggests_edit, diagnostics)) and not _is_editable(net):
        return list(map(_without_edit, diagnostics))
    return diagnostics


def _suggests_edit(diagnostic: Diagnostic) -> bool:
    return diagnostic.fix is not None and diagnostic.fix.action in EDIT_ACTIONS


def _without_edit(diagnostic: Diagnostic) -> Diagnostic:
    """Return the diagnostic with a hint in place of the edit that it suggests, if it suggests one."""
    if not _suggests_edit(diagnostic):
        return diagnostic
    return replace(diagnostic, hint="an edit is suggested here once the net's values and arcs are in order", fix=None)


def _is_editable(net: Net) -> bool:
    """Return whether the net could be written after an edit."""
    try:
        require_writable(net)
    except PnmlError:
        return False
    return True


def _unsettled_liveness(net: Net) -> Iterator[Diagnostic]:
    """Yield a warning if something that was not read, such as a guard, could stop a net whose structure is live."""
    names = [unread.name for unread in net.extras.unread_meaning if unread.aspect in VERDICT_ASPECTS]
    if names:
        message = f"liveness is not settled, since these were not read: {', '.join(dict.fromkeys(names))}"
        yield diagnostic_at(net, "warning", Code.NOT_COMPUTED, message)


def _faults(net: Net) -> list[Diagnostic]:
    """Return the faults of the values, of the structure and of liveness, as far as each can be judged."""
    values = ValueFaults(net)
    if is_coloured(net):
        return [fault for fault in values.diagnostics if fault in net.diagnostics or fault.code == Code.COLOURED]
    faults = [*values.diagnostics, *repeated_arc_ids(net)]
    if values.malformed:  # Nothing can be computed with such values, but the arcs can still be followed.
        return faults + DecisionSurvey(net).faults()
    faults += transport_arcs(net)
    graph = marked_graph(net)
    if graph is None:
        survey = DecisionSurvey(net, partial(_order_works, net))
        faults += survey.faults()
        # The places that are in order can still form a circuit without a token.
        graph = marked_graph(survey.decision_free_part, windows=False)
    if graph is not None and not values.errors:
        faults += _liveness_faults(graph)
    return faults


def _liveness_faults(graph: MarkedGraph) -> list[Diagnostic]:
    """Return the first of these that a graph has: inconsistent rates, dead circuits, or windows that clash."""
    try:
        return dead_circuits(graph, expand(graph)) or _window_faults(graph)
    except NetError as error:
        return list(error.diagnostics)


def _window_faults(graph: MarkedGraph) -> list[Diagnostic]:
    """Return a warning if no periodic run keeps the windows. It is no error: the net is live if it may break them."""
    if not graph.windows:
        return []
    try:
        Windows(graph, lower_bound=Fraction(0), bounding_circuit=[])
    except NetError as error:
        return list(as_warnings(error.diagnostics))
    return []


def deadlocks(net: Net) -> list[Diagnostic]:
    """Return an error for each circuit without a token among the places that are decision-free."""
    faults = _faults(DecisionSurvey(net).decision_free_part)
    return [fault for fault in faults if fault.code == Code.DEAD_CIRCUIT]


def ordered_without_deadlock(net: Net, place: Place, producers: Sequence[str], consumers: Sequence[str]) -> Net:
    """Return the net with a shared place used in a fixed order, as `order_resource` does.

    Raises `NetError` if the order adds a circuit without a token.
    """
    ordered = order_resource(net, place, producers, consumers)
    dead = deadlocks(ordered)
    if not dead:
        return ordered
    earlier_messages = {fault.message for fault in deadlocks(net)}
    added = [fault for fault in dead if fault.message not in earlier_messages]
    if added:
        hint = "choose another order, or give the place more tokens"
        raise NetError(
            replace(fault, message=f"the order deadlocks: {fault.message}", hint=hint, fix=None) for fault in added
        )
    return ordered


def _order_works(net: Net, place: Place, producers: list[str], consumers: list[str]) -> bool:
    """Return whether a shared place can be used in that order without a new deadlock."""
    try:
        ordered_without_deadlock(net, place, producers, consumers)
    except PnmlError:
        return False
    return True


def try_marked_graph(net: Net, values: ValueFaults | None = None) -> MarkedGraph | None:
    """Return the marked graph of a decision-free net, which may still be dead, or None for any other net."""
    values = values or ValueFaults(net)
    if values.unread or values.errors or errors(transport_arcs(net)):
        return None
    return marked_graph(net)


def require_marked_graph(net: Net) -> tuple[MarkedGraph, list[Diagnostic]]:
    """Return the marked graph of a net, and the diagnostics that bear on a result.

    Raises with every fault of the net if it is not decision-free. The graph may still be dead.
    """
    require_net(net)
    values = ValueFaults(net)
    graph = try_marked_graph(net, values)
    if graph is None:
        # What is unread of the times cannot make the net decision-free.
        raise_errors(without_unread_warnings(validate_net(net)) + judge_unread_meaning(net, VERDICT_ASPECTS))
    assert graph is not None
    diagnostics = without_unread_warnings(values.diagnostics)
    relevant = [diagnostic for diagnostic in diagnostics if diagnostic.code != Code.STALE_RESULTS]
    return graph, relevant + judge_unread_meaning(net, CYCLE_TIME_ASPECTS)


class LiveMarkedGraph:
    """A decision-free, consistent and live net, with its `graph` and its `expansion`.

    `order` has the nodes of the expansion in an order in which one iteration can fire. `diagnostics` has the warnings
    and assumptions that every result for the net carries.
    """

    def __init__(self, net: Net, *, timed: bool = True, keeps_windows: bool = False) -> None:
        """Check the net, and raise with every fault that it has.

        Its times are checked only if `timed`. Unless the caller keeps time windows, a net with any is refused.
        """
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

    def fifo_assumption(self) -> Iterator[Diagnostic]:
        """Yield the assumption that places are first in, first out, if a new token might overtake an initial one."""
        graph = self.graph
        is_released_late = any(max(times) > graph.delays[arc] for arc, times in graph.releases.items())
        if is_released_late and not graph.phases:
            message = "tokens leave a place in line, though a new one may be free before an initial one is released"
            yield diagnostic_at(self.net, "note", Code.ASSUMED, message)

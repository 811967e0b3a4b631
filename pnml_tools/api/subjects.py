"""Computes all that a picture or a report of a net or a shop then shows."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from pnml_tools import fms
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.results import Behaviour
from pnml_tools.diagnostics.codes import DECISION_CODES, Code
from pnml_tools.diagnostics.diagnostic import (
    Diagnostic,
    InputError,
    PnmlError,
    as_warnings,
    errors,
    errors_in_file,
    raise_errors,
)
from pnml_tools.fms.checks import assumption, checked_shop, exact_shop
from pnml_tools.fms.search.optimizer import fixture_curve
from pnml_tools.fms.shop import accuracy_of_means, fixture_counts, has_scrap
from pnml_tools.markedgraph.expansion import expand
from pnml_tools.markedgraph.graph import marked_graph
from pnml_tools.markedgraph.liveness import dead_nodes
from pnml_tools.markedgraph.results import Analysis, Timeline
from pnml_tools.markedgraph.run.timeline import timeline
from pnml_tools.markedgraph.steady.analysis import analysis_of, solve
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.model.net import Net, is_timed
from pnml_tools.render.report.data import ReportData
from pnml_tools.render.svg.gantt import gantt_parts, gantt_svg
from pnml_tools.render.svg.gantt_rows import GanttRows, machine_rows, transition_rows
from pnml_tools.stochastic.results import Throughput
from pnml_tools.structure.checks.decision_free import DecisionSurvey

#: A report is no place for a long search.
_TIME_LIMIT = 10.0
#: A place without an input or an output transition is a fault in a marked graph, and may explain one in other nets.
_OPEN_ENDS = frozenset({Code.NO_INPUT, Code.NO_OUTPUT})


class Subject:
    """A net or a shop with its results, or with the reasons why it has none."""

    def __init__(self, subject: Net | fms.Shop, *, plain: bool = False, advise: bool = False) -> None:
        """Analyse the subject, unless it is to be drawn `plain`. With `advise`, also find what a shop should add."""
        self._given = subject
        self._steady: SteadyState | None = None
        self.shop: fms.ShopAnalysis | None = None
        self.result: Analysis | None = None
        if isinstance(subject, fms.Shop):
            if not plain:
                is_simulated_later = advise and accuracy_of_means(exact_shop(subject)) != "exact"
                self.shop = fms.analyze(subject, advise=advise and not is_simulated_later)
            self.net = fms.build(self.shop.shop if self.shop else subject)
        else:
            self.net = subject
        self.diagnostics = tuple(diagnostic for diagnostic in self.net.diagnostics if diagnostic.severity != "error")
        if not plain:
            self._analyse_net()

    def _analyse_net(self) -> None:
        """Find the steady state. The faults of a net that has none are kept, to be shown; a shop's are raised."""
        try:
            with errors_in_file(self.net.file):
                self._steady = solve(self.net)
                self.result = analysis_of(self._steady)
        except PnmlError as error:
            if self.shop:
                raise
            self.diagnostics = error.diagnostics
        else:
            self.diagnostics = (self.shop or self.result).diagnostics

    def dead_nodes(self) -> list[str]:
        """Return the ids of the nodes that share a fault: time windows that clash, or a circuit without a token."""
        faults = errors(self.diagnostics)
        if all(fault.code != Code.DEAD_CIRCUIT for fault in faults):
            return [key for fault in faults for key in fault.related]
        graph = marked_graph(self.net) or marked_graph(DecisionSurvey(self.net).decision_free_part)
        return dead_nodes(graph, expand(graph)) if graph else []

    def gantt(self) -> str:
        """Return the schedule as a Gantt chart in SVG. Raises with the net's faults if it has no steady state."""
        raise_errors(self.diagnostics)
        return gantt_svg(*self._schedule())

    def _schedule(self) -> tuple[Analysis, GanttRows, Timeline]:
        """Return what a Gantt chart is drawn from."""
        assert self.result and self._steady
        rows = machine_rows(self.shop) if self.shop else transition_rows(self.result)
        row_of_transition = {transition: track.row for transition, track in rows.tracks.items()}
        return self.result, rows, timeline(self._steady, row_of_transition)

    def report_data(self) -> ReportData:
        """Return all that a report shows. Raises `InputError` if something that is not read could change its answer."""
        if any(error.code == Code.UNREAD for error in errors(self.diagnostics)):
            raise InputError(self.diagnostics)
        data = ReportData(net=self.net, diagnostics=self.diagnostics, dead_nodes=self.dead_nodes())
        if not self.result:
            return _with_behaviour(data)
        data = replace(data, result=self.result, gantt=gantt_parts(*self._schedule()), shop=self.shop)
        if isinstance(self._given, fms.Shop):
            return _with_shop_figures(data, self._given)
        if self.result.is_lower_bound:
            with suppress(PnmlError):  # The bound then stands alone.
                return _with_true_means(data)
        return data


def _with_true_means(data: ReportData) -> ReportData:
    """Add the mean throughputs of a marked graph with random times, in place of the warning that they are missing."""
    throughputs = _mean_throughputs(data.net)
    remarks = [remark for remark in data.diagnostics if remark.code != Code.STOCHASTIC]
    return replace(data, throughput=throughputs, diagnostics=_each_once(*remarks, *throughputs.diagnostics))


def _mean_throughputs(net: Net) -> Throughput:
    """Return the net's mean throughputs, as exact as a report's short time limit allows."""
    from pnml_tools.api.performance import throughput

    return throughput(net, time_limit=_TIME_LIMIT)


def _with_shop_figures(data: ReportData, given: fms.Shop) -> ReportData:
    """Add a shop's output against its fixtures. With random times that would promise too much, so add a simulation."""
    assert data.shop
    if data.shop.accuracy != "exact":
        return _with_simulation(data, given)
    shop, _ = checked_shop(given)
    fixtures = sum(fixture_counts(shop).values())
    if not (fixtures and data.shop.throughput):
        return data
    return replace(data, fixture_curve=fixture_curve(shop), fixtures=fixtures)


def _with_simulation(data: ReportData, shop: fms.Shop) -> ReportData:
    """Add a shop's simulated figures and advice; or else the advice for mean times, and why it was not simulated."""
    try:
        simulation = _simulation_with_advice(shop)
    except PnmlError as error:
        diagnostics = _each_once(*as_warnings(error.diagnostics), *data.diagnostics)
        return replace(data, shop=fms.analyze(shop, advise=True), diagnostics=diagnostics)
    return replace(data, simulation=simulation, diagnostics=simulation.diagnostics)


def _simulation_with_advice(shop: fms.Shop) -> fms.ShopSimulation:
    """Simulate a shop. Where serving parts as they come deadlocks, the machines keep the orders of its analysis."""
    try:
        return fms.simulate(shop, advise=True, time_limit=_TIME_LIMIT)
    except PnmlError as error:
        has_deadlocked = any(diagnostic.code == Code.DEAD_CIRCUIT for diagnostic in error.diagnostics)
        if not has_deadlocked or has_scrap(shop):  # Taking turns does not allow for scrap.
            raise
    simulation = fms.simulate(shop, dispatch="turns", advise=True, time_limit=_TIME_LIMIT)
    note = assumption(shop, "warning", "serving parts as they come would deadlock, so each machine keeps an order")
    return replace(simulation, diagnostics=(note, *simulation.diagnostics))


def _with_behaviour(data: ReportData) -> ReportData:
    """Add, for a net without a steady state, what it can do; and if it has times and goes on for ever, how fast."""
    from pnml_tools.api.behaviour import check

    net = data.net
    if any(error.code == Code.NO_PERIODIC_RUN for error in errors(data.diagnostics)):
        return data
    try:
        behaviour = check(net, time_limit=_TIME_LIMIT)
    except PnmlError as error:
        faults = [remark for remark in data.diagnostics if remark.code not in DECISION_CODES]
        return replace(data, diagnostics=tuple(faults) if errors(faults) else error.diagnostics)
    open_ends = []
    if _may_lack_an_arc(behaviour):
        open_ends = as_warnings(remark for remark in data.diagnostics if remark.code in _OPEN_ENDS)
    data = _with_faults_marked(replace(data, behaviour=behaviour), behaviour, open_ends)
    remarks = [remark for remark in data.diagnostics if remark.code not in DECISION_CODES | _OPEN_ENDS]
    if is_timed(net) and not errors(remarks):
        try:
            throughputs = _mean_throughputs(net)
        except PnmlError as error:
            remarks += as_warnings(error.diagnostics)
        else:
            data = replace(data, throughput=throughputs)
            remarks = list(throughputs.diagnostics)
    # The verdicts need no times, so their lack is no error here.
    lack_of_times = [remark for remark in remarks if remark.code == Code.NO_TIMES]
    others = [remark for remark in remarks if remark.code != Code.NO_TIMES]
    diagnostics = _each_once(*open_ends, *others, *as_warnings(lack_of_times), *behaviour.diagnostics)
    return replace(data, diagnostics=diagnostics)


def _may_lack_an_arc(behaviour: Behaviour) -> bool:
    """Return whether a net misbehaves in a way that a place without an input or an output transition could explain."""
    if "workflow" in behaviour.classes:
        return False
    if behaviour.deadlock_free is False or behaviour.bounded is False or behaviour.dead_transitions:
        return True
    return behaviour.live is False and not behaviour.trace_is_proper_end


def _with_faults_marked(data: ReportData, behaviour: Behaviour, open_ends: Sequence[Diagnostic]) -> ReportData:
    """Add the marking in which the net gets stuck or shows itself unsound, and the nodes that the verdicts blame."""
    if behaviour.sound:
        return data
    net = data.net
    blamed = [*data.dead_nodes, *(behaviour.dead_transitions or ()), *(behaviour.unbounded_places or ())]
    blamed += [remark.element for remark in open_ends if remark.element]
    marking = None
    if behaviour.unsound_trace is not None:
        # An unsound case starts from one token on the first place, and may leave only one on the last.
        has_input = {arc.target for arc in net.arcs}
        has_output = {arc.source for arc in net.arcs}
        places = [replace(place, tokens=int(place.id not in has_input)) for place in net.places]
        marking = _marking_after(replace(net, places=places), behaviour.unsound_trace)
        for place, tokens in zip(net.places, marking or ()):
            if tokens > int(place.id not in has_output):
                blamed.append(place.id)
    elif behaviour.deadlock_trace is not None and not behaviour.trace_is_proper_end:
        marking = _marking_after(net, behaviour.deadlock_trace)
    return replace(data, dead_nodes=blamed, last_marking=marking)


def _marking_after(net: Net, trace: Sequence[str]) -> Sequence[int] | None:
    """Return the tokens on each place after a firing sequence, which is given by the ids of its transitions."""
    rules = FiringNet(net)
    number_of = {transition.id: number for number, transition in enumerate(net.transitions)}
    return rules.replay([number_of[transition] for transition in trace], rules.initial)


def _each_once(*diagnostics: Diagnostic) -> tuple[Diagnostic, ...]:
    return tuple(dict.fromkeys(diagnostics))

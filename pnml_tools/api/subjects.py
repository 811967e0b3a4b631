"""Computes all that a picture or a report of a net or a shop then shows."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from pnml_tools import fms
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.diagnostics.codes import DECISION_CODES, Code
from pnml_tools.diagnostics.diagnostic import InputError, PnmlError, as_warnings, errors, errors_in_file, raise_errors
from pnml_tools.fms.checks import checked_shop
from pnml_tools.fms.search.optimizer import fixture_curve
from pnml_tools.fms.shop import fixture_counts
from pnml_tools.markedgraph.expansion import expand
from pnml_tools.markedgraph.graph import marked_graph
from pnml_tools.markedgraph.liveness import dead_nodes
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.run.timeline import timeline
from pnml_tools.markedgraph.steady.analysis import analysis_of, solve
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.model.net import Net, is_timed
from pnml_tools.render.report.data import ReportData
from pnml_tools.render.svg.gantt import gantt_svg, machine_rows, transition_rows
from pnml_tools.stochastic.results import Throughput
from pnml_tools.structure.checks.decision_free import DecisionSurvey

#: A report is no place for a long search.
_SECONDS, _PRECISION = 10.0, 0.01
#: What keeps a net from being a timed marked graph, and is no fault in any other.
_NO_FAULTS = DECISION_CODES | {Code.NO_INPUT, Code.NO_OUTPUT}


class Subject:
    """A net or a shop with its results, or with the reasons why it has none."""

    def __init__(self, subject: Net | fms.Shop, *, plain: bool = False, advise: bool = False) -> None:
        self._given = subject
        self.shop = fms.analyze(subject, advise=advise) if isinstance(subject, fms.Shop) and not plain else None
        self.net = fms.build(subject) if isinstance(subject, fms.Shop) else subject
        self._steady: SteadyState | None = None
        self.result: Analysis | None = None
        self.diagnostics = tuple(each for each in self.net.diagnostics if each.severity != "error")
        if plain:
            return
        try:
            with errors_in_file(self.net.file):
                self._steady = solve(self.net)
                self.result = analysis_of(self._steady)
            self.diagnostics = (self.shop or self.result).diagnostics
        except PnmlError as error:
            if self.shop:
                raise
            self.diagnostics = error.diagnostics

    def dead_nodes(self) -> list[str]:
        if all(each.code != Code.DEAD_CIRCUIT for each in errors(self.diagnostics)):
            return []
        graph = marked_graph(self.net) or marked_graph(DecisionSurvey(self.net).decision_free_part)
        return dead_nodes(graph, expand(graph)) if graph else []

    def gantt(self) -> str:
        raise_errors(self.diagnostics)
        assert self.result and self._steady
        rows = machine_rows(self.shop) if self.shop else transition_rows(self.result)
        firings = timeline(self._steady, {t: track.row for t, track in rows.tracks.items()})
        return gantt_svg(self.result, rows, firings)

    def report_data(self) -> ReportData:
        """Return all that a report shows. Raises `InputError` if something that is not read could change its answer."""
        if any(each.code == Code.UNREAD for each in errors(self.diagnostics)):
            raise InputError(self.diagnostics)
        data = ReportData(net=self.net, diagnostics=self.diagnostics, dead_nodes=self.dead_nodes())
        if not self.result:
            return _with_behaviour(data)
        data = replace(data, result=self.result, gantt=self.gantt(), shop=self.shop)
        if isinstance(self._given, fms.Shop):
            return _with_shop(data, self._given)
        if self.result.is_lower_bound:
            with suppress(PnmlError):  # The bound then stands alone.
                return replace(data, throughput=_averages(self.net))
        return data


def _averages(net: Net) -> Throughput:
    from pnml_tools.api.performance import throughput

    return throughput(net, precision=_PRECISION, time_limit=_SECONDS)


def _with_shop(data: ReportData, given: fms.Shop) -> ReportData:
    analysis, shop = data.shop, checked_shop(given)[0]
    assert analysis
    if analysis.accuracy == "exact":  # With chance, the curve would promise too much for few fixtures.
        fixtures = sum(fixture_counts(shop).values()) if analysis.throughput else 0
        return replace(data, fixture_curve=fixture_curve(shop), fixtures=fixtures) if fixtures else data
    try:
        simulation = fms.simulate(given, precision=_PRECISION, time_limit=_SECONDS)
    except PnmlError as error:
        return replace(data, diagnostics=tuple(dict.fromkeys([*as_warnings(error.diagnostics), *data.diagnostics])))
    return replace(data, simulation=simulation, diagnostics=simulation.diagnostics)


def _with_behaviour(data: ReportData) -> ReportData:
    """For a net without a steady state: what it can do and, if it has times and goes on for ever, how fast."""
    from pnml_tools.api.behaviour import check

    net = data.net
    if any(each.code == Code.NO_PERIODIC_RUN for each in errors(data.diagnostics)):
        return data
    try:
        behaviour = check(net, time_limit=_SECONDS)
    except PnmlError:
        return data
    found = [each for each in data.diagnostics if each.code not in _NO_FAULTS]
    data = replace(data, behaviour=behaviour)
    if behaviour.deadlock_trace is not None and not behaviour.trace_is_proper_end:
        rules, index = FiringNet(net), {transition.id: t for t, transition in enumerate(net.transitions)}
        data = replace(data, last_marking=rules.replay([index[key] for key in behaviour.deadlock_trace], rules.initial))
    if is_timed(net) and not errors(found):
        try:
            data = replace(data, throughput=(averages := _averages(net)))
            found = list(averages.diagnostics)
        except PnmlError as error:
            found += as_warnings(error.diagnostics)
    untimed = [each for each in found if each.code == Code.NO_TIMES]
    found = [*(each for each in found if each not in untimed), *as_warnings(untimed)]
    return replace(data, diagnostics=tuple(dict.fromkeys([*found, *behaviour.diagnostics])))

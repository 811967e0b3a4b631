"""All that a report may show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pnml_tools.behaviour.results import Behaviour
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.fms.results import FixtureCurvePoint, ShopAnalysis, ShopSimulation
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.net import Net
from pnml_tools.stochastic.results import Throughput


@dataclass(frozen=True, kw_only=True)
class ReportData:
    """A net with whatever is known of it; and a shop's figures, if it is a shop's net."""

    net: Net
    diagnostics: tuple[Diagnostic, ...]
    result: Analysis | None = None
    gantt: str | None = None
    #: For a net without a steady state.
    behaviour: Behaviour | None = None
    throughput: Throughput | None = None
    dead_nodes: Sequence[str] = ()
    #: The tokens on each place at the end of a run into a deadlock.
    last_marking: Sequence[int] | None = None
    shop: ShopAnalysis | None = None
    #: For a shop with chance.
    simulation: ShopSimulation | None = None
    fixture_curve: Sequence[FixtureCurvePoint] = ()
    fixtures: int = 0

"""All that a report may show. It stands apart from the page, so that gathering it does not load the templates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pnml_tools.behaviour.results import Behaviour
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.fms.results import FixtureCurvePoint, ShopAnalysis, ShopSimulation
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.net import Net
from pnml_tools.render.svg.gantt import GanttParts
from pnml_tools.stochastic.results import Throughput


@dataclass(frozen=True, kw_only=True)
class ReportData:
    """A net with whatever is known of it; and a shop's figures, if it is a shop's net."""

    net: Net
    diagnostics: tuple[Diagnostic, ...]
    #: The steady state of a live marked graph, and its Gantt chart.
    result: Analysis | None = None
    gantt: GanttParts | None = None
    #: The verdicts on a net that has no steady state.
    behaviour: Behaviour | None = None
    #: The averages of a net with choices or random times.
    throughput: Throughput | None = None
    #: The nodes that are drawn as faults, beside those at which an error is placed.
    dead_nodes: Sequence[str] = ()
    #: The tokens on each place at the end of a run into a deadlock, or of a case that shows the net to be unsound.
    last_marking: Sequence[int] | None = None
    shop: ShopAnalysis | None = None
    #: The averages of a shop with random times, breakdowns or scrap.
    simulation: ShopSimulation | None = None
    #: The best cycle time for each total of fixtures, and the total that the shop has. A fixture is what a part holds
    #: for its whole route, such as a pallet.
    fixture_curve: Sequence[FixtureCurvePoint] = ()
    fixtures: int = 0

    @property
    def has_later_marking(self) -> bool:
        """Whether the picture shows another marking than the initial one."""
        if self.last_marking is None:
            return False
        return list(self.last_marking) != [place.tokens for place in self.net.places]

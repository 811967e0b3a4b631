"""What a picture or a report is about: a net or a shop, with its results or with the reasons why it has none."""

from __future__ import annotations

from dataclasses import dataclass

from ..fms.analysis.analysis import ShopAnalysis, analyze
from ..fms.building.build import build
from ..fms.shop import Shop
from ..markedgraph.analysis import analyze_net
from ..markedgraph.results import Analysis
from ..model.diagnostics import Diagnostic, PnmlError, raise_errors
from ..model.net import Net
from .gantt import gantt_svg
from .picture import net_svg


@dataclass(frozen=True)
class Subject:
    net: Net
    result: Analysis | None
    diagnostics: tuple[Diagnostic, ...]
    shop: ShopAnalysis | None = None

    @classmethod
    def of(cls, thing: Net | Shop) -> Subject:
        if isinstance(thing, Shop):
            net, figures = build(thing), analyze(thing)
            return cls(net, analyze_net(net), figures.diagnostics, figures)
        try:
            result = analyze_net(thing)
        except PnmlError as error:
            return cls(thing, None, error.diagnostics)
        return cls(thing, result, result.diagnostics)

    def picture(self, most: int = 20_000) -> tuple[str, str | None]:
        faults = [diagnostic for diagnostic in self.diagnostics if diagnostic.code not in ("no-times", "unknown-time")]
        return net_svg(self.net, self.result, faults, most=most, part=150)

    def gantt(self) -> str:
        raise_errors(self.diagnostics)
        assert self.result
        return gantt_svg(self.result, self.shop._timetable.shop_graph if self.shop else None)

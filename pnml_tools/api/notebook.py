"""How nets and results show themselves in a notebook. Their `_repr_` methods call these by name."""

from pnml_tools.api.subjects import Subject
from pnml_tools.fms.results import ShopAnalysis
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.net import Net
from pnml_tools.render.report.page import result_html
from pnml_tools.render.svg.picture import net_svg

_MOST_NODES = 1200


def net_view(net: Net) -> str:
    shown = Subject(net)
    return net_svg(net, shown.result, shown.diagnostics, most=_MOST_NODES)[0]


def result_view(result: Analysis | ShopAnalysis) -> str:
    return result_html(result)

"""How nets and results show themselves in a notebook. Their `_repr_` methods call these by name."""

from ..fms.results import ShopAnalysis
from ..markedgraph.results import Analysis
from ..model.net import Net
from ..render.picture import net_svg
from ..render.report import result_html
from .subjects import Subject

_MOST_NODES = 1200


def net_view(net: Net) -> str:
    shown = Subject(net)
    return net_svg(net, shown.result, shown.diagnostics, most=_MOST_NODES)[0]


def result_view(result: Analysis | ShopAnalysis) -> str:
    return result_html(result)

"""How nets and results show themselves in a notebook. Their `_repr_` methods call these functions by name."""

from pnml_tools.api.subjects import Subject
from pnml_tools.fms.results import ShopAnalysis
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.net import Net
from pnml_tools.render.report.page import result_html
from pnml_tools.render.svg.picture import MOST_NODES_IN_A_BROWSER, net_svg


def net_view(net: Net) -> str:
    """Return the net as SVG, with its critical circuits or its faults marked. Of a large net it shows an excerpt."""
    subject = Subject(net)
    return net_svg(net, subject.result, subject.diagnostics, most=MOST_NODES_IN_A_BROWSER).svg


def result_view(result: Analysis | ShopAnalysis) -> str:
    """Return the answer and its main tables as HTML."""
    return result_html(result)

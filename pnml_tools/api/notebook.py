"""How a net shows itself in a notebook. Its `_repr_svg_` calls this function by name."""

from pnml_tools.api.subjects import Subject
from pnml_tools.model.net import Net
from pnml_tools.render.svg.picture import MOST_NODES_IN_A_BROWSER, net_svg


def net_view(net: Net) -> str:
    """Return the net as SVG, with its critical circuits or its faults marked. Of a large net it shows an excerpt."""
    subject = Subject(net)
    return net_svg(net, subject.result, subject.diagnostics, most=MOST_NODES_IN_A_BROWSER).svg

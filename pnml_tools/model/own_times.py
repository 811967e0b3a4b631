"""Whether a net brings its own times, which options must then leave alone in a baseline or a side of a comparison."""

from pnml_tools.model.elements import time_of
from pnml_tools.model.net import Net, nodes


def has_own_times(net: Net) -> bool:
    """Return whether anything in the net takes time. Zeros alone are what many editors save for an untimed net."""
    for node in nodes(net):
        if time_of(node) or (node.interval and any(node.interval)):
            return True
    return any(arc.hold for arc in net.arcs)

"""The extension of ISO PNML for inhibitor and reset arcs, as the grammars of pnml.org define it.

A net with such arcs has a type of its own, and each of its arcs has the label `arctype`, whose content is a bare word.
"""

from pnml_tools.model.elements import Arc
from pnml_tools.model.net import Net

_EXTENSIONS = "http://www.pnml.org/version-2009/extensions"

#: Each type of net, with the kinds of arc that it adds to the normal one.
EXTENSION_TYPES = {
    f"{_EXTENSIONS}/inhibitorptnet": ("inhibitor",),
    f"{_EXTENSIONS}/resetptnet": ("reset",),
    f"{_EXTENSIONS}/resetinhibitorptnet": ("inhibitor", "reset"),
}
_SPECIAL_KINDS = ("inhibitor", "reset")


def extension_type(net: Net) -> str | None:
    """Return the type that the net's arcs call for, or None if it has neither inhibitor nor reset arcs."""
    kinds = {arc.kind for arc in net.arcs}.intersection(_SPECIAL_KINDS)
    for net_type, allowed in EXTENSION_TYPES.items():
        if kinds == set(allowed):
            return net_type
    return None


def arc_type_label(arc: Arc) -> str:
    """Return the label that gives the arc's kind. A transport arc moves tokens as a normal one does."""
    kind = arc.kind if arc.kind in _SPECIAL_KINDS else "normal"
    return f"<arctype>{kind}</arctype>"

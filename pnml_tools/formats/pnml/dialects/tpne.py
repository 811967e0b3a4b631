"""TimedPetriNetEditor: an arc's inscription is its duration, not a weight."""

from __future__ import annotations

from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings, PnmlBuilder, arc_xml, label_text
from pnml_tools.io.xml.markup import Element, children
from pnml_tools.model.elements import Arc, Node

_KINDS = ("petri net", "timed petri net", "timed event graph", "timed graph event", "grafcet")


def _detect(root: Element) -> bool:
    """Its kinds of net are ids that anyone might choose, so the page's id must be the editor's too."""
    return any(
        net.get("id", "").lower() in _KINDS and [page.get("id") for page in children(net, "page")] == ["1"]
        for net in children(root, "net")
    )


def _arc(builder: PnmlBuilder, element: Element, arc: Arc) -> None:
    text = label_text(element, "inscription")
    if text and text.lower().lstrip("+-") != "nan":
        arc.hold = builder.time(text, "duration", arc)


def _finish(builder: PnmlBuilder) -> None:
    if any(arc.hold is not None for arc in builder.net.arcs):
        builder.note("an arc's inscription is its duration, not a weight; it became the hold of the place it enters")
        builder.holds_from_arcs(entering=True)


def _arc_xml(settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
    return arc_xml(Arc(arc.source, arc.target, id=arc.id), "<inscription><text>nan</text></inscription>")


DIALECT = Dialect(
    name="tpne",
    editor="TimedPetriNetEditor",
    detect=_detect,
    arc=_arc,
    finish=_finish,
    labelled="hold",
    arc_xml=_arc_xml,
)

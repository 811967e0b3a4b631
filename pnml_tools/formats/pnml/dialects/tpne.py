"""TimedPetriNetEditor's PNML."""

from __future__ import annotations

from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder, label_text
from pnml_tools.formats.pnml.dialects.standard_writing import arc_xml
from pnml_tools.io.xml.markup import Element, children
from pnml_tools.model.elements import Arc, Node

#: The editor gives the kind of net as the net's id.
_KINDS_OF_NET = ("petri net", "timed petri net", "timed event graph", "timed graph event", "grafcet")


class TimedPetriNetEditor(Dialect):
    """An arc's inscription is its duration, not a weight. "nan" stands for no duration."""

    name = "tpne"
    editor = "TimedPetriNetEditor"
    labelled = "hold"

    def detect(self, root: Element) -> bool:
        """Look for the editor's ids of the net and of its page, since anyone might choose the first alone."""
        for net in children(root, "net"):
            page_ids = [page.get("id") for page in children(net, "page")]
            if net.get("id", "").lower() in _KINDS_OF_NET and page_ids == ["1"]:
                return True
        return False

    def arc(self, builder: PnmlBuilder, element: Element, arc: Arc) -> None:
        """Read the inscription as the arc's time."""
        text = label_text(element, "inscription")
        if text and text.lower().lstrip("+-") != "nan":
            arc.hold = builder.time(text, "duration", arc)

    def finish(self, builder: PnmlBuilder) -> None:
        """Move the times of arcs to the places that they enter."""
        if any(arc.hold is not None for arc in builder.net.arcs):
            builder.note(
                "an arc's inscription is its duration, not a weight; it became the hold of the place it enters"
            )
            builder.holds_from_arcs(entering=True)

    def arc_xml(self, settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
        """Return the XML of an arc without a duration, for an edit that adds one."""
        bare_arc = Arc(arc.source, arc.target, id=arc.id)
        return arc_xml(bare_arc, "<inscription><text>nan</text></inscription>")

"""TimedPetriNetEditor: an arc's inscription is its duration, not a weight."""

from __future__ import annotations

from ....model.net import Arc, Net, Node
from ...shared.markup import Element, children
from .standard import Dialect, PnmlReading, label, spell_arc

_KINDS = ("petri net", "timed petri net", "timed event graph", "timed graph event", "grafcet")


def _detect(root: Element) -> bool:
    """Its kinds of net are ids that anyone might choose, so the page's id must be the editor's too."""
    return any(
        net.get("id", "").lower() in _KINDS and [page.get("id") for page in children(net, "page")] == ["1"]
        for net in children(root, "net")
    )


def _arc(reading: PnmlReading, element: Element, arc: Arc) -> None:
    text = label(element, "inscription")
    if text and text.lower().lstrip("+-") != "nan" and (time := reading.time(text, "duration", arc)) is not None:
        reading.arc_times.append((arc, time))


def _finish(reading: PnmlReading) -> None:
    if reading.arc_times:
        reading.note("an arc's inscription is its duration, not a weight; it became the hold of the place it enters")
        places = {place.id for place in reading.net.places}
        for arc, time in reading.arc_times:
            if time and arc.target not in places:
                reading.ignore("durations on arcs out of places, which the editor does not use either", arc)
        reading.times_on_arcs(reading.arc_times, entering=True)


def _spell_arc(net: Net, arc: Arc, source: Node) -> str:
    return spell_arc(Arc(arc.source, arc.target, id=arc.id), "<inscription><text>nan</text></inscription>")


DIALECT = Dialect(
    name="tpne", editor="TimedPetriNetEditor", detect=_detect, arc=_arc, finish=_finish, spell_arc=_spell_arc
)

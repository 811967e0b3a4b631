"""Reads `<finalmarkings>`, as ProM and pm4py have it: in the net, on its page, or beside it."""

from collections import Counter
from collections.abc import Mapping

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder, label_text
from pnml_tools.io.xml.markup import Element, children
from pnml_tools.model.elements import Place
from pnml_tools.model.times import parse_count


def read_final_markings(builder: PnmlBuilder) -> None:
    """Give the places their tokens in each final marking that the file lists. An empty marking is left out."""
    listed = _marking_elements(builder.element)
    if not listed:
        return
    places = {place.id: place for place in builder.net.places}
    markings = [_read_marking(builder, xml, places) for xml in listed]
    markings = [marking for marking in markings if marking]
    if not markings:
        return
    for place in places.values():  # These markings replace the labels of a data Petri net.
        place.final_tokens = ()
    marked_places = set().union(*markings)
    for place_id in marked_places:
        places[place_id].final_tokens = tuple(marking[place_id] for marking in markings)


def _marking_elements(net: Element) -> list[Element]:
    """Return the `<marking>` elements that belong to a net."""
    markings: list[Element] = []
    for container in (net, *children(net, "page"), *net.iterancestors()):
        for final_markings in children(container, "finalmarkings"):
            markings += children(final_markings, "marking")
    return markings


def _read_marking(builder: PnmlBuilder, xml: Element, places: Mapping[str, Place]) -> Counter[str]:
    """Return the tokens of one marking, by the ids of the places that have any."""
    marking = Counter[str]()
    for entry in children(xml, "place"):
        place_id = entry.get("idref", "")
        if place_id not in places:
            builder.ignore(f"the final marking of {quoted(place_id)}, which is no place")
            continue
        text = label_text(entry, "text") or "1"
        tokens = builder.optional(parse_count, text, "final marking", places[place_id])
        if tokens:
            marking[place_id] += tokens
    return marking

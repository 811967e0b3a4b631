"""`<finalmarkings>`, as ProM and pm4py have it: in the net, on its page, or beside it."""

from collections import Counter

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.pnml.dialects.standard import PnmlBuilder, label_text
from pnml_tools.io.xml.markup import children
from pnml_tools.model.times import parse_count


def read_final_markings(builder: PnmlBuilder) -> None:
    holders = (builder.element, *children(builder.element, "page"), *builder.element.iterancestors())
    listed = [
        each for holder in holders for found in children(holder, "finalmarkings") for each in children(found, "marking")
    ]
    places = {place.id: place for place in builder.net.places} if listed else {}
    markings = []
    for element in listed:
        marking = Counter[str]()
        for entry in children(element, "place"):
            key = entry.get("idref", "")
            if key in places:
                text = label_text(entry, "text") or "1"
                marking[key] += builder.optional(parse_count, text, "final marking", places[key]) or 0
            else:
                builder.ignore(f"the final marking of {quoted(key)}, which is no place")
        markings += [+marking] if +marking else []
    if not markings:
        return
    for place in places.values():  # These markings replace the labels of a data Petri net.
        place.final_tokens = ()
    for key in set().union(*markings):
        places[key].final_tokens = tuple(marking[key] for marking in markings)

"""The places with exactly one input arc and one output arc, which the formats of graphs hold as edges."""

from fractions import Fraction

from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Place
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO


def channels(net: Net) -> list[tuple[Place, Arc, Arc]]:
    """Return each place that has one input arc and one output arc, with those arcs in that order."""
    arcs_into, arcs_out_of = arcs_by_end(net)
    return [
        (place, arcs_into[place.id][0], arcs_out_of[place.id][0])
        for place in net.places
        if len(arcs_into[place.id]) == len(arcs_out_of[place.id]) == 1
    ]


def total_hold(place: Place, input_arc: Arc, output_arc: Arc) -> Fraction | None:
    """Return the time that a token spends on a place and its two arcs, or None if none of them has a time."""
    holds = [element.hold for element in (place, input_arc, output_arc) if element.hold is not None]
    return sum(holds, ZERO) if holds else None

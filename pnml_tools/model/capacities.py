"""A capacity as a place: the complement, which holds the room that is left."""

from collections import Counter, defaultdict
from collections.abc import Collection

from pnml_tools.model.elements import FLOW_KINDS, Arc
from pnml_tools.model.phases import added_weights


def complement_arcs(room: str, into: Collection[Arc], out: Collection[Arc], racing: Collection[str]) -> list[Arc]:
    """The arcs of the complement `room` of a place, from that place's own.

    A racing transition takes and gives at one instant, so it needs only the room for the difference.
    """
    needs, frees = Counter[str](), Counter[str]()
    for arc in into:
        needs[arc.source] += arc.weight
    for arc in (arc for arc in out if arc.kind in FLOW_KINDS):
        frees[arc.target] += arc.weight
    by_phase: defaultdict[tuple[str, str], tuple[int, ...]] = defaultdict(tuple)
    for arc, ends in (*((arc, (room, arc.source)) for arc in into), *((arc, (arc.target, room)) for arc in out)):
        by_phase[ends] = added_weights(by_phase[ends], arc.phase_weights)
    for key in (key for key in needs.keys() & frees.keys() if key in racing and not by_phase[room, key]):
        needs[key], frees[key] = needs[key] - frees[key], frees[key] - needs[key]
    return [
        *(Arc(room, key, weight=count, phase_weights=by_phase[room, key]) for key, count in needs.items() if count > 0),
        *(Arc(key, room, weight=count, phase_weights=by_phase[key, room]) for key, count in frees.items() if count > 0),
    ]

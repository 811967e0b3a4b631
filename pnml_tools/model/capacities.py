"""A capacity as a place: the complement, which holds the room that is left."""

from collections import Counter
from collections.abc import Collection, Iterable

from .parts import FLOW_KINDS, Arc


def complement_arcs(room: str, into: Iterable[Arc], out: Iterable[Arc], racing: Collection[str]) -> list[Arc]:
    """The arcs of the complement `room` of a place, from that place's own.

    A racing transition takes and gives at one instant, so it needs only the room for the difference.
    """
    needs, frees = Counter[str](), Counter[str]()
    for arc in into:
        needs[arc.source] += arc.weight
    for arc in (arc for arc in out if arc.kind in FLOW_KINDS):
        frees[arc.target] += arc.weight
    for key in (key for key in needs.keys() & frees.keys() if key in racing):
        needs[key], frees[key] = needs[key] - frees[key], frees[key] - needs[key]
    return [
        *(Arc(room, key, weight=count) for key, count in needs.items() if count > 0),
        *(Arc(key, room, weight=count) for key, count in frees.items() if count > 0),
    ]

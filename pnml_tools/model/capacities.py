"""A capacity written as a complement place, whose tokens are the room that is left on the bounded place.

The complement has the arcs of the bounded place reversed: a producer takes room when it starts, and a consumer frees
room when it ends. This is the complementary-place transformation (Murata, 1989).
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from pnml_tools.model.elements import FLOW_KINDS, Arc, Place
from pnml_tools.model.phases import added_weights


class RoomUse(NamedTuple):
    """The tokens that one firing takes from a complement place, and those that it puts there."""

    taken: int
    freed: int


def complement_marking(places: Iterable[Place]) -> list[int]:
    """Return the initial tokens of the complement of each place, which are the room that its capacity leaves."""
    return [(place.capacity or 0) - place.tokens for place in places]


def room_use(produced: int, consumed: int, *, is_racing: bool, has_phases: bool) -> RoomUse:
    """Return the room that a transition takes and frees, given what it produces on a place and consumes from it.

    A racing transition consumes and produces at one instant, so only the difference counts, and its self-loop needs
    no room. That does not hold for one with phases, which may produce in one phase and consume in another.

    >>> room_use(3, 1, is_racing=False, has_phases=False)
    RoomUse(taken=3, freed=1)
    >>> room_use(3, 1, is_racing=True, has_phases=False)
    RoomUse(taken=2, freed=0)
    """
    if is_racing and not has_phases:
        reused = min(produced, consumed)
        return RoomUse(taken=produced - reused, freed=consumed - reused)
    return RoomUse(taken=produced, freed=consumed)


def complement_arcs(room: str, into: Collection[Arc], out: Collection[Arc], racing: Collection[str]) -> list[Arc]:
    """Return the arcs of the complement place with the id `room`.

    `into` and `out` are the arcs of the bounded place, and `racing` has the ids of the racing transitions.
    """
    taken: Counter[str] = Counter()
    taken_by_phase: defaultdict[str, tuple[int, ...]] = defaultdict(tuple)
    for arc in into:
        taken[arc.source] += arc.weight
        taken_by_phase[arc.source] = added_weights(taken_by_phase[arc.source], arc.phase_weights)

    freed: Counter[str] = Counter()
    freed_by_phase: defaultdict[str, tuple[int, ...]] = defaultdict(tuple)
    for arc in out:
        if arc.kind in FLOW_KINDS:
            freed[arc.target] += arc.weight
        freed_by_phase[arc.target] = added_weights(freed_by_phase[arc.target], arc.phase_weights)

    for transition in taken.keys() & freed.keys():
        taken[transition], freed[transition] = room_use(
            taken[transition],
            freed[transition],
            is_racing=transition in racing,
            has_phases=bool(taken_by_phase[transition]),
        )

    arcs = []
    for transition, weight in taken.items():
        if weight > 0:
            arcs.append(Arc(room, transition, weight=weight, phase_weights=taken_by_phase[transition]))
    for transition, weight in freed.items():
        if weight > 0:
            arcs.append(Arc(transition, room, weight=weight, phase_weights=freed_by_phase[transition]))
    return arcs

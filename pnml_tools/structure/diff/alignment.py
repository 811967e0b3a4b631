"""Brings two nets with the same ids into one way of saying things, so that what is left to differ is their meaning.

A server limit may be a self-loop, a capacity a complement place, and a duration a hold on all the output places.
"""

from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple

from pnml_tools.model.capacities import complement_arcs
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import FLOW_KINDS, Arc, Place, Transition, is_random
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO


class Limit(NamedTuple):
    """A number of servers or a capacity, in a net that has it as a field and in one that has it as a place."""

    node: str
    field: str
    as_field: int
    as_place: int


class Side:
    """One of the two nets, which this changes. Parallel arcs are one, and the holds are gathered in `stays`."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self.places = {place.id: place for place in net.places}
        self.transitions = {transition.id: transition for transition in net.transitions}
        self.arcs: dict[tuple[str, str, str], Arc] = {}
        for arc in net.arcs:
            first = self.arcs.setdefault((arc.source, arc.target, arc.kind), arc)
            if first is not arc:
                first.weight = first.weight + arc.weight if arc.kind in FLOW_KINDS else min(first.weight, arc.weight)
                first.hold = max(first.hold or ZERO, arc.hold or ZERO)
        net.arcs = list(self.arcs.values())
        self.into, self.out = arcs_by_end(net)
        #: By place and producer, the least stay of a token. A place without producers has one for None.
        self.stays: dict[str, dict[str | None, Fraction]] = {}
        #: By place, the longest duration that was taken out of its holds, and that its windows still include.
        self.lifted: dict[str, Fraction] = {}
        for place in net.places:
            self._gather_holds(place)

    def _gather_holds(self, place: Place) -> None:
        taking = [arc for arc in self.out[place.id] if arc.kind in FLOW_KINDS]
        least = min((arc.hold or ZERO for arc in taking), default=ZERO)
        base = (place.hold or ZERO) + least
        self.stays[place.id] = {arc.source: base + (arc.hold or ZERO) for arc in self.into[place.id]} or {None: base}
        for arc in taking:
            arc.hold = (arc.hold or ZERO) - least
        for arc in self.into[place.id]:
            arc.hold = None

    def add(self, like: Place, arcs: list[Arc]) -> None:
        """A place without a time, which is otherwise as the other side has it."""
        place = Place(
            like.id, name=like.name, tokens=like.tokens, final_tokens=like.final_tokens, position=like.position
        )
        self.places[place.id], self.into[place.id], self.out[place.id] = place, [], []
        for arc in arcs:
            self.arcs[arc.source, arc.target, arc.kind] = arc
            self.out[arc.source].append(arc)
            self.into[arc.target].append(arc)
        self._gather_holds(place)

    def self_loops(self, transition: str) -> list[Place]:
        """The places that only it takes a token from, and gives back."""
        loop = sorted(_ends([Arc(transition, ""), Arc("", transition)], ""))
        around = (self.places.get(arc.target) for arc in self.out[transition])
        return [place for place in around if place and self.wiring(place.id) == loop]

    def wiring(self, place: str) -> list[tuple[Any, ...]]:
        return sorted(_ends([*self.into[place], *self.out[place]], place))

    def outputs(self, transition: str) -> list[str]:
        return [arc.target for arc in self.out[transition] if arc.target in self.places]

    def may_move_duration(self, transition: Transition) -> bool:
        """A server, or the room in an input place, is taken for the duration but not for a hold."""
        inputs = (self.places.get(arc.source) for arc in self.into[transition.id])
        is_limited = transition.servers and transition.duration
        return not (
            is_limited or is_random(transition) or any(place and place.capacity is not None for place in inputs)
        )

    def lift(self, transition: Transition, time: Fraction) -> None:
        """Make a part of the holds of its output places a part of its duration."""
        transition.duration = (transition.duration or ZERO) + time
        for place in self.outputs(transition.id):
            self.stays[place][transition.id] -= time
            self.lifted[place] = max(time, self.lifted.get(place, ZERO))


def _ends(arcs: list[Arc], place: str) -> list[tuple[Any, ...]]:
    return [
        (arc.target == place, arc.source if arc.target == place else arc.target, arc.weight, arc.kind) for arc in arcs
    ]


def unfold_limits(own: Side, other: Side) -> list[Limit]:
    """Make a place of each limit of `own` that `other` has as a place."""
    limits = []
    racing = {key for key, transition in own.transitions.items() if transition.policy == "race"}
    for key, transition in own.transitions.items():
        if transition.servers and key in other.transitions and other.transitions[key].servers is None:
            loops = [place for place in other.self_loops(key) if place.id not in own.places]
            if loop := min(loops, key=lambda place: place.tokens != transition.servers, default=None):
                own.add(loop, [Arc(key, loop.id), Arc(loop.id, key)])
                limits.append(Limit(key, "servers", transition.servers, loop.tokens))
                transition.servers = None
    spare: dict[tuple[tuple[Any, ...], ...], list[Place]] = {}
    for key in (key for key in other.places if key not in own.places):
        spare.setdefault(tuple(other.wiring(key)), []).append(other.places[key])
    for key, place in list(own.places.items()):
        if place.capacity is not None and key in other.places and other.places[key].capacity is None:
            wiring = tuple(sorted(_ends(complement_arcs("", own.into[key], own.out[key], racing), "")))
            if not wiring:  # It limits nothing.
                place.capacity = None
            elif rooms := spare.get(wiring):
                tokens = other.places[key].tokens
                rooms.remove(room := min(rooms, key=lambda each: each.tokens + tokens != place.capacity))
                own.add(room, complement_arcs(room.id, own.into[key], own.out[key], racing))
                limits.append(Limit(key, "capacity", place.capacity, room.tokens + tokens))
                place.capacity = None
    return limits


def drop_idle_servers(old: Side, new: Side) -> None:
    """Servers limit nothing beside a self-loop with as few tokens, or where a firing takes no time."""
    for key in old.transitions.keys() & new.transitions.keys():
        pair = old.transitions[key], new.transitions[key]
        for side, transition in zip((old, new), pair):
            if transition.servers and any(loop.tokens <= transition.servers for loop in side.self_loops(key)):
                transition.servers = None
        if not any(each.duration for each in pair) and not all(each.servers for each in pair):
            pair[0].servers = pair[1].servers = None


def align_durations(old: Side, new: Side) -> None:
    for key in (key for key in old.transitions if key in new.transitions):
        was, now = old.transitions[key], new.transitions[key]
        if (was.duration or 0) != (now.duration or 0) and old.may_move_duration(was) and new.may_move_duration(now):
            short, long = (old, new) if (was.duration or 0) < (now.duration or 0) else (new, old)
            _lift_to_match(short, long, key)


def _lift_to_match(short: Side, long: Side, key: str) -> None:
    """`short` has the shorter duration. If it has none, its holds stand for one even where they differ."""
    transition, outputs = short.transitions[key], short.outputs(key)
    gaps = [short.stays[place][key] - long.stays[place][key] for place in outputs if key in long.stays.get(place, ())]
    if not gaps:
        return
    lacking = (long.transitions[key].duration or ZERO) - (transition.duration or ZERO)
    room = min(short.stays[place][key] for place in outputs)
    if set(gaps) == {lacking} or transition.duration is None:
        usual = max(Counter(gaps).items(), key=lambda pair: (pair[1], pair[0] == lacking))[0]
        if min(usual, room) > 0:
            short.lift(transition, min(usual, room))

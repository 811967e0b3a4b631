"""Brings two nets with the same ids into one way of saying things, so that what is left to differ is their meaning.

A server limit may be a self-loop, a capacity a complement place, and a duration a hold on all the output places.

A hold is the least time that a token stays on a place, and an arc's hold adds to its place's. A window is that least
stay together with a greatest one, `max_hold`.

The steps change both nets in place, and must run in this order:

1. `unfold_limits`, once in each direction. It comes first, since a limit that was dropped could not be paired with the
   place that stands for it in the other net.
2. `drop_idle_servers`.
3. `align_durations`. It comes last, since a server limit or a capacity that is still a field can keep holds from
   being moved.
"""

from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

from pnml_tools.model.capacities import complement_arcs
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import FLOW_KINDS, Arc, Node, Place, Transition, is_random, time_of
from pnml_tools.model.limit_places import Wiring, capacity_wiring, self_loop_arcs, servers_wiring, wiring
from pnml_tools.model.net import Net
from pnml_tools.model.phases import added_weights
from pnml_tools.model.times import ZERO
from pnml_tools.structure.checks.times import strictest_upper_end
from pnml_tools.structure.diff.drawing import is_untimed


class UnfoldedLimit(NamedTuple):
    """A number of servers or a capacity, in a net that has it as a field and in one that has it as a place."""

    node: str
    field: str
    as_field: int
    as_place: int


class Spread(NamedTuple):
    """How far an uncertain time may lie below its nominal value, and how far above it (None: without end)."""

    below: Fraction
    above: Fraction | None


def spread(node: Node) -> Spread | None:
    """Return the spread of a node's time, or None if that is certain. No time at all counts as the nominal time 0."""
    if not node.interval:
        return None
    time = time_of(node) or ZERO
    least, greatest = node.interval
    if least == greatest == time:
        return None
    return Spread(below=time - least, above=None if greatest is None else greatest - time)


class AlignedNet:
    """One of the two nets, indexed by id. It changes the records of the net, so that must be a copy.

    Parallel arcs are merged into one, and the holds of each place and its arcs are gathered in `stays`.
    """

    def __init__(self, net: Net) -> None:
        self.places = {place.id: place for place in net.places}
        self.transitions = {transition.id: transition for transition in net.transitions}
        #: The arcs by source, target and kind.
        self.arcs: dict[tuple[str, str, str], Arc] = {}
        #: By the same keys, how much of that arc's weight is that of read arcs.
        self._read_weights = Counter[tuple[str, str, str]]()
        for arc in net.arcs:
            if arc.read:
                self._read_weights[arc.source, arc.target, arc.kind] += arc.weight
            first = self.arcs.setdefault((arc.source, arc.target, arc.kind), arc)
            if first is not arc:
                _merge_parallel(first, arc)
        net.arcs = list(self.arcs.values())
        self.arcs_into, self.arcs_out_of = arcs_by_end(net)
        #: By place and producer, the least stay of a token. A place without producers has one for None.
        self.stays: dict[str, dict[str | None, Fraction]] = {}
        #: By place, the longest duration that was taken out of its holds. The `max_hold` of the place and of its arcs
        #: still includes it, so `_upper_end` subtracts it before they are compared.
        self.moved_to_duration: dict[str, Fraction] = {}
        #: By place, the least of its `stays`. It is kept once it has been asked for, since a place may have many arcs.
        self._least_stays: dict[str, Fraction] = {}
        #: By place, those of it and its arcs whose upper ends hold for all its tokens. They are kept likewise.
        self._common_windows: dict[str, list[Place | Arc]] = {}
        for place in net.places:
            self._gather_holds(place)
        self._places_with_windows = {place.id for place in net.places if place.max_hold is not None}
        for arc in net.arcs:
            if arc.max_hold is not None:
                self._places_with_windows.add(arc.source if arc.source in self.places else arc.target)

    def read_mark(self, arc: Arc) -> bool | str:
        """Return whether an arc is half of a read arc, or a text such as "1 of 3" if only a part of its weight is."""
        read_weight = self._read_weights[arc.source, arc.target, arc.kind]
        return f"{read_weight} of {arc.weight}" if 0 < read_weight < arc.weight else arc.read

    def consuming_arcs(self, place_id: str) -> list[Arc]:
        """Return the arcs that take tokens from a place."""
        return [arc for arc in self.arcs_out_of[place_id] if arc.kind in FLOW_KINDS]

    def _gather_holds(self, place: Place) -> None:
        """Move a place's holds into `stays`. An output arc keeps only what its hold exceeds the least of them by."""
        output_arcs = self.consuming_arcs(place.id)
        common_stay = ZERO + place.hold if place.hold else ZERO
        if output_arcs and all(arc.hold for arc in output_arcs):
            least_output_hold = min(arc.hold or ZERO for arc in output_arcs)
            for arc in output_arcs:
                arc.hold = (arc.hold or ZERO) - least_output_hold
            common_stay += least_output_hold
        stays: dict[str | None, Fraction] = {}
        for arc in self.arcs_into[place.id]:
            stays[arc.source] = common_stay + arc.hold if arc.hold else common_stay
            arc.hold = None
        self.stays[place.id] = stays or {None: common_stay}

    def add_place(self, model: Place, arcs: list[Arc]) -> None:
        """Add a place with these arcs. It has no time, and is otherwise like its `model` in the other net."""
        place = Place(
            model.id, name=model.name, tokens=model.tokens, final_tokens=model.final_tokens, position=model.position
        )
        self.places[place.id] = place
        self.arcs_into[place.id] = []
        self.arcs_out_of[place.id] = []
        for arc in arcs:
            self.arcs[arc.source, arc.target, arc.kind] = arc
            self.arcs_out_of[arc.source].append(arc)
            self.arcs_into[arc.target].append(arc)
        self._gather_holds(place)

    def wiring(self, place_id: str) -> Wiring:
        """Return how a place is joined to the transitions."""
        return wiring(place_id, [*self.arcs_into[place_id], *self.arcs_out_of[place_id]])

    def output_places(self, transition_id: str) -> list[str]:
        """Return the ids of a transition's output places."""
        return [arc.target for arc in self.arcs_out_of[transition_id] if arc.target in self.places]

    def self_loops(self, transition_id: str) -> list[Place]:
        """Return the places from which only this transition takes one token, and to which only it gives one back."""
        loop_wiring = servers_wiring(transition_id)
        loops = []
        for place_id in self.output_places(transition_id):
            arc_count = len(self.arcs_into[place_id]) + len(self.arcs_out_of[place_id])
            if arc_count == len(loop_wiring) and self.wiring(place_id) == loop_wiring:
                loops.append(self.places[place_id])
        return loops

    def duration_equals_holds(self, transition: Transition) -> bool:
        """Return whether the transition's duration means the same as a hold on each of its output places.

        It does not if it is random, nor if a server, a resource or the room on an input place is taken for that time.
        """
        if is_random(transition) or transition.resource or (transition.servers and not is_untimed(transition)):
            return False
        inputs = [self.places[arc.source] for arc in self.arcs_into[transition.id] if arc.source in self.places]
        return all(place.capacity is None for place in inputs)

    def move_holds_to_duration(self, transition: Transition, time: Fraction) -> None:
        """Take that time off the holds of a transition's output places, and add it to its duration and its interval."""
        transition.duration = (transition.duration or ZERO) + time
        if transition.interval:
            low, high = transition.interval
            transition.interval = (low + time, None if high is None else high + time)
        for place_id in self.output_places(transition.id):
            self.stays[place_id][transition.id] -= time
            self._least_stays.pop(place_id, None)
            self.moved_to_duration[place_id] = max(time, self.moved_to_duration.get(place_id, ZERO))

    def _least_stay(self, place_id: str) -> Fraction:
        if place_id not in self._least_stays:
            self._least_stays[place_id] = min(self.stays[place_id].values())
        return self._least_stays[place_id]

    def has_window(self, place_id: str) -> bool:
        """Return whether a place or one of its arcs has a greatest stay."""
        return place_id in self._places_with_windows

    def place_times(self, place: Place) -> dict[str, Any]:
        """Return the times of a place by their fields, in a form in which equal meanings are equal values."""
        max_hold, open_high = self._upper_end(place.id, None)
        release = tuple(place.release) if place.tokens and any(place.release) else ()
        if len(set(release)) == 1:  # One time stands for all tokens.
            release = release[:1]
        hold = self._least_stay(place.id)
        return {"hold": hold, "max_hold": max_hold, "open_high": open_high, "release": release}

    def arc_times(self, arc: Arc) -> dict[str, Any]:
        """Return the times of an arc by their fields, as far as they are not those of all arcs of its place."""
        times: dict[str, Any] = {"hold": arc.hold or ZERO, "max_hold": None, "open_high": False}
        stays = self.stays.get(arc.target, {})
        if arc.source in stays and len(stays) > 1:
            times["hold"] = stays[arc.source] - self._least_stay(arc.target)
        place_id = arc.source if arc.source in self.places else arc.target
        if place_id in self.places and self.has_window(place_id):
            upper_end = self._upper_end(place_id, arc)
            if upper_end != self._upper_end(place_id, None):
                times["max_hold"], times["open_high"] = upper_end
        return times

    def _upper_end(self, place_id: str, arc: Arc | None) -> tuple[Fraction | None, bool]:
        """Return the `max_hold` and the `open_high` for the tokens on one arc of a place, or on all its arcs."""
        if place_id not in self._places_with_windows:
            return None, False
        elements = self._with_common_window(place_id)
        end = strictest_upper_end([*elements, arc] if arc else elements)
        if end is None:
            return None, False
        return end.max_hold - self.moved_to_duration.get(place_id, ZERO), not end.is_closed

    def _with_common_window(self, place_id: str) -> list[Place | Arc]:
        """Return the place, and an arc for an upper end that all its input arcs share, or all its output arcs."""
        if place_id not in self._common_windows:
            elements: list[Place | Arc] = [self.places[place_id]]
            for arcs in (self.arcs_into[place_id], self.consuming_arcs(place_id)):
                distinct_ends = {(arc.max_hold, arc.open_high) for arc in arcs}
                if len(distinct_ends) == 1:
                    elements.append(arcs[0])
            self._common_windows[place_id] = elements
        return self._common_windows[place_id]


def _merge_parallel(kept: Arc, parallel: Arc) -> None:
    """Make one arc stand for a parallel one too. Flows add up, and of two inhibitor arcs the lighter counts.

    As in the analysis, the holds add up too, and the stricter ends of a window count.
    """
    if kept.kind in FLOW_KINDS:
        kept.weight += parallel.weight
        kept.phase_weights = added_weights(kept.phase_weights, parallel.phase_weights)
    else:
        kept.weight = min(kept.weight, parallel.weight)
    kept.hold = (kept.hold or ZERO) + (parallel.hold or ZERO)
    kept.read = kept.read or parallel.read
    kept.open_low = kept.open_low or parallel.open_low
    upper_end = strictest_upper_end([kept, parallel])
    if upper_end:
        kept.max_hold = upper_end.max_hold
        kept.open_high = not upper_end.is_closed


def unfold_limits(net: AlignedNet, other: AlignedNet) -> list[UnfoldedLimit]:
    """Turn each server limit and each capacity of `net` into a place, where `other` has it as a place.

    A limit that both nets have as a field stays one, since the two fields can be compared as they are.
    """
    limits = _unfold_servers(net, other)
    limits += _unfold_capacities(net, other)
    return limits


def _unfold_servers(net: AlignedNet, other: AlignedNet) -> list[UnfoldedLimit]:
    """Turn the server limits of `net` into self-loops, where `other` has a further self-loop and no limit."""
    limits = []
    for transition in net.transitions.values():
        counterpart = other.transitions.get(transition.id)
        if not transition.servers or counterpart is None or counterpart.servers is not None:
            continue
        loops = [place for place in other.self_loops(transition.id) if place.id not in net.places]
        if not loops:
            continue
        loop = _with_tokens_or_first(loops, transition.servers)
        net.add_place(loop, self_loop_arcs(transition.id, loop.id))
        limits.append(UnfoldedLimit(transition.id, "servers", as_field=transition.servers, as_place=loop.tokens))
        transition.servers = None
    return limits


def _unfold_capacities(net: AlignedNet, other: AlignedNet) -> list[UnfoldedLimit]:
    """Turn the capacities of `net` into complement places, where `other` has such a place and no capacity."""
    racing = {transition.id for transition in net.transitions.values() if transition.policy == "race"}
    unmatched_by_wiring: defaultdict[Wiring, list[Place]] = defaultdict(list)
    for place in other.places.values():
        if place.id not in net.places:
            unmatched_by_wiring[other.wiring(place.id)].append(place)

    limits = []
    for place in list(net.places.values()):
        counterpart = other.places.get(place.id)
        if place.capacity is None or counterpart is None or counterpart.capacity is not None:
            continue
        input_arcs = net.arcs_into[place.id]
        output_arcs = net.arcs_out_of[place.id]
        complement_wiring = capacity_wiring(input_arcs, output_arcs, racing)
        candidates = unmatched_by_wiring[complement_wiring]
        if not complement_wiring:  # The capacity limits nothing.
            place.capacity = None
        elif candidates:
            complement = _with_tokens_or_first(candidates, place.capacity - counterpart.tokens)
            candidates.remove(complement)
            net.add_place(complement, complement_arcs(complement.id, input_arcs, output_arcs, racing))
            as_place = complement.tokens + counterpart.tokens
            limits.append(UnfoldedLimit(place.id, "capacity", as_field=place.capacity, as_place=as_place))
            place.capacity = None
    return limits


def _with_tokens_or_first(places: list[Place], tokens: int) -> Place:
    """Return the first of the places that has so many tokens, or else the first of all."""
    return next((place for place in places if place.tokens == tokens), places[0])


def drop_idle_servers(old: AlignedNet, new: AlignedNet) -> None:
    """Remove the server limits that limit nothing: beside a self-loop with as few tokens, or on an instant firing."""
    for transition_id in old.transitions.keys() & new.transitions.keys():
        for net in (old, new):
            transition = net.transitions[transition_id]
            if transition.servers and any(loop.tokens <= transition.servers for loop in net.self_loops(transition_id)):
                transition.servers = None
        before = old.transitions[transition_id]
        after = new.transitions[transition_id]
        takes_no_time = is_untimed(before) and is_untimed(after)
        # Such a limit is dropped only to match a net that has none. Two limits are kept, and compared as written.
        if takes_no_time and not (before.servers and after.servers):
            before.servers = None
            after.servers = None


def align_durations(old: AlignedNet, new: AlignedNet) -> None:
    """Where one net has a time as a duration and the other as holds on the output places, make it a duration."""
    for transition_id, before in old.transitions.items():
        after = new.transitions.get(transition_id)
        if after is None:
            continue
        old_duration = before.duration or 0
        new_duration = after.duration or 0
        if old_duration == new_duration or not (old.duration_equals_holds(before) and new.duration_equals_holds(after)):
            continue
        if old_duration < new_duration:
            _lengthen_by_holds(transition_id, shorter=old, longer=new)
        else:
            _lengthen_by_holds(transition_id, shorter=new, longer=old)


def _lengthen_by_holds(transition_id: str, shorter: AlignedNet, longer: AlignedNet) -> None:
    """Move holds into a transition's duration in the net where that is shorter, if they make up for it exactly.

    A duration of None differs from 0 here. With None the net states no duration, so the holds are all the time that the
    transition has, and they stand for a duration even where they differ. A stated one, even 0, is changed only if
    each output place that both nets have exceeds its hold in the other net by just the missing time.
    """
    transition = shorter.transitions[transition_id]
    stays = {place_id: shorter.stays[place_id][transition_id] for place_id in shorter.output_places(transition_id)}
    # How many output places hold their tokens longer than in the other net, by each amount.
    extra_holds: Counter[Fraction] = Counter()
    for place_id in shorter.output_places(transition_id):
        other_stays = longer.stays.get(place_id, {})
        if transition_id in other_stays:
            extra_holds[stays[place_id] - other_stays[transition_id]] += 1
    if not extra_holds:
        return
    missing_duration = (longer.transitions[transition_id].duration or ZERO) - (transition.duration or ZERO)
    if transition.duration is not None and set(extra_holds) != {missing_duration}:
        return
    # Moving the commonest amount leaves the fewest holds that differ. At a tie, the one that evens the durations wins.
    commonest_extra = max(extra_holds, key=lambda extra: (extra_holds[extra], extra == missing_duration))
    movable = min(commonest_extra, *stays.values())  # No stay may become negative.
    if movable > 0:
        shorter.move_holds_to_duration(transition, movable)

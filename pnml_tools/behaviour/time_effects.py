"""Where time can change what a net fires, and in which way.

Time only takes runs away, so a net that is bounded without time is bounded with it. But the runs that it takes away may
be those in which a transition fires: it may always lose a race. So liveness does not carry over (Popova-Zeugmann, "Time
and Petri Nets", 2013). Priorities between transitions that wait are worse: the untimed search lets the higher one go
first even if it is not yet due, and so misses runs of the timed net. That includes one that takes no time itself, but
waits for the output of a firing in progress.

A transition that reserves takes its tokens when it starts. One that races leaves them until it ends, so that another
may take them first. A hold is the least time that a token stays on a place, and a window adds a greatest, `max_hold`. A
release time is when an initial token becomes free. A token that is moved by transport arcs keeps its age.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pnml_tools.model.distribution import support
from pnml_tools.model.elements import FLOW_KINDS, Arc, Place, Transition, distribution_of
from pnml_tools.model.net import Net
from pnml_tools.model.time_petri_nets import has_firing_interval


class TimeEffect(NamedTuple):
    """A way in which time can change what a net fires."""

    #: What the net has, such as "time windows".
    cause: str
    #: Whether a verdict of the untimed net can be wrong with time. If not, time only keeps some markings from coming.
    changes_verdicts: bool = True
    #: Whether the timed net can be stuck in a marking that enables a transition.
    adds_deadlocks: bool = False
    #: Whether the timed net can have runs that the untimed one lacks, even without its priorities.
    adds_runs: bool = False


def time_effects(net: Net) -> list[TimeEffect]:
    """Return the ways in which time can change what the net fires, the gravest first. Its arcs must be valid."""
    effects = []
    if _sees_reserved_tokens(net):
        cause = "inhibitor or reset arcs on places whose tokens a firing holds for its duration"
        effects.append(TimeEffect(cause, adds_runs=True))
    if _has_priority_that_waits(net):
        effects.append(TimeEffect("priorities between transitions that wait"))
    elif outranking_after_reservations(net):
        effects.append(TimeEffect("priorities of transitions that wait for the end of a firing"))
    if _has_windows(net):
        effects.append(TimeEffect("time windows", adds_deadlocks=True))
    if racing := _racing_effect(net):
        effects.append(racing)
    causes = list(_other_causes(net))
    if causes and waiting_transitions(net):
        changes_verdicts = has_conflicts(net)
        effects += [TimeEffect(cause, changes_verdicts) for cause in causes]
    return effects


def has_conflicts(net: Net) -> bool:
    """Return whether the arcs allow that the firing of one transition disables another."""
    return any(True for _ in _conflicts(net))


def _other_causes(net: Net) -> Iterator[str]:
    """Yield the things that decide who comes first to a conflict, if the net has one."""
    if any(transition.urgent for transition in net.transitions):
        yield "urgent transitions"
    if any(arc.kind == "transport" for arc in net.arcs):
        yield "transport arcs"
    if any(map(_has_release_times, net.places)):
        yield "release times"


def _sees_reserved_tokens(net: Net) -> bool:
    """Return whether an inhibitor or reset arc may find a place empty, just because a firing is in progress."""
    tested = {arc.source for arc in net.arcs if arc.kind not in FLOW_KINDS}
    if not tested:
        return False
    reserving = {transition.id for transition in net.transitions if _reserves(transition)}
    return any(arc.source in reserving and arc.target in tested for arc in net.arcs)


def _reserves(transition: Transition) -> bool:
    """Return whether the transition holds its tokens for some time between its start and its end."""
    return transition.policy == "reserve" and _takes_time(transition)


def _has_release_times(place: Place) -> bool:
    """Return whether some of the place's initial tokens become available only later."""
    return bool(place.tokens) and any(place.release)


def _has_windows(net: Net) -> bool:
    """Return whether a place or an arc limits how long a token may stay."""
    on_places = any(place.max_hold is not None for place in net.places)
    return on_places or any(arc.max_hold is not None for arc in net.arcs)


def _races(transition: Transition) -> bool:
    """Return whether the transition leaves its tokens to others for some time after it is enabled."""
    if transition.policy != "race":
        return False
    return bool(transition.duration) or (transition.interval is not None and transition.interval[1] != 0)


def _has_lower_end(transition: Transition) -> bool:
    """Return whether a racing transition cannot fire right after it is enabled."""
    if distribution := distribution_of(transition):
        return support(distribution)[0] > 0
    if transition.interval:
        return transition.interval[0] > 0 or transition.open_low
    return True


def _has_upper_end(transition: Transition) -> bool:
    """Return whether an enabled transition must take its tokens by some time. If it does not race, that is at once."""
    if not _races(transition):
        return transition.duration is not None
    if distribution := distribution_of(transition):
        return support(distribution)[1] is not None
    return transition.interval is None or transition.interval[1] is not None


def waiting_transitions(net: Net) -> set[str]:
    """Return the ids of the transitions that the marking may enable while they cannot fire.

    Such a one takes time itself, or needs a token that is there but too young or too old.
    """
    # The nodes that a token may wait at: a place, or the transition behind an arc with a time.
    delaying = {place.id for place in net.places if _limits_stays(place)}
    delaying.update(arc.target for arc in net.arcs if arc.hold or arc.max_hold is not None)
    places = {place.id for place in net.places}
    waiting = {transition.id for transition in net.transitions if _takes_time(transition)}
    if net.extras.is_time_petri_net:  # There, [0, ∞[ is no time.
        waiting.difference_update(t.id for t in net.transitions if not has_firing_interval(t))
    for arc in net.arcs:
        if arc.source in places and arc.kind in FLOW_KINDS and (arc.source in delaying or arc.target in delaying):
            waiting.add(arc.target)
    return waiting


def _limits_stays(place: Place) -> bool:
    """Return whether a token on the place can be too young or too old to be taken."""
    return bool(place.hold or place.interval) or place.max_hold is not None or _has_release_times(place)


def _takes_time(transition: Transition) -> bool:
    """Return whether a transition may be unable to fire at the instant at which it is enabled."""
    if transition.duration or transition.open_low:
        return True
    return transition.interval is not None and transition.interval[1] != 0


def _has_priority_that_waits(net: Net) -> bool:
    """Return whether a transition outranks another, but may be enabled without being due."""
    outranking = _outranking(net)
    return bool(outranking) and not waiting_transitions(net).isdisjoint(outranking)


def _outranking(net: Net) -> set[str]:
    """Return the ids of the transitions that have priority over some other."""
    lowest = min((transition.priority for transition in net.transitions), default=0)
    return {transition.id for transition in net.transitions if transition.priority > lowest or transition.outranks}


def outranking_after_reservations(net: Net) -> set[str]:
    """Return the ids of the transitions whose priority can make a search miss runs in which firings overlap.

    The search fires a reserving transition atomically. It covers a timed run if it fires each at its start, except
    that the output then comes too early. A transition that needs that output is enabled too soon, and must not hold
    back the others. No priority is in the way if the search can just as well fire each at its end.
    """
    outranking = _outranking(net)
    reserving = [transition for transition in net.transitions if _reserves(transition)] if outranking else []
    if not reserving or _has_one_token(net):
        return set()
    needs, gives = _needs_and_gifts(net)
    reserved = set().union(*(needs[transition.id] for transition in reserving))
    sees_reserved = any(not reserved.isdisjoint(needs[key]) for key in outranking)
    tests_emptiness = any(arc.kind not in FLOW_KINDS for arc in net.arcs)
    if not (sees_reserved or tests_emptiness or _may_end_together(reserving)):
        return set()
    delayed = set().union(*(gives[transition.id] for transition in reserving))
    return {key for key in outranking if not delayed.isdisjoint(needs[key])}


class _Supply(NamedTuple):
    """What a firing can need or give: the tokens of a place, or the room that its capacity leaves."""

    place: str
    is_room: bool


def _needs_and_gifts(net: Net) -> tuple[dict[str, set[_Supply]], dict[str, set[_Supply]]]:
    """Return by the id of each transition what it needs to start, and what it gives when it ends."""
    places = {place.id: place for place in net.places}
    needs: dict[str, set[_Supply]] = defaultdict(set)
    gives: dict[str, set[_Supply]] = defaultdict(set)
    for arc in net.arcs:
        if arc.kind not in FLOW_KINDS:
            continue
        if arc.source in places:
            needs[arc.target].add(_Supply(arc.source, is_room=False))
            if places[arc.source].capacity is not None:
                gives[arc.target].add(_Supply(arc.source, is_room=True))
        else:
            gives[arc.source].add(_Supply(arc.target, is_room=False))
            if places[arc.target].capacity is not None:
                needs[arc.source].add(_Supply(arc.target, is_room=True))
    return needs, gives


def _has_one_token(net: Net) -> bool:
    """Return whether the net never has two tokens, and every firing needs one. Then no firings overlap."""
    if sum(place.tokens for place in net.places) > 1:
        return False
    weight_out = Counter[str]()
    fed = set()
    for arc in net.arcs:
        if arc.kind in FLOW_KINDS:
            weight_out[arc.source] += arc.weight
            fed.add(arc.target)
    return all(transition.id in fed and weight_out[transition.id] <= 1 for transition in net.transitions)


def _may_end_together(reserving: list[Transition]) -> bool:
    """Return whether a firing may end at an instant at which something else is under way. Exponential ones do not."""
    others = []
    for transition in reserving:
        distribution = distribution_of(transition)
        if distribution is None or distribution.kind != "exponential":
            others.append(transition)
    if len(others) != 1:
        return bool(others)
    [lone] = others
    return lone.servers != 1 or lone.stochastic or lone.interval is not None


def _racing_effect(net: Net) -> TimeEffect | None:
    """Return the effect of racing times, or None if they allow every order of firings, as exponential ones do."""
    racing = [transition for transition in net.transitions if _races(transition)]
    if not racing:
        return None
    has_holds = any(place.hold for place in net.places) or any(arc.hold for arc in net.arcs)
    has_lower_ends = has_holds or any(map(_has_lower_end, racing))
    inputs = _input_arcs(net)
    for conflict in _conflicts(net):
        if _loses_to_immediate(conflict) or (has_lower_ends and _is_decided_by_deadline(conflict, inputs)):
            return TimeEffect("racing times with an upper end, in conflict")
    if has_lower_ends and any(map(_has_upper_end, racing)):
        return TimeEffect("racing times with an upper end", changes_verdicts=False)
    return None


def _loses_to_immediate(conflict: list[Transition]) -> bool:
    """Return whether a random time races against a transition that starts at once, and no priority says so."""
    random = [transition for transition in conflict if _races(transition) and transition.stochastic]
    immediate = [transition for transition in conflict if not _races(transition)]
    if not (random and immediate):
        return False
    return min(t.priority for t in immediate) <= max(t.priority for t in random)


def _is_decided_by_deadline(conflict: list[Transition], inputs: dict[str, set[tuple[str, str, int]]]) -> bool:
    """Return whether one of the transitions may have to fire before another is ready.

    Transitions that do not race and have the same input arcs are always ready together.
    """
    if not any(map(_has_upper_end, conflict)):
        return False
    is_free_choice = all(inputs[transition.id] == inputs[conflict[0].id] for transition in conflict)
    return any(map(_races, conflict)) or not is_free_choice


def _input_arcs(net: Net) -> dict[str, set[tuple[str, str, int]]]:
    """Return the source, kind and weight of the arcs that enter each node."""
    inputs: dict[str, set[tuple[str, str, int]]] = defaultdict(set)
    for arc in net.arcs:
        inputs[arc.target].add((arc.source, arc.kind, arc.weight))
    return inputs


def _conflicts(net: Net) -> Iterator[list[Transition]]:
    """Yield groups of transitions that meet at a place, where the firing of one can disable another."""
    transitions = {transition.id: transition for transition in net.transitions}
    entering: dict[str, list[Arc]] = defaultdict(list)
    leaving: dict[str, list[Arc]] = defaultdict(list)
    for arc in net.arcs:
        if arc.target in transitions:
            leaving[arc.source].append(arc)
        elif not arc.read:
            entering[arc.target].append(arc)
    for place in net.places:
        for group in _conflicts_at(place, entering[place.id], leaving[place.id]):
            if len(group) > 1:
                yield [transitions[key] for key in group]


def _conflicts_at(place: Place, entering: list[Arc], leaving: list[Arc]) -> Iterator[set[str]]:
    """Yield the ids of those that compete for the place's tokens, for its capacity, or for its staying empty."""
    producers = {arc.source for arc in entering}
    inhibited = {arc.target for arc in leaving if arc.kind == "inhibitor"}
    needing = [arc for arc in leaving if arc.kind != "inhibitor"]
    if not all(arc.read for arc in needing):
        yield {arc.target for arc in needing}
    if place.capacity is not None:
        yield producers
    if inhibited and producers:
        yield inhibited | producers

"""Repairs for an open workflow net and for a shared resource. That for a routing choice is in branches.py.

A workflow net is open if no transition leads from its sink places back to its source places. A case is one token on
each source place. A shared resource is a place with several consumers, and a turn is one use of it, in a fixed order.

A place's hold is the least stay of a token, and the upper end of its window is the greatest. Its release times say when
its initial tokens become free.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import NetError, input_error, raise_errors
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import FLOW_KINDS, Arc, Place, Point, Transition, describe, name_and_id
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, copy_net, diagnostic_at, nodes
from pnml_tools.model.times import ZERO, is_whole
from pnml_tools.structure.branches import potentially_active_nodes
from pnml_tools.structure.checks.phases import refuse_phases
from pnml_tools.structure.checks.times import strictest_upper_end
from pnml_tools.structure.checks.values import ValueFaults
from pnml_tools.structure.turns import next_turn

#: The transition that closes a workflow is drawn so far below the lowest node, in the units of positions.
_RETURN_PATH_DEPTH = 90
#: A message names at most so many transitions.
_MOST_NAMES = 12


def close_workflow(net: Net, cases: int | None = None) -> Net:
    """Return the short-circuited net: a new transition that takes no time joins the sink places to the source places.

    Each source place gets a token for each of the `cases`. By default it gets one only if the net needs it to run.
    """
    net = copy_net(net)
    flow_arcs = [arc for arc in net.arcs if arc.kind in FLOW_KINDS]
    with_input = {arc.target for arc in flow_arcs}
    with_output = {arc.source for arc in flow_arcs}
    sources = [place for place in net.places if place.id not in with_input and place.id in with_output]
    sinks = [place for place in net.places if place.id in with_input and place.id not in with_output]
    if not sources or not sinks:
        side = "output" if sources else "input"
        message = f"the net cannot be closed: it has no place without an {side} transition"
        raise NetError([diagnostic_at(net, "error", Code.CANNOT_EDIT, message)])
    if cases is None:
        _start_one_case_if_needed(net, sources, sinks)
    else:
        marked_inner_places = [place for place in net.places if place.tokens and place.id in with_input]
        _start_cases(net, sources, cases, marked_inner_places)
    _add_return_transition(net, sources, sinks)
    return net


def _start_one_case_if_needed(net: Net, sources: list[Place], sinks: list[Place]) -> None:
    """Put a token on each empty source place, unless the tokens that the net has could reach all its sinks."""
    empty_sources = [place for place in sources if not place.tokens]
    has_tokens = any(place.tokens for place in net.places)
    if not empty_sources or (has_tokens and _can_reach(net, sinks)):
        return
    for place in empty_sources:
        place.tokens = 1
        place.release = place.release[:1]
    lacking = "case" if has_tokens else "token"
    message = f"the net had no {lacking}, so one case was put in flight"
    net.diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message))


def _can_reach(net: Net, sinks: list[Place]) -> bool:
    """Return whether each of the sink places could get a token from the initial marking, by the structure alone."""
    compiled = CompiledNet(net)
    marked = [number for number, place in enumerate(net.places) if place.tokens]
    active = potentially_active_nodes(compiled, marked)
    return all(compiled.index[place.id] in active for place in sinks)


def _start_cases(net: Net, sources: list[Place], cases: int, marked_inner_places: list[Place]) -> None:
    """Give each source place a token for each case. The tokens on other places stay, and a note says so."""
    if not (is_whole(cases) and cases >= 1):
        raise input_error(Code.USAGE, "the number of cases must be a whole number from 1 up")
    if marked_inner_places:
        names = abbreviate([name_and_id(place) for place in marked_inner_places])
        message = f"the tokens on {names} stay, beside the {pluralize(cases, 'case')}"
        net.diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message))
    for place in sources:
        place.tokens = int(cases)
        if len(place.release) > 1 and len(place.release) != cases:
            place.release = place.release[:1]
            message = f"the release times of {describe(place)} were replaced: every case has the first"
            net.diagnostics.append(diagnostic_at(net, "warning", Code.LOST, message, place))
    raise_errors(ValueFaults(net).errors)


def _add_return_transition(net: Net, sources: list[Place], sinks: list[Place]) -> None:
    """Add the transition from the sink places to the source places, with its arcs drawn round below the net."""
    fresh_id = FreshIds.for_net(net)
    next_case = Transition(fresh_id("next_case"), name="next case", duration=ZERO, page=sources[0].page)
    # No other transition that takes no time may outrank it, and so keep it from firing.
    immediate_priorities = [transition.priority for transition in net.transitions if not transition.duration]
    next_case.priority = max(immediate_priorities, default=0)
    # A racing transition leaves its tokens on their places until it ends. Some formats have no other kind.
    all_race = all(transition.policy == "race" for transition in net.transitions)
    next_case.policy = "race" if all_race else "reserve"

    points = [node.position for node in nodes(net) if node.position]
    return_y = max((y for _, y in points), default=0) + _RETURN_PATH_DEPTH
    if points:
        left = min(x for x, _ in points)
        right = max(x for x, _ in points)
        next_case.position = ((left + right) / 2, return_y)

    def bends_below(place: Place) -> tuple[Point, ...]:
        """Return the one bend of a place's new arc, straight below it, or none if the place has no position."""
        if not place.position:
            return ()
        x, _ = place.position
        return ((x, return_y),)

    net.transitions.append(next_case)
    for place in sinks:
        net.arcs.append(Arc(place.id, next_case.id, id=fresh_id(f"{next_case.id}_in"), bends=bends_below(place)))
    for place in sources:
        net.arcs.append(Arc(next_case.id, place.id, id=fresh_id(f"{next_case.id}_out"), bends=bends_below(place)))


class _PlaceArcs(NamedTuple):
    """The arcs of a place by the id of their transition, and all of them in a list, which has parallel ones too."""

    by_producer: dict[str, Arc]
    by_consumer: dict[str, Arc]
    listed: list[Arc]


def order_resource(net: Net, place: Place, producers: Sequence[str], consumers: Sequence[str]) -> Net:
    """Return the net with a shared place replaced by one place for each turn, so that it is used in a fixed order.

    With m tokens on the place, the j-th consumer gets the token of the (j − m)-th producer.
    """
    refuse_phases(net, "an order of turns")
    place_arcs = _arcs_of(net, place)
    _check_order(net, place, place_arcs, producers, consumers)
    fresh_id = FreshIds.for_net(net)
    positions = {node.id: node.position for node in nodes(net)}
    places = [other for other in net.places if other.id != place.id]
    arcs = [arc for arc in net.arcs if place.id not in (arc.source, arc.target)]
    for use, producer in enumerate(producers):
        turn, _ = next_turn(use, place.tokens, len(consumers))
        consumer = consumers[turn]
        input_arc = place_arcs.by_producer[producer]
        output_arc = place_arcs.by_consumer[consumer]
        turn_place = _turn_place(place, fresh_id(f"{place.id}_{turn + 1}"), use, len(consumers))
        _take_times_of_arcs(turn_place, input_arc, output_arc)
        points = [point for point in (positions.get(producer), positions.get(consumer), place.position) if point]
        if points:
            turn_place.position = _centre(points)
        places.append(turn_place)
        arcs.append(Arc(producer, turn_place.id, id=fresh_id(f"{turn_place.id}_in")))
        arcs.append(Arc(turn_place.id, consumer, id=fresh_id(f"{turn_place.id}_out"), open_low=output_arc.open_low))
    ordered = replace(net, places=places, arcs=arcs)
    if place.capacity is not None:
        message = f"dropped the capacity of {describe(place)}, which one place a turn cannot express"
        ordered.diagnostics = [*net.diagnostics, diagnostic_at(net, "warning", Code.LOST, message, place)]
    return ordered


def _arcs_of(net: Net, place: Place) -> _PlaceArcs:
    """Return the arcs at a place, of every kind."""
    arcs = [arc for arc in net.arcs if place.id in (arc.source, arc.target)]
    return _PlaceArcs(
        by_producer={arc.source: arc for arc in arcs if arc.target == place.id},
        by_consumer={arc.target: arc for arc in arcs if arc.source == place.id},
        listed=arcs,
    )


def _turn_place(shared: Place, place_id: str, use: int, use_count: int) -> Place:
    """Return the place by which one use of a shared place hands its unit on, with its share of the tokens."""
    turn, tokens = next_turn(use, shared.tokens, use_count)
    place = replace(shared, id=place_id, tokens=tokens, capacity=None, line=None, extras=None)
    place.name = f"{shared.name or shared.id}, turn {turn + 1}"
    if not tokens:
        place.release = ()
    elif len(shared.release) > 1:  # The initial tokens are dealt to the turns in order.
        place.release = shared.release[turn::use_count]
    final_tokens = []
    for units in shared.final_tokens:
        _, final_share = next_turn(use, units, use_count)
        final_tokens.append(final_share)
    place.final_tokens = tuple(final_tokens)
    return place


def _take_times_of_arcs(place: Place, input_arc: Arc, output_arc: Arc) -> None:
    """Move the holds and the upper ends of windows from a place's two arcs to the place itself."""
    if input_arc.hold or output_arc.hold:
        arc_holds = (input_arc.hold or ZERO) + (output_arc.hold or ZERO)
        place.hold = (place.hold or ZERO) + arc_holds
        if place.interval:
            least, greatest = place.interval
            if greatest is not None:
                greatest += arc_holds
            place.interval = (least + arc_holds, greatest)
    upper_end = strictest_upper_end([place, input_arc, output_arc])
    if upper_end:
        place.max_hold = upper_end.max_hold
        place.open_high = not upper_end.is_closed


def _centre(points: list[Point]) -> Point:
    """Return the mean of some points, rounded down."""
    mean_x = sum(x for x, _ in points) // len(points)
    mean_y = sum(y for _, y in points) // len(points)
    return mean_x, mean_y


def _check_order(net: Net, place: Place, arcs: _PlaceArcs, producers: Sequence[str], consumers: Sequence[str]) -> None:
    """Raise `InputError` unless the order names each producer and each consumer once, and turns can express it."""

    def bad_order(cause: str, hint: str | None = None) -> Exception:
        message = f"the order for {describe(place)}: {cause}"
        return input_error(Code.USAGE, message, file=net.file, line=place.line, hint=hint)

    has_parallel_arcs = len(arcs.by_producer) + len(arcs.by_consumer) < len(arcs.listed)
    if has_parallel_arcs or any(arc.weight > 1 or arc.kind != "normal" for arc in arcs.listed):
        raise bad_order("its arcs must be normal ones of weight 1")
    sides = (("producers", producers, list(arcs.by_producer)), ("consumers", consumers, list(arcs.by_consumer)))
    for role, named, actual in sides:
        if Counter(named) != Counter(actual):
            raise bad_order(f"the {role} must be {abbreviate(actual, _MOST_NAMES) or 'none'}, each once, in any order")
    if len(producers) != len(consumers):
        cause = f"it has {pluralize(len(producers), 'producer')} and {pluralize(len(consumers), 'consumer')}"
        hint = (
            "turns need as many of each, since each transition fires once a round; "
            "copy the transitions that fire more often"
        )
        raise bad_order(cause, hint)

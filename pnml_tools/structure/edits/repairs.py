"""Repairs for an open workflow net and for a shared resource. That for a routing choice is in branches.py."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import NetError, input_error, raise_errors
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import FLOW_KINDS, Arc, Place, Point, Transition, describe, name_and_id
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, copy_net, diagnostic_at, nodes
from pnml_tools.model.times import ZERO, is_whole
from pnml_tools.structure.branches import reachable_nodes
from pnml_tools.structure.checks.phases import refuse_phases
from pnml_tools.structure.checks.values import ValueFaults
from pnml_tools.structure.turns import next_turn


def close_workflow(net: Net, cases: int | None = None) -> Net:
    """Join a workflow net's sink places to its source places through one transition that takes no time."""
    net = copy_net(net)
    normal = [arc for arc in net.arcs if arc.kind in FLOW_KINDS]
    fed, feeding = {arc.target for arc in normal}, {arc.source for arc in normal}
    starts = [place for place in net.places if place.id not in fed and place.id in feeding]
    ends = [place for place in net.places if place.id in fed and place.id not in feeding]
    if not starts or not ends:
        message = f"the net cannot be closed: it has no place without an {'output' if starts else 'input'} transition"
        raise NetError([diagnostic_at(net, "error", Code.CANNOT_EDIT, message)])
    if cases is not None and not (is_whole(cases) and cases >= 1):
        raise input_error(Code.USAGE, "the number of cases must be a whole number from 1 up")
    has_tokens = any(place.tokens for place in net.places)
    empty = [place for place in starts if not place.tokens]
    if cases is None and empty and not (has_tokens and _can_end(net, ends)):
        for place in empty:
            place.tokens, place.release = 1, place.release[:1]
        message = f"the net had no {'case' if has_tokens else 'token'}, so one case was put in flight"
        net.diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message))
    if cases is not None:
        inner = [place for place in net.places if place.tokens and place.id in fed]
        if inner:
            message = (
                f"the tokens on {abbreviate([name_and_id(place) for place in inner])} stay, "
                f"beside the {pluralize(cases, 'case')}"
            )
            net.diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message))
        for place in starts:
            if len(place.release) > 1 and len(place.release) != cases:
                message = f"the release times of {describe(place)} were replaced: every case has the first"
                net.diagnostics.append(diagnostic_at(net, "warning", Code.LOST, message, place))
            place.tokens, place.release = (
                int(cases),
                place.release if len(place.release) == cases else place.release[:1],
            )
        raise_errors(ValueFaults(net).errors)
    fresh = FreshIds.for_net(net)
    again = Transition(fresh("next_case"), name="next case", duration=ZERO, page=starts[0].page)
    again.priority = max((t.priority for t in net.transitions if not t.duration), default=0)
    again.policy = "race" if all(transition.policy == "race" for transition in net.transitions) else "reserve"
    points = [node.position for node in nodes(net) if node.position]
    below = max((y for _, y in points), default=0) + 90
    if points:
        again.position = (min(x for x, _ in points) + max(x for x, _ in points)) / 2, below

    def corner(place: Place) -> tuple[Point, ...]:
        return ((place.position[0], below),) if place.position else ()

    net.transitions.append(again)
    net.arcs += [Arc(place.id, again.id, id=fresh(f"{again.id}_in"), bends=corner(place)) for place in ends]
    net.arcs += [Arc(again.id, place.id, id=fresh(f"{again.id}_out"), bends=corner(place)) for place in starts]
    return net


def _can_end(net: Net, ends: list[Place]) -> bool:
    compiled = CompiledNet(net)
    marked = [number for number, place in enumerate(net.places) if place.tokens]
    return reachable_nodes(compiled, marked).issuperset(compiled.index[place.id] for place in ends)


def order_resource(net: Net, place: Place, producers: Sequence[str], consumers: Sequence[str]) -> Net:
    """Replace a shared place by one place a turn: with m tokens, the j-th take uses the (j − m)-th give."""
    refuse_phases(net, "an order of turns")
    touching = [arc for arc in net.arcs if place.id in (arc.source, arc.target)]
    gives = {arc.source: arc for arc in touching if arc.target == place.id}
    takes = {arc.target: arc for arc in touching if arc.source == place.id}
    _check_order(net, place, touching, (producers, gives), (consumers, takes))
    fresh, positions = FreshIds.for_net(net), {node.id: node.position for node in nodes(net)}
    turns, arcs = [], []
    for use, producer in enumerate(producers):
        turn, tokens = next_turn(use, place.tokens, len(consumers))
        consumer, release = consumers[turn], place.release
        new = replace(place, id=fresh(f"{place.id}_{turn + 1}"), tokens=tokens, capacity=None, line=None, extras=None)
        new.name = f"{place.name or place.id}, turn {turn + 1}"
        new.release = (release[turn :: len(consumers)] if len(release) > 1 else release) if tokens else ()
        if gives[producer].hold or takes[consumer].hold:
            on_arcs = (gives[producer].hold or ZERO) + (takes[consumer].hold or ZERO)
            new.hold = (place.hold or ZERO) + on_arcs
            if place.interval:
                low, high = place.interval
                new.interval = low + on_arcs, None if high is None else high + on_arcs
        _narrow_window(new, gives[producer], takes[consumer])
        new.final_tokens = tuple(next_turn(use, units, len(consumers))[1] for units in place.final_tokens)
        points = [at for at in (positions.get(producer), positions.get(consumer), place.position) if at]
        if points:
            new.position = sum(x for x, _ in points) // len(points), sum(y for _, y in points) // len(points)
        turns.append(new)
        arcs.append(Arc(producer, new.id, id=fresh(f"{new.id}_in")))
        arcs.append(Arc(new.id, consumer, id=fresh(f"{new.id}_out"), open_low=takes[consumer].open_low))
    result = replace(
        net,
        places=[each for each in net.places if each.id != place.id] + turns,
        arcs=[arc for arc in net.arcs if place.id not in (arc.source, arc.target)] + arcs,
    )
    if place.capacity is not None:
        message = f"dropped the capacity of {describe(place)}, which one place a turn cannot express"
        result.diagnostics = [*net.diagnostics, diagnostic_at(net, "warning", Code.LOST, message, place)]
    return result


def _narrow_window(place: Place, *arcs: Arc) -> None:
    """Move the upper ends of its arcs' windows to the place. Of equal ends, an open one is the stricter."""
    parts: list[Place | Arc] = [place, *arcs]
    ends = [(part.max_hold, not part.open_high) for part in parts if part.max_hold is not None]
    if ends:
        place.max_hold, is_closed = min(ends)
        place.open_high = not is_closed


def _check_order(net: Net, place: Place, touching: list[Arc], *sides: tuple[Sequence[str], dict[str, Arc]]) -> None:
    def wrong(message: str, hint: str | None = None) -> Exception:
        return input_error(
            Code.USAGE, f"the order for {describe(place)}: {message}", file=net.file, line=place.line, hint=hint
        )

    if sum(len(arcs) for _, arcs in sides) < len(touching) or any(a.weight > 1 or a.kind != "normal" for a in touching):
        raise wrong("its arcs must be normal ones of weight 1")
    for (named, arcs), role in zip(sides, ("givers", "takers")):
        if Counter(named) != Counter(arcs.keys()):
            raise wrong(f"the {role} must be {abbreviate(list(arcs), 12) or 'none'}, each once, in any order")
    if len(sides[0][0]) != len(sides[1][0]):
        raise wrong(
            f"it has {pluralize(len(sides[0][0]), 'giver')} and {pluralize(len(sides[1][0]), 'taker')}",
            "turns need as many of each, since each transition fires once a round; "
            "copy the transitions that fire more often",
        )

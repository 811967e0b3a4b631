"""Fits a net to what a format can hold: rewrites what it can, drops the rest, and says so."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ...model.compiled import arcs_by_end
from ...model.ids import FreshIds
from ...model.net import Net, copy_net, nodes
from ...model.parts import Arc, Node, Place, Transition, describe, extras_of, set_time
from ...model.times import ZERO
from ...model.wording import abbreviate, pluralize, quoted
from .markup import UNWRITABLE
from .writing import channels, report_loss, report_rewrite, total_hold

#: What a format may hold, in the order of the table of formats.
FEATURES = {
    "choices": "places with other than one input and one output",
    "weights": "arc weights",
    "inhibitors": "inhibitor arcs",
    "resets": "reset and transport arcs",
    "durations": "durations of transitions",
    "holds": "holding times of places",
    "intervals": "intervals",
    "stochastic": "the mark that a duration is a mean",
    "servers": "numbers of servers",
    "capacities": "capacities",
    "releases": "release times",
    "unit": "the time unit",
    "names": "names",
    "layout": "positions",
}


def adapt_to_format(net: Net, features: frozenset[str], *, delay_transitions: bool = False) -> Net:
    """A net that uses only `holds`. Its diagnostics are just those of this change."""
    net = _with_valid_structure(replace(net, diagnostics=[]))
    if net.extras.dropped:
        report_rewrite(net, f"left out what is not part of the net: {', '.join(net.extras.dropped)}")
    if features == FEATURES.keys():
        return net
    net = copy_net(net)
    _adapt_arcs(net, features)
    if "capacities" not in features:
        _capacities_as_places(net)
    if "servers" not in features:
        _servers_as_places(net, timed=bool(features & {"durations", "holds"}))
    if "choices" not in features:
        _keep_channels(net)
    if "holds" in features and "durations" not in features:
        _durations_as_holds(net)
    if "holds" not in features and delay_transitions:
        _holds_as_transitions(net)
    _drop_labels(net, features)
    return net


def _lost(net: Net, what: str, parts: list[str]) -> None:
    if parts:
        report_loss(net, f"the format cannot hold {what}: dropped for {abbreviate(parts, 3)}")


def _with_valid_structure(net: Net) -> Net:
    """No format holds a repeated id, or an arc that does not join a place and a transition."""
    is_place: dict[str, bool] = {}
    for node in nodes(net):
        is_place.setdefault(node.id, isinstance(node, Place))
    if len(is_place) < len(net.places) + len(net.transitions):
        net, fresh, seen = copy_net(net), FreshIds.for_net(net), set()
        for node in nodes(net):
            if node.id in seen:
                node.name, node.id = node.name or node.id, fresh(node.id)
                report_loss(net, f"{describe(node)} repeated an id and was renamed; the arcs stay with the first")
            seen.add(node.id)
    good: list[Arc] = []
    bad: list[Arc] = []
    for arc in net.arcs:
        (good if {is_place.get(arc.source), is_place.get(arc.target)} == {True, False} else bad).append(arc)
    _lost(net, "arcs that do not join a place and a transition", [describe(arc) for arc in bad])
    if UNWRITABLE.search("".join(f"{node.id}{node.name}" for node in nodes(net))):
        report_loss(net, "some names hold control characters, which XML formats replace by U+FFFD")
    return replace(net, arcs=good)


def _adapt_arcs(net: Net, features: frozenset[str]) -> None:
    for kind, feature in (("inhibitor", "inhibitors"), ("reset", "resets")):
        if feature not in features:
            _lost(net, f"{kind} arcs", [describe(arc) for arc in net.arcs if arc.kind == kind])
            net.arcs = [arc for arc in net.arcs if arc.kind != kind]
    if "resets" not in features:
        carried = [arc for arc in net.arcs if arc.kind == "transport"]
        _lost(net, "the ages that transport arcs carry", [describe(arc) for arc in carried])
        for arc in carried:
            arc.kind = "normal"
    merged: dict[tuple[str, str, str, object], Arc] = {}
    for arc in net.arcs:
        first = merged.setdefault((arc.source, arc.target, arc.kind, arc.hold), arc)
        if first is not arc:
            first.weight = first.weight + arc.weight if arc.kind == "normal" else min(first.weight, arc.weight)
    net.arcs = list(merged.values())
    if "weights" not in features:
        _lost(net, "arc weights", [describe(arc) for arc in net.arcs if arc.weight != 1])
        for arc in net.arcs:
            arc.weight = 1


def _capacities_as_places(net: Net) -> None:
    fresh, (into, out) = FreshIds.for_net(net), arcs_by_end(net)
    bounded = [place for place in net.places if place.capacity is not None]
    for place in bounded:
        room = Place(fresh(f"{place.id}_room"), tokens=max(0, (place.capacity or 0) - place.tokens))
        place.capacity = None
        net.places.append(room)
        net.arcs += [Arc(room.id, arc.source, weight=arc.weight) for arc in into[place.id]]
        net.arcs += [Arc(arc.target, room.id, weight=arc.weight) for arc in out[place.id] if arc.kind == "normal"]
    if bounded:
        report_rewrite(net, f"wrote the capacity of {pluralize(len(bounded), 'place')} as a reverse place")


def _servers_as_places(net: Net, *, timed: bool) -> None:
    """Servers limit nothing at a duration of 0. Without any duration they will, once one is given."""
    fresh, count, lost = FreshIds.for_net(net), 0, []
    for transition in net.transitions:
        if transition.servers and transition.duration and timed:
            loop = Place(fresh(f"{transition.id}_servers"), tokens=transition.servers)
            net.places.append(loop)
            net.arcs += [Arc(transition.id, loop.id), Arc(loop.id, transition.id)]
            count += 1
        elif transition.servers and transition.duration != 0:
            lost.append(quoted(transition.id))
        transition.servers = None
    _lost(net, "numbers of servers", lost)
    if count:
        report_rewrite(net, f"wrote the servers of {pluralize(count, 'transition')} as a self-loop")


def _keep_channels(net: Net) -> None:
    kept = channels(net)
    ids = {place.id for place, _, _ in kept}
    _lost(net, FEATURES["choices"], [quoted(place.id) for place in net.places if place.id not in ids])
    net.places = [place for place, _, _ in kept]
    net.arcs = [arc for _, *arcs in kept for arc in arcs]


def _durations_as_holds(net: Net) -> None:
    _, out = arcs_by_end(net)
    timed = [transition for transition in net.transitions if transition.duration is not None]
    for transition in timed:
        for arc in out[transition.id]:
            arc.hold = (arc.hold or ZERO) + (transition.duration or ZERO)
        if out[transition.id] or not transition.duration:
            transition.duration = None
    if timed:
        report_rewrite(net, "added each duration to the time of the transition's output places")


def _holds_as_transitions(net: Net) -> None:
    """Exact where firings may overlap. The initial tokens stand after the delay, since they are free at once."""
    fresh, count = FreshIds.for_net(net), 0
    for place, into, out in channels(net):
        hold = total_hold(place, into, out)
        place.hold = into.hold = out.hold = None
        if hold:
            delay, before = (Transition(fresh(f"{place.id}_hold"), duration=hold), Place(fresh(f"{place.id}_in")))
            net.transitions.append(delay)
            net.places.append(before)
            into.target = before.id
            net.arcs += [Arc(before.id, delay.id, weight=into.weight), Arc(delay.id, place.id, weight=into.weight)]
            count += 1
    if count:
        report_loss(
            net, f"the format cannot hold holding times: added {pluralize(count, 'transition')} that take as long"
        )


def _drop_labels(net: Net, features: frozenset[str]) -> None:
    uses_feature: dict[str, Callable[[Node], object]] = {
        "durations": lambda node: isinstance(node, Transition) and node.duration is not None,
        "holds": lambda node: isinstance(node, Place) and node.hold,
        "intervals": lambda node: node.interval,
        "stochastic": lambda node: isinstance(node, Transition) and node.stochastic,
        "releases": lambda node: isinstance(node, Place) and any(node.release),
        "names": lambda node: node.name and node.name != node.id,
        "layout": lambda node: node.position,
    }
    for feature, uses in uses_feature.items():
        if feature not in features:
            _lost(net, FEATURES[feature], [quoted(node.id) for node in nodes(net) if uses(node)])
    if "holds" not in features:
        _lost(net, "times on arcs", [describe(arc) for arc in net.arcs if arc.hold])
        for arc in net.arcs:
            arc.hold = None
    for node in nodes(net):
        if ("holds" if isinstance(node, Place) else "durations") not in features:
            set_time(node, None)
        if "intervals" not in features:
            node.interval = None
    if net.time_unit and "unit" not in features:
        report_loss(net, f"the format cannot hold the time unit {quoted(net.time_unit)}")
    if net.extras.tool_data or any(extras_of(node).tool_data for node in nodes(net)):
        report_rewrite(net, "left out other tools' data")

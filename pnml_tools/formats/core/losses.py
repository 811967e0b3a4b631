"""Fits a net to what a format can hold: rewrites what it can, drops the rest, and says so."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from pnml_tools.diagnostics.wording import abbreviate, pluralize, quoted
from pnml_tools.formats.core.behaviour_losses import has_stated_priorities, way_to_ignore
from pnml_tools.formats.core.features import FEATURES, INERT, droppable_fields
from pnml_tools.formats.core.writing import channels, read_arcs, report_dropped, report_loss, report_rewrite, total_hold
from pnml_tools.io.xml.markup import UNWRITABLE
from pnml_tools.model.capacities import complement_arcs
from pnml_tools.model.choices import policy_matters
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, Transition, describe, extras_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.limit_places import limit_place_id
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.model.phases import added_weights
from pnml_tools.model.times import ZERO


def adapt_to_format(net: Net, features: frozenset[str], *, delay_transitions: bool = False) -> Net:
    """A net that uses only the `features`. Its diagnostics are just those of this change."""
    net = _with_valid_structure(replace(net, diagnostics=[]))
    if net.extras.dropped:
        report_rewrite(net, f"left out what is not part of the net: {', '.join(net.extras.dropped)}")
    meanless = [quoted(t.id) for t in net.transitions if t.distribution and t.duration is None]
    report_dropped(net, "a distribution without a duration", meanless)
    if features == FEATURES.keys():
        return without_idle_policies(net)
    net = copy_net(net)
    if "priorities" not in features:
        _drop_priorities(net)
    if "phases" not in features:
        _drop_phases(net)
    _adapt_arcs(net, features)
    _adapt_policies(net, features)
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


def without_idle_policies(net: Net) -> Net:
    """A policy that makes no difference is not stored."""
    if all(transition.policy == "reserve" for transition in net.transitions) or policy_matters(net):
        return net
    return replace(net, transitions=[replace(transition, policy="reserve") for transition in net.transitions])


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
    report_dropped(net, "arcs that do not join a place and a transition", [describe(arc) for arc in bad])
    if UNWRITABLE.search("".join(f"{node.id}{node.name}" for node in nodes(net))):
        report_loss(net, "some names hold control characters, which XML formats replace by U+FFFD")
    return replace(net, arcs=good)


def _drop_priorities(net: Net) -> None:
    """Remove the priorities, while the durations still tell which transitions are immediate."""
    if len({transition.priority for transition in net.transitions}) > 1:
        ranked = [quoted(transition.id) for transition in net.transitions if transition.priority]
        hint = way_to_ignore("priorities") if has_stated_priorities(net) else None
        report_dropped(net, FEATURES["priorities"], ranked, hint)
    for transition in net.transitions:
        transition.priority = 0


def _drop_phases(net: Net) -> None:
    """First, so that a server stands for a whole cycle too."""
    report_dropped(net, FEATURES["phases"], [quoted(each.id) for each in net.transitions if each.phases])
    for transition in net.transitions:
        transition.phases = ()
    for arc in net.arcs:
        arc.phase_weights = ()


def _adapt_arcs(net: Net, features: frozenset[str]) -> None:
    for kind, feature in (("inhibitor", "inhibitors"), ("reset", "resets")):
        if feature not in features:
            dropped = [describe(arc) for arc in net.arcs if arc.kind == kind]
            report_dropped(net, FEATURES[feature], dropped, way_to_ignore(feature))
            net.arcs = [arc for arc in net.arcs if arc.kind != kind]
    if "transports" not in features:
        carried = [arc for arc in net.arcs if arc.kind == "transport"]
        report_dropped(net, FEATURES["transports"], [describe(arc) for arc in carried])
        for arc in carried:
            arc.kind = "normal"
    halves = {id(arc) for pair in read_arcs(net) for arc in pair}
    if halves and "reads" not in features:
        report_rewrite(net, f"wrote {pluralize(len(halves) // 2, 'read arc')} as a pair of arcs")
    merged: dict[tuple[object, ...], Arc] = {}
    for arc in net.arcs:
        arc.read = id(arc) in halves and "reads" in features
        first = merged.setdefault((arc.source, arc.target, arc.kind, arc.hold, arc.max_hold, arc.read), arc)
        if first is not arc:
            first.phase_weights = added_weights(first.phase_weights, arc.phase_weights)
            first.weight = first.weight + arc.weight if arc.kind == "normal" else min(first.weight, arc.weight)
    net.arcs = list(merged.values())
    if "weights" not in features:
        weighted = [describe(arc) for arc in net.arcs if arc.weight != 1]
        report_dropped(net, FEATURES["weights"], weighted, way_to_ignore("weights"))
        for arc in net.arcs:
            arc.weight = 1


def _adapt_policies(net: Net, features: frozenset[str]) -> None:
    """A policy shows in a transition that takes time, and on its self-loop at a capacity."""
    if "policies" in features or not features & {"durations", "holds"}:
        return
    own = "race" if "races" in features else "reserve"
    bounded = {place.id for place in net.places if place.capacity is not None} if "capacities" in features else set()
    gives = {(arc.source, arc.target) for arc in net.arcs if arc.target in bounded}
    looping = {arc.target for arc in net.arcs if (arc.target, arc.source) in gives}
    others = [quoted(t.id) for t in net.transitions if t.policy != own and (t.duration or t.id in looping)]
    if others and policy_matters(net):
        way = "leaves its tokens to others until it ends" if own == "race" else "takes its tokens when it starts"
        report_loss(net, f"in this format a transition {way}, which changes {abbreviate(others, 3)}")


def _capacities_as_places(net: Net) -> None:
    bounded = [place for place in net.places if place.capacity is not None]
    if not bounded:
        return
    fresh, (into, out), markings = FreshIds.for_net(net), arcs_by_end(net), _final_markings(net)
    racing = {transition.id for transition in net.transitions if transition.policy == "race"}
    for place in bounded:
        capacity, place.capacity = place.capacity or 0, None
        room = Place(fresh(limit_place_id(place)), tokens=max(0, capacity - place.tokens), page=place.page)
        room.final_tokens = _remaining(markings, capacity, place.final_tokens)
        arcs = complement_arcs(room.id, into[place.id], out[place.id], racing)
        net.places += [room] if arcs else []
        net.arcs += arcs
        if any(arc.kind == "reset" for arc in out[place.id]):
            message = f"a reset of {quoted(place.id)} frees no room in the place that stands for its capacity"
            report_loss(net, message, way_to_ignore("capacities"))
    report_rewrite(net, f"wrote the capacity of {pluralize(len(bounded), 'place')} as a reverse place")


def _remaining(markings: int, total: int, used: Sequence[int] = ()) -> tuple[int, ...]:
    """What is left of a total in each final marking."""
    return tuple(max(0, total - count) for _, count in zip_longest(range(markings), used, fillvalue=0))


def _final_markings(net: Net) -> int:
    return max((len(place.final_tokens) for place in net.places), default=0)


def _servers_as_places(net: Net, *, timed: bool) -> None:
    """Servers limit nothing at a duration of 0. Without any duration they will, once one is given."""
    fresh, markings, count, lost = FreshIds.for_net(net), _final_markings(net), 0, []
    for transition in net.transitions:
        if transition.servers and transition.duration and timed:
            loop = Place(fresh(limit_place_id(transition)), tokens=transition.servers, page=transition.page)
            loop.final_tokens = _remaining(markings, transition.servers)
            net.places.append(loop)
            each = (1,) * len(transition.phases)
            ends = (transition.id, loop.id), (loop.id, transition.id)
            net.arcs += (Arc(*pair, weight=len(each) or 1, phase_weights=each) for pair in ends)
            count += 1
        elif transition.servers and transition.duration != 0:
            lost.append(quoted(transition.id))
        transition.servers = None
    report_dropped(net, "numbers of servers", lost)
    if count:
        report_rewrite(net, f"wrote the servers of {pluralize(count, 'transition')} as a self-loop")


def _keep_channels(net: Net) -> None:
    """Keep only the places with one arc in and one out. One from which no transition takes constrains no firing."""
    kept = channels(net)
    ids = {place.id for place, _, _ in kept}
    dropped = [place.id for place in net.places if place.id not in ids]
    sources = {arc.source for arc in net.arcs}
    hint = None if sources.isdisjoint(dropped) else way_to_ignore("choices")
    report_dropped(net, FEATURES["choices"], list(map(quoted, dropped)), hint)
    net.places = [place for place, _, _ in kept]
    net.arcs = [arc for _, *arcs in kept for arc in arcs]


def _durations_as_holds(net: Net) -> None:
    into, out = arcs_by_end(net)
    timed = [transition for transition in net.transitions if transition.duration is not None]
    durations = {transition.id: transition.duration or ZERO for transition in net.transitions}
    for place in net.places:
        parts: list[Place | Arc] = [place, *into[place.id], *out[place.id]]
        if windowed := [part for part in parts if part.max_hold is not None]:
            delays = {durations[arc.source] for arc in into[place.id]} or {ZERO}
            for part in windowed:
                part.max_hold = (part.max_hold or ZERO) + max(delays)
            if len(delays) > 1:
                report_loss(net, f"the window of {quoted(place.id)} is widened by the longest duration before it")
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
            weight = 1 if into.phase_weights else into.weight
            net.arcs += [Arc(before.id, delay.id, weight=weight), Arc(delay.id, place.id, weight=weight)]
            count += 1
    if count:
        report_loss(
            net, f"the format cannot hold holding times: added {pluralize(count, 'transition')} that take as long"
        )


def _drop_labels(net: Net, features: frozenset[str]) -> None:
    if "distributions" not in features:  # One warning is enough for a time that is no longer random.
        for transition in net.transitions:
            transition.stochastic &= transition.distribution is None
    dropped: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for kind, parts in ((Place, net.places), (Transition, net.transitions), (Arc, net.arcs)):
        for name, feature, default in droppable_fields(kind):
            for part in parts if feature not in features else ():
                if (value := getattr(part, name)) != default:
                    if not _says_nothing(part, name, value):
                        dropped[feature][describe(part) if isinstance(part, Arc) else quoted(part.id)] = None
                    if name != "name":  # A writer may still make an id of it.
                        setattr(part, name, default)
    for feature, names in dropped.items():
        if feature in INERT:
            report_rewrite(net, f"left out {FEATURES[feature]}, which change no analysis")
        else:
            report_dropped(net, FEATURES.get(feature, f"the field {quoted(feature)}"), list(names))
    if net.time_unit and "unit" not in features:
        report_loss(net, f"the format cannot hold the time unit {quoted(net.time_unit)}")
    if net.extras.tool_data or any(extras_of(node).tool_data for node in nodes(net)):
        report_rewrite(net, "left out other tools' data")


def _says_nothing(part: Node | Arc, field: str, value: Any) -> bool:
    """Whether a value that is not the default means the same."""
    if field in ("release", "final_tokens"):
        return not any(value)
    return (field == "name" and value in (part.id, "")) or (field == "hold" and not value)

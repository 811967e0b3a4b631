"""Fits a net to what a format can hold: rewrites what it can, drops the rest, and reports both.

A feature is one kind of thing that a format may lack, named by its key in `FEATURES`. A loss changes or drops what the
net says, and a rewrite only says it in another form. A loss whose hint is `way_to_ignore` stops the conversion, unless
the user names it to be ignored.

A hold is the least time that a token stays on a place, and a window also has a greatest. A channel is a place with one
input and one output arc. By its policy, a transition either reserves its tokens when it starts, or races: it leaves
them for others to take until it ends.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import compress, zip_longest
from operator import attrgetter, countOf
from typing import Any

from pnml_tools.diagnostics.wording import abbreviate, pluralize, quoted
from pnml_tools.formats.core.behaviour_losses import has_stated_priorities, way_to_ignore
from pnml_tools.formats.core.channels import channels, total_hold
from pnml_tools.formats.core.features import FEATURES, INERT, DroppableField, droppable_fields
from pnml_tools.formats.core.loss_reports import report_dropped, report_loss, report_rewrite
from pnml_tools.formats.core.read_arcs import read_arcs
from pnml_tools.io.xml.markup import UNWRITABLE
from pnml_tools.model.capacities import complement_arcs
from pnml_tools.model.choices import policy_matters
from pnml_tools.model.compiled import CompiledNet, arcs_by_end
from pnml_tools.model.elements import FLOW_KINDS, Arc, Node, Place, Transition, describe, extras_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.limit_places import limit_place_id, self_loop_arcs
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.model.phases import added_weights
from pnml_tools.model.priorities import prefer_levels
from pnml_tools.model.times import ZERO


def adapt_to_format(net: Net, features: frozenset[str], *, delay_transitions: bool = False) -> Net:
    """Return a net that uses only the `features`. Its diagnostics are just those of this change.

    With `delay_transitions`, a format without holds gets a further transition for each hold.
    """
    net = _with_valid_structure(replace(net, diagnostics=[]))
    if net.extras.dropped:
        report_rewrite(net, f"left out what is not part of the net: {', '.join(net.extras.dropped)}")
    without_mean = [
        quoted(transition.id)
        for transition in net.transitions
        if transition.distribution and transition.duration is None
    ]
    report_dropped(net, "a distribution without a duration", without_mean)
    if features == FEATURES.keys():
        return without_idle_policies(net)
    return copy_with_only(net, features, delay_transitions=delay_transitions)


def copy_with_only(net: Net, features: frozenset[str], *, delay_transitions: bool = False) -> Net:
    """Return a copy that uses only the `features`, with the diagnostics of that change added.

    The net's ids must be unique, and each arc must join a place and a transition.
    """
    net = copy_net(net)
    has_times = "durations" in features or "holds" in features
    if "partial_priorities" not in features:
        _drop_partial_priorities(net)
    if "priorities" not in features:
        _drop_priorities(net)  # Early, while the durations still tell which transitions are immediate.
    if "phases" not in features:
        _drop_phases(net)  # Before the servers, so that a server stands for a whole cycle too.
    _adapt_arcs(net, features)
    if "policies" not in features and has_times:
        _report_changed_policies(net, features)
    if "capacities" not in features:
        capacities_as_places(net, [place for place in net.places if place.capacity is not None])
    if "servers" not in features:
        servers_as_places(net, net.transitions, has_times=has_times)
    if "choices" not in features:
        _keep_channels(net)
    if "holds" in features and "durations" not in features:
        _durations_as_holds(net)
    if "holds" not in features and delay_transitions:
        _holds_as_transitions(net)
    _drop_fields(net, features)
    if net.time_unit and "unit" not in features:
        report_loss(net, f"the format cannot hold the time unit {quoted(net.time_unit)}")
    if net.extras.tool_data or any(extras_of(node).tool_data for node in nodes(net) if node.extras):
        report_rewrite(net, "left out other tools' data")
    return net


def needs_other_structure(net: Net, features: frozenset[str]) -> bool:
    """Return whether `copy_with_only` may change the net's places or arcs, or the marks of its read arcs."""
    kinds = {arc.kind for arc in net.arcs}
    is_used = {
        "inhibitors": "inhibitor" in kinds,
        "resets": "reset" in kinds,
        "transports": "transport" in kinds,
        "capacities": any(place.capacity is not None for place in net.places),
        "servers": any(transition.servers for transition in net.transitions),
    }
    return (
        not features >= {"choices", "weights", "holds"}
        or any(is_used[feature] for feature in is_used.keys() - features)
        or any(arc.read for arc in net.arcs)
        or has_parallel_arcs(net)
    )


def without_idle_policies(net: Net) -> Net:
    """Return the net with the default policy everywhere if policies make no difference, so that none is stored."""
    if all(transition.policy == "reserve" for transition in net.transitions) or policy_matters(net):
        return net
    return replace(net, transitions=[replace(transition, policy="reserve") for transition in net.transitions])


def _with_valid_structure(net: Net) -> Net:
    """Return the net without what no format holds: repeated ids, and arcs that join no place and transition."""
    compiled = CompiledNet(net)
    if not compiled.has_unique_ids:
        net = _with_unique_ids(net)
    is_valid = compiled.arc_joins_both_kinds
    invalid_arcs = [describe(arc) for arc in compress(net.arcs, (~is_valid).tolist())]
    report_dropped(net, "arcs that do not join a place and a transition", invalid_arcs)
    if UNWRITABLE.search("".join(f"{node.id}{node.name}" for node in nodes(net))):
        report_loss(net, "some names hold control characters, which XML formats replace by U+FFFD")
    return replace(net, arcs=list(compress(net.arcs, is_valid.tolist())))


def _with_unique_ids(net: Net) -> Net:
    """Return a copy in which each node that repeats an id has a new one."""
    fresh_id = FreshIds.for_net(net)
    net = copy_net(net)
    seen: set[str] = set()
    for node in nodes(net):
        if node.id in seen:
            node.name = node.name or node.id
            node.id = fresh_id(node.id)
            report_loss(net, f"{describe(node)} repeated an id and was renamed; the arcs stay with the first")
        seen.add(node.id)
    return net


def _drop_partial_priorities(net: Net) -> None:
    """Leave only the levels of the priorities. That is a loss of behaviour, unless levels can say the same."""
    prefer_levels(net.transitions)
    ranking = [transition for transition in net.transitions if transition.outranks]
    names = [quoted(transition.id) for transition in ranking]
    report_dropped(net, FEATURES["partial_priorities"], names, way_to_ignore("priorities"))
    for transition in ranking:
        transition.outranks = ()


def _drop_priorities(net: Net) -> None:
    """Remove the priorities. That is a loss of behaviour if they say more than that immediate transitions go first."""
    if len({transition.priority for transition in net.transitions}) > 1:
        ranked = [quoted(transition.id) for transition in net.transitions if transition.priority]
        hint = way_to_ignore("priorities") if has_stated_priorities(net) else None
        report_dropped(net, FEATURES["priorities"], ranked, hint)
    for transition in net.transitions:
        transition.priority = 0


def _drop_phases(net: Net) -> None:
    """Make each cyclo-static transition fire its whole cycle at once."""
    cyclo_static = [quoted(transition.id) for transition in net.transitions if transition.phases]
    report_dropped(net, FEATURES["phases"], cyclo_static)
    for transition in net.transitions:
        transition.phases = ()
    for arc in net.arcs:
        arc.phase_weights = ()


def _adapt_arcs(net: Net, features: frozenset[str]) -> None:
    """Remove the kinds of arc and the weights that the format lacks, and merge parallel arcs."""
    for kind, feature in (("inhibitor", "inhibitors"), ("reset", "resets")):
        if feature not in features:
            dropped = [describe(arc) for arc in net.arcs if arc.kind == kind]
            report_dropped(net, FEATURES[feature], dropped, way_to_ignore(feature))
            net.arcs = [arc for arc in net.arcs if arc.kind != kind]
    if "transports" not in features:
        transport_arcs = [arc for arc in net.arcs if arc.kind == "transport"]
        report_dropped(net, FEATURES["transports"], [describe(arc) for arc in transport_arcs])
        for arc in transport_arcs:
            arc.kind = "normal"
    _adapt_read_arcs(net, has_read_arcs="reads" in features)
    _merge_parallel_arcs(net)
    if "weights" not in features:
        weighted = [describe(arc) for arc in net.arcs if arc.weight != 1]
        report_dropped(net, FEATURES["weights"], weighted, way_to_ignore("weights"))
        for arc in net.arcs:
            arc.weight = 1


def _adapt_read_arcs(net: Net, *, has_read_arcs: bool) -> None:
    """Leave the mark of a read arc only on whole pairs, and only if the format has read arcs."""
    pairs = read_arcs(net)
    for arc in net.arcs:
        arc.read = False
    if has_read_arcs:
        for pair in pairs:
            pair.consuming.read = pair.returning.read = True
    elif pairs:
        report_rewrite(net, f"wrote {pluralize(len(pairs), 'read arc')} as a pair of arcs")


def has_parallel_arcs(net: Net) -> bool:
    """Return whether two arcs have the same source and the same target."""
    return len(set(map(attrgetter("source", "target"), net.arcs))) < len(net.arcs)


def _merge_parallel_arcs(net: Net) -> None:
    """Merge arcs that differ only in weight. Those that move tokens add their weights; of others the least counts."""
    if not has_parallel_arcs(net):
        return
    merged: dict[tuple[object, ...], Arc] = {}
    for arc in net.arcs:
        window = (arc.hold, arc.max_hold, arc.open_low, arc.open_high)
        first = merged.setdefault((arc.source, arc.target, arc.kind, arc.read, window), arc)
        if first is not arc:
            first.phase_weights = added_weights(first.phase_weights, arc.phase_weights)
            first.weight = first.weight + arc.weight if arc.kind in FLOW_KINDS else min(first.weight, arc.weight)
    net.arcs = list(merged.values())


def _report_changed_policies(net: Net, features: frozenset[str]) -> None:
    """Report the transitions that behave differently under the one policy that the format has.

    A policy shows in a transition that takes time, and in one with a self-loop at a place with a capacity.
    """
    format_policy = "race" if "races" in features else "reserve"
    looping = _looping_at_capacities(net) if "capacities" in features else set()
    changed = [
        quoted(transition.id)
        for transition in net.transitions
        if transition.policy != format_policy and (transition.duration or transition.id in looping)
    ]
    if changed and policy_matters(net):
        if format_policy == "race":
            rule = "leaves its tokens to others until it ends"
        else:
            rule = "takes its tokens when it starts"
        report_loss(net, f"in this format a transition {rule}, which changes {abbreviate(changed, 3)}")


def _looping_at_capacities(net: Net) -> set[str]:
    """Return the ids of the transitions that have a self-loop at a place with a capacity."""
    bounded = {place.id for place in net.places if place.capacity is not None}
    if not bounded:
        return set()
    into_bounded = {(arc.source, arc.target) for arc in net.arcs if arc.target in bounded}
    return {arc.target for arc in net.arcs if (arc.target, arc.source) in into_bounded}


def capacities_as_places(net: Net, bounded: Sequence[Place]) -> None:
    """Replace the capacity of each of these places by a complementary place, which holds the room that is left."""
    if not bounded:
        return
    fresh_id = FreshIds.for_net(net)
    arcs_into, arcs_out_of = arcs_by_end(net)
    marking_count = _final_marking_count(net)
    racing = {transition.id for transition in net.transitions if transition.policy == "race"}
    for place in bounded:
        capacity = place.capacity or 0
        place.capacity = None
        complement = Place(fresh_id(limit_place_id(place)), tokens=max(0, capacity - place.tokens), page=place.page)
        complement.final_tokens = _left_in_final_markings(marking_count, capacity, place.final_tokens)
        new_arcs = complement_arcs(complement.id, arcs_into[place.id], arcs_out_of[place.id], racing)
        if new_arcs:
            net.places.append(complement)
            net.arcs += new_arcs
        if any(arc.kind == "reset" for arc in arcs_out_of[place.id]):
            message = f"a reset of {quoted(place.id)} frees no room in the place that stands for its capacity"
            report_loss(net, message, way_to_ignore("capacities"))
    report_rewrite(net, f"wrote the capacity of {pluralize(len(bounded), 'place')} as a reverse place")


def _left_in_final_markings(marking_count: int, total: int, used: Sequence[int] = ()) -> tuple[int, ...]:
    """Return what is left of a total in each final marking, given what each of them uses."""
    return tuple(max(0, total - tokens) for _, tokens in zip_longest(range(marking_count), used, fillvalue=0))


def _final_marking_count(net: Net) -> int:
    return max((len(place.final_tokens) for place in net.places), default=0)


def servers_as_places(net: Net, transitions: Sequence[Transition], *, has_times: bool) -> None:
    """Replace the servers of these transitions by a self-loop with so many tokens, where the format keeps the duration.

    Servers limit nothing at a duration of 0. Without any duration they will once one is given, so that is a loss.
    """
    if not any(transition.servers for transition in transitions):
        return
    fresh_id = FreshIds.for_net(net)
    marking_count = _final_marking_count(net)
    loop_count = 0
    lost = []
    for transition in transitions:
        if transition.servers and transition.duration and has_times:
            loop = Place(fresh_id(limit_place_id(transition)), tokens=transition.servers, page=transition.page)
            loop.final_tokens = _left_in_final_markings(marking_count, transition.servers)
            net.places.append(loop)
            net.arcs += self_loop_arcs(transition.id, loop.id, phase_count=len(transition.phases))
            loop_count += 1
        elif transition.servers and transition.duration != 0:
            lost.append(quoted(transition.id))
        transition.servers = None
    report_dropped(net, FEATURES["servers"], lost)
    if loop_count:
        report_rewrite(net, f"wrote the servers of {pluralize(loop_count, 'transition')} as a self-loop")


def _keep_channels(net: Net) -> None:
    """Keep only the places with one input and one output arc. Dropping one without a consumer changes no behaviour."""
    kept_places: list[Place] = []
    kept_arcs: list[Arc] = []
    for place, input_arc, output_arc in channels(net):
        kept_places.append(place)
        kept_arcs += (input_arc, output_arc)
    kept_ids = {place.id for place in kept_places}
    dropped = [place.id for place in net.places if place.id not in kept_ids]
    sources = {arc.source for arc in net.arcs}
    hint = None if sources.isdisjoint(dropped) else way_to_ignore("choices")
    report_dropped(net, FEATURES["choices"], list(map(quoted, dropped)), hint)
    net.places = kept_places
    net.arcs = kept_arcs


def _durations_as_holds(net: Net) -> None:
    """Move each duration onto the transition's output arcs. A transition without any keeps its duration."""
    if any(place.max_hold is not None for place in net.places) or any(arc.max_hold is not None for arc in net.arcs):
        arcs_into, arcs_out_of = arcs_by_end(net)
        durations = {transition.id: transition.duration or ZERO for transition in net.transitions}
        for place in net.places:
            _widen_windows(net, place, arcs_into[place.id], arcs_out_of[place.id], durations)
    timed = {transition.id: transition.duration for transition in net.transitions if transition.duration is not None}
    for arc in net.arcs:
        if arc.source in timed:
            arc.hold = arc.hold + timed[arc.source] if arc.hold else timed[arc.source]
    sources = {arc.source for arc in net.arcs}
    for transition in net.transitions:
        if transition.id in sources or not transition.duration:
            transition.duration = None
    if timed:
        report_rewrite(net, "added each duration to the time of the transition's output places")


def _widen_windows(
    net: Net, place: Place, input_arcs: Sequence[Arc], output_arcs: Sequence[Arc], durations: dict[str, Fraction]
) -> None:
    """Add the longest duration of a place's producers to the upper ends of its windows, since tokens come earlier."""
    elements: list[Place | Arc] = [place, *input_arcs, *output_arcs]
    with_window = [element for element in elements if element.max_hold is not None]
    if not with_window:
        return
    producer_durations = {durations[arc.source] for arc in input_arcs}
    for element in with_window:
        element.max_hold = (element.max_hold or ZERO) + max(producer_durations, default=ZERO)
    if len(producer_durations) > 1:
        report_loss(net, f"the window of {quoted(place.id)} is widened by the longest duration before it")


def _holds_as_transitions(net: Net) -> None:
    """Replace the hold of each channel by a new place and a transition that takes as long.

    That is exact where firings may overlap. The initial tokens stand after the delay, since they are available at once.
    """
    fresh_id = FreshIds.for_net(net)
    delay_count = 0
    for place, input_arc, output_arc in channels(net):
        hold = total_hold(place, input_arc, output_arc)
        place.hold = input_arc.hold = output_arc.hold = None
        if not hold:
            continue
        delay = Transition(fresh_id(f"{place.id}_hold"), duration=hold)
        entry = Place(fresh_id(f"{place.id}_in"))
        net.transitions.append(delay)
        net.places.append(entry)
        input_arc.target = entry.id
        # With phases the weight is that of a whole cycle, which the delay must not wait for: it takes single tokens.
        weight = 1 if input_arc.phase_weights else input_arc.weight
        net.arcs += [Arc(entry.id, delay.id, weight=weight), Arc(delay.id, place.id, weight=weight)]
        delay_count += 1
    if delay_count:
        added = pluralize(delay_count, "transition")
        report_loss(net, f"the format cannot hold holding times: added {added} that take as long")


def _drop_fields(net: Net, features: frozenset[str]) -> None:
    """Reset each field whose feature the format lacks, with one report for each feature."""
    if "distributions" not in features:  # One warning is enough for a time that loses its randomness.
        for transition in net.transitions:
            if transition.distribution is not None:
                transition.stochastic = False
    names_by_feature: defaultdict[str, list[str]] = defaultdict(list)
    for kind, elements in ((Place, net.places), (Transition, net.transitions), (Arc, net.arcs)):
        for field in droppable_fields(kind):
            if field.feature in features:
                continue
            names = _reset_field(field, elements)
            if names:
                names_by_feature[field.feature] += names
    for feature, names in names_by_feature.items():
        if feature in INERT:
            report_rewrite(net, f"left out {FEATURES[feature]}, which change no analysis")
        else:
            what = FEATURES.get(feature, f"the field {quoted(feature)}")
            report_dropped(net, what, list(dict.fromkeys(names)))


def _reset_field(field: DroppableField, elements: Sequence[Node | Arc]) -> list[str]:
    """Give a field its default in all the elements, and return the names of those that lose something by it."""
    name, _, default = field
    if countOf(map(attrgetter(name), elements), default) == len(elements):
        return []
    names = []
    for element in elements:
        value = getattr(element, name)
        if value != default:
            if not _means_the_default(element, name, value):
                names.append(describe(element) if isinstance(element, Arc) else quoted(element.id))
            if name != "name":  # A writer may still make an id of it.
                setattr(element, name, default)
    return names


def _means_the_default(element: Node | Arc, field: str, value: Any) -> bool:
    """Return whether a value that is not the field's default means the same."""
    if field in ("release", "final_tokens"):
        return not any(value)
    if field == "name":
        return value in (element.id, "")
    return field == "hold" and not value

"""What two nets, with their times in one unit, say differently.

First the nodes are matched (matching.py), and the new net gets the ids of the old. Then both are cut down to the parts
that have changed (changed_parts.py), and those are brought into one way of saying things (alignment.py). What is left
is compared field by field.

A hold is the least time that a token stays on a place, and `max_hold` is the upper end of that stay. A release time
says when an initial token becomes free.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple

from pnml_tools.model.choices import policy_matters, ranks
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.distribution import unshifted
from pnml_tools.model.elements import Arc, Node, Place, Transition, distribution_of, is_random
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.model.priorities import as_whole_lists, rename_outranked
from pnml_tools.model.times import ZERO
from pnml_tools.structure.diff.alignment import (
    AlignedNet,
    Spread,
    align_durations,
    drop_idle_servers,
    spread,
    unfold_limits,
)
from pnml_tools.structure.diff.changed_parts import LAYOUT_FIELDS, changed_parts
from pnml_tools.structure.diff.drawing import is_untimed, states_no_time
from pnml_tools.structure.diff.matching import Matching, Pairing, is_respelled, label_of

#: The fields that say which element it is. They are not compared as values.
_IDENTITY_FIELDS = ("id", "name", "source", "target", "kind")
#: A difference in one of these fields says that only one of the nets has the element.
PRESENCE_FIELDS = ("place", "transition", "arc")


class Difference(NamedTuple):
    """A field of an element with its old and its new value.

    An element that only one net has is a difference in the field "place", "transition" or "arc". Its value is None in
    the net that lacks it, and in the other a node's label or an arc's kind.
    """

    element: str
    field: str
    old: Any
    new: Any
    #: What a person calls the element.
    label: str


class IdleServers(NamedTuple):
    """For each net, a function that gives the ids of the transitions whose server limits limit nothing.

    Finding them takes a search, so they are asked for only where they can matter.
    """

    old: Callable[[], Collection[str]]
    new: Callable[[], Collection[str]]


def differences(
    old: Net, new: Net, *, layout: bool, ignored: Collection[str], names_first: bool
) -> tuple[list[Difference], dict[str, str]]:
    """Return the differences of two versions of one net, and the old id of each new node that was matched.

    This is for merging, so ids are trusted, and a server limit counts even if the marking keeps it from being reached:
    the other version may have more tokens. The `ignored` fields do not count, and positions count only with `layout`.
    For `names_first`, see `Matching`.
    """
    old = with_unique_ids(old)
    new = with_unique_ids(new)
    pairing = Matching(old, new, names_first=names_first).pairing()
    ignored = uncompared_fields(old, new, layout=layout, ignored=ignored)
    return differences_under(pairing, old, new, ignored, idle_servers=None), pairing.old_ids


def uncompared_fields(old: Net, new: Net, *, layout: bool, ignored: Collection[str]) -> set[str]:
    """Return the `ignored` fields together with the others that do not count between these nets."""
    ignored_fields = set(ignored)
    if not layout:
        ignored_fields.update(LAYOUT_FIELDS)
    # The policy says whether a transition takes its tokens at its start or at its end. A net in which that changes no
    # figure need not have stored it, so it is compared only if it matters in both.
    policies = {transition.policy for transition in (*old.transitions, *new.transitions)}
    if len(policies) == 1 or not (policy_matters(old) and policy_matters(new)):
        ignored_fields.add("policy")
    return ignored_fields


def differences_under(
    pairing: Pairing, old: Net, new: Net, ignored: Collection[str], idle_servers: IdleServers | None
) -> list[Difference]:
    """Return the differences of two nets with unique ids and paired nodes, in the order of the old net."""
    replacements = _replacement_ids(new, old, pairing)
    new = _with_ids(new, replacements)
    written_ids = {replacement: written for written, replacement in replacements.items()}
    if any(transition.outranks for transition in (*old.transitions, *new.transitions)):
        old = _with_priorities_as_lists(old)
        new = _with_priorities_as_lists(new)
    parts = changed_parts(old, new, ignored=ignored, also_changed=pairing.renamed)

    aligned_old = AlignedNet(copy_net(parts.old))
    aligned_new = AlignedNet(copy_net(parts.new))
    limits_of_old = unfold_limits(aligned_old, aligned_new)
    limits_of_new = unfold_limits(aligned_new, aligned_old)
    drop_idle_servers(aligned_old, aligned_new)
    if idle_servers:
        _drop_unreached_servers(aligned_old, aligned_new, idle_servers, written_ids)
    align_durations(aligned_old, aligned_new)

    pair = _AlignedPair(aligned_old, aligned_new, set(ignored), pairing.renamed, written_ids)
    changes = [*pair.node_differences(), *pair.arc_differences()]
    for limit in limits_of_old:
        changes.append(Difference(limit.node, limit.field, limit.as_field, limit.as_place, pair.label(limit.node)))
    for limit in limits_of_new:
        changes.append(Difference(limit.node, limit.field, limit.as_place, limit.as_field, pair.label(limit.node)))
    changes = [change for change in changes if change.old != change.new]
    if any(change.field == "priority" for change in changes) and _have_same_priority_order(old, new):
        return [change for change in changes if change.field != "priority"]
    return changes


def with_unique_ids(net: Net) -> Net:
    """Return the net itself if its ids are unique, and else a copy in which a node that repeats an id has another."""
    ids = [node.id for node in nodes(net)]
    if len(set(ids)) == len(ids):
        return net
    net = copy_net(net)
    fresh_id = FreshIds()
    for node in nodes(net):
        node.id = fresh_id(node.id)
    return net


def _drop_unreached_servers(
    old: AlignedNet, new: AlignedNet, idle_servers: IdleServers, written_ids: Mapping[str, str]
) -> None:
    """Remove the server limits of each transition that is limited by them in neither net."""
    for transition_id, before in old.transitions.items():
        after = new.transitions.get(transition_id)
        if after is None or (before.servers == after.servers and before.duration == after.duration):
            continue
        if before.servers and transition_id not in idle_servers.old():
            continue
        if after.servers and written_ids.get(transition_id, transition_id) not in idle_servers.new():
            continue
        before.servers = None
        after.servers = None


def _replacement_ids(new: Net, old: Net, pairing: Pairing) -> dict[str, str]:
    """Return the id for each node of the new net that cannot keep its own: its partner's, or else an unused one."""
    replacements = {new_id: old_id for new_id, old_id in pairing.old_ids.items() if new_id != old_id}
    if len(pairing.old_ids) == len(new.places) + len(new.transitions):
        return replacements
    fresh_id = FreshIds(node.id for node in nodes(old))
    for node in nodes(new):
        if node.id not in pairing.old_ids and (unused := fresh_id(node.id)) != node.id:
            replacements[node.id] = unused
    return replacements


def _with_ids(net: Net, replacements: Mapping[str, str]) -> Net:
    """Return the net itself if no id is to be replaced, and else a copy with the new ids."""
    if not replacements:
        return net
    net = copy_net(net)
    for node in nodes(net):
        if node.id in replacements:
            node.name = label_of(node)  # Without a name, its label would change with its id.
            node.id = replacements[node.id]
    rename_outranked(net.transitions, replacements)
    for arc in net.arcs:
        arc.source = replacements.get(arc.source, arc.source)
        arc.target = replacements.get(arc.target, arc.target)
    return net


def _with_priorities_as_lists(net: Net) -> Net:
    """Return the net with copies of its transitions, each of which lists all those that it outranks."""
    transitions = copy_elements(net.transitions)
    as_whole_lists(transitions)
    return replace(net, transitions=transitions)


def _have_same_priority_order(old: Net, new: Net) -> bool:
    """Return whether the priorities rank the transitions that both nets have alike, whatever their numbers."""
    new_priorities = {transition.id: transition.priority for transition in new.transitions}
    shared = [transition for transition in old.transitions if transition.id in new_priorities]
    old_ranks = ranks([transition.priority for transition in shared])
    new_ranks = ranks([new_priorities[transition.id] for transition in shared])
    return old_ranks == new_ranks


class _AlignedPair:
    """Two aligned nets, compared field by field. What it yields may still have equal old and new values.

    `renamed` has the ids of the nodes that were matched only by their arcs. `written_ids` has the id that is written
    in the new net, for each of its nodes that has been given another.
    """

    def __init__(
        self, old: AlignedNet, new: AlignedNet, ignored: set[str], renamed: set[str], written_ids: dict[str, str]
    ) -> None:
        self._old = old
        self._new = new
        self._ignored = ignored
        self._renamed = renamed
        self._written_ids = written_ids

    def label(self, node_id: str) -> str:
        """Return what a person calls a node: its label in the old net, or else in the new."""
        for net in (self._old, self._new):
            node = net.places.get(node_id) or net.transitions.get(node_id)
            if node:
                return label_of(node)
        return node_id

    def node_differences(self) -> Iterator[Difference]:
        """Yield the differences of the transitions, and then those of the places."""
        yield from self._differences_among("transition", self._old.transitions, self._new.transitions)
        yield from self._differences_among("place", self._old.places, self._new.places)

    def _differences_among(
        self, kind: str, old_nodes: Mapping[str, Node], new_nodes: Mapping[str, Node]
    ) -> Iterator[Difference]:
        """Yield the differences of the nodes of one kind: first of those in the old net, then of the added ones."""
        for node_id in {**old_nodes, **new_nodes}:
            label = self.label(node_id)
            if node_id not in new_nodes:
                yield Difference(node_id, kind, label, None, label)
            elif node_id not in old_nodes:
                yield Difference(self._written_ids.get(node_id, node_id), kind, None, label, label)
            else:
                yield from self._differences_of_node(old_nodes[node_id], new_nodes[node_id], label)

    def _differences_of_node(self, before: Node, after: Node, label: str) -> Iterator[Difference]:
        """Yield the differences of a node that both nets have."""
        node_id = before.id
        written_id = self._written_ids.get(node_id, node_id)
        is_renamed = node_id in self._renamed
        if is_renamed:
            yield Difference(node_id, "id", node_id, written_id, label)
        if not _has_same_name(before, after, written_id, is_renamed=is_renamed):
            yield Difference(node_id, "name", label_of(before), label_of(after), label)
        old_values = self._node_values(self._old, before, after)
        new_values = self._node_values(self._new, after, before)
        for field, old_value in old_values.items():
            yield Difference(node_id, field, old_value, new_values[field], label)

    def arc_differences(self) -> Iterator[Difference]:
        """Yield the differences of the arcs."""
        for ends_and_kind in self._old.arcs | self._new.arcs:
            source, target, kind = ends_and_kind
            before = self._old.arcs.get(ends_and_kind)
            after = self._new.arcs.get(ends_and_kind)
            element = f"{source} -> {target}"
            label = f"{self.label(source)} -> {self.label(target)}"
            if before is None:
                yield Difference(element, "arc", None, kind, label)
            elif after is None:
                yield Difference(element, "arc", kind, None, label)
            else:
                old_values = self._arc_values(self._old, before)
                new_values = self._arc_values(self._new, after)
                for field, old_value in old_values.items():
                    yield Difference(element, field, old_value, new_values[field], label)

    def _plain_values(self, element: Node | Arc) -> dict[str, Any]:
        """Return the fields of an element that are compared, as they stand."""
        compared = (field.name for field in fields(element) if field.compare and field.name not in _IDENTITY_FIELDS)
        return {name: getattr(element, name) for name in compared if name not in self._ignored}

    def _arc_values(self, net: AlignedNet, arc: Arc) -> dict[str, Any]:
        """Return the values of an arc in a normal form, in which equal meanings are equal values."""
        values = self._plain_values(arc) | net.arc_times(arc)
        if "read" in values:
            values["read"] = net.read_mark(arc)
        return values

    def _node_values(self, net: AlignedNet, node: Node, counterpart: Node) -> dict[str, Any]:
        """Return the values of a node in a normal form, in which equal meanings are equal values."""
        values = self._plain_values(node)
        if isinstance(node, Place):
            values |= net.place_times(node) | self._final_marking(node)
        elif isinstance(counterpart, Transition):
            values |= _duration_values(node, counterpart)
            if is_untimed(node) and is_untimed(counterpart):  # The policy matters only while time passes.
                values.pop("policy", None)
        # An interval that only moved with its nominal time is no difference beside that of the time.
        shows_interval = _differ_in_spread(node, counterpart) and spread(node) is not None
        values["interval"] = node.interval if shows_interval else None
        return values

    def _final_marking(self, place: Place) -> dict[str, Any]:
        """Return the final tokens of a place in their normal form, if they are compared."""
        if "final_tokens" in self._ignored:
            return {}
        final_tokens = list(place.final_tokens)
        while final_tokens and not final_tokens[-1]:  # Past the end of the tuple, a place has 0 tokens anyway.
            final_tokens.pop()
        return {"final_tokens": tuple(final_tokens)}


def _duration_values(transition: Transition, counterpart: Transition) -> dict[str, Any]:
    """Return the duration of a transition in its normal form. Where either has a distribution, that says it all."""
    distribution = distribution_of(transition)
    has_any_distribution = bool(distribution or distribution_of(counterpart))
    return {
        "duration": transition.duration or ZERO,
        "distribution": str(unshifted(distribution)) if distribution else None,
        "stochastic": is_random(transition) and not has_any_distribution,
    }


def _has_same_name(before: Node, after: Node, written_id: str, *, is_renamed: bool) -> bool:
    """Return whether two nodes have the same label, but for a change of id or the way that a writer spells one."""
    old_label = label_of(before)
    new_label = label_of(after)
    if old_label == new_label:
        return True
    old_is_id = old_label == before.id
    new_is_id = new_label == written_id
    if is_renamed and old_is_id and new_is_id:
        return True
    return (new_is_id and is_respelled(old_label, new_label)) or (old_is_id and is_respelled(new_label, old_label))


def _differ_in_spread(one: Node, other: Node) -> bool:
    """Return whether two intervals differ by more than the move of their nominal times."""
    spreads = {spread(one), spread(other)}
    if len(spreads) == 1:
        return False
    # To a time Petri net, no time at all is the interval from 0 up. A stated 0 is not: it must fire at once.
    is_unstated = any(isinstance(node, Transition) and states_no_time(node) for node in (one, other))
    return not (is_unstated and spreads == {None, Spread(below=ZERO, above=None)})

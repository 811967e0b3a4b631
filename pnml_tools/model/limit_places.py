"""The places that a writer adds for a capacity or a number of servers, where the format has neither.

Such a *limit place* is known again by the end of its id and by its arcs: it is the complement of a place, or a
self-loop of a transition. A change to the limit, or to the tokens under it, then goes to that place.

Whoever asks whether a place stands for a limit compares its `wiring` with `capacity_wiring` or `servers_wiring`.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.model.capacities import complement_arcs
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, describe
from pnml_tools.model.net import Net, diagnostic_at

#: The end of the id of a limit place. A number follows if that id was taken.
_LIMIT_ID = re.compile(r"_(?P<kind>room|servers)(_[0-9]+)?$")
_STAYING_HINT = "set its tokens instead"

#: The id of a place that is only imagined, to compare its arcs with those of a real one.
_IMAGINED_PLACE = ""


class _Connection(NamedTuple):
    """An arc as its place sees it, without the id of the place."""

    is_input: bool
    transition: str
    weight: int
    kind: str


#: All connections of a place, sorted. Places with equal wirings differ only in their own values.
Wiring: TypeAlias = tuple[_Connection, ...]


def limit_place_id(node: Node) -> str:
    """Return the id of the place that a writer adds for a place's capacity, or for a transition's servers."""
    return f"{node.id}_{'room' if isinstance(node, Place) else 'servers'}"


def self_loop_arcs(transition_id: str, place_id: str, *, phase_count: int = 0) -> list[Arc]:
    """Return the two arcs by which each firing of a transition, or each of its phases, borrows a token of a place."""
    phase_weights = (1,) * phase_count
    weight = phase_count or 1
    return [
        Arc(transition_id, place_id, weight=weight, phase_weights=phase_weights),
        Arc(place_id, transition_id, weight=weight, phase_weights=phase_weights),
    ]


def wiring(place_id: str, arcs: Iterable[Arc]) -> Wiring:
    """Return the wiring of a place that has these arcs."""
    connections = []
    for arc in arcs:
        is_input = arc.target == place_id
        transition = arc.source if is_input else arc.target
        connections.append(_Connection(is_input, transition, arc.weight, arc.kind))
    return tuple(sorted(connections))


def capacity_wiring(into: Collection[Arc], out: Collection[Arc], racing: Collection[str]) -> Wiring:
    """Return the wiring of the complement of a place with these arcs, given the ids of the racing transitions."""
    return wiring(_IMAGINED_PLACE, complement_arcs(_IMAGINED_PLACE, into, out, racing))


def servers_wiring(transition_id: str, *, phase_count: int = 0) -> Wiring:
    """Return the wiring of the self-loop that stands for the servers of a transition."""
    return wiring(_IMAGINED_PLACE, self_loop_arcs(transition_id, _IMAGINED_PLACE, phase_count=phase_count))


def limit_places(net: Net, limited: Collection[Node]) -> dict[str, Place]:
    """Return by the id of each of these nodes the place that stands for its capacity or its servers, if one does."""
    if not limited:
        return {}
    matches = [(place, match) for place in net.places if (match := _LIMIT_ID.search(place.id))]
    if not matches:
        return {}
    arcs_into, arcs_out_of = arcs_by_end(net)
    candidates: dict[tuple[str, Wiring], list[Place]] = {}
    for place, match in matches:
        own_wiring = wiring(place.id, [*arcs_into[place.id], *arcs_out_of[place.id]])
        candidates.setdefault((match["kind"], own_wiring), []).append(place)
    all_transitions = {transition.id for transition in net.transitions}
    found = {}
    for node in limited:
        if isinstance(node, Place):
            # An editor's save forgets whether the transitions raced, on which the arcs of a self-loop's room depend.
            ends = arcs_into[node.id], arcs_out_of[node.id]
            keys = [("room", capacity_wiring(*ends, racing)) for racing in ((), all_transitions)]
        else:
            keys = [("servers", servers_wiring(node.id))]
        fitting = [place for key in keys for place in candidates.get(key, ())]
        if place_of_node := _own_limit_place(node, fitting, net):
            found[node.id] = place_of_node
    return found


def _own_limit_place(node: Node, fitting: list[Place], net: Net) -> Place | None:
    """Return the one of the places with the right arcs that is named after the node, or else after no node at all.

    Parallel places have complements with the same arcs. And an editor may have replaced the node's id by its name.
    """
    by_stem = {_LIMIT_ID.sub("", place.id): place for place in reversed(fitting) if place is not node}
    if node.id in by_stem or not by_stem:
        return by_stem.get(node.id)
    place_ids = {place.id for place in net.places}
    return next((place for stem, place in by_stem.items() if stem not in place_ids), None)


def move_limits_to_places(net: Net, changed: Collection[Node]) -> None:
    """Turn the new capacity or servers of each of these nodes into the tokens of its limit place, if it has one.

    The net gets a note of that. Where the limit was removed, it gets the warning that the place stays.
    """
    places = limit_places(net, changed)
    removed = []
    for node in changed:
        limit_place = places.get(node.id)
        limit = node.capacity if isinstance(node, Place) else node.servers
        if limit_place is None:
            continue
        if limit is None:
            removed.append(node)
        elif isinstance(node, Place):
            node.capacity = None
            _set_room(net, node, limit_place, limit)
        else:
            node.servers = None
            limit_place.tokens = limit
            _note_tokens(net, limit_place, f"the servers of {describe(node)}")
    net.diagnostics += limits_that_stay(net, removed)


def keep_capacities(net: Net, old_tokens: Mapping[str, int]) -> None:
    """Give the limit place of each place with new tokens the room that they leave, unless it has new tokens itself.

    `old_tokens` has by id what those places had before. Raises `InputError` if a place has more than its capacity.
    """
    changed = [place for place in net.places if place.id in old_tokens and place.capacity is None]
    rooms = limit_places(net, changed)
    for place in changed:
        room = rooms.get(place.id)
        if room and room.id not in old_tokens and place.tokens != old_tokens[place.id]:
            _set_room(net, place, room, room.tokens + old_tokens[place.id])


def _set_room(net: Net, place: Place, room: Place, capacity: int) -> None:
    """Give the limit place of a place the tokens that make up this capacity."""
    if place.tokens > capacity:
        message = f"{describe(place)} would have more tokens than its capacity {capacity}, which {quoted(room.id)} sets"
        raise InputError([diagnostic_at(net, "error", Code.USAGE, message, place, "set a larger capacity too")])
    room.tokens = capacity - place.tokens
    _note_tokens(net, room, f"the capacity {capacity} of {describe(place)}")


def _note_tokens(net: Net, limit_place: Place, limit: str) -> None:
    message = f"set the tokens of {quoted(limit_place.id)} to {limit_place.tokens}, since it stands for {limit}"
    net.diagnostics.append(diagnostic_at(net, "note", Code.REWRITTEN, message, limit_place))


def limits_that_stay(net: Net, unlimited: Collection[Node]) -> list[Diagnostic]:
    """Return a warning if a limit place still limits one of the nodes whose own limit was removed."""
    staying = list(limit_places(net, unlimited).values())
    if not staying:
        return []
    names = abbreviate([quoted(place.id) for place in staying])
    message = f"the limit that a conversion wrote as a place still holds: {names}"
    return [diagnostic_at(net, "warning", Code.ASSUMED, message, staying[0], _STAYING_HINT)]


def unremoved_limit(net: Net) -> Diagnostic | None:
    """Return the warning of `limits_that_stay` if the net has it, and still has the first place that it names."""
    for diagnostic in net.diagnostics:
        if diagnostic.hint == _STAYING_HINT and any(place.id == diagnostic.element for place in net.places):
            return diagnostic
    return None

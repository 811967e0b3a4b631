"""Unfolds capacities and server limits into the places that an editor was given for them, and folds them back.

A capacity becomes a complement place, whose tokens are the room that is left. A number of servers becomes a self-loop
with so many tokens. Such a place is folded back only if it still has just that form. If the user has given it another
arc or a time of its own, it is a place of their net, and stays.
"""

from collections.abc import Iterable, Mapping

from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.core.losses import adapt_to_format
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, Transition
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.limit_places import capacity_wiring, limit_place_id, servers_wiring, wiring
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.netfile.round_trip.editor import EditorProfile


def with_limit_places(net: Net, editor: EditorProfile) -> tuple[Net, dict[str, str]]:
    """Return a copy with places for the limits that the editor lacks, and by each one's id that of the limited node."""
    lacking = {feature for feature in ("capacities", "servers") if not editor.holds(feature)}
    limited = [node for node in nodes(net) if _feature_of_limit(node) in lacking]
    if not limited:
        return copy_net(net), {}
    unfolded = adapt_to_format(net, frozenset(FEATURES) - lacking)
    unfolded_nodes = {node.id: node for node in nodes(unfolded)}
    fresh_id = FreshIds.for_net(net)
    limited_ids = {}
    for node in limited:
        place_id = fresh_id(limit_place_id(node))
        if place_id in unfolded_nodes:
            limited_ids[place_id] = node.id
        else:  # The limit has no effect as yet, so no place was written for it.
            _set_limit(unfolded_nodes[node.id], _limit_of(node))
    return unfolded, limited_ids


def _limit_of(node: Node) -> int | None:
    return node.capacity if isinstance(node, Place) else node.servers


def _set_limit(node: Node, limit: int | None) -> None:
    if isinstance(node, Place):
        node.capacity = limit
    else:
        node.servers = limit


def _feature_of_limit(node: Node) -> str | None:
    """Return the feature that a format needs for the node's limit, or None if it has no limit."""
    if _limit_of(node) is None:
        return None
    return "capacities" if isinstance(node, Place) else "servers"


def fold_limit_places(net: Net, limited_ids: Mapping[str, str]) -> None:
    """Turn each place of `with_limit_places` that still stands for a limit back into that limit."""
    if not limited_ids:
        return
    node_by_id = {node.id: node for node in nodes(net)}
    arcs_into, arcs_out_of = arcs_by_end(net)
    racing = {transition.id for transition in net.transitions if transition.policy == "race"}
    folded = set()
    for place in net.places:
        if place.id not in limited_ids:
            continue
        arcs = [*arcs_into[place.id], *arcs_out_of[place.id]]
        node = node_by_id.get(limited_ids[place.id])
        if node is None:  # The limited node was deleted. Its limit goes with it, unless that place still has arcs.
            if not arcs:
                folded.add(place.id)
            continue
        if isinstance(node, Place):
            limit_wiring = capacity_wiring(arcs_into[node.id], arcs_out_of[node.id], racing)
            limit = node.tokens + place.tokens
        else:
            limit_wiring = servers_wiring(node.id, phase_count=len(node.phases))
            limit = place.tokens
        is_blocked_transition = isinstance(node, Transition) and not limit
        if wiring(place.id, arcs) == limit_wiring and not _has_times(place, arcs) and not is_blocked_transition:
            _set_limit(node, limit)
            folded.add(place.id)
    net.places = [place for place in net.places if place.id not in folded]
    net.arcs = [arc for arc in net.arcs if folded.isdisjoint((arc.source, arc.target))]


def _has_times(place: Place, arcs: Iterable[Arc]) -> bool:
    """Return whether a place or one of its arcs has a least or a greatest stay."""
    elements: list[Place | Arc] = [place, *arcs]
    return any(element.hold or element.max_hold is not None for element in elements)

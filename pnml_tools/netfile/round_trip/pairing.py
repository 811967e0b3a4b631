"""Finds each node of the original in the base, and each node of the base in the saved file.

The *base* is the original as it was written for the editor, and a node's *spot* is its position on the editors' grid.

A writer may repair an id, make one of the name, or number the nodes. An editor may reorder and renumber them, and where
the name is the id, a user who renames a node changes both. So no single key serves.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence

from pnml_tools.model.elements import Node
from pnml_tools.model.fields import kind_of
from pnml_tools.model.net import Net, nodes
from pnml_tools.netfile.round_trip.drawing import EDITOR_GRID

#: Returns what to know a node by, or None if it has no such thing.
_Key = Callable[[Node], Hashable | None]


def shown_name(node: Node) -> str:
    """Return a node's name or else its id, with its white space as an XML attribute would have it."""
    return " ".join((node.name or node.id).split())


def original_ids(original: Net, base: Net) -> dict[str, str]:
    """Return the id in the original for that of each node of the base, but for those that only a writer has.

    A written file keeps either the order of the nodes or their ids. The pairing that keeps more arcs and names counts.
    """
    in_order: list[tuple[Node, Node]] = [
        *zip(base.places, original.places),
        *zip(base.transitions, original.transitions),
    ]
    if len(in_order) == len(nodes(base)) and all(in_base.id == in_original.id for in_base, in_original in in_order):
        return {node.id: node.id for node in nodes(base)}
    original_nodes = {(kind_of(node), node.id): node for node in nodes(original)}
    by_id: list[tuple[Node, Node]] = []
    for node in nodes(base):
        if counterpart := original_nodes.get((kind_of(node), node.id)):
            by_id.append((node, counterpart))
    original_arcs = {(arc.source, arc.target) for arc in original.arcs}

    def agreement(pairs: Sequence[tuple[Node, Node]]) -> int:
        ids = {in_base.id: in_original.id for in_base, in_original in pairs}
        arc_count = sum((ids.get(arc.source), ids.get(arc.target)) in original_arcs for arc in base.arcs)
        name_count = sum(shown_name(in_base) == shown_name(in_original) for in_base, in_original in pairs)
        return arc_count + name_count

    return {in_base.id: in_original.id for in_base, in_original in max(in_order, by_id, key=agreement)}


def base_ids(base: Net, saved: Net) -> dict[str, str]:
    """Return the id in the base for that of each node of the saved net, but for those that the user has added."""
    ids: dict[str, str] = {}
    most_pairs = min(len(nodes(base)), len(nodes(saved)))
    for base_key, saved_key in _keys_in_order(base, saved, ids):
        _pair_unique(base, saved, ids, base_key=base_key, saved_key=saved_key)
        if len(ids) == most_pairs:
            break
    return ids


def _keys_in_order(base: Net, saved: Net, ids: Mapping[str, str]) -> Iterator[tuple[_Key, _Key]]:
    """Yield a key for the base and one for the saved net, the surest first. `ids` has the pairs found so far."""
    yield _name_and_spot, _name_and_spot
    # A name may have passed to another node, as when steps are renumbered. So a node that has kept its name and those
    # of its neighbours comes first, then one that has kept its spot and theirs, and only then a name alone counts.
    for key in (shown_name, _spot):
        yield _with_neighbours(base, key), _with_neighbours(saved, key)
    for key in (_id_and_spot, _id_and_name, shown_name, _spot):
        yield key, key
    # What is left was both renamed and moved, and is known by its neighbours.
    own_ids = {base_id: base_id for base_id in ids.values()}
    yield _neighbours_in(base, own_ids), _neighbours_in(saved, ids)


def _pair_unique(base: Net, saved: Net, ids: dict[str, str], *, base_key: _Key, saved_key: _Key) -> None:
    """Enter into `ids` each two unpaired nodes of one kind that alone have one key, each in its net."""
    paired_in_base = set(ids.values())
    in_base = _by_key([node for node in nodes(base) if node.id not in paired_in_base], base_key)
    in_saved = _by_key([node for node in nodes(saved) if node.id not in ids], saved_key)
    for key, saved_nodes in in_saved.items():
        base_nodes = in_base.get(key, [])
        if len(saved_nodes) == 1 and len(base_nodes) == 1:
            ids[saved_nodes[0].id] = base_nodes[0].id


def _by_key(candidates: Sequence[Node], key: _Key) -> dict[Hashable, list[Node]]:
    """Return the nodes that have a key, by their kind and that key."""
    groups: defaultdict[Hashable, list[Node]] = defaultdict(list)
    for node in candidates:
        value = key(node)
        if value is not None:
            groups[kind_of(node), value].append(node)
    return groups


def _spot(node: Node) -> Hashable | None:
    """Return the point of the editors' grid that is nearest to a node."""
    if node.position is None:
        return None
    return tuple(math.floor(coordinate / EDITOR_GRID + 0.5) for coordinate in node.position)


def _name_and_spot(node: Node) -> Hashable | None:
    return node.position and (shown_name(node), _spot(node))


def _id_and_spot(node: Node) -> Hashable | None:
    return node.position and (node.id, _spot(node))


def _id_and_name(node: Node) -> Hashable:
    return node.id, shown_name(node)


def _with_neighbours(net: Net, key: _Key) -> _Key:
    """Return the key that is a node's own `key` together with those of its neighbours."""
    values = {node.id: key(node) for node in nodes(net)}
    neighbours_of = _neighbours_in(net, values)
    return lambda node: values[node.id] and (values[node.id], neighbours_of(node))


def _neighbours_in(net: Net, ids: Mapping[str, Hashable]) -> _Key:
    """Return the key that is a node's neighbours before and after it, as `ids` calls them. Others are left out."""
    neighbours: defaultdict[str, set[tuple[str, Hashable]]] = defaultdict(set)
    for arc in net.arcs:
        if arc.source in ids:
            neighbours[arc.target].add(("from", ids[arc.source]))
        if arc.target in ids:
            neighbours[arc.source].add(("to", ids[arc.target]))

    def key(node: Node) -> Hashable | None:
        return frozenset(neighbours[node.id]) or None

    return key

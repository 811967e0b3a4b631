"""Cuts two nets with the same ids down to the parts in which they can differ, so that a comparison costs little more.

An element is *changed* unless both nets have it with the very same values. That is quick to tell, and errs only one
way: a changed element may still mean the same. What it means depends on its surroundings (alignment.py), which reach
two arcs far. A place can be a self-loop that makes a server limit of its transition idle, but so can the other output
places of that transition, and only their own arcs tell whether they are self-loops.

So the part of each net has all arcs of the nodes that are at most two arcs from a change, and the ends of those arcs.
The nodes on its rim lose arcs, but the same ones in both nets, and so do not come to differ.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import fields, replace
from itertools import compress
from operator import attrgetter, ne
from typing import NamedTuple, TypeVar

from pnml_tools.model.elements import Arc, Node, Place, Transition
from pnml_tools.model.net import Net
from pnml_tools.structure.diff.matching import label_of

LAYOUT_FIELDS = ("position", "bends")
#: So many arcs from a change, the surroundings of a node can still decide what the change means.
_REACH = 2

_Element = TypeVar("_Element", bound=Node | Arc)
_Values = Callable[[Node | Arc], tuple[object, ...]]


class ChangedParts(NamedTuple):
    """The two nets without what is alike in both. They share their elements with the whole nets, in the same order."""

    old: Net
    new: Net


def changed_parts(old: Net, new: Net, *, ignored: Collection[str], also_changed: Iterable[str]) -> ChangedParts:
    """Return the parts of two nets that differ in just the ways in which the whole nets do, but for their priorities.

    Of the `ignored` fields only those of the layout are passed over, since the others can decide what a field that
    counts means. The nodes with the ids in `also_changed` are kept in any case.
    """
    layout = [name for name in LAYOUT_FIELDS if name in ignored]
    ids = set(also_changed)
    ids |= _changed_nodes(old.places, new.places, Place, layout)
    ids |= _changed_nodes(old.transitions, new.transitions, Transition, layout)
    ids |= _ends_of_changed_arcs(old.arcs, new.arcs, layout)
    if not ids:
        return ChangedParts(Net(), Net())
    # An arc that the old net lacks is changed, so both its ends are among the ids already.
    for _ in range(_REACH):
        ids |= _ends(_arcs_at(ids, old))
    old_arcs = _arcs_at(ids, old)
    new_arcs = _arcs_at(ids, new)
    ids |= _ends(old_arcs)
    return ChangedParts(_part(old, ids, old_arcs), _part(new, ids, new_arcs))


def have_equal_elements(old: Net, new: Net) -> bool:
    """Return whether two nets have the same places, transitions and arcs in the same order, wherever they are drawn."""
    return (
        _are_equal(old.transitions, new.transitions, _values_of(Transition, without=LAYOUT_FIELDS))
        and _are_equal(old.places, new.places, _values_of(Place, without=LAYOUT_FIELDS))
        and _are_equal(old.arcs, new.arcs, _values_of(Arc, without=LAYOUT_FIELDS))
    )


def _values_of(kind: type, *, without: Collection[str]) -> _Values:
    """Return the function that gives the values of an element of this class, but for some of its fields."""
    return attrgetter(*(field.name for field in fields(kind) if field.compare and field.name not in without))


def _are_equal(old: Sequence[_Element], new: Sequence[_Element], values: _Values) -> bool:
    return len(old) == len(new) and not any(map(ne, map(values, old), map(values, new)))


def _unlike_at_their_index(
    old: Sequence[_Element], new: Sequence[_Element], values: _Values
) -> tuple[list[_Element], list[_Element]]:
    """Return the elements of each list whose values the other list does not have at the same index.

    Two versions of a file have most elements at the same index, so only these few need to be looked up.
    """
    is_unlike = list(map(ne, map(values, old), map(values, new)))
    shared_length = len(is_unlike)
    return [*compress(old, is_unlike), *old[shared_length:]], [*compress(new, is_unlike), *new[shared_length:]]


def _changed_nodes(old: Sequence[Node], new: Sequence[Node], kind: type, layout: list[str]) -> set[str]:
    """Return the ids of the nodes of one kind that one net lacks, or has with other values or another label."""
    old, new = _unlike_at_their_index(old, new, _values_of(kind, without=layout))
    values = _values_of(kind, without=["name", *layout])
    unmatched = {node.id: node for node in new}
    changed = set()
    for before in old:
        after = unmatched.pop(before.id, None)
        if after is None or values(before) != values(after) or label_of(before) != label_of(after):
            changed.add(before.id)
    return changed.union(unmatched)


def _ends_of_changed_arcs(old: Sequence[Arc], new: Sequence[Arc], layout: list[str]) -> set[str]:
    """Return the ids of each two nodes that the nets do not join by the same arcs."""
    values = _values_of(Arc, without=["id", *layout])
    old, new = _unlike_at_their_index(old, new, values)
    old_by_ends = _values_by_ends(old, values)
    new_by_ends = _values_by_ends(new, values)
    changed: set[str] = set()
    for ends in old_by_ends | new_by_ends:
        if old_by_ends.get(ends) != new_by_ends.get(ends):
            changed.update(ends)
    return changed


def _values_by_ends(arcs: Iterable[Arc], values: _Values) -> dict[tuple[str, str], list[Hashable]]:
    by_ends: defaultdict[tuple[str, str], list[Hashable]] = defaultdict(list)
    for arc in arcs:
        by_ends[arc.source, arc.target].append(values(arc))
    return by_ends


def _arcs_at(ids: Collection[str], net: Net) -> list[Arc]:
    return [arc for arc in net.arcs if arc.source in ids or arc.target in ids]


def _ends(arcs: Iterable[Arc]) -> set[str]:
    return {end for arc in arcs for end in (arc.source, arc.target)}


def _part(net: Net, ids: Collection[str], arcs: list[Arc]) -> Net:
    places = [place for place in net.places if place.id in ids]
    transitions = [transition for transition in net.transitions if transition.id in ids]
    return replace(net, places=places, transitions=transitions, arcs=arcs)

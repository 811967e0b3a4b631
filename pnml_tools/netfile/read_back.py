"""Compares an edited net with what its saved file gives back, so that no edit is lost in silence.

Throughout, `old` is the file's net before the edit, `wanted` the edited net, and `saved` the net of the new text.
"""

import math
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.codes import UNREADABLE_CODES, Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, errors, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.fields import fields_in_use
from pnml_tools.formats.pnml.edit.net_changes import is_moved
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Arc, Node, Place, Point, describe, name_and_id
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.unknown_times import unknown_times
from pnml_tools.structure.checks.values import ValueFaults

#: Coordinates are made whole when they are written, so two points that are nearer than this are the same.
_SAME_POSITION = 1


def have_same_node_ids(one: Net, other: Net) -> bool:
    """Return whether two nets have places and transitions of the same ids, in the same order."""
    return len(one.places) == len(other.places) and _node_ids(one) == _node_ids(other)


def _node_ids(net: Net) -> list[str]:
    return [node.id for node in nodes(net)]


def is_edit_saved(old: Net, wanted: Net, saved: Net) -> bool:
    """Return whether the new text gives the edit back."""
    return not any(_unsaved_edits(old, wanted, saved))


def require_edit_saved(old: Net, wanted: Net, saved: Net) -> None:
    """Raise `InputError`, which names the first thing that is missing, unless the new text gives the edit back."""
    missing = next(_unsaved_edits(old, wanted, saved), None)
    if missing:
        message = f"this edit cannot be saved into the editor's own file: {missing}"
        raise input_error(Code.CANNOT_EDIT, message, file=wanted.file, hint=Fix("convert-first"))


def _unsaved_edits(old: Net, wanted: Net, saved: Net) -> Iterator[str]:
    """Yield a phrase for each thing of the edited net that the new text does not give back."""
    for diagnostic in errors(ValueFaults(saved).unread):
        if diagnostic.code in UNREADABLE_CODES:
            yield f"it would still be unreadable: {diagnostic.message}"
    if (wanted.id, wanted.name, wanted.time_unit) != (saved.id, saved.name, saved.time_unit):
        yield "the net's id, name or time unit"
    id_counts = Counter(_node_ids(wanted))
    if len(id_counts) < id_counts.total() and not have_same_node_ids(wanted, old):
        commonest_id, _ = id_counts.most_common(1)[0]
        yield f"the repeated id {quoted(commonest_id)}"
    yield from _unsaved_node_edits(old, wanted, saved)
    yield from _unsaved_arc_edits(old, wanted, saved)


def _unsaved_node_edits(old: Net, wanted: Net, saved: Net) -> Iterator[str]:
    """Yield a phrase for each node whose values, position or removal the new text does not give back."""
    old_nodes = {node.id: node for node in nodes(old)}
    wanted_nodes = {node.id: node for node in nodes(wanted)}
    saved_nodes = {node.id: node for node in nodes(saved)}
    arc_sources = {arc.source for arc in wanted.arcs}
    for node_id, node in wanted_nodes.items():
        old_node = old_nodes.get(node_id)
        saved_node = saved_nodes.get(node_id)
        if isinstance(node, Place) and isinstance(saved_node, Place):
            has_hold_from_arcs = old_node == node and saved_node.hold != node.hold
            if has_hold_from_arcs:  # With such a hold comes the editor's wait of the initial tokens.
                saved_node = replace(saved_node, release=node.release)
        if (
            saved_node is None
            or _node_meaning(saved_node, arc_sources) != _node_meaning(node, arc_sources)
            or _has_unsaved_field(old_node, node, saved_node)
        ):
            yield f"the values of {describe(node)}"
        elif old_node and is_moved(old_node, node) and not _is_near(saved_node.position, node.position):
            yield f"the position of {describe(node)}"
    for node_id in sorted(saved_nodes.keys() - wanted_nodes.keys()):
        yield f"the removal of {describe(saved_nodes[node_id])}"


def _node_meaning(node: Node, arc_sources: Container[str]) -> tuple[object, ...]:
    """Return the values of a node that decide a result. The hold of a place counts at the arcs out of it, if any."""
    if isinstance(node, Place):
        hold = 0 if node.id in arc_sources else node.hold or 0
        release = tuple(node.release) if any(node.release) else ()
        return node.tokens, hold, node.capacity, release
    if not node.duration:
        return (node.duration,)
    return node.duration, node.stochastic, node.servers


def _has_unsaved_field(old: Node | None, wanted: Node, saved: Node) -> bool:
    """Return whether a value that the edit sets is missing. Others may differ: a new node has its editor's defaults."""
    old_values = fields_in_use(old) if old else []
    saved_values = fields_in_use(saved)
    for field, value in fields_in_use(wanted):
        is_list_of_zero = value == (0,)  # That says the same as no list.
        if not is_list_of_zero and (field, value) not in old_values and (field, value) not in saved_values:
            return True
    return False


def _is_near(one: Point | None, other: Point | None) -> bool:
    if one and other:
        return math.dist(one, other) < _SAME_POSITION
    return one == other


def _unsaved_arc_edits(old: Net, wanted: Net, saved: Net) -> Iterator[str]:
    """Yield a phrase for each arc that the edit leaves dangling, that reads back differently, or that has new bends."""
    for source, target in sorted(_dangling_arcs(wanted) - _dangling_arcs(old)):
        yield f"{describe(Arc(source, target))} does not join a place and a transition"
    wanted_arcs = Counter(_arc_meanings(wanted))
    saved_arcs = Counter(_arc_meanings(saved))
    for meaning in (wanted_arcs - saved_arcs) + (saved_arcs - wanted_arcs):
        yield describe(Arc(meaning.source, meaning.target))
    old_bends = {(arc.source, arc.target, arc.id, arc.line): arc.bends for arc in old.arcs}
    for arc in wanted.arcs:
        key = arc.source, arc.target, arc.id, arc.line
        if key in old_bends and old_bends[key] != tuple(arc.bends):
            yield f"the bends of {describe(arc)}"


def _dangling_arcs(net: Net) -> set[tuple[str, str]]:
    """Return the ends of the arcs that do not join a place and a transition."""
    joins_both_kinds = CompiledNet(net).arc_joins_both_kinds
    return {(arc.source, arc.target) for arc, is_proper in zip(net.arcs, joins_both_kinds) if not is_proper}


class _ArcMeaning(NamedTuple):
    """The values of an arc that decide a result, with the least and the longest stay of a token that takes it."""

    source: str
    target: str
    weight: int
    kind: str
    read: bool
    hold: Fraction | int
    max_hold: Fraction | None


def _arc_meanings(net: Net) -> Iterator[_ArcMeaning]:
    """Yield the meaning of each arc. A place's window counts at the arcs out of it, as a reader may move it there."""
    places = {place.id: place for place in net.places}
    for arc in net.arcs:
        hold = arc.hold or 0
        max_hold = arc.max_hold
        if place := places.get(arc.source):
            hold += place.hold or 0
            if place.max_hold is not None and (max_hold is None or place.max_hold < max_hold):
                max_hold = place.max_hold
        yield _ArcMeaning(arc.source, arc.target, arc.weight, arc.kind, arc.read, hold, max_hold)


def unsaved_names(wanted: Net, saved: Net) -> list[Diagnostic]:
    """Return a warning for the names that the editor has no room for. It is no error, as a name decides no result."""
    saved_names = {(node.id, node.name or node.id) for node in nodes(saved)}
    lost = []
    for node in nodes(wanted):
        if node.name and (node.id, node.name.strip() or node.id) not in saved_names:
            lost.append(name_and_id(node))
    if not lost:
        return []
    message = f"the editor's file cannot hold the name of {abbreviate(lost, 3)}"
    return [diagnostic_at(wanted, "warning", Code.LOST, message)]


def require_unknown_times_kept(wanted: Net, saved: Net) -> None:
    """Raise `InputError` if a time that is unknown in the edited net would be read as a known one from its file.

    A rate that PIPE 4.3 has overwritten is known only by its being the enabling degree, which other tokens change.
    """
    unknown_ids = {meaning.element for meaning in unknown_times(wanted)}
    for transition in saved.transitions:
        if transition.id in unknown_ids and transition.duration:
            message = f"after this edit, the label of {describe(transition)} would pass for its time, which is unknown"
            hint = "give it a duration in the same edit"
            raise InputError([diagnostic_at(wanted, "error", Code.CANNOT_EDIT, message, transition, hint)])

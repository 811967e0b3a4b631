"""Compares a net with what its saved file gives back, so that no edit is lost in silence."""

import math
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import replace
from typing import Any

from pnml_tools.diagnostics.codes import UNREADABLE_CODES, Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.fields import fields_in_use
from pnml_tools.formats.pnml.edit.splice import is_moved
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Arc, Node, Place, Point, describe, name_and_id
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.structure.checks.values import ValueFaults


def node_ids(net: Net) -> tuple[list[str], list[str]]:
    return [place.id for place in net.places], [transition.id for transition in net.transitions]


def unsaved_edits(old: Net, wanted: Net, saved: Net) -> Iterator[str]:
    """What of `wanted` the file would not give back."""
    for diagnostic in errors(ValueFaults(saved).unread):
        if diagnostic.code in UNREADABLE_CODES:
            yield f"it would still be unreadable: {diagnostic.message}"
    if (wanted.id, wanted.name, wanted.time_unit) != (saved.id, saved.name, saved.time_unit):
        yield "the net's id, name or time unit"
    if len({node.id for node in nodes(wanted)}) < len(nodes(wanted)) and node_ids(wanted) != node_ids(old):
        yield f"the repeated id {quoted(Counter(node.id for node in nodes(wanted)).most_common(1)[0][0])}"
    feeding = {arc.source for arc in wanted.arcs}
    before, after = ({node.id: node for node in nodes(each)} for each in (old, saved))
    for node in {node.id: node for node in nodes(wanted)}.values():
        was, found = before.get(node.id), after.get(node.id)
        if isinstance(node, Place) and isinstance(found, Place) and was == node and found.hold != node.hold:
            found = replace(found, release=node.release)  # With a hold from its arcs comes the editor's initial wait.
        if found is None or _meaning(found, feeding) != _meaning(node, feeding) or _has_unsaved_field(was, node, found):
            yield f"the values of {describe(node)}"
        elif was and is_moved(was, node) and not _is_near(found.position, node.position):
            yield f"the position of {describe(node)}"
    yield from (f"the removal of {describe(after[key])}" for key in after.keys() - {node.id for node in nodes(wanted)})
    for source, target in _loose_arcs(wanted) - _loose_arcs(old):
        yield f"{describe(Arc(source, target))} does not join a place and a transition"
    wanted_arcs, saved_arcs = Counter(_arc_meanings(wanted)), Counter(_arc_meanings(saved))
    for source, target, *_ in (wanted_arcs - saved_arcs) + (saved_arcs - wanted_arcs):
        yield describe(Arc(source, target))
    bends = {(arc.source, arc.target, arc.id, arc.line): arc.bends for arc in old.arcs}
    for arc in wanted.arcs:
        if tuple(arc.bends) != bends.get((arc.source, arc.target, arc.id, arc.line), tuple(arc.bends)):
            yield f"the bends of {describe(arc)}"


def _arc_meanings(net: Net) -> Iterator[tuple[Any, ...]]:
    """A window counts at the arcs out of its place: a reader moves it to the place once those arcs agree."""
    places = {place.id: place for place in net.places}
    for arc in net.arcs:
        parts: list[Arc | Place] = [arc, places[arc.source]] if arc.source in places else [arc]
        ends = [part.max_hold for part in parts if part.max_hold is not None]
        window = sum(part.hold or 0 for part in parts), min(ends, default=None)
        yield arc.source, arc.target, arc.weight, arc.kind, arc.read, window


def _meaning(node: Node, feeding: Container[str]) -> tuple[object, ...]:
    if isinstance(node, Place):
        hold = 0 if node.id in feeding else node.hold or 0
        return node.tokens, hold, node.capacity, tuple(node.release) if any(node.release) else ()
    return (node.duration, node.stochastic, node.servers) if node.duration else (node.duration,)


def _has_unsaved_field(was: Node | None, wanted: Node, saved: Node) -> bool:
    """Only a field that the edit sets counts, since a new node or arc brings its editor's defaults."""
    before, after = (fields_in_use(node) if node else [] for node in (was, saved))
    return any(each not in before and each not in after for each in fields_in_use(wanted) if each[1] != (0,))


def _is_near(one: Point | None, other: Point | None) -> bool:
    return math.dist(one, other) < 1e-3 if one and other else one == other


def _loose_arcs(net: Net) -> set[tuple[str, str]]:
    return {
        (arc.source, arc.target) for arc, joins in zip(net.arcs, CompiledNet(net).arc_joins_both_kinds) if not joins
    }


def unsaved_names(wanted: Net, saved: Net) -> list[Diagnostic]:
    """A name decides no result, so one that the editor has no room for is only a warning."""
    names = {(node.id, node.name or node.id) for node in nodes(saved)}
    lost = [
        name_and_id(node)
        for node in nodes(wanted)
        if node.name and (node.id, node.name.strip() or node.id) not in names
    ]
    message = f"the editor's file cannot hold the name of {abbreviate(lost, 3)}"
    return [diagnostic_at(wanted, "warning", Code.LOST, message)] if lost else []

"""Compares a net with what its saved file gives back, so that no edit is lost in silence."""

import math
from collections import Counter
from collections.abc import Iterator

from ..formats.pnml.splice import is_moved, is_renamed
from ..model.codes import UNREADABLE_CODES
from ..model.diagnostics import errors
from ..model.net import Net, nodes
from ..model.parts import Arc, Node, Place, Point, describe
from ..model.wording import quoted
from ..structure.values import ValueFaults


def net_identity(net: Net, time_unit: str | None = None) -> tuple[str | None, ...]:
    return net.id, net.name, time_unit or net.time_unit


def node_ids(net: Net) -> tuple[list[str], list[str]]:
    return [place.id for place in net.places], [transition.id for transition in net.transitions]


def unsaved_edits(old: Net, wanted: Net, saved: Net) -> Iterator[str]:
    """What of `wanted` the file would not give back."""
    for diagnostic in errors(ValueFaults(saved).unread):
        if diagnostic.code in UNREADABLE_CODES:
            yield f"it would still be unreadable: {diagnostic.message}"
    if net_identity(wanted) != net_identity(saved):
        yield "the net's id, name or time unit"
    if len({node.id for node in nodes(wanted)}) < len(nodes(wanted)) and node_ids(wanted) != node_ids(old):
        yield f"the repeated id {quoted(Counter(node.id for node in nodes(wanted)).most_common(1)[0][0])}"
    before, after = ({node.id: node for node in nodes(each)} for each in (old, saved))
    for node in {node.id: node for node in nodes(wanted)}.values():
        was, found = before.get(node.id), after.get(node.id)
        if found is None or _meaning(found) != _meaning(node):
            yield f"the values of {describe(node)}"
        elif was and is_renamed(was, node) and (found.name or found.id) != (node.name or node.id).strip():
            yield f"the name of {describe(node)}"
        elif was and is_moved(was, node) and not _is_near(found.position, node.position):
            yield f"the position of {describe(node)}"
    yield from (f"the removal of {describe(after[key])}" for key in after.keys() - {node.id for node in nodes(wanted)})
    wanted_arcs, saved_arcs = (
        Counter((arc.source, arc.target, arc.weight, arc.kind, arc.hold or 0) for arc in each.arcs)
        for each in (wanted, saved)
    )
    for source, target, *_ in (wanted_arcs - saved_arcs) + (saved_arcs - wanted_arcs):
        yield describe(Arc(source, target))
    bends = {(arc.source, arc.target, arc.id, arc.line): arc.bends for arc in old.arcs}
    for arc in wanted.arcs:
        if tuple(arc.bends) != bends.get((arc.source, arc.target, arc.id, arc.line), tuple(arc.bends)):
            yield f"the bends of {describe(arc)}"


def _meaning(node: Node) -> tuple[object, ...]:
    if isinstance(node, Place):
        return node.tokens, node.hold or 0, node.capacity, tuple(node.release) if any(node.release) else ()
    return (node.duration, node.stochastic, node.servers) if node.duration else (node.duration,)


def _is_near(one: Point | None, other: Point | None) -> bool:
    return math.dist(one, other) < 1e-3 if one and other else one == other

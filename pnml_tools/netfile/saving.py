"""Turns a net, a change to a file's net, or an analysis into the bytes of a file."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..formats.pnml.reader import Document, read_document
from ..formats.pnml.splice import Splice
from ..formats.registry import Format, write_net
from ..formats.shared.files import decode_source
from ..markedgraph.results import Analysis
from ..markedgraph.steady_state import SteadyState
from ..model.bulk import bulk_allocation
from ..model.codes import UNREADABLE_CODES, Code
from ..model.diagnostics import Diagnostic, NetError, errors, input_error
from ..model.fixes import Fix
from ..model.net import Net, nodes
from ..model.parts import Arc, Node, Place, Point, describe
from ..structure.values import ValueFaults, require_writable
from .annotations import result_records

#: What `strict` does not let pass.
_LOSSES = (Code.LOST, Code.UNKNOWN_LABEL, Code.UNKNOWN_TIME)


def converted_bytes(
    net: Net,
    row: Format,
    *,
    dialect: str | None = None,
    keep_pages: bool = False,
    strict: bool = False,
    layout: bool = True,
) -> tuple[bytes, list[Diagnostic]]:
    """A new file, and what was rewritten or lost. With `strict`, raises `NetError` rather than lose anything."""
    logging.getLogger("pnml_tools").info("writing")
    require_writable(net)
    text, diagnostics = write_net(net, row, layout=layout, dialect=dialect, keep_pages=keep_pages)
    if strict and (lost := [each for each in (*net.diagnostics, *diagnostics) if each.code in _LOSSES]):
        raise NetError(replace(each, severity="error") for each in lost)
    return text.encode("utf-8", "replace"), diagnostics


def annotated_bytes(document: Document, index: int, steady: SteadyState, result: Analysis) -> Iterable[bytes]:
    """The file with new times and results spliced in. The net that was solved has the same parts as the file's."""
    logging.getLogger("pnml_tools").info("writing")
    with bulk_allocation():
        splice = Splice(document, index)
        splice.set_model(steady.net)
        splice.set_results(result_records(steady, result))
    return splice.encoded()


def edited_bytes(document: Document, index: int, net: Net, *, strip_results: bool = False) -> Iterable[bytes]:
    """The file changed to hold `net`. An edit of more than values is read back, and refused unless it is all there."""
    require_writable(net)
    old = document.nets[index]
    is_restructured = net.arcs != old.arcs or _shapes(net) != _shapes(old)
    if is_restructured and document.is_scanned:
        document = read_document(document.source, scan_plain=False)
    splice = Splice(document, index)
    splice.set_model(net)
    is_relabelled = splice.set_labels(net)
    if strip_results:
        splice.set_results(None)
    lost_a_value = _given_values(old) - _given_values(net) or any(node.extras.unread for node in nodes(old))
    if not (is_restructured or is_relabelled or lost_a_value or _heading(net) != _heading(old, net.time_unit)):
        return splice.encoded()
    data = b"".join(splice.encoded())
    saved = read_document(decode_source(data, net.file)).nets[index]
    if missing := next(_differences(old, net, saved), None):
        message = f"this edit cannot be saved into the editor's own file: {missing}"
        raise input_error(Code.CANNOT_EDIT, message, file=net.file, hint=Fix("convert-first"))
    return [data]


def _heading(net: Net, time_unit: str | None = None) -> tuple[str | None, ...]:
    return net.id, net.name, time_unit or net.time_unit


def _shapes(net: Net) -> tuple[list[str], list[str]]:
    return [place.id for place in net.places], [transition.id for transition in net.transitions]


def _given_values(net: Net) -> set[str]:
    """The transitions that have a duration. Our records can change one, but not take it away."""
    return {transition.id for transition in net.transitions if transition.duration is not None}


def _meaning(node: Node) -> tuple[object, ...]:
    if isinstance(node, Place):
        return node.tokens, node.hold or 0, node.capacity, tuple(node.release) if any(node.release) else ()
    return (node.duration, node.stochastic, node.servers) if node.duration else (node.duration,)


def _differences(old: Net, wanted: Net, saved: Net) -> Iterator[str]:
    """What of `wanted` the file would not give back."""
    for diagnostic in errors(ValueFaults(saved).unread):
        if diagnostic.code in UNREADABLE_CODES:
            yield f"it would still be unreadable: {diagnostic.message}"
    if _heading(wanted) != _heading(saved):
        yield "the net's id, name or time unit"
    before, after = ({node.id: node for node in nodes(each)} for each in (old, saved))
    for node in {node.id: node for node in nodes(wanted)}.values():
        was, found = before.get(node.id), after.get(node.id)
        if found is None or _meaning(found) != _meaning(node):
            yield f"the values of {describe(node)}"
        elif was and was.name != node.name and (found.name or found.id) != (node.name or node.id).strip():
            yield f"the name of {describe(node)}"
        elif was and was.position != node.position and not _is_near(found.position, node.position):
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


def _is_near(one: Point | None, other: Point | None) -> bool:
    return math.dist(one, other) < 1e-3 if one and other else one == other

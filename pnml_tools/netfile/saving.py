"""Turns a net, a change to a file's net, or an analysis into the bytes of a file."""

import logging
from collections.abc import Iterable
from dataclasses import replace

from ..formats.pnml.reader import read_document
from ..formats.pnml.source_map import Document
from ..formats.pnml.splice import Splice, arcs_differ
from ..formats.registry import Format, format_named, write_net
from ..formats.shared.files import decode_source
from ..markedgraph.results import Analysis
from ..markedgraph.steady_state import SteadyState
from ..model.bulk import bulk_allocation
from ..model.codes import Code
from ..model.diagnostics import Diagnostic, InputError, NetError, input_error
from ..model.fixes import Fix
from ..model.net import Net, diagnostic_at, nodes
from ..structure.values import ValueFaults, require_writable, unread_errors
from .annotations import result_records

#: What `strict` does not let pass.
_LOSSES = (Code.LOST, Code.UNKNOWN_LABEL, Code.UNKNOWN_TIME, Code.SEVERAL_NETS)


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


def flattened_bytes(net: Net) -> tuple[Iterable[bytes], list[Diagnostic]]:
    """A net that was put together from subprocesses or components, as one plain net in a new file."""
    data, diagnostics = converted_bytes(net, format_named("pnml", "w"))
    others = ", and without the file's other nets" if net.extras.shares_file else ""
    message = f"a net of subprocesses or components cannot take this edit, so it was written as one ISO net{others}"
    return [data], [diagnostic_at(net, "warning", Code.LOST, message), *diagnostics]


def annotated_bytes(document: Document, index: int, steady: SteadyState, result: Analysis) -> Iterable[bytes]:
    """The file with new times and results spliced in. The net that was solved has the same parts as the file's."""
    logging.getLogger("pnml_tools").info("writing")
    with bulk_allocation():
        splice = Splice(document, index)
        splice.set_model(steady.net)
        splice.set_results(result_records(steady, result))
    return splice.encoded()


def edited_bytes(
    document: Document, index: int, net: Net, *, strip_results: bool = False
) -> tuple[Iterable[bytes], list[Diagnostic]]:
    """The file changed to hold `net`. An edit of more than values is read back, and refused unless it is all there."""
    from .read_back import node_ids, unsaved_edits, unsaved_names

    require_writable(net)
    old = document.nets[index]
    if contradictions := ValueFaults(net).contradictions:
        raise InputError(contradictions)
    is_restructured = arcs_differ(old, net) or node_ids(net) != node_ids(old)
    splice = Splice(document, index)
    splice.set_model(net)
    is_relabelled = splice.set_labels(net)
    if strip_results:
        splice.set_results(None)
    # Our records can change a duration, but not take it away, nor a label of the editor's that cannot be read.
    may_be_left = _timed_ids(old) - _timed_ids(net) or any(map(unread_errors, nodes(old)))
    # An editor that has units of its own would read its times differently under another.
    is_redescribed = (net.id, net.name) != (old.id, old.name) or old.time_unit not in (None, net.time_unit)
    if not (is_restructured or is_relabelled or may_be_left or is_redescribed):
        return splice.encoded(), []
    data = b"".join(splice.encoded())
    saved = read_document(decode_source(data, net.file)).nets[index]
    if missing := next(unsaved_edits(old, net, saved), None):
        message = f"this edit cannot be saved into the editor's own file: {missing}"
        raise input_error(Code.CANNOT_EDIT, message, file=net.file, hint=Fix("convert-first"))
    return [data], [*unsaved_names(net, saved), *splice.lost_tool_data(net)]


def _timed_ids(net: Net) -> set[str]:
    return {transition.id for transition in net.transitions if transition.duration is not None}

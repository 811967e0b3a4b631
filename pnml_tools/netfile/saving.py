"""Turns a net, a change to a file's net, or an analysis into the bytes of a file."""

import logging
from collections.abc import Iterable
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, NetError, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.formats.pnml.edit.splice import Splice, arcs_differ
from pnml_tools.formats.pnml.input_records import changed_records
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.formats.registry import Format, format_named, write_net
from pnml_tools.io.files import decode_source
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.steady.analysis import analysis_of
from pnml_tools.markedgraph.steady.steady_state import SteadyState, WindowedState
from pnml_tools.model.elements import name_and_id
from pnml_tools.model.net import Net, copy_net, diagnostic_at, nodes
from pnml_tools.netfile.annotations import result_records
from pnml_tools.structure.checks.values import ValueFaults, require_writable, unread_errors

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
    round_to: int | None = None,
) -> tuple[bytes, list[Diagnostic]]:
    """Return a new file, and what was rewritten or lost.

    A loss of behaviour raises `InputError`, unless it is ignored. With `strict`, any other loss raises `NetError`.
    """
    logging.getLogger("pnml_tools").info("writing")
    require_writable(net)
    notes: list[Diagnostic] = []
    if round_to is not None:
        from pnml_tools.netfile.rounding import with_rounded_times

        net, notes = with_rounded_times(net, round_to)
    text, diagnostics = write_net(net, row, layout=layout, dialect=dialect, keep_pages=keep_pages)
    if strict and (lost := [each for each in (*net.diagnostics, *diagnostics) if each.code in _LOSSES]):
        raise NetError(replace(each, severity="error") for each in lost)
    return text.encode("utf-8", "replace"), [*notes, *diagnostics]


def flattened_bytes(net: Net) -> tuple[Iterable[bytes], list[Diagnostic]]:
    """A net that was put together from subprocesses or components, as one plain net in a new file."""
    data, diagnostics = converted_bytes(net, format_named("pnml", "w"))
    others = ", and without the file's other nets" if net.extras.shares_file else ""
    message = f"a net of subprocesses or components cannot take this edit, so it was written as one ISO net{others}"
    return [data], [diagnostic_at(net, "warning", Code.LOST, message), *diagnostics]


def annotated_bytes(document: Document, index: int, steady: SteadyState, result: Analysis) -> Iterable[bytes]:
    """The file with new times and results spliced in. The net that was solved has the same parts as the file's."""
    logging.getLogger("pnml_tools").info("writing")
    if isinstance(steady, WindowedState) and not result.has_windows:
        # Only the sensitivities left the windows out, and those are not stored.
        result = analysis_of(steady, max_circuits=max(1, len(result.critical_circuits)))
    with bulk_allocation():
        splice = Splice(document, index)
        splice.set_model(steady.net)
        if document.dialect.initial_tokens_wait and _marking(steady.net) != _marking(document.nets[index]):
            splice = Splice(_with_new_marking(splice, index, steady.net), index)
        splice.set_results(result_records(steady, result))
    return splice.encoded()


def _marking(net: Net) -> list[int]:
    return [place.tokens for place in net.places]


def _with_new_marking(splice: Splice, index: int, net: Net) -> Document:
    """Return the file with the splice's changes, and with new records beside the labels that its marking changes."""
    from pnml_tools.formats.pnml.edit.editor_labels import with_renewed_notes

    saved = read_document(replace(splice.source, text="".join(splice.pieces())))
    return with_renewed_notes(saved, index, net)


def edited_bytes(
    document: Document, index: int, net: Net, *, strip_results: bool = False, prefer_editor: bool = False
) -> tuple[Iterable[bytes], list[Diagnostic]]:
    """The file changed to hold `net`. An edit of more than values is read back, and refused unless it is all there."""
    from pnml_tools.formats.pnml.edit.editor_labels import with_editor_labels, with_renewed_notes, without_copies
    from pnml_tools.netfile.read_back import node_ids, unsaved_edits, unsaved_names

    require_writable(net)
    old = document.nets[index]
    if contradictions := ValueFaults(net).contradictions:
        raise InputError(contradictions)
    is_restructured = arcs_differ(old, net) or node_ids(net) != node_ids(old)
    if is_restructured and document.dialect.node_size and any(node.position for node in nodes(net)):
        net = _with_new_nodes_placed(old, net)
    splice = Splice(document, index)
    splice.set_model(net)
    is_relabelled = splice.set_labels(net)
    if strip_results:
        splice.set_results(None)
    # Our records cannot take away a label of the editor's that cannot be read.
    may_be_left = any(map(unread_errors, nodes(old)))
    # An editor that has units of its own would read its times differently under another.
    is_redescribed = (net.id, net.name) != (old.id, old.name) or old.time_unit not in (None, net.time_unit)
    must_check = is_restructured or is_relabelled or may_be_left or is_redescribed
    if not (must_check or document.dialect.labelled):
        return splice.encoded(), []
    saved, diagnostics = read_document(decode_source(b"".join(splice.encoded()), net.file)), list[Diagnostic]()
    saved = with_renewed_notes(saved, index, net)
    if must_check:
        if missing := next(unsaved_edits(old, net, saved.nets[index]), None):
            message = f"this edit cannot be saved into the editor's own file: {missing}"
            raise input_error(Code.CANNOT_EDIT, message, file=net.file, hint=Fix("convert-first"))
        diagnostics = [*unsaved_names(net, saved.nets[index]), *splice.lost_tool_data(net)]
    saved, notes = with_editor_labels(old, saved, index, _as_edited(saved.nets[index], old, net))
    if prefer_editor:
        before, saved = saved.nets[index], without_copies(saved, index)
        notes += _taken_from_editor(before, saved.nets[index])
    return saved.source.encoded([saved.source.text]), [*diagnostics, *notes]


def _with_new_nodes_placed(old: Net, net: Net) -> Net:
    """An editor would pile them in its corner."""
    from pnml_tools.layout.positions import laid_out

    known, placed = {node.id for node in nodes(old)}, laid_out(net)
    if placed is net:
        return net
    net = copy_net(net)
    for node, at in zip(nodes(net), nodes(placed)):
        node.position = node.position if node.id in known else at.position
    return net


def _as_edited(saved: Net, old: Net, net: Net) -> Net:
    """`saved`, with the values that `net` has for its new transitions in place of the editor's defaults."""
    known = {transition.id for transition in old.transitions}
    new = {transition.id: transition for transition in net.transitions if transition.id not in known}
    return replace(saved, transitions=[new.get(transition.id, transition) for transition in saved.transitions])


def _taken_from_editor(before: Net, after: Net) -> list[Diagnostic]:
    changed = [name_and_id(now) for was, now in zip(nodes(before), nodes(after)) if changed_records(was, now)]
    message = f"took the editor's values, in place of those that pnml-tools had stored, for {abbreviate(changed, 4)}"
    return [diagnostic_at(after, "note", Code.OVERRIDDEN_TIME, message)] if changed else []

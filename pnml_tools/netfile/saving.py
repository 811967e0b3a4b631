"""Saves the chosen net of an opened file, with or without its results.

`save` and `annotate` take the same steps:

1. `_checked_target` refuses a target that must not be written.
2. `_content_with_net` makes the new content: the file's own text with the edit spliced in, or else a new file.
3. `annotate` alone splices the results into that content.
4. `OpenedFile.write` replaces the target atomically.

A file of GreatSPN or TINA has no room for our records. In its own format it only gains or loses our *note*, a text in
the drawing that shows the results or the faults.

To *splice* is to replace parts of a file's text and keep all its other bytes. Stored results come with a *digest*, a
hash of the structure, marking, times and unit of the net that was solved, which tells later whether they are stale.

*The options* are values that the user gives for one run, such as a default duration or a table of times,
by `NetFile.set_times` and `NetFile.override`. In the file itself they may fill in a missing value, but replace none.

Release 1.0 stored a copy of each of an editor's times in our own `<toolspecific>` blocks, and such a copy counts even
after the time is changed in the editor. `prefer_editor` removes those copies, so that the editor's times count again.
"""

from __future__ import annotations

import io
import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError, errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.formats.pnml.edit.splice import ComposedNetError, NetSplice
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.formats.registry import (
    FORMATS,
    Format,
    dialect_by_suffix,
    format_by_suffix,
    format_named,
    target_format,
    write_net,
)
from pnml_tools.formats.write_guard import guard_net_output
from pnml_tools.io.files import PathOrStream, decode_source, name_of_file, suffix_of
from pnml_tools.io.output_files import utf8
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.steady.analysis import MAX_CIRCUITS, analysis_of, analyze_net, solve
from pnml_tools.markedgraph.validation import try_marked_graph
from pnml_tools.model.net import Net, diagnostic_at, ignoring
from pnml_tools.netfile.kept_values import refuse_replacing_values
from pnml_tools.netfile.opened import OpenedFile
from pnml_tools.netfile.stored.splicing import annotated_bytes
from pnml_tools.netfile.stored.staleness import stale_results
from pnml_tools.structure.checks.values import require_writable

if TYPE_CHECKING:
    from pnml_tools.formats.notes import EditorNotes

#: The warnings that are errors in a strict conversion.
_LOSSES = (Code.LOST, Code.UNKNOWN_LABEL, Code.UNKNOWN_TIME, Code.SEVERAL_NETS)


class _Content(NamedTuple):
    """The bytes of a file, which may be made only while they are written, and what was rewritten or lost."""

    chunks: Iterable[bytes]
    diagnostics: list[Diagnostic]
    #: The edits that give those bytes, if they are a PNML file's own text with an edit in it.
    splice: NetSplice | None = None


def save(
    file: OpenedFile, target: PathOrStream | None, *, strip_results: bool, prefer_editor: bool, force: bool
) -> list[Diagnostic]:
    """Save the chosen net as `NetFile.save` describes, and return what was rewritten or lost."""
    from pnml_tools.netfile.noting import bytes_without_notes, without_false_note

    target = _checked_target(file, target, force=force)
    is_in_place = file.origin.is_at(target)
    if strip_results and not prefer_editor and (notes_of_nets := _notes_as_only_change(file, target)):
        return file.write(target, bytes_without_notes(file.origin.source, notes_of_nets))
    if is_in_place and not file.is_pnml:
        message = "only PNML is changed in place; writing this format anew would lose its comments and layout"
        raise input_error(Code.USAGE, message, file=file.origin.name, hint=Fix("write-elsewhere"))
    stays_pnml = file.is_pnml and (is_in_place or not format_by_suffix(target))
    net = file.chosen_net()
    output_format = format_named("pnml", "w") if stays_pnml else _format_for_saving(net, target)
    keeps_results = output_format.name == "pnml" and not strip_results
    try:
        chunks, diagnostics, splice = _content_with_net(
            file, output_format, target, strip_results=strip_results, prefer_editor=prefer_editor
        )
    except ComposedNetError:
        if is_in_place:
            raise
        chunks, diagnostics, _ = _flattened_content(net)
        keeps_results = False
    else:
        if splice and file.own_notes(file.index):
            chunks, remarks = without_false_note(splice.read_back(), file.index, strip=strip_results)
            diagnostics += remarks
    digest = file.stored_digest(file.index) if keeps_results else None
    if digest and prefer_editor:  # The results are to be judged by the editor's times, which only the new text has.
        chunks = list(chunks)
        net = _read_back(file, chunks).nets[file.index]
    diagnostics += file.write(target, chunks)
    if digest:
        diagnostics += stale_results(net, try_marked_graph(net), digest)
    return diagnostics


def _format_for_saving(net: Net, target: PathOrStream) -> Format:
    """Return the format of the target's extension. Of several that have it, as ".xml", the net's own comes first."""
    for file_format in FORMATS:
        if file_format.name == net.format and "w" in file_format.modes and suffix_of(target) in file_format.suffixes:
            return file_format
    return target_format(target, None)


def annotate(
    file: OpenedFile,
    target: PathOrStream | None,
    *,
    method: str = "howard",
    sensitivity: bool = False,
    max_circuits: int = MAX_CIRCUITS,
    force: bool = False,
) -> Analysis:
    """Analyse the chosen net, and save it with its results, as `NetFile.annotate` describes."""
    from pnml_tools.netfile.noting import bytes_with_result_note

    target = _checked_target(file, target, force=force)
    notes = _notes_of_own_format(file, target)
    if notes:
        _require_file_has_net(file, notes)
    else:
        _require_pnml_target(file, target, is_in_place=file.origin.is_at(target))
        require_values_kept(file, target)
    net = file.chosen_net()
    with errors_in_file(file.origin.name):
        steady = solve(net, method=method)
        analysis = analysis_of(steady, sensitivity=sensitivity, max_circuits=max_circuits)
    diagnostics: list[Diagnostic] = []
    if notes:
        chunks = bytes_with_result_note(notes, analysis)
    elif file.can_be_spliced and not file.is_edited():
        # The net has the file's own nodes and arcs, so one splice takes the options' times along with the results.
        chunks = annotated_bytes(file.document(), file.index, steady, analysis)
    else:
        # The results are stored for the net that the new text gives, whose ids and order may be others.
        chunks, diagnostics, splice = _content_with_net(file, format_named("pnml", "w"), target)
        document = splice.read_back() if splice else _read_back(file, chunks)
        # A file that was written anew has only the chosen net.
        index = file.index if file.can_be_spliced else 0
        # No `method` is passed: "karp" only confirms the same result, and has done so above.
        steady = solve(ignoring(document.nets[index], net.extras.ignored))
        # Sensitivities are not stored. As many circuits are stored as `analysis` lists, but a limit of 0 is refused.
        stored = analysis_of(steady, max_circuits=max(1, len(analysis.critical_circuits)))
        # What the reader and the options have assumed is not in the new text.
        stored = replace(stored, diagnostics=analysis.diagnostics)
        chunks = annotated_bytes(document, index, steady, stored)
    diagnostics += file.write(target, chunks)
    return replace(analysis, diagnostics=(*analysis.diagnostics, *diagnostics))


def annotate_in_memory(file: OpenedFile, *, in_place: bool) -> tuple[Analysis, bytes]:
    """Return the analysis and the annotated file, for a caller who writes that itself.

    With `in_place` it is to replace the file, and is refused wherever `annotate` would refuse that.
    """
    from pnml_tools.netfile.noting import bytes_with_result_note

    notes = file.notes(file.index) if in_place and not file.is_pnml else None
    if notes:
        _require_file_has_net(file, notes)
        with errors_in_file(file.origin.name):
            analysis = analyze_net(notes.net)
        return analysis, b"".join(bytes_with_result_note(notes, analysis))
    if in_place:
        require_values_kept(file, None)
    content = io.BytesIO()
    analysis = annotate(file, content)
    if in_place:  # These come last, since a fault of the net itself is the more useful thing to report.
        _require_colours_kept(file)
        _require_pnml_target(file, file.origin.name or "", is_in_place=True)
    return analysis, content.getvalue()


def annotate_faults(file: OpenedFile, target: PathOrStream | None, *, force: bool) -> None:
    """Write the file with notes of its nets' faults, as `NetFile.annotate_faults` describes."""
    from pnml_tools.netfile.noting import bytes_with_fault_notes, notes_by_index

    target = file.origin.destination(target)
    if not file.origin.is_at(target):
        guard_net_output(target, force=force)
    notes_of_nets = notes_by_index(file.origin.source, file.saved_nets())
    if not notes_of_nets:
        message = "faults can be shown only in the notes of PIPE, TAPAAL, GreatSPN's .PNPRO, and TINA's .net and .ndr"
        raise input_error(Code.USAGE, message, file=file.origin.name, hint=Fix("draw-faults"))
    if format_by_suffix(target) and not _has_own_format(file, target):
        message = "a file with a note of its faults keeps its format"
        raise input_error(Code.USAGE, message, file=name_of_file(target), hint="give it the extension of the input")
    _require_file_has_net(file, notes_of_nets[file.index])
    file.write(target, bytes_with_fault_notes(file.origin.source, notes_of_nets.values()))


def _has_own_format(file: OpenedFile, target: PathOrStream) -> bool:
    """Return whether the target is the file itself, or has an extension of the file's format."""
    names_by_suffix = [file_format.name for file_format in FORMATS if suffix_of(target) in file_format.suffixes]
    return file.origin.is_at(target) or file.format_name in names_by_suffix


def _notes_of_own_format(file: OpenedFile, target: PathOrStream) -> EditorNotes | None:
    """Return the chosen net's notes if the target gets only a note: its format is the file's own, and not PNML."""
    if file.is_pnml or not _has_own_format(file, target):
        return None
    return file.notes(file.index)


def _notes_as_only_change(file: OpenedFile, target: PathOrStream) -> list[EditorNotes]:
    """Return the notes of all nets, or of the named one, if stripping the results changes nothing but those."""
    if file.has_results(file.index) or not _has_own_format(file, target):
        return []
    notes = file.notes(file.index)
    if notes is None or notes.net != file.nets[file.index]:
        return []
    without_records = [index for index in file.candidate_indexes() if not file.has_results(index)]
    return list(filter(None, map(file.notes, without_records)))


def _require_file_has_net(file: OpenedFile, notes: EditorNotes) -> None:
    """Raise `InputError` if the chosen net is not the file's own, so that a note would be about another net."""
    if file.nets[file.index] != notes.net:
        message = "the file would get only a note, and that would be about values which the file does not have"
        raise input_error(Code.USAGE, message, file=file.origin.name, hint=Fix("store-values-first"))


def require_values_kept(file: OpenedFile, target: PathOrStream | None) -> None:
    """Raise `InputError` if the target is the file itself, or None, and options have replaced a value of the file."""
    is_in_place = target is None or file.origin.is_at(target)
    if is_in_place and file.net_before_options is not None:
        refuse_replacing_values(file.net_before_options, file.chosen_net())


def _checked_target(file: OpenedFile, target: PathOrStream | None, *, force: bool) -> PathOrStream:
    """Return the target, by default the file itself. Raise `InputError` if writing there would destroy something."""
    target = file.origin.destination(target)
    if not file.origin.is_at(target):
        guard_net_output(target, force=force, inputs=file.time_tables)
        dialect = dialect_by_suffix(target)
        if dialect and file.can_be_spliced and dialect != file.nets[file.index].dialect:
            message = f"the file would keep its dialect, though its extension promises that of {dialect}"
            raise input_error(Code.USAGE, message, file=name_of_file(target), hint="keep its extension, or convert it")
    elif file.is_pnml:
        _require_colours_kept(file)
    return target


def _require_colours_kept(file: OpenedFile) -> None:
    """Raise `InputError` if the file has a coloured net that was unfolded, and so must not be replaced."""
    # A PNML file can be spliced unless its net was unfolded, as then the text has other nodes than the net.
    is_unfolded = not file.can_be_spliced if file.is_pnml else file.nets[file.index].extras.is_unfolded
    if is_unfolded:
        message = "a coloured net is not changed in place: it was unfolded, and writing that would lose its colours"
        raise input_error(Code.CANNOT_EDIT, message, file=file.origin.name, hint=Fix("write-elsewhere"))


def _require_pnml_target(file: OpenedFile, target: PathOrStream, *, is_in_place: bool) -> None:
    """Raise `InputError` unless the target can hold results. Another file is judged by its extension, if it has one."""
    if is_in_place:
        is_pnml = file.is_pnml
    else:
        target_kind = format_by_suffix(target)
        is_pnml = target_kind is None or target_kind.name == "pnml"
    if not is_pnml:
        message = "results can be stored only in PNML, or as a note in a .PNPRO or TINA file of the same format"
        raise input_error(Code.USAGE, message, file=name_of_file(target), hint=Fix("write-pnml"))


def _content_with_net(
    file: OpenedFile,
    output_format: Format,
    target: PathOrStream,
    *,
    strip_results: bool = False,
    prefer_editor: bool = False,
) -> _Content:
    """Return a file with the chosen net: from PNML to PNML the old text with the edit in it, and else a new one."""
    if file.can_be_spliced and output_format.name == "pnml":
        from pnml_tools.netfile.editing import edited_file

        splice, diagnostics = edited_file(
            file.document(),
            file.index,
            file.chosen_net(),
            strip_results=strip_results,
            prefer_editor=prefer_editor,
            in_place=file.origin.is_at(target),
        )
        return _Content(splice.encoded(), diagnostics, splice)
    if prefer_editor:
        raise input_error(Code.USAGE, "only from PNML to PNML are there copies of an editor's times to remove")
    data, diagnostics = converted_bytes(file.chosen_net(), output_format, dialect=dialect_by_suffix(target))
    return _Content([data], diagnostics)


def _flattened_content(net: Net) -> _Content:
    """Return a new file that has a net of subprocesses or components as one plain net."""
    data, diagnostics = converted_bytes(net, format_named("pnml", "w"))
    message = "a net of subprocesses or components cannot take this edit, so it was written as one ISO net"
    if net.extras.shares_file:
        message += ", and without the file's other nets"
    return _Content([data], [diagnostic_at(net, "warning", Code.LOST, message), *diagnostics])


def _read_back(file: OpenedFile, chunks: Iterable[bytes]) -> Document:
    return read_document(decode_source(b"".join(chunks), file.origin.name))


def converted_bytes(net: Net, output_format: Format, **options: Any) -> tuple[bytes, list[Diagnostic]]:
    """Return what `converted_content` does, but with the file in one piece."""
    chunks, diagnostics = converted_content(net, output_format, **options)
    return b"".join(chunks), diagnostics


def converted_content(
    net: Net,
    output_format: Format,
    *,
    dialect: str | None = None,
    keep_pages: bool = False,
    strict: bool = False,
    layout: bool = True,
    round_to: int | None = None,
) -> tuple[Iterable[bytes], list[Diagnostic]]:
    """Return a new file with the net, and what was rewritten or lost.

    A loss of behaviour raises `InputError`, unless it is ignored. With `strict`, any other loss raises `NetError`.
    """
    logging.getLogger("pnml_tools").info("writing")
    require_writable(net)
    notes: list[Diagnostic] = []
    if round_to is not None:
        from pnml_tools.netfile.rounding import with_rounded_times

        net, notes = with_rounded_times(net, round_to)
    text, diagnostics = write_net(net, output_format, layout=layout, dialect=dialect, keep_pages=keep_pages)
    if strict:
        losses = [diagnostic for diagnostic in (*net.diagnostics, *diagnostics) if diagnostic.code in _LOSSES]
        if losses:
            raise NetError(replace(loss, severity="error") for loss in losses)
    return utf8(text), [*notes, *diagnostics]

"""Writes, renews and removes our note in the drawing of an editor's file. All other bytes stay.

The note shows a net's results or its faults. For the formats of GreatSPN and TINA it is all that is stored; PNML also
gets the records of `stored/`.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors_in_file
from pnml_tools.formats.notes import EditorNotes, editor_notes
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.io.files import Source
from pnml_tools.io.xml.text_splice import TextSplice
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.steady.analysis import analyze_net
from pnml_tools.model.net import Net, diagnostic_at, ignoring
from pnml_tools.netfile.stored.note_checks import stale_note
from pnml_tools.netfile.stored.note_text import fault_note, result_note


def notes_by_index(source: Source, nets: Sequence[Net]) -> dict[int, EditorNotes]:
    """Return the notes of each net of a file, or nothing if its editor has none."""
    found = {index: editor_notes(source, nets, index) for index in range(len(nets))}
    return {index: notes for index, notes in found.items() if notes}


def bytes_with_result_note(notes: EditorNotes, analysis: Analysis) -> Iterable[bytes]:
    """Return the file with a note of the analysis of one of its nets."""
    splice = TextSplice(notes.source)
    notes.write(splice, result_note(analysis, has_unseen_values=notes.has_unseen_values))
    return splice.encoded()


def bytes_with_new_result_notes(
    source: Source, nets: Sequence[Net], ignored: Mapping[int, Collection[str]]
) -> Iterable[bytes]:
    """Return the file with a note of results for some nets. `ignored` has, by their indexes, what each leaves out."""
    splice = TextSplice(source)
    notes_of_nets = notes_by_index(source, nets)
    for index, names in ignored.items():
        notes = notes_of_nets[index]
        with errors_in_file(source.file):
            analysis = analyze_net(ignoring(notes.net, names))
        notes.write(splice, result_note(analysis, has_unseen_values=notes.has_unseen_values))
    return splice.encoded()


def bytes_with_fault_notes(source: Source, notes_of_nets: Iterable[EditorNotes]) -> Iterable[bytes]:
    """Return the file with a note of each faulty net's faults. Any other net keeps its note only if that is true."""
    splice = TextSplice(source)
    with errors_in_file(source.file):
        for notes in notes_of_nets:
            if text := fault_note(notes.net):
                notes.write(splice, text)
            elif stale_note(notes):
                notes.remove(splice)
    return splice.encoded()


def bytes_without_notes(source: Source, notes_of_nets: Iterable[EditorNotes]) -> Iterable[bytes]:
    """Return the file without our notes in these nets."""
    splice = TextSplice(source)
    for notes in notes_of_nets:
        notes.remove(splice)
    return splice.encoded()


def without_false_note(edited: Document, index: int, *, strip: bool) -> tuple[Iterable[bytes], list[Diagnostic]]:
    """Return an edited file without a net's note if that is no longer true, and a remark if it was removed.

    With `strip`, a true note goes too.
    """
    source = edited.source
    notes = editor_notes(source, edited, index)
    if notes and strip:
        return bytes_without_notes(source, [notes]), []
    if notes and stale_note(notes):
        message = "removed the note of pnml-tools from the drawing, since it is not true of the edited net"
        return bytes_without_notes(source, [notes]), [diagnostic_at(notes.net, "note", Code.REWRITTEN, message)]
    return source.encoded([source.text]), []

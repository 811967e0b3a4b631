"""Checks and renews all that an opened file shows of results: our records in PNML, and our note in the drawing."""

from collections.abc import Sequence

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.formats.registry import format_named, read_nets
from pnml_tools.io.files import Source, decode_source
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.netfile.noting import bytes_with_fault_notes, bytes_with_new_result_notes, notes_by_index
from pnml_tools.netfile.opened import OpenedFile
from pnml_tools.netfile.stored.note_checks import assumptions_in_note, ignored_in_note, shows_results, stale_note
from pnml_tools.netfile.stored.reading import read_stored_assumptions
from pnml_tools.netfile.stored.renewal import renewed_bytes
from pnml_tools.netfile.stored.verification import verification_faults


def verify(file: OpenedFile) -> list[Diagnostic]:
    """Return what is wrong with the file's results and notes, as `NetFile.verify` describes."""
    diagnostics = []
    has_results = False
    for index in file.candidate_indexes():
        faults = []
        if file.has_results(index):
            has_results = True
            document = file.document()
            diagnostics += [note for note in document.nets[index].diagnostics if note.code == Code.OVERRIDDEN_TIME]
            faults = verification_faults(document, index)
        notes = file.own_notes(index)
        if notes and not errors(faults):  # Renewing the records renews the note, so one error says it all.
            has_results = has_results or shows_results(notes)
            faults += stale_note(notes)
        diagnostics += faults
    if has_results or diagnostics:
        return diagnostics
    message = "the file holds no results"
    return [diagnostic_at(file.nets[file.index], "error", Code.NO_RESULTS, message, hint=Fix("store-results"))]


def stored_assumptions(file: OpenedFile) -> tuple[str, ...]:
    """Return what the file's results assume. Of a note alone, that is what it has ignored."""
    assumptions = []
    for index in file.candidate_indexes():
        if file.has_results(index):
            assumptions += read_stored_assumptions(file.document(), index)
        elif notes := file.own_notes(index):
            assumptions += assumptions_in_note(notes)
    return tuple(dict.fromkeys(assumptions))


def renew(file: OpenedFile) -> bool:
    """Replace, in the file itself, the results and notes that do not hold. Return whether there were any."""
    stale_results: list[int] = []
    stale_faults: list[int] = []
    for index in file.candidate_indexes():
        notes = file.own_notes(index)
        has_records = file.has_results(index)
        if has_records and verification_faults(file.document(), index):
            stale_results.append(index)
        elif notes and stale_note(notes):
            stale = stale_results if has_records or shows_results(notes) else stale_faults
            stale.append(index)
    if not stale_results and not stale_faults:
        return False
    source = file.origin.source
    data = _with_new_results(file, stale_results) if stale_results else b""
    if stale_faults:
        if data:  # The new results have moved all that stands after them.
            source = decode_source(data, source.file)
        notes_of_nets = notes_by_index(source, _read_like(file, source))
        data = b"".join(bytes_with_fault_notes(source, [notes_of_nets[index] for index in stale_faults]))
    file.write(file.origin.destination(None), [data])
    return True


def _with_new_results(file: OpenedFile, indexes: list[int]) -> bytes:
    """Return the file with new results for these nets, which leave out what the old ones did."""
    if file.is_pnml:
        return renewed_bytes(file.document(), indexes)
    source = file.origin.source
    nets = file.saved_nets()
    notes_of_nets = notes_by_index(source, nets)
    ignored = {index: ignored_in_note(notes_of_nets[index]) for index in indexes}
    return b"".join(bytes_with_new_result_notes(source, nets, ignored))


def _read_like(file: OpenedFile, source: Source) -> Sequence[Net]:
    """Return the nets of a new text, which is in the file's format."""
    return read_nets(source, format_named(file.format_name, "r"))

"""Merges two versions of a file, as git's merge driver.

The stored results and our notes are taken out of all three versions, the texts are merged element by element, the
merged nets are checked for faults that neither side has, and the results are computed anew.
"""

import os
import subprocess
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, PnmlError, errors, input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.presentation import may_have_own_note
from pnml_tools.formats.pnml.edit.merged_ids import with_distinct_arc_ids
from pnml_tools.formats.pnml.edit.shared_text import AbridgedVersions
from pnml_tools.formats.pnml.edit.splice import NetSplice
from pnml_tools.formats.pnml.edit.text_merge import TextMerge
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.registry import detect_format, read_nets
from pnml_tools.io.atomic import Fingerprint, fingerprint_of
from pnml_tools.io.files import FilePath, PathOrStream, Source, decode_source, name_of_file, read_bytes, read_source
from pnml_tools.io.output_files import compressed, write_bytes
from pnml_tools.io.xml.markup import root_name
from pnml_tools.io.xml.text_splice import line_end
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.netfile.merged_meaning import unintended_values
from pnml_tools.netfile.noting import bytes_with_new_result_notes, bytes_without_notes, notes_by_index
from pnml_tools.netfile.stored.note_checks import ignored_in_note, shows_results
from pnml_tools.netfile.stored.renewal import ignored_in_results, renewed_bytes
from pnml_tools.netfile.stored.splicing import splice_results
from pnml_tools.structure.checks.values import ValueFaults
from pnml_tools.structure.checks.wiring import wiring_faults

_GZIP_MARK = b"\x1f\x8b"
#: `git merge-file` exits with the number of conflicts, up to this. Any other status is a failure.
_MOST_CONFLICTS = 127


class _Version(NamedTuple):
    """One version of the file: its text without the results, and its nets."""

    text: str
    nets: list[Net]
    #: By the id of each net that had results, the names of the things that those left out.
    ignored_by_net: dict[str, frozenset[str]]


class _OtherVersion(NamedTuple):
    """One version of a file that is not PNML: its bytes without our notes."""

    data: bytes
    had_notes: bool
    #: By the id of each net that had a note of results, the names of the things that those left out.
    ignored_by_net: dict[str, frozenset[str]]


def merge_files(base: PathOrStream, ours: FilePath, theirs: PathOrStream) -> list[Diagnostic]:
    """Merge their changes to the base into our file, and return an error for each conflict."""
    name = os.fspath(ours)
    data = read_bytes(name)
    source = decode_source(data, name)
    if root_name(source.text) != "pnml":
        return _merge_other_format(base, name, theirs, fingerprint_of(data))
    our_version = _version(source)
    their_version = _version(read_source(theirs))
    ancestor = _ancestor(base)
    abridged = AbridgedVersions(ancestor.text, our_version.text, their_version.text)
    our_text = abridged.ours
    their_text = abridged.theirs
    if ancestor.text:  # Without an ancestor, two arcs of one id are two versions of one arc.
        our_text, their_text = with_distinct_arc_ids(abridged)
    merge = TextMerge(abridged.base, our_text, their_text, line_end(source.text))
    merged = b"".join(source.encoded([abridged.restored(merge.text)]))
    conflicts = [_conflict(f"both sides changed {where}", name, "keep one side there") for where in merge.conflicts]
    if not conflicts:
        merged, conflicts = _checked_and_annotated(merged, name, ancestor, (our_version, their_version))
    # Writing compresses by the extension, and the files that git hands to a driver have none.
    must_compress = data.startswith(_GZIP_MARK) and not name.lower().endswith(".gz")
    write_bytes(name, compressed([merged]) if must_compress else [merged], fingerprint_of(data))
    return conflicts


def _conflict(message: str, file: str, hint: str, line: int | None = None) -> Diagnostic:
    hint = f"{hint}; then annotate the file again"
    return Diagnostic(code=Code.CONFLICT, message=message, file=file, line=line, hint=hint)


def _ancestor(file: PathOrStream) -> _Version:
    """Return the common ancestor. Git gives an empty one for a file that both sides added."""
    try:
        return _version(read_source(file))
    except InputError as error:
        if error.diagnostics[0].code != Code.EMPTY_FILE:
            raise
        return _Version("", [], {})


def _version(source: Source) -> _Version:
    """Read one version of the file, and take its results out."""
    document = read_document(source)
    if any(source_map.has_newer_results for source_map in document.source_maps):
        message = "the file holds results of a newer format version, which would be lost"
        raise input_error(Code.NEWER_VERSION, message, file=source.file, hint="upgrade pnml-tools")
    annotated = [index for index, source_map in enumerate(document.source_maps) if source_map.stored_digest]
    ignored = ignored_in_results(document)
    for index in annotated:
        if index != annotated[0]:  # Taking out the last net's results has moved all that stands after them.
            document = read_document(source)
        splice = NetSplice(document, index)
        splice_results(splice, None)
        source = splice.new_source()
    if may_have_own_note(source.text):
        notes_of_nets = notes_by_index(source, read_document(source))
        source = decode_source(b"".join(bytes_without_notes(source, notes_of_nets.values())), source.file)
    return _Version(source.text, document.nets, ignored)


def _checked_and_annotated(
    merged: bytes, name: str, ancestor: _Version, sides: Sequence[_Version]
) -> tuple[bytes, list[Diagnostic]]:
    """Return the merged file with new results, or if its nets are faulty without any, and with the conflicts.

    Edits that touch nothing in common can still clash, as an arc to a node that the other side removed.
    """
    try:
        document = read_document(decode_source(merged, name))
        clashes = _new_faults(document.nets, sides)
        if not clashes:
            for net in document.nets:
                clashes += _changed_meaning(net, [ancestor, *sides])
        if not clashes:
            ignored = _ignored_by_either(sides)
            annotated = [index for index, net in enumerate(document.nets) if net.id in ignored]
            if annotated:
                merged = renewed_bytes(document, annotated, ignored)
    except PnmlError as error:
        clashes = errors(error.diagnostics)
    hint = "the file has the changes of both, without results: mend it"
    return merged, [_conflict(f"in the merged net, {clash.message}", name, hint, clash.line) for clash in clashes]


def _new_faults(merged_nets: Sequence[Net], sides: Sequence[_Version]) -> list[Diagnostic]:
    """Return the faults of the merged nets that neither side has."""
    faults = [fault for net in merged_nets for fault in _faults(net)]
    if not faults:
        return []
    known: set[str] = set()
    for side in sides:
        for net in side.nets:
            known.update(fault.message for fault in _faults(net))
    return [fault for fault in faults if fault.message not in known]


def _ignored_by_either(sides: Sequence[_Version | _OtherVersion]) -> dict[str, set[str]]:
    """Return, by the id of each net that had results on either side, the names of the things that those left out."""
    ignored: dict[str, set[str]] = {}
    for side in sides:
        for net_id, names in side.ignored_by_net.items():
            ignored.setdefault(net_id, set()).update(names)
    return ignored


def _changed_meaning(merged: Net, versions: Sequence[_Version]) -> list[Diagnostic]:
    """Return an error for each value of a merged net that neither side meant, given the ancestor, ours and theirs."""
    counterparts = []
    for version in versions:
        same_id = [net for net in version.nets if net.id == merged.id]
        if not same_id:
            return []
        counterparts.append(same_id[0])
    if any(errors(net.diagnostics) for net in (*counterparts, merged)):
        return []
    base, ours, theirs = counterparts
    messages = unintended_values(base, ours, theirs, merged)
    return [diagnostic_at(merged, "error", Code.CONFLICT, message) for message in messages]


def _faults(net: Net) -> list[Diagnostic]:
    """Return the errors of a net's wiring, ids and values."""
    return [*wiring_faults(net), *_repeated_arc_ids(net), *errors(net.diagnostics), *ValueFaults(net).errors]


def _repeated_arc_ids(net: Net) -> list[Diagnostic]:
    """Return an error for each id of several arcs, as when the two sides gave one arc different ends."""
    counts = Counter(arc.id for arc in net.arcs if arc.id)
    if len(counts) == counts.total():
        return []
    repeated = {arc.id: arc for arc in net.arcs if arc.id and counts[arc.id] > 1}
    return [
        diagnostic_at(net, "error", Code.DUPLICATE_ID, f"several arcs have the id {quoted(arc_id)}", arc)
        for arc_id, arc in repeated.items()
    ]


def _merge_other_format(
    base: PathOrStream, ours: str, theirs: PathOrStream, our_fingerprint: Fingerprint
) -> list[Diagnostic]:
    """Merge files that are not PNML. Our notes are taken out first, and those of results are then written anew."""
    paths = [name_of_file(file) for file in (base, ours, theirs)]
    base_version, our_version, their_version = map(_without_own_notes, paths)
    if not (our_version.had_notes or their_version.had_notes):
        return _merge_lines(base, ours, theirs)
    with tempfile.TemporaryDirectory() as folder:
        base_copy, our_copy, their_copy = (Path(folder, name) for name in ("base", "ours", "theirs"))
        base_copy.write_bytes(base_version.data)
        our_copy.write_bytes(our_version.data)
        their_copy.write_bytes(their_version.data)
        conflicts = [replace(conflict, file=ours) for conflict in _merge_lines(base_copy, str(our_copy), their_copy)]
        merged = our_copy.read_bytes()
    ignored = _ignored_by_either([our_version, their_version])
    if ignored and not conflicts:
        try:
            source = decode_source(merged, ours)
            nets = read_nets(source, detect_format(source))
            ignored_by_index = {index: ignored[net.id] for index, net in enumerate(nets) if net.id in ignored}
            merged = b"".join(bytes_with_new_result_notes(source, nets, ignored_by_index))
        except PnmlError as error:
            hint = "the file has the changes of both, without results: mend it"
            conflicts = [
                _conflict(f"in the merged net, {fault.message}", ours, hint) for fault in errors(error.diagnostics)
            ]
    write_bytes(ours, [merged], our_fingerprint)
    return conflicts


def _without_own_notes(path: str) -> _OtherVersion:
    """Read one version of a file that is not PNML, and take our notes out. A file that is no net stays as it is."""
    data = read_bytes(path)
    try:
        source = decode_source(data, path)
        nets = read_nets(source, detect_format(source)) if may_have_own_note(source.text) else []
    except InputError:
        return _OtherVersion(data, had_notes=False, ignored_by_net={})
    noted = [notes for notes in notes_by_index(source, nets).values() if notes.own]
    if not noted:
        return _OtherVersion(data, had_notes=False, ignored_by_net={})
    ignored = {notes.net.id: ignored_in_note(notes) for notes in noted if shows_results(notes)}
    data = b"".join(bytes_without_notes(source, noted))
    return _OtherVersion(data, had_notes=True, ignored_by_net=ignored)


def _merge_lines(base: PathOrStream, ours: str, theirs: PathOrStream) -> list[Diagnostic]:
    """Merge by lines, as git would, any other file that the driver is set for, such as other XML."""
    paths = [os.path.abspath(name_of_file(file)) for file in (ours, base, theirs)]
    command = ["git", "merge-file", "-L", "ours", "-L", "base", "-L", "theirs", *paths]
    try:
        process = subprocess.run(command, capture_output=True)
    except OSError as error:
        raise _git_failure(ours, str(error)) from None
    if not 0 <= process.returncode <= _MOST_CONFLICTS:
        raise _git_failure(ours, process.stderr.decode(errors="replace").strip())
    if process.returncode == 0:
        return []
    message = "both sides changed the same lines"
    return [Diagnostic(code=Code.CONFLICT, message=message, file=ours, hint="keep one side there")]


def _git_failure(file: str, cause: str) -> InputError:
    return input_error(Code.UNSUPPORTED, f"the file is not PNML, and git cannot merge it: {cause}", file=file)

"""Merges two versions of a file, for git."""

import os
import subprocess
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, PnmlError, errors, input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.pnml.edit.merged_ids import with_distinct_arc_ids
from pnml_tools.formats.pnml.edit.splice import NetSplice
from pnml_tools.formats.pnml.edit.text_merge import TextMerge
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.io.atomic import fingerprint_of
from pnml_tools.io.files import FilePath, PathOrStream, Source, decode_source, name_of_file, read_bytes, read_source
from pnml_tools.io.output_files import compressed, write_bytes
from pnml_tools.io.xml.markup import root_name
from pnml_tools.io.xml.text_splice import line_end
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.netfile.merged_meaning import unintended_values
from pnml_tools.netfile.stored.renewal import ignored_in_results, renewed_bytes
from pnml_tools.netfile.stored.splicing import splice_results
from pnml_tools.structure.checks.decision_free import DecisionSurvey
from pnml_tools.structure.checks.values import ValueFaults
from pnml_tools.structure.checks.wiring import WIRING_CODES


class _Version(NamedTuple):
    """A file's text without its results."""

    text: str
    nets: list[Net]
    #: By the id of each net that had results, the names of the things that those left out.
    annotated: dict[str, frozenset[str]]


def merge_files(base: PathOrStream, ours: FilePath, theirs: PathOrStream) -> list[Diagnostic]:
    name = os.fspath(ours)
    data = read_bytes(name)
    own = decode_source(data, name)
    if root_name(own.text) != "pnml":
        return _merge_lines(base, name, theirs)
    mine, other = _version(own), _version(read_source(theirs))
    ancestor = _ancestor(base)
    texts = (mine.text, other.text)
    if ancestor.text:  # Without an ancestor, two arcs of one id are two versions of one arc.
        texts = with_distinct_arc_ids(ancestor.text, *texts)
    merge = TextMerge(ancestor.text, *texts, line_end(own.text))
    merged = b"".join(own.encoded([merge.text]))
    found = [_conflict(f"both sides changed {where}", name, "keep one side there") for where in merge.conflicts]
    if not found:
        merged, found = _annotated(merged, name, ancestor, mine, other)
    is_packed = data.startswith(b"\x1f\x8b") and not name.lower().endswith(".gz")  # git's files have no extension.
    write_bytes(name, compressed([merged]) if is_packed else [merged], fingerprint_of(data))
    return found


def _conflict(message: str, file: str, hint: str) -> Diagnostic:
    return Diagnostic(code=Code.CONFLICT, message=message, file=file, hint=f"{hint}; then annotate the file again")


def _ancestor(file: PathOrStream) -> _Version:
    """Git gives an empty one for a file that both sides added."""
    try:
        return _version(read_source(file))
    except InputError as error:
        if error.diagnostics[0].code != Code.EMPTY_FILE:
            raise
        return _Version("", [], {})


def _version(source: Source) -> _Version:
    document = read_document(source)
    if any(source_map.has_newer_results for source_map in document.source_maps):
        message = "the file holds results of a newer format version, which would be lost"
        raise input_error(Code.NEWER_VERSION, message, file=source.file, hint="upgrade pnml-tools")
    annotated = [index for index, source_map in enumerate(document.source_maps) if source_map.stored_digest]
    ignored = ignored_in_results(document)
    for index in annotated:
        splice = NetSplice(document, index)
        splice_results(splice, None)
        source = splice.new_source()
        document = document if index == annotated[-1] else read_document(source)
    return _Version(source.text, document.nets, ignored)


def _annotated(merged: bytes, name: str, ancestor: _Version, *sides: _Version) -> tuple[bytes, list[Diagnostic]]:
    """Edits that touch nothing in common can still clash, as an arc to a node that the other side removed."""
    try:
        document = read_document(decode_source(merged, name))
        known = {fault.message for side in sides for net in side.nets for fault in _faults(net)}
        clashes = [fault for net in document.nets for fault in _faults(net) if fault.message not in known]
        clashes = clashes or [fault for net in document.nets for fault in _changed_meaning(net, ancestor, *sides)]
        wanted = [index for index, net in enumerate(document.nets) if any(net.id in side.annotated for side in sides)]
        ignored = {net.id: _ignored_by_either(net, sides) for net in document.nets}
        if not clashes:
            return renewed_bytes(document, wanted, ignored) if wanted else merged, []
    except PnmlError as error:
        clashes = errors(error.diagnostics)
    hint = "the file has the changes of both, without results: mend it"
    return merged, [
        replace(_conflict(f"in the merged net, {each.message}", name, hint), line=each.line) for each in clashes
    ]


def _ignored_by_either(net: Net, sides: Iterable[_Version]) -> set[str]:
    """Return the names of the things that the results of either side left out of the net."""
    return {name for side in sides for name in side.annotated.get(net.id, ())}


def _changed_meaning(merged: Net, *versions: _Version) -> list[Diagnostic]:
    base, ours, theirs = (next((net for net in each.nets if net.id == merged.id), None) for each in versions)
    if not (base and ours and theirs) or any(errors(net.diagnostics) for net in (base, ours, theirs, merged)):
        return []
    return [
        diagnostic_at(merged, "error", Code.CONFLICT, each) for each in unintended_values(base, ours, theirs, merged)
    ]


def _faults(net: Net) -> list[Diagnostic]:
    faults = [fault for fault in DecisionSurvey(net).faults() if fault.code in WIRING_CODES]
    return [*faults, *_repeated_arc_ids(net), *errors(net.diagnostics), *ValueFaults(net).errors]


def _repeated_arc_ids(net: Net) -> list[Diagnostic]:
    """Return an error for each id of several arcs, as when the two sides gave one arc different ends."""
    counts = Counter(arc.id for arc in net.arcs if arc.id)
    repeated = {arc.id: arc for arc in net.arcs if arc.id and counts[arc.id] > 1}
    return [
        diagnostic_at(net, "error", Code.DUPLICATE_ID, f"several arcs have the id {quoted(key)}", arc)
        for key, arc in repeated.items()
    ]


def _merge_lines(base: PathOrStream, ours: str, theirs: PathOrStream) -> list[Diagnostic]:
    """Any other file that the driver is set for, such as other XML, is merged as git would."""
    names = [os.path.abspath(name_of_file(file)) for file in (ours, base, theirs)]
    try:
        run = subprocess.run(
            ["git", "merge-file", "-L", "ours", "-L", "base", "-L", "theirs", *names], capture_output=True
        )
    except OSError as error:
        raise input_error(
            Code.UNSUPPORTED, f"the file is not PNML, and git cannot merge it: {error}", file=ours
        ) from None
    if not 0 <= run.returncode < 128:
        cause = run.stderr.decode(errors="replace").strip()
        raise input_error(Code.UNSUPPORTED, f"the file is not PNML, and git cannot merge it: {cause}", file=ours)
    message = "both sides changed the same lines"
    return (
        [Diagnostic(code=Code.CONFLICT, message=message, file=ours, hint="keep one side there")]
        if run.returncode
        else []
    )

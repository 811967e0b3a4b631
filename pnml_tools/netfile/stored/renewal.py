"""Annotates a file's nets again, under the same assumptions as their old results."""

from collections.abc import Collection, Mapping

from pnml_tools.diagnostics.diagnostic import errors_in_file
from pnml_tools.formats.notes import editor_notes
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.io.files import decode_source
from pnml_tools.markedgraph.steady.analysis import analysis_of, solve
from pnml_tools.model.net import ignoring
from pnml_tools.netfile.stored.note_checks import ignored_in_note, shows_results
from pnml_tools.netfile.stored.splicing import annotated_bytes


def ignored_in_results(document: Document) -> dict[str, frozenset[str]]:
    """Return, by the id of each net that holds results, the names of the things that those results leave out."""
    ignored = {}
    for index, (net, source_map) in enumerate(zip(document.nets, document.source_maps)):
        notes = editor_notes(document.source, document, index)
        if source_map.stored_digest:
            ignored[net.id] = source_map.stored_digest.ignored
        elif notes and shows_results(notes):  # The editor has dropped our records, and kept the note.
            ignored[net.id] = ignored_in_note(notes)
    return ignored


def renewed_bytes(
    document: Document, indexes: Collection[int], ignored: Mapping[str, Collection[str]] | None = None
) -> bytes:
    """Return the file with new results for these nets, of which there must be one. Raises if one cannot be analysed.

    Each net is solved without the things that `ignored` names for its id: by default, those that its results name.
    What the user has named for the file's nets is left out too.
    """
    if ignored is None:
        ignored = ignored_in_results(document)
    original_nets = document.nets
    file_name = document.source.file
    data = b""
    for index in indexes:
        if data:  # The last net's results have moved all that stands after them.
            document = read_document(decode_source(data, file_name))
        original = original_nets[index]
        names = {*original.extras.ignored, *ignored.get(original.id, ())}
        with errors_in_file(file_name):
            steady = solve(ignoring(document.nets[index], names))
            data = b"".join(annotated_bytes(document, index, steady, analysis_of(steady)))
    return data

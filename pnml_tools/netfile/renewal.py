"""Annotates a file's nets again."""

from collections.abc import Collection, Mapping

from pnml_tools.diagnostics.diagnostic import errors_in_file
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.io.files import decode_source
from pnml_tools.markedgraph.steady.analysis import analysis_of, solve
from pnml_tools.model.net import ignoring
from pnml_tools.netfile.saving import annotated_bytes


def ignored_in_results(document: Document) -> dict[str, frozenset[str]]:
    """Return, by the id of each net that holds results, the names of the things that those results leave out."""
    digests = (source_map.stored_digest for source_map in document.source_maps)
    return {net.id: digest.ignored for net, digest in zip(document.nets, digests) if digest}


def renewed_bytes(
    document: Document, indexes: Collection[int], ignored: Mapping[str, Collection[str]] | None = None
) -> bytes:
    """Return the file with new results for these nets, of which there must be one. Raises if one cannot be analysed.

    Each net is solved without the things that `ignored` names for its id: by default, those that its results name.
    What the user has named for the file's nets is left out too.
    """
    ignored = ignored_in_results(document) if ignored is None else ignored
    names = {index: {*document[index].extras.ignored, *ignored.get(document[index].id, ())} for index in indexes}
    data, name = b"", document.source.file
    for index in indexes:
        document = read_document(decode_source(data, name)) if data else document
        with errors_in_file(name):
            steady = solve(ignoring(document.nets[index], names[index]))
            data = b"".join(annotated_bytes(document, index, steady, analysis_of(steady)))
    return data

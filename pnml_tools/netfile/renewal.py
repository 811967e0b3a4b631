"""Annotates a file's nets again."""

from collections.abc import Collection

from ..formats.pnml.reader import read_document
from ..formats.pnml.source_map import Document
from ..formats.shared.files import decode_source
from ..markedgraph.analysis import analysis_of, solve
from ..model.diagnostics import errors_in_file
from .saving import annotated_bytes


def renewed_bytes(document: Document, indexes: Collection[int]) -> bytes:
    """The file with new results for these nets, of which there must be one. Raises if one cannot be analysed."""
    data, name = b"", document.source.file
    for index in indexes:
        document = read_document(decode_source(data, name)) if data else document
        with errors_in_file(name):
            steady = solve(document.nets[index])
            data = b"".join(annotated_bytes(document, index, steady, analysis_of(steady)))
    return data

"""Splices the records of results into the text of a PNML file, or takes them out of it.

To *splice* is to replace parts of the text and keep all its other bytes. A *record* is one XML element of results, and
stands in a *block*, a `<toolspecific>` of ours in a node or in the net.
"""

import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.formats.pnml.edit.net_changes import splice_structure_and_values
from pnml_tools.formats.pnml.edit.overrides import with_superseded_overrides_renewed
from pnml_tools.formats.pnml.edit.splice import NetSplice
from pnml_tools.formats.pnml.input_records import RESULTS, block_xml, with_reference
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.io.xml.spans import Span, Spans, tag_name
from pnml_tools.io.xml.text_splice import Edit, appending_edit
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.steady.analysis import analysis_of
from pnml_tools.markedgraph.steady.steady_state import SteadyState, WindowedState
from pnml_tools.model.elements import Node
from pnml_tools.model.net import Net
from pnml_tools.netfile.stored.writing import ResultRecords, result_records


def annotated_bytes(document: Document, index: int, steady: SteadyState, analysis: Analysis) -> Iterable[bytes]:
    """Return the file with the solved net's values and results, and with a note of them if its editor has notes.

    That net must have the file's nodes, in their order.
    """
    from pnml_tools.formats.notes import editor_notes
    from pnml_tools.netfile.stored.note_text import result_note

    logging.getLogger("pnml_tools").info("writing")
    if isinstance(steady, WindowedState) and not analysis.has_windows:
        # Only the sensitivities left out the windows (the greatest stays of tokens), and sensitivities are not stored.
        # As many circuits are stored as `analysis` lists, but a limit of 0 is refused.
        analysis = analysis_of(steady, max_circuits=max(1, len(analysis.critical_circuits)))
    with bulk_allocation():
        splice = NetSplice(document, index)
        splice_structure_and_values(splice, steady.net)
        if document.dialect.initial_tokens_wait and _marking(steady.net) != _marking(splice.saved_net):
            # In such an editor the marking changes what the labels mean, and so which overrides are needed.
            document = with_superseded_overrides_renewed(splice.read_back(), index, steady.net)
            splice = NetSplice(document, index)
        splice_results(splice, result_records(steady, analysis))
        if notes := editor_notes(document.source, document, index):
            # Values that the options gave go only into our records.
            has_unseen_values = notes.has_unseen_values or steady.net != notes.net
            notes.write(splice, result_note(analysis, has_unseen_values=has_unseen_values))
    return splice.encoded()


def _marking(net: Net) -> list[int]:
    return [place.tokens for place in net.places]


def splice_results(splice: NetSplice, records: ResultRecords | None) -> None:
    """Add the edits that replace the net's stored results, or with None remove them. Only a note may follow."""
    source_map = splice.source_map
    net = splice.saved_net
    if records and source_map.has_newer_results:
        message = "the file holds results of a newer format version, which would be lost"
        raise input_error(Code.NEWER_VERSION, message, file=net.file, hint=Fix("strip-newer-results"))
    spans = source_map.transitions + source_map.places
    in_net = records.net if records else ""
    in_nodes: Sequence[str] = [""] * len(spans)
    has_node_blocks = False
    if records:
        of_nodes = [*records.transitions, *records.places]
        if splice.dialect.records_in_net:
            nodes: list[Node] = [*net.transitions, *net.places]
            in_net += "".join(with_reference(content, node.id) for content, node in zip(of_nodes, nodes))
        else:
            in_nodes = of_nodes
            has_node_blocks = True
    if RESULTS in splice.text or splice.appends_elements:
        for span, content in zip(spans, in_nodes):
            if span not in splice.removed_elements:
                splice.replace_blocks(span, source_map.blocks_in(span, RESULTS), block_xml(RESULTS, content))
    elif has_node_blocks:
        splice.stream(_edits_for_first_results(splice.text, spans, in_nodes))
    splice.replace_blocks(source_map.net, source_map.net_blocks[RESULTS], block_xml(RESULTS, in_net))


class _BlockTemplate(NamedTuple):
    """How a block is appended to a node, whatever records it has."""

    #: The distances of the edit's start and end from the node's end.
    start_from_end: int
    end_from_end: int
    #: The text before and after the records.
    opening: str
    closing: str
    #: What starts a line of the records, and what starts a tag: `<`, perhaps with a namespace prefix.
    margin: str
    tag_start: str


def _template_for(text: str, node: Span) -> _BlockTemplate:
    """Return the template for a node. It is found by appending a probe, whose line break and `<` stand between NULs."""
    start, end, probe = appending_edit(text, node, [block_xml(RESULTS, "\0\n\0<\0")])
    opening, margin, tag_start, closing = probe.split("\0")
    _, node_end = node
    return _BlockTemplate(node_end - start, node_end - end, opening, closing, margin, tag_start)


def _edits_for_first_results(text: str, spans: Spans, contents: Sequence[str]) -> Iterator[Edit]:
    """Yield in order the edits that append a block to each node, of which none has results or other new children.

    This is the quick way for a large file. The edits are made as they are written, and not held. Nodes that are
    indented and end alike get their block in the same way, so that is worked out once for all of them.
    """
    templates: dict[tuple[str, str, bool], _BlockTemplate] = {}
    order = np.argsort(spans.starts, kind="stable")
    for (start, end), content in zip(spans.take(order), map(contents.__getitem__, order.tolist())):
        indentation = text[text.rfind(">", 0, start) : start]
        last_tag = text.rindex("<", start, end)
        if last_tag == start:  # noqa: SIM108  (each of the two is a step of its own)
            ending = tag_name(text, start)
        else:
            ending = text[text.rindex(">", start, last_tag) : end]
        has_no_children = text.rfind("<", start + 1, last_tag) < 0
        layout = indentation, ending, has_no_children
        if layout not in templates:
            templates[layout] = _template_for(text, (start, end))
        start_from_end, end_from_end, opening, closing, margin, tag_start = templates[layout]
        if tag_start != "<":
            prefix = tag_start.removeprefix("<")
            content = content.replace("<", tag_start).replace(f"{tag_start}/", f"</{prefix}")
        yield end - start_from_end, end - end_from_end, opening + content.replace("\n", margin) + closing

"""Reads the results that a PNML file holds, in either form: in the nodes, or in the net's block."""

from __future__ import annotations

from pnml_tools.formats.pnml.input_records import RESULTS
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.io.xml.markup import Element, children, name_of, text_of
from pnml_tools.model.net import nodes
from pnml_tools.model.stored_records import StoredRecords


def read_stored_records(document: Document, index: int) -> StoredRecords:
    net, source_map, stored = document.nets[index], document.source_maps[index], StoredRecords()
    for record in (record for block in source_map.result_elements for record in block):
        figures = _figures(record)
        if name_of(record) == "summary":
            stored.summary = _attributes(record)
        elif name_of(record) == "windows":
            stored.windows = _attributes(record)
        elif name_of(record) in ("criticalCircuit", "limitingCircuit"):
            circuits = stored.circuits if name_of(record) == "criticalCircuit" else stored.limiting_circuits
            circuits.append([_attributes(each) for each in (record, *children(record, "step"))])
        elif name_of(record) == "term":
            stored.terms.setdefault(record.get("ref", ""), []).append(_attributes(record))
        elif figures and (key := record.get("ref")) is not None:
            stored.nodes.setdefault(key, {}).update(figures)
    starts = [*source_map.places.starts.tolist(), *source_map.transitions.starts.tolist()]
    ids = dict(zip(starts, (node.id for node in nodes(net))))
    for group, block in source_map.blocks_of_parts(RESULTS):
        figures = {name: text for record in block for name, text in _figures(record).items()}
        terms = [_attributes(term) for term in children(block, "term")]
        columns = group.columns([text for record in (figures, *terms) for text in record.values()])
        for start, *row in zip(group.spans.starts.tolist(), *columns):
            if start in ids and figures:
                texts = iter(row)
                stored.nodes.setdefault(ids[start], {}).update(zip(figures, texts))
                for term in terms:
                    stored.terms.setdefault(ids[start], []).append(dict(zip(term, texts)))
    return stored


def read_stored_assumptions(document: Document, index: int) -> list[str]:
    """Return how the net that was solved for the stored results departs from the file."""
    blocks = document.source_maps[index].result_elements
    return [text_of(record).strip() for block in blocks for record in children(block, "assumption")]


def _attributes(record: Element) -> dict[str, str]:
    return {str(key): str(value) for key, value in record.items() if key != "ref"}


def _figures(record: Element) -> dict[str, str]:
    """What a record says of its node."""
    name = name_of(record)
    return _attributes(record) if name == "steadyState" else {name: text_of(record)} if name == "recurrence" else {}

"""Reads the records of results that `writing.py` makes, as text. A node's stand in that node or in the net's block."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import islice, repeat
from typing import Any

from pnml_tools.formats.pnml.input_records import RESULTS
from pnml_tools.formats.pnml.read.source_map import Document, SourceMap
from pnml_tools.io.xml.markup import Element, children, name_of, text_of
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.stored_records import StoredRecords


def read_stored_records(document: Document, index: int) -> StoredRecords:
    """Return all the records of results that the file holds for a net. Nothing is checked."""
    source_map = document.source_maps[index]
    stored = StoredRecords()
    for block in source_map.result_blocks:
        for record in block:
            _read_record_of_net_block(record, stored)
    _read_blocks_of_nodes(document.nets[index], source_map, stored)
    return stored


def read_stored_assumptions(document: Document, index: int) -> list[str]:
    """Return how the net that was solved for the stored results departs from the file."""
    assumptions = []
    for block in document.source_maps[index].result_blocks:
        assumptions += [text_of(record).strip() for record in children(block, "assumption")]
    return assumptions


def _read_record_of_net_block(record: Element, stored: StoredRecords) -> None:
    """Add to `stored` a record of the net, or one that names its node by `ref`."""
    name = name_of(record)
    node_id = record.get("ref")
    if name == "summary":
        stored.summary = _attributes(record)
    elif name == "windows":
        stored.windows = _attributes(record)
    elif name == "criticalCircuit":
        stored.circuits.append(_circuit(record))
    elif name == "limitingCircuit":
        stored.limiting_circuits.append(_circuit(record))
    elif name == "term":
        stored.terms.setdefault(node_id or "", []).append(_attributes(record))
    elif node_id is not None and (figures := _figures(record)):
        stored.nodes.setdefault(node_id, {}).update(figures)


def _read_blocks_of_nodes(net: Net, source_map: SourceMap, stored: StoredRecords) -> None:
    """Add to `stored` the records that stand in the nodes. Those of one shape are read together, column by column."""
    starts = [*source_map.places.starts.tolist(), *source_map.transitions.starts.tolist()]
    id_at = {start: node.id for start, node in zip(starts, nodes(net))}
    for group, block in source_map.blocks_of_groups(RESULTS):
        figures: dict[str, str] = {}
        for record in block:
            figures |= _figures(record)
        if not figures:
            continue
        terms = [_attributes(term) for term in children(block, "term")]
        texts = list(figures.values())
        for term in terms:
            texts += term.values()
        columns = iter(group.columns(texts))  # Each record takes just as many as it has attributes.
        node_ids = list(map(id_at.get, group.spans.starts.tolist()))
        for node_id, own_figures in zip(node_ids, _records(figures, columns)):
            if node_id in stored.nodes:
                stored.nodes[node_id].update(own_figures)
            elif node_id is not None:
                stored.nodes[node_id] = own_figures
        records_by_term = [_records(term, columns) for term in terms]
        for node_id, records in zip(node_ids, zip(*records_by_term)):
            if node_id is not None:
                stored.terms.setdefault(node_id, []).extend(records)


def _records(names: Collection[str], columns: Iterator[Sequence[Any]]) -> Iterator[dict[str, str]]:
    """Take a column for each name, and return the records that their rows are. The loop over the rows runs in C."""
    rows = zip(*islice(columns, len(names))) if names else repeat(())
    return map(dict, map(zip, repeat(tuple(names)), rows))


def _attributes(record: Element) -> dict[str, str]:
    return {str(name): str(value) for name, value in record.items() if name != "ref"}


def _circuit(record: Element) -> list[dict[str, str]]:
    """Return the attributes of a circuit's record, and after them those of each of its steps."""
    return [_attributes(record), *map(_attributes, children(record, "step"))]


def _figures(record: Element) -> dict[str, str]:
    """Return what a record says of its node, if it is its steady state or its recurrence."""
    name = name_of(record)
    if name == "steadyState":
        return _attributes(record)
    if name == "recurrence":
        return {"recurrence": text_of(record)}
    return {}

"""Reads the results that a PNML file holds, in either form: in the nodes, or in the net's block."""

from __future__ import annotations

from ...model.net import nodes
from ...model.stored_records import StoredRecords
from ..shared.markup import children, name_of, parse, text_of
from .input_records import RESULTS
from .reader import Document
from .text_splice import unprefixed


def read_stored_records(document: Document, index: int) -> StoredRecords:
    text, net, source_map = document.source.text, document.nets[index], document.source_maps[index]
    spans = [
        source_map.blocks[RESULTS],
        *(source_map.blocks_in(text, span, RESULTS) for span in (*source_map.places, *source_map.transitions)),
    ]
    groups = "".join(f"<group>{''.join(text[start:end] for start, end in found)}</group>" for found in spans)
    stored = StoredRecords()
    owners = [None, *(node.id for node in nodes(net))]
    for owner, group in zip(owners, parse(unprefixed(f"<groups>{groups}</groups>"))):
        for record in (record for block in group for record in block):
            name, attributes = name_of(record), {str(key): str(value) for key, value in record.items()}
            key = attributes.pop("ref", owner)
            if name == "summary":
                stored.summary = attributes
            elif name == "criticalCircuit":
                steps = [{str(k): str(v) for k, v in step.items()} for step in children(record, "step")]
                stored.circuits.append([attributes, *steps])
            elif key is not None and name in ("steadyState", "recurrence"):
                figures = attributes if name == "steadyState" else {name: text_of(record)}
                stored.nodes.setdefault(key, {}).update(figures)
    return stored

"""A PNML file as it was read: its nets, and where each part of them stands in the text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.input_records import INPUTS, RESULTS
from pnml_tools.io.files import Source
from pnml_tools.io.xml.groups import Group
from pnml_tools.io.xml.markup import Element, children
from pnml_tools.io.xml.spans import Span, Spans
from pnml_tools.model.elements import Arc, Node
from pnml_tools.model.net import Net
from pnml_tools.model.stored_records import StoredDigest

_NONE = Spans(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))


@dataclass
class SourceMap:
    """Where one net stands in the text. The spans of its parts are parallel to the net's lists."""

    net: Span
    container: Span
    #: Our blocks in the net and its pages, by their tool.
    blocks: dict[str, list[Span]] = field(default_factory=lambda: {INPUTS: [], RESULTS: []})
    result_elements: list[Element] = field(default_factory=list)
    places: Spans = _NONE
    transitions: Spans = _NONE
    arcs: Spans = _NONE
    references: list[tuple[str, Span]] = field(default_factory=list)
    #: Whether the net was put together from subprocesses or components, so that its ids are not the file's.
    composed: bool = False
    newer_results: bool = False
    #: The digest of the net for which the file holds results.
    stored_digest: StoredDigest | None = None
    #: The name of a PIPE file's one token class, which parts that are added to that file must use.
    token_class: str | None = None
    #: The form of its dialect in which edits go into the editor's labels, if they can.
    editable_as: Dialect | None = None
    #: What the editor's times were divided by.
    time_scale: int | None = None
    #: By the `id` of each part that has records of ours, that part as the editor's labels give it.
    labelled: dict[int, Node | Arc] = field(default_factory=dict)
    #: The `id` of each part of which a record no longer counts, because a label has changed.
    superseded: set[int] = field(default_factory=set)
    #: The groups of parts that have blocks of ours.
    annotated: list[Group] = field(default_factory=list)
    _part_blocks: dict[str, dict[int, list[Span]]] = field(default_factory=dict)

    def blocks_of_parts(self, tool: str) -> Iterator[tuple[Group, Element]]:
        for group in self.annotated:
            yield from (
                (group, block) for block in children(group.element, "toolspecific") if block.get("tool") == tool
            )

    def blocks_in(self, part: Span, tool: str) -> list[Span]:
        """Our blocks of one kind among the children of a part."""
        if tool not in self._part_blocks:
            found = self._part_blocks[tool] = defaultdict(list)
            for group, block in self.blocks_of_parts(tool):
                for start, span in zip(group.spans.starts.tolist(), group.spans_of(block)):
                    found[start].append(span)
        return self._part_blocks[tool].get(part[0], [])


@dataclass
class Document(Sequence[Net]):
    """A PNML file's nets, with where each stands in the text."""

    source: Source
    dialect: Dialect
    nets: list[Net]
    source_maps: list[SourceMap]

    def __getitem__(self, index: Any) -> Any:
        return self.nets[index]

    def __len__(self) -> int:
        return len(self.nets)

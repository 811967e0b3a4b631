"""A PNML file as it was read: its nets, and where each of their nodes and arcs stands in the text.

A *span* is the offsets of an element's start and end. A *block* is a `<toolspecific>` of ours, and a *record* is one
value in it. A *label* is the editor's own XML for a value, and the *digest* is a hash of the net that was solved.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.input_records import INPUTS, RESULTS, unwrapped
from pnml_tools.io.files import Source
from pnml_tools.io.xml.groups import Group
from pnml_tools.io.xml.markup import Element, children
from pnml_tools.io.xml.spans import Span, Spans
from pnml_tools.model.elements import Arc, Node
from pnml_tools.model.net import Net
from pnml_tools.model.stored_records import StoredDigest

_NO_SPANS = Spans(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))


def nodes_and_arcs(net: Net) -> list[Node | Arc]:
    """Return the net's places, transitions and arcs, in the order of `SourceMap.element_spans`."""
    return [*net.places, *net.transitions, *net.arcs]


@dataclass
class SourceMap:
    """Where one net stands in the text of its file, and what else the reader learned that saving needs."""

    #: The `<net>` element.
    net: Span
    #: The page or the net to which new nodes and arcs are appended.
    container: Span
    #: The spans of the nodes and arcs, parallel to the net's lists. An arc that the file only implies has `NO_SPAN`.
    places: Spans = _NO_SPANS
    transitions: Spans = _NO_SPANS
    arcs: Spans = _NO_SPANS
    #: For each reference node, the id of the real node for which it stands, and its own span.
    references: list[tuple[str, Span]] = field(default_factory=list)
    #: Whether the net was put together from subprocesses or components, so that its ids are not the file's.
    is_composed: bool = False
    #: The ids of the nodes that TAPAAL declares apart from the components, which share them by their names.
    shared_ids: frozenset[str] = frozenset()

    #: Our blocks in the net and its pages, by their tool.
    net_blocks: dict[str, list[Span]] = field(default_factory=lambda: {INPUTS: [], RESULTS: []})
    #: The groups of nodes and arcs that have blocks of ours.
    groups_with_blocks: list[Group] = field(default_factory=list)
    #: The blocks of results in the net and its pages, as parsed.
    result_blocks: list[Element] = field(default_factory=list)
    #: The digest of the net for which the file holds results, if it holds any that this release can read.
    stored_digest: StoredDigest | None = None
    #: Whether it holds results of a later format version.
    has_newer_results: bool = False

    #: The name of a PIPE file's one token class, which elements that are added to that file must use.
    token_class: str | None = None
    #: The form of the dialect in which edits go into the editor's labels, or None if they cannot.
    editable_as: Dialect | None = None
    #: By its id, the label of each node whose own name is in our records.
    written_names: dict[str, str] = field(default_factory=dict)
    #: What the editor's times were divided by.
    time_scale: int | None = None
    #: By Python's `id` of each element that has records of ours, that element as the editor's labels alone give it.
    labelled: dict[int, Node | Arc] = field(default_factory=dict)
    #: Python's `id` of each element of which a record is superseded, because a label has changed.
    superseded: set[int] = field(default_factory=set)

    #: By a tool and the start of an element, its blocks. They are looked for only once a file is to be changed.
    _blocks_by_start: dict[str, dict[int, list[Span]]] = field(default_factory=dict)

    def node_spans(self) -> list[Span]:
        """Return the spans of the places and then of the transitions."""
        return [*self.places, *self.transitions]

    def element_spans(self) -> list[Span]:
        """Return the spans of the places, the transitions and the arcs, in that order."""
        return [*self.places, *self.transitions, *self.arcs]

    def as_labelled(self, element: Node | Arc) -> Node | Arc:
        """Return an element of the file's net as the editor's labels alone give it."""
        return self.labelled.get(id(element), element)

    def blocks_of_groups(self, tool: str) -> Iterator[tuple[Group, Element]]:
        """Yield each of our blocks of one kind in the nodes and arcs, after the group whose members have it."""
        for group, block in self._outer_blocks(tool):
            yield group, unwrapped(block)

    def _outer_blocks(self, tool: str) -> Iterator[tuple[Group, Element]]:
        """Yield the blocks as `blocks_of_groups` does, but with the wrapping that PNML Framework gives them."""
        for group in self.groups_with_blocks:
            for block in children(group.element, "toolspecific"):
                if block.get("tool") == tool:
                    yield group, block

    def blocks_in(self, element: Span, tool: str) -> list[Span]:
        """Return the spans of our blocks of one kind among the children of a node or an arc."""
        if tool not in self._blocks_by_start:
            blocks = defaultdict(list)
            for group, block in self._outer_blocks(tool):
                for member_start, span in zip(group.spans.starts.tolist(), group.spans_of(block)):
                    blocks[member_start].append(span)
            self._blocks_by_start[tool] = blocks
        start, _ = element
        return self._blocks_by_start[tool].get(start, [])


@dataclass
class Document(Sequence[Net]):
    """A PNML file as the sequence of its nets, with a source map for each."""

    source: Source
    dialect: Dialect
    nets: list[Net]
    source_maps: list[SourceMap]

    def __getitem__(self, index: Any) -> Any:
        return self.nets[index]

    def __len__(self) -> int:
        return len(self.nets)

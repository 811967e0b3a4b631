"""Reads PNML of any dialect into nets, and remembers where each node and arc stands in the text.

The text is parsed into an outline (`io/xml/outline.py`), from which the dialect is told. For each net, the reader then
walks its pages, makes the nodes and arcs (`elements.py`), flattens references and subprocesses, lets the dialect
finish, and last applies our own records (`blocks.py`).
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import errors_in_file, input_error
from pnml_tools.diagnostics.wording import pluralize, quoted
from pnml_tools.formats.core.builder import SUBPROCESS
from pnml_tools.formats.core.references import ReferenceNode, resolve_references
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml import dialects
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.dialects.standard_reading import (
    VOCABULARY,
    PnmlBuilder,
    label_text,
    net_elements,
    read_position,
)
from pnml_tools.formats.pnml.read.blocks import BlockReader
from pnml_tools.formats.pnml.read.elements import NODE_AND_ARC_TAGS, ElementReader
from pnml_tools.formats.pnml.read.final_markings import read_final_markings
from pnml_tools.formats.pnml.read.labels import report_attribute_defaults, report_extras
from pnml_tools.formats.pnml.read.source_map import Document, SourceMap
from pnml_tools.formats.pnml.unread_records import restore_unknown_times
from pnml_tools.io.files import Source
from pnml_tools.io.xml.groups import Group, Repeats, Single
from pnml_tools.io.xml.markup import Element, child, children, coordinates, name_of
from pnml_tools.io.xml.outline import Outline
from pnml_tools.io.xml.spans import Spans
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.model.elements import Node, Page, Place, Transition
from pnml_tools.model.net import Net, is_coloured

_COLOURED_TYPE = re.compile("symmetricnet|highlevel|hlpn|hlcore|colou?r", re.IGNORECASE)
#: The standard's own types of coloured nets, which are unfolded.
_SYMMETRIC_TYPE = re.compile("(symmetricnet|highlevelnet|pt-hlpng|hlcoremodel)(.pntd)?/?$", re.IGNORECASE)
#: The labels that the unfolding reads, and that this reader therefore passes over.
_COLOUR_LABELS = Vocabulary(
    {},
    {"": "net/declaration page/declaration place/type place/hlinitialMarking transition/condition arc/hlinscription"},
)
_KIND_OF_REFERENCE: dict[str, type[Node]] = {"referencePlace": Place, "referenceTransition": Transition}

_Node = TypeVar("_Node", Place, Transition)


def read_document(source: Source, *, prefer_editor: bool = False) -> Document:
    """Read all the nets of a PNML file. Raise `InputError` if it is none.

    With `prefer_editor`, the editor's labels count wherever they differ from our copies of them.
    """
    with errors_in_file(source.file), bulk_allocation():
        outline = Outline(source.text, NODE_AND_ARC_TAGS)
        _require_pnml(outline)
        dialect = dialects.detect(outline.root)
        readers = [_NetReader(source, outline, dialect, components) for components in dialect.compose(outline.root)]
        nets = [reader.read(prefer_editor=prefer_editor) for reader in readers]
        return Document(source, dialect, nets, [reader.source_map for reader in readers])


def _require_pnml(outline: Outline) -> None:
    """Raise `InputError` unless the file is a `<pnml>` with a net in it."""
    root = outline.root
    if name_of(root) != "pnml":
        cause = f"its root element is <{name_of(root)}>"
    elif not net_elements(root):
        cause = "it holds no <net>"
    else:
        return
    raise input_error(Code.UNKNOWN_FORMAT, f"the file is not a PNML net: {cause}", line=outline.line_of(root))


def _has_standard_colours(net: Element) -> bool:
    """Return whether a net is a symmetric one. Some tools declare colours in a net of the place/transition type."""
    if _SYMMETRIC_TYPE.search(net.get("type", "").strip()):
        return True
    containers = [net, *children(net, "page")]
    return any(child(container, "declaration", "structure") is not None for container in containers)


class _PageRange(NamedTuple):
    """A range of the text in which all nodes stand on one page. It ends where the next range starts."""

    start: int
    page: str | None
    #: Whether a node whose id is known is that same node again, as in a component or a subprocess.
    merges_nodes: bool


class _OpenContainer(NamedTuple):
    """A net or a page whose children are being read."""

    xml: Element
    unread_children: Iterator[Element]
    page_range: _PageRange


class _NetReader:
    """Reads one net. Its `components` are one `<net>` element, or several that share nodes, as TAPAAL has them."""

    def __init__(self, source: Source, outline: Outline, dialect: Dialect, components: list[Element]) -> None:
        self._outline = outline
        self._dialect = dialect
        self._components = components
        first = components[0]
        self._is_symmetric = dialect.vocabulary is VOCABULARY and _has_standard_colours(first)
        vocabulary = dialect.vocabulary
        if self._is_symmetric:
            vocabulary = vocabulary | _COLOUR_LABELS
        self._builder = PnmlBuilder(source, outline, first, vocabulary)
        self._net = self._builder.net
        self.source_map = SourceMap(
            net=outline.spans[first],
            container=outline.spans[_container_for_new_elements(first)],
            is_composed=len(components) > 1,
        )
        self._blocks = BlockReader(self._builder, dialect, self.source_map)
        self._elements = ElementReader(self._builder, dialect, self._blocks)
        self._page_ranges: list[_PageRange] = []
        self._pages: list[Page] = []
        self._references: list[ReferenceNode] = []
        #: The ids of the pages that hold a subprocess, which are also those of the transitions that they refine.
        self._subprocess_ids: set[str] = set()
        #: Other tools' blocks in the net and its pages.
        self._foreign_xml = ""

    def read(self, *, prefer_editor: bool) -> Net:
        """Return the net, and fill in `source_map`."""
        self._start_net()
        for component in self._components:
            self._read_component(component)
        self._put_elements_in_order()
        self._resolve_references()
        self._flatten_subprocesses()
        self._net.extras = self._net.extras._replace(pages=tuple(self._pages))
        read_final_markings(self._builder)
        self._finish_dialect()
        self._blocks.apply_records(prefer_editor=prefer_editor)
        restore_unknown_times(self._builder)
        self._net.extras = self._net.extras._replace(tool_data=self._foreign_xml)
        self.source_map.token_class = self._builder.token_class
        self.source_map.shared_ids = frozenset(self._builder.shared)
        return self._finished_net()

    def _start_net(self) -> None:
        """Read what the file says of the net as a whole, before any of its nodes."""
        builder = self._builder
        first = self._components[0]
        self._net.name = label_text(first, "name") or None
        self._net.dialect = self._dialect.name
        net_type = first.get("type", "")
        if _COLOURED_TYPE.search(net_type) and not self._is_symmetric:
            if _has_standard_colours(first):
                evidence = f"colours beside the labels of {self._dialect.editor}"
            else:
                evidence = f"the type {quoted(net_type.rpartition('/')[2])}"
            builder.coloured(evidence, self._outline.line_of(first))
        self._dialect.start(builder)
        for ancestor in first.iterancestors():
            self._report_unread_labels(ancestor, "net", "module")
        report_attribute_defaults(builder, self._outline.text, NODE_AND_ARC_TAGS)
        if self.source_map.is_composed:
            builder.note(f"joined {len(self._components)} components at their shared nodes", Code.COMPOSED)

    def _report_unread_labels(self, xml: Element, *read_elsewhere: str, node: Node | None = None) -> None:
        """Report what the dialect does not know in an XML element, but for the children named `read_elsewhere`."""
        extras = self._builder.vocabulary.extras(xml, apart=read_elsewhere, tools=self._dialect.tools)
        report_extras(self._builder, extras, [node] if node else [])

    def _read_component(self, component: Element) -> None:
        """Read the nodes, arcs, references and pages of a `<net>`: first those in the outline, and then the repeats."""
        qualify = None
        page_id = None
        has_components = len(self._components) > 1
        if has_components:
            qualify = partial(self._dialect.qualify, self._builder, component)
            page_id = component.get("id")
        repeats: list[Group] = []
        # The stack is our own, since pages may nest deeper than Python's.
        stack = [self._enter(component, page_id, repeats, merges_nodes=has_components)]
        while stack:
            page_range = stack[-1].page_range
            xml = next(stack[-1].unread_children, None)
            if xml is None:
                self._leave(stack)
                continue
            tag = name_of(xml)
            if tag in NODE_AND_ARC_TAGS:
                self._elements.read(Single(xml, self._outline.spans), qualify)
            elif tag in _KIND_OF_REFERENCE:
                self._read_reference(xml, page_range.page)
            elif tag == "page":
                page = Page(xml.get("id") or f"page{len(self._pages)}", label_text(xml, "name"), page_range.page)
                self._pages.append(page)
                stack.append(self._enter(xml, page.id, repeats, merges_nodes=page_range.merges_nodes))
            elif tag == "net":
                self._subprocess_ids.add(page_range.page or "")
                stack.append(self._enter(xml, page_range.page, repeats, merges_nodes=True))
        for group in repeats:
            self._elements.read(group, qualify)

    def _enter(self, xml: Element, page_id: str | None, repeats: list[Group], *, merges_nodes: bool) -> _OpenContainer:
        """Start on a net or a page: read its labels and blocks, and add the groups that it repeats to `repeats`."""
        start, _ = self._outline.spans[xml]
        page_range = _PageRange(start, page_id, merges_nodes)
        self._page_ranges.append(page_range)
        for shape in self._outline.shapes.get(start, ()):
            repeats.append(Repeats(shape, self._outline.text))
        self._report_unread_labels(xml, "page", "net", *NODE_AND_ARC_TAGS, *_KIND_OF_REFERENCE)
        self._foreign_xml += self._blocks.read_in_container(xml)
        return _OpenContainer(xml, iter(xml), page_range)

    def _leave(self, stack: list[_OpenContainer]) -> None:
        """Close the innermost container. The text after it belongs to the page of the one around it again."""
        _, end = self._outline.spans[stack.pop().xml]
        if stack:
            self._page_ranges.append(stack[-1].page_range._replace(start=end))

    def _read_reference(self, xml: Element, page_id: str | None) -> None:
        """Take note of a reference node. It is resolved once all real nodes are known."""
        kind = _KIND_OF_REFERENCE[name_of(xml)]
        node = kind(
            xml.get("id", ""),
            name=label_text(xml, "name") or None,
            position=coordinates(*read_position(xml)),
            page=page_id,
            line=self._outline.line_of(xml),
        )
        self._references.append(ReferenceNode(node, xml.get("ref", "")))
        self.source_map.references.append((node.id, self._outline.spans[xml]))
        self._report_unread_labels(xml, node=node)

    def _put_elements_in_order(self) -> None:
        """Give the net its nodes, arcs and diagnostics in the order of the file, since groups are read out of it."""
        net = self._net
        source_map = self.source_map
        net.places, source_map.places = self._assign_pages(*self._elements.places.in_file_order())
        net.transitions, source_map.transitions = self._assign_pages(*self._elements.transitions.in_file_order())
        net.arcs, source_map.arcs = self._elements.arcs.in_file_order()
        net.diagnostics.sort(key=lambda diagnostic: diagnostic.line or 0)

    def _assign_pages(self, nodes: list[_Node], spans: Spans) -> tuple[list[_Node], Spans]:
        """Give each node its page. Return the nodes and their spans, without those that are an earlier one again."""
        range_starts = [page_range.start for page_range in self._page_ranges]
        range_indexes = np.searchsorted(range_starts, spans.starts, side="right") - 1
        range_of_node = list(map(self._page_ranges.__getitem__, range_indexes.tolist()))
        for node, page_range in zip(nodes, range_of_node):
            node.page = page_range.page
        if not any(page_range.merges_nodes for page_range in self._page_ranges):
            return nodes, spans
        first_by_id: dict[str, _Node] = {}
        kept = []
        for index, (node, page_range) in enumerate(zip(nodes, range_of_node)):
            first = first_by_id.setdefault(node.id, node)
            if first is node or not page_range.merges_nodes:
                kept.append(index)
            elif node.id not in self._builder.shared and _has_other_values(node, first):
                self._builder.ignore("other values for a node where a subprocess repeats it", node)
        return [nodes[index] for index in kept], spans.take(kept)

    def _resolve_references(self) -> None:
        """Make the arcs join real nodes, and note in the source map for which real node each reference stands."""
        if not self._references:
            return
        real_id = resolve_references(self._builder, self._references)
        declared = self.source_map.references
        self.source_map.references = [(real_id.get(node_id, node_id), span) for node_id, span in declared]

    def _flatten_subprocesses(self) -> None:
        """Remove each transition that a subprocess refines, with its arcs. The nodes of that page take its place."""
        refined_ids = self._subprocess_ids
        if not refined_ids:
            return
        net = self._net
        source_map = self.source_map
        source_map.is_composed = True
        self._builder.note(
            f"put the contents of {pluralize(len(refined_ids), 'subprocess page')} in place", Code.COMPOSED
        )
        refined = {transition.id: transition for transition in net.transitions if transition.id in refined_ids}
        for index, page in enumerate(self._pages):
            transition = refined.get(page.id)
            if transition is None:
                continue
            self._pages[index] = page._replace(name=page.name or transition.name, position=transition.position)
            self._builder.set_aside(SUBPROCESS, transition)
            if transition.duration:
                self._builder.unread("subprocess-times", "the time of a subprocess as a whole", transition, "timing")
        kept = [index for index, transition in enumerate(net.transitions) if transition.id not in refined_ids]
        net.transitions = [net.transitions[index] for index in kept]
        source_map.transitions = source_map.transitions.take(kept)
        kept = [index for index, arc in enumerate(net.arcs) if refined_ids.isdisjoint((arc.source, arc.target))]
        net.arcs = [net.arcs[index] for index in kept]
        source_map.arcs = source_map.arcs.take(kept)
        for arc in net.arcs:
            arc.id = None  # Each subprocess numbers its arcs afresh.

    def _finish_dialect(self) -> None:
        """Let the dialect complete the net, and tell in which form its labels can be edited."""
        dialect = self._dialect
        source_map = self.source_map
        all_arcs = self._net.arcs
        dialect.finish(self._builder)
        if len(self._net.arcs) < len(all_arcs):  # The dialect has left out read arcs that ask for nothing more.
            index_of = {id(arc): index for index, arc in enumerate(all_arcs)}
            source_map.arcs = source_map.arcs.take([index_of[id(arc)] for arc in self._net.arcs])
        source_map.editable_as = dialect.for_file(self._builder)

    def _finished_net(self) -> Net:
        """Return the net, unfolded if it is a symmetric one. One that stays coloured keeps only that error."""
        net = self._net
        if not is_coloured(net):
            net = self._builder.finish()
        if self._is_symmetric and not is_coloured(net):
            from pnml_tools.formats.pnml.read.symmetric import unfolded

            net = unfolded(self._builder, self._outline.text, self.source_map)
            # Results are never stored for an unfolded net, whose nodes are not the file's.
            self.source_map.stored_digest = None
            self.source_map.has_newer_results = False
        if is_coloured(net):
            net.diagnostics = [diagnostic for diagnostic in net.diagnostics if diagnostic.code == Code.COLOURED]
        return net


def _container_for_new_elements(net: Element) -> Element:
    """Return the net's first page, or the net itself if it has none or that page holds a subprocess."""
    page = child(net, "page")
    if page is None or child(page, "net") is not None:
        return net
    return page


def _has_other_values(repeated: _Node, first: _Node) -> bool:
    """Return whether a node that is stated again differs from the first in more than its name and position."""
    return replace(repeated, name=first.name, position=first.position) != first

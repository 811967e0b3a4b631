"""Reads PNML of any dialect into nets, and remembers where each part stands in the text."""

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
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml import dialects
from pnml_tools.formats.pnml.dialects.standard import (
    VOCABULARY,
    Dialect,
    PnmlBuilder,
    label_text,
    net_elements,
    read_position,
)
from pnml_tools.formats.pnml.final_markings import read_final_markings
from pnml_tools.formats.pnml.labels import report_attribute_defaults, report_extras
from pnml_tools.formats.pnml.read import references
from pnml_tools.formats.pnml.read.blocks import BlockReader
from pnml_tools.formats.pnml.read.elements import PARTS, PartReader
from pnml_tools.formats.pnml.read.source_map import Document, SourceMap
from pnml_tools.io.files import Source
from pnml_tools.io.xml.groups import Group, Repeats, Single
from pnml_tools.io.xml.markup import Element, child, children, coordinates, name_of
from pnml_tools.io.xml.outline import Outline
from pnml_tools.io.xml.spans import Spans
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.model.elements import Node, Page, Place, Transition
from pnml_tools.model.net import Net, is_coloured

_COLOURED_TYPE = re.compile("symmetricnet|highlevel|hlpn|hlcore|colou?r", re.IGNORECASE)
#: The standard's own types of coloured nets, which are unfolded. That reads these labels.
_SYMMETRIC_TYPE = re.compile("(symmetricnet|highlevelnet|pt-hlpng|hlcoremodel)(.pntd)?/?$", re.IGNORECASE)
_COLOURS = Vocabulary(
    {},
    {"": "net/declaration page/declaration place/type place/hlinitialMarking transition/condition arc/hlinscription"},
)
_Node = TypeVar("_Node", Place, Transition)
_REFERENCES: dict[str, type[Node]] = {"referencePlace": Place, "referenceTransition": Transition}


def read_document(source: Source, *, prefer_editor: bool = False) -> Document:
    """With `prefer_editor`, the editor's labels count wherever they differ from our copies of them."""
    with errors_in_file(source.file), bulk_allocation():
        outline = Outline(source.text, PARTS)
        root = outline.root
        if name_of(root) != "pnml" or not net_elements(root):
            cause = "it holds no <net>" if name_of(root) == "pnml" else f"its root element is <{name_of(root)}>"
            raise input_error(Code.UNKNOWN_FORMAT, f"the file is not a PNML net: {cause}", line=outline.line_of(root))
        dialect = dialects.detect(root)
        readers = [_NetReader(source.file, outline, dialect, elements) for elements in dialect.compose(root)]
        return Document(
            source,
            dialect,
            [each.read(prefer_editor=prefer_editor) for each in readers],
            [each.source_map for each in readers],
        )


def _has_standard_colours(net: Element) -> bool:
    """Some tools declare colours in a net of the place/transition type."""
    declared = (child(holder, "declaration", "structure") for holder in (net, *children(net, "page")))
    return bool(_SYMMETRIC_TYPE.search(net.get("type", "").strip())) or any(each is not None for each in declared)


class _Stretch(NamedTuple):
    """From an offset up to the next stretch's, the nodes stand on one page."""

    start: int
    page: str | None
    #: Whether a node whose id is known is that same node again, as in a component or a subprocess.
    merging: bool


class _NetReader:
    """Reads the net that is composed of `elements`."""

    def __init__(self, file: str | None, outline: Outline, dialect: Dialect, elements: list[Element]) -> None:
        self.outline, self.dialect, self.elements = outline, dialect, elements
        self.is_symmetric = dialect.vocabulary is VOCABULARY and _has_standard_colours(elements[0])
        vocabulary = dialect.vocabulary | _COLOURS if self.is_symmetric else dialect.vocabulary
        self.builder = PnmlBuilder(file, outline, elements[0], vocabulary)
        self.net = self.builder.net
        page = child(elements[0], "page")
        holder = page if page is not None and child(page, "net") is None else elements[0]
        self.source_map = SourceMap(outline.spans[elements[0]], outline.spans[holder], composed=len(elements) > 1)
        self.blocks = BlockReader(self.builder, dialect, self.source_map)
        self.parts = PartReader(self.builder, dialect, self.blocks, outline.lines)
        self.stretches: list[_Stretch] = []
        self.references: list[tuple[Node, str]] = []
        self.subprocesses: set[str] = set()
        self.pages: list[Page] = []
        self.tool_data = ""

    def read(self, *, prefer_editor: bool) -> Net:
        net, builder, source_map, first = self.net, self.builder, self.source_map, self.elements[0]
        net.name, net.dialect = label_text(first, "name") or None, self.dialect.name
        if _COLOURED_TYPE.search(first.get("type", "")) and not self.is_symmetric:
            kind, is_standard = first.get("type", "").rpartition("/")[2], _has_standard_colours(first)
            sign = f"colours beside the labels of {self.dialect.editor}" if is_standard else f"the type {quoted(kind)}"
            builder.coloured(sign, self.outline.line_of(first))
        self.dialect.start(builder)
        for around in first.iterancestors():
            self._account(around, "net", "module")
        report_attribute_defaults(builder, self.outline.text, PARTS)
        if source_map.composed:
            builder.note(f"joined {len(self.elements)} components at their shared nodes", Code.COMPOSED)
        for element in self.elements:
            self._read_component(element)
        net.places, source_map.places = self._on_pages(*self.parts.places.in_order())
        net.transitions, source_map.transitions = self._on_pages(*self.parts.transitions.in_order())
        net.arcs, source_map.arcs = self.parts.arcs.in_order()
        net.diagnostics.sort(key=lambda diagnostic: diagnostic.line or 0)
        if self.references:
            ends = references.resolve(builder, self.references)
            source_map.references = [(ends.get(key, key), span) for key, span in source_map.references]
        self._open_subprocesses()
        net.extras = net.extras._replace(pages=tuple(self.pages))
        read_final_markings(builder)
        all_arcs = net.arcs
        self.dialect.finish(builder)
        if len(net.arcs) < len(all_arcs):  # The dialect has left out read arcs that ask for nothing more.
            index_of = {id(arc): index for index, arc in enumerate(all_arcs)}
            source_map.arcs = source_map.arcs.take([index_of[id(arc)] for arc in net.arcs])
        dialect = self.dialect
        source_map.editable_as = (
            dialect.for_file(builder) if dialect.for_file else dialect if dialect.features else None
        )
        self.blocks.apply_records(prefer_editor=prefer_editor)
        net.extras = net.extras._replace(tool_data=self.tool_data)
        source_map.token_class = builder.token_class
        if not is_coloured(net):
            net = builder.finish()
        if self.is_symmetric and not is_coloured(net):
            from pnml_tools.formats.pnml.read.symmetric import unfolded

            net = unfolded(builder, self.outline.text, source_map)
            source_map.stored_digest, source_map.newer_results = None, False
        if is_coloured(net):
            net.diagnostics = [diagnostic for diagnostic in net.diagnostics if diagnostic.code == Code.COLOURED]
        return net

    def _account(self, element: Element, *apart: str, part: Node | None = None) -> None:
        extras = self.builder.vocabulary.extras(element, apart=apart, tools=self.dialect.tools)
        report_extras(self.builder, extras, [part] if part else [])

    def _read_component(self, net: Element) -> None:
        outline, composed = self.outline, len(self.elements) > 1
        qualify = partial(self.dialect.qualify, self.builder, net) if composed else None
        repeats: list[Group] = []
        # Pages may nest deeper than Python's own stack.
        open_containers = [self._enter(net, net.get("id") if composed else None, repeats, merging=composed)]
        while open_containers:
            container, rest, stretch = open_containers[-1]
            element = next(rest, None)
            if element is None:
                open_containers.pop()
                self.stretches += (
                    outer._replace(start=outline.spans[container][1]) for *_, outer in open_containers[-1:]
                )
            elif (name := name_of(element)) in PARTS:
                self.parts.read(Single(element, outline.spans), qualify)
            elif name in _REFERENCES:
                self._read_reference(element, stretch.page)
            elif name == "page":
                page = Page(element.get("id") or f"page{len(self.pages)}", label_text(element, "name"), stretch.page)
                self.pages.append(page)
                open_containers.append(self._enter(element, page.id, repeats, merging=stretch.merging))
            elif name == "net":
                self.subprocesses.add(stretch.page or "")
                open_containers.append(self._enter(element, stretch.page, repeats, merging=True))
        for group in repeats:
            self.parts.read(group, qualify)

    def _enter(
        self, container: Element, page: str | None, repeats: list[Group], *, merging: bool
    ) -> tuple[Element, Iterator[Element], _Stretch]:
        start = self.outline.spans[container][0]
        self.stretches.append(_Stretch(start, page, merging))
        repeats += (Repeats(shape, self.outline.text) for shape in self.outline.shapes.get(start, ()))
        self._account(container, "page", "net", *PARTS, *_REFERENCES)
        self.tool_data += self.blocks.read_in_container(container)
        return container, iter(container), self.stretches[-1]

    def _read_reference(self, element: Element, page: str | None) -> None:
        reference = _REFERENCES[name_of(element)](element.get("id", ""), line=self.outline.line_of(element))
        reference.name, reference.page = label_text(element, "name") or None, page
        reference.position = coordinates(*read_position(element))
        self.references.append((reference, element.get("ref", "")))
        self.source_map.references.append((reference.id, self.outline.spans[element]))
        self._account(element, part=reference)

    def _on_pages(self, nodes: list[_Node], spans: Spans) -> tuple[list[_Node], Spans]:
        """Give each node its page, and leave out those that are an earlier one again."""
        numbers = np.searchsorted([stretch.start for stretch in self.stretches], spans.starts, side="right") - 1
        stretches = list(map(self.stretches.__getitem__, numbers.tolist()))
        if not any(stretch.merging for stretch in self.stretches):
            for node, stretch in zip(nodes, stretches):
                node.page = stretch.page
            return nodes, spans
        firsts: dict[str, _Node] = {}
        kept = []
        for index, (node, stretch) in enumerate(zip(nodes, stretches)):
            node.page, first = stretch.page, firsts.setdefault(node.id, node)
            if first is node or not stretch.merging:
                kept.append(index)
            elif (
                node.id not in self.builder.shared and replace(node, name=first.name, position=first.position) != first
            ):
                self.builder.ignore("other values for a node where a subprocess repeats it", node)
        return [nodes[index] for index in kept], spans.take(kept)

    def _open_subprocesses(self) -> None:
        """A net inside a page refines the transition that has the page's id, and takes its place."""
        net, source_map, gone = self.net, self.source_map, self.subprocesses
        if not gone:
            return
        source_map.composed = True
        self.builder.note(f"put the contents of {pluralize(len(gone), 'subprocess page')} in place", Code.COMPOSED)
        refined = {transition.id: transition for transition in net.transitions if transition.id in gone}
        for number, page in enumerate(self.pages):
            if transition := refined.get(page.id):
                self.pages[number] = page._replace(name=page.name or transition.name, position=transition.position)
                self.builder.set_aside(SUBPROCESS, transition)
                if transition.duration:
                    self.builder.unread("subprocess-times", "the time of a subprocess as a whole", transition, "timing")
        kept = [index for index, transition in enumerate(net.transitions) if transition.id not in gone]
        net.transitions, source_map.transitions = [net.transitions[i] for i in kept], source_map.transitions.take(kept)
        kept = [index for index, arc in enumerate(net.arcs) if arc.source not in gone and arc.target not in gone]
        net.arcs, source_map.arcs = [net.arcs[index] for index in kept], source_map.arcs.take(kept)
        for arc in net.arcs:
            arc.id = None  # Each subprocess numbers its arcs afresh.

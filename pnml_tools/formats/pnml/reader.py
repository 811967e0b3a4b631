"""Reads PNML of any dialect into nets, and remembers where each part stands in the text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from lxml import etree

from ...model.bulk import bulk_allocation
from ...model.codes import Code
from ...model.diagnostics import InputError, Severity, errors_in_file, input_error
from ...model.fixes import Fix
from ...model.net import Net, is_coloured, nodes
from ...model.parts import Arc, Extras, Node, Page, Place, Transition, describe, time_of
from ...model.wording import abbreviate, pluralize, quoted
from ..shared.files import Source
from ..shared.markup import Element, child, children, name_of, parse, point, text_of
from . import dialects, input_records, labels, plain, references
from .dialects.standard import Dialect, PnmlBuilder, label_text, net_elements, read_kind
from .spans import NO_SPAN, Lines, Span, element_spans

_ARCS = {"arc", "inputArc", "outputArc", "inhibitorArc", "transportArc"}
_COLOURED_TYPE = re.compile("symmetricnet|highlevel|hlpn|hlcore|colou?r", re.IGNORECASE)


@dataclass
class SourceMap:
    """Where one net stands in the text. The lists are parallel to the net's; scanned arcs have no span."""

    net: Span
    container: Span
    blocks: dict[str, list[Span]] = field(default_factory=lambda: {input_records.INPUTS: [], input_records.RESULTS: []})
    places: list[Span] = field(default_factory=list)
    transitions: list[Span] = field(default_factory=list)
    arcs: list[Span] = field(default_factory=list)
    references: list[tuple[str, Span]] = field(default_factory=list)
    #: Whether the net was put together from subprocesses or components, so that its ids are not the file's.
    composed: bool = False
    newer_results: bool = False
    #: The digest of the net for which the file holds results.
    stored_digest: str | None = None
    #: The name of a PIPE file's one token class, which parts that are added to that file must use.
    token_class: str | None = None
    #: By the span of each part that was parsed, the blocks of ours that are its children, with their tool.
    part_blocks: dict[Span, list[tuple[str, Span]]] = field(default_factory=dict)

    def blocks_in(self, text: str, part: Span, tool: str) -> list[Span]:
        """Our blocks of one kind in a part. One that was scanned has a known shape, with nothing else's data in it."""
        if part in self.part_blocks:
            return [span for owner, span in self.part_blocks[part] if owner == tool]
        return plain.blocks_in(text, part, tool)


@dataclass
class Document(Sequence[Net]):
    """A PNML file's nets, with where each stands in the text."""

    source: Source
    dialect: Dialect
    nets: list[Net]
    source_maps: list[SourceMap]
    #: Whether plain nodes were scanned, so that not every arc has its span.
    is_scanned: bool

    def __getitem__(self, index: Any) -> Any:
        return self.nets[index]

    def __len__(self) -> int:
        return len(self.nets)


def read_document(source: Source, *, scan_plain: bool = True) -> Document:
    text = source.text
    with errors_in_file(source.file), bulk_allocation():
        if scan_plain and len(text) >= plain.WORTHWHILE and plain.TARGET not in text:
            try:
                runs, gaps = plain.scan(text)
                document = _load(source, parse(plain.text_without_plain_nodes(text, gaps)), runs, gaps)
            except (InputError, ValueError):
                document = None  # The general way finds the fault again, and its true line.
            if document:
                return document
        document = _load(source, parse(text), [], [(0, len(text))])
    assert document
    return document


def _load(source: Source, root: Element, runs: list[plain.PlainNodes], gaps: list[Span]) -> Document | None:
    if name_of(root) != "pnml" or not net_elements(root):
        cause = "it holds no <net>" if name_of(root) == "pnml" else f"its root element is <{name_of(root)}>"
        raise input_error(Code.UNKNOWN_FORMAT, f"the file is not a PNML net: {cause}", line=root.sourceline)
    dialect = dialects.detect(root)
    if runs and not dialect.plain:
        return None
    spans = dict(zip(root.iter(etree.Element), element_spans(source.text, gaps), strict=True))
    waiting, lines = dict(enumerate(runs)), Lines(source.text)
    document = Document(source, dialect, [], [], is_scanned=bool(runs))
    for elements in dialect.compose(root):
        walk = _Walk(PnmlBuilder(source.file, elements[0]), dialect, spans, lines, waiting)
        net = walk.read(elements)
        net.dialect = dialect.name
        document.nets.append(net)
        document.source_maps.append(walk.source_map)
    return None if waiting else document


class _Walk:
    """Reads one net. Our own records are applied last, so that they override the editor's labels."""

    def __init__(
        self,
        builder: PnmlBuilder,
        dialect: Dialect,
        spans: dict[Element, Span],
        lines: Lines,
        runs: dict[int, plain.PlainNodes],
    ) -> None:
        self.builder, self.net, self.dialect = builder, builder.net, dialect
        self.spans, self.lines, self.runs = spans, lines, runs
        page = child(builder.element, "page")
        holder = page if page is not None and child(page, "net") is None else builder.element
        self.source_map = SourceMap(spans[builder.element], spans[holder])
        self.component: Element | None = None
        self.records: list[tuple[Element, Node | Arc | None]] = []
        self.references: list[tuple[Node, str]] = []
        self.seen: dict[str, Node] = {}
        self.subprocesses: set[str] = set()
        self.arc_spans: dict[int, Span] = {}
        self.pages: list[Page] = []
        self.net_tool_data = ""
        self.known = dialect.labels

    def read(self, elements: list[Element]) -> Net:
        net, builder, first = self.net, self.builder, elements[0]
        net.name = label_text(first, "name") or None
        if _COLOURED_TYPE.search(first.get("type", "")):
            builder.coloured(f"the type {quoted(first.get('type', '').rpartition('/')[2])}", self.line(first))
        self.net_tool_data = self.tool_data(first, None)
        self.dialect.start(builder)
        self.known |= builder.idle_labels
        module = first.getparent()
        for beside in module if module is not None and name_of(module) == "module" else ():
            labels.check_label(builder, beside, None, labels.STANDARD | {"net"})
        self.source_map.composed = len(elements) > 1
        if self.source_map.composed:
            builder.note(f"joined {len(elements)} components at their shared nodes", Code.COMPOSED)
        for element in elements:
            self.component = element if len(elements) > 1 else None
            self.container(element, element.get("id") if len(elements) > 1 else None, merging=len(elements) > 1)
        if self.references:
            ends = references.resolve(builder, self.references)
            self.source_map.references = [(ends.get(key, key), span) for key, span in self.source_map.references]
        self.open_subprocesses()
        self.dialect.finish(builder)
        self.apply_records()
        if self.arc_spans:
            self.source_map.arcs = [self.arc_spans.get(id(arc), NO_SPAN) for arc in net.arcs]
        net.extras = net.extras._replace(tool_data=self.net_tool_data, pages=tuple(self.pages))
        self.source_map.token_class = builder.token_class
        if is_coloured(net):
            net.diagnostics = [diagnostic for diagnostic in net.diagnostics if diagnostic.code == Code.COLOURED]
            return net
        return builder.finish()

    def line(self, element: Element) -> int:
        return self.lines.at(self.spans[element][0])

    def key(self, text: str) -> str:
        return text if self.component is None else self.dialect.qualify(self.builder, self.component, text)

    def container(self, parent: Element, page: str | None, *, merging: bool) -> None:
        """With `merging`, a node whose id is known is that same node again."""
        # Pages may nest deeper than Python's own stack.
        open_containers = [(iter(parent), page, merging)]
        while open_containers:
            rest, page, merging = open_containers[-1]
            element = next(rest, None)
            if element is None:
                open_containers.pop()
                continue
            name = name_of(element)
            if name in ("place", "transition"):
                self.node(element, page, merging=merging)
            elif name in _ARCS:
                self.arc(element)
            elif name in ("referencePlace", "referenceTransition"):
                kind = Place if name == "referencePlace" else Transition
                reference = kind(element.get("id", ""), line=self.line(element))
                self.references.append((reference, element.get("ref", "")))
                self.source_map.references.append((reference.id, self.spans[element]))
                labels.check_labels(self.builder, element, reference, labels.STANDARD)
            elif name == "page":
                inner = Page(element.get("id") or f"page{len(self.pages)}", label_text(element, "name"), page)
                self.pages.append(inner)
                self.net_tool_data += self.tool_data(element, None)
                open_containers.append((iter(element), inner.id, merging))
            elif name == "net":
                self.subprocesses.add(page or "")
                open_containers.append((iter(element), page, True))
            elif name:
                labels.check_label(self.builder, element, None, labels.STANDARD | self.dialect.labels)
            elif getattr(element, "target", None) == plain.TARGET:
                self.add_scanned(self.runs.pop(int(element.text or 0)), page, merging=merging)

    def add_scanned(self, run: plain.PlainNodes, page: str | None, *, merging: bool) -> None:
        if merging:
            raise ValueError("scanned nodes cannot be merged")
        for place in run.places:
            place.page = page
        for transition in run.transitions:
            transition.page = page
        self.net.places += run.places
        self.net.transitions += run.transitions
        self.net.arcs += run.arcs
        self.source_map.places += run.place_spans
        self.source_map.transitions += run.transition_spans

    def node(self, element: Element, page: str | None, *, merging: bool) -> None:
        name, kind = label_text(element, "name") or None, name_of(element)
        written = element.get("id") or element.get("name")
        if not written:
            raise input_error(Code.MISSING_ID, f"a <{kind}> has no id", line=self.line(element), hint="give it one")
        key = self.key(written)
        if merging and key in self.seen:
            return
        node = self.seen[key] = (Place if kind == "place" else Transition)(key)
        node.name, node.page, node.line = name, page, self.line(element)
        graphics = child(element, "graphics")
        node.position = point(child(graphics, "position"))
        if graphics is not None and (len(graphics) > 1 or child(element, "name", "graphics") is not None):
            self.builder.drop("sizes, colours and the positions of labels")
        if isinstance(node, Place):
            self.net.places.append(node)
            self.source_map.places.append(self.spans[element])
            self.dialect.place(self.builder, element, node)
        else:
            self.net.transitions.append(node)
            self.source_map.transitions.append(self.spans[element])
            self.dialect.transition(self.builder, element, node)
        labels.check_labels(self.builder, element, node, labels.OF_KIND[type(node)] | self.known)
        if foreign := self.tool_data(element, node):
            node.extras = Extras(foreign)

    def arc(self, element: Element) -> None:
        builder, name = self.builder, name_of(element)
        source, target = self.key(element.get("source", "")), self.key(element.get("target", ""))
        middle = self.key(element.get("transition", "")) if name == "transportArc" else None
        arc = builder.arc(source, middle or target, self.line(element))
        arc.id = element.get("id")
        self.arc_spans[id(arc)] = self.spans[element]
        reads = read_kind(builder, element, arc)
        if name == "inhibitorArc":
            arc.kind = "inhibitor"
        self.dialect.arc(builder, element, arc)
        half = self.dialect.half_size
        arc.bends = tuple((at[0] - half, at[1] - half) for at in self.dialect.bends(element) if at)
        if middle:
            builder.arc(middle, target, arc.line, arc.weight).kind = arc.kind = "transport"
        if reads:
            builder.read_arc(arc)
        if label_text(element, "name") not in (None, "", arc.id, str(arc.weight)):
            builder.drop("names of arcs")
        labels.check_labels(builder, element, arc, labels.OF_KIND[Arc] | self.known)
        if foreign := self.tool_data(element, arc):
            arc.extras = Extras(foreign)

    def tool_data(self, element: Element, part: Node | Arc | None) -> str:
        """Take note of our blocks, and return those of other tools as XML."""
        foreign, ours = "", list[tuple[str, Span]]()
        if part:
            self.source_map.part_blocks[self.spans[element]] = ours
        for block in children(element, "toolspecific"):
            tool = block.get("tool", "")
            if tool in (input_records.INPUTS, input_records.RESULTS):
                self.our_block(block, tool, part)
                ours.append((tool, self.spans[block]))
            elif tool not in self.dialect.tools:
                foreign += labels.foreign_data(self.builder, block, part)
        return foreign

    def our_block(self, block: Element, tool: str, part: Node | Arc | None) -> None:
        if part is None:
            self.source_map.blocks[tool].append(self.spans[block])
        if not input_records.is_current_version(block):
            what, version = "times" if tool == input_records.INPUTS else "results", quoted(block.get("version", ""))
            if tool == input_records.INPUTS or not self.source_map.newer_results:
                message = f"the stored {what} have format version {version}, which this release does not know"
                severity: Severity = "error" if tool == input_records.INPUTS else "warning"
                self.builder.report(severity, Code.NEWER_VERSION, message, part, "upgrade pnml-tools")
            self.source_map.newer_results |= tool == input_records.RESULTS
        elif tool == input_records.RESULTS:
            for summary in children(block, "summary"):
                self.source_map.stored_digest = summary.get("digest", "")
        else:
            for record in block.iterchildren(etree.Element):
                if name_of(record) == "timeUnit" and part is None:
                    self.net.time_unit = text_of(record).strip() or None
                else:
                    self.records.append((record, part))

    def open_subprocesses(self) -> None:
        """A net inside a page refines the transition that has the page's id, and takes its place."""
        net, gone = self.net, self.subprocesses
        if not gone:
            return
        self.source_map.composed = True
        self.builder.note(f"put the contents of {pluralize(len(gone), 'subprocess page')} in place", Code.COMPOSED)
        kept = [i for i, transition in enumerate(net.transitions) if transition.id not in gone]
        for transition in net.transitions:
            if transition.id in gone and transition.duration:
                self.builder.ignore("the time of a subprocess as a whole", transition)
        net.transitions = [net.transitions[i] for i in kept]
        self.source_map.transitions = [self.source_map.transitions[i] for i in kept]
        net.arcs = [arc for arc in net.arcs if arc.source not in gone and arc.target not in gone]
        for arc in net.arcs:
            arc.id = None  # Each subprocess numbers its arcs afresh.

    def apply_records(self) -> None:
        named: dict[str, Node | Arc] = {}
        if any(part is None for _, part in self.records):
            named.update((arc.id, arc) for arc in self.net.arcs if arc.id)
            named.update((node.id, node) for node in nodes(self.net))
        overridden: list[str] = []
        given: set[tuple[int, str]] = set()
        for record, holder in sorted(self.records, key=lambda pair: pair[1] is None):
            part = holder or named.get(record.get("ref", ""))
            if part is None:
                message = (
                    f"<{name_of(record)}> in the net's block refers to "
                    f"{quoted(record.get('ref', ''))}, which is no node"
                )
                self.builder.report("warning", Code.DANGLING_REFERENCE, message, hint="correct its ref, or remove it")
                self.net.diagnostics[-1] = replace(self.net.diagnostics[-1], line=self.line(record))
                continue
            before = None if isinstance(part, Arc) else time_of(part)
            input_records.read_record(self.builder, record, part)
            gap = abs(before - (time_of(part) or 0)) if before and not isinstance(part, Arc) else 0
            if gap and (id(part), name_of(record)) in given:
                self.builder.bad_number(name_of(record), part, "it is given twice, with different values")
            elif before and gap * 10**12 > before:  # A rate that was rounded for the editor is no conflict.
                overridden.append(describe(part))
            given.add((id(part), name_of(record)))
        if overridden:
            message = (
                f"the times stored by pnml-tools override {self.dialect.editor}'s own for {abbreviate(overridden, 3)}"
            )
            self.builder.report("warning", Code.OVERRIDDEN_TIME, message, hint=Fix("change-stored-time"))

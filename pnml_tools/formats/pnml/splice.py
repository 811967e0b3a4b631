"""Changes a PNML file by splicing its text, so that all else stays as the editor saved it."""

from __future__ import annotations

import heapq
import html
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from operator import itemgetter

from ...model.diagnostics import input_error
from ...model.net import Arc, Net, Node, Place, Point, nodes
from ..shared.markup import escape
from .dialects.standard import Dialect
from .input_records import INPUTS, RESULTS, block, changed_records
from .reader import Document
from .spans import OPAQUE, TAG_REST, Span, attribute_span, child_spans, content_start, tag_name

_BLOCKS = {
    tool: re.compile(
        rf"""{OPAQUE}|(<((?:[^\s<>/:]++:)?toolspecific)(?=\s(?:[^>]*?\s)?tool\s*=\s*["']{re.escape(tool)}["'])"""
        rf"{TAG_REST}(?:(?<=/>)|(?:{OPAQUE}|[^<]++|<)*?</\2\s*>))",
        re.DOTALL,
    )
    for tool in (INPUTS, RESULTS)
}
#: The text between two offsets gives way to a new one.
Edit = tuple[int, int, str]
_BLANK = " \t\r\n"


@dataclass(frozen=True)
class ResultRecords:
    """The records of the result blocks as XML. The lists are parallel to the net's."""

    net: str
    transitions: Sequence[str]
    places: Sequence[str]


def blocks_in(text: str, span: Span, tool: str) -> list[Span]:
    """Our blocks of one kind inside a node."""
    if text.find(tool, *span) < 0:
        return []
    return [found.span(1) for found in _BLOCKS[tool].finditer(text, *span) if found[1]]


class Splice:
    """Edits to one net of a document. Edits never overlap; those at one offset keep their order."""

    def __init__(self, document: Document, index: int) -> None:
        self.document, self.dialect, self.text = document, document.dialect, document.source.text
        self.old, self.source_map = document.nets[index], document.source_maps[index]
        self._edits: list[Edit] = []
        self._appended: dict[Span, list[str]] = {}
        self._removed_blocks: list[tuple[Span, Span]] = []
        self._gone: set[Span] = set()
        self._first_results: Iterable[Edit] = ()

    def set_results(self, records: ResultRecords | None) -> None:
        """Replace the stored results, or with None remove them."""
        text, source_map = self.text, self.source_map
        if records and source_map.newer_results:
            message = "the file holds results of a newer format version, which would be lost"
            hint = "upgrade pnml-tools, or remove them first with pnml edit --strip-results"
            raise input_error("newer-version", message, file=self.old.file, hint=hint)
        spans = [*source_map.transitions, *source_map.places]
        contents = [*records.transitions, *records.places] if records else [""] * len(spans)
        in_net = records.net if records else ""
        if self.dialect.records_in_net:
            parts: list[Node] = [*self.old.transitions, *self.old.places]
            in_net += "".join(_referring(content, part.id) for content, part in zip(contents, parts))
            contents = [""] * len(spans)
        if RESULTS in text or self._appended:
            for span, content in zip(spans, contents):
                if span not in self._gone:
                    self._put(span, blocks_in(text, span, RESULTS), content and block(RESULTS, content))
        elif records and not self.dialect.records_in_net:
            self._first_results = _first_results(text, spans, contents)
        self._put(source_map.net, source_map.blocks[RESULTS], in_net and block(RESULTS, in_net))

    def set_model(self, new: Net) -> None:
        """Make the file read as `new`. Parts that it shares with the file's net are known by their ids.

        Parts that are added are spelled without times, and get them from our records.
        """
        old, source_map = self.old, self.source_map
        if new is old:
            return
        spans = dict(zip((node.id for node in nodes(old)), [*source_map.places, *source_map.transitions]))
        before = {node.id: node for node in nodes(old)}
        after = {node.id: node for node in nodes(new)}
        changes: dict[str, dict[str, str]] = {}
        for key, node in after.items():
            was = before.get(key)
            if was is not None and was is not node:
                changes[key] = changed_records(was, node)
                if isinstance(was, Place) and isinstance(node, Place) and was.tokens != node.tokens:
                    self._set_marking(spans[key], node.tokens)
        if before.keys() != after.keys():
            changes |= self._restructure(new, before, after, spans)
        elif new.arcs is not old.arcs:
            for was_arc, arc, span in zip(old.arcs, new.arcs, source_map.arcs):
                if arc.id and (changed := changed_records(was_arc, arc)):
                    changes[arc.id], spans[arc.id] = changed, span
        self._set_inputs(
            new, {key: change for key, change in changes.items() if change}, spans, before.keys() - after.keys()
        )

    def _set_inputs(self, new: Net, changes: dict[str, dict[str, str]], spans: dict[str, Span], gone: set[str]) -> None:
        text, net_blocks = self.text, self.source_map.blocks[INPUTS]
        kept: dict[tuple[str, str | None], str] = {}
        for name, span in (record for found in net_blocks for record in child_spans(text, found)):
            ref = attribute_span(text, span[0], "ref")
            kept[name, ref and html.unescape(text[ref[0] : ref[1]])] = unprefixed(text[span[0] : span[1]])
        records = {
            (name, ref): record
            for (name, ref), record in kept.items()
            if ref not in gone and name not in changes.get(ref or "", ())
        }
        # With our times goes their unit: an editor's own unit may change when its times do.
        if new.time_unit and (changes or new.time_unit != self.old.time_unit):
            records["timeUnit", None] = f"<timeUnit>{escape(new.time_unit)}</timeUnit>"
        for key, change in changes.items():
            if self.dialect.records_in_net:
                records |= {(name, key): _referring(record, key) for name, record in change.items()}
                continue
            found = blocks_in(text, spans[key], INPUTS)
            own = {name: unprefixed(text[a:b]) for each in found for name, (a, b) in child_spans(text, each)}
            self._put(spans[key], found, block(INPUTS, "".join((own | change).values())))
        if records != kept:
            self._put(self.source_map.net, net_blocks, block(INPUTS, "".join(records.values())) if records else "")

    def _restructure(
        self, new: Net, before: dict[str, Node], after: dict[str, Node], spans: dict[str, Span]
    ) -> dict[str, dict[str, str]]:
        """Remove the nodes that are gone, with their arcs, and add the new ones. Returns the net's records."""
        if self.source_map.composed:
            message = "nodes cannot be added to a net that is put together from subprocesses or components"
            raise input_error("unsupported", message, file=self.old.file, hint="make it one net first: pnml convert")
        gone = before.keys() - after.keys()
        self._gone = {spans[key] for key in gone} | {span for key, span in self.source_map.references if key in gone}
        self._gone |= {
            span for arc, span in zip(self.old.arcs, self.source_map.arcs) if {arc.source, arc.target} & gone
        }
        for span in self._gone - {(0, 0)}:
            self._remove(span)
        added: list[Node | Arc] = [node for key, node in after.items() if key not in before]
        added += [arc for arc in new.arcs if arc.source not in before or arc.target not in before]
        changes: dict[str, dict[str, str]] = {}
        for part in added:
            bare: Node | Arc
            if isinstance(part, Arc):
                bare = replace(part, hold=None, bends=path_of(self.dialect, part, after))
                xml = self.dialect.arc_xml(new, bare, replace(after[part.source], interval=None))
            else:
                bare = type(part)(part.id, name=part.name, position=part.position)
                if isinstance(bare, Place) and isinstance(part, Place):
                    bare.tokens = part.tokens
                xml = self.dialect.node_xml(new, bare)
            change = changed_records(bare, part)
            if self.dialect.records_in_net:
                changes[part.id or ""] = change
            elif change:
                start, end, tail = _appending(xml, (0, len(xml)), (block(INPUTS, "".join(change.values())),))
                xml = xml[:start] + tail + xml[end:]
            self._append(self.source_map.container, xml)
        return changes

    def _set_marking(self, place: Span, tokens: int) -> None:
        text, span = self.text, attribute_span(self.text, place[0], "initialMarking")
        marking = dict(child_spans(text, place)).get("initialMarking")
        if span and self.source_map.composed:
            raise input_error(
                "unsupported", "a component's marking cannot be changed in place", hint="use pnml convert first"
            )
        if marking and not span:
            inner = dict(child_spans(text, marking))
            value = inner.get("text") or inner.get("value")
            if value and text[value[1] - 2] != "/":
                span = content_start(text, value[0]), text.rindex("<", *value)
        if span:
            self._edits.append(
                (*span, escape(self.dialect.marking_text(self.old, tokens, text[span[0] : span[1]].strip())))
            )
            return
        spelled = self.dialect.node_xml(self.old, Place("p", tokens=tokens))
        label = dict(child_spans(spelled, (0, len(spelled)))).get("initialMarking")
        if marking:
            self._remove(marking)
        if label:
            self._append(place, spelled[label[0] : label[1]])
        elif tokens:
            at = place[0] + 1 + len(tag_name(text, place[0]))
            self._edits.append((at, at, f' initialMarking="{tokens}"'))

    def _put(self, parent: Span, old: list[Span], new: str) -> None:
        """Leave `new` as the only such block: where the first old one stood, or else at the end."""
        if old and new:
            self._edits.append((*old[0], _prefixed(new, tag_name(self.text, old[0][0]))))
        elif new:
            self._append(parent, new)
        self._removed_blocks += [(parent, span) for span in old[bool(new) :]]

    def _append(self, parent: Span, xml: str) -> None:
        self._appended.setdefault(parent, []).append(xml)

    def _remove(self, span: Span) -> None:
        """With the element goes the white space before it, which is what appending adds."""
        start = span[0]
        while self.text[start - 1] in _BLANK:
            start -= 1
        self._edits.append((start, span[1], ""))

    def pieces(self) -> Iterator[str]:
        """The new text, in pieces of some thousand edits."""
        text = self.text
        for parent, span in self._removed_blocks:
            was_closed = span == (content_start(text, parent[0]), text.rindex("<", *parent))
            if was_closed and parent not in self._appended:
                self._edits.append((span[0] - 1, parent[1], "/>"))
            else:
                self._remove(span)
        others = self._edits + [_appending(text, parent, added) for parent, added in self._appended.items()]
        edits = heapq.merge(sorted(others, key=itemgetter(0)), self._first_results)
        done = 0
        while batch := list(islice(edits, 2000)):
            parts = []
            for start, end, new in batch:
                parts.append(text[done:start])
                parts.append(new)
                done = end
            yield "".join(parts)
        for start in range(done, len(text), 1 << 20):
            yield text[start : start + (1 << 20)]

    def encoded(self) -> Iterator[bytes]:
        source = self.document.source
        if not source.reversible:
            message = f"the file cannot be written back byte for byte in its encoding, {source.encoding}"
            raise input_error("encoding", message, file=source.file, hint="save it as UTF-8, or use pnml convert")
        return source.encoded(self.pieces())


def path_of(dialect: Dialect, arc: Arc, by_id: dict[str, Node]) -> tuple[Point, ...]:
    """An arc's points as the editor lists them."""
    points = list(arc.bends)
    if dialect.whole_paths:
        points = [by_id[arc.source].position or (0, 0), *points, by_id[arc.target].position or (0, 0)]
    return tuple((x + dialect.half_size, y + dialect.half_size) for x, y in points)


def _first_results(text: str, spans: list[Span], contents: list[str]) -> Iterator[Edit]:
    """The edits for nodes that have no results yet, in order. They are made as they are written, not held."""
    opening, closing = block(RESULTS, "\0").split("\0")
    starts = [start for start, _ in spans]
    for index in sorted(range(len(spans)), key=starts.__getitem__):
        (start, end), content = spans[index], contents[index]
        # The two shapes that programs write, as `_appending` would treat them.
        if text.startswith("<place ", start) and text[end - 2] == "/":
            yield end - 2, end, f">{opening}{content}{closing}</place>"
        elif text.endswith("</toolspecific></transition>", start, end):
            yield end - 13, end - 13, f"{opening}{content}{closing}"
        else:
            yield _appending(text, spans[index], (f"{opening}{content}{closing}",))


def _appending(text: str, parent: Span, children: Sequence[str]) -> Edit:
    """The edit that adds children after the last content of an element, on lines of their own if it has lines.

    `<a/>` opens around them, and keeps its characters in order. `<a></a>` gets a space before them, by which
    removing them tells the two apart.
    """
    start, end = parent
    if text[end - 2] == "/":
        name = tag_name(text, start)
        return end - 2, end, f">{_prefixed(''.join(children), name)}</{name}>"
    at = close = text.rindex("<", start, end)
    while text[at - 1] in _BLANK:
        at -= 1
    lead = ""
    if at < close:
        lead = _indentation(text[at:close])
    elif text.rfind("<", start, at) == start:
        lead = " "
    return at, at, _prefixed(lead + lead.join(children), text[close + 2 : end])


@lru_cache(maxsize=64)
def _indentation(blank: str) -> str:
    """The line break and indentation for a child, from the white space before its parent's end tag."""
    last = re.search(r"(\r\n|\n|\r)([ \t]*)\Z", blank)
    return f"{last[0]}{chr(9) if chr(9) in last[2] else '  '}" if last else " "


def _prefixed(xml: str, sibling: str) -> str:
    """Our XML, which has no `<` but in tags, with the namespace prefix of the name `sibling`."""
    if ":" not in sibling:
        return xml
    prefix = sibling.partition(":")[0]
    return re.sub(r"</?(?![!?])", lambda tag: f"{tag[0]}{prefix}:", xml)


def unprefixed(xml: str) -> str:
    return re.sub(rf"({OPAQUE})|(</?)[^\s<>/:]+:", lambda tag: tag[1] or tag[2], xml, flags=re.DOTALL)


def _referring(records: str, key: str) -> str:
    """Records for the net's block: each names its node."""
    return re.sub(r"<\w+", lambda tag: f'{tag[0]} ref="{escape(key)}"', records)

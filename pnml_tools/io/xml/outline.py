"""Parses a PNML file without the nodes and arcs that only repeat the shape of earlier ones.

An XML tree costs fifteen times the file in memory, and a walk over it most of the time. But a large net is written by
a program, in a few shapes. So only the first elements of each shape go into the tree, the outline, and of the others
only the offsets are kept. docs/benchmarks.md compares this with other ways to read.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from lxml import etree

from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.io.xml.markup import Element, parse
from pnml_tools.io.xml.shapes import Shape, Skeleton, skeleton_of
from pnml_tools.io.xml.spans import MARKUP, Lines, Span, element_end, element_spans, tag_name

#: So many elements of a shape go into the tree, since learning it costs as much as reading that many.
SIGHTINGS = 32
_FOLLOWERS = 12
_CONTAINERS = ("pnml", "module", "net", "page")


class Outline:
    """A file's tree without its repeats, which may be the children of nets and pages that are named in `parts`."""

    def __init__(self, text: str, parts: Collection[str]) -> None:
        self.text, self.lines = text, Lines(text)
        #: By the offset of each `<net>`, the shapes that are repeated in it.
        self.shapes: dict[int, list[Shape]] = {}
        root, kept = None, [(0, len(text))]
        if len(text) > 200 * SIGHTINGS and "\ufffe" not in text and "\uffff" not in text:
            with suppress(InputError):  # The whole text then gives the fault again, with its true line.
                scan = _Scan(text, parts)
                root = parse(" ".join(text[start:end] for start, end in scan.kept))
                kept, self.shapes = scan.kept, scan.shapes_by_net
        self.root: Element = parse(text) if root is None else root
        self.spans: dict[Element, Span] = dict(
            zip(self.root.iter(etree.Element), element_spans(text, kept), strict=True)
        )

    def line_of(self, element: Element) -> int:
        return self.lines.at(self.spans[element][0])


class _Container(NamedTuple):
    name: str
    start_tag: str
    holds_parts: bool
    #: The offset of the innermost net.
    net: int
    #: That of the innermost net or declaration of a namespace. A shape is known only in one scope, at one depth.
    scope: int


class _Scan:
    """One pass over the text, which need not be well-formed. `kept` is the ranges that are no repeats."""

    def __init__(self, text: str, parts: Collection[str]) -> None:
        self._text, self._parts = text, parts
        self.kept: list[Span] = []
        self.shapes_by_net: defaultdict[int, list[Shape]] = defaultdict(list)
        self._open: list[_Container] = []
        self._sightings = Counter[tuple[int, int, Skeleton]]()
        self._shapes: dict[tuple[int, int, Skeleton], Shape] = {}
        self._kept_from = 0
        #: The followers of the last repeat in the open container.
        self._previous: list[Shape] = []
        at = 0
        while tag := MARKUP.search(text, at):
            at = tag.end()
            if tag.lastindex == 1:
                del self._open[-1:]
                self._previous = []
            elif tag.lastindex == 2:
                at = self._element(*tag.span())
        self.kept.append((self._kept_from, len(text)))

    def _element(self, start: int, content: int) -> int:
        """Enter a container, or pass over any other element and the repeats after it. Returns where to go on."""
        text = self._text
        if text[start + 1] in "/>" or text[start + 1].isspace():  # It has no name, as the parser will say.
            return content
        name = tag_name(text, start)
        local = name.rpartition(":")[2]
        if local in _CONTAINERS and text[content - 2] != "/":
            tag, (net, scope) = text[start:content], self._open[-1][-2:] if self._open else (0, 0)
            is_net = local == "net"
            scope = start if is_net or "xmlns" in tag else scope
            self._open.append(_Container(name, tag, is_net or local == "page", start if is_net else net, scope))
            self._previous = []
            return content
        end = element_end(text, start)
        is_part = local in self._parts and self._open and self._open[-1].holds_parts
        shape = self._shape_of(text[start:end]) if is_part else None
        return self._repeats(shape, start) if shape and shape.match(text, start) else end

    def _shape_of(self, element: str) -> Shape | None:
        """Its shape, once that has been seen often enough."""
        skeleton, container = skeleton_of(element), self._open[-1]
        if skeleton is None:
            return None
        key = container.scope, len(self._open), skeleton
        self._sightings[key] += 1
        if self._sightings[key] == SIGHTINGS + 1:
            shape = Shape(skeleton, [(each.name, each.start_tag) for each in self._open if "xmlns" in each.start_tag])
            if not shape.has_mixed_content:
                self._shapes[key] = shape
                self.shapes_by_net[container.net].append(shape)
        return self._shapes.get(key)

    def _repeats(self, first: Shape, at: int) -> int:
        """Take note of repeats for as long as each has a shape that has followed the one before."""
        text, candidates = self._text, [first]
        self.kept.append((self._kept_from, at))
        if first not in self._previous:
            self._previous[:] = [first, *self._previous[: _FOLLOWERS - 1]]
        while True:
            for shape in candidates:
                if match := shape.match(text, at):
                    break
            else:
                self._kept_from, self._previous = at, candidates
                return at
            shape.starts.append(at)
            shape.ends.append(match.end(1))
            at, candidates = match.end(), shape.followers

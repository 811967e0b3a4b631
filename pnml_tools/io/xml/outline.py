"""Parses a PNML file without the nodes and arcs that only repeat the shape of earlier ones.

An XML tree costs fifteen times the file in memory, and a walk over it takes most of the time of reading. But a large
net is written by a program, in a few shapes (see `shapes.py`). So one pass over the text learns those shapes. Only the
first elements of each go into lxml's tree, which is called the outline, and of the others only the offsets are kept.
Their values are later taken from the text by regular expressions, whose loops run in C; a streaming parser would call
Python for every element.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from lxml import etree

from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.io.xml.markup import PARSER_MAX_DEPTH, Element, parse
from pnml_tools.io.xml.shapes import Shape, Skeleton, skeleton_of
from pnml_tools.io.xml.spans import (
    END_TAG,
    MARKUP,
    START_TAG,
    LineNumbers,
    Span,
    closes_itself,
    element_end,
    element_spans,
    local_name,
    whole_span,
)

#: So many elements of a shape go into the tree, since learning it costs as much as reading that many.
KEPT_PER_SHAPE = 32
#: The length of a typical node or arc. A text with no room for `KEPT_PER_SHAPE` of them is not scanned.
_TYPICAL_LENGTH = 200
#: The most shapes that are tried after a repeat, before the next element is looked at afresh.
_MAX_FOLLOWERS = 12
_CONTAINERS = ("pnml", "module", "net", "page")


class Outline:
    """A file's tree without its repeats. Only children of nets and pages with a `repeatable` name can be repeats."""

    def __init__(self, text: str, repeatable: Collection[str]) -> None:
        self.text = text
        self.lines = LineNumbers(text)
        #: By the offset of each `<net>`, the shapes that are repeated in it.
        self.shapes: dict[int, list[Shape]] = {}
        root = None
        parsed_ranges = [whole_span(text)]
        if _can_be_scanned(text):
            with suppress(InputError):  # The whole text then gives the fault again, with its true line.
                scan = _Scan(text, repeatable)
                root = parse(" ".join(text[start:end] for start, end in scan.kept_ranges))
                parsed_ranges = scan.kept_ranges
                self.shapes = scan.shapes_by_net
        self.root: Element = parse(text) if root is None else root
        spans = element_spans(text, parsed_ranges)
        #: Where each element of the tree stands in the text.
        self.spans: dict[Element, Span] = dict(zip(self.root.iter(etree.Element), spans, strict=True))

    def line_of(self, element: Element) -> int:
        start, _ = self.spans[element]
        return self.lines.at(start)


def _can_be_scanned(text: str) -> bool:
    """Return whether the text is long enough to gain, and lacks the two illegal characters that a slot lets pass."""
    is_long = len(text) > _TYPICAL_LENGTH * KEPT_PER_SHAPE
    return is_long and "\ufffe" not in text and "\uffff" not in text


class _Container(NamedTuple):
    """An element that the scan is inside of: the root, a module, a net or a page."""

    start_tag: str
    holds_nodes: bool
    #: The offset of the innermost net.
    net: int
    #: The offset of the innermost net or declaration of a namespace.
    scope: int


class _ShapeKey(NamedTuple):
    """What tells shapes apart. A shape is known only in one scope, and at one depth."""

    scope: int
    depth: int
    skeleton: Skeleton


class _Scan:
    """One pass over a text, which need not be well-formed. It finds the repeats, and the `kept_ranges` between them."""

    def __init__(self, text: str, repeatable: Collection[str]) -> None:
        self.kept_ranges: list[Span] = []
        self.shapes_by_net: defaultdict[int, list[Shape]] = defaultdict(list)
        self._text = text
        self._repeatable = repeatable
        self._containers: list[_Container] = []
        self._occurrences = Counter[_ShapeKey]()
        self._shapes: dict[_ShapeKey, Shape] = {}
        self._kept_from = 0
        #: The list of followers of the last repeat in the innermost container.
        self._last_followers: list[Shape] = []
        self._run()

    def _run(self) -> None:
        """Scan the whole text, tag by tag. An end tag closes a container, as other elements are passed over whole."""
        offset = 0
        while tag := MARKUP.search(self._text, offset):
            offset = tag.end()
            if tag.lastindex == END_TAG:
                del self._containers[-1:]
                self._last_followers = []
            elif tag.lastindex == START_TAG:
                offset = self._visit(tag.start(), tag.end())
            if len(self._containers) > PARSER_MAX_DEPTH:  # The parser will refuse the text here.
                break
        self.kept_ranges.append((self._kept_from, len(self._text)))

    def _visit(self, start: int, tag_end: int) -> int:
        """Enter a container, or pass over any other element and the repeats after it. Return where to go on."""
        text = self._text
        first_letter = text[start + 1]
        if first_letter in "/>" or first_letter.isspace():  # It has no name, as the parser will say.
            return tag_end
        name = local_name(text, start)
        if name in _CONTAINERS and not closes_itself(text, tag_end):
            self._enter(name, start, text[start:tag_end])
            return tag_end
        end = element_end(text, start)
        if name in self._repeatable and self._containers and self._containers[-1].holds_nodes:
            shape = self._learned_shape(text[start:end])
            if shape and shape.match(text, start):
                return self._pass_repeats(shape, start)
        return end

    def _enter(self, name: str, start: int, start_tag: str) -> None:
        """Take note that the scan goes on inside the container at `start`."""
        net = scope = 0
        if self._containers:
            net = self._containers[-1].net
            scope = self._containers[-1].scope
        if name == "net":
            net = scope = start
        elif "xmlns" in start_tag:
            scope = start
        self._containers.append(_Container(start_tag, name in ("net", "page"), net, scope))
        self._last_followers = []

    def _learned_shape(self, element: str) -> Shape | None:
        """Count the element's shape, and return it once enough elements of it have been kept."""
        skeleton = skeleton_of(element)
        if skeleton is None:
            return None
        container = self._containers[-1]
        key = _ShapeKey(container.scope, len(self._containers), skeleton)
        self._occurrences[key] += 1
        if self._occurrences[key] == KEPT_PER_SHAPE + 1:
            declaring_tags = [outer.start_tag for outer in self._containers if "xmlns" in outer.start_tag]
            shape = Shape(skeleton, declaring_tags)
            if not shape.has_mixed_content:
                self._shapes[key] = shape
                self.shapes_by_net[container.net].append(shape)
        return self._shapes.get(key)

    def _pass_repeats(self, first: Shape, offset: int) -> int:
        """Note repeats for as long as each has a shape that has followed the one before. Return where they end.

        This loop sees almost every element of a large file.
        """
        text = self._text
        self.kept_ranges.append((self._kept_from, offset))
        if first not in self._last_followers:
            self._last_followers.insert(0, first)
            del self._last_followers[_MAX_FOLLOWERS:]
        candidates = [first]
        while True:
            for shape in candidates:
                if match := shape.match(text, offset):
                    break
            else:
                self._kept_from = offset
                self._last_followers = candidates
                return offset
            shape.starts.append(offset)
            shape.ends.append(match.end(1))
            offset = match.end()
            candidates = shape.followers

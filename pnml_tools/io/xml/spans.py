"""Finds where elements and attributes stand in well-formed XML text. lxml does not tell, and a splice must know."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from pnml_tools.kernels.arrays import Array

#: The offset of an element's first character, and the offset just past its last. It is a plain pair, since a large
#: file has a million of them.
Span: TypeAlias = tuple[int, int]

#: The span of an arc that the file only implies.
NO_SPAN: Span = (0, 0)

#: Comments, CDATA sections and processing instructions, in which a `<` starts no tag.
OPAQUE = r"<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>"
# Atomic groups, here and in other readers: before Python 3.11.5 a possessive repeat of a group could mismatch.
_START_TAG = r"""<(?>(?:[^<>"']++|"[^"]*+"|'[^']*+')*)>"""
_DOCTYPE = rf"""<!DOCTYPE(?>(?:[^\[>"']|"[^"]*"|'[^']*')*)(?:\[(?>(?:{OPAQUE}|"[^"]*"|'[^']*'|[^\]])*)\])?\s*>"""

#: Any piece of markup. The `lastindex` of a match is `END_TAG`, `START_TAG`, or None for the rest.
MARKUP = re.compile(rf"{OPAQUE}|{_DOCTYPE}|(</[^>]*+>)|({_START_TAG})", re.DOTALL)
END_TAG = 1
START_TAG = 2

#: An attribute in a start tag, with the white space before it. Its `value` is without the quotes, and not decoded.
#: The look-behind keeps a search from starting again at each character of a long indentation.
ATTRIBUTE = re.compile(
    r"""(?<!\s)\s++(?P<name>[^\s=<>]++)\s*+=\s*+(?P<quote>["'])(?P<value>.*?)(?P=quote)""", re.DOTALL
)

_TAG_NAME = re.compile(r"<([^\s/>]+)")
_WHOLE_START_TAG = re.compile(_START_TAG)
#: So many characters are searched for line ends at once, which keeps the scratch arrays small.
_CHUNK = 1 << 22


def element_spans(text: str, ranges: Iterable[Span]) -> list[Span]:
    """Return the span of each element that starts in one of the ranges, in document order."""
    spans: list[Span] = []
    open_elements: list[int] = []
    for start, end in ranges:
        for tag in MARKUP.finditer(text, start, end):
            if tag.lastindex == START_TAG:
                is_self_closing = text[tag.end() - 2] == "/"
                if not is_self_closing:
                    open_elements.append(len(spans))
                spans.append(tag.span())
            elif tag.lastindex == END_TAG:
                index = open_elements.pop()
                element_start, _ = spans[index]
                spans[index] = element_start, tag.end()
    return spans


def element_end(text: str, start: int) -> int:
    """Return the offset just past the element at `start`, or the end of the text if it is never closed."""
    depth = 0
    for tag in MARKUP.finditer(text, start):
        if tag.lastindex == END_TAG:
            depth -= 1
        elif tag.lastindex == START_TAG and not closes_itself(text, tag.end()):
            depth += 1
        if depth == 0:
            return tag.end()
    return len(text)


def closes_itself(text: str, tag_end: int) -> bool:
    """Return whether the tag that ends just before the offset has the form `<a/>`."""
    return text[tag_end - 2] == "/"


def whole_span(text: str) -> Span:
    """Return the span of a text that is one element."""
    return 0, len(text)


def text_at(text: str, span: Span) -> str:
    start, end = span
    return text[start:end]


def child_spans(text: str, parent: Span) -> Iterator[tuple[str, Span]]:
    """Yield the local name and the span of each child of an element."""
    descendants = element_spans(text, [parent])[1:]
    end_of_last_child = 0
    for start, end in descendants:
        if start >= end_of_last_child:
            end_of_last_child = end
            yield local_name(text, start), (start, end)


def last_child(text: str, parent: Span, name: str) -> Span | None:
    """Return the span of the element's last child of that local name, if it has one."""
    return dict(child_spans(text, parent)).get(name)


def find_child(text: str, parent: Span, step: str) -> Span | None:
    """Return the span of the first child that a step of a path selects.

    A step is a local name, or `name:word` for a child whose attribute `tool` or `key` is that word.
    """
    wanted_name, _, word = step.partition(":")
    for name, span in child_spans(text, parent):
        if name != wanted_name:
            continue
        if not word:
            return span
        if word in (attribute_value(text, span, "tool"), attribute_value(text, span, "key")):
            return span
    return None


def text_at_path(xml: str, path: str) -> str | None:
    """Return what stands in an element at a path as `TextSplice.copy_label` takes it, or None if nothing does."""
    span = whole_span(xml)
    for step in path.split("/"):
        if step.startswith("@"):
            return attribute_value(xml, span, step.removeprefix("@"))
        child = find_child(xml, span, step)
        if child is None:
            return None
        span = child
    return text_at(xml, span)


def tag_name(text: str, start: int) -> str:
    """Return the name of the element at `start`, with its namespace prefix."""
    name = _TAG_NAME.match(text, start)
    assert name
    return name[1]


def local_name(text: str, start: int) -> str:
    """Return the name of the element at `start`, without its namespace prefix."""
    return tag_name(text, start).rpartition(":")[2]


def content_start(text: str, start: int) -> int:
    """Return the offset just past the start tag at `start`."""
    tag = _WHOLE_START_TAG.match(text, start)
    assert tag
    return tag.end()


def attributes_of(text: str, start: int = 0) -> dict[str, str]:
    """Return the attributes of the element at `start` by their names, with the values as they are written."""
    attributes = ATTRIBUTE.finditer(text, start, content_start(text, start))
    return {attribute["name"]: attribute["value"] for attribute in attributes}


def attribute_span(text: str, element: Span, name: str) -> Span | None:
    """Return the span of an attribute's value, between its quotes, or None if the element lacks that attribute."""
    start, _ = element
    for attribute in ATTRIBUTE.finditer(text, start, content_start(text, start)):
        if attribute["name"] == name:
            return attribute.span("value")
    return None


def attribute_value(text: str, element: Span, name: str) -> str | None:
    """Return an attribute's value as it is written, or None if the element lacks that attribute."""
    span = attribute_span(text, element, name)
    return None if span is None else text_at(text, span)


class Spans:
    """The spans of many elements in two arrays, without a tuple for each."""

    def __init__(self, starts: Array, ends: Array) -> None:
        self.starts = starts
        self.ends = ends

    def __iter__(self) -> Iterator[Span]:
        return zip(self.starts.tolist(), self.ends.tolist())

    def __len__(self) -> int:
        return len(self.starts)

    def __add__(self, other: Spans) -> Spans:
        return Spans(np.append(self.starts, other.starts), np.append(self.ends, other.ends))

    def take(self, indexes: Array | list[int]) -> Spans:
        """Return the spans with these indexes, in that order."""
        return Spans(self.starts[indexes], self.ends[indexes])


class LineNumbers:
    """Tells on which line of a text an offset is, counted from 1."""

    def __init__(self, text: str) -> None:
        line_end = ord("\n" if "\n" in text else "\r")
        offsets = []
        for start in range(0, len(text), _CHUNK):
            # In ASCII with replacement each character is one byte, so the offsets stay those of the text.
            encoded = text[start : start + _CHUNK].encode("ascii", "replace")
            characters = np.frombuffer(encoded, np.uint8)
            offsets.append(start + np.flatnonzero(characters == line_end))
        self._line_ends = np.concatenate(offsets)

    def at(self, offset: int) -> int:
        return int(self._line_ends.searchsorted(offset)) + 1

    def at_each(self, offsets: Array) -> list[int]:
        lines: list[int] = (self._line_ends.searchsorted(offsets) + 1).tolist()
        return lines

"""Where elements stand in well-formed XML text. lxml does not tell, and splicing must know."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from pnml_tools.kernels.arrays import Array

#: From an element's first character to just past its last.
Span: TypeAlias = tuple[int, int]

#: The span of an arc that the file only implies.
NO_SPAN: Span = (0, 0)

OPAQUE = r"<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>"
# Atomic groups, here and in other readers: before Python 3.11.5 a possessive repeat of a group could mismatch.
TAG_REST = r"""(?>(?:[^<>"']++|"[^"]*+"|'[^']*+')*)>"""
_DOCTYPE = rf"""<!DOCTYPE(?>(?:[^\[>"']|"[^"]*"|'[^']*')*)(?:\[(?>(?:{OPAQUE}|"[^"]*"|'[^']*'|[^\]])*)\])?\s*>"""
#: Its first group is an end tag, and its second a start tag.
MARKUP = re.compile(rf"{OPAQUE}|{_DOCTYPE}|(</[^>]*+>)|(<{TAG_REST})", re.DOTALL)
_NAME = re.compile(r"<([^\s/>]+)")
_START_TAG = re.compile(f"<{TAG_REST}")


def element_spans(text: str, ranges: Iterable[Span]) -> list[Span]:
    """The span of each element that starts in `ranges`, in document order."""
    spans: list[Span] = []
    open_elements: list[int] = []
    for start, end in ranges:
        for tag in MARKUP.finditer(text, start, end):
            if tag.lastindex == 2:
                if text[tag.end() - 2] != "/":
                    open_elements.append(len(spans))
                spans.append(tag.span())
            elif tag.lastindex == 1:
                index = open_elements.pop()
                spans[index] = spans[index][0], tag.end()
    return spans


def element_end(text: str, start: int) -> int:
    """Just past the element at `start`; the end of the text if it is never closed."""
    depth = 0
    for tag in MARKUP.finditer(text, start):
        if tag.lastindex == 1:
            depth -= 1
        elif tag.lastindex == 2 and text[tag.end() - 2] != "/":
            depth += 1
        if not depth:
            return tag.end()
    return len(text)


def child_spans(text: str, span: Span) -> Iterator[tuple[str, Span]]:
    """Each child's local name and span."""
    done = 0
    for start, end in element_spans(text, [span])[1:]:
        if start >= done:
            done = end
            yield tag_name(text, start).rpartition(":")[2], (start, end)


def find_child(text: str, span: Span, step: str) -> Span | None:
    """The first child of a name. `name:word` is one whose `tool` or `key` is that word."""
    name, _, word = step.partition(":")
    for found, inner in child_spans(text, span):
        values = (attribute_span(text, inner[0], attribute) for attribute in ("tool", "key"))
        if found == name and (not word or any(value and text[slice(*value)] == word for value in values)):
            return inner
    return None


def tag_name(text: str, start: int) -> str:
    """The name of the element at `start`, with its prefix."""
    name = _NAME.match(text, start)
    assert name
    return name[1]


def content_start(text: str, start: int) -> int:
    tag = _START_TAG.match(text, start)
    assert tag
    return tag.end()


def attribute_span(text: str, start: int, name: str) -> Span | None:
    """The span of an attribute's value, between its quotes."""
    tag = text[start : content_start(text, start)]
    for found in re.finditer(r"""([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""", tag):
        if found[1] == name:
            low, high = found.span(found.lastindex or 0)
            return start + low, start + high
    return None


class Spans:
    """The spans of many elements, without a tuple for each."""

    def __init__(self, starts: Array, ends: Array) -> None:
        self.starts, self.ends = starts, ends

    def __iter__(self) -> Iterator[Span]:
        return zip(self.starts.tolist(), self.ends.tolist())

    def __add__(self, other: Spans) -> Spans:
        return Spans(np.append(self.starts, other.starts), np.append(self.ends, other.ends))

    def take(self, indexes: Array | list[int]) -> Spans:
        return Spans(self.starts[indexes], self.ends[indexes])


class Lines:
    """The line numbers of offsets."""

    def __init__(self, text: str) -> None:
        end, step = ord("\n" if "\n" in text else "\r"), 1 << 22
        breaks = []
        for start in range(0, len(text), step):
            characters = np.frombuffer(text[start : start + step].encode("ascii", "replace"), np.uint8)
            breaks.append(start + np.flatnonzero(characters == end))
        self._breaks = np.concatenate(breaks)

    def at(self, offset: int) -> int:
        return int(self._breaks.searchsorted(offset)) + 1

    def at_each(self, offsets: Array) -> list[int]:
        lines: list[int] = (self._breaks.searchsorted(offsets) + 1).tolist()
        return lines

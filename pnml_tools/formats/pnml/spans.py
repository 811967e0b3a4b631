"""Where elements stand in well-formed XML text. lxml does not tell, and splicing must know."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

#: From an element's first character to just past its last.
Span: TypeAlias = tuple[int, int]

#: The span of an arc that was scanned, or that the file only implies.
NO_SPAN: Span = (0, 0)

OPAQUE = r"<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>"
# Atomic groups, here and in other readers: before Python 3.11.5 a possessive repeat of a group could mismatch.
TAG_REST = r"""(?>(?:[^<>"']++|"[^"]*+"|'[^']*+')*)>"""
_DOCTYPE = rf"""<!DOCTYPE(?>(?:[^\[>"']|"[^"]*"|'[^']*')*)(?:\[(?>(?:{OPAQUE}|"[^"]*"|'[^']*'|[^\]])*)\])?\s*>"""
_MARKUP = re.compile(rf"{OPAQUE}|{_DOCTYPE}|(</[^>]*+>)|(<{TAG_REST})", re.DOTALL)
_NAME = re.compile(r"<([^\s/>]+)")
_START_TAG = re.compile(f"<{TAG_REST}")


def element_spans(text: str, ranges: Iterable[Span]) -> list[Span]:
    """The span of each element that starts in `ranges`, in document order."""
    spans: list[Span] = []
    open_elements: list[int] = []
    for start, end in ranges:
        for tag in _MARKUP.finditer(text, start, end):
            if tag.lastindex == 2:
                if text[tag.end() - 2] != "/":
                    open_elements.append(len(spans))
                spans.append(tag.span())
            elif tag.lastindex == 1:
                index = open_elements.pop()
                spans[index] = spans[index][0], tag.end()
    return spans


def child_spans(text: str, span: Span) -> Iterator[tuple[str, Span]]:
    """Each child's local name and span."""
    done = 0
    for start, end in element_spans(text, [span])[1:]:
        if start >= done:
            done = end
            yield tag_name(text, start).rpartition(":")[2], (start, end)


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


class Lines:
    """Line numbers of offsets, in linear time overall if they come in rising order."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.end = "\n" if "\n" in text else "\r"
        self._offset, self._line = 0, 1

    def at(self, offset: int) -> int:
        if offset >= self._offset:
            self._line += self.text.count(self.end, self._offset, offset)
        else:
            self._line -= self.text.count(self.end, offset, self._offset)
        self._offset = offset
        return self._line

"""The shape of an element: its text, with a slot for each value. It knows XML, and nothing of nets.

A shape is learned from one element. Its pattern matches only that same markup around values without markup, so what
it matches is well-formed if the first element is, and differs from it in nothing but the values.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Sequence
from itertools import chain, repeat
from typing import NamedTuple

from lxml import etree

from pnml_tools.io.xml.markup import Element, parse
from pnml_tools.io.xml.spans import Span, element_spans

#: These attributes say what their element is, so they are a part of its shape.
_FIXED = r"""\s(?:tool|version|key|declaration|xmlns(?::[^\s=]+)?)\s*=\s*(?:"[^"]*"|'[^']*')"""
_VALUE = re.compile(rf"""{_FIXED}|=\s*(?:"(\s*[^"\s][^"]*)"|'(\s*[^'\s][^']*)')|>(\s*[^<\s][^<]*)""")
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'", "&amp;": "&"}

#: Around a slot's number, in the text and the tree of a shape. It is a character for private use.
_MARK = "\ue000"


class Slot(NamedTuple):
    #: The character that ends the value: a quote, or the `<` after a text.
    end: str
    has_entities: bool

    @property
    def pattern(self) -> str:
        """A value that is not blank, and that a parser would hand on as it stands, but for `_decoded`."""
        barred = r"<>&\x00-\x08\x0b\x0c\x0e-\x1f" if self.end == "<" else rf"<&{self.end}\x00-\x1f"
        indentation = r"[ \t\r\n]*+" if self.end == "<" else ""
        if self.has_entities:
            return rf"{indentation}(?!\s)(?>(?:[^{barred}]++|{'|'.join(_ENTITIES)})+)"
        return rf"{indentation}(?!\s)[^{barred}]++"


class Skeleton(NamedTuple):
    """An element's text with its values marked by their numbers."""

    text: str
    slots: tuple[Slot, ...]


def skeleton_of(element: str) -> Skeleton | None:
    """None for an element with comments, instructions or CDATA in it."""
    if "<!" in element or "<?" in element or _MARK in element:
        return None
    pieces, slots, done = [], list[Slot](), 0
    for value in _VALUE.finditer(element):
        if group := value.lastindex:
            pieces.append(f"{element[done : value.start(group)]}{_MARK}{len(slots)}{_MARK}")
            slots.append(Slot("\"'<"[group - 1], "&" in value[group]))
            done = value.end(group)
    return Skeleton("".join(pieces) + element[done:], tuple(slots))


def slot_number(text: str | None) -> int | None:
    """The slot that a text in a shape's tree stands for; None if it is a part of the shape."""
    return int(text[1:-1]) if text and text[0] == _MARK else None


class Shape:
    """A skeleton, and where a text repeats it. `around` is the start tags that declare its namespaces."""

    def __init__(self, skeleton: Skeleton, around: Sequence[tuple[str, str]]) -> None:
        self._skeleton = skeleton
        #: Its one group is empty, and stands at the element's end. White space after it is matched too.
        self.match = re.compile(rf"{self._pattern(skeleton.text, strict=True)}()[ \t\r\n]*+").match
        opening, closing = "".join(tag for _, tag in around), "".join(f"</{name}>" for name, _ in reversed(around))
        #: The element, with the marks of the slots for its values.
        self.tree: Element = parse(opening + skeleton.text + closing)
        for _ in around:
            self.tree = self.tree[0]
        self.starts, self.ends = array("q"), array("q")
        #: The shapes that have come next, the latest first.
        self.followers: list[Shape] = []

    @property
    def has_mixed_content(self) -> bool:
        return any(
            _MARK in (each.tail or "") or (len(each) and _MARK in (each.text or "")) for each in self.tree.iter()
        )

    def columns(self, text: str, numbers: Sequence[int]) -> list[list[str]]:
        """For each of these slots, its value in every repeat."""
        captured = sorted(set(numbers))
        if not captured:
            return []
        head = self._skeleton.text.partition(last := f"{_MARK}{captured[-1]}{_MARK}")[0] + last
        values = list(chain.from_iterable(map(re.Match.groups, self._matches(self._pattern(head, captured), text))))
        found = {number: _decoded(values[i :: len(captured)]) for i, number in enumerate(captured)}
        return [found[number] for number in numbers]

    def spans_of(self, text: str, inner: Element) -> list[Span]:
        """Where an element of the tree stands in every repeat."""
        marked = self._skeleton.text
        start, end = element_spans(marked, [(0, len(marked))])[list(self.tree.iter(etree.Element)).index(inner)]
        pattern = f"{self._pattern(marked[:start])}({self._pattern(marked[start:end])})"
        return [match.span(1) for match in self._matches(pattern, text)]

    def _matches(self, pattern: str, text: str) -> Iterable[re.Match[str]]:
        return filter(None, map(re.compile(pattern).match, repeat(text), self.starts))

    def _pattern(self, marked: str, captured: Sequence[int] = (), *, strict: bool = False) -> str:
        """Only finding the repeats must be strict. In those that were found, the end of a value is enough."""
        pieces = marked.split(_MARK)
        for index in range(1, len(pieces), 2):
            slot = self._skeleton.slots[number := int(pieces[index])]
            value = slot.pattern if strict else f"[^{slot.end}]++"
            pieces[index] = f"({value})" if number in captured else value
        pieces[::2] = map(re.escape, pieces[::2])
        return "".join(pieces)


def _decoded(values: list[str]) -> list[str]:
    joined = "\0".join(values)
    if "&" not in joined and "\r" not in joined:
        return values
    for written, meant in (("\r\n", "\n"), ("\r", "\n"), *_ENTITIES.items()):
        joined = joined.replace(written, meant)
    return joined.split("\0")

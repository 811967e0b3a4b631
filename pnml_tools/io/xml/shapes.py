"""The shape of an XML element: its text, with a slot in place of each value. This module knows nothing of nets.

The shape of `<place id="p1"><name><text>in</text></name></place>` has two slots, for `p1` and for `in`. An element
that has the same markup around other values is a *repeat* of that shape.

A shape is learned from one element, and compiled to a regular expression. That matches only the same markup around
values without markup. So what it matches is well-formed if the first element is, and differs from that in nothing but
the values.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Sequence
from itertools import chain, repeat
from typing import NamedTuple

from lxml import etree

from pnml_tools.io.xml.markup import Element, parse
from pnml_tools.io.xml.spans import ATTRIBUTE, Span, element_spans, tag_name, whole_span

#: An attribute, or a text that is not blank.
_VALUE = re.compile(rf"{ATTRIBUTE.pattern}|>(?P<text>\s*[^<\s][^<]*)", re.DOTALL)
#: These attributes say what their element is, so their values belong to its shape, as do declared namespaces.
_FIXED_ATTRIBUTES = ("tool", "version", "key", "declaration", "xmlns")
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'", "&amp;": "&"}

#: It stands on both sides of a slot's number, in the text and the tree of a shape. It is a character for private use.
_MARK = "\ue000"


class Slot(NamedTuple):
    """The place of one value in a shape."""

    #: The character that ends the value: a quote, or the `<` after a text.
    end: str
    has_entities: bool

    @property
    def strict_pattern(self) -> str:
        """The pattern of a value that is not blank, and that a parser would change no more than `_decoded` does."""
        if self.end == "<":
            indentation = r"[ \t\r\n]*+"
            forbidden = r"<>&\x00-\x08\x0b\x0c\x0e-\x1f"
        else:
            indentation = ""
            forbidden = rf"<&{self.end}\x00-\x1f"
        value = f"[^{forbidden}]++"
        if self.has_entities:
            value = f"(?>(?:{value}|{'|'.join(_ENTITIES)})+)"
        return rf"{indentation}(?!\s){value}"


class Skeleton(NamedTuple):
    """An element's text in which each value is replaced by the marked number of its slot."""

    text: str
    slots: tuple[Slot, ...]


def skeleton_of(element: str) -> Skeleton | None:
    """Return the skeleton of an element's text, or None if it has comments, instructions or CDATA in it."""
    if "<!" in element or "<?" in element or _MARK in element:
        return None
    pieces = []
    slots: list[Slot] = []
    copied_up_to = 0
    for match in _VALUE.finditer(element):
        name, quote, value, text = match.groups()
        if text is not None:
            start, end = match.span("text")
            slot = Slot("<", "&" in text)
        elif name in _FIXED_ATTRIBUTES or name.startswith("xmlns:") or not value.strip():
            continue
        else:
            start, end = match.span("value")
            slot = Slot(quote, "&" in value)
        pieces.append(element[copied_up_to:start] + _marked(len(slots)))
        slots.append(slot)
        copied_up_to = end
    pieces.append(element[copied_up_to:])
    return Skeleton("".join(pieces), tuple(slots))


def _marked(number: int) -> str:
    return f"{_MARK}{number}{_MARK}"


def slot_number(text: str | None) -> int | None:
    """Return the slot for which a text in a shape's tree stands, or None if that text belongs to the shape."""
    if text and text[0] == _MARK:
        return int(text[1:-1])
    return None


class Shape:
    """A skeleton, and the places at which a file repeats it.

    `enclosing_tags` are the start tags around the element that declare its namespaces, the outermost first.
    """

    def __init__(self, skeleton: Skeleton, enclosing_tags: Sequence[str]) -> None:
        self._skeleton = skeleton
        element = self._pattern(skeleton.text, strict=True)
        #: Matches a repeat and the white space after it. Its one group is empty, and stands at the repeat's end.
        self.match = re.compile(rf"{element}()[ \t\r\n]*+").match
        #: The element as lxml parses it, with the marked numbers of the slots for its values.
        self.tree: Element = _parse_within(skeleton.text, enclosing_tags)
        #: The spans of the repeats, which whoever scans the file fills in.
        self.starts = array("q")
        self.ends = array("q")
        #: The shapes that have come directly after a repeat of this one, the latest first.
        self.followers: list[Shape] = []

    @property
    def has_mixed_content(self) -> bool:
        """Whether a value stands beside child elements, where it is not the whole text of any element."""
        for element in self.tree.iter():
            if _MARK in (element.tail or ""):
                return True
            if len(element) and _MARK in (element.text or ""):
                return True
        return False

    def columns(self, text: str, numbers: Sequence[int]) -> list[list[str]]:
        """Return, for each of the slots with these numbers, its value in every repeat."""
        captured = sorted(set(numbers))
        if not captured:
            return []
        # Matching can stop after the last slot that is wanted.
        last_slot = _marked(captured[-1])
        head = self._skeleton.text.partition(last_slot)[0] + last_slot
        matches = self._match_repeats(self._pattern(head, captured), text)
        values_row_by_row = list(chain.from_iterable(map(re.Match.groups, matches)))
        column_of = {}
        for position, number in enumerate(captured):
            column_of[number] = _decoded(values_row_by_row[position :: len(captured)])
        return [column_of[number] for number in numbers]

    def spans_of(self, text: str, descendant: Element) -> list[Span]:
        """Return where an element of the shape's tree stands in every repeat."""
        skeleton = self._skeleton.text
        index = list(self.tree.iter(etree.Element)).index(descendant)
        start, end = element_spans(skeleton, [whole_span(skeleton)])[index]
        before = self._pattern(skeleton[:start])
        wanted = self._pattern(skeleton[start:end])
        return [match.span(1) for match in self._match_repeats(f"{before}({wanted})", text)]

    def _match_repeats(self, pattern: str, text: str) -> Iterable[re.Match[str]]:
        """Match the pattern at the start of each repeat. The loop runs in C."""
        return filter(None, map(re.compile(pattern).match, repeat(text), self.starts))

    def _pattern(self, skeleton: str, captured: Sequence[int] = (), *, strict: bool = False) -> str:
        """Return the regular expression for a piece of the skeleton, with a group for each of the `captured` slots.

        Only finding the repeats must be `strict`. In those that were found, it is enough to look for a value's end.
        """
        patterns = []
        for position, piece in enumerate(skeleton.split(_MARK)):
            is_markup = position % 2 == 0
            if is_markup:
                patterns.append(re.escape(piece))
                continue
            number = int(piece)
            slot = self._skeleton.slots[number]
            value = slot.strict_pattern if strict else f"[^{slot.end}]++"
            patterns.append(f"({value})" if number in captured else value)
        return "".join(patterns)


def _parse_within(element: str, enclosing_tags: Sequence[str]) -> Element:
    """Parse an element's text inside the start tags, and return that element."""
    end_tags = [f"</{tag_name(tag, 0)}>" for tag in reversed(enclosing_tags)]
    tree = parse("".join([*enclosing_tags, element, *end_tags]))
    for _ in enclosing_tags:
        tree = tree[0]
    return tree


def _decoded(values: list[str]) -> list[str]:
    """Return the values as a parser gives them: with line feeds for line ends, and the five entities replaced."""
    # No value has a NUL, so all of them can be searched and changed as one string.
    joined = "\0".join(values)
    if "&" not in joined and "\r" not in joined:
        return values
    joined = joined.replace("\r\n", "\n").replace("\r", "\n")
    for entity, character in _ENTITIES.items():
        joined = joined.replace(entity, character)
    return joined.split("\0")

"""XML elements that are read together: one element of the outline, or all the repeats of a shape.

A reader is written once, against `Group`. It finds texts in the group's one `element` as in any lxml tree, and then
asks the group what each member has in the place of those texts.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from typing import NamedTuple, Protocol

import numpy as np

from pnml_tools.io.xml.markup import Element
from pnml_tools.io.xml.shapes import Shape, slot_number
from pnml_tools.io.xml.spans import Span, Spans


class Group(Protocol):
    """Elements of one shape, which are its members. `element` stands for all of them."""

    element: Element
    spans: Spans

    def columns(self, texts: Sequence[str | None]) -> Sequence[Sequence[str | None]]:
        """Return, for each text that was found in `element`, what every member has in its place."""

    def variants(
        self, already_read: Sequence[str | None], prune: Callable[[Element], None]
    ) -> Iterator[tuple[Element, Sequence[int]]]:
        """Yield an element with true values for each set of members that are alike, and the indexes of those members.

        Members are alike if they differ only in the texts `already_read`, and in what `prune` removes from an element.
        An element is valid only until the next one is yielded.
        """

    def spans_of(self, descendant: Element) -> list[Span]:
        """Return where a descendant of `element` stands in every member."""


class Single:
    """The `Group` of one element of the outline."""

    def __init__(self, element: Element, spans: dict[Element, Span]) -> None:
        self.element = element
        self._outline_spans = spans
        start, end = spans[element]
        self.spans = Spans(np.array([start]), np.array([end]))

    def columns(self, texts: Sequence[str | None]) -> Sequence[Sequence[str | None]]:
        return [[text] for text in texts]

    def variants(
        self, already_read: Sequence[str | None], prune: Callable[[Element], None]
    ) -> Iterator[tuple[Element, Sequence[int]]]:
        yield self.element, [0]

    def spans_of(self, descendant: Element) -> list[Span]:
        return [self._outline_spans[descendant]]


class _SlotInTree(NamedTuple):
    """Where a slot is in a shape's tree: in an attribute of an element, or with None in its text."""

    element: Element
    attribute: str | None


class Repeats:
    """The `Group` of all the repeats of a shape in a text."""

    def __init__(self, shape: Shape, text: str) -> None:
        self.element = shape.tree
        self.spans = Spans(np.asarray(shape.starts), np.asarray(shape.ends))
        self._shape = shape
        self._text = text

    def columns(self, texts: Sequence[str | None]) -> Sequence[Sequence[str | None]]:
        numbers = [slot_number(text) for text in texts]
        slots = [number for number in numbers if number is not None]
        column_of = dict(zip(slots, self._shape.columns(self._text, slots)))
        columns: list[Sequence[str | None]] = []
        for text, number in zip(texts, numbers):
            if number is None:
                columns.append([text] * len(self.spans))
            else:
                columns.append(column_of[number])
        return columns

    def variants(
        self, already_read: Sequence[str | None], prune: Callable[[Element], None]
    ) -> Iterator[tuple[Element, Sequence[int]]]:
        variant = deepcopy(self.element)
        prune(variant)
        slots = _unread_slots(variant, already_read)
        if not slots:
            yield variant, range(len(self.spans))
            return
        columns = self._shape.columns(self._text, list(slots))
        members_by_values: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
        for member, values in enumerate(zip(*columns)):
            members_by_values[values].append(member)
        for values, members in members_by_values.items():
            for (element, attribute), value in zip(slots.values(), values):
                if attribute is None:
                    element.text = value
                else:
                    element.set(attribute, value)
            yield variant, members

    def spans_of(self, descendant: Element) -> list[Span]:
        return self._shape.spans_of(self._text, descendant)


def _unread_slots(tree: Element, already_read: Sequence[str | None]) -> dict[int, _SlotInTree]:
    """Return by their numbers the slots of a shape's tree that are not among the texts `already_read`."""
    slots = {}
    for element in tree.iter():
        texts: list[tuple[str | None, str | None]] = [*element.items(), (None, element.text)]
        for attribute, text in texts:
            number = slot_number(text)
            if number is not None and text not in already_read:
                slots[number] = _SlotInTree(element, attribute)
    return slots

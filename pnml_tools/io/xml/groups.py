"""Elements that are read together: one element of the outline, or all the repeats of a shape."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from typing import Protocol

import numpy as np

from pnml_tools.io.xml.markup import Element
from pnml_tools.io.xml.shapes import Shape, slot_number
from pnml_tools.io.xml.spans import Span, Spans


class Group(Protocol):
    """Whatever is read from `element` is read from all the members, through `columns`."""

    element: Element
    spans: Spans

    def columns(self, texts: Sequence[str | None]) -> Sequence[Sequence[str | None]]:
        """For each text that was found in `element`, what every member has in its place."""

    def variants(
        self, taken: Sequence[str | None], prune: Callable[[Element], None]
    ) -> Iterator[tuple[Element, Sequence[int]]]:
        """An element for each set of members that differ only in the texts `taken`, and in what `prune` removes."""

    def spans_of(self, inner: Element) -> list[Span]:
        """Where a descendant of `element` stands in every member."""


class Single:
    def __init__(self, element: Element, spans: dict[Element, Span]) -> None:
        self.element, self._all_spans = element, spans
        start, end = spans[element]
        self.spans = Spans(np.array([start]), np.array([end]))

    def columns(self, texts: Sequence[str | None]) -> Sequence[Sequence[str | None]]:
        return [[text] for text in texts]

    def variants(
        self, taken: Sequence[str | None], prune: Callable[[Element], None]
    ) -> Iterator[tuple[Element, Sequence[int]]]:
        yield self.element, [0]

    def spans_of(self, inner: Element) -> list[Span]:
        return [self._all_spans[inner]]


class Repeats:
    def __init__(self, shape: Shape, text: str) -> None:
        self.element, self._shape, self._text = shape.tree, shape, text
        self.spans = Spans(np.asarray(shape.starts), np.asarray(shape.ends))

    def columns(self, texts: Sequence[str | None]) -> Sequence[Sequence[str | None]]:
        numbers = list(map(slot_number, texts))
        found = iter(self._shape.columns(self._text, [number for number in numbers if number is not None]))
        return [
            [text] * len(self._shape.starts) if number is None else next(found) for text, number in zip(texts, numbers)
        ]

    def variants(
        self, taken: Sequence[str | None], prune: Callable[[Element], None]
    ) -> Iterator[tuple[Element, Sequence[int]]]:
        element = deepcopy(self.element)
        prune(element)
        slots: dict[int, tuple[Element, str | None]] = {}
        for inner in element.iter():
            for attribute, text in (*inner.items(), (None, inner.text)):
                if text not in taken and (number := slot_number(text)) is not None:
                    slots[number] = inner, attribute
        if not slots:
            yield element, range(len(self._shape.starts))
            return
        members: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
        for index, values in enumerate(zip(*self._shape.columns(self._text, list(slots)))):
            members[values].append(index)
        for values, indexes in members.items():
            for (inner, attribute), value in zip(slots.values(), values):
                if attribute is None:
                    inner.text = value
                else:
                    inner.set(attribute, value)
            yield element, indexes

    def spans_of(self, inner: Element) -> list[Span]:
        return self._shape.spans_of(self._text, inner)

"""The declarations of a symmetric net: sorts, their constants, and variables.

A colour is a tuple of integers, one for each basic sort of a product. The sort `dot` is the product of none.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.io.xml.markup import Element, children, name_of

_INFINITE = ("integer", "natural", "positive", "string", "list", "multisetsort", "arbitrarysort")


class NotUnfoldedError(Exception):
    """`cause` completes "the net is coloured: it has …"."""

    def __init__(self, cause: str, element: Element | None = None, hint: str | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line, self.hint = cause, None if element is None else element.sourceline, hint


@dataclass(frozen=True)
class BasicSort:
    """An enumeration, whose values count from 0; or without an id, a range of integers."""

    id: str
    start: int
    size: int
    labels: Sequence[str] = field(default=(), compare=False)
    is_cyclic: bool = field(default=True, compare=False)

    @property
    def values(self) -> range:
        return range(self.start, self.start + self.size)

    def label(self, value: int) -> str:
        return self.labels[value] if self.labels else str(value)


Sort: TypeAlias = tuple[BasicSort, ...]
Colour: TypeAlias = tuple[int, ...]
BOOL = BasicSort("bool", 0, 2, ("false", "true"), is_cyclic=False)


class Constant(NamedTuple):
    sort: BasicSort
    value: int


class Partition(NamedTuple):
    """The values of `sort` are its parts. `part_of` has the part of each value of `base`."""

    sort: BasicSort
    base: BasicSort
    part_of: Mapping[int, int]


def elements_in(element: Element) -> list[Element]:
    return [each for each in element if name_of(each) not in ("", "toolspecific", "graphics")]


def only_child(element: Element) -> Element:
    inner = elements_in(element)
    if len(inner) != 1:
        raise NotUnfoldedError(f"a <{name_of(element)}> with {len(inner)} elements in place of one", element)
    return inner[0]


def whole_number(element: Element, attribute: str) -> int:
    text = element.get(attribute, "").strip()
    if not (text.isascii() and text.removeprefix("-").isdigit() and len(text) < 19):
        raise NotUnfoldedError(f"the {attribute} {quoted(text)} in <{name_of(element)}>, which is no integer", element)
    return int(text)


class Declarations:
    """Each is read when it is first used, so one that is not does no harm."""

    def __init__(self, labels: Iterable[Element]) -> None:
        self._elements: dict[str, Element] = {}
        for element in (each for label in labels for each in label.iter() if name_of(each) and each.get("id")):
            if self._elements.setdefault(element.get("id", ""), element) is not element:
                raise NotUnfoldedError(f"two declarations with the id {quoted(element.get('id', ''))}", element)
        self._sorts: dict[Element, Sort | None] = {}
        self._constants: dict[Element, Constant] = {}
        self._partitions: dict[str, Partition] = {}

    def is_constant(self, key: str) -> bool:
        return key in self._elements and name_of(self._elements[key]) == "feconstant"

    def referred(self, element: Element, attribute: str, *kinds: str) -> Element:
        found = self._elements.get(key := element.get(attribute, ""))
        if found is None or name_of(found) not in kinds:
            raise NotUnfoldedError(f"a <{name_of(element)}> for {quoted(key)}, which is not declared as such", element)
        return found

    def sort(self, element: Element) -> Sort:
        if element not in self._sorts:
            self._sorts[element] = None
            self._sorts[element] = self._read_sort(element)
        found = self._sorts[element]
        if found is None or len(found) > 1000:
            raise NotUnfoldedError("a sort that contains itself, or over a thousand others", element)
        return found

    def _read_sort(self, element: Element) -> Sort:
        kind = name_of(element)
        if kind == "usersort":
            return self.sort(self.referred(element, "declaration", "namedsort", "partition", "arbitrarysort"))
        if kind in ("namedsort", "variabledecl"):
            return self.sort(only_child(element))
        if kind == "productsort":
            return tuple(basic for each in elements_in(element) for basic in self.sort(each))
        if kind in ("dot", "bool"):
            return (BOOL,) if kind == "bool" else ()
        if kind == "finiteintrange":
            start, end = whole_number(element, "start"), whole_number(element, "end")
            return (BasicSort("", start, max(0, end - start + 1)),)
        if kind in ("finiteenumeration", "cyclicenumeration", "partition"):
            return (self._enumeration(element),)
        what = "which is not finite" if kind in _INFINITE else "which symmetric nets do not have"
        raise NotUnfoldedError(f"the sort <{kind}>, {what}", element)

    def _enumeration(self, element: Element) -> BasicSort:
        kind = name_of(element)
        members = list(children(element, "partitionelement" if kind == "partition" else "feconstant"))
        labels = [member.get("name") or member.get("id", "") for member in members]
        sort = BasicSort(f"{kind} {len(self._sorts)}", 0, len(members), labels, kind == "cyclicenumeration")
        self._constants |= {member: Constant(sort, value) for value, member in enumerate(members)}
        return sort

    def constant(self, declared: Element) -> Constant:
        """For a `<feconstant>` or a `<partitionelement>`."""
        self.sort(next(declared.iterancestors()))
        if declared not in self._constants:
            raise NotUnfoldedError(f"a <{name_of(declared)}> outside its sort", declared)
        return self._constants[declared]

    def partition(self, declared: Element) -> Partition:
        key = declared.get("id", "")
        if key not in self._partitions:
            sorts = [each for each in elements_in(declared) if name_of(each) != "partitionelement"]
            if len(sorts) != 1 or len(base := self.sort(sorts[0])) != 1:
                raise NotUnfoldedError("a partition that is not of one basic sort", declared)
            parts = enumerate(children(declared, "partitionelement"))
            part_of = {value: number for number, part in parts for value in self._members(part, base[0])}
            self._partitions[key] = Partition(self.sort(declared)[0], base[0], part_of)
        return self._partitions[key]

    def _members(self, part: Element, base: BasicSort) -> Iterator[int]:
        for member in elements_in(part):
            if name_of(member) == "finiteintrangeconstant":
                found = Constant(base, whole_number(member, "value"))
            else:
                found = self.constant(self.referred(member, "declaration", "feconstant"))
            if found.sort != base or found.value not in base.values:
                raise NotUnfoldedError("a part with a member of another sort", member)
            yield found.value

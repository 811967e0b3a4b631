"""The declarations of a symmetric net: sorts, their constants and partitions, and variables.

A sort is a product of basic sorts, and a colour is a tuple of integers, one for each of those. The sort `dot` is the
product of none.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.io.xml.markup import Element, children, name_of

_INFINITE_SORTS = ("integer", "natural", "positive", "string", "list", "multisetsort", "arbitrarysort")
#: The elements that say nothing about the net. The empty name is that of a comment.
_PRESENTATION = ("", "toolspecific", "graphics")
#: An integer of so many characters fits in 64 bits, and so does the size of a range of such integers.
_LONGEST_INTEGER = 18
#: Products of products can double in length with each declaration, so their length is limited.
_MOST_BASIC_SORTS = 1000


class NotUnfoldedError(Exception):
    """A coloured net cannot be unfolded. `cause` completes the sentence "the net is coloured: it has …"."""

    def __init__(self, cause: str, element: Element | None = None, hint: str | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = None if element is None else element.sourceline
        self.hint = hint


@dataclass(frozen=True)
class BasicSort:
    """A sort that is no product: an enumeration, whose values count from 0, or a range of integers, whose id is ""."""

    id: str
    start: int
    size: int
    #: The names of an enumeration's values.
    labels: Sequence[str] = field(default=(), compare=False)
    #: Whether its values have successors and predecessors, which wrap round at the ends.
    is_cyclic: bool = field(default=True, compare=False)

    @property
    def values(self) -> range:
        """All values of the sort, in order."""
        return range(self.start, self.start + self.size)

    def label(self, value: int) -> str:
        """Return the name of a value, which for an integer is its digits."""
        return self.labels[value] if self.labels else str(value)

    def shifted(self, value: int, steps: int) -> int:
        """Return the value that is so many successors on, or predecessors back if `steps` is negative."""
        return self.start + (value - self.start + steps) % self.size


Sort: TypeAlias = tuple[BasicSort, ...]
Colour: TypeAlias = tuple[int, ...]
BOOL = BasicSort("bool", 0, 2, ("false", "true"), is_cyclic=False)


class Constant(NamedTuple):
    """One value of a basic sort."""

    sort: BasicSort
    value: int


class Partition(NamedTuple):
    """A division of the sort `base` into blocks, PNML's `<partitionelement>`s. The blocks are the values of `sort`."""

    sort: BasicSort
    base: BasicSort
    #: By value of `base`, the block that it is in.
    block_of: Mapping[int, int]


def meaningful_children(element: Element) -> list[Element]:
    """Return the children of an element, without comments, graphics and tool-specific data."""
    return [child for child in element if name_of(child) not in _PRESENTATION]


def only_child(element: Element) -> Element:
    """Return the one meaningful child of an element. Raises `NotUnfoldedError` if it has none, or several."""
    candidates = meaningful_children(element)
    if len(candidates) != 1:
        raise NotUnfoldedError(f"a <{name_of(element)}> with {len(candidates)} elements in place of one", element)
    return candidates[0]


def whole_number(element: Element, attribute: str) -> int:
    """Return the integer in an attribute. Raises `NotUnfoldedError` if it holds anything else."""
    text = element.get(attribute, "").strip()
    is_integer = text.isascii() and text.removeprefix("-").isdigit()
    if not is_integer or len(text) > _LONGEST_INTEGER:
        raise NotUnfoldedError(f"the {attribute} {quoted(text)} in <{name_of(element)}>, which is no integer", element)
    return int(text)


def display_name(declaration: Element) -> str:
    """Return the name of a declared constant or variable, or its id if it has no name."""
    return declaration.get("name") or declaration.get("id", "")


def _distinct_names(constants: Sequence[Element]) -> list[str]:
    """Return the names of a sort's constants, or their ids if two share a name: TAPAAL gives all that of the sort."""
    names = list(map(display_name, constants))
    parent = next(constants[0].iterancestors("{*}namedsort"), None) if constants else None
    is_named_as_sort = parent is not None and names == [parent.get("name")]
    if len(set(names)) == len(names) and not is_named_as_sort:
        return names
    return [constant.get("id", "") for constant in constants]


class Declarations:
    """The declarations in a net's `<declaration>` labels.

    Each is read when it is first used, so that an unused one does no harm even if it could not be unfolded.
    """

    def __init__(self, labels: Iterable[Element]) -> None:
        self._element_by_id: dict[str, Element] = {}
        for label in labels:
            for element in label.iter():
                self._index(element)
        #: A sort is None while it is being read, which shows up one that contains itself.
        self._sorts: dict[Element, Sort | None] = {}
        self._constants: dict[Element, Constant] = {}
        self._partitions: dict[str, Partition] = {}

    def _index(self, element: Element) -> None:
        """Remember an element by its id, if it has one."""
        declared_id = element.get("id") if name_of(element) else None
        if not declared_id:
            return
        first_with_id = self._element_by_id.setdefault(declared_id, element)
        if first_with_id is not element:
            raise NotUnfoldedError(f"two declarations with the id {quoted(declared_id)}", element)

    def is_constant(self, declared_id: str) -> bool:
        """Return whether an id is that of a constant of an enumeration."""
        declaration = self._element_by_id.get(declared_id)
        return declaration is not None and name_of(declaration) == "feconstant"

    def look_up(self, reference: Element, attribute: str, *kinds: str) -> Element:
        """Return the declaration whose id is in an attribute of `reference`. Its tag must be one of `kinds`."""
        declared_id = reference.get(attribute, "")
        declaration = self._element_by_id.get(declared_id)
        if declaration is None or name_of(declaration) not in kinds:
            cause = f"a <{name_of(reference)}> for {quoted(declared_id)}, which is not declared as such"
            raise NotUnfoldedError(cause, reference)
        return declaration

    def sort(self, element: Element) -> Sort:
        """Return the sort that an element defines or refers to, or that a declared variable has."""
        if element not in self._sorts:
            self._sorts[element] = None
            self._sorts[element] = self._read_sort(element)
        sort = self._sorts[element]
        if sort is None or len(sort) > _MOST_BASIC_SORTS:
            raise NotUnfoldedError("a sort that contains itself, or over a thousand others", element)
        return sort

    def _read_sort(self, element: Element) -> Sort:
        """Return the sort of an element that is met for the first time."""
        kind = name_of(element)
        if kind == "usersort":
            return self.sort(self.look_up(element, "declaration", "namedsort", "partition", "arbitrarysort"))
        if kind in ("namedsort", "variabledecl"):
            return self.sort(only_child(element))
        if kind == "productsort":
            basic_sorts: list[BasicSort] = []
            for factor in meaningful_children(element):
                basic_sorts += self.sort(factor)
            return tuple(basic_sorts)
        if kind == "dot":
            return ()
        if kind == "bool":
            return (BOOL,)
        if kind == "finiteintrange":
            start = whole_number(element, "start")
            end = whole_number(element, "end")
            return (BasicSort("", start, size=max(0, end - start + 1)),)
        if kind in ("finiteenumeration", "cyclicenumeration", "partition"):
            return (self._read_enumeration(element),)
        reason = "which is not finite" if kind in _INFINITE_SORTS else "which symmetric nets do not have"
        raise NotUnfoldedError(f"the sort <{kind}>, {reason}", element)

    def _read_enumeration(self, element: Element) -> BasicSort:
        """Return the sort of an enumeration's constants, or of a partition's blocks, and remember each of those."""
        kind = name_of(element)
        member_tag = "partitionelement" if kind == "partition" else "feconstant"
        members = list(children(element, member_tag))
        sort = BasicSort(
            id=f"{kind} {len(self._sorts)}",  # An enumeration has no id in the file, and this one is unique.
            start=0,
            size=len(members),
            labels=_distinct_names(members),
            is_cyclic=kind == "cyclicenumeration",
        )
        for value, member in enumerate(members):
            self._constants[member] = Constant(sort, value)
        return sort

    def constant(self, declaration: Element) -> Constant:
        """Return the constant that a `<feconstant>` or a `<partitionelement>` declares."""
        parent = next(declaration.iterancestors())
        self.sort(parent)  # Reading a sort registers its constants.
        if declaration not in self._constants:
            raise NotUnfoldedError(f"a <{name_of(declaration)}> outside its sort", declaration)
        return self._constants[declaration]

    def partition(self, declaration: Element) -> Partition:
        """Return the partition that a `<partition>` declares."""
        declared_id = declaration.get("id", "")
        if declared_id not in self._partitions:
            self._partitions[declared_id] = self._read_partition(declaration)
        return self._partitions[declared_id]

    def _read_partition(self, declaration: Element) -> Partition:
        """Return a partition that is met for the first time. It holds its base sort, and then its blocks."""
        sort_elements = [child for child in meaningful_children(declaration) if name_of(child) != "partitionelement"]
        if len(sort_elements) != 1 or len(self.sort(sort_elements[0])) != 1:
            raise NotUnfoldedError("a partition that is not of one basic sort", declaration)
        (base,) = self.sort(sort_elements[0])
        block_of = {}
        for number, block in enumerate(children(declaration, "partitionelement")):
            for value in self._values_in_block(block, base):
                block_of[value] = number
        (sort,) = self.sort(declaration)
        return Partition(sort, base, block_of)

    def _values_in_block(self, block: Element, base: BasicSort) -> Iterator[int]:
        """Yield the values of `base` that a `<partitionelement>` lists."""
        for member in meaningful_children(block):
            if name_of(member) == "finiteintrangeconstant":
                constant = Constant(base, whole_number(member, "value"))
            else:
                constant = self.constant(self.look_up(member, "declaration", "feconstant"))
            if constant.sort != base or constant.value not in base.values:
                raise NotUnfoldedError("a partition element with a member of another sort", member)
            yield constant.value

"""The terms of one transition or one marking: colours, and multisets of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from math import prod
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from pnml_tools.formats.colours.sorts import (
    BOOL,
    BasicSort,
    Colour,
    Declarations,
    NotUnfoldedError,
    Sort,
    only_child,
    whole_number,
)
from pnml_tools.io.xml.markup import Element, children, name_of

#: A value for each slot. A variable of a product has a slot for each of its basic sorts.
Binding: TypeAlias = Sequence[int]
Multiset: TypeAlias = Callable[[Binding], Mapping[Colour, int]]
#: It is told the size of each multiset that can be large, before that is made.
Budget: TypeAlias = Callable[[int], None]


class Atom(NamedTuple):
    """A constant `offset`; or the value in a slot, so many steps on in its sort, and then perhaps its part."""

    sort: BasicSort
    slot: int | None
    offset: int = 0
    part_of: Callable[[int], int] | None = None

    def value(self, binding: Binding) -> int:
        return self.offset if self.slot is None else self.of(binding[self.slot])

    def of(self, held: int) -> int:
        """For what its slot holds."""
        if self.part_of:
            return self.part_of(held)
        return self.stepped(held, self.offset) if self.offset else held

    def stepped(self, value: int, steps: int) -> int:
        return self.sort.start + (value - self.sort.start + steps) % self.sort.size


def subterms(element: Element, count: int | None = None) -> list[Element]:
    found = [only_child(each) for each in children(element, "subterm")]
    if (count and len(found) != count) or not found:
        raise NotUnfoldedError(f"a <{name_of(element)}> with {len(found)} subterms", element)
    return found


def are_comparable(one: Sort, other: Sort) -> bool:
    """Integers are, whatever their ranges."""
    return [basic.id for basic in one] == [basic.id for basic in other]


class Terms:
    """Gives a slot to each variable that it meets."""

    def __init__(self, declarations: Declarations, budget: Budget) -> None:
        self._declarations, self._budget = declarations, budget
        self.slots: list[BasicSort] = []
        #: By its declaration, each variable's slots.
        self.variables: dict[Element, range] = {}
        self.has_cut_difference = False

    def resolved(self, element: Element) -> Element:
        """A named operator stands for its definition. Each use counts, since they can be nested."""
        self._budget(1)
        if name_of(element) != "useroperator":
            return element
        if element.get("declaration") == "dot" and not self._declarations.is_constant("dot"):
            return element.makeelement("dotconstant")  # So TAPAAL writes it.
        kinds = ("feconstant", "partitionelement", "namedoperator")
        declared = self._declarations.referred(element, "declaration", *kinds)
        if name_of(declared) != "namedoperator":
            return declared
        definitions = list(children(declared, "def"))
        if len(element) or len(definitions) != 1:
            raise NotUnfoldedError("an operator of its own with parameters", element)
        return self.resolved(only_child(definitions[0]))

    def colour(self, element: Element) -> list[Atom]:
        element = self.resolved(element)
        kind, declarations = name_of(element), self._declarations
        if kind == "variable":
            slots = self._slots_of(declarations.referred(element, "refvariable", "variabledecl"))
            return [Atom(self.slots[slot], slot) for slot in slots]
        if kind in ("tuple", "dotconstant"):
            return [atom for each in subterms(element) for atom in self.colour(each)] if kind == "tuple" else []
        if kind in ("feconstant", "partitionelement"):
            sort, value = declarations.constant(element)
            return [Atom(sort, None, value)]
        if kind == "booleanconstant":
            return [Atom(BOOL, None, int(element.get("value", "").strip() in ("true", "1")))]
        if kind in ("finiteintrangeconstant", "numberconstant"):
            value, declared = whole_number(element, "value"), next(children(element, "finiteintrange"), None)
            return [Atom(BasicSort("", value, 1) if declared is None else declarations.sort(declared)[0], None, value)]
        if kind in ("successor", "predecessor", "partitionelementof"):
            atoms = self.colour(subterms(element, 1)[0])
            if len(atoms) == 1:
                return [self._part(element, atoms[0]) if kind == "partitionelementof" else _next(element, atoms[0])]
        raise NotUnfoldedError(f"the operator <{kind}> where a colour of a symmetric net must stand", element)

    def _slots_of(self, declared: Element) -> range:
        if declared not in self.variables:
            sort = self._declarations.sort(declared)
            self.variables[declared] = range(len(self.slots), len(self.slots) + len(sort))
            self.slots += sort
        return self.variables[declared]

    def _part(self, element: Element, atom: Atom) -> Atom:
        partition = self._declarations.partition(self._declarations.referred(element, "refpartition", "partition"))
        if partition.base != atom.sort or len(partition.part_of) < atom.sort.size:
            raise NotUnfoldedError("a partition that does not cover the sort of its term", element)
        if atom.slot is None:
            return Atom(partition.sort, None, partition.part_of.get(atom.offset, -1))
        return Atom(partition.sort, atom.slot, part_of=lambda held: partition.part_of[atom.of(held)])

    def members(self, element: Element, base: Sort) -> list[int] | None:
        """The contest's models let a part stand for all its members, where their sort is expected."""
        element = self.resolved(element)
        if name_of(element) != "partitionelement":
            return None
        partition = self._declarations.partition(next(element.iterancestors()))
        number = self._declarations.constant(element).value
        found = [value for value, part in partition.part_of.items() if part == number]
        return found if are_comparable((partition.base,), base) else None

    def multiset(self, element: Element, sort: Sort) -> Multiset:
        element = self.resolved(element)
        kind = name_of(element)
        if kind == "add":
            return _sum([self.multiset(each, sort) for each in _summands(element)])
        if kind == "subtract":
            whole, *parts = (self.multiset(each, sort) for each in subterms(element))
            return self._difference(whole, _sum(parts))
        if kind in ("numberof", "scalarproduct"):
            count, terms = self._counted(element)
            return _times(count, _sum([self.multiset(each, sort) for each in terms]))
        if kind == "empty":
            return lambda binding: {}
        if kind == "tuple" and not self._is_colour(element):
            return self._product(element, sort)
        if (members := self.members(element, sort)) is not None:
            return _constant({(value,): 1 for value in members})
        if kind == "all":
            own = self._declarations.sort(only_child(element))
            _require_sort(element, own, sort)
            self._budget(prod(basic.size for basic in own))
            return _constant(dict.fromkeys(product(*(basic.values for basic in own)), 1))
        atoms = self.colour(element)
        _require_sort(element, tuple(atom.sort for atom in atoms), sort)
        return _single(atoms)

    def _counted(self, element: Element) -> tuple[int, list[Element]]:
        first, *rest = subterms(element)
        if not rest:
            return 1, [first]
        first = self.resolved(first)
        if name_of(first) != "numberconstant" or whole_number(first, "value") < 0:
            raise NotUnfoldedError("a multiplicity that is no constant from 0 up", first)
        return whole_number(first, "value"), rest

    def _is_colour(self, element: Element) -> bool:
        element = self.resolved(element)
        if name_of(element) == "tuple":
            return all(map(self._is_colour, subterms(element)))
        return name_of(element) not in (*_OF_MULTISETS, "all", "empty", "partitionelement")

    def _width(self, element: Element) -> int:
        """The basic sorts in each of its colours."""
        element = self.resolved(element)
        kind = name_of(element)
        if kind in ("all", "empty"):
            return len(self._declarations.sort(only_child(element)))
        if kind == "tuple":
            return sum(map(self._width, subterms(element)))
        return self._width(subterms(element)[-1]) if kind in _OF_MULTISETS else len(self.colour(element))

    def _product(self, element: Element, sort: Sort) -> Multiset:
        """A tuple of multisets has every combination of their colours."""
        factors, at = [], 0
        for each in subterms(element):
            factors.append(self.multiset(each, sort[at : (at := at + self._width(each))]))
        _require_sort(element, sort[:at], sort)

        def combined(binding: Binding) -> Mapping[Colour, int]:
            found: dict[Colour, int] = {(): 1}
            for factor in (factor(binding) for factor in factors):
                self._budget(len(found) * len(factor) - len(found))
                found = {head + tail: m * n for head, m in found.items() for tail, n in factor.items()}
            return found

        return combined

    def _difference(self, whole: Multiset, part: Multiset) -> Multiset:
        def rest(binding: Binding) -> Mapping[Colour, int]:
            found, taken = Counter(whole(binding)), part(binding)
            self._budget(min(len(found), len(taken)))
            found.subtract(taken)
            self.has_cut_difference |= any(found[colour] < 0 for colour in taken)
            return +found

        return rest


_OF_MULTISETS = ("add", "subtract", "numberof", "scalarproduct")


def _next(element: Element, atom: Atom) -> Atom:
    if not (atom.sort.is_cyclic and atom.sort.size):
        raise NotUnfoldedError(f"a <{name_of(element)}> in a sort that is not cyclic", element)
    steps = 1 if name_of(element) == "successor" else -1
    return atom._replace(offset=atom.stepped(atom.offset, steps) if atom.slot is None else atom.offset + steps)


def _require_sort(element: Element, found: Sort, wanted: Sort) -> None:
    if not are_comparable(found, wanted):
        raise NotUnfoldedError(f"a <{name_of(element)}> that is not of the sort of its place", element)


def _summands(element: Element) -> Iterator[Element]:
    """Some tools nest a long sum, deeper than Python's stack."""
    waiting = [element]
    while waiting:
        if name_of(term := waiting.pop()) == "add":
            waiting += reversed(subterms(term))
        else:
            yield term


def _single(atoms: list[Atom]) -> Multiset:
    slots = [atom.slot for atom in atoms if atom.slot is not None and not (atom.offset or atom.part_of)]
    if len(slots) == len(atoms) > 1:  # The usual tuple, of plain variables.
        values = itemgetter(*slots)
        return lambda binding: {values(binding): 1}
    return lambda binding: {tuple([atom.value(binding) for atom in atoms]): 1}


def _constant(counts: Mapping[Colour, int]) -> Multiset:
    return lambda binding: counts


def _times(count: int, term: Multiset) -> Multiset:
    if count == 1:
        return term
    return lambda binding: {colour: count * each for colour, each in term(binding).items() if count}


def _sum(terms: list[Multiset]) -> Multiset:
    def total(binding: Binding) -> Mapping[Colour, int]:
        found: dict[Colour, int] = {}
        for term in terms:
            for colour, count in term(binding).items():
                found[colour] = found.get(colour, 0) + count
        return found

    return terms[0] if len(terms) == 1 else total

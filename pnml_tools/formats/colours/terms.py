"""Reads the terms of one transition or one marking: colours, and multisets of them.

Each variable gets a *slot* for each basic sort in its sort, and a binding is a value for each slot. A term is read
once, into a function of the binding, so that the XML is not walked again for each binding.
"""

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

#: A value for each slot.
Binding: TypeAlias = Sequence[int]
#: A term that stands for a multiset. For a binding, it gives the multiplicity of each colour.
MultisetTerm: TypeAlias = Callable[[Binding], Mapping[Colour, int]]
#: It is told the steps of any work that can be large, before that is done, and raises an error past its limit.
Budget: TypeAlias = Callable[[int], None]

#: The operators that make a multiset from others, of which the last subterm is always one.
_MULTISET_OPERATORS = ("add", "subtract", "numberof", "scalarproduct")
#: A block of a partition is among these, since it may stand for all its members.
_MULTISET_TERMS = (*_MULTISET_OPERATORS, "all", "empty", "partitionelement")
#: The block of a constant that lies outside the range of its partition.
_NO_BLOCK = -1


class Atom(NamedTuple):
    """A term of one basic sort: a constant, or a function of the value in one slot."""

    sort: BasicSort
    #: None for a constant.
    slot: int | None
    #: The value of a constant. For a slot, the number of successors that are taken of its value.
    offset: int = 0
    #: For the block of a partition that another atom lies in, the function from the slot's value to that block.
    block_of: Callable[[int], int] | None = None

    @classmethod
    def constant(cls, sort: BasicSort, value: int) -> Atom:
        """Return the atom that has one value for every binding."""
        return cls(sort, None, value)

    def value(self, binding: Binding) -> int:
        """Return the atom's value for a binding."""
        if self.slot is None:
            return self.offset
        return self.value_for(binding[self.slot])

    def value_for(self, slot_value: int) -> int:
        """Return the value of an atom that is no constant, given the value in its slot."""
        if self.block_of:
            return self.block_of(slot_value)
        if self.offset:
            return self.sort.shifted(slot_value, self.offset)
        return slot_value


def sort_of(atoms: Sequence[Atom]) -> Sort:
    """Return the sort of the colour that some atoms make up."""
    return tuple(atom.sort for atom in atoms)


def subterms(element: Element, count: int | None = None) -> list[Element]:
    """Return the operands of an operator. There must be `count` of them, or by default at least one."""
    operands = [only_child(subterm) for subterm in children(element, "subterm")]
    if not operands or (count is not None and len(operands) != count):
        raise NotUnfoldedError(f"a <{name_of(element)}> with {len(operands)} subterms", element)
    return operands


def are_comparable(one: Sort, other: Sort) -> bool:
    """Return whether two sorts are the same, but for the ranges of their integers."""
    return [basic.id for basic in one] == [basic.id for basic in other]


class TermReader:
    """Reads the terms of one transition or one marking, and gives slots to each variable that it meets."""

    def __init__(self, declarations: Declarations, budget: Budget) -> None:
        self._declarations = declarations
        self._budget = budget
        #: The sort of each slot.
        self.slots: list[BasicSort] = []
        #: By its declaration, each variable's slots.
        self.variables: dict[Element, range] = {}
        #: Whether a difference has taken more of a colour than there was, for any binding so far.
        self.has_truncated_difference = False

    def resolved(self, element: Element) -> Element:
        """Return the constant or the definition that a `<useroperator>` refers to; any other term as it is."""
        self._budget(1)  # Definitions can be nested, so a short file can hold very many uses.
        if name_of(element) != "useroperator":
            return element
        if element.get("declaration") == "dot" and not self._declarations.is_constant("dot"):
            return element.makeelement("dotconstant")  # So TAPAAL writes it.
        kinds = ("feconstant", "partitionelement", "namedoperator")
        declaration = self._declarations.look_up(element, "declaration", *kinds)
        if name_of(declaration) != "namedoperator":
            return declaration
        definitions = list(children(declaration, "def"))
        has_arguments = len(element) > 0
        if has_arguments or len(definitions) != 1:
            raise NotUnfoldedError("a user-defined operator with parameters", element)
        return self.resolved(only_child(definitions[0]))

    def colour(self, element: Element) -> list[Atom]:
        """Read a term that stands for one colour, and return an atom for each of its basic sorts."""
        element = self.resolved(element)
        kind = name_of(element)
        if kind == "variable":
            declaration = self._declarations.look_up(element, "refvariable", "variabledecl")
            return [Atom(self.slots[slot], slot) for slot in self._slots_of(declaration)]
        if kind == "dotconstant":
            return []
        if kind == "tuple":
            atoms = []
            for component in subterms(element):
                atoms += self.colour(component)
            return atoms
        if kind in ("feconstant", "partitionelement"):
            sort, value = self._declarations.constant(element)
            return [Atom.constant(sort, value)]
        if kind == "booleanconstant":
            is_true = element.get("value", "").strip() in ("true", "1")
            return [Atom.constant(BOOL, int(is_true))]
        if kind in ("finiteintrangeconstant", "numberconstant"):
            return [self._integer(element)]
        if kind in ("successor", "predecessor", "partitionelementof"):
            (operand,) = subterms(element, 1)
            atoms = self.colour(operand)
            if len(atoms) == 1 and kind == "partitionelementof":
                return [self._block_containing(element, atoms[0])]
            if len(atoms) == 1:
                return [_successor_or_predecessor(element, atoms[0])]
        raise NotUnfoldedError(f"the operator <{kind}> where a colour of a symmetric net must stand", element)

    def _slots_of(self, declaration: Element) -> range:
        """Return the slots of a variable, which it is given when it is first met."""
        if declaration not in self.variables:
            sort = self._declarations.sort(declaration)
            first_slot = len(self.slots)
            self.variables[declaration] = range(first_slot, first_slot + len(sort))
            self.slots += sort
        return self.variables[declaration]

    def _integer(self, element: Element) -> Atom:
        """Read an integer constant. If it states no range, its range is that one value."""
        value = whole_number(element, "value")
        stated_range = next(children(element, "finiteintrange"), None)
        if stated_range is None:
            return Atom.constant(BasicSort("", start=value, size=1), value)
        (sort,) = self._declarations.sort(stated_range)
        return Atom.constant(sort, value)

    def _block_containing(self, element: Element, atom: Atom) -> Atom:
        """Read a `<partitionelementof>`, whose operand is `atom`."""
        declaration = self._declarations.look_up(element, "refpartition", "partition")
        partition = self._declarations.partition(declaration)
        if partition.base != atom.sort or len(partition.block_of) < atom.sort.size:
            raise NotUnfoldedError("a partition that does not cover the sort of its term", element)
        if atom.slot is None:
            return Atom.constant(partition.sort, partition.block_of.get(atom.offset, _NO_BLOCK))

        def block_of(slot_value: int) -> int:
            return partition.block_of[atom.value_for(slot_value)]

        return Atom(partition.sort, atom.slot, block_of=block_of)

    def block_members(self, element: Element, expected_sort: Sort) -> list[int] | None:
        """Return the members of a block of a partition, if the term is one and they have the sort; otherwise None.

        The models of the Model Checking Contest let a block stand for all its members, where their sort is expected.
        """
        element = self.resolved(element)
        if name_of(element) != "partitionelement":
            return None
        partition = self._declarations.partition(next(element.iterancestors()))
        wanted_block = self._declarations.constant(element).value
        if not are_comparable((partition.base,), expected_sort):
            return None
        return [value for value, block in partition.block_of.items() if block == wanted_block]

    def multiset(self, element: Element, sort: Sort) -> MultisetTerm:
        """Read a term that stands for a multiset of colours of the given sort."""
        element = self.resolved(element)
        kind = name_of(element)
        if kind == "add":
            return _sum([self.multiset(summand, sort) for summand in _summands(element)])
        if kind == "subtract":
            minuend, *subtrahends = [self.multiset(operand, sort) for operand in subterms(element)]
            return self._difference(minuend, _sum(subtrahends))
        if kind in ("numberof", "scalarproduct"):
            multiplicity, operands = self._multiplicity_and_operands(element)
            return _multiple(multiplicity, _sum([self.multiset(operand, sort) for operand in operands]))
        if kind == "empty":
            return constant_multiset({})
        if kind == "tuple" and not self._is_colour(element):
            return self._cartesian_product(element, sort)
        members = self.block_members(element, sort)
        if members is not None:
            return constant_multiset({(value,): 1 for value in members})
        if kind == "all":
            return self._all_colours(element, sort)
        atoms = self.colour(element)
        _require_sort(element, sort_of(atoms), sort)
        return _singleton(atoms)

    def _multiplicity_and_operands(self, element: Element) -> tuple[int, list[Element]]:
        """Return the constant factor of a `<numberof>`, which is 1 if it has none, and the terms that it multiplies."""
        first, *others = subterms(element)
        if not others:
            return 1, [first]
        factor = self.resolved(first)
        if name_of(factor) != "numberconstant" or whole_number(factor, "value") < 0:
            raise NotUnfoldedError("a multiplicity that is no constant from 0 up", factor)
        return whole_number(factor, "value"), others

    def _all_colours(self, element: Element, sort: Sort) -> MultisetTerm:
        """Read an `<all>`, which has each colour of its sort once."""
        stated_sort = self._declarations.sort(only_child(element))
        _require_sort(element, stated_sort, sort)
        self._budget(prod(basic.size for basic in stated_sort))
        colours = product(*(basic.values for basic in stated_sort))
        return constant_multiset(dict.fromkeys(colours, 1))

    def _is_colour(self, element: Element) -> bool:
        """Return whether a term stands for one colour, rather than for a multiset."""
        element = self.resolved(element)
        if name_of(element) == "tuple":
            return all(map(self._is_colour, subterms(element)))
        return name_of(element) not in _MULTISET_TERMS

    def _arity(self, element: Element) -> int:
        """Return the number of basic sorts in each colour of a term."""
        element = self.resolved(element)
        kind = name_of(element)
        if kind in ("all", "empty"):
            return len(self._declarations.sort(only_child(element)))
        if kind == "tuple":
            return sum(map(self._arity, subterms(element)))
        if kind in _MULTISET_OPERATORS:
            return self._arity(subterms(element)[-1])
        return len(self.colour(element))

    def _cartesian_product(self, element: Element, sort: Sort) -> MultisetTerm:
        """Read a tuple of multisets, which has every combination of their colours."""
        factors = []
        start = 0
        for component in subterms(element):
            end = start + self._arity(component)
            factors.append(self.multiset(component, sort[start:end]))
            start = end
        _require_sort(element, sort[:start], sort)

        def combinations(binding: Binding) -> Mapping[Colour, int]:
            prefixes: dict[Colour, int] = {(): 1}
            for factor in factors:
                suffixes = factor(binding)
                self._budget(len(prefixes) * len(suffixes) - len(prefixes))
                extended = {}
                for prefix, prefix_count in prefixes.items():
                    for suffix, suffix_count in suffixes.items():
                        extended[prefix + suffix] = prefix_count * suffix_count
                prefixes = extended
            return prefixes

        return combinations

    def _difference(self, minuend: MultisetTerm, subtrahend: MultisetTerm) -> MultisetTerm:
        """Return the difference of two terms. A multiplicity that would be negative is 0, and that is recorded."""

        def remainder(binding: Binding) -> Mapping[Colour, int]:
            counts = Counter(minuend(binding))
            removed = subtrahend(binding)
            self._budget(min(len(counts), len(removed)))
            counts.subtract(removed)
            if any(counts[colour] < 0 for colour in removed):
                self.has_truncated_difference = True
            return +counts  # A Counter's unary plus keeps only the positive counts.

        return remainder


def _successor_or_predecessor(element: Element, atom: Atom) -> Atom:
    """Read a `<successor>` or a `<predecessor>`, whose operand is `atom`."""
    if not (atom.sort.is_cyclic and atom.sort.size):
        raise NotUnfoldedError(f"a <{name_of(element)}> in a sort that is not cyclic", element)
    steps = 1 if name_of(element) == "successor" else -1
    if atom.slot is None:
        return Atom.constant(atom.sort, atom.sort.shifted(atom.offset, steps))
    return atom._replace(offset=atom.offset + steps)


def _require_sort(element: Element, actual: Sort, expected: Sort) -> None:
    """Raise `NotUnfoldedError` unless a term has the sort that its place expects."""
    if not are_comparable(actual, expected):
        raise NotUnfoldedError(f"a <{name_of(element)}> that is not of the sort of its place", element)


def _summands(element: Element) -> Iterator[Element]:
    """Yield the terms of a sum and of the sums in it, in order. Some tools nest them deeper than Python's stack."""
    pending = [element]
    while pending:
        term = pending.pop()
        if name_of(term) == "add":
            pending += reversed(subterms(term))
        else:
            yield term


def constant_multiset(counts: Mapping[Colour, int]) -> MultisetTerm:
    """Return the term that has the same multiset for every binding."""
    return lambda binding: counts


def _singleton(atoms: list[Atom]) -> MultisetTerm:
    """Return the term that has one colour once."""
    plain_slots = [atom.slot for atom in atoms if atom.slot is not None and not (atom.offset or atom.block_of)]
    if len(atoms) > 1 and len(plain_slots) == len(atoms):  # The usual tuple, of plain variables, has a quicker way.
        colour_of = itemgetter(*plain_slots)
        return lambda binding: {colour_of(binding): 1}
    return lambda binding: {tuple([atom.value(binding) for atom in atoms]): 1}


def _multiple(factor: int, term: MultisetTerm) -> MultisetTerm:
    """Return the term with each multiplicity multiplied by a factor."""
    if factor == 1:
        return term

    def multiplied(binding: Binding) -> Mapping[Colour, int]:
        counts = term(binding)
        if factor == 0:
            return {}
        return {colour: factor * count for colour, count in counts.items()}

    return multiplied


def _sum(terms: list[MultisetTerm]) -> MultisetTerm:
    """Return the sum of some terms."""
    if len(terms) == 1:
        return terms[0]

    def total(binding: Binding) -> Mapping[Colour, int]:
        counts: dict[Colour, int] = {}
        for term in terms:
            for colour, count in term(binding).items():
                counts[colour] = counts.get(colour, 0) + count
        return counts

    return total

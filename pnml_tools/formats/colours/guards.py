"""A transition's guard, and the bindings that satisfy it.

A variable has a slot for each component of its colour, and a binding is a value for each slot. An atom is a constant,
or a function of one slot.

A guard is read into negation normal form. The bindings are then found by backtracking, as for a constraint satisfaction
problem: the slots of the variables are bound one at a time, the one with the fewest possible values first. The guard
says which those are, so an equation is solved rather than tried, and a partial binding that fails is never extended.
The worst case is still exponential in the number of slots, so every value that is tried is charged to a budget.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

from pnml_tools.formats.colours.sorts import BOOL, BasicSort, NotUnfoldedError
from pnml_tools.formats.colours.terms import Atom, Budget, TermReader, are_comparable, sort_of, subterms
from pnml_tools.io.xml.markup import Element, name_of

_Relation: TypeAlias = Callable[[int, int], bool]
#: The values of a slot outside which a guard is false; None if the guard does not narrow them down.
_Domain: TypeAlias = Collection[int] | None

#: By the tag of a comparison, its relation. Each kind of sort has tags of its own.
_RELATIONS: dict[str, _Relation] = {
    "equality": operator.eq,
    "inequality": operator.ne,
    "lessthan": operator.lt,
    "lt": operator.lt,
    "ltp": operator.lt,
    "lessthanorequal": operator.le,
    "leq": operator.le,
    "greaterthan": operator.gt,
    "gt": operator.gt,
    "gtp": operator.gt,
    "greaterthanorequal": operator.ge,
    "geq": operator.ge,
}
_NEGATED: dict[_Relation, _Relation] = {
    operator.eq: operator.ne,
    operator.ne: operator.eq,
    operator.lt: operator.ge,
    operator.ge: operator.lt,
    operator.gt: operator.le,
    operator.le: operator.gt,
}
#: The relation that says the same when the two sides are swapped.
_CONVERSE: dict[_Relation, _Relation] = {
    operator.eq: operator.eq,
    operator.ne: operator.ne,
    operator.lt: operator.gt,
    operator.gt: operator.lt,
    operator.le: operator.ge,
    operator.ge: operator.le,
}
#: A union of domains is listed value by value, so one of this size or more is not formed.
_LARGEST_UNION = 100_000


class AtomicFormula(NamedTuple):
    """A comparison of two atoms."""

    left: Atom
    relation: _Relation
    right: Atom


class Junction(NamedTuple):
    """A conjunction or a disjunction of guards. Negations have been moved into the comparisons."""

    is_conjunction: bool
    operands: Sequence[Guard]


Guard: TypeAlias = AtomicFormula | Junction
TRUE = Junction(is_conjunction=True, operands=())
FALSE = Junction(is_conjunction=False, operands=())


def read_guard(reader: TermReader, element: Element, *, negated: bool = False) -> Guard:
    """Read a Boolean term, or its negation, into negation normal form."""
    element = reader.resolved(element)
    kind = name_of(element)
    if kind == "not":
        (operand,) = subterms(element, 1)
        return read_guard(reader, operand, negated=not negated)
    if kind in ("and", "or"):
        operands = [read_guard(reader, operand, negated=negated) for operand in subterms(element)]
        is_conjunction = kind == "or" if negated else kind == "and"  # De Morgan's laws.
        return Junction(is_conjunction, operands)
    if kind == "imply":  # It is "not premise, or conclusion", and its negation is "premise, and not conclusion".
        premise, conclusion = subterms(element, 2)
        operands = [read_guard(reader, premise, negated=not negated), read_guard(reader, conclusion, negated=negated)]
        return Junction(is_conjunction=negated, operands=operands)
    if kind in _RELATIONS:
        relation = _RELATIONS[kind]
        if negated:
            relation = _NEGATED[relation]
        return _read_comparison(reader, element, relation)
    atoms = reader.colour(element)
    if sort_of(atoms) != (BOOL,):
        raise NotUnfoldedError(f"a guard <{kind}> that is neither true nor false", element)
    required_value = 0 if negated else 1
    return AtomicFormula(atoms[0], operator.eq, Atom.constant(BOOL, required_value))


def _read_comparison(reader: TermReader, element: Element, relation: _Relation) -> Guard:
    """Read a comparison of two colours, or of a colour and a block of a partition, which stands for its members."""
    left_term, right_term = subterms(element, 2)
    left = reader.colour(left_term)
    right = reader.colour(right_term)
    is_ordering = relation not in (operator.eq, operator.ne)
    orders_tuples = is_ordering and len(left) != 1
    if are_comparable(sort_of(left), sort_of(right)) and not orders_tuples:
        # Two tuples are equal if all their components are, and differ if any do.
        comparisons = [AtomicFormula(left_atom, relation, right_atom) for left_atom, right_atom in zip(left, right)]
        return Junction(is_conjunction=relation != operator.ne, operands=comparisons)
    if not is_ordering:
        for block_term, atoms in ((right_term, left), (left_term, right)):
            members = reader.block_members(block_term, sort_of(atoms))
            if members is None:
                continue
            # A value is in a block if it equals any member, and outside if it differs from all.
            (atom,) = atoms
            comparisons = [AtomicFormula(atom, relation, Atom.constant(atom.sort, member)) for member in members]
            return Junction(is_conjunction=relation == operator.ne, operands=comparisons)
    raise NotUnfoldedError(f"a <{name_of(element)}> of terms that cannot be compared", element)


def partial_bindings(guard: Guard, slots: Sequence[BasicSort], budget: Budget) -> Iterator[dict[int, int]]:
    """Yield values for some slots with which the guard holds, whatever the other slots hold.

    Every binding that satisfies the guard extends exactly one of them.
    """

    def extensions(residual_guard: Guard, bound_values: dict[int, int]) -> Iterator[dict[int, int]]:
        """Yield the extensions of a partial binding that satisfy what is left of the guard."""
        if residual_guard is FALSE:
            return
        if residual_guard is TRUE:
            yield bound_values
            return
        candidates: dict[int, Collection[int]] = {}
        for slot, domain in _domains(residual_guard).items():
            candidates[slot] = slots[slot].values if domain is None else domain
        next_slot = min(candidates, key=lambda slot: (len(candidates[slot]), slot))
        budget(len(candidates[next_slot]))
        for value in sorted(candidates[next_slot]):
            yield from extensions(_simplified(residual_guard, next_slot, value), {**bound_values, next_slot: value})

    return extensions(_simplified(guard), {})


def _simplified(guard: Guard, slot: int | None = None, value: int = 0) -> Guard:
    """Return what is left of a guard when all that is constant is evaluated, after `slot`, if given, is set to `value`.

    A guard that is decided comes back as the very object `TRUE` or `FALSE`.
    """
    if isinstance(guard, AtomicFormula):
        left, relation, right = guard
        if slot is not None and left.slot == slot:
            left = Atom.constant(left.sort, left.value_for(value))
        if slot is not None and right.slot == slot:
            right = Atom.constant(right.sort, right.value_for(value))
        if left.slot is None and right.slot is None:
            return TRUE if relation(left.offset, right.offset) else FALSE
        return AtomicFormula(left, relation, right)

    neutral = TRUE if guard.is_conjunction else FALSE
    decisive = FALSE if guard.is_conjunction else TRUE
    undecided = []
    for operand in guard.operands:
        residual = _simplified(operand, slot, value)
        if residual is decisive:
            return decisive
        if residual is not neutral:
            undecided.append(residual)
    if not undecided:
        return neutral
    if len(undecided) == 1:
        return undecided[0]
    return Junction(guard.is_conjunction, undecided)


def _domains(guard: Guard) -> Mapping[int, _Domain]:
    """Return the domain of each slot that occurs in a simplified guard."""
    if isinstance(guard, AtomicFormula):
        return _domains_of_comparison(guard)
    operand_domains = [_domains(operand) for operand in guard.operands]
    domains: dict[int, _Domain] = {}
    for slot in set[int]().union(*operand_domains):
        domain_by_operand = [by_slot.get(slot) for by_slot in operand_domains]
        narrowed = [domain for domain in domain_by_operand if domain is not None]
        if guard.is_conjunction:
            domains[slot] = reduce(_intersection, narrowed) if narrowed else None
        elif len(narrowed) == len(operand_domains) and sum(map(len, narrowed)) < _LARGEST_UNION:
            domains[slot] = set[int]().union(*narrowed)
        else:
            domains[slot] = None
    return domains


def _domains_of_comparison(comparison: AtomicFormula) -> Mapping[int, _Domain]:
    """Return the domain of each slot in a comparison. Only one with a constant narrows its slot down."""
    left, relation, right = comparison
    if left.slot is None:
        left, right = right, left
        relation = _CONVERSE[relation]
    domain = _solutions(left, relation, right.offset) if right.slot is None else None
    return {atom.slot: domain for atom in (left, right) if atom.slot is not None}


def _solutions(atom: Atom, relation: _Relation, constant: int) -> _Domain:
    """Return the values of an atom's slot for which the atom has the relation to a constant, if that is simple."""
    values = atom.sort.values
    if atom.block_of or relation == operator.ne:
        return None
    if relation == operator.eq:
        if constant not in values:
            return []
        return [atom.sort.shifted(constant, -atom.offset)]
    if atom.offset:  # Successors wrap round, so the solutions of an inequality need not be a range.
        return None
    if relation == operator.lt:
        return range(values.start, min(values.stop, constant))
    if relation == operator.le:
        return range(values.start, min(values.stop, constant + 1))
    if relation == operator.gt:
        return range(max(values.start, constant + 1), values.stop)
    return range(max(values.start, constant), values.stop)


def _intersection(one: Collection[int], other: Collection[int]) -> Collection[int]:
    """Return the values that two domains have in common, without listing two ranges, which may be huge."""
    if isinstance(one, range) and isinstance(other, range):
        return range(max(one.start, other.start), min(one.stop, other.stop))
    smaller, larger = sorted((one, other), key=len)
    return [value for value in smaller if value in larger]

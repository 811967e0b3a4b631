"""A transition's guard, and the bindings that satisfy it.

The slots are bound one at a time, the one with the fewest possible values first. The guard says which those are, so
an equation is solved rather than tried, and a partial binding that fails is never extended.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

from pnml_tools.formats.colours.sorts import BOOL, BasicSort, NotUnfoldedError
from pnml_tools.formats.colours.terms import Atom, Budget, Terms, are_comparable, subterms
from pnml_tools.io.xml.markup import Element, name_of

_Relation: TypeAlias = Callable[[int, int], bool]
_RELATIONS: dict[str, _Relation] = {
    "equality": operator.eq,
    "inequality": operator.ne,
    **dict.fromkeys(("lessthan", "lt", "ltp"), operator.lt),
    **dict.fromkeys(("lessthanorequal", "leq"), operator.le),
    **dict.fromkeys(("greaterthan", "gt", "gtp"), operator.gt),
    **dict.fromkeys(("greaterthanorequal", "geq"), operator.ge),
}
_OPPOSITES: dict[_Relation, _Relation] = {operator.eq: operator.ne, operator.lt: operator.ge, operator.gt: operator.le}
_OPPOSITES |= {opposite: relation for relation, opposite in _OPPOSITES.items()}
_MIRRORED: dict[_Relation, _Relation] = {operator.lt: operator.gt, operator.le: operator.ge}
_MIRRORED |= {mirrored: relation for relation, mirrored in _MIRRORED.items()}


class Comparison(NamedTuple):
    left: Atom
    relation: _Relation
    right: Atom


class Junction(NamedTuple):
    """All of its parts, or any. Negations have been moved into the comparisons."""

    needs_all: bool
    parts: Sequence[Guard]


Guard: TypeAlias = Comparison | Junction
TRUE, FALSE = Junction(True, ()), Junction(False, ())


def read_guard(terms: Terms, element: Element, *, holds: bool = True) -> Guard:
    """Without `holds`, its negation."""
    element = terms.resolved(element)
    kind = name_of(element)
    if kind == "not":
        return read_guard(terms, subterms(element, 1)[0], holds=not holds)
    if kind in ("and", "or"):
        return Junction((kind == "and") == holds, [read_guard(terms, each, holds=holds) for each in subterms(element)])
    if kind == "imply":
        premise, conclusion = subterms(element, 2)
        parts = read_guard(terms, premise, holds=not holds), read_guard(terms, conclusion, holds=holds)
        return Junction(not holds, parts)
    if kind in _RELATIONS:
        relation = _RELATIONS[kind]
        return _comparison(terms, element, relation if holds else _OPPOSITES[relation])
    atoms = terms.colour(element)
    if [atom.sort for atom in atoms] != [BOOL]:
        raise NotUnfoldedError(f"a guard <{kind}> that is neither true nor false", element)
    return Comparison(atoms[0], operator.eq, Atom(BOOL, None, int(holds)))


def _comparison(terms: Terms, element: Element, relation: _Relation) -> Guard:
    sides, is_equation = subterms(element, 2), relation in (operator.eq, operator.ne)
    colours = [terms.colour(side) for side in sides]
    left, right = (tuple(atom.sort for atom in atoms) for atoms in colours)
    if are_comparable(left, right) and (is_equation or len(left) == 1):
        return Junction(relation != operator.ne, [Comparison(a, relation, b) for a, b in zip(*colours)])
    for side, atoms, sort in ((sides[1], colours[0], left), (sides[0], colours[1], right)):
        if is_equation and (members := terms.members(side, sort)) is not None:
            tests = [Comparison(atoms[0], relation, Atom(sort[0], None, value)) for value in members]
            return Junction(relation == operator.ne, tests)
    raise NotUnfoldedError(f"a <{name_of(element)}> of terms that cannot be compared", element)


def _reduced(guard: Guard, slot: int | None, held: int) -> Guard:
    """What is left of it once the slot holds that value."""
    if isinstance(guard, Comparison):
        left, right = (
            Atom(atom.sort, None, atom.of(held)) if slot is not None and atom.slot == slot else atom
            for atom in (guard.left, guard.right)
        )
        if left.slot is None and right.slot is None:
            return TRUE if guard.relation(left.offset, right.offset) else FALSE
        return Comparison(left, guard.relation, right)
    neutral, decisive = (TRUE, FALSE) if guard.needs_all else (FALSE, TRUE)
    parts = []
    for part in (_reduced(part, slot, held) for part in guard.parts):
        if part is decisive:
            return decisive
        parts += [] if part is neutral else [part]
    return Junction(guard.needs_all, parts) if len(parts) > 1 else parts[0] if parts else neutral


def _possible(guard: Guard) -> Mapping[int, Collection[int] | None]:
    """For each of its slots, values outside which it is false; None if it does not say."""
    if isinstance(guard, Comparison):
        left, relation, right = guard
        if left.slot is None:
            left, relation, right = right, _MIRRORED.get(relation, relation), left
        solved = _solutions(left, relation, right.offset) if right.slot is None else None
        return {atom.slot: solved for atom in (left, right) if atom.slot is not None}
    parts, found = list(map(_possible, guard.parts)), dict[int, Collection[int] | None]()
    for slot in {slot for part in parts for slot in part}:
        known = [values for part in parts if (values := part.get(slot)) is not None]
        if guard.needs_all:
            found[slot] = reduce(_common, known) if known else None
        else:
            is_small = len(known) == len(parts) and sum(map(len, known)) < 100_000
            found[slot] = set[int]().union(*known) if is_small else None
    return found


def _solutions(atom: Atom, relation: _Relation, value: int) -> Collection[int] | None:
    values = atom.sort.values
    if atom.part_of or relation == operator.ne or (atom.offset and relation != operator.eq):
        return None
    if relation == operator.eq:
        return [atom.stepped(value, -atom.offset)] if value in values else []
    if relation in (operator.lt, operator.le):
        return range(values.start, min(values.stop, value + (relation == operator.le)))
    return range(max(values.start, value + (relation == operator.gt)), values.stop)


def _common(one: Collection[int], other: Collection[int]) -> Collection[int]:
    if isinstance(one, range) and isinstance(other, range):
        return range(max(one.start, other.start), min(one.stop, other.stop))
    fewer, more = sorted((one, other), key=len)
    return [value for value in fewer if value in more]


def partial_bindings(guard: Guard, slots: Sequence[BasicSort], budget: Budget) -> Iterator[dict[int, int]]:
    """Values for some slots, with which the guard holds whatever the others are. No binding extends two of them."""

    def extended(rest: Guard, bound: dict[int, int]) -> Iterator[dict[int, int]]:
        if rest is TRUE:
            yield bound
        elif rest is not FALSE:
            choices = {slot: slots[slot].values if each is None else each for slot, each in _possible(rest).items()}
            slot = min(choices, key=lambda slot: (len(choices[slot]), slot))
            budget(len(choices[slot]))
            for held in sorted(choices[slot]):
                yield from extended(_reduced(rest, slot, held), {**bound, slot: held})

    return extended(_reduced(guard, None, 0), {})

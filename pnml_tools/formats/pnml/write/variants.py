"""Finds the nodes or arcs that have the same values, so that their XML is worked out only once.

A *variant* is a set of elements that differ at most in their ids, ends, names and layout. A large net has few of them.
The elements are compared field by field over the whole list, by loops that run in C.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import fields
from fractions import Fraction
from itertools import count, repeat
from operator import attrgetter, is_not

from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Arc, Node, Place, Transition
from pnml_tools.model.fields import kind_of

_INDIVIDUAL_FIELDS = ("id", "source", "target", "name", "position", "bends", "page", "line")
#: By the class of an element, the names of the fields that the members of a variant share.
SHARED_FIELDS: dict[type, list[str]] = {
    kind: [field.name for field in fields(kind) if field.name not in _INDIVIDUAL_FIELDS]
    for kind in (Place, Transition, Arc)
}


def first_of_variant(elements: Sequence[Node | Arc], *further_columns: Iterable[Hashable]) -> list[int]:
    """Return for each of the places, transitions or arcs the index of the first that has the same values.

    Each further column has an entry for each element, in which the members of a variant must agree too. Elements with
    equal values may be told apart, but those with different values always are.
    """
    if not elements:
        return []
    columns = list(further_columns)
    for field_name in SHARED_FIELDS[kind_of(elements[0])]:
        value_of = attrgetter(field_name)
        if any(map(is_not, map(value_of, elements), repeat(value_of(elements[0])))):
            columns.append(value_keys(list(map(value_of, elements))))
    if not columns:
        return [0] * len(elements)
    first_by_key: dict[tuple[Hashable, ...], int] = {}
    return list(map(first_by_key.setdefault, zip(*columns), count()))


def value_keys(values: Sequence[object]) -> Iterator[int]:
    """Return a key for each value, which is the same for one object, and for equal fractions or distributions.

    Those are slow to hash, so each object is hashed only once.
    """
    key_by_value: dict[object, int] = {}
    key_by_identity: dict[int, int] = {}
    for identity, value in dict(zip(map(id, values), values)).items():
        is_compared = isinstance(value, (Fraction, Distribution))
        key_by_identity[identity] = key_by_value.setdefault(value, identity) if is_compared else identity
    return map(key_by_identity.__getitem__, map(id, values))

"""Finds the nodes or arcs that have the same values, so that their XML is worked out only once.

A *variant* is a set of elements that differ at most in their ids, ends, names and layout. A large net has few of them.
The elements are compared field by field over the whole list, by loops that run in C.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import fields
from fractions import Fraction
from itertools import compress, count, repeat
from operator import attrgetter, is_not, ne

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
    for field_name in _varying_fields(elements):
        columns.append(value_keys(list(map(attrgetter(field_name), elements))))
    if not columns:
        return [0] * len(elements)
    first_by_key: dict[tuple[Hashable, ...], int] = {}
    return list(map(first_by_key.setdefault, zip(*columns), count()))


def _varying_fields(elements: Sequence[Node | Arc]) -> Iterator[str]:
    """Yield the name of each shared field in which an element may differ from the first."""
    first = elements[0]
    field_names = SHARED_FIELDS[kind_of(first)]
    values_of = attrgetter(*field_names)
    # Most places and arcs are like the first, which one comparison of all their values shows.
    others = list(compress(elements, map(ne, map(values_of, elements), repeat(values_of(first)))))
    for field_name in field_names:
        if any(map(is_not, map(attrgetter(field_name), others), repeat(getattr(first, field_name)))):
            yield field_name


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

"""Exact arithmetic on numpy arrays of integers, which turn into arrays of Python integers rather than overflow."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: A numpy array of machine integers, or of Python integers (dtype object) where those could overflow.
Array: TypeAlias = NDArray[Any]


def integers(values: Iterable[int] | Array) -> Array:
    """Return the values as an int64 array if all of them fit, and otherwise as an array of Python integers."""
    items = values if isinstance(values, (list, np.ndarray)) else list(values)
    try:
        return np.asarray(items, dtype=np.int64)
    except OverflowError:
        return np.asarray(items, dtype=object)


def flat_lists(lists: Sequence[Sequence[int]]) -> Array:
    """Return lists of integers as one array, which compiled code can read: first their offsets, and then their entries.

    List i is `array[array[i]:array[i + 1]]`.

    >>> flat_lists([[7, 8], [9]]).tolist()
    [3, 5, 6, 7, 8, 9]
    """
    offsets = accumulate(map(len, lists), initial=len(lists) + 1)
    entries = chain.from_iterable(lists)
    return np.array([*offsets, *entries], dtype=np.int64)


def extremes(values: Array) -> tuple[int, int]:
    """Return the least and the greatest value, or two zeros for an empty array."""
    if not len(values):
        return 0, 0
    # On a short array `argmax` takes a fifth of the time of `max`.
    least = values.item(values.argmin())
    greatest = values.item(values.argmax())
    return int(least), int(greatest)


def magnitude(values: Array) -> int:
    """Return the largest absolute value, as a Python integer."""
    least, greatest = extremes(values)
    return max(greatest, -least)


def widened(values: Array, bound: int) -> Array:
    """Return the values in a dtype in which numpy's arithmetic is exact for results up to `bound`."""
    return values.astype(np.int64 if bound < 2**63 else object, copy=False)


def product(left: Array, right: Array | int) -> Array:
    """Return the exact product of two arrays, entry by entry, or of an array and a number."""
    if isinstance(right, int):
        bound = (magnitude(left) + 1) * (abs(right) + 1)
        return np.asarray(widened(left, bound) * right)
    bound = (magnitude(left) + 1) * (magnitude(right) + 1)
    return np.asarray(widened(left, bound) * widened(right, bound))


def difference(left: Array, right: Array) -> Array:
    """Return the exact difference of two arrays, entry by entry."""
    bound = magnitude(left) + magnitude(right)
    return np.asarray(widened(left, bound) - widened(right, bound))


def masked(values: Array, mask: Array) -> list[int | None]:
    """Return the values as a list, with None wherever the mask is false."""
    column: list[int | None] = values.tolist()
    for index in np.flatnonzero(~mask).tolist():
        column[index] = None
    return column

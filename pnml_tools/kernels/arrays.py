"""Exact arithmetic on numpy arrays of integers, which turn into arrays of Python integers rather than overflow."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: A numpy array of machine integers, or of Python integers (dtype object) where those could overflow.
Array: TypeAlias = NDArray[Any]


def integers(values: Iterable[int] | Array) -> Array:
    """An int64 array if every value fits, else an array of Python integers."""
    items = values if isinstance(values, (list, np.ndarray)) else list(values)
    try:
        return np.asarray(items, dtype=np.int64)
    except OverflowError:
        return np.asarray(items, dtype=object)


def flat_lists(lists: Sequence[Sequence[int]]) -> Array:
    """Lists in one array `a`, for a kernel: list i is `a[a[i]:a[i + 1]]`."""
    starts = accumulate(map(len, lists), initial=len(lists) + 1)
    return np.array([*starts, *chain.from_iterable(lists)], dtype=np.int64)


def extremes(values: Array) -> tuple[int, int]:
    """The least and the greatest value; zeros for none. On a short array `argmax` takes a fifth of `max`'s time."""
    return (int(values.item(values.argmin())), int(values.item(values.argmax()))) if len(values) else (0, 0)


def magnitude(values: Array) -> int:
    """The largest absolute value, as a Python integer."""
    least, greatest = extremes(values)
    return max(greatest, -least)


def widened(values: Array, bound: int) -> Array:
    """`values` in a dtype in which numpy arithmetic up to `bound` is exact."""
    return values.astype(np.int64 if bound < 2**63 else object, copy=False)


def product(left: Array, right: Array | int) -> Array:
    """The exact product, entry by entry."""
    factor = abs(right) if isinstance(right, int) else magnitude(right)
    bound = (magnitude(left) + 1) * (factor + 1)
    return np.asarray(widened(left, bound) * (right if isinstance(right, int) else widened(right, bound)))


def difference(left: Array, right: Array) -> Array:
    """The exact difference, entry by entry."""
    bound = magnitude(left) + magnitude(right)
    return np.asarray(widened(left, bound) - widened(right, bound))


def masked(values: Array, mask: Array) -> list[int | None]:
    """The values as a list, with None outside the mask."""
    column: list[int | None] = values.tolist()
    for index in np.flatnonzero(~mask).tolist():
        column[index] = None
    return column

"""Max-plus matrices as whole numbers over one denominator, in which their arithmetic is exact."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pnml_tools.kernels.arrays import Array


class Scaled:
    """The operands as whole numbers over one denominator, with ±inf for the infinities.

    They are floats if sums of `terms` entries stay below 2^53, where floats are exact; else Python integers.
    """

    def __init__(self, *operands: ArrayLike, terms: int = 2) -> None:
        arrays = [np.asarray(operand) for operand in operands]
        self.exact = any(array.dtype == object for array in arrays)
        entries = [array.ravel().tolist() for array in arrays]
        values = {entry: rational(entry) for row in entries for entry in set(row)}
        finite = {entry: value for entry, value in values.items() if isinstance(value, Fraction)}
        self.scale = math.lcm(*(value.denominator for value in finite.values()))
        whole = {entry: int(value * self.scale) for entry, value in finite.items()}
        small = max(map(abs, whole.values()), default=0) * terms < 2**53
        table = values | whole
        self.arrays = [
            np.array([table[entry] for entry in row], dtype=float if small else object).reshape(array.shape)
            for row, array in zip(entries, arrays)
        ]

    def result(self, array: Any, unit: int = 1) -> Array:
        array = np.asarray(array)
        entries = array.ravel().tolist()
        table = {e: e if abs(e) == math.inf else Fraction(int(e), self.scale * unit) for e in set(entries)}
        return np.array([table[e] for e in entries], dtype=object if self.exact else float).reshape(array.shape)


def rational(entry: Any) -> Fraction | float:
    if entry is None:
        return -math.inf
    if not isinstance(entry, (float, np.floating)):
        return Fraction(entry)
    if math.isnan(entry):
        raise ValueError("an entry is NaN; the max-plus zero is -inf")
    return float(entry) if math.isinf(entry) else Fraction(str(entry))


def size_of(a: ArrayLike) -> int:
    shape = np.shape(a)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"the matrix must be square, not of shape {shape}")
    return int(shape[0])


def matrix_product(a: Array, b: Array) -> Array:
    if not (0 < a.ndim <= 2 and 0 < b.ndim <= 2 and a.shape[-1] == b.shape[0]):
        raise ValueError(f"shapes {a.shape} and {b.shape} do not fit")
    total = np.full(a.shape[:-1] + b.shape[1:], -math.inf, dtype=a.dtype)
    for k in range(len(b)):
        with np.errstate(invalid="ignore"):
            term = np.add.outer(a[..., k], b[k : k + 1]).reshape(total.shape)
            total = np.where(term > total, term, total)  # −inf ⊗ +inf is NaN here, and so loses: it is −inf.
    return total


def identity_like(like: Array) -> Array:
    identity = np.full_like(like, -math.inf)
    np.fill_diagonal(identity, 0)
    return identity

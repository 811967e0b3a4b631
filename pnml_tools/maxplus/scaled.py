"""Max-plus matrices as whole numbers over one denominator, in which their arithmetic is exact."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pnml_tools.kernels.arrays import Array

#: Floats hold every whole number below this exactly.
_EXACT_IN_FLOATS = 2**53


class Scaled:
    """The operands of a max-plus operation as whole numbers over the denominator `scale`, with ±inf as they are.

    The `arrays` hold floats if a sum of `terms` entries is exact in floats, and otherwise Python integers.
    """

    def __init__(self, *operands: ArrayLike, terms: int = 2) -> None:
        arrays = [np.asarray(operand) for operand in operands]
        #: Whether results are to hold `Fraction`s rather than floats.
        self.exact = any(array.dtype == object for array in arrays)
        entry_lists = [array.ravel().tolist() for array in arrays]

        # Each distinct entry is converted only once, since that is slow.
        values: dict[Any, Fraction | float] = {}
        for entries in entry_lists:
            values |= {entry: rational(entry) for entry in set(entries)}
        finite_values = {entry: value for entry, value in values.items() if isinstance(value, Fraction)}
        self.scale = math.lcm(*(value.denominator for value in finite_values.values()))
        whole_numbers = {entry: int(value * self.scale) for entry, value in finite_values.items()}
        scaled_values = values | whole_numbers

        largest = max(map(abs, whole_numbers.values()), default=0)
        dtype = float if largest * terms < _EXACT_IN_FLOATS else object
        self.arrays: list[Array] = []
        for array, entries in zip(arrays, entry_lists):
            scaled_entries = [scaled_values[entry] for entry in entries]
            self.arrays.append(np.array(scaled_entries, dtype=dtype).reshape(array.shape))

    def result(self, array: Any, unit: int = 1) -> Array:
        """Return an array of whole numbers over `scale` times `unit` as the numbers that they stand for."""
        array = np.asarray(array)
        entries = array.ravel().tolist()
        values = {}
        for entry in set(entries):
            values[entry] = entry if abs(entry) == math.inf else Fraction(int(entry), self.scale * unit)
        dtype = object if self.exact else float
        return np.array([values[entry] for entry in entries], dtype=dtype).reshape(array.shape)


def rational(entry: Any) -> Fraction | float:
    """Return a matrix entry as a `Fraction` or an infinity. A float is the decimal that it prints as; None is −inf."""
    if entry is None:
        return -math.inf
    if not isinstance(entry, (float, np.floating)):
        return Fraction(entry)
    if math.isnan(entry):
        raise ValueError("an entry is NaN; the max-plus zero is -inf")
    if math.isinf(entry):
        return float(entry)
    return Fraction(str(entry))


def size_of(a: ArrayLike) -> int:
    """Return the number of rows of a square matrix. Raises `ValueError` for any other shape."""
    shape = np.shape(a)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"the matrix must be square, not of shape {shape}")
    return int(shape[0])


def matrix_product(a: Array, b: Array) -> Array:
    """Return the max-plus product of two scaled matrices or vectors, in cubic time and quadratic memory."""
    if not (a.ndim in (1, 2) and b.ndim in (1, 2) and a.shape[-1] == b.shape[0]):
        raise ValueError(f"shapes {a.shape} and {b.shape} do not fit")
    product = np.full(a.shape[:-1] + b.shape[1:], -math.inf, dtype=a.dtype)
    for k in range(len(b)):
        with np.errstate(invalid="ignore"):
            term = np.add.outer(a[..., k], b[k : k + 1]).reshape(product.shape)
            # −inf ⊗ +inf must be −inf. Here it is NaN, which loses every comparison, and so comes to the same.
            product = np.where(term > product, term, product)
    return product


def identity_like(matrix: Array) -> Array:
    """Return the max-plus identity, 0 on the diagonal and −inf elsewhere, in the shape and dtype of a matrix."""
    identity = np.full_like(matrix, -math.inf)
    np.fill_diagonal(identity, 0)
    return identity

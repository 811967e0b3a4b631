"""Max-plus matrices as numpy arrays. A[i, j] is the weight of the arc from j to i; −inf (or None) is no arc.

Arithmetic is exact: a float counts as the decimal that it prints as, so 0.1 ⊗ 0.2 is 0.3. Arrays of numbers
give arrays of floats. If an argument has dtype object, the result holds `Fraction`s and infinities.
Source: Baccelli, Cohen, Olsder and Quadrat, Synchronization and Linearity, chapters 3 and 4.
"""

from __future__ import annotations

import math
import operator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.arrays import Array, integers
from .howard import RatioGraph
from .spectrum import Spectrum

#: The most that subtracting an eigenvalue of up to a million can add to an entry, in floats.
_ROUNDING = 2e-10


class _Scaled:
    """The operands as whole numbers over one denominator, with ±inf for the infinities.

    They are floats if sums of `terms` entries stay below 2^53, where floats are exact; else Python integers.
    """

    def __init__(self, *operands: ArrayLike, terms: int = 2) -> None:
        arrays = [np.asarray(operand) for operand in operands]
        self.exact = any(array.dtype == object for array in arrays)
        entries = [array.ravel().tolist() for array in arrays]
        values = {entry: _rational(entry) for row in entries for entry in set(row)}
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


def _rational(entry: Any) -> Fraction | float:
    if entry is None:
        return -math.inf
    if not isinstance(entry, (float, np.floating)):
        return Fraction(entry)
    if math.isnan(entry):
        raise ValueError("an entry is NaN; the max-plus zero is -inf")
    return float(entry) if math.isinf(entry) else Fraction(str(entry))


def _size(a: ArrayLike) -> int:
    shape = np.shape(a)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"the matrix must be square, not of shape {shape}")
    return int(shape[0])


def _product(a: Array, b: Array) -> Array:
    if not (0 < a.ndim <= 2 and 0 < b.ndim <= 2 and a.shape[-1] == b.shape[0]):
        raise ValueError(f"shapes {a.shape} and {b.shape} do not fit")
    total = np.full(a.shape[:-1] + b.shape[1:], -math.inf, dtype=a.dtype)
    for k in range(len(b)):
        with np.errstate(invalid="ignore"):
            term = np.add.outer(a[..., k], b[k : k + 1]).reshape(total.shape)
            total = np.where(term > total, term, total)  # −inf ⊗ +inf is NaN here, and so loses: it is −inf.
    return total


def _identity(like: Array) -> Array:
    identity = np.full_like(like, -math.inf)
    np.fill_diagonal(identity, 0)
    return identity


def _spectrum(a: ArrayLike) -> tuple[_Scaled, Spectrum]:
    size = _size(a)
    scaled = _Scaled(a)
    matrix = scaled.arrays[0]
    if (matrix == math.inf).any():
        raise ValueError("an entry is +inf")
    targets, sources = np.nonzero(matrix != -math.inf)
    weights = integers(map(int, matrix[targets, sources]))
    return scaled, Spectrum(RatioGraph(size, sources, targets, weights, np.ones_like(sources)))


def oplus(a: ArrayLike, b: ArrayLike) -> Array:
    """The sum A ⊕ B: the larger entry, with numpy's broadcasting.

    Parameters
    ----------
    a, b : array_like

    Returns
    -------
    numpy.ndarray
        Floats; or `Fraction`s and infinities if an argument has dtype object.

    Raises
    ------
    ValueError
        If the shapes do not fit, or an entry is NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from pnml_tools.maxplus import oplus
    >>> oplus([1, 5], [3, -np.inf]).tolist()
    [3.0, 5.0]
    """
    scaled = _Scaled(a, b)
    return scaled.result(np.maximum(*scaled.arrays))


def otimes(a: ArrayLike, b: ArrayLike) -> Array:
    """The product A ⊗ B of matrices or vectors: max over k of A[i, k] + B[k, j]. A scalar is added to all.

    Parameters
    ----------
    a, b : array_like

    Returns
    -------
    numpy.ndarray
        Floats; or `Fraction`s and infinities if an argument has dtype object.

    Raises
    ------
    ValueError
        If the shapes do not fit, or an entry is NaN.

    Examples
    --------
    >>> from pnml_tools.maxplus import otimes
    >>> otimes([[3, 7], [2, 4]], [1, 0]).tolist()
    [7.0, 4.0]
    """
    scaled = _Scaled(a, b)
    left, right = scaled.arrays
    if left.ndim and right.ndim:
        return scaled.result(_product(left, right))
    return scaled.result(_product(left.reshape(-1, 1), right.reshape(1, -1)).reshape(left.shape + right.shape))


def power(a: ArrayLike, exponent: int) -> Array:
    """A ⊗ … ⊗ A, by repeated squaring.

    Parameters
    ----------
    a : array_like
        A square matrix.
    exponent : int
        The power 0 is the identity.

    Returns
    -------
    numpy.ndarray
        Floats; or `Fraction`s and infinities if an argument has dtype object.

    Raises
    ------
    ValueError
        If the matrix is not square, an entry is NaN, or the exponent is negative.

    Examples
    --------
    >>> from pnml_tools.maxplus import power
    >>> power([[3, 7], [2, 4]], 2).tolist()
    [[9.0, 11.0], [6.0, 9.0]]
    """
    _size(a)
    exponent = operator.index(exponent)
    if exponent < 0:
        raise ValueError("the exponent must not be negative")
    scaled = _Scaled(a, terms=exponent + 1)
    total = _identity(scaled.arrays[0])
    for bit in f"{exponent:b}":
        total = _product(total, total)
        if bit == "1":
            total = _product(total, scaled.arrays[0])
    return scaled.result(total)


def star(a: ArrayLike) -> Array:
    """A* = I ⊕ A ⊕ A² ⊕ …, the longest paths (Floyd and Warshall, cubic). A* ⊗ b solves x = A ⊗ x ⊕ b.

    A circuit that is positive only by the rounding of floats, as in `A - eigenvalue(A)`, counts as 0.

    Parameters
    ----------
    a : array_like
        A square matrix.

    Returns
    -------
    numpy.ndarray
        Floats; or `Fraction`s and infinities if an argument has dtype object.

    Raises
    ------
    ValueError
        If the matrix is not square, an entry is NaN, or a circuit has a positive weight.

    Examples
    --------
    >>> from pnml_tools.maxplus import star
    >>> star([[-1, 2], [-3, -1]]).tolist()
    [[0.0, 2.0], [-3.0, 0.0]]
    """
    try:
        return _star(a)
    except ValueError:
        # A − λ in floats has its critical circuits a rounding error away from 0, which is no reason to refuse it.
        given = np.asarray(a)
        entries = given.ravel().tolist()
        rounded = [abs(entry) for entry in entries if isinstance(entry, float) and len(repr(entry)) > 12]
        if not rounded or (excess := eigenvalue(given)) > _ROUNDING + 2**-46 * max(rounded):
            raise
        lowered = np.array([_rational(entry) - excess for entry in entries], dtype=object).reshape(given.shape)
        return _star(lowered).astype(given.dtype)


def _star(a: ArrayLike) -> Array:
    size = _size(a)
    scaled = _Scaled(a, terms=2 * size + 2)
    total = np.maximum(scaled.arrays[0], _identity(scaled.arrays[0]))
    for k in range(size):
        if (total.diagonal() > 0).any():
            break
        total = np.maximum(total, _product(total[:, k : k + 1], total[k : k + 1]))
    if (total.diagonal() > 0).any():
        raise ValueError("the star does not exist: a circuit has a positive weight")
    return scaled.result(total)


def residuate(a: ArrayLike, b: ArrayLike) -> Array:
    """The greatest X with A ⊗ X ≤ B. An entry that nothing limits is +inf.

    Parameters
    ----------
    a, b : array_like

    Returns
    -------
    numpy.ndarray
        Floats; or `Fraction`s and infinities if an argument has dtype object.

    Raises
    ------
    ValueError
        If the shapes do not fit, or an entry is NaN.

    Examples
    --------
    >>> from pnml_tools.maxplus import residuate
    >>> residuate([[3, 7], [2, 4]], [10, 6]).tolist()
    [4.0, 2.0]
    """
    scaled = _Scaled(a, b)
    return scaled.result(-_product(scaled.arrays[0].T, -scaled.arrays[1]))


def eigenvalue(a: ArrayLike) -> Fraction | float:
    """The largest mean weight of a circuit.

    Parameters
    ----------
    a : array_like
        A square matrix.

    Returns
    -------
    Fraction or float
        It is exact; the float -inf if there is no circuit.

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is NaN or +inf.

    Examples
    --------
    >>> from pnml_tools.maxplus import eigenvalue
    >>> eigenvalue([[3, 7], [2, 4]])
    Fraction(9, 2)
    """
    scaled, spectrum = _spectrum(a)
    return spectrum.ratio / scaled.scale if spectrum.critical.any() else -math.inf


def eigenvectors(a: ArrayLike) -> Array:
    """A column v with A ⊗ v = λ ⊗ v for each critical component, 0 at that component's first node.

    Parameters
    ----------
    a : array_like
        A square matrix.

    Returns
    -------
    numpy.ndarray
        Floats; or `Fraction`s and infinities if an argument has dtype object.

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is NaN or +inf.

    Examples
    --------
    >>> from pnml_tools.maxplus import eigenvectors
    >>> eigenvectors([[3, 7], [2, 4]]).tolist()
    [[0.0], [-2.5]]
    """
    scaled, spectrum = _spectrum(a)
    vectors = np.full((spectrum.graph.nodes, len(spectrum.critical_roots)), -math.inf, dtype=object)
    for column, root in enumerate(spectrum.critical_roots):
        length, reached = spectrum.longest_paths(integers([root]), integers([0]))
        vectors[reached, column] = length[reached]
    return scaled.result(vectors, spectrum.unit)


def cycle_time_vector(a: ArrayLike) -> Array:
    """The limit of x(k) / k for x(k) = A ⊗ x(k − 1) from a finite x(0); −inf where no circuit leads.

    Parameters
    ----------
    a : array_like
        A square matrix.

    Returns
    -------
    numpy.ndarray
        Floats; or `Fraction`s and infinities if an argument has dtype object.

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is NaN or +inf.

    Examples
    --------
    >>> import numpy as np
    >>> from pnml_tools.maxplus import cycle_time_vector
    >>> cycle_time_vector([[1, -np.inf], [0, 3]]).tolist()
    [1.0, 3.0]
    """
    scaled, spectrum = _spectrum(a)
    roots = spectrum.critical_roots
    own = spectrum.own_ratios(spectrum.longest_paths(roots, np.zeros_like(roots))[1])
    ratios = [-math.inf if ratio is None else ratio / scaled.scale for ratio in own.ratios]
    return np.array([ratios[rank] for rank in own.rank], dtype=object if scaled.exact else float)


def cyclicity(a: ArrayLike) -> int:
    """The lcm, over the components of the critical graph, of the gcd of their circuits' lengths.

    Parameters
    ----------
    a : array_like
        A square matrix.

    Returns
    -------
    int

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is NaN or +inf.

    Examples
    --------
    >>> from pnml_tools.maxplus import cyclicity
    >>> cyclicity([[3, 7], [2, 4]])
    2
    """
    return _spectrum(a)[1].cyclicity

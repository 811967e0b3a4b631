"""Max-plus matrices as numpy arrays. A[i, j] is the weight of the arc from j to i; −inf (or None) is no arc.

Arithmetic is exact: a float counts as the decimal that it prints as, so 0.1 ⊗ 0.2 is 0.3. Arrays of numbers
give arrays of floats. If an argument has dtype object, the result holds `Fraction`s and infinities.
Source: Baccelli, Cohen, Olsder and Quadrat, Synchronization and Linearity, chapters 3 and 4.
"""

from __future__ import annotations

import operator

import numpy as np
from numpy.typing import ArrayLike

from pnml_tools.kernels.arrays import Array
from pnml_tools.maxplus.eigen import eigenvalue
from pnml_tools.maxplus.scaled import Scaled, identity_like, matrix_product, rational, size_of

#: The most that subtracting an eigenvalue of up to a million can add to an entry, in floats.
_ROUNDING = 2e-10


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
    scaled = Scaled(a, b)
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
    scaled = Scaled(a, b)
    left, right = scaled.arrays
    if left.ndim and right.ndim:
        return scaled.result(matrix_product(left, right))
    return scaled.result(matrix_product(left.reshape(-1, 1), right.reshape(1, -1)).reshape(left.shape + right.shape))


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
    size_of(a)
    exponent = operator.index(exponent)
    if exponent < 0:
        raise ValueError("the exponent must not be negative")
    scaled = Scaled(a, terms=exponent + 1)
    total = identity_like(scaled.arrays[0])
    for bit in f"{exponent:b}":
        total = matrix_product(total, total)
        if bit == "1":
            total = matrix_product(total, scaled.arrays[0])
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
        lowered = np.array([rational(entry) - excess for entry in entries], dtype=object).reshape(given.shape)
        return _star(lowered).astype(given.dtype)


def _star(a: ArrayLike) -> Array:
    size = size_of(a)
    scaled = Scaled(a, terms=2 * size + 2)
    total = np.maximum(scaled.arrays[0], identity_like(scaled.arrays[0]))
    for k in range(size):
        if (total.diagonal() > 0).any():
            break
        total = np.maximum(total, matrix_product(total[:, k : k + 1], total[k : k + 1]))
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
    scaled = Scaled(a, b)
    return scaled.result(-matrix_product(scaled.arrays[0].T, -scaled.arrays[1]))

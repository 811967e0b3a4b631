"""Max-plus matrices as numpy arrays. A[i, j] is the weight of the arc from j to i; −inf (or None) is no arc.

Arithmetic is exact: a float counts as the decimal that it prints as, so 0.1 ⊗ 0.2 is 0.3. Arrays of numbers
give arrays of floats. If an argument has dtype object, the result holds `Fraction`s and infinities.
Source: Baccelli, Cohen, Olsder and Quadrat, Synchronization and Linearity, chapters 3 and 4.
"""

from __future__ import annotations

import operator
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from pnml_tools.kernels.arrays import Array
from pnml_tools.maxplus.eigen import eigenvalue
from pnml_tools.maxplus.scaled import Scaled, identity_like, matrix_product, rational, size_of

#: The most that subtracting an eigenvalue of up to a million can add to an entry, in floats.
_ROUNDING = 2e-10
#: The rounding error that is allowed beyond that, relative to the largest rounded entry.
_RELATIVE_ROUNDING = 2**-46
#: A float that prints longer than this is taken for the rounded result of a calculation, not for a typed decimal.
_LONGEST_TYPED_FLOAT = 12


def oplus(a: ArrayLike, b: ArrayLike) -> Array:
    """Return the sum A ⊕ B: the larger entry, with numpy's broadcasting.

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

    See Also
    --------
    otimes : The product.
    star : The sum of all powers.

    References
    ----------
    F. Baccelli, G. Cohen, G. J. Olsder and J.-P. Quadrat, *Synchronization and Linearity*, Wiley, 1992, chapter 3.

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
    """Return the product A ⊗ B of matrices or vectors: max over k of A[i, k] + B[k, j]. A scalar is added to all.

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

    See Also
    --------
    oplus : The sum.
    power : The product of a matrix with itself.
    residuate : The nearest thing to a division.

    References
    ----------
    F. Baccelli, G. Cohen, G. J. Olsder and J.-P. Quadrat, *Synchronization and Linearity*, Wiley, 1992, chapter 3.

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
    # One of them is a scalar, and the product of a column and a row adds it to every entry of the other.
    sums = matrix_product(left.reshape(-1, 1), right.reshape(1, -1))
    return scaled.result(sums.reshape(left.shape + right.shape))


def power(a: ArrayLike, exponent: int) -> Array:
    """Return the power A ⊗ … ⊗ A, by repeated squaring.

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

    See Also
    --------
    otimes : The product.
    star : The sum of all powers.
    transient : The power from which on they repeat.

    References
    ----------
    F. Baccelli, G. Cohen, G. J. Olsder and J.-P. Quadrat, *Synchronization and Linearity*, Wiley, 1992, chapter 3.

    Examples
    --------
    >>> from pnml_tools.maxplus import power
    >>> power([[3, 7], [2, 4]], 2).tolist()
    [[9.0, 11.0], [6.0, 9.0]]
    """
    size_of(a)  # This refuses a matrix that is not square.
    exponent = operator.index(exponent)
    if exponent < 0:
        raise ValueError("the exponent must not be negative")
    scaled = Scaled(a, terms=exponent + 1)
    (matrix,) = scaled.arrays
    product = identity_like(matrix)
    for bit in f"{exponent:b}":
        product = matrix_product(product, product)
        if bit == "1":
            product = matrix_product(product, matrix)
    return scaled.result(product)


def star(a: ArrayLike) -> Array:
    """Return the Kleene star A* = I ⊕ A ⊕ A² ⊕ …, whose entries are the longest paths.

    A* ⊗ b solves x = A ⊗ x ⊕ b. The algorithm is Floyd and Warshall's, which takes cubic time.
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

    See Also
    --------
    power : The longest paths of a given number of arcs.
    eigenvalue : The star exists if this is at most 0.

    References
    ----------
    F. Baccelli, G. Cohen, G. J. Olsder and J.-P. Quadrat, *Synchronization and Linearity*, Wiley, 1992, chapter 3.

    Examples
    --------
    >>> from pnml_tools.maxplus import star
    >>> star([[-1, 2], [-3, -1]]).tolist()
    [[0.0, 2.0], [-3.0, 0.0]]
    """
    try:
        return _floyd_warshall(a)
    except ValueError:
        # A − λ in floats has its critical circuits a rounding error away from 0, which is no reason to refuse it.
        matrix = np.asarray(a)
        excess = _rounding_excess(matrix)
        if excess is None:
            raise
        lowered_entries = [rational(entry) - excess for entry in matrix.ravel().tolist()]
        lowered = np.array(lowered_entries, dtype=object).reshape(matrix.shape)
        return _floyd_warshall(lowered).astype(matrix.dtype)


def _rounding_excess(matrix: Array) -> Fraction | float | None:
    """Return the eigenvalue of a matrix if the rounding of its floats explains why that is above 0; otherwise None."""
    floats = [entry for entry in matrix.ravel().tolist() if isinstance(entry, float)]
    rounded_entries = [abs(entry) for entry in floats if len(repr(entry)) > _LONGEST_TYPED_FLOAT]
    if not rounded_entries:
        return None
    excess = eigenvalue(matrix)
    tolerance = _ROUNDING + _RELATIVE_ROUNDING * max(rounded_entries)
    return excess if excess <= tolerance else None


def _floyd_warshall(a: ArrayLike) -> Array:
    """Return A* exactly. Raises `ValueError` if a circuit has a positive weight, however small."""
    size = size_of(a)
    scaled = Scaled(a, terms=2 * size + 2)
    (matrix,) = scaled.arrays
    longest = np.maximum(matrix, identity_like(matrix))
    for k in range(size):
        if (longest.diagonal() > 0).any():  # Going on would let the entries outgrow the bound of `terms`.
            break
        through_k = matrix_product(longest[:, k : k + 1], longest[k : k + 1])
        longest = np.maximum(longest, through_k)
    if (longest.diagonal() > 0).any():
        raise ValueError("the star does not exist: a circuit has a positive weight")
    return scaled.result(longest)


def residuate(a: ArrayLike, b: ArrayLike) -> Array:
    """Return the greatest X with A ⊗ X ≤ B. An entry that nothing limits is +inf.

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

    See Also
    --------
    otimes : The product.

    References
    ----------
    F. Baccelli, G. Cohen, G. J. Olsder and J.-P. Quadrat, *Synchronization and Linearity*, Wiley, 1992, chapter 4.

    Examples
    --------
    >>> from pnml_tools.maxplus import residuate
    >>> residuate([[3, 7], [2, 4]], [10, 6]).tolist()
    [4.0, 2.0]
    """
    scaled = Scaled(a, b)
    left, right = scaled.arrays
    # X[j] is the least B[i] − A[i, j], which is a min-plus product: a max-plus one with the signs changed.
    return scaled.result(-matrix_product(left.T, -right))

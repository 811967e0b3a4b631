"""The cycle ratio of a graph that is given as plain arrays."""

from __future__ import annotations

import operator
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from pnml_tools.kernels.arrays import Array, extremes, integers
from pnml_tools.maxplus.howard import Howard, RatioGraph

_INT64_CODE = np.dtype(np.int64).char


def cycle_ratio(sources: ArrayLike, targets: ArrayLike, weights: ArrayLike, tokens: ArrayLike) -> Fraction:
    """Return the largest Σ weights / Σ tokens over the circuits of a graph, exactly, by Howard's algorithm.

    Parameters
    ----------
    sources, targets : array_like of int
        Arc i runs from node `sources[i]` to node `targets[i]`.
    weights, tokens : array_like of int
        Of any size.

    Returns
    -------
    Fraction
        0 if there is no circuit.

    Raises
    ------
    ValueError
        For a circuit without a token, a negative node or token count, or unequal lengths.
    TypeError
        For numbers that are not integers.

    See Also
    --------
    eigenvalue : The same for a matrix, whose arcs have one token each.
    pnml_tools.analyze : The cycle time of a net.

    References
    ----------
    J. Cochet-Terrasson, G. Cohen, S. Gaubert, M. McGettrick and J.-P. Quadrat, "Numerical computation of spectral
    elements in max-plus algebra", IFAC Conference on System Structure and Control, 1998.

    Examples
    --------
    >>> from pnml_tools.maxplus import cycle_ratio
    >>> cycle_ratio([0, 1, 1], [1, 0, 1], [3, 4, 2], [1, 1, 1])
    Fraction(7, 2)
    """
    tails = _integer_vector("sources", sources)
    heads = _integer_vector("targets", targets)
    arc_weights = _integer_vector("weights", weights)
    arc_tokens = _integer_vector("tokens", tokens)
    arc_count = len(tails)
    if not arc_count == len(heads) == len(arc_weights) == len(arc_tokens):
        lengths = [len(tails), len(heads), len(arc_weights), len(arc_tokens)]
        raise ValueError(f"the four arrays differ in length: {lengths}")
    if arc_count == 0:
        return Fraction(0)

    least_tail, greatest_tail = extremes(tails)
    least_head, greatest_head = extremes(heads)
    least_tokens = arc_tokens.item(arc_tokens.argmin())
    if min(least_tail, least_head, least_tokens) < 0:
        raise ValueError("node numbers and token counts must not be negative")

    nodes = max(greatest_tail, greatest_head) + 1
    if nodes > 2 * arc_count:  # Some numbers are not used, and may be far too many to have arrays for.
        used_nodes, renumbered = np.unique(np.concatenate((tails, heads)), return_inverse=True)
        nodes = len(used_nodes)
        tails = renumbered[:arc_count]
        heads = renumbered[arc_count:]
    return Howard(RatioGraph(nodes, tails, heads, arc_weights, arc_tokens)).ratio


def _integer_vector(name: str, values: ArrayLike) -> Array:
    """Return the argument of that name as a vector of exact integers, or raise the error that says why it is none."""
    # As objects, the large integers of a list are not rounded to floats.
    array = values if isinstance(values, np.ndarray) else np.asarray(values, dtype=object)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not {array.ndim}")
    if array.dtype.char == _INT64_CODE or np.can_cast(array.dtype, np.int64):  # The first test is only quicker.
        return array.astype(np.int64, copy=False)
    try:
        return integers(map(operator.index, array.tolist()))
    except TypeError:
        raise TypeError(f"{name} must be integers; multiply times by their common denominator") from None

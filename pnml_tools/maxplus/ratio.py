"""The cycle ratio of a graph that is given as plain arrays."""

from __future__ import annotations

import operator
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from pnml_tools.kernels.arrays import Array, extremes, integers
from pnml_tools.maxplus.howard import Howard, RatioGraph

_INT64 = np.dtype(np.int64).char
_NAMES = "sources", "targets", "weights", "tokens"


def cycle_ratio(sources: ArrayLike, targets: ArrayLike, weights: ArrayLike, tokens: ArrayLike) -> Fraction:
    """The largest Σ weights / Σ tokens over the circuits of a graph, exactly, by Howard's algorithm.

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

    Examples
    --------
    >>> from pnml_tools.maxplus import cycle_ratio
    >>> cycle_ratio([0, 1, 1], [1, 0, 1], [3, 4, 2], [1, 1, 1])
    Fraction(7, 2)
    """
    tails, heads, times, counts = map(_column, _NAMES, (sources, targets, weights, tokens))
    if not len(tails) == len(heads) == len(times) == len(counts):
        raise ValueError(f"the four arrays differ in length: {list(map(len, (tails, heads, times, counts)))}")
    if not len(tails):
        return Fraction(0)
    (least_tail, last_tail), (least_head, last_head) = extremes(tails), extremes(heads)
    if min(least_tail, least_head, counts.item(counts.argmin())) < 0:
        raise ValueError("node numbers and token counts must not be negative")
    nodes = max(last_tail, last_head) + 1
    if nodes > 2 * len(tails):
        used, ends = np.unique(np.concatenate((tails, heads)), return_inverse=True)
        nodes, tails, heads = len(used), ends[: len(tails)], ends[len(tails) :]
    return Howard(RatioGraph(nodes, tails, heads, times, counts)).ratio


def _column(name: str, values: ArrayLike) -> Array:
    array = values if isinstance(values, np.ndarray) else np.asarray(values, dtype=object)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not {array.ndim}")
    if array.dtype.char == _INT64 or np.can_cast(array.dtype, np.int64):
        return array.astype(np.int64, copy=False)
    try:
        return integers(map(operator.index, array.tolist()))
    except TypeError:
        raise TypeError(f"{name} must be integers; multiply times by their common denominator") from None

"""How often an irreducible chain visits each of its states.

The balance equations are solved by defect correction: the residual is taken in extended precision, and a sparse
factorisation or GMRES corrects it, until the corrections vanish.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csgraph, linalg

from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.engine import working_time
from pnml_tools.stochastic.averages import NotApplicableError
from pnml_tools.stochastic.multilevel import Multilevel, factorised, without_diagonal

#: Factorising costs about the cube of the states that cut the chain in two, and its memory their square.
_WIDEST_CUT = 400
#: It makes the matrix regular, and is below the slowest rate at which a chain that fits can mix.
_SHIFT = 1e-14
#: With more of a defect, sweeps first move the probability to where it drifts.
_FAR_OFF = 1e-6
_SETTLED, _GOOD_ENOUGH = 1e-12, 1e-10
#: From the defect and the solution so far, what to add to that.
_Corrector = Callable[[Array, Array], Array]


class Visits(NamedTuple):
    #: They add up to 1.
    shares: Array
    #: The sum of what is out of balance at each state.
    residual: float


def stationary(steps: Any, deadline: float) -> Visits:
    """`steps` is a CSR matrix of probabilities. Raises `NotApplicableError` if no solution is confirmed in time."""
    size = steps.shape[0]
    if size == 1:
        return Visits(np.ones(1), 0.0)
    inflow = without_diagonal(steps.T)
    exact_inflow = inflow.astype(np.longdouble)
    outflow = np.asarray(exact_inflow.sum(axis=0)).ravel()
    is_narrow = size <= _WIDEST_CUT or _widest_level(inflow) <= _WIDEST_CUT
    correction = (_by_factors if is_narrow else _by_gmres)(inflow, outflow.astype(float))
    shares, changes = np.full(size, 1 / size, dtype=np.longdouble), [np.inf] * 4
    while changes[-1] > _SETTLED and not (_GOOD_ENOUGH > changes[-1] >= changes[-4]):
        if working_time() > deadline and len(changes) > 7:
            raise NotApplicableError(f"its chain of {size:,} states was not solved in the time")
        corrected = np.abs(shares + correction((exact_inflow @ shares - outflow * shares).astype(float), shares))
        corrected /= corrected.sum()
        changes.append(float(np.abs(corrected - shares).sum()))
        shares = corrected
    residual = float(np.abs(exact_inflow @ shares - outflow * shares).sum())
    if not residual < _GOOD_ENOUGH:
        raise NotApplicableError(f"the solution of its chain of {size:,} states did not pass the check of its residual")
    return Visits(shares.astype(float), residual)


def _widest_level(matrix: Any) -> int:
    """The most states at one distance from the farthest state. Each such level cuts the chain."""
    farthest = csgraph.breadth_first_order(matrix, 0, directed=False, return_predecessors=False)[-1]
    return int(np.bincount(csgraph.dijkstra(matrix, False, farthest, unweighted=True).astype(np.int64)).max())


def _by_factors(inflow: Any, outflow: Array) -> _Corrector:
    solve = factorised(inflow, outflow, _SHIFT)
    return lambda defect, shares: solve(defect)


def _by_gmres(inflow: Any, outflow: Array) -> _Corrector:
    """Each correction is one cycle."""
    levels = Multilevel(inflow)

    def correction(defect: Array, shares: Array) -> Array:
        if np.abs(defect).sum() > _FAR_OFF:
            start = levels.smoothed(shares.astype(float))
            return np.asarray(start - shares + cycle(inflow @ start - outflow * start, start))
        return cycle(defect, shares)

    def cycle(defect: Array, shares: Array) -> Array:
        solve = levels.solver(shares.astype(float))

        def imbalance(guess: Array) -> Array:
            found = solve(np.ascontiguousarray(guess))
            return np.asarray(outflow * found - inflow @ found)

        operator = linalg.LinearOperator((len(outflow),) * 2, imbalance, dtype=float)
        return solve(linalg.gmres(operator, defect, rtol=1e-5, restart=15, maxiter=1)[0])

    return correction

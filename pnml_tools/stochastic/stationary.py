"""How often an irreducible chain visits each of its states.

The balance equations are solved by defect correction: the residual is taken in extended precision, and a sparse
factorisation or GMRES corrects it, until the corrections vanish.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from ..kernels.arrays import Array
from ..kernels.engine import Cells, Engine, working_time
from .averages import NotApplicableError

#: Factorising costs about the cube of the states that cut the chain in two, and its memory their square.
_WIDEST_CUT = 1500
#: It makes the matrix regular, and is below the slowest rate at which a chain that fits can mix.
_SHIFT = 1e-14
_SETTLED, _GOOD_ENOUGH = 1e-13, 1e-10
_Corrector = Callable[[Array], Array]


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
    inflow = (steps - sparse.diags(steps.diagonal())).T.tocsr()  # Staying put is on both sides of the balance.
    exact_inflow = inflow.astype(np.longdouble)
    outflow = np.asarray(exact_inflow.sum(axis=0)).ravel()
    is_narrow = size <= _WIDEST_CUT or _widest_level(inflow) <= _WIDEST_CUT
    correction = (_by_factors if is_narrow else _by_gmres)(inflow, outflow.astype(float))
    shares, changes = np.full(size, 1 / size, dtype=np.longdouble), [np.inf] * 4
    while changes[-1] > _SETTLED and not (_GOOD_ENOUGH > changes[-1] >= changes[-4]):
        if working_time() > deadline and len(changes) > 7:
            raise NotApplicableError(f"its chain of {size:,} states was not solved in the time")
        corrected = np.abs(shares + correction((exact_inflow @ shares - outflow * shares).astype(float)))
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
    """The matrix is diagonally dominant, so it needs no pivoting."""
    matrix = (sparse.diags(outflow * (1 + _SHIFT)) - inflow).tocsc()
    solve: _Corrector = linalg.splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve
    return solve


def _by_gmres(inflow: Any, outflow: Array) -> _Corrector:
    """One cycle, with a sweep of Gauss and Seidel's method in each direction as its preconditioner."""
    engine, size = Engine.choose(inflow.nnz), len(outflow)
    matrix = [engine.view(each) for each in (inflow.indptr, inflow.indices, inflow.data, outflow)]

    def swept(defect: Array) -> Array:
        found = np.zeros(size)
        engine.run(_sweep, *matrix, engine.view(np.ascontiguousarray(defect)), engine.view(found))
        return found

    def imbalance(defect: Array) -> Array:
        shares = swept(defect)
        return np.asarray(outflow * shares - inflow @ shares)

    operator = linalg.LinearOperator((size, size), imbalance, dtype=float)
    return lambda defect: swept(linalg.gmres(operator, defect, rtol=1e-6, restart=30, maxiter=1)[0])


def _sweep(first: Cells, sources: Cells, chances: Cells, outflow: Cells, defect: Cells, found: Cells) -> None:
    size = len(found)
    for step in range(2 * size):
        state = step if step < size else 2 * size - 1 - step
        total = defect[state]
        for i in range(first[state], first[state + 1]):
            total += chances[i] * found[sources[i]]
        found[state] = total / outflow[state]

"""The stationary distribution of an irreducible discrete-time Markov chain.

The balance equations say that as much probability flows into each state as out of it. They are solved by iterative
refinement: the defect, what is out of balance, is taken in extended precision, and a correction is solved for until the
corrections vanish. A narrow chain gets those from a sparse LU factorisation, and a wide one from GMRES with the
multilevel preconditioner of multilevel.py.

`inflow[i, j]` is the probability of a step from j to another state i, and `outflow[j]` that of leaving j at all.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csgraph, linalg

from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.stochastic.averages import NotApplicableError
from pnml_tools.stochastic.multilevel import Multilevel, factorised, without_diagonal

#: Factorising costs about the cube of the states that cut the chain in two, and its memory their square.
_WIDEST_CUT = 400
#: It makes the matrix regular, and is below the slowest rate at which a chain that fits can mix.
_SHIFT = 1e-14
#: With more of a defect, Gauss-Seidel sweeps first move the probability to where it drifts.
_FAR_OFF = 1e-6
#: A correction this small ends the refinement; and so does a larger one, if it is no smaller than some steps before.
_SETTLED, _GOOD_ENOUGH = 1e-12, 1e-10
_STAGNANT_STEPS = 3
#: So many corrections are made whatever the time limit.
_LEAST_CORRECTIONS = 4
#: From the defect and the solution so far, what to add to that.
_Corrector: TypeAlias = Callable[[Array, Array], Array]


class StationaryDistribution(NamedTuple):
    """The share of its steps that a chain spends in each state."""

    probabilities: Array
    #: The sum of what is out of balance at each state.
    residual: float


def stationary(matrix: Any, deadline: Deadline) -> StationaryDistribution:
    """Return the stationary distribution for a CSR matrix of transition probabilities.

    Raises `NotApplicableError` if no solution is confirmed in time.
    """
    size = matrix.shape[0]
    if size == 1:
        return StationaryDistribution(np.ones(1), 0.0)
    inflow = without_diagonal(matrix.T)
    precise_inflow = inflow.astype(np.longdouble)
    outflow = np.asarray(precise_inflow.sum(axis=0)).ravel()
    is_narrow = size <= _WIDEST_CUT or _widest_level(inflow) <= _WIDEST_CUT
    make_corrector = _lu_corrector if is_narrow else _gmres_corrector
    correction = make_corrector(inflow, outflow.astype(float))

    probabilities = np.full(size, 1 / size, dtype=np.longdouble)
    changes: list[float] = []
    while not _has_converged(changes):
        if deadline.has_passed and len(changes) >= _LEAST_CORRECTIONS:
            raise NotApplicableError(f"its chain of {size:,} states was not solved in the time")
        defect = precise_inflow @ probabilities - outflow * probabilities
        corrected = np.abs(probabilities + correction(defect.astype(float), probabilities))
        corrected /= corrected.sum()
        changes.append(float(np.abs(corrected - probabilities).sum()))
        probabilities = corrected

    residual = float(np.abs(precise_inflow @ probabilities - outflow * probabilities).sum())
    if not residual < _GOOD_ENOUGH:  # This catches NaN too.
        raise NotApplicableError(f"the solution of its chain of {size:,} states did not pass the check of its residual")
    return StationaryDistribution(probabilities.astype(float), residual)


def _has_converged(changes: list[float]) -> bool:
    """Return whether refining is of no more use, given the size of each correction so far."""
    if not changes:
        return False
    if not changes[-1] > _SETTLED:  # This catches NaN too.
        return True
    is_stagnant = len(changes) > _STAGNANT_STEPS and changes[-1] >= changes[-1 - _STAGNANT_STEPS]
    return is_stagnant and changes[-1] < _GOOD_ENOUGH


def _widest_level(matrix: Any) -> int:
    """Return the most states at one distance from the farthest state. Each such level cuts the chain."""
    farthest = csgraph.breadth_first_order(matrix, 0, directed=False, return_predecessors=False)[-1]
    distances = csgraph.dijkstra(matrix, directed=False, indices=farthest, unweighted=True)
    return int(np.bincount(distances.astype(np.int64)).max())


def _lu_corrector(inflow: Any, outflow: Array) -> _Corrector:
    """Return a corrector that solves for the defect with one factorisation."""
    solve = factorised(inflow, outflow, _SHIFT)
    return lambda defect, probabilities: solve(defect)


def _gmres_corrector(inflow: Any, outflow: Array) -> _Corrector:
    """Return a corrector that runs one cycle of GMRES, preconditioned from the right."""
    levels = Multilevel(inflow)
    size = len(outflow)

    def gmres_cycle(defect: Array, probabilities: Array) -> Array:
        """Return what one cycle of GMRES makes of a defect, with the levels weighted by these probabilities."""
        precondition = levels.solver(probabilities.astype(float))

        def imbalance(vector: Array) -> Array:
            preconditioned = precondition(np.ascontiguousarray(vector))
            return np.asarray(outflow * preconditioned - inflow @ preconditioned)

        operator = linalg.LinearOperator((size, size), imbalance, dtype=float)
        solution, _ = linalg.gmres(operator, defect, rtol=1e-5, restart=15, maxiter=1)
        return precondition(solution)

    def correction(defect: Array, probabilities: Array) -> Array:
        """Return what to add to the probabilities. While they are far off, sweeps come before the cycle."""
        if np.abs(defect).sum() > _FAR_OFF:
            smoothed = levels.smoothed(probabilities.astype(float))
            remaining_defect = inflow @ smoothed - outflow * smoothed
            return np.asarray(smoothed - probabilities + gmres_cycle(remaining_defect, smoothed))
        return gmres_cycle(defect, probabilities)

    return correction

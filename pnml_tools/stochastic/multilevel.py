"""Multilevel aggregation (Horton and Leutenegger, 1994), which solves a chain's balance equations roughly.

Gauss-Seidel sweeps move probability only between near states. So neighbours are merged into aggregates, the states of a
smaller chain, and those again, until a chain is small enough to factorise. One cycle through the levels costs a few
sweeps over each.

`inflow[i, j]` is the probability of a step from j to another state i, and `outflow[j]` that of leaving j at all. A
solver returns an x for which `outflow * x - inflow @ x` is near a given defect.

The sweeps and the merging are kernels: plain Python over arrays, which an `Engine` runs interpreted or compiled by
numba.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.engine import Engine, KernelArray, kernel

Solver: TypeAlias = Callable[[Array], Array]
#: A chain of so many states is factorised, with this shift.
_FEW_STATES = 500
_COARSEST_SHIFT = 1e-8
#: A probability of leaving that every aggregate is given. The one that holds nearly all the mass has next to none.
_LEAK = 1e-9
#: Every state keeps this much, so that no aggregate is empty.
_LEAST_PROBABILITY = 1e-100
_USUAL_SWEEPS = 200
_SMOOTHING_SWEEPS = 20
#: Merged states are too stiff, so their correction is too small.
_OVERCORRECTION = 1.5
#: A state's first aggregate takes up to so many neighbours, whose links have at least this share of its strongest.
_MOST_NEIGHBOURS = 7
_STRONG_LINK = 0.25
_NO_AGGREGATE = -1


class _SparseRows(NamedTuple):
    """A CSR matrix for a kernel: the entries of row i are those from `offsets[i]` to `offsets[i + 1]`."""

    offsets: KernelArray
    columns: KernelArray
    values: KernelArray


def _rows_of(matrix: Any) -> _SparseRows:
    return _SparseRows(matrix.indptr, matrix.indices, matrix.data)


def without_diagonal(matrix: Any) -> Any:
    """Return a matrix as CSR without its diagonal, since staying put is on both sides of a state's balance."""
    return (matrix - sparse.diags(matrix.diagonal())).tocsr()


def factorised(inflow: Any, outflow: Array, shift: float) -> Solver:
    """Return a solver by sparse LU factorisation, with the outflow raised by the share `shift`.

    The shift makes the matrix regular, and diagonally dominant, so it needs no pivoting.
    """
    matrix = (sparse.diags(outflow * (1 + shift)) - inflow).tocsc()
    factors = linalg.splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    solve: Solver = factors.solve
    return solve


class Multilevel:
    """The hierarchy of one chain. The aggregates are found once, and weighted anew for each solver."""

    def __init__(self, inflow: Any) -> None:
        self._inflow = inflow
        self._engine = Engine.choose(_gauss_seidel_sweep, _USUAL_SWEEPS * inflow.nnz)
        #: For each level, the aggregate of each of its states.
        self._aggregates: list[Array] = []

    def solver(self, probabilities: Array) -> Solver:
        """Return a solver. The best solution so far says how an aggregate's probability lies on its members."""
        weights = np.maximum(self.smoothed(probabilities), _LEAST_PROBABILITY)
        return self._solver_of_level(self._inflow, weights, depth=0)

    def smoothed(self, probabilities: Array) -> Array:
        """Return a distribution after some sweeps, forwards and backwards in turn.

        Sweeps keep every entry positive, and give the right proportions even among those that are mere noise.
        """
        rows = _rows_of(self._inflow)
        outflow = _outflow(self._inflow)
        no_defect = np.zeros(len(probabilities))
        smoothed = probabilities.copy()
        for number in range(_SMOOTHING_SWEEPS):
            is_forward = number % 2 == 0
            self._engine.run(_gauss_seidel_sweep, rows, outflow, no_defect, smoothed, is_forward)
        return np.asarray(smoothed / smoothed.sum())

    def _solver_of_level(self, inflow: Any, probabilities: Array, depth: int) -> Solver:
        """Return a solver for one level: a sweep, a correction from the next coarser level, and a sweep back."""
        size = len(probabilities)
        outflow = _outflow(inflow)
        if depth:
            outflow = outflow + _LEAK
        if size <= _FEW_STATES:
            # A single state has no other to move probability to, so its solver returns no correction.
            return factorised(inflow, outflow, _COARSEST_SHIFT) if size > 1 else np.zeros_like
        if depth == len(self._aggregates):
            self._aggregates.append(_aggregates_of(inflow))
        aggregate = self._aggregates[depth]
        aggregate_probabilities = np.bincount(aggregate, probabilities)
        share_in_aggregate = probabilities / aggregate_probabilities[aggregate]
        coarse_inflow = _aggregated(inflow, aggregate, share_in_aggregate, len(aggregate_probabilities))
        solve_coarser = self._solver_of_level(coarse_inflow, aggregate_probabilities, depth + 1)
        rows = _rows_of(inflow)
        passes = 2 if depth else 1  # A W-cycle.

        def solve(defect: Array) -> Array:
            """Return a rough solution for a defect on this level."""
            solution = np.zeros(size)
            for _ in range(passes):
                self._engine.run(_gauss_seidel_sweep, rows, outflow, defect, solution, True)
                coarse_defect = np.bincount(aggregate, defect + inflow @ solution - outflow * solution)
                solution += _OVERCORRECTION * share_in_aggregate * solve_coarser(coarse_defect)[aggregate]
                self._engine.run(_gauss_seidel_sweep, rows, outflow, defect, solution, False)
            return solution

        return solve


def _outflow(inflow: Any) -> Array:
    """Return the sums of the columns."""
    return np.bincount(inflow.indices, inflow.data, inflow.shape[0])


def _aggregated(inflow: Any, aggregate: Array, share_in_aggregate: Array, size: int) -> Any:
    """Return the inflow between the aggregates, in which each state counts with its share."""
    heads = np.repeat(aggregate, np.diff(inflow.indptr))
    tails = aggregate[inflow.indices]
    probabilities = inflow.data * share_in_aggregate[inflow.indices]
    return without_diagonal(sparse.csr_matrix((probabilities, (heads, tails)), shape=(size, size)))


def _aggregates_of(inflow: Any) -> Array:
    """Return the number of each state's aggregate. Steps in both directions link two states."""
    links = (inflow + inflow.T).tocsr()
    aggregate = np.full(inflow.shape[0], _NO_AGGREGATE, dtype=np.int32)
    Engine.choose(_form_aggregates, links.nnz).run(_form_aggregates, _rows_of(links), aggregate)
    return aggregate


@kernel(step_microseconds=0.4, compile_seconds=0.3)
def _form_aggregates(links: _SparseRows, aggregate: KernelArray) -> None:
    """Give each state an aggregate of two or more states.

    A state starts one with its strongly linked neighbours that are still free. Without any, it joins that of another.
    """
    offsets, neighbours, strengths = links
    next_aggregate = 0
    for state in range(len(aggregate)):
        if aggregate[state] != _NO_AGGREGATE:
            continue
        strongest = 0.0
        for link in range(offsets[state], offsets[state + 1]):
            strongest = max(strongest, strengths[link])
        recruited = 0
        joinable = next_aggregate
        for link in range(offsets[state], offsets[state + 1]):
            if strengths[link] < _STRONG_LINK * strongest:
                continue
            neighbour = neighbours[link]
            if aggregate[neighbour] != _NO_AGGREGATE:
                joinable = aggregate[neighbour]
            elif recruited < _MOST_NEIGHBOURS:
                aggregate[neighbour] = next_aggregate
                recruited += 1
        aggregate[state] = next_aggregate if recruited else joinable
        if aggregate[state] == next_aggregate:
            next_aggregate += 1


@kernel(step_microseconds=0.2, compile_seconds=0.2)
def _gauss_seidel_sweep(
    inflow: _SparseRows, outflow: KernelArray, defect: KernelArray, solution: KernelArray, is_forward: bool
) -> None:
    """Solve each state's balance in turn, in place, with the newest values of the others."""
    offsets, sources, probabilities = inflow
    for step in range(len(solution)):
        state = step if is_forward else len(solution) - 1 - step
        total = defect[state]
        for entry in range(offsets[state], offsets[state + 1]):
            total += probabilities[entry] * solution[sources[entry]]
        solution[state] = total / outflow[state]

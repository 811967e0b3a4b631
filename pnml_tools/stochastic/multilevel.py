"""Solves a chain's balance equations roughly, for any defect, by aggregation (Horton and Leutenegger, 1994).

Sweeps of Gauss and Seidel's method move probability only between near states. So neighbours are merged into the states
of a smaller chain, and those again, until one is small enough to factorise.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.engine import Engine, KernelArray, kernel
from pnml_tools.kernels.pace import run_once

Solver: TypeAlias = Callable[[Array], Array]
_FEW_STATES = 500
#: A chance of leaving that every group is given. The one that holds nearly all the probability has next to none.
_LEAK = 1e-9
_USUAL_SWEEPS = 200
_SMOOTHING_SWEEPS = 20
#: Merged states are too stiff, so their correction is too small.
_OVERCORRECTION = 1.5


def without_diagonal(matrix: Any) -> Any:
    """Staying put is on both sides of a state's balance."""
    return (matrix - sparse.diags(matrix.diagonal())).tocsr()


def factorised(inflow: Any, outflow: Array, shift: float) -> Solver:
    """The shift makes the matrix regular, and diagonally dominant, so it needs no pivoting."""
    matrix = (sparse.diags(outflow * (1 + shift)) - inflow).tocsc()
    solve: Solver = linalg.splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve
    return solve


class Multilevel:
    """`inflow[i, j]` is the chance of a step from j to i. The groups are found once, and weighted anew for each use."""

    def __init__(self, inflow: Any) -> None:
        self._inflow, self._engine = inflow, Engine.choose(_sweep, _USUAL_SWEEPS * inflow.nnz)
        self._groups: list[Array] = []

    def solver(self, shares: Array) -> Solver:
        """`shares` is the best solution so far, which says how a group's probability lies on its members."""
        return self._level(self._inflow, np.maximum(self.smoothed(shares), 1e-100), 0)

    def smoothed(self, shares: Array) -> Array:
        """Sweeps keep every share positive, and give the right proportions even among those that are mere noise."""
        inflow, found = self._inflow, shares.copy()
        arrays = inflow.indptr, inflow.indices, inflow.data, _outflow(inflow), np.zeros(len(found)), found
        for number in range(_SMOOTHING_SWEEPS):
            self._engine.run(_sweep, *arrays, number % 2 == 0)
        return np.asarray(found / found.sum())

    def _grouped(self, inflow: Any) -> Array:
        links = (inflow + inflow.T).tocsr()
        groups = np.full(inflow.shape[0], -1, dtype=np.int32)
        run_once(_group, links.nnz, links.indptr, links.indices, links.data, groups)
        return groups

    def _level(self, inflow: Any, shares: Array, depth: int) -> Solver:
        size, engine = len(shares), self._engine
        outflow = _outflow(inflow) + (_LEAK if depth else 0)
        if size <= _FEW_STATES:
            return factorised(inflow, outflow, 1e-8) if size > 1 else np.zeros_like
        if depth == len(self._groups):
            self._groups.append(self._grouped(inflow))
        groups = self._groups[depth]
        totals = np.bincount(groups, shares)
        parts, heads = shares / totals[groups], np.repeat(groups, np.diff(inflow.indptr))
        steps = inflow.data * parts[inflow.indices], (heads, groups[inflow.indices])
        coarser = self._level(without_diagonal(sparse.csr_matrix(steps, (len(totals),) * 2)), totals, depth + 1)
        matrix = (inflow.indptr, inflow.indices, inflow.data, outflow)

        def solve(defect: Array) -> Array:
            found = np.zeros(size)
            for _ in range(2 if depth else 1):  # A W-cycle.
                engine.run(_sweep, *matrix, defect, found, True)
                rest = np.bincount(groups, defect + inflow @ found - outflow * found)
                found += _OVERCORRECTION * parts * coarser(rest)[groups]
                engine.run(_sweep, *matrix, defect, found, False)
            return found

        return solve


def _outflow(inflow: Any) -> Array:
    return np.bincount(inflow.indices, inflow.data, inflow.shape[0])


@kernel(step=0.4, compiling=0.3)
def _group(first: KernelArray, neighbours: KernelArray, strengths: KernelArray, groups: KernelArray) -> None:
    """A state starts a group with its free close neighbours, or without any joins one's. So each has two or more."""
    count = 0
    for state in range(len(groups)):
        if groups[state] < 0:
            members, joined, strongest = 0, count, 0.0
            for i in range(first[state], first[state + 1]):
                strongest = max(strongest, strengths[i])
            for i in range(first[state], first[state + 1]):
                if 4 * strengths[i] < strongest:
                    continue
                if groups[neighbours[i]] >= 0:
                    joined = groups[neighbours[i]]
                elif members < 7:
                    groups[neighbours[i]], members = count, members + 1
            groups[state] = count if members else joined
            count += groups[state] == count


@kernel(step=0.2, compiling=0.2)
def _sweep(
    first: KernelArray,
    sources: KernelArray,
    chances: KernelArray,
    outflow: KernelArray,
    defect: KernelArray,
    found: KernelArray,
    is_forward: bool,
) -> None:
    for step in range(len(found)):
        state = step if is_forward else len(found) - 1 - step
        total = defect[state]
        for i in range(first[state], first[state + 1]):
            total += chances[i] * found[sources[i]]
        found[state] = total / outflow[state]

"""Solves one graph after another for a search, and turns to the compiled kernel once that pays."""

from __future__ import annotations

from fractions import Fraction

from .howard import DeadCircuitError, Howard, RatioGraph

#: Nodes and arcs solved in all, after which the interpreter has taken a few seconds.
_PATIENCE = 1_000_000


class RepeatedSolver:
    def __init__(self) -> None:
        self._work = 0

    def __call__(self, graph: RatioGraph) -> tuple[Fraction | None, list[int]]:
        """The cycle ratio, or None for a deadlock, and a circuit that is to blame."""
        size = graph.nodes + len(graph.sources)
        self._work += size
        try:
            howard = Howard(graph, repeated=self._work + 100 * size > _PATIENCE)
        except DeadCircuitError as dead:
            return None, dead.arcs
        return howard.ratio, howard.circuit

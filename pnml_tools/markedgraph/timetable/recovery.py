"""The recovery matrix of a timetable: how late one transition may be before the delay reaches another.

A delay shrinks by the slack of each arc that it passes. So the entry for u and v is the least sum of slacks on a path
of one or more arcs from u to v. No slack is negative, and a row takes one search by Dijkstra's algorithm.

Source: Goverde, Railway timetable stability analysis using max-plus system theory, 2007.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from pnml_tools.graphs.digraph import Digraph
from pnml_tools.graphs.paths import distances_after
from pnml_tools.kernels.arrays import Array
from pnml_tools.results.result import FrozenDict
from pnml_tools.results.table import ExactColumn


class RecoveryMatrix(Mapping[str, Mapping[str, Fraction | None]]):
    """The rows of the matrix, by the id of the late transition. Each is computed when it is first read."""

    def __init__(self, ids: Sequence[str], digraph: Digraph, slacks: Array, scale: int) -> None:
        self._number_of = {key: number for number, key in enumerate(ids)}
        self._digraph = digraph
        self._slacks = slacks
        self._scale = scale
        self._rows: dict[str, FrozenDict[str, Fraction | None]] = {}

    def __getitem__(self, key: str) -> Mapping[str, Fraction | None]:
        if key not in self._rows:
            sums, is_reached = distances_after(self._digraph, self._slacks, self._number_of[key])
            times = ExactColumn(sums, self._scale, is_reached).values(np.arange(len(self)))
            self._rows[key] = FrozenDict(zip(self._number_of, times))
        return self._rows[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._number_of)

    def __len__(self) -> int:
        return len(self._number_of)

    def __repr__(self) -> str:
        return f"<recovery matrix of {len(self):,} transitions>"

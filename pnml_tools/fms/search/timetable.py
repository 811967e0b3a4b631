"""What is known of the start times of a periodic schedule: the least gap from each event to each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pnml_tools.kernels.arrays import Array


class Precedence(NamedTuple):
    """The event `later` comes at least `gap` after `earlier`. A gap may be negative."""

    earlier: int
    later: int
    gap: int

    def negated(self) -> Precedence:
        """Times are whole numbers."""
        return Precedence(self.later, self.earlier, 1 - self.gap)


class Timetable:
    """`gaps` are the longest paths in a strongly connected graph of precedences. Event 0 is at time 0."""

    def __init__(self, gaps: Array) -> None:
        self.gaps = gaps

    @classmethod
    def of(cls, events: int, precedences: list[Precedence]) -> Timetable | None:
        """By Floyd and Warshall's method. None if they contradict each other."""
        never = -2 * sum(abs(each.gap) for each in precedences) - 1
        gaps = np.full((events, events), never, dtype=np.int64 if -never < 2**60 else object)
        np.fill_diagonal(gaps, 0)
        for earlier, later, gap in precedences:
            gaps[earlier, later] = max(gaps[earlier, later], gap)
        for event in range(events):
            if gaps.diagonal().max() > 0:
                return None
            np.maximum(gaps, gaps[:, event, None] + gaps[event], out=gaps)
        return None if gaps.diagonal().max() > 0 else cls(gaps)

    def copy(self) -> Timetable:
        return Timetable(self.gaps.copy())

    @property
    def earliest(self) -> Array:
        return np.asarray(self.gaps[0])

    def room(self, precedence: Precedence) -> int:
        """By how much its gap could be longer. Below 0 it cannot hold."""
        return int(-self.gaps[precedence.later, precedence.earlier] - precedence.gap)

    def require(self, earlier: int, later: int, gap: int) -> bool:
        """False if that cannot be."""
        gaps = self.gaps
        if gaps[later, earlier] + gap > 0:
            return False
        if gaps[earlier, later] < gap:
            np.maximum(gaps, gaps[:, earlier, None] + (gaps[later] + gap), out=gaps)
        return True

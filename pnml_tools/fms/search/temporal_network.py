"""A simple temporal network: events, and lower bounds on the differences of their times.

Source: Dechter, Meiri and Pearl, 1991. The bounds are arcs of a graph, and what they imply for two events is the
longest path between them. Times exist just if no circuit has a positive length. For n events, Floyd and Warshall's
method finds all longest paths in O(n³) steps, and one more bound is taken in with O(n²).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pnml_tools.kernels.arrays import Array

#: Below this size, sums of a few gaps fit in 64 bits. Larger gaps are held as Python's integers.
_LARGEST_MACHINE_GAP = 2**60


class DifferenceConstraint(NamedTuple):
    """A precedence: the event `later` comes at least `gap` after `earlier`. The gap is whole, and may be negative."""

    earlier: int
    later: int
    gap: int

    def negated(self) -> DifferenceConstraint:
        """Return the precedence that holds just if this one does not."""
        return DifferenceConstraint(self.later, self.earlier, 1 - self.gap)

    def slack_at(self, times: Array) -> int:
        """Return by how much the events' times exceed the gap. It is negative if they violate the precedence."""
        return int(times[self.later] - times[self.earlier] - self.gap)


class TemporalNetwork:
    """Consistent precedences, whose graph is strongly connected, with all that they imply. Event 0 is at time 0.

    Event j comes at least `gaps[i, j]` after event i, and therefore at most `-gaps[j, i]` after it.
    """

    def __init__(self, gaps: Array) -> None:
        self.gaps = gaps

    @classmethod
    def of(cls, event_count: int, precedences: list[DifferenceConstraint]) -> TemporalNetwork | None:
        """Return the network of the precedences, or None if they contradict each other."""
        # This stands for minus infinity: a path that uses it is shorter than every real one.
        no_path = -2 * sum(abs(precedence.gap) for precedence in precedences) - 1
        dtype = np.int64 if -no_path < _LARGEST_MACHINE_GAP else object
        gaps = np.full((event_count, event_count), no_path, dtype=dtype)
        np.fill_diagonal(gaps, 0)
        for earlier, later, gap in precedences:
            gaps[earlier, later] = max(gaps[earlier, later], gap)
        for via in range(event_count):
            if _has_positive_circuit(gaps):  # Stop at once, since going round it again and again would overflow.
                return None
            np.maximum(gaps, gaps[:, via, None] + gaps[via], out=gaps)
        return None if _has_positive_circuit(gaps) else cls(gaps)

    def copy(self) -> TemporalNetwork:
        """Return a network that can be changed without changing this one."""
        return TemporalNetwork(self.gaps.copy())

    @property
    def earliest(self) -> Array:
        """The earliest time of each event. Together these times meet every precedence."""
        return np.asarray(self.gaps[0])

    def slack(self, precedence: DifferenceConstraint) -> int:
        """Return by how much the precedence's gap could grow and still be possible. Below 0 it is impossible."""
        greatest_gap = -self.gaps[precedence.later, precedence.earlier]
        return int(greatest_gap - precedence.gap)

    def require(self, earlier: int, later: int, gap: int) -> bool:
        """Add a precedence. If it contradicts the network, change nothing and return False."""
        gaps = self.gaps
        if gaps[later, earlier] + gap > 0:
            return False
        if gaps[earlier, later] < gap:
            through_new_arc = gaps[:, earlier, None] + (gaps[later] + gap)
            np.maximum(gaps, through_new_arc, out=gaps)
        return True


def _has_positive_circuit(gaps: Array) -> bool:
    return bool(gaps.diagonal().max() > 0)

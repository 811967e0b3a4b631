"""The claims of a periodic schedule's visits on one resource, and the ways out when they clash.

Times are whole numbers. A visit of h passes later comes h periods later.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from random import Random

import numpy as np

from pnml_tools.fms.orders import Handover, Turn
from pnml_tools.fms.search.timetable import Precedence, Timetable
from pnml_tools.kernels.arrays import Array


@dataclass
class Claims:
    """Visit i holds a unit from the event `takes[i]`, and can give it to visit j `lags[i, j]` after `frees[i]`."""

    operations: list[int]
    takes: Array
    frees: Array
    lags: Array
    units: int
    period: int

    @cached_property
    def least_lags(self) -> Array:
        """Whichever visit comes next."""
        return np.asarray(self.lags.min(axis=1))

    @cached_property
    def has_setups(self) -> bool:
        return bool((self.lags != self.least_lags[:, None]).any())

    def precedence(self, ahead: int, waiting: int, passes: int, lag: int) -> Precedence:
        return Precedence(int(self.frees[ahead]), int(self.takes[waiting]), int(lag) - int(passes) * self.period)

    def _passes(self, times: Array, lags: Array) -> Array:
        """From each visit to each, the fewest passes after which the unit is ready."""
        return np.asarray(-((times[self.takes] - times[self.frees][:, None] - lags) // self.period), dtype=np.int64)

    def turns(self, times: Array) -> list[Turn]:
        """In the order in which they take a unit within one period."""
        starts = times[self.takes].tolist()
        visits = sorted(range(len(starts)), key=lambda visit: starts[visit] % self.period)
        return [Turn(self.operations[visit], -(starts[visit] // self.period)) for visit in visits]

    def handovers(self, times: Array) -> list[Handover]:
        """Those that take the fewest units; any that are spare join the first."""
        passes = self._passes(times, self.lags)
        following = self._assignment(times, passes)
        taken = passes[np.arange(len(following)), following].tolist()
        taken[0] += self.units - sum(taken)
        return list(map(Handover, self.operations, map(self.operations.__getitem__, following.tolist()), taken))

    def _assignment(self, times: Array, passes: Array) -> Array:
        if self.has_setups:
            from scipy.optimize import linear_sum_assignment

            return np.asarray(linear_sum_assignment(passes)[1])
        # The unit that is free first goes first, so one of the rotations is the best.
        freed = np.argsort((times[self.frees] + self.least_lags) % self.period, kind="stable")
        taken = np.argsort(times[self.takes] % self.period, kind="stable")
        turn = min(range(len(taken)), key=lambda turn: int(passes[freed, np.roll(taken, turn)].sum()))
        return np.asarray(np.roll(taken, turn)[np.argsort(freed)])

    def overload(self, times: Array) -> list[Precedence] | None:
        """If more visits overlap than there are units, one of them must end before another starts."""
        ended = self._passes(times, self.least_lags[:, None])
        begun = np.asarray(-((times[self.takes] - times[self.takes][:, None]) // self.period), dtype=np.int64)
        crowded = np.flatnonzero((ended - begun).sum(axis=0) > self.units)
        if not len(crowded):
            return None
        at = crowded[np.argmin(times[self.takes[crowded]] % self.period)]
        present = [(i, back) for i in range(len(ended)) for back in range(begun[i, at], ended[i, at])]
        present = present[: self.units + 1]
        return [
            self.precedence(i, j, back - other, self.least_lags[i])
            for i, back in present
            for j, other in present
            if (i, back) != (j, other)
        ]

    def missed_setup(self, table: Timetable) -> list[Precedence] | None:
        """If no handovers leave time for the set-ups, some handover must become possible a pass sooner.

        A better assignment has one that is sooner than now, so those of the best one that may still be are tried first.
        """
        times = table.earliest
        passes, visits = self._passes(times, self.lags), np.arange(len(self.operations))
        if passes[visits, self._assignment(times, passes)].sum() <= self.units:
            return None
        fewest = np.asarray(
            -((-table.gaps[np.ix_(self.takes, self.frees)].T - self.lags) // self.period), dtype=np.int64
        )
        best = self._assignment(times, fewest)
        if fewest[visits, best].sum() > self.units:
            return []
        return [self.precedence(i, j, passes[i, j] - 1, self.lags[i, j]) for i, j in enumerate(best.tolist())]


def jumped_queue(machine: Claims, room: Claims, times: Array) -> list[Precedence] | None:
    """A single machine's buffer is filled in the machine's order, so a part must wait for the one so many turns ahead.

    If it does not, one of those ahead must leave in time, or else come after it.
    """
    index = {operation: visit for visit, operation in enumerate(room.operations)}
    turns = [Turn(index[operation], shift) for operation, shift in machine.turns(times) if operation in index]

    def ahead_of(rank: int, distance: int) -> tuple[int, int]:
        rounds, other = divmod(rank - distance, len(turns))
        return turns[other].operation, turns[rank].shift - turns[other].shift - rounds

    for rank, (visit, _) in enumerate(turns):
        last, passes = ahead_of(rank, room.units)
        earlier, later, gap = room.precedence(last, visit, passes, room.least_lags[last])
        if times[later] - times[earlier] < gap:
            ways = []
            for other, passes in (ahead_of(rank, distance) for distance in range(1, room.units + 1)):
                ways.append(room.precedence(other, visit, passes, room.least_lags[other]))
                overtaken = room.operations[other]
                ways.append(
                    Precedence(int(room.frees[visit]), overtaken, int(room.least_lags[visit]) + passes * room.period)
                )
            return ways
    return None


class Rivals:
    """All pairs of visits to a resource with one unit, each both ways round. Of two, one comes h passes after the
    other, and the other 1 − h passes after the one (Hanen, 1994).
    """

    def __init__(self, single: list[Claims], period: int, kind: type) -> None:
        self._period, frees, takes, lags = period, [], [], []
        for claims in single:
            pairs = np.array(np.triu_indices(len(claims.operations), 1))
            frees.append(claims.frees[pairs])
            takes.append(claims.takes[pairs[::-1]])
            lags.append(_least_gaps(claims)[pairs, pairs[::-1]])
        self._frees, self._takes, self._lags = (
            np.hstack([np.zeros((2, 0), dtype=int), *each]) for each in (frees, takes, lags)
        )
        self._lags = self._lags.astype(kind)

    def tighten(self, table: Timetable) -> bool:
        """Where a visit cannot be done in time for another, that other goes first. False for a contradiction."""
        frees, takes, lags, period = self._frees, self._takes, self._lags, self._period
        while True:
            fewest = -((-table.gaps[takes, frees] - lags) // period)
            gaps = lags - (1 - fewest[::-1]) * period
            lacking = gaps - table.gaps[frees, takes]
            news = np.flatnonzero(lacking > 0)
            if not len(news):
                return True
            news = news[np.argsort(-lacking.ravel()[news], kind="stable")]  # The largest imply many of the rest.
            columns = (each.ravel()[news].tolist() for each in (frees, takes, gaps))
            if not all(map(table.require, *columns)):
                return False

    def clash(self, table: Timetable, chance: Random, noise: float) -> Precedence | None:
        """Of the pairs that overlap in the earliest schedule, the one with the least room, and its roomier order."""
        frees, takes, times = self._frees, self._takes, table.earliest
        passes = -((times[takes] - times[frees] - self._lags) // self._period)
        pairs = np.flatnonzero(passes[0] + passes[1] > 1)
        if not len(pairs):
            return None
        frees, takes = frees[:, pairs], takes[:, pairs]
        gaps = self._lags[:, pairs] - (passes[:, pairs] - 1) * self._period
        room = np.asarray((-table.gaps[takes, frees] - gaps) / self._period, dtype=float) + 1e-3
        pair = int(np.argmin(room[0] * room[1]))
        way = int(room[1, pair] > room[0, pair] * chance.lognormvariate(0, noise))
        return Precedence(int(frees[way, pair]), int(takes[way, pair]), int(gaps[way, pair]))


def _least_gaps(claims: Claims) -> Array:
    """From one visit to a later one, which need not be the next: a detour may save a long set-up."""
    gaps = claims.lags.copy()
    for between in range(len(gaps) if claims.has_setups else 0):
        np.minimum(gaps, gaps[:, between, None] + gaps[between], out=gaps)
    return gaps

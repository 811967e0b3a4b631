"""The resource constraints of a periodic schedule: where given start times violate them, and how to branch there.

A resource is a machine, a pool, or the spaces for parts at a machine. Each visit holds one of its units from one event
to another. Times are whole numbers and those of pass 0; the same event of h passes later comes h periods later.

So "visit j gets its unit after visit i" needs a number too: j's pass is h later than i's. It is then the precedence
`time[takes[j]] + h * period >= time[frees[i]] + lag`, and in the marked graph a place with h tokens. Handovers in which
every visit passes its unit on to one other need as many units as their numbers h add up to.

The branches of a violation are precedences that the given times break, and of which a feasible schedule has one.
The disjunctive pairs of a resource with one unit are those of Hanen, 1994.

A pass is one round of the shop's input sequence, and a visit is an operation of a pass that holds the resource.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from random import Random
from typing import NamedTuple

import numpy as np

from pnml_tools.fms.orders import Handover, Turn
from pnml_tools.fms.search.temporal_network import DifferenceConstraint, TemporalNetwork
from pnml_tools.kernels.arrays import Array

#: Added to each slack, in periods, so that a slack of 0 does not hide the other factor of a product.
_SLACK_OFFSET = 1e-3


def _passes_needed(slack: Array, period: int) -> Array:
    """Return the least h with `slack + h * period >= 0`, for the slack that each handover has within one pass."""
    return -(slack // period)


class _Occupant(NamedTuple):
    """A visit that holds a unit at some moment. It is the one of `passes_back` passes before."""

    visit: int
    passes_back: int


@dataclass
class ResourceConstraint:
    """The visits to one resource, of which at most `units` can hold it at any time.

    The visits are numbered from 0. Visit i belongs to `operations[i]`, and takes a unit at the event `takes[i]`. Visit
    j can have that unit `lags[i, j]` after the event `frees[i]`: the lag is that event's duration and the changeover.
    """

    operations: list[int]
    takes: Array
    frees: Array
    lags: Array
    units: int
    period: int

    @cached_property
    def least_lags(self) -> Array:
        """The lag of each visit that holds whichever visit comes next."""
        return np.asarray(self.lags.min(axis=1))

    @cached_property
    def has_setups(self) -> bool:
        """Whether some lag depends on which visit comes next."""
        return bool((self.lags != self.least_lags[:, None]).any())

    @cached_property
    def visit_of(self) -> dict[int, int]:
        """The number of each operation's visit."""
        return {operation: visit for visit, operation in enumerate(self.operations)}

    def precedence(self, ahead: int, waiting: int, passes: int) -> DifferenceConstraint:
        """Return that the visit `waiting`, so many passes later, starts after `ahead`, though maybe not directly."""
        return self._precedence_with_lag(ahead, waiting, passes, self.least_lags[ahead])

    def _precedence_with_lag(self, ahead: int, waiting: int, passes: int, lag: int) -> DifferenceConstraint:
        return DifferenceConstraint(
            int(self.frees[ahead]), int(self.takes[waiting]), int(lag) - int(passes) * self.period
        )

    def _handover_passes(self, times: Array, lags: Array) -> Array:
        """Return, from each visit (row) to each (column), the fewest passes after which the unit is ready for it."""
        slack = times[self.takes] - times[self.frees][:, None] - lags
        return np.asarray(_passes_needed(slack, self.period), dtype=np.int64)

    def turns(self, times: Array) -> list[Turn]:
        """Return the visits in the order in which they take a unit within the period that starts at time 0."""
        starts = times[self.takes].tolist()
        return turns_by_start(self.operations, starts, self.period)

    def handovers(self, times: Array) -> list[Handover]:
        """Return the handovers that keep these times with the fewest units. Spare units join the first handover."""
        passes = self._handover_passes(times, self.lags)
        successors = self._best_successors(times, passes).tolist()
        handovers = [
            Handover(self.operations[visit], self.operations[successor], int(passes[visit, successor]))
            for visit, successor in enumerate(successors)
        ]
        spare_units = self.units - sum(handover.passes for handover in handovers)
        handovers[0] = handovers[0]._replace(passes=handovers[0].passes + spare_units)
        return handovers

    def _best_successors(self, times: Array, passes: Array) -> Array:
        """Return the visit to which each hands its unit, for the least sum of `passes`: an assignment problem."""
        if self.has_setups:
            from scipy.optimize import linear_sum_assignment

            _, successors = linear_sum_assignment(passes)
            return np.asarray(successors)
        # Without changeovers, the unit that is free first may as well go first. So the best assignment pairs the
        # visits in the order of their releases with some rotation of the visits in the order of their starts.
        by_release = np.argsort((times[self.frees] + self.least_lags) % self.period, kind="stable")
        by_start = np.argsort(times[self.takes] % self.period, kind="stable")
        rotations = (np.roll(by_start, shift) for shift in range(len(by_start)))
        best_rotation = min(rotations, key=lambda rotation: int(passes[by_release, rotation].sum()))
        return np.asarray(best_rotation[np.argsort(by_release)])

    def overload_branches(self, times: Array) -> list[DifferenceConstraint] | None:
        """Return the branches for the first moment at which more visits overlap than there are units; None if never.

        Of any `units + 1` visits that overlap, one must end before another starts.
        """
        # At the start of visit j, visit i of h passes back has begun if h >= begun[i, j], and is over if
        # h >= ended[i, j]. So it holds a unit for each h from the first up to before the second.
        starts = times[self.takes]
        begun = np.asarray(_passes_needed(starts - starts[:, None], self.period), dtype=np.int64)
        ended = self._handover_passes(times, self.least_lags[:, None])
        units_in_use = (ended - begun).sum(axis=0)
        overloaded = np.flatnonzero(units_in_use > self.units)
        if not len(overloaded):
            return None
        first = overloaded[np.argmin(starts[overloaded] % self.period)]
        occupants = [
            _Occupant(visit, passes_back)
            for visit in range(len(self.operations))
            for passes_back in range(begun[visit, first], ended[visit, first])
        ]
        too_many = occupants[: self.units + 1]
        return [
            self.precedence(ahead.visit, waiting.visit, ahead.passes_back - waiting.passes_back)
            for ahead in too_many
            for waiting in too_many
            if ahead != waiting
        ]

    def setup_branches(self, network: TemporalNetwork) -> list[DifferenceConstraint] | None:
        """Return the branches if the earliest times leave no time for the changeovers, and None if they do.

        Some handover must then become possible a pass sooner. The branches are those of the best assignment that the
        network still allows. If even that needs too many units, there are none.
        """
        times = network.earliest
        passes = self._handover_passes(times, self.lags)
        visits = np.arange(len(self.operations))
        units_needed = passes[visits, self._best_successors(times, passes)].sum()
        if units_needed <= self.units:
            return None
        greatest_gaps = -network.gaps[np.ix_(self.takes, self.frees)].T
        fewest_passes = np.asarray(_passes_needed(greatest_gaps - self.lags, self.period), dtype=np.int64)
        successors = self._best_successors(times, fewest_passes)
        if fewest_passes[visits, successors].sum() > self.units:
            return []
        return [
            self._precedence_with_lag(visit, successor, passes[visit, successor] - 1, self.lags[visit, successor])
            for visit, successor in enumerate(successors.tolist())
        ]

    def indirect_lags(self) -> Array:
        """Return the least lag from each visit to each later one. Visits between them may save a long changeover."""
        lags = self.lags.copy()
        if self.has_setups:
            for between in range(len(lags)):
                np.minimum(lags, lags[:, between, None] + lags[between], out=lags)
        return lags


def turns_by_start(operations: Sequence[int], starts: Sequence[int | Fraction], period: int | Fraction) -> list[Turn]:
    """Return the order in which operations with these periodic starts begin within the period from time 0.

    An operation that starts k periods later is there the one of k passes before.
    """
    visits = sorted(range(len(operations)), key=lambda visit: starts[visit] % period)
    return [Turn(operations[visit], shift=-(starts[visit] // period)) for visit in visits]


def fifo_violation_branches(
    machine: ResourceConstraint, spaces: ResourceConstraint, times: Array
) -> list[DifferenceConstraint] | None:
    """Return the branches for the first part that enters a single machine's buffer out of turn; None if none does.

    The buffer is first in, first out. With k spaces, counting the one on the machine, a part can therefore enter only
    when the part that is k turns ahead of it has left. If it enters sooner, then one of the k parts ahead must leave
    before it enters, or else start on the machine only after it has left.
    """
    turns = [turn for turn in machine.turns(times) if turn.operation in spaces.visit_of]

    def occupant_ahead(rank: int, distance: int) -> _Occupant:
        rounds, rank_ahead = divmod(rank - distance, len(turns))
        passes_back = turns[rank].shift - turns[rank_ahead].shift - rounds
        return _Occupant(spaces.visit_of[turns[rank_ahead].operation], passes_back)

    for rank, turn in enumerate(turns):
        visit = spaces.visit_of[turn.operation]
        furthest = occupant_ahead(rank, spaces.units)
        if spaces.precedence(furthest.visit, visit, furthest.passes_back).slack_at(times) >= 0:
            continue
        branches = []
        for distance in range(1, spaces.units + 1):
            ahead = occupant_ahead(rank, distance)
            leaves_in_time = spaces.precedence(ahead.visit, visit, ahead.passes_back)
            gap = int(spaces.least_lags[visit]) + ahead.passes_back * spaces.period
            is_overtaken = DifferenceConstraint(int(spaces.frees[visit]), spaces.operations[ahead.visit], gap)
            branches += [leaves_in_time, is_overtaken]
        return branches
    return None


class DisjunctivePairs:
    """All pairs of visits to the same resource with one unit, for all such resources.

    Two visits do not overlap just if, for some h, the second comes h passes after the first and the first 1 − h passes
    after the second (Hanen, 1994). Each array has a column for each pair and a row for each of those two directions,
    so `[::-1]` gives the opposite direction. All pairs are handled at once, since this is the search's inner loop.
    """

    def __init__(self, constraints: list[ResourceConstraint], period: int, dtype: type) -> None:
        """Collect the pairs of resources that have one unit. `dtype` is that of the network's gaps."""
        self._period = period
        no_pairs = np.zeros((2, 0), dtype=int)
        frees = [no_pairs]
        takes = [no_pairs]
        lags = [no_pairs]
        for constraint in constraints:
            ahead = np.array(np.triu_indices(len(constraint.operations), 1))
            waiting = ahead[::-1]
            frees.append(constraint.frees[ahead])
            takes.append(constraint.takes[waiting])
            lags.append(constraint.indirect_lags()[ahead, waiting])
        self._frees = np.hstack(frees)
        self._takes = np.hstack(takes)
        self._lags: Array = np.hstack(lags).astype(dtype)

    def propagate(self, network: TemporalNetwork) -> bool:
        """Add to the network all precedences that the pairs imply. Return False if they contradict it.

        If the network allows one direction no fewer than h passes, the other has at most 1 − h.
        """
        frees, takes, lags, period = self._frees, self._takes, self._lags, self._period
        while True:
            greatest_gaps = -network.gaps[takes, frees]
            fewest_passes = _passes_needed(greatest_gaps - lags, period)
            most_passes = 1 - fewest_passes[::-1]
            implied_gaps = lags - most_passes * period
            increases = (implied_gaps - network.gaps[frees, takes]).ravel()
            tighter = np.flatnonzero(increases > 0)
            if not len(tighter):
                return True
            # The largest increases go first, since they imply many of the rest.
            tighter = tighter[np.argsort(-increases[tighter], kind="stable")]
            earlier_events = frees.ravel()[tighter].tolist()
            later_events = takes.ravel()[tighter].tolist()
            gaps = implied_gaps.ravel()[tighter].tolist()
            if not all(map(network.require, earlier_events, later_events, gaps)):
                return False

    def branch(self, network: TemporalNetwork, rng: Random, noise: float) -> DifferenceConstraint | None:
        """Return a precedence that parts two visits which overlap at their earliest times; None if no two do.

        It takes the pair with the least product of slacks, and of that pair the direction with more slack. A random
        factor, whose logarithm has the deviation `noise`, makes one search differ from the next.
        """
        times = network.earliest
        passes = _passes_needed(times[self._takes] - times[self._frees] - self._lags, self._period)
        overlapping = np.flatnonzero(passes[0] + passes[1] > 1)
        if not len(overlapping):
            return None
        frees = self._frees[:, overlapping]
        takes = self._takes[:, overlapping]
        # Either direction can be made to hold with one pass fewer than it needs at these times.
        gaps = self._lags[:, overlapping] - (passes[:, overlapping] - 1) * self._period
        greatest_gaps = -network.gaps[takes, frees]
        slacks = np.asarray((greatest_gaps - gaps) / self._period, dtype=float) + _SLACK_OFFSET
        pair = int(np.argmin(slacks[0] * slacks[1]))
        forward_slack, backward_slack = slacks[:, pair]
        direction = 1 if backward_slack > forward_slack * rng.lognormvariate(0, noise) else 0
        return DifferenceConstraint(
            int(frees[direction, pair]), int(takes[direction, pair]), int(gaps[direction, pair])
        )

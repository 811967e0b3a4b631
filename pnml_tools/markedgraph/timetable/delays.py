"""Delay propagation: which firings of a timetable start late, once some have.

No firing starts before its time. So firing k of v is late by the greatest d_u(k − m) − slack over its arcs from u with
m tokens, if that is above 0. The firings are taken in turn. Within one, a search like Dijkstra's settles the greatest
delay first, which no other can raise, since no slack is negative. Only what is late is touched: n late firings with a
arcs out of them take O(a log n) time.

A delay dies out unless it reaches a circuit without slack. If it does, the pattern of delays repeats in the end.

Source: Goverde, A delay propagation algorithm for large-scale railway traffic networks, 2010.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from typing import NamedTuple, TypeAlias

import numpy as np

from pnml_tools.diagnostics.limits import limit
from pnml_tools.graphs.digraph import on_circuits
from pnml_tools.graphs.paths import distances
from pnml_tools.kernels.arrays import integers
from pnml_tools.markedgraph.timetable.schedule import PeriodicSchedule

#: By transition, how late one of its firings starts, in the scale of the schedule.
Delays: TypeAlias = dict[int, int]


@dataclass
class DelaySpread:
    """The late firings of a timetable."""

    dies_out: bool
    #: The delays of each firing number that has any, in rising order.
    by_firing: dict[int, Delays] = field(default_factory=dict)
    #: From this firing on, the delays repeat after so many firings. Both are None if that was not reached.
    repeats_from: int | None = None
    repeats_every: int | None = None
    #: The late firings so far, plus the entries compared to find a repeat.
    #: If it is past the limit `LATE_FIRINGS`, the search has stopped early.
    steps: int = 0


def spread_of(schedule: PeriodicSchedule, primary: Mapping[int, int]) -> DelaySpread:
    """Return the late firings, if firing 0 of some transitions starts late by the `primary` delays.

    Delays that never die out are followed up to the first firing that repeats an earlier one with all that follows it.
    """
    late_at_first = {transition: delay for transition, delay in primary.items() if delay}
    spread = DelaySpread(dies_out=not _reaches_circuit_without_slack(schedule, late_at_first))
    propagation = _Propagation(schedule, late_at_first)
    history = _History()
    most_steps = limit("LATE_FIRINGS")
    while propagation.has_more and spread.steps <= most_steps:
        firing = propagation.next_firing()
        spread.by_firing[firing.number] = firing.delays
        spread.steps += len(firing.delays)
        if spread.dies_out:
            continue
        earlier = history.earlier_like(firing)
        spread.steps += len(history.in_effect) - 1
        if earlier is not None:
            spread.repeats_from = earlier
            spread.repeats_every = firing.number - earlier
            break
    return spread


def _reaches_circuit_without_slack(schedule: PeriodicSchedule, primary: Delays) -> bool:
    """Return whether some of a primary delay is left when it comes to a circuit whose slacks are all 0."""
    tight = schedule.arcs.restricted(schedule.slacks == 0)
    _, is_on_circuit = on_circuits(tight.nodes, tight.sources, tight.targets)
    if not primary or not is_on_circuit.any():
        return False
    # A shortest path that starts at minus a delay, and adds slacks, ends at minus what is left of it.
    negated_delays = integers(-delay for delay in primary.values())
    negated_rest, _ = distances(schedule.digraph, schedule.slacks, integers(primary), negated_delays)
    return bool(np.any(negated_rest[tight.sources[is_on_circuit]] < 0))


class _DelaysOfFiring(NamedTuple):
    """The delays of all transitions at one firing number."""

    number: int
    delays: Delays
    #: The greatest firing number to which they pass a delay directly, or else their own.
    reach: int


class _Propagation:
    """Settles the delays firing by firing, and passes over the firing numbers at which nothing is late."""

    def __init__(self, schedule: PeriodicSchedule, primary: Delays) -> None:
        digraph = schedule.digraph
        self._offsets = digraph.offsets.tolist()
        # The arcs out of transition t have the slots from offsets[t] up to offsets[t + 1] in these three lists.
        self._heads = digraph.head.tolist()
        self._slacks = schedule.slacks[digraph.arc].tolist()
        self._tokens = schedule.arcs.tokens[digraph.arc].tolist()
        #: The delays that earlier firings have passed on, by firing number; and those numbers as a heap.
        self._passed_on: dict[int, Delays] = {0: dict(primary)} if primary else {}
        self._numbers = list(self._passed_on)

    @property
    def has_more(self) -> bool:
        """Whether a later firing is late too."""
        return bool(self._numbers)

    def next_firing(self) -> _DelaysOfFiring:
        """Return the delays of the next firing number that has any, and pass them on to later ones."""
        number = heappop(self._numbers)
        delays = self._passed_on[number]
        reach = number
        heap = [(-delay, transition) for transition, delay in delays.items()]
        heapify(heap)
        while heap:
            negated_delay, transition = heappop(heap)
            delay = -negated_delay
            if delay < delays[transition]:  # It was settled with a greater delay.
                continue
            for slot in range(self._offsets[transition], self._offsets[transition + 1]):
                rest = delay - self._slacks[slot]
                if rest <= 0:
                    continue
                head = self._heads[slot]
                head_number = number + self._tokens[slot]
                reach = max(reach, head_number)
                if self._raise_delay(head, head_number, rest) and head_number == number:
                    heappush(heap, (-rest, head))
        del self._passed_on[number]
        return _DelaysOfFiring(number, delays, reach)

    def _raise_delay(self, transition: int, number: int, delay: int) -> bool:
        """Make a firing at least so late, and return whether it was less so."""
        if number not in self._passed_on:
            self._passed_on[number] = {}
            heappush(self._numbers, number)
        delays = self._passed_on[number]
        if delay <= delays.get(transition, 0):
            return False
        delays[transition] = delay
        return True


class _PatternInEffect(NamedTuple):
    """A late firing, with the number of its pattern of delays in place of those."""

    number: int
    pattern: int
    reach: int


class _History:
    """Tells when delays repeat.

    A late firing is `in_effect` while a delay that it has passed on is still to come. All later delays follow from
    those firings. So the state is how long ago each of them was and which delays it had, and once a state recurs, so
    does all that followed it.
    """

    def __init__(self) -> None:
        self.in_effect: list[_PatternInEffect] = []
        self._pattern_numbers: dict[frozenset[tuple[int, int]], int] = {}
        self._firing_by_state: dict[tuple[tuple[int, int], ...], int] = {}

    def earlier_like(self, firing: _DelaysOfFiring) -> int | None:
        """Note the next late firing. Return the number of an earlier one with the same delays and the same future."""
        pattern = self._pattern_numbers.setdefault(frozenset(firing.delays.items()), len(self._pattern_numbers))
        self.in_effect = [earlier for earlier in self.in_effect if earlier.reach > firing.number]
        self.in_effect.append(_PatternInEffect(firing.number, pattern, firing.reach))
        state = tuple((firing.number - earlier.number, earlier.pattern) for earlier in self.in_effect)
        first_number = self._firing_by_state.setdefault(state, firing.number)
        return None if first_number == firing.number else first_number

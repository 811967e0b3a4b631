"""A net's steady state as exact columns, one entry for each transition or place."""

from __future__ import annotations

import logging
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..kernels.arrays import Array, difference, integers, magnitude, product, widened
from ..maxplus.spectrum import Spectrum
from ..model.table import ExactColumn
from ..model.times import ZERO
from .expansion import firing_durations
from .validation import LiveMarkedGraph


class SteadyState:
    """Offsets are whole multiples of 1 / `denominator`.

    A transition of a weighted net fires several times an iteration. Its `earliest` is its first firing's, and
    its slack the least of all its firings. A place's wait is the least of all its tokens.
    """

    def __init__(self, live: LiveMarkedGraph) -> None:
        logging.getLogger("pnml_tools").info("solving")
        self.live, self.graph, self.net = live, live.graph, live.net
        self.spectrum = spectrum = Spectrum(live.expansion)
        self.cycle_time = spectrum.ratio / self.graph.scale
        self.denominator = spectrum.unit * self.graph.scale
        self._first = np.asarray(live.expansion.first[:-1], dtype=np.int64) if live.is_multirate else None
        floors: dict[int, int] = {}
        for arc, times in live.expansion.releases.items():
            ahead = max(time * spectrum.unit - k * spectrum.period for k, time in enumerate(times))
            target = int(live.expansion.targets[arc])
            floors[target] = max(floors.get(target, 0), ahead)
        self.schedule = spectrum.schedule(floors)
        self.own = spectrum.own_ratios(self.schedule.has_earliest)
        #: The cycle times that occur, rising; `rank` holds each transition's index into them.
        self.cycle_times = [(ratio or ZERO) / self.graph.scale for ratio in self.own.ratios]
        self.rank = self._by_transition(self.own.rank, np.maximum)

    def time(self, offset: int | None) -> Fraction | None:
        return None if offset is None else Fraction(offset, self.denominator)

    def _by_transition(self, values: Array, combine: np.ufunc | None = None) -> Array:
        if self._first is None:
            return values
        return combine.reduceat(values, self._first) if combine else values[self._first]

    def _by_place(self, values: Array, combine: np.ufunc) -> Array:
        if self._first is not None:
            values = combine.reduceat(
                values, np.searchsorted(self.live.expansion.origins, np.arange(len(self.graph.tokens)))
            )
        return values[: len(self.net.places)]

    @property
    def repetitions(self) -> Array:
        return np.ones(len(self.rank), dtype=np.int64) if self._first is None else np.diff(self.live.expansion.first)

    @cached_property
    def durations(self) -> ExactColumn:
        return ExactColumn(integers(self.graph.durations), self.graph.scale)

    @cached_property
    def own_cycle_times(self) -> ExactColumn:
        numerators = integers(time.numerator for time in self.cycle_times)
        denominators = integers(time.denominator for time in self.cycle_times)
        return ExactColumn(numerators[self.rank], denominators[self.rank])

    @cached_property
    def critical(self) -> Array:
        return self._by_transition(self.spectrum.critical, np.logical_or)

    @cached_property
    def earliest(self) -> ExactColumn:
        offsets, known = map(self._by_transition, (self.schedule.earliest, self.schedule.has_earliest))
        return ExactColumn(offsets, self.denominator, known)

    @cached_property
    def slack(self) -> ExactColumn:
        schedule = self.schedule
        rooms = difference(schedule.latest, schedule.earliest)
        known = schedule.has_latest & schedule.has_earliest
        if self._first is not None:  # A firing without a latest start must not win the minimum.
            rooms = np.where(known, rooms, rooms.max())
        least = self._by_transition(rooms, np.minimum)
        return ExactColumn(least, self.denominator, self._by_transition(known, np.logical_or))

    @cached_property
    def latest(self) -> ExactColumn:
        offsets, known = map(self._by_transition, (self.schedule.latest, self.schedule.has_latest))
        if self._first is not None:
            has_slack = np.asarray(self.slack.known)
            offsets = np.where(has_slack, difference(self.earliest.numerators, -self.slack.numerators), offsets)
            known = known | has_slack
        return ExactColumn(offsets, self.denominator, known)

    @cached_property
    def arc_waits(self) -> Array:
        """How long each arc of the expansion keeps a token beyond its delay, where its source has an earliest start."""
        expansion, lengths = self.live.expansion, self.spectrum.lengths
        earliest = widened(self.schedule.earliest, 2 * magnitude(self.schedule.earliest) + magnitude(lengths))
        return np.asarray(earliest[expansion.targets] - earliest[expansion.sources] - lengths)

    @cached_property
    def wait(self) -> ExactColumn:
        known = self._by_place(self.schedule.has_earliest[self.live.expansion.sources], np.logical_and)
        return ExactColumn(self._by_place(self.arc_waits, np.minimum), self.denominator, known)

    @cached_property
    def critical_places(self) -> Array:
        marks = np.zeros(len(self.live.expansion.sources), dtype=bool)
        marks[self.spectrum.critical_arcs] = True
        return self._by_place(marks, np.logical_or)

    @property
    def mean_tokens(self) -> ExactColumn:
        """Little's law on the earliest schedule: each token stays for its hold and its wait."""
        expansion, spectrum = self.live.expansion, self.spectrum
        durations = firing_durations(self.graph, expansion.first)[expansion.sources]
        holds = product(difference(expansion.weights, durations), spectrum.unit)
        stays = difference(self.arc_waits, -holds)
        if expansion.carried is not None:
            stays = product(stays, expansion.carried)
            stays = widened(stays, magnitude(stays) * len(stays))
        known = np.asarray(self.wait.known) & bool(spectrum.period)
        return ExactColumn(self._by_place(stays, np.add), spectrum.period, known)

    @property
    def utilization(self) -> ExactColumn:
        """The work of an iteration over the time that the transition's servers have for it."""
        servers = np.ones(len(self.rank), dtype=np.int64)
        if limited := self.graph.limited:
            given = integers(self.graph.tokens[-len(limited) :])
            servers = servers.astype(given.dtype)
            servers[limited] = given
        own = self.own_cycle_times
        cycles = self.repetitions
        for t, times in self.graph.phases.items():
            cycles[t] //= len(times)
        work = product(product(self.durations.numerators, cycles), own.denominators)
        return ExactColumn(work, product(product(own.numerators, servers), self.graph.scale), own.numerators != 0)

    def unbounded_places(self) -> list[int]:
        """The places whose input transition runs faster than their output transition."""
        if (self.rank == self.rank[:1]).all():
            return []
        rank_of = {time: i for i, time in enumerate(self.cycle_times)}  # No circuit, and one that takes 0, are alike.
        ranks = np.array([rank_of[time] for time in self.cycle_times])[self.rank]
        count = len(self.net.places)
        return list(np.flatnonzero(ranks[self.graph.sources[:count]] < ranks[self.graph.targets[:count]]).tolist())

"""A net's steady state as exact columns, one entry for each transition or place."""

from __future__ import annotations

import logging
from fractions import Fraction
from functools import cached_property

import numpy as np

from pnml_tools.kernels.arrays import Array, difference, integers, magnitude, product, widened
from pnml_tools.markedgraph.expansion import firing_durations
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.markedgraph.windows import Windows
from pnml_tools.maxplus.spectrum import OwnRatios, Spectrum, SpectrumAt
from pnml_tools.model.times import ZERO
from pnml_tools.results.table import ExactColumn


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

    @property
    def without_windows(self) -> SteadyState:
        return self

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
        return np.asarray(earliest[expansion.targets] - earliest[expansion.sources] - lengths[: len(expansion.tokens)])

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


class WindowedState(SteadyState):
    """The steady state at the least period that keeps every window. All transitions run at that period.

    Where the windows change nothing, the schedule is that of the `plain` steady state, which leaves them out.
    """

    spectrum: SpectrumAt

    def __init__(self, plain: SteadyState) -> None:
        self._plain, self.live, self.graph, self.net, self._first = plain, plain.live, plain.graph, plain.net, None
        self.windows = windows = Windows(self.graph, plain.spectrum.ratio, next(plain.spectrum.critical_circuits(), []))
        self.spectrum = spectrum = SpectrumAt(windows.arcs, windows.least.ratio, windows.least.potentials)
        self.cycle_time = spectrum.ratio / self.graph.scale
        self.max_cycle_time = windows.greatest.ratio / self.graph.scale if windows.greatest else None
        self.denominator = spectrum.unit * self.graph.scale
        is_anchored = plain.schedule.has_earliest & (spectrum.ratio == plain.spectrum.ratio)
        self.schedule = spectrum.schedule_from(np.where(is_anchored, plain.schedule.earliest, spectrum.potentials))
        self.rank = np.ones(len(self.graph.ids), dtype=np.int64)
        self.own = OwnRatios([None, spectrum.ratio], self.rank, self.rank - 1, self.rank)
        self.cycle_times = [ZERO, self.cycle_time]

    @property
    def without_windows(self) -> SteadyState:
        return self._plain

    @cached_property
    def critical_places(self) -> Array:
        marks = np.zeros(len(self.graph.tokens), dtype=bool)
        marks[[self.windows.origin(arc)[0] for arc in self.spectrum.critical_arcs.tolist()]] = True
        return marks[: len(self.net.places)]

    def open_ends_reached(self) -> list[int]:
        """The places with an excluded end that the schedule, or any at the greatest period, just reaches."""
        windows, earliest = self.windows, self.schedule.earliest
        arcs = windows.open_arcs
        gaps = difference(earliest[windows.arcs.targets[arcs]], earliest[windows.arcs.sources[arcs]])
        reached = arcs[gaps == self.spectrum.lengths[arcs]]
        if len(arcs) and (end := windows.greatest):
            reached = np.union1d(
                reached, np.intersect1d(arcs, SpectrumAt(windows.arcs, end.ratio, end.potentials).rigid_arcs)
            )
        return sorted({windows.origin(arc)[0] for arc in reached.tolist()})


def steady_state(live: LiveMarkedGraph) -> SteadyState:
    """With the windows, if the net has any."""
    plain = SteadyState(live)
    return WindowedState(plain) if live.graph.windows else plain

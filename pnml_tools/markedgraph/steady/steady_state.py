"""A net's steady state as exact columns, with an entry for each transition or place.

An iteration is the fewest firings that restore the marking. The solver works on the expansion, which has a node for
each firing of one iteration, and an arc, or precedence, where one firing waits for another. This module gathers the
solver's answers by the transitions and places of the net. docs/figures.md defines each figure.

A place's hold is the least time that a token stays on it, and its window is that together with a greatest stay. A
release time says when an initial token becomes free.
"""

from __future__ import annotations

import logging
from fractions import Fraction
from functools import cached_property

import numpy as np

from pnml_tools.kernels.arrays import Array, difference, integers, magnitude, product, widened
from pnml_tools.markedgraph.expansion import firing_durations
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.markedgraph.windows import Windows
from pnml_tools.maxplus.spectrum import NodeRatios, Spectrum, SpectrumAt
from pnml_tools.model.times import ZERO
from pnml_tools.results.table import ExactColumn


class SteadyState:
    """The cycle time of a live marked graph, with its earliest and its latest periodic schedule.

    An offset, which is a start within a schedule, is a whole multiple of 1 / `denominator`.

    A transition of a weighted net fires several times an iteration. Its `earliest` is its first firing's, and
    its slack the least of all its firings. A place's wait is the least of all its tokens.
    """

    def __init__(self, live: LiveMarkedGraph) -> None:
        logging.getLogger("pnml_tools").info("solving")
        self.live = live
        self.graph = live.graph
        self.net = live.net
        self.spectrum = Spectrum(live.expansion)
        self.cycle_time = self.spectrum.ratio / self.graph.scale
        self.denominator = self.spectrum.unit * self.graph.scale
        self.schedule = self.spectrum.schedule(self._offsets_from_releases())
        #: By firing, the greatest ratio of a circuit that reaches it, with the potentials that prove it.
        self.own = self.spectrum.node_ratios(self.schedule.has_earliest)
        #: The cycle times that transitions have, in rising order. The ratio None, for no circuit, counts as 0.
        self.cycle_times = [(ratio or ZERO) / self.graph.scale for ratio in self.own.ratios]
        #: By transition, the index of its cycle time in `cycle_times`.
        self.rank = self._by_transition(self.own.rank, np.maximum)

    def _offsets_from_releases(self) -> dict[int, int]:
        """Return the least offset of each firing that waits for initial tokens with release times."""
        expansion = self.live.expansion
        unit = self.spectrum.unit
        period = self.spectrum.period
        least_offsets: dict[int, int] = {}
        for arc, times in expansion.releases.items():
            # The k-th token is for iteration k, which starts k periods after its offset.
            offset = max(time * unit - k * period for k, time in enumerate(times))
            consumer = int(expansion.targets[arc])
            least_offsets[consumer] = max(least_offsets.get(consumer, 0), offset)
        return least_offsets

    @property
    def without_windows(self) -> SteadyState:
        """The steady state in which the upper ends of time windows play no part."""
        return self

    def time(self, offset: int | None) -> Fraction | None:
        """Return an offset in the net's unit of time."""
        return None if offset is None else Fraction(offset, self.denominator)

    def cycle_time_of(self, transition: int) -> Fraction:
        """Return a transition's own cycle time, which is below the net's if no critical circuit feeds it."""
        cycle_time: Fraction = self.cycle_times[self.rank[transition]]
        return cycle_time

    @cached_property
    def _first_firings(self) -> Array:
        """The node of each transition's first firing in the expansion."""
        return np.asarray(self.live.expansion.first[:-1], dtype=np.int64)

    def _at_first_firings(self, by_firing: Array) -> Array:
        """Return, for each transition, the value of its first firing."""
        if not self.live.is_multirate:
            return by_firing
        return np.asarray(by_firing[self._first_firings])

    def _by_transition(self, by_firing: Array, combine: np.ufunc) -> Array:
        """Return, for each transition, the values of its firings combined into one."""
        if not self.live.is_multirate:
            return by_firing
        return combine.reduceat(by_firing, self._first_firings)

    def _by_place(self, by_expanded_arc: Array, combine: np.ufunc) -> Array:
        """Return, for each place, the values of its arcs in the expansion combined into one."""
        by_arc = by_expanded_arc
        if self.live.is_multirate:
            first_arcs = np.searchsorted(self.live.expansion.origins, np.arange(len(self.graph.tokens)))
            by_arc = combine.reduceat(by_expanded_arc, first_arcs)
        return by_arc[: len(self.net.places)]

    @property
    def repetitions(self) -> Array:
        """How often each transition fires in an iteration."""
        if not self.live.is_multirate:
            return np.ones(len(self.rank), dtype=np.int64)
        return np.diff(self.live.expansion.first)

    @cached_property
    def durations(self) -> ExactColumn:
        """The duration of each transition."""
        return ExactColumn(integers(self.graph.durations), self.graph.scale)

    @cached_property
    def own_cycle_times(self) -> ExactColumn:
        """The cycle time of each transition."""
        numerators = integers(time.numerator for time in self.cycle_times)
        denominators = integers(time.denominator for time in self.cycle_times)
        return ExactColumn(numerators[self.rank], denominators[self.rank])

    @cached_property
    def critical(self) -> Array:
        """Whether each transition lies on a critical circuit."""
        return self._by_transition(self.spectrum.critical, np.logical_or)

    @cached_property
    def earliest(self) -> ExactColumn:
        """The start of each transition in the earliest schedule."""
        offsets = self._at_first_firings(self.schedule.earliest)
        is_known = self._at_first_firings(self.schedule.has_earliest)
        return ExactColumn(offsets, self.denominator, is_known)

    @cached_property
    def slack(self) -> ExactColumn:
        """How much later than in the earliest schedule each transition may start."""
        schedule = self.schedule
        slacks = difference(schedule.latest, schedule.earliest)
        is_known = schedule.has_latest & schedule.has_earliest
        if self.live.is_multirate:  # A firing without a latest start must not win the minimum.
            slacks = np.where(is_known, slacks, slacks.max())
        least_slacks = self._by_transition(slacks, np.minimum)
        return ExactColumn(least_slacks, self.denominator, self._by_transition(is_known, np.logical_or))

    @cached_property
    def latest(self) -> ExactColumn:
        """The start of each transition in the latest schedule. With arc weights, its earliest start plus its slack."""
        offsets = self._at_first_firings(self.schedule.latest)
        is_known = self._at_first_firings(self.schedule.has_latest)
        if self.live.is_multirate:
            has_slack = np.asarray(self.slack.known)
            earliest_plus_slack = difference(self.earliest.numerators, -self.slack.numerators)
            offsets = np.where(has_slack, earliest_plus_slack, offsets)
            is_known = is_known | has_slack
        return ExactColumn(offsets, self.denominator, is_known)

    @cached_property
    def arc_waits(self) -> Array:
        """How long each arc of the expansion keeps a token beyond its delay, where its source has an earliest start."""
        expansion = self.live.expansion
        lengths = self.spectrum.lengths
        bound = 2 * magnitude(self.schedule.earliest) + magnitude(lengths)
        earliest = widened(self.schedule.earliest, bound)
        # With windows the solver has further arcs, for the upper ends.
        forward_lengths = lengths[: len(expansion.tokens)]
        return np.asarray(earliest[expansion.targets] - earliest[expansion.sources] - forward_lengths)

    @cached_property
    def wait(self) -> ExactColumn:
        """How long a token stays on each place beyond its hold, in the earliest schedule."""
        has_scheduled_source = self.schedule.has_earliest[self.live.expansion.sources]
        is_known = self._by_place(has_scheduled_source, np.logical_and)
        return ExactColumn(self._by_place(self.arc_waits, np.minimum), self.denominator, is_known)

    @cached_property
    def critical_places(self) -> Array:
        """Whether each place lies on a critical circuit."""
        is_critical = np.zeros(len(self.live.expansion.sources), dtype=bool)
        is_critical[self.spectrum.critical_arcs] = True
        return self._by_place(is_critical, np.logical_or)

    @property
    def mean_tokens(self) -> ExactColumn:
        """The mean marking of each place in the earliest schedule.

        By Little's law it is the total stay of the tokens of one iteration, over the period.
        """
        expansion = self.live.expansion
        period = self.spectrum.period
        producer_durations = firing_durations(self.graph, expansion.first)[expansion.sources]
        holds = product(difference(expansion.weights, producer_durations), self.spectrum.unit)
        stays = difference(self.arc_waits, -holds)  # The wait plus the hold, safe from overflow.
        if expansion.carried is not None:
            stays = product(stays, expansion.carried)
            stays = widened(stays, magnitude(stays) * len(stays))
        is_known = np.asarray(self.wait.known) & bool(period)
        return ExactColumn(self._by_place(stays, np.add), period, is_known)

    @property
    def utilization(self) -> ExactColumn:
        """Each transition's work in an iteration, over the time that its servers have for it."""
        cycles = self.repetitions
        for transition, phases in self.graph.phases.items():
            cycles[transition] //= len(phases)
        work = product(self.durations.numerators, cycles)
        # That is (work / scale) / (servers · cycle time), written as one fraction.
        cycle_times = self.own_cycle_times
        numerators = product(work, cycle_times.denominators)
        denominators = product(product(cycle_times.numerators, self._servers()), self.graph.scale)
        return ExactColumn(numerators, denominators, cycle_times.numerators != 0)

    def _servers(self) -> Array:
        """Return the number of servers of each transition, with 1 where it has no limit."""
        servers = np.ones(len(self.rank), dtype=np.int64)
        limited = self.graph.limited
        if limited:
            limits = integers(self.graph.tokens[-len(limited) :])  # Their self-loops are the last arcs.
            servers = servers.astype(limits.dtype)
            servers[limited] = limits
        return servers

    def unbounded_places(self) -> list[int]:
        """Return the places whose producer runs faster than their consumer."""
        has_one_pace = (self.rank == self.rank[:1]).all()
        if has_one_pace:
            return []
        # No circuit, and a circuit that takes no time, have two ranks but one cycle time.
        rank_by_time = {time: rank for rank, time in enumerate(self.cycle_times)}
        merged_ranks = np.array([rank_by_time[time] for time in self.cycle_times])
        ranks = merged_ranks[self.rank]
        place_count = len(self.net.places)
        producer_ranks = ranks[self.graph.sources[:place_count]]
        consumer_ranks = ranks[self.graph.targets[:place_count]]
        return list(np.flatnonzero(producer_ranks < consumer_ranks).tolist())


class WindowedState(SteadyState):
    """The steady state at the least period that keeps every window. All transitions run at that period.

    Where the windows change nothing, the schedule is that of the `plain` steady state, which leaves them out.
    """

    spectrum: SpectrumAt

    def __init__(self, plain: SteadyState) -> None:
        self._plain = plain
        self.live = plain.live
        self.graph = plain.graph
        self.net = plain.net
        scale = self.graph.scale

        plain_critical_circuit = next(plain.spectrum.critical_circuits(), [])
        self.windows = Windows(self.graph, plain.spectrum.ratio, plain_critical_circuit)
        least = self.windows.least
        greatest = self.windows.greatest
        self.spectrum = SpectrumAt(self.windows.arcs, least.ratio, least.potentials)
        self.cycle_time = least.ratio / scale
        self.max_cycle_time = greatest.ratio / scale if greatest else None
        self.denominator = self.spectrum.unit * scale

        keeps_plain_start = plain.schedule.has_earliest & (least.ratio == plain.spectrum.ratio)
        anchors = np.where(keeps_plain_start, plain.schedule.earliest, self.spectrum.potentials)
        self.schedule = self.spectrum.schedule_from(anchors)

        # Rank 0 stands for no circuit, so every transition has the rank 1.
        ones = np.ones(len(self.graph.ids), dtype=np.int64)
        self.cycle_times = [ZERO, self.cycle_time]
        self.rank = ones
        self.own = NodeRatios(ratios=[None, least.ratio], rank=ones, potentials=np.zeros_like(ones), units=ones)

    @property
    def without_windows(self) -> SteadyState:
        """The steady state in which the upper ends of time windows play no part."""
        return self._plain

    @cached_property
    def critical_places(self) -> Array:
        """Whether each place lies on a critical circuit, by either end of its window."""
        critical_arcs = [self.windows.origin(arc).arc for arc in self.spectrum.critical_arcs.tolist()]
        is_critical = np.zeros(len(self.graph.tokens), dtype=bool)
        is_critical[critical_arcs] = True
        return is_critical[: len(self.net.places)]

    def open_ends_reached(self) -> list[int]:
        """Return the places with an excluded end that the schedule reaches, or that all at the greatest period do."""
        windows = self.windows
        open_arcs = windows.open_arcs
        earliest = self.schedule.earliest
        gaps = difference(earliest[windows.arcs.targets[open_arcs]], earliest[windows.arcs.sources[open_arcs]])
        reached_arcs = open_arcs[gaps == self.spectrum.lengths[open_arcs]]
        if len(open_arcs) and windows.greatest:
            at_greatest = SpectrumAt(windows.arcs, windows.greatest.ratio, windows.greatest.potentials)
            reached_arcs = np.union1d(reached_arcs, np.intersect1d(open_arcs, at_greatest.rigid_arcs))
        return sorted({windows.origin(arc).arc for arc in reached_arcs.tolist()})


def steady_state(live: LiveMarkedGraph) -> SteadyState:
    """Return the steady state of a live marked graph, which keeps its time windows if it has any."""
    plain = SteadyState(live)
    return WindowedState(plain) if live.graph.windows else plain

"""A net's steady state as columns of integers, one entry for each transition or place."""

from __future__ import annotations

import logging
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..kernels.engine import Array, integers, magnitude, widened
from ..maxplus.howard import DeadCircuitError, Graph
from ..maxplus.spectrum import Spectrum
from ..model.diagnostics import Diagnostic, raise_errors
from ..model.net import Net
from ..model.times import ZERO
from .expansion import Expansion, expand
from .liveness import dead_circuits
from .validation import check_times, graph_of


class LiveMarkedGraph:
    """A decision-free, consistent and live net, and one iteration of it as arrays."""

    def __init__(self, net: Net, *, timed: bool = True) -> None:
        logging.getLogger("pnml_tools").info("checking the net")
        self.net = net
        self.graph = graph = graph_of(net)
        self.expansion = expand(graph)
        self.arrays = arrays_of(self.expansion)
        self.is_multirate = bool(graph.rates)
        self.diagnostics: list[Diagnostic] = [*net.diagnostics, *(check_times(net) if timed else ())]
        try:
            self.order = self.arrays.firing_order()
        except DeadCircuitError:
            self.diagnostics += dead_circuits(graph, self.expansion)
        raise_errors(self.diagnostics)


def arrays_of(expanded: Expansion) -> Graph:
    columns = expanded.sources, expanded.targets, expanded.delays, expanded.tokens
    return Graph(expanded.nodes, *map(integers, columns))


def masked(values: Array, mask: Array) -> list[int | None]:
    column: list[int | None] = values.tolist()
    for index in np.flatnonzero(~mask).tolist():
        column[index] = None
    return column


class SteadyState:
    """Offsets are whole multiples of 1 / `denominator`.

    A transition of a weighted net fires several times an iteration. Its `earliest` is its first firing's, and
    its slack the least of all its firings. A place's wait is the least of all its tokens.
    """

    def __init__(self, live: LiveMarkedGraph) -> None:
        logging.getLogger("pnml_tools").info("solving")
        self.live, self.graph, self.net = live, live.graph, live.net
        self.spectrum = spectrum = Spectrum(live.arrays)
        self.cycle_time = spectrum.ratio / self.graph.scale
        self.denominator = spectrum.unit * self.graph.scale
        self._first = np.asarray(live.expansion.first[:-1], dtype=np.int64) if live.is_multirate else None
        floors: dict[int, int] = {}
        for arc, times in live.expansion.releases.items():
            ahead = max(time * spectrum.unit - k * spectrum.period for k, time in enumerate(times))
            target = live.expansion.targets[arc]
            floors[target] = max(floors.get(target, 0), ahead)
        self.schedule = spectrum.schedule(floors)
        self.own = spectrum.own_ratios(self.schedule.has_earliest)
        #: The cycle times that occur, rising; `rank` holds each transition's index into them.
        self.cycle_times = [(ratio or ZERO) / self.graph.scale for ratio in self.own.ratios]
        self.rank: list[int] = self._by_transition(self.own.rank, np.maximum).tolist()

    def time(self, offset: int | None) -> Fraction | None:
        return None if offset is None else Fraction(offset, self.denominator)

    def _by_transition(self, values: Array, combine: np.ufunc | None = None) -> Array:
        if self._first is None:
            return values
        return combine.reduceat(values, self._first) if combine else values[self._first]

    def _by_place(self, values: Array, combine: np.ufunc) -> Array:
        if self._first is not None:
            values = combine.reduceat(values, np.unique(self.live.expansion.origins, return_index=True)[1])
        return values[: len(self.net.places)]

    @cached_property
    def critical(self) -> list[bool]:
        return list(self._by_transition(self.spectrum.critical, np.logical_or).tolist())

    @cached_property
    def earliest(self) -> list[int | None]:
        return masked(self._by_transition(self.schedule.earliest), self._by_transition(self.schedule.has_earliest))

    @cached_property
    def latest(self) -> list[int | None]:
        schedule = self.schedule
        if self._first is None:
            return masked(schedule.latest, schedule.has_latest)
        latest, earliest = masked(schedule.latest, schedule.has_latest), schedule.earliest.tolist()
        column: list[int | None] = []
        for start, (first, end) in zip(self.earliest, pairwise(self.live.expansion.first)):
            rooms = [time - earliest[v] for v in range(first, end) if (time := latest[v]) is not None]
            column.append(latest[first] if start is None or not rooms else start + min(rooms))
        return column

    @cached_property
    def slack(self) -> list[int | None]:
        return [None if a is None or b is None else b - a for a, b in zip(self.earliest, self.latest)]

    @cached_property
    def arc_waits(self) -> tuple[Array, Array]:
        arrays, lengths = self.live.arrays, self.spectrum.lengths
        earliest = widened(self.schedule.earliest, 2 * magnitude(self.schedule.earliest) + magnitude(lengths))
        return earliest[arrays.targets] - earliest[arrays.sources] - lengths, self.schedule.has_earliest[arrays.sources]

    @cached_property
    def wait(self) -> list[int | None]:
        waits, known = self.arc_waits
        return masked(self._by_place(waits, np.minimum), self._by_place(known, np.logical_and))

    @cached_property
    def critical_places(self) -> list[bool]:
        marks = np.zeros(len(self.live.arrays.sources), dtype=bool)
        marks[self.spectrum.critical_arcs] = True
        return list(self._by_place(marks, np.logical_or).tolist())

    @cached_property
    def mean_tokens(self) -> list[Fraction | None]:
        """Little's law on the earliest schedule: each token stays for its hold and its wait."""
        graph, expanded, spectrum = self.graph, self.live.expansion, self.spectrum
        stays = [0] * len(graph.tokens)
        for arc, (origin, wait) in enumerate(zip(expanded.origins, self.arc_waits[0].tolist())):
            hold = graph.delays[origin] - graph.durations[graph.sources[origin]]
            stays[origin] += (hold * spectrum.unit + wait) * (expanded.carried[arc] if expanded.carried else 1)
        means = {stay: Fraction(stay, spectrum.period) for stay in set(stays)} if spectrum.period else {}
        return [None if wait is None else means.get(stay) for stay, wait in zip(stays, self.wait)]

    @cached_property
    def utilization(self) -> list[Fraction | None]:
        first, graph = self.live.expansion.first, self.graph
        keys = [
            (duration * (first[t + 1] - first[t]), rank, transition.servers or 1)
            for t, (duration, rank, transition) in enumerate(zip(graph.durations, self.rank, self.net.transitions))
        ]
        shares = {
            (work, rank, servers): work / (self.cycle_times[rank] * servers * graph.scale)
            for work, rank, servers in set(keys)
            if self.cycle_times[rank]
        }
        return list(map(shares.get, keys))

    def unbounded_places(self) -> list[int]:
        """The places whose input transition runs faster than their output transition."""
        if len(set(self.rank)) < 2:
            return []
        rank_of = {time: i for i, time in enumerate(self.cycle_times)}
        ranks = np.array([rank_of[time] for time in self.cycle_times])[self.rank]
        count = len(self.net.places)
        return list(np.flatnonzero(ranks[self.graph.sources[:count]] < ranks[self.graph.targets[:count]]).tolist())

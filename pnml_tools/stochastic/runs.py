"""One run of the simulator: its arrays, and the totals that it has gathered."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.kernels.arrays import Array, flat_lists
from pnml_tools.kernels.bits import mix
from pnml_tools.kernels.engine import Engine
from pnml_tools.stochastic import events
from pnml_tools.stochastic.averages import death, timeless
from pnml_tools.stochastic.clocks import NONE, Clocks
from pnml_tools.stochastic.queues import NO_QUEUE, Queues
from pnml_tools.stochastic.sampling import delay_table, ticks_per_unit
from pnml_tools.stochastic.timed_rules import TimedRules

_CASES_KEPT = 1 << 14
#: Those of a small net, for the usual precision. The interpreter would take twice as long as the compiler.
_USUAL_EVENTS = 1_000_000
_CLOCK_BYTES, _CELL_BYTES = 64, 16

#: Looks at a marking that a run has reached, and raises if something in it is stuck for ever.
Inspector: TypeAlias = Callable[[list[int]], None]


class Totals(NamedTuple):
    """From the start of a run, in the net's time unit."""

    time: Array
    firings: Array
    #: The integrals over time of each rule's firings in progress, and of each place's tokens.
    clocks: Array
    tokens: Array


class Simulator:
    """What the runs of one net share."""

    def __init__(self, timed: TimedRules, runs: int, inspect: Inspector | None = None) -> None:
        self.timed, self.runs, self.inspect, ticks = timed, runs, inspect, ticks_per_unit(timed.timings)
        self.engine, self.tick = Engine.choose(events.advance, _USUAL_EVENTS), float(1 / ticks)
        rules, timings = timed.rules, timed.timings
        watchers: list[list[int]] = [[] for _ in rules.initial]
        for number, rule in enumerate(rules.rules):
            for p in rule.needs | rule.bars:
                watchers[p].append(number)
        work_by_rule = [sum(len(watchers[p]) for p in rule.changes | rule.sets) for rule in rules.rules]
        #: The most rules that an event looks at, with some more for what every event costs.
        self.work_of_an_event = 4 + max(work_by_rule, default=0)
        weights = [0 if each.priority is None or each.is_exponential else float(each.weight or 1) for each in timings]
        self.model = events.Model(
            *rules.arrays,
            np.array([each.servers for each in timings], dtype=np.int64),
            np.array(weights, dtype=float),
            delay_table(timings, ticks),
            flat_lists(watchers),
            np.array([NONE if each.queue is None else each.queue for each in timings], dtype=np.int64),
        )
        self.queues = {each.queue for each in timings if each.queue is not None}
        #: The most tokens that one firing puts into queues.
        self.most_queued = (
            max(sum(max(0, n) for p, n in rule.changes.items() if p in self.queues) for rule in rules.rules)
            if self.queues
            else 0
        )
        #: Each token may pass each rule in one instant, and a loop with a way out may be taken often.
        self.longest_instant = 2_000_000 + min(10**8, sum(rules.initial) * len(timings))


class Run:
    """The seed and its number decide all that it does."""

    def __init__(self, simulator: Simulator, seed: int, number: int) -> None:
        self._simulator, initial = simulator, simulator.timed.rules.initial
        rules, ranks = len(simulator.timed.timings), int(simulator.model.ranks.max(initial=0)) + 1
        stream = 0
        for word in (*((seed >> shift) & 0x7FFFFFFF for shift in range(0, seed.bit_length() + 1, 31)), number):
            stream = mix(stream, word)
        self._state = events.RunState(
            marking=np.array(initial, dtype=np.int64),
            dice=np.array([(stream >> 1) << 31], dtype=np.int64),
            counters=np.array([0, 0, 0, 1], dtype=np.int64),
            times=np.zeros(3),
            degree=np.zeros(rules, dtype=np.int64),
            firings=np.zeros(rules, dtype=np.int64),
            integrals=np.zeros(rules + len(initial)),
            taken_to=np.zeros(rules + len(initial)),
            last_keys=np.zeros(ranks),
            last_times=np.zeros(ranks),
            trace=np.zeros(128, dtype=np.int64),
            case_times=np.zeros(1 if simulator.timed.restart is None else _CASES_KEPT),
        )
        whole, real = np.zeros(0, dtype=np.int64), np.zeros(0)
        by_clock = whole, real, whole, whole, whole, real, whole, whole
        self._clocks = Clocks(*by_clock, np.full(rules, NONE, dtype=np.int64), np.zeros(1, dtype=np.int64))
        self._add_clocks(rules)
        oldest = np.full(len(initial), NO_QUEUE, dtype=np.int64)
        oldest[list(simulator.queues)] = NONE
        self._queues = Queues(oldest, oldest.copy(), whole, whole, np.array([NONE, 0], dtype=np.int64))

    @property
    def events(self) -> int:
        return int(self._state.counters[events.EVENTS])

    @property
    def events_in_instant(self) -> int:
        """Those since time last passed."""
        return int(self._state.counters[events.IN_INSTANT])

    def _add_clocks(self, count: int) -> None:
        size, (heap, *others, newest, running) = len(self._clocks.heap), self._clocks
        needed = (size + count) * _CLOCK_BYTES * self._simulator.runs
        enforce_limit("SEARCH_BYTES", needed, "the simulation has too many firings in progress at once")
        longer = (np.concatenate([each, np.zeros(count, dtype=each.dtype)]) for each in others)
        self._clocks = Clocks._make([np.concatenate([heap, np.arange(size, size + count)]), *longer, newest, running])

    def _add_cells(self) -> None:
        queues, size = self._queues, len(self._queues.came)
        count = size + self._simulator.most_queued + 64
        needed = (size + count) * _CELL_BYTES * self._simulator.runs
        enforce_limit("SEARCH_BYTES", needed, "the simulation has too many parts in its queues")
        following = np.concatenate([queues.following, np.arange(size + 1, size + count), queues.spare[:1]])
        queues.spare[:] = size, queues.spare[1] + count
        self._queues = queues._replace(came=np.resize(queues.came, size + count), following=following)

    def advance(self, until: int) -> None:
        """Up to so many events in all. Raises `NetError` if the net dies, or time stands still."""
        simulator, timed, engine = self._simulator, self._simulator.timed, self._simulator.engine
        settings = (
            -1 if timed.restart is None else timed.restart,
            simulator.longest_instant,
            simulator.most_queued,
            until,
        )
        while True:
            groups = simulator.model, self._state, self._clocks, self._queues
            status = engine.run(events.advance, *groups, *settings)
            if status == events.NEEDS_CLOCKS:
                self._add_clocks(len(self._clocks.heap))
            elif status == events.NEEDS_CELLS:
                self._add_cells()
            else:
                break
        if status == events.DEAD:
            self.inspect()
        if status != events.DONE:
            ring = self._state.trace
            trace = np.roll(ring, -self.events)[len(ring) - min(len(ring), self.events) :].tolist()
            if status == events.TIMELESS:
                raise timeless(timed, trace)
            raise death(timed, trace, self._state.marking.tolist(), is_whole=self.events <= len(ring))

    def inspect(self) -> None:
        """Raise `NetError` if the simulator's inspector finds something in the marking that is stuck for ever."""
        if self._simulator.inspect:
            self._simulator.inspect(self._state.marking.tolist())

    def totals(self) -> Totals:
        state, tick = self._state, self._simulator.tick
        now, levels = state.times[events.NOW], np.concatenate([state.degree, state.marking])
        integrals = (state.integrals + levels * (now - state.taken_to)) * tick
        elapsed = (state.times[events.ORIGIN] + now) * tick
        return Totals(np.array(elapsed), state.firings.copy(), *np.split(integrals, [len(state.degree)]))

    def case_times(self) -> Array:
        """The latest ones."""
        return np.asarray(self._state.case_times[: self._state.counters[events.CASES]] * self._simulator.tick)

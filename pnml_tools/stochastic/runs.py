"""One replication of a simulation, an independent run: its arrays for the kernel, and the totals that it gathers.

The kernel is the event loop of events.py, which an `Engine` runs interpreted or compiled by numba. It allocates
nothing, so its arrays grow here. It counts time in ticks, and fires rules: the transitions of the net as timed_rules.py
rewrites it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from pnml_tools.behaviour.firing import Rules
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.kernels.arrays import Array, flat_lists
from pnml_tools.kernels.bits import mix
from pnml_tools.kernels.engine import Engine
from pnml_tools.stochastic import events
from pnml_tools.stochastic.averages import deadlock_error, timeless_trap_error
from pnml_tools.stochastic.clocks import no_clocks, with_spare_clocks
from pnml_tools.stochastic.queues import NO_QUEUE, empty_queues, with_spare_entries
from pnml_tools.stochastic.sampling import delay_table, ticks_per_unit
from pnml_tools.stochastic.timed_rules import RuleTiming, TimedRules

_CASES_KEPT = 1 << 14
_FIRINGS_KEPT = 1 << 7
#: The events that a small net takes for the usual precision. The interpreter would take twice as long as the compiler.
_USUAL_EVENTS = 1_000_000
_CLOCK_BYTES = 64
_QUEUE_ENTRY_BYTES = 16
#: The queues grow by at least so many entries.
_LEAST_NEW_ENTRIES = 64
#: The events of one instant that any net may have, since a loop with an exit may be taken often; and the most that its
#: size adds to those, since each token may pass each rule.
_EVENTS_OF_ANY_INSTANT = 2_000_000
_MOST_EVENTS_BY_SIZE = 10**8

#: Looks at a marking that a replication has reached, and raises if something in it is stuck for ever.
Inspector: TypeAlias = Callable[[list[int]], None]


class RunTotals(NamedTuple):
    """What has added up since the start of a replication, in the net's time unit."""

    time: Array
    #: By rule.
    firings: Array
    #: The integrals over time of each rule's firings in progress, and of each place's tokens.
    in_progress: Array
    tokens: Array


class Simulator:
    """What the replications of one net share. There will be `runs` of them, which also share the memory limit.

    With `has_own_streams`, each random time and each weighted choice draws from a stream of its own. Two nets that have
    the same ones in the same order then run on common random numbers.
    """

    def __init__(
        self, timed: TimedRules, runs: int, inspect: Inspector | None = None, *, has_own_streams: bool = False
    ) -> None:
        self.timed = timed
        self.runs = runs
        self.inspect = inspect
        self.engine = Engine.choose(events.advance, _USUAL_EVENTS)
        net = timed.rules
        timings = timed.timings
        ticks = ticks_per_unit(timings)
        #: The length of a tick, in the net's time unit.
        self.tick = float(1 / ticks)
        watchers = _watchers(net)
        queue_by_rule = [NO_QUEUE if timing.queue is None else timing.queue for timing in timings]
        has_stream = np.array([has_own_streams and (timing.is_random or timing.weight != 1) for timing in timings])
        self.net = events.SimulatedNet(
            arcs=net.kernel_arcs,
            priorities=net.priorities,
            servers=np.array([timing.servers for timing in timings], dtype=np.int64),
            weights=np.array([_weight_in_ties(timing) for timing in timings], dtype=float),
            delays=delay_table(timings, ticks),
            watchers=flat_lists(watchers),
            queue=np.array(queue_by_rule, dtype=np.int64),
            streams=(np.cumsum(has_stream) * has_stream).astype(np.int64),
        )
        self.queued_places = set(queue_by_rule) - {NO_QUEUE}
        self.settings = events.RunSettings(
            restart=events.NO_RULE if timed.restart is None else timed.restart,
            longest_instant=_EVENTS_OF_ANY_INSTANT + min(_MOST_EVENTS_BY_SIZE, sum(net.initial) * len(timings)),
            most_queued=_most_queued(net, self.queued_places),
        )
        #: The most rules that an event looks at, with some more for what every event costs.
        self.work_of_an_event = 4 + _most_watchers(net, watchers)


def _watchers(net: Rules) -> list[list[int]]:
    """Return for each place the rules whose enabling depends on it."""
    watchers: list[list[int]] = [[] for _ in net.initial]
    for number, rule in enumerate(net.rules):
        for p in rule.pre | rule.inhibitors:
            watchers[p].append(number)
    return watchers


def _most_watchers(net: Rules, watchers: list[list[int]]) -> int:
    """Return the most watchers that the places have which one firing changes."""
    most = 0
    for rule in net.rules:
        most = max(most, sum(len(watchers[p]) for p in rule.effect | rule.resets))
    return most


def _most_queued(net: Rules, queued_places: set[int]) -> int:
    """Return the most tokens that one firing puts into queues."""
    most = 0
    for rule in net.rules:
        most = max(most, sum(change for p, change in rule.effect.items() if change > 0 and p in queued_places))
    return most


def _weight_in_ties(timing: RuleTiming) -> float:
    """Return the weight with which a rule wins a tie; 0 if it decides nothing, or never ties.

    A firing weight of 0 already has a lower rank than the others, so here it counts as 1.
    """
    if timing.priority is None or timing.is_exponential:
        return 0
    return float(timing.weight or 1)


def _first_rng_state(seed: int, number: int) -> int:
    """Return the counter at which the random numbers of a replication start, for a seed of any size."""
    stream = 0
    for shift in range(0, seed.bit_length() + 1, 31):
        stream = mix(stream, (seed >> shift) & 0x7FFFFFFF)
    stream = mix(stream, number)
    return (stream >> 1) << 31  # Two streams start at least 2³¹ numbers apart.


class Replication:
    """One run of a simulation. The seed and its number decide all that it does."""

    def __init__(self, simulator: Simulator, seed: int, number: int) -> None:
        self._simulator = simulator
        initial = simulator.timed.rules.initial
        rule_count = len(simulator.timed.timings)
        rank_count = int(simulator.net.priorities.ranks.max(initial=0)) + 1
        streams = range(int(simulator.net.streams.max(initial=0)) + 1)
        first_states = [_first_rng_state(seed, number + stream * simulator.runs) for stream in streams]
        self._state = events.RunState(
            marking=np.array(initial, dtype=np.int64),
            rng=np.array(first_states, dtype=np.int64),
            counters=np.zeros(events.COUNTERS, dtype=np.int64),
            times=np.zeros(events.TIMES),
            in_progress=np.zeros(rule_count, dtype=np.int64),
            firings=np.zeros(rule_count, dtype=np.int64),
            integrals=np.zeros(rule_count + len(initial)),
            integrated_to=np.zeros(rule_count + len(initial)),
            last_keys=np.zeros(rank_count),
            last_times=np.zeros(rank_count),
            trace=np.zeros(_FIRINGS_KEPT, dtype=np.int64),
            case_times=np.zeros(1 if simulator.timed.restart is None else _CASES_KEPT),
        )
        self._state.counters[events.LACKS_CLOCKS] = 1  # This has the kernel start the first clocks.
        self._clocks = no_clocks(rule_count)
        self._add_clocks(rule_count)
        self._queues = empty_queues(len(initial), simulator.queued_places)

    @property
    def events(self) -> int:
        """The number of events so far."""
        return int(self._state.counters[events.EVENTS])

    @property
    def events_in_instant(self) -> int:
        """The number of events since time last passed."""
        return int(self._state.counters[events.EVENTS_IN_INSTANT])

    def advance(self, until: int) -> None:
        """Simulate up to so many events in all. Raises `NetError` at a deadlock or in a timeless trap."""
        status = self._run_kernel(until)
        timed = self._simulator.timed
        if status == events.TIMELESS_TRAP:
            raise timeless_trap_error(timed, self._latest_firings())
        if status == events.DEADLOCK:
            self.inspect()  # The inspector may say better what is stuck.
            marking = self._state.marking.tolist()
            raise deadlock_error(timed, self._latest_firings(), marking, is_from_start=self.events <= _FIRINGS_KEPT)

    def _run_kernel(self, until: int) -> int:
        """Run the kernel, with more memory whenever it asks for that, and return its last status."""
        simulator = self._simulator
        while True:
            status: int = simulator.engine.run(
                events.advance, simulator.net, self._state, self._clocks, self._queues, simulator.settings, until
            )
            if status == events.NEEDS_CLOCKS:
                self._add_clocks(len(self._clocks.heap))
            elif status == events.NEEDS_QUEUE_ENTRIES:
                self._add_queue_entries()
            else:
                return status

    def _add_clocks(self, count: int) -> None:
        needed = (len(self._clocks.heap) + count) * _CLOCK_BYTES * self._simulator.runs
        enforce_limit("SEARCH_BYTES", needed, "the simulation has too many firings in progress at once")
        self._clocks = with_spare_clocks(self._clocks, count)

    def _add_queue_entries(self) -> None:
        """Add enough entries to double the queues' stock and to fit any one firing, or raise at the memory limit."""
        size = len(self._queues.arrival)
        count = size + self._simulator.settings.most_queued + _LEAST_NEW_ENTRIES
        needed = (size + count) * _QUEUE_ENTRY_BYTES * self._simulator.runs
        enforce_limit("SEARCH_BYTES", needed, "the simulation has too many parts in its queues")
        self._queues = with_spare_entries(self._queues, count)

    def _latest_firings(self) -> list[int]:
        """Return the rules that fired last, in their order."""
        oldest_first = np.roll(self._state.trace, -self.events)
        unused = max(0, _FIRINGS_KEPT - self.events)
        rules: list[int] = oldest_first[unused:].tolist()
        return rules

    def inspect(self) -> None:
        """Raise `NetError` if the simulator's inspector finds something in the marking that is stuck for ever."""
        if self._simulator.inspect:
            self._simulator.inspect(self._state.marking.tolist())

    def totals(self) -> RunTotals:
        """Return the totals up to the last event."""
        state = self._state
        tick = self._simulator.tick
        now = state.times[events.NOW]
        levels = np.concatenate([state.in_progress, state.marking])
        integrals = (state.integrals + levels * (now - state.integrated_to)) * tick
        elapsed = (state.times[events.ORIGIN] + now) * tick
        rule_count = len(state.in_progress)
        return RunTotals(np.array(elapsed), state.firings.copy(), integrals[:rule_count], integrals[rule_count:])

    def case_times(self) -> Array:
        """Return how long each of a workflow's latest cases took."""
        cases = self._state.counters[events.CASES]
        return np.asarray(self._state.case_times[:cases] * self._simulator.tick)

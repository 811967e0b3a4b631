"""Steady-state simulation of any timed net, by independent replications with a sequential stopping rule.

Each round doubles the length of every replication, until the confidence intervals are narrow enough or time runs out.
The replications and their lengths do not depend on the cores, so neither do the figures.

A rule is a transition of the net as timed_rules.py rewrites it, and an event is one firing of a rule. A run's length is
its number of events. They are made by the kernel of events.py, a loop that numba compiles.
"""

from __future__ import annotations

import logging
import os
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import NetError
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.kernels.bits import random_bits
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.model.net import diagnostic_at
from pnml_tools.stochastic.assessment import Assessment
from pnml_tools.stochastic.averages import Averages, Measure
from pnml_tools.stochastic.runs import Inspector, Replication, RunTotals, Simulator
from pnml_tools.stochastic.stopping_rule import BATCHES, RUNS, StoppingRule, shortest_run
from pnml_tools.stochastic.timed_rules import TimedRules

#: The rules that one call may look at, between two looks at the clock.
_WORK_OF_A_SLICE = 1 << 20
#: The length from which the runs start is halved down to one of these, so that a large net soon has figures too.
_LEAST_FIRST_LENGTH, _MOST_FIRST_LENGTH = 16, 256
#: The rules that may be looked at whatever the time limit, for a first figure or to show a timeless trap.
_WORK_WITHOUT_LIMIT = 1 << 26


def simulated_averages(
    timed: TimedRules,
    seed: int,
    precision: float,
    deadline: Deadline,
    jobs: int | None,
    *,
    measures: Sequence[Measure] = (),
    inspect: Inspector | None = None,
) -> Averages:
    """Return the averages of a simulation on `jobs` threads. Ctrl-C ends it early, once there are any figures.

    Given `measures`, the precision is asked only of those that are watched.
    """
    simulator = Simulator(timed, RUNS, inspect)
    deadline = _load_kernel(simulator, deadline)
    stopping_rule = StoppingRule(timed, precision, deadline, measures)
    with ThreadPoolExecutor(jobs or _usable_cores()) as threads:
        rounds = _Rounds(simulator, seed, deadline, threads)
        while not rounds.batch_ends:
            if not rounds.double():
                raise _no_figures(timed)
        assessment = None
        with deadline.ended_by_interrupt():
            assessment = _simulate_until_precise(rounds, stopping_rule)
        if deadline.was_interrupted:
            threads.shutdown(cancel_futures=True)
    if assessment is None:
        assessment = stopping_rule.assess(rounds.batch_ends, rounds.batched_length)
    averages = assessment.averages()
    averages.case_times = None if timed.restart is None else rounds.case_times
    return averages


def _usable_cores() -> int | None:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def _load_kernel(simulator: Simulator, deadline: Deadline) -> Deadline:
    """Load the compiled kernel on this thread, where Ctrl-C arrives, and return the deadline put off by that time.

    Like compiling, loading does not count as time of the simulation.
    """
    seconds_before = deadline.seconds_left
    Replication(simulator, 0, 0).advance(0)
    return Deadline(seconds_before)


def _simulate_until_precise(rounds: _Rounds, stopping_rule: StoppingRule) -> Assessment | None:
    """Double the runs until their figures are precise or time runs out, and return the last assessment.

    Returns None if they were never long enough for one.
    """
    assessment = None
    while True:
        if rounds.batched_length == rounds.length >= rounds.shortest:
            assessment = stopping_rule.assess(rounds.batch_ends, rounds.length)
            if assessment.is_precise:
                return assessment
        if not rounds.double():
            return assessment


def _no_figures(timed: TimedRules) -> NetError:
    message = "time ran out before the simulation had any figures: nearly all its firings so far took no time"
    return NetError([diagnostic_at(timed.net, "error", Code.NOT_COMPUTED, message, hint=Fix("raise-time-limit"))])


class _Rounds:
    """The replications of one simulation, and their totals after each of the last rounds."""

    def __init__(self, simulator: Simulator, seed: int, deadline: Deadline, threads: ThreadPoolExecutor) -> None:
        self._simulator = simulator
        self._seed = seed
        self._deadline = deadline
        self._threads = threads
        self._runs = [Replication(simulator, seed, number) for number in range(RUNS)]
        self._events_of_a_slice = max(1, _WORK_OF_A_SLICE // simulator.work_of_an_event)
        self._events_without_limit = _WORK_WITHOUT_LIMIT // simulator.work_of_an_event
        #: The events of each run below which its figures are not trusted.
        self.shortest = shortest_run(simulator.timed)
        #: About the events of each run so far.
        self.length = self._first_length()
        self._latest_totals = deque[RunTotals](maxlen=BATCHES + 1)
        #: The totals at the borders of the last batches in which time has passed in every run, with a row for each
        #: run; and the length at the end of those batches.
        self.batch_ends: list[RunTotals] = []
        self.batched_length = 0
        self.case_times = np.zeros(0)

    def _first_length(self) -> int:
        """Return the length that the first round doubles. The first figures come `BATCHES + 1` rounds later."""
        length = self.shortest >> (BATCHES + 1)
        affordable = (self._events_without_limit // RUNS) >> (BATCHES + 1)
        while length > max(_LEAST_FIRST_LENGTH, min(affordable, _MOST_FIRST_LENGTH)):
            length = (length + 1) // 2
        return length

    def double(self) -> bool:
        """Double the length of the runs, and return whether there was time for that.

        The runs end at different counts, so that no period of the net biases them.
        """
        length = 2 * self.length
        ends = [length + random_bits(length + number) % (length // 8) for number in range(RUNS)]
        logging.getLogger("pnml_tools").info("simulating %s events", f"{sum(ends):,}")
        is_early_round = len(self._latest_totals) <= BATCHES or sum(ends) <= self._events_without_limit
        ignores_deadline = is_early_round and not self.batch_ends

        def advance_a_slice(run: Replication, end: int) -> bool:
            """Take a run at most one slice towards its end, and return whether there was time for that."""
            if not ignores_deadline and self._deadline.has_passed:
                return False
            run.advance(min(end, run.events + self._events_of_a_slice))
            return True

        while any(run.events < end for run, end in zip(self._runs, ends)):
            had_time = list(self._threads.map(advance_a_slice, self._runs, ends))
            if not all(had_time):
                self._inspect_runs()
                return False
        if length >= self.shortest:
            self._inspect_runs()
        self._probe_long_instant()
        self._record(length)
        return True

    def _record(self, length: int) -> None:
        """Keep the totals at the end of a round."""
        self.length = length
        self.case_times = np.concatenate([run.case_times() for run in self._runs])
        by_run = [run.totals() for run in self._runs]
        self._latest_totals.append(RunTotals._make(np.array(column) for column in zip(*by_run)))
        batch_times = np.diff([totals.time for totals in self._latest_totals], axis=0)
        if len(batch_times) == BATCHES and (batch_times > 0).all():
            self.batch_ends = list(self._latest_totals)
            self.batched_length = length

    def _inspect_runs(self) -> None:
        """Raise if something is stuck for ever in a run. Once time has run out, a large net has only some inspected."""
        work_of_a_run = len(self._simulator.timed.timings)
        for count, run in enumerate(self._runs, 1):
            run.inspect()
            if self._deadline.has_passed and count * work_of_a_run > _WORK_OF_A_SLICE // RUNS:
                return

    def _probe_long_instant(self) -> None:
        """Raise if the net is in a timeless trap. A copy of one run shows that sooner than all of them would."""
        number = max(range(RUNS), key=lambda number: self._runs[number].events_in_instant)
        run = self._runs[number]
        if run.events_in_instant <= run.events // 2:
            return
        copy = Replication(self._simulator, self._seed, number)
        copy.advance(run.events)
        instant_began = run.events - run.events_in_instant
        while copy.events - copy.events_in_instant == instant_began:
            if self._deadline.has_passed and copy.events > self._events_without_limit:
                return
            copy.advance(copy.events + min(self._events_of_a_slice, copy.events))

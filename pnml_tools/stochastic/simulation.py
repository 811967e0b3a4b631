"""The averages of any timed net, from independent runs that go on until their intervals are narrow enough.

Each round doubles the length of every run. The runs and their lengths do not depend on the cores, so neither do the
figures.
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
from pnml_tools.kernels.engine import working_time
from pnml_tools.model.net import diagnostic_at
from pnml_tools.stochastic.averages import Averages, Measure
from pnml_tools.stochastic.intervals import RUNS, STRETCHES, Judge, Verdict, shortest_run
from pnml_tools.stochastic.runs import Inspector, Run, Simulator, Totals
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
    deadline: float,
    jobs: int | None,
    *,
    measures: Sequence[Measure] = (),
    inspect: Inspector | None = None,
) -> Averages:
    """Return the averages of a simulation. Given `measures`, the precision is asked only of those that are watched."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    simulator = Simulator(timed, RUNS, inspect)
    deadline += _seconds_to_load(simulator)
    judge = Judge(timed, precision, deadline, measures)
    with ThreadPoolExecutor(jobs or cores) as threads:
        rounds = _Rounds(simulator, seed, deadline, threads)
        while not rounds.judgeable:
            if not rounds.double():
                raise _no_figures(timed)
        verdict = None
        try:
            verdict = _precise_verdict(rounds, judge)
        except KeyboardInterrupt:
            threads.shutdown(cancel_futures=True)
    found = (verdict or judge(rounds.judgeable, rounds.judgeable_length)).averages()
    found.case_times = None if timed.restart is None else rounds.case_times
    return found


def _seconds_to_load(simulator: Simulator) -> float:
    """Load the compiled kernel on this thread, where Ctrl-C arrives. Like compiling, that is not the runs' time."""
    start = working_time()
    Run(simulator, 0, 0).advance(0)
    return working_time() - start


def _precise_verdict(rounds: _Rounds, judge: Judge) -> Verdict | None:
    """Double the runs until their figures are precise or time runs out. Returns None if they were never long enough."""
    verdict = None
    while True:
        if rounds.judgeable_length == rounds.length >= rounds.shortest:
            verdict = judge(rounds.judgeable, rounds.length)
            if verdict.is_precise:
                return verdict
        if not rounds.double():
            return verdict


def _no_figures(timed: TimedRules) -> NetError:
    message = "time ran out before the simulation had any figures: nearly all its firings so far took no time"
    return NetError([diagnostic_at(timed.net, "error", Code.NOT_COMPUTED, message, hint=Fix("raise-time-limit"))])


class _Rounds:
    """The runs of one simulation, and their totals after each of the last rounds."""

    def __init__(self, simulator: Simulator, seed: int, deadline: float, threads: ThreadPoolExecutor) -> None:
        self._simulator, self._seed, self._deadline, self._threads = simulator, seed, deadline, threads
        self._runs = [Run(self._simulator, seed, number) for number in range(RUNS)]
        self._slice = max(1, _WORK_OF_A_SLICE // simulator.work_of_an_event)
        self._events_without_limit = _WORK_WITHOUT_LIMIT // simulator.work_of_an_event
        #: The events of each run below which its figures are not trusted.
        self.shortest = shortest_run(simulator.timed)
        #: About the events of each run so far.
        self.length = self.shortest >> (STRETCHES + 1)
        affordable = (self._events_without_limit // RUNS) >> (STRETCHES + 1)
        while self.length > max(_LEAST_FIRST_LENGTH, min(affordable, _MOST_FIRST_LENGTH)):
            self.length = (self.length + 1) // 2
        self._totals = deque[Totals](maxlen=STRETCHES + 1)
        #: The last totals between which time has passed in every run, with a row for each run; and the length then.
        self.judgeable: list[Totals] = []
        self.judgeable_length = 0
        self.case_times = np.zeros(0)

    def double(self) -> bool:
        """Double the length of the runs, and return whether there was time for that.

        The runs end at different counts, so that no period of the net biases them.
        """
        length = 2 * self.length
        ends = [length + random_bits(length + number) % (length // 8) for number in range(RUNS)]
        logging.getLogger("pnml_tools").info("simulating %s events", f"{sum(ends):,}")
        is_exempt = not self.judgeable and (len(self._totals) <= STRETCHES or sum(ends) <= self._events_without_limit)

        def advance_a_slice(run: Run, end: int) -> bool:
            if not is_exempt and self._is_late:
                return False
            run.advance(min(end, run.events + self._slice))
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

    @property
    def _is_late(self) -> bool:
        return working_time() > self._deadline

    def _record(self, length: int) -> None:
        self.length = length
        self.case_times = np.concatenate([run.case_times() for run in self._runs])
        by_run = [run.totals() for run in self._runs]
        self._totals.append(Totals._make(map(np.array, zip(*by_run))))
        stretch_times = np.diff([each.time for each in self._totals], axis=0)
        if len(stretch_times) == STRETCHES and (stretch_times > 0).all():
            self.judgeable = list(self._totals)
            self.judgeable_length = length

    def _inspect_runs(self) -> None:
        """Raise if something is stuck for ever in a run. Once time has run out, a large net has only some inspected."""
        work_of_a_run = len(self._simulator.timed.timings)
        for count, run in enumerate(self._runs, 1):
            run.inspect()
            if self._is_late and count * work_of_a_run > _WORK_OF_A_SLICE // RUNS:
                return

    def _probe_long_instant(self) -> None:
        """Raise if time stands still for good. A copy of one run shows that sooner than all of them would."""
        number = max(range(RUNS), key=lambda number: self._runs[number].events_in_instant)
        run = self._runs[number]
        if run.events_in_instant <= run.events // 2:
            return
        copy = Run(self._simulator, self._seed, number)
        copy.advance(run.events)
        instant_began = run.events - run.events_in_instant
        while copy.events - copy.events_in_instant == instant_began:
            if self._is_late and copy.events > self._events_without_limit:
                return
            copy.advance(copy.events + min(self._slice, copy.events))

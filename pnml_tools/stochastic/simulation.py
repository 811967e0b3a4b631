"""The averages of any timed net, from independent runs that go on until their intervals are narrow enough.

Each round doubles the length of every run. The runs and their lengths do not depend on the cores, so neither do the
figures.
"""

from __future__ import annotations

import logging
import math
import os
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..kernels.bits import random_bits
from ..kernels.engine import working_time
from .averages import Averages, Measure
from .intervals import RUNS, STRETCHES, Judge
from .runs import Inspector, Run, Simulator, Totals
from .timed_rules import TimedRules

#: The events of one call, between two looks at the clock.
_SLICE = 1 << 17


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
    """Given `measures`, the precision is asked only of those that are watched."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(jobs or cores) as threads:
        rounds = _Rounds(Simulator(timed, RUNS, inspect), seed, threads)
        while not rounds.can_be_judged:
            rounds.double(math.inf)
        judge = Judge(timed, precision, measures)
        verdict = judge(rounds.totals, rounds.length)
        try:
            while not verdict.is_precise and rounds.double(deadline):
                verdict = judge(rounds.totals, rounds.length) if rounds.can_be_judged else verdict
        except KeyboardInterrupt:
            threads.shutdown(cancel_futures=True)
    found = verdict.averages()
    found.case_times = None if timed.restart is None else rounds.case_times
    return found


class _Rounds:
    def __init__(self, simulator: Simulator, seed: int, threads: ThreadPoolExecutor) -> None:
        self._simulator, self._seed, self._threads = simulator, seed, threads
        self._runs = [Run(self._simulator, seed, number) for number in range(RUNS)]
        self._was_probed = False
        #: About the events of each run so far.
        self.length = 32 + len(simulator.timed.timings)
        #: Those after each of the last rounds, with a row for each run.
        self.totals = deque[Totals](maxlen=STRETCHES + 1)
        self.case_times = np.zeros(0)
        self._runs[0].advance(0)  # Compiles on this thread, where Ctrl-C arrives.

    @property
    def can_be_judged(self) -> bool:
        """Time must have passed in every stretch of every run."""
        return len(self.totals) > STRETCHES and bool((np.diff([each.time for each in self.totals], axis=0) > 0).all())

    def double(self, deadline: float) -> bool:
        """False if time ran out first. The runs end at different counts, so that no period of the net biases them."""
        length = 2 * self.length
        ends = [length + random_bits(length + number) % (length // 8) for number in range(RUNS)]
        logging.getLogger("pnml_tools").info("simulating %s events", f"{sum(ends):,}")
        while any(run.events < end for run, end in zip(self._runs, ends)):
            if working_time() > deadline:
                return False
            stops = [min(end, run.events + _SLICE) for run, end in zip(self._runs, ends)]
            list(self._threads.map(Run.advance, self._runs, stops))
        self._probe_long_instant()
        self.length, self.case_times = length, np.concatenate([run.case_times() for run in self._runs])
        self.totals.append(Totals._make(map(np.array, zip(*(run.totals() for run in self._runs)))))
        return True

    def _probe_long_instant(self) -> None:
        """If time stands still, a copy of one run shows that sooner than all of them together would."""
        number = max(range(RUNS), key=lambda number: self._runs[number].events_in_instant)
        run = self._runs[number]
        if not self._was_probed and run.events_in_instant > run.events // 2:
            self._was_probed = True
            Run(self._simulator, self._seed, number).advance(run.events + self._simulator.longest_instant + 1)

"""Turns the totals of independent runs into 95% intervals, after it has found the warm-up and the places that grow.

The last three stretches of the runs are an eighth, a quarter and a half of their length. The first eighth is always
dropped, and so is each stretch that differs from the last. If the one before the last does, the runs are too short.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..behaviour.state_equation import token_limits
from ..kernels.arrays import Array
from ..model.codes import Code
from ..model.diagnostics import Diagnostic
from ..model.distribution import Distribution
from ..model.fixes import Fix
from ..model.net import diagnostic_at
from .averages import Averages, Estimate, own_figures
from .runs import Totals
from .timed_rules import TimedRules

RUNS, STRETCHES = 32, 3
#: Student's t for 31 degrees of freedom: at 97.5%, and at 99.995% for a difference that is no chance.
_T_OF_INTERVAL, _T_OF_DIFFERENCE = 2.0395, 4.46
#: Below these, a throughput (as a share of the largest) and a mean of tokens are near zero.
_SMALL_RATE, _SMALL_MEAN = 1e-3, 1e-2
#: From one stretch to the next, the mean of a queue that is overloaded doubles. At a load of just 1 it grows by √2.
_OVERLOADED, _GROWING = 1.8, 1.25
#: The events of a run after which an overloaded queue is no longer taken for a long warm-up.
_LONG_RUN = 1 << 18


class _Stretch(NamedTuple):
    """Averages, with a row for each run. `figures` has the throughputs, and then the tokens."""

    figures: Array
    in_progress: Array
    time: float


def _half_width(values: Array, t: float) -> Array:
    return np.asarray(t * values.std(axis=0, ddof=1) / np.sqrt(RUNS))


@dataclass
class Verdict:
    timed: TimedRules
    kept: _Stretch
    half_widths: Array
    growing: list[int]
    #: The widest interval, as a share of its figure.
    reached: float
    is_warm: bool
    is_precise: bool
    #: Whether the runs differ from each other far more than each does from itself.
    is_divided: bool
    details: str

    def averages(self) -> Averages:
        means, count = self.kept.figures.mean(axis=0), len(self.timed.net.transitions)
        lows, highs = np.maximum(0, means - self.half_widths), means + self.half_widths
        highs[:count] = np.where(means[:count] > 0, highs[:count], 3 / self.kept.time)  # The rule of three.
        estimates = list(map(Estimate, means.tolist(), lows.tolist(), highs.tolist()))
        growing = set(self.growing)
        tokens = [None if p in growing else each for p, each in enumerate(estimates[count:])]
        in_progress = self.kept.in_progress.mean(axis=0).tolist()
        found = Averages("simulation", self.details, estimates[:count], in_progress, tokens, self.growing)
        found.diagnostics += self._warnings()
        return found

    def _warnings(self) -> Iterator[Diagnostic]:
        net, hint = self.timed.net, Fix("raise-time-limit")
        if not self.is_warm:
            message = "the simulation ended while the averages were still moving, so the intervals may miss the truth"
            yield diagnostic_at(net, "warning", Code.IMPRECISE, message, hint=hint)
        elif not self.is_precise:
            message = f"the simulation ended early: its widest interval is ±{self.reached:.2%}"
            yield diagnostic_at(net, "warning", Code.IMPRECISE, message, hint=hint)
        if self.is_divided:
            message = (
                "the runs settle into different behaviours; the figures are their mean, which no single run need show"
            )
            yield diagnostic_at(net, "warning", Code.SEVERAL_OUTCOMES, message)


class Judge:
    def __init__(self, timed: TimedRules, precision: float) -> None:
        self._timed, self._precision, self._count = timed, precision, len(timed.net.transitions)
        self._is_bounded = cache(self._has_token_limit)

    def _has_token_limit(self, places: tuple[int, ...]) -> bool:
        rules = self._timed.rules
        return not rules.has_resets and token_limits(rules, rules.initial, places, lambda: 5) is not None

    def _stretch(self, start: Totals, end: Totals) -> _Stretch:
        time, *totals = (after - before for before, after in zip(start, end))
        rates, in_progress, tokens = own_figures(self._timed, *(each / time[:, None] for each in totals))
        return _Stretch(np.hstack([rates, tokens]), in_progress, float(time.sum()))

    def _sizes(self, means: Array) -> Array:
        """What the width of each interval is held against."""
        rates, tokens = np.split(means, [self._count])
        return np.concatenate([np.maximum(rates, _SMALL_RATE * rates.max()), np.maximum(tokens, _SMALL_MEAN)])

    def _differing(self, earlier: Array, last: Array) -> Array:
        """By more than chance, and by enough to matter."""
        gap = np.abs((last - earlier).mean(axis=0))
        matters = gap > self._precision / 4 * self._sizes(last.mean(axis=0))
        return np.asarray(matters & (gap > _half_width(last - earlier, _T_OF_DIFFERENCE)))

    def _growing(self, stretches: Sequence[Array], factor: float) -> list[int]:
        first, middle, last = (each.mean(axis=0)[self._count :] for each in stretches)
        is_rising = (
            self._differing(*stretches[1:])[self._count :] & (last > factor * middle) & (middle > factor * first)
        )
        rising = np.flatnonzero(is_rising).tolist()
        if not rising or self._is_bounded(tuple(rising)):
            return []
        return [p for p in rising if len(rising) > 50 or not self._is_bounded((p,))]

    def __call__(self, totals: Sequence[Totals], length: int) -> Verdict:
        stretches = [self._stretch(totals[i], totals[i + 1]).figures for i in range(STRETCHES)]
        is_long = length >= max(_LONG_RUN, 100 * len(self._timed.timings))
        growing = self._growing(stretches, _GROWING) if is_long else []
        counts = np.ones(stretches[0].shape[1], dtype=bool)
        counts[[self._count + p for p in growing]] = False
        cold = [i + 1 for i in range(STRETCHES - 1) if self._differing(stretches[i], stretches[-1])[counts].any()]
        dropped = max(cold, default=0)
        kept = self._stretch(totals[dropped], totals[STRETCHES])
        means, half_widths = kept.figures.mean(axis=0), _half_width(kept.figures, _T_OF_INTERVAL)
        reached = float((half_widths / self._sizes(means))[counts].max())
        is_warm = dropped < STRETCHES - 1
        is_sure = not growing or growing == self._growing(stretches, _OVERLOADED)
        within = _half_width(stretches[-1] - stretches[-2], _T_OF_INTERVAL)
        is_divided = is_long and bool((half_widths > np.maximum(10 * within, self._precision * means))[counts].any())
        if not any(isinstance(each.delay, Distribution) for each in self._timed.timings):
            # Only the ends of a periodic run are in error, and those errors need not average out.
            half_widths = np.maximum(half_widths, np.abs(kept.figures - means).max(axis=0))
            reached = float((half_widths / self._sizes(means))[counts].max())
        events, share = int(totals[STRETCHES].firings.sum()), f"1/{2 ** (STRETCHES - dropped)}"
        details = f"{RUNS} runs with {events:,} events in all, of which the first {share} was dropped as warm-up"
        is_precise = is_warm and is_sure and reached <= self._precision
        return Verdict(
            self._timed, kept, half_widths, growing, reached, is_warm and is_sure, is_precise, is_divided, details
        )

"""Turns the totals of independent runs into 95% intervals, after it has found the warm-up and the places that grow.

The last three stretches of the runs are an eighth, a quarter and a half of their length. The first eighth is always
dropped, and so is each stretch that differs from the last. If the one before the last does, the runs are too short.

The spread between the runs shows only chance. Two errors are common to all runs, and are added to it, since they are
all that is left where the runs hardly vary: a stretch holds only whole firings, and some of the warm-up may be kept.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from pnml_tools.behaviour.state_equation import token_limits
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.engine import working_time
from pnml_tools.model.elements import describe, name_and_id
from pnml_tools.model.net import diagnostic_at
from pnml_tools.stochastic.averages import Averages, Estimate, Measure, own_figures
from pnml_tools.stochastic.runs import Totals
from pnml_tools.stochastic.timed_rules import TimedRules

RUNS, STRETCHES = 32, 3
#: Student's t for 31 degrees of freedom: at 97.5%, and at 99.995% for a difference that is no chance.
_T_OF_INTERVAL, _T_OF_DIFFERENCE = 2.0395, 4.46
#: Below these, a throughput (as a share of the largest) and a mean of tokens are near zero.
_SMALL_RATE, _SMALL_MEAN = 1e-3, 1e-2
#: From one stretch to the next, the mean of a queue that is overloaded doubles. At a load of just 1 it grows by √2.
_OVERLOADED, _GROWING = 1.8, 1.25
#: The events of a run after which an overloaded queue is no longer taken for a long warm-up.
_LONG_RUN = 1 << 18
#: Runs in which something has not yet happened agree with each other. So each lasts so many times the longest mean,
#: and together they give the least likely choice so many chances.
_TIMES_THE_SLOWEST, _CHANCES = 16, 100
#: The most seconds for one proof that places are bounded, and those that all proofs get past the time limit.
_PROOF_SECONDS, _GRACE_SECONDS = 5.0, 0.5
#: Up to so many rules such a proof takes no time to speak of.
_FEW_RULES = 200


def shortest_run(timed: TimedRules) -> int:
    """Return the events of a run below which some rules may not have had their turn in each stretch."""
    return (32 + len(timed.timings)) << (STRETCHES + 1)


class _Stretch(NamedTuple):
    """Averages, with a row for each run. `figures` has the throughputs, then the tokens, then the measures."""

    figures: Array
    in_progress: Array
    time: float


def _half_width(values: Array, t: float) -> Array:
    return np.asarray(t * values.std(axis=0, ddof=1) / np.sqrt(RUNS))


@dataclass
class Verdict:
    """What the runs say so far. Figures are numbered as in a stretch."""

    timed: TimedRules
    measures: Sequence[Measure]
    kept: _Stretch
    half_widths: Array
    #: The places whose means rise with the length of the runs, and whether that is sure to go on.
    rising: list[int]
    is_growth_sure: bool
    #: The figures that had not settled by the last stretch.
    moving: list[int]
    #: A rule that is too slow or too unlikely to have had its due part in the runs.
    unsampled: int | None
    #: The widest interval, as a share of the one that is asked for.
    excess: float
    #: Whether the runs differ from each other far more than each does from itself.
    is_divided: bool
    #: Whether the runs have fewer events than `shortest_run`.
    is_too_short: bool
    #: The most that a transition's throughput may be, if it has not fired.
    unseen_rate: float
    details: str

    @property
    def is_steady(self) -> bool:
        """Whether the runs were long enough to show the long run, so that the intervals can be trusted."""
        is_settled = not self.moving and (self.is_growth_sure or not self.rising)
        return is_settled and self.unsampled is None and not self.is_too_short

    @property
    def is_precise(self) -> bool:
        return self.is_steady and self.excess <= 1

    def averages(self) -> Averages:
        means, count = self.kept.figures.mean(axis=0), len(self.timed.net.transitions)
        lows, highs = np.maximum(0, means - self.half_widths), means + self.half_widths
        highs[:count] = np.where(means[:count] > 0, highs[:count], self.unseen_rate)
        for number, measure in enumerate(self.measures, len(means) - len(self.measures)):
            if not means[number]:
                highs[number] = self.unseen_rate * sum(measure.firings.values())
        estimates = list(map(Estimate, means.tolist(), lows.tolist(), highs.tolist()))
        rising, nodes = set(self.rising), count + len(self.timed.net.places)
        tokens = [None if p in rising else each for p, each in enumerate(estimates[count:nodes])]
        in_progress = self.kept.in_progress.mean(axis=0).tolist()
        found = Averages("simulation", self.details, estimates[:count], in_progress, tokens)
        found.growing = self.rising if self.is_growth_sure else ()
        found.measures = [
            None if rising & m.tokens.keys() else each for m, each in zip(self.measures, estimates[nodes:])
        ]
        found.diagnostics += self._warnings()
        return found

    def _warnings(self) -> Iterator[Diagnostic]:
        net = self.timed.net
        if not self.is_precise:
            message = f"the simulation ended early: {self._shortfall()}"
            yield diagnostic_at(net, "warning", Code.IMPRECISE, message, hint=Fix("raise-time-limit"))
        if not self.is_steady:
            message = "the figures are those of runs that had not yet settled, and need not hold in the long run"
            yield diagnostic_at(net, "note", Code.ASSUMED, message)
        if self.is_divided:
            message = "the runs settle into different behaviours; the figures are their mean, which no run need show"
            yield diagnostic_at(net, "warning", Code.SEVERAL_OUTCOMES, message)

    def _shortfall(self) -> str:
        net = self.timed.net
        if self.is_too_short:
            return "its runs are too short for a net of this size, so any figure may be far off"
        if self.rising and not self.is_growth_sure:
            names = abbreviate([name_and_id(net.places[p]) for p in self.rising])
            return f"the tokens on {names} were still rising, perhaps for ever, so they have no mean"
        if self.unsampled is not None:
            owners = dict(zip(self.timed.rule_of, net.transitions))
            subject = describe(owners[self.unsampled]) if self.unsampled in owners else "a hold or a choice"
            return f"{subject} is too slow or too rare for runs of this length, so any figure may be far off"
        if self.moving:
            subjects = [
                *map(name_and_id, net.transitions),
                *map(name_and_id, net.places),
                *(m.name for m in self.measures),
            ]
            names = abbreviate([subjects[number] for number in self.moving])
            return f"the averages of {names} were still moving, so there may be no such steady state"
        return f"its widest interval is {self.excess:.2g} times as wide as was asked"


class Judge:
    def __init__(self, timed: TimedRules, precision: float, deadline: float, measures: Sequence[Measure] = ()) -> None:
        self._deadline = deadline
        self._timed, self._precision, self._count = timed, precision, len(timed.net.transitions)
        self._is_bounded = cache(self._has_token_limit)
        self._measures, self._nodes = measures, self._count + len(timed.net.places)
        needed = [p for rule, each in zip(timed.rules.rules, timed.timings) if each.queue is None for p in rule.needs]
        self._has_random_times = any(each.is_random for each in timed.timings)
        self._is_periodic = not self._has_random_times and len(set(needed)) == len(needed)
        self._means = np.array([float(max([each.mean, *map(sum, each.breakdowns)])) for each in timed.timings])
        self._weights = np.array([float(each.weight) * each.is_immediate for each in timed.timings])
        outputs = [
            (number, p)
            for number, rule in enumerate(timed.rules.rules)
            for p, change in rule.changes.items()
            if change > 0 and p < len(timed.net.places)
        ]
        outputs += ((number, p) for number, p, _ in timed.reserved if p not in timed.rules.rules[number].changes)
        #: Pairs of a rule, and a place of the net to which it adds or returns tokens.
        self._producers, self._outputs = np.array(outputs, dtype=np.int64).reshape(-1, 2).T

    def _has_token_limit(self, places: tuple[int, ...]) -> bool:
        rules = self._timed.rules
        seconds = min(_PROOF_SECONDS, self._deadline + _GRACE_SECONDS - working_time())
        if rules.has_resets or (seconds <= 0 and len(rules.rules) > _FEW_RULES):
            return False
        return token_limits(rules, rules.initial, places, lambda: max(seconds, _GRACE_SECONDS)) is not None

    def _stretch(self, start: Totals, end: Totals) -> _Stretch:
        time, *totals = (after - before for before, after in zip(start, end))
        rates, in_progress, tokens = own_figures(self._timed, *(each / time[:, None] for each in totals))
        measured = (each.of(rates, in_progress, tokens)[:, None] for each in self._measures)
        return _Stretch(np.hstack([rates, tokens, *measured]), in_progress, float(time.sum()))

    def _worth_of_one_firing(self, start: Totals, end: Totals, kept: _Stretch) -> Array:
        """Return by how much each figure of a run changes, if one more firing or token falls into its stretch."""
        firings = (end.firings - start.firings).mean(axis=0)
        arrivals = np.bincount(self._outputs, firings[self._producers], len(self._timed.net.places))
        own_firings = firings[self._timed.rule_of]
        means = kept.figures.mean(axis=0)
        rates = _one_in(means[: self._count], own_firings)
        in_progress = _one_in(kept.in_progress.mean(axis=0), own_firings)
        tokens = _one_in(means[self._count : self._nodes], arrivals)
        measured = [each.of(rates[None], in_progress[None], tokens[None]) for each in self._measures]
        return np.concatenate([rates, tokens, *measured])

    def _allowed(self, means: Array) -> Array:
        """The half-width that is asked for, of each figure."""
        small_rate = _SMALL_RATE * means[: self._count].max()
        least = np.full(len(means), _SMALL_MEAN)
        least[: self._count] = small_rate
        least[self._nodes :] = [
            _SMALL_MEAN if each.in_progress or each.tokens else small_rate for each in self._measures
        ]
        return np.asarray(self._precision * np.maximum(means, least))

    def _counting(self, rising: list[int]) -> Array:
        """Which figures must settle, and be precise."""
        counts = np.full(self._nodes + len(self._measures), not self._measures)
        counts[[self._count + p for p in rising]] = False
        counts[self._nodes :] = [each.is_watched and not each.tokens.keys() & rising for each in self._measures]
        return counts

    def _differing(self, earlier: Array, last: Array) -> Array:
        """By more than chance, and by enough to matter."""
        return np.asarray(np.abs(_sure_change(earlier, last)) > self._allowed(last.mean(axis=0)) / 4)

    def _rising(self, stretches: Sequence[Array], factor: float) -> list[int]:
        first, middle, last = (each.mean(axis=0) for each in stretches)
        is_rising = self._differing(*stretches[1:]) & (last > factor * middle) & (middle > factor * first)
        rising = np.flatnonzero(is_rising[self._count : self._nodes]).tolist()
        if not rising or self._is_bounded(tuple(rising)):
            return []
        return [p for p in rising if len(rising) > 50 or not self._is_bounded((p,))]

    def _unsampled(self, totals: Totals) -> int | None:
        slowest = int(self._means.argmax())
        if totals.time.mean() < _TIMES_THE_SLOWEST * self._means[slowest]:
            return slowest
        unlikely = (self._weights > 0) & (self._weights * totals.firings.sum() < _CHANCES * self._weights.max())
        return next(iter(np.flatnonzero(unlikely).tolist()), None)

    def __call__(self, totals: Sequence[Totals], length: int) -> Verdict:
        stretches = [self._stretch(totals[i], totals[i + 1]).figures for i in range(STRETCHES)]
        is_long, rising = length >= max(_LONG_RUN, 100 * len(self._means)), self._rising(stretches, _GROWING)
        counts = self._counting(rising)
        early, late = (self._differing(stretch, stretches[-1]) & counts for stretch in stretches[:-1])
        dropped = 2 if late.any() else int(early.any())
        kept = self._stretch(totals[dropped], totals[-1])
        means, half_widths = kept.figures.mean(axis=0), _half_width(kept.figures, _T_OF_INTERVAL)
        within = _half_width(stretches[-1] - stretches[-2], _T_OF_INTERVAL)
        is_divided = is_long and (half_widths > np.maximum(10 * within, self._allowed(means)))[counts].any()
        if self._is_periodic:  # The ends of a periodic run are in error, and those errors need not average out.
            half_widths = np.maximum(half_widths, np.abs(kept.figures - means).max(axis=0))
        half_widths = np.hypot(half_widths, self._worth_of_one_firing(totals[dropped], totals[-1], kept))
        half_widths += np.abs(_sure_change(kept.figures, stretches[-1]))
        # The rule of three holds for independent trials. Runs of fixed times may all be the same run.
        unseen_rate = (3 if self._has_random_times else RUNS) / kept.time
        events, share = int(totals[-1].firings.sum()), f"1/{2 ** (STRETCHES - dropped)}"
        return Verdict(
            timed=self._timed,
            measures=self._measures,
            kept=kept,
            half_widths=half_widths,
            rising=rising,
            is_growth_sure=is_long and rising == self._rising(stretches, _OVERLOADED),
            moving=np.flatnonzero(late | (_drifting(stretches) & counts)).tolist(),
            unsampled=self._unsampled(totals[-1]),
            excess=float((half_widths / self._allowed(means))[counts].max()),
            is_divided=bool(is_divided),
            is_too_short=length < shortest_run(self._timed),
            unseen_rate=unseen_rate,
            details=f"{RUNS} runs with {events:,} events in all, of which the first {share} was dropped as warm-up",
        )


def _one_in(means: Array, counts: Array) -> Array:
    """Return the part of each mean that one of so many events makes up; 0 where there were none."""
    return np.asarray(np.where(counts > 0, means / np.maximum(counts, 1), 0))


def _sure_change(earlier: Array, later: Array) -> Array:
    """The mean change of each figure, or 0 if that may be chance or rounding."""
    change = (later - earlier).mean(axis=0)
    doubt = np.maximum(_half_width(later - earlier, _T_OF_DIFFERENCE), 1e-9 * later.mean(axis=0))
    return np.asarray(np.where(np.abs(change) > doubt, change, 0))


def _drifting(stretches: Sequence[Array]) -> Array:
    """A warm-up fades. What changes ever more, however little, is a stock that runs out or fills up."""
    before, after = _sure_change(*stretches[:2]), _sure_change(*stretches[1:])
    return np.asarray((before * after > 0) & (np.abs(after) > 1.5 * np.abs(before)))

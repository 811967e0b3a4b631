"""The stopping rule of a simulation: 95% confidence intervals from independent replications, after a warm-up.

Each run is cut into three batches, which are an eighth, a quarter and a half of its length. The first eighth before
them is always dropped as warm-up, and so is each batch that differs from the last. If the one before the last does, the
runs are too short. A place whose mean rises from batch to batch, and that no invariant bounds, has no mean.

The spread between the runs shows only the sampling error. Two errors are common to all runs, and are added to it, since
they are all that is left where the runs hardly vary: a batch holds only whole firings, and some of the warm-up may be
kept.

Arrays of figures have a row for each run, and their columns are numbered as assessment.py says.

Apart from the stopping rule itself, a rule here is a transition of the net as timed_rules.py rewrites it, and an event
is one firing of a rule.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from pnml_tools.behaviour.state_equation import token_limits
from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.stochastic.assessment import Assessment, BatchMeans
from pnml_tools.stochastic.averages import Measure, NodeFigures, figures_of_net
from pnml_tools.stochastic.runs import RunTotals
from pnml_tools.stochastic.timed_rules import RuleTiming, TimedRules

RUNS = 32
BATCHES = 3
#: Student's t for 31 degrees of freedom: at 97.5%, and at 99.995% for a significant difference.
_T_OF_INTERVAL, _T_OF_DIFFERENCE = 2.0395, 4.46
#: Below these, a throughput (as a share of the largest) and a mean of tokens are near zero.
_SMALL_RATE, _SMALL_MEAN = 1e-3, 1e-2
#: From one batch to the next, the mean of a queue that is overloaded doubles. At a load of just 1 it grows by √2.
_OVERLOADED, _GROWING = 1.8, 1.25
#: The events of a run after which an overloaded queue is no longer taken for a long warm-up: in all, and per rule.
_LONG_RUN = 1 << 18
_LONG_RUN_PER_RULE = 100
#: Runs in which something has not yet happened agree with each other. So each lasts so many times the longest mean,
#: and together they give the least likely choice so many opportunities.
_TIMES_THE_SLOWEST, _OPPORTUNITIES = 16, 100
#: Runs disagree if the spread between them is so many times that between two batches of one run.
_DISAGREEMENT = 10
#: A figure drifts if its change from batch to batch grows by this factor.
_DRIFT = 1.5
#: A relative change below this is rounding.
_ROUNDING = 1e-9
#: The most seconds for one proof that places are bounded, and those that all proofs get past the time limit.
_PROOF_SECONDS, _GRACE_SECONDS = 5.0, 0.5
#: Up to so many rules such a proof takes no time to speak of.
_FEW_RULES = 200
#: Up to so many rising places, each gets a proof of its own.
_MOST_PROOFS = 50


def shortest_run(timed: TimedRules) -> int:
    """Return the events of a run below which some rules may not have had their turn in each batch."""
    return (32 + len(timed.timings)) << (BATCHES + 1)


class StoppingRule:
    """Judges whether the runs of a net have reached the steady state, and the relative `precision`.

    Given `measures`, only those that are watched must be steady and precise; otherwise all throughputs and tokens.
    """

    def __init__(
        self, timed: TimedRules, precision: float, deadline: Deadline, measures: Sequence[Measure] = ()
    ) -> None:
        self._timed = timed
        self._precision = precision
        self._measures = measures
        # Ctrl-C does not end this deadline, since the figures so far must still be assessed after it.
        self._proof_deadline = Deadline(deadline.seconds_left + _GRACE_SECONDS)
        self._are_bounded = cache(self._prove_bounded)

        first_place = len(timed.net.transitions)
        first_measure = first_place + len(timed.net.places)
        self._figure_count = first_measure + len(measures)
        self._rate_columns = slice(0, first_place)
        self._token_columns = slice(first_place, first_measure)
        self._measure_columns = slice(first_measure, self._figure_count)

        self._has_random_times = any(timing.is_random for timing in timed.timings)
        self._is_periodic = not self._has_random_times and not _has_random_choice(timed)
        #: By rule: the longest mean time that it involves; and its weight if it is immediate, or else 0.
        self._time_scales = np.array([_time_scale(timing) for timing in timed.timings])
        self._weights = np.array([float(timing.weight) if timing.is_immediate else 0.0 for timing in timed.timings])
        self._producing_rules, self._filled_places = _output_arcs(timed)

    def assess(self, batch_ends: Sequence[RunTotals], length: int) -> Assessment:
        """Return what the runs show, from their totals at the borders of the batches, after about `length` events."""
        batches = [self._batch_means(batch_ends[i], batch_ends[i + 1]).figures for i in range(BATCHES)]
        first, middle, last = batches
        rising_places = self._rising_places(batches, _GROWING)
        is_judged = self._judged_figures(rising_places)

        differs_in_middle = self._differs(middle, last) & is_judged
        if differs_in_middle.any():
            dropped_batches = 2
        elif (self._differs(first, last) & is_judged).any():
            dropped_batches = 1
        else:
            dropped_batches = 0
        end_of_warm_up = batch_ends[dropped_batches]
        end = batch_ends[-1]
        kept = self._batch_means(end_of_warm_up, end)
        allowed = self._allowed_half_widths(kept.figures.mean(axis=0))
        half_widths = self._half_widths(kept, last, end.firings - end_of_warm_up.firings)

        is_long = length >= max(_LONG_RUN, _LONG_RUN_PER_RULE * len(self._timed.timings))
        between_runs = _half_width(kept.figures, _T_OF_INTERVAL)
        within_runs = _half_width(last - middle, _T_OF_INTERVAL)
        disagrees = between_runs > np.maximum(_DISAGREEMENT * within_runs, allowed)
        # The rule of three holds for independent trials. Runs of fixed times may all be the same run.
        unseen_firings = 3 if self._has_random_times else RUNS
        events = int(end.firings.sum())
        warm_up = f"1/{2 ** (BATCHES - dropped_batches)}"
        return Assessment(
            timed=self._timed,
            measures=self._measures,
            kept=kept,
            half_widths=half_widths,
            rising_places=rising_places,
            is_growth_sure=is_long and rising_places == self._rising_places(batches, _OVERLOADED),
            moving_figures=np.flatnonzero(differs_in_middle | (_drifts(first, middle, last) & is_judged)).tolist(),
            undersampled_rule=self._undersampled_rule(end),
            excess=float((half_widths / allowed)[is_judged].max()),
            runs_disagree=is_long and bool(disagrees[is_judged].any()),
            is_too_short=length < shortest_run(self._timed),
            unseen_rate=unseen_firings / kept.time,
            details=f"{RUNS} runs with {events:,} events in all, of which the first {warm_up} was dropped as warm-up",
        )

    def _batch_means(self, start: RunTotals, end: RunTotals) -> BatchMeans:
        """Return each run's averages between two of its totals."""
        time = (end.time - start.time)[:, None]
        of_rules = NodeFigures(
            rates=(end.firings - start.firings) / time,
            in_progress=(end.in_progress - start.in_progress) / time,
            tokens=(end.tokens - start.tokens) / time,
        )
        of_net = figures_of_net(self._timed, of_rules)
        return BatchMeans(self._in_one_row(of_net), of_net.in_progress, float(time.sum()))

    def _in_one_row(self, figures: NodeFigures) -> Array:
        """Return for each run its throughputs, its tokens and its measures, side by side."""
        measured = [measure.of(figures)[:, None] for measure in self._measures]
        return np.hstack([figures.rates, figures.tokens, *measured])

    def _half_widths(self, kept: BatchMeans, last_batch: Array, firings: Array) -> Array:
        """Return the half-width of each figure's interval: the sampling error, and the two errors of all runs.

        `firings` has each run's firings of each rule in the batches that are kept.
        """
        half_widths = _half_width(kept.figures, _T_OF_INTERVAL)
        if self._is_periodic:  # The ends of a periodic run are in error, and those errors need not average out.
            deviations = np.abs(kept.figures - kept.figures.mean(axis=0))
            half_widths = np.maximum(half_widths, deviations.max(axis=0))
        half_widths = np.hypot(half_widths, self._worth_of_one_firing(kept, firings.mean(axis=0)))
        remaining_warm_up = np.abs(_significant_change(kept.figures, last_batch))
        return np.asarray(half_widths + remaining_warm_up)

    def _worth_of_one_firing(self, kept: BatchMeans, firings_by_rule: Array) -> Array:
        """Return by how much each figure of a run changes, if one more firing or token falls into its batch."""
        place_count = len(self._timed.net.places)
        arrivals = np.bincount(self._filled_places, firings_by_rule[self._producing_rules], place_count)
        firings = firings_by_rule[self._timed.rule_of]
        means = kept.figures.mean(axis=0)
        as_one_run = NodeFigures(
            rates=_share_of_one(means[self._rate_columns], firings)[None],
            in_progress=_share_of_one(kept.in_progress.mean(axis=0), firings)[None],
            tokens=_share_of_one(means[self._token_columns], arrivals)[None],
        )
        return np.asarray(self._in_one_row(as_one_run)[0])

    def _allowed_half_widths(self, means: Array) -> Array:
        """Return the half-width that is asked for, of each figure. One that is near zero counts as a little larger."""
        small_rate = _SMALL_RATE * means[self._rate_columns].max()
        least = np.full(len(means), _SMALL_MEAN)
        least[self._rate_columns] = small_rate
        least[self._measure_columns] = [small_rate if measure.is_rate else _SMALL_MEAN for measure in self._measures]
        return np.asarray(self._precision * np.maximum(means, least))

    def _judged_figures(self, rising_places: list[int]) -> Array:
        """Return for each figure whether it must be steady and precise. Those of rising places cannot be."""
        is_judged = np.full(self._figure_count, not self._measures)
        is_judged[[self._token_columns.start + p for p in rising_places]] = False
        is_judged[self._measure_columns] = [
            measure.is_watched and measure.tokens.keys().isdisjoint(rising_places) for measure in self._measures
        ]
        return is_judged

    def _differs(self, earlier: Array, last: Array) -> Array:
        """Return for each figure whether two batches differ significantly, and by enough to matter."""
        allowed = self._allowed_half_widths(last.mean(axis=0))
        return np.asarray(np.abs(_significant_change(earlier, last)) > allowed / 4)

    def _rising_places(self, batches: Sequence[Array], factor: float) -> list[int]:
        """Return the places whose mean grows by that factor from batch to batch, and that are not proved bounded."""
        first, middle, last = batches
        rises_early = middle.mean(axis=0) > factor * first.mean(axis=0)
        rises_late = last.mean(axis=0) > factor * middle.mean(axis=0)
        is_rising = self._differs(middle, last) & rises_early & rises_late
        rising: list[int] = np.flatnonzero(is_rising[self._token_columns]).tolist()
        if not rising or self._are_bounded(tuple(rising)):
            return []
        if len(rising) > _MOST_PROOFS:
            return rising
        return [p for p in rising if not self._are_bounded((p,))]

    def _prove_bounded(self, places: tuple[int, ...]) -> bool:
        """Return whether an invariant is found in time that bounds all these places."""
        rules = self._timed.rules
        if rules.has_resets or (self._proof_deadline.has_passed and len(rules.rules) > _FEW_RULES):
            return False
        seconds = max(_GRACE_SECONDS, min(_PROOF_SECONDS, self._proof_deadline.seconds_left))
        return token_limits(rules, rules.initial, places, Deadline(seconds)) is not None

    def _undersampled_rule(self, totals: RunTotals) -> int | None:
        """Return a rule that is too slow or too unlikely for runs with these totals, if there is one."""
        slowest = int(self._time_scales.argmax())
        if totals.time.mean() < _TIMES_THE_SLOWEST * self._time_scales[slowest]:
            return slowest
        weights = self._weights
        is_unlikely = (weights > 0) & (weights * totals.firings.sum() < _OPPORTUNITIES * weights.max())
        return int(is_unlikely.argmax()) if is_unlikely.any() else None


def _has_random_choice(timed: TimedRules) -> bool:
    """Return whether two rules share an input place, and no queue decides between them."""
    inputs: list[int] = []
    for rule, timing in zip(timed.rules.rules, timed.timings):
        if timing.queue is None:
            inputs += rule.pre
    return len(set(inputs)) < len(inputs)


def _time_scale(timing: RuleTiming) -> float:
    """Return the longest of a rule's mean delay, and its mean cycles of failure and repair."""
    cycles = [mtbf + mttr for mtbf, mttr in timing.breakdowns]
    return float(max([timing.mean, *cycles]))


def _output_arcs(timed: TimedRules) -> tuple[Array, Array]:
    """Return in two parallel arrays each rule, and each of the user's places to which it adds or returns tokens."""
    rules = timed.rules.rules
    pairs = []
    for number, rule in enumerate(rules):
        for p, change in rule.effect.items():
            if change > 0 and p < len(timed.net.places):
                pairs.append((number, p))
    for number, p, _ in timed.reservations:
        if p not in rules[number].effect:
            pairs.append((number, p))
    numbers, places = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return numbers, places


def _half_width(values: Array, t: float) -> Array:
    """Return the half-width of each column's confidence interval, for that quantile of Student's t."""
    return np.asarray(t * values.std(axis=0, ddof=1) / np.sqrt(RUNS))


def _share_of_one(means: Array, counts: Array) -> Array:
    """Return how much of each mean one of so many events makes up; 0 where there were none."""
    return np.asarray(np.where(counts > 0, means / np.maximum(counts, 1), 0))


def _significant_change(earlier: Array, later: Array) -> Array:
    """Return the mean change of each figure by a paired t-test, or 0 if that may be sampling error or rounding."""
    change = (later - earlier).mean(axis=0)
    doubt = np.maximum(_half_width(later - earlier, _T_OF_DIFFERENCE), _ROUNDING * later.mean(axis=0))
    return np.asarray(np.where(np.abs(change) > doubt, change, 0))


def _drifts(first: Array, middle: Array, last: Array) -> Array:
    """Return for each figure whether it changes ever more from batch to batch, however little.

    A warm-up fades, so this is a stock that runs out or fills up.
    """
    before = _significant_change(first, middle)
    after = _significant_change(middle, last)
    return np.asarray((before * after > 0) & (np.abs(after) > _DRIFT * np.abs(before)))

"""What the replications of a simulation show so far: their means with 95% intervals, and why those may mislead.

The figures of a simulation are numbered in one row: the transitions' throughputs, the places' mean tokens, and then the
measures. stopping_rule.py calculates them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.kernels.arrays import Array
from pnml_tools.model.elements import describe, name_and_id
from pnml_tools.model.net import diagnostic_at
from pnml_tools.stochastic.averages import Averages, Estimate, Measure
from pnml_tools.stochastic.timed_rules import TimedRules


class BatchMeans(NamedTuple):
    """The averages over one batch, a span of consecutive events, with a row for each replication."""

    figures: Array
    #: By transition, its firings in progress.
    in_progress: Array
    #: The simulated time, of all replications together.
    time: float


@dataclass
class Assessment:
    """The stopping rule's findings after one round."""

    timed: TimedRules
    measures: Sequence[Measure]
    #: The averages after the warm-up, and by figure the half-width of its interval.
    kept: BatchMeans
    half_widths: Array
    #: The places whose means rise with the length of the runs, and whether that is sure to go on.
    rising_places: list[int]
    is_growth_sure: bool
    #: The figures that had not settled by the last batch.
    moving_figures: list[int]
    #: A rule that is too slow or too unlikely to have fired as often as it will in the long run.
    undersampled_rule: int | None
    #: The widest interval, as a multiple of the one that is asked for.
    excess: float
    #: Whether the runs differ from each other far more than each does from itself.
    runs_disagree: bool
    #: Whether the runs have fewer events than `shortest_run`.
    is_too_short: bool
    #: The most that a transition's throughput may be, if it has not fired.
    unseen_rate: float
    details: str

    @property
    def is_steady(self) -> bool:
        """Whether the runs were long enough to show the steady state, so that the intervals can be trusted."""
        is_settled = not self.moving_figures and (self.is_growth_sure or not self.rising_places)
        return is_settled and self.undersampled_rule is None and not self.is_too_short

    @property
    def is_precise(self) -> bool:
        """Whether the simulation may stop."""
        return self.is_steady and self.excess <= 1

    def averages(self) -> Averages:
        """Return the estimates with their warnings. What counts the tokens of a rising place has no estimate."""
        estimates = self._estimates()
        first_place = len(self.timed.net.transitions)
        first_measure = first_place + len(self.timed.net.places)
        rising = set(self.rising_places)
        tokens = [None if p in rising else estimate for p, estimate in enumerate(estimates[first_place:first_measure])]
        measured = [
            None if rising & measure.tokens.keys() else estimate
            for measure, estimate in zip(self.measures, estimates[first_measure:])
        ]
        return Averages(
            method="simulation",
            details=self.details,
            throughputs=estimates[:first_place],
            in_progress=self.kept.in_progress.mean(axis=0).tolist(),
            tokens=tokens,
            growing=self.rising_places if self.is_growth_sure else (),
            measures=measured,
            diagnostics=list(self._warnings()),
        )

    def _estimates(self) -> list[Estimate]:
        """Return each figure with its interval. A rate that was never seen may still be as high as `unseen_rate`."""
        means = self.kept.figures.mean(axis=0)
        lows = np.maximum(0, means - self.half_widths)
        highs = means + self.half_widths
        rates = slice(len(self.timed.net.transitions))
        highs[rates] = np.where(means[rates] > 0, highs[rates], self.unseen_rate)
        first_measure = len(means) - len(self.measures)
        for figure, measure in enumerate(self.measures, first_measure):
            if not means[figure]:
                highs[figure] = self.unseen_rate * sum(measure.firings.values())
        return list(map(Estimate, means.tolist(), lows.tolist(), highs.tolist()))

    def _warnings(self) -> Iterator[Diagnostic]:
        """Yield what a user must know before trusting the figures."""
        net = self.timed.net
        if not self.is_precise:
            message = f"the simulation ended early: {self._shortfall()}"
            yield diagnostic_at(net, "warning", Code.IMPRECISE, message, hint=Fix("raise-time-limit"))
        if not self.is_steady:
            message = "the figures are those of runs that had not yet settled, and need not hold in the long run"
            yield diagnostic_at(net, "note", Code.ASSUMED, message)
        if self.runs_disagree:
            message = "the runs settle into different behaviours; the figures are their mean, which no run need show"
            yield diagnostic_at(net, "warning", Code.SEVERAL_OUTCOMES, message)

    def _shortfall(self) -> str:
        """Return the gravest reason why the figures are not precise."""
        net = self.timed.net
        if self.is_too_short:
            return "its runs are too short for a net of this size, so any figure may be far off"
        if self.rising_places and not self.is_growth_sure:
            names = abbreviate([name_and_id(net.places[p]) for p in self.rising_places])
            return f"the tokens on {names} were still rising, perhaps for ever, so they have no mean"
        if self.undersampled_rule is not None:
            transition_by_rule = dict(zip(self.timed.rule_of, net.transitions))
            transition = transition_by_rule.get(self.undersampled_rule)
            subject = "a hold or a choice" if transition is None else describe(transition)
            return f"{subject} is too slow or too rare for runs of this length, so any figure may be far off"
        if self.moving_figures:
            subjects = [*map(name_and_id, net.transitions), *map(name_and_id, net.places)]
            subjects += [measure.name for measure in self.measures]
            names = abbreviate([subjects[figure] for figure in self.moving_figures])
            return f"the averages of {names} were still moving, so there may be no such steady state"
        return f"its widest interval is {self.excess:.2g} times as wide as was asked"

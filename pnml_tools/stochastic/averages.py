"""The long-run averages that each method finds, and the errors for a net that has none.

A rule is a transition of the net as timed_rules.py rewrites it, which may split one into a start and an end, and add
rules for tokens that wait. The Markov chain and the simulator count by rule, and their figures are turned back into
those of the user's net.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError
from pnml_tools.diagnostics.fixes import Hint
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.kernels.arrays import Array
from pnml_tools.model.elements import name_and_id
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.stochastic.results import Figure
from pnml_tools.stochastic.timed_rules import TimedRules

#: What is left of a mean after a subtraction is rounding, if it is below this share of it.
_ROUNDING = 1e-12
_MOST_FIRINGS_SHOWN = 20


class Estimate(NamedTuple):
    """A figure with the ends of its confidence interval, or of its range."""

    value: Figure
    low: Figure
    high: Figure

    @classmethod
    def exact(cls, value: Figure) -> Estimate:
        """Return the estimate whose ends are the value itself."""
        return cls(value, value, value)


class NodeFigures(NamedTuple):
    """Averages over time. The last axis is by transition or rule, and for `tokens` by place."""

    #: Firings per time unit.
    rates: Array
    in_progress: Array
    tokens: Array


@dataclass
class Measure:
    """A reward measure: a weighted sum of throughputs, firings in progress and tokens, each by its node's number."""

    name: str
    #: Whether a simulation goes on until this measure is precise.
    is_watched: bool = False
    firings: dict[int, float] = field(default_factory=dict)
    in_progress: dict[int, float] = field(default_factory=dict)
    tokens: dict[int, float] = field(default_factory=dict)

    @property
    def is_rate(self) -> bool:
        """Whether it counts only firings per time unit."""
        return not (self.in_progress or self.tokens)

    def of(self, figures: NodeFigures) -> Array:
        """Return the measure in each run, from figures that have a row for each."""
        total = _weighted_sum(figures.rates, self.firings)
        total += _weighted_sum(figures.in_progress, self.in_progress)
        total += _weighted_sum(figures.tokens, self.tokens)
        return total


def _weighted_sum(values: Array, weight_by_column: dict[int, float]) -> Array:
    return np.asarray(values[:, list(weight_by_column)] @ np.array(list(weight_by_column.values())))


@dataclass
class Averages:
    """What a method has found, before it is put into a result. The lists are parallel to the net's."""

    method: str
    details: str
    throughputs: list[Estimate]
    #: The mean number of each transition's firings in progress.
    in_progress: Sequence[Figure]
    #: A place without a known mean has None.
    tokens: list[Estimate | None]
    #: The places on which tokens pile up for ever.
    growing: Sequence[int] = ()
    #: Parallel to the measures that a simulation was given.
    measures: Sequence[Estimate | None] = ()
    #: The times of a workflow's simulated cases.
    case_times: Array | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)


class NotApplicableError(Exception):
    """A method cannot answer for this net. The text says why."""


def figures_of_net(timed: TimedRules, of_rules: NodeFigures) -> NodeFigures:
    """Return the averages of the user's transitions and places, from those of all rules and their places."""
    with_reserved = of_rules.tokens[..., : len(timed.net.places)]
    tokens = with_reserved.copy()
    # These tokens stay on their place in the rules, though in the user's net a firing in progress has taken them.
    for rule, place, count in timed.reservations:
        tokens[..., place] -= count * of_rules.in_progress[..., rule]
    is_rounding = tokens < _ROUNDING * with_reserved
    return NodeFigures(
        rates=of_rules.rates[..., timed.rule_of],
        in_progress=of_rules.in_progress[..., timed.rule_of],
        tokens=np.where(is_rounding, 0, tokens),
    )


def no_steady_state(net: Net, cause: str, hint: Hint = None) -> NetError:
    """Return the error for a net that has no long-run averages."""
    message = f"there is no steady state: {cause}"
    return NetError([diagnostic_at(net, "error", Code.NO_STEADY_STATE, message, hint=hint)])


def deadlock_error(timed: TimedRules, trace: Sequence[int], marking: Sequence[int], *, is_from_start: bool) -> NetError:
    """Return the error for a trace of rules that ends in a dead marking. It may be only the end of a run."""
    if timed.restart is not None and timed.restart in trace:  # The earlier cases were in order.
        last_restart = max(position for position, rule in enumerate(trace) if rule == timed.restart)
        trace = trace[last_restart + 1 :]
        is_from_start = True
    firings = _started_transitions(timed, trace)
    shown = firings[-_MOST_FIRINGS_SHOWN:]
    if len(shown) < len(firings) or not is_from_start:
        shown.insert(0, "...")
    what = "the net deadlocks" if timed.restart is None else "a case does not end cleanly"
    when = f"after {' -> '.join(shown)}" if shown else "at once"
    left = [f"{tokens} on {name_and_id(place)}" for place, tokens in zip(timed.net.places, marking) if tokens]
    return no_steady_state(timed.net, f"{what} {when}, and leaves {abbreviate(left) or 'no token'}")


def timeless_trap_error(timed: TimedRules, rules: Sequence[int]) -> NetError:
    """Return the error for some rules that fire for ever in one instant."""
    names = abbreviate(list(dict.fromkeys(_started_transitions(timed, rules))))
    hint = "that is a timeless trap: its loop needs a duration, or an exit of no lower priority"
    return no_steady_state(timed.net, f"{names} can fire for ever while no time passes", hint)


def _started_transitions(timed: TimedRules, rules: Sequence[int]) -> list[str]:
    """Return the names of the transitions whose firings these rules start. The other rules are left out."""
    started = (timed.timings[rule].starts for rule in rules)
    return [name_and_id(timed.net.transitions[t]) for t in started if t is not None]

"""What each method finds, before it is put into a result."""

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


class Estimate(NamedTuple):
    value: Figure
    low: Figure
    high: Figure

    @classmethod
    def exact(cls, value: Figure) -> Estimate:
        return cls(value, value, value)


@dataclass
class Measure:
    """A weighted sum of a net's throughputs, firings in progress and tokens, each by its node's number."""

    name: str
    is_watched: bool = False
    firings: dict[int, float] = field(default_factory=dict)
    in_progress: dict[int, float] = field(default_factory=dict)
    tokens: dict[int, float] = field(default_factory=dict)

    def of(self, firings: Array, in_progress: Array, tokens: Array) -> Array:
        """Each array has a row for each run."""
        terms = zip((self.firings, self.in_progress, self.tokens), (firings, in_progress, tokens))
        return np.asarray(sum(values[:, list(weights)] @ np.array(list(weights.values())) for weights, values in terms))


@dataclass
class Averages:
    """The lists are parallel to the net's. A place where tokens pile up has None."""

    method: str
    details: str
    throughputs: list[Estimate]
    #: The mean number of each transition's firings in progress.
    in_progress: Sequence[Figure]
    tokens: list[Estimate | None]
    growing: Sequence[int] = ()
    #: Parallel to those that a simulation was given.
    measures: Sequence[Estimate | None] = ()
    case_times: Array | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)


class NotApplicableError(Exception):
    """Its text says why a method cannot answer for this net."""


def own_figures(timed: TimedRules, firings: Array, clocks: Array, tokens: Array) -> tuple[Array, Array, Array]:
    """From the averages of all rules and places, along the last axis, those of the net's own transitions and places."""
    own = tokens[..., : len(timed.net.places)].copy()
    for rule, place, count in timed.reserved:
        own[..., place] -= count * clocks[..., rule]
    is_rounding = own < 1e-12 * tokens[..., : len(timed.net.places)]
    return firings[..., timed.rule_of], clocks[..., timed.rule_of], np.where(is_rounding, 0, own)


def no_steady_state(net: Net, cause: str, hint: Hint = None) -> NetError:
    return NetError(
        [diagnostic_at(net, "error", Code.NO_STEADY_STATE, f"there is no steady state: {cause}", hint=hint)]
    )


def _started(timed: TimedRules, rules: Sequence[int]) -> list[str]:
    numbers = (timed.timings[rule].starts for rule in rules)
    return [name_and_id(timed.net.transitions[t]) for t in numbers if t is not None]


def death(timed: TimedRules, trace: Sequence[int], marking: Sequence[int], *, is_whole: bool) -> NetError:
    """Without `is_whole`, the trace is only the end of the run."""
    if timed.restart is not None and timed.restart in trace:  # The earlier cases were in order.
        trace, is_whole = trace[len(trace) - [*reversed(trace)].index(timed.restart) :], True
    steps = _started(timed, trace)
    run = " -> ".join(["..."] * (len(steps) > 20 or not is_whole) + steps[-20:])
    left = [f"{count} on {name_and_id(place)}" for place, count in zip(timed.net.places, marking) if count]
    what = "the net dies" if timed.restart is None else "a case does not end cleanly"
    when = f"after {run}" if run else "at once"
    return no_steady_state(timed.net, f"{what} {when}, and leaves {abbreviate(left) or 'no token'}")


def timeless(timed: TimedRules, rules: Sequence[int]) -> NetError:
    names = abbreviate(list(dict.fromkeys(_started(timed, rules))))
    hint = "a loop needs a duration, or a way out of no lower priority"
    return no_steady_state(timed.net, f"{names} can fire for ever while no time passes", hint)

"""Picks the best method for a net's long-run averages, and puts what that finds into a result.

A marked graph with fixed times is solved in max-plus algebra, and a net of exponential and immediate transitions as a
Markov chain. All else is simulated.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from pnml_tools.behaviour.checking import check_net
from pnml_tools.behaviour.semantics import is_time_petri_net, without_priorities_that_wait
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, NetError, PnmlError, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT, Deadline
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.markedgraph.validation import LiveMarkedGraph, try_marked_graph
from pnml_tools.model.elements import Node, distribution_of, is_random, name_and_id
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import is_whole
from pnml_tools.results.result import Accuracy, FrozenDict
from pnml_tools.results.table import RowsById
from pnml_tools.stochastic.assumptions import PreparedNet, prepare
from pnml_tools.stochastic.averages import Averages, NotApplicableError, no_steady_state
from pnml_tools.stochastic.fixed_times import max_plus_averages, max_plus_rates
from pnml_tools.stochastic.ranges import range_averages
from pnml_tools.stochastic.results import CaseTime, Figure, PlaceLoad, Throughput, TransitionRate
from pnml_tools.stochastic.timed_rules import TimedRules
from pnml_tools.structure.checks.phases import refuse_phases
from pnml_tools.structure.checks.times import intervals_as_nominal_times

Method: TypeAlias = Literal["auto", "exact", "simulation"]
_PERCENTILES = (50, 90, 95, 99)
#: The share of the time that the Markov chain gets, if a simulation may have to follow.
_MARKOV_SHARE = 0.75
#: After a simulation, a net of fewer arcs than these is searched for a deadlock for so many seconds.
_DEADLOCK_SEARCH_ARCS = 20_000
_DEADLOCK_SEARCH_SECONDS = 1


class Settings(NamedTuple):
    """The options of `pnml_tools.throughput`, which describes them."""

    method: Method = "auto"
    seed: int = 0
    precision: float = 0.01
    time_limit: float = DEFAULT_TIME_LIMIT
    jobs: int | None = None


def throughput_of(net: Net, settings: Settings) -> Throughput:
    """Return a net's long-run averages, by the best method that the settings allow."""
    check_settings(settings)
    deadline = Deadline(settings.time_limit)
    prepared = prepare(net)
    has_fixed_times = not any(map(is_random, net.transitions))
    may_use_max_plus = has_fixed_times and settings.method != "simulation"
    try:
        steady = _steady_state(prepared.net)
        uncertain = _uncertain_nodes(net)
        if uncertain:
            averages = _ranges(net, uncertain, steady if may_use_max_plus else None)
        elif steady and may_use_max_plus:
            averages = max_plus_averages(steady)
        else:
            averages = _stochastic_averages(prepared, settings, deadline, is_live=steady is not None)
    except PnmlError as error:  # What was assumed may be the cause.
        raise type(error)([*prepared.diagnostics, *error.diagnostics]) from None
    return _result(net, prepared, averages, at_mean_times=None if has_fixed_times else steady)


def check_settings(settings: Settings) -> None:
    """Raise `InputError` for a setting that is out of range."""
    method, seed, precision, _, jobs = settings
    if method not in get_args(Method):
        raise input_error(Code.USAGE, f"the method must be one of {', '.join(get_args(Method))}, not {method!r}")
    if not 0 < precision < 1:
        raise input_error(Code.USAGE, f"the precision must be a share between 0 and 1, such as 0.01, not {precision}")
    if not (is_whole(seed) and seed >= 0 and (jobs is None or jobs >= 1)):
        raise input_error(Code.USAGE, "the seed must be a whole number from 0 up, and the jobs one from 1 up")


def _uncertain_nodes(net: Net) -> list[Node]:
    """Return the nodes whose time is known only to lie in an interval."""
    transitions = [t for t in net.transitions if t.interval and not distribution_of(t)]
    places = [place for place in net.places if place.interval]
    return [*transitions, *places]


def _ranges(net: Net, uncertain: list[Node], steady: SteadyState | None) -> Averages:
    """Return the ranges of a marked graph's throughputs. Without its steady state, raise and ask for a corner.

    A corner fixes every uncertain time at its least, its nominal or its greatest value.
    """
    averages = range_averages(steady) if steady else None
    if averages is None:
        message = (
            f"the times of {abbreviate(list(map(name_and_id, uncertain)), 3)} are known only as intervals, which give "
            "a range of throughputs only in a marked graph that takes time and has no random times"
        )
        raise InputError([diagnostic_at(net, "error", Code.USAGE, message, uncertain[0], Fix("choose-corner"))])
    averages.diagnostics += intervals_as_nominal_times(net)
    return averages


def _steady_state(net: Net) -> SteadyState | None:
    """Return the max-plus steady state, if the net is a live marked graph that is not too large to expand."""
    try:
        return SteadyState(LiveMarkedGraph(net, timed=False)) if try_marked_graph(net) else None
    except PnmlError:
        if any(transition.phases for transition in net.transitions):  # No other method knows phases.
            raise
        return None


def _stochastic_averages(prepared: PreparedNet, settings: Settings, deadline: Deadline, *, is_live: bool) -> Averages:
    """Return the averages from the Markov chain if that applies and is allowed, or else from a simulation."""
    from pnml_tools.stochastic.simulation import simulated_averages

    net = prepared.net
    refuse_phases(net, "a simulation or a Markov chain")
    timed = TimedRules(net, is_workflow=prepared.is_workflow)
    if not timed.rules.fits_a_search:
        raise input_error(Code.LIMIT, "a count of tokens does not fit 31 bits", file=net.file)
    why_not_exact = ""
    if settings.method != "simulation":
        must_be_exact = settings.method == "exact"
        try:
            return _markov_averages(timed, deadline if must_be_exact else deadline.share(_MARKOV_SHARE))
        except NotApplicableError as error:
            if must_be_exact:
                message = f"no exact method applies: {error}"
                diagnostic = diagnostic_at(net, "error", Code.NOT_COMPUTED, message, hint=Fix("simulate"))
                raise NetError([diagnostic]) from None
            why_not_exact = f"; no exact method applies, since {error}"
    averages = simulated_averages(timed, int(settings.seed), settings.precision, deadline, settings.jobs)
    averages.details += why_not_exact
    if not is_live:
        averages.diagnostics += _possible_deadlock(net)
    return averages


def _markov_averages(timed: TimedRules, deadline: Deadline) -> Averages:
    """Return the averages from the Markov chain, or raise `NotApplicableError`. Only then is scipy loaded."""
    if not all(timing.is_immediate or timing.is_exponential for timing in timed.timings):
        if any(map(is_random, timed.net.transitions)):
            raise NotApplicableError("not all its times are exponential")
        raise NotApplicableError("its times are fixed, but it has choices or parts that stop")
    from pnml_tools.stochastic.markov import markov_averages

    return markov_averages(timed, deadline)


def _possible_deadlock(net: Net) -> Iterator[Diagnostic]:
    """Yield a caveat unless the net is shown to be free of deadlocks, since a rare one need not show in the runs."""
    can_deadlock = None
    if len(net.arcs) < _DEADLOCK_SEARCH_ARCS:
        is_exact = is_time_petri_net(net)
        checked = net if is_exact else without_priorities_that_wait(net)
        can_deadlock = check_net(checked, ["deadlock"], _DEADLOCK_SEARCH_SECONDS, untimed=not is_exact).deadlock
    if can_deadlock is None:
        message = "whether the net can deadlock is not known; if it can, the figures hold only until it stops"
        yield diagnostic_at(net, "note", Code.ASSUMED, message, hint=Fix("check-net"))
    elif can_deadlock:
        message = "no run deadlocked, but with other times the net can; if these allow that too, it stops in the end"
        yield diagnostic_at(net, "warning", Code.HIDDEN_DEADLOCK, message, hint=Fix("check-net"))
        yield diagnostic_at(net, "note", Code.ASSUMED, "the net can deadlock, so the figures hold only until it stops")


def _result(net: Net, prepared: PreparedNet, averages: Averages, at_mean_times: SteadyState | None) -> Throughput:
    """Return the result for the user's net. The prepared net may have more nodes, after the user's.

    `at_mean_times` is the steady state of a marked graph of random times, which bounds its throughputs from above.
    """
    return Throughput(
        method=averages.method,
        details=averages.details,
        accuracy=_accuracy(averages),
        time_unit=net.time_unit,
        transitions=RowsById.of("id", _transition_rates(net, averages, at_mean_times), TransitionRate),
        places=RowsById.of("id", _place_loads(net, prepared, averages), PlaceLoad),
        case_time=_case_time(prepared.net, averages) if prepared.is_workflow else None,
        diagnostics=(*prepared.diagnostics, *averages.diagnostics, *_growth_warning(net, averages)),
    )


def _transition_rates(net: Net, averages: Averages, at_mean_times: SteadyState | None) -> dict[str, TransitionRate]:
    """Return each transition's row of the result, by its id."""
    bounds = max_plus_rates(at_mean_times) if at_mean_times else [None] * len(net.transitions)
    rows = {}
    for transition, rate, in_progress, bound in zip(
        net.transitions, averages.throughputs, averages.in_progress, bounds
    ):
        rows[transition.id] = TransitionRate(
            throughput=rate.value,
            low=rate.low,
            high=rate.high,
            utilization=in_progress / (transition.servers or 1),
            max_plus_bound=bound,
            name=transition.name,
        )
    return rows


def _place_loads(net: Net, prepared: PreparedNet, averages: Averages) -> dict[str, PlaceLoad]:
    """Return each place's row of the result, by its id. The mean wait is by Little's law."""
    arrival_rates = _arrival_rates(prepared.net, averages)
    rows = {}
    for place, tokens in zip(net.places, averages.tokens):
        mean, low, high = tokens or (None, None, None)
        arrival_rate = arrival_rates.get(place.id)
        wait = mean / arrival_rate if mean is not None and arrival_rate else None
        rows[place.id] = PlaceLoad(mean_tokens=mean, low=low, high=high, mean_wait=wait, name=place.name)
    return rows


def _accuracy(averages: Averages) -> Accuracy:
    """Return whether the throughputs are exact, a range or an estimate."""
    if averages.method == "simulation":
        return "estimate"
    is_range = averages.method == "max-plus" and any(rate.low != rate.high for rate in averages.throughputs)
    return "range" if is_range else "exact"


def _arrival_rates(net: Net, averages: Averages) -> dict[str, Figure]:
    """Return by id the tokens that each place gets in a time unit. An arc's weight is for a whole cycle of phases."""
    cycle_rates = {}
    for transition, rate in zip(net.transitions, averages.throughputs):
        cycle_rates[transition.id] = rate.value / (len(transition.phases) or 1)
    arrival_rates: dict[str, Figure] = {}
    for arc in net.arcs:
        if arc.source in cycle_rates:
            arrival_rates[arc.target] = arrival_rates.get(arc.target, 0) + arc.weight * cycle_rates[arc.source]
    return arrival_rates


def _case_time(net: Net, averages: Averages) -> CaseTime:
    """Return how long a case of a closed workflow takes, which is the time between two restarts."""
    restart_rate = averages.throughputs[-1]  # The transition that closes the workflow is the last.
    may_never_end = not restart_rate.low and averages.method != "max-plus"  # A range may well begin at 0.
    has_several_outcomes = any(diagnostic.code == Code.SEVERAL_OUTCOMES for diagnostic in averages.diagnostics)
    if may_never_end or has_several_outcomes:
        raise no_steady_state(net, "a case can go on for ever, or for longer than the runs", Fix("check-net"))
    percentiles = None
    if averages.case_times is not None and len(averages.case_times):
        values = np.percentile(averages.case_times, _PERCENTILES, method="inverted_cdf").tolist()
        percentiles = FrozenDict(zip(map(str, _PERCENTILES), values))
    return CaseTime(
        mean=1 / restart_rate.value,
        low=1 / restart_rate.high,
        high=1 / restart_rate.low if restart_rate.low else None,
        percentiles=percentiles,
    )


def _growth_warning(net: Net, averages: Averages) -> Iterator[Diagnostic]:
    """Yield a warning if tokens pile up on some places."""
    growing = [net.places[p] for p in averages.growing]
    if growing:
        message = f"tokens pile up on {abbreviate(list(map(name_and_id, growing)))}, so there is no mean there"
        yield diagnostic_at(net, "warning", Code.UNBOUNDED, message, growing[0])

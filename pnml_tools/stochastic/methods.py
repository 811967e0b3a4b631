"""Picks the best method that applies to a net, and puts its averages into a result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from pnml_tools.behaviour.checking import check_net
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, NetError, PnmlError, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.kernels.engine import working_time
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.markedgraph.validation import LiveMarkedGraph, try_marked_graph
from pnml_tools.model.elements import Node, distribution_of, is_random, name_and_id
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import is_whole
from pnml_tools.results.result import Accuracy, FrozenDict
from pnml_tools.results.table import RowsById
from pnml_tools.stochastic.assumptions import Prepared, prepared
from pnml_tools.stochastic.averages import Averages, NotApplicableError, no_steady_state
from pnml_tools.stochastic.fixed_times import max_plus_averages, max_plus_rates
from pnml_tools.stochastic.ranges import range_averages
from pnml_tools.stochastic.results import CaseTime, Figure, PlaceLoad, Throughput, TransitionRate
from pnml_tools.stochastic.timed_rules import TimedRules
from pnml_tools.structure.checks.phases import refuse_phases
from pnml_tools.structure.checks.times import intervals_as_nominal_times

Method: TypeAlias = Literal["auto", "exact", "simulation"]
_PERCENTILES = (50, 90, 95, 99)


class Settings(NamedTuple):
    method: Method = "auto"
    seed: int = 0
    precision: float = 0.01
    time_limit: float = 30.0
    jobs: int | None = None


def throughput_of(net: Net, settings: Settings) -> Throughput:
    check_settings(settings)
    deadline, subject = working_time() + settings.time_limit, prepared(net)
    try:
        steady = _steady_state(subject.net)
        is_fixed = not any(map(is_random, net.transitions))
        uses_max_plus = is_fixed and settings.method != "simulation"
        if uncertain := _uncertain_nodes(net):
            found = _ranges(net, uncertain, steady if uses_max_plus else None)
        elif steady and uses_max_plus:
            found = max_plus_averages(steady)
        else:
            found = _random_averages(subject, settings, deadline, is_live=steady is not None)
    except PnmlError as error:
        raise type(error)([*subject.diagnostics, *error.diagnostics]) from None
    return _result(net, subject, found, None if is_fixed else steady)


def check_settings(settings: Settings) -> None:
    method, seed, precision, _, jobs = settings
    if method not in get_args(Method):
        raise input_error(Code.USAGE, f"the method must be one of {', '.join(get_args(Method))}, not {method!r}")
    if not 0 < precision < 1:
        raise input_error(Code.USAGE, f"the precision must be a share between 0 and 1, such as 0.01, not {precision}")
    if not (is_whole(seed) and seed >= 0 and (jobs is None or jobs >= 1)):
        raise input_error(Code.USAGE, "the seed must be a whole number from 0 up, and the jobs one from 1 up")


def _uncertain_nodes(net: Net) -> list[Node]:
    """Return the nodes whose time is known only to lie in an interval."""
    transitions = [each for each in net.transitions if each.interval and not distribution_of(each)]
    return [*transitions, *(place for place in net.places if place.interval)]


def _ranges(net: Net, uncertain: list[Node], steady: SteadyState | None) -> Averages:
    """Return the ranges of a marked graph's throughputs. Without its steady state, raise and ask for a corner."""
    found = range_averages(steady) if steady else None
    if found is None:
        message = (
            f"the times of {abbreviate(list(map(name_and_id, uncertain)), 3)} are known only as intervals, which give "
            "a range of throughputs only in a marked graph that takes time and has no random times"
        )
        raise InputError([diagnostic_at(net, "error", Code.USAGE, message, uncertain[0], Fix("choose-corner"))])
    found.diagnostics += intervals_as_nominal_times(net)
    return found


def _steady_state(net: Net) -> SteadyState | None:
    """Of a live marked graph that is not too large to expand."""
    try:
        return SteadyState(LiveMarkedGraph(net, timed=False)) if try_marked_graph(net) else None
    except PnmlError:
        if any(transition.phases for transition in net.transitions):
            raise
        return None


def _random_averages(subject: Prepared, settings: Settings, deadline: float, *, is_live: bool) -> Averages:
    from pnml_tools.stochastic.simulation import simulated_averages

    net, why_not = subject.net, ""
    refuse_phases(net, "a simulation or a Markov chain")
    timed = TimedRules(net, is_workflow=subject.is_workflow)
    if not timed.rules.fits_a_search:
        raise input_error(Code.LIMIT, "a count of tokens does not fit 31 bits", file=net.file)
    if settings.method != "simulation":
        try:
            is_all = settings.method == "exact"
            return _markov(timed, deadline if is_all else deadline - (deadline - working_time()) / 4)
        except NotApplicableError as error:
            if settings.method == "exact":
                message = f"no exact method applies: {error}"
                raise NetError(
                    [diagnostic_at(net, "error", Code.NOT_COMPUTED, message, hint=Fix("simulate"))]
                ) from None
            why_not = f"; no exact method applies, since {error}"
    found = simulated_averages(timed, int(settings.seed), settings.precision, deadline, settings.jobs)
    found.details += why_not
    found.diagnostics += () if is_live else _unmet_deadlock(net)
    return found


def _markov(timed: TimedRules, deadline: float) -> Averages:
    if not all(each.is_immediate or each.is_exponential for each in timed.timings):
        is_fixed = not any(map(is_random, timed.net.transitions))
        raise NotApplicableError(
            "its times are fixed, but it has choices or parts that stop"
            if is_fixed
            else "not all its times are exponential"
        )
    from pnml_tools.stochastic.markov import markov_averages

    return markov_averages(timed, deadline)


def _unmet_deadlock(net: Net) -> Iterator[Diagnostic]:
    """Say so unless the net is shown to be free of deadlocks, since a rare one need not show in the runs."""
    can_stop = (
        check_net(_without_priorities_that_wait(net), ["deadlock"], 1).deadlock if len(net.arcs) < 20_000 else None
    )
    if can_stop is None:
        message = "whether the net can deadlock is not known; if it can, the figures hold only until it stops"
        yield diagnostic_at(net, "note", Code.ASSUMED, message, hint=Fix("check-net"))
    elif can_stop:
        message = "no run died, but with other times the net can; if these allow that too, it stops in the end"
        yield diagnostic_at(net, "warning", Code.HIDDEN_DEADLOCK, message, hint=Fix("check-net"))
        yield diagnostic_at(net, "note", Code.ASSUMED, "the net can deadlock, so the figures hold only until it stops")


def _without_priorities_that_wait(net: Net) -> Net:
    """Return the net with the least priority for each racing time, which outranks nothing until it is due."""
    lowest = min((each.priority for each in net.transitions), default=0)
    transitions = [
        replace(each, priority=lowest) if each.policy == "race" and each.duration else each for each in net.transitions
    ]
    return replace(net, transitions=transitions)


def _result(net: Net, subject: Prepared, found: Averages, bounding: SteadyState | None) -> Throughput:
    """The prepared net may have one more transition than the user's."""
    bounds = max_plus_rates(bounding) if bounding else [None] * len(net.transitions)
    transitions = {
        each.id: TransitionRate(
            throughput=rate.value,
            low=rate.low,
            high=rate.high,
            utilization=in_progress / (each.servers or 1),
            max_plus_bound=bound,
            name=each.name,
        )
        for each, rate, in_progress, bound in zip(net.transitions, found.throughputs, found.in_progress, bounds)
    }
    arrivals, places = _arrivals(subject.net, found), {}
    for place, tokens in zip(net.places, found.tokens):
        mean, low, high = tokens or (None, None, None)
        wait = mean / arrivals[place.id] if mean is not None and arrivals.get(place.id) else None
        places[place.id] = PlaceLoad(mean_tokens=mean, low=low, high=high, mean_wait=wait, name=place.name)
    return Throughput(
        method=found.method,
        details=found.details,
        accuracy=_accuracy(found),
        time_unit=net.time_unit,
        transitions=RowsById.of("id", transitions, TransitionRate),
        places=RowsById.of("id", places, PlaceLoad),
        case_time=_case_time(subject.net, found) if subject.is_workflow else None,
        diagnostics=(*subject.diagnostics, *found.diagnostics, *_growth(net, found)),
    )


def _accuracy(found: Averages) -> Accuracy:
    if found.method == "simulation":
        return "estimate"
    is_range = found.method == "max-plus" and any(rate.low != rate.high for rate in found.throughputs)
    return "range" if is_range else "exact"


def _arrivals(net: Net, found: Averages) -> dict[str, Figure]:
    """The tokens that each place gets in a time unit."""
    cycles = {each.id: rate.value / (len(each.phases) or 1) for each, rate in zip(net.transitions, found.throughputs)}
    arrivals: dict[str, Figure] = {}
    for arc in (arc for arc in net.arcs if arc.source in cycles):
        arrivals[arc.target] = arrivals.get(arc.target, 0) + arc.weight * cycles[arc.source]
    return arrivals


def _case_time(net: Net, found: Averages) -> CaseTime:
    rate, times = found.throughputs[-1], found.case_times
    is_range = found.method == "max-plus"
    if not (rate.low or is_range) or any(each.code == Code.SEVERAL_OUTCOMES for each in found.diagnostics):
        raise no_steady_state(net, "a case can go on for ever, or for longer than the runs", Fix("check-net"))
    percentiles = None
    if times is not None and len(times):
        values = np.percentile(times, _PERCENTILES, method="inverted_cdf").tolist()
        percentiles = FrozenDict(zip(map(str, _PERCENTILES), values))
    return CaseTime(
        mean=1 / rate.value, low=1 / rate.high, high=1 / rate.low if rate.low else None, percentiles=percentiles
    )


def _growth(net: Net, found: Averages) -> Iterator[Diagnostic]:
    if growing := [net.places[p] for p in found.growing]:
        message = f"tokens pile up on {abbreviate(list(map(name_and_id, growing)))}, so there is no mean there"
        yield diagnostic_at(net, "warning", Code.UNBOUNDED, message, growing[0])

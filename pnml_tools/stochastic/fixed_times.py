"""The exact averages of a marked graph with fixed times, from the periodic part of its earliest run."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.limits import limit_hint
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.markedgraph.expansion import firing_durations
from pnml_tools.markedgraph.run.simulation import EarliestRun, transient_and_period
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.model.elements import name_and_id
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import ZERO
from pnml_tools.stochastic.averages import Averages, Estimate, no_steady_state

#: The parts that run faster than the rest each take a run of their own.
_MOST_SPEEDS = 20


def max_plus_rates(steady: SteadyState) -> list[Fraction | None]:
    """Each transition's firings per time unit; None if nothing limits them."""
    times = (steady.cycle_times[rank] for rank in steady.rank.tolist())
    return [count / time if time else None for count, time in zip(steady.repetitions.tolist(), times)]


def max_plus_averages(steady: SteadyState) -> Averages:
    net, graph, rates = steady.net, steady.graph, max_plus_rates(steady)
    if endless := [name_and_id(transition) for transition, rate in zip(net.transitions, rates) if rate is None]:
        hint = "limit it by a number of servers and a duration, or by a circuit that takes time"
        raise no_steady_state(net, f"{abbreviate(endless)} can fire for ever while no time passes", hint)
    known = [rate or ZERO for rate in rates]
    cycles = [rate / (len(transition.phases) or 1) for transition, rate in zip(net.transitions, known)]
    tokens: dict[str, Fraction] = {}
    for rank in sorted(set(steady.rank.tolist()), reverse=True)[:_MOST_SPEEDS]:
        is_slowest = rank == steady.rank.max()
        tokens |= _mean_tokens(
            steady if is_slowest else SteadyState(LiveMarkedGraph(_up_to(steady, rank), timed=False))
        )
    in_progress = [cycle * (transition.duration or 0) for transition, cycle in zip(net.transitions, cycles)]
    for p, (place, t) in enumerate(zip(net.places, graph.targets)):
        if place.id in tokens and net.transitions[t].policy == "race":
            tokens[place.id] += graph.rates.get(p, (1, 1))[1] * in_progress[t]
    found = Averages(
        "max-plus",
        "exact, since it is a marked graph with fixed times",
        list(map(Estimate.exact, known)),
        in_progress,
        [Estimate.exact(tokens[place.id]) if place.id in tokens else None for place in net.places],
        steady.unbounded_places(),
    )
    if missing := len(net.places) - len(tokens) - len(found.growing):
        message = f"the mean tokens of {pluralize(missing, 'place')} are left out: no period was found for them"
        hint = f"a simulation gives them; or {limit_hint('TRANSIENT_STEPS')}"
        found.diagnostics.append(diagnostic_at(net, "note", Code.NOT_COMPUTED, message, hint=hint))
    return found


def _up_to(steady: SteadyState, rank: int) -> Net:
    """The transitions that are at least so fast. No slower one feeds them."""
    net = steady.net
    transitions = [each for each, own in zip(net.transitions, steady.rank.tolist()) if own <= rank]
    places = [place for place, t in zip(net.places, steady.graph.targets) if steady.rank[t] <= rank]
    kept = {place.id for place in places}
    arcs = [arc for arc in net.arcs if arc.source in kept or arc.target in kept]
    return replace(net, places=places, transitions=transitions, arcs=arcs)


def _mean_tokens(steady: SteadyState) -> dict[str, Fraction]:
    """Little's law, for the places that the slowest transitions fill. The run need not keep the earliest schedule."""
    run, expansion = EarliestRun(steady.live, {}, {}), steady.live.expansion
    transient, period = transient_and_period(run, steady)
    if transient is None or period is None:
        return {}
    run.extend(transient + period)
    gain = int(steady.cycle_time * run.scale * period)
    totals = [sum(row[transient : transient + period]) for row in run.starts]
    durations, is_slowest = firing_durations(steady.graph, expansion.first).tolist(), steady.schedule.has_earliest
    carried = [1] * len(expansion.tokens) if expansion.carried is None else expansion.carried.tolist()
    ends = expansion.sources.tolist(), expansion.targets.tolist()
    stays: dict[int, int] = {}
    for origin, u, v, span, count in zip(expansion.origins, *ends, expansion.tokens.tolist(), carried):
        if origin < len(steady.net.places) and is_slowest[u]:
            stay = totals[v] - totals[u] + span * gain - period * durations[u]
            stays[origin] = stays.get(origin, 0) + count * stay
    return {steady.net.places[p].id: Fraction(stay, gain) for p, stay in stays.items()}

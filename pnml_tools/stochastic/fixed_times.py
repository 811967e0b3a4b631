"""The exact averages of a marked graph with fixed times.

The throughputs follow from the max-plus cycle times. The mean tokens follow by Little's law from how long tokens stay,
which is read off the earliest run once that is periodic. So the cost is that of running through the transient.

The run is that of the net's expansion, a graph with one node for each firing of an iteration: the fewest firings that
restore the marking. Its transient and its period are counted in iterations.
"""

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

#: The subnets that run faster than the rest each take a run of their own. Only so many of the slowest get one.
_MOST_SPEEDS = 20


def max_plus_rates(steady: SteadyState) -> list[Fraction | None]:
    """Return each transition's firings per time unit; None if nothing limits them."""
    cycle_times = (steady.cycle_times[rank] for rank in steady.rank.tolist())
    return [firings / time if time else None for firings, time in zip(steady.repetitions.tolist(), cycle_times)]


def max_plus_averages(steady: SteadyState) -> Averages:
    """Return the exact averages. Raises `NetError` if nothing limits some transition's throughput."""
    net = steady.net
    rates = _finite_rates(steady)
    in_progress = []
    for transition, rate in zip(net.transitions, rates):
        phase_cycle_rate = rate / (len(transition.phases) or 1)
        in_progress.append(phase_cycle_rate * (transition.duration or 0))

    tokens = _mean_waiting_tokens(steady)
    for p, (place, consumer) in enumerate(zip(net.places, steady.graph.targets)):
        if place.id in tokens and net.transitions[consumer].policy == "race":  # It leaves its tokens until it ends.
            _, consumed = steady.graph.rates.get(p, (1, 1))
            tokens[place.id] += consumed * in_progress[consumer]

    averages = Averages(
        method="max-plus",
        details="exact, since it is a marked graph with fixed times",
        throughputs=list(map(Estimate.exact, rates)),
        in_progress=in_progress,
        tokens=[Estimate.exact(tokens[place.id]) if place.id in tokens else None for place in net.places],
        growing=steady.unbounded_places(),
    )
    missing = len(net.places) - len(tokens) - len(averages.growing)
    if missing:
        message = f"the mean tokens of {pluralize(missing, 'place')} are left out: no period was found for them"
        hint = f"a simulation gives them; or {limit_hint('TRANSIENT_STEPS')}"
        averages.diagnostics.append(diagnostic_at(net, "note", Code.NOT_COMPUTED, message, hint=hint))
    return averages


def _finite_rates(steady: SteadyState) -> list[Fraction]:
    """Return each transition's firings per time unit, or raise `NetError` if some have no limit."""
    rates = max_plus_rates(steady)
    unlimited = [name_and_id(transition) for transition, rate in zip(steady.net.transitions, rates) if rate is None]
    if unlimited:
        hint = "limit it by a number of servers and a duration, or by a circuit that takes time"
        raise no_steady_state(steady.net, f"{abbreviate(unlimited)} can fire for ever while no time passes", hint)
    return [rate or ZERO for rate in rates]


def _mean_waiting_tokens(steady: SteadyState) -> dict[str, Fraction]:
    """Return by id the mean tokens of the bounded places for which a period is found, without those in a firing.

    A transition's rank is that of its cycle time, so the highest is the slowest.
    """
    slowest_first = sorted(set(steady.rank.tolist()), reverse=True)
    tokens: dict[str, Fraction] = {}
    for rank in slowest_first[:_MOST_SPEEDS]:
        if rank == slowest_first[0]:
            tokens |= _mean_tokens_of_slowest(steady)
        else:
            subnet = LiveMarkedGraph(_subnet_up_to(steady, rank), timed=False)
            tokens |= _mean_tokens_of_slowest(SteadyState(subnet))
    return tokens


def _subnet_up_to(steady: SteadyState, rank: int) -> Net:
    """Return the transitions that are at least as fast as that rank, with their input places.

    No slower transition feeds them, so they run as they do in the whole net.
    """
    net = steady.net
    is_kept = (steady.rank <= rank).tolist()
    transitions = [transition for t, transition in enumerate(net.transitions) if is_kept[t]]
    places = [place for place, consumer in zip(net.places, steady.graph.targets) if is_kept[consumer]]
    place_ids = {place.id for place in places}
    arcs = [arc for arc in net.arcs if arc.source in place_ids or arc.target in place_ids]
    return replace(net, places=places, transitions=transitions, arcs=arcs)


def _mean_tokens_of_slowest(steady: SteadyState) -> dict[str, Fraction]:
    """Return by id the mean tokens of the places that the slowest transitions fill; none if no period is found.

    By Little's law that is the time that all tokens of one period stay there, over the period's time. It is taken from
    the run, since that need not keep the earliest periodic schedule.
    """
    run = EarliestRun(steady.live, {}, {})
    transient, period = transient_and_period(run, steady)
    if transient is None or period is None:
        return {}
    run.extend(transient + period)
    period_time = int(steady.cycle_time * run.scale * period)
    start_sums = [sum(starts[transient : transient + period]) for starts in run.starts]

    expansion = steady.live.expansion
    durations = firing_durations(steady.graph, expansion.first).tolist()
    is_slowest = steady.schedule.has_earliest
    producers = expansion.sources.tolist()
    consumers = expansion.targets.tolist()
    iterations_apart = expansion.tokens.tolist()
    carried = [1] * len(producers) if expansion.carried is None else expansion.carried.tolist()
    sojourn_by_place: dict[int, int] = {}
    for p, producer, consumer, apart, tokens in zip(expansion.origins, producers, consumers, iterations_apart, carried):
        is_user_place = p < len(steady.net.places)
        if is_user_place and is_slowest[producer]:
            arrival_sum = start_sums[producer] + period * durations[producer]
            departure_sum = start_sums[consumer] + apart * period_time
            sojourn_by_place[p] = sojourn_by_place.get(p, 0) + tokens * (departure_sum - arrival_sum)
    return {steady.net.places[p].id: Fraction(sojourn, period_time) for p, sojourn in sojourn_by_place.items()}

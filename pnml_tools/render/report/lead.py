"""The lead of a report: the answer in one sentence, what it rests on, and its main figures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.behaviour.results import Behaviour
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import errors
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.fms.results import ShopAnalysis, ShopSimulation
from pnml_tools.markedgraph.results import Analysis, Circuit
from pnml_tools.model.net import is_timed
from pnml_tools.render.accuracy_text import cycle_time_text
from pnml_tools.render.audience import Audience
from pnml_tools.render.report.data import ReportData
from pnml_tools.render.report.net_grids import transition_labels
from pnml_tools.render.text import Fact, estimate_text, rounded_text, time_text
from pnml_tools.render.views.analysis_text import analysis_facts
from pnml_tools.render.views.behaviour import trace_facts
from pnml_tools.render.views.files import narrowest_class
from pnml_tools.render.views.shop_headline import total_demand, total_output
from pnml_tools.render.views.shop_text import dispatch_text, shop_facts, simulation_facts
from pnml_tools.render.views.shop_words import AT_MOST, parts_text
from pnml_tools.render.views.throughput import throughput_facts, throughput_tables
from pnml_tools.stochastic.results import Throughput

_MOST_TRANSITIONS = 5
_MOST_MARKED_PLACES = 20
_MOST_PARTS_IN_A_SEQUENCE = 12


class Lead(NamedTuple):
    """What stands at the top of a report."""

    sentence: str
    facts: Sequence[Fact] = ()
    #: What the figures are, where they are not simply exact.
    basis: str | None = None


def lead_of(data: ReportData, audience: Audience) -> Lead:
    """Return the lead for the best that is known of a shop or a net."""
    if data.shop:
        return _shop_lead(data.shop, data.simulation, audience)
    if data.result and data.throughput:
        return _random_times_lead(data.result, data.throughput)
    if data.result:
        result = _with_distinct_names(data.result)
        return Lead(_steady_state_sentence(result), analysis_facts(result, audience))
    if data.behaviour:
        return _behaviour_lead(data, data.behaviour)
    faults = errors(data.diagnostics)
    if all(fault.code == Code.NO_PERIODIC_RUN for fault in faults):
        return Lead("This net has no periodic schedule, since its time windows cannot all be kept.")
    return Lead(f"This net has no result, since it has {pluralize(len(faults), 'error')}.")


def _with_distinct_names(result: Analysis) -> Analysis:
    """Return the result with critical circuits in which transitions of one name are told apart."""
    label_of = transition_labels(result)

    def relabelled(circuit: Circuit) -> Circuit:
        labels = [label_of[key] for key in circuit.steps.column("transition")]
        return replace(circuit, steps=circuit.steps.with_column("transition_name", labels))

    return replace(result, critical_circuits=tuple(map(relabelled, result.critical_circuits)))


def _steady_state_sentence(result: Analysis) -> str:
    """Return a marked graph's cycle time, and the circuit that sets it."""
    cycle = "an iteration" if result.is_multirate else "a cycle"
    time = cycle_time_text(result)
    if result.cycle_time == 0:
        if result.accuracy == "exact":
            return "Nothing limits how fast this net runs."
        return f"This net takes {time} for {cycle}."
    transitions = result.critical_circuits[0].steps.column("transition_name")
    names = ", ".join(transitions[:_MOST_TRANSITIONS])
    if len(transitions) > _MOST_TRANSITIONS:
        names += f" and {len(transitions) - _MOST_TRANSITIONS:,} more"
    pace = f"needs {time} on average" if result.is_lower_bound else f"takes {time}"
    role = "sets that pace" if result.accuracy == "exact" else "is critical at the nominal times"
    return f"This net {pace} for {cycle}. The circuit through {names} {role}."


def _random_times_lead(result: Analysis, throughput: Throughput) -> Lead:
    """Return the lead for a marked graph with random times: its true mean, and only then the bound from the means."""
    sentence = "This net has random times."
    mean = _mean_cycle_time(result, throughput)
    if mean:
        sentence += f" It takes {mean} on average for {'an iteration' if result.is_multirate else 'a cycle'}."
    rates = _firing_rates(throughput)
    bound = f"a cycle time of {time_text(result.cycle_time, result.time_unit)}, with the means as fixed times"
    term = "Lower bound" if result.accuracy == "upper-bound" else "Estimate"
    facts = [Fact(term, bound), *throughput_facts(throughput)]
    return Lead(sentence, facts, basis=f"Its mean {rates.term}: {rates.text}.")


def _mean_cycle_time(result: Analysis, throughput: Throughput) -> str | None:
    """Return the mean time in which the slowest transition makes the firings of an iteration, unless it stops."""
    repetitions = dict(result.transitions.table.only("id", "repetitions").rows())
    rates = throughput.transitions.copy()
    slowest = min(rates, key=lambda key: rates[key].throughput / repetitions[key])
    rate = rates[slowest]
    if rate.low <= 0:
        return None
    firings = repetitions[slowest]
    mean = estimate_text(firings / rate.throughput, firings / rate.high, firings / rate.low)
    return f"{mean} {result.time_unit or 'time units'}"


def _firing_rates(throughput: Throughput) -> Fact:
    """Return the throughputs of the first transitions, under a term such as "firings per min"."""
    table = throughput_tables(throughput).transitions
    name_title, rate_title, *_ = table.columns
    rates = [f"{name} {rate}" for name, rate in table.only(name_title, rate_title).rows()]
    return Fact(rate_title, abbreviate(rates))


def _behaviour_lead(data: ReportData, behaviour: Behaviour) -> Lead:
    """Return the lead for a net without a steady state: its class, and whether it can deadlock."""
    # Soundness is judged for one case, so a workflow net needs no token of its own.
    if behaviour.deadlock_trace == () and not behaviour.trace_is_proper_end and behaviour.sound is None:
        return Lead("This net is stuck from the start: nothing can fire.")
    net_class = "a marked graph" if "marked-graph" in behaviour.classes else narrowest_class(behaviour.classes)
    sentence = f"This is {net_class}. {_main_verdict(behaviour)}"
    if behaviour.bounded is False:
        sentence += " Tokens can pile up without bound."
    facts = trace_facts(behaviour)
    if data.last_marking is not None:
        run_count = sum(fact.term.startswith("Run") for fact in facts)
        facts.insert(run_count, Fact("Tokens after the run", _marking_text(data, behaviour, data.last_marking)))
    if data.throughput:
        rates = _firing_rates(data.throughput)
        figures = throughput_facts(data.throughput)
        method = [fact for fact in figures if fact.term in ("Method", "Intervals")]
        case_time = [fact for fact in figures if fact not in method]
        answer = case_time or [Fact(rates.term[0].upper() + rates.term[1:], rates.text)]
        facts = [*answer, *facts, *method]
    basis = None
    if behaviour.semantics == "timed":
        basis = "The verdicts are about the net with its times."
    elif is_timed(data.net):
        basis = "The verdicts leave times aside. With them, some markings may never be reached."
    return Lead(sentence, facts, basis)


def _marking_text(data: ReportData, behaviour: Behaviour, marking: Sequence[int]) -> str:
    """Return the places that hold tokens, such as "2 on buffer, 1 on idle"."""
    entries = []
    for place, tokens in zip(data.net.places, marking):
        if tokens:
            entries.append(f"{tokens:,} on {behaviour.labels.get(place.id, place.id)}")
    return abbreviate(entries, _MOST_MARKED_PLACES) or "none"


def _main_verdict(behaviour: Behaviour) -> str:
    """Return whether a workflow net is sound, or whether any other net can deadlock and is live."""
    if behaviour.sound is not None:
        verdict = "It is sound: every case can end properly." if behaviour.sound else "It is not sound."
        if behaviour.deadlock_free is False:
            verdict += " From its initial marking it can get stuck." if behaviour.sound else " A case can get stuck."
        return verdict
    if behaviour.deadlock_free is None:
        return "Whether it can deadlock was not settled."
    if not behaviour.deadlock_free:
        return "It can deadlock."
    if behaviour.live is None:
        return "It never deadlocks."
    if behaviour.live:
        return "It never deadlocks, and all of it stays alive."
    return "It never deadlocks, but a part of it can die."


def _shop_lead(shop: ShopAnalysis, simulation: ShopSimulation | None, audience: Audience) -> Lead:
    """Return the lead for a shop. With random times its figures are the simulated ones, if there are any."""
    basis = None
    if simulation:
        facts = simulation_facts(simulation, audience)
        basis = f"Simulated with its variation, breakdowns and scrap: {dispatch_text(simulation)}; ± is a 95% interval."
    else:
        omitted_terms = ["Cyclicity", "Critical"]
        if len(shop.sequence) > _MOST_PARTS_IN_A_SEQUENCE:
            omitted_terms.append("Sequence")
        facts = [fact for fact in shop_facts(shop, audience) if fact.term not in omitted_terms]
        if shop.accuracy != "exact":
            basis = "These figures are for mean times. Variation, breakdowns and scrap usually make the output lower."

    demand = simulation.demand if simulation else shop.demand
    if demand is None:
        return Lead(f"This shop makes {dict(facts)['Output']}.", facts, basis)
    verdict = {True: "meets", False: "misses", None: "may or may not meet"}[demand.is_met]
    wanted = rounded_text(total_demand(demand))
    bound = "" if simulation else AT_MOST[shop.accuracy]
    made = f"{bound}{parts_text(total_output(demand))} in {rounded_text(demand.hours)} h"
    if demand.open_choices:
        return Lead(f"As it runs, this shop falls short of its demand of {wanted}: it makes {made}.", facts, basis)
    return Lead(f"This shop {verdict} its demand of {wanted}: it makes {made}.", facts, basis)

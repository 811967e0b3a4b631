"""The lead of a report: the answer in one sentence, what it rests on, and its main figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pnml_tools.behaviour.results import Behaviour
from pnml_tools.diagnostics.diagnostic import errors
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.fms.results import ShopAnalysis, ShopSimulation
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.render.accuracy_text import cycle_time_text
from pnml_tools.render.audience import Audience
from pnml_tools.render.report.data import ReportData
from pnml_tools.render.text import Fact, rounded_text, time_text
from pnml_tools.render.views.analysis_text import analysis_facts
from pnml_tools.render.views.behaviour import trace_facts
from pnml_tools.render.views.files import narrowest_class
from pnml_tools.render.views.shop_headline import total_demand, total_output
from pnml_tools.render.views.shop_text import dispatch_text, shop_facts, simulation_facts
from pnml_tools.render.views.shop_words import AT_MOST, parts_text
from pnml_tools.render.views.throughput import throughput_facts, throughput_tables
from pnml_tools.stochastic.results import Throughput

_MOST_TRANSITIONS = 5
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
        return Lead(_steady_state_sentence(data.result), analysis_facts(data.result, audience))
    if data.behaviour:
        return _behaviour_lead(data.behaviour, data.throughput)
    faults = pluralize(len(errors(data.diagnostics)), "error")
    return Lead(f"This net has no result, since it has {faults}.")


def _steady_state_sentence(result: Analysis) -> str:
    """Return a marked graph's cycle time, and the circuit that sets it."""
    cycle = "an iteration" if result.is_multirate else "a cycle"
    time = cycle_time_text(result)
    if result.cycle_time == 0:
        if result.accuracy == "exact":
            return "Nothing limits how fast this net runs."
        return f"This net takes {time} for {cycle}."
    transitions = list(result.critical_circuits[0].transitions)
    # Only those that are shown are looked up, since a circuit may have 100,000.
    for position, key in enumerate(transitions[:_MOST_TRANSITIONS]):
        transitions[position] = result.transitions[key].name or key
    pace = f"needs {time} on average" if result.is_lower_bound else f"takes {time}"
    role = "sets that pace" if result.accuracy == "exact" else "is critical at the nominal times"
    return f"This net {pace} for {cycle}. The circuit through {abbreviate(transitions, _MOST_TRANSITIONS)} {role}."


def _random_times_lead(result: Analysis, throughput: Throughput) -> Lead:
    """Return the lead for a marked graph with random times: its true mean rates, and not the bound from the means."""
    rates = _firing_rates(throughput)
    fixed = time_text(result.cycle_time, result.time_unit)
    return Lead(
        sentence=f"This net has random times. Its mean {rates.term}: {rates.text}.",
        facts=throughput_facts(throughput),
        basis=f"With their means as fixed times, the cycle time would be {fixed}. The schedule is for that.",
    )


def _firing_rates(throughput: Throughput) -> Fact:
    """Return the throughputs of the first transitions, under a term such as "firings per min"."""
    table = throughput_tables(throughput).transitions
    name_title, rate_title, *_ = table.columns
    rates = [f"{name} {rate}" for name, rate in table.only(name_title, rate_title).rows()]
    return Fact(rate_title, abbreviate(rates))


def _behaviour_lead(behaviour: Behaviour, throughput: Throughput | None) -> Lead:
    """Return the lead for a net without a steady state: its class, and whether it can deadlock."""
    if behaviour.deadlock_trace == () and not behaviour.trace_is_proper_end:
        return Lead("This net is stuck from the start: nothing can fire.")
    net_class = "a marked graph" if "marked-graph" in behaviour.classes else narrowest_class(behaviour.classes)
    sentence = f"This is {net_class}. {_main_verdict(behaviour)}"
    if behaviour.bounded is False:
        sentence += " Tokens can pile up without bound."
    facts = trace_facts(behaviour)
    if throughput:
        rates = _firing_rates(throughput)
        facts.append(Fact(rates.term[0].upper() + rates.term[1:], rates.text))
        facts += throughput_facts(throughput)
    return Lead(sentence, facts, basis="The verdicts leave times aside. With them, some markings may never be reached.")


def _main_verdict(behaviour: Behaviour) -> str:
    """Return whether a workflow net is sound, or whether any other net can deadlock and is live."""
    if behaviour.sound is not None:
        verdict = "It is sound: every case can end properly." if behaviour.sound else "It is not sound."
        if behaviour.deadlock_free is False:
            verdict += " A case can get stuck."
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

"""The top of a report: the answer in the reader's words, with what it rests on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pnml_tools.behaviour.results import Behaviour
from pnml_tools.diagnostics.diagnostic import errors
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.fms.results import ShopAnalysis, ShopSimulation
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.render.accuracy_text import cycle_time_text
from pnml_tools.render.report.data import ReportData
from pnml_tools.render.text import rounded_text, time_text
from pnml_tools.render.views.analysis_text import headline
from pnml_tools.render.views.behaviour import trace_facts
from pnml_tools.render.views.files import narrowest_class
from pnml_tools.render.views.shop_text import Spelling, parts_text, shop_headline, simulation_headline
from pnml_tools.render.views.throughput import throughput_facts, throughput_tables
from pnml_tools.stochastic.results import Throughput


class Answer(NamedTuple):
    sentence: str
    #: What the figures are, where they are not simply exact.
    basis: str | None
    facts: Sequence[tuple[str, str | None]]


def answer_of(data: ReportData, spell: Spelling) -> Answer:
    if data.shop:
        return _of_shop(data.shop, data.simulation, spell)
    if data.result:
        if not data.throughput:
            return _of_steady_state(data.result, spell)
        rate, *method = _throughput_facts(data.throughput)
        fixed = time_text(data.result.cycle_time, data.result.time_unit)
        basis = f"With their means as fixed times, the cycle time would be {fixed}. The schedule is for that."
        return Answer(
            f"This net has random times. Its mean {rate[0][0].lower()}{rate[0][1:]}: {rate[1]}.", basis, method
        )
    faults = pluralize(len(errors(data.diagnostics)), "error")
    if not data.behaviour:
        return Answer(f"This net has no result, since it has {faults}.", None, [])
    facts = [*trace_facts(data.behaviour), *(_throughput_facts(data.throughput) if data.throughput else ())]
    if data.behaviour.deadlock_trace == () and not data.behaviour.trace_is_proper_end:
        return Answer("This net is stuck from the start: nothing can fire.", None, [])
    basis = "The verdicts leave times aside. With them, some markings may never be reached."
    return Answer(_verdict(data.behaviour), basis, facts)


def _of_steady_state(result: Analysis, spell: Spelling) -> Answer:
    what = "an iteration" if result.is_multirate else "a cycle"
    time = cycle_time_text(result)
    if not result.cycle_time and result.accuracy != "exact":
        return Answer(f"This net takes {time} for {what}.", None, headline(result, spell))
    if not result.cycle_time:
        return Answer("Nothing limits how fast this net runs.", None, headline(result, spell))
    names = (result.transitions[key].name or key for key in result.critical_circuits[0].transitions[:5])
    through = abbreviate([*names, *result.critical_circuits[0].transitions[5:]], 5)
    pace = f"needs {time} on average for" if result.is_lower_bound else f"takes {time} for"
    cause = "sets that pace" if result.accuracy == "exact" else "is critical at the nominal times"
    return Answer(f"This net {pace} {what}. The circuit through {through} {cause}.", None, headline(result, spell))


def _throughput_facts(result: Throughput) -> list[tuple[str, str]]:
    table = throughput_tables(result)[0]
    name, rate, *_ = table.columns
    rates = [f"{key} {text}" for key, text in table.only(name, rate).rows()]
    return [(rate[0].upper() + rate[1:], abbreviate(rates, 6)), *throughput_facts(result)]


def _verdict(behaviour: Behaviour) -> str:
    kind = "a marked graph" if "marked-graph" in behaviour.classes else narrowest_class(behaviour.classes)
    if behaviour.sound is not None:
        outcome = "It is sound: every case can end properly." if behaviour.sound else "It is not sound."
        outcome += " A case can get stuck." * (behaviour.deadlock_free is False)
    elif behaviour.deadlock_free is None:
        outcome = "Whether it can deadlock was not settled."
    elif not behaviour.deadlock_free:
        outcome = "It can deadlock."
    else:
        outcome = (
            "It never deadlocks"
            + {True: ", and all of it stays alive.", False: ", but a part of it can die.", None: "."}[behaviour.live]
        )
    return f"This is {kind}. {outcome}" + " Tokens can pile up without bound." * (behaviour.bounded is False)


def _of_shop(shop: ShopAnalysis, simulation: ShopSimulation | None, spell: Spelling) -> Answer:
    """With chance, the output is the simulated one, and the analysis only says what limits it."""
    exact = [(term, text) for term, text in shop_headline(shop, spell) if term not in ("What to add", " ", "Cyclicity")]
    exact = [(term, text) for term, text in exact if term != "Sequence" or len(shop.sequence) <= 12]
    facts, basis = exact, None
    if simulation:
        facts = [("Bottleneck" if term == "Busiest" else term, text) for term, text in simulation_headline(simulation)]
        basis = "Simulated with its variation, breakdowns and scrap, first come, first served; ± is a 95% interval."
    elif shop.accuracy != "exact":
        basis = "These figures are for mean times. Variation, breakdowns and scrap usually make the output lower."
    demand, by_term = (simulation or shop).demand, dict(facts)
    if not demand:
        return Answer(f"This shop makes {by_term['Output']}.", basis, facts)
    wanted, made = (sum(getattr(part, name) for part in demand.parts.values()) for name in ("demand", "output"))
    verdict = {True: "meets", False: "misses", None: "may or may not meet"}[demand.is_met]
    amounts = f"{parts_text(made)} in {rounded_text(demand.hours)} h"
    return Answer(f"This shop {verdict} its demand of {rounded_text(wanted)}: it makes {amounts}.", basis, facts)

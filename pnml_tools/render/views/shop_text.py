"""Words a shop's analysis and its simulation for a production engineer: output, demand, bottleneck, and what to add.

An analysis takes each time at its mean. With random times its output is thus an upper bound, and with scrap an
estimate, and every figure says so in its own line.

A pass is one round of the shop's input sequence of parts. The cycle time is that of a pass. A fixture is what a part
holds for its whole route, such as a pallet. The takt time is the working time for each part that is wanted.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import abbreviate, pluralize, printable
from pnml_tools.fms.results import Addition, Advice, Demand, Figure, ShopAnalysis, ShopSimulation
from pnml_tools.render.audience import Audience
from pnml_tools.render.text import (
    MOST_ROWS,
    Fact,
    estimate_text,
    fact_lines,
    listed_facts,
    percent,
    rounded_text,
    table_text,
    time_text,
)
from pnml_tools.results.table import Table

#: By the accuracy of the output, the words before a cycle time or a shortfall.
AT_LEAST = {"exact": "", "upper-bound": "at least ", "estimate": "about "}
#: By the accuracy of the output, the words before an amount that is made.
AT_MOST = {"exact": "", "upper-bound": "at most ", "estimate": "about "}

_MOST_ADDITIONS = 5
_MOST_PARTS_IN_A_SEQUENCE = 40
_COLUMN_TITLES = {
    "per_pass": "per pass",
    "time_in_system": "time in system",
    "work_in_process": "in process",
    "buffer_critical": "buffer critical",
}


def parts_text(count: Figure, digits: int = 3) -> str:
    """Return an amount such as "2.5 parts". It is rounded to `digits`, but never before the point."""
    whole_digits = len(str(int(count)))
    number = rounded_text(count, max(digits, whole_digits))
    return "1 part" if number == "1" else f"{number} parts"


def shop_cycle_time_text(time: Fraction, unit: str | None, accuracy: str) -> str:
    """Return a cycle time for mean times, marked as a bound or an estimate if the shop has random times or scrap."""
    return AT_LEAST[accuracy] + time_text(time, unit)


def printable_facts(facts: Iterable[Fact]) -> list[Fact]:
    """Return the facts with nothing in their texts that a terminal would act on."""
    return [Fact(term, None if text is None else printable(text)) for term, text in facts]


def shop_tables(result: ShopAnalysis) -> dict[str, Table]:
    """Return the tables of an analysis by their names."""
    return {"machines": result.machines.table, "parts": result.parts.table, "operations": result.operations.table}


def shop_analysis_text(result: ShopAnalysis, *, summary: bool) -> Iterator[str]:
    """Yield the answer and the first rows of the tables. A `summary` has no table of the operations."""
    yield from fact_lines(shop_facts(result, Audience.COMMAND))
    if result.accuracy != "exact":
        yield "\nThe tables are for mean times.\n"
    tables = shop_tables(result)
    if summary:
        del tables["operations"]
    has_finite_buffers = any(machine.buffer is not None for machine in result.machines.values())
    for table in tables.values():
        shown = table.head(2 * MOST_ROWS)
        if not has_finite_buffers:
            shown = shown.without("blocked", "buffer", "buffer_critical")
        yield "\n"
        yield from table_text(shown, **_COLUMN_TITLES)
        if len(shown) < len(table):
            yield f"(the first {len(shown)} of {len(table):,}; --format csv or json has all)\n"


def shop_facts(result: ShopAnalysis, audience: Audience, *, with_additions: bool = True) -> list[Fact]:
    """Return the answer of a shop's analysis."""
    cycle_time = shop_cycle_time_text(result.cycle_time, result.time_unit, result.accuracy)
    facts = [Fact("Cycle time", f"{cycle_time} for a pass of {pluralize(len(result.sequence), 'part')}")]
    if result.demand and len(result.sequence) > 1:
        facts.append(Fact("Sequence", abbreviate(result.sequence, _MOST_PARTS_IN_A_SEQUENCE, " ")))
    facts += _output_facts(result, audience)
    if result.demand:
        verdict = _demand_verdict(result, result.demand)
        facts += _demand_facts(result.demand, verdict, result.time_unit, result.accuracy)
    if result.work_in_process is not None:
        facts.append(Fact("Work in process", parts_text(result.work_in_process) + _with_mean_times(result)))
    facts.append(Fact("Cyclicity", str(result.cyclicity)))
    facts.append(Fact("Bottleneck", _bottleneck(result, audience)))
    if with_additions:
        facts += listed_facts("What to add", addition_lines(result, audience))
    return printable_facts(facts)


def _with_mean_times(result: ShopAnalysis) -> str:
    """Return the words that follow a figure which holds only for mean times, and is no bound."""
    return "" if result.accuracy == "exact" else " with mean times"


def _output_facts(result: ShopAnalysis, audience: Audience) -> list[Fact]:
    """Return the shop's output. If that is not exact, the bound that the busiest machine sets follows."""
    rate = result.parts_per_hour or result.throughput
    if not rate:
        return [Fact("Output", "unlimited")]
    period = "hour" if result.parts_per_hour else result.time_unit or "time unit"
    output = f"{parts_text(rate, 4)} per {period}"
    if result.accuracy == "exact":
        return [Fact("Output", output)]

    if result.accuracy == "upper-bound":
        output += " at most, in this order of operations"
    else:
        output += " as an estimate, for the scrap"
    unit_loads = {name: machine.load / machine.count for name, machine in result.machines.items()}
    busiest = max(unit_loads, key=unit_loads.__getitem__)
    greatest_rate = rate * result.cycle_time / result.load_bound
    return [
        Fact("Output", f"{output} ({audience.hint('simulate-shop')})"),
        Fact("In any order", f"{parts_text(greatest_rate, 4)} per {period} at most, by the load of {busiest}"),
    ]


def _demand_verdict(result: ShopAnalysis, demand: Demand) -> str:
    """Return whether an analysis finds the demand met."""
    if demand.is_met is None:
        return "met with mean times, which does not settle it"
    if demand.is_met:
        return "met"
    has_better_order = result.advice is not None and bool(result.advice.with_best_order)
    if has_better_order and not demand.overloaded:
        return "not met in this order of operations"
    return "not met"


def total_demand(demand: Demand) -> Figure:
    """Return how many parts are wanted in the period, of all types together."""
    return sum(part.demand for part in demand.parts.values())


def total_output(demand: Demand) -> Figure:
    """Return how many of the wanted parts the shop makes in the period, of all types together."""
    return sum(part.output for part in demand.parts.values())


def _demand_facts(demand: Demand, verdict: str, unit: str | None, accuracy: str = "exact") -> list[Fact]:
    """Return the demand against the shop's capacity, the takt time, and what is missing."""
    capacity = f"{AT_MOST[accuracy]}{parts_text(total_output(demand), 4)} in {rounded_text(demand.hours)} h"
    facts = [
        Fact("Demand", f"{rounded_text(total_demand(demand))}, capacity {capacity}: {verdict}"),
        Fact("Takt time", f"{rounded_text(demand.takt_time, 4)} {unit}"),
    ]
    shortfalls = []
    for name, part in demand.parts.items():
        if part.shortfall:
            shortfalls.append(f"{AT_LEAST[accuracy]}{rounded_text(part.shortfall, 3)} of {name}")
    overloads = [f"{name} has work for {rounded_text(hours, 4)} h" for name, hours in demand.overloaded.items()]
    lists = [abbreviate(entries) for entries in (shortfalls, overloads) if entries]
    if lists:
        facts.append(Fact("Short by", "; ".join(lists)))
    return facts


def _bottleneck(result: ShopAnalysis, audience: Audience) -> str:
    """Return what limits the output: the order of operations if a better is known, or else the critical resources."""
    advice = result.advice
    search_hint = audience.hint("search-orders")
    if advice and advice.with_best_order:
        reached = time_text(advice.with_best_order, result.time_unit) + _with_mean_times(result)
        return f"the order of operations: another reaches {reached} ({search_hint})"
    text = _critical_resources_text(result)
    if advice and not advice.is_order_settled:
        text += f"; perhaps the order of operations ({search_hint})"
    return text


def _critical_resources_text(result: ShopAnalysis) -> str:
    """Return what the critical circuits wait for. A machine that is always busy hides all else but the fixtures."""
    fixtures = [_fixture_title(name, result) for name in _critical_names(result, "fixture")]
    causes = [f"the fixtures of {abbreviate(fixtures)}"] if fixtures else []
    saturated = [name for name, machine in result.machines.items() if machine.utilization == 1]
    if saturated:
        return ", and as much ".join([f"machine {abbreviate(saturated)}, busy all the time", *causes])

    buffers = _critical_names(result, "buffer")
    if buffers:
        causes.append(f"the buffers before {abbreviate(buffers)}")
    machines = _critical_names(result, "machine")
    with_changeovers = [name for name in machines if name in result.machines_with_changeovers]
    without_changeovers = [name for name in machines if name not in result.machines_with_changeovers]
    if with_changeovers:
        causes.append(f"changeovers on {abbreviate(with_changeovers)}")
    if without_changeovers:
        causes.append(f"the order of operations on {abbreviate(without_changeovers)}")
    return ", with ".join(causes)


def _critical_names(result: ShopAnalysis, wanted_kind: str) -> list[str]:
    """Return the critical resources of one kind: "machine", "fixture" or "buffer"."""
    return [name for kind, name in result.critical_resources if kind == wanted_kind]


def _fixture_title(name: str, result: ShopAnalysis) -> str:
    """Return whose fixtures these are: one part type's own, or a named type that several share."""
    return f"part {name}" if name in result.parts else name


def addition_lines(result: ShopAnalysis, audience: Audience, *, with_order: bool = True) -> list[str]:
    """Return what to add to the shop, the best first. `with_order` puts a better order of operations before all."""
    advice = result.advice
    if advice is None:
        return []
    lines = []
    if advice.with_best_order and with_order:
        lines.append("first the better order, which costs nothing; on top of that:")
    for addition in advice.additions[:_MOST_ADDITIONS]:
        lines.append(f"{_added_resources(addition, result)}: {_effects(addition, advice, result)}")
    if len(advice.additions) > _MOST_ADDITIONS:
        listing = audience.choose(command="--format json", python="advice.additions")
        lines.append(f"({len(advice.additions) - _MOST_ADDITIONS} more with less gain; {listing} lists all)")
    if not advice.is_complete:
        lines.append("(the shop is too large to try everything)")
    elif not advice.additions:
        lines.append("nothing that was tried gains, alone or together")
    return lines


def _added_resources(addition: Addition, result: ShopAnalysis) -> str:
    """Return what is added, such as "1 more M1 and 1 more fixture for part a"."""
    phrases = []
    for (kind, name), count in Counter(addition.resources).items():
        if kind == "machine":
            phrases.append(f"{count} more {name}")
        elif kind == "fixture":
            phrases.append(f"{pluralize(count, 'more fixture')} for {_fixture_title(name, result)}")
        else:
            phrases.append(f"{pluralize(count, 'more buffer space')} before {name}")
    separator = " and " if len(phrases) == 2 else ", "
    return separator.join(phrases)


def _effects(addition: Addition, advice: Advice, result: ShopAnalysis) -> str:
    """Return what an addition gains, and whether it makes the shop meet its demand."""
    cycle_time = shop_cycle_time_text(addition.cycle_time, result.time_unit, result.accuracy)
    effects = [f"{percent(addition.gain)} more output", f"cycle time {cycle_time}"]
    if addition.needs_search and not advice.with_best_order:
        effects.append("with a new order")
    if addition.meets_demand and result.demand and result.demand.is_met is False:
        effects.append("enough for the demand" + _with_mean_times(result))
    return ", ".join(effects)


def shop_simulation_text(result: ShopSimulation) -> Iterator[str]:
    """Yield the answer of a simulation, how it was made, and the tables of the machines and the parts."""
    rule = "first come, first served" if result.dispatch == "first-free" else "each machine in its order"
    method = Fact("Simulated", f"{rule}, with 95% intervals: {result.details}")
    yield from fact_lines([*simulation_facts(result), method])
    yield "\n"
    yield from table_text(_without_if_zero(result.machines.table, "setup"))
    yield "\n"
    output_title = f"made per {printable(result.time_unit or 'time unit')}"
    yield from table_text(_without_if_zero(result.parts.table, "scrapped"), output=output_title, **_COLUMN_TITLES)


def _without_if_zero(table: Table, name: str) -> Table:
    """Return the table without the named column if all its cells are 0."""
    return table if any(table.column(name)) else table.without(name)


def simulation_facts(result: ShopSimulation) -> list[Fact]:
    """Return the answer of a shop's simulation."""
    facts = [Fact("Output", _simulated_output(result))]
    if result.demand:
        verdict = {True: "met", False: "not met", None: "too close to tell"}[result.demand.is_met]
        facts += _demand_facts(result.demand, verdict, result.time_unit)
    facts.append(Fact("Work in process", _simulated_work_in_process(result)))
    occupied = {name: 1 - shares.starved - shares.blocked for name, shares in result.machines.items()}
    busiest = max(occupied, key=occupied.__getitem__)
    facts.append(Fact("Busiest", f"{busiest}: at work, set up or down for {percent(occupied[busiest])} of the time"))
    return printable_facts(facts)


def _simulated_output(result: ShopSimulation) -> str:
    """Return the output with its confidence interval, per hour if the time unit is a known one."""
    output = result.output
    if result.parts_per_hour:
        period = "hour"
        units_per_period = result.parts_per_hour / output.mean
    else:
        period = result.time_unit or "time unit"
        units_per_period = 1
    rate = estimate_text(output.mean * units_per_period, output.low * units_per_period, output.high * units_per_period)
    noun = "good part" if rate == "1" else "good parts"
    return f"{rate} {noun} per {period}"


def _simulated_work_in_process(result: ShopSimulation) -> str:
    """Return the mean work in process with its confidence interval, or why there is none."""
    count = result.work_in_process
    if count is None:
        grows = any(diagnostic.code == Code.UNBOUNDED for diagnostic in result.diagnostics)
        return "grows for ever" if grows else "not known: it was still rising when the runs ended"
    text = estimate_text(count.mean, count.low, count.high)
    return f"{text} parts" if "±" in text else parts_text(count.mean)

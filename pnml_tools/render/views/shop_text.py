"""A shop's results in its engineer's words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, pluralize, printable
from pnml_tools.fms.results import Addition, Demand, Figure, Interval, ShopAnalysis, ShopOptimum, ShopSimulation
from pnml_tools.render.hints import command_hint
from pnml_tools.render.text import MOST_ROWS, estimate_text, fact_lines, percent, rounded_text, table_text, time_text
from pnml_tools.results.table import Table

Facts: TypeAlias = list[tuple[str, str | None]]
Spelling: TypeAlias = Callable[[Fix], str]
_MOST_ADDITIONS = 5
#: By the accuracy of the output, what stands before a cycle time or a shortfall, and before an amount that is made.
AT_LEAST = {"exact": "", "upper-bound": "at least ", "estimate": "about "}
AT_MOST = {"exact": "", "upper-bound": "at most ", "estimate": "about "}


def parts_text(count: Figure, digits: int = 3) -> str:
    text = rounded_text(count, max(digits, len(str(int(count)))))
    return f"{text} part{'s' * (text != '1')}"


def _cycle_time_text(time: Fraction, unit: str | None, accuracy: str) -> str:
    """Return a cycle time for mean times, marked as a bound or an estimate if the shop has random times or scrap."""
    return AT_LEAST[accuracy] + time_text(time, unit)


def _estimated_parts(count: Interval) -> str:
    text = estimate_text(count.mean, count.low, count.high)
    return f"{text} parts" if "±" in text else parts_text(count.mean)


def _waits_for(result: ShopAnalysis) -> str:
    """What the critical circuits pass."""
    busy = [name for name, machine in result.machines.items() if machine.utilization == 1]
    fixtures, buffers, machines = (
        [name for kind, name in result.critical_resources if kind == wanted]
        for wanted in ("fixture", "buffer", "machine")
    )
    fixtures = [f"part {name}" if name in result.parts else name for name in fixtures]
    causes = [
        *[f"machine {abbreviate(busy)}, busy all the time"] * bool(busy),
        *[f"the fixtures of {abbreviate(fixtures)}"] * bool(fixtures),
        *[f"the buffers before {abbreviate(buffers)}"] * (bool(buffers) and not busy),
        *[f"the turns on {abbreviate(machines)}"] * (bool(machines) and not busy),
    ]
    return (", and as much " if busy else ", with ").join(causes)


def _for_means(result: ShopAnalysis) -> str:
    """Return the words that follow a figure which holds only for mean times, and is no bound."""
    return "" if result.accuracy == "exact" else " with mean times"


def _bottleneck(result: ShopAnalysis, spell: Spelling) -> str:
    advice, search = result.advice, spell(Fix("search-orders"))
    if advice and advice.with_best_order:
        reached = time_text(advice.with_best_order, result.time_unit)
        return f"the order of turns: another reaches {reached}{_for_means(result)} ({search})"
    return _waits_for(result) + (
        f"; perhaps the order of turns ({search})" if advice and not advice.is_order_settled else ""
    )


def addition_text(addition: Addition, result: ShopAnalysis) -> str:
    """Such as "a machine M1 and a fixture for part a"."""
    things = []
    for (kind, name), count in Counter(addition.resources).items():
        if kind == "machine":
            things.append(f"{count} more {name}")
        elif kind == "fixture":
            things.append(f"{pluralize(count, 'more fixture')} for {'part ' * (name in result.parts)}{name}")
        else:
            things.append(f"{pluralize(count, 'more buffer space')} before {name}")
    return " and ".join(things) if len(things) < 3 else ", ".join(things)


def addition_lines(result: ShopAnalysis, *, with_order: bool = True) -> list[str]:
    """`with_order` puts a better order of turns first, if there is one."""
    if not (advice := result.advice):
        return []
    lines = ["first the better order, which costs nothing; on top of that:"] * bool(
        advice.with_best_order and with_order
    )
    for each in advice.additions[:_MOST_ADDITIONS]:
        cycle_time = _cycle_time_text(each.cycle_time, result.time_unit, result.accuracy)
        effects = [f"{percent(each.gain)} more output", f"cycle time {cycle_time}"]
        effects += ["with a new order"] * (each.needs_search and not advice.with_best_order)
        if each.meets_demand and result.demand and result.demand.is_met is False:
            effects.append("enough for the demand" + _for_means(result))
        lines.append(f"{addition_text(each, result)}: {', '.join(effects)}")
    if len(advice.additions) > _MOST_ADDITIONS:
        lines.append(f"({len(advice.additions) - _MOST_ADDITIONS} more with less gain; --format json lists all)")
    if not advice.is_complete:
        lines.append("(the shop is too large to try everything)")
    elif not advice.additions:
        lines.append("nothing that was tried gains, alone or together")
    return lines


def _demand_facts(
    demand: Demand | None, unit: str | None, unsettled: str, failed: str = "not met", accuracy: str = "exact"
) -> Facts:
    if not demand:
        return []
    wanted, made = (sum(getattr(part, name) for part in demand.parts.values()) for name in ("demand", "output"))
    verdict = {True: "met", False: failed, None: unsettled}[demand.is_met]
    short = [
        f"{AT_LEAST[accuracy]}{rounded_text(part.shortfall, 3)} of {name}"
        for name, part in demand.parts.items()
        if part.shortfall
    ]
    made_text = AT_MOST[accuracy] + parts_text(made, 4)
    hours = [f"{name} has work for {rounded_text(time, 4)} h" for name, time in demand.overloaded.items()]
    return [
        (
            "Demand",
            f"{rounded_text(wanted)} in {rounded_text(demand.hours)} h, against {made_text} made: {verdict}",
        ),
        ("Takt time", f"{rounded_text(demand.takt_time, 4)} {unit}"),
        ("Short by", "; ".join(filter(None, (abbreviate(short), abbreviate(hours)))) or None),
    ]


def _printable(facts: Iterable[tuple[str, str | None]]) -> Facts:
    return [(term, value and printable(value)) for term, value in facts]


def shop_headline(result: ShopAnalysis, spell: Spelling = command_hint) -> Facts:
    unit, simulate = result.time_unit, spell(Fix("simulate-shop"))
    rate = result.parts_per_hour or result.throughput
    per = "hour" if result.parts_per_hour else unit or "time unit"
    output, bound = f"{parts_text(rate, 4)} per {per}" if rate else "unlimited", None
    if rate and result.accuracy != "exact":
        kind = (
            "at most, in this order of turns" if result.accuracy == "upper-bound" else "as an estimate, for the scrap"
        )
        output = f"{output} {kind} ({simulate})"
        busiest = max(result.machines, key=lambda name: result.machines[name].load / result.machines[name].count)
        bound = (
            f"{parts_text(rate * result.cycle_time / result.load_bound, 4)} per {per} at most, by the load of {busiest}"
        )
    is_order = result.advice and result.advice.with_best_order and result.demand and not result.demand.overloaded
    cycle_time = _cycle_time_text(result.cycle_time, unit, result.accuracy)
    inside = None if result.work_in_process is None else parts_text(result.work_in_process) + _for_means(result)
    facts = [
        (
            "Cycle time",
            f"{cycle_time} for a pass of {pluralize(len(result.sequence), 'part')}",
        ),
        ("Sequence", abbreviate(result.sequence, 40, " ") if result.demand and len(result.sequence) > 1 else None),
        ("Output", output),
        ("In any order", bound),
        *_demand_facts(
            result.demand,
            unit,
            "met with mean times, which does not settle it",
            "not met" + " in this order of turns" * bool(is_order),
            result.accuracy,
        ),
        ("Work in process", inside),
        ("Cyclicity", str(result.cyclicity)),
        ("Bottleneck", _bottleneck(result, spell)),
        *((" " if number else "What to add", line) for number, line in enumerate(addition_lines(result))),
    ]
    return _printable(facts)


def _missing_work_in_process(result: ShopSimulation) -> str:
    grows = any(diagnostic.code == Code.UNBOUNDED for diagnostic in result.diagnostics)
    return "grows for ever" if grows else "not known: it was still rising when the runs ended"


def simulation_headline(result: ShopSimulation) -> Facts:
    output, inside = result.output, result.work_in_process
    factor, per = (result.parts_per_hour / output.mean, "hour") if result.parts_per_hour else (1, result.time_unit)
    rate = estimate_text(output.mean * factor, output.low * factor, output.high * factor)
    busiest = max(result.machines, key=lambda name: 1 - result.machines[name].starved - result.machines[name].blocked)
    shares = result.machines[busiest]
    facts = [
        ("Output", f"{rate} good part{'s' * (rate != '1')} per {per or 'time unit'}"),
        *_demand_facts(result.demand, result.time_unit, "too close to tell"),
        (
            "Work in process",
            _estimated_parts(inside) if inside else _missing_work_in_process(result),
        ),
        (
            "Busiest",
            f"{busiest}: at work, set up or down for {percent(1 - shares.starved - shares.blocked)} of the time",
        ),
    ]
    return _printable(facts)


def shop_simulation_text(result: ShopSimulation) -> Iterator[str]:
    rule = "first come, first served" if result.dispatch == "first-free" else "each machine in its order"
    yield from fact_lines(
        [*simulation_headline(result), ("Simulated", f"{rule}, with 95% intervals: {result.details}")]
    )
    machines, parts, per = result.machines.table, result.parts.table, printable(result.time_unit or "time unit")
    yield "\n"
    yield from table_text(machines if any(machines.column("setup")) else machines.without("setup"))
    yield "\n"
    yield from table_text(
        parts if any(parts.column("scrapped")) else parts.without("scrapped"),
        output=f"made per {per}",
        time_in_system="time in system",
        work_in_process="in process",
    )


def shop_tables(result: ShopAnalysis) -> dict[str, Table]:
    return {"machines": result.machines.table, "parts": result.parts.table, "operations": result.operations.table}


def shop_analysis_text(result: ShopAnalysis, *, summary: bool) -> Iterator[str]:
    yield from fact_lines(shop_headline(result))
    if result.accuracy != "exact":
        yield "\nThe tables are for mean times.\n"
    buffered = any(machine.buffer is not None for machine in result.machines.values())
    for name, table in shop_tables(result).items():
        if name == "operations" and summary:
            return
        shown = table.head(2 * MOST_ROWS)
        yield "\n"
        yield from table_text(
            shown if buffered else shown.without("blocked", "buffer", "buffer_critical"),
            per_pass="per pass",
            time_in_system="time in system",
            work_in_process="in process",
            buffer_critical="buffer critical",
        )
        if len(shown) < len(table):
            yield f"(the first {len(shown)} of {len(table):,}; --format csv or json has all)\n"


def shop_optimum_text(result: ShopOptimum, *, bound_is_count: bool) -> Iterator[str]:
    if steps := result.steps:
        yield from table_text(
            steps.table.with_column("fixtures", [tuple(step.fixtures.values()) for step in steps]),
            cycle_time=f"cycle time {AT_LEAST[result.accuracy]}".strip(),
            critical="critical fixtures",
        )
        yield "\n"
    unit = result.shop.time_unit
    bound = pluralize(int(result.bound), "fixture") if bound_is_count else time_text(result.bound, unit)
    shares = ", ".join(
        f"{count} for {'part ' * (name in result.shop.parts)}{name}" for name, count in result.fixtures.items()
    )
    orders = [
        f"{name}: " + " | ".join(" ".join(visits) for visits in (order.tours or [order.order or ()]))
        for name, order in result.orders.items()
        if order.tours or order.order
    ]
    if result.optimal:
        proof = "yes, proved over"
    elif result.optimal_for_means:
        proof = "not proved; with mean times it is the best over"
    elif result.accuracy == "exact":
        proof = f"not proved; the bound is {bound} over"
    else:
        proof = f"not proved; with mean times the bound is {bound} over"
    facts = [
        ("Cycle time", _cycle_time_text(result.cycle_time, unit, result.accuracy)),
        ("Fixtures", f"{sum(result.fixtures.values())} in all: {shares}" if shares else None),
        ("Buffers", ", ".join(f"{size} before {name}" for name, size in result.buffers.items()) or None),
        ("Sequence", " ".join(result.sequence)),
        *((" " if number else "Orders", order) for number, order in enumerate(orders)),
        ("Optimal", f"{proof} {result.searched}"),
    ]
    yield from fact_lines(_printable(facts))

"""Words a shop's analysis and its simulation: the headline, then the figures of the schedule, and the tables.

A pass is one round of the shop's input sequence of parts. The cycle time is that of a pass. The takt time is the
working time for each part that is wanted.
"""

from __future__ import annotations

from collections.abc import Iterator

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import pluralize, printable
from pnml_tools.fms.results import ShopAnalysis, ShopSimulation
from pnml_tools.render.audience import Audience
from pnml_tools.render.text import MOST_ROWS, Fact, estimate_text, fact_lines, rounded_text, table_text
from pnml_tools.render.views.robot_moves import moves_text, robot_moves
from pnml_tools.render.views.shop_headline import critical_resources_text, headline_facts
from pnml_tools.render.views.shop_words import parts_text, printable_facts, sequence_text, shop_cycle_time_text
from pnml_tools.results.table import Table

_DISPATCH_RULES = {
    "first-free": "first come, first served",
    "stated-orders": "the stated orders, and otherwise first come, first served",
    "turns": "each machine in its order",
}
_MOST_PARTS_IN_A_SEQUENCE = 40
_COLUMN_TITLES = {
    "per_pass": "per pass",
    "time_in_system": "time in system",
    "work_in_process": "in process",
    "buffer_critical": "buffer critical",
}


def shop_tables(result: ShopAnalysis) -> dict[str, Table]:
    """Return the tables of an analysis by their names."""
    return {"machines": result.machines.table, "parts": result.parts.table, "operations": result.operations.table}


def shop_analysis_text(result: ShopAnalysis, *, summary: bool, audience: Audience = Audience.COMMAND) -> Iterator[str]:
    """Yield the answer, each robot's moves, and the first rows of the tables. A `summary` has no operations."""
    yield from fact_lines(shop_facts(result, audience))
    if result.accuracy != "exact":
        yield "\nThe tables are for mean times.\n"
    for robot, moves in robot_moves(result.shop, result.operations, result.cycle_time).items():
        yield from moves_text(robot, moves, result.time_unit)
    tables = shop_tables(result)
    if summary:
        del tables["operations"]
    for table in tables.values():
        shown = table.head(2 * MOST_ROWS).without(*unused_columns(result))
        yield "\n"
        yield from table_text(shown, **_COLUMN_TITLES)
        if len(shown) < len(table):
            listing = audience.choose(command="--format csv or json", python="to_pandas()")
            yield f"(the first {len(shown)} of {len(table):,}; {listing} has all)\n"


def unused_columns(result: ShopAnalysis) -> list[str]:
    """Return the columns of an analysis that are about what the shop does not have."""
    columns = []
    if all(size is None for size in result.machines.table.column("buffer")):
        columns += ["blocked", "buffer", "buffer_critical"]
    if not any(result.machines.table.column("setup")):
        columns.append("setup")
    if set(result.parts.table.column("lot")) == {1}:
        columns.append("lot")
    return columns


def shop_facts(result: ShopAnalysis, audience: Audience) -> list[Fact]:
    """Return the answer of a shop's analysis: the headline, and then the figures of its schedule."""
    facts = [_takt_time(result), Fact("Cycle time", _cycle_time(result))]
    if result.demand and len(result.sequence) > 1:
        facts.append(Fact("Sequence", sequence_text(result.sequence, _MOST_PARTS_IN_A_SEQUENCE)))
    if result.work_in_process is not None:
        with_mean_times = "" if result.accuracy == "exact" else " with mean times"
        facts.append(Fact("Work in process", parts_text(result.work_in_process) + with_mean_times))
    facts.append(Fact("Cyclicity", str(result.cyclicity)))
    if result.advice and result.advice.bottleneck:  # Otherwise the headline has this as its bottleneck.
        facts.append(Fact("Critical", critical_resources_text(result)))
    return headline_facts(result, audience) + printable_facts(facts)


def _takt_time(result: ShopAnalysis | ShopSimulation) -> Fact:
    demand = result.demand
    return Fact("Takt time", f"{rounded_text(demand.takt_time, 4)} {result.time_unit}" if demand else None)


def _cycle_time(result: ShopAnalysis) -> str:
    """Return the cycle time with what a pass makes, in pieces and, if it has any, in lots."""
    cycle_time = shop_cycle_time_text(result.cycle_time, result.time_unit, result.accuracy)
    lots = len(result.sequence)
    pieces = sum(result.shop.parts[name].lot or 1 for name in result.sequence)
    if pieces == lots:
        return f"{cycle_time} for a pass of {pluralize(pieces, 'part')}"
    return f"{cycle_time} for a pass of {pluralize(pieces, 'piece')} in {pluralize(lots, 'lot')}"


def shop_simulation_text(result: ShopSimulation, audience: Audience = Audience.PYTHON) -> Iterator[str]:
    """Yield the answer of a simulation, how it was made, and the tables of the machines and the parts."""
    method = [Fact("Simulated", f"{dispatch_text(result)}, with 95% intervals: {result.details}")]
    if result.dispatch != "turns":
        method.append(Fact("", "(an analysis takes mean times and a fixed order on every machine, so it may differ)"))
    yield from fact_lines([*simulation_facts(result, audience), *method])
    yield "\n"
    yield from table_text(_without_if_zero(result.machines.table, "setup"))
    yield "\n"
    output_title = f"made per {printable(result.time_unit or 'time unit')}"
    yield from table_text(_without_if_zero(result.parts.table, "scrapped"), output=output_title, **_COLUMN_TITLES)


def dispatch_text(result: ShopSimulation) -> str:
    """Return the rule by which the simulated machines chose their next part."""
    return _DISPATCH_RULES[result.dispatch]


def _without_if_zero(table: Table, name: str) -> Table:
    """Return the table without the named column if all its cells are 0."""
    return table if any(table.column(name)) else table.without(name)


def simulation_facts(result: ShopSimulation, audience: Audience) -> list[Fact]:
    """Return the answer of a shop's simulation."""
    facts = [_takt_time(result), Fact("Work in process", _simulated_work_in_process(result))]
    return headline_facts(result, audience) + printable_facts(facts)


def _simulated_work_in_process(result: ShopSimulation) -> str:
    """Return the mean work in process with its confidence interval, or why there is none."""
    count = result.work_in_process
    if count is None:
        grows = any(diagnostic.code == Code.UNBOUNDED for diagnostic in result.diagnostics)
        return "grows for ever" if grows else "not known: it was still rising when the runs ended"
    text = estimate_text(count.mean, count.low, count.high)
    return f"{text} parts" if "±" in text else parts_text(count.mean)

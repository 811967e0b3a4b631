"""A shop's results in its engineer's words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ..fms.analysis.analysis import ShopAnalysis
from ..fms.search.optimizer import ShopOptimum
from ..model.diagnostics import abbreviate, printable
from .tables import Table
from .text import MOST_ROWS, exact_text, fact_lines, rounded_text, table_text


def bottleneck(result: ShopAnalysis) -> tuple[str, str]:
    """What limits the shop, and what to add."""
    critical = result._timetable.critical
    busy = [name for name, machine in result.machines.items() if machine.utilization == 1]
    if busy:
        them = "it" if len(busy) == 1 else "each"
        return (
            f"machine {abbreviate(busy)}, busy all the time",
            f"another machine beside {them}, or less work on {them}; more fixtures will not help",
        )
    fixtures, buffers, machines = (
        [r.name for r in critical if r.kind == kind] for kind in ("fixture", "buffer", "machine")
    )
    fixtures = [f"part {name}" if name in result.parts else name for name in fixtures]
    causes = [
        *([f"the fixtures of {abbreviate(fixtures)}"] if fixtures else []),
        *([f"the buffers before {abbreviate(buffers)}"] if buffers else []),
        *([f"the turns on {abbreviate(machines)}"] if machines else []),
    ]
    cures = [
        *([f"a fixture for {abbreviate(fixtures)}"] if fixtures else []),
        *([f"a buffer space before {abbreviate(buffers)}"] if buffers else []),
    ]
    cure = (
        f"{', or '.join(cures)} (pnml fms optimize finds the best)"
        if cures
        else "shorter set-ups, another order, or another machine there"
    )
    return ", with ".join(causes), cure


def shop_headline(result: ShopAnalysis) -> list[tuple[str, str | None]]:
    unit, (cause, cure) = result.time_unit, bottleneck(result)
    rate = result.parts_per_hour or result.throughput
    per = "hour" if result.parts_per_hour else printable(unit or "time unit")
    count = sum(part.per_pass for part in result.parts.values())
    return [
        ("Cycle time", f"{exact_text(result.cycle_time, unit)} for a pass of {count:,} part{'s' * (count > 1)}"),
        ("Output", f"{rounded_text(rate)} parts per {per}" if rate else "unlimited"),
        (
            "Work in process",
            None if result.work_in_process is None else f"{rounded_text(result.work_in_process)} parts",
        ),
        ("Cyclicity", str(result.cyclicity)),
        ("Bottleneck", printable(cause)),
        ("What to add", printable(cure)),
    ]


def shop_tables(result: ShopAnalysis) -> dict[str, Table]:
    return {
        "machines": Table.of("machine", result.machines),
        "parts": Table.of("part", result.parts),
        "operations": Table(result._timetable.getters(), range(result._timetable.shop_graph.operations)),
    }


def analysis_text(result: ShopAnalysis, *, summary: bool) -> Iterator[str]:
    yield from fact_lines(shop_headline(result))
    buffered = any(machine.buffer is not None for machine in result.machines.values())
    for name, table in shop_tables(result).items():
        if name == "operations" and summary:
            return
        shown = replace(table, indices=table.indices[: 2 * MOST_ROWS])
        yield "\n"
        yield from table_text(
            shown if buffered else shown.without("blocked", "buffer", "buffer_critical"),
            per_pass="per pass",
            time_in_system="time in system",
            work_in_process="in process",
            buffer_critical="buffer critical",
        )
        if len(shown.indices) < len(table.indices):
            yield f"(the first {len(shown.indices)} of {len(table.indices):,}; --format csv or json has all)\n"


def optimum_text(result: ShopOptimum, *, bound_is_count: bool) -> Iterator[str]:
    if steps := result.steps:
        table = Table.listing(steps)
        yield from table_text(
            replace(table, columns={**table.columns, "fixtures": lambda i: tuple(steps[i].fixtures.values())}),
            cycle_time="cycle time",
            critical="critical fixtures",
        )
        yield "\n"
    unit = result.shop.time_unit
    bound = f"{result.bound} fixtures" if bound_is_count else exact_text(result.bound, unit)
    yield from fact_lines(
        [
            ("Cycle time", exact_text(result.cycle_time, unit)),
            (
                "Fixtures",
                printable(
                    f"{sum(result.fixtures.values())} in all: "
                    + ", ".join(
                        f"{count} for {'part ' * (name in result.shop.parts)}{name}"
                        for name, count in result.fixtures.items()
                    )
                ),
            ),
            ("Buffers", printable(", ".join(f"{size} before {name}" for name, size in result.buffers.items())) or None),
            ("Sequence", printable(" ".join(result.sequence))),
            ("Optimal", "yes, proved" if result.optimal else f"not proved; no choice is below {bound}"),
        ]
    )

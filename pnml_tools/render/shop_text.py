"""A shop's results in its engineer's words."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ..fms.results import ShopAnalysis, ShopOptimum
from ..model.fixes import Fix
from ..model.table import Table
from ..model.wording import abbreviate, printable
from .hints import command_hint
from .text import MOST_ROWS, exact_text, fact_lines, rounded_text, table_text


def bottleneck(result: ShopAnalysis, spell: Callable[[Fix], str]) -> tuple[str, str]:
    """What limits the shop, and what to add."""
    busy = [name for name, machine in result.machines.items() if machine.utilization == 1]
    if busy:
        them = "it" if len(busy) == 1 else "each"
        return (
            f"machine {abbreviate(busy)}, busy all the time",
            f"another machine beside {them}, or less work on {them}; more fixtures will not help",
        )
    fixtures, buffers, machines = (
        [name for kind, name in result.critical_resources if kind == wanted]
        for wanted in ("fixture", "buffer", "machine")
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
        f"{', or '.join(cures)} ({spell(Fix('optimize-shop'))})"
        if cures
        else "shorter set-ups, another order, or another machine there"
    )
    return ", with ".join(causes), cure


def shop_headline(result: ShopAnalysis, spell: Callable[[Fix], str] = command_hint) -> list[tuple[str, str | None]]:
    unit, (cause, cure) = result.time_unit, bottleneck(result, spell)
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
    return {"machines": result.machines.table, "parts": result.parts.table, "operations": result.operations.table}


def shop_analysis_text(result: ShopAnalysis, *, summary: bool) -> Iterator[str]:
    yield from fact_lines(shop_headline(result))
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

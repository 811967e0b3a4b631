"""The views of a periodic timetable: its stability, its times and slacks, its recovery matrix, and its delays."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import limit_hint
from pnml_tools.diagnostics.wording import abbreviate, pluralize, printable
from pnml_tools.markedgraph.timetable.results import Timetable
from pnml_tools.render.accuracy_text import WITH_NOMINAL_TIMES, qualified_cycle_time, time_range_text
from pnml_tools.render.audience import Audience
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import MOST_ROWS, Fact, fact_lines, table_text, time_text
from pnml_tools.render.views.circuit_text import circuit_line
from pnml_tools.results.table import RowsById, Table

#: The text has the recovery matrix of up to so many transitions, which fits the width of a screen.
_MOST_RECOVERY_COLUMNS = 10
_SLACK_COLUMNS = ("kind", "id", "source", "target", "time", "tokens", "slack")


def timetable_views(result: Timetable, table: str | None, *, for_workbook: bool) -> Views:
    """Return the views of a timetable. Text and CSV hold only the `table`, if one is named.

    Raises `InputError` if the result lacks that table.
    """
    if table == "delays" and result.delays is None:
        raise input_error(Code.USAGE, "the table is that of delays, and none is given", hint=Fix("give-delay"))
    if table == "recovery" and result.recovery is None:
        raise input_error(Code.LIMIT, "the net is too large for a recovery matrix", hint=limit_hint("RECOVERY_ENTRIES"))
    return Views(
        text=lambda: _one_table_text(result, table) if table else timetable_text(result),
        document=lambda: _workbook_document(result) if for_workbook else result_json(result),
        table=lambda: _named_table(result, table or "times"),
    )


def _workbook_document(result: Timetable) -> dict[str, Any]:
    """Return the JSON document with its tables as CSV has them. The capacities and servers are among the places."""
    tables = {"times": _times_table(result), "places": _slack_table(result)}
    recovery = result.recovery_table
    if recovery is not None:
        tables["recovery"] = recovery
    return result_json(result, "capacities", "servers", **tables)


def _named_table(result: Timetable, name: str) -> Table:
    """Return the table "times", "places", "recovery" or "delays", which the result must have."""
    if name == "times":
        return _times_table(result)
    if name == "places":
        return _slack_table(result)
    if name == "delays":
        assert result.delays is not None
        return result.delays.table
    recovery = result.recovery_table
    assert recovery is not None
    return recovery


def _times_table(result: Timetable) -> Table:
    """Return the times. The column `period` also tells a file with this table from a user's own timetable."""
    periods = [result.period] * len(result.times)
    return Table.of({"transition": list(result.times), "time": list(result.times.values()), "period": periods})


def _slack_table(result: Timetable, most: int | None = None) -> Table:
    """Return a row for each place, capacity and limit on servers, or for the `most` with the least slack."""
    rows_by_kind: dict[str, RowsById[Any]] = {
        "place": result.places,
        "capacity": result.capacities,
        "servers": result.servers,
    }
    rows: list[tuple[Any, ...]] = []
    for kind, of_kind in rows_by_kind.items():
        table = of_kind.table if most is None else of_kind.table.least(most, "slack")
        rows += [(kind, *row) for row in table.rows()]
    if most is not None:
        slack_position = _SLACK_COLUMNS.index("slack")
        rows = sorted(rows, key=lambda row: row[slack_position])[:most]
    return Table.of_rows(_SLACK_COLUMNS, rows)


def timetable_facts(result: Timetable) -> list[Fact]:
    """Return the answer: the period, the least that is possible, the stability margin, and what delays do."""
    facts = [
        Fact("Period", time_text(result.period, result.time_unit)),
        Fact("Cycle time", _cycle_time_text(result)),
        Fact("Stability margin", _margin_text(result)),
    ]
    if result.margin_circuit:
        facts.append(Fact("  set by", circuit_line(result.margin_circuit)))
    if result.accuracy == "range" and result.margin is not None:
        cycle_time = time_text(result.cycle_time, result.time_unit)
        margin = time_text(result.margin, result.time_unit)
        facts.append(Fact("At the nominal times", f"the cycle time is {cycle_time}, and the margin {margin}"))
    if result.delays is not None:
        facts.append(Fact("Primary delay", primary_delay_text(result)))
        facts.append(Fact("Spread", spread_text(result)))
    return facts


def _cycle_time_text(result: Timetable) -> str:
    """Return the cycle time, as a range or a bound if it is one."""
    time_range = result.cycle_time_range
    if not time_range or result.accuracy != "range":
        return qualified_cycle_time(time_text(result.cycle_time, result.time_unit), result.accuracy)
    if time_range.min == time_range.max:
        return time_text(time_range.min, result.time_unit)
    return time_range_text(time_range.min, time_range.max, result.time_unit)


def _margin_text(result: Timetable) -> str:
    """Return the stability margin, as a range or a bound if it is one."""
    unit = result.time_unit
    if result.margin is None or result.greatest_margin is None:
        return "none: the net has no circuit, so any times fit the period"
    if result.accuracy == "estimate":
        return f"{time_text(result.margin, unit)} on every place{WITH_NOMINAL_TIMES}"
    if result.accuracy == "upper-bound" or result.least_margin is None:
        return f"at most {time_text(result.greatest_margin, unit)} on every place"
    if result.least_margin == result.greatest_margin:
        return f"{time_text(result.margin, unit)} on every place"
    text = f"{time_range_text(result.least_margin, result.greatest_margin, unit)} on every place"
    if result.least_margin < 0:
        text += "; the greatest times do not fit the period"
    return text


def primary_delay_text(result: Timetable) -> str:
    """Return the delays that were given, such as "8 min of Hill_down"."""
    delays = result.primary_delays or {}
    texts = [f"{time_text(delay, result.time_unit)} of {node_label(result, key)}" for key, delay in delays.items()]
    return abbreviate(texts) or "none"


def spread_text(result: Timetable) -> str:
    """Return how far the delays spread, and whether they die out."""
    if not result.delays:
        return "nothing is late"
    transitions = pluralize(len(set(result.delays.table.column("transition"))), "transition")
    if result.dies_out:
        text = (
            f"{pluralize(len(result.delays), 'late start')} of {transitions}, the last in firing {result.last_delayed}"
        )
    elif result.repeats_every:
        step = "firing" if result.repeats_every == 1 else pluralize(result.repeats_every, "firing")
        text = (
            f"it reaches {transitions} and never dies out: from firing {result.repeats_from} on it repeats every {step}"
        )
    else:
        text = "it never dies out"
    return text if result.accuracy == "exact" else text + WITH_NOMINAL_TIMES


def node_label(result: Timetable, key: str) -> str:
    """Return a transition or a place by its id, after its name if it has another."""
    name = result.names.get(key, key)
    return printable(key if name == key else f"{name} ({key})")


def timetable_text(result: Timetable, audience: Audience = Audience.COMMAND) -> Iterator[str]:
    """Yield the answer, and then a screenful of each table."""
    yield from fact_lines(timetable_facts(result))
    if result.accuracy != "exact":
        yield f"\nThe tables are for the net{WITH_NOMINAL_TIMES.removeprefix(',')}.\n"
    if result.delays:
        yield from _first_rows_text(result, result.delays.table, "delays", audience)
    yield from _first_rows_text(result, _times_table(result).without("period"), "times", audience)

    slack_count = len(result.places) + len(result.capacities) + len(result.servers)
    most = MOST_ROWS // 2 if slack_count > MOST_ROWS else None
    if slack_count:
        yield "\n"
        yield from _labelled_text(result, _slack_table(result, most))
    if most:
        listing = audience.choose(command="--table places", python="to_dict()")
        yield f"({most} of {slack_count:,}, those with the least slack; {listing} has all)\n"

    recovery = result.recovery_table
    if recovery is not None and len(recovery) <= _MOST_RECOVERY_COLUMNS:
        yield "\nRecovery: how late a row's transition may be before a column's is (- is any delay)\n"
        yield from table_text(recovery)
    elif recovery is not None:
        yield f"\n{_whole_table('recovery', audience)} gives the recovery matrix.\n"


def _whole_table(name: str, audience: Audience) -> str:
    """Return how the reader gets all of one table."""
    return audience.choose(command=f"--table {name}", python=f"to_pandas({name!r})")


def _one_table_text(result: Timetable, name: str) -> Iterator[str]:
    """Yield the answer, and then one whole table."""
    yield from fact_lines(timetable_facts(result))
    yield "\n"
    table = _named_table(result, name)
    if name == "recovery":
        yield from table_text(table)
    else:
        yield from _labelled_text(result, table.without("period"))


def _first_rows_text(result: Timetable, table: Table, name: str, audience: Audience) -> Iterator[str]:
    """Yield a table, or the start of a long one."""
    shown = table.head(MOST_ROWS // 2) if len(table) > MOST_ROWS else table
    yield "\n"
    yield from _labelled_text(result, shown)
    if len(shown) < len(table):
        yield f"(the first {len(shown)} of {len(table):,}; {_whole_table(name, audience)} has all)\n"


def _labelled_text(result: Timetable, table: Table) -> Iterator[str]:
    """Yield a table with the names of its nodes, and with the unit in the titles of its times."""
    columns: dict[str, list[str | Fraction]] = {name: table.column(name) for name in table.columns}
    for name in columns.keys() & {"transition", "id", "source", "target"}:
        columns[name] = [node_label(result, str(key)) for key in columns[name]]
    if "kind" in columns:
        kinds = columns.pop("kind")
        columns["id"] = [key if kind == "place" else f"the {kind} of {key}" for kind, key in zip(kinds, columns["id"])]
    titles = {"id": "place", "source": "from", "target": "to"}
    if result.time_unit:
        titles |= {name: f"{name} ({printable(result.time_unit)})" for name in ("time", "slack", "delay")}
    return table_text(Table.of(columns), **titles)

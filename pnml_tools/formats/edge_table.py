"""A marked graph as CSV, a row for each place: `from`, `to`, `time`, `tokens`, and perhaps more."""

from __future__ import annotations

from collections.abc import Iterator

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import unread_warning
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.writing import channels, report_loss, total_hold
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import Sheet, csv_lines, heading, unit_in
from pnml_tools.model.ids import folded
from pnml_tools.model.net import Net
from pnml_tools.model.times import format_time

_TITLES = {
    **{name: name for name in ("from", "to", "time", "tokens", "place", "capacity")},
    "max time": "max_time",
    "max hold": "max_time",
    "initial tokens": "tokens",
    "initial marking": "tokens",
    "source": "from",
    "target": "to",
    "hold": "time",
    "duration": "time",
    "marking": "tokens",
    "id": "place",
}
_NO_CAPACITY = ("", "-", "none", "inf", "infinite", "unlimited", "∞")


def read(source: Source) -> list[Net]:
    sheet = Sheet(
        source,
        lambda cells: {"from", "to"} <= {_TITLES.get(heading(cell)) for cell in cells},
        "'from' and 'to'",
        hint=Fix("read-as-shop"),
    )
    column, builder = sheet.columns(_TITLES), NetBuilder(source.file)
    if "tokens" not in column:
        sheet.warn(sheet.header, Code.ASSUMED, "there is no column 'tokens', so every place is empty")
    time_column = column.get("time")
    max_column = column.get("max_time")
    max_unit = unit_in(sheet.header[max_column])
    unit = unit_in(sheet.header[time_column]) or max_unit or sheet.time_unit([time_column, max_column])
    builder.net.time_unit = unit
    spellings: dict[str, str] = {}
    for row in sheet.rows:
        for end in ("from", "to"):
            name = str(row[column[end]])
            if not name:
                raise sheet.error(row, f"the row has no '{end}'")
            if name not in builder.transitions and spellings.setdefault(folded(name), name) != name:
                sheet.warn(
                    row, Code.ASSUMED, f"{quoted(name)} and {quoted(spellings[folded(name)])} are two transitions"
                )
            builder.transition(name, row.line)
    for number, row in enumerate(sheet.rows, 1):
        producer, consumer = (builder.transitions[row[column[end]]] for end in ("from", "to"))
        place, _, _ = builder.channel(str(row[column.get("place")]) or f"p{number}", producer, consumer, row.line)
        if time := sheet.time(row, time_column, unit):
            place.hold = builder.time(time, "time", place)
        if (most := sheet.time(row, max_column, unit, max_unit)) and not most.lower().startswith("inf"):
            place.max_hold = builder.time(most, "window", place)
            builder.check_window(place)
        place.tokens = builder.count(sheet.number(row, column.get("tokens")) or "0", "marking", place)
        capacity = sheet.number(row, column.get("capacity"))
        if capacity.lower() not in _NO_CAPACITY:
            place.capacity = builder.count(capacity, "capacity", place)
    builder.net.extras = builder.net.extras._replace(unread_meaning=tuple(sheet.unread_meaning))
    builder.net.diagnostics += map(unread_warning, sheet.unread_meaning)
    builder.net.diagnostics += [diagnostic for diagnostic in sheet.diagnostics if diagnostic not in source.diagnostics]
    return [builder.finish()]


def write(net: Net) -> Iterator[str]:
    joined = {end for arc in net.arcs for end in (arc.source, arc.target)}
    if any(transition.id not in joined for transition in net.transitions):
        report_loss(net, "the format cannot hold transitions without a place: dropped them")
    rows = [["from", "to", "time", "tokens", "place", "max_time"]]
    for place, given, taken in channels(net):
        ends = [part.max_hold for part in (place, given, taken) if part.max_hold is not None]
        time, most = (
            "" if t is None else format_time(t) for t in (total_hold(place, given, taken), min(ends, default=None))
        )
        rows.append([given.source, taken.target, time, str(place.tokens), place.id, most])
    has_windows = any(row[-1] for row in rows[1:])
    return csv_lines(row if has_windows else row[:-1] for row in rows)

"""A marked graph as CSV, a row for each place: `from`, `to`, `time`, `tokens`, and perhaps more.

A row's `time` is the place's hold, the least time that a token stays on it. With `max_time`, the greatest, the two are
a window.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import unread_warning
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.channels import channels, total_hold
from pnml_tools.formats.core.loss_reports import report_loss
from pnml_tools.io.clock_times import as_time_unit
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import Row, Sheet, csv_lines, heading, unit_in
from pnml_tools.model.ids import folded
from pnml_tools.model.net import Net
from pnml_tools.model.times import format_time

#: The titles that a column may have, each with our name for the column.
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
#: What the reader says of a table without a marking.
NO_TOKENS_WARNING = "there is no column 'tokens', so every place is empty"


def read(source: Source) -> list[Net]:
    """Return the marked graph of a table. Its transitions are the names in the columns `from` and `to`."""
    sheet = Sheet(source, _is_header, "'from' and 'to'", hint=Fix("read-as-shop"))
    columns = sheet.columns(_TITLES)
    if "tokens" not in columns:
        sheet.warn(sheet.header, Code.ASSUMED, NO_TOKENS_WARNING)
    builder = NetBuilder(source.file)
    net = builder.net
    time_column = columns.get("time")
    max_column = columns.get("max_time")
    hold_unit = unit_in(sheet.header[time_column])
    max_unit = unit_in(sheet.header[max_column])
    net.time_unit = as_time_unit(hold_unit or max_unit) or sheet.time_unit([time_column, max_column])
    _declare_transitions(builder, sheet, columns)
    for number, row in enumerate(sheet.rows, 1):
        place_id = str(row[columns.get("place")]) or f"p{number}"
        _read_place(builder, sheet, columns, row, place_id, hold_unit or max_unit, max_unit or hold_unit)
    net.extras = net.extras._replace(unread_meaning=tuple(sheet.unread_meaning))
    net.diagnostics += map(unread_warning, sheet.unread_meaning)
    # The registry adds the diagnostics of the source to every net.
    net.diagnostics += [diagnostic for diagnostic in sheet.diagnostics if diagnostic not in source.diagnostics]
    return [builder.finish()]


def _is_header(cells: list[str]) -> bool:
    names = {_TITLES.get(heading(cell)) for cell in cells}
    return "from" in names and "to" in names


def _declare_transitions(builder: NetBuilder, sheet: Sheet, columns: dict[str, int]) -> None:
    """Add a transition for each name, and warn of two names that are so alike that one may be a typing error."""
    first_spellings: dict[str, str] = {}
    for row in sheet.rows:
        for end in ("from", "to"):
            name = str(row[columns[end]])  # A workbook's cell may be of a subclass of `str`.
            if not name:
                raise sheet.error(row, f"the row has no '{end}'")
            if name not in builder.transitions:
                first_spelling = first_spellings.setdefault(folded(name), name)
                if first_spelling != name:
                    sheet.warn(row, Code.ASSUMED, f"{quoted(name)} and {quoted(first_spelling)} are two transitions")
            builder.transition(name, row.line)


def _read_place(
    builder: NetBuilder,
    sheet: Sheet,
    columns: dict[str, int],
    row: Row,
    place_id: str,
    hold_unit: str | None,
    max_unit: str | None,
) -> None:
    """Add the place of a row, with its two arcs. `max_unit` is the unit in the title of the column `max_time`."""
    producer = builder.transitions[row[columns["from"]]]
    consumer = builder.transitions[row[columns["to"]]]
    place, _, _ = builder.channel(place_id, producer, consumer, row.line)
    unit = builder.net.time_unit
    hold = sheet.time(row, columns.get("time"), unit, hold_unit)
    if hold:
        place.hold = builder.time(hold, "time", place)
    max_hold = sheet.time(row, columns.get("max_time"), unit, max_unit)
    if max_hold and not max_hold.lower().startswith("inf"):
        place.max_hold = builder.time(max_hold, "window", place)
        builder.check_window(place)
    tokens = sheet.number(row, columns.get("tokens"))
    place.tokens = builder.count(tokens or "0", "marking", place)
    capacity = sheet.number(row, columns.get("capacity"))
    if capacity.lower() not in _NO_CAPACITY:
        place.capacity = builder.count(capacity, "capacity", place)


def write(net: Net) -> Iterator[str]:
    """Return the lines of a marked graph's table. Only a net with time windows gets the column `max_time`."""
    connected = {end for arc in net.arcs for end in (arc.source, arc.target)}
    if any(transition.id not in connected for transition in net.transitions):
        report_loss(net, "the format cannot hold transitions without a place: dropped them")
    rows = [["from", "to", "time", "tokens", "place", "max_time"]]
    has_windows = False
    for place, arc_in, arc_out in channels(net):
        hold = _time_cell(total_hold(place, arc_in, arc_out))
        upper_ends = [end for end in (place.max_hold, arc_in.max_hold, arc_out.max_hold) if end is not None]
        max_hold = _time_cell(min(upper_ends, default=None))
        if upper_ends:
            has_windows = True
        rows.append([arc_in.source, arc_out.target, hold, str(place.tokens), place.id, max_hold])
    if not has_windows:
        rows = [row[:-1] for row in rows]
    return csv_lines(rows)


def _time_cell(time: Fraction | None) -> str:
    return "" if time is None else format_time(time)

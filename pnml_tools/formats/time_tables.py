"""Tables that give times for a net's nodes, matched by id or name."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..model.codes import Code
from ..model.diagnostics import InputError, errors, input_error
from ..model.ids import NodeFinder
from ..model.net import Net, nodes
from ..model.parts import Node, Place, Transition, copy_parts, describe, time_of
from ..model.times import ZERO, format_time
from ..model.wording import quoted
from .shared.builder import NetBuilder
from .shared.files import Source
from .shared.spreadsheet import Row, Sheet, csv_lines, heading, unit_in

_KEYS = {
    "id": "id",
    **dict.fromkeys(("name", "transition", "place", "node", "activity", "task", "operation", "label"), "name"),
}
_VALUES = {
    **{name: name for name in ("duration", "hold", "time", "min", "max", "servers", "capacity", "tokens")},
    "delay": "time",
    "minimum": "min",
    "maximum": "max",
}


def times_template(net: Net) -> Iterator[str]:
    """A row for each transition, and for each place that has a hold, with the times that the net has."""
    listed: list[Node] = [*net.transitions, *(place for place in net.places if place.hold is not None)]
    ranged = any(node.interval for node in listed)
    title = "duration" if len(listed) == len(net.transitions) else "time"
    with_unit = f"{title} ({net.time_unit})"
    if net.time_unit and (heading(with_unit), unit_in(with_unit)) == (title, net.time_unit):  # It must read back.
        title = with_unit
    rows = [["id", "name", title, *(("min", "max") if ranged else ())]]
    for node in listed:
        time = time_of(node)
        rows.append([node.id, node.name or "", "" if time is None else format_time(time)])
        if node.interval and time is not None:
            rows[-1] += ["inf" if end is None else format_time(end) for end in node.interval]
    return csv_lines(rows)


def with_time_table(net: Net, source: Source) -> Net:
    """`net` with the values of a table. An empty cell changes nothing."""

    def is_header(cells: list[str]) -> bool:
        titles = set(map(heading, cells))
        return bool(titles & _KEYS.keys() and titles & _VALUES.keys())

    sheet = Sheet(source, is_header, "'id' or 'name', and 'duration', 'hold' or 'time'")
    column = sheet.columns(_KEYS | _VALUES | {"kind": "kind", "type": "kind"})
    net = replace(net, places=copy_parts(net.places), transitions=copy_parts(net.transitions))
    finders: dict[str, NodeFinder[Any]] = {
        "transition": NodeFinder(net.transitions),
        "place": NodeFinder(net.places),
        "node": NodeFinder(nodes(net)),
    }
    builder, seen = NetBuilder(source.file), dict[int, Row]()
    diagnostics = builder.net.diagnostics
    for row in sheet.rows:
        try:
            cells = {name: text for name in set(_VALUES.values()) if (text := sheet.number(row, column.get(name)))}
            if not cells:
                continue
            key = row[column.get("id")]
            kind = "transition" if cells.keys() & {"duration", "servers"} else "node"
            kind = "place" if cells.keys() & {"hold", "capacity", "tokens"} and kind == "node" else kind
            node = finders[kind].find(key or row[column.get("name")], kind, by_name=not key)
            earlier = seen.setdefault(id(node), row)
            if any(earlier[column[name]] != row[column[name]] for name in cells):
                raise input_error(Code.AMBIGUOUS_NAME, f"{describe(node)} has other values in line {earlier.line}")
        except InputError as error:
            diagnostics += [replace(each, file=source.file, line=row.line) for each in error.diagnostics]
            continue
        line, node.line = node.line, row.line
        _apply(builder, node, cells)
        node.line = line
    unit = next(filter(None, (unit_in(sheet.header[column.get(name)]) for name in ("duration", "time", "hold"))), None)
    untouched = [node for node in nodes(net) if time_of(node) and id(node) not in seen]
    if unit and net.time_unit and unit != net.time_unit and untouched:
        message = (
            f"the table is in {quoted(unit)}, but {describe(untouched[0])} keeps a time in {quoted(net.time_unit)}"
        )
        raise sheet.error(sheet.header, message, "give every time in the table, or use the net's unit", Code.BAD_NUMBER)
    if errors(diagnostics):
        raise InputError(diagnostics)
    if not seen:
        sheet.warn(sheet.header, Code.ASSUMED, "the table gives no value at all")
    return replace(net, time_unit=unit or net.time_unit, diagnostics=[*net.diagnostics, *sheet.diagnostics])


def _apply(builder: NetBuilder, node: Node, cells: dict[str, str]) -> None:
    own = ("duration", "servers") if isinstance(node, Transition) else ("hold", "capacity", "tokens")
    for name in cells.keys() - {*own, "time", "min", "max"}:
        builder.bad_number(name, node, f"it cannot have one; use the column '{own[0]}'")
    text = cells.get(own[0]) or cells.get("time") or cells.get("min")
    time = time_of(node) if text is None else builder.time(text, own[0], node)
    if (text or "max" in cells) and (time is not None or text is None):
        time = time or ZERO
        low = builder.time(cells["min"], "least time", node) if "min" in cells else time
        high: Fraction | None = time
        if "max" in cells:
            high = None if cells["max"].lower().startswith("inf") else builder.time(cells["max"], "greatest time", node)
        if (time, (low, high)) != (time_of(node), node.interval or (time, time)):  # An unchanged mean stays a mean.
            builder.set_range(node, time, low or ZERO, high)
    if isinstance(node, Place):
        node.tokens = builder.count(cells["tokens"], "marking", node) if "tokens" in cells else node.tokens
        node.capacity = builder.count(cells["capacity"], "capacity", node) if "capacity" in cells else node.capacity
    elif servers := cells.get("servers"):
        node.servers = (
            None if servers.lower().startswith("inf") else builder.count(servers, "number of servers", node, 1)
        )

"""Tables that give times for a net's nodes, matched by id, name, pattern or signal."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, errors, input_error
from pnml_tools.diagnostics.unread import unread_warning
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.fields import FIELDS, field_value, kind_of
from pnml_tools.formats.core.writing import rescale
from pnml_tools.formats.tables.distributions import distribution_in_row, uses_ends
from pnml_tools.formats.tables.node_groups import Breadth, nodes_meant
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import Row, Sheet, csv_lines, heading, unit_in
from pnml_tools.model.distribution import with_mean
from pnml_tools.model.elements import Node, Place, Transition, copy_parts, describe, set_mean_time, set_time, time_of
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.model.times import ZERO, format_time, parse_time
from pnml_tools.model.units import conversion_factor, known_unit

_KEYS = {
    "id": "id",
    "signal": "group",
    "pattern": "group",
    **dict.fromkeys(("name", "transition", "place", "node", "activity", "task", "operation", "label"), "name"),
}
_VALUES = {
    **{name: name for name in ("duration", "hold", "time", "min", "max", "servers", "capacity", "tokens")},
    **{name: name for name in ("distribution", "cv", "weight", "priority")},
    "firing weight": "weight",
    "max hold": "max_hold",
    "delay": "time",
    "minimum": "min",
    "maximum": "max",
}
#: The columns that only a transition has, and only a place. The first is that of its time.
_OF_TRANSITIONS = ("duration", "servers", "distribution", "cv", "weight", "priority")
_OF_PLACES = ("hold", "capacity", "tokens", "max_hold")
_TIMES = ("duration", "time", "hold", "min", "max", "max_hold")
_PLAIN_NUMBER = re.compile(r"[-+−0-9.,/\seE%]*")


def times_template(net: Net) -> Iterator[str]:
    """A row for each transition, and for each place that has a hold, with the times that the net has."""
    listed: list[Node] = [
        *net.transitions,
        *(place for place in net.places if (place.hold, place.max_hold) != (None, None)),
    ]
    ranged = any(node.interval for node in listed)
    title = "duration" if len(listed) == len(net.transitions) else "time"
    with_unit = f"{title} ({net.time_unit})"
    if net.time_unit and _reads_back(with_unit, title, net.time_unit):
        title = with_unit
    has_windows = any(place.max_hold is not None for place in net.places)
    rows = [["id", "name", title, *(("min", "max") if ranged else ()), *["max_hold"] * has_windows]]
    for node in listed:
        time = time_of(node)
        rows.append([node.id, node.name or "", "" if time is None else format_time(time)])
        if node.interval and time is not None:
            rows[-1] += ["inf" if end is None else format_time(end) for end in node.interval]
        if isinstance(node, Place) and node.max_hold is not None:
            rows[-1] += [""] * (len(rows[0]) - 1 - len(rows[-1])) + [format_time(node.max_hold)]
    return csv_lines(rows)


def _reads_back(cell: str, title: str, unit: str) -> bool:
    """Return whether a heading is read as that title with that unit."""
    return heading(cell) == title and unit_in(cell) == (known_unit(unit) or unit)


def _sheet_of(source: Source) -> Sheet:
    def is_header(cells: list[str]) -> bool:
        titles = set(map(heading, cells))
        return bool(titles & _KEYS.keys() and titles & _VALUES.keys())

    return Sheet(source, is_header, "'id' or 'name', and 'duration', 'hold' or 'time'")


def is_time_table(source: Source) -> bool:
    with suppress(InputError):
        return bool(_sheet_of(source))
    return False


def with_time_table(net: Net, source: Source) -> Net:
    """`net` with the values of a table. An empty cell changes nothing."""
    sheet = _sheet_of(source)
    column = sheet.columns(_KEYS | _VALUES | {"kind": "kind", "type": "kind"})
    for name in ("weight", "priority"):  # Such titles are common for other things.
        if not all(_PLAIN_NUMBER.fullmatch(row[column.get(name)]) for row in sheet.rows):
            sheet.leave_column(column.pop(name))
    net = replace(net, places=copy_parts(net.places), transitions=copy_parts(net.transitions))
    candidates: dict[str, Sequence[Node]] = {"transition": net.transitions, "place": net.places, "node": [*nodes(net)]}
    finders = {kind: NodeFinder(each) for kind, each in candidates.items()}
    builder, seen = NetBuilder(source.file), dict[int, Row]()
    settings: list[tuple[Breadth, Row, list[Node], dict[str, str]]] = []
    diagnostics = builder.net.diagnostics
    time_columns = [column[name] for name in _TIMES if name in column]
    table_unit, unit = _units(sheet, time_columns, net)
    own_units = {index: unit_in(sheet.header[index]) or table_unit for index in time_columns}
    scale = conversion_factor(table_unit, unit) or Fraction(1)
    for row in sheet.rows:
        try:
            cells = _filled_cells(sheet, row, column, unit, own_units)
            if not cells:
                continue
            if re.search(r"[0-9],[0-9]", cells.get("distribution", "")) and sheet.delimiter != ",":
                message = f"a comma between digits is ambiguous in {quoted(cells['distribution'])}"
                raise input_error(Code.BAD_NUMBER, message, hint="write decimal points, and a space after each comma")
            key = row[column.get("id")]
            kind = "transition" if cells.keys() & set(_OF_TRANSITIONS) else "node"
            kind = "place" if cells.keys() & set(_OF_PLACES) and kind == "node" else kind
            text = key or row[column.get("name")] or row[column.get("group")]
            found, breadth = nodes_meant(finders[kind], candidates[kind], text, kind, by_name=not key)
            if breadth == Breadth.PATTERN and kind == "node":  # A time for all must not count on both kinds.
                found = [node for node in found if isinstance(node, Transition)] or found
            earlier = seen.setdefault(id(found[0]), row) if len(found) == 1 and breadth == Breadth.NODE else row
            if any(earlier[column[name]] != row[column[name]] for name in cells):
                raise input_error(Code.AMBIGUOUS_NAME, f"{describe(found[0])} has other values in line {earlier.line}")
        except InputError as error:
            diagnostics += [replace(each, file=source.file, line=row.line) for each in error.diagnostics]
        else:
            settings.append((breadth, row, found, cells))
    for _, row, found, cells in sorted(settings, key=lambda setting: -setting[0]):
        for node in found:
            seen.setdefault(id(node), row)
            line, node.line = node.line, row.line
            _apply(builder, node, cells, scale)
            node.line = line
    untouched = [node for node in nodes(net) if time_of(node) and id(node) not in seen]
    if unit and not net.time_unit and untouched:
        message = f"the net has no unit, so the time of {describe(untouched[0])} is taken to be in {quoted(unit)} too"
        sheet.warn(sheet.header, Code.ASSUMED, message, "note")
    if errors(diagnostics):
        raise InputError(diagnostics)
    if not seen:
        sheet.warn(sheet.header, Code.TIMING, "the table gives no value at all")
    if scale != 1 and not untouched:  # A table that gives every time also gives the unit.
        net = copy_net(net)
        rescale(net, 1 / scale)
        unit = table_unit
    return replace(
        net,
        time_unit=unit,
        diagnostics=[*net.diagnostics, *sheet.diagnostics, *map(unread_warning, sheet.unread_meaning)],
        extras=net.extras._replace(unread_meaning=(*net.extras.unread_meaning, *sheet.unread_meaning)),
    )


def _units(sheet: Sheet, time_columns: list[int], net: Net) -> tuple[str | None, str | None]:
    """Return the first unit that the table's headings name, and the unit that the net will have.

    A net keeps its own unit. Only one without any time takes a unit to which its own does not convert.
    """
    named = [unit for index in time_columns if (unit := unit_in(sheet.header[index]))]
    if not named:
        return None, net.time_unit or sheet.time_unit(time_columns)
    table_unit = named[0]
    if net.time_unit and conversion_factor(table_unit, net.time_unit):
        return table_unit, net.time_unit
    if net.time_unit and _has_times(net):
        message = f"the table is in {quoted(table_unit)}, which does not convert to the net's {quoted(net.time_unit)}"
        raise sheet.error(sheet.header, message, "give the times in the net's unit", Code.BAD_NUMBER)
    return table_unit, table_unit


def _has_times(net: Net) -> bool:
    if any(time_of(node) or node.interval for node in nodes(net)):
        return True
    if any(any(place.release) or place.max_hold for place in net.places):
        return True
    return any(arc.hold or arc.max_hold for arc in net.arcs)


def _filled_cells(
    sheet: Sheet, row: Row, column: dict[str, int], unit: str | None, own_units: dict[int, str | None]
) -> dict[str, str]:
    """Return the values of a row by what their columns give, as plain numbers and with the times in `unit`."""
    cells = {}
    for name, index in column.items():
        if name in _TIMES:
            cells[name] = sheet.time(row, index, unit, own_units[index])
        elif name == "distribution":
            cells[name] = row[index]
        elif name in _VALUES.values():
            cells[name] = sheet.number(row, index)
    return {name: text for name, text in cells.items() if text}


def _apply(builder: NetBuilder, node: Node, cells: dict[str, str], scale: Fraction) -> None:
    """Give a node the values of a row. `scale` turns the unit of a written-out distribution into the net's."""
    own = _OF_TRANSITIONS if isinstance(node, Transition) else _OF_PLACES
    for name in cells.keys() - {*own, "time", "min", "max"}:
        builder.bad_number(name, node, f"it cannot have one; use the column '{own[0]}'")
    if isinstance(node, Transition) and cells.keys() & {"distribution", "cv"}:
        _apply_distribution(builder, node, cells, scale)
    else:
        _apply_time(builder, node, cells, own[0])
    for field in FIELDS[kind_of(node)]:
        if text := cells.get("weight" if field.name == "firing_weight" else field.name):
            text = "infinite" if text.lower().startswith("inf") else text
            for name, value in field_value(builder, field, text, node).items() if field.name != "distribution" else ():
                setattr(node, name, value)
    if isinstance(node, Place) and "tokens" in cells:
        node.tokens = builder.count(cells["tokens"], "marking", node)
    if isinstance(node, Place) and "max_hold" in cells:
        builder.check_window(node)


def _apply_distribution(builder: NetBuilder, transition: Transition, cells: dict[str, str], scale: Fraction) -> None:
    name, text = cells.get("distribution", ""), cells.get("duration") or cells.get("time")
    try:
        cv, ends = parse_time(cells["cv"]) if "cv" in cells else None, None
        if uses_ends(name) and cells.keys() & {"min", "max"}:
            ends = parse_time(cells.get("min", "0")), parse_time(cells["max"]) if "max" in cells else None
        elif cells.keys() & {"min", "max"}:
            raise ValueError("min and max go only with a uniform or a triangular one")
        is_whole = bool(ends) or "(" in name
        mean = parse_time(text) if text else None if is_whole else transition.duration
        if "(" in name:
            written = distribution_in_row(name, mean and mean / scale, cv, ends)
            distribution = written and (with_mean(written, written.mean * scale) if scale != 1 else written)
        else:
            distribution = distribution_in_row(name, mean, cv, ends)
    except ValueError as error:
        builder.bad_number("distribution", transition, error)
        return
    set_time(transition, distribution.mean if distribution else mean)
    transition.distribution, transition.stochastic = distribution, distribution is not None


def _apply_time(builder: NetBuilder, node: Node, cells: dict[str, str], title: str) -> None:
    text = cells.get(title) or cells.get("time") or cells.get("min")
    time = time_of(node) if text is None else builder.time(text, title, node)
    if (text or "max" in cells) and (time is not None or text is None):
        time = time or ZERO
        low = builder.time(cells["min"], "least time", node) if "min" in cells else time
        high: Fraction | None = time
        if "max" in cells:
            high = None if cells["max"].lower().startswith("inf") else builder.time(cells["max"], "greatest time", node)
        if (time, (low, high)) == (time_of(node), node.interval or (time, time)):
            return
        if low == time == high:
            set_mean_time(node, time)
        else:
            builder.set_range(node, time, low or ZERO, high)

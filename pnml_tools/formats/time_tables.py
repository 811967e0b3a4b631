"""Tables that give times for a net's nodes, matched by id, name, pattern or signal."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ..model.codes import Code
from ..model.diagnostics import InputError, errors, input_error
from ..model.ids import NodeFinder
from ..model.net import Net, nodes
from ..model.parts import Node, Place, Transition, copy_parts, describe, set_time, time_of
from ..model.times import ZERO, format_time, parse_time
from ..model.units import conversion_factor
from ..model.wording import quoted
from .shared.builder import NetBuilder
from .shared.fields import FIELDS, field_value, kind_of
from .shared.files import Source
from .shared.node_groups import Breadth, nodes_meant
from .shared.spreadsheet import Row, Sheet, csv_lines, heading, unit_in
from .shared.table_distributions import distribution_in_row, uses_ends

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
_PLAIN_NUMBER = re.compile(r"[-+−0-9.,/\seE]*")


def times_template(net: Net) -> Iterator[str]:
    """A row for each transition, and for each place that has a hold, with the times that the net has."""
    listed: list[Node] = [
        *net.transitions,
        *(place for place in net.places if (place.hold, place.max_hold) != (None, None)),
    ]
    ranged = any(node.interval for node in listed)
    title = "duration" if len(listed) == len(net.transitions) else "time"
    with_unit = f"{title} ({net.time_unit})"
    if net.time_unit and (heading(with_unit), unit_in(with_unit)) == (title, net.time_unit):  # It must read back.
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
            message = f"ignored the column {quoted(sheet.header[column.pop(name)])}, which holds more than numbers"
            sheet.warn(sheet.header, Code.UNKNOWN_LABEL, message)
    net = replace(net, places=copy_parts(net.places), transitions=copy_parts(net.transitions))
    candidates: dict[str, Sequence[Node]] = {"transition": net.transitions, "place": net.places, "node": [*nodes(net)]}
    finders = {kind: NodeFinder(each) for kind, each in candidates.items()}
    builder, seen = NetBuilder(source.file), dict[int, Row]()
    settings: list[tuple[Breadth, Row, list[Node], dict[str, str]]] = []
    diagnostics = builder.net.diagnostics
    units = [*filter(None, (unit_in(sheet.header[column.get(name)]) for name in _TIMES))]
    unit = units[0] if units else net.time_unit or sheet.time_unit(list(map(column.get, _TIMES)))
    for row in sheet.rows:
        try:
            cells = {
                name: sheet.time(row, column.get(name), unit) if name in _TIMES else sheet.number(row, column.get(name))
                for name in set(_VALUES.values()) - {"distribution"}
            }
            cells = {
                name: text for name, text in (*cells.items(), ("distribution", row[column.get("distribution")])) if text
            }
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
            _apply(builder, node, cells)
            node.line = line
    if other := next((each for each in units if conversion_factor(each, unit) != 1), None):
        message = f"the columns have different units, {quoted(unit or '')} and {quoted(other)}"
        raise sheet.error(sheet.header, message, "a unit converts nothing, so give all times in one", Code.BAD_NUMBER)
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
    own = _OF_TRANSITIONS if isinstance(node, Transition) else _OF_PLACES
    for name in cells.keys() - {*own, "time", "min", "max"}:
        builder.bad_number(name, node, f"it cannot have one; use the column '{own[0]}'")
    if isinstance(node, Transition) and cells.keys() & {"distribution", "cv"}:
        _apply_distribution(builder, node, cells)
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


def _apply_distribution(builder: NetBuilder, transition: Transition, cells: dict[str, str]) -> None:
    name, text = cells.get("distribution", ""), cells.get("duration") or cells.get("time")
    try:
        cv, ends = parse_time(cells["cv"]) if "cv" in cells else None, None
        if uses_ends(name) and cells.keys() & {"min", "max"}:
            ends = parse_time(cells.get("min", "0")), parse_time(cells["max"]) if "max" in cells else None
        elif cells.keys() & {"min", "max"}:
            raise ValueError("min and max go only with a uniform or a triangular one")
        is_whole = bool(ends) or "(" in name
        mean = parse_time(text) if text else None if is_whole else transition.duration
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
        if (time, (low, high)) != (time_of(node), node.interval or (time, time)):  # An unchanged mean stays a mean.
            builder.set_range(node, time, low or ZERO, high)

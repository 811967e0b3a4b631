"""Tables that give times for a net's nodes, matched by id, name, pattern or signal.

All rows are read and matched to their nodes first. They are then applied from the broadest to the narrowest, so
that a row for one node overrides a row for a pattern, wherever the two stand.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, errors, input_error
from pnml_tools.diagnostics.unread import unread_warning
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.fields import FIELDS, field_value
from pnml_tools.formats.core.time_scales import rescale
from pnml_tools.formats.tables.distributions import distribution_in_row, uses_ends
from pnml_tools.formats.tables.node_groups import Breadth, NodeGroup, nodes_meant
from pnml_tools.io.clock_times import as_time_unit, is_clock_form
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import Row, Sheet, csv_lines, heading, unit_in
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.distribution import Distribution, with_mean
from pnml_tools.model.elements import Interval, Node, Place, Transition, describe, set_mean_time, set_time, time_of
from pnml_tools.model.fields import kind_of
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.named_times import unused_named_times
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.model.times import ZERO, format_time, parse_time
from pnml_tools.model.units import conversion_factor, known_unit

#: The titles of the columns that say which nodes a row is for, each with our name for the column.
_KEYS = {
    "id": "id",
    "signal": "group",
    "pattern": "group",
    **dict.fromkeys(("name", "transition", "place", "node", "activity", "task", "operation", "label"), "name"),
}
#: The titles of the columns that give values, likewise.
_VALUES = {
    **{name: name for name in ("duration", "hold", "time", "min", "max", "servers", "capacity", "tokens")},
    **{name: name for name in ("distribution", "cv", "weight", "priority")},
    "firing weight": "weight",
    "max hold": "max_hold",
    "delay": "time",
    "minimum": "min",
    "maximum": "max",
}
#: A column that says whether a row is for a place or a transition. The net tells that too, so it is passed over.
_REDUNDANT = {"kind": "kind", "type": "kind"}
#: The columns that only a transition has, only a place, and both.
_OF_TRANSITIONS = ("duration", "servers", "distribution", "cv", "weight", "priority")
_OF_PLACES = ("hold", "capacity", "tokens", "max_hold")
_OF_BOTH = ("time", "min", "max")
_TIMES = ("duration", "time", "hold", "min", "max", "max_hold")
_PLAIN_NUMBER = re.compile(r"[-+−0-9.,/\seE%]*")


class _Setting(NamedTuple):
    """A row that has been read, and the nodes to which it applies."""

    row: Row
    group: NodeGroup
    #: Its filled cells by our names for their columns, as plain numbers and with the times in the net's unit.
    values: dict[str, str]


def times_template(net: Net) -> Iterator[str]:
    """Return the lines of a CSV table with the times that the net has, for its user to fill in.

    It has a row for each transition, and for each place that has a hold. A time in a node's name stands in for one
    that the net lacks or that differs.
    """
    net = _with_named_times(net)
    timed_places = [place for place in net.places if place.hold is not None or place.max_hold is not None]
    listed: list[Node] = [*net.transitions, *timed_places]
    title = "time" if timed_places else "duration"
    with_unit = f"{title} ({net.time_unit})"
    if net.time_unit and _reads_back(with_unit, title, net.time_unit):
        title = with_unit
    header = ["id", "name", title]
    if any(node.interval for node in listed):
        header += ["min", "max"]
    if any(place.max_hold is not None for place in timed_places):
        header.append("max_hold")
    rows = [_template_row(node, len(header)) for node in listed]
    return csv_lines([header, *rows])


def _with_named_times(net: Net) -> Net:
    """Return the net with the times that stand in its nodes' names, and with their unit if it has none."""
    unused = unused_named_times(net)
    if not unused.times:
        return net
    time_by_id = {named.node.id: named.in_unit(unused.unit) for named in unused.times}
    net = replace(
        net,
        places=copy_elements(net.places),
        transitions=copy_elements(net.transitions),
        time_unit=net.time_unit or unused.unit,
    )
    for node in nodes(net):
        if node.id in time_by_id:
            set_time(node, time_by_id[node.id])
    return net


def _template_row(node: Node, width: int) -> list[str]:
    """Return a node's cells in a template of so many columns, of which `max_hold` is the last."""
    time = time_of(node)
    cells = [node.id, node.name or "", "" if time is None else format_time(time)]
    if node.interval and time is not None:
        cells += ["inf" if end is None else format_time(end) for end in node.interval]
    if isinstance(node, Place) and node.max_hold is not None:
        while len(cells) < width - 1:
            cells.append("")
        cells.append(format_time(node.max_hold))
    return cells


def _reads_back(cell: str, title: str, unit: str) -> bool:
    """Return whether a heading is read as that title with that unit."""
    return heading(cell) == title and unit_in(cell) == (known_unit(unit) or unit)


def _sheet_of(source: Source) -> Sheet:
    """Return the table in a file whose header has a column for the nodes and one for a value."""

    def is_header(cells: list[str]) -> bool:
        titles = set(map(heading, cells))
        return bool(titles & _KEYS.keys() and titles & _VALUES.keys())

    return Sheet(source, is_header, "'id' or 'name', and 'duration', 'hold' or 'time'")


def is_time_table(source: Source) -> bool:
    """Return whether a file holds a table of times."""
    try:
        _sheet_of(source)
    except InputError:
        return False
    return True


def with_time_table(net: Net, source: Source) -> Net:
    """Return a copy of the net with the values of a table. An empty cell changes nothing."""
    sheet = _sheet_of(source)
    net = replace(net, places=copy_elements(net.places), transitions=copy_elements(net.transitions))
    table = _TimeTable(sheet, net)
    settings = table.read_rows()
    for setting in sorted(settings, key=lambda setting: setting.group.breadth, reverse=True):
        table.apply(setting)

    unit = table.unit
    untouched = [node for node in nodes(net) if time_of(node) and id(node) not in table.first_rows]
    if unit and not net.time_unit and untouched:
        message = f"the net has no unit, so the time of {describe(untouched[0])} is taken to be in {quoted(unit)} too"
        sheet.warn(sheet.header, Code.ASSUMED, message, "note")
    if errors(table.builder.net.diagnostics):
        raise InputError(table.builder.net.diagnostics)
    if not table.first_rows:
        sheet.warn(sheet.header, Code.TIMING, "the table gives no value at all")
    if table.scale != 1 and not untouched:  # A table that gives every time also gives the unit.
        net = copy_net(net)
        rescale(net, 1 / table.scale)
        unit = table.heading_unit
    return replace(
        net,
        time_unit=unit,
        diagnostics=[*net.diagnostics, *sheet.diagnostics, *map(unread_warning, sheet.unread_meaning)],
        extras=net.extras._replace(unread_meaning=(*net.extras.unread_meaning, *sheet.unread_meaning)),
    )


class _TimeTable:
    """A table of times while it is applied to a net, whose nodes it changes."""

    def __init__(self, sheet: Sheet, net: Net) -> None:
        self._sheet = sheet
        self._columns = _known_columns(sheet)
        self._candidates: dict[str, Sequence[Node]] = {
            "transition": net.transitions,
            "place": net.places,
            "node": list(nodes(net)),
        }
        self._finders = {kind: NodeFinder(candidates) for kind, candidates in self._candidates.items()}
        #: It builds no net, but parses the values and collects the faults of all rows.
        self.builder = NetBuilder(sheet.file)
        #: By the `id()` of each node that has got a value, the first row that was for it.
        self.first_rows: dict[int, Row] = {}
        time_columns = [self._columns[name] for name in _TIMES if name in self._columns]
        self.heading_unit, self.unit = _units(sheet, time_columns, net)
        #: Turns a time in the unit of the headings into one in the net's.
        self.scale = conversion_factor(self.heading_unit, self.unit) or Fraction(1)
        self._column_units = {index: unit_in(sheet.header[index]) or self.heading_unit for index in time_columns}

    def read_rows(self) -> list[_Setting]:
        """Return the rows that give values. A faulty one is reported to the builder, and left out."""
        settings = []
        for row in self._sheet.rows:
            try:
                values = self._values_in(row)
                if values:
                    setting = _Setting(row, self._nodes_of(row, values), values)
                    self._refuse_contradiction(setting)
                    settings.append(setting)
            except InputError as error:
                for diagnostic in error.diagnostics:
                    self.builder.net.diagnostics.append(replace(diagnostic, file=self._sheet.file, line=row.line))
        return settings

    def apply(self, setting: _Setting) -> None:
        """Give the values of a row to each of its nodes."""
        for node in setting.group.nodes:
            self.first_rows.setdefault(id(node), setting.row)
            # The builder locates a fault at the node's line, which for the moment is that of the row.
            line_in_net = node.line
            node.line = setting.row.line
            _apply_values(self.builder, node, setting.values, self.scale)
            node.line = line_in_net

    def _values_in(self, row: Row) -> dict[str, str]:
        """Return the filled cells of a row by their columns, as plain numbers and with the times in the net's unit."""
        values = {}
        for name, index in self._columns.items():
            if name in _TIMES:
                values[name] = self._sheet.time(row, index, self.unit, self._column_units[index])
            elif name == "distribution":
                values[name] = row[index]
            elif name in _VALUES.values():
                values[name] = self._sheet.number(row, index)
        distribution = values.get("distribution", "")
        if re.search(r"[0-9],[0-9]", distribution) and self._sheet.delimiter != ",":
            message = f"a comma between digits is ambiguous in {quoted(distribution)}"
            raise input_error(Code.BAD_NUMBER, message, hint="write decimal points, and a space after each comma")
        return {name: text for name, text in values.items() if text}

    def _nodes_of(self, row: Row, values: dict[str, str]) -> NodeGroup:
        """Return the nodes for which a row stands. Its values may tell whether they are places or transitions."""
        if values.keys() & _OF_TRANSITIONS:
            kind = "transition"
        elif values.keys() & _OF_PLACES:
            kind = "place"
        else:
            kind = "node"
        node_id = row[self._columns.get("id")]
        text = node_id or row[self._columns.get("name")] or row[self._columns.get("group")]
        group = nodes_meant(self._finders[kind], self._candidates[kind], text, kind, by_name=not node_id)
        if group.breadth == Breadth.PATTERN and kind == "node":  # A time for all must not count on both kinds.
            transitions: list[Node] = [node for node in group.nodes if isinstance(node, Transition)]
            return NodeGroup(transitions or group.nodes, group.breadth)
        return group

    def _refuse_contradiction(self, setting: _Setting) -> None:
        """Raise `InputError` if a row for one node differs from an earlier row for that node alone."""
        if setting.group.breadth != Breadth.NODE or len(setting.group.nodes) != 1:
            return
        node = setting.group.nodes[0]
        earlier = self.first_rows.setdefault(id(node), setting.row)
        for name in setting.values:
            index = self._columns[name]
            if earlier[index] != setting.row[index]:
                raise input_error(Code.AMBIGUOUS_NAME, f"{describe(node)} has other values in line {earlier.line}")


def _known_columns(sheet: Sheet) -> dict[str, int]:
    """Return the index of each column that is read, by our name for it."""
    columns = sheet.columns(_KEYS | _VALUES | _REDUNDANT)
    for name in ("weight", "priority"):  # Such titles are common for other things, such as "2 kg" or "high".
        if not all(map(_PLAIN_NUMBER.fullmatch, sheet.cells(columns.get(name)))):
            sheet.leave_column(columns.pop(name))
    return columns


def _units(sheet: Sheet, time_columns: list[int], net: Net) -> tuple[str | None, str | None]:
    """Return the first unit that the table's headings name, and the unit that the net will have.

    A net keeps its own unit. Only one without any time takes a unit to which its own does not convert.
    """
    units = (unit_in(sheet.header[index]) for index in time_columns)
    table_unit = next(filter(None, units), None)
    if not table_unit:
        return None, net.time_unit or sheet.time_unit(time_columns)
    if is_clock_form(table_unit):
        return table_unit, net.time_unit or as_time_unit(table_unit)
    if net.time_unit and conversion_factor(table_unit, net.time_unit):
        return table_unit, net.time_unit
    if net.time_unit and _has_times(net):
        message = f"the table is in {quoted(table_unit)}, which does not convert to the net's {quoted(net.time_unit)}"
        raise sheet.error(sheet.header, message, "give the times in the net's unit", Code.BAD_NUMBER)
    return table_unit, table_unit


def _has_times(net: Net) -> bool:
    """Return whether the net has any time other than 0, so that its unit matters."""
    if any(time_of(node) or node.interval for node in nodes(net)):
        return True
    if any(any(place.release) or place.max_hold for place in net.places):
        return True
    return any(arc.hold or arc.max_hold for arc in net.arcs)


def _apply_values(builder: NetBuilder, node: Node, values: dict[str, str], scale: Fraction) -> None:
    """Give a node the values of a row. `scale` turns the unit of a written-out distribution into the net's."""
    time_column = "duration" if isinstance(node, Transition) else "hold"
    possible = _OF_TRANSITIONS if isinstance(node, Transition) else _OF_PLACES
    for name in values.keys() - {*possible, *_OF_BOTH}:
        builder.bad_number(name, node, f"it cannot have one; use the column '{time_column}'")
    if isinstance(node, Transition) and values.keys() & {"distribution", "cv"}:
        _apply_distribution(builder, node, values, scale)
    else:
        _apply_time(builder, node, values, time_column)
    _apply_fields(builder, node, values)
    if isinstance(node, Place) and "tokens" in values:
        node.tokens = builder.count(values["tokens"], "marking", node)
    if isinstance(node, Place) and "max_hold" in values:
        builder.check_window(node)


def _apply_fields(builder: NetBuilder, node: Node, values: dict[str, str]) -> None:
    """Give a node those values that are fields of `core/fields.py`, such as its servers or its capacity."""
    for field in FIELDS[kind_of(node)]:
        text = values.get("weight" if field.name == "firing_weight" else field.name)
        if not text or field.name == "distribution":  # A distribution is set together with its time.
            continue
        if _is_infinite(text):
            text = "infinite"
        for attribute, value in field_value(builder, field, text, node).items():
            setattr(node, attribute, value)


def _apply_distribution(builder: NetBuilder, transition: Transition, values: dict[str, str], scale: Fraction) -> None:
    """Give a transition the distribution of a row, and its mean as the duration."""
    name = values.get("distribution", "")
    is_written_out = "(" in name
    time_text = values.get("duration") or values.get("time")
    try:
        cv = parse_time(values["cv"]) if "cv" in values else None
        ends = _distribution_ends(name, values)
        if time_text:
            mean: Fraction | None = parse_time(time_text)
        elif ends or is_written_out:
            mean = None
        else:
            mean = transition.duration
        if is_written_out:
            distribution = _written_out_distribution(name, mean, cv, ends, scale)
        else:
            distribution = distribution_in_row(name, mean, cv, ends)
    except ValueError as error:
        builder.bad_number("distribution", transition, error)
        return
    set_time(transition, distribution.mean if distribution else mean)
    transition.distribution = distribution
    transition.stochastic = distribution is not None


def _distribution_ends(name: str, values: dict[str, str]) -> Interval | None:
    """Return a row's `min` and `max`, if it has either. Raise `ValueError` if the distribution has no such ends."""
    if not values.keys() & {"min", "max"}:
        return None
    if not uses_ends(name):
        raise ValueError("min and max go only with a uniform or a triangular one")
    low = parse_time(values.get("min", "0"))
    high = parse_time(values["max"]) if "max" in values else None
    return low, high


def _written_out_distribution(
    text: str, mean: Fraction | None, cv: Fraction | None, ends: Interval | None, scale: Fraction
) -> Distribution | None:
    """Return a distribution such as `uniform(1, 3)` in the net's unit. Its parameters are in the table's."""
    mean_in_table = None if mean is None else mean / scale
    distribution = distribution_in_row(text, mean_in_table, cv, ends)
    if distribution is None or scale == 1:
        return distribution
    return with_mean(distribution, distribution.mean * scale)


def _apply_time(builder: NetBuilder, node: Node, values: dict[str, str], time_column: str) -> None:
    """Give a node the time of a row, and its interval from `min` and `max`. An end that is missing is the time."""
    text = values.get(time_column) or values.get("time") or values.get("min")
    if text:
        time = builder.time(text, time_column, node)
        if time is None:  # The builder has reported the bad number.
            return
    elif "max" in values:
        time = time_of(node) or ZERO
    else:
        return
    low = builder.time(values["min"], "least time", node) if "min" in values else time
    high: Fraction | None = time
    if "max" in values:
        high = None if _is_infinite(values["max"]) else builder.time(values["max"], "greatest time", node)
    present_interval = node.interval or (time, time)
    if time == time_of(node) and (low, high) == present_interval:
        return  # A row of the template that was left as it is changes nothing.
    if low == time == high:
        set_mean_time(node, time)
    else:
        builder.set_range(node, time, low or ZERO, high)


def _is_infinite(text: str) -> bool:
    return text.lower().startswith("inf")

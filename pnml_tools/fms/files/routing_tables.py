"""Reads the usual routing table, with a row for each operation, and the sheets for machines and demand beside it.

A value of a part or a machine may stand in the routing table's rows or in another sheet, and may be repeated, as long
as it is the same everywhere.

A column's meaning is our name for it, such as "time", whatever its title. What is not read but can change an answer is
recorded as unread meaning. It stops the answers until the user says to ignore it.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.fms.files.names import Spellings, listed_names
from pnml_tools.fms.files.routing_cells import OperatorCells, read_components
from pnml_tools.fms.files.shop_sheets import HELP_SHEET, ShopSheet, refuse_routing_without_times, shop_sheets
from pnml_tools.fms.files.titles import TOTALS, UNLIMITED, column_meaning, period_of, unit_of
from pnml_tools.fms.mix import default_sequence, demands
from pnml_tools.fms.sequences import repeated_part
from pnml_tools.fms.shop import Machine, Operation, Part, Shop, held_by
from pnml_tools.io.clock_times import as_time_unit
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import Row, heading
from pnml_tools.io.unread_columns import name_to_ignore
from pnml_tools.model.times import ZERO, parse_count, parse_time
from pnml_tools.model.units import conversion_factor

#: How the name of a row of totals starts.
_TOTAL = re.compile(r"(?i)(sub[- ]?|grand )?totals?\b|sum$")
_OPERATION_NUMBER = re.compile(r"[0-9]{1,9}(\.[0-9]{1,9})?")


class _Owner(NamedTuple):
    """What a value belongs to: a "part" or a "machine" of that name, or the calendar."""

    kind: str
    name: str


_CALENDAR = _Owner("calendar", "")


def read_routing(source: Source) -> Shop | None:
    """Return the shop of a file's routing table and the sheets beside it; None if the file has no routing table."""
    sheets = list(shop_sheets(source))
    tables = [sheet for sheet in sheets if isinstance(sheet, ShopSheet)]
    if not any(table.kind == "routing" for table in tables):
        refuse_routing_without_times(source)
        return None
    reader = _RoutingReader(tables)
    unknown_sheets = [sheet.sheets[0] for sheet in sheets if isinstance(sheet, Source)]
    for worksheet in unknown_sheets:
        if heading(worksheet.name) in ("sequence", "input sequence"):
            reader.read_sequence(worksheet.rows)
        elif worksheet.name != HELP_SHEET:
            reader.main_routing.sheet.leave_sheet(worksheet)
    return reader.shop()


class _RoutingReader:
    """Reads the tables of one file when it is made: first the routings, then the rest. `shop` returns the result."""

    def __init__(self, tables: list[ShopSheet]) -> None:
        self._all_tables = tables
        routings = [table for table in tables if table.kind == "routing"]
        routings.sort(key=lambda table: table.sheet.is_hidden)
        other_tables = [table for table in tables if table.kind != "routing"]
        #: The first routing table that is not hidden. Its time unit is the shop's.
        self.main_routing = routings[0]
        self._time_unit = _time_unit(self.main_routing)
        self._machine_names = Spellings(_names_in(other_tables, "machines", "machine"))
        self._part_names = Spellings(_names_in(other_tables, "parts", "part"))
        self._operator_cells = OperatorCells(self._machine_names)
        self._sequence: list[str] = []
        #: By part, its operations by their numbers.
        self._routes: defaultdict[str, dict[Fraction, Operation]] = defaultdict(dict)
        #: By owner, the fields of its `Part` or `Machine`, or the calendar's hours.
        self._values: defaultdict[_Owner, dict[str, Any]] = defaultdict(dict)
        #: The machines, operators and robots that some operation holds.
        self._used_machines: set[str] = set()

        routings = [table for table in routings if self._admit_routing(table)]
        # All machines are known before any cell of operators is split, since a name may have a comma in it.
        for name in _names_in(routings, "routing", "machine"):
            self._machine_names.add(name)
        for table in routings:
            self._read_routing(table)
        if not self._routes:
            sheet = self.main_routing.sheet
            raise sheet.error(sheet.header, "the routing table has no operations")
        for table in other_tables:
            for row in table.sheet.rows:
                self._read_other_row(table, row)
        _require_one_period(routings + other_tables)
        self._report_spellings()

    def read_sequence(self, rows: Iterable[Sequence[str]]) -> None:
        """Take the cells of a sheet as the input sequence. The first may be a title."""
        names = [cell.strip() for row in rows for cell in row if cell.strip()]
        has_title = bool(names) and column_meaning(names[0]) is not None and names[0] not in self._routes
        if has_title:
            del names[0]

        def is_known(entry: str) -> bool:
            name, _ = repeated_part(entry, self._part_names)
            return name in self._part_names

        for cell in names:
            for entry in listed_names(cell, is_known):
                name, count = repeated_part(entry, self._part_names)
                part = self._part_names.find(name)
                self._sequence.append(part if count == 1 else f"{count}*{part}")

    def shop(self) -> Shop:
        """Return the shop. Without an input sequence or a demand, it makes each end product once."""
        parts = {}
        for name, operation_by_number in self._routes.items():
            route = tuple(operation_by_number[number] for number in sorted(operation_by_number))
            parts[name] = Part(route=route, **self._values[_Owner("part", name)])
        machines = {
            owner.name: Machine(**values)
            for owner, values in self._values.items()
            if owner.kind == "machine" and values
        }
        sheets = [table.sheet for table in self._all_tables]
        shop = Shop(
            parts=parts,
            sequence=tuple(self._sequence),
            machines=machines,
            hours=self._values[_CALENDAR].get("hours"),
            time_unit=self._time_unit,
            diagnostics=tuple(diagnostic for sheet in sheets for diagnostic in sheet.diagnostics),
            unread_meaning=tuple(meaning for sheet in sheets for meaning in sheet.unread_meaning),
        )
        if shop.sequence or demands(shop):
            return shop
        return replace(shop, sequence=default_sequence(shop))

    # Routing tables

    def _admit_routing(self, table: ShopSheet) -> bool:
        """Return whether a routing table is read, and if so learn its parts.

        A further one may be an old version or an alternative. So it is unread meaning if it is hidden, routes a part
        again, or has times that do not convert.
        """
        names = _names_in([table], "routing", "part")
        if table is not self.main_routing:
            sheet = table.sheet
            unit = _time_unit(table)
            converts = bool(unit) == bool(self._time_unit) and conversion_factor(unit, self._time_unit)
            if sheet.is_hidden or not converts or any(map(self._part_names.was_added, names)):
                sheet.diagnostics.clear()
                sheet.unread_meaning.clear()
                name = name_to_ignore(sheet.name or "", "routing")
                sheet.leave_unread(sheet.header, name, "the second routing table", "behaviour")
                return False
            sheet.warn(sheet.header, Code.ASSUMED, "its parts are made in the same shop as those of the first", "note")
        for name in names:
            self._part_names.add(name)
        return True

    def _read_routing(self, table: ShopSheet) -> None:
        """Read the operations of a routing table. An empty cell under Part is the part above.

        A route follows the operations' numbers if all have one, and otherwise the order of the rows.
        """
        sheet = table.sheet
        rows = [row for row in sheet.rows if not _skip_as_total(table, row)]
        numbers = [table.text(row, "op") for row in rows if table.text(row, "machine")]
        is_numbered = all(map(_OPERATION_NUMBER.fullmatch, numbers))
        _note_unit_of_setups(table, self._time_unit)
        part = ""
        for row in rows:
            part = self._part_names.find(table.text(row, "part") or part)
            machine = self._machine_names.find(table.text(row, "machine"))
            has_one_cell = sum(map(bool, row.cells)) == 1
            if has_one_cell and not machine and not table.text(row, "time"):
                # It is a heading that names the part of the next rows, or else a remark.
                if not table.text(row, "part"):
                    sheet.warn(row, Code.UNKNOWN_LABEL, "ignored the row, which is no operation")
                continue
            self._read_operation(table, row, part, machine, is_numbered=is_numbered)
            self._read_part(table, row, part)
            self._read_machine(table, row, machine)

    def _read_operation(self, table: ShopSheet, row: Row, part: str, machine: str, *, is_numbered: bool) -> None:
        """Add a row's operation to its part's route."""
        time = table.value(row, "time", parse_time, self._time_unit)
        for what, is_given in (("part", bool(part)), ("machine", bool(machine)), ("time", time is not None)):
            if not is_given:
                raise table.sheet.error(row, f"the operation has no {what}")
        number = Fraction(table.text(row, "op")) if is_numbered else Fraction(row.line)
        if number in self._routes[part]:
            message = f"{quoted(part)} has the operation {table.text(row, 'op')} twice"
            raise table.sheet.error(row, message, "for alternative machines, name one work center and give it a count")
        scrap = _read_scrap(table, row)
        resources = self._operator_cells.read(table, row)
        setup = table.value(row, "setup", parse_time, self._time_unit) or ZERO
        time /= table.value(row, "base", parse_time) or 1
        operation = Operation(machine, time, resources=resources, cv=table.share(row, "cv"), scrap=scrap, setup=setup)
        self._routes[part][number] = operation
        self._used_machines.update(held_by(operation))

    # The other sheets

    def _read_other_row(self, table: ShopSheet, row: Row) -> None:
        """Read a row of the calendar, of the bill of materials, or of a list of parts or machines."""
        if table.kind == "calendar":
            self._read_hours(table, row)
        elif table.kind == "components":
            self._read_component(table, row)
        elif heading(table.text(row, "part") or table.text(row, "machine")) in TOTALS:
            table.sheet.warn(row, Code.UNKNOWN_LABEL, "ignored the row of totals")
        elif table.kind == "parts":
            self._read_part(table, row, self._routed_part(table, row, "part"))
        else:
            name = self._machine_names.find(table.text(row, "machine"))
            if name in self._used_machines:
                self._read_machine(table, row, name)
            else:
                self._leave_unused_machine(table, row, name)

    def _read_component(self, table: ShopSheet, row: Row) -> None:
        """Add a row of the bill of materials to what its assembly needs."""
        assembly = self._routed_part(table, row, "assembly")
        component = self._routed_part(table, row, "component")
        quantity = table.value(row, "quantity", lambda text: parse_count(text, 1)) or 1
        needs = self._values[_Owner("part", assembly)].setdefault("needs", {})
        needs[component] = needs.get(component, 0) + quantity

    def _routed_part(self, table: ShopSheet, row: Row, meaning: str) -> str:
        """Return the part in the column of that meaning. Raises `InputError` if it has no route."""
        name = self._part_names.find(table.text(row, meaning))
        if name not in self._routes:
            hint = did_you_mean(name, self._routes)
            raise table.sheet.error(row, f"the part {quoted(name)} has no route", hint, Code.BAD_SHOP)
        return name

    def _leave_unused_machine(self, table: ShopSheet, row: Row, name: str) -> None:
        """Record the row of a machine that no route has, as unread meaning if it may be meant for one in use."""
        described = set(map(self._machine_names.find, _names_in([table], "machines", "machine")))
        suggestion = did_you_mean(name, self._used_machines - described)
        may_be_nameless_operator = self._operator_cells.has_nameless_operator and column_meaning(name) == "with"
        if suggestion or may_be_nameless_operator:
            description = f"{quoted(name)}, which no route has ({suggestion or 'name it under With'}), in a row"
            table.sheet.leave_unread(row, name_to_ignore(name, "machine"), description, "timing")
        else:
            table.sheet.warn(row, Code.UNKNOWN_LABEL, f"no route has {quoted(name)}")

    # The values of parts and machines, in any sheet

    def _record(self, table: ShopSheet, row: Row, owner: _Owner, field: str, value: object) -> None:
        """Record a value, unless it is None. Raises `InputError` if the owner has another already."""
        if value is None or self._values[owner].setdefault(field, value) == value:
            return
        message = f"{quoted(table.title(field))} has another value than before"
        if owner.name:
            message += f" for {quoted(owner.name)}"
        hint = "give one row with the sum" if field in ("hours", "demand") else None
        raise table.sheet.error(row, message, hint, Code.BAD_NUMBER)

    def _read_hours(self, table: ShopSheet, row: Row) -> None:
        self._record(table, row, _CALENDAR, "hours", table.value(row, "hours", parse_time))

    def _read_part(self, table: ShopSheet, row: Row, name: str) -> None:
        """Record what a row says of a part, and the working hours that may stand beside its demand."""
        record = partial(self._record, table, row, _Owner("part", name))
        record("fixtures", _read_limit(table, row, "fixtures"))
        record("demand", table.value(row, "demand", parse_time))
        record("lot", table.value(row, "lot", parse_count) or None)  # An ERP system writes 0 for no fixed lot size.
        record("needs", read_components(table, row, self._part_names) or None)
        self._read_hours(table, row)

    def _read_machine(self, table: ShopSheet, row: Row, name: str) -> None:
        """Record what a row says of a machine."""
        values = {
            "count": table.value(row, "count", parse_count),
            "buffer": _read_limit(table, row, "buffer"),
            "mtbf": table.value(row, "mtbf", parse_time, self._time_unit),
            "mttr": table.value(row, "mttr", parse_time, self._time_unit),
            "speed": table.share(row, "speed"),
        }
        availability = table.share(row, "availability")
        if table.kind == "machines":  # In a routing table, the cv is the operation's.
            values["cv"] = table.share(row, "cv")
        if availability is not None:
            _apply_availability(table, row, name, availability, values)
        for field, value in values.items():
            self._record(table, row, _Owner("machine", name), field, value)

    def _report_spellings(self) -> None:
        """Warn of each name that was taken for another spelling of a machine or a part."""
        sheet = self.main_routing.sheet
        for kind, names in (("machine", self._machine_names), ("part", self._part_names)):
            for name, spelling in names.merged.items():
                sheet.warn(sheet.header, Code.ASSUMED, f"{quoted(spelling)} and {quoted(name)} are one {kind}")


def _note_unit_of_setups(table: ShopSheet, unit: str | None) -> None:
    """Say in which unit set-ups are taken that state none, since they are often kept in another than run times."""
    title = table.title("setup")
    if not title or not unit or unit_of(title):
        return
    if not table.sheet.time_unit([table.columns["setup"]]):
        table.sheet.warn(
            table.sheet.header, Code.ASSUMED, f"{quoted(title)} has no unit, and is taken in {unit}", "note"
        )


def _read_limit(table: ShopSheet, row: Row, meaning: str) -> int | None:
    """Return a number of fixtures or buffer spaces, or None if the cell is empty or says that it is unlimited."""
    if table.text(row, meaning).lower() in UNLIMITED:
        return None
    limit: int | None = table.value(row, meaning, parse_count)
    return limit


def _read_scrap(table: ShopSheet, row: Row) -> Fraction:
    """Return the probability that a row's operation discards its part, by its scrap and its yield together."""
    stated_yield = table.share(row, "yield")
    scrap = table.share(row, "scrap") or ZERO
    has_bad_yield = stated_yield is not None and not 0 < stated_yield <= 1
    if scrap >= 1 or has_bad_yield:
        message = "the scrap must be below 100%, and the yield above 0 and at most 100%"
        raise table.sheet.error(row, message, "write 2% or 0.02", Code.BAD_NUMBER)
    if stated_yield is None:
        return scrap
    return 1 - stated_yield * (1 - scrap)


def _apply_availability(table: ShopSheet, row: Row, name: str, availability: Fraction, values: dict[str, Any]) -> None:
    """Put a machine's availability, which is mtbf / (mtbf + mttr), into its values.

    It gives the one of those two that is missing. Without both, it lowers the speed.
    """
    sheet = table.sheet
    if not 0 < availability <= 1:
        message = "the availability must be above 0 and at most 100%"
        raise sheet.error(row, message, "write 92% or 0.92", Code.BAD_NUMBER)
    if availability == 1:
        return
    if values["mtbf"] and values["mttr"]:
        sheet.warn(row, Code.ASSUMED, f"the availability of {quoted(name)} is taken from its mtbf and mttr")
    elif values["mtbf"]:
        values["mttr"] = values["mtbf"] * (1 - availability) / availability
    elif values["mttr"]:
        values["mtbf"] = values["mttr"] * availability / (1 - availability)
    else:
        values["speed"] = (values["speed"] or 1) * availability
        sheet.warn(row, Code.ASSUMED, f"without an mttr, the availability of {quoted(name)} counts as a lower speed")


def _require_one_period(tables: list[ShopSheet]) -> None:
    """Raise `InputError` if the titles of demands and of working hours name different periods."""
    first_title = None
    for table in tables:
        for title in (table.title("demand"), table.title("hours")):
            if not period_of(title):
                continue
            first_title = first_title or title
            if period_of(title) != period_of(first_title):
                message = f"{quoted(title)} and {quoted(first_title)} are for different periods"
                hint = "give the working hours in the period of the demand"
                raise table.sheet.error(table.sheet.header, message, hint)


def _time_unit(table: ShopSheet) -> str | None:
    """Return the unit of a routing table's times: that in their title, or else in their cells."""
    return as_time_unit(unit_of(table.title("time"))) or table.sheet.time_unit([table.columns["time"]])


def _names_in(tables: list[ShopSheet], kind: str, meaning: str) -> list[str]:
    """Return the names in one column of the tables of one kind. Rows of totals name nothing."""
    names = []
    for table in tables:
        if table.kind == kind:
            names += [table.text(row, meaning) for row in table.sheet.rows]
    return [name for name in names if name and not _TOTAL.match(name)]


def _skip_as_total(table: ShopSheet, row: Row) -> bool:
    """Return whether a row of a routing table only adds up others, with a warning if it could pass for an operation.

    A row with a machine is judged strictly, since a machine may be called Load, and an operation Sum.
    """
    machine = table.text(row, "machine")
    if not machine:
        return any(heading(cell) in TOTALS or _TOTAL.match(cell) for cell in row.cells)
    is_total = bool(_TOTAL.match(machine)) and not table.text(row, "op")
    if is_total:
        table.sheet.warn(row, Code.UNKNOWN_LABEL, "ignored the row of totals")
    return is_total

"""The usual routing table, with a row for each operation, and the sheets for machines and demand beside it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.fms.files.flow_shops import TOTALS, UNLIMITED
from pnml_tools.fms.files.names import Spellings, listed_names
from pnml_tools.fms.files.shop_sheets import HELP_SHEET, ShopSheet, refuse_routing_without_times, shop_sheets
from pnml_tools.fms.files.titles import meaning, period_of, unit_of
from pnml_tools.fms.mix import default_sequence, demands
from pnml_tools.fms.shop import Machine, Operation, Part, Shop, held_by
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import Row, heading
from pnml_tools.io.unread_columns import name_to_ignore
from pnml_tools.model.times import parse_count, parse_time
from pnml_tools.model.units import conversion_factor

_TOTAL = re.compile(r"(?i)(sub[- ]?|grand )?totals?\b|sum$")
#: A component with its number before it, as in "2 shaft", or after it, as in "shaft x 2".
_COUNTED_COMPONENTS = (
    re.compile(r"(?P<count>[0-9]{1,9})(\s*[x×*]?\s+|[×*])(?P<name>.+)"),
    re.compile(r"(?P<name>.+?)\s*([:=×*]|\sx)\s*(?P<count>[0-9]{1,9})"),
)


def read_routing(source: Source) -> Shop | None:
    """None if the file has no routing table."""
    found = list(shop_sheets(source))
    tables = [each for each in found if isinstance(each, ShopSheet)]
    if not any(table.kind == "routing" for table in tables):
        refuse_routing_without_times(source)
        return None
    reading = _RoutingReader(tables)
    for other in (each.sheets[0] for each in found if isinstance(each, Source)):
        if heading(other.name) in ("sequence", "input sequence"):
            cells = [cell.strip() for row in other.rows for cell in row if cell.strip()]
            reading.sequence = cells[bool(meaning(cells[0])) and cells[0] not in reading.routes :] if cells else []
        elif other.name != HELP_SHEET:
            reading.routing.sheet.leave_sheet(other)
    return reading.shop()


class _RoutingReader:
    def __init__(self, tables: list[ShopSheet]) -> None:
        self.sequence: list[str] = []
        routings = [table for table in tables if table.kind == "routing"]
        routings.sort(key=lambda table: table.sheet.is_hidden)
        others = [table for table in tables if table.kind != "routing"]
        #: The first routing table, whose unit is the shop's.
        self.routing = routings[0]
        self._unit = _time_unit(self.routing)
        self._all_tables = tables
        self._machine_names = Spellings(_names_in(others, "machines", "machine"))
        self._part_names = Spellings(_names_in(others, "parts", "part"))
        routings = [table for table in routings if self._joins(table)]
        self._tables = [*routings, *others]
        #: Whether an operation needs an operator whom it does not name.
        self._has_nameless_operator = False
        self.routes: defaultdict[str, dict[Fraction, Operation]] = defaultdict(dict)
        #: The values of each part and each machine, and of the calendar, by their kind and name.
        self._values: defaultdict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
        for table in routings:
            for name in _names_in([table], "routing", "machine"):
                self._machine_names.add(name)
        for table in routings:
            self._read_routing(table)
        if not self.routes:
            raise self.routing.sheet.error(self.routing.sheet.header, "the routing table has no operations")
        self._machines = {name for route in self.routes.values() for step in route.values() for name in held_by(step)}
        for table in others:
            for row in table.sheet.rows:
                self._read_row(table, row)
        self._check_periods()
        self._report_spellings()

    def _joins(self, table: ShopSheet) -> bool:
        """Return whether a routing table is read, and if so learn its parts.

        A further one may be an old version or an alternative. So it is unread meaning if it is hidden, routes a part
        again, or has times that do not convert.
        """
        names = _names_in([table], "routing", "part")
        if table is not self.routing:
            sheet = table.sheet
            unit = _time_unit(table)
            converts = bool(unit) == bool(self._unit) and conversion_factor(unit, self._unit)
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
        """An empty cell under Part is the part above."""
        sheet, part = table.sheet, ""
        rows = [row for row in sheet.rows if not _is_total(table, row)]
        steps = [table.text(row, "op") for row in rows if table.text(row, "machine")]
        is_numbered = all(re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,9})?", step) for step in steps)
        for row in rows:
            part = self._part_names.find(table.text(row, "part") or part)
            machine = self._machine_names.find(table.text(row, "machine"))
            if sum(map(bool, row.cells)) == 1 and not table.text(row, "time") and not machine:
                if not table.text(row, "part"):
                    sheet.warn(row, Code.UNKNOWN_LABEL, "ignored the row, which is no operation")
                continue
            time = table.value(row, "time", parse_time, self._unit)
            for name in (
                name for name, given in (("part", part), ("machine", machine), ("time", time is not None)) if not given
            ):
                raise sheet.error(row, f"the operation has no {name}")
            step = Fraction(table.text(row, "op")) if is_numbered else Fraction(row.line)
            if step in self.routes[part]:
                message = f"{quoted(part)} has the operation {table.text(row, 'op')} twice"
                raise sheet.error(row, message, "for alternative machines, name one work center and give it a count")
            good, scrap = table.share(row, "yield"), table.share(row, "scrap") or Fraction(0)
            if scrap >= 1 or good == 0 or (good or 0) > 1:
                message = "the scrap must be below 100%, and the yield above 0 and at most 100%"
                raise sheet.error(row, message, "write 2% or 0.02", Code.BAD_NUMBER)
            self.routes[part][step] = Operation(
                machine,
                time,
                resources=tuple(self._resources(table, row)),
                cv=table.share(row, "cv"),
                scrap=scrap if good is None else 1 - good * (1 - scrap),
            )
            self._read_part(table, row, part)
            self._read_machine(table, row, machine)

    def _read_row(self, table: ShopSheet, row: Row) -> None:
        if table.kind == "calendar":
            self._set(table, row, ("calendar", ""), "hours", table.value(row, "hours", parse_time))
        elif table.kind == "components":
            whole, component = (self._known(table, row, key, "part") for key in ("assembly", "component"))
            needs = self._values["part", whole].setdefault("needs", {})
            needs[component] = needs.get(component, 0) + (
                table.value(row, "quantity", lambda text: parse_count(text, 1)) or 1
            )
        elif heading(table.text(row, "part") or table.text(row, "machine")) in TOTALS:
            table.sheet.warn(row, Code.UNKNOWN_LABEL, "ignored the row of totals")
        elif table.kind == "parts":
            self._read_part(table, row, self._known(table, row, "part", "part"))
        elif (name := self._machine_names.find(table.text(row, "machine"))) in self._machines:
            self._read_machine(table, row, name)
        else:
            self._leave_unused_machine(table, row, name)

    def _leave_unused_machine(self, table: ShopSheet, row: Row, name: str) -> None:
        """Record the row of a machine that no route has, as unread meaning if it may be meant for one in use."""
        described = {self._machine_names.find(each) for each in _names_in([table], "machines", "machine")}
        advice = did_you_mean(name, self._machines - described)
        if advice or (self._has_nameless_operator and meaning(name) == "with"):
            what = f"{quoted(name)}, which no route has ({advice or 'name it under With'}), in a row"
            table.sheet.leave_unread(row, name_to_ignore(name, "machine"), what, "timing")
        else:
            table.sheet.warn(row, Code.UNKNOWN_LABEL, f"no route has {quoted(name)}")

    def _known(self, table: ShopSheet, row: Row, column: str, kind: str) -> str:
        if (name := self._part_names.find(table.text(row, column))) not in self.routes:
            raise table.sheet.error(
                row, f"the {kind} {quoted(name)} has no route", did_you_mean(name, self.routes), Code.BAD_SHOP
            )
        return name

    def _set(self, table: ShopSheet, row: Row, owner: tuple[str, str], name: str, value: object) -> None:
        if value is not None and self._values[owner].setdefault(name, value) != value:
            message = f"{quoted(table.title(name))} has another value than before" + f" for {quoted(owner[1])}" * bool(
                owner[1]
            )
            hint = "give one row with the sum" if name in ("hours", "demand") else None
            raise table.sheet.error(row, message, hint, Code.BAD_NUMBER)

    def _count(self, table: ShopSheet, row: Row, name: str) -> int | None:
        return (
            None
            if name != "count" and table.text(row, name).lower() in UNLIMITED
            else table.value(row, name, parse_count)
        )

    def _read_part(self, table: ShopSheet, row: Row, part: str) -> None:
        self._set(table, row, ("part", part), "fixtures", self._count(table, row, "fixtures"))
        self._set(table, row, ("part", part), "demand", table.value(row, "demand", parse_time))
        self._set(table, row, ("part", part), "needs", self._components(table, row) or None)
        self._set(table, row, ("calendar", ""), "hours", table.value(row, "hours", parse_time))

    def _read_machine(self, table: ShopSheet, row: Row, name: str) -> None:
        values: dict[str, Any] = {key: self._count(table, row, key) for key in ("count", "buffer")}
        values |= {key: table.value(row, key, parse_time, self._unit) for key in ("mtbf", "mttr")}
        shares = {key: table.share(row, key) for key in ("speed", "availability", *["cv"] * (table.kind == "machines"))}
        if (up := shares.pop("availability")) is not None and not 0 < up <= 1:
            raise table.sheet.error(
                row, "the availability must be above 0 and at most 100%", "write 92% or 0.92", Code.BAD_NUMBER
            )
        if up and up < 1:
            mtbf, mttr = values["mtbf"], values["mttr"]
            if mtbf and mttr:
                table.sheet.warn(
                    row, Code.ASSUMED, f"the availability of {quoted(name)} is taken from its mtbf and mttr"
                )
            elif mtbf or mttr:
                shares |= {"mtbf": mtbf or mttr * up / (1 - up), "mttr": mttr or mtbf * (1 - up) / up}
            else:
                shares["speed"] = (shares["speed"] or 1) * up
                table.sheet.warn(
                    row, Code.ASSUMED, f"without an mttr, the availability of {quoted(name)} counts as a lower speed"
                )
        for key, value in (values | shares).items():
            self._set(table, row, ("machine", name), key, value)

    def _check_periods(self) -> None:
        titles = [(table, table.title(name)) for table in self._tables for name in ("demand", "hours")]
        dated = [(table, title) for table, title in titles if period_of(title)]
        for table, title in dated:
            if period_of(title) != period_of(dated[0][1]):
                message = f"{quoted(title)} and {quoted(dated[0][1])} are for different periods"
                raise table.sheet.error(
                    table.sheet.header, message, "give the working hours in the period of the demand"
                )

    def shop(self) -> Shop:
        parts = {}
        for name, route in self.routes.items():
            values = self._values["part", name]
            parts[name] = Part(route=tuple(route[step] for step in sorted(route)), **values)
        machines = {
            name: Machine(**values) for (kind, name), values in self._values.items() if kind == "machine" and values
        }
        shop = Shop(
            parts=parts,
            sequence=tuple(map(self._part_names.find, self.sequence)),
            machines=machines,
            hours=self._values["calendar", ""].get("hours"),
            time_unit=self._unit,
            diagnostics=tuple(each for table in self._all_tables for each in table.sheet.diagnostics),
            unread_meaning=tuple(each for table in self._all_tables for each in table.sheet.unread_meaning),
        )
        return shop if shop.sequence or demands(shop) else replace(shop, sequence=default_sequence(shop))

    def _report_spellings(self) -> None:
        sheet = self.routing.sheet
        for kind, names in (("machine", self._machine_names), ("part", self._part_names)):
            for name, spelling in names.merged.items():
                sheet.warn(sheet.header, Code.ASSUMED, f"{quoted(spelling)} and {quoted(name)} are one {kind}")

    def _resources(self, table: ShopSheet, row: Row) -> Iterator[str]:
        """Yield what an operation holds beside its machine. Such a column often only says whether or how many."""
        names = self._machine_names
        title = quoted(table.title("with"))
        cell = table.cell(row, "with")
        if not cell:
            return
        if cell not in names:
            if not table.text(row, "with") or cell.casefold() in ("no", "n", "none", "nobody", "false", "0"):
                return
            if cell.casefold() in ("yes", "y", "x", "true") or re.fullmatch(r"[0-9]{0,2}([.,][0-9]+)?%?|100%", cell):
                if not self._has_nameless_operator:
                    message = f"{quoted(cell)} under {title} names nobody, so no operation waits for such an operator"
                    table.sheet.warn(row, Code.ASSUMED, message)
                self._has_nameless_operator = True
                return
        for name in listed_names(cell, names.__contains__):
            counted = None if name in names else re.fullmatch(r"([0-9]{1,2})\s*[x×*]?\s+(\D.*)", name)
            if counted and counted[1] != "1":
                message = f"{quoted(name)} under {title}: an operation holds one of each resource"
                raise table.sheet.error(row, message, "name them apart; a pool's size is its Count among the machines")
            yield names.add(counted[2] if counted else name)

    def _components(self, table: ShopSheet, row: Row) -> dict[str, int]:
        """Return how many of each part a cell such as "2 shaft, housing" or "shaft x 2; housing" lists."""
        names = self._part_names
        cell = table.cell(row, "needs")
        if not table.text(row, "needs") and cell not in names:
            return {}
        needs: dict[str, int] = {}
        for entry in listed_names(cell, lambda entry: self._component(entry)[0] in names):
            name, count = self._component(entry)
            needs[name] = needs.get(name, 0) + count
        return needs

    def _component(self, entry: str) -> tuple[str, int]:
        """Return the part and the number in an entry. A part's name may itself have a number, as "6205 bearing" has."""
        readings = [(entry, 1)]
        for pattern in _COUNTED_COMPONENTS:
            if match := pattern.fullmatch(entry[:200]):
                readings.append((match["name"], int(match["count"])))
        for name, count in readings:
            if name in self._part_names:
                return self._part_names.find(name), count
        return readings[-1]


def _time_unit(table: ShopSheet) -> str | None:
    return unit_of(table.title("time")) or table.sheet.time_unit([table.columns["time"]])


def _names_in(tables: list[ShopSheet], kind: str, column: str) -> list[str]:
    """Return the names in one column of the tables of one kind. Rows of totals name nothing."""
    names = []
    for table in tables:
        if table.kind == kind:
            names += [table.text(row, column) for row in table.sheet.rows]
    return [name for name in names if name and not _TOTAL.match(name)]


def _is_total(table: ShopSheet, row: Row) -> bool:
    """A machine may be called Load, and an operation Sum."""
    if not (machine := table.text(row, "machine")):
        return any(heading(cell) in TOTALS or _TOTAL.match(cell) for cell in row.cells)
    is_total = bool(_TOTAL.match(machine)) and not table.text(row, "op")
    if is_total:
        table.sheet.warn(row, Code.UNKNOWN_LABEL, "ignored the row of totals")
    return is_total

"""The usual routing table, with a row for each operation, and the sheets for machines and demand beside it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...formats.shared.files import Source
from ...formats.shared.spreadsheet import Row, heading
from ...model.codes import Code
from ...model.diagnostics import Diagnostic
from ...model.ids import folded
from ...model.times import parse_count, parse_time
from ...model.wording import did_you_mean, quoted
from ..mix import default_sequence, demands
from ..shop import Machine, Operation, Part, Shop, as_step, held_by
from .flow_shops import TOTALS, UNLIMITED
from .shop_sheets import HELP_SHEET, ShopSheet, refuse_routing_without_times, shop_sheets
from .titles import meaning, period_of, unit_of

_TOTAL = re.compile(r"(?i)(sub[- ]?|grand )?totals?\b|sum$")
_COMPONENT = re.compile(r"(?:([0-9]+)\s*[x×*]?\s+|([0-9]+)[×*])?(.+?)(?:\s*(?:[:=×*]|\sx)\s*([0-9]+))?")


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
            message = f"ignored the sheet {quoted(other.name)}, which has no known titles"
            hint = "those are Work center with Count, MTBF or the like; Part with Demand; and Hours"
            reading.diagnostics.append(
                Diagnostic(code=Code.UNKNOWN_LABEL, severity="warning", message=message, file=source.file, hint=hint)
            )
    return reading.shop()


class _RoutingReader:
    def __init__(self, tables: list[ShopSheet]) -> None:
        self._tables, self.diagnostics, self.sequence = tables, list[Diagnostic](), list[str]()
        routing, *more = sorted(
            (table for table in tables if table.kind == "routing"), key=lambda table: table.sheet.is_hidden
        )
        for table in more:
            table.sheet.warn(table.sheet.header, Code.UNKNOWN_LABEL, "ignored this second routing table")
        self._unit = unit_of(routing.title("time")) or routing.sheet.time_unit([routing.columns["time"]])
        self.routes: defaultdict[str, dict[Fraction, Operation]] = defaultdict(dict)
        #: The values of each part and each machine, and of the calendar, by their kind and name.
        self._values: defaultdict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
        self._read_routing(routing)
        self._machines = {name for route in self.routes.values() for step in route.values() for name in held_by(step)}
        for table in (table for table in tables if table.kind != "routing"):
            for row in table.sheet.rows:
                self._read_row(table, row)
        self._check_periods()

    def _read_routing(self, table: ShopSheet) -> None:
        """An empty cell under Part is the part above."""
        sheet, part = table.sheet, ""
        rows = [row for row in sheet.rows if not _is_total(table, row)]
        steps = [table.text(row, "op") for row in rows if table.text(row, "machine")]
        is_numbered = all(re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,9})?", step) for step in steps)
        for row in rows:
            part, machine = table.text(row, "part") or part, table.text(row, "machine")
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
                resources=tuple(_resources(table, row)),
                cv=table.share(row, "cv"),
                scrap=scrap if good is None else 1 - good * (1 - scrap),
            )
            self._read_part(table, row, part)
            self._read_machine(table, row, machine)
        if not self.routes:
            raise sheet.error(sheet.header, "the routing table has no operations")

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
        elif (name := self._spelling(table.text(row, "machine"), self._machines)) in self._machines:
            self._read_machine(table, row, name)
        else:
            advice = did_you_mean(name, self._machines)
            table.sheet.warn(
                row, Code.UNKNOWN_LABEL, f"no route has {quoted(name)}" + (f"; {advice}" if advice else "")
            )

    @staticmethod
    def _spelling(name: str, known: Collection[str]) -> str:
        """A spreadsheet's lookups ignore case, so its users do."""
        return name if name in known else next((each for each in known if each.casefold() == name.casefold()), name)

    def _known(self, table: ShopSheet, row: Row, column: str, kind: str) -> str:
        if (name := self._spelling(table.text(row, column), self.routes)) not in self.routes:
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
        self._set(table, row, ("part", part), "needs", _components(table, row) or None)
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
            values = dict(self._values["part", name])
            values["needs"] = {
                self._spelling(other, self.routes): count for other, count in values.get("needs", {}).items()
            }
            parts[name] = Part(route=tuple(as_step(route[step]) for step in sorted(route)), **values)
        machines = {
            name: Machine(**values) for (kind, name), values in self._values.items() if kind == "machine" and values
        }
        shop = Shop(
            parts=parts,
            sequence=tuple(self.sequence),
            machines=machines,
            hours=self._values["calendar", ""].get("hours"),
            time_unit=self._unit,
            diagnostics=(
                *(each for table in self._tables for each in table.sheet.diagnostics),
                *self.diagnostics,
                *self._look_alikes(),
            ),
        )
        return shop if shop.sequence or demands(shop) else replace(shop, sequence=default_sequence(shop))

    def _look_alikes(self) -> Iterator[Diagnostic]:
        for kind, names in (("machines", sorted(self._machines)), ("parts", list(self.routes))):
            spellings: dict[str, str] = {}
            for name in names:
                if (other := spellings.setdefault(folded(name).replace(" ", ""), name)) != name:
                    message = f"{quoted(other)} and {quoted(name)} are two {kind}"
                    yield Diagnostic(
                        code=Code.ASSUMED, severity="warning", message=message, file=self._tables[0].sheet.file
                    )


def _is_total(table: ShopSheet, row: Row) -> bool:
    """A machine may be called Load, and an operation Sum."""
    if not (machine := table.text(row, "machine")):
        return any(heading(cell) in TOTALS or _TOTAL.match(cell) for cell in row.cells)
    is_total = bool(_TOTAL.match(machine)) and not table.text(row, "op")
    if is_total:
        table.sheet.warn(row, Code.UNKNOWN_LABEL, "ignored the row of totals")
    return is_total


def _resources(table: ShopSheet, row: Row) -> Iterator[str]:
    """Those that an operation holds beside its machine. Such a column often only says whether or how many."""
    text, title = table.text(row, "with"), quoted(table.title("with"))
    if text.casefold() in ("no", "n", "none", "nobody", "false", "0"):
        return
    if text.casefold() in ("yes", "y", "x", "true") or re.fullmatch(r"[0-9]{0,2}([.,][0-9]+)?%?", text):
        if text:
            message = f"ignored {quoted(text)} under {title}, which names nobody; a shared operator needs a name"
            table.sheet.warn(row, Code.UNKNOWN_LABEL, message)
        return
    for name in filter(None, map(str.strip, re.split("[,;+]", text))):
        counted = re.fullmatch(r"([0-9]{1,2})\s*[x×*]?\s+(\D.*)", name)
        if counted and counted[1] != "1":
            message = f"{quoted(name)} under {title}: an operation holds one of each resource"
            raise table.sheet.error(row, message, "name them apart; a pool's size is its Count among the machines")
        yield counted[2] if counted else name


def _components(table: ShopSheet, row: Row) -> dict[str, int]:
    """Such as "2 shaft, housing" or "shaft x 2; housing"."""
    needs: dict[str, int] = {}
    for entry in filter(None, map(str.strip, re.split("[,;+]", table.text(row, "needs")))):
        match = _COMPONENT.fullmatch(entry[:200])
        assert match
        needs[match[3]] = needs.get(match[3], 0) + int(match[1] or match[2] or match[4] or 1)
    return needs

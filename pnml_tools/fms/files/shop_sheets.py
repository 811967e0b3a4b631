"""The sheets of a shop's workbook: of which kind each is, and its cells as values."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.fms.files.flow_shops import SKIPPED
from pnml_tools.fms.files.titles import batch_of, has_other_measure, is_vague, meaning, unit_of
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import NoHeaderError, Row, Sheet
from pnml_tools.io.unread_columns import has_values
from pnml_tools.model.times import parse_time

_OF_PARTS = ("fixtures", "demand", "needs")
_OF_MACHINES = ("count", "buffer", "speed", "mtbf", "mttr", "availability")
#: Each kind of table: the columns that it must have, and those that it may. The first kind that fits is taken.
_KINDS = {
    "routing": (
        ("part", "machine", "time"),
        ("op", "with", "cv", "scrap", "yield", "hours", *_OF_PARTS, *_OF_MACHINES),
    ),
    "components": (("assembly", "component"), ("quantity",)),
    "machines": (("machine",), ("quantity", "cv", *_OF_MACHINES)),
    "parts": (("part",), ("quantity", "hours", *_OF_PARTS)),
    "calendar": (("hours",), ()),
}
#: What a column "Quantity" is in each.
_QUANTITIES = {"machines": "count", "parts": "demand"}
#: The columns that change an answer, so that one in a sheet of the wrong kind is unread meaning.
_DECISIVE = ("with", "cv", "scrap", "yield", "mtbf", "mttr", "availability", "count", *_OF_PARTS)
#: The columns of names. There NA is a name, and elsewhere it stands for no value.
_NAMES = ("part", "machine", "assembly", "component")
#: The marks for "as above".
_DITTO = ('"', "''", "“", "”", "„", "〃", "ditto", '-"-')
#: The template's sheet of explanations.
HELP_SHEET = "Help"


def _kind_of(cells: list[str]) -> str | None:
    found = set(map(meaning, cells))
    if {"part", "machine", "hours"} <= found:
        return "routing"
    fitting = (kind for kind, (needed, others) in _KINDS.items() if found >= set(needed))
    return next((kind for kind in fitting if kind not in _QUANTITIES or found & set(_KINDS[kind][1])), None)


class ShopSheet:
    """A sheet of one of the kinds, and its columns by their meanings."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.kind = sheet, _kind_of(sheet.header.cells) or ""
        self.columns: dict[str, int] = {}
        header, (needed, others) = sheet.header, _KINDS[self.kind]
        for index, cell in sorted(enumerate(header.cells), key=lambda column: is_vague(column[1])):
            name = meaning(cell)
            name = _QUANTITIES.get(self.kind, name) if name == "quantity" else name
            if name == "hours" and self.kind == "routing" and "time" not in map(meaning, header.cells):
                name = "time"
            if name in self.columns and not is_vague(cell):
                raise sheet.error(
                    header, f"two columns give the {name}: {quoted(header[self.columns[name]])} and {quoted(cell)}"
                )
            if name and name in (*needed, *others) and name not in self.columns:
                self.columns[name] = index
            elif name in _DECISIVE and has_values(sheet.cells(index)):
                sheet.leave_column(index, "timing")
            elif name != "remark":
                sheet.leave_column(index)
        self._check_measures()
        sheet.refuse_errors(self.columns.values())
        for above, row in pairwise(sheet.rows):
            row.cells[:] = [above[i] if cell.lower() in _DITTO else cell for i, cell in enumerate(row.cells)]

    def _check_measures(self) -> None:
        sheet = self.sheet
        if batch_of(self.title("time")) is None:
            message = f"{quoted(self.title('time'))} is not understood as the time for a part"
            raise sheet.error(sheet.header, message, "give times such as Time (min) or Time (h/100 pcs), not rates")
        if has_other_measure(self.title("demand"), "demand"):
            message = f"{quoted(self.title('demand'))} is not understood as a number of parts"
            raise sheet.error(sheet.header, message, "give the parts themselves, under Demand or Demand (per week)")
        if has_other_measure(self.title("speed"), "speed"):
            sheet.leave_column(self.columns.pop("speed"))

    def cell(self, row: Row, name: str) -> str:
        """Return a row's cell in the column of that meaning, as it stands."""
        return row[self.columns.get(name)]

    def text(self, row: Row, name: str) -> str:
        """Return a row's cell in the column of that meaning, or an empty string if it stands for no value."""
        text = self.cell(row, name)
        if name in _NAMES and text.lower() == "na":
            return text
        return "" if text.lower() in SKIPPED else text

    def title(self, name: str) -> str:
        return self.sheet.header[self.columns.get(name)]

    def value(self, row: Row, name: str, parse: Callable[[str], Any], unit: str | None = None) -> Any:
        """None for an empty cell. A time is converted to `unit`."""
        if not self.text(row, name):
            return None
        column = self.columns[name]
        try:
            if name == "hours":
                return parse(self.sheet.time(row, column, "h"))
            if name in ("time", "mtbf", "mttr"):
                time = parse(self.sheet.time(row, column, unit, unit_of(self.title(name))))
                return time / batch_of(self.title(name)) if name == "time" else time
            return parse(self.sheet.number(row, column))
        except ValueError as error:
            raise self.sheet.error(row, f"{self.title(name)}: {error}", code=Code.BAD_NUMBER) from None

    def share(self, row: Row, name: str) -> Fraction | None:
        """Under a title with %, a bare number is a percentage; but nobody means a yield of under 1%."""
        text = self.text(row, name)
        number: Fraction | None = self.value(row, name, parse_time)
        if not number or text.endswith("%"):
            return number
        if "%" not in self.title(name) or (number <= 1 and name in ("yield", "availability", "speed")):
            return number
        if number < Fraction(1, 10):
            self.sheet.warn(row, Code.ASSUMED, f"read {text} under {quoted(self.title(name))} as {text}%")
        return number / 100


def refuse_routing_without_times(source: Source) -> None:
    """Otherwise it would be taken for a table of machines by parts, and the error would mislead."""
    with suppress(NoHeaderError):
        sheet = Sheet(source, lambda cells: {"part", "machine"} <= set(map(meaning, cells)), "")
        if "machine" in map(meaning, sheet.header.cells[1:]) or "op" in map(meaning, sheet.header.cells):
            raise sheet.error(sheet.header, "the routing table has no column of times", "title it Time (min)")


def shop_sheets(source: Source) -> Iterator[ShopSheet | Source]:
    """Each sheet as a table or, if it is of no known kind, as it is."""
    for part in [replace(source, sheets=(each,), diagnostics=()) for each in source.sheets] or [source]:
        try:
            sheet = Sheet(part, lambda cells: _kind_of(cells) is not None, "")
        except NoHeaderError:
            yield part
        else:
            yield part if part.sheets and part.sheets[0].name == HELP_SHEET else ShopSheet(sheet)

"""The sheets of a shop's workbook: of which kind each is, and its cells as values.

A column is known by its meaning, such as "time" or "mtbf", whatever its title; see `titles`.

A column that is not read but can change an answer is recorded as unread meaning. It stops the answers until the user
says to ignore it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.fms.files.titles import (
    NO_VALUE,
    batch_size,
    column_meaning,
    is_absolute_speed,
    is_scaled_demand,
    is_time_for_a_lot,
    is_vague,
    unit_of,
)
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import NoHeaderError, Row, Sheet
from pnml_tools.io.unread_columns import has_values
from pnml_tools.model.times import parse_time


class _Columns(NamedTuple):
    """The meanings of the columns that a kind of sheet must have, and of those that it may have."""

    required: tuple[str, ...]
    optional: tuple[str, ...]


_PART_VALUES = ("fixtures", "demand", "needs", "lot")
_MACHINE_VALUES = ("count", "buffer", "speed", "mtbf", "mttr", "availability")
#: The kinds of sheets. The first that fits is taken.
_COLUMNS_BY_KIND = {
    "routing": _Columns(
        required=("part", "machine", "time"),
        optional=("op", "setup", "base", "with", "cv", "scrap", "yield", "hours", *_PART_VALUES, *_MACHINE_VALUES),
    ),
    "components": _Columns(required=("assembly", "component"), optional=("quantity",)),
    "machines": _Columns(required=("machine",), optional=("quantity", "cv", *_MACHINE_VALUES)),
    "parts": _Columns(required=("part",), optional=("quantity", "hours", *_PART_VALUES)),
    "calendar": _Columns(required=("hours",), optional=()),
}
#: The kinds that need an optional column too, since a list of names alone says nothing.
_LISTS_OF_NAMES = ("machines", "parts")
#: What a column "Quantity" means in those.
_QUANTITY_MEANINGS = {"machines": "count", "parts": "demand"}
#: The columns that change an answer, so that one in a sheet of the wrong kind is unread meaning.
_DECISIVE = ("with", "cv", "scrap", "yield", "mtbf", "mttr", "availability", "count", "fixtures", "demand", "needs")
#: The columns of names. There NA is a name, and elsewhere it stands for no value.
_NAME_COLUMNS = ("part", "machine", "assembly", "component")
#: The marks for "as above".
_DITTO = ('"', "''", "“", "”", "„", "〃", "ditto", '-"-')
#: A percentage below this may have been meant as a fraction, so reading it gets a warning.
_DOUBTFUL_PERCENTAGE = Fraction(1, 10)
#: The template's sheet of explanations.
HELP_SHEET = "Help"


def _kind_of(titles: list[str]) -> str | None:
    """Return the kind of a sheet with these column titles, or None if it is of none."""
    meanings = set(map(column_meaning, titles))
    if meanings.issuperset(("part", "machine", "hours")):  # The times are in hours.
        return "routing"
    for kind, columns in _COLUMNS_BY_KIND.items():
        has_only_names = kind in _LISTS_OF_NAMES and meanings.isdisjoint(columns.optional)
        if meanings.issuperset(columns.required) and not has_only_names:
            return kind
    return None


class ShopSheet:
    """A sheet of one of the kinds, whose cells are asked for by their row and their column's meaning."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.kind = _kind_of(sheet.header.cells) or ""
        #: By meaning, the index of each column that is read.
        self.columns: dict[str, int] = {}
        # Clear titles go first, so that a vague one with the same meaning is left over.
        titles = sheet.header.cells
        for column in sorted(range(len(titles)), key=lambda column: is_vague(titles[column])):
            self._classify_column(column, titles[column])
        self._check_measures()
        sheet.refuse_errors(self.columns.values())
        for above, row in pairwise(sheet.rows):
            row.cells[:] = [above[column] if cell.lower() in _DITTO else cell for column, cell in enumerate(row.cells)]

    def _meaning_here(self, title: str) -> str | None:
        """Return what a title means in this sheet, since Quantity and Hours depend on its kind."""
        meaning = column_meaning(title)
        if meaning == "quantity":
            return _QUANTITY_MEANINGS.get(self.kind, meaning)
        if meaning == "hours" and self.kind == "routing" and "time" not in map(column_meaning, self.sheet.header.cells):
            return "time"
        return meaning

    def _classify_column(self, column: int, title: str) -> None:
        """Record a column under its meaning, or as not read. Raises `InputError` for two with clearly the same."""
        sheet = self.sheet
        meaning = self._meaning_here(title)
        if meaning in self.columns and not is_vague(title):
            message = f"two columns give the {meaning}: {quoted(self.title(meaning))} and {quoted(title)}"
            raise sheet.error(sheet.header, message)
        required, optional = _COLUMNS_BY_KIND[self.kind]
        if meaning and meaning in required + optional and meaning not in self.columns:
            self.columns[meaning] = column
        elif meaning in _DECISIVE and has_values(sheet.cells(column)):
            sheet.leave_column(column, "timing")
        elif meaning != "remark":
            sheet.leave_column(column)

    def _check_measures(self) -> None:
        """Refuse times and demands whose titles say that they measure something else. Leave other such unread."""
        sheet = self.sheet
        if batch_size(self.title("time")) is None:
            message = f"{quoted(self.title('time'))} is not understood as the time for a part"
            raise sheet.error(sheet.header, message, "give times such as Time (min) or Time (h/100 pcs), not rates")
        if is_scaled_demand(self.title("demand")):
            message = f"{quoted(self.title('demand'))} is not understood as a number of parts"
            raise sheet.error(sheet.header, message, "give the parts themselves, under Demand or Demand (per week)")
        if is_absolute_speed(self.title("speed")):
            sheet.leave_column(self.columns.pop("speed"))
        if not is_time_for_a_lot(self.title("setup")):
            sheet.leave_column(self.columns.pop("setup"))
        if is_scaled_demand(self.title("lot")):
            sheet.leave_column(self.columns.pop("lot"))

    def title(self, meaning: str) -> str:
        """Return the title of the column of that meaning, or an empty string if there is none."""
        return self.sheet.header[self.columns.get(meaning)]

    def cell(self, row: Row, meaning: str) -> str:
        """Return a row's cell in the column of that meaning, as it stands."""
        return row[self.columns.get(meaning)]

    def text(self, row: Row, meaning: str) -> str:
        """Return a row's cell in the column of that meaning, or an empty string if it stands for no value."""
        text = self.cell(row, meaning)
        if meaning in _NAME_COLUMNS and text.lower() == "na":
            return text
        return "" if text.lower() in NO_VALUE else text

    def value(self, row: Row, meaning: str, parse: Callable[[str], Any], unit: str | None = None) -> Any:
        """Return a cell's number as `parse` reads it, or None for an empty cell. A time is converted to `unit`."""
        if not self.text(row, meaning):
            return None
        column = self.columns[meaning]
        title = self.title(meaning)
        try:
            if meaning == "hours":
                return parse(self.sheet.time(row, column, "h"))
            if meaning == "time":
                return parse(self.sheet.time(row, column, unit, unit_of(title))) / batch_size(title)
            if meaning in ("mtbf", "mttr", "setup"):
                return parse(self.sheet.time(row, column, unit, unit_of(title)))
            return parse(self.sheet.number(row, column))
        except ValueError as error:
            raise self.sheet.error(row, f"{title}: {error}", code=Code.BAD_NUMBER) from None

    def share(self, row: Row, meaning: str) -> Fraction | None:
        """Return a cell that may be a percentage as a fraction, or None for an empty cell.

        Under a title with %, a bare number is a percentage. But nobody means a yield, an availability or a speed of
        1% or less, so such a number is a fraction all the same.
        """
        text = self.text(row, meaning)
        title = self.title(meaning)
        number: Fraction | None = self.value(row, meaning, parse_time)
        if not number or text.endswith("%") or "%" not in title:
            return number
        if number <= 1 and meaning in ("yield", "availability", "speed"):
            return number
        if number < _DOUBTFUL_PERCENTAGE:
            self.sheet.warn(row, Code.ASSUMED, f"read {text} under {quoted(title)} as {text}%")
        return number / 100


def refuse_routing_without_times(source: Source) -> None:
    """Raise `InputError` for a routing table that lacks its times.

    Otherwise it would be taken for a table of machines by parts, and the error would mislead.
    """
    try:
        sheet = Sheet(source, lambda titles: {"part", "machine"}.issubset(map(column_meaning, titles)), "")
    except NoHeaderError:
        return
    meanings = [column_meaning(title) for title in sheet.header.cells]
    # A table of machines by parts has "Machine" too, but as its first title.
    if "machine" in meanings[1:] or "op" in meanings:
        raise sheet.error(sheet.header, "the routing table has no column of times", "title it Time (min)")


def shop_sheets(source: Source) -> Iterator[ShopSheet | Source]:
    """Yield each sheet of a workbook, or the one table of a text. One of no known kind comes as a source of its own."""
    single_sheets = [replace(source, sheets=(worksheet,), diagnostics=()) for worksheet in source.sheets]
    for single in single_sheets or [source]:
        try:
            sheet = Sheet(single, lambda titles: _kind_of(titles) is not None, "")
        except NoHeaderError:
            yield single
            continue
        is_help = any(worksheet.name == HELP_SHEET for worksheet in single.sheets)
        yield single if is_help else ShopSheet(sheet)

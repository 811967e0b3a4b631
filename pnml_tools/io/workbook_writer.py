"""Writes tables as an `.xlsx` workbook, with numbers as numbers and text as text, which is never run as a formula."""

import datetime
import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error

#: What a worksheet and its cells can hold.
_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_LONGEST_TEXT = 32_767
#: The widths of columns, in characters.
_LEAST_WIDTH = 8
_NUMBER_WIDTH = 10
_GREATEST_WIDTH = 100
_PADDING = 2
#: The date of every workbook that we write. A spreadsheet program that saves one records a later date.
_DATE = datetime.datetime(2000, 1, 1)


def workbook_bytes(sheets: Mapping[str, Iterable[Sequence[object]]]) -> bytes:
    """Return a workbook with a sheet for each table, whose first row is its header.

    The same tables give the same bytes.
    """
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": _DATE})
        header_style = book.add_format({"bold": True, "bottom": 1})
        for name, rows in sheets.items():
            _write_sheet(book.add_worksheet(name), name, rows, header_style)
    return stream.getvalue()


def _write_sheet(sheet: Any, name: str, rows: Iterable[Sequence[object]], header_style: object) -> None:
    """Fill a worksheet, keep its header in view, and make each column as wide as its text."""
    sheet.freeze_panes(1, 0)
    widths: dict[int, int] = {}
    for row_index, row in enumerate(rows):
        has_overlong_text = any(len(str(cell)) > _LONGEST_TEXT for cell in row)
        if row_index >= _MOST_ROWS or len(row) > _MOST_COLUMNS or has_overlong_text:
            raise input_error(Code.LIMIT, f"the table '{name}' does not fit a worksheet", hint="write CSV or JSON")
        style = header_style if row_index == 0 else None
        for column, cell in enumerate(row):
            if isinstance(cell, bool):
                sheet.write_boolean(row_index, column, cell, style)
            elif isinstance(cell, (int, float)) and _is_held_exactly(cell):
                sheet.write_number(row_index, column, cell, style)
            elif cell is not None:
                _write_text(sheet, row_index, column, str(cell), style)
            width = len(cell) if isinstance(cell, str) else _NUMBER_WIDTH
            widths[column] = max(widths.get(column, _LEAST_WIDTH), width)
    for column, width in widths.items():
        sheet.set_column(column, column, min(width, _GREATEST_WIDTH) + _PADDING)


def is_untouched_workbook(archive: zipfile.ZipFile) -> bool:
    """Return whether we wrote the workbook, and no other program has saved it since."""
    if "docProps/core.xml" not in archive.namelist():
        return False
    with archive.open("docProps/core.xml") as member:
        modified = re.search(rb"<dcterms:modified[^>]*>([^<Z]*)", member.read(10_000))
    return modified is not None and modified[1] == _DATE.isoformat().encode()


def _is_held_exactly(number: int | float) -> bool:
    """Return whether a cell, which holds a finite double, keeps the number as it is."""
    return abs(number) <= 2**53 if isinstance(number, int) else math.isfinite(number)


def _write_text(sheet: Any, row: int, column: int, text: str, style: object) -> None:
    """Write a cell as text, whatever it looks like."""
    if text.startswith("<r>") and text.endswith("</r>"):
        # The library would take this for rich text of its own, and copy it into the XML. In pieces it is escaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text.encode("utf-8", "replace").decode(), style)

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
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
#: The date of every workbook that we write. A spreadsheet program that saves one records a later date.
_DATE = datetime.datetime(2000, 1, 1)


def workbook_bytes(sheets: Mapping[str, Iterable[Sequence[object]]]) -> bytes:
    """The first row of each sheet is its header. The same tables give the same bytes."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": _DATE})
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, rows in sheets.items():
            sheet, widths = book.add_worksheet(name), dict[int, int]()
            sheet.freeze_panes(1, 0)
            for number, row in enumerate(rows):
                if (
                    number >= _MOST_ROWS
                    or len(row) > _MOST_COLUMNS
                    or any(len(str(cell)) > _LONGEST_TEXT for cell in row)
                ):
                    raise input_error(
                        Code.LIMIT, f"the table '{name}' does not fit a worksheet", hint="write CSV or JSON"
                    )
                for column, cell in enumerate(row):
                    style = None if number else bold
                    if isinstance(cell, bool):
                        sheet.write_boolean(number, column, cell, style)
                    elif isinstance(cell, (int, float)) and _is_held_exactly(cell):
                        sheet.write_number(number, column, cell, style)
                    elif cell is not None:
                        _write_text(sheet, number, column, str(cell), style)
                    widths[column] = max(widths.get(column, 8), len(cell) if isinstance(cell, str) else 10)
            for column, width in widths.items():
                sheet.set_column(column, column, min(width, 100) + 2)
    return stream.getvalue()


def is_untouched_workbook(archive: zipfile.ZipFile) -> bool:
    """Return whether we wrote the workbook, and no other program has saved it since."""
    if "docProps/core.xml" not in archive.namelist():
        return False
    with archive.open("docProps/core.xml") as member:
        modified = re.search(rb"<dcterms:modified[^>]*>([^<Z]*)", member.read(10_000))
    return modified is not None and modified[1] == _DATE.isoformat().encode()


def _is_held_exactly(number: int | float) -> bool:
    return abs(number) <= 2**53 if isinstance(number, int) else math.isfinite(number)


def _write_text(sheet: Any, row: int, column: int, text: str, style: object) -> None:
    """The library would take `<r>…</r>` for rich text of its own, and copy it into the XML as it is."""
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text.encode("utf-8", "replace").decode(), style)

"""Reads a workbook's sheets as rows of text, so that every reader of CSV reads them too."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from lxml import etree

from ...model.codes import Code
from ...model.diagnostics import input_error
from ...model.limits import enforce_limit
from ...model.wording import quoted

_SAFE_XML = etree.XMLParser(resolve_entities=False, huge_tree=True)
_DAMAGE = (OSError, EOFError, LookupError, ValueError, OverflowError, RuntimeError)
#: What a cell reads as if it has a formula but no result.
NOT_COMPUTED = "(a formula that was never computed)"


class Worksheet(NamedTuple):
    name: str
    rows: tuple[tuple[str, ...], ...]
    is_hidden: bool


def read_workbook(data: bytes) -> list[Worksheet]:
    """Of `.xlsx`, `.xlsm`, `.ods` or `.xls`. The rows start at the sheet's first cell."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        special = _special_cells(data) if data.startswith(b"PK") else {}
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), []
        for each in (each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet):
            values = book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)
            rows = _with_cells([list(map(_cell_text, row)) for row in values], special.get(each.name, {}))
            sheets.append(Worksheet(each.name, rows, each.visible != SheetVisibleEnum.Visible))
    except (CalamineError, zipfile.BadZipFile, zlib.error, etree.LxmlError, *_DAMAGE) as error:
        message = f"this is an archive, or a workbook that is damaged or has a password: {error}"
        raise input_error(Code.UNKNOWN_FORMAT, message, hint="unpack it, or save it again as .xlsx") from None
    return sheets


def _cell_text(value: object) -> str:
    """A spreadsheet shows 15 digits, so 0.1 + 0.2 is 0.3. A time of day and a duration are a clock's reading."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        text = f"{value:.15g}"
        return f"{text}0" if re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", text) else text  # Never thousands.
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        seconds, thousandths = divmod(round(value.total_seconds() * 1000), 1000)
        fraction = f".{thousandths:03}".rstrip("0") if thousandths else ""
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"
    return " ".join(str(value).splitlines())


def _with_cells(rows: list[list[str]], cells: dict[tuple[int, int], str]) -> tuple[tuple[str, ...], ...]:
    for (row, column), text in cells.items():
        rows += ([] for _ in range(row + 1 - len(rows)))
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    return tuple(map(tuple, rows))


def _special_cells(data: bytes) -> dict[str, dict[tuple[int, int], str]]:
    """By sheet, the cells that the library does not tell from others: errors, formulas without a result, percentages.

    It also refuses what would take too much memory, before the library allocates it.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(each.file_size for each in archive.infolist())
        enforce_limit("FILE_BYTES", size, "the unpacked workbook is too large")
        if size > 1 << 26:
            enforce_limit("COMPRESSION", size // len(data), "the workbook expands too much")
        names, found = archive.namelist(), dict[str, dict[tuple[int, int], str]]()
        sheets = (
            _ods_sheets(archive)
            if "content.xml" in names
            else _xlsx_sheets(archive)
            if "xl/workbook.xml" in names
            else ()
        )
        for name, cells in sheets:
            height, width, found[name] = 0, 0, {}
            for row, column, text in cells:
                height, width = max(height, row + 1), max(width, column + 1)
                if text:
                    found[name][row, column] = text
            enforce_limit("SHEET_CELLS", height * width, f"the sheet {quoted(name)} is too large")
        return found


#: A cell that is not empty: its row, its column, and its text if it is special.
_Cells = Iterator[tuple[int, int, str | None]]


def _attribute(element: Any, name: str) -> str:
    return next((value for key, value in element.items() if key.rpartition("}")[2] == name), "")


def _xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, _Cells]]:
    links, book = (
        etree.fromstring(archive.read(f"xl/{name}"), _SAFE_XML) for name in ("_rels/workbook.xml.rels", "workbook.xml")
    )
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    percentages = _percentage_styles(archive)
    for sheet in book.iter("{*}sheet"):
        target = targets[_attribute(sheet, "id")]
        root = etree.fromstring(archive.read(target[1:] if target.startswith("/") else f"xl/{target}"), _SAFE_XML)
        yield sheet.get("name", ""), _xlsx_cells(root, percentages)


def _percentage_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = etree.fromstring(archive.read("xl/styles.xml"), _SAFE_XML)
    codes = {"9": "0%", "10": "0.00%"} | {
        each.get("numFmtId"): each.get("formatCode", "") for each in styles.iter("{*}numFmt")
    }
    formats = (codes.get(each.get("numFmtId"), "") for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number) for number, code in enumerate(formats) if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)}


def _percentage(share: str) -> str:
    return f"{_cell_text(100 * float(share))}%"


def _xlsx_cells(root: Any, percentages: set[str]) -> _Cells:
    row = -1
    for line in root.iter("{*}row"):
        row, column = int(line.get("r", row + 2)) - 1, -1
        for cell in line.iterchildren("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789").upper()[:7]
            column = sum(26**i * (ord(c) - 64) for i, c in enumerate(reversed(letters))) - 1 if letters else column + 1
            row = int(cell.get("r")[len(letters) :]) - 1 if letters else row
            if len(cell):
                value, has_formula = cell.findtext("{*}v"), cell.find("{*}f") is not None
                is_missing = has_formula and not value and cell.get("t") != "str"
                if value and cell.get("t", "n") == "n" and cell.get("s") in percentages:
                    yield row, column, _percentage(value)
                yield row, column, value if cell.get("t") == "e" else NOT_COMPUTED if is_missing else None


def _ods_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, _Cells]]:
    for table in etree.fromstring(archive.read("content.xml"), _SAFE_XML).iter("{*}table"):
        yield _attribute(table, "name"), _ods_cells(table)


def _ods_cells(table: Any) -> _Cells:
    """Of cells that are repeated, the last."""
    row = -1
    for line in table.iter("{*}table-row"):
        row, column = row + int(_attribute(line, "number-rows-repeated") or 1), -1
        for cell in line:
            column += int(_attribute(cell, "number-columns-repeated") or 1)
            if "error" in cell.values():
                yield row, column, "".join(cell.itertext()) or NOT_COMPUTED
            elif _attribute(cell, "value-type") == "percentage":
                repeats = min(int(_attribute(cell, "number-columns-repeated") or 1), 16_384)
                yield from ((row, column - back, _percentage(_attribute(cell, "value"))) for back in range(repeats))
            elif len(cell) or _attribute(cell, "value-type"):
                yield row, column, None
            elif _attribute(cell, "formula"):
                yield row, column, NOT_COMPUTED

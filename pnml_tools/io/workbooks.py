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

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.io.cell_styles import CellStyle, attribute, shown_number, struck_ods_styles, xlsx_styles
from pnml_tools.io.cells import NOT_COMPUTED, ClockCell, ErrorCell, NumberCell, text_cell

_SAFE_XML = etree.XMLParser(resolve_entities=False, huge_tree=True)
_DAMAGE = (OSError, EOFError, LookupError, ValueError, OverflowError, RuntimeError)


class Worksheet(NamedTuple):
    name: str
    rows: tuple[tuple[str, ...], ...]
    is_hidden: bool
    #: Their numbers, from 1.
    hidden_rows: frozenset[int] = frozenset()
    #: The numbers of the rows in which a cell is struck through.
    struck_rows: frozenset[int] = frozenset()


class _Details(NamedTuple):
    """What the library does not tell of a sheet. Rows and columns count from 0."""

    #: Errors, formulas without a result, numbers that are shown with a unit, and long durations.
    cells: dict[tuple[int, int], str]
    #: Each cell that is merged with those below it: its row, its column, and the last of their rows.
    merged: list[tuple[int, int, int]]
    hidden_rows: list[range]
    struck_rows: list[range]


def read_workbook(data: bytes) -> list[Worksheet]:
    """Of `.xlsx`, `.xlsm`, `.ods` or `.xls`. The rows start at the sheet's first cell."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        details = _details(data) if data.startswith(b"PK") else {}
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), []
        for each in (each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet):
            values = book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)
            own = details.get(each.name) or _Details({}, [], [], [])
            rows = _with_details([list(map(_cell_text, row)) for row in values], own)
            hidden = _row_numbers(own.hidden_rows, len(rows))
            struck = _row_numbers(own.struck_rows, len(rows))
            sheets.append(Worksheet(each.name, rows, each.visible != SheetVisibleEnum.Visible, hidden, struck))
    except (CalamineError, zipfile.BadZipFile, zlib.error, etree.LxmlError, *_DAMAGE) as error:
        message = f"this is an archive, or a workbook that is damaged or has a password: {error}"
        raise input_error(Code.UNKNOWN_FORMAT, message, hint="unpack it, or save it again as .xlsx") from None
    return sheets


def _row_numbers(spans: list[range], height: int) -> frozenset[int]:
    """Return the numbers, from 1, of those rows in the spans that lie within the sheet."""
    return frozenset(row + 1 for span in spans for row in range(span.start, min(span.stop, height)))


def _cell_text(value: object) -> str:
    """A spreadsheet shows 15 digits, so 0.1 + 0.2 is 0.3. A time of day and a duration are a clock's reading."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return NumberCell(f"{value:.15g}")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        seconds, thousandths = divmod(round(value.total_seconds() * 1000), 1000)
        fraction = f".{thousandths:03}".rstrip("0") if thousandths else ""
        return ClockCell(f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}")
    return text_cell(str(value))


def _with_details(rows: list[list[str]], details: _Details) -> tuple[tuple[str, ...], ...]:
    """A merged cell counts for each of its rows that has something of its own."""

    def put(row: int, column: int, text: str) -> None:
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text

    for (row, column), text in details.cells.items():
        put(row, column, text)
    is_filled = list(map(any, rows))
    steps = sum(max(0, min(last, len(rows)) - first) for first, _, last in details.merged)
    enforce_limit("SHEET_CELLS", steps, "the sheet has too many merged cells")
    for first, column, last in details.merged:
        if first < len(rows) and column < len(rows[first]):
            for row in filter(is_filled.__getitem__, range(first + 1, min(last + 1, len(rows)))):
                put(row, column, rows[first][column])
    return tuple(map(tuple, rows))


def _details(data: bytes) -> dict[str, _Details]:
    """By sheet. It also refuses what would take too much memory, before the library allocates it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(each.file_size for each in archive.infolist())
        enforce_limit("FILE_BYTES", size, "the unpacked workbook is too large")
        if size > 1 << 26:
            enforce_limit("COMPRESSION", size // len(data), "the workbook expands too much")
        names, found = archive.namelist(), dict[str, _Details]()
        sheets = (
            _ods_sheets(archive)
            if "content.xml" in names
            else _xlsx_sheets(archive)
            if "xl/workbook.xml" in names
            else ()
        )
        for name, cells, details in sheets:
            height, width, found[name] = 0, 0, details
            for row, column, text in cells:
                height, width = max(height, row + 1), max(width, column + 1)
                if text:
                    details.cells[row, column] = text
            enforce_limit("SHEET_CELLS", height * width, f"the sheet {quoted(name)} is too large")
        return found


#: A cell that is not empty: its row, its column, and its text if it is special.
_Cells = Iterator[tuple[int, int, str | None]]


def _xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, _Cells, _Details]]:
    links, book = (
        etree.fromstring(archive.read(f"xl/{name}"), _SAFE_XML) for name in ("_rels/workbook.xml.rels", "workbook.xml")
    )
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    styles: dict[str, CellStyle] = {}
    if "xl/styles.xml" in archive.namelist():
        styles = xlsx_styles(etree.fromstring(archive.read("xl/styles.xml"), _SAFE_XML))
    # A program that writes formulas without calculating them asks the spreadsheet to do so.
    is_calculated = all(each.get("fullCalcOnLoad") not in ("1", "true") for each in book.iter("{*}calcPr"))
    for sheet in book.iter("{*}sheet"):
        target = targets[attribute(sheet, "id")]
        root = etree.fromstring(archive.read(target[1:] if target.startswith("/") else f"xl/{target}"), _SAFE_XML)
        spans = ([_xlsx_position(end) for end in each.get("ref", "").split(":")] for each in root.iter("{*}mergeCell"))
        details = _Details({}, [(*ends[0], ends[-1][0]) for ends in spans], [], [])
        yield sheet.get("name", ""), _xlsx_cells(root, styles, details, is_calculated), details


def _xlsx_position(reference: str) -> tuple[int, int]:
    """
    >>> _xlsx_position("AB3")
    (2, 27)
    """
    letters = reference.rstrip("0123456789").upper()[:7]
    column = sum(26**i * (ord(letter) - 64) for i, letter in enumerate(reversed(letters)))
    return int(reference[len(letters) :]) - 1, column - 1


def _xlsx_cells(root: Any, styles: dict[str, CellStyle], details: _Details, is_calculated: bool) -> _Cells:
    row = -1
    for line in root.iter("{*}row"):
        row, column = int(line.get("r", row + 2)) - 1, -1
        if line.get("hidden") in ("1", "true"):
            details.hidden_rows.append(range(row, row + 1))
        for cell in line.iterchildren("{*}c"):
            row, column = _xlsx_position(cell.get("r")) if cell.get("r") else (row, column + 1)
            if len(cell):
                style = styles.get(cell.get("s", "0"), CellStyle())
                if style.is_struck:
                    details.struck_rows.append(range(row, row + 1))
                yield row, column, _xlsx_text(cell, style, is_calculated)


def _xlsx_text(cell: Any, style: CellStyle, is_calculated: bool) -> str | None:
    """Return the text of a cell of which the library tells too little, and None for any other."""
    value = cell.findtext("{*}v")
    kind = cell.get("t", "n")
    if kind == "e":
        return ErrorCell(value or NOT_COMPUTED)
    if cell.find("{*}f") is not None:
        is_placeholder = not is_calculated and value in (None, "", "0")
        if is_placeholder or (not value and kind != "str"):
            return NOT_COMPUTED
    if value and kind == "n" and style.suffix:
        return shown_number(float(value), style.suffix, style.factor)
    return None


def _ods_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, _Cells, _Details]]:
    content = etree.fromstring(archive.read("content.xml"), _SAFE_XML)
    struck_styles = struck_ods_styles(content)
    for table in content.iter("{*}table"):
        details = _Details({}, [], [], [])
        yield attribute(table, "name"), _ods_cells(table, struck_styles, details), details


def _ods_cells(table: Any, struck_styles: set[str], details: _Details) -> _Cells:
    """Yield the cells that are not empty, and of those that are repeated the last."""
    row = -1
    for line in table.iter("{*}table-row"):
        rows = range(row + 1, row + 1 + int(attribute(line, "number-rows-repeated") or 1))
        row, column = rows.stop - 1, -1
        if attribute(line, "visibility") in ("collapse", "filter"):
            details.hidden_rows.append(rows)
        for cell in line:
            repeats = int(attribute(cell, "number-columns-repeated") or 1)
            column += repeats
            if spanned := attribute(cell, "number-rows-spanned"):
                details.merged.append((row, column, row + int(spanned) - 1))
            if struck_styles and len(cell) and struck_styles & _ods_styles_in(cell, line):
                details.struck_rows.append(rows)
            if text := _ods_text(cell):
                yield from ((row, column - back, text) for back in range(min(repeats, 16_384)))
            elif len(cell) or attribute(cell, "value-type"):
                yield row, column, None
            elif attribute(cell, "formula"):
                yield row, column, NOT_COMPUTED


def _ods_styles_in(cell: Any, row: Any) -> set[str]:
    """Return the names of the styles of a cell and of the pieces of its text."""
    own = attribute(cell, "style-name") or attribute(row, "default-cell-style-name")
    return {own, *(attribute(span, "style-name") for span in cell.iterfind("{*}p/{*}span"))}


def _ods_text(cell: Any) -> str | None:
    """Return the text of a cell of which the library tells too little, and None for any other."""
    shown = "".join(text for paragraph in cell.iterchildren("{*}p") for text in paragraph.itertext()).strip()
    if "error" in cell.values():
        return ErrorCell(shown or NOT_COMPUTED)
    if attribute(cell, "value-type") == "percentage":
        return shown_number(float(attribute(cell, "value")), "%", 100)
    if attribute(cell, "value-type") == "float":
        if shown.isalpha():  # LibreOffice may store TRUE as the number 1.
            return shown
        suffix = shown.lstrip("0123456789.,'+-− \u00a0\u202f")
        return shown_number(float(attribute(cell, "value")), suffix) if suffix else None
    if time := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", attribute(cell, "time-value")):
        return _cell_text(datetime.timedelta(hours=int(time[1]), minutes=int(time[2]), seconds=float(time[3])))
    return None

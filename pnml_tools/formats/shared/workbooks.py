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
    #: Their numbers, from 1.
    hidden_rows: frozenset[int] = frozenset()


class _Details(NamedTuple):
    """What the library does not tell of a sheet. Rows and columns count from 0."""

    #: Errors, formulas without a result, percentages and long durations.
    cells: dict[tuple[int, int], str]
    #: Each cell that is merged with those below it: its row, its column, and the last of their rows.
    merged: list[tuple[int, int, int]]
    hidden_rows: list[range]


def read_workbook(data: bytes) -> list[Worksheet]:
    """Of `.xlsx`, `.xlsm`, `.ods` or `.xls`. The rows start at the sheet's first cell."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        details = _details(data) if data.startswith(b"PK") else {}
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), []
        for each in (each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet):
            values = book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)
            own = details.get(each.name) or _Details({}, [], [])
            rows = _with_details([list(map(_cell_text, row)) for row in values], own)
            hidden = frozenset(row + 1 for span in own.hidden_rows for row in span[: max(0, len(rows) - span.start)])
            sheets.append(Worksheet(each.name, rows, each.visible != SheetVisibleEnum.Visible, hidden))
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


def _attribute(element: Any, name: str) -> str:
    return next((value for key, value in element.items() if key.rpartition("}")[2] == name), "")


def _xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, _Cells, _Details]]:
    links, book = (
        etree.fromstring(archive.read(f"xl/{name}"), _SAFE_XML) for name in ("_rels/workbook.xml.rels", "workbook.xml")
    )
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    percentages = _percentage_styles(archive)
    for sheet in book.iter("{*}sheet"):
        target = targets[_attribute(sheet, "id")]
        root = etree.fromstring(archive.read(target[1:] if target.startswith("/") else f"xl/{target}"), _SAFE_XML)
        spans = ([_xlsx_position(end) for end in each.get("ref", "").split(":")] for each in root.iter("{*}mergeCell"))
        details = _Details({}, [(*ends[0], ends[-1][0]) for ends in spans], [])
        yield sheet.get("name", ""), _xlsx_cells(root, percentages, details), details


def _xlsx_position(reference: str) -> tuple[int, int]:
    """
    >>> _xlsx_position("AB3")
    (2, 27)
    """
    letters = reference.rstrip("0123456789").upper()[:7]
    column = sum(26**i * (ord(letter) - 64) for i, letter in enumerate(reversed(letters)))
    return int(reference[len(letters) :]) - 1, column - 1


def _percentage_styles(archive: zipfile.ZipFile) -> dict[str, int]:
    """The styles that show a number with %, and by what they multiply it: one in quotes does not."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = etree.fromstring(archive.read("xl/styles.xml"), _SAFE_XML)
    codes = {"9": "0%", "10": "0.00%"} | {
        each.get("numFmtId"): each.get("formatCode", "") for each in styles.iter("{*}numFmt")
    }
    formats = (codes.get(each.get("numFmtId"), "") for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {
        str(number): 100 if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code) else 1
        for number, code in enumerate(formats)
        if "%" in re.sub(r"[_*].", "", code)
    }


def _percentage(share: str, factor: int = 100) -> str:
    return f"{_cell_text(factor * float(share))}%"


def _xlsx_cells(root: Any, percentages: dict[str, int], details: _Details) -> _Cells:
    row = -1
    for line in root.iter("{*}row"):
        row, column = int(line.get("r", row + 2)) - 1, -1
        if line.get("hidden") in ("1", "true"):
            details.hidden_rows.append(range(row, row + 1))
        for cell in line.iterchildren("{*}c"):
            row, column = _xlsx_position(cell.get("r")) if cell.get("r") else (row, column + 1)
            if len(cell):
                value, has_formula = cell.findtext("{*}v"), cell.find("{*}f") is not None
                is_missing = has_formula and not value and cell.get("t") != "str"
                if value and cell.get("t", "n") == "n" and cell.get("s") in percentages:
                    yield row, column, _percentage(value, percentages[cell.get("s")])
                yield row, column, value if cell.get("t") == "e" else NOT_COMPUTED if is_missing else None


def _ods_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, _Cells, _Details]]:
    for table in etree.fromstring(archive.read("content.xml"), _SAFE_XML).iter("{*}table"):
        details = _Details({}, [], [])
        yield _attribute(table, "name"), _ods_cells(table, details), details


def _ods_cells(table: Any, details: _Details) -> _Cells:
    """Of cells that are repeated, the last."""
    row = -1
    for line in table.iter("{*}table-row"):
        rows = range(row + 1, row + 1 + int(_attribute(line, "number-rows-repeated") or 1))
        row, column = rows.stop - 1, -1
        if _attribute(line, "visibility") in ("collapse", "filter"):
            details.hidden_rows.append(rows)
        for cell in line:
            repeats = int(_attribute(cell, "number-columns-repeated") or 1)
            column += repeats
            if spanned := _attribute(cell, "number-rows-spanned"):
                details.merged.append((row, column, row + int(spanned) - 1))
            if text := _ods_text(cell):
                yield from ((row, column - back, text) for back in range(min(repeats, 16_384)))
            elif len(cell) or _attribute(cell, "value-type"):
                yield row, column, None
            elif _attribute(cell, "formula"):
                yield row, column, NOT_COMPUTED


def _ods_text(cell: Any) -> str | None:
    """That of a special cell."""
    shown = "".join(cell.itertext())
    if "error" in cell.values():
        return shown or NOT_COMPUTED
    if _attribute(cell, "value-type") == "percentage":
        return _percentage(_attribute(cell, "value"))
    if _attribute(cell, "value-type") == "float" and shown.strip().endswith("%"):
        return _percentage(_attribute(cell, "value"), 1)
    if time := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", _attribute(cell, "time-value")):
        return _cell_text(datetime.timedelta(hours=int(time[1]), minutes=int(time[2]), seconds=float(time[3])))
    return None

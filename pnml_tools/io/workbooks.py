"""Reads a workbook's sheets as rows of text, so that every reader of CSV reads them too.

calamine gives the values and the merged cells. It does not tell of error values, of units in a cell's format, or of
rows that are hidden or struck through, nor of the merged cells of an `.ods` file. Those `_Details` come from a pass of
our own over the workbook's XML, which also refuses a sheet that is too large before the library allocates it.
"""

from __future__ import annotations

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lxml import etree

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.io.cell_styles import CellStyle, attribute, shown_number, struck_ods_styles, xlsx_styles
from pnml_tools.io.cells import NOT_COMPUTED, ClockCell, ErrorCell, NumberCell, text_cell

_SAFE_XML = etree.XMLParser(resolve_entities=False, huge_tree=True)
#: What reading a damaged workbook raises, beside the library's own error.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    etree.LxmlError,
    OSError,
    EOFError,
    LookupError,
    ValueError,
    OverflowError,
    RuntimeError,
)
#: An archive that unpacks to less than this may be compressed to any degree.
_HARMLESS_BYTES = 64 * 1024 * 1024
#: The width of a spreadsheet's grid.
_MOST_COLUMNS = 16_384
#: No column of any spreadsheet has a longer name.
_MOST_COLUMN_LETTERS = 7
#: A greater number that is shown as a time of day is a date.
_MOST_DAYS_ON_CLOCK = 366
_XML_TRUE = ("1", "true")
#: The characters of a number as a spreadsheet shows it, in any locale.
_NUMBER_CHARACTERS = "0123456789.,'+-− \u00a0\u202f"
_ODS_DURATION = re.compile(r"PT(?P<hours>\d+)H(?P<minutes>\d+)M(?P<seconds>[\d.]+)S")


class Worksheet(NamedTuple):
    """One sheet of a workbook. Its rows start at the cell A1."""

    name: str
    rows: tuple[tuple[str, ...], ...]
    is_hidden: bool
    #: The numbers of the hidden rows, from 1.
    hidden_rows: frozenset[int] = frozenset()
    #: The numbers of the rows in which a cell is struck through.
    struck_rows: frozenset[int] = frozenset()


class _MergedCell(NamedTuple):
    """A cell that is merged with those below it. Rows and columns count from 0."""

    first_row: int
    last_row: int
    column: int


class _FilledCell(NamedTuple):
    """A cell of the XML that is not empty. Rows and columns count from 0."""

    row: int
    column: int
    #: Its text, if the library tells too little of it.
    text: str | None


@dataclass
class _Details:
    """What the library does not tell of a sheet. Rows and columns count from 0."""

    #: By row and column: errors, formulas without a result, numbers that are shown with a unit, and long durations.
    texts: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden_rows: list[range] = field(default_factory=list)
    struck_rows: list[range] = field(default_factory=list)
    #: The merged cells of an `.ods` sheet. None for another, of which the library knows them.
    merged_cells: list[_MergedCell] | None = None


class _XmlSheet(NamedTuple):
    """A sheet of the XML. Its `details` fill up while its `cells` are read."""

    name: str
    cells: Iterator[_FilledCell]
    details: _Details


def read_workbook(data: bytes) -> list[Worksheet]:
    """Return the worksheets of an `.xlsx`, `.xlsm`, `.ods` or `.xls` file."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    sheets = []
    try:
        details_by_sheet = _read_details(data) if data.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for metadata in book.sheets_metadata:
            if metadata.typ != SheetTypeEnum.WorkSheet:
                continue
            details = details_by_sheet.get(metadata.name, _Details())
            rows = _read_rows(book, metadata.name, details)
            sheet = Worksheet(
                metadata.name,
                rows,
                is_hidden=metadata.visible != SheetVisibleEnum.Visible,
                hidden_rows=_row_numbers(details.hidden_rows, len(rows)),
                struck_rows=_row_numbers(details.struck_rows, len(rows)),
            )
            sheets.append(sheet)
    except (CalamineError, *_DAMAGE) as error:
        message = f"this is an archive, or a workbook that is damaged or has a password: {error}"
        raise input_error(Code.UNKNOWN_FORMAT, message, hint="unpack it, or save it again as .xlsx") from None
    return sheets


def _read_rows(book: Any, name: str, details: _Details) -> tuple[tuple[str, ...], ...]:
    """Return the cells of a sheet as text: the library's values, corrected by the details."""
    merged_cells = details.merged_cells
    sheet = book.get_sheet_by_name(name, load_merged_cells=merged_cells is None)
    if merged_cells is None:
        merged_cells = []
        for (first_row, first_column), (last_row, _last_column) in sheet.merged_cell_ranges:
            merged_cells.append(_MergedCell(first_row, last_row, first_column))
    rows = [list(map(_cell_text, values)) for values in sheet.to_python(skip_empty_area=False)]
    for (row, column), text in details.texts.items():
        _put(rows, row, column, text)
    _repeat_merged_cells(rows, merged_cells)
    return tuple(map(tuple, rows))


def _row_numbers(spans: list[range], height: int) -> frozenset[int]:
    """Return the numbers, from 1, of those rows in the spans that lie within the sheet."""
    return frozenset(row + 1 for span in spans for row in range(span.start, min(span.stop, height)))


def _cell_text(value: object) -> str:
    """Return one of the library's values as a spreadsheet shows it. That is with 15 digits, so 0.1 + 0.2 is 0.3."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return NumberCell(f"{value:.15g}")
    if isinstance(value, datetime.time):
        since_midnight = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
        return _clock_cell(since_midnight)
    if isinstance(value, datetime.timedelta):
        return _clock_cell(value)
    return text_cell(str(value))


def _clock_cell(duration: datetime.timedelta) -> ClockCell:
    """Return a duration as hours:minutes:seconds, to the millisecond."""
    sign = "-" if duration < datetime.timedelta(0) else ""
    all_milliseconds = round(abs(duration).total_seconds() * 1000)
    all_seconds, milliseconds = divmod(all_milliseconds, 1000)
    all_minutes, seconds = divmod(all_seconds, 60)
    hours, minutes = divmod(all_minutes, 60)
    fraction = f".{milliseconds:03}".rstrip("0") if milliseconds else ""
    return ClockCell(f"{sign}{hours}:{minutes:02}:{seconds:02}{fraction}")


def _put(rows: list[list[str]], row: int, column: int, text: str) -> None:
    """Set a cell, and first add empty rows and cells up to it."""
    while len(rows) <= row:
        rows.append([])
    missing_cells = column + 1 - len(rows[row])
    rows[row] += [""] * missing_cells
    rows[row][column] = text


def _repeat_merged_cells(rows: list[list[str]], merged_cells: list[_MergedCell]) -> None:
    """Copy the text of each merged cell into those of its rows that have something of their own."""
    height = len(rows)
    is_filled = [any(cells) for cells in rows]
    copies = sum(max(0, min(merged.last_row, height) - merged.first_row) for merged in merged_cells)
    enforce_limit("SHEET_CELLS", copies, "the sheet has too many merged cells")
    for merged in merged_cells:
        if merged.first_row >= height or merged.column >= len(rows[merged.first_row]):
            continue
        text = rows[merged.first_row][merged.column]
        for row in range(merged.first_row + 1, min(merged.last_row + 1, height)):
            if is_filled[row]:
                _put(rows, row, merged.column, text)


def _read_details(data: bytes) -> dict[str, _Details]:
    """Return the details of each sheet by its name. Raise `InputError` for what would take too much memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked_size = sum(member.file_size for member in archive.infolist())
        enforce_limit("FILE_BYTES", unpacked_size, "the unpacked workbook is too large")
        if unpacked_size > _HARMLESS_BYTES:
            enforce_limit("COMPRESSION", unpacked_size // len(data), "the workbook expands too much")
        if "content.xml" in archive.namelist():
            sheets = _ods_sheets(archive)
        elif "xl/workbook.xml" in archive.namelist():
            sheets = _xlsx_sheets(archive)
        else:
            return {}
        return {sheet.name: _complete_details(sheet) for sheet in sheets}


def _complete_details(sheet: _XmlSheet) -> _Details:
    """Read the cells of a sheet into its details. Raise `InputError` if they span too large a grid."""
    height = 0
    width = 0
    for row, column, text in sheet.cells:
        height = max(height, row + 1)
        width = max(width, column + 1)
        if text:
            sheet.details.texts[row, column] = text
    enforce_limit("SHEET_CELLS", height * width, f"the sheet {quoted(sheet.name)} is too large")
    return sheet.details


def _parse_member(archive: zipfile.ZipFile, name: str) -> Any:
    return etree.fromstring(archive.read(name), _SAFE_XML)


def _xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[_XmlSheet]:
    """Yield the sheets of an Excel workbook, each of which is a member of the archive."""
    relationships = _parse_member(archive, "xl/_rels/workbook.xml.rels")
    book = _parse_member(archive, "xl/workbook.xml")
    target_by_id = {relationship.get("Id"): relationship.get("Target", "") for relationship in relationships}
    styles: dict[str, CellStyle] = {}
    if "xl/styles.xml" in archive.namelist():
        styles = xlsx_styles(_parse_member(archive, "xl/styles.xml"))
    # A program that writes formulas without calculating them asks the spreadsheet to do so.
    is_calculated = all(settings.get("fullCalcOnLoad") not in _XML_TRUE for settings in book.iter("{*}calcPr"))
    for sheet in book.iter("{*}sheet"):
        target = target_by_id[attribute(sheet, "id")]
        member = target[1:] if target.startswith("/") else f"xl/{target}"
        details = _Details()
        cells = _xlsx_cells(_parse_member(archive, member), styles, details, is_calculated)
        yield _XmlSheet(sheet.get("name", ""), cells, details)


def _xlsx_position(reference: str) -> tuple[int, int]:
    """Return the row and the column, from 0, of a cell's reference.

    >>> _xlsx_position("AB3")
    (2, 27)
    """
    letters = reference.rstrip("0123456789").upper()[:_MOST_COLUMN_LETTERS]
    column_number = 0
    for letter in letters:
        column_number = 26 * column_number + ord(letter) - ord("A") + 1
    row_number = int(reference[len(letters) :])
    return row_number - 1, column_number - 1


def _xlsx_cells(
    root: Any, styles: dict[str, CellStyle], details: _Details, is_calculated: bool
) -> Iterator[_FilledCell]:
    """Yield the cells that are not empty, and record the hidden and the struck rows in the details.

    A row or a cell that does not state its position (`r`) follows the one before it.
    """
    row = -1
    for row_element in root.iter("{*}row"):
        stated_number = row_element.get("r")
        row = row + 1 if stated_number is None else int(stated_number) - 1
        if row_element.get("hidden") in _XML_TRUE:
            details.hidden_rows.append(range(row, row + 1))
        column = -1
        for cell in row_element.iterchildren("{*}c"):
            reference = cell.get("r")
            if reference:
                row, column = _xlsx_position(reference)
            else:
                column += 1
            if len(cell) == 0:
                continue
            style = styles.get(cell.get("s", "0"), CellStyle())
            if style.is_struck:
                details.struck_rows.append(range(row, row + 1))
            yield _FilledCell(row, column, _xlsx_text(cell, style, is_calculated))


def _xlsx_text(cell: Any, style: CellStyle, is_calculated: bool) -> str | None:
    """Return the text of a cell of which the library tells too little, and None for any other."""
    value = cell.findtext("{*}v")
    cell_type = cell.get("t", "n")  # "n" is a number, "e" an error, and "str" the text that a formula gave.
    if cell_type == "e":
        return ErrorCell(value or NOT_COMPUTED)
    has_formula = cell.find("{*}f") is not None
    if has_formula:
        is_placeholder = not is_calculated and value in (None, "", "0")
        lacks_result = not value and cell_type != "str"
        if is_placeholder or lacks_result:
            return NOT_COMPUTED
    if value and cell_type == "n" and style.suffix:
        return shown_number(float(value), style.suffix, style.factor)
    if value and cell_type == "n" and style.is_time_of_day and 1 <= float(value) < _MOST_DAYS_ON_CLOCK:
        # A sum of times has passed midnight, and the library would give a date in 1900.
        return _clock_cell(datetime.timedelta(days=float(value)))
    return None


def _ods_sheets(archive: zipfile.ZipFile) -> Iterator[_XmlSheet]:
    """Yield the sheets of an OpenDocument workbook, all of which stand in `content.xml`."""
    content = _parse_member(archive, "content.xml")
    struck_styles = struck_ods_styles(content)
    for table in content.iter("{*}table"):
        details = _Details()
        yield _XmlSheet(attribute(table, "name"), _ods_cells(table, struck_styles, details), details)


def _ods_cells(table: Any, struck_styles: set[str], details: _Details) -> Iterator[_FilledCell]:
    """Yield the cells that are not empty, and record the hidden and struck rows and the merged cells in the details.

    One element stands for a run of equal rows or cells. The last of a run is enough to measure the sheet.
    """
    details.merged_cells = []
    row = -1
    for row_element in table.iter("{*}table-row"):
        row_repeats = int(attribute(row_element, "number-rows-repeated") or 1)
        equal_rows = range(row + 1, row + 1 + row_repeats)
        row += row_repeats
        if attribute(row_element, "visibility") in ("collapse", "filter"):
            details.hidden_rows.append(equal_rows)
        column = -1
        for cell in row_element:
            repeats = int(attribute(cell, "number-columns-repeated") or 1)
            column += repeats
            rows_spanned = attribute(cell, "number-rows-spanned")
            if rows_spanned:
                details.merged_cells.append(_MergedCell(row, row + int(rows_spanned) - 1, column))
            if struck_styles and len(cell) and struck_styles & _ods_styles_in(cell, row_element):
                details.struck_rows.append(equal_rows)
            text = _ods_text(cell)
            if text:
                for offset in range(min(repeats, _MOST_COLUMNS)):
                    yield _FilledCell(row, column - offset, text)
            elif len(cell) or attribute(cell, "value-type"):
                yield _FilledCell(row, column, None)
            elif attribute(cell, "formula"):
                yield _FilledCell(row, column, NOT_COMPUTED)


def _ods_styles_in(cell: Any, row: Any) -> set[str]:
    """Return the names of the styles of a cell and of the pieces of its text."""
    names = {attribute(span, "style-name") for span in cell.iterfind("{*}p/{*}span")}
    names.add(attribute(cell, "style-name") or attribute(row, "default-cell-style-name"))
    return names


def _ods_text(cell: Any) -> str | None:
    """Return the text of a cell of which the library tells too little, and None for any other."""
    shown = "".join(text for paragraph in cell.iterchildren("{*}p") for text in paragraph.itertext()).strip()
    if "error" in cell.values():
        return ErrorCell(shown or NOT_COMPUTED)
    value_type = attribute(cell, "value-type")
    if value_type == "percentage":
        return shown_number(float(attribute(cell, "value")), "%", 100)
    if value_type == "float":
        if shown.isalpha():  # LibreOffice may store TRUE as the number 1.
            return shown
        suffix = shown.lstrip(_NUMBER_CHARACTERS)
        return shown_number(float(attribute(cell, "value")), suffix) if suffix else None
    time = _ODS_DURATION.fullmatch(attribute(cell, "time-value"))
    if not time:
        return None
    duration = datetime.timedelta(
        hours=int(time["hours"]), minutes=int(time["minutes"]), seconds=float(time["seconds"])
    )
    return _clock_cell(duration)

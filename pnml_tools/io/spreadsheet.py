"""Tables as spreadsheets really save them, in CSV or a workbook; and CSV that they open without running anything.

Such a table may have titles and comments above its header, any of four delimiters, decimal commas, and units in its
headings or its cells. `Sheet` finds the table, and gives its cells as plain numbers and times.
"""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, Severity, input_error
from pnml_tools.diagnostics.fixes import Hint
from pnml_tools.diagnostics.unread import Aspect, UnreadMeaning
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.io.cells import NumberCell, is_error
from pnml_tools.io.clock_times import ClockColumn, is_clock_form
from pnml_tools.io.decimal_marks import decimal_marks_in, plain_number, plain_percentage
from pnml_tools.io.files import Source
from pnml_tools.io.unread_columns import HEADER_ROWS, aspect_of_column, aspect_of_sheet, name_to_ignore
from pnml_tools.model.times import format_time, parse_time
from pnml_tools.model.units import CLOCK_TIME, carried_unit, conversion_factor, known_unit, time_in

if TYPE_CHECKING:
    from pnml_tools.io.workbooks import Worksheet

_DELIMITERS = (",", ";", "\t", "|")
_DOS_END_OF_FILE = "\x1a"
#: The start of a text that a spreadsheet would run, after any apostrophes that guard it already.
_FORMULA = re.compile(r"'*[ ]*[=+\-@\t\r]")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_TIME_WITHOUT_UNIT = re.compile(r"[0-9][0-9.,/ ]*")

#: Tells from the cells of a row whether it is the header of the table that is looked for.
_HeaderTest: TypeAlias = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Row:
    """A row of a table that is not empty, without the empty cells at its end."""

    line: int
    cells: list[str]
    #: How many empty rows stand between it and the row above.
    empty_above: int = 0

    def __getitem__(self, column: int | None) -> str:
        """Return a cell. It is empty past the end of the row, and for None, which is a column that the table lacks."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def heading(cell: str) -> str:
    """Return a column's title without its case, its spacing, or a unit in brackets."""
    title = re.sub(r"(?s)[(\[].*", "", unicodedata.normalize("NFKC", cell))
    return " ".join(title.replace("_", " ").casefold().split())


def unit_in(cell: str) -> str | None:
    """Return what a column's title has in brackets. A known unit of time is given by our word for it."""
    bracketed = re.search(r"[(\[]\s*([^)\]]+?)\s*[)\]]", unicodedata.normalize("NFKC", cell))
    if not bracketed:
        return None
    return known_unit(bracketed[1]) or bracketed[1]


class NoHeaderError(InputError):
    """The file holds no table of the kind that was looked for."""


class Sheet:
    """A table in a file: the first row that `is_header` accepts, and the rows under it.

    In text, the delimiter is whichever makes that row a header. In a workbook, the table is on the first sheet that
    has such a row. What is assumed or left out on the way is collected in `diagnostics` and `unread_meaning`.
    """

    def __init__(
        self, source: Source, is_header: _HeaderTest, wanted: str, *, widest: bool = False, hint: Hint = None
    ) -> None:
        """Find the table, or raise `NoHeaderError` with the `wanted` titles and the `hint`.

        `widest` is for a table whose titles are the user's own words: its header is the first of the widest rows.
        """
        self.file = source.file
        self.delimiter = ","
        self.diagnostics = list(source.diagnostics)
        #: What the table says that can change an answer, and that was not read.
        self.unread_meaning: list[UnreadMeaning] = []
        #: The name of the workbook's sheet, or None for a text file.
        self.name: str | None = None
        self.is_hidden = False
        if source.sheets:
            table = self._find_in_workbook(source, is_header, widest)
        else:
            table = self._find_in_text(source, is_header, widest)
        if not table:
            error = input_error(Code.SYNTAX, f"found no header row with {wanted}", file=self.file, line=1, hint=hint)
            raise NoHeaderError(error.diagnostics)
        self.header = table[0]
        body = _without_comments_and_headers(table[1:], self.header)
        for row in body:
            self._cut_to_header(row)
        self.rows: list[Row] = [row for row in body if any(row.cells)]
        # Both are found when a cell first needs them.
        self._decimal_marks: set[str] | None = None
        self._clock_columns: dict[tuple[int | None, str | None], ClockColumn] = {}

    def _find_in_text(self, source: Source, is_header: _HeaderTest, widest: bool) -> list[Row]:
        """Choose the delimiter, and return the header and the rows under it. Without a header there are none."""
        text = source.text.removesuffix(_DOS_END_OF_FILE)
        headers_by_delimiter = {}
        for delimiter in _DELIMITERS:
            headers = _possible_headers(_csv_rows(text, delimiter, strict=False), is_header)
            if headers:
                headers_by_delimiter[delimiter] = headers
        if not headers_by_delimiter:
            return []
        if widest:
            self.delimiter = _delimiter_of_most_rows(headers_by_delimiter)
        else:
            self.delimiter = _delimiter_of_first_header(headers_by_delimiter)
        header = _chosen_header(headers_by_delimiter[self.delimiter], widest)
        rows = _csv_rows(text, self.delimiter, strict=True, file=self.file)
        return [row for row in rows if row.line >= header.line]

    def _find_in_workbook(self, source: Source, is_header: _HeaderTest, widest: bool) -> list[Row]:
        """Choose the sheet, a visible one first, and return the header and the rows under it, if there is one."""
        for sheet in sorted(source.sheets, key=lambda sheet: sheet.is_hidden):
            rows = _worksheet_rows(sheet)
            headers = _possible_headers(rows, is_header)
            if not headers:
                continue
            header = _chosen_header(headers, widest)
            self.name = sheet.name
            self.is_hidden = sheet.is_hidden
            for other in source.sheets:
                if other is not sheet:
                    self.leave_sheet(other, is_same_kind=_has_table_like(other, header, is_header, widest))
            table = rows[rows.index(header) :]
            self._warn_of_marked_rows(table, sheet.hidden_rows, "hidden")
            self._warn_of_marked_rows(table, sheet.struck_rows, "struck through")
            return table
        return []

    def _cut_to_header(self, row: Row) -> None:
        """Drop what stands beside the table in a workbook. In text, such a row was split wrongly, and is an error."""
        width = len(self.header.cells)
        if len(row.cells) <= width:
            return
        if self.name is None:
            hint = "if it has a decimal comma, put the number in quotes or write a point"
            raise self.error(row, f"the row has {len(row.cells)} cells, but the header has {width}", hint)
        self.warn(row, Code.UNKNOWN_LABEL, f"ignored {quoted(row.cells[-1])}, which stands beside the table")
        del row.cells[width:]

    def _warn_of_marked_rows(self, rows: list[Row], lines: Collection[int], mark: str) -> None:
        """Warn that the rows at these lines are read, although the user may have marked them as void."""
        marked = [row for row in rows if row.line in lines]
        if marked:
            numbers = abbreviate([str(row.line) for row in marked])
            self.warn(marked[0], Code.ASSUMED, f"rows that are {mark} count as the others do: {numbers}")

    def _located(self, message: str) -> str:
        return message if self.name is None else f"in the sheet {quoted(self.name)}: {message}"

    def error(self, row: Row, message: str, hint: Hint = None, code: Code = Code.SYNTAX) -> InputError:
        """Return an error that is located at a row, for the caller to raise."""
        return input_error(code, self._located(message), file=self.file, line=row.line, hint=hint)

    def warn(self, row: Row, code: Code, message: str, severity: Severity = "warning") -> None:
        """Record a warning or a note that is located at a row."""
        self.diagnostics.append(
            Diagnostic(code=code, severity=severity, message=self._located(message), file=self.file, line=row.line)
        )

    def leave_unread(self, row: Row, name: str, what: str, aspect: Aspect) -> None:
        """Record something in the table that can change an answer and is not read. Users ignore it by `name`."""
        description = what if self.name is None else f"{what} of the sheet {quoted(self.name)}"
        self.unread_meaning.append(UnreadMeaning(name, description, aspect, self.file, row.line))

    def leave_sheet(self, other: Worksheet, *, is_same_kind: bool = False) -> None:
        """Record another sheet of the workbook that is not read. One of the same kind is unread meaning."""
        aspect = "behaviour" if is_same_kind else aspect_of_sheet(other.name, other.rows)
        what = f"the sheet {quoted(other.name)}"
        if aspect:
            if is_same_kind:
                what += ", which has a second table of the same kind"
            self.unread_meaning.append(UnreadMeaning(name_to_ignore(other.name, "sheet"), what, aspect, self.file))
        else:
            message = f"ignored {what}, which has no known titles"
            self.diagnostics.append(
                Diagnostic(code=Code.UNKNOWN_LABEL, severity="note", message=message, file=self.file)
            )

    def leave_column(self, index: int, aspect: Aspect | None = None) -> None:
        """Record a column that is not read: as unread meaning if it can change an answer, and otherwise in a note.

        Its heading and its cells tell which, unless the caller knows the `aspect` that it changes.
        """
        title = self.header[index]
        cells = self.cells(index)
        what = f"the column {quoted(title or index + 1)}"
        aspect = aspect or aspect_of_column(title, cells)
        if aspect:
            self.leave_unread(self.header, name_to_ignore(title, f"column-{index + 1}"), what, aspect)
        elif any(cells):
            self.warn(self.header, Code.UNKNOWN_LABEL, f"ignored {what}", "note")

    def cells(self, column: int | None) -> list[str]:
        """Return the cells of a column, without its heading."""
        return [row[column] for row in self.rows]

    def refuse_errors(self, columns: Collection[int]) -> None:
        """Raise `InputError` if a column that is read has an error value, which would pass for a name."""
        for row in self.rows:
            for index in columns:
                if is_error(row[index]):
                    message = f"the cell under {quoted(self.header[index] or index + 1)} has no value: {row[index]}"
                    hint = "correct the formula, and save the file from a spreadsheet, which calculates it"
                    raise self.error(row, message, hint, Code.BAD_NUMBER)

    def columns(self, titles: Mapping[str, str]) -> dict[str, int]:
        """Return each known column's index, by what `titles` calls it. The others are recorded as not read."""
        index_by_name: dict[str, int] = {}
        for index, cell in enumerate(self.header.cells):
            name = titles.get(heading(cell))
            if not name:
                self.leave_column(index)
            elif name in index_by_name:
                earlier = self.header[index_by_name[name]]
                raise self.error(self.header, f"two columns give the {name}: {quoted(earlier)} and {quoted(cell)}")
            else:
                index_by_name[name] = index
        self.refuse_errors(index_by_name.values())
        return index_by_name

    def time_unit(self, columns: Sequence[int | None], rows: Sequence[Row] | None = None) -> str | None:
        """Return the first unit that a cell of these columns carries, for columns whose titles name none.

        Raises `InputError` if another time, but for 0, then has no unit.
        """
        if rows is None:
            rows = self.rows
        cells = [(row, row[column]) for row in rows for column in columns]
        units = (carried_unit(cell) for _row, cell in cells)
        unit = next(filter(None, units), None)
        if not unit:
            return None
        for row, cell in cells:
            is_zero = not cell.strip("0.,")
            if _TIME_WITHOUT_UNIT.fullmatch(cell) and not is_zero:
                message = f"the time {quoted(cell)} has no unit, but others have"
                raise self.error(row, message, "name the unit in the column's title, in brackets", Code.BAD_NUMBER)
        return unit

    def time(self, row: Row, column: int | None, unit: str | None, own_unit: str | None = None) -> str:
        """Return a cell as the plain text of a time in `unit`.

        The cell may carry a unit. Otherwise it is in `own_unit`, which its column's title names.
        """
        try:
            if CLOCK_TIME.fullmatch(row[column]):
                return format_time(self._clock_time(row, column, unit, own_unit))
            if carried_unit(row[column]):
                return format_time(time_in(unit, row[column]))
            if row[column].endswith("%"):
                raise ValueError(f"{quoted(row[column])} is a percentage, not a time")
            text = self.number(row, column)
            if not text or not own_unit or text.lower().startswith("inf"):
                return text
            if is_clock_form(own_unit):
                if text.strip("0."):
                    raise ValueError(f"{quoted(row[column])} is no clock time, and has no unit")
                return text
            factor = conversion_factor(own_unit, unit)
            if not unit or factor is None:
                raise ValueError(f"it is in {quoted(own_unit)}, but the other times have no unit that it converts to")
            return text if factor == 1 else format_time(parse_time(text) * factor)
        except ValueError as error:
            raise self.error(row, f"{self.header[column]}: {error}", code=Code.BAD_NUMBER) from None

    def _clock_time(self, row: Row, column: int | None, unit: str | None, own_unit: str | None) -> Fraction:
        """Return a cell such as 2:30:00 as a time in `unit`, and warn once a column of what is assumed for that."""
        cell_unit = own_unit or unit  # It can differ within a column, where the titles of rows have units.
        if (column, cell_unit) not in self._clock_columns:
            self._clock_columns[column, cell_unit] = ClockColumn(cell_unit, partial(self.cells, column))
        clocks = self._clock_columns[column, cell_unit]
        has_warned = clocks.assumption is not None
        time = clocks.time(row[column], unit)
        if clocks.assumption and not has_warned:
            self.warn(row, Code.ASSUMED, clocks.assumption)
        return time

    def number(self, row: Row, column: int | None) -> str:
        """Return a cell as the text of a plain number, with a decimal point. Other text stays as it is."""
        cell = row[column].replace("−", "-")
        share = plain_percentage(cell)
        if share:
            return share
        if isinstance(row[column], NumberCell):
            return cell
        number = plain_number(cell)
        if number is None:
            return self._ambiguous_number(row, cell)
        return number

    def _ambiguous_number(self, row: Row, cell: str) -> str:
        """Return what a cell such as `1,234` means, by the decimal marks of the table's other numbers.

        If no other number has one, the delimiter tells: semicolons go with decimal commas.
        """
        if self._decimal_marks is None:
            self._decimal_marks = decimal_marks_in(text for other in self.rows for text in other.cells)
        mark = "," if "," in cell else "."
        as_decimal = cell.replace(",", ".")
        as_thousands = cell.replace(mark, "")
        usual_mark = "," if self.delimiter == ";" else "."
        expected_marks = self._decimal_marks or {usual_mark}
        if expected_marks == {mark}:
            return as_decimal
        if len(self._decimal_marks) == 1 and self.name is None:
            message = f"read {cell} as {as_thousands}, since the file's other numbers have another decimal mark"
            self.warn(row, Code.ASSUMED, message)
            return as_thousands
        message = f"{cell} may mean {as_decimal} or {as_thousands}"
        raise self.error(row, message, f"write {as_decimal}0 or {as_thousands}", Code.BAD_NUMBER)


def _possible_headers(rows: Iterable[Row], is_header: _HeaderTest) -> list[Row]:
    """Return the rows near the top that pass for the header."""
    return [row for row in islice(rows, HEADER_ROWS) if is_header(row.cells) and not _is_comment(row)]


def _chosen_header(headers: list[Row], widest: bool) -> Row:
    """Return the first of the possible headers, or with `widest` the first of those with the most cells."""
    return max(headers, key=lambda row: len(row.cells)) if widest else headers[0]


def _delimiter_of_first_header(headers_by_delimiter: dict[str, list[Row]]) -> str:
    """Return the delimiter that gives the earliest header, and of several the one that gives it the most cells."""

    def rank(delimiter: str) -> tuple[int, int, str]:
        header = headers_by_delimiter[delimiter][0]
        return header.line, -len(header.cells), delimiter

    return min(headers_by_delimiter, key=rank)


def _delimiter_of_most_rows(headers_by_delimiter: dict[str, list[Row]]) -> str:
    """Return the delimiter that splits the most rows. A comma may be a decimal mark, so it loses a tie."""

    def merit(delimiter: str) -> tuple[int, bool]:
        return len(headers_by_delimiter[delimiter]), delimiter != ","

    return max(headers_by_delimiter, key=merit)


def _has_table_like(sheet: Worksheet, header: Row, is_header: _HeaderTest, widest: bool) -> bool:
    """Return whether another sheet has a table of the same kind as that under the header."""
    headers = [row for row in _worksheet_rows(sheet)[:HEADER_ROWS] if is_header(row.cells)]
    if widest:  # Any row may be a header without known titles, so such a table is told by its corner.
        return any(heading(row[0]) == heading(header[0]) for row in headers)
    return bool(headers)


def _without_comments_and_headers(rows: list[Row], header: Row) -> list[Row]:
    """Return the rows without comments and repeats of the header. The empty rows above those count for the next."""
    kept = []
    empty_above = 0
    for row in rows:
        empty_above += row.empty_above
        if row.cells == header.cells or _is_comment(row):
            continue
        kept.append(row if empty_above == row.empty_above else replace(row, empty_above=empty_above))
        empty_above = 0
    return kept


def _is_comment(row: Row) -> bool:
    """Return whether a row is a comment. An error value such as `#N/A` starts none, nor does an id such as `#1`."""
    first = row.cells[0]
    if is_error(first) and first.strip("#"):
        return False
    return first.startswith("# ") or (first.startswith("#") and len(row.cells) == 1)


def _worksheet_rows(sheet: Worksheet) -> list[Row]:
    cells_by_line = enumerate(map(list, sheet.rows), 1)
    return list(_filled_rows(cells_by_line))


def _csv_rows(text: str, delimiter: str, *, strict: bool, file: str | None = None) -> Iterator[Row]:
    """Yield the rows of CSV text. A fault in it ends them, and with `strict` raises `InputError`."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 1

    def cells_by_line() -> Iterator[tuple[int, list[str]]]:
        """Yield the cells of each row, after the number of the line on which it starts."""
        nonlocal line
        for cells in reader:
            yield line, [unguarded(cell.strip()) for cell in cells]
            line = reader.line_num + 1  # A quoted cell may span several lines.

    try:
        yield from _filled_rows(cells_by_line())
    except csv.Error as error:
        if strict:
            raise input_error(Code.SYNTAX, f"not valid CSV: {error}", file=file, line=line) from None


def _filled_rows(cells_by_line: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    """Yield the rows that are not empty, each with the count of the empty ones above it."""
    empty_above = 0
    for line, cells in cells_by_line:
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells, empty_above)
            empty_above = 0
        else:
            empty_above += 1


def unguarded(cell: str) -> str:
    """Return a cell's text without what keeps a spreadsheet from taking it for a formula or a number."""
    if cell.startswith('="') and cell.endswith('"'):  # How exporters keep a cell as text.
        return cell[2:-1]
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    return cell


def _guarded(cell: object) -> object:
    """Return a cell for CSV, with an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def csv_lines(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Yield each row as a line of CSV in which a spreadsheet runs nothing."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)  # With its own line end it quotes a lone carriage return too.
    for row in rows:
        writer.writerow(map(_guarded, row))
        yield buffer.getvalue().removesuffix("\r\n") + "\n"
        buffer.seek(0)
        buffer.truncate()

"""Tables as spreadsheets really save them, in CSV or a workbook; and CSV that they open without running anything."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, Severity, input_error
from pnml_tools.diagnostics.fixes import Hint
from pnml_tools.diagnostics.unread import Aspect, UnreadMeaning
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.io.cells import ClockCell, NumberCell, is_error
from pnml_tools.io.files import Source
from pnml_tools.io.unread_columns import aspect_of_column, aspect_of_sheet, name_to_ignore
from pnml_tools.model.times import format_time, parse_time
from pnml_tools.model.units import carried_unit, conversion_factor, known_unit, time_in

if TYPE_CHECKING:
    from pnml_tools.io.workbooks import Worksheet

_DELIMITERS = (",", ";", "\t", "|")
_FORMULA = re.compile(r"'*[ ]*[=+\-@\t\r]")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_PERCENTAGE = re.compile(r"(-?[0-9]+([.,][0-9]+)?)\s*%")
_BARE_TIME = re.compile(r"[0-9][0-9.,/ ]*")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([ '’\u00a0\u202f])[0-9]{3}(\1[0-9]{3})*([.,][0-9]+)?")
#: A clock's reading that a spreadsheet makes of a typed 2:30, and one that was surely typed with its seconds.
_WHOLE_MINUTES = re.compile(r"([1-9][0-9]*):([0-9]{2}):00")
_WITH_SECONDS = re.compile(r"[0-9]+:[0-9]{2}:(?!00$)[0-9.,]+")
#: A mark that could as well separate thousands.
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MARKED = re.compile(r"[+-]?[0-9]*([.,])[0-9]+([eE][+-]?[0-9]+)?")
_THOUSANDS = {
    ".": re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?"),
}


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    #: How many empty rows stand between it and the row above.
    empty_above: int = 0

    def __getitem__(self, column: int | None) -> str:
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
    """The rows under the first row that `is_header` accepts, with whichever delimiter makes it one.

    Of a workbook it is the first sheet that has such a row.
    """

    def __init__(
        self,
        source: Source,
        is_header: Callable[[list[str]], bool],
        wanted: str,
        *,
        widest: bool = False,
        hint: Hint = None,
    ) -> None:
        """With `widest`, a header has no known titles, so it is the first of the widest rows."""
        self.file, self.delimiter = source.file, ","
        self.diagnostics = list(source.diagnostics)
        #: What the table says that can change an answer, and that was not read.
        self.unread_meaning: list[UnreadMeaning] = []
        #: In a workbook.
        self.name: str | None = None
        self.is_hidden = False
        found = (
            self._from_workbook(source, is_header, widest)
            if source.sheets
            else self._from_text(source, is_header, widest)
        )
        if not found:
            error = input_error(Code.SYNTAX, f"found no header row with {wanted}", file=self.file, line=1, hint=hint)
            raise NoHeaderError(error.diagnostics)
        self.header, *rows = found
        self.rows: list[Row] = []
        empty = 0
        for row in rows:
            empty += row.empty_above
            if row.cells != self.header.cells and not _is_comment(row):
                self.rows.append(row if empty == row.empty_above else replace(row, empty_above=empty))
                empty = 0
        for row in self.rows:
            if len(row.cells) > len(self.header.cells) and self.name is not None:
                self.warn(row, Code.UNKNOWN_LABEL, f"ignored {quoted(row.cells[-1])}, which stands beside the table")
                del row.cells[len(self.header.cells) :]
            elif len(row.cells) > len(self.header.cells):
                hint = "if it has a decimal comma, put the number in quotes or write a point"
                raise self.error(
                    row, f"the row has {len(row.cells)} cells, but the header has {len(self.header.cells)}", hint
                )
        self.rows = [row for row in self.rows if any(row.cells)]
        self._marks: set[str] | None = None
        self._has_seconds: dict[int | None, bool] = {}

    def _from_text(self, source: Source, is_header: Callable[[list[str]], bool], widest: bool) -> list[Row]:
        text = source.text.removesuffix("\x1a")
        candidates = [
            (row.line, -len(row.cells), delimiter)
            for delimiter in _DELIMITERS
            for row in islice(_rows(text, delimiter, strict=False), 50)
            if is_header(row.cells) and not _is_comment(row)
        ]
        if not candidates:
            return []
        if widest:
            _, _, delimiter = min(candidates, key=lambda found: self._untidiness(found[2], candidates))
            candidates = [found for found in candidates if found[2] == delimiter]
            candidates = [found for found in candidates if found[1] == min(width for _, width, _ in candidates)]
        line, _, self.delimiter = min(candidates)
        return [row for row in _rows(text, self.delimiter, strict=True, file=self.file) if row.line >= line]

    def _from_workbook(self, source: Source, is_header: Callable[[list[str]], bool], widest: bool) -> list[Row]:
        for sheet in sorted(source.sheets, key=lambda sheet: sheet.is_hidden):
            rows = _rows_of_sheet(sheet)
            headers = [row for row in rows[:50] if is_header(row.cells) and not _is_comment(row)]
            if not headers:
                continue
            header = max(headers, key=lambda row: len(row.cells)) if widest else headers[0]
            self.name, self.is_hidden = sheet.name, sheet.is_hidden
            for other in source.sheets:
                if other is sheet:
                    continue
                # Any row may be a header without known titles, so a second such table is told by its corner.
                tops = [row for row in _rows_of_sheet(other)[:50] if is_header(row.cells)]
                is_same_kind = any(not widest or heading(row[0]) == heading(header[0]) for row in tops)
                self.leave_sheet(other, is_same_kind=is_same_kind)
            rows = rows[rows.index(header) :]
            self._count_marked_rows(rows, sheet.hidden_rows, "hidden")
            self._count_marked_rows(rows, sheet.struck_rows, "struck through")
            return rows
        return []

    def _count_marked_rows(self, rows: list[Row], lines: Collection[int], mark: str) -> None:
        if marked := [row for row in rows if row.line in lines]:
            numbers = abbreviate([str(row.line) for row in marked])
            self.warn(marked[0], Code.ASSUMED, f"rows that are {mark} count as the others do: {numbers}")

    def _located(self, message: str) -> str:
        return message if self.name is None else f"in the sheet {quoted(self.name)}: {message}"

    @staticmethod
    def _untidiness(delimiter: str, candidates: list[tuple[int, int, str]]) -> tuple[int, bool]:
        """The true delimiter splits the most rows. A comma may be a decimal mark, so it loses a tie."""
        return -sum(found[2] == delimiter for found in candidates), delimiter == ","

    def error(self, row: Row, message: str, hint: Hint = None, code: Code = Code.SYNTAX) -> InputError:
        return input_error(code, self._located(message), file=self.file, line=row.line, hint=hint)

    def warn(self, row: Row, code: Code, message: str, severity: Severity = "warning") -> None:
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
            what += ", which has a second table of the same kind" if is_same_kind else ""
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
        if aspect := aspect or aspect_of_column(title, cells):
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
        found: dict[str, int] = {}
        for index, cell in enumerate(self.header.cells):
            name = titles.get(heading(cell))
            if name in found:
                raise self.error(
                    self.header, f"two columns give the {name}: {quoted(self.header[found[name]])} and {quoted(cell)}"
                )
            if name:
                found[name] = index
            else:
                self.leave_column(index)
        self.refuse_errors(found.values())
        return found

    def time_unit(self, columns: Sequence[int | None], rows: Sequence[Row] | None = None) -> str | None:
        """For columns whose titles name no unit: the first that their cells carry, if they all carry one."""
        cells = [(row, row[column]) for row in (self.rows if rows is None else rows) for column in columns]
        unit = next(filter(None, (carried_unit(cell) for _, cell in cells)), None)
        for row, cell in cells if unit else ():
            if _BARE_TIME.fullmatch(cell) and cell.strip("0.,"):
                message = f"the time {quoted(cell)} has no unit, but others have"
                raise self.error(row, message, "name the unit in the column's title, in brackets", Code.BAD_NUMBER)
        return unit

    def time(self, row: Row, column: int | None, unit: str | None, own_unit: str | None = None) -> str:
        """As `number`, in `unit`. A cell may carry a unit; otherwise it is in its column's `own_unit`."""
        try:
            if carried_unit(row[column]):
                self._check_clock(row, column, own_unit or unit)
                return format_time(time_in(unit, row[column]))
            if row[column].endswith("%"):
                raise ValueError(f"{quoted(row[column])} is a percentage, not a time")
            text = self.number(row, column)
            if not text or not own_unit or text.lower().startswith("inf"):
                return text
            factor = conversion_factor(own_unit, unit)
            if not unit or factor is None:
                raise ValueError(f"it is in {quoted(own_unit)}, but the other times have no unit that it converts to")
            return text if factor == 1 else format_time(parse_time(text) * factor)
        except ValueError as error:
            raise self.error(row, f"{self.header[column]}: {error}", code=Code.BAD_NUMBER) from None

    def _check_clock(self, row: Row, column: int | None, unit: str | None) -> None:
        """Raise `ValueError` for a time that a spreadsheet may have made of minutes and seconds.

        It stores a typed 2:30 as 2:30:00. A column in hours, or one in which another time has seconds, leaves no doubt.
        """
        clock = _WHOLE_MINUTES.fullmatch(row[column])
        if not clock or known_unit(unit) not in ("min", "s"):
            return
        if column not in self._has_seconds:
            self._has_seconds[column] = any(map(_WITH_SECONDS.fullmatch, self.cells(column)))
        if self._has_seconds[column]:
            return
        first = clock[1]
        second = int(clock[2])
        if isinstance(row[column], ClockCell):
            choices = f"{first} min {second} s or {first} h {second} min"
            raise ValueError(f"'{first}:{clock[2]}' may be hours or minutes; write {choices}")
        self.warn(row, Code.ASSUMED, f"read {row[column]} as {first} h {second} min")

    def number(self, row: Row, column: int | None) -> str:
        """A cell as a plain number's text. What `1,234` means is settled by the file's other numbers."""
        cell = row[column].replace("−", "-")
        if percentage := _PERCENTAGE.fullmatch(cell):
            return f"{percentage[1].replace(',', '.')}e-2"
        if isinstance(row[column], NumberCell):
            return cell
        if grouped := _GROUPED.fullmatch(cell):
            return cell.replace(grouped[1], "").replace(",", ".")
        if not _EITHER.fullmatch(cell):
            if _MARKED.fullmatch(cell):
                return cell.replace(",", ".")
            mark = next((mark for mark, pattern in _THOUSANDS.items() if pattern.fullmatch(cell)), None)
            return cell if mark is None else cell.replace("," if mark == "." else ".", "").replace(",", ".")
        if self._marks is None:
            cells = (cell for each in self.rows for cell in each.cells if not _EITHER.fullmatch(cell))
            self._marks = {marked[1] for marked in map(_MARKED.fullmatch, cells) if marked}
        mark, usual = cell[-4], "," if self.delimiter == ";" else "."
        if self._marks == {mark} or (not self._marks and mark == usual):
            return cell.replace(",", ".")
        plain = cell.replace(mark, "")
        if len(self._marks) == 1 and self.name is None:
            self.warn(
                row, Code.ASSUMED, f"read {cell} as {plain}, since the file's other numbers have another decimal mark"
            )
            return plain
        decimal = cell.replace(",", ".")
        raise self.error(row, f"{cell} may mean {decimal} or {plain}", f"write {decimal}0 or {plain}", Code.BAD_NUMBER)


def _is_comment(row: Row) -> bool:
    if is_error(row.cells[0]) and row.cells[0].strip("#"):
        return False
    return row.cells[0].startswith("#") and (len(row.cells) == 1 or row.cells[0].startswith("# "))


def _rows_of_sheet(sheet: Worksheet) -> list[Row]:
    return list(_filled(enumerate(map(list, sheet.rows), 1)))


def _rows(text: str, delimiter: str, *, strict: bool, file: str | None = None) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 1

    def numbered() -> Iterator[tuple[int, list[str]]]:
        nonlocal line
        for cells in reader:
            yield line, [unguarded(cell.strip()) for cell in cells]
            line = reader.line_num + 1

    try:
        yield from _filled(numbered())
    except csv.Error as error:
        if strict:
            raise input_error(Code.SYNTAX, f"not valid CSV: {error}", file=file, line=line) from None


def _filled(numbered: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    empty = 0
    for line, cells in numbered:
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells, empty)
        empty = 0 if cells else empty + 1


def unguarded(cell: str) -> str:
    if cell.startswith('="') and cell.endswith('"'):  # How exporters keep a cell as text.
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _guarded(cell: object) -> object:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def csv_lines(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    buffer = io.StringIO()
    writer = csv.writer(buffer)  # With its own line end it quotes a lone carriage return too.
    for row in rows:
        writer.writerow(map(_guarded, row))
        yield buffer.getvalue()[:-2] + "\n"
        buffer.seek(0)
        buffer.truncate()

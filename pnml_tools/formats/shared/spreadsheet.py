"""CSV as spreadsheets really save it, and CSV that they open without running anything."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from ...model.codes import Code
from ...model.diagnostics import Diagnostic, InputError, input_error
from ...model.fixes import Hint
from ...model.wording import quoted
from .files import Source

_DELIMITERS = (",", ";", "\t", "|")
_FORMULA = re.compile(r"'*[ ]*[=+\-@\t\r]")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([ '’\u00a0\u202f])[0-9]{3}(\1[0-9]{3})*([.,][0-9]+)?")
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
    """A column's title without its case, its spacing, or a unit in brackets."""
    return " ".join(re.sub(r"[(\[].*", "", cell).replace("_", " ").casefold().split())


def unit_in(cell: str) -> str | None:
    unit = re.search(r"[(\[]\s*([^)\]]+?)\s*[)\]]", cell)
    return unit[1] if unit else None


class Sheet:
    """The rows under the first row that `is_header` accepts, with whichever delimiter makes it one."""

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
        self.file = source.file
        self.diagnostics = list(source.diagnostics)
        text = source.text.removesuffix("\x1a")
        candidates = [
            (row.line, -len(row.cells), delimiter)
            for delimiter in _DELIMITERS
            for row in islice(_rows(text, delimiter, strict=False), 50)
            if is_header(row.cells) and not _is_comment(row)
        ]
        if not candidates:
            raise input_error(Code.SYNTAX, f"found no header row with {wanted}", file=self.file, line=1, hint=hint)
        if widest:
            _, _, delimiter = min(candidates, key=lambda found: self._untidiness(found[2], candidates))
            candidates = [found for found in candidates if found[2] == delimiter]
            candidates = [found for found in candidates if found[1] == min(width for _, width, _ in candidates)]
        line, _, self.delimiter = min(candidates)
        self.header, *rows = (
            row for row in _rows(text, self.delimiter, strict=True, file=self.file) if row.line >= line
        )
        self.rows: list[Row] = []
        empty = 0
        for row in rows:
            empty += row.empty_above
            if row.cells != self.header.cells and not _is_comment(row):
                self.rows.append(row if empty == row.empty_above else replace(row, empty_above=empty))
                empty = 0
        for row in self.rows:
            if len(row.cells) > len(self.header.cells):
                hint = "if it has a decimal comma, put the number in quotes or write a point"
                raise self.error(
                    row, f"the row has {len(row.cells)} cells, but the header has {len(self.header.cells)}", hint
                )
        self._marks: set[str] | None = None

    @staticmethod
    def _untidiness(delimiter: str, candidates: list[tuple[int, int, str]]) -> tuple[int, bool]:
        """The true delimiter splits the most rows. A comma may be a decimal mark, so it loses a tie."""
        return -sum(found[2] == delimiter for found in candidates), delimiter == ","

    def error(self, row: Row, message: str, hint: Hint = None, code: Code = Code.SYNTAX) -> InputError:
        return input_error(code, message, file=self.file, line=row.line, hint=hint)

    def warn(self, row: Row, code: Code, message: str) -> None:
        self.diagnostics.append(
            Diagnostic(code=code, severity="warning", message=message, file=self.file, line=row.line)
        )

    def columns(self, titles: Mapping[str, str]) -> dict[str, int]:
        """Each known column's index, by what `titles` calls it. Others get a warning."""
        found: dict[str, int] = {}
        for index, cell in enumerate(self.header.cells):
            name = titles.get(heading(cell))
            if name in found:
                raise self.error(
                    self.header, f"two columns give the {name}: {quoted(self.header[found[name]])} and {quoted(cell)}"
                )
            if name:
                found[name] = index
            elif cell:
                self.warn(self.header, Code.UNKNOWN_LABEL, f"ignored the column {quoted(cell)}")
        return found

    def number(self, row: Row, column: int | None) -> str:
        """A cell as a plain number's text. What `1,234` means is settled by the file's other numbers."""
        cell = row[column].replace("−", "-")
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
        if len(self._marks) == 1:
            self.warn(
                row, Code.ASSUMED, f"read {cell} as {plain}, since the file's other numbers have another decimal mark"
            )
            return plain
        decimal = cell.replace(",", ".")
        raise self.error(row, f"{cell} may mean {decimal} or {plain}", f"write {decimal}0 or {plain}", Code.BAD_NUMBER)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and (len(row.cells) == 1 or row.cells[0].startswith("# "))


def _rows(text: str, delimiter: str, *, strict: bool, file: str | None = None) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line, empty = 1, 0
    try:
        for cells in reader:
            cells = [unguarded(cell.strip()) for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells, empty)
            empty = 0 if cells else empty + 1
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise input_error(Code.SYNTAX, f"not valid CSV: {error}", file=file, line=line) from None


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

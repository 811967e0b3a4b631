"""Tables of input times and due dates: a column for each transition, and a row for each firing."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, input_error, raise_errors
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.unread import ALL_ASPECTS, judge_unread
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, quoted
from pnml_tools.io.clock_times import as_time_unit
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import Row, Sheet, heading, unit_in
from pnml_tools.model.elements import Transition, describe
from pnml_tools.model.ids import NodeFinder, folded
from pnml_tools.model.times import parse_time
from pnml_tools.model.units import known_unit

#: Columns that number the firings, and others that only label the rows.
_COUNTERS = ("k", "firing")
_LABELS = (*_COUNTERS, "", "n")
#: A cell with more digits is taken for no firing's number.
_MOST_DIGITS = 18
#: This stands for the firing of a row that has no number, which only a row without times may lack.
_NO_NUMBER = -1
_BRACKETS_AT_END = re.compile(r"\s*[(\[（［].*")


def read_series(
    source: Source, transitions: Sequence[Transition], what: str, unit: str | None = None, ignored: Collection[str] = ()
) -> tuple[dict[str, list[Fraction | None]], list[Diagnostic]]:
    """Return each transition's times by firing, with None for a firing that has none.

    `what` is the word by which messages call the transitions, and `unit` is the net's unit of time.
    A column or a sheet that is not read and can change the times raises `InputError`, unless `ignored` names it.
    """
    finder = NodeFinder(transitions)
    known = {folded(text) for transition in transitions for text in (transition.id, transition.name) if text}

    def is_header(cells: list[str]) -> bool:
        return any(folded(_without_unit(cell, known)) in known for cell in cells)

    ids = abbreviate([quoted(transition.id) for transition in transitions])
    sheet = Sheet(source, is_header, f"the id or name of an {what} ({ids})")
    titles = [_without_unit(cell, known) for cell in sheet.header.cells]
    labels = [index for index, title in enumerate(titles) if folded(title) not in known and heading(title) in _LABELS]
    counters = [index for index in labels if heading(titles[index]) in _COUNTERS]
    firings = _numbered_firings(sheet, counters) or _counted_firings(sheet)

    series: dict[str, list[Fraction | None]] = {}
    for index, title in enumerate(titles):
        if index in labels:
            continue
        if folded(title) not in known and not did_you_mean(title, known):  # A near miss is rather a typing error.
            sheet.leave_column(index)
            continue
        try:
            transition = finder.find(title, what)
            if transition.id in series:
                raise input_error(Code.AMBIGUOUS_NAME, f"two columns are for {describe(transition)}")
        except InputError as error:
            raise _located(error, sheet, sheet.header) from None
        column_unit = None if title == sheet.header[index] else unit_in(sheet.header[index])
        unit = unit or as_time_unit(column_unit)  # Without one in the net, the first column's unit is that of all.
        series[transition.id] = _read_column(sheet, index, title, firings, unit, column_unit)
    diagnostics = [*sheet.diagnostics, *judge_unread(sheet.unread_meaning, ignored, ALL_ASPECTS)]
    raise_errors(diagnostics)
    return series, diagnostics


def _without_unit(title: str, known: Collection[str]) -> str:
    """Return a column's title without a unit of time in brackets, unless that belongs to one of the `known` names."""
    if folded(title) in known or not known_unit(as_time_unit(unit_in(title))):
        return title
    return _BRACKETS_AT_END.sub("", title)


def _read_column(
    sheet: Sheet, index: int, title: str, firings: list[int], unit: str | None, column_unit: str | None
) -> list[Fraction | None]:
    """Return the times of a column in `unit`, from the first firing to the last that has one."""
    time_by_firing = {}
    row = sheet.header
    try:
        for firing, row in zip(firings, sheet.rows):
            if row[index]:
                time_by_firing[firing] = parse_time(sheet.time(row, index, unit, column_unit))
        if not time_by_firing:
            raise input_error(Code.BAD_NUMBER, f"the column {quoted(title)} has no times")
        last_firing = max(time_by_firing)
        enforce_limit("FIRINGS", last_firing, "the table numbers too many firings")
    except ValueError as error:
        raise sheet.error(row, f"the time for {quoted(title)}: {error}", code=Code.BAD_NUMBER) from None
    except InputError as error:
        raise _located(error, sheet, row) from None
    return [time_by_firing.get(firing) for firing in range(1, last_firing + 1)]


def _located(error: InputError, sheet: Sheet, row: Row) -> InputError:
    """Return the same error at a row of the table."""
    return InputError(replace(diagnostic, file=sheet.file, line=row.line) for diagnostic in error.diagnostics)


def _numbered_firings(sheet: Sheet, counters: list[int]) -> list[int]:
    """Return each row's firing, from 1, by the first of the `counters` that has numbers. Without one, return none.

    A column such as `k` counts from 1, unless it has a 0.
    """
    for index in counters:
        cells = [row[index].removesuffix(".0") for row in sheet.rows]
        if not any(cell.isdecimal() for cell in cells):
            continue
        numbers: list[int] = []
        seen: set[int] = set()
        for cell, row in zip(cells, sheet.rows):
            number = int(cell) if cell.isdecimal() and len(cell) <= _MOST_DIGITS else _NO_NUMBER
            has_times = any(text for column, text in enumerate(row.cells) if column != index)
            if has_times and (number == _NO_NUMBER or number in seen):
                message = f"the row needs a number of its own in the column {quoted(sheet.header[index])}"
                raise sheet.error(row, message, code=Code.BAD_NUMBER)
            seen.add(number)
            numbers.append(number)
        if 0 in seen:
            return [number + 1 for number in numbers]
        return numbers
    return []


def _counted_firings(sheet: Sheet) -> list[int]:
    """Return each row's firing by its position. An empty row is a firing too, unless the whole table is spaced out."""
    spacing = min((row.empty_above for row in sheet.rows), default=0)
    firings = [1]
    if sheet.rows and sheet.rows[0].empty_above > spacing:
        message = "an empty row under the header counts as no firing; number the rows in a column k to skip one"
        sheet.warn(sheet.rows[0], Code.ASSUMED, message)
    for row in sheet.rows[1:]:
        # A skipped firing takes an empty row of its own, and the spacing after it.
        skipped = (row.empty_above - spacing) // (spacing + 1)
        firing = firings[-1] + 1 + skipped
        firings.append(firing)
        if skipped:
            sheet.warn(row, Code.ASSUMED, f"an empty row counts as a firing without a time, so this is firing {firing}")
    return firings

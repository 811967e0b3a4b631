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
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import Sheet, heading, unit_in
from pnml_tools.model.elements import Transition, describe
from pnml_tools.model.ids import NodeFinder, folded
from pnml_tools.model.times import parse_time
from pnml_tools.model.units import known_unit

#: Columns that number the firings, and others that only label the rows.
_COUNTERS = ("k", "firing")
_LABELS = (*_COUNTERS, "", "n")


def read_series(
    source: Source, transitions: Sequence[Transition], what: str, unit: str | None = None, ignored: Collection[str] = ()
) -> tuple[dict[str, list[Fraction | None]], list[Diagnostic]]:
    """Return each transition's times by firing, with None for a firing that has none.

    A column or a sheet that is not read and can change the times raises `InputError`, unless `ignored` names it.
    """
    finder = NodeFinder(transitions)
    known = {folded(text) for transition in transitions for text in (transition.id, transition.name) if text}
    names = abbreviate([quoted(transition.id) for transition in transitions])

    def bare(title: str) -> str:
        """Without a unit of time in brackets."""
        return (
            title if folded(title) in known or not known_unit(unit_in(title)) else re.sub(r"\s*[(\[（［].*", "", title)
        )

    sheet = Sheet(
        source,
        lambda cells: any(folded(bare(cell)) in known for cell in cells),
        f"the id or name of an {what} ({names})",
    )
    titles = dict(enumerate(map(bare, sheet.header.cells)))
    counters = [index for index, title in titles.items() if folded(title) not in known and heading(title) in _LABELS]
    firings = _numbered_firings(
        sheet, [index for index in counters if heading(titles[index]) in _COUNTERS]
    ) or _counted_firings(sheet)
    series: dict[str, list[Fraction | None]] = {}
    for index, title in titles.items():
        row = sheet.header
        if index in counters:
            continue
        if folded(title) not in known and not did_you_mean(title, known):  # A near miss is rather a typing error.
            sheet.leave_column(index)
            continue
        try:
            transition = finder.find(title, what)
            if transition.id in series:
                raise input_error(Code.AMBIGUOUS_NAME, f"two columns are for {describe(transition)}")
            times, own_unit = {}, None if title == sheet.header[index] else unit_in(sheet.header[index])
            unit = unit or own_unit  # Without one in the net, the first column's unit is that of all.
            for firing, row in zip(firings, sheet.rows):
                if row[index]:
                    times[firing] = parse_time(sheet.time(row, index, unit, own_unit))
            if not times:
                raise input_error(Code.BAD_NUMBER, f"the column {quoted(title)} has no times")
            enforce_limit("FIRINGS", max(times), "the table numbers too many firings")
            series[transition.id] = [times.get(firing) for firing in range(1, max(times) + 1)]
        except ValueError as error:
            raise sheet.error(row, f"the time for {quoted(title)}: {error}", code=Code.BAD_NUMBER) from None
        except InputError as error:
            raise InputError(replace(each, file=source.file, line=row.line) for each in error.diagnostics) from None
    diagnostics = [*sheet.diagnostics, *judge_unread(sheet.unread_meaning, ignored, ALL_ASPECTS)]
    raise_errors(diagnostics)
    return series, diagnostics


def _numbered_firings(sheet: Sheet, counters: list[int]) -> list[int]:
    """Each row's firing by a column such as `k`, which counts from 1 unless it has a 0. Empty if no column counts."""
    for index in counters:
        cells = [row[index].removesuffix(".0") for row in sheet.rows]
        if not any(cell.isdecimal() for cell in cells):
            continue
        numbers: list[int] = []
        seen: set[int] = set()
        for cell, row in zip(cells, sheet.rows):
            number = int(cell) if cell.isdecimal() and len(cell) < 19 else -1
            has_times = any(text for column, text in enumerate(row.cells) if column != index)
            if has_times and (number < 0 or number in seen):
                message = f"the row needs a number of its own in the column {quoted(sheet.header[index])}"
                raise sheet.error(row, message, code=Code.BAD_NUMBER)
            seen.add(number)
            numbers.append(number)
        return [number + (0 in seen) for number in numbers]
    return []


def _counted_firings(sheet: Sheet) -> list[int]:
    """Each row's firing by its position. An empty row is a firing too, unless the whole table is spaced out."""
    spacing = min((row.empty_above for row in sheet.rows), default=0)
    firings = [1]
    if sheet.rows and sheet.rows[0].empty_above > spacing:
        message = "an empty row under the header counts as no firing; number the rows in a column k to skip one"
        sheet.warn(sheet.rows[0], Code.ASSUMED, message)
    for row in sheet.rows[1:]:
        skipped = max(0, row.empty_above - spacing) // (spacing + 1)
        firings.append(firings[-1] + 1 + skipped)
        if skipped:
            sheet.warn(
                row, Code.ASSUMED, f"an empty row counts as a firing without a time, so this is firing {firings[-1]}"
            )
    return firings

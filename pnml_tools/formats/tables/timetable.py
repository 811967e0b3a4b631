"""The table of a periodic timetable: a row for each transition, with the `time` at which it is due."""

from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, raise_errors
from pnml_tools.diagnostics.unread import ALL_ASPECTS, judge_unread
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.io.clock_times import as_time_unit
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import Row, Sheet, heading, unit_in
from pnml_tools.model.elements import Transition, describe
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.net import Net
from pnml_tools.model.times import parse_number

#: The titles of the columns that say which transition a row is for. The first that a row fills counts.
_KEYS = ("id", "transition", "event", "name")
#: Our own table of times states its period in each row. That column is passed over if it has one value.
_TITLES = (*_KEYS, "time", "period")


def read_timetable(source: Source, net: Net) -> tuple[dict[str, Fraction], list[Diagnostic]]:
    """Return the time of each transition that the table gives one, by id and in the net's unit.

    Raises `InputError` for a faulty row, and for a column that is not read and can change the times.
    """
    sheet = Sheet(source, _is_header, "'transition', 'id' or 'name', and 'time'")
    columns = sheet.columns({title: title for title in _TITLES})
    if len(set(sheet.cells(columns.get("period")))) > 1:
        sheet.leave_column(columns["period"], "timing")
    time_column = columns["time"]
    column_unit = unit_in(sheet.header[time_column])
    unit = net.time_unit or as_time_unit(column_unit) or sheet.time_unit([time_column])
    if unit and not net.time_unit:
        message = f"the net has no unit, so its times are taken to be in {quoted(unit)} too"
        sheet.warn(sheet.header, Code.ASSUMED, message, "note")

    finder = NodeFinder(net.transitions)
    times: dict[str, Fraction] = {}
    for row in sheet.rows:
        if not row[time_column]:
            continue
        transition = _transition_of(sheet, row, columns, finder)
        try:
            time = parse_number(sheet.time(row, time_column, unit, column_unit))
        except ValueError as error:
            raise sheet.error(row, f"the time of {describe(transition)}: {error}", code=Code.BAD_NUMBER) from None
        if times.setdefault(transition.id, time) != time:
            raise sheet.error(row, f"{describe(transition)} has another time above", code=Code.AMBIGUOUS_NAME)
    diagnostics = [*sheet.diagnostics, *judge_unread(sheet.unread_meaning, net.extras.ignored, ALL_ASPECTS)]
    raise_errors(diagnostics)
    return times, diagnostics


def _is_header(cells: list[str]) -> bool:
    titles = set(map(heading, cells))
    return "time" in titles and not titles.isdisjoint(_KEYS)


def _transition_of(sheet: Sheet, row: Row, columns: dict[str, int], finder: NodeFinder[Transition]) -> Transition:
    """Return the transition that a row is for."""
    title = next((title for title in _KEYS if row[columns.get(title)]), None)
    if title is None:
        raise sheet.error(row, "the row has a time, but names no transition")
    try:
        return finder.find(row[columns[title]], "transition", by_name=title == "name")
    except InputError as error:
        cause = error.diagnostics[0]
        raise sheet.error(row, cause.message, cause.hint, Code(cause.code)) from None

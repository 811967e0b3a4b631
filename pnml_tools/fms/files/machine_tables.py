"""Reads a flow shop from a table of machines by parts.

The part types go across, and the machines down in the order of the routes. A cell is a processing time, and an empty
one means that the part skips the machine. Rows `fixtures` and `lot size` give those of each part type, and columns
`count` and `buffer` describe the machines.

A row or a column that is not read but can change an answer, such as a demand, is recorded as unread meaning. It stops
the answers until the user says to ignore it.
"""

from __future__ import annotations

from functools import lru_cache

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.fms.files.names import Spellings
from pnml_tools.fms.files.titles import NO_VALUE, TOTALS, UNLIMITED, column_meaning
from pnml_tools.fms.shop import PLAIN_MACHINE, Machine, Operation, Part, Shop
from pnml_tools.io.clock_times import as_time_unit
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import Row, Sheet, heading, unit_in
from pnml_tools.io.unread_columns import aspect_of_column, has_values, is_keyword, name_to_ignore
from pnml_tools.model.times import parse_count, parse_time
from pnml_tools.model.units import known_unit

#: The titles of the columns that describe the machines, each with the field of `Machine` that it gives.
_MACHINE_FIELDS = {
    **dict.fromkeys(("count", "machines", "number of machines", "no. of machines", "quantity", "qty"), "count"),
    **dict.fromkeys(("buffer", "buffer size"), "buffer"),
}
#: What a routing table's titles may mean that is neither a part nor a machine here.
_PROPERTIES = ("demand", "mtbf", "mttr", "availability", "speed", "scrap", "yield", "hours")
#: What the title of a row means that has a whole number for each part type, and is no machine.
_PART_COUNTS = ("fixtures", "lot")
#: A row with such a title is a station at which the parts spend its times.
_STATIONS = ("buffer", "queue", "wait", "waiting", "delay")


def read_machine_table(source: Source) -> Shop:
    """Return the shop of a table of machines by parts. Its input sequence has each part type once."""
    sheet = Sheet(source, lambda cells: any(cells[1:]), "the part types", widest=True)
    return _MachineTableReader(sheet, source.file).read()


class _MachineTableReader:
    """Sorts the columns of one table when it is made, and then reads its rows."""

    def __init__(self, sheet: Sheet, file: str | None) -> None:
        self._sheet = sheet
        self._file = file
        all_columns = range(len(sheet.header.cells))
        all_rows = [sheet.header, *sheet.rows]
        #: The column of the machines' names: the first that is not empty.
        self._name_column = next(column for column in all_columns if any(row[column] for row in all_rows))
        #: The column of each part type, and of each field of `Machine`.
        self._part_columns: dict[str, int] = {}
        self._field_columns: dict[str, int] = {}
        for column in all_columns[self._name_column + 1 :]:
            self._classify_column(column)
        sheet.refuse_errors([self._name_column, *self._part_columns.values(), *self._field_columns.values()])
        self._time_unit = self._find_time_unit()
        self._spellings = Spellings()
        self._routes: dict[str, list[Operation]] = {name: [] for name in self._part_columns}
        self._fixtures: dict[str, int] = {}
        self._lots: dict[str, int] = {}
        self._machines: dict[str, Machine] = {}

    def _classify_column(self, column: int) -> None:
        """Record a column as that of a part type, as one that describes the machines, or as not read."""
        sheet = self._sheet
        title = sheet.header[column]
        if heading(title) in TOTALS:
            sheet.warn(sheet.header, Code.UNKNOWN_LABEL, f"ignored the column {quoted(title)}")
        elif heading(title) in _MACHINE_FIELDS:
            field = _MACHINE_FIELDS[heading(title)]
            self._field_columns[field] = column
            message = f"the column {quoted(title)} gives each machine's {field}, and is no part"
            sheet.warn(sheet.header, Code.ASSUMED, message)
        elif is_keyword(title):
            sheet.leave_column(column)
        elif column_meaning(title) in _PROPERTIES:
            sheet.leave_column(column, "timing" if has_values(sheet.cells(column)) else None)
        elif title in self._part_columns or (not title and any(row[column] for row in sheet.rows)):
            raise sheet.error(sheet.header, f"column {column + 1} needs a part name of its own")
        elif title:
            self._part_columns[str(title)] = column

    def _find_time_unit(self) -> str | None:
        """Return the shop's time unit: that in the table's corner, or else in a part's or machine's name, or a cell."""
        sheet = self._sheet
        if unit := as_time_unit(unit_in(sheet.header[self._name_column])):
            return unit
        for title in (*self._part_columns, *sheet.cells(self._name_column)):
            if unit := known_unit(unit_in(title)):
                return unit
        rows_of_times = []
        for row in sheet.rows:
            title = row[self._name_column]
            if heading(title) not in TOTALS and not _part_count_in(title) and not _is_property(title):
                rows_of_times.append(row)
        return sheet.time_unit(list(self._part_columns.values()), rows_of_times)

    def read(self) -> Shop:
        """Read the rows, and return the shop."""
        sheet = self._sheet
        for row in sheet.rows:
            self._read_row(row)
        if not any(self._routes.values()):
            hint = "put the parts across and the machines down"
            raise sheet.error(sheet.header, "the table has no processing times", hint)
        for name, spelling in self._spellings.merged.items():
            sheet.warn(sheet.header, Code.ASSUMED, f"{quoted(spelling)} and {quoted(name)} are one machine")
        diagnostics = list(sheet.diagnostics)
        if len(self._fixtures) < len(self._routes):
            message = "the table gives no fixtures, so each part type has one"
            fix = Fix("give-fixtures")
            note = Diagnostic(code=Code.ONE_FIXTURE, severity="note", message=message, file=self._file, fix=fix)
            diagnostics.append(note)
        parts = {
            name: Part(route=tuple(route), fixtures=self._fixtures.get(name, 1), lot=self._lots.get(name) or None)
            for name, route in self._routes.items()
        }
        used = {operation.machine for route in self._routes.values() for operation in route}
        machines = {
            name: machine for name, machine in self._machines.items() if name in used and machine != PLAIN_MACHINE
        }
        return Shop(
            parts=parts,
            sequence=tuple(parts),
            machines=machines,
            time_unit=self._time_unit,
            diagnostics=tuple(diagnostics),
            unread_meaning=tuple(sheet.unread_meaning),
        )

    def _read_row(self, row: Row) -> None:
        """Read a row as a machine, as the fixtures or as the lot sizes, or leave it out."""
        title = row[self._name_column]
        is_caption = len(row.cells) == self._name_column + 1 and len(self._part_columns) > 1
        if heading(title) in TOTALS or is_caption:
            self._sheet.warn(row, Code.UNKNOWN_LABEL, f"ignored the row {quoted(title)}")
            return
        if not title:
            raise self._sheet.error(row, "the row names no machine")
        if _is_property(title) and not _part_count_in(title):
            self._leave_row(row)
            return
        machine = self._spellings.add(title)
        for part, column in self._part_columns.items():
            if row[column].lower() not in NO_VALUE:
                self._read_cell(row, column, machine, part)
        has_fields = any(row[column].lower() not in NO_VALUE for column in self._field_columns.values())
        if has_fields and not _part_count_in(machine):
            self._read_machine(row, machine)

    def _read_cell(self, row: Row, column: int, machine: str, part: str) -> None:
        """Add a cell's operation to the part's route or, in the row of fixtures or lot sizes, record its number."""
        try:
            if meaning := _part_count_in(machine):
                counts = self._fixtures if meaning == "fixtures" else self._lots
                counts[part] = parse_count(self._sheet.number(row, column))
            else:
                corner_unit = unit_in(self._sheet.header[self._name_column])
                cell_unit = known_unit(unit_in(machine)) or known_unit(unit_in(part)) or corner_unit
                time = parse_time(self._sheet.time(row, column, self._time_unit, cell_unit))
                self._routes[part].append(Operation(machine, time))
        except ValueError as error:
            message = f"the cell of {quoted(machine)} and part {quoted(part)}: {error}"
            raise self._sheet.error(row, message, code=Code.BAD_NUMBER) from None

    def _read_machine(self, row: Row, name: str) -> None:
        """Record a machine's count and buffer. A machine that has several rows must have the same in each."""
        values = {}
        for field, column in self._field_columns.items():
            text = row[column].lower()
            if text in NO_VALUE or (field == "buffer" and text in UNLIMITED):
                continue
            try:
                values[field] = parse_count(self._sheet.number(row, column))
            except ValueError as error:
                message = f"the machine's {' or '.join(self._field_columns)}: {error}"
                raise self._sheet.error(row, message, code=Code.BAD_NUMBER) from None
        machine = Machine(count=values.get("count", 1), buffer=values.get("buffer"))
        if self._machines.setdefault(name, machine) != machine:
            raise self._sheet.error(row, f"{quoted(name)} has other numbers in an earlier row", code=Code.BAD_NUMBER)

    def _leave_row(self, row: Row) -> None:
        """Record a row that is not read: as unread meaning if it can change an answer, and otherwise in a note."""
        title = row[self._name_column]
        cells = row.cells[self._name_column + 1 :]
        aspect = aspect_of_column(title, cells)
        if not is_keyword(title) and has_values(cells):
            aspect = "timing"
        if aspect:
            self._sheet.leave_unread(row, name_to_ignore(title, f"row-{row.line}"), f"the row {quoted(title)}", aspect)
        else:
            self._sheet.warn(row, Code.UNKNOWN_LABEL, f"ignored the row {quoted(title)}", "note")


@lru_cache(maxsize=1024)  # It is asked for each cell of a row.
def _part_count_in(title: str) -> str | None:
    """Return "fixtures" or "lot" if a row's title says that it has those. A row "Pallets" may well be a station."""
    meaning = column_meaning(title)
    return meaning if meaning in _PART_COUNTS and heading(title) != "pallets" else None


def _is_property(title: str) -> bool:
    """Return whether a row's title names something that the parts have, such as a demand, and no machine."""
    return column_meaning(title) in _PROPERTIES or (is_keyword(title) and heading(title) not in _STATIONS)

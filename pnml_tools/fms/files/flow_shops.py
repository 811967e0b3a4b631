"""Flow shops as tables of machines by parts: a spreadsheet's CSV, and TimedPetriNetEditor's `.flowshop`."""

from __future__ import annotations

import re
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.fms.files.names import Spellings
from pnml_tools.fms.files.titles import meaning
from pnml_tools.fms.shop import Machine, Part, Shop
from pnml_tools.formats.core.lexer import Lexeme, statements
from pnml_tools.io.files import Source
from pnml_tools.io.spreadsheet import Row, Sheet, heading, unit_in
from pnml_tools.io.unread_columns import aspect_of_column, has_values, is_keyword, name_to_ignore
from pnml_tools.model.times import parse_count, parse_time
from pnml_tools.model.units import known_unit

SKIPPED = ("", "-", "–", "—", "nan", "-inf", "n/a", "na")

UNLIMITED = ("inf", "infinite", "unlimited", "∞")
TOTALS = ("total", "totals", "sum", "σ", "load", "utilisation", "utilization")

#: Columns that describe the machines, by the field of `Machine` that they give.
_MACHINE_COLUMNS = {
    **dict.fromkeys(("count", "machines", "number of machines", "no. of machines", "quantity", "qty"), "count"),
    **dict.fromkeys(("buffer", "buffer size"), "buffer"),
}
#: What a routing table's titles may mean that is neither a part nor a machine here.
_PROPERTIES = ("demand", "mtbf", "mttr", "availability", "speed", "scrap", "yield", "hours")
#: A row with such a title is a station at which the parts spend its times.
_STATIONS = ("buffer", "queue", "wait", "waiting", "delay")
_LEXEME = re.compile(r"(?P<skip>^[ \t]*#[^\n]*)|[^\s:]+|:", re.MULTILINE)


def read_table(source: Source) -> Shop:
    """Part types across, machines down in the order of the routes. A row `fixtures` gives their numbers."""
    sheet = Sheet(source, lambda cells: sum(map(bool, cells[1:])) > 0, "the part types", widest=True)
    header = sheet.header
    corner = next(i for i in range(len(header.cells)) if any(row[i] for row in (header, *sheet.rows)))
    columns: dict[str, int] = {}
    settings: dict[str, int] = {}
    for index in range(corner + 1, len(header.cells)):
        name = header[index]
        if heading(name) in TOTALS:
            sheet.warn(header, Code.UNKNOWN_LABEL, f"ignored the column {quoted(name)}")
        elif heading(name) in _MACHINE_COLUMNS:
            settings[_MACHINE_COLUMNS[heading(name)]] = index
            sheet.warn(
                header,
                Code.ASSUMED,
                f"the column {quoted(name)} gives each machine's {_MACHINE_COLUMNS[heading(name)]}, and is no part",
            )
        elif is_keyword(name):
            sheet.leave_column(index)
        elif meaning(name) in _PROPERTIES:
            sheet.leave_column(index, "timing" if has_values(sheet.cells(index)) else None)
        elif name in columns or (not name and any(row[index] for row in sheet.rows)):
            raise sheet.error(header, f"column {index + 1} needs a part name of its own")
        elif name:
            columns[str(name)] = index
    sheet.refuse_errors([corner, *columns.values(), *settings.values()])
    named_units = [known_unit(unit_in(title)) for title in (*columns, *sheet.cells(corner))]
    unit = unit_in(header[corner]) or next(filter(None, named_units), None)
    unit = unit or _unit_of_cells(sheet, corner, list(columns.values()))
    spellings = Spellings()
    routes: dict[str, list[tuple[str, Fraction]]] = {name: [] for name in columns}
    fixtures: dict[str, int] = {}
    machines: dict[str, Machine] = {}
    for row in sheet.rows:
        machine = row[corner]
        if heading(machine) in TOTALS or (len(row.cells) == corner + 1 and len(columns) > 1):
            sheet.warn(row, Code.UNKNOWN_LABEL, f"ignored the row {quoted(machine)}")
            continue
        if not machine:
            raise sheet.error(row, "the row names no machine")
        if _is_property(machine):
            _leave_row(sheet, row, corner)
            continue
        machine = spellings.add(machine)
        for name, index in columns.items():
            _cell(sheet, row, name, index, machine, routes[name], fixtures, unit)
        if any(row[index].lower() not in SKIPPED for index in settings.values()) and heading(machine) != "fixtures":
            found = _machine(sheet, row, settings)
            if machines.setdefault(machine, found) != found:
                raise sheet.error(row, f"{quoted(machine)} has other numbers in an earlier row", code=Code.BAD_NUMBER)
    used = {machine for route in routes.values() for machine, _ in route}
    machines = {name: each for name, each in machines.items() if name in used and each != Machine()}
    if not any(routes.values()):
        raise sheet.error(header, "the table has no processing times", "put the parts across and the machines down")
    for name, spelling in spellings.merged.items():
        sheet.warn(header, Code.ASSUMED, f"{quoted(spelling)} and {quoted(name)} are one machine")
    diagnostics = list(sheet.diagnostics)
    if len(fixtures) < len(columns):
        message = "the table gives no fixtures, so each part type has one"
        diagnostics.append(
            Diagnostic(
                code=Code.ONE_FIXTURE, severity="note", message=message, file=source.file, fix=Fix("give-fixtures")
            )
        )
    parts = {name: Part(route=tuple(route), fixtures=fixtures.get(name, 1)) for name, route in routes.items()}
    return Shop(
        parts=parts,
        sequence=tuple(parts),
        machines=machines,
        time_unit=unit,
        diagnostics=tuple(diagnostics),
        unread_meaning=tuple(sheet.unread_meaning),
    )


def _is_property(title: str) -> bool:
    """Return whether a row's title names something that the parts have, such as a lot size, and no machine."""
    return meaning(title) in _PROPERTIES or (is_keyword(title) and heading(title) not in _STATIONS)


def _leave_row(sheet: Sheet, row: Row, corner: int) -> None:
    """Record a row that is not read: as unread meaning if it can change an answer, and otherwise in a note."""
    title, cells = row[corner], row.cells[corner + 1 :]
    aspect = aspect_of_column(title, cells)
    if not is_keyword(title) and has_values(cells):
        aspect = "timing"
    if aspect:
        sheet.leave_unread(row, name_to_ignore(title, f"row-{row.line}"), f"the row {quoted(title)}", aspect)
    else:
        sheet.warn(row, Code.UNKNOWN_LABEL, f"ignored the row {quoted(title)}", "note")


def _unit_of_cells(sheet: Sheet, corner: int, columns: list[int]) -> str | None:
    rows = [row for row in sheet.rows if heading(row[corner]) not in ("fixtures", *TOTALS)]
    return sheet.time_unit(columns, [row for row in rows if not _is_property(row[corner])])


def _machine(sheet: Sheet, row: Row, columns: dict[str, int]) -> Machine:
    try:
        given = {
            name: parse_count(sheet.number(row, index))
            for name, index in columns.items()
            if row[index].lower() not in (*SKIPPED, *(UNLIMITED if name == "buffer" else ()))
        }
    except ValueError as error:
        raise sheet.error(row, f"the machine's {' or '.join(columns)}: {error}", code=Code.BAD_NUMBER) from None
    return Machine(count=given.get("count", 1), buffer=given.get("buffer"))


def _cell(
    sheet: Sheet,
    row: Row,
    part: str,
    index: int,
    machine: str,
    route: list[tuple[str, Fraction]],
    fixtures: dict[str, int],
    unit: str | None,
) -> None:
    if row[index].lower() in SKIPPED:
        return
    try:
        if heading(machine) == "fixtures":
            fixtures[part] = parse_count(sheet.number(row, index))
        else:
            own_unit = known_unit(unit_in(machine)) or known_unit(unit_in(part))
            route.append((machine, parse_time(sheet.time(row, index, unit, own_unit))))
    except ValueError as error:
        raise sheet.error(
            row, f"the cell of {quoted(machine)} and part {quoted(part)}: {error}", code=Code.BAD_NUMBER
        ) from None


def read_flowshop(source: Source) -> Shop:
    settings: dict[str, tuple[Lexeme, list[Lexeme]]] = {}
    rows: list[tuple[Lexeme, list[Lexeme]]] = []
    for lexemes in statements(source.text, _LEXEME):
        key = lexemes.take()
        while lexemes.next.text not in (":", ""):
            key = key._replace(text=f"{key.text} {lexemes.take().text}")
        lexemes.expect(":")
        if key.text in ("npieces", "nmachines", "nm", "np", "pieces"):
            settings[key.text] = key, lexemes.rest()
        else:
            rows.append((key, lexemes.rest()))

    def cells(key: Lexeme, values: list[Lexeme], wanted: int) -> list[Lexeme]:
        if len(values) != wanted:
            raise key.error(f"{quoted(key.text)} has {len(values)} values, not {wanted}")
        return values

    def setting(name: str, wanted: int) -> list[Lexeme]:
        if name not in settings:
            raise input_error(Code.SYNTAX, f"the file has no line '{name}:'", line=1)
        return cells(*settings[name], wanted)

    pieces, machines = (setting(name, 1)[0].count("a count") for name in ("npieces", "nmachines"))
    names = [lexeme.text for lexeme in setting("pieces", pieces)]
    if len(rows) != machines or len(set(names)) < pieces or len({key.text for key, _ in rows}) < machines:
        raise settings["nmachines"][0].error(
            f"expected {machines} machines and {pieces} pieces, each with a name of its own"
        )
    routes: list[list[tuple[str, Fraction]]] = [[] for _ in names]
    for key, values in rows:
        for route, lexeme in zip(routes, cells(key, values, pieces)):
            try:
                route += [] if lexeme.text.lower() in SKIPPED else [(key.text, parse_time(lexeme.text))]
            except ValueError as error:
                raise input_error(
                    Code.BAD_NUMBER, f"a time on {quoted(key.text)}: {error}", line=lexeme.line, column=lexeme.column
                ) from None
    used = {machine for route in routes for machine, _ in route}
    counts = {key.text: lexeme.count("a count") for (key, _), lexeme in zip(rows, setting("nm", machines))}
    fixtures = [lexeme.count("a count") for lexeme in setting("np", pieces)]
    message = "a machine with several tokens is a pool whose machines take turns; the editor puts all on one place"
    pooled = (Diagnostic(code=Code.ASSUMED, severity="warning", message=message, file=source.file),)
    return Shop(
        parts={name: Part(route=tuple(route), fixtures=count) for name, route, count in zip(names, routes, fixtures)},
        sequence=tuple(names),
        machines={name: Machine(count=count) for name, count in counts.items() if count != 1 and name in used},
        diagnostics=pooled if max(counts.values(), default=1) > 1 else (),
    )

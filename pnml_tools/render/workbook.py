"""A result's tables as the sheets of a workbook."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.io.workbook_writer import workbook_bytes
from pnml_tools.model.times import approximate, format_time
from pnml_tools.render.hints import with_command_hint
from pnml_tools.results.result import json_fields
from pnml_tools.results.table import RowList, RowsById, Table

#: A list that is longer stays out of the summary's one cell for it.
_LONGEST_LIST = 1000


def result_workbook(document: Mapping[str, Any], main: Table | None, *, exact: bool) -> bytes:
    """The table that CSV would hold comes first. Then come the single figures, the other tables and the messages."""
    entries = dict(_flattened(document))
    tables = {key: table for key, value in entries.items() if (table := _as_table(value)) is not None}
    if main is not None:
        same = (key for key, table in tables.items() if list(table.columns) == list(main.columns))
        name = next(same, "rows")
        tables = {name: main} | {key: table for key, table in tables.items() if key != name}
    figures = {key: value for key, value in entries.items() if key not in tables and _is_one_cell(value)}
    summary = Table.of({"figure": list(figures), "value": list(figures.values())})
    sheets = [*tables.items(), ("summary", summary)]
    sheets.insert(main is not None, sheets.pop())
    return workbook_bytes({name.replace(".", " ")[:31]: _rows(table, exact) for name, table in sheets})


def table_workbook(table: Table, *, exact: bool) -> bytes:
    return workbook_bytes({"rows": _rows(table, exact)})


def _flattened(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in document.items():
        if is_dataclass(value):
            yield from _flattened(json_fields(value), f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _is_one_cell(value: object) -> bool:
    if isinstance(value, (list, tuple)):
        return 0 < len(value) <= _LONGEST_LIST and all(isinstance(each, (str, int, Fraction)) for each in value)
    return not isinstance(value, (Mapping, RowList))


def _as_table(value: Any) -> Table | None:
    if isinstance(value, (RowsById, RowList)):
        return value.table
    entries = list(value.values() if isinstance(value, Mapping) else value if isinstance(value, (list, tuple)) else ())
    names = {"name": list(value)} if isinstance(value, Mapping) else {}
    if entries and is_dataclass(entries[0]):
        records = [json_fields(with_command_hint(each) if isinstance(each, Diagnostic) else each) for each in entries]
        return Table.of(names | {key: [record[key] for record in records] for key in records[0]})
    is_plain = names and entries and not isinstance(entries[0], (Sequence, Mapping))
    return Table.of(names | {"value": entries}) if is_plain else None


def _rows(table: Table, exact: bool) -> Iterator[Sequence[object]]:
    def cell(value: object) -> object:
        if isinstance(value, Fraction):
            return format_time(value) if exact and "/" in format_time(value) else approximate(value)
        if isinstance(value, Mapping):
            return ", ".join(f"{key}={cell(entry)}" for key, entry in value.items())
        if isinstance(value, (list, tuple)):
            is_nested = any(isinstance(each, (list, tuple)) for each in value)
            return ("; " if is_nested else " ").join(str(cell(each)) for each in value)
        return value

    yield list(table.columns)
    yield from (list(map(cell, row)) for row in table.rows())

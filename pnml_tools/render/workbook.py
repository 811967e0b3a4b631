"""Lays a whole result out on the sheets of a workbook: a sheet for each table, and one for the single figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from fractions import Fraction
from typing import Any

from pnml_tools.render.documents import record_fields
from pnml_tools.render.table_files import workbook_of
from pnml_tools.results.result import json_fields
from pnml_tools.results.table import RowList, RowsById, Table

#: A list that is longer stays out of the summary's one cell for it.
_LONGEST_LIST = 1000
#: This is Excel's limit.
_LONGEST_SHEET_NAME = 31


def result_workbook(document: Mapping[str, Any], main_table: Table | None, *, exact: bool) -> bytes:
    """Return a result's JSON document as a workbook.

    The main table, which CSV would hold, comes first. Then come the single figures, the other tables and the messages.
    """
    tables: dict[str, Table] = {}
    figures: dict[str, object] = {}
    for key, value in _flattened(document):
        table = _as_table(value)
        if table is not None:
            tables[key] = table
        elif _fits_one_cell(value):
            figures[key] = value

    sheets: dict[str, Table] = {}
    if main_table is not None:
        main_name = _name_among(tables, main_table)
        tables.pop(main_name, None)
        sheets[main_name] = main_table
    sheets["summary"] = Table.of_rows(("figure", "value"), list(figures.items()))
    for key, table in tables.items():
        sheets[key] = table
    return workbook_of({_sheet_name(key): table for key, table in sheets.items()}, exact=exact)


def _sheet_name(key: str) -> str:
    return key.replace(".", " ")[:_LONGEST_SHEET_NAME]


def _name_among(tables: Mapping[str, Table], main_table: Table) -> str:
    """Return the name of the table that has the same columns as the main one, or "rows" if none has."""
    for name, table in tables.items():
        if list(table.columns) == list(main_table.columns):
            return name
    return "rows"


def _flattened(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each key and value. A record is replaced by its fields, with keys such as "demand.hours"."""
    for key, value in document.items():
        if is_dataclass(value):
            yield from _flattened(json_fields(value), f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _fits_one_cell(value: object) -> bool:
    """Return whether the value is a single figure, or a short list of them."""
    if isinstance(value, (list, tuple)):
        return 0 < len(value) <= _LONGEST_LIST and all(isinstance(entry, (str, int, Fraction)) for entry in value)
    return not isinstance(value, (Mapping, RowList))


def _as_table(value: Any) -> Table | None:
    """Return the value as a table if it is one, a collection of records, or a mapping to single figures."""
    if isinstance(value, Table):
        return value
    if isinstance(value, (RowsById, RowList)):
        return value.table
    if isinstance(value, (list, tuple)) and value and is_dataclass(value[0]):
        return Table.of(_columns_of_records(value))
    if not isinstance(value, Mapping) or not value:
        return None
    names = list(value)
    entries = list(value.values())
    if is_dataclass(entries[0]):
        return Table.of({"name": names, **_columns_of_records(entries)})
    if isinstance(entries[0], (Sequence, Mapping)):
        return None
    return Table.of({"name": names, "value": entries})


def _columns_of_records(records: Sequence[object]) -> dict[str, list[Any]]:
    """Return a column for each key of the records' JSON."""
    rows = [record_fields(record) for record in records]
    return {key: [row[key] for row in rows] for key in rows[0]}

"""Writes a table as CSV, or as a sheet of a workbook."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from pnml_tools.results.cells import Destination, cell_converter
from pnml_tools.results.table import Table


def csv_text(table: Table, *, exact: bool, with_header: bool = True) -> Iterator[str]:
    """Yield the table as lines of CSV. Without `exact`, a time that has no decimal is rounded."""
    from pnml_tools.io.spreadsheet import csv_lines

    return csv_lines(_converted_rows(table, Destination.CSV, exact=exact, with_header=with_header))


def workbook_of(tables: Mapping[str, Table], *, exact: bool) -> bytes:
    """Return an `.xlsx` workbook with a sheet for each table. With `exact`, a time that has no decimal is text."""
    from pnml_tools.io.workbook_writer import workbook_bytes

    sheets = {name: _converted_rows(table, Destination.WORKBOOK, exact=exact) for name, table in tables.items()}
    return workbook_bytes(sheets)


def _converted_rows(
    table: Table, destination: Destination, *, exact: bool, with_header: bool = True
) -> Iterable[Sequence[object]]:
    """Yield the names of the columns, and then each row with cells that the destination can hold."""
    if with_header:
        yield list(table.columns)
    convert_cell = cell_converter(destination, exact=exact)
    for row in table.rows():
        yield list(map(convert_cell, row))

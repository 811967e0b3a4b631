"""A table as CSV."""

from collections.abc import Iterable
from fractions import Fraction

from pnml_tools.model.times import approximate, format_time
from pnml_tools.results.table import Table


def csv_text(table: Table, *, exact: bool) -> Iterable[str]:
    """Without `exact`, a time that has no decimal is rounded, since a spreadsheet takes 10/3 for a date."""
    from pnml_tools.io.spreadsheet import csv_lines

    def cell(value: object) -> object:
        if isinstance(value, Fraction):
            text = format_time(value)
            return text if exact or "/" not in text else approximate(value)
        return " ".join(map(str, value)) if isinstance(value, tuple) else value

    yield from csv_lines([list(table.columns)])
    yield from csv_lines(list(map(cell, row)) for row in table.rows())

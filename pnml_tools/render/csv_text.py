"""A table as CSV."""

from collections.abc import Iterable
from fractions import Fraction

from ..model.table import Table
from ..model.times import approximate, format_time


def csv_text(table: Table, *, exact: bool) -> Iterable[str]:
    """Without `exact`, a time that has no decimal is rounded, since a spreadsheet takes 10/3 for a date."""
    from ..formats.shared.spreadsheet import csv_lines

    def cell(value: object) -> object:
        if isinstance(value, Fraction):
            text = format_time(value)
            return text if exact or "/" not in text else approximate(value)
        return " ".join(map(str, value)) if isinstance(value, tuple) else value

    yield from csv_lines([list(table.columns)])
    yield from csv_lines(list(map(cell, row)) for row in table.rows())

"""Results as tables, which the text, JSON, CSV and HTML forms share."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any

from ..markedgraph.results import Analysis
from ..model.times import approximate, format_time


@dataclass(frozen=True)
class Table:
    """Columns by name, each a function of a row's index. The first column is the key."""

    columns: Mapping[str, Callable[[int], Any]]
    indices: Sequence[int]

    @classmethod
    def of(cls, key: str, rows: Mapping[Any, Any]) -> Table:
        """A table of dataclasses by their keys."""
        keys, listed = list(rows), cls.listing(list(rows.values()))
        return replace(listed, columns={key: keys.__getitem__, **listed.columns})

    @classmethod
    def listing(cls, rows: Sequence[Any]) -> Table:
        def getter(name: str) -> Callable[[int], Any]:
            return lambda i: getattr(rows[i], name)

        return cls({field.name: getter(field.name) for field in (fields(rows[0]) if rows else ())}, range(len(rows)))

    def rows(self) -> Iterator[tuple[Any, ...]]:
        return zip(*(map(column, self.indices) for column in self.columns.values()))

    def without(self, *names: str) -> Table:
        return replace(self, columns={name: column for name, column in self.columns.items() if name not in names})

    def only(self, *names: str) -> Table:
        return replace(self, columns={name: self.columns[name] for name in names if name in self.columns})

    def least(self, most: int, values: Sequence[Any]) -> Table:
        """The `most` rows whose value is least, in the table's order. None counts as the largest."""
        if len(self.indices) <= most:
            return self
        known = [i for i, value in enumerate(values) if value is not None]
        chosen = heapq.nsmallest(most, known, key=values.__getitem__)
        chosen += [i for i in self.indices[: 2 * most] if values[i] is None][: most - len(chosen)]
        return replace(self, indices=sorted(chosen))


def transition_table(result: Analysis) -> Table:
    columns = result._columns
    ids = columns.steady.graph.ids
    table = Table({"id": ids.__getitem__, **columns.transition_getters()}, range(len(ids)))
    return table if columns.sensitivities is not None else table.without("margin", "sensitivity")


def place_table(result: Analysis) -> Table:
    columns = result._columns
    places = columns.steady.net.places
    table = Table({"id": lambda p: places[p].id, **columns.place_getters()}, range(len(places)))
    return table if columns.bounded else table.without("bound")


def series_table(series: Mapping[str, Sequence[Fraction | None]]) -> Table:
    """A row for each firing and a column for each transition, as `simulate` also reads them."""

    def getter(times: Sequence[Fraction | None]) -> Callable[[int], Fraction | None]:
        return lambda k: times[k] if k < len(times) else None

    counter = next(name for name in ("k", "firing", "n", "") if name not in series)
    columns = {counter: lambda k: k + 1, **{key: getter(times) for key, times in series.items()}}
    return Table(columns, range(max(map(len, series.values()), default=0)))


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

"""The one table of results, from which every output format is written.

A `Table` stores columns, mostly as arrays, and a row becomes Python objects only when it is asked for. So a result
for 100,000 transitions costs little until it is read. Users see a table as `RowsById` or `RowList`, whose rows are
dataclass records. The fields of that record also give each column its kind (`results/cells.py`).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cache, cached_property
from itertools import repeat
from typing import Any, TypeAlias, TypeVar, overload

import numpy as np

from pnml_tools.kernels.arrays import Array, masked
from pnml_tools.model.late_calls import call_by_name
from pnml_tools.results.cells import ColumnKind, column_kinds

_Row = TypeVar("_Row")
#: Rows are made so many at a time, so that writing a large table never holds them all.
_ROWS_PER_CHUNK = 4096
#: The `repr` of more rows than this gives only their number.
_MOST_ROWS_IN_REPR = 20


@dataclass(frozen=True, eq=False, repr=False)
class ExactColumn:
    """A column of fractions, stored as integers over one denominator or over one each.

    A cell is None where `known` is false.
    """

    numerators: Array
    denominators: Array | int = 1
    known: Array | None = None

    def __len__(self) -> int:
        return len(self.numerators)

    def values(self, rows: Array) -> list[Any]:
        """Return the cells of the rows with these indices."""
        fraction = cache(Fraction)  # Most columns have few distinct values.
        denominators: Iterable[int]
        if isinstance(self.denominators, int):
            denominators = repeat(self.denominators)
        else:
            denominators = self.denominators[rows].tolist()
        known = repeat(True) if self.known is None else self.known[rows].tolist()
        cells = zip(self.numerators[rows].tolist(), denominators, known)
        return [fraction(numerator, denominator) if is_known else None for numerator, denominator, is_known in cells]

    def offsets(self) -> list[int | None]:
        """Return the numerators, with None where the cell is None.

        In the column of a schedule they are its offsets: its times as whole multiples of 1 over the one denominator.
        """
        if self.known is None:
            return list(self.numerators.tolist())
        return masked(self.numerators, self.known)

    def is_constant(self) -> bool:
        """Return whether all cells are equal. Cells with a denominator each must be in lowest terms."""
        denominators = np.atleast_1d(self.denominators)
        return bool((self.numerators == self.numerators[:1]).all() and (denominators == denominators[:1]).all())

    def least(self, count: int) -> Array:
        """Return the indices of the `count` least cells, which must share one denominator.

        Equal cells keep their order, and None comes last.
        """
        known = np.ones(len(self), dtype=bool) if self.known is None else self.known
        known_rows = np.flatnonzero(known)
        ascending_rows = known_rows[np.argsort(self.numerators[known_rows], kind="stable")]
        unknown_rows = np.flatnonzero(~known)
        return np.concatenate((ascending_rows, unknown_rows))[:count]


@dataclass(frozen=True, eq=False, repr=False)
class ValueColumn:
    """A column whose cells are stored as they are, in an array or a list."""

    entries: Array | Sequence[Any]

    def __len__(self) -> int:
        return len(self.entries)

    def values(self, rows: Array) -> list[Any]:
        """Return the cells of the rows with these indices."""
        if isinstance(self.entries, np.ndarray):
            return list(self.entries[rows].tolist())
        return list(map(self.entries.__getitem__, rows.tolist()))


class DeferredColumn:
    """A column that is computed when it is first read, since it would cost a large net more than all the rest.

    `compute` must be a module's function and `arguments` must be copies. Then the column pickles, and never sees a
    later change of the net.
    """

    def __init__(self, length: int, compute: Callable[..., Sequence[Any]], *arguments: object) -> None:
        self._length = length
        self._compute = compute
        self._arguments = arguments

    def __len__(self) -> int:
        return self._length

    @cached_property
    def _column(self) -> ValueColumn:
        return ValueColumn(self._compute(*self._arguments))

    def values(self, rows: Array) -> list[Any]:
        """Return the cells of the rows with these indices."""
        return self._column.values(rows)


Column: TypeAlias = ExactColumn | ValueColumn | DeferredColumn


class Table:
    """Named columns of one length, or a selection of their rows. Where rows have a key, it is the first column.

    A table is never changed. The methods that select rows or columns return a new one, which shares the storage.
    """

    def __init__(
        self,
        columns: Mapping[str, Column],
        selection: Array | None = None,
        kinds: Mapping[str, ColumnKind] | None = None,
    ) -> None:
        self.columns = dict(columns)
        if selection is None:
            selection = np.arange(max(map(len, columns.values()), default=0))
        #: The indices, in the columns, of the rows that this table has.
        self.selection = selection
        self._kinds = kinds or {}

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[Any]]) -> Table:
        """Return the table with these cells in each column."""
        return cls({name: ValueColumn(cells) for name, cells in columns.items()})

    @classmethod
    def of_rows(cls, names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Table:
        """Return the table of these rows, each of which has a cell for each of the names."""
        return cls.of({name: [row[position] for row in rows] for position, name in enumerate(names)})

    @classmethod
    def of_records(cls, records: Sequence[Any], names: Iterable[str]) -> Table:
        """Return a table with a row for each record, and a column for each named attribute."""
        table = cls.of({name: [getattr(record, name) for record in records] for name in names})
        return table.with_kinds_of(type(records[0])) if records else table

    def __len__(self) -> int:
        return len(self.selection)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows: {', '.join(self.columns)}>"

    @property
    def key_name(self) -> str:
        """The name of the first column."""
        return next(iter(self.columns))

    def kind(self, name: str) -> ColumnKind:
        """Return what the cells of a column stand for."""
        return self._kinds.get(name, ColumnKind.MIXED)

    def column(self, name: str) -> list[Any]:
        """Return the cells of a column."""
        return self.columns[name].values(self.selection)

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Yield each row as a tuple of its cells."""
        for start in range(0, len(self), _ROWS_PER_CHUNK):
            chunk = self.selection[start : start + _ROWS_PER_CHUNK]
            cells_by_column = [column.values(chunk) for column in self.columns.values()]
            yield from zip(*cells_by_column)

    def records(self, record_type: type[_Row], *, keyed: bool = False) -> Iterator[_Row]:
        """Yield each row as a dataclass, without its first cell if that is a key. A field with no column is None."""
        first = 1 if keyed else 0
        names = list(self.columns)[first:]
        absent = {name: None for name in _field_names(record_type) if name not in names}
        for row in self.rows():
            yield record_type(**dict(zip(names, row[first:])), **absent)

    def is_constant(self, name: str) -> bool:
        """Return whether an exact column has one value throughout, also in the rows that are not selected."""
        return self._exact_column(name).is_constant()

    def only(self, *names: str) -> Table:
        """Return the table with those of the named columns that it has, in the order of the names."""
        columns = {name: self.columns[name] for name in names if name in self.columns}
        return Table(columns, self.selection, self._kinds)

    def without(self, *names: str) -> Table:
        """Return the table without the named columns."""
        kept = [name for name in self.columns if name not in names]
        return self.only(*kept)

    def with_column(self, name: str, cells: Sequence[Any]) -> Table:
        """Return the table with a new last column, or with other cells in a column that it has.

        `cells` has a cell for each stored row, also for those that are not selected.
        """
        kinds = {**self._kinds, name: ColumnKind.MIXED}
        return Table({**self.columns, name: ValueColumn(cells)}, self.selection, kinds)

    def with_kinds_of(self, record_type: type) -> Table:
        """Return the table with the kinds that the fields of a record declare for the columns of their names."""
        return Table(self.columns, self.selection, column_kinds(record_type))

    def head(self, count: int) -> Table:
        """Return the first `count` rows."""
        return Table(self.columns, self.selection[:count], self._kinds)

    def least(self, count: int, name: str) -> Table:
        """Return the `count` rows with the least values in an exact column, in the order in which they are stored.

        They are chosen from all stored rows, whatever this table's selection is.
        """
        rows = np.sort(self._exact_column(name).least(count))
        return Table(self.columns, rows, self._kinds)

    def _exact_column(self, name: str) -> ExactColumn:
        column = self.columns[name]
        assert isinstance(column, ExactColumn)
        return column


def _field_names(record_type: Any) -> list[str]:
    return [field.name for field in fields(record_type)]


class RowsById(Mapping[str, _Row]):
    """A table seen as a read-only mapping from its first column to records. It has the operators of a `dict`."""

    def __init__(self, table: Table, record_type: type[_Row]) -> None:
        self.table = table.with_kinds_of(record_type)
        self._record_type = record_type

    @classmethod
    def of(cls, key_name: str, records: Mapping[str, _Row], record_type: type[_Row]) -> RowsById[_Row]:
        """Return the mapping of these records, whose keys go into a first column named `key_name`."""
        figures = Table.of_records(list(records.values()), _field_names(record_type))
        columns = {key_name: ValueColumn(list(records)), **figures.columns}
        return cls(Table(columns), record_type)

    @cached_property
    def _row_of_key(self) -> dict[str, int]:
        keys = self.table.column(self.table.key_name)
        return {key: row for row, key in enumerate(keys)}

    def __getitem__(self, key: str) -> _Row:
        one_row = Table(self.table.columns, np.array([self._row_of_key[key]]))
        return next(one_row.records(self._record_type, keyed=True))

    def copy(self) -> dict[str, _Row]:
        """Return all records in a dictionary, which is quicker than to look each one up."""
        records = self.table.records(self._record_type, keyed=True)
        return dict(zip(self._row_of_key, records))

    def __or__(self, other: Mapping[str, _Row]) -> dict[str, _Row]:
        return {**self.copy(), **other}

    def __ror__(self, other: Mapping[str, _Row]) -> dict[str, _Row]:
        return {**other, **self.copy()}

    def __reversed__(self) -> Iterator[str]:
        return reversed(self._row_of_key)

    def __contains__(self, key: object) -> bool:
        return key in self._row_of_key

    def __iter__(self) -> Iterator[str]:
        return iter(self._row_of_key)

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        if len(self) > _MOST_ROWS_IN_REPR:
            return f"<{len(self):,} rows by id>"
        return repr(dict(self))

    def _repr_html_(self) -> str:
        return str(call_by_name("render.notebook:table_html", self.table))


class RowList(Sequence[_Row]):
    """A table seen as a sequence of records. It has the operators of a `tuple`, and equals that of its records."""

    def __init__(self, table: Table, record_type: type[_Row]) -> None:
        self.table = table.with_kinds_of(record_type)
        self._record_type = record_type

    @cached_property
    def _records(self) -> tuple[_Row, ...]:
        return tuple(self.table.records(self._record_type))

    @overload
    def __getitem__(self, index: int) -> _Row: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[_Row, ...]: ...
    def __getitem__(self, index: int | slice) -> _Row | tuple[_Row, ...]:
        return self._records[index]

    def __len__(self) -> int:
        return len(self.table)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, (RowList, tuple)) and self._records == tuple(other)

    def __add__(self, other: Iterable[_Row]) -> tuple[_Row, ...]:
        return (*self, *other)

    def __radd__(self, other: Iterable[_Row]) -> tuple[_Row, ...]:
        return (*other, *self)

    def __hash__(self) -> int:
        return hash(self._records)

    def __repr__(self) -> str:
        if len(self) > _MOST_ROWS_IN_REPR:
            return f"<{len(self):,} rows>"
        return repr(self._records)

    def _repr_html_(self) -> str:
        return str(call_by_name("render.notebook:table_html", self.table))


def series_table(series: Mapping[str, Sequence[Fraction | None]]) -> Table:
    """Return firing times with a row for each firing and a column for each transition, as `simulate` reads them.

    The first column counts the firings. It is named "k", unless a transition is.
    """
    firings = max(map(len, series.values()), default=0)
    counter_name = next(name for name in ("k", "firing", "n", "") if name not in series)
    columns: dict[str, Sequence[Any]] = {counter_name: range(1, firings + 1)}
    for transition, times in series.items():
        padding = [None] * (firings - len(times))
        columns[transition] = (*times, *padding)
    return Table.of(columns)

"""The one table of results. Its columns are arrays, and a row becomes Python objects only when it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cache, cached_property
from itertools import repeat
from typing import Any, TypeAlias, TypeVar, cast, overload

import numpy as np

from pnml_tools.kernels.arrays import Array, masked

_Row = TypeVar("_Row")
#: Rows are made so many at a time, so that writing a large table never holds them all.
_CHUNK = 4096


@dataclass(frozen=True, eq=False, repr=False)
class ExactColumn:
    """Fractions over one denominator, or over one each. An entry is null where `known` is false."""

    numerators: Array
    denominators: Array | int = 1
    known: Array | None = None

    def __len__(self) -> int:
        return len(self.numerators)

    def values(self, rows: Array) -> list[Any]:
        fraction = cache(Fraction)  # Most columns have few distinct values.
        shared = self.denominators
        below = repeat(shared) if isinstance(shared, int) else shared[rows].tolist()
        known = repeat(True) if self.known is None else self.known[rows].tolist()
        entries = zip(self.numerators[rows].tolist(), below, known)
        return [fraction(top, bottom) if is_known else None for top, bottom, is_known in entries]

    def offsets(self) -> list[int | None]:
        """The numerators, with None for a null."""
        return list(self.numerators.tolist()) if self.known is None else masked(self.numerators, self.known)

    def least(self, count: int) -> Array:
        """The rows of the least values, with nulls last and ties in their order. All must share a denominator."""
        known = np.ones(len(self), dtype=bool) if self.known is None else self.known
        rows = np.flatnonzero(known)
        ranked = rows[np.argsort(self.numerators[rows], kind="stable")]
        return np.concatenate((ranked, np.flatnonzero(~known)))[:count]


@dataclass(frozen=True, eq=False, repr=False)
class ValueColumn:
    """Flags, counts, floats or texts, in an array or a list. None is null."""

    entries: Array | Sequence[Any]

    def __len__(self) -> int:
        return len(self.entries)

    def values(self, rows: Array) -> list[Any]:
        if isinstance(self.entries, np.ndarray):
            return list(self.entries[rows].tolist())
        return list(map(self.entries.__getitem__, rows.tolist()))


class DeferredColumn:
    """A column that would cost a large net more than all the rest, and is computed when first read.

    `compute` is a module's function and `arguments` are copies, so it pickles and never sees a later change.
    """

    def __init__(self, length: int, compute: Callable[..., Sequence[Any]], *arguments: object) -> None:
        self._length, self._compute, self._arguments = length, compute, arguments

    def __len__(self) -> int:
        return self._length

    @cached_property
    def _column(self) -> ValueColumn:
        return ValueColumn(self._compute(*self._arguments))

    def values(self, rows: Array) -> list[Any]:
        return self._column.values(rows)


Column: TypeAlias = ExactColumn | ValueColumn | DeferredColumn


class Table:
    """Columns by name, or a selection of their rows. Where rows have a key, it is the first column."""

    def __init__(self, columns: Mapping[str, Column], selection: Array | None = None) -> None:
        self.columns = dict(columns)
        #: The rows of the columns that this table has.
        self.selection = np.arange(max(map(len, columns.values()), default=0)) if selection is None else selection

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[Any]]) -> Table:
        return cls({name: ValueColumn(entries) for name, entries in columns.items()})

    @classmethod
    def of_records(cls, records: Sequence[Any], names: Iterable[str]) -> Table:
        return cls.of({name: [getattr(record, name) for record in records] for name in names})

    def __len__(self) -> int:
        return len(self.selection)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows: {', '.join(self.columns)}>"

    def column(self, name: str) -> list[Any]:
        return self.columns[name].values(self.selection)

    def rows(self) -> Iterator[tuple[Any, ...]]:
        for start in range(0, len(self), _CHUNK):
            chunk = self.selection[start : start + _CHUNK]
            yield from zip(*(column.values(chunk) for column in self.columns.values()))

    def is_constant(self, name: str) -> bool:
        """Whether all rows of an exact column that is in lowest terms have the same value."""
        column = self.columns[name]
        assert isinstance(column, ExactColumn)
        return all((part == part[:1]).all() for part in map(np.atleast_1d, (column.numerators, column.denominators)))

    def only(self, *names: str) -> Table:
        return Table({name: self.columns[name] for name in names if name in self.columns}, self.selection)

    def without(self, *names: str) -> Table:
        return self.only(*(name for name in self.columns if name not in names))

    def with_column(self, name: str, entries: Sequence[Any]) -> Table:
        return Table({**self.columns, name: ValueColumn(entries)}, self.selection)

    def head(self, count: int) -> Table:
        return Table(self.columns, self.selection[:count])

    def least(self, count: int, name: str) -> Table:
        """Of all rows, those with the least values in an exact column, in their order."""
        column = self.columns[name]
        assert isinstance(column, ExactColumn)
        return Table(self.columns, np.sort(column.least(count)))

    def records(self, kind: type[_Row], *, keyed: bool = False) -> Iterator[_Row]:
        """Each row as a dataclass. A field that has no column is None."""
        names = list(self.columns)[keyed:]
        absent = dict.fromkeys(each.name for each in fields(cast(Any, kind)) if each.name not in names)
        return (kind(**dict(zip(names, row[keyed:])), **absent) for row in self.rows())


class RowsById(Mapping[str, _Row]):
    """A table seen as a read-only mapping from its first column to records."""

    def __init__(self, table: Table, kind: type[_Row]) -> None:
        self.table, self._kind = table, kind

    @classmethod
    def of(cls, key: str, records: Mapping[str, _Row], kind: type[_Row]) -> RowsById[_Row]:
        listed = Table.of_records(list(records.values()), (each.name for each in fields(cast(Any, kind))))
        return cls(Table({key: ValueColumn(list(records)), **listed.columns}), kind)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {key: row for row, key in enumerate(self.table.column(next(iter(self.table.columns))))}

    def __getitem__(self, key: str) -> _Row:
        return next(Table(self.table.columns, np.array([self._index[key]])).records(self._kind, keyed=True))

    def copy(self) -> dict[str, _Row]:
        return dict(zip(self._index, self.table.records(self._kind, keyed=True)))

    def __or__(self, other: Mapping[str, _Row]) -> dict[str, _Row]:
        return {**self.copy(), **other}

    def __ror__(self, other: Mapping[str, _Row]) -> dict[str, _Row]:
        return {**other, **self.copy()}

    def __reversed__(self) -> Iterator[str]:
        return reversed(self._index)

    def __contains__(self, key: object) -> bool:
        return key in self._index

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return repr(dict(self)) if len(self) <= 20 else f"<{len(self):,} rows by id>"


class RowList(Sequence[_Row]):
    """A table seen as a tuple of records."""

    def __init__(self, table: Table, kind: type[_Row]) -> None:
        self.table, self._kind = table, kind

    @cached_property
    def _records(self) -> tuple[_Row, ...]:
        return tuple(self.table.records(self._kind))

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
        return repr(self._records) if len(self) <= 20 else f"<{len(self):,} rows>"


def series_table(series: Mapping[str, Sequence[Fraction | None]]) -> Table:
    """A row for each firing and a column for each transition, as `simulate` also reads them."""
    length = max(map(len, series.values()), default=0)
    counter = next(name for name in ("k", "firing", "n", "") if name not in series)
    padded = {key: (*times, *[None] * (length - len(times))) for key, times in series.items()}
    return Table.of({counter: range(1, length + 1), **padded})

"""What all results share: they are frozen, they pickle, and they turn into dictionaries and data frames."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from fractions import Fraction
from functools import cache, singledispatch
from typing import Any, Literal, NamedTuple, NoReturn, TypeAlias, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, assumptions_in, input_error
from pnml_tools.model.times import approximate
from pnml_tools.results.table import ExactColumn, RowList, RowsById, Table

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

#: What a result's throughput is, compared with the model's true one. Its cycle time is then the opposite bound.
#: With a "range" the truth lies between two ends that the result gives; an "estimate" has no such guarantee.
Accuracy: TypeAlias = Literal["exact", "upper-bound", "lower-bound", "range", "estimate"]

#: The metadata of a field that the JSON and `to_dict` leave out.
NOT_IN_JSON = {"json": False}


class FrozenDict(dict[_Key, _Value]):
    """A read-only dictionary that, unlike `MappingProxyType`, can be pickled."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("a result cannot be changed; dict() makes a copy that can")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[_Key, _Value]]]:
        return type(self), (dict(self),)


@singledispatch
def json_fields(result: Any) -> dict[str, Any]:
    """A result's values by their JSON keys, which are its fields unless its class registers others."""
    return {name: getattr(result, name) for name in _json_keys(type(result))}  # type: ignore[arg-type]


@cache
def _json_keys(kind: type) -> tuple[str, ...]:
    keys = [each.name for each in fields(kind) if each.metadata.get("json", True)]
    if issubclass(kind, FixedTimeAnswer):
        keys.append("accuracy")
    if issubclass(kind, Answer):
        keys.append("assumptions")
    return tuple(keys)


def _plain(value: Any, exact: bool) -> Any:
    if isinstance(value, Fraction):
        return value if exact else approximate(value)
    if isinstance(value, str):
        return str(value)  # A code becomes its text.
    if isinstance(value, RowsById):
        names = list(value.table.columns)[1:]
        return {key: _plain(dict(zip(names, row)), exact) for key, *row in value.table.rows()}
    if is_dataclass(value):
        value = json_fields(value)
    if isinstance(value, Mapping):
        return {key: _plain(entry, exact) for key, entry in value.items()}
    return [_plain(entry, exact) for entry in value] if isinstance(value, Sequence) else value


def _nearest_float(value: Fraction) -> float:
    if abs(value) > sys.float_info.max:
        raise input_error(Code.BAD_NUMBER, "a time is too large for a float", hint="pass exact=True")
    return float(value)


def _data_frame(table: Table, *, keyed: bool, exact: bool) -> Any:
    try:
        import pandas
    except ImportError:
        raise input_error(Code.USAGE, "to_pandas() needs pandas", hint="install it with: pip install pandas") from None

    def cell(value: Any) -> Any:
        return _nearest_float(value) if isinstance(value, Fraction) and not exact else _plain(value, exact)

    frame = pandas.DataFrame({name: list(map(cell, table.column(name))) for name in table.columns})
    for name, column in table.columns.items():
        if isinstance(column, ExactColumn) and not exact:
            frame[name] = frame[name].astype(float)  # also where all are null
    return frame.set_index(next(iter(table.columns))) if keyed else frame


class NamedTable(NamedTuple):
    table: Table
    #: Whether the first column names the rows.
    keyed: bool = False


class Result:
    """The base of every result: a frozen dataclass that holds no reference to what it was computed from."""

    def to_dict(self, *, exact: bool = False) -> dict[str, Any]:
        """The result as dictionaries, lists, numbers and text, with the keys of the command's JSON.

        Parameters
        ----------
        exact : bool
            Keep times as `Fraction`s. By default they are ints and floats, so that `json.dumps` takes them.

        Returns
        -------
        dict

        Examples
        --------
        >>> from pnml_tools import analyze, read
        >>> analyze(read("samples/cell.pnml")).to_dict()["transitions"]["load"]["slack"]
        3.7
        """
        return dict(_plain(self, exact))

    def to_pandas(self, table: str | None = None, *, exact: bool = False) -> Any:
        """One of the result's tables as a data frame.

        Parameters
        ----------
        table : str, optional
            A table that the class names; by default the first. Every result has "summary", a row of its single figures.
        exact : bool
            Keep times as `Fraction`s. By default they are floats, and a null is NaN.

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        InputError
            If there is no such table, or pandas is not installed.

        Examples
        --------
        >>> from pnml_tools import analyze, read
        >>> analyze(read("samples/cell.pnml")).to_pandas("places")["tokens"].to_dict()["pallets"]
        2
        """
        figures = {name: [value] for name, value in json_fields(self).items() if _is_single(value)}
        tables = {**self._tables(), "summary": NamedTable(Table.of(figures))}
        if table is not None and table not in tables:
            raise input_error(Code.USAGE, f"there is no table {table!r}", hint=f"these are: {', '.join(tables)}")
        chosen = tables[table or next(iter(tables))]
        return _data_frame(chosen.table, keyed=chosen.keyed, exact=exact)

    def _tables(self) -> dict[str, NamedTable]:
        """By default, the fields that are tables."""
        values = json_fields(self).items()
        return {
            name: NamedTable(value.table, isinstance(value, RowsById))
            for name, value in values
            if isinstance(value, (RowsById, RowList, ResultTuple))
        }


class Answer(Result):
    """A result about the user's model, which says where it departs from that model."""

    diagnostics: tuple[Diagnostic, ...]

    @property
    def assumptions(self) -> tuple[str, ...]:
        """How the model that was solved departs from the file, such as by a guard that was ignored."""
        return assumptions_in(self.diagnostics)


class FixedTimeAnswer(Answer):
    """An answer that was worked out with a fixed value for each time, whatever the model's times are."""

    @property
    def accuracy(self) -> Accuracy:
        """Whether the throughput is "exact", an "upper-bound" for random times, or an "estimate" for uncertain ones."""
        codes = {diagnostic.code for diagnostic in self.diagnostics}
        if Code.NOMINAL_TIMES in codes:
            return "estimate"
        return "upper-bound" if Code.STOCHASTIC in codes else "exact"


def _is_single(value: object) -> bool:
    return isinstance(value, str) or not (isinstance(value, (Mapping, Sequence)) or is_dataclass(value))


_Result = TypeVar("_Result", bound=Result)


class ResultTuple(tuple[_Result, ...]):
    """Results of one kind, such as the plans of a Pareto front: a tuple that is also a table."""

    @property
    def table(self) -> Table:
        return Table.of_records(self, json_fields(self[0]) if self else ())

    def to_dict(self, *, exact: bool = False) -> dict[str, Any]:
        """Each result's `to_dict`, listed under the key "rows"."""
        return {"rows": _plain(self, exact)}

    def to_pandas(self, *, exact: bool = False) -> Any:
        """A data frame with a row for each result. Raises `InputError` if pandas is not installed."""
        return _data_frame(self.table, keyed=False, exact=exact)

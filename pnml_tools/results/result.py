"""What all results share: they are frozen, they pickle, they print, and they turn into dictionaries and data frames.

A record here is an instance of a dataclass: a result, or a row of one of its tables.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from fractions import Fraction
from functools import cache, singledispatch
from typing import Any, Literal, NamedTuple, NoReturn, TypeAlias, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, assumptions_in, input_error
from pnml_tools.model.late_calls import call_by_name
from pnml_tools.results.cells import Destination, cell_converter, fraction_converter
from pnml_tools.results.table import ExactColumn, RowList, RowsById, Table

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

#: What a result's throughput is, compared with the model's true one. Its cycle time is then the opposite bound.
#: With a "range" the truth lies between two ends that the result gives; an "estimate" has no such guarantee.
Accuracy: TypeAlias = Literal["exact", "upper-bound", "lower-bound", "range", "estimate"]

#: The metadata of a field that the JSON and `to_dict` leave out.
NOT_IN_JSON = {"json": False}

#: The function that words a result for `print`. It is called by name, since the renderers are a layer above.
_PRINTER = "render.views.printed:printed_text"
_NOTEBOOK_VIEW = "render.notebook:result_html"


class FrozenDict(dict[_Key, _Value]):
    """A read-only dictionary that, unlike `MappingProxyType`, can be pickled."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("a result cannot be changed; dict() makes a copy that can")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[_Key, _Value]]]:
        # By default, pickle would fill an empty dictionary item by item, which this class refuses.
        return type(self), (dict(self),)


class NamedTable(NamedTuple):
    """One of the tables that a result offers to `to_pandas` by name."""

    table: Table
    #: Whether the first column names the rows, and so becomes the index of the data frame.
    keyed: bool = False


class Result:
    """The base of every result: a frozen dataclass that holds no reference to what it was computed from.

    `print(result)` shows the answer in words, and `repr(result)` its main attributes. A notebook shows its tables.
    """

    def __str__(self) -> str:
        return str(call_by_name(_PRINTER, self))

    def _repr_html_(self) -> str | None:
        return str(call_by_name(_NOTEBOOK_VIEW, self))

    def to_dict(self, *, exact: bool = False) -> dict[str, Any]:
        """Return the result as dictionaries, lists, numbers and text, with the keys of the command's JSON.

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
        return dict(_plain_data(self, cell_converter(Destination.DICT, exact=exact)))

    def to_pandas(self, table: str | None = None, *, exact: bool = False) -> Any:
        """Return one of the result's tables as a data frame.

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
        figures = {name: [value] for name, value in json_fields(self).items() if _is_single_value(value)}
        tables = {**self._tables(), "summary": NamedTable(Table.of(figures))}
        if table is None:
            table = next(iter(tables))
        if table not in tables:
            raise input_error(Code.USAGE, f"there is no table {table!r}", hint=f"these are: {', '.join(tables)}")
        chosen = tables[table]
        return _data_frame(chosen.table, keyed=chosen.keyed, exact=exact)

    def _tables(self) -> dict[str, NamedTable]:
        """Return the tables that `to_pandas` offers. Unless a class has others, they are its fields that are tables."""
        tables = {}
        for name, value in json_fields(self).items():
            if isinstance(value, (RowsById, RowList, ResultTuple)):
                tables[name] = NamedTable(value.table, keyed=isinstance(value, RowsById))
        return tables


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
        if Code.STOCHASTIC in codes:
            return "upper-bound"
        return "exact"


_Result = TypeVar("_Result", bound=Result)


class ResultTuple(tuple[_Result, ...]):
    """Results of one class, such as the plans of a Pareto front: a tuple that is also a table."""

    def __str__(self) -> str:
        return str(call_by_name(_PRINTER, self))

    def _repr_html_(self) -> str | None:
        return str(call_by_name(_NOTEBOOK_VIEW, self))

    @property
    def table(self) -> Table:
        """The table with a row for each result, and a column for each key of its JSON."""
        keys = json_fields(self[0]) if self else ()
        return Table.of_records(self, keys)

    def to_dict(self, *, exact: bool = False) -> dict[str, Any]:
        """Return each result's `to_dict`, listed under the key "rows"."""
        return {"rows": _plain_data(self, cell_converter(Destination.DICT, exact=exact))}

    def to_pandas(self, *, exact: bool = False) -> Any:
        """Return a data frame with a row for each result. Raises `InputError` if pandas is not installed."""
        return _data_frame(self.table, keyed=False, exact=exact)


def named_tables(result: Result) -> dict[str, Table]:
    """Return the tables of a result by the names that `to_pandas` takes, without "summary"."""
    return {name: named.table for name, named in result._tables().items()}  # noqa: SLF001


@singledispatch
def json_fields(result: Any) -> dict[str, Any]:
    """Return a record's values by their JSON keys, which are its fields unless its class registers others."""
    return {key: getattr(result, key) for key in _json_keys(type(result))}  # type: ignore[arg-type]


@cache
def _json_keys(record_type: type) -> tuple[str, ...]:
    """Return the names of the fields and the properties that a record's JSON has."""
    keys = [field.name for field in fields(record_type) if field.metadata.get("json", True)]
    if issubclass(record_type, FixedTimeAnswer):
        keys.append("accuracy")
    if issubclass(record_type, Answer):
        keys.append("assumptions")
    return tuple(keys)


def _is_single_value(value: object) -> bool:
    """Return whether the value is a number, a flag, a text or None, and no collection or record."""
    if isinstance(value, str):
        return True
    return not isinstance(value, (Mapping, Sequence)) and not is_dataclass(value)


def _plain_data(value: Any, convert_cell: Callable[[Any], Any]) -> Any:
    """Return the value with its records and mappings as dictionaries, sequences as lists, and cells converted."""
    if value is None or isinstance(value, (str, int, float, Fraction)):
        return convert_cell(value)
    if isinstance(value, RowsById):
        names = list(value.table.columns)[1:]
        return {key: _plain_data(dict(zip(names, cells)), convert_cell) for key, *cells in value.table.rows()}
    if is_dataclass(value):
        value = json_fields(value)
    if isinstance(value, Mapping):
        return {key: _plain_data(entry, convert_cell) for key, entry in value.items()}
    if isinstance(value, Sequence):
        return [_plain_data(entry, convert_cell) for entry in value]
    return value


def _data_frame(table: Table, *, keyed: bool, exact: bool) -> Any:
    """Return the table as a data frame. A cell that holds a collection or a record is as in `to_dict`."""
    try:
        import pandas
    except ImportError:
        raise input_error(Code.USAGE, "to_pandas() needs pandas", hint="install it with: pip install pandas") from None

    convert_fraction = fraction_converter(Destination.DATA_FRAME, exact=exact)
    convert_nested = cell_converter(Destination.DICT, exact=exact)

    def frame_cell(cell: Any) -> Any:
        if isinstance(cell, Fraction):
            return convert_fraction(cell)
        return _plain_data(cell, convert_nested)

    frame = pandas.DataFrame({name: list(map(frame_cell, table.column(name))) for name in table.columns})
    for name, column in table.columns.items():
        if isinstance(column, ExactColumn) and not exact:
            frame[name] = frame[name].astype(float)  # pandas would take a column of only nulls for objects.
    return frame.set_index(table.key_name) if keyed else frame

"""The kinds of a table's columns, and the one conversion of a cell for another program.

A result holds its times as `Fraction`s, which no file format has. `cell_converter` says what becomes of them in each
format. For people, a cell is worded by `cell_text` in `render/text.py`.
"""

import sys
from collections.abc import Callable, Mapping
from enum import Enum, auto
from fractions import Fraction
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.model.times import approximate, format_time


class ColumnKind(Enum):
    """What the cells of a column stand for, which decides how they are shown. Any cell may also be None."""

    #: A time, a rate or a mean, exact or in floating point.
    QUANTITY = auto()
    #: A part of a whole, which is shown as a percentage.
    SHARE = auto()
    #: A share that is compared with its neighbours digit by digit, and is shown with four decimals.
    PRECISE_SHARE = auto()
    COUNT = auto()
    FLAG = auto()
    #: A name, a sentence, or a tuple of names.
    TEXT = auto()
    #: Cells of several kinds, or of none that was declared. Each is shown as its own type suggests.
    MIXED = auto()


_KIND_OF_TYPE: dict[object, ColumnKind] = {
    Fraction: ColumnKind.QUANTITY,
    float: ColumnKind.QUANTITY,
    int: ColumnKind.COUNT,
    bool: ColumnKind.FLAG,
    str: ColumnKind.TEXT,
    tuple: ColumnKind.TEXT,
    Literal: ColumnKind.TEXT,
}


@cache
def column_kinds(record_type: type) -> Mapping[str, ColumnKind]:
    """Return the kind of each field of a row's record, which is a dataclass with a field for each column.

    The field's type tells it, unless the field names one, as in `busy: Annotated[float, ColumnKind.SHARE]`.

    >>> from pnml_tools import TransitionResult
    >>> [column_kinds(TransitionResult)[name].name for name in ("slack", "utilization", "critical")]
    ['QUANTITY', 'SHARE', 'FLAG']
    """
    annotations = get_type_hints(record_type, include_extras=True)
    return {name: _kind_of_annotation(annotation) for name, annotation in annotations.items()}


def _kind_of_annotation(annotation: Any) -> ColumnKind:
    """Return the kind that a field's annotation names or implies."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return ColumnKind(annotation.__metadata__[0])
    if origin in (Union, UnionType):
        kinds = {_kind_of_annotation(member) for member in get_args(annotation) if member is not NoneType}
        return kinds.pop() if len(kinds) == 1 else ColumnKind.MIXED
    return _KIND_OF_TYPE.get(origin or annotation, ColumnKind.MIXED)


#: Every destination holds a cell of one of these types as it is.
_PLAIN_TYPES = frozenset({NoneType, bool, int, float, str})


class Destination(Enum):
    """The format in which another program gets a result."""

    DICT = auto()
    DATA_FRAME = auto()
    JSON = auto()
    CSV = auto()
    WORKBOOK = auto()


def cell_converter(destination: Destination, *, exact: bool) -> Callable[[Any], Any]:
    """Return the function that turns a cell into a value which the destination can hold.

    With `exact`, no fraction is rounded. CSV and workbooks have no lists, so there a list or a mapping becomes text.

    >>> cell = Fraction(10, 3)
    >>> cell_converter(Destination.CSV, exact=True)(cell), cell_converter(Destination.CSV, exact=False)(cell)
    ('10/3', 3.3333333333333335)
    """
    convert_fraction = fraction_converter(destination, exact=exact)
    is_flat = destination in (Destination.CSV, Destination.WORKBOOK)

    def convert(cell: Any) -> Any:
        if type(cell) in _PLAIN_TYPES:
            return cell  # Most cells end here, before the slower tests against abstract classes.
        if isinstance(cell, Fraction):
            return convert_fraction(cell)
        if isinstance(cell, str):
            return str(cell)  # A diagnostic's code becomes its text.
        if is_flat and isinstance(cell, Mapping):
            return ", ".join(f"{key}={convert(entry)}" for key, entry in cell.items())
        if is_flat and isinstance(cell, (list, tuple)):
            is_nested = any(isinstance(entry, (list, tuple)) for entry in cell)
            separator = "; " if is_nested else " "
            return separator.join(str(convert(entry)) for entry in cell)
        return cell

    return convert


def fraction_converter(destination: Destination, *, exact: bool) -> Callable[[Fraction], object]:
    """Return the function that turns a fraction into a number or a text which the destination can hold."""
    match destination:
        case Destination.DICT:
            return _unchanged if exact else approximate
        case Destination.DATA_FRAME:
            return _unchanged if exact else _nearest_float
        case Destination.JSON:
            return format_time if exact else approximate
        case Destination.CSV:
            return format_time if exact else _decimal_text_or_number
        case Destination.WORKBOOK:
            return _number_or_ratio_text if exact else approximate


def _unchanged(value: Fraction) -> Fraction:
    return value


def _nearest_float(value: Fraction) -> float:
    """Return the fraction as a float. Raises `InputError` if no float is that large."""
    if abs(value) > sys.float_info.max:
        raise input_error(Code.BAD_NUMBER, "a time is too large for a float", hint="pass exact=True")
    return float(value)


def _decimal_text_or_number(value: Fraction) -> object:
    """Return the exact decimal if there is one, and else a rounded number: a spreadsheet takes 10/3 for a date."""
    text = format_time(value)
    return approximate(value) if "/" in text else text


def _number_or_ratio_text(value: Fraction) -> object:
    """Return a number if the fraction has a decimal, and else its text p/q."""
    text = format_time(value)
    return text if "/" in text else approximate(value)

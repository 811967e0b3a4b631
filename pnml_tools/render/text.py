"""Words numbers, cells and tables for people. `cell_text` is the one place where a table's cell becomes text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.wording import printable
from pnml_tools.model.times import format_time, round_to_digits
from pnml_tools.model.units import usual_rate_unit
from pnml_tools.results.cells import ColumnKind
from pnml_tools.results.table import Table

#: A table for the terminal has about so many rows at the most.
MOST_ROWS = 40
#: This stands for a cell or a figure that is None.
NO_VALUE = "-"

#: A rounded number has so many significant digits, or more if it has that many before the point.
_DIGITS = 5
#: A float holds no more significant digits.
_MOST_DIGITS = 15
#: A decimal of more characters is rounded, and a fraction of more is not given beside its rounded value.
_LONGEST_DECIMAL = 8
_LONGEST_FRACTION = 11
_LONGEST_CELL = 200
#: A number is written with an exponent unless its power of ten is one of these.
_PLAIN_EXPONENTS = range(-6, 15)

_wants_exact_numbers = ContextVar("wants_exact_numbers", default=False)


class Fact(NamedTuple):
    """One line of an answer, such as ("Cycle time", "5.7 min"). It is left out if its text is None."""

    term: str
    text: str | None


class AlignedLine(str):
    """A line of a table in text. It keeps its cells, from which a notebook sets the same table in HTML."""

    cells: Sequence[str]
    #: For each cell, whether it is aligned to the right.
    right: Sequence[bool]
    #: Whether the cells are the titles of the columns.
    is_titles: bool


@contextmanager
def exact_numbers(is_wanted: bool) -> Iterator[None]:
    """Make the functions of this module leave every fraction unrounded within the block, if that is wanted."""
    token = _wants_exact_numbers.set(is_wanted)
    try:
        yield
    finally:
        _wants_exact_numbers.reset(token)


def rounded_text(number: Fraction | float, digits: int = 6) -> str:
    """Return a number rounded to so many significant digits, with an exponent only if it is very large or small."""
    rounded = round_to_digits(Fraction(number), digits).normalize()
    if rounded.adjusted() in _PLAIN_EXPONENTS:
        return f"{rounded:f}"
    return f"{rounded:e}"


def number_text(value: Fraction) -> str:
    """Return an integer or a short decimal as it is, and any other number rounded and marked with a tilde.

    >>> [number_text(Fraction(text)) for text in ("12.3", "317/23", "1000001/3", "0.123456789012")]
    ['12.3', '~13.783', '~333333.7', '~0.12346']
    """
    exact_text = format_time(value)
    if _wants_exact_numbers.get() or value.denominator == 1:
        return exact_text
    if "/" not in exact_text and len(exact_text.strip("-0.")) <= _LONGEST_DECIMAL:
        return exact_text
    if abs(value) >= 10**9:
        rounded = Decimal(rounded_text(value, _DIGITS)).normalize()
        return f"~{rounded:e}"
    # Ten bits are three digits. Two further digits leave one or two after the point.
    digits_to_first_decimal = int(abs(value)).bit_length() * 3 // 10 + 2
    digits = max(_DIGITS, min(_MOST_DIGITS, digits_to_first_decimal))
    return f"~{rounded_text(value, digits)}"


def time_text(time: Fraction, unit: str | None = None) -> str:
    """Return a time with its unit. If it had to be rounded, a short exact fraction follows.

    >>> time_text(Fraction(457, 30), "h")
    '~15.233 h (457/30)'
    """
    number = number_text(time)
    text = f"{number} {printable(unit)}" if unit else number
    exact_text = format_time(time)
    if number != exact_text and len(exact_text) <= _LONGEST_FRACTION:
        text += f" ({exact_text})"
    return text


def rate_text(rate: Fraction, unit: str | None) -> str:
    """Return a rate per time unit, and also per hour or as a frequency if the unit is a known one."""
    text = time_text(rate, f"per {unit or 'time unit'}")
    rate_unit = usual_rate_unit(unit, rate)
    if rate and rate_unit and (rate_unit.factor != 1 or rate_unit.is_frequency):
        text += f", which is {number_text(rate * rate_unit.factor)} {rate_unit.name}"
    return text


def estimate_text(value: Fraction | float | None, low: Fraction | float | None, high: Fraction | float | None) -> str:
    """Return a figure ± the half-width of its confidence interval, with no more digits than that interval bears out.

    >>> estimate_text(0.123456, 0.12, 0.127), estimate_text(0.123456, 0.123456, 0.123456)
    ('0.1235 ± 0.0035', '0.12346')
    """
    if value is None or low is None or high is None:
        return NO_VALUE
    centre = Decimal(float(value))
    half_width = Decimal(float(max(high - value, value - low)))
    is_point = half_width <= abs(centre) / 10**9
    if is_point and isinstance(value, Fraction) and _wants_exact_numbers.get():
        return format_time(value)
    if is_point:
        return rounded_text(value, _DIGITS)
    # The figure ends at the same decimal place as the two digits of the half-width.
    digits = centre.adjusted() - half_width.adjusted() + 2
    digits = min(6, max(1, digits))
    return f"{rounded_text(value, digits)} ± {rounded_text(float(half_width), 2)}"


def percent(share: Fraction | float | None) -> str:
    """Return a share as a percentage."""
    if share is None:
        return NO_VALUE
    if share < 10**6:
        return f"{float(share):.1%}"
    return f"{rounded_text(100 * share)}%"  # It may be too large for a float.


def cell_text(cell: object, kind: ColumnKind = ColumnKind.MIXED) -> str:
    """Return a table's cell as text on one line, for the terminal, a report or a chart.

    >>> cell_text(Fraction(1, 4)), cell_text(Fraction(1, 4), ColumnKind.SHARE), cell_text(("a", "b")), cell_text(None)
    ('0.25', '25.0%', 'a b', '-')
    """
    if cell is None:
        return NO_VALUE
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, (Fraction, float)):
        return _quantity_text(cell, kind)
    if isinstance(cell, tuple):
        return " ".join(cell_text(entry, kind) for entry in cell) or NO_VALUE
    text = printable(str(cell))
    if len(text) > _LONGEST_CELL:
        return text[: _LONGEST_CELL - len("...")] + "..."
    return text


def _quantity_text(number: Fraction | float, kind: ColumnKind) -> str:
    """Return a cell that is a fraction or a float as text."""
    if kind is ColumnKind.SHARE:
        return percent(number)
    if kind is ColumnKind.PRECISE_SHARE:
        return f"{float(number):.4f}"
    if isinstance(number, Fraction):
        return number_text(number)
    return rounded_text(number, 4)


def aligned(rows: Sequence[Sequence[str]], right: Sequence[bool], *, has_titles: bool = True) -> Iterator[str]:
    """Yield each row as a line, padded to columns. `right` says for each column whether it is aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    for number, row in enumerate(rows):
        padded = []
        for text, width, is_right in zip(row, widths, right):
            padded.append(text.rjust(width) if is_right else text.ljust(width))
        line = AlignedLine("  ".join(padded).rstrip() + "\n")
        line.cells = row
        line.right = right
        line.is_titles = has_titles and number == 0
        yield line


def aligned_figures(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield each row as a line, with its name aligned to the left and the figures after it to the right."""
    figure_count = len(rows[0]) - 1
    return aligned(rows, [False] + [True] * figure_count)


def table_text(table: Table, **titles: str) -> Iterator[str]:
    """Yield a table as aligned lines. A column is headed by its name, unless `titles` has another for it."""
    kinds = [table.kind(name) for name in table.columns]
    rows = [[titles.get(name, printable(name)) for name in table.columns]]
    for row in table.rows():
        rows.append(list(map(cell_text, row, kinds)))
    return aligned(rows, [_is_numeric(table, name) for name in table.columns])


def _is_numeric(table: Table, name: str) -> bool:
    """Return whether a column holds numbers, which are aligned to the right."""
    kind = table.kind(name)
    if kind is ColumnKind.MIXED:
        return not any(isinstance(cell, (str, bool, tuple)) for cell in table.column(name))
    return kind not in (ColumnKind.TEXT, ColumnKind.FLAG)


def fact_lines(facts: Iterable[Fact]) -> Iterator[str]:
    """Yield a line for each fact that has a text, with the texts aligned."""
    rows = [(term, text) for term, text in facts if text is not None]
    return aligned(rows, (False, False), has_titles=False)


def listed_facts(term: str, texts: Iterable[str]) -> list[Fact]:
    """Return a fact for each text, of which only the first shows the term."""
    facts: list[Fact] = []
    for text in texts:
        facts.append(Fact("" if facts else term, text))
    return facts

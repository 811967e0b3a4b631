"""Numbers, cells and aligned tables as text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from fractions import Fraction

from pnml_tools.diagnostics.wording import printable
from pnml_tools.model.times import format_time, round_to_digits
from pnml_tools.model.units import per_hour
from pnml_tools.results.table import Table

MOST_ROWS = 40
_DIGITS = 5
_is_exact = ContextVar("is_exact", default=False)
_SHARES = ("utilization", "gain", "busy", "setup", "blocked", "starved", "down")


def rounded_text(time: Fraction | float, digits: int = 6) -> str:
    value = round_to_digits(Fraction(time), digits).normalize()
    return f"{value:f}" if -7 < value.adjusted() < 15 else f"{value:e}"


@contextmanager
def exact_numbers(is_wanted: bool) -> Iterator[None]:
    """While text is made, whether it has every number as it is."""
    before = _is_exact.set(is_wanted)
    try:
        yield
    finally:
        _is_exact.reset(before)


def number_text(value: Fraction) -> str:
    """A short decimal as it is, and any other number rounded and marked.

    >>> [number_text(Fraction(text)) for text in ("12.3", "317/23", "1000001/3", "0.123456789012")]
    ['12.3', '~13.783', '~333333.7', '~0.12346']
    """
    text = format_time(value)
    if _is_exact.get() or value.denominator == 1 or ("/" not in text and len(text.strip("-0.")) <= 8):
        return text
    if abs(value) >= 10**9:
        return f"~{Decimal(rounded_text(value, _DIGITS)).normalize():e}"
    return f"~{rounded_text(value, max(_DIGITS, min(15, int(abs(value)).bit_length() * 3 // 10 + 2)))}"


def time_text(time: Fraction, unit: str | None = None) -> str:
    """As `number_text`, with a short fraction beside it.

    >>> time_text(Fraction(457, 30), "h")
    '~15.233 h (457/30)'
    """
    text, exact = number_text(time), format_time(time)
    return text + (f" {printable(unit)}" if unit else "") + f" ({exact})" * (text != exact and len(exact) <= 11)


def rate_text(rate: Fraction, unit: str | None) -> str:
    """Per unit of time, and per hour if the unit is known."""
    hourly = per_hour(unit, rate)
    also = f", which is {number_text(hourly)} per hour" if hourly and hourly != rate else ""
    return time_text(rate, f"per {unit or 'time unit'}") + also


def estimate_text(value: Fraction | float | None, low: Fraction | float | None, high: Fraction | float | None) -> str:
    """A simulated figure has no more digits than its interval bears out."""
    if value is None or low is None or high is None:
        return "-"
    half = Decimal(float(max(high - value, value - low)))
    if half <= abs(Decimal(float(value))) / 10**9:
        return format_time(value) if isinstance(value, Fraction) and _is_exact.get() else rounded_text(value, _DIGITS)
    digits = min(6, max(1, Decimal(float(value)).adjusted() - half.adjusted() + 2))
    return f"{rounded_text(value, digits)} ± {rounded_text(float(half), 2)}"


def percent(share: Fraction | float | None) -> str:
    return "-" if share is None else f"{float(share):.1%}" if share < 10**6 else f"{rounded_text(100 * share)}%"


def cell_text(name: str, value: object) -> str:
    if name in _SHARES and isinstance(value, (Fraction, float)) and (name != "blocked" or isinstance(value, float)):
        return percent(value)
    if name in ("marked_graph", "can_q", "mean_value") and isinstance(value, (Fraction, float)):
        return f"{float(value):.4f}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Fraction):
        return number_text(value)
    if isinstance(value, float):
        return rounded_text(value, 4)
    if isinstance(value, tuple):
        return " ".join(cell_text(name, each) for each in value) or "-"
    text = "-" if value is None else printable(str(value))
    return text if len(text) <= 200 else f"{text[:197]}..."


def aligned(rows: Sequence[Sequence[str]], right: Sequence[bool]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        cells = (
            text.rjust(width) if numeric else text.ljust(width) for text, width, numeric in zip(row, widths, right)
        )
        yield "  ".join(cells).rstrip() + "\n"


def table_text(table: Table, **titles: str) -> Iterator[str]:
    names, rows = list(table.columns), list(table.rows())
    right = [all(not isinstance(row[i], (str, bool, tuple)) for row in rows) for i in range(len(names))]
    header = [titles.get(name, printable(name)) for name in names]
    return aligned([header, *([cell_text(name, value) for name, value in zip(names, row)] for row in rows)], right)


def fact_lines(pairs: Iterable[tuple[str, str | None]]) -> Iterator[str]:
    return aligned([(term, value) for term, value in pairs if value is not None], (False, False))

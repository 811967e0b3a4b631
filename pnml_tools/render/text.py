"""Numbers, cells and aligned tables as text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction

from ..model.table import Table
from ..model.times import format_time
from ..model.wording import printable

MOST_ROWS = 40
_SHARES = ("utilization", "gain", "busy", "setup", "blocked", "starved", "down")


def rounded_text(time: Fraction | float, digits: int = 6) -> str:
    time = Fraction(time)
    with localcontext(prec=digits):
        value = (Decimal(time.numerator) / time.denominator).normalize()
    return f"{value:f}" if -7 < value.adjusted() < 15 else f"{value:e}"


def exact_text(time: Fraction, unit: str | None = None) -> str:
    """The exact value, with its size beside it where that is a fraction.

    >>> exact_text(Fraction(457, 30), "h")
    '457/30 h (about 15.2333)'
    """
    text = format_time(time)
    return text + (f" {printable(unit)}" if unit else "") + (f" (about {rounded_text(time)})" if "/" in text else "")


def estimate_text(value: Fraction | float | None, low: Fraction | float | None, high: Fraction | float | None) -> str:
    """A simulated figure has no more digits than its interval bears out."""
    if value is None or low is None or high is None:
        return "-"
    half = Decimal(float(max(high - value, value - low)))
    if half <= abs(Decimal(float(value))) / 10**9:
        return rounded_text(value)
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
        text = format_time(value)
        average = name in ("mean_tokens", "work_in_process") and "/" in text
        return f"~{rounded_text(value)}" if average or ("/" in text and len(text) > 14) else text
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

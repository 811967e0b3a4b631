"""Exact times and counts, to and from text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from decimal import ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.limits import enforce_limit, limit
from pnml_tools.diagnostics.wording import quoted

#: A time as a caller may give it. A float counts as the decimal that it prints as.
TimeLike: TypeAlias = Fraction | int | float | Decimal | str

ZERO = Fraction(0)

_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")


class UnreadCount(int):
    """The number that a reader leaves in place of a count that it could not read. A sum with it is as unknown."""

    def __add__(self, other: int) -> UnreadCount:
        return UnreadCount(int(self) + other)

    def __sub__(self, other: int) -> UnreadCount:
        return UnreadCount(int(self) - other)

    def __mul__(self, other: int) -> UnreadCount:
        return UnreadCount(int(self) * other)


def parse_number(text: str, *, digits: int | None = None) -> Fraction:
    """A decimal, with or without an exponent, or p/q. The `ValueError` for anything else names the cause."""
    top, slash, bottom = text.partition("/")
    if len(text) > 40 and len(text.strip()) > (most := digits or limit("DIGITS")):
        raise ValueError(f"has more than {most:,} digits (the limit PNML_LIMIT_DIGITS)")
    value = _decimal(top, text)
    if not slash:
        return value
    divisor = _decimal(bottom, text)
    if not divisor:
        raise ValueError(f"{quoted(text.strip())} divides by zero")
    return value / divisor


def _decimal(text: str, whole: str) -> Fraction:
    match = _DECIMAL.fullmatch(text.strip())
    if not match:
        endless = text.strip().lstrip("+-").lower() in ("inf", "infinity", "∞")
        advice = " (write a decimal point, and no separator of thousands)" if "," in text else ""
        raise ValueError(f"{quoted(whole.strip())} is {'not finite' if endless else 'not a number'}{advice}")
    sign, units, places, exponent = match.groups("")
    shift = -len(places)
    if exponent:
        if len(exponent) > 20 or abs(int(exponent)) > limit("EXPONENT"):
            raise ValueError(
                f"{quoted(whole.strip())} has an exponent past {limit('EXPONENT')} (the limit PNML_LIMIT_EXPONENT)"
            )
        shift += int(exponent)
    written = sign + units + places
    number = int(written) if len(written) < 600 else int(Decimal(written))
    return Fraction(number * 10**shift) if shift >= 0 else Fraction(number, 10**-shift)


def parse_time(value: TimeLike) -> Fraction:
    """A finite time that is not negative.

    >>> parse_time("3.7"), parse_time("10/3"), parse_time(0.1)
    (Fraction(37, 10), Fraction(10, 3), Fraction(1, 10))
    """
    time = value if isinstance(value, Fraction) else parse_number(str(value))
    if time.numerator < 0:
        raise ValueError(f"{format_time(time)} is negative")
    return time


def parse_count(text: str, least: int = 0) -> int:
    """A whole number of at least `least`."""
    number = parse_number(text)
    if number.denominator != 1:
        raise ValueError(f"{quoted(text.strip())} is not a whole number")
    if number < least:
        raise ValueError(f"{number} is negative" if number < 0 else f"{number} is less than {least}")
    return number.numerator


def format_time(time: Fraction | int) -> str:
    """A decimal where that is exact, else p/q.

    >>> format_time(Fraction(123, 10)), format_time(Fraction(457, 30))
    ('12.3', '457/30')
    """
    return format_ratio(time.numerator, time.denominator)


def format_ratio(numerator: int, denominator: int) -> str:
    divisor = math.gcd(numerator, denominator)
    numerator //= divisor
    if divisor == denominator:
        return _digits(numerator)
    denominator //= divisor
    places, factor = _decimal_places(denominator)
    if not places:
        return f"{_digits(numerator)}/{_digits(denominator)}"
    digits = _digits(abs(numerator) * factor).zfill(places + 1)
    return f"{'-' if numerator < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def _digits(number: int) -> str:
    try:
        return str(number)
    except ValueError:  # Python's own cap on digits, which Decimal does not have
        return f"{Decimal(number):f}"


@lru_cache(maxsize=4096)
def _decimal_places(denominator: int) -> tuple[int, int]:
    """The least n with `denominator` dividing 10^n, and the quotient; zeros if there is none."""
    twos = (denominator & -denominator).bit_length() - 1
    fives = round(math.log(denominator >> twos, 5))
    if denominator >> twos != 5**fives:
        return 0, 0
    return max(twos, fives), 10 ** max(twos, fives) // denominator


def round_to_digits(number: Fraction | int, digits: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    """Return a number rounded to so many significant digits, by one of the modes of `decimal`.

    >>> round_to_digits(Fraction(200, 3), 4)
    Decimal('66.67')
    """
    return Context(prec=digits, rounding=rounding).divide(number.numerator, number.denominator)


def approximate(time: Fraction) -> int | float:
    """The nearest plain number, for JSON and other places where a fraction cannot go."""
    return round(time) if time.denominator == 1 or abs(time) > 10**300 else float(time)


def common_denominator(times: Iterable[Fraction | None]) -> int:
    scale = 1
    for denominator in {time.denominator for time in times if time is not None}:
        scale = math.lcm(scale, denominator)
        if scale.bit_length() > 64:
            enforce_limit("SCALE_DIGITS", scale.bit_length() * 3 // 10, "the times have too many different divisors")
    return scale


def format_interval(low: Fraction, high: Fraction | None) -> str:
    return f"[{format_time(low)}, {'inf' if high is None else format_time(high)}]"


def is_whole(number: Any) -> bool:
    """Whether a caller's value is a whole number, of whatever numeric type."""
    try:
        return bool(number == int(number))
    except (TypeError, ValueError, OverflowError):
        return False


def given_time(value: TimeLike, what: str) -> Fraction:
    """A caller's time. Raises `InputError`, which names it as `what`."""
    try:
        return parse_time(value)
    except ValueError as error:
        raise input_error(Code.BAD_NUMBER, f"{what}: {error}") from None


def given_count(value: object, what: str) -> int:
    """A caller's whole number. Raises `InputError`, which names it as `what`."""
    try:
        if isinstance(value, UnreadCount):
            raise ValueError("it stands in for a number that could not be read")
        return parse_count(str(value))
    except ValueError as error:
        raise input_error(Code.BAD_NUMBER, f"{what}: {error}") from None

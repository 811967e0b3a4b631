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

#: A number of so many characters is not held against the limit, which would take longer than parsing it.
_ALWAYS_SHORT = 40
#: `int` may be set to refuse a text of more digits than this. `Decimal` has no such cap.
_DIGITS_OF_AN_INT = 600
#: A sign, the digits before and after the point, and an exponent.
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
    """Parse a decimal, with or without an exponent, or a quotient p/q. The `ValueError` names the cause.

    `digits` is the most characters that it may have; by default the limit `DIGITS`.
    """
    if len(text) > _ALWAYS_SHORT:
        most = digits or limit("DIGITS")
        if len(text.strip()) > most:
            raise ValueError(f"has more than {most:,} digits (the limit PNML_LIMIT_DIGITS)")
    dividend, slash, divisor_text = text.partition("/")
    value = _parse_decimal(dividend, text)
    if not slash:
        return value
    divisor = _parse_decimal(divisor_text, text)
    if not divisor:
        raise ValueError(f"{quoted(text.strip())} divides by zero")
    return value / divisor


def _parse_decimal(text: str, whole_text: str) -> Fraction:
    """Parse a decimal exactly. An error quotes `whole_text`, of which it is a side."""
    match = _DECIMAL.fullmatch(text.strip())
    if not match:
        is_infinite = text.strip().lstrip("+-").lower() in ("inf", "infinity", "∞")
        cause = "not finite" if is_infinite else "not a number"
        advice = " (write a decimal point, and no separator of thousands)" if "," in text else ""
        raise ValueError(f"{quoted(whole_text.strip())} is {cause}{advice}")
    sign, units, decimals, exponent = match.groups("")
    power_of_ten = -len(decimals)
    if exponent:
        most = limit("EXPONENT")
        if len(exponent) > 20 or abs(int(exponent)) > most:
            cause = f"has an exponent past {most} (the limit PNML_LIMIT_EXPONENT)"
            raise ValueError(f"{quoted(whole_text.strip())} {cause}")
        power_of_ten += int(exponent)
    digits = sign + units + decimals
    number = int(digits) if len(digits) < _DIGITS_OF_AN_INT else int(Decimal(digits))
    if power_of_ten >= 0:
        return Fraction(number * 10**power_of_ten)
    return Fraction(number, 10**-power_of_ten)


def parse_time(value: TimeLike) -> Fraction:
    """Return a value as a time, which is finite and not negative. The `ValueError` names the cause.

    >>> parse_time("3.7"), parse_time("10/3"), parse_time(0.1)
    (Fraction(37, 10), Fraction(10, 3), Fraction(1, 10))
    """
    time = value if isinstance(value, Fraction) else parse_number(str(value))
    if time.numerator < 0:
        raise ValueError(f"{format_time(time)} is negative")
    return time


def parse_count(text: str, least: int = 0) -> int:
    """Parse a whole number of at least `least`. The `ValueError` names the cause."""
    number = parse_number(text)
    if number.denominator != 1:
        raise ValueError(f"{quoted(text.strip())} is not a whole number")
    if number < least:
        raise ValueError(f"{number} is negative" if number < 0 else f"{number} is less than {least}")
    return number.numerator


def format_time(time: Fraction | int) -> str:
    """Return a time as a decimal where that is exact, and else as p/q.

    >>> format_time(Fraction(123, 10)), format_time(Fraction(457, 30))
    ('12.3', '457/30')
    """
    return format_ratio(time.numerator, time.denominator)


def format_ratio(numerator: int, denominator: int) -> str:
    """Return a quotient as `format_time` does, without the cost of making a `Fraction`."""
    divisor = math.gcd(numerator, denominator)
    numerator //= divisor
    if divisor == denominator:
        return _digits(numerator)
    denominator //= divisor
    decimals, factor = _decimal_places(denominator)
    if not decimals:
        return f"{_digits(numerator)}/{_digits(denominator)}"
    sign = "-" if numerator < 0 else ""
    digits = _digits(abs(numerator) * factor).zfill(decimals + 1)
    return f"{sign}{digits[:-decimals]}.{digits[-decimals:]}"


def _digits(number: int) -> str:
    """Return a whole number in decimal digits, however many it has."""
    try:
        return str(number)
    except ValueError:  # Python's own cap on digits, which Decimal does not have
        return f"{Decimal(number):f}"


@lru_cache(maxsize=4096)
def _decimal_places(denominator: int) -> tuple[int, int]:
    """Return the least n for which `denominator` divides 10^n, and that quotient; two zeros if there is no n."""
    twos = (denominator & -denominator).bit_length() - 1
    fives = round(math.log(denominator >> twos, 5))
    if denominator >> twos != 5**fives:
        return 0, 0
    decimals = max(twos, fives)
    return decimals, 10**decimals // denominator


def round_to_digits(number: Fraction | int, digits: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    """Return a number rounded to so many significant digits, by one of the modes of `decimal`.

    >>> round_to_digits(Fraction(200, 3), 4)
    Decimal('66.67')
    """
    return Context(prec=digits, rounding=rounding).divide(number.numerator, number.denominator)


def approximate(time: Fraction) -> int | float:
    """Return the nearest plain number, for JSON and other places where a fraction cannot go."""
    return round(time) if time.denominator == 1 or abs(time) > 10**300 else float(time)


def common_denominator(times: Iterable[Fraction | None]) -> int:
    """Return the least factor that makes all the times whole. Raises `InputError` if it is past its limit."""
    scale = 1
    for denominator in {time.denominator for time in times if time is not None}:
        scale = math.lcm(scale, denominator)
        if scale.bit_length() > 64:
            digits = scale.bit_length() * 3 // 10  # A bit is worth about 0.3 decimal digits.
            enforce_limit("SCALE_DIGITS", digits, "the times have too many different divisors")
    return scale


def format_interval(low: Fraction, high: Fraction | None) -> str:
    """Return an interval as text. A `high` of None is no upper end."""
    return f"[{format_time(low)}, {'inf' if high is None else format_time(high)}]"


def lies_in_interval(time: Fraction, low: Fraction, high: Fraction | None) -> bool:
    """Return whether the time lies between the ends, which count. A `high` of None is no upper end."""
    return low <= time and (high is None or time <= high)


def is_whole(number: Any) -> bool:
    """Return whether a caller's value is a whole number, of whatever numeric type."""
    try:
        return bool(number == int(number))
    except (TypeError, ValueError, OverflowError):
        return False


def given_time(value: TimeLike, what: str) -> Fraction:
    """Return a caller's value as a time. Raises `InputError`, which names it as `what`."""
    try:
        return parse_time(value)
    except ValueError as error:
        raise input_error(Code.BAD_NUMBER, f"{what}: {error}") from None


def given_count(value: object, what: str) -> int:
    """Return a caller's value as a whole number from 0 up. Raises `InputError`, which names it as `what`."""
    try:
        if isinstance(value, UnreadCount):
            raise ValueError("it stands in for a number that could not be read")
        return parse_count(str(value))
    except ValueError as error:
        raise input_error(Code.BAD_NUMBER, f"{what}: {error}") from None

"""The units of time that are known by their usual words. Any other word is a unit too, but converts to nothing."""

import re
from fractions import Fraction
from typing import TypeVar

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.times import parse_time

_Rate = TypeVar("_Rate", Fraction, float)
_DAY = 86_400
#: By our word for it: its long name, and its seconds. A month has 30 days and a year 12 months, as in WoPeD.
_UNITS: dict[str, tuple[str, Fraction | int]] = {
    "fs": ("femtoseconds", Fraction(1, 10**15)),
    "ps": ("picoseconds", Fraction(1, 10**12)),
    "ns": ("nanoseconds", Fraction(1, 10**9)),
    "us": ("microseconds", Fraction(1, 10**6)),
    "ms": ("milliseconds", Fraction(1, 1000)),
    "s": ("seconds", 1),
    "min": ("minutes", 60),
    "h": ("hours", 3600),
    "day": ("days", _DAY),
    "week": ("weeks", 7 * _DAY),
    "month": ("months", 30 * _DAY),
    "year": ("years", 360 * _DAY),
    "calendar year": ("calendar years", 365 * _DAY),
}
_SPELLINGS = {word: unit for unit, (name, _) in _UNITS.items() for word in (unit, name, name.removesuffix("s"))}
_SPELLINGS |= {"sec": "s", "secs": "s", "mins": "min", "hr": "h", "hrs": "h", "d": "day", "µs": "us", "μs": "us"}
_CLOCK = re.compile(r"([0-9]+):([0-5]?[0-9])(?::([0-5]?[0-9]))?([.,][0-9]+)?")
_AMOUNT = re.compile(r"([0-9][0-9.,/]*|[.,][0-9]+)\s*([^\W\d_]+)\.?\s*")


def known_unit(word: str | None) -> str | None:
    """Our word for a unit, if it is a known one.

    >>> known_unit("Minutes"), known_unit("ticks")
    ('min', None)
    """
    return _SPELLINGS.get((word or "").strip().lower())


def long_name(word: str) -> str | None:
    unit = known_unit(word)
    return _UNITS[unit][0] if unit else None


def seconds_in(unit: str) -> Fraction:
    """For one of our words."""
    return Fraction(_UNITS[unit][1])


def conversion_factor(source: str | None, target: str | None) -> Fraction | None:
    """What turns a time in one unit into one in another; None if that is not known. No unit is any unit.

    >>> conversion_factor("hours", "min"), conversion_factor(None, "s"), conversion_factor("ticks", "s")
    (Fraction(60, 1), Fraction(1, 1), None)
    """
    if not source or not target or source.strip().lower() == target.strip().lower():
        return Fraction(1)
    ours, theirs = known_unit(source), known_unit(target)
    return seconds_in(ours) / seconds_in(theirs) if ours and theirs else None


def carried_unit(text: str) -> str | None:
    """The first unit of a time such as "2 min 30 s". A clock's reading counts as minutes."""
    if _CLOCK.fullmatch(text):
        return "min"
    amounts = _amounts(text)
    return amounts[0][1] if amounts else None


def _amounts(text: str) -> list[tuple[str, str]]:
    if len(text) > 80 or _AMOUNT.sub("", text):
        return []
    units = [(number, "min" if word == "m" else known_unit(word)) for number, word in _AMOUNT.findall(text)]
    return [(number, unit) for number, unit in units if unit] if all(unit for _, unit in units) else []


def time_in(unit: str | None, text: str) -> Fraction:
    """A time that may carry a unit of its own, or be a clock's reading. The `ValueError` names the cause.

    >>> [str(time_in("min", text)) for text in ("0:02:30", "90 s", "1h 15min", "2")]
    ['5/2', '3/2', '75', '2']
    """
    text, target = text.strip(), known_unit(unit)
    if not carried_unit(text):
        return parse_time(text)
    if not target:
        raise ValueError(f"{quoted(text)} has a unit, but the other times have none that it converts to")
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds, fraction = clock.groups("")
        if not seconds:
            raise ValueError(
                f"{quoted(text)} may be hours or minutes; write 0:{hours}:{minutes} or {hours}:{minutes}:00"
            )
        total = 3600 * parse_time(hours) + 60 * int(minutes) + parse_time(seconds + fraction.replace(",", "."))
    else:
        if doubt := re.search(r"(?<![0-9])[1-9][0-9]{0,2},[0-9]{3}(?![0-9])", text):
            raise ValueError(f"the comma in {doubt[0]} may separate decimals or thousands")
        total = sum(
            (parse_time(number.replace(",", ".")) * seconds_in(word) for number, word in _amounts(text)), Fraction(0)
        )
    return total / seconds_in(target)


def per_hour(unit: str | None, rate: _Rate | None) -> _Rate | None:
    """A rate per that unit; None if the unit is not known."""
    factor = conversion_factor("h", unit) if known_unit(unit) else None
    return rate * factor if rate and factor else None

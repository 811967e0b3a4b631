"""The units of time that are known by their usual words. Any other word is a unit too, but converts to nothing."""

from fractions import Fraction

_DAY = 86_400
#: By our word for it: its long name, and its seconds. A month has 30 days and a year 12 months, as in WoPeD.
_UNITS: dict[str, tuple[str, Fraction | int]] = {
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
}
_SPELLINGS = {word: unit for unit, (name, _) in _UNITS.items() for word in (unit, name, name.removesuffix("s"))}
_SPELLINGS |= {"sec": "s", "secs": "s", "mins": "min", "hr": "h", "hrs": "h", "d": "day", "µs": "us", "μs": "us"}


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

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


def conversion_factor(source: str | None, target: str | None) -> Fraction | None:
    """What turns a time in one unit into one in another; None if that is not known. No unit is any unit.

    >>> conversion_factor("hours", "min"), conversion_factor(None, "s"), conversion_factor("ticks", "s")
    (Fraction(60, 1), Fraction(1, 1), None)
    """
    if not source or not target or source.strip().lower() == target.strip().lower():
        return Fraction(1)
    ours, theirs = known_unit(source), known_unit(target)
    return seconds_in(ours) / seconds_in(theirs) if ours and theirs else None

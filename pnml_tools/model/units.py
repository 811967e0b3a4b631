"""The units of time that are known by their usual words. Any other word is a unit too, but converts to nothing."""

import re
from fractions import Fraction
from typing import NamedTuple, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.times import TimeLike, parse_number, parse_time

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
#: A rate per one of these units, which are those of circuits, is shown as a frequency.
_CIRCUIT_UNITS = ("fs", "ps", "ns", "us")
_HERTZ = {"GHz": 10**9, "MHz": 10**6, "kHz": 10**3, "Hz": 1}
#: The characters of the longest text that is taken for a time with units.
_LONGEST_TIME = 80
#: Hours, minutes, and perhaps seconds with a fraction, as in 0:02:30.5.
CLOCK_TIME = re.compile(r"([0-9]+):([0-5]?[0-9])(?::([0-5]?[0-9]))?([.,][0-9]+)?")
#: A comma that may separate thousands as well as decimals, as in 1,500.
_AMBIGUOUS_COMMA = re.compile(r"(?<![0-9])[1-9][0-9]{0,2},[0-9]{3}(?![0-9])")
#: A number and the word after it.
_AMOUNT = re.compile(r"([0-9][0-9.,/]*|[.,][0-9]+)\s*([^\W\d_]+)\.?\s*")


def known_unit(word: str | None) -> str | None:
    """Return our word for a unit; None if it is no known one.

    >>> known_unit("Minutes"), known_unit("ticks")
    ('min', None)
    """
    return _SPELLINGS.get((word or "").strip().lower())


def long_name(word: str) -> str | None:
    """Return a known unit's name in full, such as "minutes"; None for any other word."""
    unit = known_unit(word)
    if unit is None:
        return None
    name, _ = _UNITS[unit]
    return name


def seconds_in(unit: str) -> Fraction:
    """Return the length in seconds of a unit, which must be named as `known_unit` names it."""
    _, seconds = _UNITS[unit]
    return Fraction(seconds)


def conversion_factor(source: str | None, target: str | None) -> Fraction | None:
    """Return the factor that turns a time in one unit into one in another; None if it is not known.
    A missing unit counts as the other one.

    >>> conversion_factor("hours", "min"), conversion_factor(None, "s"), conversion_factor("ticks", "s")
    (Fraction(60, 1), Fraction(1, 1), None)
    """
    if not source or not target or source.strip().lower() == target.strip().lower():
        return Fraction(1)
    source_unit = known_unit(source)
    target_unit = known_unit(target)
    if source_unit is None or target_unit is None:
        return None
    return seconds_in(source_unit) / seconds_in(target_unit)


def carried_unit(text: str) -> str | None:
    """Return the first unit in a text such as "2 min 30 s"; None if it has none. A clock's reading is in minutes."""
    if CLOCK_TIME.fullmatch(text):
        return "min"
    amounts = _amounts(text)
    if not amounts:
        return None
    _, unit = amounts[0]
    return unit


def _amounts(text: str) -> list[tuple[str, str]]:
    """Return each number of a text such as "1h 15min" with its unit; none unless the text is just such amounts."""
    if len(text) > _LONGEST_TIME or _AMOUNT.sub("", text):
        return []
    amounts = []
    for number, word in _AMOUNT.findall(text):
        unit = "min" if word == "m" else known_unit(word)
        if unit is None:
            return []
        amounts.append((number, unit))
    return amounts


def time_in(unit: str | None, text: str) -> Fraction:
    """Parse a time that may have a unit of its own, or be a clock's reading, and return it in `unit`.
    The `ValueError` for a bad one names the cause.

    >>> [str(time_in("min", text)) for text in ("0:02:30", "90 s", "1h 15min", "2")]
    ['5/2', '3/2', '75', '2']
    """
    text = text.strip()
    if not carried_unit(text):
        return parse_time(text)
    target = known_unit(unit)
    if not target:
        raise ValueError(f"{quoted(text)} has a unit, but the other times have none that it converts to")
    clock = CLOCK_TIME.fullmatch(text)
    seconds = _seconds_on_clock(clock) if clock else _seconds_of_amounts(text)
    return seconds / seconds_in(target)


def given_time_in(unit: str | None, value: TimeLike, what: str, *, may_be_negative: bool = False) -> Fraction:
    """Return a caller's time in `unit`. As text it may have a unit of its own, or be a clock's reading.

    Raises `InputError`, which names it as `what`.
    """
    try:
        if isinstance(value, str) and carried_unit(value.strip()):
            return time_in(unit, value)
        if may_be_negative:
            return value if isinstance(value, Fraction) else parse_number(str(value))
        return parse_time(value)
    except ValueError as error:
        raise input_error(Code.BAD_NUMBER, f"{what}: {error}") from None


def _seconds_on_clock(clock: re.Match[str]) -> Fraction:
    """Return the seconds of a clock's reading, which must have hours, minutes and seconds."""
    hours, minutes, seconds, fraction = clock.groups("")
    if not seconds:
        advice = f"write 0:{hours}:{minutes} or {hours}:{minutes}:00"
        raise ValueError(f"{quoted(clock[0])} may be hours or minutes; {advice}")
    return 3600 * parse_time(hours) + 60 * int(minutes) + parse_time(seconds + fraction.replace(",", "."))


def _seconds_of_amounts(text: str) -> Fraction:
    """Return the seconds of a text such as "1h 15min"."""
    if ambiguous := _AMBIGUOUS_COMMA.search(text):
        raise ValueError(f"the comma in {ambiguous[0]} may separate decimals or thousands")
    total = Fraction(0)
    for number, unit in _amounts(text):
        total += parse_time(number.replace(",", ".")) * seconds_in(unit)
    return total


def per_hour(unit: str | None, rate: _Rate | None) -> _Rate | None:
    """Return a rate per `unit` as one per hour; None if there is no rate, or the unit is not known."""
    factor = conversion_factor("h", unit) if known_unit(unit) else None
    return rate * factor if rate and factor else None


class RateUnit(NamedTuple):
    """The unit in which people read a rate."""

    #: The words after a figure, such as "per hour" or "GHz".
    name: str
    #: What a rate per time unit is multiplied by.
    factor: Fraction

    @property
    def is_frequency(self) -> bool:
        """Whether it is a multiple of the hertz."""
        return self.name in _HERTZ

    @property
    def in_heading(self) -> str:
        """The words after what is counted, such as "per hour" or "in GHz"."""
        return f"in {self.name}" if self.is_frequency else self.name


def usual_rate_unit(unit: str | None, rate: Fraction | float) -> RateUnit | None:
    """Return the unit for a rate per `unit`: per hour, or for a circuit the multiple of the hertz that suits the rate.

    It is None if the unit of time is not known.

    >>> [usual_rate_unit(unit, Fraction(1, 40)).name for unit in ("min", "ns", "ps")]
    ['per hour', 'MHz', 'GHz']
    """
    time_unit = known_unit(unit)
    if time_unit is None:
        return None
    if time_unit not in _CIRCUIT_UNITS:
        return RateUnit("per hour", seconds_in("h") / seconds_in(time_unit))
    frequency = Fraction(rate) / seconds_in(time_unit)
    name = next((name for name, hertz in _HERTZ.items() if frequency >= hertz), "Hz")
    return RateUnit(name, 1 / (seconds_in(time_unit) * _HERTZ[name]))

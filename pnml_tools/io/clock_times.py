"""Clock times in the cells of a table, of which 2:30 may mean hours and minutes, or minutes and seconds.

A spreadsheet stores a typed 2:30 as 2:30:00, whichever was meant, and writes it so to CSV. The column settles it: by a
form in its title, as in "time (h:mm)" or "time (mm:ss)", by a unit of hours or more, or by another time with seconds.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.io.cells import ClockCell
from pnml_tools.model.units import CLOCK_TIME, conversion_factor, known_unit, time_in

_HOURS_FIRST = re.compile(r"(?i)(hh?|hrs?):(mm?|min)(:(ss?|sec))?")
_MINUTES_FIRST = re.compile(r"(?i)(mm?|min):(ss?|sec)")
#: A clock time that was surely typed with its seconds.
_WITH_SECONDS = re.compile(r"[0-9]+:[0-9]{2}:(?!00$)[0-9.,]+")
_HOW_TO_SAY_HOURS = "for hours and minutes, end the column's title with (h:mm)"


def is_clock_form(unit: str | None) -> bool:
    """Return whether what a title has in brackets is the form of its clock times, such as "h:mm" or "mm:ss"."""
    return bool(unit and (_HOURS_FIRST.fullmatch(unit) or _MINUTES_FIRST.fullmatch(unit)))


def as_time_unit(unit: str | None) -> str | None:
    """Return the unit that a column gives a net without one, from what its title has in brackets.

    >>> as_time_unit("hh:mm"), as_time_unit("s")
    ('min', 's')
    """
    return "min" if is_clock_form(unit) else unit


class ClockColumn:
    """Reads the clock times of one column."""

    def __init__(self, unit: str | None, cells: Callable[[], Iterable[str]]) -> None:
        """Take the column's unit or the form of its clock times, and a function that gives all its cells."""
        self._cells = cells
        self._has_hours_first = bool(_HOURS_FIRST.fullmatch(unit or ""))
        self._has_minutes_first = bool(_MINUTES_FIRST.fullmatch(unit or ""))
        hours_in_unit = conversion_factor(unit, "h") if known_unit(unit) else None
        self._is_in_hours_or_more = hours_in_unit is not None and hours_in_unit >= 1
        #: What the first doubtful cell of a text file was taken for. It holds for all of them.
        self.assumption: str | None = None

    @cached_property
    def _has_seconds(self) -> bool:
        return any(map(_WITH_SECONDS.fullmatch, self._cells()))

    def time(self, cell: str, unit: str | None) -> Fraction:
        """Return a cell that `CLOCK_TIME` matches as a time in `unit`. Raises `ValueError` if it is in doubt."""
        clock = CLOCK_TIME.fullmatch(cell)
        assert clock is not None
        first, second, third, fraction = clock.groups("")
        if not third:
            return time_in(unit, self._with_three_parts(first, second, fraction))
        if self._has_minutes_first:
            self._require_minutes(cell, int(first), int(second))
        elif int(first) and third == "00" and not fraction:
            self._require_hours(cell, int(first), int(second))
        return time_in(unit, cell)

    def _with_three_parts(self, first: str, second: str, fraction: str) -> str:
        """Return a time such as 2:30 as hours, minutes and seconds, by the form that the title gives."""
        if self._has_hours_first and not fraction:
            return f"{first}:{second}:00"
        if self._has_minutes_first:
            hours, minutes = divmod(int(first), 60)
            return f"{hours}:{minutes}:{second}{fraction}"
        advice = f"write 0:{first}:{second} or {first}:{second}:00, or end the column's title with (mm:ss) or (h:mm)"
        raise ValueError(f"{quoted(f'{first}:{second}{fraction}')} may be hours or minutes; {advice}")

    def _require_minutes(self, cell: str, hours: int, minutes: int) -> None:
        """Raise `ValueError` for a time under the title (mm:ss) that a spreadsheet may have taken for h:mm."""
        has_own_seconds = _WITH_SECONDS.fullmatch(cell)
        is_zero = not hours and not minutes
        is_like_the_others = not hours and self._has_seconds
        if not (has_own_seconds or is_zero or is_like_the_others):
            raise ValueError(_two_meanings(hours, minutes))

    def _require_hours(self, cell: str, hours: int, minutes: int) -> None:
        """Raise `ValueError` for a workbook's time such as 2:30:00 that nothing shows to start with hours.

        A text file may have been written so by hand, so there it is an assumption.
        """
        if self._has_hours_first or self._is_in_hours_or_more or self._has_seconds:
            return
        if isinstance(cell, ClockCell):
            raise ValueError(f"{_two_meanings(hours, minutes)}; {_HOW_TO_SAY_HOURS}")
        if self.assumption is None:
            reading = f"read {cell} as {hours} h {minutes} min, and the rest of its column likewise"
            self.assumption = f"{reading}; (h:mm) in its title would say so"


def _two_meanings(first: int, second: int) -> str:
    """Return the message for a time that a spreadsheet has stored as so many hours and minutes."""
    return f"'{first}:{second:02}' may be hours or minutes; write {first} min {second} s or {first} h {second} min"

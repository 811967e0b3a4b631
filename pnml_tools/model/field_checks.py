"""The checks of a single value, which a program may have set to anything at all.

A check yields what is wrong with the value, as the rest of a sentence about its element: "has the negative time -2".
`model/fields.py` says which field has which check.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, TypeAlias

from pnml_tools.diagnostics.wording import did_you_mean
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.times import UnreadCount, format_interval, format_time, is_whole, lies_in_interval

Check: TypeAlias = Callable[[Any], Iterator[str]]

#: What a program may give for a tuple. One that went through JSON is a list.
_SEQUENCES = (tuple, list)


def is_time(value: object) -> bool:
    """Return whether the value is an exact number that is not negative."""
    return isinstance(value, (Fraction, int)) and value.numerator >= 0


def or_none(check: Check) -> Check:
    """Return a check that also lets None pass."""

    def check_unless_none(value: object) -> Iterator[str]:
        if value is not None:
            yield from check(value)

    return check_unless_none


def count(what: str, least: int) -> Check:
    """Return the check of a whole number from `least` up.

    An `UnreadCount` passes: it stands in for a count that a reader could not parse, and has reported already.
    """

    def check(number: Any) -> Iterator[str]:
        if isinstance(number, UnreadCount):
            return
        if not (is_whole(number) and number >= least):
            yield f"has {number!r} as its {what}, which must be a whole number from {least} up"

    return check


def word(what: str, allowed: tuple[str, ...]) -> Check:
    """Return the check of a word from a list."""

    def check(value: object) -> Iterator[str]:
        if value not in allowed:
            cause = f"has the {what} {value!r}, which is none of {', '.join(allowed)}"
            suggestion = did_you_mean(str(value), allowed)
            yield f"{cause}; {suggestion}" if suggestion else cause

    return check


def time(value: object) -> Iterator[str]:
    """Check a time, which may be None."""
    if value is None or is_time(value):
        return
    if isinstance(value, (Fraction, int)):
        yield f"has the negative time {format_time(value)}"
    else:
        yield f"has the time {value!r}, which is not a Fraction or an int, such as Fraction('4.5')"


def interval(value: object) -> Iterator[str]:
    """Check a pair of a least and a greatest time, of which the second may be None."""
    if not isinstance(value, _SEQUENCES) or len(value) != 2 or value[0] is None:
        yield f"has the interval {value!r}, which is not a pair of a least and a greatest time"
        return
    low, high = value
    faults_of_ends = [*time(low), *time(high)]
    if faults_of_ends:
        yield f"{faults_of_ends[0]} in its interval"
    elif high is not None and high < low:
        yield f"has the empty interval {format_interval(low, high)}"


def time_outside_interval(nominal: Fraction, low: Fraction, high: Fraction | None) -> str | None:
    """Return what is wrong if a node's nominal time does not lie in its interval, and None if it does."""
    if lies_in_interval(nominal, low, high):
        return None
    return f"has the time {format_time(nominal)}, outside its interval {format_interval(low, high)}"


def release(value: object) -> Iterator[str]:
    """Check the times at which a place's initial tokens become available."""
    if value and not (isinstance(value, _SEQUENCES) and all(map(is_time, value))):
        yield f"has the release {value!r}, which is not a tuple of Fractions or ints from 0 up"


def final_tokens(value: object) -> Iterator[str]:
    """Check a place's tokens in each final marking."""
    if not isinstance(value, _SEQUENCES):
        yield f"has the final tokens {value!r}, which is not a tuple with a count for each final marking"
        return
    check_count = count("final tokens", least=0)
    for tokens in value:
        yield from check_count(tokens)


def priority(value: object) -> Iterator[str]:
    """Check a priority, which may be negative."""
    if not is_whole(value):
        yield f"has the priority {value!r}, which is not a whole number"


def outranks(value: object) -> Iterator[str]:
    """Check the ids of the transitions that one outranks."""
    if not (isinstance(value, _SEQUENCES) and all(isinstance(entry, str) for entry in value)):
        yield f"outranks {value!r}, which is not a tuple of the ids of transitions"


def firing_weight(value: object) -> Iterator[str]:
    """Check a firing weight, which may be 0."""
    if not is_time(value):
        yield f"has the firing weight {value!r}, which is not a Fraction or an int from 0 up"


def distribution(value: object) -> Iterator[str]:
    """Check the type of a distribution, which has checked its parameters itself."""
    if not isinstance(value, Distribution):
        yield f"has the distribution {value!r}, which is not a Distribution"


def resource(value: object) -> Iterator[str]:
    """Check a pair of a pool's name and its number of units."""
    if not _is_resource(value):
        yield f"has the resource {value!r}, which is not a pair of a name and a number of units from 1 up"


def _is_resource(value: object) -> bool:
    """Return whether the value is a pair of a name that is not blank and a whole number from 1 up."""
    if not isinstance(value, _SEQUENCES) or len(value) != 2:
        return False
    name, units = value
    has_name = isinstance(name, str) and bool(name.strip())
    return has_name and is_whole(units) and units >= 1

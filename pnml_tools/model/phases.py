"""The phases of a cyclo-static transition, which it goes through in turn, one with each firing."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from pnml_tools.model.times import ZERO


def total_time(phases: Sequence[Fraction]) -> Fraction:
    """A reader shares one object among equal times, so going by identity spares most of the arithmetic."""
    times = dict(zip(map(id, phases), phases))
    return sum((times[key] * count for key, count in Counter(map(id, phases)).items()), ZERO)


def stretched(phases: Sequence[Fraction], duration: Fraction | None) -> tuple[Fraction, ...]:
    """In the same proportions, with `duration` as their sum. Phases without any time get equal shares."""
    total, wanted = total_time(phases), Fraction(duration or 0)
    if total == wanted or not phases:
        return tuple(phases)
    return tuple(time * wanted / total for time in phases) if total else (wanted / len(phases),) * len(phases)


def added_weights(one: Sequence[int], other: Sequence[int]) -> tuple[int, ...]:
    """Of two parallel arcs; the first may be none."""
    return tuple(map(sum, zip(one, other))) if one else tuple(other)

"""The phases of a cyclo-static transition, which it goes through in turn, one with each firing."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from pnml_tools.model.times import ZERO


def total_time(phases: Sequence[Fraction]) -> Fraction:
    """Return the sum of the phases' times."""
    # A reader shares one object among equal times, so counting them by identity spares most of the arithmetic.
    time_by_identity = dict(zip(map(id, phases), phases))
    counts = Counter(map(id, phases))
    return sum((time_by_identity[identity] * count for identity, count in counts.items()), ZERO)


def stretched(phases: Sequence[Fraction], duration: Fraction | None) -> tuple[Fraction, ...]:
    """Return phases in the same proportions whose sum is `duration`. Phases without any time get equal shares."""
    total = total_time(phases)
    wanted = Fraction(duration or 0)
    if total == wanted or not phases:
        return tuple(phases)
    if not total:
        return (wanted / len(phases),) * len(phases)
    return tuple(time * wanted / total for time in phases)


def added_weights(one: Sequence[int], other: Sequence[int]) -> tuple[int, ...]:
    """Return the weights, by phase, of two parallel arcs together. The first may have none."""
    return tuple(map(sum, zip(one, other))) if one else tuple(other)

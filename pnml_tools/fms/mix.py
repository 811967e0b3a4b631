"""The input sequence of a shop that states none: short, level, and in the proportions of the demand."""

import math
from collections.abc import Mapping
from fractions import Fraction

from .shop import Shop

#: A mix is kept exactly if that takes no more parts than this.
_SHORT_PASS = 24
#: Otherwise the shortest pass will do in which no part falls below this share of its due.
_CLOSE_ENOUGH = Fraction(98, 100)
_LONGEST_PASS = 500


def demands(shop: Shop) -> dict[str, Fraction]:
    return {name: part.demand for name, part in shop.parts.items() if part.demand}


def default_sequence(shop: Shop) -> tuple[str, ...]:
    """By the demand; without one, each part that is no component once."""
    if wanted := demands(shop):
        return level_sequence(short_mix(wanted))
    components = {name for part in shop.parts.values() for name in part.needs}
    return tuple(name for name in shop.parts if name not in components)


def short_mix(wanted: Mapping[str, Fraction]) -> dict[str, int]:
    """How often each part comes in a pass.

    >>> short_mix({"a": Fraction(400), "b": Fraction(100)}), short_mix({"a": Fraction(401), "b": Fraction(199)})
    ({'a': 4, 'b': 1}, {'a': 2, 'b': 1})
    """
    scale = math.lcm(*(demand.denominator for demand in wanted.values()))
    unit = Fraction(math.gcd(*(int(demand * scale) for demand in wanted.values())), scale)
    if sum(wanted.values()) / unit <= _SHORT_PASS:
        return {name: int(demand / unit) for name, demand in wanted.items()}
    counts = dict.fromkeys(wanted, 1)
    best = dict(counts)
    while coverage(best, wanted) < _CLOSE_ENOUGH and sum(counts.values()) < _LONGEST_PASS:
        counts[min(counts, key=lambda name: counts[name] / wanted[name])] += 1
        best = max(best, dict(counts), key=lambda mix: coverage(mix, wanted))
    return best


def coverage(counts: Mapping[str, int], wanted: Mapping[str, Fraction]) -> Fraction:
    """The least of a part's share of the pass over its share of the demand: 1 for the exact mix."""
    return min(counts[name] / demand for name, demand in wanted.items()) * sum(wanted.values()) / sum(counts.values())


def level_sequence(counts: Mapping[str, int]) -> tuple[str, ...]:
    """Each part as near as can be to the middle of its share of the pass (Webster's method).

    >>> "".join(level_sequence({"a": 4, "b": 2, "c": 1}))
    'abacaba'
    """
    slots = [(Fraction(2 * turn + 1, count), name) for name, count in counts.items() for turn in range(count)]
    return tuple(name for _, name in sorted(slots, key=lambda slot: slot[0]))

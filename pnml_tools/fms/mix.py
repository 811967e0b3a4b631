"""The input sequence of a shop that states none: short, level, and in the proportions of the demand."""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction

from pnml_tools.fms.passes import Pass
from pnml_tools.fms.shop import Shop, held_by, machine_names, machine_of
from pnml_tools.fms.times import ScaledTimes

#: A mix is kept exactly if that takes no more parts than this.
_SHORT_PASS = 24
#: Otherwise the shortest pass will do whose `fit` reaches this.
CLOSE_ENOUGH = Fraction(98, 100)
_LONGEST_PASS = 1000


def demands(shop: Shop) -> dict[str, Fraction]:
    return {name: part.demand for name, part in shop.parts.items() if part.demand}


def default_sequence(shop: Shop) -> tuple[str, ...]:
    """By the demand; without one, each part that is no component once."""
    if demands(shop):
        return level_sequence(Mix(shop).shortest())
    components = {name for part in shop.parts.values() for name in part.needs}
    return tuple(name for name in shop.parts if name not in components)


class Mix:
    """A shop's demand, and how well a pass with so many of each product stands for it."""

    def __init__(self, shop: Shop) -> None:
        self._wanted = demands(shop)
        one_of_each = Pass(shop, list(self._wanted))
        times = ScaledTimes(one_of_each)
        #: By product, the mean time for which one of it keeps each machine of a pool.
        self._work: dict[str, dict[str, Fraction]] = {name: {} for name in self._wanted}
        for lineage in one_of_each.lineages:
            work = self._work[lineage[-1]]
            for step, time in zip(shop.parts[lineage[0]].route, times.routes[lineage]):
                for name in held_by(step):
                    work[name] = work.get(name, 0) + Fraction(time, times.scale * machine_of(shop, name).count)
        self._machines = machine_names(shop)
        #: For the demand in its exact mix.
        self.loads = self._loads(self._wanted)

    def _loads(self, counts: Mapping[str, Fraction | int]) -> dict[str, Fraction]:
        loads = dict.fromkeys(self._machines, Fraction(0))
        for product, work in self._work.items():
            for name, time in work.items():
                loads[name] += counts[product] * time
        return loads

    def fit(self, counts: Mapping[str, int]) -> Fraction:
        """What the demand needs, over what is made when passes cover it: in parts, and in the busiest machine's work.

        It is the lesser of the two, and 1 for the exact mix.
        """
        return self._fit(counts, max(self._loads(counts).values()))

    def _fit(self, counts: Mapping[str, int], busiest: Fraction) -> Fraction:
        passes = max(demand / counts[name] for name, demand in self._wanted.items())
        in_parts = sum(self._wanted.values()) / (passes * sum(counts.values()))
        return min(in_parts, max(self.loads.values()) / (passes * busiest)) if busiest else in_parts

    def shortest(self) -> dict[str, int]:
        """How often each product comes in a pass."""
        wanted = self._wanted
        scale = math.lcm(*(demand.denominator for demand in wanted.values()))
        unit = Fraction(math.gcd(*(int(demand * scale) for demand in wanted.values())), scale)
        if sum(wanted.values()) / unit <= _SHORT_PASS:
            return {name: int(demand / unit) for name, demand in wanted.items()}
        counts = Counter(wanted.keys())
        loads, best, best_fit = self._loads(counts), dict(counts), self.fit(counts)
        while best_fit < CLOSE_ENOUGH and counts.total() < _LONGEST_PASS:
            shortest = min(counts, key=lambda name: counts[name] / wanted[name])
            counts[shortest] += 1
            for name, time in self._work[shortest].items():
                loads[name] += time
            if (fit := self._fit(counts, max(loads.values()))) > best_fit:
                best, best_fit = dict(counts), fit
        return best


def level_sequence(counts: Mapping[str, int]) -> tuple[str, ...]:
    """Each part as near as can be to the middle of its share of the pass (Webster's method).

    >>> "".join(level_sequence({"a": 4, "b": 2, "c": 1}))
    'abacaba'
    """
    slots = [(Fraction(2 * turn + 1, count), name) for name, count in counts.items() for turn in range(count)]
    return tuple(name for _, name in sorted(slots, key=lambda slot: slot[0]))

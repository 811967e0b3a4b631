"""The input sequence of a shop that states none: short, level, and in the proportions of the demand.

The part mix is the demand's own if that fits in a short pass. Otherwise parts are added one at a time, each of the
product that is furthest behind its demand, until the mix is close enough. Webster's method then levels the sequence.

A pass is one round of the shop's input sequence, which repeats for ever.
"""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction

from pnml_tools.fms.passes import Pass
from pnml_tools.fms.shop import Shop, held_by, machine_names, machine_of
from pnml_tools.fms.times import ScaledTimes
from pnml_tools.model.units import per_hour

#: A mix is kept exactly if that takes no more parts than this.
_SHORT_PASS = 24
#: Otherwise the shortest pass will do whose `Mix.fit` reaches this.
CLOSE_ENOUGH = Fraction(98, 100)
#: The most parts in a pass, however poor the fit.
_LONGEST_PASS = 1000


def demands(shop: Shop) -> dict[str, Fraction]:
    """Return the demand of each part that has one."""
    return {name: part.demand for name, part in shop.parts.items() if part.demand}


def available_time(shop: Shop) -> Fraction | None:
    """Return the working hours in the period of the demand, in the shop's time unit; None without hours or a demand."""
    return per_hour(shop.time_unit, shop.hours) if demands(shop) else None


def default_sequence(shop: Shop) -> tuple[str, ...]:
    """Return an input sequence in the mix of the demand or, without a demand, with each end product once."""
    if demands(shop):
        return level_sequence(Mix(shop).shortest_pass())
    components = {name for part in shop.parts.values() for name in part.needs}
    return tuple(name for name in shop.parts if name not in components)


class Mix:
    """A shop's demand, and how well a pass with so many of each product stands for it."""

    def __init__(self, shop: Shop) -> None:
        self._demands = demands(shop)
        self._machines = machine_names(shop)
        self._work_by_product = _work_by_product(shop, list(self._demands))
        #: The time for which the whole demand keeps each machine of a pool busy.
        self.loads = self._loads_of(self._demands)

    def _loads_of(self, counts: Mapping[str, Fraction | int]) -> dict[str, Fraction]:
        """Return the time for which so many of each product keep each machine of a pool busy."""
        loads = dict.fromkeys(self._machines, Fraction(0))
        for product, work in self._work_by_product.items():
            for machine, time in work.items():
                loads[machine] += counts[product] * time
        return loads

    def fit(self, counts: Mapping[str, int]) -> Fraction:
        """Return the share of the production that is wanted, if such passes are repeated until they cover the demand.

        It is measured in parts and in the bottleneck's work, and is the lesser of the two. The exact mix has 1.
        """
        return self._fit(counts, self._loads_of(counts))

    def _fit(self, counts: Mapping[str, int], pass_loads: Mapping[str, Fraction]) -> Fraction:
        """Return `fit` for a pass whose loads are known already."""
        passes = max(demand / counts[name] for name, demand in self._demands.items())
        fit_in_parts = sum(self._demands.values()) / (passes * sum(counts.values()))
        bottleneck_load = max(pass_loads.values())
        if not bottleneck_load:
            return fit_in_parts
        fit_in_work = max(self.loads.values()) / (passes * bottleneck_load)
        return min(fit_in_parts, fit_in_work)

    def shortest_pass(self) -> dict[str, int]:
        """Return how often each product comes in the shortest pass that stands for the demand well enough."""
        exact_counts = _in_lowest_terms(self._demands)
        if sum(exact_counts.values()) <= _SHORT_PASS:
            return exact_counts
        counts = Counter(self._demands.keys())
        loads = self._loads_of(counts)
        best_counts = dict(counts)
        best_fit = self._fit(counts, loads)
        while best_fit < CLOSE_ENOUGH and counts.total() < _LONGEST_PASS:
            furthest_behind = min(counts, key=lambda name: counts[name] / self._demands[name])
            counts[furthest_behind] += 1
            for machine, time in self._work_by_product[furthest_behind].items():
                loads[machine] += time
            fit = self._fit(counts, loads)
            if fit > best_fit:
                best_counts = dict(counts)
                best_fit = fit
        return best_counts


def _work_by_product(shop: Shop, products: list[str]) -> dict[str, dict[str, Fraction]]:
    """Return the mean time for which one of each product, with its components, keeps each machine of a pool busy."""
    one_of_each = Pass(shop, products)
    times = ScaledTimes(one_of_each)
    work_by_product: dict[str, dict[str, Fraction]] = {name: {} for name in products}
    for part, lineage in zip(one_of_each.parts, one_of_each.lineages):
        # A lineage is a part's type, and then each assembly that it goes into.
        end_product = lineage[-1]
        work = work_by_product[end_product]
        for operation, time in zip(shop.parts[part].route, times.routes[lineage]):
            for name in held_by(operation):
                time_per_machine = Fraction(time, times.scale * machine_of(shop, name).count)
                work[name] = work.get(name, 0) + time_per_machine
    return work_by_product


def _in_lowest_terms(amounts: Mapping[str, Fraction]) -> dict[str, int]:
    """Return the least whole numbers that are in the proportions of the amounts."""
    denominator = math.lcm(*(amount.denominator for amount in amounts.values()))
    numerators = {name: int(amount * denominator) for name, amount in amounts.items()}
    divisor = math.gcd(*numerators.values())
    return {name: numerator // divisor for name, numerator in numerators.items()}


def level_sequence(counts: Mapping[str, int]) -> tuple[str, ...]:
    """Return a sequence with each part as near as can be to the middle of its share of the pass (Webster's method).

    >>> "".join(level_sequence({"a": 4, "b": 2, "c": 1}))
    'abacaba'
    """
    names_by_middle: dict[Fraction, list[str]] = {}
    for name, count in counts.items():
        for copy in range(count):
            middle = Fraction(2 * copy + 1, 2 * count)
            names_by_middle.setdefault(middle, []).append(name)
    return tuple(name for middle in sorted(names_by_middle) for name in names_by_middle[middle])

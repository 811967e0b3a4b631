"""Finds, by trials, which further machines, fixtures and buffer spaces a shop gains by.

Single additions are simply tried. The smallest set that reaches a goal is found from above, since limits that tie gain
nothing alone. All fixtures and buffers get ample room, and machines are added greedily until the goal is reached. Then
the fixtures are cut down in proportion to their use. All that can go is taken away, in groups that are halved as in
delta debugging (Zeller and Hildebrandt, 2002), and each amount that is left is bisected. With r resources of which k
are needed, that takes some k log r trials.

A trial solves or simulates the shop with other settings; see `trials`. A fixture is what a part holds for its whole
route, such as a pallet or a kanban. More of a resource is not always better, and the effort is bounded, so the set need
not be the smallest that there is. But a trial has shown that it reaches the goal.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from pnml_tools.fms.analysis.demand import amount_of
from pnml_tools.fms.analysis.trials import Figures, Trials
from pnml_tools.fms.building.graph import ShopResource
from pnml_tools.fms.results import FreeChange
from pnml_tools.fms.shop import Shop

#: By resource, how many units are added. A unit is a machine of a pool, a fixture, or a space of a buffer.
Units: TypeAlias = Counter[ShopResource]

#: The share of the effort that single additions may take. The rest is kept for sets.
_SHARE_FOR_SINGLES = 0.35
#: So many fixture types and buffers are also tried at twice their size.
_MOST_DOUBLED = 4
#: The further fixtures of each type, and spaces of each buffer, that count as ample room.
_AMPLE_ROOM = 32
#: The multiples of their least mean number in use among which the fixtures are first sized, all alike.
_FIXTURE_FACTORS = (1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32)
#: The most machines that are added greedily, and among how many each is chosen.
_MOST_MACHINES = 24
_MACHINES_COMPARED = 2


class Variant(NamedTuple):
    """A shop with other settings, and its figures."""

    settings: Mapping[str, object]
    figures: Figures
    added: Units
    change: FreeChange | None = None

    @property
    def size(self) -> tuple[int, int]:
        """The number of purchases and, to break ties, of units.

        Each machine is a purchase. Fixtures and spaces cost less, so all of one type or one buffer count as one.
        """
        purchases = sum(count if resource.kind == "machine" else 1 for resource, count in self.added.items())
        return purchases, self.added.total()


def addition_settings(shop: Shop, added: Units) -> dict[str, object]:
    """Return the settings that give the shop so many more units."""
    return {_setting_key(shop, resource): amount_of(shop, resource) + count for resource, count in added.items()}


def _setting_key(shop: Shop, resource: ShopResource) -> str:
    """Return the path of the resource's amount in a shop file."""
    if resource.kind == "machine":
        return f"machines.{resource.name}.count"
    if resource.kind == "buffer":
        return f"machines.{resource.name}.buffer"
    is_shared_type = resource.name in shop.fixtures
    return f"fixtures.{resource.name}" if is_shared_type else f"parts.{resource.name}.fixtures"


def gainful_singles(trials: Trials) -> list[Variant]:
    """Return the additions of one resource that gain, the best first.

    Each gets one more unit. One fixture or space is little, and an assembly may need several at once, so the most
    promising of those are also doubled. Such an addition is listed only if it beats one unit of another resource.
    """

    def gainful(resource: ShopResource, count: int) -> list[Variant]:
        added = Counter({resource: count})
        settings = addition_settings(trials.shop, added)
        figures = trials.run(settings, effort_share=_SHARE_FOR_SINGLES)
        return [Variant(settings, figures, added)] if figures and trials.gains(figures, trials.base) else []

    singles = [variant for resource in trials.base.limits for variant in gainful(resource, 1)]
    singles.sort(key=_merit, reverse=True)
    by_promise = dict.fromkeys([*(resource for single in singles for resource in single.added), *trials.base.limits])
    small_ones = [resource for resource in by_promise if resource.kind != "machine"]
    doubled = []
    for resource in small_ones[:_MOST_DOUBLED]:
        amount = amount_of(trials.shop, resource)
        if amount > 1:
            doubled += gainful(resource, amount)
    if not doubled:
        return singles
    best = max(doubled, key=_merit)
    if singles and (best.added.keys() == singles[0].added.keys() or not trials.gains(best.figures, singles[0].figures)):
        return singles
    return [best, *singles]


def _merit(variant: Variant) -> float:
    return float(variant.figures.merit)


class SmallestSet:
    """A search for few additions with which a shop reaches a goal, on top of some other `settings`."""

    def __init__(
        self,
        trials: Trials,
        goal: Callable[[Figures], bool],
        *,
        resources: Sequence[ShopResource],
        in_use: Mapping[ShopResource, Fraction],
        settings: Mapping[str, object],
    ) -> None:
        """`resources` are all that the shop has, the most promising first.

        `in_use` has the mean number of each that is at work if the goal is reached, as far as that is known.
        """
        self._trials = trials
        self._goal = goal
        self._resources = resources
        self._in_use = in_use
        #: The units without which the goal cannot be reached. Any beyond these are called extra.
        self._least = self._units_for(in_use)
        self._settings = settings

    def find(self) -> Variant | None:
        """Return the smallest set that was found, or None if no trial reached the goal."""
        if variant := self._reaching(self._least):
            return variant
        found = self._with_enough_machines()
        if found is None:
            return None
        found = self._with_fixtures_by_use(found)
        still_ample = [resource for resource, count in (found.added - self._least).items() if count == _AMPLE_ROOM]
        found = self._bisected(found, still_ample)
        extra = found.added - self._least
        least_promising_first = [resource for resource in reversed(self._resources) if resource in extra]
        found = self._without_needless(found, least_promising_first)
        for resource in found.added - self._least:
            found = self._bisected(found, [resource])
        return found

    def _units_for(self, amounts: Mapping[ShopResource, Fraction | float]) -> Units:
        """Return the units that give the shop at least those amounts."""
        shop = self._trials.shop
        missing = {resource: math.ceil(amount) - amount_of(shop, resource) for resource, amount in amounts.items()}
        return +Counter(missing)

    def _with_fixtures_by_use(self, variant: Variant) -> Variant:
        """Return the variant with the least multiple of each type's fixtures in use that reaches the goal, if any."""
        in_use = {resource: units for resource, units in self._in_use.items() if resource.kind == "fixture"}
        others = Counter({resource: count for resource, count in variant.added.items() if resource not in in_use})
        factors: Sequence[float] = _FIXTURE_FACTORS
        while in_use and factors:
            middle = len(factors) // 2
            fixtures = self._units_for({resource: factors[middle] * units for resource, units in in_use.items()})
            if smaller := self._reaching(others + fixtures):
                variant = smaller
                factors = factors[:middle]
            else:
                factors = factors[middle + 1 :]
        return variant

    def _tried(self, added: Units) -> Variant | None:
        settings = {**self._settings, **addition_settings(self._trials.shop, added)}
        figures = self._trials.run(settings)
        return None if figures is None else Variant(settings, figures, added)

    def _reaching(self, added: Units) -> Variant | None:
        variant = self._tried(added)
        return variant if variant and self._goal(variant.figures) else None

    def _with_enough_machines(self) -> Variant | None:
        """Give the shop ample fixtures and spaces, and add the machine that gains most until the goal is reached."""
        room = Counter({resource: _AMPLE_ROOM for resource in self._resources if resource.kind != "machine"})
        variant = self._tried(self._least + room)
        for _ in range(_MOST_MACHINES):
            if variant is None or self._goal(variant.figures):
                return variant
            machines = [resource for resource in variant.figures.limits if resource.kind == "machine"]
            enlarged = [self._tried(variant.added + Counter([machine])) for machine in machines[:_MACHINES_COMPARED]]
            best = None
            for candidate in filter(None, enlarged):
                if best is None or self._trials.gains(candidate.figures, best.figures):
                    best = candidate
            variant = best
        return None

    def _with_extra(self, variant: Variant, resources: Sequence[ShopResource], extra: int) -> Units:
        """Return the variant's units, with so many more than the least of each of those resources."""
        added = variant.added.copy()
        for resource in resources:
            added[resource] = self._least[resource] + extra
        return +added  # The plus drops the resources that get nothing.

    def _bisected(self, variant: Variant, resources: Sequence[ShopResource]) -> Variant:
        """Return the variant with the fewest extra units that reach the goal, equally many of each of the resources."""
        too_few = -1
        enough = max((variant.added[resource] - self._least[resource] for resource in resources), default=0)
        while enough - too_few > 1:
            # Few are enough as a rule, so the range is split near its lower end.
            extra = too_few + max(1, (enough - too_few) // 4)
            if smaller := self._reaching(self._with_extra(variant, resources, extra)):
                variant = smaller
                enough = extra
            else:
                too_few = extra
        return variant

    def _without_needless(self, variant: Variant, resources: Sequence[ShopResource]) -> Variant:
        """Return the variant without the extra units of those resources that the goal does not need."""
        if not resources:
            return variant
        if smaller := self._reaching(self._with_extra(variant, resources, 0)):
            return smaller
        if len(resources) == 1:
            return variant
        middle = len(resources) // 2
        variant = self._without_needless(variant, resources[:middle])
        return self._without_needless(variant, resources[middle:])

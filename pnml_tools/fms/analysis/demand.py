"""Holds a shop's output against its demand."""

from collections.abc import Mapping
from fractions import Fraction

from ...model.results import FrozenDict
from ...model.units import per_hour
from ..building.times import ScaledTimes
from ..mix import demands
from ..passes import Pass
from ..results import Demand, Figure, PartDemand
from ..shop import Shop, held_by, machine_names, machine_of


def working_time(shop: Shop) -> Fraction | None:
    """In the shop's time unit, if it has a demand and a calendar."""
    return per_hour(shop.time_unit, shop.hours) if demands(shop) else None


def meets_demand(shop: Shop, rates: Mapping[str, Figure]) -> bool | None:
    """`rates` are the end products per time unit. None without a demand."""
    time = working_time(shop)
    return None if time is None else all(rates.get(name, 0) * time >= wanted for name, wanted in demands(shop).items())


def demand_of(shop: Shop, rates: Mapping[str, Figure], *, is_met: bool | None) -> Demand | None:
    time, wanted = working_time(shop), demands(shop)
    if time is None or shop.hours is None:
        return None
    made = {name: rates.get(name, Fraction(0)) * time for name in wanted}
    parts = {
        name: PartDemand(demand=wanted[name], output=output, shortfall=max(wanted[name] - output, Fraction(0)))
        for name, output in made.items()
    }
    needed = {name: load * shop.hours / time for name, load in _loads(shop, wanted).items()}
    return Demand(
        hours=shop.hours,
        takt_time=time / sum(wanted.values()),
        is_met=is_met,
        parts=FrozenDict(parts),
        overloaded=FrozenDict({name: hours for name, hours in needed.items() if hours > shop.hours}),
    )


def _loads(shop: Shop, wanted: Mapping[str, Fraction]) -> dict[str, Fraction]:
    """The mean time for which the demand, in its exact mix, keeps each machine of a pool."""
    one_of_each = Pass(shop, list(wanted))
    times, loads = ScaledTimes(one_of_each), dict.fromkeys(machine_names(shop), Fraction(0))
    for lineage in one_of_each.lineages:
        for step, time in zip(shop.parts[lineage[0]].route, times.routes[lineage]):
            for name in held_by(step):
                loads[name] += wanted[lineage[-1]] * time / (times.scale * machine_of(shop, name).count)
    return loads

"""Holds a shop's output against its demand."""

from collections.abc import Mapping
from fractions import Fraction

from pnml_tools.fms.mix import Mix, demands
from pnml_tools.fms.results import Demand, Figure, PartDemand
from pnml_tools.fms.shop import Shop
from pnml_tools.model.units import per_hour
from pnml_tools.results.result import FrozenDict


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
    needed = {name: load * shop.hours / time for name, load in Mix(shop).loads.items()}
    return Demand(
        hours=shop.hours,
        takt_time=time / sum(wanted.values()),
        is_met=is_met,
        parts=FrozenDict(parts),
        overloaded=FrozenDict({name: hours for name, hours in needed.items() if hours > shop.hours}),
    )

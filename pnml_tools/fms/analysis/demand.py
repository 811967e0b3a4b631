"""Compares a shop's output with its demand."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction

from pnml_tools.fms.mix import Mix, demands
from pnml_tools.fms.results import Demand, Figure, PartDemand
from pnml_tools.fms.shop import Shop
from pnml_tools.model.units import per_hour
from pnml_tools.results.result import FrozenDict


def available_time(shop: Shop) -> Fraction | None:
    """Return the working hours in the period of the demand, in the shop's time unit; None without hours or a demand."""
    return per_hour(shop.time_unit, shop.hours) if demands(shop) else None


def output_rates(shop: Shop, cycle_time: Fraction) -> dict[str, Fraction]:
    """Return how many of each end product the shop makes per time unit, at a cycle time that is above 0."""
    return {name: count / cycle_time for name, count in Counter(shop.sequence).items()}


def meets_demand(shop: Shop, rates: Mapping[str, Figure]) -> bool | None:
    """Return whether so many end products per time unit cover each demand; None without hours or a demand."""
    time = available_time(shop)
    if time is None:
        return None
    return all(rates.get(name, 0) * time >= demand for name, demand in demands(shop).items())


def demand_of(shop: Shop, rates: Mapping[str, Figure], *, is_met: bool | None) -> Demand | None:
    """Return the takt time, each part's shortfall at those rates, and the machines that the demand overloads.

    It is None without hours or a demand.
    """
    time = available_time(shop)
    if time is None or shop.hours is None:
        return None
    demand_by_part = demands(shop)
    parts = {}
    for name, demand in demand_by_part.items():
        output = rates.get(name, Fraction(0)) * time
        parts[name] = PartDemand(demand=demand, output=output, shortfall=max(demand - output, Fraction(0)))
    hours_needed = {name: load * shop.hours / time for name, load in Mix(shop).loads.items()}
    return Demand(
        hours=shop.hours,
        takt_time=time / sum(demand_by_part.values()),
        is_met=is_met,
        parts=FrozenDict(parts),
        overloaded=FrozenDict({name: hours for name, hours in hours_needed.items() if hours > shop.hours}),
    )

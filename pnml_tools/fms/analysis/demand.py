"""Compares a shop's output with its demand, so that no default of ours decides the verdict.

The demand is met if the figures cover it. It is not met only if nothing that the shop leaves open could meet it. That
is so if it overloads a machine or the fixtures in any schedule, or if the figures fall short and nothing is left open.

A shop leaves open the order of a machine that states none, the input sequence if it has none, and the lot size of a
part that has none though a set-up or a changeover is spent on it. A pass is one round of the input sequence. The shops
here are the user's own, exact and without a derived sequence.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

from pnml_tools.fms.building.graph import ShopResource
from pnml_tools.fms.lots import has_setups, without_lots, without_setups
from pnml_tools.fms.mix import Mix, available_time, demands
from pnml_tools.fms.passes import Pass
from pnml_tools.fms.pieces import pieces_per_pass
from pnml_tools.fms.results import Demand, Figure, PartDemand
from pnml_tools.fms.search.service_order import open_machines
from pnml_tools.fms.shop import Shop, fixture_counts, fixture_type, held_by, machine_of, states_order
from pnml_tools.fms.times import ScaledTimes
from pnml_tools.results.result import FrozenDict


def output_rates(shop: Shop, cycle_time: Figure) -> dict[str, Figure]:
    """Return the pieces of each end product per time unit, for a shop with a sequence and a cycle time above 0."""
    return {name: pieces / cycle_time for name, pieces in pieces_per_pass(shop).items()}


def coverage(shop: Shop, rates: Mapping[str, Figure]) -> Figure | None:
    """Return the least share of a product's demand that those rates make; None without hours or a demand."""
    time = available_time(shop)
    if time is None:
        return None
    return min(rates.get(name, Fraction(0)) * time / demand for name, demand in demands(shop).items())


def meets_demand(shop: Shop, rates: Mapping[str, Figure]) -> bool | None:
    """Return whether so many pieces per time unit cover each demand; None without hours or a demand."""
    share = coverage(shop, rates)
    return None if share is None else share >= 1


def demand_of(
    shop: Shop,
    one_pass: Pass,
    rates: Mapping[str, Figure],
    *,
    is_covered: bool | None,
    may_other_orders_meet: Callable[[], bool],
) -> Demand | None:
    """Return the verdict, the takt time, each part's shortfall at those rates, and the machines that are overloaded.

    `one_pass` is that of the shop's lots. `is_covered` says whether the true rates cover the demand, or is None if
    that is not known. `may_other_orders_meet` is asked only if it decides. Without hours or a demand, return None.
    """
    time = available_time(shop)
    if time is None or shop.hours is None:
        return None
    is_met = is_covered
    choices: list[str] = []
    if not is_covered and _is_out_of_reach(shop):
        is_met = False
    elif is_covered is False:
        is_open = {
            "order": may_other_orders_meet(),
            "sequence": _is_sequence_open(shop, one_pass),
            "lot size": bool(parts_with_open_lots(shop)),
        }
        choices = [choice for choice in is_open if is_open[choice]]
        is_met = None if choices else False

    demand_by_part = demands(shop)
    parts = {}
    for name, demand in demand_by_part.items():
        output = rates.get(name, Fraction(0)) * time
        parts[name] = PartDemand(demand=demand, output=output, shortfall=max(demand - output, Fraction(0)))
    hours_needed = {name: load * shop.hours / time for name, load in Mix(without_lots(shop)).loads.items()}
    return Demand(
        hours=shop.hours,
        takt_time=time / sum(demand_by_part.values()),
        is_met=is_met,
        parts=FrozenDict(parts),
        overloaded=FrozenDict({name: hours for name, hours in hours_needed.items() if hours > shop.hours}),
        open_choices=tuple(choices),
    )


def parts_with_open_lots(shop: Shop) -> list[str]:
    """Return the parts that have no lot size, though a larger lot would save a set-up or a changeover."""
    changed_over: set[str] = set()
    for machine in shop.machines.values():
        for before, row in machine.setup.items():
            changed_over.update(name for after, time in row.items() if time for name in (before, after))
    unsized = {name: part for name, part in shop.parts.items() if part.lot is None}
    return [name for name, part in unsized.items() if name in changed_over or has_setups(part)]


def _is_sequence_open(shop: Shop, one_pass: Pass) -> bool:
    """Return whether the shop states no input sequence, and another one than the derived one might make more."""
    if shop.sequence:
        return False
    ordered = {name for name, machine in shop.machines.items() if states_order(machine)}
    products = set(one_pass.sequence)
    if len(products) == 1:  # A longer pass only allows more orders, and a stated order fixes its length.
        return bool(open_machines(one_pass)) and not ordered
    # Stated orders fix the mix of the products that they list. The sequence then matters only for shared fixtures.
    listed = set()
    for step, position in zip(one_pass.route_steps, one_pass.position):
        if ordered.intersection(held_by(step)):
            listed.add(one_pass.lineages[position][-1])
    return listed != products or bool(shop.fixtures)


def amount_of(shop: Shop, resource: ShopResource) -> int:
    """Return how many fixtures, machines or buffer spaces of that name the shop has."""
    if resource.kind == "fixture":
        name = resource.name
        count = shop.fixtures[name] if name in shop.fixtures else shop.parts[name].fixtures
        assert isinstance(count, int)
        return count
    machine = machine_of(shop, resource.name)
    return machine.count if resource.kind == "machine" else machine.buffer or 0


def _is_out_of_reach(shop: Shop) -> bool:
    """Return whether the demand is more than any order, and any open sequence or lot size, could make."""
    if shop.sequence and not set(shop.sequence).issuperset(demands(shop)):
        return True
    return any(needed > amount_of(shop, resource) for resource, needed in units_needed(shop).items())


def units_needed(shop: Shop) -> dict[ShopResource, Fraction]:
    """Return how many machines and limited fixtures the demand keeps in use at the least, by Little's law.

    The set-ups of open lots are left out, and so are all changeovers and waits. The shop must have hours and a demand.
    """
    time = available_time(shop)
    assert time
    open_lots = parts_with_open_lots(shop)
    relaxed_parts = {name: without_setups(shop.parts[name]) for name in open_lots}
    lots = without_lots(replace(shop, parts={**shop.parts, **relaxed_parts}))
    wanted = demands(lots)
    in_sequence = Counter(shop.sequence)
    if in_sequence.keys() >= wanted.keys() and not open_lots:  # Whole passes must be made, in the stated mix.
        passes = max(demand / in_sequence[name] for name, demand in wanted.items())
        wanted = {name: passes * count for name, count in in_sequence.items()}
    return units_in_use(lots, {name: amount / time for name, amount in wanted.items()})


def units_in_use(lots: Shop, rates: Mapping[str, Fraction]) -> dict[ShopResource, Fraction]:
    """Return the mean number of each machine and limited fixture at work, if a shop without lots has those outputs."""
    one_of_each = Pass(lots, list(rates))
    times = ScaledTimes(one_of_each)
    limited_fixtures = fixture_counts(lots)
    # Fractions are slow to add, so the times are first summed for each rate, of which a shop has few.
    times_by_rate: defaultdict[Fraction, Counter[ShopResource]] = defaultdict(Counter)
    machines = {name: ShopResource("machine", name) for name in one_of_each.visits}
    for lineage, count in Counter(one_of_each.lineages).items():
        # A lineage is a part's type, and then each assembly that it goes into, up to the end product.
        part = lineage[0]
        held_times = times_by_rate[count * rates[lineage[-1]]]
        for operation, time in zip(lots.parts[part].route, times.routes[lineage]):
            for name in held_by(operation):
                held_times[machines[name]] += time
        if fixture_type(lots, part) in limited_fixtures:
            held_times[ShopResource("fixture", fixture_type(lots, part))] += sum(times.routes[lineage])
    in_use: defaultdict[ShopResource, Fraction] = defaultdict(Fraction)
    for rate, held_times in times_by_rate.items():
        for resource, time in held_times.items():
            in_use[resource] += rate * time / times.scale
    return dict(in_use)

"""What limits a shop and what to do about it, found by trials.

The bottleneck is the resource of which more raises the output most. What costs nothing comes first: other orders,
another sequence, larger lots. If the demand is met, nothing is urged. If it is not, the advice is the smallest set of
additions that was found to meet it. Without a demand, the additions are ranked by their gain.

A pass is one round of the shop's input sequence, and a fixture is what a part holds for its whole route.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from pnml_tools.diagnostics.diagnostic import PnmlError
from pnml_tools.fms.analysis.additions import SmallestSet, Variant, addition_settings, gainful_singles
from pnml_tools.fms.analysis.demand import parts_with_open_lots, units_needed
from pnml_tools.fms.analysis.trials import Figures, Trials, all_resources, most_used_first
from pnml_tools.fms.checks import completed_shop
from pnml_tools.fms.files.settings import shop_with
from pnml_tools.fms.lots import has_setups, lot_size
from pnml_tools.fms.mix import demands
from pnml_tools.fms.results import Addition, Advice, FreeChange
from pnml_tools.fms.search.lot_search import has_assembly, shortest_lots, with_lots
from pnml_tools.fms.search.order_search import OrderSearch, brief_search
from pnml_tools.fms.search.service_order import ServiceOrder, with_orders_stated
from pnml_tools.fms.shop import PLAIN_MACHINE, Shop, all_operations, has_own_orders, machine_of
from pnml_tools.results.result import FrozenDict, ResultTuple

#: Lots are sized for mean times. Until a trial confirms them, they are sized for so many times the demand.
_LOT_MARGINS = (Fraction(1), Fraction(103, 100), Fraction(11, 10), Fraction(5, 4))
#: A search for lots takes larger steps after so many passes, or after so many operations in all of them.
_LOT_STEPS = 60
_LOT_WORK = 600


def advice_for(trials: Trials, order: ServiceOrder, *, is_met: bool) -> Advice:
    """Return the advice for the shop of the trials. `order` has its orders for mean times."""
    is_searched_whole = order.search is not None and not has_own_orders(trials.shop)
    search = order.searched if is_searched_whole else brief_search(order.solved)
    has_better_order = search.best.ratio < order.solved.ratio
    changes = [] if is_met else _free_changes(trials, search if has_better_order else None)
    is_solved = is_met or any(change.figures.meets_demand and _is_open(change, trials.shop) for change in changes)
    singles = gainful_singles(trials)
    sufficient = []
    if not is_solved and trials.base.coverage is not None:
        sufficient = _sufficient_additions(trials, order, singles)
    # Limits that tie are looked for last, since in a large shop that takes all the effort that is left.
    gainful = singles or _gainful_together(trials, order)
    additions = [] if is_solved else sufficient or gainful
    order_changes = [change for change in changes if change.change == "order"]
    return Advice(
        bottleneck=_addition(gainful[0], trials.base) if gainful else None,
        changes=ResultTuple(_addition(change, trials.base) for change in changes),
        additions=ResultTuple(_addition(addition, trials.base) for addition in additions),
        with_best_order=order_changes[0].figures.cycle_time if order_changes else None,
        is_order_settled=search.proved and (bool(order_changes) or not has_better_order),
        is_complete=trials.is_complete,
        is_simulated=trials.is_simulated,
    )


def _addition(variant: Variant, base: Figures) -> Addition:
    figures = variant.figures
    return Addition(
        settings=FrozenDict(variant.settings),
        cycle_time=figures.cycle_time,
        gain=figures.output / base.output - 1,
        needs_search=variant.change == "order",
        meets_demand=figures.meets_demand,
        output=figures.output,
        change=variant.change,
        resources=tuple(variant.added.elements()),
    )


# What costs nothing


def _is_open(change: Variant, shop: Shop) -> bool:
    """Return whether a change only chooses what the shop leaves open. What it states may have a reason."""
    if change.change == "lots":
        return bool(parts_with_open_lots(shop))
    return change.change == "order" and not has_own_orders(shop)


def _free_changes(trials: Trials, better_order: OrderSearch | None) -> list[Variant]:
    """Return the changes that gain at no cost: first those that meet the demand, and otherwise the best."""
    changes = []
    for change, settings in _candidate_changes(trials, better_order):
        figures = trials.run(settings)
        if figures and trials.gains(figures, trials.base):
            changes.append(Variant(settings, figures, Counter(), change))
    sufficient = [change for change in changes if change.figures.meets_demand]
    return sufficient or sorted(changes, key=lambda change: change.figures.merit, reverse=True)


def _candidate_changes(
    trials: Trials, better_order: OrderSearch | None
) -> Iterator[tuple[FreeChange, Mapping[str, object]]]:
    """Yield the settings of each change that is worth a trial."""
    shop = trials.shop
    if better_order:
        yield "order", _order_settings(shop, with_orders_stated(better_order.best))
    if trials.is_simulated and has_own_orders(shop):
        yield "first-come", _order_settings(shop, replace(shop, machines={}))
    if shop.sequence and demands(shop).keys() >= set(shop.sequence):
        yield "sequence", {"sequence": "none"}
    if any(map(has_setups, shop.parts.values())) or any(machine.setup for machine in shop.machines.values()):
        sufficient = _sufficient_lots(trials, {})
        doubled = {f"parts.{name}.lot": 2 * lot_size(shop, name) for name in shop.parts}
        if sufficient:
            yield "lots", sufficient.settings
        elif trials.base.coverage is None or has_assembly(shop):
            yield "lots", doubled


def _order_settings(old: Shop, new: Shop) -> dict[str, object]:
    """Return the settings that give the old shop the orders and the tours of the new one."""
    settings: dict[str, object] = {}
    for name in {**old.machines, **new.machines}:
        for key in ("order", "tours", "buffer_tours"):
            value = getattr(machine_of(new, name), key)
            if value != getattr(machine_of(old, name), key):
                settings[f"machines.{name}.{key}"] = "none" if value == getattr(PLAIN_MACHINE, key) else tuple(value)
    return settings


def _lot_settings(shop: Shop, lots: Mapping[str, int]) -> dict[str, object]:
    """Return the settings for a pass that has one such lot of each product."""
    settings: dict[str, object] = {f"parts.{name}.lot": size for name, size in lots.items()}
    sequence = with_lots(shop, lots).sequence
    completed, _ = completed_shop(shop_with(shop, settings))
    if tuple(completed.sequence) != sequence:
        settings["sequence"] = sequence
    return settings


def _sufficient_lots(trials: Trials, other_settings: Mapping[str, object]) -> Variant | None:
    """Return the smallest lots that were found to meet the demand together with the other settings, if any."""
    if trials.base.coverage is None or has_assembly(trials.shop):
        return None
    shop = shop_with(trials.shop, other_settings)
    assert shop.hours
    steps = min(_LOT_STEPS, _LOT_WORK // len(all_operations(shop)))
    for margin in _LOT_MARGINS:
        if not trials.has_effort():
            return None
        try:
            lots = shortest_lots(replace(shop, hours=shop.hours / margin), steps=steps).lots
            settings = {**_lot_settings(shop, lots), **other_settings}
        except PnmlError:  # No lots are enough, or the stated orders are for another pass.
            return None
        figures = trials.run(settings)
        if figures and figures.meets_demand:
            return Variant(settings, figures, Counter(), "lots")
    return None


# What must be bought


def _gainful_together(trials: Trials, order: ServiceOrder) -> list[Variant]:
    """Return a small set of additions that gain together, as the one entry of a list; or else an empty list."""
    if not trials.has_effort():
        return []
    together = SmallestSet(
        trials,
        lambda figures: trials.gains(figures, trials.base),
        resources=most_used_first(order.graph.shop, all_resources(order.graph)),
        in_use={},
        settings={},
    ).find()
    return [together] if together else []


def _sufficient_additions(trials: Trials, order: ServiceOrder, gainful: list[Variant]) -> list[Variant]:
    """Return the additions that were found to meet the demand, the smallest first. None contains another."""
    candidates = [variant for variant in gainful if variant.figures.meets_demand]
    if smallest := _smallest_sufficient_set(trials, order):
        candidates.append(smallest)
    candidates.sort(key=lambda variant: (variant.size, -variant.figures.merit))
    sufficient: list[Variant] = []
    for candidate in candidates:
        if not any(smaller.added <= candidate.added for smaller in sufficient):
            sufficient.append(candidate)
    return sufficient


def _smallest_sufficient_set(trials: Trials, order: ServiceOrder) -> Variant | None:
    """Return a small set of additions that meets the demand, and with it the lot sizes if the shop leaves them open.

    Nothing is to be bought that larger lots would save. So the set is found for lots of the whole demand, and the lots
    are then made as small as it allows.
    """
    if not trials.has_effort():
        return None
    shop = trials.shop
    lot_settings: dict[str, object] = {}
    if parts_with_open_lots(shop) and not has_assembly(shop) and not has_own_orders(shop):
        lot_settings = _lot_settings(shop, {name: math.ceil(demand) for name, demand in demands(shop).items()})
    found = SmallestSet(
        trials,
        lambda figures: bool(figures.meets_demand),
        resources=most_used_first(order.graph.shop, all_resources(order.graph)),
        in_use=units_needed(shop_with(shop, lot_settings)),
        settings=lot_settings,
    ).find()
    if found is None or not lot_settings:
        return found
    with_smaller_lots = _sufficient_lots(trials, addition_settings(shop, found.added)) or found
    return with_smaller_lots._replace(added=found.added, change="lots")

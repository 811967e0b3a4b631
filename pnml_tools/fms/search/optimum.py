"""Puts what a search chose for a shop into a result, and says what its proof covers."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import limit, limit_hint
from pnml_tools.fms.building.deadlock import live_graph
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.results import MachineOrder, ShopOptimum
from pnml_tools.fms.search.order_search import Ordered, OrderSearch, brief_search, simplified
from pnml_tools.fms.shop import Shop, accuracy_of_means, fixture_counts, has_random_times, has_scrap
from pnml_tools.model.times import format_time
from pnml_tools.results.result import FrozenDict, ResultTuple


def optimum_of(
    shop_graph: ShopGraph,
    cycle_time: Fraction,
    bound: Fraction,
    searched: str,
    diagnostics: list[Diagnostic],
    *,
    is_proved: bool,
    is_stopped: bool,
) -> ShopOptimum:
    """Return the result for a choice. `is_proved` is for mean times, and `is_stopped` says that time ran out."""
    shop = shop_graph.shop
    accuracy = accuracy_of_means(shop)
    diagnostics = [*diagnostics, *chance_warning(shop, Fix("simulate-shop"))]
    if is_stopped:
        message = "the search ended before it proved this choice the best"
        diagnostics.append(_diagnostic(shop, Code.NOT_PROVED, message, Fix("raise-time-limit")))
    orders = {
        name: MachineOrder(order=machine.order, tours=machine.tours, buffer_tours=machine.buffer_tours)
        for name, machine in shop.machines.items()
        if machine.order or machine.tours or machine.buffer_tours
    }
    return ShopOptimum(
        cycle_time=cycle_time,
        fixtures=FrozenDict({name: count for name, count in fixture_counts(shop).items() if name in shop_graph.users}),
        buffers=FrozenDict({name: m.buffer for name, m in shop.machines.items() if m.buffer is not None}),
        sequence=tuple(shop.sequence),
        optimal=is_proved and accuracy == "exact",
        optimal_for_means=is_proved,
        accuracy=accuracy,
        searched=searched,
        orders=FrozenDict(orders),
        bound=bound,
        steps=ResultTuple(),
        diagnostics=tuple(diagnostics),
        shop=shop,
    )


def _diagnostic(shop: Shop, code: Code, message: str, fix: Fix) -> Diagnostic:
    return Diagnostic(code=code, severity="warning", message=message, file=shop.file, fix=fix)


def chance_warning(shop: Shop, fix: Fix) -> Iterator[Diagnostic]:
    if has_random_times(shop) or has_scrap(shop):
        message = "these figures are for mean times; with variation, breakdowns and scrap the output can be far lower"
        yield _diagnostic(shop, Code.STOCHASTIC, message, fix)


def better_order_note(shop_graph: ShopGraph) -> Iterator[Diagnostic]:
    """A note, so that a script which fails on warnings goes on working."""
    own = Ordered.of(shop_graph)
    if (best := brief_search(own).best).ratio < own.ratio:
        message = f"the order of turns is a limit too: with another, this shop reaches {format_time(best.cycle_time)}"
        yield replace(_diagnostic(shop_graph.shop, Code.BETTER_ORDER, message, Fix("search-orders")), severity="note")


def best_orders(shop: Shop, diagnostics: list[Diagnostic], deadline: float, seed: int) -> ShopOptimum:
    shop_graph = ShopGraph(shop)
    logging.getLogger("pnml_tools").info("optimising", extra={"seconds": deadline - time.monotonic()})
    search = OrderSearch(Ordered.of(shop_graph), deadline=deadline, seed=seed)
    with suppress(KeyboardInterrupt):
        search.run()
    if search.best.ratio == math.inf:
        try:
            live_graph(shop_graph)
        except NetError as error:
            hint = "no order avoids it" if search.proved else "the search found no order that avoids it in its time"
            raise NetError(replace(each, hint=hint) for each in error.diagnostics) from None
    is_too_large = not search.proved and len(shop_graph.durations) > limit("ORDER_NODES")
    if is_too_large:
        message, hint = "the shop is too large to search, so only a few guesses were tried", limit_hint("ORDER_NODES")
        diagnostics.append(
            Diagnostic(code=Code.NOT_PROVED, severity="warning", message=message, file=shop.file, hint=hint)
        )
    if search.best.ratio == max(map(shop_graph.load, shop_graph.visits)):
        searched = "all orders, since a machine is busy all the time"
    else:
        searched = "the orders in which each visit comes once a cycle, but not patterns of several passes"
    return optimum_of(
        ShopGraph(simplified(search.best), shop_graph.times),
        search.best.cycle_time,
        Fraction(search.bound) / shop_graph.times.scale,
        searched,
        diagnostics,
        is_proved=search.proved,
        is_stopped=not (search.proved or is_too_large),
    )

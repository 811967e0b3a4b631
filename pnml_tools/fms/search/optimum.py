"""Puts what a search chose for a shop into a result, and says what its proof covers."""

from collections.abc import Iterator
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, Severity
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.lots import without_lots
from pnml_tools.fms.results import ShopOptimum
from pnml_tools.fms.search.order_search import brief_search
from pnml_tools.fms.search.service_order import ServiceOrder, follows_input_order, service_order, stated_orders
from pnml_tools.fms.shop import Shop, accuracy_of_means, has_own_orders, has_random_times, has_scrap
from pnml_tools.model.times import format_time
from pnml_tools.results.result import FrozenDict, ResultTuple


def optimum_of(
    shop: Shop,
    cycle_time: Fraction,
    bound: Fraction,
    searched: str,
    diagnostics: list[Diagnostic],
    *,
    is_proved: bool,
    is_stopped: bool,
) -> ShopOptimum:
    """Return the result for the chosen shop.

    `searched` says in words which choices were searched. `is_proved` says that this is the best of them for mean
    times, and `is_stopped` that time ran out before a proof.
    """
    accuracy = accuracy_of_means(shop)
    diagnostics = [*diagnostics, *random_times_warning(shop, Fix("simulate-shop"))]
    if is_stopped:
        message = "the search ended before it proved this choice the best"
        diagnostics.append(_diagnostic(shop, "warning", Code.NOT_PROVED, message, Fix("raise-time-limit")))
    fixtures = {resource.name: count for resource, count in ShopGraph(without_lots(shop)).fixture_amounts().items()}
    buffers = {name: machine.buffer for name, machine in shop.machines.items() if machine.buffer is not None}
    lots = {name: part.lot for name, part in shop.parts.items() if part.lot}
    return ShopOptimum(
        cycle_time=cycle_time,
        fixtures=FrozenDict(fixtures),
        buffers=FrozenDict(buffers),
        sequence=tuple(shop.sequence),
        optimal=is_proved and accuracy == "exact",
        optimal_for_means=is_proved,
        accuracy=accuracy,
        searched=searched,
        orders=stated_orders(shop),
        lots=FrozenDict(lots),
        bound=bound,
        steps=ResultTuple(),
        diagnostics=tuple(diagnostics),
        shop=shop,
    )


def _diagnostic(shop: Shop, severity: Severity, code: Code, message: str, fix: Fix) -> Diagnostic:
    return Diagnostic(code=code, severity=severity, message=message, file=shop.file, fix=fix)


def random_times_warning(shop: Shop, fix: Fix) -> Iterator[Diagnostic]:
    """Yield a warning that the figures are for mean times, if the shop has random times or scrap."""
    if has_random_times(shop) or has_scrap(shop):
        message = "these figures are for mean times; with variation, breakdowns and scrap the output can be far lower"
        yield _diagnostic(shop, "warning", Code.STOCHASTIC, message, fix)


def better_order_note(shop: Shop, order: ServiceOrder | None = None) -> Iterator[Diagnostic]:
    """Yield a note if a brief search finds faster orders. It is no warning, since nothing is wrong with the answer.

    The shop must have its input sequence. `order` is its `service_order`, for a caller that has it already.
    """
    if not follows_input_order(shop) and not has_own_orders(shop):  # That search has chosen its orders.
        return
    given = (order or service_order(without_lots(shop))).solved
    best = brief_search(given).best
    if best.ratio < given.ratio:
        message = f"the machines' orders are a limit too: with others, this shop reaches {format_time(best.cycle_time)}"
        yield _diagnostic(shop, "note", Code.BETTER_ORDER, message, Fix("search-orders"))

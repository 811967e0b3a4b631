"""Puts what a search chose for a shop into a result, and says what its proof covers."""

from collections.abc import Iterator
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, Severity
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.results import MachineOrder, ShopOptimum
from pnml_tools.fms.search.order_search import SolvedShop, brief_search
from pnml_tools.fms.shop import Shop, accuracy_of_means, has_random_times, has_scrap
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
    """Return the result for the chosen shop.

    `searched` says in words which choices were searched. `is_proved` says that this is the best of them for mean
    times, and `is_stopped` that time ran out before a proof.
    """
    shop = shop_graph.shop
    accuracy = accuracy_of_means(shop)
    diagnostics = [*diagnostics, *random_times_warning(shop, Fix("simulate-shop"))]
    if is_stopped:
        message = "the search ended before it proved this choice the best"
        diagnostics.append(_diagnostic(shop, "warning", Code.NOT_PROVED, message, Fix("raise-time-limit")))
    fixtures = {resource.name: count for resource, count in shop_graph.fixture_amounts().items()}
    buffers = {name: machine.buffer for name, machine in shop.machines.items() if machine.buffer is not None}
    orders = {
        name: MachineOrder(order=machine.order, tours=machine.tours, buffer_tours=machine.buffer_tours)
        for name, machine in shop.machines.items()
        if machine.order or machine.tours or machine.buffer_tours
    }
    return ShopOptimum(
        cycle_time=cycle_time,
        fixtures=FrozenDict(fixtures),
        buffers=FrozenDict(buffers),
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


def _diagnostic(shop: Shop, severity: Severity, code: Code, message: str, fix: Fix) -> Diagnostic:
    return Diagnostic(code=code, severity=severity, message=message, file=shop.file, fix=fix)


def random_times_warning(shop: Shop, fix: Fix) -> Iterator[Diagnostic]:
    """Yield a warning that the figures are for mean times, if the shop has random times or scrap."""
    if has_random_times(shop) or has_scrap(shop):
        message = "these figures are for mean times; with variation, breakdowns and scrap the output can be far lower"
        yield _diagnostic(shop, "warning", Code.STOCHASTIC, message, fix)


def better_order_note(shop_graph: ShopGraph) -> Iterator[Diagnostic]:
    """Yield a note if a brief search finds faster orders. It is no warning, since nothing is wrong with the answer."""
    given = SolvedShop.of(shop_graph)
    best = brief_search(given).best
    if best.ratio < given.ratio:
        message = f"the machines' orders are a limit too: with others, this shop reaches {format_time(best.cycle_time)}"
        yield _diagnostic(shop_graph.shop, "note", Code.BETTER_ORDER, message, Fix("search-orders"))

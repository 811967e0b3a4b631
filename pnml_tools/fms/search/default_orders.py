"""Says where an answer rests on orders that the shop does not state."""

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.fms.checks import assumption
from pnml_tools.fms.search.order_search import SolvedShop, order_free_bound
from pnml_tools.fms.shop import machine_names, machine_of


def order_assumptions(solved: SolvedShop) -> list[Diagnostic]:
    """Return an assumption if machines follow the input order by default, and another order may be faster."""
    shop_graph = solved.shop_graph
    shop = shop_graph.shop
    unordered = []
    for name in machine_names(shop):
        machine = machine_of(shop, name)
        has_choice = len(shop_graph.visits.get(name, ())) > 1
        if has_choice and machine.order is None and not machine.tours:
            unordered.append(name)
    # The bottleneck's load is part of the order-free bound, and is tried first because it is much cheaper.
    if not unordered or solved.ratio <= shop_graph.bottleneck_load() or solved.ratio <= order_free_bound(shop_graph):
        return []
    message = f"no order is stated for {abbreviate(unordered)}, so the input order holds; another may give more output"
    return [assumption(shop, "note", message)]

"""The net of `build`, in which each machine keeps its order, made ready for the simulator."""

from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.fms.building.build import ShopNetBuilder, marked_arcs
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.shop import Shop, has_scrap
from pnml_tools.fms.simulation.shop_net import ShopNet


def turns_net(shop: Shop) -> ShopNet:
    """Raises `NetError` if its orders deadlock."""
    if has_scrap(shop):
        message = "machines that keep their order cannot pass over a scrapped part"
        raise input_error(Code.UNSUPPORTED, message, file=shop.file, hint=Fix("dispatch-first-free"))
    graph = ShopGraph(shop)
    arcs, _ = marked_arcs(graph)
    model = ShopNet(shop, ShopNetBuilder(graph, arcs).net)
    for position, part in enumerate(graph.parts):
        for operation, step in enumerate(shop.parts[part].route, graph.first[position]):
            model.make_work(operation, part, step)
        for kind in ("made",) if position in graph.assembly else ("made", "output"):
            model.count_firings(kind, part, graph.first[position + 1] - 1)
    for place, (kind, name) in enumerate(arcs.resources()):
        source, target = graph.operation_of(arcs.sources[place]), graph.operation_of(arcs.targets[place])
        if kind in ("route", "finish"):
            model.count_tokens("inside", graph.part(source), place)
        if kind == "route":
            model.queue_before[place] = graph.machine[target]
        elif kind == "finish":
            model.count_tokens("blocked", graph.machine[source], place)
        elif kind == "machine":
            model.count_firings("setup", name, target, Fraction(graph.setup(name, source, target), graph.times.scale))
    return model

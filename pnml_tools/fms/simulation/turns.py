"""The net of `build`, in which each machine keeps its order, made ready for the simulator."""

from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.fms.building.build import ShopNetBuilder, marked_arcs
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.shop import has_scrap
from pnml_tools.fms.simulation.shop_net import Entry, ShopNet


def turns_net(graph: ShopGraph) -> ShopNet:
    """Return the shop's marked graph with its random times and its measures. Raises `NetError` if its orders deadlock.

    A transition has the number of its operation, and a place that of its arc in the shop's graph.
    """
    shop = graph.shop
    if has_scrap(shop):
        message = "the dispatch 'turns' cannot pass over a scrapped part"
        raise input_error(Code.UNSUPPORTED, message, file=shop.file, hint=Fix("dispatch-first-free"))
    arcs, _ = marked_arcs(graph)
    model = ShopNet(shop, ShopNetBuilder(graph, arcs).net)
    for position, part in enumerate(graph.parts):
        if not shop.parts[part].needs:
            model.entries.append(Entry([graph.first[position]], per_pass=1))
        for operation, step in enumerate(shop.parts[part].route, graph.first[position]):
            model.make_work(operation, part, step)
        last_operation = graph.first[position + 1] - 1
        model.count_firings("made", part, last_operation)
        is_end_product = position not in graph.assembly
        if is_end_product:
            model.count_firings("output", part, last_operation)
    for place, (kind, name) in enumerate(arcs.resources()):
        source = graph.operation_of(arcs.sources[place])
        target = graph.operation_of(arcs.targets[place])
        if kind == "route":  # The part waits for its next machine.
            model.count_tokens("inside", graph.part(source), place)
            model.queue_before[place] = graph.machine[target]
        elif kind == "finish":  # The part is done, but still on its machine.
            model.count_tokens("inside", graph.part(source), place)
            model.count_tokens("blocked", graph.machine[source], place)
        elif kind == "machine":  # The machine changes over from one operation to the next.
            setup_time = Fraction(graph.setup(name, source, target), graph.times.scale)
            model.count_firings("setup", name, target, setup_time)
    return model

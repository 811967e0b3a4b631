"""Says who waits for whom in a shop that deadlocks."""

from __future__ import annotations

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.fms.building.graph import MarkedShop, Resource, ShopGraph
from pnml_tools.maxplus.howard import DeadCircuitError


def live_graph(shop_graph: ShopGraph, amounts: dict[Resource, int] | None = None) -> MarkedShop:
    """The shop's graph. Raises `NetError` with the chain of waiting parts if it has a circuit without a token."""
    amounts = shop_graph.amounts() if amounts is None else amounts
    marked = shop_graph.graph(amounts)
    graph = marked.graph
    try:
        graph.firing_order()
    except DeadCircuitError as dead:
        resources = shop_graph.arcs(amounts).resources()
        chain = [
            _wait(shop_graph, resources[arc], int(graph.sources[arc]), int(graph.targets[arc]))
            for arc in reversed(dead.arcs)
        ]
        kinds = {resources[arc].kind for arc in dead.arcs}
        cures = [
            cure for kind, cure in (("fixture", "add a fixture"), ("buffer", "add a buffer space")) if kind in kinds
        ]
        message = f"the shop deadlocks: {abbreviate([step for step in chain if step], 12, '; ')}"
        hint = ", or ".join([*cures, "change the order of a machine in this chain"])
        raise NetError(
            [Diagnostic(code=Code.DEAD_CIRCUIT, message=message, file=shop_graph.shop.file, hint=hint)]
        ) from None
    return marked


def _wait(shop_graph: ShopGraph, resource: Resource, source: int, target: int) -> str:
    ahead, waiting = shop_graph.operation_of(source), shop_graph.operation_of(target)
    who, whom = shop_graph.label(waiting), shop_graph.label(ahead)
    here, there = shop_graph.machine[waiting], shop_graph.machine[ahead]
    return {
        "route": f"{who} reaches {here} only after {there}" if who == whom else f"{who} waits for its component {whom}",
        "finish": "",
        "machine": f"{who} waits at {resource.name} for {whom}, whose turn comes first",
        "fixture": f"{who} waits for the fixture of {whom}",
        "buffer": f"{who} cannot leave {here} until {whom} has left {there}",
    }[resource.kind]

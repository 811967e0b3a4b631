"""Says who waits for whom in a shop that deadlocks, that is, whose marked graph has a circuit without a token.

An arc of the graph stands for a place, and its target waits for its source. A fixture is what a part holds for its
whole route, such as a pallet.
"""

from __future__ import annotations

from collections.abc import Sequence

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.fms.building.graph import Arcs, MarkedShop, ShopGraph, ShopResource
from pnml_tools.maxplus.howard import DeadCircuitError


def live_graph(shop_graph: ShopGraph, amounts: dict[ShopResource, int] | None = None) -> MarkedShop:
    """Return the shop's marked graph, by default for its own amounts of fixtures and buffer spaces.

    Raises `NetError` with the chain of waiting parts if it has a circuit without a token.
    """
    if amounts is None:
        amounts = shop_graph.amounts()
    marked = shop_graph.marked_graph(amounts)
    try:
        marked.graph.firing_order()
    except DeadCircuitError as error:
        raise NetError([_deadlock_diagnostic(shop_graph, shop_graph.arcs(amounts), error.arcs)]) from None
    return marked


def _deadlock_diagnostic(shop_graph: ShopGraph, arcs: Arcs, circuit: Sequence[int]) -> Diagnostic:
    """Return the error that tells a token-free circuit as a circular wait, with what could break it."""
    resources = arcs.resources()
    waits = [
        _describe_wait(shop_graph, resources[arc], arcs.sources[arc], arcs.targets[arc])
        for arc in reversed(circuit)
        # Such an arc only leads from an operation to its own part's leaving, so nobody else is waited for.
        if resources[arc].kind != "finish"
    ]
    kinds = {resources[arc].kind for arc in circuit}
    remedies = []
    if "fixture" in kinds:
        remedies.append("add a fixture")
    if "buffer" in kinds:
        remedies.append("add a buffer space")
    remedies.append("change the order of a machine in this chain")
    message = f"the shop deadlocks: {abbreviate(waits, 12, '; ')}"
    return Diagnostic(code=Code.DEAD_CIRCUIT, message=message, file=shop_graph.shop.file, hint=", or ".join(remedies))


def _describe_wait(shop_graph: ShopGraph, resource: ShopResource, source: int, target: int) -> str:
    """Return in words what the target of an arc waits for."""
    ahead = shop_graph.operation_of(source)
    waiting = shop_graph.operation_of(target)
    part_ahead = shop_graph.label(ahead)
    part = shop_graph.label(waiting)
    machine_ahead = shop_graph.machine[ahead]
    machine = shop_graph.machine[waiting]
    if resource.kind == "machine":
        return f"{part} waits at {resource.name} for {part_ahead}, whose turn comes first"
    if resource.kind == "fixture":
        return f"{part} waits for the fixture of {part_ahead}"
    if resource.kind == "buffer":
        return f"{part} cannot leave {machine} until {part_ahead} has left {machine_ahead}"
    if part == part_ahead:
        return f"{part} reaches {machine} only after {machine_ahead}"
    return f"{part} waits for its component {part_ahead}"

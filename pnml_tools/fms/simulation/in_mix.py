"""Keeps a simulated shop to the mix of its sequence, where one end product would run ahead of another.

A product that never waits for the bottleneck is made faster than the rest, and the total is then no output that anyone
wants. The remedy is a loose form of CONWIP (Spearman, Woodruff and Hopp, 1990): a part is released only while its pass
is not too far ahead of the last pass that is finished. That is so far that it does not slow the bottleneck.

A pass is one round of the shop's input sequence.
"""

from __future__ import annotations

import math
from collections import Counter

from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.simulation.shop_net import ShopNet
from pnml_tools.model.elements import Arc, Place, Transition
from pnml_tools.model.times import ZERO

#: The passes under way may hold at least so many end products, and so many times those that are needed without waits.
_LEAST_PRODUCTS = 200
_ALLOWANCE = 4


def hold_to_mix(model: ShopNet) -> None:
    """Add to the net the places that hold each release back, and the transition that counts a finished pass."""
    net = model.net
    passes = _passes_under_way(ShopGraph(model.shop))
    # An id with a space in it is none that the net has already.
    finished_pass = Transition("finished pass", name="a pass is finished", duration=ZERO)
    for number, entry in enumerate(model.entries):
        allowed = Place(f"allowed {number}", name="releases that are allowed", tokens=passes * entry.per_pass)
        net.places.append(allowed)
        net.arcs.append(Arc(finished_pass.id, allowed.id, weight=entry.per_pass))
        net.arcs += [Arc(allowed.id, net.transitions[release].id) for release in entry.transitions]
    for number, (product, per_pass) in enumerate(Counter(model.shop.sequence).items()):
        finished = Place(f"finished {number}", name=f"{product} finished")
        net.places.append(finished)
        net.arcs.append(Arc(finished.id, finished_pass.id, weight=per_pass))
        net.arcs += [Arc(net.transitions[end].id, finished.id) for end in model.measures["output", product].firings]
    net.transitions.append(finished_pass)


def _passes_under_way(graph: ShopGraph) -> int:
    """Return how many passes may be released and not yet finished."""
    time_to_end = [0] * graph.operation_count
    for operation in reversed(range(graph.operation_count)):  # A part always moves to a later operation.
        time_to_end[operation] = graph.durations[operation]
        if operation in graph.moves:
            following = graph.moves[operation]
            time_to_end[operation] += graph.travel(operation, following) + time_to_end[following]
    needed_without_waits = math.ceil(max(time_to_end) / graph.bottleneck_load())
    lags = graph.marked_graph(graph.amounts()).lags
    needed_by_orders = int(lags.max() - lags.min())
    return max(math.ceil(_LEAST_PRODUCTS / len(graph.sequence)), _ALLOWANCE * needed_without_waits) + needed_by_orders

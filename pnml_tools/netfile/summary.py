"""Counts what a net has."""

from pnml_tools.model.compiled import CompiledNet, place_ends
from pnml_tools.model.net import Net, is_coloured, nodes
from pnml_tools.netfile.results import NetSummary
from pnml_tools.results.result import FrozenDict


def net_summary(net: Net, *, has_results: bool) -> NetSummary:
    timing = {
        "durations": sum(transition.duration is not None for transition in net.transitions),
        "holds": sum(place.hold is not None for place in net.places) + sum(arc.hold is not None for arc in net.arcs),
        "intervals": sum(bool(node.interval) for node in nodes(net)),
        "stochastic": sum(transition.stochastic for transition in net.transitions),
        "servers": sum(transition.servers is not None for transition in net.transitions),
        "capacities": sum(place.capacity is not None for place in net.places),
        "releases": sum(bool(place.release) for place in net.places),
    }
    if phased := sum(bool(transition.phases) for transition in net.transitions):
        timing["phases"] = phased
    return NetSummary(
        id=net.id,
        name=net.name,
        places=len(net.places),
        transitions=len(net.transitions),
        arcs=len(net.arcs),
        tokens=sum(place.tokens for place in net.places),
        decision_free=place_ends(CompiledNet(net)) is not None and not is_coloured(net),
        timing=FrozenDict(timing),
        time_unit=net.time_unit,
        has_results=has_results,
    )

"""Changes single values of a net."""

from collections.abc import Mapping
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error, raise_errors
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.elements import is_random, set_time
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.limit_places import limits_that_stay
from pnml_tools.model.net import Net, copy_net
from pnml_tools.model.times import given_count, given_time
from pnml_tools.structure.checks.values import ValueFaults
from pnml_tools.structure.edits.timing import assign_node_times

KINDS = ("duration", "hold", "tokens", "capacity", "max_hold")


def with_node_values(net: Net, values: Mapping[str, Mapping[str, Any]]) -> Net:
    """A copy with, for each of the `KINDS`, those values by id or name."""
    net, (durations, holds, tokens, capacities, ends) = copy_net(net), (values.get(kind, {}) for kind in KINDS)
    assign_node_times(net.transitions, durations, "transition")
    assign_node_times(net.places, holds, "place")
    _remove_distributions(net, values.get("distribution", {}))
    places = NodeFinder(net.places if tokens or capacities or ends else ())
    for key, time in ends.items():
        place = places.find(str(key), "place")
        place.max_hold = None if time is None else given_time(time, f"the longest hold for {quoted(key)}")
        place.open_high = False
        for arc in (arc for arc in net.arcs if place.id in (arc.source, arc.target)):
            arc.max_hold, arc.open_high = None, False
    for key, number in tokens.items():
        places.find(str(key), "place").tokens = given_count(number, f"the tokens for {quoted(key)}")
    for key, most in capacities.items():
        capacity = None if most is None else given_count(most, f"the capacity for {quoted(key)}")
        places.find(str(key), "place").capacity = capacity
    net.diagnostics += limits_that_stay(net, (places.find(str(key), "place") for key in capacities))
    raise_errors(ValueFaults(net).errors)
    return net


def _remove_distributions(net: Net, distributions: Mapping[str, object]) -> None:
    """Fix the duration of each named transition at its mean. The only distribution that is set here is "fixed"."""
    transitions = NodeFinder(net.transitions if distributions else ())
    for key, distribution in distributions.items():
        if str(distribution).strip().lower() != "fixed":
            message = f"the distribution of {quoted(key)} can be set only to 'fixed', not to {quoted(distribution)}"
            raise input_error(Code.USAGE, message, file=net.file, hint=Fix("give-distribution"))
        for transition in transitions.find_all(key, "transition"):
            if is_random(transition):
                set_time(transition, transition.duration)


def net_with(net: Net, settings: Mapping[str, object]) -> Net:
    """Each key is a kind, a dot, and a node."""
    values: dict[str, dict[str, object]] = {kind: {} for kind in (*KINDS, "distribution")}
    for key, value in settings.items():
        kind, dot, node = key.partition(".")
        if kind not in values or not dot:
            hint = f"a net has {', '.join(f'{kind}.ID' for kind in values)}"
            raise input_error(Code.USAGE, f"there is no value {quoted(key)}", file=net.file, hint=hint)
        is_unlimited = kind in ("capacity", "max_hold") and str(value).lower() in (
            "none",
            "unlimited",
            "infinite",
            "inf",
        )
        values[kind][node] = None if is_unlimited else value
    return with_node_values(net, values)

"""Changes single values of a net.

A place's `hold` is the least time that a token stays on it, and its `max_hold` the greatest. The two are the ends of
its window. For a `capacity` or a `max_hold`, the value None removes the limit.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error, raise_errors
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, quoted
from pnml_tools.model.elements import Place, is_random, set_time
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.limit_places import keep_capacities, move_limits_to_places
from pnml_tools.model.net import Net, copy_net, require_net
from pnml_tools.model.times import given_count, given_time
from pnml_tools.structure.checks.values import ValueFaults, require_readable
from pnml_tools.structure.edits.parameters import parameters_of, with_parameters
from pnml_tools.structure.edits.timing import assign_node_times

#: The kinds of value that can be set for a node, beside its "distribution".
KINDS = ("duration", "hold", "tokens", "capacity", "max_hold")
_ALL_KINDS = (*KINDS, "distribution")
#: The kinds that are upper limits, and the words that remove one.
_LIMIT_KINDS = ("capacity", "max_hold")
_NO_LIMIT_WORDS = ("none", "unlimited", "infinite", "inf")


def with_node_values(net: Net, values: Mapping[str, Mapping[str, Any]]) -> Net:
    """Return a copy of the net with new values. `values` has them by kind, and then by the id or the name of a node."""
    net = copy_net(net)
    assign_node_times(net.transitions, values.get("duration", {}), "transition")
    assign_node_times(net.places, values.get("hold", {}), "place")
    _remove_distributions(net, values.get("distribution", {}))

    max_holds = values.get("max_hold", {})
    markings = values.get("tokens", {})
    capacities = values.get("capacity", {})
    # Indexing the places of a large net takes time, so it is done only if one is sought.
    finder = NodeFinder(net.places if max_holds or markings or capacities else ())

    def place_named(id_or_name: str) -> Place:
        return finder.find(str(id_or_name), "place")

    for id_or_name, time in max_holds.items():
        place = place_named(id_or_name)
        max_hold = None if time is None else given_time(time, f"the longest hold for {quoted(id_or_name)}")
        _set_max_hold(net, place, max_hold)
    old_tokens = {place.id: place.tokens for place in map(place_named, markings)}
    for id_or_name, count in markings.items():
        place_named(id_or_name).tokens = given_count(count, f"the tokens for {quoted(id_or_name)}")
    for id_or_name, count in capacities.items():
        capacity = None if count is None else given_count(count, f"the capacity for {quoted(id_or_name)}")
        place_named(id_or_name).capacity = capacity
    keep_capacities(net, old_tokens)
    move_limits_to_places(net, list(map(place_named, capacities)))
    raise_errors(ValueFaults(net).errors)
    return net


def _set_max_hold(net: Net, place: Place, max_hold: Fraction | None) -> None:
    """Give the window of a place a closed upper end, or none, in place of its own and those of its arcs."""
    place.max_hold = max_hold
    place.open_high = False
    for arc in net.arcs:
        if place.id in (arc.source, arc.target):
            arc.max_hold = None
            arc.open_high = False


def _remove_distributions(net: Net, distributions: Mapping[str, object]) -> None:
    """Fix the duration of each named transition at its mean. The only distribution that is set here is "fixed"."""
    if not distributions:
        return
    finder = NodeFinder(net.transitions)
    for id_or_name, distribution in distributions.items():
        if str(distribution).strip().lower() != "fixed":
            message = (
                f"the distribution of {quoted(id_or_name)} can be set only to 'fixed', not to {quoted(distribution)}"
            )
            raise input_error(Code.USAGE, message, file=net.file, hint=Fix("give-distribution"))
        for transition in finder.find_all(id_or_name, "transition"):
            if is_random(transition):
                set_time(transition, transition.duration)


def net_with(net: Net, settings: Mapping[str, object]) -> Net:
    """Return a copy of the net with new values. Raise `InputError` if it has a value that could not be read.

    A key is a kind, a dot and a node, such as "duration.drill", or the name of a parameter. Parameters are set first.
    """
    require_net(net)
    parameters = parameters_of(net)
    _require_known_keys(net, settings)
    net = with_parameters(net, {key: value for key, value in settings.items() if key in parameters})
    require_readable(net)
    values: dict[str, dict[str, object]] = {kind: {} for kind in _ALL_KINDS}
    for key, value in settings.items():
        if key in parameters:
            continue
        kind, _, id_or_name = key.partition(".")
        removes_limit = kind in _LIMIT_KINDS and str(value).lower() in _NO_LIMIT_WORDS
        values[kind][id_or_name] = None if removes_limit else value
    return with_node_values(net, values)


def _require_known_keys(net: Net, keys: Iterable[str]) -> None:
    """Raise `InputError` for a key that is neither a parameter of the net nor of the form "kind.node"."""
    parameters = parameters_of(net)
    for key in keys:
        kind, dot, _ = key.partition(".")
        if key in parameters or (dot and kind in _ALL_KINDS):
            continue
        hint = "a net has " + ", ".join(f"{known_kind}.ID" for known_kind in _ALL_KINDS)
        if parameters:
            hint += f"; the parameters of this one are {abbreviate(list(parameters), 12)}"
        hint = did_you_mean(key, parameters) or hint
        raise input_error(Code.USAGE, f"there is no value {quoted(key)}", file=net.file, hint=hint)

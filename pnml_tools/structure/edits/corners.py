"""The corners of a net with uncertain or random times: every time at its least, its nominal or its greatest value.

A node's time is a transition's duration, or a place's hold: the least time that a token stays on it. An uncertain time
has an interval, and its nominal value is the duration or the hold beside that. For a random time, the duration is the
mean.
"""

from dataclasses import replace
from fractions import Fraction
from typing import Literal, TypeAlias, get_args

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, input_error
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.distribution import support
from pnml_tools.model.elements import Node, Transition, describe, distribution_of, is_random, set_time, time_of
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.times import ZERO

Corner: TypeAlias = Literal["nominal", "min", "max"]

_VALUE_AT: dict[Corner, str] = {
    "nominal": "its nominal value or its mean",
    "min": "its least value",
    "max": "its greatest value",
}


def at_corner(net: Net, corner: Corner) -> Net:
    """Return the net with every uncertain or random time fixed, and with that among its assumptions.

    Raises `InputError` for the corner "max" if a time has no upper end.
    """
    if corner not in get_args(Corner):
        raise input_error(Code.USAGE, f"the corner must be one of {', '.join(get_args(Corner))}, not {corner!r}")
    if not any(map(_varies, nodes(net))):
        return net
    fixed = replace(net, places=copy_elements(net.places), transitions=copy_elements(net.transitions))
    errors = []
    for node in filter(_varies, nodes(fixed)):
        time = _time_at(node, corner)
        if time is None:
            message = f"the time of {describe(node)} has no upper end, so the net has no corner 'max'"
            errors.append(diagnostic_at(net, "error", Code.USAGE, message, node, "give it a fixed time or an end"))
        set_time(node, time)
    if errors:
        raise InputError(errors)
    message = f"corner {corner}: every uncertain or random time is fixed at {_VALUE_AT[corner]}"
    fixed.diagnostics = [*net.diagnostics, diagnostic_at(net, "note", Code.ASSUMED, message)]
    return fixed


def _varies(node: Node) -> bool:
    """Return whether the node's time is uncertain, or is random with a known mean.

    A random time with neither a mean nor an interval has no value to be fixed at. Its transition is left as it is,
    without a duration, at every corner.
    """
    if node.interval:
        return True
    return isinstance(node, Transition) and is_random(node) and node.duration is not None


def _time_at(node: Node, corner: Corner) -> Fraction | None:
    """Return the node's time at a corner; None stands for infinity."""
    distribution = distribution_of(node) if isinstance(node, Transition) else None
    if distribution:
        least, greatest = support(distribution)
    elif node.interval:
        least, greatest = node.interval
    else:  # Only its mean is known, which bounds it only if that is 0.
        least = ZERO
        greatest = None if time_of(node) else ZERO
    if corner == "min":
        return least
    if corner == "max":
        return greatest
    nominal = time_of(node)
    # An interval may come without a nominal value. Its lower end stands in, which unlike the upper is always finite.
    return least if nominal is None else nominal

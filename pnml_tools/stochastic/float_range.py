"""Refuses the times and weights with which a Markov chain or a simulation, in floating point, cannot calculate."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.model.elements import Arc, Node, describe, distribution_of
from pnml_tools.model.net import Net, diagnostic_at

#: A float reaches to 10³⁰⁸. This leaves room for the ratio of two values, and for sums of it over a long run.
_EXPONENT = 100
_LARGEST = Fraction(10**_EXPONENT)
_SMALLEST = 1 / _LARGEST


def require_float_range(net: Net) -> None:
    """Raise `InputError` if a time or a firing weight of the net is too large or too small."""
    for transition in net.transitions:
        require_in_range(net, transition, "time", [transition.duration])
        require_in_range(net, transition, "firing weight", [transition.firing_weight])
        if distribution := distribution_of(transition):
            require_in_range(net, transition, "parameter", (*distribution.parameters, distribution.shift))
    for place in net.places:
        require_in_range(net, place, "time", (place.hold, *place.release))
    for arc in net.arcs:
        if arc.hold:
            require_in_range(net, arc, "time", [arc.hold])


def require_in_range(net: Net, element: Node | Arc, what: str, values: Iterable[Fraction | int | None]) -> None:
    """Raise `InputError` if one of an element's values is too large, or too small without being 0."""
    for value in values:
        size = abs(Fraction(value or 0))
        if size == 0 or _SMALLEST <= size <= _LARGEST:
            continue
        extent = f"above 1e{_EXPONENT}" if size > _LARGEST else f"below 1e-{_EXPONENT}"
        message = f"{describe(element)} has a {what} {extent}, which is out of range for a Markov chain or a simulation"
        hint = "they calculate in floating point; give a less extreme value, or use another unit"
        raise InputError([diagnostic_at(net, "error", Code.LIMIT, message, element, hint)])

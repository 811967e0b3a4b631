"""Reduces a shop with lots and set-ups to a shop of ordinary operations, whose parts are the lots.

A lot of n pieces moves and is worked as one, so each of its operations takes the set-up and n times the time of a
piece. The graph, the searches and the simulator all work on the reduced shop, and know nothing of lots. The module
`pieces` turns their figures back.

A set-up is fixed, and the pieces' random times are independent, so their variances add (Hopp and Spearman, Factory
Physics). The lot's operation gets the mean and the variance of that sum.

A set-up here is that of an operation. A machine's changeover from one part type to another stays as it is, and comes
between lots.
"""

import math
from dataclasses import replace
from fractions import Fraction

from pnml_tools.fms.shop import Operation, Part, Shop, machine_of
from pnml_tools.model.times import ZERO

#: The square root in a lot's coefficient of variation is rounded to so many parts of 1.
_ROOT_RESOLUTION = 10**4


def lot_size(shop: Shop, part: str) -> int:
    """Return how many pieces of the part move as one."""
    return shop.parts[part].lot or 1


def has_setups(part: Part) -> bool:
    """Return whether some operation of the part has a set-up."""
    # The test of identity comes first, since it is much quicker for the many operations of a large shop.
    return any(operation.setup is not ZERO and operation.setup for operation in part.route)


def has_lots_or_setups(shop: Shop) -> bool:
    """Return whether the shop differs from its reduction."""
    return any(part.lot or has_setups(part) for part in shop.parts.values())


def without_lots(shop: Shop) -> Shop:
    """Return the shop whose parts are this one's lots, with its demand in lots. The numbers must be fractions."""
    if not has_lots_or_setups(shop):
        return shop
    return replace(shop, parts={name: _lot_as_part(shop, name) for name in shop.parts})


def without_setups(part: Part) -> Part:
    """Return the part with no set-up in any operation."""
    return replace(part, route=tuple(replace(operation, setup=ZERO) for operation in part.route))


def component_lots(shop: Shop, assembly: str, component: str) -> Fraction:
    """Return how many lots of a component go into one lot of its assembly. A valid shop has a whole number."""
    pieces = shop.parts[assembly].needs[component] * lot_size(shop, assembly)
    return Fraction(pieces, lot_size(shop, component))


def _lot_as_part(shop: Shop, name: str) -> Part:
    """Return the part that stands for one lot."""
    part = shop.parts[name]
    pieces = lot_size(shop, name)
    return Part(
        route=tuple(_operation_on_lot(shop, operation, pieces) for operation in part.route),
        fixtures=part.fixtures,
        needs={component: int(component_lots(shop, name, component)) for component in part.needs},
        demand=None if part.demand is None else part.demand / pieces,
    )


def _operation_on_lot(shop: Shop, operation: Operation, pieces: int) -> Operation:
    """Return the ordinary operation that sets a machine up and then works on so many pieces."""
    machine = machine_of(shop, operation.machine)
    # The whole time is divided by the machine's speed later on, which must not shorten the set-up.
    time = operation.setup * machine.speed + pieces * operation.time
    cv = operation.cv
    cv_of_a_piece = machine.cv if cv is None else cv
    if cv_of_a_piece and time:
        root = Fraction(math.isqrt(pieces * _ROOT_RESOLUTION**2), _ROOT_RESOLUTION)
        deviation = root * cv_of_a_piece * operation.time
        cv = deviation / time
    return replace(operation, time=time, cv=cv, setup=ZERO)

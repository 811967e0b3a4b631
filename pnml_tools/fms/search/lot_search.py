"""The smallest lots that meet a demand in a common cycle, in which each product comes once (Hanssmann, 1962).

A pass of length T must make the share T / (working time) of each demand, so each lot is that, rounded up. The cycle
time grows with the lots, and no pass can be shorter than the cycle time of smaller lots. So the search starts with
single pieces, and sizes the lots for their cycle time again and again, until they are enough. That is a fixed-point
iteration from below, and ends at the least solution. It converges as a power of the bottleneck's utilisation does.

A pass is one round of the shop's input sequence.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError, input_error
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.fms.building.deadlock import live_graph
from pnml_tools.fms.checks import exact_shop
from pnml_tools.fms.lots import without_lots
from pnml_tools.fms.mix import available_time, demands
from pnml_tools.fms.search.service_order import ServiceOrder, service_order
from pnml_tools.fms.shop import Shop
from pnml_tools.kernels.deadline import Deadline

#: Once the steps or the time have run out, each pass that is tried is at least so many times as long as the last.
_HASTY_GROWTH = Fraction(5, 4)


class LotPlan(NamedTuple):
    """Lots that meet the demand, the orders of the pass that they make, and its cycle time."""

    lots: dict[str, int]
    order: ServiceOrder
    cycle_time: Fraction
    #: No such pass that meets the demand has a lower cycle time, in the orders that it would get.
    bound: Fraction


def has_assembly(shop: Shop) -> bool:
    """Return whether some part needs components."""
    return any(part.needs for part in shop.parts.values())


def with_lots(shop: Shop, lots: Mapping[str, int]) -> Shop:
    """Return the shop with those lot sizes, and each product once in its sequence, where it first came."""
    parts = {name: replace(part, lot=lots.get(name, part.lot)) for name, part in shop.parts.items()}
    return replace(shop, parts=parts, sequence=tuple(dict.fromkeys([*shop.sequence, *lots])))


def shortest_lots(shop: Shop, *, deadline: Deadline | None = None, steps: float = math.inf) -> LotPlan:
    """Return the smallest lots that meet the demand of an exact shop, as far as the steps and the time allow.

    Raises `NetError` if even one lot of each product's whole demand does not, and `InputError` for an unfit shop.
    """
    time = _time_for_lots(shop)
    wanted = demands(shop)
    length = Fraction(0)
    bound = Fraction(0)
    is_exact = True
    while True:
        lots = {name: max(1, math.ceil(demand * length / time)) for name, demand in wanted.items()}
        order = service_order(without_lots(exact_shop(with_lots(shop, lots))))
        live_graph(order.graph)
        cycle_time = order.solved.cycle_time
        if is_exact:
            bound = cycle_time
        if all(lots[name] * time >= demand * cycle_time for name, demand in wanted.items()):
            return LotPlan(lots, order, cycle_time, min(bound, cycle_time))
        if length >= time:
            raise _no_lots_suffice(shop, order, time)
        steps -= 1
        is_exact = is_exact and steps > 0 and not (deadline and deadline.has_passed)
        length = min(time, cycle_time if is_exact else max(cycle_time, length * _HASTY_GROWTH))


def _time_for_lots(shop: Shop) -> Fraction:
    """Return the working time in the period of the demand. Raises `InputError` if lots cannot be sized for the shop."""
    time = available_time(shop)
    if time is None:
        message = "lots are sized for a demand, so the shop needs one, and working hours (calendar.hours)"
        raise input_error(Code.USAGE, message, file=shop.file)
    if has_assembly(shop):
        assemblies = abbreviate([quoted(name) for name, part in shop.parts.items() if part.needs])
        message = f"lots are not searched for an assembly, such as {assemblies}"
        raise input_error(Code.UNSUPPORTED, message, file=shop.file, hint="state the lot sizes, and analyse the shop")
    return time


def _no_lots_suffice(shop: Shop, order: ServiceOrder, time: Fraction) -> NetError:
    """Return the error for a shop that misses its demand even in the longest pass, whose orders these are."""
    graph = order.graph
    overloaded = [name for name in graph.visits if graph.load(name) > time * graph.times.scale]
    message = "no lot sizes meet the demand, not even one lot of each part for the whole period"
    if overloaded:
        message += f": it overloads {abbreviate(overloaded)}"
    hint = "an analysis of the shop says what to add"
    return NetError([Diagnostic(code=Code.UNREACHABLE, message=message, file=shop.file, hint=hint)])

"""How long an operation takes: its work, its repairs, and what scrap adds on average.

A pass is one round of the shop's input sequence. A part's lineage is its type, and then each assembly that it goes
into. Mean times go by lineage and not by type, since an assembly that is scrapped takes its components with it.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.fms.passes import Lineage, Pass
from pnml_tools.fms.shop import Operation, Shop, has_scrap, held_by, machine_of
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.times import common_denominator


class Reliability(NamedTuple):
    """A resource's mean busy time between failures, and its mean time to repair."""

    mtbf: Fraction
    mttr: Fraction


def work_time(shop: Shop, operation: Operation) -> Fraction | Distribution:
    """Return the operation's processing time without repairs: a number or, if it varies, a gamma distribution."""
    machine = machine_of(shop, operation.machine)
    mean = operation.time / machine.speed
    cv = machine.cv if operation.cv is None else operation.cv
    if not cv or not mean:
        return mean
    shape = 1 / cv**2
    scale = mean * cv**2
    return Distribution("gamma", (shape, scale))


def breakdowns(shop: Shop, operation: Operation) -> dict[str, Reliability]:
    """Return the reliability of each resource whose failure stops the operation."""
    reliabilities = {}
    for name in held_by(operation):
        machine = machine_of(shop, name)
        if machine.mtbf and machine.mttr:
            reliabilities[name] = Reliability(machine.mtbf, machine.mttr)
    return reliabilities


def repair_stretch(shop: Shop, operation: Operation) -> Fraction:
    """Return the factor by which repairs lengthen the operation on average."""
    stretch = Fraction(1)
    for reliability in breakdowns(shop, operation).values():
        stretch += reliability.mttr / reliability.mtbf
    return stretch


def _effective_times(shop: Shop, lineage: Lineage) -> list[Fraction]:
    """Return the mean time of each operation of a part's route for each good end product, with repairs and scrap.

    For a good end product, an operation is done 1 / y times, where y is the yield of itself and all that follow it.
    """
    part, *assemblies = lineage
    remaining_yield = Fraction(1)
    for assembly in assemblies:
        for operation in shop.parts[assembly].route:
            remaining_yield *= 1 - operation.scrap
    times = []
    for operation in reversed(shop.parts[part].route):
        remaining_yield *= 1 - operation.scrap
        work = operation.time / machine_of(shop, operation.machine).speed
        times.append(work * repair_stretch(shop, operation) / remaining_yield)
    times.reverse()
    return times


def _mean_times(one_pass: Pass) -> dict[Lineage, list[Fraction]]:
    """Return the mean times along the route of each lineage of the pass."""
    shop = one_pass.shop
    lineages = dict.fromkeys(one_pass.lineages)
    if has_scrap(shop) or any(machine.speed != 1 or machine.mttr for machine in shop.machines.values()):
        return {lineage: _effective_times(shop, lineage) for lineage in lineages}
    return {lineage: [operation.time for operation in shop.parts[lineage[0]].route] for lineage in lineages}


class ScaledTimes:
    """A shop's mean times as whole multiples of 1 / `scale`. They do not depend on the order of the sequence."""

    def __init__(self, one_pass: Pass) -> None:
        shop = one_pass.shop
        mean_times = _mean_times(one_pass)
        # A large shop repeats a few time objects, so each is scaled once. Hashing a Fraction is slow, hence `id`.
        time_by_id = {id(time): time for times in mean_times.values() for time in times}
        all_times = list(time_by_id.values())
        for table in (shop.transport, *(machine.setup for machine in shop.machines.values())):
            for row in table.values():
                all_times += row.values()
        self.scale = common_denominator(all_times)
        scaled_by_id = {key: int(time * self.scale) for key, time in time_by_id.items()}
        #: By lineage, the time of each operation of the route.
        self.routes = {lineage: [scaled_by_id[id(time)] for time in times] for lineage, times in mean_times.items()}
        #: By pair of machines, the time from the first to the second.
        self.transport = self._scaled_pairs(shop.transport)
        #: By machine and pair of part types, the changeover time from the first to the second.
        self.setups = {name: self._scaled_pairs(machine.setup) for name, machine in shop.machines.items()}

    def _scaled_pairs(self, table: Mapping[str, Mapping[str, Fraction]]) -> dict[tuple[str, str], int]:
        """Return a table of transport or changeover times, scaled, by pairs of its row and its column."""
        scaled = {}
        for before, row in table.items():
            for after, time in row.items():
                scaled[before, after] = int(time * self.scale)
        return scaled

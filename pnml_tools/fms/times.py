"""How long an operation takes: its work, its repairs, and what scrap adds on average."""

from __future__ import annotations

from fractions import Fraction

from pnml_tools.fms.passes import Lineage, Pass
from pnml_tools.fms.shop import RouteStep, Shop, as_operation, has_scrap, held_by, machine_of
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.times import common_denominator


def work_time(shop: Shop, step: RouteStep) -> Fraction | Distribution:
    """Without repairs."""
    operation, machine = as_operation(step), machine_of(shop, step[0])
    mean, cv = operation.time / machine.speed, machine.cv if operation.cv is None else operation.cv
    return Distribution("gamma", (1 / cv**2, mean * cv**2)) if cv and mean else mean


def breakdowns(shop: Shop, step: RouteStep) -> dict[str, tuple[Fraction, Fraction]]:
    """The mtbf and the mttr of each resource whose failure stops the work."""
    machines = {name: machine_of(shop, name) for name in held_by(step)}
    return {name: (each.mtbf, each.mttr) for name, each in machines.items() if each.mtbf and each.mttr}


def repair_stretch(shop: Shop, step: RouteStep) -> Fraction:
    """The mean of the work with its repairs, over the work."""
    return sum((mttr / mtbf for mtbf, mttr in breakdowns(shop, step).values()), Fraction(1))


def _mean_times(shop: Shop, lineage: Lineage) -> list[Fraction]:
    """For each good end product, an operation is done once over the yield of itself and all that follow."""
    good = Fraction(1)
    for step in (step for assembly in lineage[1:] for step in shop.parts[assembly].route):
        good *= 1 - as_operation(step).scrap
    times = []
    for step in reversed(shop.parts[lineage[0]].route):
        good *= 1 - as_operation(step).scrap
        times.append(step[1] / machine_of(shop, step[0]).speed * repair_stretch(shop, step) / good)
    return times[::-1]


class ScaledTimes:
    """A shop's mean times as whole multiples of 1 / `scale`. They do not depend on the order of the sequence."""

    def __init__(self, one_pass: Pass) -> None:
        shop = one_pass.shop
        is_stretched = has_scrap(shop) or any(each.speed != 1 or each.mttr for each in shop.machines.values())
        means = {
            lineage: _mean_times(shop, lineage) if is_stretched else [step[1] for step in shop.parts[lineage[0]].route]
            for lineage in dict.fromkeys(one_pass.lineages)
        }
        tables = [shop.transport, *(machine.setup for machine in shop.machines.values())]
        given = {id(time): time for times in means.values() for time in times}
        others = [time for table in tables for row in table.values() for time in row.values()]
        self.scale = scale = common_denominator([*given.values(), *others])
        whole = {key: int(time * scale) for key, time in given.items()}
        self.routes = {lineage: [whole[id(time)] for time in times] for lineage, times in means.items()}
        self.transport, *setups = (
            {(a, b): int(time * scale) for a, row in table.items() for b, time in row.items()} for table in tables
        )
        self.setups = dict(zip(shop.machines, setups))

"""The critical-circuit method for adding fixtures (Dubois and Stecke, 1989).

Each step solves the shop, and gives one more fixture to each type that lies on a critical circuit. It is greedy, and
may end with more fixtures than are needed. Each step costs two solutions of the marked graph.

A fixture is what a part holds for its whole route, such as a pallet. A design is a choice of their numbers, and its
ratio is its cycle time in scaled time, or infinite for a deadlock.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from pnml_tools.fms.building.deadlock import live_graph
from pnml_tools.fms.building.graph import ShopResource
from pnml_tools.fms.results import Step
from pnml_tools.fms.search.design_space import Amounts, Design, DesignSpace, design_space, fixture_total
from pnml_tools.fms.shop import Shop
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.maxplus.spectrum import Spectrum
from pnml_tools.results.result import FrozenDict


class GreedyRun(NamedTuple):
    """The method's last design, its steps that had no deadlock, and whether time ran out before its end."""

    design: Design
    steps: list[Step]
    is_stopped: bool


def add_fixtures_greedily(shop: Shop, most_fixtures: int | None, deadline: Deadline) -> GreedyRun:
    """Add fixtures until more would not help, or `most_fixtures` are in use.

    It starts from the shop's own fixtures or, if those are too many, from one of each type. Raises `NetError` if the
    shop deadlocks even with unlimited fixtures.
    """
    space = design_space(shop, {"fixture": most_fixtures or 0}, reorder=False)
    live_graph(space.ordered_graph(shop.sequence, {}), space.fixed_amounts)
    saturated_ratio = space.unlimited_ratio()
    amounts = {resource: space.own_amounts[resource] for resource in space.least_amounts}
    if most_fixtures is not None and fixture_total(amounts) > most_fixtures:
        amounts = dict(space.least_amounts)
    steps = []
    while True:
        design = space.solve(shop.sequence, amounts)
        if design.ratio < math.inf:
            step = _step_at(space, amounts)
            steps.append(step)
            critical = [ShopResource("fixture", name) for name in step.critical]
            # Where the orders are searched, a fixture can gain by allowing others, though it is on no critical circuit.
            critical = critical or list(design.critical_resources[:1])
        else:
            critical = list(design.critical_resources)
        spare = len(critical) if most_fixtures is None else most_fixtures - fixture_total(amounts)
        if design.ratio <= saturated_ratio or not spare or not critical:
            return GreedyRun(design, steps, is_stopped=False)
        if steps and deadline.has_passed:
            return GreedyRun(design, steps, is_stopped=True)
        critical.sort(key=lambda resource: space.priority(resource, design.amounts[resource]))
        amounts = amounts | {resource: amounts[resource] + 1 for resource in critical[:spare]}


def _step_at(space: DesignSpace, amounts: Amounts) -> Step:
    """Return the step for fixtures with which the shop is live. It has the types on all critical circuits."""
    marked = space.ordered_graph(space.shop.sequence, amounts).marked_graph(space.fixed_amounts | amounts)
    spectrum = Spectrum(marked.graph)
    critical = {marked.resources.get(arc) for arc in spectrum.critical_arcs.tolist()}
    return Step(
        fixtures=FrozenDict({resource.name: amount for resource, amount in amounts.items()}),
        cycle_time=spectrum.ratio / space.times.scale,
        cyclicity=spectrum.cyclicity,
        critical=tuple(resource.name for resource in amounts if resource in critical),
    )

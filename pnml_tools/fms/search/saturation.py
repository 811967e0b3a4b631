"""The fewest fixtures that saturate a shop, that is, give it the cycle time that unlimited fixtures would.

A first design search finds that cycle time. Fixtures are then added until it is reached. Last, a design search asks
again and again whether one fixture fewer would do, until it would not.

A fixture is what a part holds for its whole route, such as a pallet. A design is an input sequence with the amounts of
fixtures and buffer spaces, and its ratio is its cycle time in scaled time.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.fms.building.deadlock import live_graph
from pnml_tools.fms.search.design_search import DesignSearch
from pnml_tools.fms.search.design_space import Design, DesignSpace, design_space, fixture_total, of_kind
from pnml_tools.fms.shop import Shop
from pnml_tools.kernels.deadline import Deadline

#: The share of the time for finding the cycle time with unlimited fixtures.
_FIRST_SEARCH_SHARE = 1 / 3
#: How often all fixtures are doubled after the deadline, at most.
_MOST_DOUBLINGS = 30


class Saturation(NamedTuple):
    """A design that saturates a shop, a total of fixtures below which none does, and whether it is proved the best."""

    design: Design
    fixture_bound: int
    is_proved: bool


def find_saturation(
    shop: Shop, totals: Mapping[str, int], deadline: Deadline, *, reorder: bool, seed: int, jobs: int
) -> Saturation:
    """Return the saturating design with the fewest fixtures. `totals` may have buffer spaces to share as well.

    Raises `NetError` if the shop deadlocks even with unlimited fixtures.
    """

    def space_with(fixtures: int) -> DesignSpace:
        return design_space(shop, {**totals, "fixture": fixtures}, reorder=reorder)

    unlimited_space = design_space(shop, totals, reorder=reorder, unlimited="fixture")
    first_search = DesignSearch(unlimited_space, deadline.share(_FIRST_SEARCH_SHARE)).run(seed=seed, jobs=jobs)
    unlimited = first_search.best
    target = unlimited.ratio
    if not isinstance(target, Fraction):  # It deadlocks, and this raises the error that says why.
        graph = unlimited_space.ordered_graph(unlimited.sequence, unlimited.amounts)
        live_graph(graph, unlimited_space.fixed_amounts | unlimited.amounts)
    assert isinstance(target, Fraction)

    # This space only solves designs and gives their least amounts, for which the total of fixtures does not count.
    space = space_with(0)
    least_amounts = space.least_amounts_for(target, strict=False)
    start = space.solve(unlimited.sequence, least_amounts | unlimited.amounts)
    best = _with_enough_fixtures(space, start, target, deadline)
    bound = fixture_total(least_amounts)
    if best.ratio > target:
        return Saturation(best, bound, is_proved=False)
    while fixture_total(best.amounts) > bound and not deadline.has_passed:
        smaller_space = space_with(fixture_total(best.amounts) - 1)
        search = DesignSearch(smaller_space, deadline, target=target).run(seed=seed, jobs=jobs)
        if search.best.ratio > target:
            if search.proved:
                bound = fixture_total(best.amounts)
            break
        best = _with_spare_spaces(smaller_space, search.best, target)
    return Saturation(best, bound, is_proved=first_search.proved and fixture_total(best.amounts) <= bound)


def _with_enough_fixtures(space: DesignSpace, design: Design, target: Fraction, deadline: Deadline) -> Design:
    """Return the design with fixtures added on its critical circuits until it reaches the target.

    Where orders are searched briefly, no number of fixtures may find the target again. The best is then returned.
    """
    best = design
    doublings = 0
    while design.ratio > target and doublings < _MOST_DOUBLINGS:
        if deadline.has_passed:  # Doubling all is wasteful, but takes few steps at any size.
            doublings += 1
            raised = {resource: 2 * amount for resource, amount in of_kind(design.amounts, "fixture").items()}
        else:
            critical = next(resource for resource in design.critical_resources if resource.kind == "fixture")
            raised = {critical: design.amounts[critical] + 1}
        design = space.solve(design.sequence, design.amounts | raised)
        if design.ratio < best.ratio:
            best = design
    return best


def _with_spare_spaces(space: DesignSpace, design: Design, target: Fraction) -> Design:
    """Return the design with its spare buffer spaces given out, unless it then misses the target."""
    buffers = of_kind(space.with_spare_assigned(design.amounts), "buffer")
    completed = space.solve(design.sequence, design.amounts | buffers)
    return completed if completed.ratio <= target else design

"""The best use of fixtures, buffer spaces and the input sequence; and the paper's greedy method."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.fms.building.deadlock import live_graph
from pnml_tools.fms.building.graph import Resource, ShopGraph
from pnml_tools.fms.checks import checked_shop
from pnml_tools.fms.results import FixtureCurvePoint, ShopOptimum, Step
from pnml_tools.fms.search.default_orders import order_assumptions
from pnml_tools.fms.search.design_search import DesignSearch
from pnml_tools.fms.search.design_space import DesignSpace, Evaluation
from pnml_tools.fms.search.optimum import best_orders, better_order_note, optimum_of
from pnml_tools.fms.search.order_search import Ordered
from pnml_tools.fms.shop import Shop, with_limited_fixtures, with_overrides
from pnml_tools.maxplus.spectrum import Spectrum
from pnml_tools.model.times import format_time, is_whole
from pnml_tools.results.result import FrozenDict, ResultTuple
from pnml_tools.sizing.optimizer import TIME_LIMIT


def optimize(
    shop: Shop,
    *,
    fixtures: int | None = None,
    saturate: bool = False,
    buffers: int | None = None,
    search_sequence: bool = False,
    search_orders: bool = False,
    method: str = "exact",
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    jobs: int = 1,
) -> ShopOptimum:
    """Find the best use of fixtures, buffer spaces and the input sequence, or the best orders.

    Parameters
    ----------
    shop : Shop
    fixtures : int, optional
        Share so many at best.
    saturate : bool
        Instead, find the fewest fixtures that give the full rate.
    buffers : int, optional
        Share so many buffer spaces at best.
    search_sequence : bool
        Also choose the input sequence.
    search_orders : bool
        Instead, choose the cyclic order on every machine and pool, for the shop's own mix, fixtures and buffers.
    method : {"exact", "critical-circuit"}
        The second is the greedy method of Dubois and Stecke.
    time_limit : float
        Seconds after which, as on Ctrl-C, the search returns the best so far.
    seed : int
        The seed of the search in large shops.
    jobs : int
        More than one starts processes, so a script must guard its main code.

    Returns
    -------
    ShopOptimum

    Raises
    ------
    InputError
        For a faulty shop, or options that do not go together.
    NetError
        If every choice deadlocks.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> list(fms.optimize(fms.read("samples/toulouse.csv"), fixtures=8).fixtures.values())
    [1, 2, 2, 1, 1, 1]
    """
    deadline = time.monotonic() + time_limit
    shop, diagnostics = checked_shop(shop)
    greedy = method == "critical-circuit"
    if method != "exact" and not greedy:
        raise input_error(Code.USAGE, f"the method must be 'exact' or 'critical-circuit', not {method!r}")
    if search_orders and (saturate or search_sequence or greedy or (fixtures, buffers) != (None, None)):
        message = "the search for orders keeps the fixtures, the buffers and the mix, so it goes with no other"
        raise input_error(Code.USAGE, message, hint="run one search after the other")
    if search_orders:
        return best_orders(shop, diagnostics, deadline, seed)
    if saturate and fixtures is not None:
        raise input_error(Code.USAGE, "give a number of fixtures or ask to saturate, not both")
    if greedy and (buffers is not None or search_sequence):
        raise input_error(Code.USAGE, "the critical-circuit method only adds fixtures")
    if fixtures is None and buffers is None and not (saturate or search_sequence or greedy):
        raise input_error(Code.USAGE, "nothing to optimise", hint=Fix("choose-goal"))
    totals = {kind: total for kind, total in (("fixture", fixtures), ("buffer", buffers)) if total is not None}
    for kind, total in totals.items():
        if not is_whole(total):
            raise input_error(Code.USAGE, f"the {kind}s to share must be one whole number, not {total!r}")
        totals[kind] = int(total)
    if fixtures is not None or saturate or greedy:
        shop = with_limited_fixtures(shop)
    space = DesignSpace(shop, totals, reorder=search_sequence)
    for kind, spare in space.spare(space.least).items():
        if spare < 0:
            raise input_error(
                Code.USAGE, f"the shop needs at least {pluralize(totals[kind] - spare, kind)}", file=shop.file
            )
    if buffers and not space.blocking:
        raise input_error(
            Code.USAGE, "no part goes from one machine to another, so the shop has no buffer", file=shop.file
        )
    if fixtures is not None or saturate:
        diagnostics = [each for each in diagnostics if each.code != Code.ONE_FIXTURE]
    logging.getLogger("pnml_tools").info("optimising", extra={"seconds": time_limit})
    steps, was_cut_short = list[Step](), False
    bound: Fraction | float
    if greedy:
        best, steps, was_cut_short = _greedy(shop, fixtures, deadline)
        if fixtures is None:
            bound = sum(
                DesignSpace(shop, {"fixture": 0}, reorder=False).least_amounts_for(best.ratio, strict=False).values()
            )
            optimal = sum(best.amounts.values()) <= bound and not was_cut_short
        else:
            bound, optimal = space.bound() / space.times.scale, best.ratio <= space.bound()
    elif saturate:
        best, bound, optimal = _saturated(shop, totals, search_sequence, deadline, seed, jobs)
    else:
        search = DesignSearch(space, deadline).run(seed=seed, jobs=jobs)
        best, bound, optimal = search.best, search.bound / space.times.scale, search.proved
    amounts = {
        kind: {r.name: amount for r, amount in best.amounts.items() if r.kind == kind} for kind in ("fixture", "buffer")
    }
    better = with_overrides(shop, fixtures=amounts["fixture"], sequence=best.sequence, buffers=amounts["buffer"])
    shop_graph = ShopGraph(better)
    live_graph(shop_graph)
    cycle_time = Fraction(best.ratio) / shop_graph.times.scale
    load = max(map(shop_graph.load, shop_graph.visits)) / shop_graph.times.scale
    if (saturate or (greedy and fixtures is None and not was_cut_short)) and cycle_time > load:
        message = (
            f"set-ups, buffers or machine orders keep the cycle time above the bottleneck's load, {format_time(load)}"
        )
        diagnostics.append(Diagnostic(code=Code.UNREACHABLE, severity="warning", message=message, file=shop.file))
    diagnostics += order_assumptions(Ordered(best.ratio, shop_graph))
    diagnostics += better_order_note(shop_graph)
    choices = [
        *["the fixtures"] * (saturate or (greedy and fixtures is None)),
        *(
            f"the shares of {pluralize(total, f'{kind} space' if kind == 'buffer' else kind)}"
            for kind, total in totals.items()
        ),
        *["the input sequences"] * search_sequence,
    ]
    searched = f"{' and '.join(choices)}, but not the machines' orders"
    is_stopped = not optimal and (was_cut_short or not greedy)
    found = optimum_of(
        shop_graph, cycle_time, Fraction(bound), searched, diagnostics, is_proved=optimal, is_stopped=is_stopped
    )
    return replace(found, steps=ResultTuple(steps))


def fixture_curve(shop: Shop, points: int = 14) -> list[FixtureCurvePoint]:
    """Totals of fixtures up to saturation, each with the best cycle time of a brief search, and if it is proved."""
    space = DesignSpace(shop, {"fixture": 0}, reorder=False)
    floor, fewest = space.solve(shop.sequence, {}).ratio, len(space.least)
    most = space.totals["fixture"] = sum(space.least_amounts_for(floor, strict=False).values())
    while space.solve(shop.sequence, space.with_spare_assigned(space.least)).ratio > floor:
        most = space.totals["fixture"] = most + 1 + most // 4
    brief = space.shop_graph(shop.sequence).operations <= 1000
    curve: list[FixtureCurvePoint] = []
    for total in range(fewest, most + 2, 1 + (most + 1 - fewest) // points):
        space.totals["fixture"] = total
        search = DesignSearch(space, time.monotonic() + 0.5)
        proved = search.run(seed=0, jobs=1).proved if brief else search.done
        if isinstance(search.best.ratio, Fraction):
            curve.append(FixtureCurvePoint(total, search.best.ratio / space.times.scale, proved))
    return curve


def _saturated(
    shop: Shop, totals: dict[str, int], reorder: bool, deadline: float, seed: int, jobs: int
) -> tuple[Evaluation, int, bool]:
    """First the rate that unlimited fixtures allow; then one fixture fewer each time, until that fails."""
    free = DesignSpace(shop, totals, reorder=reorder, unlimited="fixture")
    limit = DesignSearch(free, (2 * time.monotonic() + deadline) / 3).run(seed=seed, jobs=jobs)
    target, space = limit.best.ratio, DesignSpace(shop, {**totals, "fixture": 0}, reorder=reorder)
    if not isinstance(target, Fraction):
        live_graph(free.shop_graph(limit.best.sequence), free.given | limit.best.amounts)
    assert isinstance(target, Fraction)

    def count(amounts: Mapping[Resource, int]) -> int:
        return sum(amount for resource, amount in amounts.items() if resource.kind == "fixture")

    least = space.least_amounts_for(target, strict=False)
    best = space.solve(limit.best.sequence, least | limit.best.amounts)
    while best.ratio > target:
        lacking = next(resource for resource in best.critical_resources if resource.kind == "fixture")
        more = {lacking: best.amounts[lacking] + 1}
        if time.monotonic() > deadline:  # Wasteful, but it takes few steps at any size.
            more = {resource: 2 * amount for resource, amount in best.amounts.items() if resource.kind == "fixture"}
        best = space.solve(best.sequence, best.amounts | more)
    bound, going = count(least), not limit.interrupted
    while going and count(best.amounts) > bound and time.monotonic() < deadline:
        fewer = DesignSpace(shop, {**totals, "fixture": count(best.amounts) - 1}, reorder=reorder)
        search = DesignSearch(fewer, deadline, target=target).run(seed=seed, jobs=jobs)
        going = search.best.ratio <= target and not search.interrupted
        if search.best.ratio <= target:
            best = fewer.solve(
                search.best.sequence,
                search.best.amounts
                | {r: a for r, a in fewer.with_spare_assigned(search.best.amounts).items() if r.kind == "buffer"},
            )
            best = best if best.ratio <= target else search.best
        elif search.proved:
            bound = count(best.amounts)
    return best, bound, limit.proved and count(best.amounts) <= bound


def _greedy(shop: Shop, most: int | None, deadline: float) -> tuple[Evaluation, list[Step], bool]:
    """Give one more fixture to each type on a critical circuit, until none is on one or `most` are in use.

    The flag says that time ran out before that.
    """
    space = DesignSpace(shop, {"fixture": most or 0}, reorder=False)
    shop_graph, steps = space.shop_graph(shop.sequence), []
    live_graph(shop_graph, space.given)
    floor = space.solve(shop.sequence, {}).ratio
    amounts = {resource: space.own[resource] for resource in space.least}
    if most is not None and sum(amounts.values()) > most:
        amounts = dict(space.least)
    while True:
        evaluation = space.solve(shop.sequence, amounts)
        critical = list(evaluation.critical_resources)
        if evaluation.ratio < math.inf:
            graph, _, resources = shop_graph.graph(space.given | amounts)
            spectrum = Spectrum(graph)
            marked = {resources.get(arc) for arc in spectrum.critical_arcs.tolist()}
            critical = [resource for resource in amounts if resource in marked]
            steps.append(
                Step(
                    fixtures=FrozenDict({resource.name: amount for resource, amount in amounts.items()}),
                    cycle_time=spectrum.ratio / shop_graph.times.scale,
                    cyclicity=spectrum.cyclicity,
                    critical=tuple(resource.name for resource in critical),
                )
            )
        spare = len(critical) if most is None else most - sum(amounts.values())
        if evaluation.ratio <= floor or not spare:
            return evaluation, steps, False
        if steps and time.monotonic() > deadline:
            return evaluation, steps, True
        neediest = sorted(critical, key=lambda resource: -Fraction(space.work[resource], amounts[resource]))[:spare]
        amounts = {resource: amount + (resource in neediest) for resource, amount in amounts.items()}

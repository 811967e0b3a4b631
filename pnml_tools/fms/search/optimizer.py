"""The way in to the searches for a better shop: checks the options, runs the right search, and reports its choice.

The design search chooses the input sequence, the buffer spaces and the fixtures; a fixture is what a part holds for its
whole route, such as a pallet. The order search chooses in which order each machine serves its operations. A ratio is a
cycle time multiplied by `times.scale`, which makes all of the shop's times whole.
"""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import limit, limit_hint
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.fms.building.deadlock import live_graph
from pnml_tools.fms.checks import checked_shop, without_one_fixture_warning
from pnml_tools.fms.lots import without_lots
from pnml_tools.fms.results import FixtureCurvePoint, ShopOptimum, Step
from pnml_tools.fms.search.critical_circuit import add_fixtures_greedily
from pnml_tools.fms.search.design_search import DesignSearch
from pnml_tools.fms.search.design_space import Design, DesignSpace, design_space, fixture_total, of_kind
from pnml_tools.fms.search.lot_search import shortest_lots, with_lots
from pnml_tools.fms.search.optimum import better_order_note, optimum_of
from pnml_tools.fms.search.order_search import OrderSearch
from pnml_tools.fms.search.saturation import find_saturation
from pnml_tools.fms.search.service_order import order_assumptions, service_order, with_orders_stated
from pnml_tools.fms.shop import OrderRule, Shop, with_limited_fixtures, with_order_rule, with_overrides
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT, Deadline
from pnml_tools.model.times import format_time, is_whole
from pnml_tools.results.result import ResultTuple

#: The time for each point of a fixture curve, and the most operations for which it is searched at all.
_CURVE_POINT_SECONDS = 0.5
_CURVE_SEARCH_OPERATIONS = 1000
#: Where orders are searched briefly, no total may reach the full rate. So it is raised at most so many times.
_MOST_ENLARGEMENTS = 20


class _Request(NamedTuple):
    """What a caller of `optimize` wants the design search to choose."""

    fixtures: int | None
    buffers: int | None
    saturate: bool
    search_sequence: bool
    is_greedy: bool

    @property
    def seeks_fewest_fixtures(self) -> bool:
        """Whether the aim is the full rate with few fixtures, and not the best rate for a given total."""
        return self.saturate or (self.is_greedy and self.fixtures is None)

    @property
    def is_empty(self) -> bool:
        """Whether it asks for nothing."""
        has_total = self.fixtures is not None or self.buffers is not None
        return not (has_total or self.saturate or self.search_sequence or self.is_greedy)


class _Choice(NamedTuple):
    """The design that a method chose, and what is known of it."""

    design: Design
    #: No design has a lower cycle time or, where the fewest fixtures are sought, fewer fixtures.
    bound: Fraction | float
    is_proved: bool
    #: Whether the time ran out before the method's end.
    is_stopped: bool
    steps: tuple[Step, ...] = ()


def optimize(
    shop: Shop,
    *,
    fixtures: int | None = None,
    saturate: bool = False,
    buffers: int | None = None,
    search_sequence: bool = False,
    search_orders: bool = False,
    search_lots: bool = False,
    orders: OrderRule | None = None,
    method: str = "exact",
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    jobs: int = 1,
) -> ShopOptimum:
    """Find the best use of fixtures, buffer spaces and the input sequence; or the best orders; or the smallest lots.

    Parameters
    ----------
    shop : Shop
    fixtures : int, optional
        The number of fixtures to share among the types.
    saturate : bool
        Instead, find the fewest fixtures that give the full rate.
    buffers : int, optional
        The number of buffer spaces to share among the machines.
    search_sequence : bool
        Also choose the input sequence.
    search_orders : bool
        Instead, choose the cyclic order on every machine and pool, for the shop's own mix, fixtures and buffers.
    search_lots : bool
        Instead, find the shortest pass that meets the demand with one lot of each part, in proportion to the demand.
    orders : {"auto", "input"}, optional
        As for `analyze`.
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
        If every choice deadlocks, or no lots meet the demand.

    See Also
    --------
    analyze : The steady state of the shop as it is.
    compare : The best use of fixtures beside two queueing models.
    pnml_tools.optimize : Adds tokens or spaces to a net.

    References
    ----------
    D. Dubois and K. E. Stecke, "Dynamic analysis of repetitive decision-free discrete event processes: applications
    to production systems", Working Paper 543-b, University of Michigan, 1989.

    C. Hanen, "Study of a NP-hard cyclic scheduling problem: the recurrent job-shop", European Journal of Operational
    Research 72, 1994.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> list(fms.optimize(fms.read("samples/toulouse.csv"), fixtures=8).fixtures.values())
    [1, 2, 2, 1, 1, 1]
    """
    deadline = Deadline(time_limit)
    given = with_order_rule(shop, orders)
    shop, diagnostics = checked_shop(given)
    if method not in ("exact", "critical-circuit"):
        raise input_error(Code.USAGE, f"the method must be 'exact' or 'critical-circuit', not {method!r}")
    request = _Request(fixtures, buffers, saturate, search_sequence, is_greedy=method == "critical-circuit")
    if search_lots:
        if search_orders or not request.is_empty:
            message = "the search for lots keeps the fixtures, the buffers and the orders, so it goes with no other"
            raise input_error(Code.USAGE, message, hint="run one search after the other")
        _announce_search(deadline.seconds_left)
        return _best_lots(shop if given.sequence else replace(shop, sequence=()), deadline)
    if search_orders:
        if not request.is_empty:
            message = "the search for orders keeps the fixtures, the buffers and the mix, so it goes with no other"
            raise input_error(Code.USAGE, message, hint="run one search after the other")
        _announce_search(deadline.seconds_left)
        return _best_orders(shop, diagnostics, deadline, seed)

    if fixtures is not None or request.seeks_fewest_fixtures:
        shop = with_limited_fixtures(shop)
    space = _design_space(without_lots(shop), request)
    if fixtures is not None or saturate:
        diagnostics = without_one_fixture_warning(diagnostics)
    _announce_search(time_limit)
    if request.is_greedy:
        choice = _choose_greedily(space, fixtures, deadline)
    elif saturate:
        design, fixture_bound, is_proved = find_saturation(
            space.shop, space.totals, deadline, reorder=search_sequence, seed=seed, jobs=jobs
        )
        choice = _Choice(design, fixture_bound, is_proved, is_stopped=not is_proved)
    else:
        search = DesignSearch(space, deadline).run(seed=seed, jobs=jobs)
        choice = _Choice(search.best, search.bound / space.times.scale, search.proved, is_stopped=not search.proved)
    return _design_optimum(shop, space, request, choice, diagnostics)


def _announce_search(seconds: float) -> None:
    """Log that a search starts, so that the command line can show its progress."""
    logging.getLogger("pnml_tools").info("optimising", extra={"seconds": seconds})


def _design_space(shop: Shop, request: _Request) -> DesignSpace:
    """Return the designs that the request allows. Raises `InputError` if it makes no sense, or none for this shop."""
    if request.saturate and request.fixtures is not None:
        raise input_error(Code.USAGE, "give a number of fixtures or ask to saturate, not both")
    if request.is_greedy and (request.buffers is not None or request.search_sequence):
        raise input_error(Code.USAGE, "the critical-circuit method only adds fixtures")
    if request.is_empty:
        raise input_error(Code.USAGE, "nothing to optimise", hint=Fix("choose-goal"))
    totals = {}
    for kind, total in (("fixture", request.fixtures), ("buffer", request.buffers)):
        if total is None:
            continue
        if not is_whole(total):
            raise input_error(Code.USAGE, f"the {kind}s to share must be one whole number, not {total!r}")
        totals[kind] = int(total)
    space = design_space(shop, totals, reorder=request.search_sequence)
    for kind, spare in space.spare(space.least_amounts).items():
        if spare < 0:
            message = f"the shop needs at least {pluralize(totals[kind] - spare, kind)}"
            raise input_error(Code.USAGE, message, file=shop.file)
    if request.buffers and not space.buffered_machines:
        message = "no part goes from one machine to another, so the shop has no buffer"
        raise input_error(Code.USAGE, message, file=shop.file)
    return space


def _choose_greedily(space: DesignSpace, fixtures: int | None, deadline: Deadline) -> _Choice:
    """Run the critical-circuit method. Its choice is proved the best only if it happens to meet a simple bound."""
    design, steps, is_stopped = add_fixtures_greedily(space.shop, fixtures, deadline)
    if fixtures is not None:
        ratio_bound = space.bound()
        is_proved = design.ratio <= ratio_bound
        return _Choice(design, ratio_bound / space.times.scale, is_proved, is_stopped, tuple(steps))
    # The total of 0 only says that fixtures are sized. The least amounts do not depend on it.
    fixture_space = DesignSpace(space.shop, {"fixture": 0}, reorder=False)
    fixture_bound = fixture_total(fixture_space.least_amounts_for(design.ratio, strict=False))
    is_proved = fixture_total(design.amounts) <= fixture_bound and not is_stopped
    return _Choice(design, fixture_bound, is_proved, is_stopped, tuple(steps))


def _design_optimum(
    shop: Shop, space: DesignSpace, request: _Request, choice: _Choice, diagnostics: list[Diagnostic]
) -> ShopOptimum:
    """Return the result for the chosen design. Raises `NetError` if even that design deadlocks."""
    design = choice.design
    fixtures = {resource.name: amount for resource, amount in of_kind(design.amounts, "fixture").items()}
    buffers = {resource.name: amount for resource, amount in of_kind(design.amounts, "buffer").items()}
    shop = with_overrides(shop, fixtures=fixtures, sequence=design.sequence, buffers=buffers)
    order = service_order(without_lots(shop))
    shop_graph = order.graph
    live_graph(shop_graph)
    solved = order.solved
    is_saturated = request.saturate or (request.seeks_fewest_fixtures and not choice.is_stopped)
    load = shop_graph.bottleneck_load() / shop_graph.times.scale
    if is_saturated and solved.cycle_time > load:
        causes = "set-ups, buffers or machine orders"
        message = f"{causes} keep the cycle time above the bottleneck's load, {format_time(load)}"
        diagnostics.append(Diagnostic(code=Code.UNREACHABLE, severity="warning", message=message, file=shop.file))
    diagnostics += order_assumptions(order, solved)
    diagnostics += better_order_note(shop, order)
    optimum = optimum_of(
        shop,
        solved.cycle_time,
        Fraction(choice.bound),
        _describe_search(space, request, has_searched_orders=order.search is not None),
        diagnostics,
        is_proved=choice.is_proved,
        is_stopped=choice.is_stopped and not choice.is_proved,
    )
    return replace(optimum, steps=ResultTuple(choice.steps))


def _describe_search(space: DesignSpace, request: _Request, *, has_searched_orders: bool) -> str:
    """Return in words which choices a design search covers."""
    choices = []
    if request.seeks_fewest_fixtures:
        choices.append("the fixtures")
    for kind, total in space.totals.items():
        noun = "buffer space" if kind == "buffer" else kind
        choices.append(f"the shares of {pluralize(total, noun)}")
    if request.search_sequence:
        choices.append("the input sequences")
    orders = "each with the orders of a brief search" if has_searched_orders else "but not the machines' orders"
    return f"{' and '.join(choices)}, {orders}"


def _best_lots(shop: Shop, deadline: Deadline) -> ShopOptimum:
    """Run the search for lots on a shop without a derived sequence, and return its result."""
    with deadline.ended_by_interrupt():
        plan = shortest_lots(shop, deadline=deadline)
    shop, diagnostics = checked_shop(with_lots(shop, plan.lots))
    diagnostics += order_assumptions(plan.order)
    is_stopped = plan.bound < plan.cycle_time
    has_best_orders = plan.order.search is None or plan.order.search.proved
    return optimum_of(
        shop,
        plan.cycle_time,
        plan.bound,
        "the passes with one lot of each part, in proportion to the demand",
        diagnostics,
        is_proved=has_best_orders and not is_stopped,
        is_stopped=is_stopped,
    )


def _best_orders(shop: Shop, diagnostics: list[Diagnostic], deadline: Deadline, seed: int) -> ShopOptimum:
    """Run the order search, and return its result. Raises `NetError` if it finds no orders without a deadlock."""
    order = service_order(without_lots(shop))
    shop_graph = order.graph
    search = OrderSearch(order.solved, deadline=deadline, seed=seed)
    with deadline.ended_by_interrupt():
        search.run()
    if search.best.ratio == math.inf:
        try:
            live_graph(shop_graph)
        except NetError as error:
            hint = "no order avoids it" if search.proved else "the search found no order that avoids it in its time"
            raise NetError(replace(diagnostic, hint=hint) for diagnostic in error.diagnostics) from None
    is_too_large = not search.proved and shop_graph.node_count > limit("ORDER_NODES")
    if is_too_large:
        message = "the shop is too large to search, so only a few guesses were tried"
        hint = limit_hint("ORDER_NODES")
        diagnostics.append(
            Diagnostic(code=Code.NOT_PROVED, severity="warning", message=message, file=shop.file, hint=hint)
        )
    if search.best.ratio == shop_graph.bottleneck_load():
        searched = "all orders, since a machine is busy all the time"
    else:
        searched = "the orders in which each visit comes once a cycle, but not patterns of several passes"
    return optimum_of(
        replace(shop, machines=with_orders_stated(search.best).machines),
        search.best.cycle_time,
        Fraction(search.bound) / shop_graph.times.scale,
        searched,
        diagnostics,
        is_proved=search.proved,
        is_stopped=not (search.proved or is_too_large),
    )


def fixture_curve(shop: Shop, points: int = 14) -> list[FixtureCurvePoint]:
    """Return about so many totals of fixtures up to saturation, each with the best cycle time of a brief search."""
    # The total is set for each point below.
    space = design_space(without_lots(shop), {"fixture": 0}, reorder=False)
    fewest = len(space.least_amounts)
    most = _saturating_total(space) + 1  # One beyond saturation shows that the curve is flat there.
    stride = 1 + (most - fewest) // points
    is_small = space.shop_graph(shop.sequence).operation_count <= _CURVE_SEARCH_OPERATIONS
    curve = []
    for total in range(fewest, most + 1, stride):
        space.totals["fixture"] = total
        search = DesignSearch(space, Deadline(_CURVE_POINT_SECONDS))
        is_proved = search.run(seed=0, jobs=1).proved if is_small else search.is_settled
        if isinstance(search.best.ratio, Fraction):
            curve.append(FixtureCurvePoint(total, search.best.ratio / space.times.scale, is_proved))
    return curve


def _saturating_total(space: DesignSpace) -> int:
    """Return a total of fixtures that gives the full rate, though maybe not the least. It changes the space's total."""
    saturated_ratio = space.unlimited_ratio()
    total = fixture_total(space.least_amounts_for(saturated_ratio, strict=False))
    for _ in range(_MOST_ENLARGEMENTS):
        space.totals["fixture"] = total
        design = space.solve(space.shop.sequence, space.with_spare_assigned(space.least_amounts))
        if design.ratio <= saturated_ratio:
            break
        total += 1 + total // 4
    return total

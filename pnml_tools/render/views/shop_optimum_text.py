"""Words the best choice that was found for a shop: its fixtures, buffers, sequence, lots and orders of operations.

A fixture is what a part holds for its whole route, such as a pallet. A pass is one round of the shop's input sequence
of parts. A visit is one step of a part's route, as its machine sees it. A pool is several like machines, and a tour
lists the visits that one of them serves.
"""

from collections.abc import Iterator

from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.fms.results import MachineOrder, ShopOptimum
from pnml_tools.render.text import Fact, fact_lines, listed_facts, table_text, time_text
from pnml_tools.render.views.robot_moves import moves_text, robot_moves, robots_of
from pnml_tools.render.views.shop_words import AT_LEAST, printable_facts, sequence_text, shop_cycle_time_text


def shop_optimum_text(result: ShopOptimum, *, bound_is_count: bool | None) -> Iterator[str]:
    """Yield the steps of the greedy method if it was used, the choice, and the moves of each robot.

    `bound_is_count` says whether the result's bound is one on the fixtures or on the cycle time. With None, which is
    for a reader who does not know the goal of the search, the bound is left out.
    """
    if result.steps:
        yield from _steps_text(result)
        yield "\n"

    moves_by_robot = {}
    if robots_of(result.shop):  # Only then is the schedule worked out.
        moves_by_robot = robot_moves(result.shop, result.schedule, result.cycle_time)
    orders = []
    for machine, order in result.orders.items():
        if machine in moves_by_robot:
            orders.append(f"{machine}: the moves below")
        elif order.tours or order.order:
            orders.append(f"{machine}: {_visits_text(order)}")

    buffers = ", ".join(f"{size} before {machine}" for machine, size in result.buffers.items())
    facts = [
        Fact("Cycle time", shop_cycle_time_text(result.cycle_time, result.shop.time_unit, result.accuracy)),
        Fact("Lots", ", ".join(f"{size} of {part}" for part, size in result.lots.items()) or None),
        Fact("Fixtures", _fixtures_text(result)),
        Fact("Buffers", buffers or None),
        Fact("Sequence", sequence_text(result.sequence)),
        *listed_facts("Orders", orders),
        Fact("Optimal", _optimality(result, bound_is_count=bound_is_count)),
    ]
    yield from fact_lines(printable_facts(facts))
    for robot, moves in moves_by_robot.items():
        yield from moves_text(robot, moves, result.shop.time_unit, is_for_means=result.accuracy != "exact")


def _steps_text(result: ShopOptimum) -> Iterator[str]:
    """Yield the table of the greedy method's steps."""
    fixture_counts = [tuple(step.fixtures.values()) for step in result.steps]
    table = result.steps.table.with_column("fixtures", fixture_counts)
    cycle_time_title = f"cycle time {AT_LEAST[result.accuracy]}".strip()
    return table_text(table, cycle_time=cycle_time_title, critical="critical fixtures")


def _fixtures_text(result: ShopOptimum) -> str | None:
    """Return the total of the fixtures and how they are shared out, or None if the shop has none."""
    if not result.fixtures:
        return None
    shares = []
    for name, count in result.fixtures.items():
        owner = f"part {name}" if name in result.shop.parts else name
        shares.append(f"{count} for {owner}")
    return f"{sum(result.fixtures.values())} in all: {', '.join(shares)}"


def _optimality(result: ShopOptimum, *, bound_is_count: bool | None) -> str:
    """Return whether the choice is proved the best, and among which."""
    if result.optimal:
        return f"yes, proved over {result.searched}"
    if result.optimal_for_means:
        return f"not proved; with mean times it is the best over {result.searched}"
    if bound_is_count is None:
        return f"not proved; the search was over {result.searched}"
    if bound_is_count:
        bound = pluralize(int(result.bound), "fixture")
    else:
        bound = time_text(result.bound, result.shop.time_unit)
    if result.accuracy == "exact":
        return f"not proved; the lower bound is {bound}, and the search was over {result.searched}"
    return f"not proved; with mean times the lower bound is {bound}, and the search was over {result.searched}"


def _visits_text(order: MachineOrder) -> str:
    """Return an order as a shop file writes its visits, with a bar between the tours of a pool."""
    if order.tours:
        return " | ".join(" ".join(tour) for tour in order.tours)
    return " ".join(order.order or ())

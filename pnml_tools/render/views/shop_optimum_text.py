"""Words the best choice that was found for a shop: its fixtures, buffers, sequence and orders of operations.

A fixture is what a part holds for its whole route, such as a pallet. A pass is one round of the shop's input sequence
of parts. A visit is one step of a part's route, as its machine sees it. A pool is several like machines, and a tour
lists the visits that one of them serves.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from pnml_tools.diagnostics.wording import pluralize, printable
from pnml_tools.fms.results import MachineOrder, OperationResult, ShopOptimum
from pnml_tools.render.text import MOST_ROWS, Fact, fact_lines, listed_facts, table_text, time_text
from pnml_tools.render.views.shop_text import AT_LEAST, printable_facts, shop_cycle_time_text
from pnml_tools.results.table import Table


class _Move(NamedTuple):
    """One visit of a part to a robot: when it starts within the cycle, and between which machines of the route."""

    start: Fraction
    part: str
    origin: str
    destination: str


def shop_optimum_text(result: ShopOptimum, *, bound_is_count: bool | None) -> Iterator[str]:
    """Yield the steps of the greedy method if it was used, the choice, and the moves of each robot.

    `bound_is_count` says whether the result's bound is one on the fixtures or on the cycle time. With None, which is
    for a reader who does not know the goal of the search, the bound is left out.
    """
    if result.steps:
        yield from _steps_text(result)
        yield "\n"

    moves_by_robot = {}
    orders = []
    for machine, order in result.orders.items():
        moves = _moves(result, machine, order)
        if moves:
            moves_by_robot[machine] = moves
            orders.append(f"{machine}: the moves below")
        elif order.tours or order.order:
            orders.append(f"{machine}: {_visits_text(order)}")

    buffers = ", ".join(f"{size} before {machine}" for machine, size in result.buffers.items())
    facts = [
        Fact("Cycle time", shop_cycle_time_text(result.cycle_time, result.shop.time_unit, result.accuracy)),
        Fact("Fixtures", _fixtures_text(result)),
        Fact("Buffers", buffers or None),
        Fact("Sequence", " ".join(result.sequence)),
        *listed_facts("Orders", orders),
        Fact("Optimal", _optimality(result, bound_is_count=bound_is_count)),
    ]
    yield from fact_lines(printable_facts(facts))
    for robot, moves in moves_by_robot.items():
        yield from _moves_text(result, robot, moves)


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
        return f"not proved; the bound is {bound} over {result.searched}"
    return f"not proved; with mean times the bound is {bound} over {result.searched}"


def _visits_text(order: MachineOrder) -> str:
    """Return an order as a shop file writes its visits, with a bar between the tours of a pool."""
    if order.tours:
        return " | ".join(" ".join(tour) for tour in order.tours)
    return " ".join(order.order or ())


def _moves(result: ShopOptimum, machine: str, order: MachineOrder) -> list[_Move]:
    """Return the moves of a robot in one cycle of the earliest periodic schedule, in the order of their starts.

    The cycle starts with the robot's first move for the first part of a pass. For a machine that is no robot, or one
    that runs ahead of the cycle, the list is empty.
    """
    visits = order.order
    if not visits or order.tours or not result.cycle_time or not _is_robot(result, machine):
        return []
    operations = result.schedule
    parts_per_pass = Counter(_part_type(operation) for operation in operations if operation.step == 1)
    moves = []
    for position, operation in enumerate(operations):
        if operation.machine != machine:
            continue
        if operation.earliest is None:
            return []
        part = _part_type(operation) if parts_per_pass[_part_type(operation)] == 1 else operation.part
        origin = _machine_at(operations, position - 1, operation.part) or "input"
        destination = _machine_at(operations, position + 1, operation.part) or "output"
        moves.append(_Move(operation.earliest, part, origin, destination))
    if len(moves) != len(visits):
        return []  # It is also held during operations of other machines, which are no moves.
    cycle_start = moves[0].start
    moves = [move._replace(start=(move.start - cycle_start) % result.cycle_time) for move in moves]
    return sorted(moves, key=lambda move: move.start)


def _is_robot(result: ShopOptimum, machine: str) -> bool:
    """Return whether the machine is a single one, to which parts come back at every second step of their routes."""
    settings = result.shop.machines.get(machine)
    if settings is not None and settings.count > 1:
        return False
    is_revisited = False
    for part in result.shop.parts.values():
        is_visit = [operation.machine == machine for operation in part.route]
        alternates = all(before != after for before, after in pairwise(is_visit))
        if any(is_visit) and not alternates:
            return False
        is_revisited = is_revisited or sum(is_visit) > 1
    return is_revisited


def _part_type(operation: OperationResult) -> str:
    """Return the "a" of an operation of the part "a#2"."""
    return operation.part.rpartition("#")[0]


def _machine_at(operations: Sequence[OperationResult], position: int, part: str) -> str | None:
    """Return the machine of the operation at that position, or None if that is none of this part's."""
    if 0 <= position < len(operations) and operations[position].part == part:
        return operations[position].machine
    return None


def _moves_text(result: ShopOptimum, robot: str, moves: Sequence[_Move]) -> Iterator[str]:
    """Yield the table of a robot's first moves, under a heading."""
    unit = result.shop.time_unit
    with_mean_times = "" if result.accuracy == "exact" else ", with mean times"
    yield f"\nThe moves of {printable(robot)} in each cycle{with_mean_times}:\n"
    table = Table.of_records(moves[: 2 * MOST_ROWS], ("part", "origin", "destination", "start"))
    start_title = f"start ({printable(unit)})" if unit else "start"
    yield from table_text(table, origin="from", destination="to", start=start_title)
    if len(table) < len(moves):
        yield f"(the first {len(table)} of {len(moves):,})\n"

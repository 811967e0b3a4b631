"""A robot's order as a list of moves: from where, to where, and when.

A robot is a single machine to which parts come back at every second step of their routes. A pass is one round of the
shop's input sequence.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from pnml_tools.diagnostics.wording import printable
from pnml_tools.fms.results import OperationResult, Shop
from pnml_tools.render.text import MOST_ROWS, table_text
from pnml_tools.results.table import Table


class Move(NamedTuple):
    """One visit of a part to a robot: when it starts within the cycle, and between which machines of the route."""

    start: Fraction
    part: str
    origin: str
    destination: str


def robots_of(shop: Shop) -> list[str]:
    """Return the shop's robots. What is also held during another machine's operation makes more than moves."""
    routes = {tuple(operation.machine for operation in part.route) for part in shop.parts.values()}
    revisited = {name for route in routes for name, visits in Counter(route).items() if visits > 1}
    if not revisited:
        return []
    held = {name for part in shop.parts.values() for operation in part.route for name in operation.resources}
    pools = {name for name, machine in shop.machines.items() if machine.count > 1}
    return [name for name in sorted(revisited - held - pools) if all(_alternates(route, name) for route in routes)]


def _alternates(route: Sequence[str], machine: str) -> bool:
    """Return whether a route has the machine at every second step, or not at all."""
    is_visit = [stop == machine for stop in route]
    return not any(is_visit) or all(before != after for before, after in pairwise(is_visit))


def robot_moves(shop: Shop, operations: Sequence[OperationResult], cycle_time: Fraction) -> dict[str, list[Move]]:
    """Return by robot its moves in one cycle of a periodic schedule. One that runs ahead of the cycle is left out."""
    if not cycle_time:
        return {}
    moves_by_robot = {robot: _moves(robot, operations, cycle_time) for robot in robots_of(shop)}
    return {robot: moves for robot, moves in moves_by_robot.items() if moves}


def _moves(robot: str, operations: Sequence[OperationResult], cycle_time: Fraction) -> list[Move]:
    """Return a robot's moves in the order of their starts, from its first move for the first part of a pass."""
    parts_per_pass = Counter(_part_type(operation) for operation in operations if operation.step == 1)
    moves = []
    for position, operation in enumerate(operations):
        if operation.machine != robot:
            continue
        if operation.earliest is None:
            return []
        part = _part_type(operation) if parts_per_pass[_part_type(operation)] == 1 else operation.part
        origin = _machine_at(operations, position - 1, operation.part) or "input"
        destination = _machine_at(operations, position + 1, operation.part) or "output"
        moves.append(Move(operation.earliest, part, origin, destination))
    in_one_cycle = [move._replace(start=(move.start - moves[0].start) % cycle_time) for move in moves]
    return sorted(in_one_cycle, key=lambda move: move.start)


def _part_type(operation: OperationResult) -> str:
    """Return the "a" of an operation of the part "a#2"."""
    return operation.part.rpartition("#")[0]


def _machine_at(operations: Sequence[OperationResult], position: int, part: str) -> str | None:
    """Return the machine of the operation at that position, or None if that is none of this part's."""
    if 0 <= position < len(operations) and operations[position].part == part:
        return operations[position].machine
    return None


def moves_text(robot: str, moves: Sequence[Move], unit: str | None, *, is_for_means: bool = False) -> Iterator[str]:
    """Yield the table of a robot's first moves, under a heading."""
    yield f"\nThe moves of {printable(robot)} in each cycle{', with mean times' if is_for_means else ''}:\n"
    table = Table.of_records(moves[: 2 * MOST_ROWS], ("part", "origin", "destination", "start"))
    start_title = f"start ({printable(unit)})" if unit else "start"
    yield from table_text(table, origin="from", destination="to", start=start_title)
    if len(table) < len(moves):
        yield f"(the first {len(table)} of {len(moves):,})\n"

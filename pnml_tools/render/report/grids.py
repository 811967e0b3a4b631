"""Prepares a result's tables for HTML, where a reader can sort them and pick a row to mark its nodes everywhere."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.behaviour.results import Behaviour
from pnml_tools.fms.results import ShopAnalysis, ShopSimulation
from pnml_tools.render.text import cell_text
from pnml_tools.render.views.behaviour import verdict_rows
from pnml_tools.render.views.robot_moves import robot_moves
from pnml_tools.render.views.shop_text import unused_columns
from pnml_tools.results.cells import Destination, fraction_converter
from pnml_tools.results.table import Table

#: A figure that is already text, such as "0.25 ± 0.01", "80.0%" or "2.5 at once". The group is its number.
_WORDED_FIGURE = re.compile(r"~?([0-9]+\.[0-9]+(?:e-?[0-9]+)?|[0-9]+)(?:%| ± .*| at once)?")
#: The rows of machines and parts know of so many operations, on average, for each row that a table may have.
_OPERATIONS_PER_ROW = 20
#: The columns whose cells are times, of a net's tables and of a shop's.
_NET_TIMES = {"duration", "cycle_time", "earliest", "latest", "slack", "hold", "hold interval", "max_hold", "wait"}
_SHOP_TIMES = {"load", "setup", "blocked", "processing", "time_in_system", "start"}
_COLUMN_TITLES = {"max_hold": "longest stay"}

_script_number = fraction_converter(Destination.JSON, exact=False)


class GridCell(NamedTuple):
    """A cell's text, and the number by which it sorts. Without a number it sorts by its text."""

    text: str
    sort_value: object


class GridRow(NamedTuple):
    """A row's cells, and the ids of the nodes that it stands for."""

    cells: list[GridCell]
    nodes: Sequence[str]
    is_critical: bool


class Grid(NamedTuple):
    """A table as the templates show it."""

    title: str
    columns: list[str]
    rows: list[GridRow]
    #: This says which rows are shown, unless all are, and how to read them.
    note: str

    @property
    def name_column(self) -> int:
        """The position of the column by which a reader knows a row."""
        return self.columns.index("name") if "name" in self.columns else 0

    def with_note(self, sentence: str) -> Grid:
        """Return the grid with one more sentence in its note."""
        return self._replace(note=f"{self.note} {sentence}".lstrip())


class ShopTransitions(NamedTuple):
    """The ids of the transitions in a shop's net, by the name of each resource that they hold, and by part type."""

    of_resource: defaultdict[str, list[str]]
    of_part: defaultdict[str, list[str]]


def shop_transitions(shop: ShopAnalysis, transitions: Sequence[str], most_rows: int) -> ShopTransitions:
    """Return who takes part in the first operations. `transitions` are the ids in the shop's net, operations first."""
    found = ShopTransitions(defaultdict(list), defaultdict(list))
    linked_transitions = transitions[: _OPERATIONS_PER_ROW * most_rows]
    for transition, (part, step) in zip(linked_transitions, shop.operations.table.only("part", "step").rows()):
        part_type = part.rpartition("#")[0]  # "a#2" is the second part of the type "a".
        found.of_part[part_type].append(transition)
        operation = shop.shop.parts[part_type].route[step - 1]
        for resource in (operation.machine, *operation.resources):
            found.of_resource[resource].append(transition)
    return found


def shop_grids(shop: ShopAnalysis, most_rows: int, transitions: Sequence[str], hidden: Sequence[str]) -> list[Grid]:
    """Return the first machines, parts and operations, without the `hidden` columns.

    Each row stands for the transitions of its operations. `transitions` are the ids in the shop's net.
    """
    linked = shop_transitions(shop, transitions, most_rows)

    def first_rows(title: str, table: Table, nodes: Sequence[Sequence[str]]) -> Grid:
        shown = table.head(most_rows).without(*unused_columns(shop), *hidden)
        return grid_of(title, shown, nodes, total=len(table), unit=shop.time_unit)

    return [
        first_rows("Machines", shop.machines.table, [linked.of_resource[name] for name in shop.machines]),
        first_rows("Parts", shop.parts.table, [linked.of_part[name] for name in shop.parts]),
        first_rows("Operations", shop.operations.table, [[transition] for transition in transitions[:most_rows]]),
    ]


def flow_grid(simulation: ShopSimulation, linked: ShopTransitions, most_rows: int) -> Grid:
    """Return the simulated flow of the first part types."""
    parts = simulation.parts.table.head(most_rows)
    period = simulation.time_unit or "time unit"
    columns = {"part": parts.column(parts.key_name), f"made per {period}": parts.column("output")}
    if any(parts.column("scrapped")):
        columns[f"scrapped per {period}"] = parts.column("scrapped")
    for name in ("work_in_process", "time_in_system"):
        columns[name] = parts.column(name)
    nodes = [linked.of_part[name] for name in columns["part"]]
    return grid_of("Flow", Table.of(columns), nodes, total=len(simulation.parts), unit=simulation.time_unit)


def move_grids(shop: ShopAnalysis, most_rows: int) -> list[Grid]:
    """Return the moves of the robots in one cycle, as one table; or no table for a shop without a robot."""
    rows = []
    for robot, moves in robot_moves(shop.shop, shop.operations, shop.cycle_time).items():
        # Moves count from the robot's first operation, whereas all of a report counts from the zero of the schedule.
        first_start = next(operation.earliest or 0 for operation in shop.operations if operation.machine == robot)
        rows += [(robot, move.part, move.origin, move.destination, first_start + move.start) for move in moves]
    if not rows:
        return []
    table = Table.of_rows(("robot", "part", "from", "to", "start"), rows[:most_rows])
    return [grid_of("Moves", table, nodes=(), total=len(rows), unit=shop.time_unit)]


def verdict_grid(behaviour: Behaviour) -> Grid:
    """Return the verdicts. Each has its own reason, since the rows can be sorted."""
    table = Table.of_rows(("property", "answer", "how it was settled"), verdict_rows(behaviour))
    return grid_of("Verdicts", table, nodes=(), total=len(table), unit=None)


def grid_of(
    title: str, table: Table, nodes: Sequence[Sequence[str]], *, total: int, unit: str | None, which: str = "the first"
) -> Grid:
    """Return the table as a grid. It has `which` of `total` rows, and `nodes` has the ids for each, if any."""
    names = list(table.columns)
    kinds = [table.kind(name) for name in names]
    critical_flags = table.column("critical") if "critical" in names else [False] * len(table)
    rows = []
    for position, row in enumerate(table.rows()):
        cells = [GridCell(cell_text(cell, kind), _sort_value(cell)) for cell, kind in zip(row, kinds)]
        rows.append(GridRow(cells, nodes[position] if nodes else [], critical_flags[position]))
    note = ""
    if len(rows) < total:
        note = f"This lists {len(rows):,} of {total:,}, {which}. The JSON and CSV forms have all."
    return Grid(title, [_column_title(name, unit) for name in names], rows, note)


def _column_title(name: str, unit: str | None) -> str:
    """Return a column's heading, which for times ends with their unit."""
    title = _COLUMN_TITLES.get(name, name.replace("_", " "))
    is_time = name.removeprefix("mean ") in _NET_TIMES or name in _SHOP_TIMES
    return f"{title} ({unit})" if unit and is_time else title


def _sort_value(cell: object) -> object:
    """Return the number by which the page's script sorts a cell, or None if it has none."""
    if isinstance(cell, str):
        figure = _WORDED_FIGURE.fullmatch(cell)
        return figure[1] if figure else None
    if isinstance(cell, float):
        return cell
    if isinstance(cell, (int, Fraction)) and not isinstance(cell, bool):
        return _script_number(Fraction(cell))
    return None

"""Prepares a result's tables for HTML, where a reader can sort them and pick a row to mark its nodes everywhere."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.behaviour.results import Behaviour
from pnml_tools.fms.results import ShopAnalysis
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.render.text import cell_text
from pnml_tools.render.views.analysis_text import uninformative_columns
from pnml_tools.render.views.behaviour import verdict_rows
from pnml_tools.render.views.robot_moves import robot_moves
from pnml_tools.render.views.shop_text import unused_columns
from pnml_tools.render.views.throughput import throughput_tables
from pnml_tools.results.cells import Destination, fraction_converter
from pnml_tools.results.table import Table
from pnml_tools.stochastic.results import Throughput

#: A figure that is already text, such as "0.25 ± 0.01", "80.0%" or "2.5 at once". The group is its number.
_WORDED_FIGURE = re.compile(r"([0-9]+\.[0-9]+(?:e-?[0-9]+)?|[0-9]+)(?:%| ± .*| at once)?")
#: The rows of machines and parts know of so many operations, on average, for each row that a table may have.
_OPERATIONS_PER_ROW = 20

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
    #: This says which rows are shown, unless all are.
    note: str


def net_grids(result: Analysis, most_rows: int) -> list[Grid]:
    """Return the transitions with the least slack, and the places with the least wait."""
    hidden = uninformative_columns(result)
    return [
        _node_grid("Transitions", result.transitions.table.without(*hidden), "slack", most_rows),
        _node_grid("Places", result.places.table.without(*hidden), "wait", most_rows),
    ]


def _node_grid(title: str, table: Table, ranked_by: str, most_rows: int) -> Grid:
    """Return the nodes that are least in the column `ranked_by`, without their names if none has one."""
    if not any(table.column("name")):
        table = table.without("name")
    shown = table.least(most_rows, ranked_by)
    nodes = [[key] for key in shown.column("id")]
    return _grid(title, shown, nodes, total=len(table), which=f"those with the least {ranked_by}")


def shop_grids(shop: ShopAnalysis, most_rows: int, transitions: Sequence[str] = ()) -> list[Grid]:
    """Return the first machines, parts and operations. Each row stands for the transitions of its operations.

    `transitions` are the ids in the shop's net, of which the first are its operations.
    """
    transitions_of_machine: defaultdict[str, list[str]] = defaultdict(list)
    transitions_of_part: defaultdict[str, list[str]] = defaultdict(list)
    operations = shop.operations.table
    linked_transitions = transitions[: _OPERATIONS_PER_ROW * most_rows]
    for transition, (machine, part) in zip(linked_transitions, operations.only("machine", "part").rows()):
        part_type = part.rpartition("#")[0]  # "a#2" is the second part of the type "a".
        transitions_of_machine[machine].append(transition)
        transitions_of_part[part_type].append(transition)

    def first_rows(title: str, table: Table, nodes: Sequence[Sequence[str]]) -> Grid:
        return _grid(title, table.head(most_rows).without(*unused_columns(shop)), nodes, total=len(table))

    return [
        first_rows("Machines", shop.machines.table, [transitions_of_machine[name] for name in shop.machines]),
        first_rows("Parts", shop.parts.table, [transitions_of_part[name] for name in shop.parts]),
        first_rows("Operations", operations, [[transition] for transition in transitions[:most_rows]]),
    ]


def move_grids(shop: ShopAnalysis, most_rows: int) -> list[Grid]:
    """Return the moves of the robots in one cycle, as one table; or no table for a shop without a robot."""
    rows = []
    for robot, moves in robot_moves(shop.shop, shop.operations, shop.cycle_time).items():
        rows += [(robot, move.part, move.origin, move.destination, move.start) for move in moves]
    if not rows:
        return []
    table = Table.of_rows(("robot", "part", "from", "to", "start"), rows[:most_rows])
    return [_grid("Moves", table, nodes=(), total=len(rows))]


def throughput_grids(result: Throughput, most_rows: int) -> list[Grid]:
    """Return the averages of the first transitions and places."""
    transitions, places = throughput_tables(result)
    return [
        _grid("Throughput", transitions.head(most_rows), [[key] for key in result.transitions], total=len(transitions)),
        _grid("Tokens", places.head(most_rows), [[key] for key in result.places], total=len(places)),
    ]


def verdict_grid(behaviour: Behaviour) -> Grid:
    """Return the verdicts. Each has its own reason, since the rows can be sorted."""
    table = Table.of_rows(("property", "answer", "how it was settled"), verdict_rows(behaviour))
    return _grid("Verdicts", table, nodes=(), total=len(table))


def _grid(title: str, table: Table, nodes: Sequence[Sequence[str]], *, total: int, which: str = "the first") -> Grid:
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
    return Grid(title, [name.replace("_", " ") for name in names], rows, note)


def _sort_value(cell: object) -> object:
    """Return the number by which the page's script sorts a cell, or None if it has none."""
    if isinstance(cell, str):
        figure = _WORDED_FIGURE.fullmatch(cell)
        return figure[1] if figure else None
    if isinstance(cell, (int, Fraction)) and not isinstance(cell, bool):
        return _script_number(Fraction(cell))
    return None

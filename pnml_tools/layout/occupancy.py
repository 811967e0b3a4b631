"""What is drawn where, so that arcs and labels can keep clear of it.

It is a spatial hash: each box is entered in the cells of a uniform grid that it touches. A cell remembers only so many
boxes, so that each look takes constant time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from pnml_tools.layout.scene import Box

_CELL_SIZE = 24
#: A cell that is this full is a bad spot anyway.
_MOST_IN_A_CELL = 80


class Obstacle(NamedTuple):
    """Something that is drawn. An arc is entered as many points. `owner` is the number of its symbol or its link."""

    box: Box
    kind: Literal["node", "token", "label", "arc"]
    owner: int


class OccupancyGrid:
    """The obstacles that are drawn so far, by the cells that they touch."""

    def __init__(self) -> None:
        self._cells: defaultdict[tuple[int, int], list[Obstacle]] = defaultdict(list)

    def add(self, obstacle: Obstacle) -> None:
        """Enter an obstacle. In a full cell, the points of arcs are left out."""
        for cell in _cells_of(obstacle.box):
            obstacles = self._cells[cell]
            most = _MOST_IN_A_CELL // 2 if obstacle.kind == "arc" else _MOST_IN_A_CELL
            if len(obstacles) < most:
                obstacles.append(obstacle)

    def remove(self, obstacle: Obstacle) -> None:
        """Take an obstacle out again."""
        for cell in _cells_of(obstacle.box):
            if obstacle in self._cells[cell]:
                self._cells[cell].remove(obstacle)

    def covered_by(self, box: Box) -> set[Obstacle]:
        """Return the obstacles that a box overlaps."""
        left, top, right, bottom = box
        covered = set()
        for cell in _cells_of(box):
            for obstacle in self._cells.get(cell, ()):
                other_left, other_top, other_right, other_bottom = obstacle.box
                if other_left < right and left < other_right and other_top < bottom and top < other_bottom:
                    covered.add(obstacle)
        return covered


def _cells_of(box: Box) -> Iterator[tuple[int, int]]:
    """Yield the column and the row of each cell that the box touches."""
    rows = range(int(box.top // _CELL_SIZE), int(box.bottom // _CELL_SIZE) + 1)
    for column in range(int(box.left // _CELL_SIZE), int(box.right // _CELL_SIZE) + 1):
        for row in rows:
            yield column, row

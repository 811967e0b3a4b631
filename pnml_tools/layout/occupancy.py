"""What is drawn where, so that arcs and labels can keep clear of it.

It is a spatial hash: each box is entered in the cells of a uniform grid that it touches, and an arc as many points. A
cell remembers only so many things, so that each look takes constant time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Literal, NamedTuple, TypeAlias

from pnml_tools.layout.scene import Box
from pnml_tools.model.elements import Point

_CELL_SIZE = 32
#: A cell that is this full is a bad spot anyway.
_MOST_IN_A_CELL = 40
#: A point is near an arc that passes through one of the four squares of this side that are nearest to it.
_NEAR_SIZE = 9

#: The column and the row of a cell.
_Cell: TypeAlias = tuple[int, int]


class Obstacle(NamedTuple):
    """Something that must not be covered. `owner` is the number of its symbol, its link or its label."""

    box: Box
    kind: Literal["node", "token", "label"]
    owner: int


class OccupancyGrid:
    """The obstacles and the arcs that are drawn so far, by the cells that they touch."""

    def __init__(self) -> None:
        self._obstacles: defaultdict[_Cell, list[Obstacle]] = defaultdict(list)
        self._arc_points: defaultdict[_Cell, list[tuple[Point, int]]] = defaultdict(list)
        self._squares_with_arcs: set[_Cell] = set()

    def add(self, obstacle: Obstacle) -> None:
        """Enter an obstacle."""
        for cell in _cells_of(obstacle.box):
            if len(self._obstacles[cell]) < _MOST_IN_A_CELL:
                self._obstacles[cell].append(obstacle)

    def remove(self, obstacle: Obstacle) -> None:
        """Take an obstacle out again."""
        for cell in _cells_of(obstacle.box):
            if obstacle in self._obstacles[cell]:
                self._obstacles[cell].remove(obstacle)

    def add_arc(self, points: list[Point], link: int) -> None:
        """Enter the points of a link's path."""
        for point in points:
            x, y = point
            self._squares_with_arcs.add((int(x // _NEAR_SIZE), int(y // _NEAR_SIZE)))
            in_cell = self._arc_points[int(x // _CELL_SIZE), int(y // _CELL_SIZE)]
            if len(in_cell) < _MOST_IN_A_CELL:
                in_cell.append((point, link))

    def covered_by(self, box: Box) -> set[Obstacle]:
        """Return the obstacles that a box overlaps."""
        left, top, right, bottom = box
        covered = set()
        for cell in _cells_of(box):
            for obstacle in self._obstacles.get(cell, ()):
                other_left, other_top, other_right, other_bottom = obstacle.box
                if other_left < right and left < other_right and other_top < bottom and top < other_bottom:
                    covered.add(obstacle)
        return covered

    def links_in(self, box: Box) -> list[int]:
        """Return the number of the link for each point of an arc that lies in a box."""
        left, top, right, bottom = box
        links = []
        for cell in _cells_of(box):
            for (x, y), link in self._arc_points.get(cell, ()):
                if left < x < right and top < y < bottom:
                    links.append(link)
        return links

    def is_near_arc(self, point: Point) -> bool:
        """Return whether an arc passes within a few pixels of a point."""
        x, y = point
        column = round(x / _NEAR_SIZE)
        row = round(y / _NEAR_SIZE)
        return not self._squares_with_arcs.isdisjoint(product((column - 1, column), (row - 1, row)))


def _cells_of(box: Box) -> Iterator[_Cell]:
    """Return the cells that a box touches."""
    left, top, right, bottom = box
    columns = range(int(left // _CELL_SIZE), int(right // _CELL_SIZE) + 1)
    return product(columns, range(int(top // _CELL_SIZE), int(bottom // _CELL_SIZE) + 1))

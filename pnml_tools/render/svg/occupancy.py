"""Finds room for the labels of a picture.

This is greedy label placement with eight candidate positions. Everything that is drawn is entered in a uniform grid,
with the cost of covering it. A label takes the cheapest of the eight positions around its point, and is then entered
too. A grid cell remembers only so many things, so each label takes constant time.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from pnml_tools.model.elements import Point
from pnml_tools.render.svg.canvas import Box

#: The cost of covering a node, another label, and one sampled point of an arc.
NODE_COST = 100
_LABEL_COST = 30
_LINE_POINT_COST = 1

#: A cell that is this full is a bad spot anyway.
_MOST_BOXES_IN_A_CELL = 60
_LINE_POINTS_PER_CELL = 5
#: Where a label may lie from its point, the preferred first: below, above, right, left, and the four corners.
_DIRECTIONS = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1))
#: A label at a corner keeps only this share of the gap in each direction.
_CORNER_GAP = 0.75


class OccupancyGrid:
    """The boxes of all that is drawn so far, each with the cost of covering it, by the grid cells that they touch."""

    def __init__(self, cell_size: float) -> None:
        self._cell_size = cell_size
        self._boxes_by_cell: defaultdict[tuple[int, int], list[tuple[Box, float]]] = defaultdict(list)
        #: The smallest box around all of them.
        self.extent: Box = (math.inf, math.inf, -math.inf, -math.inf)

    def occupy(self, box: Box, cost: float) -> None:
        """Enter a box, which it costs so much to cover."""
        left, top, right, bottom = box
        least_x, least_y, greatest_x, greatest_y = self.extent
        self.extent = (min(least_x, left), min(least_y, top), max(greatest_x, right), max(greatest_y, bottom))
        for cell in self._cells(box):
            boxes = self._boxes_by_cell[cell]
            if len(boxes) < _MOST_BOXES_IN_A_CELL:
                boxes.append((box, cost))

    def occupy_line(self, start: Point, end: Point, most_points: int) -> None:
        """Enter evenly spaced points of a straight line: its two ends, and at most so many between them."""
        inner_points = min(most_points, int(_LINE_POINTS_PER_CELL * math.dist(start, end) / self._cell_size))
        steps = inner_points + 1
        start_x, start_y = start
        end_x, end_y = end
        for step in range(steps + 1):
            x = start_x + (end_x - start_x) * step / steps
            y = start_y + (end_y - start_y) * step / steps
            self.occupy((x, y, x, y), _LINE_POINT_COST)

    def cost(self, box: Box) -> float:
        """Return the cost of all that the box would cover."""
        nearby: set[tuple[Box, float]] = set()
        for cell in self._cells(box):
            nearby.update(self._boxes_by_cell.get(cell, ()))
        left, top, right, bottom = box
        total: float = 0
        for (other_left, other_top, other_right, other_bottom), cost in nearby:
            if other_left < right and left < other_right and other_top < bottom and top < other_bottom:
                total += cost
        return total

    def place_label(self, point: Point, gap: Point, width: float, height: float) -> Box:
        """Enter and return the cheapest box of this size beside the point. `gap` is its distance in x and in y."""
        point_x, point_y = point
        gap_x, gap_y = gap
        candidates = []
        for direction_x, direction_y in _DIRECTIONS:
            gap_share = _CORNER_GAP if direction_x and direction_y else 1
            centre_x = point_x + direction_x * (gap_x * gap_share + width / 2)
            centre_y = point_y + direction_y * (gap_y * gap_share + height / 2)
            box = (centre_x - width / 2, centre_y - height / 2, centre_x + width / 2, centre_y + height / 2)
            candidates.append(box)
        cheapest = min(candidates, key=self.cost)
        self.occupy(cheapest, _LABEL_COST)
        return cheapest

    def _cells(self, box: Box) -> Iterator[tuple[int, int]]:
        """Yield the column and the row of each cell that the box touches."""
        left, top, right, bottom = box
        size = self._cell_size
        rows = range(int(top // size), int(bottom // size) + 1)
        for column in range(int(left // size), int(right // size) + 1):
            for row in rows:
                yield column, row

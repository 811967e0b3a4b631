"""Keeps the nodes of a drawing from covering each other.

The gap between two points is the larger of their distances across and down, since editors draw nodes in square boxes.
The points are kept in a grid of cells, so that the time is linear in the number of nodes.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count, product

import numpy as np

from pnml_tools.model.elements import Node, Point
from pnml_tools.model.net import Net, nodes

#: Nodes that are so many times as close as most are moved, rather than the drawing stretched for them.
_MOST_STRETCH = 3
#: The gap that stretched or moved nodes get, in multiples of their size.
_COMFORTABLE_GAP = 1.25
#: Nodes with a smaller gap are on one spot, and no stretching would part them.
_SAME_SPOT = 1e-6
#: A cell remembers only so many points, so that a pile of nodes does not make every look slow.
_MOST_IN_CELL = 8
#: The spots in each of the rows that are added below a crowded drawing.
_SPOTS_PER_ROW = 50
#: The steps across and down from a cell to itself and its eight neighbours.
_ADJACENT_CELLS = list(product((-1, 0, 1), repeat=2))


def _nearness(step: tuple[int, ...]) -> tuple[int, int]:
    """Return the key that sorts steps by their length, and of equally long ones puts those up and down first."""
    across, down = step
    return across**2 + down**2, abs(across)


#: The steps across and down to the spots that are tried around a wanted one, in that order.
_NEARBY_STEPS = sorted(product(range(-4, 5), repeat=2), key=_nearness)


class TakenSpots:
    """The spots that are taken on one page. A spot is free if its gap to all of them is at least `distance`."""

    def __init__(self, distance: float) -> None:
        self._distance = distance
        #: By column and row, the taken spots in each square of that side.
        self._cells: defaultdict[Point, list[Point]] = defaultdict(list)
        #: One generator serves all calls, so that no spot below the drawing is tried twice.
        self._spots_below = self._generate_spots_below()

    def put(self, spot: Point) -> None:
        """Take a spot, whether it is free or not."""
        x, y = spot
        cell = self._cells[x // self._distance, y // self._distance]
        if len(cell) < _MOST_IN_CELL:
            cell.append(spot)

    def gap(self, spot: Point) -> float:
        """Return the gap to the nearest taken spot, or `distance` if that is less."""
        x, y = spot
        column = x // self._distance
        row = y // self._distance
        cells = self._cells
        least = self._distance
        for across, down in _ADJACENT_CELLS:
            for taken_x, taken_y in cells.get((column + across, row + down), ()):
                if -least < taken_x - x < least and -least < taken_y - y < least:
                    least = max(abs(taken_x - x), abs(taken_y - y))
        return least

    def put_near(self, wanted: Point) -> Point:
        """Take and return the nearest free spot. If all around are taken, that is one in the rows below the drawing."""
        candidates = chain(self._spots_around(wanted), self._spots_below)
        free_spot = next(spot for spot in candidates if self.gap(spot) == self._distance)
        self.put(free_spot)
        return free_spot

    def _spots_around(self, centre: Point) -> Iterator[Point]:
        """Yield the spots around one, the nearest first, but none that is further off the page's top or left edge."""
        centre_x, centre_y = centre
        for across, down in _NEARBY_STEPS:
            x = centre_x + across * self._distance
            y = centre_y + down * self._distance
            if x >= min(0, centre_x) and y >= min(0, centre_y):
                yield x, y

    def _generate_spots_below(self) -> Iterator[Point]:
        """Yield spots without end, in rows below all that is taken when the first one is asked for."""
        last_row = int(max(row for _, row in self._cells))
        for row in count(last_row + 2):
            for column in range(1, _SPOTS_PER_ROW + 1):
                yield column * self._distance, row * self._distance


def space_out(net: Net, size: float) -> None:
    """Fit a net's drawing, in place, to an editor that draws nodes of that size.

    The drawing is stretched if its nodes are crowded, and shifted if some have negative coordinates. Nodes that still
    cover others are then moved aside.
    """
    nodes_by_page: defaultdict[str | None, list[Node]] = defaultdict(list)
    for node in nodes(net):
        if node.position:
            nodes_by_page[node.page].append(node)
    pages = list(nodes_by_page.values())

    narrow_gap = _narrow_gap(pages, size)
    is_crowded = narrow_gap < size
    positions = _positions(list(chain.from_iterable(pages)))
    origin_x = _new_origin([x for x, _ in positions], size)
    origin_y = _new_origin([y for _, y in positions], size)
    if is_crowded or origin_x or origin_y:
        stretch = _COMFORTABLE_GAP * size / narrow_gap if is_crowded else 1
        _transform(net, stretch, (origin_x, origin_y))
    for page in pages:
        _move_covering_nodes(page, size)


def _positions(page: list[Node]) -> list[Point]:
    """Return the positions of the nodes that have one."""
    return [node.position for node in page if node.position]


def _are_alone(positions: list[Point], size: float) -> list[bool]:
    """Return for each position whether no other is in its cell or an adjacent one, so that its gap is wide enough.

    Most are alone, and this finds them all at once. A cell is a complex number, of its column and its row.
    """
    coordinates = np.fromiter(chain.from_iterable(positions), float) // size
    cells, cell_of, counts = np.unique(coordinates.view(complex), return_inverse=True, return_counts=True)
    neighbours = np.zeros_like(counts)
    for across, down in _ADJACENT_CELLS:
        adjacent = cells + complex(across, down)
        found = np.searchsorted(cells, adjacent).clip(max=len(cells) - 1)
        neighbours += np.where(cells[found] == adjacent, counts[found], 0)
    are_alone: list[bool] = (neighbours[cell_of] == 1).tolist()
    return are_alone


def _narrow_gap(pages: list[list[Node]], size: float) -> float:
    """Return the gap, at most `size`, below which a tenth of the nodes' gaps lie, leaving out those far below most."""
    gaps = []
    for page in pages:
        grid = TakenSpots(size)
        positions = _positions(page)
        for position, is_alone in zip(positions, _are_alone(positions, size)):
            if is_alone:
                gaps.append(size)
                continue
            gap = grid.gap(position)
            if gap > _SAME_SPOT:
                gaps.append(gap)
            grid.put(position)
    if not gaps:
        return size
    gaps.sort()
    median = gaps[len(gaps) // 2]
    usual_gaps = [gap for gap in gaps if gap * _MOST_STRETCH >= median]
    return usual_gaps[len(usual_gaps) // 10]


def _new_origin(coordinates: list[float], margin: float) -> float:
    """Return where one axis must start: at 0, or a margin before the least coordinate if that is negative."""
    least = min(coordinates, default=0)
    return least - margin if least < 0 else 0


def _transform(net: Net, stretch: float, origin: Point) -> None:
    """Move the origin of a net's drawing and stretch it, with its bends, notes and pages, to whole coordinates."""
    origin_x, origin_y = origin

    def moved(point: Point) -> Point:
        x, y = point
        return round((x - origin_x) * stretch), round((y - origin_y) * stretch)

    def moved_if_placed(position: Point | None) -> Point | None:
        return moved(position) if position else None

    for node in nodes(net):
        if node.position:
            node.position = moved(node.position)
    for arc in net.arcs:
        arc.bends = tuple(map(moved, arc.bends))
    notes = tuple(note._replace(position=moved_if_placed(note.position)) for note in net.extras.notes)
    pages = tuple(page._replace(position=moved_if_placed(page.position)) for page in net.extras.pages)
    net.extras = net.extras._replace(notes=notes, pages=pages)


def _move_covering_nodes(page: list[Node], size: float) -> None:
    """Move each node that covers an earlier one to a free spot nearby. All nodes of the page must have a position."""
    positions = _positions(page)
    staying = TakenSpots(size)
    covering: list[tuple[Node, Point]] = []
    for node, position, is_alone in zip(page, positions, _are_alone(positions, size)):
        if is_alone:
            continue
        if staying.gap(position) < size:
            covering.append((node, position))
        else:
            staying.put(position)
    if not covering:
        return
    taken = TakenSpots(_COMFORTABLE_GAP * size)
    for position in positions:
        taken.put(position)
    for node, position in covering:
        node.position = taken.put_near(position)

"""Keeps the nodes of a drawing from covering each other."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count, product

from pnml_tools.model.elements import Node, Point
from pnml_tools.model.net import Net, nodes

#: Nodes that are so many times as close as most are moved, rather than the drawing stretched for them.
_MOST_STRETCH = 3
#: The spots around one, the nearest first, and of those the ones above and below.
_STEPS = sorted(product(range(-4, 5), repeat=2), key=lambda step: (step[0] ** 2 + step[1] ** 2, abs(step[0])))
_AROUND = list(product((-1, 0, 1), repeat=2))


class Sheet:
    """The spots that are taken. Two are apart if they differ by `distance` across, or down."""

    def __init__(self, distance: float) -> None:
        self._distance = distance
        self._cells: defaultdict[Point, list[Point]] = defaultdict(list)
        self._below = self._spots_below()

    def put(self, at: Point) -> None:
        cell = self._cells[at[0] // self._distance, at[1] // self._distance]
        if len(cell) < 8:  # A pile of nodes must not make every look slow.
            cell.append(at)

    def gap(self, at: Point) -> float:
        """How far the nearest taken spot is, up to `distance`."""
        column, row = at[0] // self._distance, at[1] // self._distance
        (left, top), least, cells = at, self._distance, self._cells
        for i, j in _AROUND:
            for x, y in cells.get((column + i, row + j), ()):
                if -least < x - left < least and -least < y - top < least:
                    least = max(abs(x - left), abs(y - top))
        return least

    def put_near(self, at: Point) -> Point:
        """Take the nearest free spot. If all around are taken, that is one in the rows below the drawing."""
        near = ((at[0] + across * self._distance, at[1] + down * self._distance) for across, down in _STEPS)
        on_sheet = (spot for spot in near if spot[0] >= min(0, at[0]) and spot[1] >= min(0, at[1]))
        spot = next(spot for spot in chain(on_sheet, self._below) if self.gap(spot) == self._distance)
        self.put(spot)
        return spot

    def _spots_below(self) -> Iterator[Point]:
        for row in count(2 + int(max(row for _, row in self._cells))):
            yield from (((1 + column) * self._distance, row * self._distance) for column in range(50))


def space_out(net: Net, size: float) -> None:
    """Fit a drawing to an editor's size of nodes: stretch it if they are crowded, and part those on one spot."""
    pages: defaultdict[str | None, list[Node]] = defaultdict(list)
    for node in nodes(net):
        if node.position:
            pages[node.page].append(node)
    gaps = sorted(gap for members in pages.values() for gap in _gaps(members, size) if gap > 1e-6)
    gaps = [gap for gap in gaps if gap * _MOST_STRETCH >= gaps[len(gaps) // 2]]
    tight = gaps[len(gaps) // 10] if gaps else size
    points = [node.position for members in pages.values() for node in members if node.position]
    left, top = (min([0, *(point[axis] for point in points)]) for axis in (0, 1))
    if tight < size or left or top:
        _transform(net, 1.25 * size / tight if tight < size else 1, (left and left - size, top and top - size))
    for members in pages.values():
        sheet, covering = Sheet(size), []
        for node in members:
            if node.position and sheet.gap(node.position) < size:
                covering.append(node)
            elif node.position:
                sheet.put(node.position)
        roomy = Sheet(1.25 * size)
        for node in members if covering else ():
            roomy.put(node.position or (0, 0))
        for node in covering:
            node.position = roomy.put_near(node.position or (0, 0))


def _gaps(members: list[Node], size: float) -> Iterator[float]:
    sheet = Sheet(size)
    for at in (node.position for node in members if node.position):
        yield sheet.gap(at)
        sheet.put(at)


def _transform(net: Net, factor: float, origin: Point) -> None:
    def moved(at: Point) -> Point:
        return round((at[0] - origin[0]) * factor), round((at[1] - origin[1]) * factor)

    for node in nodes(net):
        node.position = node.position and moved(node.position)
    for arc in net.arcs:
        arc.bends = tuple(map(moved, arc.bends))
    net.extras = net.extras._replace(
        notes=tuple(note._replace(position=note.position and moved(note.position)) for note in net.extras.notes),
        pages=tuple(page._replace(position=page.position and moved(page.position)) for page in net.extras.pages),
    )

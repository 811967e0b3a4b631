"""Colour refinement, also known as the one-dimensional Weisfeiler-Leman algorithm.

The nodes of a graph are partitioned into *cells*, at first by their colours. One cell after another serves as the
*splitter*: nodes of one cell that are joined to the splitter in different ways go into different cells. At the end the
partition is *equitable*: all nodes of a cell have equally many arcs of each colour into any one cell. The largest part
of a cell that has served need not serve again (Hopcroft, 1971), so for n nodes and m arcs this takes
O((n + m) log n) steps, apart from sorting.

Nothing depends on how the nodes are numbered. Isomorphic graphs therefore go through the same steps, which are called
the *trace*, and corresponding nodes end in cells of the same number.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from pnml_tools.graphs.coloured import Neighbours
from pnml_tools.graphs.walks import reachable


class _Contact(NamedTuple):
    """How a node is joined to the splitter: the cell that the node is in, and the sorted labels of those arcs."""

    cell: int
    labels: tuple[int, ...]


#: One step of a trace: each kind of contact with the splitter, in order, and how many nodes have it.
Step: TypeAlias = tuple[tuple[_Contact, int], ...]


class Partition:
    """The nodes of a graph, in numbered cells."""

    def __init__(self, neighbours: Neighbours, cell_of: list[int], cells: list[set[int]]) -> None:
        self.neighbours = neighbours
        self.cell_of = cell_of
        self.cells = cells

    @classmethod
    def by_colour(cls, neighbours: Neighbours, colours: Sequence[int]) -> Partition:
        """Return the partition with one cell for each colour, in the order of the colours."""
        cell_of_colour = {colour: cell for cell, colour in enumerate(sorted(set(colours)))}
        cell_of = [cell_of_colour[colour] for colour in colours]
        cells: list[set[int]] = [set() for _ in cell_of_colour]
        for node, cell in enumerate(cell_of):
            cells[cell].add(node)
        return cls(neighbours, cell_of, cells)

    def individualised(self, node: int) -> Partition:
        """Return a copy in which the node has a cell of its own. It is yet to be refined by that cell."""
        copy = Partition(self.neighbours, self.cell_of.copy(), [cell.copy() for cell in self.cells])
        copy._split(self.cell_of[node], [[node]])
        return copy

    def refine(self, splitters: Iterable[int]) -> Iterator[Step]:
        """Split cells until the partition is equitable, and yield the trace. A caller may stop at any step.

        The `splitters` are the cells that have not yet served.
        """
        queue = deque(splitters)
        is_queued = set(queue)
        while queue:
            splitter = queue.popleft()
            is_queued.remove(splitter)
            groups = sorted(self._nodes_by_contact(splitter).items())
            yield tuple([(contact, len(group)) for contact, group in groups])
            groups_by_cell: defaultdict[int, list[list[int]]] = defaultdict(list)
            for contact, group in groups:
                groups_by_cell[contact.cell].append(group)
            for cell, groups_of_cell in groups_by_cell.items():
                parts = self._split(cell, groups_of_cell)
                exempt = cell if cell in is_queued else max(parts, key=self._size)
                parts.remove(exempt)
                queue.extend(parts)
                is_queued.update(parts)

    def _size(self, cell: int) -> int:
        return len(self.cells[cell])

    def _nodes_by_contact(self, splitter: int) -> dict[_Contact, list[int]]:
        """Return the neighbours of the splitter, grouped by how they are joined to it."""
        labels_by_node: defaultdict[int, list[int]] = defaultdict(list)
        for node in self.cells[splitter]:
            for neighbour, label in self.neighbours[node]:
                labels_by_node[neighbour].append(label)
        groups: defaultdict[_Contact, list[int]] = defaultdict(list)
        for node, labels in labels_by_node.items():
            groups[_Contact(self.cell_of[node], tuple(sorted(labels)))].append(node)
        return groups

    def _split(self, cell: int, groups: list[list[int]]) -> list[int]:
        """Move groups of a cell's nodes into new cells, but never empty it. Return the cells that it has become."""
        parts = [cell]
        for group in groups:
            if len(group) == len(self.cells[cell]):
                break
            new_cell = len(self.cells)
            self.cells[cell].difference_update(group)
            self.cells.append(set(group))
            for node in group:
                self.cell_of[node] = new_cell
            parts.append(new_cell)
        return parts


class Component(NamedTuple):
    """Some nodes of a partitioned graph, whose images under an isomorphism can be chosen apart from all others."""

    #: Their numbers in the whole graph, in rising order.
    nodes: list[int]
    #: Their cells in the whole graph, sorted. Isomorphic components have equal shapes.
    shape: tuple[int, ...]
    #: The component as a graph of its own, in which node i is `nodes[i]`. A single node has None.
    partition: Partition | None


def components(partition: Partition) -> list[Component]:
    """Return the components of a graph under an equitable partition.

    Arcs of one colour that join every node of a cell to every node of another are kept by any mapping that keeps the
    cells. They are left out, and so are all arcs of a node that is alone in its cell. The graph may then fall apart.
    These are the non-uniform components of Junttila and Kaski (2011).
    """
    neighbours = _without_uniform_arcs(partition)
    found = []
    seen: set[int] = set()
    for start, cell in enumerate(partition.cell_of):
        if not neighbours[start]:
            found.append(Component([start], (cell,), None))
        elif start not in seen:
            nodes = sorted(reachable([start], lambda node: [neighbour for neighbour, _ in neighbours[node]]))
            seen.update(nodes)
            found.append(_component(nodes, neighbours, partition))
    return found


def _without_uniform_arcs(partition: Partition) -> Neighbours:
    """Return the neighbours of each node, without those in a cell to all of which it is joined alike."""
    cell_of = partition.cell_of
    kept: list[Sequence[tuple[int, int]]] = [()] * len(cell_of)
    for cell in partition.cells:
        if len(cell) == 1:
            continue
        # In an equitable partition, any node of a cell speaks for all.
        counts = Counter((cell_of[neighbour], label) for neighbour, label in partition.neighbours[min(cell)])
        uniform = {(other, label) for (other, label), arcs in counts.items() if arcs == len(partition.cells[other])}
        for node in cell:
            arcs_of_node = partition.neighbours[node]
            kept[node] = [(other, label) for other, label in arcs_of_node if (cell_of[other], label) not in uniform]
    return kept


def _component(nodes: list[int], neighbours: Neighbours, partition: Partition) -> Component:
    """Return the component of these nodes. Its own partition is equitable too, since each node keeps its arcs."""
    own_number = {node: number for number, node in enumerate(nodes)}
    own_neighbours = []
    for node in nodes:
        own_neighbours.append([(own_number[neighbour], label) for neighbour, label in neighbours[node]])
    cells = [partition.cell_of[node] for node in nodes]
    return Component(nodes, tuple(sorted(cells)), Partition.by_colour(own_neighbours, cells))

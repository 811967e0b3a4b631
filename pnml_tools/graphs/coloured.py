"""Directed graphs whose nodes and arcs have colours, in the form in which two of them are compared."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import count
from typing import NamedTuple, TypeAlias


class ColouredDigraph(NamedTuple):
    """A directed graph on the nodes 0, 1, 2, …, with at most one arc from one node to another.

    A colour is any value that can be hashed. Only whether two are equal counts.
    """

    #: For each node its sort, such as "place". Nodes of different sorts never stand for each other.
    sorts: Sequence[Hashable]
    colours: Sequence[Hashable]
    #: The colour of each arc, by its source and its target.
    arcs: Mapping[tuple[int, int], Hashable]


#: For each node, its neighbours. Each comes with a label: twice the colour of the arc, plus 1 if that enters the node.
Neighbours: TypeAlias = Sequence[Sequence[tuple[int, int]]]


class NumberedDigraph(NamedTuple):
    """A coloured digraph with numbers for its sorts and its colours. The colour of a node includes its sort."""

    sorts: list[int]
    colours: list[int]
    arcs: dict[tuple[int, int], int]
    neighbours: Neighbours


def numbering() -> defaultdict[Hashable, int]:
    """Return a mapping that gives each new key the next number, from 0 up."""
    return defaultdict(count().__next__)


def numbered_alike(left: ColouredDigraph, right: ColouredDigraph) -> tuple[NumberedDigraph, NumberedDigraph]:
    """Return two graphs in numbers, in which equal colours have equal numbers."""
    number_of = numbering()

    def numbered(graph: ColouredDigraph) -> NumberedDigraph:
        sorts = [number_of[sort] for sort in graph.sorts]
        colours = [number_of[sort_and_colour] for sort_and_colour in zip(graph.sorts, graph.colours)]
        arcs = {ends: number_of[colour] for ends, colour in graph.arcs.items()}
        neighbours: list[list[tuple[int, int]]] = [[] for _ in colours]
        for (source, target), colour in arcs.items():
            neighbours[source].append((target, 2 * colour))
            neighbours[target].append((source, 2 * colour + 1))
        return NumberedDigraph(sorts, colours, arcs, neighbours)

    return numbered(left), numbered(right)


def is_entering(label: int) -> bool:
    """Return whether a label of `Neighbours` is that of an arc that enters the node."""
    return label % 2 == 1


def is_isomorphism(left: ColouredDigraph, right: ColouredDigraph, image: Mapping[int, int]) -> bool:
    """Return whether `image` maps the left graph onto the right one, node by node and arc by arc, with all colours."""
    left_nodes = range(len(left.colours))
    right_nodes = range(len(right.colours))
    if sorted(image) != list(left_nodes) or sorted(image.values()) != list(right_nodes):
        return False
    for node, partner in image.items():
        if left.sorts[node] != right.sorts[partner] or left.colours[node] != right.colours[partner]:
            return False
    mapped_arcs = {(image[source], image[target]): colour for (source, target), colour in left.arcs.items()}
    return mapped_arcs == right.arcs

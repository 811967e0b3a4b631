"""Puts the nodes of a directed graph in layers, so that most edges lead from one layer to a later one.

The method is that of Sugiyama, Tagawa and Toda (1981), for which the library `fast_sugiyama` does the work. It takes
about a second for 500 nodes. A node is known by its number.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from pnml_tools.graphs.walks import reachable

#: Two nodes of one layer are at least so far apart.
NODE_PITCH = 90
#: The room that an edge takes in a layer that it passes through, as a share of a node's.
_BEND_SIZE = 0.4

#: The tail and the head of an edge.
Edge: TypeAlias = tuple[int, int]


class Slot(NamedTuple):
    """A spot in a layered drawing: the number of its layer, and how far along that layer it is. Both start at 0."""

    layer: int
    offset: float


class Component(NamedTuple):
    """The drawing of one connected component. Its edges are turned round where they would lead back."""

    slots: dict[int, Slot]
    #: For each edge, its slot in each layer from its tail's to its head's.
    paths: dict[Edge, list[Slot]]


def layered_components(successors: Sequence[Sequence[int]], is_marked: Sequence[bool]) -> list[Component]:
    """Return the drawing of each connected component, but for single nodes. It starts at sources or marked nodes."""
    edges = _acyclic_edges(sources_first(successors, is_marked), successors)
    neighbours: defaultdict[int, list[int]] = defaultdict(list)
    for tail, head in edges:
        neighbours[tail].append(head)
        neighbours[head].append(tail)
    components = []
    drawn: set[int] = set()
    for node in sorted(neighbours):
        if node not in drawn:
            members = reachable([node], neighbours.__getitem__)
            drawn.update(members)
            components.append(_drawing_of(sorted(members), [(tail, head) for tail, head in edges if tail in members]))
    return components


def sources_first(successors: Sequence[Sequence[int]], is_marked: Sequence[bool]) -> list[int]:
    """Return all nodes, with the sources first and then the marked ones. A walk from those runs as the net does."""
    entered = {head for tail, heads in enumerate(successors) for head in heads if head != tail}
    return sorted(range(len(successors)), key=lambda node: (node in entered, not is_marked[node]))


def _acyclic_edges(starts: list[int], successors: Sequence[Sequence[int]]) -> list[Edge]:
    """Return the edges, sorted, with those turned round that a depth-first search finds to lead back."""
    finish_time = _finish_times(starts, successors)
    edges = set()
    for tail, heads in enumerate(successors):
        for head in heads:
            if finish_time[tail] > finish_time[head]:
                edges.add((tail, head))
            elif tail != head:
                edges.add((head, tail))
    return sorted(edges)


def _finish_times(starts: list[int], successors: Sequence[Sequence[int]]) -> dict[int, int]:
    """Return each node's number in the postorder of a depth-first search, which takes the starts in turn."""
    untried_successors = [list(heads) for heads in successors]
    finish_time: dict[int, int] = {}
    visited: set[int] = set()
    for start in starts:
        if start in visited:
            continue
        visited.add(start)
        path = [start]
        while path:
            node = path[-1]
            if not untried_successors[node]:
                finish_time[node] = len(finish_time)
                path.pop()
                continue
            successor = untried_successors[node].pop()
            if successor not in visited:
                visited.add(successor)
                path.append(successor)
    return finish_time


def _drawing_of(members: list[int], edges: list[Edge]) -> Component:
    """Return the library's drawing of a connected graph without circuits.

    The library adds a vertex for each layer that an edge passes through, with the lowest number that the component
    does not use. So it gets one component at a time, numbered from 0 without gaps.
    """
    from fast_sugiyama import from_edges

    vertex_of = {node: vertex for vertex, node in enumerate(members)}
    vertex_edges = [(vertex_of[tail], vertex_of[head]) for tail, head in edges]
    (drawing,) = from_edges(vertex_edges, vertex_spacing=NODE_PITCH, dummy_vertices=True, dummy_size=_BEND_SIZE)
    coordinates, _width, _height, segments = drawing

    rows = sorted({y for _, (_, y) in coordinates}, reverse=True)
    layer_of = {y: layer for layer, y in enumerate(rows)}
    least_x = min(x for _, (x, _) in coordinates)
    slots = {int(vertex): Slot(layer_of[y], round(x - least_x)) for vertex, (x, y) in coordinates}

    first_bend = len(members)
    vertex_pairs = sorted((int(tail), int(head)) for tail, head in segments or [])
    after_bend = {tail: head for tail, head in vertex_pairs if tail >= first_bend}
    paths = {}
    for tail, head in vertex_pairs:
        if tail >= first_bend:
            continue
        path = [slots[tail], slots[head]]
        while head in after_bend:
            head = after_bend[head]
            path.append(slots[head])
        paths[members[tail], members[head]] = path
    return Component({node: slots[vertex] for vertex, node in enumerate(members)}, paths)

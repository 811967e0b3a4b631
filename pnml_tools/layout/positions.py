"""Gives a net's nodes positions where its file has none.

A net of moderate size is drawn in layers from left to right, by the method of Sugiyama, Tagawa and Toda (1981), for
which the library `fast_sugiyama` does the work. A larger one gets plain columns, in linear time. If only some nodes
lack a position, they go near their neighbours. A node is known here by its index in `nodes(net)`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from pnml_tools.graphs.walks import reachable
from pnml_tools.layout.spacing import TakenSpots
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Node, Point, copy_elements
from pnml_tools.model.net import Net, nodes

#: The size up to which the layered layout takes about a second.
_MOST_LAYERED_NODES = 500
_MOST_LAYERED_ARCS = 1000
#: Lengths are in the units of a node's `position`, whose x runs to the right and whose y runs down.
COLUMN_WIDTH = 100
_ROW_HEIGHT = 90
_MARGIN = 60
#: The room that an arc takes in a layer that it passes through, as a share of a node's.
_BEND_SIZE = 0.4
#: Nodes without arcs go below the layers, in rows of so many.
_ISOLATED_PER_ROW = 8
#: The least distance of a node that is added to a drawing from any other.
_LEAST_DISTANCE = 55

#: The tail and the head of an arc.
_Edge: TypeAlias = tuple[int, int]


class _Layout(NamedTuple):
    """The position of each node, and the bends of some edges, from tail to head."""

    positions: dict[int, Point]
    bends: dict[_Edge, list[Point]]


def laid_out(net: Net) -> Net:
    """Return the net if every node has a position, and otherwise a copy in which every node has.

    The copy shares the arcs, unless they get new bends.

    The positions that it has are kept, unless all are the same.
    """
    all_nodes = nodes(net)
    given_positions = [node.position for node in all_nodes if node.position]
    all_on_one_spot = len(given_positions) > 1 and len(set(map(tuple, given_positions))) == 1
    if len(given_positions) == len(all_nodes) and not all_on_one_spot:
        return net
    net = replace(net, places=copy_elements(net.places), transitions=copy_elements(net.transitions))
    net.diagnostics = list(net.diagnostics)
    if given_positions and not all_on_one_spot:
        _place_missing_nodes(net)
    else:
        _place_all_nodes(net)
    return net


def _place_all_nodes(net: Net) -> None:
    """Give every node a new position, and every arc new bends."""
    compiled = CompiledNet(net)
    all_nodes = nodes(net)
    starts = _sources_first(all_nodes, compiled)
    if len(all_nodes) <= _MOST_LAYERED_NODES and compiled.arc_has_both_ends.sum() <= _MOST_LAYERED_ARCS:
        layout = _layered_layout(starts, compiled)
    else:
        layout = _column_layout(starts, compiled)
    for index, node in enumerate(all_nodes):
        node.position = layout.positions[index]
    if not layout.bends and not any(arc.bends for arc in net.arcs):
        return
    net.arcs = copy_elements(net.arcs)
    for arc, source, target in zip(net.arcs, compiled.sources.tolist(), compiled.targets.tolist()):
        bends = layout.bends.get((source, target))
        if not bends:  # The arc may have been turned round for the layout.
            bends = layout.bends.get((target, source), [])[::-1]
        arc.bends = tuple(bends)


def _sources_first(all_nodes: Sequence[Node], compiled: CompiledNet) -> list[int]:
    """Return all nodes, with the sources first and then the marked places.

    A walk that starts at those reads from left to right as the net runs.
    """

    def lateness(index: int) -> tuple[bool, bool]:
        has_predecessors = bool(compiled.predecessors[index])
        is_unmarked = not getattr(all_nodes[index], "tokens", 0)
        return has_predecessors, is_unmarked

    return sorted(range(len(all_nodes)), key=lateness)


def _layered_layout(starts: list[int], compiled: CompiledNet) -> _Layout:
    """Return Sugiyama's layout, with the connected components one below the other, and the isolated nodes last."""
    from fast_sugiyama import from_edges

    edges = _acyclic_edges(starts, compiled)
    # The library numbers its own bend nodes from the count of nodes that it is given, so ours must have no gaps.
    connected_nodes = sorted({node for edge in edges for node in edge})
    vertex_of = {node: vertex for vertex, node in enumerate(connected_nodes)}
    vertex_edges = [(vertex_of[tail], vertex_of[head]) for tail, head in edges]

    layout = _Layout(positions={}, bends={})
    top = _MARGIN
    if edges:
        components = from_edges(vertex_edges, vertex_spacing=_ROW_HEIGHT, dummy_vertices=True, dummy_size=_BEND_SIZE)
        for coordinates, _width, _height, segments in components:
            points = _left_to_right(coordinates, top)
            _add_component(layout, connected_nodes, points, segments or [])
            top = round(max(y for _, y in points.values())) + _ROW_HEIGHT

    isolated_nodes = [node for node in sorted(starts) if node not in layout.positions]
    for number, node in enumerate(isolated_nodes):
        row, column = divmod(number, _ISOLATED_PER_ROW)
        layout.positions[node] = (_MARGIN + column * COLUMN_WIDTH, top + row * _ROW_HEIGHT)
    return layout


def _acyclic_edges(starts: list[int], compiled: CompiledNet) -> list[_Edge]:
    """Return the net's edges, sorted, with those turned round that a depth-first search finds to lead back."""
    finish_time = _finish_times(starts, compiled)
    edges = set()
    for tail, successors in enumerate(compiled.successors):
        for head in successors:
            if finish_time[tail] > finish_time[head]:
                edges.add((tail, head))
            elif tail != head:
                edges.add((head, tail))
    return sorted(edges)


def _finish_times(starts: list[int], compiled: CompiledNet) -> dict[int, int]:
    """Return each node's number in the postorder of a depth-first search, which takes the starts in turn."""
    untried_successors = [list(successors) for successors in compiled.successors]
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


def _left_to_right(coordinates: Sequence[tuple[int | str, Point]], top: int) -> dict[int, Point]:
    """Return the points of a component's vertices, from `top` down, with the library's rows turned into columns."""
    layers = sorted({y for _, (_, y) in coordinates}, reverse=True)
    least_x = min(x for _, (x, _) in coordinates)
    points = {}
    for vertex, (x, y) in coordinates:
        across = _MARGIN + COLUMN_WIDTH * layers.index(y)
        down = round(top + x - least_x)
        points[int(vertex)] = (float(across), float(down))
    return points


def _add_component(
    layout: _Layout, node_of: list[int], points: dict[int, Point], segments: Iterable[tuple[int | str, int | str]]
) -> None:
    """Add the library's drawing of one component to the layout.

    `node_of` has the node for each vertex that is one. The higher vertices are bends, one in each layer that an edge
    passes through, and the `segments` join vertices of neighbouring layers.
    """
    first_bend = len(node_of)
    for vertex, point in points.items():
        if vertex < first_bend:
            layout.positions[node_of[vertex]] = point

    vertex_pairs = [(int(tail), int(head)) for tail, head in segments]
    after_bend = {tail: head for tail, head in vertex_pairs if tail >= first_bend}
    for tail, head in vertex_pairs:
        if tail >= first_bend:
            continue
        path = [points[tail], points[head]]
        while head in after_bend:
            head = after_bend[head]
            path.append(points[head])
        layout.bends[node_of[tail], node_of[head]] = _corners(path)


def _corners(path: list[Point]) -> list[Point]:
    """Return the inner points of a path, without those through which it runs straight across."""
    corners = []
    for before, point, after in zip(path, path[1:], path[2:]):
        is_level = before[1] == point[1] == after[1]
        if not is_level:
            corners.append(point)
    return corners


def _column_layout(starts: list[int], compiled: CompiledNet) -> _Layout:
    """Return the nodes in breadth-first order, winding down and up the columns of a roughly square drawing."""
    order: dict[int, None] = {}
    for start in starts:
        if start not in order:
            order |= reachable([start], compiled.neighbours)
    height = math.isqrt(len(starts)) + 1
    positions: dict[int, Point] = {}
    for number, node in enumerate(order):
        column, row = divmod(number, height)
        if column % 2 == 1:
            row = height - 1 - row
        positions[node] = (_MARGIN + column * COLUMN_WIDTH, _MARGIN + row * _ROW_HEIGHT)
    return _Layout(positions, bends={})


def _place_missing_nodes(net: Net) -> None:
    """Put each node without a position as near its neighbours as there is room, or else below the drawing."""
    compiled = CompiledNet(net)
    all_nodes = nodes(net)
    grid_by_page: defaultdict[str | None, TakenSpots] = defaultdict(lambda: TakenSpots(_LEAST_DISTANCE))
    for node in all_nodes:
        if node.position:
            grid_by_page[node.page].put(node.position)
    bottom = max(node.position[1] for node in all_nodes if node.position)

    for index, node in enumerate(all_nodes):
        if node.position is not None:
            continue
        neighbours = [all_nodes[neighbour] for neighbour in compiled.neighbours(index)]
        anchors = [neighbour.position for neighbour in neighbours if neighbour.position]
        if not anchors:
            anchors = [(_MARGIN, bottom + _ROW_HEIGHT)]
        middle_x = sum(x for x, _ in anchors) // len(anchors)
        middle_y = sum(y for _, y in anchors) // len(anchors)
        node.position = grid_by_page[node.page].put_near((middle_x, middle_y))

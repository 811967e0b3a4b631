"""Gives a net's nodes positions where its file has none.

These are positions for an editor, which scrolls; `figure.py` fits a net to a page. A net of moderate size is drawn in
layers from left to right, and a larger one in plain columns, in linear time. If only some nodes lack a position, they
go near their neighbours. A node is known here by its index in `nodes(net)`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.graphs.walks import reachable
from pnml_tools.layout.layers import NODE_PITCH, Edge, Slot, layered_components, sources_first
from pnml_tools.layout.spacing import TakenSpots
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.elements import Point
from pnml_tools.model.net import Net, nodes

#: The size up to which a layout takes about a second.
MOST_ARRANGED_NODES = 500
MOST_ARRANGED_ARCS = 1000
#: Lengths are in the units of a node's `position`, whose x runs to the right and whose y runs down.
COLUMN_WIDTH = 100
_ROW_HEIGHT = NODE_PITCH
_MARGIN = 60
#: Nodes without arcs go below the layers, in rows of so many.
_ISOLATED_PER_ROW = 8
#: The least distance of a node that is added to a drawing from any other.
_LEAST_DISTANCE = 55


class _Layout(NamedTuple):
    """The position of each node, and the bends of some edges, from tail to head."""

    positions: dict[int, Point]
    bends: dict[Edge, list[Point]]


def laid_out(net: Net) -> Net:
    """Return the net if every node has a position, and otherwise a copy in which every node has.

    The copy shares the arcs, unless they get new bends.

    The positions that it has are kept, unless all are the same.
    """
    all_nodes = nodes(net)
    is_drawn = has_drawing(net)
    if not all_nodes or (is_drawn and all(node.position for node in all_nodes)):
        return net
    net = replace(net, places=copy_elements(net.places), transitions=copy_elements(net.transitions))
    net.diagnostics = list(net.diagnostics)
    if is_drawn:
        _place_missing_nodes(net)
    else:
        _place_all_nodes(net)
    return net


def has_drawing(net: Net) -> bool:
    """Return whether some of a net's nodes have positions, and those are not all the same."""
    positions = [node.position for node in nodes(net) if node.position]
    return len(positions) == 1 or any(tuple(position) != tuple(positions[0]) for position in positions)


def _place_all_nodes(net: Net) -> None:
    """Give every node a new position, and every arc new bends."""
    compiled = CompiledNet(net)
    all_nodes = nodes(net)
    is_marked = [bool(getattr(node, "tokens", 0)) for node in all_nodes]
    if len(all_nodes) <= MOST_ARRANGED_NODES and compiled.arc_has_both_ends.sum() <= MOST_ARRANGED_ARCS:
        layout = _layered_layout(compiled, is_marked)
    else:
        layout = _column_layout(sources_first(compiled.successors, is_marked), compiled)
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


def _layered_layout(compiled: CompiledNet, is_marked: list[bool]) -> _Layout:
    """Return the layers as columns, with the connected components one below the other, and the isolated nodes last."""
    layout = _Layout(positions={}, bends={})
    top = _MARGIN
    for component in layered_components(compiled.successors, is_marked):
        for node, slot in component.slots.items():
            layout.positions[node] = _point_of(slot, top)
        for edge, path in component.paths.items():
            layout.bends[edge] = _corners([_point_of(slot, top) for slot in path])
        top += round(max(slot.offset for path in component.paths.values() for slot in path)) + _ROW_HEIGHT

    isolated_nodes = [node for node in range(len(is_marked)) if node not in layout.positions]
    for number, node in enumerate(isolated_nodes):
        row, column = divmod(number, _ISOLATED_PER_ROW)
        layout.positions[node] = (_MARGIN + column * COLUMN_WIDTH, top + row * _ROW_HEIGHT)
    return layout


def _point_of(slot: Slot, top: int) -> Point:
    return float(_MARGIN + COLUMN_WIDTH * slot.layer), float(top + slot.offset)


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

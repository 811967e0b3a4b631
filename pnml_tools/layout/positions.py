"""Gives a net's nodes positions where its file has none."""

from __future__ import annotations

import math
from collections import defaultdict, deque

from pnml_tools.layout.spacing import Sheet
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Point
from pnml_tools.model.net import Net, copy_net, nodes

#: Nodes up to which the layered layout takes about a second. Larger nets get plain columns.
_LAYERED = 500
_ACROSS, _DOWN, _MARGIN = 100, 90, 60
#: The least distance of a new node from any other.
_ROOM = 55


def laid_out(net: Net) -> Net:
    """`net` with a position for every node. Those that it has are kept, unless all are the same."""
    members = nodes(net)
    known = [node.position for node in members if node.position]
    all_on_one_spot = len(known) > 1 and len(set(known)) == 1
    if len(known) == len(members) and not all_on_one_spot:
        return net
    net = copy_net(net)
    compiled = CompiledNet(net)
    if known and not all_on_one_spot:
        _fill_in(net, compiled)
        return net
    # A walk that starts at the tokens and the sources reads from left to right as the net runs.

    starts = sorted(
        range(len(members)), key=lambda i: (bool(compiled.predecessors[i]), not getattr(members[i], "tokens", 0))
    )
    routes: dict[tuple[int, int], list[Point]] = {}
    positions = (
        _layered(starts, compiled, routes)
        if len(members) <= _LAYERED and compiled.arc_has_both_ends.sum() <= 2 * _LAYERED
        else _columns(starts, compiled)
    )
    for i, node in enumerate(nodes(net)):
        node.position = positions[i]
    for arc, u, v in zip(net.arcs, compiled.sources.tolist(), compiled.targets.tolist()):
        arc.bends = tuple(routes.get((u, v)) or reversed(routes.get((v, u), [])))
    return net


def _layered(starts: list[int], compiled: CompiledNet, routes: dict[tuple[int, int], list[Point]]) -> dict[int, Point]:
    """Sugiyama's method. Arcs that a depth-first walk finds to lead back are turned round for it."""
    from fast_sugiyama import from_edges

    after = [list(successors) for successors in compiled.successors]
    edges = [(u, v) for u, successors in enumerate(after) for v in successors]
    finished, seen = dict[int, int](), set[int]()
    for start in starts:
        path = [start] if start not in seen else []
        while path:
            seen.add(path[-1])
            if not after[path[-1]]:
                finished[path.pop()] = len(finished)
            elif (node := after[path[-1]].pop()) not in seen:
                path.append(node)
    forward = sorted({(u, v) if finished[u] > finished[v] else (v, u) for u, v in edges if u != v})
    positions: dict[int, Point] = {}
    top = _MARGIN
    # The library numbers its own bend nodes from the count of nodes that it is given.
    joined = sorted({node for edge in forward for node in edge})
    number = {node: i for i, node in enumerate(joined)}
    for points, _, _, segments in (
        from_edges(
            [(number[u], number[v]) for u, v in forward], vertex_spacing=_DOWN, dummy_vertices=True, dummy_size=0.4
        )
        if forward
        else []
    ):
        levels = sorted({y for _, (_, y) in points}, reverse=True)
        least = min(x for _, (x, _) in points)
        at = {
            int(key): (float(_MARGIN + _ACROSS * levels.index(y)), float(round(top + x - least)))
            for key, (x, y) in points
        }
        top = round(max(y for _, y in at.values())) + _DOWN
        positions |= {joined[key]: point for key, point in at.items() if key < len(joined)}
        onward = {int(u): int(v) for u, v in segments or () if int(u) >= len(joined)}
        for u, v in ((int(u), int(v)) for u, v in segments or () if int(u) < len(joined)):
            bends = []
            while v in onward:
                bends.append(at[v])
                v = onward[v]
            routes[joined[u], joined[v]] = _corners([at[u], *bends, at[v]])
    for count, node in enumerate(node for node in sorted(starts) if node not in positions):
        positions[node] = _MARGIN + count % 8 * _ACROSS, top + count // 8 * _DOWN
    return positions


def _corners(path: list[Point]) -> list[Point]:
    """The inner points at which a path turns."""
    return [b for a, b, c in zip(path, path[1:], path[2:]) if not a[1] == b[1] == c[1]]


def _columns(starts: list[int], compiled: CompiledNet) -> dict[int, Point]:
    """Breadth first, in linear time, cut into a roughly square sheet."""
    order: dict[int, None] = {}
    for start in starts:
        waiting = deque([start])
        while waiting:
            if (node := waiting.popleft()) not in order:
                order[node] = None
                waiting += compiled.neighbours(node)
    height = math.isqrt(len(starts)) + 1
    positions: dict[int, Point] = {}
    for i, node in enumerate(order):
        column, row = divmod(i, height)
        positions[node] = (_MARGIN + column * _ACROSS, _MARGIN + (height - 1 - row if column % 2 else row) * _DOWN)
    return positions


def _fill_in(net: Net, compiled: CompiledNet) -> None:
    """Each node without a position goes as near its neighbours as there is room, or else below the drawing."""
    members, sheets = nodes(net), defaultdict[str | None, Sheet](lambda: Sheet(_ROOM))
    bottom = max(node.position[1] for node in members if node.position) + _DOWN
    for node in members:
        if node.position:
            sheets[node.page].put(node.position)
    for i, node in enumerate(members):
        if node.position is None:
            near = [at for j in compiled.neighbours(i) if (at := members[j].position)] or [(_MARGIN, bottom)]
            middle = sum(x for x, _ in near) // len(near), sum(y for _, y in near) // len(near)
            node.position = sheets[node.page].put_near(middle)

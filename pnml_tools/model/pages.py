"""Puts the pages of a net on one sheet."""

from __future__ import annotations

from collections import defaultdict

from pnml_tools.model.elements import Node
from pnml_tools.model.net import Net, copy_net, nodes, without_pages

_GAP = 120


def on_one_page(net: Net) -> Net:
    """`net` without pages, each page's drawing moved below the one before."""
    pages: defaultdict[str | None, list[Node]] = defaultdict(list)
    if len({node.page for node in nodes(net)}) < 2:
        return net
    net = copy_net(net)
    for node in nodes(net):
        pages[node.page].append(node)
    shifts: dict[str, tuple[str | None, float]] = {}
    bottom: float | None = None
    for page, members in pages.items():
        heights = [node.position[1] for node in members if node.position]
        shift = bottom + _GAP - min(heights) if heights and bottom is not None else 0
        bottom = max(heights) + shift if heights else bottom
        for node in members:
            shifts[node.id] = page, shift
            node.page = None
            node.position = node.position and (node.position[0], node.position[1] + shift)
    for arc in net.arcs:
        start = shifts.get(arc.source)
        together = start is not None and start == shifts.get(arc.target)
        arc.bends = tuple((x, y + start[1]) for x, y in arc.bends) if start and together else ()
    return without_pages(net)

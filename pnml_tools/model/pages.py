"""Puts the pages of a net on one sheet."""

from __future__ import annotations

from collections import defaultdict

from pnml_tools.model.net import Net, copy_net, nodes, without_pages

#: The space between the drawings of two pages.
_GAP = 120


def on_one_page(net: Net) -> Net:
    """Return the net without pages, with each page's drawing moved below the one before."""
    if len({node.page for node in nodes(net)}) < 2:
        return net
    net = copy_net(net)
    page_of = {node.id: node.page for node in nodes(net)}
    shift_of = _vertical_shifts(net)
    for node in nodes(net):
        if node.position:
            x, y = node.position
            node.position = x, y + shift_of[node.page]
        node.page = None
    for arc in net.arcs:
        has_both_ends = arc.source in page_of and arc.target in page_of
        if has_both_ends and page_of[arc.source] == page_of[arc.target]:
            shift = shift_of[page_of[arc.source]]
            arc.bends = tuple((x, y + shift) for x, y in arc.bends)
        else:
            arc.bends = ()
    return without_pages(net)


def _vertical_shifts(net: Net) -> dict[str | None, float]:
    """Return how far each page moves down, to stand below those whose first node comes earlier."""
    heights_by_page: defaultdict[str | None, list[float]] = defaultdict(list)
    for node in nodes(net):
        heights = heights_by_page[node.page]
        if node.position:
            heights.append(node.position[1])
    shifts: dict[str | None, float] = {}
    bottom: float | None = None
    for page, heights in heights_by_page.items():
        shifts[page] = 0
        if not heights:
            continue
        if bottom is not None:
            shifts[page] = bottom + _GAP - min(heights)
        bottom = max(heights) + shifts[page]
    return shifts

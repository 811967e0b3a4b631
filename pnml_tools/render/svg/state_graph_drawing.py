"""Draws a small reachability graph as SVG, in layers from the initial marking down.

The layout is that of nets. Each node of the graph stands in for a place, and each caption of an edge for a transition
between two of them, so that the captions get room too. Firings between the same two nodes share one edge.
"""

from __future__ import annotations

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.layout.positions import COLUMN_WIDTH, laid_out
from pnml_tools.model.elements import Arc, Place, Point, Transition
from pnml_tools.model.net import Net
from pnml_tools.render.svg.canvas import (
    Box,
    points_text,
    shortened,
    svg_document,
    text_backing,
    text_element,
    text_width,
    wrapped_lines,
)
from pnml_tools.results.state_graph import StateGraph

_LINE_HEIGHT = 14
#: The texts are broken into lines of one of these lengths: the first with which the picture fits a page best.
_LINE_LENGTHS = (18, 13, 36)
_LONGEST_NAME = 36
#: A picture of so many pixels has labels of 8 pt on a page whose text is 16 by 24 cm.
_PAGE_WIDTH = 680
_PAGE_HEIGHT = 1020
_MOST_LINES = 12
_PADDING = 6
#: The least room between two boxes side by side, and between a box and the caption of an edge above or below it.
_GAP_ACROSS = 10
_GAP_DOWN = 34
#: Boxes start so much nearer to each other than the layout has them.
_SCALE_ACROSS = 0.3
_STUB_LENGTH = 12
_ARROW_LENGTH = 9
_HALF_ARROW_WIDTH = 4
_MARGIN = 14
_LEAST_NOTE_WIDTH = 320


class _Ends(NamedTuple):
    """The nodes that an edge joins."""

    source: int
    target: int


class _Box(NamedTuple):
    """Some lines of text around a centre."""

    lines: Sequence[str]
    centre: Point = (0, 0)
    #: Half the height of its row. Within a row edges run straight down, so that none passes behind a box.
    half_row: float = 0

    @property
    def half_width(self) -> float:
        """Half the width of the text, with its padding."""
        return max(map(text_width, self.lines), default=0) / 2 + _PADDING

    @property
    def half_height(self) -> float:
        """Half the height of the text, with its padding."""
        return len(self.lines) * _LINE_HEIGHT / 2 + _PADDING


class _Picture(NamedTuple):
    """The elements of a picture, and the box that they fill."""

    box: Box
    body: list[str]

    @property
    def reduction(self) -> float:
        """The factor by which it is too large for a page, or 1 if it fits."""
        left, top, right, bottom = self.box
        return max(1, (right - left) / _PAGE_WIDTH, (bottom - top) / _PAGE_HEIGHT)


def state_graph_svg(graph: StateGraph) -> str:
    """Return the picture of a graph. The initial node is drawn heavy, and dead ones dashed."""
    pictures = (_picture(graph, line_length) for line_length in _LINE_LENGTHS)
    best = min(pictures, key=lambda picture: picture.reduction)
    return svg_document(best.box, graph.name, best.body)


def _picture(graph: StateGraph, line_length: int) -> _Picture:
    """Draw the graph, with its texts in lines of so many characters."""
    firings: defaultdict[_Ends, list[str]] = defaultdict(list)
    for source, transition, target in graph.firings():
        firings[_Ends(source, target)].append(graph.labels.get(transition, transition))
    nodes = []
    for node in range(graph.node_count):
        self_loops = firings.get(_Ends(node, node), [])
        nodes.append(_Box(_node_lines(graph, node, self_loops, line_length)))
    captions = {
        ends: _Box(_wrapped(names, line_length)) for ends, names in firings.items() if ends.source != ends.target
    }
    nodes, routes = _arranged(nodes, captions)

    body = [_edge_element(nodes[ends.source], route, nodes[ends.target]) for ends, route in routes.items()]
    live_nodes = {ends.source for ends in firings}
    for number, box in enumerate(nodes):
        classes = "node place" + ("" if number else " critical") + ("" if number in live_nodes else " fault")
        body.append(_node_element(box, classes))
    for route in routes.values():
        body += (text_backing(x, y, line) for (x, y), line in _placed_lines(route.caption))
        body.append(f'<g class="node">{"".join(_text_lines(route.caption, "time middle"))}</g>')

    boxes = [*nodes, *(route.caption for route in routes.values())]
    boxes += [_Box([], bend) for route in routes.values() for bend in route.points]
    left = min(box.centre[0] - box.half_width for box in boxes)
    right = max(box.centre[0] + box.half_width for box in boxes)
    top = nodes[0].centre[1] - nodes[0].half_height
    bottom = max(box.centre[1] + box.half_height for box in boxes)
    legend = f"{graph.node_kind.capitalize()}: {graph.node_count:,}. The first is drawn heavy, and a dead one dashed."
    right = max(right, left + _LEAST_NOTE_WIDTH)
    bottom += _LINE_HEIGHT / 2
    for note in (legend, *(f"Assumed: {assumption}" for assumption in graph.assumptions)):
        bottom += _LINE_HEIGHT / 2
        for line in wrapped_lines(note, right - left):
            bottom += _LINE_HEIGHT
            body.append(text_element(left, bottom, line, "caption"))
    return _Picture((left - _MARGIN, top - _MARGIN, right + _MARGIN, bottom + _MARGIN), body)


def _wrapped(names: Sequence[str], line_length: int) -> list[str]:
    """Return a list of names as a few short lines."""
    short_names = [shortened(name, _LONGEST_NAME) for name in names]
    text = abbreviate(short_names, 2 * _MOST_LINES)
    return textwrap.wrap(text, line_length, break_long_words=False, break_on_hyphens=False) or [""]


def _node_lines(graph: StateGraph, node: int, self_loops: Sequence[str], line_length: int) -> list[str]:
    """Return what a node's box says: its marking, its firing domain, and the transitions that lead back to it."""
    lines = _wrapped(graph.marked_places(node) or ["no token"], line_length)
    if graph.domain_of:
        constraints = graph.domain_of(node).splitlines()
        lines += abbreviate(constraints, _MOST_LINES, "\n").splitlines()
    if self_loops:
        lines += _wrapped([f"loop: {self_loops[0]}", *self_loops[1:]], line_length)
    return lines


class _Route(NamedTuple):
    """The way of an edge between its two nodes, which passes through its caption."""

    points: list[Point]
    caption: _Box


@dataclass
class _Spot:
    """A node, a caption or a bend, with its point in the layout of nets, whose layers run from left to right."""

    box: _Box
    layout_point: Point


def _arranged(nodes: list[_Box], captions: dict[_Ends, _Box]) -> tuple[list[_Box], dict[_Ends, _Route]]:
    """Return the nodes at their positions, and the route of each edge."""
    # Every arc runs from the node that was found first, so that the layers follow the distance from the start.
    net = Net(places=[Place(str(number)) for number in range(len(nodes))])
    for source, target in captions:
        key = f"{source} {target}"
        net.transitions.append(Transition(key))
        net.arcs += [Arc(str(min(source, target)), key), Arc(key, str(max(source, target)))]
    net = laid_out(net)

    node_spots = [_Spot(box, place.position or (0, 0)) for box, place in zip(nodes, net.places)]
    spots_by_edge = {}
    for number, (ends, caption) in enumerate(captions.items()):
        middle = _Spot(caption, net.transitions[number].position or (0, 0))
        upper, lower = net.arcs[2 * number : 2 * number + 2]
        above = _bends(node_spots[min(ends)], upper.bends, middle)
        below = _bends(middle, lower.bends, node_spots[max(ends)])
        spots_by_edge[ends] = [*above, middle, *below]
    _pack([*node_spots, *(spot for spots in spots_by_edge.values() for spot in spots)])

    routes = {}
    for ends, spots in spots_by_edge.items():
        [caption] = [spot.box for spot in spots if spot.box.lines]
        points = []
        for spot in spots:
            x, y = spot.box.centre
            points += [(x, y - spot.box.half_row), (x, y + spot.box.half_row)]
        routes[ends] = _Route(points if ends.source < ends.target else points[::-1], caption)
    return [spot.box for spot in node_spots], routes


def _bends(start: _Spot, corners: Sequence[Point], end: _Spot) -> list[_Spot]:
    """Return a bend in each layer that an arc passes through. The layout gives only those at which it turns."""
    bends = []
    for (x, y), (next_x, _) in pairwise([start.layout_point, *corners, end.layout_point]):
        bends += [_Spot(_Box([]), (layer, y)) for layer in range(int(x), int(next_x), COLUMN_WIDTH)]
    return bends[1:]


def _pack(spots: Sequence[_Spot]) -> None:
    """Give the boxes their centres: the layout's columns become rows, which are as tight as their boxes allow."""
    layers: defaultdict[float, list[_Spot]] = defaultdict(list)
    for spot in sorted(spots, key=lambda spot: spot.layout_point):
        layers[spot.layout_point[0]].append(spot)
    top = 0.0
    for layer in layers.values():
        wanted = [spot.layout_point[1] * _SCALE_ACROSS for spot in layer]
        distances = [left.box.half_width + right.box.half_width + _GAP_ACROSS for left, right in pairwise(layer)]
        # Pushed apart either way, neighbours keep their distance; and so they do halfway between the two.
        pushed_right = list(wanted)
        pushed_left = list(wanted)
        for i, distance in enumerate(distances):
            pushed_right[i + 1] = max(pushed_right[i + 1], pushed_right[i] + distance)
        for i, distance in reversed(list(enumerate(distances))):
            pushed_left[i] = min(pushed_left[i], pushed_left[i + 1] - distance)
        half_height = max(spot.box.half_height for spot in layer)
        for spot, right, left in zip(layer, pushed_right, pushed_left):
            spot.box = spot.box._replace(centre=((right + left) / 2, top + half_height), half_row=half_height)
        top += 2 * half_height + _GAP_DOWN


def _way_out(box: _Box, toward: Point) -> list[Point]:
    """Return where an edge toward a point leaves a box, and where it turns, a little outside the box's row."""
    x, y = box.centre
    aside = toward[0] - x
    port_x = x + (box.half_width - _PADDING) * aside / (abs(aside) + box.half_width)
    direction = 1 if toward[1] > y else -1
    return [(port_x, y + direction * box.half_height), (port_x, y + direction * (box.half_row + _STUB_LENGTH))]


def _edge_element(source: _Box, route: _Route, target: _Box) -> str:
    """Return an edge's line, with its arrow head, which points straight up or down."""
    tip, before_tip = _way_out(target, route.points[-1])
    tip_x, tip_y = tip
    base_y = tip_y + math.copysign(_ARROW_LENGTH, before_tip[1] - tip_y)
    corners = [(tip_x - _HALF_ARROW_WIDTH, base_y), (tip_x + _HALF_ARROW_WIDTH, base_y)]
    line = points_text([*_way_out(source, route.points[0]), *route.points, before_tip, (tip_x, base_y)])
    return f'<g class="arc"><polyline points="{line}"/><polygon points="{points_text([tip, *corners])}"/></g>'


def _node_element(box: _Box, classes: str) -> str:
    """Return a node's frame and text."""
    x, y = box.centre
    corner = f'x="{x - box.half_width:.1f}" y="{y - box.half_height:.1f}"'
    size = f'width="{2 * box.half_width:.1f}" height="{2 * box.half_height:.1f}"'
    pen = ' stroke-width="3"' if "critical" in classes else ""
    frame = f'<rect class="shape" {corner} {size} rx="{_PADDING}"{pen}/>'
    return f'<g class="{classes}">{frame}{"".join(_text_lines(box, "middle"))}</g>'


def _text_lines(box: _Box, classes: str) -> Iterator[str]:
    """Yield the elements for the lines of a box."""
    for (x, y), line in _placed_lines(box):
        yield text_element(x, y, line, classes)


def _placed_lines(box: _Box) -> Iterator[tuple[Point, str]]:
    """Yield each line of a box, after the middle of its baseline."""
    x, y = box.centre
    first_baseline = y - box.half_height + _PADDING + 0.8 * _LINE_HEIGHT
    for number, line in enumerate(box.lines):
        yield (x, first_baseline + number * _LINE_HEIGHT), line

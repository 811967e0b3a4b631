"""Draws a net as SVG in the usual notation: circles for places, bars for transitions, and dots for tokens.

Nodes stay at their coordinates. Editors space them very differently, so the symbols are scaled instead: every length
here is in pixels, and is multiplied by the drawing's `unit`. Nodes and then arcs are entered in an `OccupancyGrid`,
by which straight arcs avoid nodes and labels find room.
"""

from __future__ import annotations

import math
import statistics
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal, TypeAlias

from pnml_tools.formats.core.captions import inscription, timing
from pnml_tools.io.xml.markup import escape
from pnml_tools.model.elements import Arc, Node, Place, Point, describe
from pnml_tools.model.net import Net, nodes
from pnml_tools.render.svg.canvas import FONT_SIZE, points_text, shortened, svg_document, text_element, text_width
from pnml_tools.render.svg.occupancy import NODE_COST, OccupancyGrid

#: How a node stands out: heavy, or dashed. It is also the node's class in the style sheet.
Highlight: TypeAlias = Literal["critical", "fault"]

#: The radius of a place, which is also half the length of a transition's bar.
_RADIUS = 16
_HALF_BAR_WIDTH = 6
_HEAVY_STROKE = 3
_TOKEN_RADIUS = 3.4
#: Where the dots are, from the centre of a place with so many tokens. More tokens are written as a number.
_TOKEN_OFFSETS = {
    1: [(0, 0)],
    2: [(-5, 0), (5, 0)],
    3: [(0, -5), (-5, 4), (5, 4)],
    4: [(-5, -5), (5, -5), (-5, 5), (5, 5)],
}
_ARROW_LENGTH = 9
_HALF_ARROW_WIDTH = 4
_INHIBITOR_RADIUS = 4
#: An arc's line ends so far before the node, inside its arrow head.
_LINE_SETBACK = 7
_LINE_HEIGHT = 14
_CHARACTERS_PER_LINE = 16

#: Symbols keep their size if the shorter arcs are between these two lengths, and are scaled otherwise.
_LEAST_SPACING = 80
_GREATEST_SPACING = 160
_LEAST_SPACING_FOR_LONG_NAMES = 130
_LEAST_UNIT = 0.05
#: Nodes that share one position are drawn so far apart.
_STACKING_DISTANCE = 42

#: A straight arc starts its detour around a node so far from its ends, and goes so far aside.
_DETOUR_START = 30
_DETOUR_WIDTH = 26
#: Two arcs between the same nodes, in opposite directions, each bend so far aside.
_OPPOSITE_ARC_BEND = 10
#: With so many arcs, none makes a detour, and only a few points of each are entered in the grid.
_MANY_ARCS = 3000
#: A transition's bar is horizontal if the steepness of its arcs, each between -1 and 1, adds up to more than this.
_STEEP = 0.6


class NetDrawing:
    """The drawing of a net whose nodes have positions. It moves nodes that coincide, so the net must be a copy.

    With `has_faults`, inhibitor and reset arcs are drawn as faults too.
    """

    def __init__(self, net: Net, highlights: Mapping[str, Highlight], *, has_faults: bool) -> None:
        self._net = net
        self._highlights = highlights
        self._has_faults = has_faults
        # A faulty net may use an id twice, and arcs then end at the first such node.
        self._nodes = {node.id: node for node in reversed(nodes(net))}
        self._arcs = [arc for arc in net.arcs if arc.source in self._nodes and arc.target in self._nodes]
        #: The length of one pixel in the net's coordinates.
        self.unit = self._fitting_unit()
        self._separate_coinciding_nodes()
        self._horizontal_bars = self._nodes_with_steep_arcs()
        self._grid = OccupancyGrid(40 * self.unit)

    def svg(self, captions: Sequence[str]) -> str:
        """Return the whole picture, with a line below the net for each caption."""
        unit = self.unit
        body = list(self._elements())
        left, top, right, bottom = self._grid.extent if self._nodes else (0, 0, 100, 0)
        for caption in captions:
            bottom += 24 * unit
            right = max(right, left + text_width(caption, FONT_SIZE * unit))
            body.append(text_element(left, bottom, caption, "caption"))
        margin = 14 * unit
        box = (left - margin, top - margin, right + margin, bottom + margin)
        return svg_document(box, self._net.name or self._net.id, body, unit=unit)

    def _centre(self, key: str) -> Point:
        return self._nodes[key].position or (0, 0)

    def _fitting_unit(self) -> float:
        """Return the scale at which the symbols suit the spacing of the nodes: the lower quartile of the arcs."""
        distances = (math.dist(self._centre(arc.source), self._centre(arc.target)) for arc in self._arcs)
        lengths = [distance for distance in distances if distance]
        spacing = statistics.quantiles(lengths, n=4)[0] if len(lengths) > 1 else _LEAST_SPACING
        unit = 1.0
        if spacing < _LEAST_SPACING:
            unit = spacing / _LEAST_SPACING
        elif spacing > _GREATEST_SPACING:
            unit = spacing / _GREATEST_SPACING
        has_wrapped_names = any(len(node.name or node.id) > _CHARACTERS_PER_LINE for node in nodes(self._net))
        if has_wrapped_names:
            unit = min(unit, spacing / _LEAST_SPACING_FOR_LONG_NAMES)
        return max(_LEAST_UNIT, unit)

    def _separate_coinciding_nodes(self) -> None:
        """Move nodes that share a position alternately above and below it. WoPeD stacks an operator's transitions."""
        nodes_at: Counter[Point] = Counter()
        for node in nodes(self._net):
            position = node.position or (0, 0)
            earlier_nodes = nodes_at[position]
            nodes_at[position] += 1
            steps = (earlier_nodes + 1) // 2
            if earlier_nodes % 2:
                steps = -steps
            x, y = position
            node.position = (x, y + steps * _STACKING_DISTANCE * self.unit)

    def _nodes_with_steep_arcs(self) -> set[str]:
        """Return the nodes whose arcs run mostly up and down."""
        steepness: defaultdict[str, float] = defaultdict(float)
        for arc in self._arcs:
            path = [self._centre(arc.source), *arc.bends, self._centre(arc.target)]
            steepness[arc.source] += _steepness(path[0], path[1])
            steepness[arc.target] += _steepness(path[-2], path[-1])
        return {key for key, total in steepness.items() if total > _STEEP}

    def _half_size(self, node: Node) -> Point:
        """Return half the width and half the height of a node's symbol."""
        radius = _RADIUS * self.unit
        if isinstance(node, Place):
            return radius, radius
        if node.id in self._horizontal_bars:
            return radius, _HALF_BAR_WIDTH * self.unit
        return _HALF_BAR_WIDTH * self.unit, radius

    def _elements(self) -> Iterator[str]:
        """Yield the arcs and then the nodes. All of them are in the grid before the first label is placed."""
        for node in nodes(self._net):
            x, y = node.position or (0, 0)
            half_width, half_height = self._half_size(node)
            self._grid.occupy((x - half_width, y - half_height, x + half_width, y + half_height), NODE_COST)
        ends = {(arc.source, arc.target) for arc in self._arcs}
        paths = [self._path(arc, has_opposite=(arc.target, arc.source) in ends) for arc in self._arcs]
        most_points = 300 if len(paths) < _MANY_ARCS else 4
        for path in paths:
            for start, end in pairwise(path):
                self._grid.occupy_line(start, end, most_points)
        yield from map(self._arc_element, self._arcs, paths)
        yield from map(self._node_element, nodes(self._net))

    def _path(self, arc: Arc, *, has_opposite: bool) -> list[Point]:
        """Return the points of an arc, from the border of its source to that of its target."""
        start = self._centre(arc.source)
        end = self._centre(arc.target)
        bends = list(arc.bends) or self._evading_bends(start, end, has_opposite=has_opposite)
        first = self._border_point(arc.source, toward=bends[0] if bends else end)
        last = self._border_point(arc.target, toward=bends[-1] if bends else start)
        return [first, *bends, last]

    def _evading_bends(self, start: Point, end: Point, *, has_opposite: bool) -> list[Point]:
        """Return the bends by which a straight arc avoids the nodes that lie on it, or an opposite arc."""
        length = math.dist(start, end)
        if not length:
            return []
        detour_share = _DETOUR_START * self.unit / length
        if len(self._arcs) < _MANY_ARCS and self._crosses_a_node(start, end, detour_share):
            return [
                self._beside(start, end, detour_share, _DETOUR_WIDTH),
                self._beside(start, end, 1 - detour_share, _DETOUR_WIDTH),
            ]
        if has_opposite:
            return [self._beside(start, end, 0.5, _OPPOSITE_ARC_BEND)]
        return []

    def _crosses_a_node(self, start: Point, end: Point, end_share: float) -> bool:
        """Return whether a straight line passes through a node, but for `end_share` of its length at each end."""
        if end_share >= 0.4:
            return False  # Too little of it is left for a detour.
        steps = min(60, int(math.dist(start, end) / (10 * self.unit)))
        for step in range(steps + 1):
            share = end_share + (1 - 2 * end_share) * step / steps
            x, y = self._beside(start, end, share, 0)
            if self._grid.cost((x, y, x + 0.1, y + 0.1)) >= NODE_COST:
                return True
        return False

    def _beside(self, start: Point, end: Point, share: float, distance: float) -> Point:
        """Return the point that lies a share of the way along a line, and so many pixels to its left."""
        start_x, start_y = start
        end_x, end_y = end
        length = math.dist(start, end)
        normal_x = (end_y - start_y) / length * self.unit
        normal_y = (start_x - end_x) / length * self.unit
        x = start_x + (end_x - start_x) * share + normal_x * distance
        y = start_y + (end_y - start_y) * share + normal_y * distance
        return x, y

    def _border_point(self, key: str, toward: Point) -> Point:
        """Return where the line from a node's centre toward a point leaves the node's symbol."""
        node = self._nodes[key]
        x, y = self._centre(key)
        half_width, half_height = self._half_size(node)
        dx = toward[0] - x
        dy = toward[1] - y
        # The point is so many times as far from the centre as the border is.
        if isinstance(node, Place):
            ratio = math.hypot(dx, dy) / half_width
        else:
            ratio = max(abs(dx) / half_width, abs(dy) / half_height)
        if not ratio:
            return x, y
        return x + dx / ratio, y + dy / ratio

    def _arc_element(self, arc: Arc, path: list[Point]) -> str:
        """Return an arc: its line, its arrow head or an inhibitor's circle, and its inscription."""
        unit = self.unit
        before_x, before_y = path[-2]
        tip_x, tip_y = path[-1]
        # One pixel in the direction of the last segment is (dx, dy).
        length = math.hypot(tip_x - before_x, tip_y - before_y) or 1
        dx = (tip_x - before_x) / length * unit
        dy = (tip_y - before_y) / length * unit
        if arc.kind == "inhibitor":
            centre = f'cx="{tip_x - _INHIBITOR_RADIUS * dx:.1f}" cy="{tip_y - _INHIBITOR_RADIUS * dy:.1f}"'
            head = f'<circle {centre} r="{_INHIBITOR_RADIUS * unit:.1f}"/>'
        else:
            base_x = tip_x - _ARROW_LENGTH * dx
            base_y = tip_y - _ARROW_LENGTH * dy
            right_corner = (base_x - _HALF_ARROW_WIDTH * dy, base_y + _HALF_ARROW_WIDTH * dx)
            left_corner = (base_x + _HALF_ARROW_WIDTH * dy, base_y - _HALF_ARROW_WIDTH * dx)
            head = f'<polygon points="{points_text([path[-1], right_corner, left_corner])}"/>'

        is_critical = self._highlights.get(arc.source) == self._highlights.get(arc.target) == "critical"
        line_end = (tip_x - _LINE_SETBACK * dx, tip_y - _LINE_SETBACK * dy)
        stroke = self._heavy_stroke() if is_critical else ""
        line = f'<polyline points="{points_text([*path[:-1], line_end])}"{stroke}/>'
        label = self._label(_middle(path), (3 * unit, 3 * unit), [], inscription(arc))

        classes = "arc"
        if self._has_faults and arc.kind in ("inhibitor", "reset"):
            classes += " fault"
        elif is_critical:
            classes += " critical"
        return f'<g class="{classes}">{line}{head}{label}</g>'

    def _node_element(self, node: Node) -> str:
        """Return a node: its tooltip, its symbol, and a label with its name and its time."""
        centre = node.position or (0, 0)
        x, y = centre
        half_width, half_height = self._half_size(node)
        highlight = self._highlights.get(node.id)
        stroke = self._heavy_stroke() if highlight else ""
        if isinstance(node, Place):
            classes = "node place"
            symbol = f'<circle class="shape" cx="{x:.1f}" cy="{y:.1f}" r="{half_width:.1f}"{stroke}/>'
            symbol += self._tokens(node.tokens, centre)
        else:
            classes = "node transition"
            corner = f'x="{x - half_width:.1f}" y="{y - half_height:.1f}"'
            size = f'width="{2 * half_width:.1f}" height="{2 * half_height:.1f}"'
            symbol = f'<rect class="shape" {corner} {size}{stroke}/>'

        name_lines = textwrap.wrap(shortened(node.name or node.id, 4 * _CHARACTERS_PER_LINE), _CHARACTERS_PER_LINE)
        gap = (half_width + 4 * self.unit, half_height + 3 * self.unit)
        label = self._label(centre, gap, name_lines, timing(node))
        tooltip = describe(node)
        if highlight:
            classes += f" {highlight}"
            tooltip += f", {highlight}"
        return f'<g class="{classes}" data-node="{escape(node.id)}"><title>{escape(tooltip)}</title>{symbol}{label}</g>'

    def _tokens(self, count: int, centre: Point) -> str:
        """Return a place's tokens as dots, or as their number if there are many."""
        x, y = centre
        unit = self.unit
        if count > max(_TOKEN_OFFSETS):
            return text_element(x, y + 4 * unit, shortened(str(count), 10), "count middle")
        dots = ""
        for dx, dy in _TOKEN_OFFSETS.get(count, []):
            position = f'cx="{x + dx * unit:.1f}" cy="{y + dy * unit:.1f}"'
            dots += f'<circle class="token" {position} r="{_TOKEN_RADIUS * unit:.1f}"/>'
        return dots

    def _heavy_stroke(self) -> str:
        return f' stroke-width="{_HEAVY_STROKE * self.unit:.2f}"'

    def _label(self, point: Point, gap: Point, name_lines: Sequence[str], figures: str) -> str:
        """Return a name and below it a time or a weight, placed beside a point where they cover the least."""
        lines = [(text, "name") for text in name_lines]
        if figures:
            lines.append((shortened(figures, 30), "time"))
        if not lines:
            return ""
        width = max(text_width(text, FONT_SIZE * self.unit) for text, _ in lines)
        height = _LINE_HEIGHT * self.unit * len(lines)
        left, top, right, _ = self._grid.place_label(point, gap, width, height)

        # The width is only an estimate, so the text is anchored at the side that faces the point.
        if right <= point[0]:
            anchor, x = "end", right
        elif left >= point[0]:
            anchor, x = "start", left
        else:
            anchor = "middle"
            x = (left + right) / 2
        elements = ""
        for number, (text, text_class) in enumerate(lines):
            baseline = top + (_LINE_HEIGHT * number + 11) * self.unit
            elements += text_element(x, baseline, text, f"{text_class} {anchor}")
        return elements


def _steepness(start: Point, end: Point) -> float:
    """Return 1 for a vertical line, -1 for a horizontal one, and 0 for a diagonal."""
    width = abs(start[0] - end[0])
    height = abs(start[1] - end[1])
    return (height - width) / (math.dist(start, end) or 1)


def _middle(path: Sequence[Point]) -> Point:
    """Return the midpoint of a path's middle segment."""
    start_x, start_y = path[len(path) // 2 - 1]
    end_x, end_y = path[len(path) // 2]
    return (start_x + end_x) / 2, (start_y + end_y) / 2

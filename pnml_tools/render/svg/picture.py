"""A net as SVG, in the usual notation, with its critical circuits or its faults standing out."""

from __future__ import annotations

import itertools
import math
import statistics
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.formats.core.captions import inscription, timing
from pnml_tools.io.xml.markup import escape
from pnml_tools.layout.positions import laid_out
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Arc, Node, Place, Point, describe
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.model.pages import on_one_page
from pnml_tools.render.accuracy_text import cycle_time_text
from pnml_tools.render.svg.canvas import OccupancyGrid, shortened, svg_document, text_element, text_width

#: These keep a net from having a cycle time, but there is nothing to mark in its drawing.
_NO_FAULTS_OF_A_DRAWING = (Code.NO_TIMES, Code.UNKNOWN_TIME, Code.UNREAD)
_RADIUS, _BAR, _LINE = 16, 6, 14
_LINE_OF_A_NAME = 16
_DOTS = {1: [(0, 0)], 2: [(-5, 0), (5, 0)], 3: [(0, -5), (-5, 4), (5, 4)], 4: [(-5, -5), (5, -5), (-5, 5), (5, 5)]}


def net_svg(
    net: Net,
    result: Analysis | None,
    faults: Sequence[Diagnostic],
    *,
    dead: Sequence[str] = (),
    caption: str = "",
    most: int = 20_000,
    size: int = 150,
) -> tuple[str, str | None]:
    """The picture; and, for a net of more than `most` nodes, the sentence that says which `size` of them it shows.

    The `dead` nodes are drawn as faults are.
    """
    faults = [each for each in faults if each.code not in _NO_FAULTS_OF_A_DRAWING]
    marks = {diagnostic.element: "fault" for diagnostic in errors(faults) if diagnostic.element}
    caption = caption or f"{pluralize(len(errors(faults)), 'fault')}, drawn dashed" * bool(marks)
    marks |= dict.fromkeys(dead, "fault")
    focus = list(marks)
    if result:
        flags = [*result.places.table.column("critical"), *result.transitions.table.column("critical")]
        marks = {node.id: "critical" for node, critical in zip(nodes(net), flags) if critical}
        along = (key for circuit in result.critical_circuits for key in circuit.transitions)
        focus = [*along, *marks]
        caption = f"Cycle time {cycle_time_text(result)}" + ("; critical circuits are drawn heavy" if marks else "")
    excerpt, total = None, len(net.places) + len(net.transitions)
    if total > most:
        net = _excerpt(net, focus or [node.id for node in nodes(net)[:size]], size)
        what = (
            "the critical part and its neighbours"
            if result and marks
            else "the first faults and their neighbours"
            if marks
            else "a part"
        )
        excerpt = f"This shows {what}: {len(nodes(net)):,} of the net's {total:,} nodes."
    return _Picture(copy_net(laid_out(on_one_page(net))), marks, has_faults=bool(errors(faults))).svg(
        [line for line in (caption, excerpt) if line]
    ), excerpt


def _excerpt(net: Net, focus: list[str], most: int) -> Net:
    """As many of the nodes in focus as fit, each with its neighbours and theirs."""
    compiled, kept = CompiledNet(net), set[str]()
    for node in (compiled.index[key] for key in focus if key in compiled.index):
        near = compiled.neighbours(node)[:8]
        far = (other for each in near for other in compiled.neighbours(each)[:4])
        kept.update(compiled.ids[each] for each in (node, *near, *far))
        if len(kept) >= most:
            break
    excerpt = replace(
        net,
        places=[replace(place, position=None) for place in net.places if place.id in kept],
        transitions=[replace(transition, position=None) for transition in net.transitions if transition.id in kept],
    )
    return replace(excerpt, arcs=[arc for arc in net.arcs if arc.source in kept and arc.target in kept][: 3 * most])


class _Picture:
    """Nodes stay at their coordinates. `unit` shrinks or grows the symbols to suit the editor's spacing."""

    def __init__(self, net: Net, marks: dict[str, str], *, has_faults: bool) -> None:
        self.net, self.marks, self.has_faults = net, marks, has_faults
        self.nodes = {node.id: node for node in reversed(nodes(net))}
        self.arcs = [arc for arc in net.arcs if arc.source in self.nodes and arc.target in self.nodes]
        lengths = [length for arc in self.arcs if (length := math.dist(self.at(arc.source), self.at(arc.target)))]
        spacing = statistics.quantiles(lengths, n=4)[0] if len(lengths) > 1 else 80
        self.unit = max(0.05, spacing / 80) if spacing < 80 else max(1, spacing / 160)
        if any(len(node.name or node.id) > _LINE_OF_A_NAME for node in nodes(net)):  # Wrapped names need more room.
            self.unit = min(self.unit, max(0.05, spacing / 130))
        stacked: Counter[Point] = Counter()
        for node in nodes(net):  # WoPeD puts all the transitions of an operator on one spot.
            x, y = spot = node.position or (0, 0)
            node.position = x, y + (stacked[spot] + 1) // 2 * (-1) ** stacked[spot] * 42 * self.unit
            stacked[spot] += 1
        self.room = OccupancyGrid(40 * self.unit)
        self.lying = self._lying()

    def at(self, key: str) -> Point:
        return self.nodes[key].position or (0, 0)

    def _lying(self) -> set[str]:
        """The transitions whose arcs run mostly up and down, so that their bar lies across."""
        steepness: defaultdict[str, float] = defaultdict(float)
        for arc in self.arcs:
            path = [self.at(arc.source), *arc.bends, self.at(arc.target)]
            for key, (a, b) in ((arc.source, path[:2]), (arc.target, path[-2:])):
                steepness[key] += (abs(a[1] - b[1]) - abs(a[0] - b[0])) / (math.dist(a, b) or 1)
        return {key for key, value in steepness.items() if value > 0.6}

    def half(self, node: Node) -> Point:
        across, down = (
            (_RADIUS, _RADIUS)
            if isinstance(node, Place)
            else (_RADIUS, _BAR)
            if node.id in self.lying
            else (_BAR, _RADIUS)
        )
        return across * self.unit, down * self.unit

    def rim(self, key: str, toward: Point) -> Point:
        (x, y), (across, down) = self.at(key), self.half(self.nodes[key])
        dx, dy = toward[0] - x, toward[1] - y
        size = (
            math.hypot(dx, dy) / across if isinstance(self.nodes[key], Place) else max(abs(dx) / across, abs(dy) / down)
        )
        return (x + dx / size, y + dy / size) if size else (x, y)

    def route(self, arc: Arc, opposed: bool) -> list[Point]:
        """A straight arc steps aside for one that runs the other way, and for nodes that lie on it."""
        start, end, bends = self.at(arc.source), self.at(arc.target), list(arc.bends)
        length = math.dist(start, end)
        if not bends and length:
            side = (end[1] - start[1]) / length * self.unit, (start[0] - end[0]) / length * self.unit

            def aside(share: float, by: float) -> Point:
                return start[0] + (end[0] - start[0]) * share + side[0] * by, start[1] + (
                    end[1] - start[1]
                ) * share + side[1] * by

            clear = 30 * self.unit / length
            steps = min(60, int(length / (10 * self.unit))) if clear < 0.4 else 0
            spots = (aside(clear + (1 - 2 * clear) * step / steps, 0) for step in range(steps + 1) if steps)
            if len(self.arcs) < 3000 and any(self.room.cost((x, y, x + 0.1, y + 0.1)) >= 100 for x, y in spots):
                bends = [aside(clear, 26), aside(1 - clear, 26)]
            elif opposed:
                bends = [aside(0.5, 10)]
        return [
            self.rim(arc.source, bends[0] if bends else end),
            *bends,
            self.rim(arc.target, bends[-1] if bends else start),
        ]

    def arc(self, arc: Arc, path: list[Point]) -> str:
        unit, ((ax, ay), (x, y)) = self.unit, path[-2:]
        length = math.hypot(x - ax, y - ay) or 1
        dx, dy = (x - ax) / length * unit, (y - ay) / length * unit
        corners = ((x, y), (x - 9 * dx - 4 * dy, y - 9 * dy + 4 * dx), (x - 9 * dx + 4 * dy, y - 9 * dy - 4 * dx))
        head = f'<polygon points="{_points(corners)}"/>'
        if arc.kind == "inhibitor":
            head = f'<circle cx="{x - 4 * dx:.1f}" cy="{y - 4 * dy:.1f}" r="{4 * unit:.1f}"/>'
        critical = self.marks.get(arc.source) == self.marks.get(arc.target) == "critical"
        is_fault = arc.kind in ("inhibitor", "reset") and self.has_faults
        mark = " fault" if is_fault else " critical" if critical else ""
        heavy = f' stroke-width="{3 * unit:.2f}"' if critical else ""
        line = f'<polyline points="{_points([*path[:-1], (x - 7 * dx, y - 7 * dy)])}"{heavy}/>'
        (px, py), (qx, qy) = path[len(path) // 2 - 1], path[len(path) // 2]
        label = self.label(((px + qx) / 2, (py + qy) / 2), (3 * unit, 3 * unit), [], inscription(arc))
        return f'<g class="arc{mark}">{line}{head}{label}</g>'

    def label(self, at: Point, reach: Point, name: list[str], time: str) -> str:
        lines = [(line, "name") for line in name] + [(shortened(time, 30), "time")] * bool(time)
        if not lines:
            return ""
        width = max(text_width(line, 12 * self.unit) for line, _ in lines)
        left, top, right, _ = self.room.place(at, reach, width, _LINE * self.unit * len(lines))
        side, x = (
            ("end", right) if right <= at[0] else ("start", left) if left >= at[0] else ("middle", (left + right) / 2)
        )
        return "".join(
            text_element(x, top + (_LINE * i + 11) * self.unit, line, f"{kind} {side}")
            for i, (line, kind) in enumerate(lines)
        )

    def node(self, node: Node) -> str:
        (x, y), (across, down), unit, mark = (
            node.position or (0, 0),
            self.half(node),
            self.unit,
            self.marks.get(node.id),
        )
        heavy = f' stroke-width="{3 * unit:.2f}"' if mark else ""
        shape = (
            f'<rect class="shape" x="{x - across:.1f}" y="{y - down:.1f}" '
            f'width="{2 * across:.1f}" height="{2 * down:.1f}"{heavy}/>'
        )
        if isinstance(node, Place):
            shape = f'<circle class="shape" cx="{x:.1f}" cy="{y:.1f}" r="{across:.1f}"{heavy}/>'
            for dx, dy in _DOTS.get(node.tokens, []):
                shape += (
                    f'<circle class="token" cx="{x + dx * unit:.1f}" cy="{y + dy * unit:.1f}" r="{3.4 * unit:.1f}"/>'
                )
            if node.tokens > len(_DOTS):
                shape += text_element(x, y + 4 * unit, shortened(str(node.tokens), 10), "count middle")
        name = textwrap.wrap(shortened(node.name or node.id, 64), _LINE_OF_A_NAME)
        label = self.label((x, y), (across + 4 * unit, down + 3 * unit), name, timing(node))
        kind = "place" if isinstance(node, Place) else "transition"
        title = escape(f"{describe(node)}{f', {mark}' if mark else ''}")
        return (
            f'<g class="node {kind}{f" {mark}" if mark else ""}" data-node="{escape(node.id)}">'
            f"<title>{title}</title>{shape}{label}</g>"
        )

    def parts(self) -> Iterator[str]:
        for node in nodes(self.net):
            (x, y), (across, down) = node.position or (0, 0), self.half(node)
            self.room.take((x - across, y - down, x + across, y + down), 100)
        pairs = {(arc.source, arc.target) for arc in self.arcs}
        paths = [self.route(arc, (arc.target, arc.source) in pairs) for arc in self.arcs]
        for path in paths:
            for start, end in itertools.pairwise(path):
                self.room.take_line(start, end, 300 if len(paths) < 3000 else 4)
        yield from map(self.arc, self.arcs, paths)
        yield from map(self.node, nodes(self.net))

    def svg(self, captions: list[str]) -> str:
        body, unit = list(self.parts()), self.unit
        left, top, right, bottom = self.room.extent if self.nodes else (0, 0, 100, 0)
        for line in captions:
            bottom += 24 * unit
            right = max(right, left + text_width(line, 12 * unit))
            body.append(text_element(left, bottom, line, "caption"))
        margin = 14 * unit
        return svg_document(
            (left - margin, top - margin, right + margin, bottom + margin),
            self.net.name or self.net.id,
            body,
            unit=unit,
        )


def _points(points: Sequence[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)

"""Takes over the positions and bends that were changed in the editor.

The base may be the original's drawing stretched and shifted, to suit the editor's size of a node. So a point of the
saved file is carried over relative to an anchor: a node that all three versions have.
"""

import math
from statistics import median

from pnml_tools.model.elements import Point
from pnml_tools.model.net import Net, nodes
from pnml_tools.netfile.round_trip.versions import Versions, arc_key

#: PIPE 4 and TAPAAL move every node to a grid of this width when they load a file.
EDITOR_GRID = 15
#: Writers and editors round a coordinate to a whole number.
_ROUNDING = 1
#: A drawing that seems stretched by less than this share was only rounded.
_LEAST_STRETCH = 0.05


def merge_drawing(merged: Net, versions: Versions) -> None:
    """Give the merged net the positions and bends that are new in the saved file, or all if the original has none."""
    original, base, saved = versions
    frame = _Frame(versions)
    for node in nodes(merged):
        saved_node = saved.nodes.get(node.id)
        if saved_node is None or saved_node.position is None:
            continue
        anchor = frame.anchor_near(node.id)
        if node.id not in original.nodes:
            node.page = original.nodes[anchor].page if anchor else None
        if anchor != node.id or _is_moved(base.nodes[node.id].position, saved_node.position):
            node.position = frame.in_original(saved_node.position, anchor)
    for arc in merged.arcs:
        key = arc_key(arc)
        if key not in saved.arcs:
            continue
        bends = saved.arcs[key][0].bends
        anchor = frame.anchor_near(arc.source)
        if anchor is None or key not in base.arcs or _is_redrawn(base.arcs[key][0].bends, bends):
            arc.bends = tuple(frame.in_original(bend, anchor) for bend in bends)


def _is_moved(written: Point | None, saved: Point) -> bool:
    """Return whether a point differs from the written one by more than rounding and the editor's grid explain."""
    if written is None:
        return True
    for before, after in zip(written, saved):
        distance = abs(after - before)
        is_snapped = after % EDITOR_GRID == 0 and distance <= EDITOR_GRID / 2
        if distance > _ROUNDING and not is_snapped:
            return True
    return False


def _is_redrawn(written: tuple[Point, ...], saved: tuple[Point, ...]) -> bool:
    return len(written) != len(saved) or any(map(_is_moved, written, saved))


class _Frame:
    """The relation between the coordinates of the editor and those of the original."""

    def __init__(self, versions: Versions) -> None:
        original, base, saved = versions
        #: By the id of each anchor, its position in the original and in the base.
        self._anchors: dict[str, tuple[Point, Point]] = {}
        for node in original.nodes.values():
            written = base.nodes.get(node.id)
            if node.position and written and written.position:
                self._anchors[node.id] = node.position, written.position
        self._neighbouring_anchor: dict[str, str] = {}
        for arc in saved.net.arcs:
            for end, other_end in ((arc.source, arc.target), (arc.target, arc.source)):
                if other_end in self._anchors:
                    self._neighbouring_anchor.setdefault(end, other_end)
        self._shrinking = self._measure_shrinking(original.net)

    def _measure_shrinking(self, original: Net) -> float:
        """Return the usual length of an arc in the original for each unit of its length in the base."""
        ratios = []
        for arc in original.arcs:
            if arc.source in self._anchors and arc.target in self._anchors:
                source, written_source = self._anchors[arc.source]
                target, written_target = self._anchors[arc.target]
                if source != target and written_source != written_target:
                    ratios.append(math.dist(source, target) / math.dist(written_source, written_target))
        ratio = median(ratios) if ratios else 1
        return 1 if abs(ratio - 1) < _LEAST_STRETCH else ratio

    def anchor_near(self, node_id: str) -> str | None:
        """Return the node itself if it is an anchor, else a neighbour that is, else any. None if there is none."""
        if node_id in self._anchors:
            return node_id
        return self._neighbouring_anchor.get(node_id) or next(iter(self._anchors), None)

    def in_original(self, point: Point, anchor: str | None) -> Point:
        """Return where a point of the editor's drawing lies in the original's."""
        if anchor is None:
            return point
        position, written = self._anchors[anchor]
        if self._shrinking == 1 and math.dist(position, written) <= _ROUNDING:
            return point
        x = position[0] + (point[0] - written[0]) * self._shrinking
        y = position[1] + (point[1] - written[1]) * self._shrinking
        return round(x, 2), round(y, 2)

"""Finds room for the labels of a figure.

This is greedy label placement on candidate positions, with one round of local improvement; see Christensen, Marks and
Shieber, "An empirical study of algorithms for point-feature label placement" (1995). A label takes the cheapest of some
positions around its node or along its link. If all of those are taken, it moves further out, and gets a leader line.
Each label takes constant time.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pnml_tools.layout.curves import Track, as_complex, as_point
from pnml_tools.layout.occupancy import Obstacle, OccupancyGrid
from pnml_tools.layout.scene import Box, Label, box_around
from pnml_tools.layout.sizes import Size, text_size
from pnml_tools.layout.sketch import TextLine
from pnml_tools.model.elements import Point

#: A position costs this much if it covers a node, a token or a label.
_COVERING = 1000
#: It costs this much for each arc that it covers, and for each of the points, a few pixels apart, that trace that arc.
_ON_ARC = 14
_ON_ARC_POINT = 2
#: It costs this much for each other node, label or point of an arc that is so near that a reader may be misled.
_NEAR_NODE = 7
_NEAR_LABEL = 3
_NEAR_OTHER_ARC_POINT = 2
#: It costs this much if it leaves the page.
_OFF_PAGE = 400
#: What is within this distance of a label is near it.
_NEARNESS = 6
#: The distance of a label from its node, from the middle of its link, where tokens may be, and from an end.
_NODE_GAP = 2.5
_MIDDLE_GAP = 5.5
_END_GAP = 4
#: A label with a leader is so much further away. It costs this much, and a little for each pixel.
_LEADER_LENGTHS = (14, 26, 40, 58, 80)
_LEADER = 32
_PER_LEADER_PIXEL = 0.5
#: The directions from a node to its label, in degrees, the preferred first: below, above, right, left, and between.
_ANGLES = (90, -90, 0, 180, 45, 135, -45, -135, 25, 155, -25, -155, 65, 115, -65, -115)
_PER_RANK = 0.3
#: Where the label of a link may stand, as shares of its length; and a weight, as distances from its end.
_MIDDLE_SHARES = (0.5, 0.42, 0.58, 0.33, 0.67, 0.24, 0.76)
_END_DISTANCES = (9, 15, 22, 30)
#: In a figure with more labels, each takes the first position at which it covers no node or label, and no leader.
_MOST_LABELS_WITH_CARE = 1500


class _Position(NamedTuple):
    """Where a label may stand, with the cost of that by itself. `origin` is the point that it refers to."""

    cost: float
    box: Box
    origin: Point
    has_leader: bool = False


@dataclass
class LabelRequest:
    """Lines of text that belong beside a node, or beside the middle or an end of a link's track."""

    lines: tuple[TextLine, ...]
    #: The box of the node, or the track of the link.
    beside: Box | Track
    #: The labels of that node or link, to which this one is added.
    labels: list[Label]
    #: The number of the link, and the part of it that the text is about.
    link: int | None = None
    part: Literal["middle", "start", "end"] = "middle"


def place_labels(requests: Sequence[LabelRequest], grid: OccupancyGrid, frame: Box) -> int:
    """Add each label to its owner, inside the frame if it can be. Return how many cover a node or a label."""
    takes_care = len(requests) <= _MOST_LABELS_WITH_CARE
    chosen: dict[int, _Position] = {}
    for _ in range(2 if takes_care else 1):
        for number, request in enumerate(requests):
            if number in chosen:
                grid.remove(Obstacle(chosen[number].box, "label", number))
            chosen[number] = _cheapest(request, grid, frame, takes_care=takes_care)
            grid.add(Obstacle(chosen[number].box, "label", number))

    overlaps = 0
    for number, request in enumerate(requests):
        position = chosen[number]
        covered = grid.covered_by(position.box) - {Obstacle(position.box, "label", number)}
        overlaps += bool(covered)
        request.labels.append(_label(request, position, covers_arc=bool(grid.links_in(position.box.grown(1)))))
    return overlaps


def _cheapest(request: LabelRequest, grid: OccupancyGrid, frame: Box, *, takes_care: bool) -> _Position:
    """Return the cheapest position for a label."""
    size = text_size(request.lines)
    best = None
    least = math.inf
    extra_gaps = (0, *_LEADER_LENGTHS) if takes_care else (0,)
    for extra_gap in extra_gaps:
        leader_cost = _LEADER + _PER_LEADER_PIXEL * extra_gap if extra_gap else 0
        for position in _positions(request, size, extra_gap):
            own_cost = leader_cost + position.cost
            if own_cost >= least:
                break
            cost = own_cost + _cost_of_covering(request, position.box, grid)
            if not frame.contains(position.box):
                cost += _OFF_PAGE
            if cost < least:
                least, best = cost, position
            if not takes_care and cost < _COVERING:
                break
    assert best
    return best


def _cost_of_covering(request: LabelRequest, box: Box, grid: OccupancyGrid) -> float:
    """Return the cost of all that a label in this box would cover or come near."""
    surroundings = box.grown(_NEARNESS)
    left, top, right, bottom = box.grown(1)
    cost = 0
    for obstacle in grid.covered_by(surroundings):
        other = obstacle.box
        if other.left < right and left < other.right and other.top < bottom and top < other.bottom:
            return _COVERING
        if obstacle.kind == "label":
            cost += _NEAR_LABEL
        elif obstacle.kind == "node" and other != request.beside and request.part == "middle":
            cost += _NEAR_NODE
    covered_links = grid.links_in(box.grown(2))
    cost += _ON_ARC * len(set(covered_links)) + _ON_ARC_POINT * len(covered_links)
    if request.link is not None:
        cost += _NEAR_OTHER_ARC_POINT * sum(link != request.link for link in grid.links_in(surroundings))
    return cost


def _positions(request: LabelRequest, size: Size, extra_gap: float) -> Iterator[_Position]:
    """Yield the positions of a label at one distance from its owner, in the order of their own cost."""
    if isinstance(request.beside, Box):
        return _around_node(request.beside, size, extra_gap)
    return _along_track(request.beside, request.part, size, extra_gap)


def _around_node(node: Box, size: Size, extra_gap: float) -> Iterator[_Position]:
    """Yield the positions at which a label touches a node's box, with a gap."""
    reach_across = (node.width + size.width) / 2 + _NODE_GAP + extra_gap
    reach_down = (node.height + size.height) / 2 + _NODE_GAP + extra_gap
    centre_x, centre_y = node.centre
    for rank, angle in enumerate(_ANGLES):
        direction = cmath.rect(1, math.radians(angle))
        on_square = direction / max(abs(direction.real), abs(direction.imag))
        if abs(angle) in (45, 135):  # A label that stands right at the corner seems further away.
            on_square = complex(on_square.real, 0.75 * on_square.imag)
        centre = (centre_x + on_square.real * reach_across, centre_y + on_square.imag * reach_down)
        origin = (centre_x + direction.real * node.width / 2, centre_y + direction.imag * node.height / 2)
        yield _Position(_PER_RANK * rank, box_around(centre, *size), origin, bool(extra_gap))


def _along_track(track: Track, part: str, size: Size, extra_gap: float) -> Iterator[_Position]:
    """Yield the positions on both sides of a link, near its middle or near an end."""
    if part == "middle":
        distances = [share * track.length for share in _MIDDLE_SHARES]
    else:
        from_end = [min(distance, 0.4 * track.length) for distance in _END_DISTANCES]
        distances = from_end if part == "start" else [track.length - distance for distance in from_end]
    gap = extra_gap + (_MIDDLE_GAP if part == "middle" else _END_GAP)
    chord_middle = (as_complex(track.points[0]) + as_complex(track.points[-1])) / 2
    for rank, distance in enumerate(distances):
        point, direction = track.at(distance)
        normal = -1j * direction
        bulge = ((point - chord_middle) / normal).real
        if bulge < -1:  # The outside of a bend has more room.
            normal = -normal
        reach = (abs(normal.real) * size.width + abs(normal.imag) * size.height) / 2 + gap
        for side_cost, side in ((0, 1), (_PER_RANK, -1)):
            box = box_around(as_point(point + side * normal * reach), *size)
            yield _Position(rank + side_cost, box, as_point(point), bool(extra_gap))


def _label(request: LabelRequest, position: _Position, *, covers_arc: bool) -> Label:
    """Return the label at a position, anchored at the side that faces its owner."""
    box = position.box
    x, y = position.origin
    label = Label(request.lines, box, covers_arc=covers_arc)
    if box.right <= x:
        label.anchor = "end"
    elif box.left >= x:
        label.anchor = "start"
    if position.has_leader:
        nearest = (min(max(x, box.left), box.right), min(max(y, box.top), box.bottom))
        label.leader = (position.origin, nearest)
    return label

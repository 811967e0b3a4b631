"""Chooses the path of each link, once the nodes have their places.

A link with bends follows them. Any other takes the cheapest of a straight line and some arches, where it costs much to
pass through a node and a little to run along an arc. A self-loop takes the emptiest side of its node. The links are
routed greedily, the short ones first, each in constant time.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pnml_tools.layout.curves import (
    Track,
    arch,
    as_complex,
    as_point,
    from_border,
    line,
    reversed_path,
    rounded_polyline,
    samples,
)
from pnml_tools.layout.occupancy import OccupancyGrid
from pnml_tools.layout.scene import Box, Curve, PlacedSymbol, box_around
from pnml_tools.layout.sketch import Link
from pnml_tools.model.elements import Point

#: A path is entered in the grid as points so far apart, and tried out at points so far apart.
_STEP = 5
_TRIAL_STEP = 9
#: A path would like to stay so far from nodes and from other arcs.
_CLEARANCE = 6
_HALF_OUTLINE = 0.6
#: The costs of a path. All but the last are for each point that is tried.
_THROUGH_NODE = 60
_NEAR_NODE = 8
_NEAR_ARC = 1
_LOOP_NEAR_ARC = 5
_OFF_PAGE = 20
_PER_HEIGHT = 0.08
#: Arches that all bend the same way keep clear of each other.
_TO_THE_LEFT = 5
#: A path that is this cheap is taken at once.
_GOOD_ENOUGH = 7
#: The heights of the arches that are tried, on either side.
_HEIGHTS = (12, 20, 28, 37, 47, 60, 78)
#: The control points of an arch lie these shares of its length from its ends: for a round one, and a flat-topped one.
_ROUND = 0.27
_FLAT = 0.02
#: Links between the same two nodes are so far apart at their middles; further if they carry labels or tokens.
_PARALLEL_GAP = 13
_LABELLED_PARALLEL_GAP = 24
#: A self-loop's control points are so far beyond its node's border, and so far to each side.
_LOOP_REACH = 29
_LOOP_SPREAD = 31
#: It is so much larger if it has several tokens, and again each time that its node has run out of directions.
_LOOP_GROWTH = 0.4
#: The directions in which a self-loop may point, in degrees, the preferred first.
_LOOP_ANGLES = (-90, 90, 0, 180, -45, -135, 45, 135)
#: With more links, or a greater length of them in all, none is tried out, and only a few points of each are entered.
_MOST_LINKS_WITH_TRIALS = 1500
_MOST_LENGTH_WITH_TRIALS = 100_000


class Route(NamedTuple):
    """The path of a link between the borders of its nodes, and whether it passes through another node."""

    path: list[Curve]
    track: Track
    crosses_node: bool


class Router:
    """Routes links between nodes that are in the grid already, and enters their paths too."""

    def __init__(self, symbols: Sequence[PlacedSymbol], links: Sequence[Link], grid: OccupancyGrid, frame: Box) -> None:
        self._symbols = symbols
        self._links = links
        self._grid = grid
        self._frame = frame.grown(-_CLEARANCE)
        total_length = sum(math.dist(self._centre(link.source), self._centre(link.target)) for link in links)
        self._has_trials = len(links) <= _MOST_LINKS_WITH_TRIALS and total_length <= _MOST_LENGTH_WITH_TRIALS

    def routes(self, bends: Mapping[int, Sequence[Point]]) -> list[Route]:
        """Return the route of each link. `bends` has, by a link's number, the points through which it must run."""
        parallel: defaultdict[frozenset[int], list[int]] = defaultdict(list)
        routes = {}
        for number, link in enumerate(self._links):
            if bends.get(number):
                points = [self._centre(link.source), *bends[number], self._centre(link.target)]
                routes[number] = self._take(number, rounded_polyline(points))
            else:
                parallel[frozenset((link.source, link.target))].append(number)
        for group in sorted(parallel.values(), key=self._urgency):
            for rank, number in enumerate(group):
                routes[number] = self._take(number, [self._cheapest(number, self._candidates(group, rank))])
        return [routes[number] for number in range(len(self._links))]

    def _centre(self, symbol: int) -> Point:
        return self._symbols[symbol].box.centre

    def _urgency(self, group: list[int]) -> float:
        """Return the key by which short links are routed first, and self-loops last."""
        link = self._links[group[0]]
        if link.source == link.target:
            return math.inf
        return math.dist(self._centre(link.source), self._centre(link.target))

    def _candidates(self, group: list[int], rank: int) -> Iterator[tuple[float, Curve]]:
        """Yield the curves for one of a group of links between the same nodes, each with the cost of its shape."""
        link = self._links[group[rank]]
        if link.source == link.target:
            growth = 1 + _LOOP_GROWTH * (rank // len(_LOOP_ANGLES) + (link.tokens > 1))
            for preference, angle in enumerate(_LOOP_ANGLES):
                yield _GOOD_ENOUGH + preference, self._loop(link.source, math.radians(angle), growth)
            return
        start = self._centre(link.source)
        end = self._centre(link.target)
        own_height = self._height_in_group(group, rank)
        yield 0, arch(start, end, own_height, inset=_ROUND) if own_height else line(start, end)
        # A link of a group only moves outwards, so that it never takes the path of another.
        sides = (math.copysign(1, own_height),) if own_height else (1, -1)
        for height in _HEIGHTS:
            for side in sides:
                for inset in (_ROUND, _FLAT):
                    cost = _GOOD_ENOUGH + _PER_HEIGHT * height + (inset == _FLAT) + _TO_THE_LEFT * (side > 0)
                    yield cost, arch(start, end, own_height + side * height, inset=inset)

    def _height_in_group(self, group: list[int], rank: int) -> float:
        """Return how far to its left a link bends, so that those between the same two nodes fan out evenly."""
        links = [self._links[number] for number in group]
        is_labelled = any(link.lines or link.tokens or link.source_weight for link in links)
        gap = _LABELLED_PARALLEL_GAP if is_labelled else _PARALLEL_GAP
        height = gap * ((len(group) - 1) / 2 - rank)
        return height if links[rank].source == links[0].source else -height

    def _loop(self, symbol: int, angle: float, growth: float) -> Curve:
        """Return a self-loop that points in a direction."""
        box = self._symbols[symbol].box
        direction = cmath.rect(1, angle)
        to_border = 1 / max(abs(direction.real) / box.width, abs(direction.imag) / box.height) / 2
        base = as_complex(box.centre) + direction * max(0, to_border - _CLEARANCE)
        first_control = base + direction * growth * complex(_LOOP_REACH + _CLEARANCE, -_LOOP_SPREAD)
        second_control = base + direction * growth * complex(_LOOP_REACH + _CLEARANCE, _LOOP_SPREAD)
        return Curve(*map(as_point, (base, first_control, second_control, base)))

    def _cheapest(self, number: int, candidates: Iterator[tuple[float, Curve]]) -> Curve:
        """Return the cheapest of a link's curves, each of which comes with the cost of its shape."""
        least, best = next(candidates)
        if not self._has_trials:
            return best
        least += self._cost(number, best, math.inf)
        for shape_cost, curve in candidates:
            if shape_cost < least:
                cost = shape_cost + self._cost(number, curve, least - shape_cost)
                if cost < least:
                    least, best = cost, curve
        return best

    def _cost(self, number: int, curve: Curve, limit: float) -> float:
        """Return what a curve costs for all that it passes, or a part of that which is above the limit."""
        link = self._links[number]
        ends = (link.source, link.target)
        # All links of a node meet there, so that says nothing about a path, unless it is a self-loop.
        margin = 0 if link.source == link.target else _CLEARANCE
        source_box, target_box = (self._symbols[end].box.grown(margin) for end in ends)
        cost = 0
        for point in samples([curve], _TRIAL_STEP, most=80):
            if source_box.holds(point) or target_box.holds(point):
                continue
            for node in self._grid.covered_by(box_around(point, 2 * _CLEARANCE, 2 * _CLEARANCE)):
                if node.owner not in ends:
                    cost += _THROUGH_NODE if node.box.grown(2).holds(point) else _NEAR_NODE
            if self._grid.is_near_arc(point):
                cost += _NEAR_ARC if margin else _LOOP_NEAR_ARC
            if not self._frame.holds(point):
                cost += _OFF_PAGE
            if cost > limit:
                break
        return cost

    def _take(self, number: int, path: list[Curve]) -> Route:
        """Cut a link's path at the borders of its nodes, and enter it in the grid."""
        link = self._links[number]
        path = from_border(path, _test_for_shape(self._symbols[link.source]))
        path = reversed_path(from_border(reversed_path(path), _test_for_shape(self._symbols[link.target])))
        points = samples(path, _STEP, most=300 if self._has_trials else 4)
        self._grid.add_arc(points, number)
        crossed = set()
        if self._has_trials:
            crossed = {node.owner for point in points[::2] for node in self._grid.covered_by(box_around(point, 0, 0))}
        return Route(path, Track(points), crosses_node=bool(crossed - {link.source, link.target}))


def _test_for_shape(placed: PlacedSymbol) -> Callable[[Point], bool]:
    """Return the test of whether a point lies on a node's shape, with its outline."""
    box = placed.box.grown(_HALF_OUTLINE)
    if placed.symbol.shape != "place":
        return box.holds
    centre = box.centre
    radius = box.width / 2
    return lambda point: math.dist(point, centre) < radius

"""Fits a drawing in layers to a page.

The layers follow each other from left to right, or from top to bottom. If they are too many, they are cut into bands,
which wind to and fro as an ox ploughs. Every other band is turned half round, so that the links which pass from one
band to the next make concentric turns, and no new crossings.

Here `along` is the direction in which the layers follow each other, and `aside` the direction within a layer.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from pnml_tools.layout.composition import Arrangement
from pnml_tools.layout.layers import NODE_PITCH, Component, Edge, Slot, layered_components
from pnml_tools.layout.scene import PAGE_ROOM, Box, bounding_box, box_around
from pnml_tools.layout.sizes import Size, footprint, shape_size, text_size
from pnml_tools.layout.sketch import Sketch, TextLine
from pnml_tools.model.elements import Point

#: The visible length of a plain link, and of one that carries a place's tokens.
_ARC_LENGTH = 24
_PLACE_LENGTH = 36
#: The gap between the footprints of two nodes, and the room that a link takes in a layer that it passes through.
_GAP = 10
_LINK_ROOM = 4
_LOOP_ROOM = 40
#: Two nodes of one layer are at least so far apart.
_LEAST_PITCH = 40
#: Two layers are at least this share as far apart as a link between them runs aside, up to a limit.
_LEAST_SLOPE = 0.25
_MOST_SLOPE_ROOM = 90
#: A link that passes a layer runs straight for at most this share of the way to the next.
_MOST_STRAIGHT_SHARE = 0.4
#: The distance between two bands or two components, and between two links that turn into the next band.
_BAND_GAP = 16
_TURN_GAP = 9
#: A component has at most so many bands, of at least so many layers.
_MOST_BANDS = 15
_SHORTEST_BAND = 3
#: A fold is as bad as a figure that is so much higher, as a share of the page, and so is each link that takes it.
_FOLD_COST = 0.1
_TURN_COST = 0.12
_DOWNWARD_COST = 0.1
_OFF_PAGE_COST = 20


class _Extent(NamedTuple):
    """The size of something in the direction of the flow, and across it."""

    along: float
    aside: float


class _Plan(NamedTuple):
    """A component in bands: its nodes' centres, the inner points of its edges, its box, and the cost of its folds."""

    centres: dict[int, Point]
    bends: dict[Edge, list[Point]]
    box: Box
    fold_cost: float
    is_downward: bool


class Bands:
    """The layers of a sketch, which can then be folded at several spacings."""

    def __init__(self, sketch: Sketch) -> None:
        self._sketch = sketch
        self._components = layered_components(sketch.successors(), sketch.starting_symbols())
        connected = {node for component in self._components for node in component.slots}
        isolated = [node for node in range(len(sketch.symbols)) if node not in connected]
        self._components += [Component({node: Slot(0, 0)}, {}) for node in isolated]

    def is_closed_workflow(self) -> bool:
        """Return whether no links cross, and only one leads back, as from the end of a workflow to its start."""
        layer_of = {node: slot.layer for component in self._components for node, slot in component.slots.items()}
        if sum(layer_of[link.source] > layer_of[link.target] for link in self._sketch.links) != 1:
            return False
        for component in self._components:
            steps = sorted(step for path in component.paths.values() for step in pairwise(path))
            if any(end > next_end for (_, end), (_, next_end) in pairwise(steps)):
                return False
        return True

    def arrangement(self, looseness: float) -> Arrangement:
        """Return the nodes with gaps `looseness` times as wide as usual, and the components in rows."""
        flows = [_Flow(self._sketch, looseness, is_downward=is_downward) for is_downward in (False, True)]
        plans = []
        for component in self._components:
            candidates = [plan for flow in flows for plan in flow.plans(component)]
            plans.append(min(candidates, key=_badness))

        centres: dict[int, Point] = {}
        bends: dict[Edge, list[Point]] = {}
        row_width = max(PAGE_ROOM[0], *(plan.box.width for plan in plans))
        left = top = bottom = 0.0
        for plan in plans:
            if left + plan.box.width > row_width:
                left, top = 0, bottom
            dx = left - plan.box.left
            dy = top - plan.box.top
            centres |= {node: (x + dx, y + dy) for node, (x, y) in plan.centres.items()}
            bends |= {edge: [(x + dx, y + dy) for x, y in points] for edge, points in plan.bends.items()}
            left += plan.box.width + _BAND_GAP
            bottom = max(bottom, top + plan.box.height + _BAND_GAP)
        lying = {node for plan in plans if plan.is_downward for node in plan.centres}
        return Arrangement([centres[node] for node in sorted(centres)], self._bends_by_link(bends), lying=lying)

    def _bends_by_link(self, bends: dict[Edge, list[Point]]) -> dict[int, list[Point]]:
        """Return the bends by a link's number. Further links between the same two nodes run beside the first."""
        by_link = {}
        taken: defaultdict[Edge, int] = defaultdict(int)
        for number, link in enumerate(self._sketch.links):
            is_forward = (link.source, link.target) in bends
            edge = (link.source, link.target) if is_forward else (link.target, link.source)
            shift = _TURN_GAP * taken[edge]
            taken[edge] += 1
            points = [(x + shift, y + shift) for x, y in bends.get(edge, [])]
            by_link[number] = points if is_forward else points[::-1]
        return by_link


def _badness(plan: _Plan) -> float:
    """Return how ill a plan suits a page: by far the most for not fitting it, and else for its height and folds."""
    page_width, page_height = PAGE_ROOM
    excess = max(1, plan.box.width / page_width, plan.box.height / page_height)
    return _OFF_PAGE_COST * (math.log(excess) + (excess > 1)) + plan.box.height / page_height / excess + plan.fold_cost


class _Flow:
    """The sizes of a sketch's parts for one direction of the flow."""

    def __init__(self, sketch: Sketch, looseness: float, *, is_downward: bool) -> None:
        self._looseness = looseness
        self._is_downward = is_downward
        self._shapes = [self._extent(shape_size(symbol, is_lying=is_downward)) for symbol in sketch.symbols]
        self._footprints = [self._extent(footprint(symbol, label_beside=is_downward)) for symbol in sketch.symbols]
        self._actors = {node for node, symbol in enumerate(sketch.symbols) if symbol.shape == "actor"}
        self._link_lengths: defaultdict[frozenset[int], float] = defaultdict(float)
        for link in sketch.links:
            if link.source == link.target:
                along, _ = self._footprints[link.source]
                self._footprints[link.source] = _Extent(along, self._shapes[link.source].aside + _LOOP_ROOM)
            weights = [TextLine(weight, "weight") for weight in (link.source_weight, link.target_weight) if weight]
            texts = sum(self._extent(text_size(lines)).along for lines in (link.lines, weights[:1], weights[1:]))
            length = max(_PLACE_LENGTH if link.place_id else _ARC_LENGTH, texts + 2 * _GAP)
            ends = frozenset((link.source, link.target))
            self._link_lengths[ends] = max(self._link_lengths[ends], length)

    def _extent(self, size: Size) -> _Extent:
        return _Extent(size.height, size.width) if self._is_downward else _Extent(*size)

    def _point(self, along: float, aside: float) -> Point:
        return (aside, along) if self._is_downward else (along, aside)

    def plans(self, component: Component) -> Iterator[_Plan]:
        """Yield the component in one band, and in more and more."""
        extents = {slot: _Extent(0, _LINK_ROOM) for path in component.paths.values() for slot in path}
        extents |= {slot: self._footprints[node] for node, slot in component.slots.items()}
        layer_count = 1 + max(extents).layer
        lengths = {math.ceil(layer_count / band_count) for band_count in range(1, _MOST_BANDS + 1)}
        for layers_per_band in sorted(lengths, reverse=True):
            if layers_per_band >= min(_SHORTEST_BAND, layer_count):
                yield self._folded(component, extents, layers_per_band)

    def _aside_positions(self, band: list[Slot], extents: dict[Slot, _Extent]) -> dict[Slot, float]:
        """Return a position for each slot of a band. Slots that the library has in line stay in line.

        Two neighbouring lines are apart in proportion to their offsets, up to a limit, or further for wide nodes.
        """
        positions = {}
        taken_until: dict[int, float] = {}
        position = last_offset = 0.0
        by_offset = attrgetter("offset")
        for offset, group in groupby(sorted(band, key=by_offset), key=by_offset):
            halves = {slot: extents[slot].aside / 2 for slot in group}
            position += min(1, (offset - last_offset) / NODE_PITCH) * _LEAST_PITCH * self._looseness**2
            position = max(position, *(taken_until.get(slot.layer, -math.inf) + halves[slot] for slot in halves))
            for slot, half in halves.items():
                positions[slot] = position
                taken_until[slot.layer] = position + half + _GAP * self._looseness
            last_offset = offset
        return positions

    def _along_positions(self, component: Component, aside_of: dict[Slot, float]) -> list[float]:
        """Return the position of each layer, so that each link has its length and each label its room."""
        steps = [0.0] * max(aside_of).layer
        for (tail, head), path in component.paths.items():
            shapes = (self._shapes[tail].along + self._shapes[head].along) / 2
            footprints = (self._footprints[tail].along + self._footprints[head].along) / 2
            link_length = self._link_lengths[frozenset((tail, head))] * self._looseness
            length = max(shapes + link_length, footprints + _GAP * self._looseness)
            for one, other in pairwise(path):
                rise = abs(aside_of[one] - aside_of[other])
                slope_room = min(_MOST_SLOPE_ROOM, _LEAST_SLOPE * rise) * self._looseness
                steps[one.layer] = max(steps[one.layer], length / (len(path) - 1), shapes + slope_room)
        return list(accumulate(steps, initial=0))

    def _folded(self, component: Component, extents: dict[Slot, _Extent], layers_per_band: int) -> _Plan:
        """Return the component with so many layers in each band."""
        bands: defaultdict[int, list[Slot]] = defaultdict(list)
        for slot in extents:
            bands[slot.layer // layers_per_band].append(slot)
        aside_of: dict[Slot, float] = {}
        for slots in bands.values():
            aside_of |= self._aside_positions(slots, extents)
        along_of = self._along_positions(component, aside_of)

        spots: dict[Slot, _Extent] = {}
        start = _Extent(0, 0)
        for band, slots in sorted(bands.items()):
            sign = -1 if band % 2 else 1
            nearest = min(sign * aside_of[slot] - extents[slot].aside / 2 for slot in slots)
            for slot in slots:
                along = sign * (along_of[slot.layer] - along_of[band * layers_per_band])
                spots[slot] = _Extent(start.along + along, start.aside + sign * aside_of[slot] - nearest)
            furthest = max(spots[slot].aside + extents[slot].aside / 2 for slot in slots)
            start = _Extent(spots[max(slots)].along, furthest + _BAND_GAP * self._looseness)

        turns = self._turns(component, spots, layers_per_band)
        reaches = self._reaches(component, along_of)
        bends = {}
        for edge, path in component.paths.items():
            points = [spots[path[0]]]
            for one, other in pairwise(path):
                points += turns.get((one, other), ())
                if other == path[-1]:
                    points.append(spots[other])
                    continue
                along, aside = spots[other]
                reach = reaches[other.layer] * (-1 if other.layer // layers_per_band % 2 else 1)
                points += dict.fromkeys([_Extent(along - reach, aside), _Extent(along + reach, aside)])
            bends[edge] = [self._point(*point) for point in _corners(points)]
        boxes = [box_around(self._point(*spots[slot]), *self._point(*extents[slot])) for slot in spots]
        boxes += [box_around(point, 0, 0) for points in bends.values() for point in points]
        fold_cost = _FOLD_COST * (len(bands) - 1) + _TURN_COST * len(turns) + _DOWNWARD_COST * self._is_downward
        centres = {node: self._point(*spots[slot]) for node, slot in component.slots.items()}
        return _Plan(centres, bends, bounding_box(boxes), fold_cost, self._is_downward)

    def _reaches(self, component: Component, along_of: list[float]) -> list[float]:
        """Return for each layer how far to either side a passing link runs straight, so as to cut no box's corner."""
        reaches = [0.0] * len(along_of)
        for node, slot in component.slots.items():
            if node in self._actors:
                reaches[slot.layer] = max(reaches[slot.layer], self._shapes[node].along / 2)
        for layer, (one, other) in enumerate(pairwise(along_of)):
            for neighbour in (layer, layer + 1):
                reaches[neighbour] = min(reaches[neighbour], _MOST_STRAIGHT_SHARE * (other - one))
        return reaches

    def _turns(
        self, component: Component, spots: dict[Slot, _Extent], layers_per_band: int
    ) -> dict[tuple[Slot, Slot], list[_Extent]]:
        """Return the two corners of each step from one band to the next. The shortest step is the innermost."""
        steps_by_layer: defaultdict[int, list[tuple[Slot, Slot]]] = defaultdict(list)
        for path in component.paths.values():
            for one, other in pairwise(path):
                if other.layer % layers_per_band == 0:
                    steps_by_layer[other.layer].append((one, other))
        turns = {}
        for layer, steps in steps_by_layer.items():
            at_the_fold = [node for node, slot in component.slots.items() if slot.layer in (layer - 1, layer)]
            clearance = max((self._shapes[node].along / 2 for node in at_the_fold), default=0) + _ARC_LENGTH
            outwards = 1 if layer // layers_per_band % 2 else -1
            steps.sort(key=lambda step: spots[step[1]].aside - spots[step[0]].aside)
            for rank, (one, other) in enumerate(steps):
                along = spots[one].along + outwards * (clearance + _TURN_GAP * rank)
                turns[one, other] = [_Extent(along, spots[one].aside), _Extent(along, spots[other].aside)]
        return turns


def _corners(points: list[_Extent]) -> list[_Extent]:
    """Return the inner points of a path, without those through which it runs straight along."""
    triples = zip(points, points[1:], points[2:])
    return [point for before, point, after in triples if not before.aside == point.aside == after.aside]

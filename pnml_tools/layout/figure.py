"""Makes a figure of a sketch: chooses its layout, and the spacing at which it reads best and still fits a page.

Each layout offers a few arrangements, the preferred first. They are composed in turn until one has no blemish, and
otherwise the best is taken. Only if every one has a label that covers something does the figure outgrow the page.
"""

from __future__ import annotations

import math
import statistics
from collections import Counter
from collections.abc import Iterable
from functools import partial
from itertools import chain
from typing import Literal, TypeAlias

from pnml_tools.layout.bands import Bands
from pnml_tools.layout.composition import Arrangement, compose
from pnml_tools.layout.scene import PAGE_ROOM, Scene, bounding_box, box_around
from pnml_tools.layout.sizes import Size, footprint, shape_size
from pnml_tools.layout.sketch import Sketch
from pnml_tools.model.elements import Point

LayoutName: TypeAlias = Literal["layers", "rings"]

#: The spacings that are tried on a page, as multiples of the usual one.
_RING_LOOSENESS = (1, 1.25, 1.6)
_LAYER_LOOSENESS = (1, 1.2, 0.8, 0.6)
#: The rooms that are tried beyond a page, as multiples of its sides.
_GROWTH = (1.2, 1.5, 2, 3)
#: A figure with more nodes is not expected to fit a page. Each of them then gets a square with this many footprints.
_MOST_NODES_ON_A_PAGE = 180
_FOOTPRINTS_PER_NODE = 4
#: A figure with more nodes and links is composed only once.
_MOST_PARTS_WITH_TRIALS = 700
#: At a file's positions, the shorter links have this visible length, or these multiples of it if that reads better.
_VISIBLE_LENGTH = 38
_GIVEN_LOOSENESS = (1, 1.25, 1.6, 2.1, 2.8)
#: Nodes that share one position are drawn so far apart.
_STACKING_DISTANCE = 42
#: A spacing that is tried later must have this many blemishes fewer than the one before, to be preferred.
_COST_OF_A_TRIAL = 0.6


def new_figure(sketch: Sketch, layout: LayoutName | None) -> Scene:
    """Return a sketch in the named layout, or else in the one that suits it, unless only the other fits a page."""
    if not sketch.symbols:
        return compose(sketch, Arrangement([], {}))
    if layout:
        return _in_layout(sketch, layout)
    suitable = _suitable_layout(sketch)
    scene = _in_layout(sketch, suitable)
    if (scene.fits_page and not scene.overlaps) or len(sketch.symbols) > _MOST_NODES_ON_A_PAGE:
        return scene
    other = _in_layout(sketch, "rings" if suitable == "layers" else "layers")
    return max(scene, other, key=lambda each: (-each.overlaps, each.points_on_page))


def _suitable_layout(sketch: Sketch) -> LayoutName:
    """Return "layers" for a net with a way in and a way out, or one that is mostly off circuits, and else "rings"."""
    import networkx as nx

    graph = nx.DiGraph((link.source, link.target) for link in sketch.links if link.source != link.target)
    on_circuits = sum(len(component) for component in nx.strongly_connected_components(graph) if len(component) > 1)
    has_source = any(degree == 0 for _, degree in graph.in_degree)
    has_sink = any(degree == 0 for _, degree in graph.out_degree)
    return "layers" if (has_source and has_sink) or 2 * on_circuits <= len(graph) else "rings"


def _in_layout(sketch: Sketch, layout: LayoutName) -> Scene:
    if layout == "layers":
        bands = Bands(sketch)
        arrangements = map(bands.arrangement, _LAYER_LOOSENESS)
        return _best(sketch, arrangements, map(bands.arrangement, _GROWTH[1:]))

    from pnml_tools.layout.rings import Rings

    rings = Rings(sketch)
    page_width, page_height = PAGE_ROOM
    side = 1.0
    if len(sketch.symbols) > _MOST_NODES_ON_A_PAGE:
        area = _FOOTPRINTS_PER_NODE * sum(math.prod(footprint(symbol)) for symbol in sketch.symbols)
        side = max(1, math.sqrt(area / page_width / page_height))
    room = Size(side * page_width, side * page_height)
    on_the_page = (rings.arrangement(room, looseness) for looseness in _RING_LOOSENESS)
    beyond_it = (rings.arrangement(Size(growth * room.width, growth * room.height), 2 * growth) for growth in _GROWTH)
    return _best(sketch, on_the_page, beyond_it)


def _best(sketch: Sketch, preferred: Iterable[Arrangement], larger: Iterable[Arrangement]) -> Scene:
    """Return the best scene of the preferred arrangements. The larger ones are tried while each has an overlap."""
    is_large = len(sketch.symbols) + len(sketch.links) > _MOST_PARTS_WITH_TRIALS
    scenes = []
    for arrangement in preferred:
        scene = compose(sketch, arrangement)
        scenes.append(scene)
        is_flawless = scene.fits_page and not scene.overlaps and not scene.blemishes
        if is_flawless or is_large:
            return scene
    for arrangement in larger:
        if not all(scene.overlaps for scene in scenes):
            break
        scenes.append(compose(sketch, arrangement))

    def badness(trial: int) -> tuple[int, bool, float]:
        scene = scenes[trial]
        return scene.overlaps, not scene.fits_page, scene.blemishes + _COST_OF_A_TRIAL * trial

    return scenes[min(range(len(scenes)), key=badness)]


def figure_at_positions(sketch: Sketch) -> Scene:
    """Return a sketch whose symbols have positions, with the nodes there.

    Editors space their nodes very differently, so the drawing is scaled to suit the symbols, and to fit a page.
    """
    usual = _usual_scale(sketch)
    largest = _largest_scale_on_a_page(sketch)
    scales = [usual * looseness for looseness in _GIVEN_LOOSENESS]
    on_the_page = [scale for scale in scales if scale < largest]
    if usual / 2 < largest < scales[-1]:
        on_the_page += [largest, 0.93 * largest]
    beyond_it = [scale for scale in scales if scale >= largest]
    if not on_the_page:
        on_the_page, beyond_it = beyond_it[:2], beyond_it[2:]
    at_scale = partial(_scaled, sketch)
    return _best(sketch, map(at_scale, on_the_page), map(at_scale, beyond_it))


def _position(sketch: Sketch, number: int) -> Point:
    return sketch.symbols[number].position or (0, 0)


def _usual_scale(sketch: Sketch) -> float:
    """Return the pixels for a unit of the file at which the lower quartile of the links has the usual length."""
    pairs = [(link.source, link.target) for link in sketch.links]
    pairs = pairs or [(number - 1, number) for number in range(1, len(sketch.symbols))]
    lengths = [math.dist(_position(sketch, one), _position(sketch, other)) for one, other in pairs]
    lengths = sorted(filter(None, lengths))
    if not lengths:
        return 1
    shapes = statistics.fmean(max(shape_size(symbol)) for symbol in sketch.symbols)
    return (shapes + _VISIBLE_LENGTH) / lengths[len(lengths) // 4]


def _largest_scale_on_a_page(sketch: Sketch) -> float:
    """Return the pixels for a unit of the file at which the drawing just fits a page."""
    positions = (_position(sketch, number) for number in range(len(sketch.symbols)))
    points = chain(positions, *(link.bends for link in sketch.links))
    box = bounding_box(box_around(point, 0, 0) for point in points)
    border = max((shape_size(symbol).width for symbol in sketch.symbols), default=0) + _STACKING_DISTANCE
    rooms = ((PAGE_ROOM[0] - border, box.width), (PAGE_ROOM[1] - border, box.height))
    return min((room / length for room, length in rooms if length), default=math.inf)


def _scaled(sketch: Sketch, scale: float) -> Arrangement:
    """Return the file's drawing at a scale. Nodes on one spot, as WoPeD stacks them, go alternately above and below."""
    centres = []
    nodes_at: Counter[Point] = Counter()
    for number in range(len(sketch.symbols)):
        x, y = _position(sketch, number)
        earlier_nodes = nodes_at[x, y]
        nodes_at[x, y] += 1
        steps = (earlier_nodes + 1) // 2
        if earlier_nodes % 2:
            steps = -steps
        centres.append((x * scale, y * scale + steps * _STACKING_DISTANCE))
    bends = {number: [(x * scale, y * scale) for x, y in link.bends] for number, link in enumerate(sketch.links)}
    return Arrangement(centres, bends, unit=1 / scale)

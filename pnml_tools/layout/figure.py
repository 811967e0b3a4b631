"""Makes a figure of a sketch: chooses its layout, and the spacing at which it reads best and still fits a page.

A sketch has the nodes, links and texts to show. An arrangement gives each node a centre, and composing it gives a
scene, which has the paths and the labels too. A scene has an overlap where a node or a label covers another, and a
blemish for each lesser flaw, such as a label on an arc.

Each layout offers a few arrangements, the preferred first. They are composed in turn until one has no flaw, and
otherwise the best is taken. Only if every one has an overlap does the figure outgrow the page.
"""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, product
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from pnml_tools.layout.bands import Bands
from pnml_tools.layout.composition import Arrangement, compose
from pnml_tools.layout.scene import PAGE_ROOM, Scene, box_of
from pnml_tools.layout.sizes import Size, footprint, shape_size
from pnml_tools.layout.sketch import Sketch
from pnml_tools.model.elements import Point

if TYPE_CHECKING:
    from pnml_tools.layout.rings import Rings

LayoutName: TypeAlias = Literal["layers", "rings"]

#: The spacings that are tried on a page, as multiples of the usual one.
_RING_LOOSENESS = (1, 1.25, 1.6)
_LAYER_LOOSENESS = (1, 1.2, 0.8, 0.6)
#: What is tried beyond a page: for rings a room, as a multiple of the page's sides, and for layers a spacing.
_RING_GROWTH = (1.2, 1.5, 2, 3)
_LAYER_GROWTH = (1.5, 2, 3)
#: Rings in such a room get links that are this much longer again, so that they fill it.
_FILLING_LOOSENESS = 2
#: A single ring of more nodes is too long for the border of a page.
_MOST_NODES_AROUND_A_PAGE = 60
#: A figure with more nodes is not expected to fit a page. Each of them then gets a square with this many footprints.
_MOST_NODES_ON_A_PAGE = 180
_FOOTPRINTS_PER_NODE = 4
#: Such a figure, and one with more links, is composed only once.
_MOST_LINKS_WITH_TRIALS = 400
#: At a file's positions, the shorter links have this visible length, or these multiples of it if that reads better.
_VISIBLE_LENGTH = 38
_VISIBLE_LENGTH_OF_PLACES = 56
_GIVEN_LOOSENESS = (1, 1.25, 1.6, 2.1, 2.8)
#: A drawing that fills the page is also tried a little smaller, which leaves room for arcs and labels around it.
_SHARES_OF_THE_PAGE = (1, 0.92)
_BORDER = 42
#: To fit a page, it is shrunk to no less than this share of its usual scale, and stretched by these factors.
_LEAST_SHRINKING = 0.4
_STRETCHES = (1.4, 2)
#: Bends are taken as listed backwards if an arc's first and last stretch are then so many times as short.
_BACKWARDS_MARGIN = 1.3
#: Nodes that share one position are drawn with this gap between their footprints.
_STACKING_GAP = 6
#: A spacing that is tried later must have this many blemishes fewer than the one before, to be preferred.
_COST_OF_A_TRIAL = 0.6


class _Scale(NamedTuple):
    """The pixels for a unit of a file's coordinates, in each direction."""

    across: float
    down: float


def new_figure(sketch: Sketch, layout: LayoutName | None) -> Scene:
    """Return a sketch in the named layout, or else in the one that suits it, unless only the other fits a page."""
    if not sketch.symbols:
        return compose(sketch, Arrangement([], {}))
    if layout:
        return _in_layout(sketch, Bands(sketch) if layout == "layers" else _rings(sketch))
    scenes = []
    for suitable in _layouts_by_suitability(sketch):
        scene = _in_layout(sketch, suitable)
        scenes.append(scene)
        if (scene.fits_page and not scene.overlaps) or len(sketch.symbols) > _MOST_NODES_ON_A_PAGE:
            return scene
    return max(scenes, key=lambda scene: (-scene.overlaps, scene.points_on_page))


def _rings(sketch: Sketch) -> Rings:
    """Return the rings of a sketch. Their libraries take long to load, and a net with positions needs none."""
    from pnml_tools.layout.rings import Rings

    return Rings(sketch)


def _layouts_by_suitability(sketch: Sketch) -> Iterator[Bands | Rings]:
    """Yield both layouts: first layers for a workflow, and first rings for a net that runs in circuits."""
    if _is_workflow(sketch):
        yield Bands(sketch)
        yield _rings(sketch)
        return
    rings = _rings(sketch)
    is_ill_suited = rings.has_crossings() or len(sketch.symbols) > _MOST_NODES_AROUND_A_PAGE
    if is_ill_suited and Bands(sketch).is_closed_workflow():
        yield Bands(sketch)
    yield rings
    yield Bands(sketch)


def _is_workflow(sketch: Sketch) -> bool:
    """Return whether a net has a source place and a sink place, or is mostly off circuits."""
    import networkx as nx

    graph = nx.DiGraph((link.source, link.target) for link in sketch.links if link.source != link.target)
    on_circuits = sum(len(component) for component in nx.strongly_connected_components(graph) if len(component) > 1)
    places = [node for node in graph if sketch.symbols[node].shape == "place"]
    has_source = any(graph.in_degree[place] == 0 for place in places)
    has_sink = any(graph.out_degree[place] == 0 for place in places)
    return (has_source and has_sink) or 2 * on_circuits <= len(graph)


def _in_layout(sketch: Sketch, layout: Bands | Rings) -> Scene:
    """Return the best scene of a sketch in one layout."""
    if isinstance(layout, Bands):
        return _best(sketch, map(layout.arrangement, _LAYER_LOOSENESS), map(layout.arrangement, _LAYER_GROWTH))
    page_width, page_height = PAGE_ROOM
    pages_per_side = 1.0
    if len(sketch.symbols) > _MOST_NODES_ON_A_PAGE:
        area = _FOOTPRINTS_PER_NODE * sum(math.prod(footprint(symbol)) for symbol in sketch.symbols)
        pages_per_side = max(1, math.sqrt(area / page_width / page_height))
    room = Size(pages_per_side * page_width, pages_per_side * page_height)
    on_the_page = (layout.arrangement(room, looseness) for looseness in _RING_LOOSENESS)
    beyond_it = (
        layout.arrangement(Size(growth * room.width, growth * room.height), _FILLING_LOOSENESS * growth)
        for growth in _RING_GROWTH
    )
    return _best(sketch, on_the_page, beyond_it)


def _best(sketch: Sketch, preferred: Iterable[Arrangement], larger: Iterable[Arrangement]) -> Scene:
    """Return the best scene of the preferred arrangements. The larger ones are tried while each has an overlap."""
    is_large = len(sketch.symbols) > _MOST_NODES_ON_A_PAGE or len(sketch.links) > _MOST_LINKS_WITH_TRIALS
    scenes: list[Scene] = []

    def badness(trial: int) -> tuple[int, bool, float]:
        scene = scenes[trial]
        return scene.overlaps, not scene.fits_page, scene.blemishes + _COST_OF_A_TRIAL * trial

    for arrangement in preferred:
        scenes.append(compose(sketch, arrangement))
        best_possible_next = (0, False, _COST_OF_A_TRIAL * len(scenes))
        if is_large or min(map(badness, range(len(scenes)))) <= best_possible_next:
            break
    if not is_large and all(scene.overlaps for scene in scenes):
        for arrangement in larger:
            scenes.append(compose(sketch, arrangement))
            if not scenes[-1].overlaps:
                break
    return scenes[min(range(len(scenes)), key=badness)]


def figure_at_positions(sketch: Sketch) -> Scene:
    """Return a sketch whose symbols have positions, with the nodes there.

    Editors space their nodes very differently, so the drawing is scaled to suit the symbols, and to fit a page. If it
    is then crowded, it is stretched in the direction in which the page has room left.
    """
    usual = _usual_scale(sketch)
    filling = _scale_that_fills_a_page(sketch)
    largest = min(filling)
    wanted = [usual * looseness for looseness in _GIVEN_LOOSENESS]
    on_the_page = [_Scale(scale, scale) for scale in wanted if scale < largest]
    if _LEAST_SHRINKING * usual < largest < wanted[-1]:
        on_the_page += [_Scale(share * largest, share * largest) for share in _SHARES_OF_THE_PAGE]
        for stretch, share in product(_STRETCHES, _SHARES_OF_THE_PAGE):
            on_the_page.append(_Scale(*(share * min(scale, stretch * largest) for scale in filling)))
    beyond_it = [_Scale(scale, scale) for scale in wanted if scale >= largest]
    if not on_the_page:
        on_the_page, beyond_it = beyond_it[:2], beyond_it[2:]
    at_scale = partial(_scaled, sketch)
    return _best(sketch, map(at_scale, dict.fromkeys(on_the_page)), map(at_scale, beyond_it))


def _position(sketch: Sketch, number: int) -> Point:
    return sketch.symbols[number].position or (0, 0)


def _usual_scale(sketch: Sketch) -> float:
    """Return the pixels for a unit of the file at which the lower quartile of the links has the usual length.

    If the links are longer than the nodes lie apart, as in a grid, it is that distance which gets the usual length.
    """
    pairs = [(link.source, link.target) for link in sketch.links]
    pairs = pairs or [(number - 1, number) for number in range(1, len(sketch.symbols))]
    lengths = [math.dist(_position(sketch, one), _position(sketch, other)) for one, other in pairs]
    lengths = sorted(filter(None, lengths))
    if not lengths:
        return 1
    shapes = statistics.fmean(max(shape_size(symbol)) for symbol in sketch.symbols)
    spacing = lengths[len(lengths) // 4]
    box = box_of(_position(sketch, number) for number in range(len(sketch.symbols)))
    pitch = math.sqrt((box.width + spacing) * (box.height + spacing) / len(sketch.symbols))
    has_places_as_arcs = any(link.place_id is not None for link in sketch.links)
    visible_length = _VISIBLE_LENGTH_OF_PLACES if has_places_as_arcs else _VISIBLE_LENGTH
    return (shapes + visible_length) / min(spacing, pitch)


def _scale_that_fills_a_page(sketch: Sketch) -> _Scale:
    """Return the scales at which the drawing is as wide and as high as a page, with a border for the outer nodes."""
    positions = (_position(sketch, number) for number in range(len(sketch.symbols)))
    box = box_of(chain(positions, *(link.bends for link in sketch.links)))
    border = max((shape_size(symbol).width for symbol in sketch.symbols), default=0) + _BORDER
    lengths = (box.width, box.height)
    return _Scale(*((room - border) / length if length else math.inf for room, length in zip(PAGE_ROOM, lengths)))


def _scaled(sketch: Sketch, scale: _Scale) -> Arrangement:
    """Return the file's drawing at a scale."""

    def scaled(point: Point) -> Point:
        x, y = point
        return x * scale.across, y * scale.down

    centres = [scaled(_position(sketch, number)) for number in range(len(sketch.symbols))]
    bends = {}
    for number, link in enumerate(sketch.links):
        bends[number] = _in_order(centres[link.source], list(map(scaled, link.bends)), centres[link.target])
    return Arrangement(_unstacked(sketch, centres), bends, unit=1 / scale.across)


def _in_order(start: Point, bends: list[Point], end: Point) -> list[Point]:
    """Return an arc's bends from its start to its end. Some editors list them backwards, which gives a long zigzag."""
    if len(bends) < 2:
        return bends
    forwards = math.dist(start, bends[0]) + math.dist(bends[-1], end)
    backwards = math.dist(start, bends[-1]) + math.dist(bends[0], end)
    return bends[::-1] if _BACKWARDS_MARGIN * backwards < forwards else bends


def _unstacked(sketch: Sketch, centres: list[Point]) -> list[Point]:
    """Return the centres with those on one spot, as WoPeD stacks them, in a column in the order of their neighbours."""
    stacks: defaultdict[Point, list[int]] = defaultdict(list)
    for number, centre in enumerate(centres):
        stacks[centre].append(number)
    pulls = [0.0] * len(centres)
    for link in sketch.links:
        drop = centres[link.target][1] - centres[link.source][1]
        pulls[link.source] += drop
        pulls[link.target] -= drop
    parted = list(centres)
    for (x, y), stack in stacks.items():
        if len(stack) > 1:
            pitch = max(footprint(sketch.symbols[number]).height for number in stack) + _STACKING_GAP
            for rank, number in enumerate(sorted(stack, key=pulls.__getitem__)):
                parted[number] = (x, y + (rank - (len(stack) - 1) / 2) * pitch)
    return parted

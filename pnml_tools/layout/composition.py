"""Makes the scene of a sketch whose nodes have been given centres: shapes, then paths, then tokens, then labels."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from pnml_tools.layout.curves import as_point, from_border, reversed_path
from pnml_tools.layout.labels import LabelRequest, place_labels
from pnml_tools.layout.occupancy import Obstacle, OccupancyGrid
from pnml_tools.layout.routes import Route, Router
from pnml_tools.layout.scene import (
    INHIBITOR_RADIUS,
    MARGIN,
    PAGE_ROOM,
    TOKEN_RADIUS,
    Box,
    Label,
    PlacedLink,
    PlacedSymbol,
    Scene,
    bounding_box,
    box_around,
    box_of,
)
from pnml_tools.layout.sizes import MOST_DOTS_IN_A_PLACE, count_line, shape_size, text_size
from pnml_tools.layout.sketch import Link, Sketch, Symbol, TextLine
from pnml_tools.model.elements import Point

#: Where the dots are, from the centre of a place with so many tokens.
_TOKEN_OFFSETS: dict[int, list[Point]] = {
    1: [(0, 0)],
    2: [(-4, 0), (4, 0)],
    3: [(0, -4.4), (-4, 2.6), (4, 2.6)],
    4: [(-3.8, -3.8), (3.8, -3.8), (-3.8, 3.8), (3.8, 3.8)],
}
#: More tokens on a link are written as a number, on a disc that is so much wider than it.
_MOST_DOTS_ON_A_LINK = 3
_DISC_PADDING = 7
_DOT_SPACING = 8
#: Tokens would like to stay so far from other arcs, so that it is plain whose they are.
_TOKEN_CLEARANCE = 6
#: Where the tokens of a link may be, as shares of its length, the preferred first.
_TOKEN_SHARES = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74)
#: A link that is shorter is little more than its head.
_SHORTEST_LINK = 14
#: A link counts as so many blemishes if it is too short, or runs through a node.
_TOO_SHORT = 2
_THROUGH_NODE = 3
#: A transition's bar lies flat if the steepness of its arcs, each between -1 and 1, adds up to more than this.
_STEEP = 0.2
#: An arc that also leads back says less about the direction of the flow, and counts only so much.
_TWO_WAY_SHARE = 0.3


class Arrangement(NamedTuple):
    """The centre of each symbol, and by a link's number the points through which it must run."""

    centres: list[Point]
    bends: dict[int, list[Point]]
    #: The length of a pixel in the coordinates of the net's file, if the centres are taken from there.
    unit: float = 1
    #: The symbols whose bars lie flat. By default each bar stands across most of its links.
    lying: Collection[int] | None = None


def compose(sketch: Sketch, arrangement: Arrangement) -> Scene:
    """Return the scene. If the nodes fit a page, the arcs and labels keep to that page as far as they can."""
    grid = OccupancyGrid()
    lying = _with_steep_links(sketch, arrangement) if arrangement.lying is None else arrangement.lying
    symbols = [
        _placed_symbol(symbol, arrangement.centres[number], is_lying=number in lying)
        for number, symbol in enumerate(sketch.symbols)
    ]
    overlaps = 0
    for number, placed in enumerate(symbols):
        overlaps += bool(grid.covered_by(placed.box))
        grid.add(Obstacle(placed.box, "node", number))

    bends = [box_around(bend, 0, 0) for points in arrangement.bends.values() for bend in points]
    frame = _frame(bounding_box([*(placed.box for placed in symbols), *bends]))
    routes = Router(symbols, sketch.links, grid, frame).routes(arrangement.bends)
    links = [_placed_link(number, link, routes[number], grid) for number, link in enumerate(sketch.links)]
    overlaps += place_labels(list(_label_requests(symbols, links, routes)), grid, frame)

    labels = [label for placed in symbols for label in placed.labels]
    labels += [label for placed_link in links for label in placed_link.labels]
    blemishes = sum(label.covers_arc + bool(label.leader) for label in labels)
    blemishes += _THROUGH_NODE * sum(route.crosses_node for route in routes)
    blemishes += _TOO_SHORT * sum(map(_is_too_short, sketch.links, routes))
    boxes = [placed.box for placed in symbols] + [label.box for label in labels]
    boxes += [box_of(route.track.points).grown(TOKEN_RADIUS) for route in routes]
    boxes += [placed_link.disc for placed_link in links if placed_link.disc]
    box = bounding_box(boxes).grown(MARGIN)
    return Scene(sketch, symbols, links, box, unit=arrangement.unit, overlaps=overlaps, blemishes=blemishes)


def _is_too_short(link: Link, route: Route) -> bool:
    """Return whether a link has too little room for its head and its tokens."""
    marks = min(link.tokens, _MOST_DOTS_ON_A_LINK) + 1 if link.tokens > 0 else 0
    return route.track.length < _SHORTEST_LINK + _DOT_SPACING * marks


def _frame(nodes: Box) -> Box:
    """Return the page around the nodes. In a direction in which they do not fit it, it has no end."""
    page_width, page_height = PAGE_ROOM
    width = page_width if nodes.width <= page_width else math.inf
    height = page_height if nodes.height <= page_height else math.inf
    return box_around(nodes.centre, width, height).grown(-0.01)


def _with_steep_links(sketch: Sketch, arrangement: Arrangement) -> set[int]:
    """Return the symbols whose links run mostly up and down where they meet them."""
    centres = arrangement.centres
    steepness = [0.0] * len(centres)
    joined = {(link.source, link.target) for link in sketch.links}
    for number, link in enumerate(sketch.links):
        is_two_way = link.head == "both" or (link.target, link.source) in joined
        share = _TWO_WAY_SHARE if is_two_way else 1
        path = [centres[link.source], *arrangement.bends.get(number, ()), centres[link.target]]
        steepness[link.source] += share * _steepness(path[0], path[1])
        steepness[link.target] += share * _steepness(path[-2], path[-1])
    return {number for number, total in enumerate(steepness) if total > _STEEP}


def _steepness(start: Point, end: Point) -> float:
    """Return 1 for a vertical line, -1 for a horizontal one, and 0 for a diagonal."""
    width = abs(start[0] - end[0])
    height = abs(start[1] - end[1])
    return (height - width) / (math.dist(start, end) or 1)


def _placed_symbol(symbol: Symbol, centre: Point, *, is_lying: bool) -> PlacedSymbol:
    """Return a node with all that is inside its shape: an actor's name, or a place's tokens."""
    placed = PlacedSymbol(symbol, box_around(centre, *shape_size(symbol, is_lying=is_lying)))
    if symbol.shape == "actor":
        placed.labels.append(_centred(symbol.lines, centre))
    elif symbol.tokens > MOST_DOTS_IN_A_PLACE:
        placed.labels.append(_centred((count_line(symbol.tokens),), centre))
    else:
        x, y = centre
        placed.dots = [(x + dx, y + dy) for dx, dy in _TOKEN_OFFSETS.get(symbol.tokens, [])]
    return placed


def _centred(lines: tuple[TextLine, ...], centre: Point) -> Label:
    return Label(lines, box_around(centre, *text_size(lines)))


def _placed_link(number: int, link: Link, route: Route, grid: OccupancyGrid) -> PlacedLink:
    """Return a link with its head and its tokens, which are entered in the grid."""
    track = route.track
    middle, _ = track.at(track.length / 2)
    placed = PlacedLink(link, route.path, as_point(middle))
    tip = route.path[-1].end
    if link.head == "circle":
        centre, _ = track.at(max(0, track.length - INHIBITOR_RADIUS))
        placed.circle = as_point(centre)
        backwards = from_border(reversed_path(route.path), lambda point: math.dist(point, tip) < 2 * INHIBITOR_RADIUS)
        placed.path = reversed_path(backwards)
    if link.tokens > 0:
        spots = [_token_boxes(link.tokens, route, share) for share in _TOKEN_SHARES]
        boxes = min(spots, key=lambda spot: _crowding(number, spot, grid))
        for box in boxes:
            grid.add(Obstacle(box, "token", number))
        if link.tokens > _MOST_DOTS_ON_A_LINK:
            (placed.disc,) = boxes
            placed.labels.append(_centred((count_line(link.tokens),), placed.disc.centre))
        else:
            placed.dots = [box.centre for box in boxes]
    return placed


def _token_boxes(tokens: int, route: Route, share: float) -> list[Box]:
    """Return the box of each dot, or that of the disc, for tokens at a share of a route's length."""
    distance = share * route.track.length
    if tokens > _MOST_DOTS_ON_A_LINK:
        diameter = max(text_size([count_line(tokens)])) + _DISC_PADDING
        centre, _ = route.track.at(distance)
        return [box_around(as_point(centre), diameter, diameter)]
    first = distance - _DOT_SPACING * (tokens - 1) / 2
    centres = [route.track.at(first + _DOT_SPACING * dot)[0] for dot in range(tokens)]
    return [box_around(as_point(centre), 0, 0).grown(TOKEN_RADIUS) for centre in centres]


def _crowding(number: int, boxes: Sequence[Box], grid: OccupancyGrid) -> tuple[int, int]:
    """Return how many shapes, and how many points of other arcs, the tokens of a link would touch."""
    surroundings = bounding_box(boxes).grown(_TOKEN_CLEARANCE)
    return len(grid.covered_by(surroundings)), sum(link != number for link in grid.links_in(surroundings))


def _label_requests(
    symbols: Sequence[PlacedSymbol], links: Sequence[PlacedLink], routes: Sequence[Route]
) -> Iterator[LabelRequest]:
    """Yield the labels that stand beside something. Those of links come first, since they have less choice."""
    for number, (placed, route) in enumerate(zip(links, routes)):
        link = placed.link
        request = partial(LabelRequest, beside=route.track, labels=placed.labels, link=number)
        if link.source_weight:
            yield request((TextLine(link.source_weight, "weight"),), part="start")
        if link.target_weight:
            yield request((TextLine(link.target_weight, "weight"),), part="end")
        if link.lines:
            yield request(link.lines)
    for node in symbols:
        if node.symbol.shape != "actor":
            yield LabelRequest(node.symbol.lines, node.box, node.labels)

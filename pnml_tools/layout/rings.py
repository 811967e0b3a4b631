"""Lays a net out so that its circuits show as rings.

The method is that of Kamada and Kawai, "An algorithm for drawing general undirected graphs" (1989), for which networkx
does the work: the distances in the picture come as near as they can to those in the graph. It starts from classical
scaling and from a few seeded random positions, and the drawing with least stress and crossings wins. It is turned
and stretched to suit a page, and then nodes are pushed off each other and off the links. Each step of either phase
takes time quadratic in the number of nodes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from pnml_tools.layout.composition import Arrangement
from pnml_tools.layout.layers import sources_first
from pnml_tools.layout.sizes import Size, footprint, shape_size, text_size
from pnml_tools.layout.sketch import Sketch, Symbol, TextLine

#: Points as rows of x and y, and edges as rows of the numbers of their two ends.
_Points = NDArray[np.float64]
_Edges = NDArray[np.int64]

#: A component gets this many random starts, divided by its number of nodes, but no more than the most.
_START_BUDGET = 300
_MOST_RANDOM_STARTS = 8
#: A crossing is as bad as this much stress for each node.
_STRESS_PER_CROSSING = 0.06
#: Circuits of at least so many nodes are drawn round if they hold this share of all, with edges so long between them.
_SMALLEST_RING = 4
_SHARE_ON_RINGS = 0.85
_BRIDGE_LENGTH = 1.6
#: With more edges for each of their nodes, the circuits are too tightly knit to lie apart.
_EDGES_PER_RING_NODE = 1.4
#: Components lie so many edge lengths apart.
_COMPONENT_GAP = 1.1
#: The visible length of a plain link, and of one that carries a place's tokens.
_ARC_LENGTH = 27
_PLACE_LENGTH = 44
#: A graph with more edges for each node gets longer ones, by the square of the excess, since they also cross more.
_SPARSE = 1.15
#: The gap between the footprints of two nodes, and the further room that a self-loop takes.
_NODE_GAP = 8
_ACTOR_GAP = 34
_LOOP_ROOM = 18
#: A link stays so far from the shape of a node that it passes.
_LINK_CLEARANCE = 12
#: The drawing is turned in steps of 5 degrees, and stretched in one direction at most so much more than in the other.
_TURNS = 36
_MOST_DISTORTION = 1.5
#: Shrinking a drawing by a tenth is as bad as making it higher by so many tenths of the page.
_SHRINKING_COST = 6
#: Nodes are pushed for so many rounds, but in a large graph only for this budget divided by their number.
_PUSHING_ROUNDS = 120
_PUSHING_BUDGET = 20_000
#: The pushing ends when no node moves further than this.
_AT_REST = 0.05
#: In one round, a node moves by this share of an overlap. Two on nearly one spot move as if they were so far apart.
_PUSH_SHARE = 0.3
_LEAST_NEARNESS = 0.3
#: In the first round, a node goes this share of the way back to where the method of Kamada and Kawai had it.
_HOMING = 0.1


class Rings:
    """The rings of a sketch, which can then be fitted to rooms of several sizes."""

    def __init__(self, sketch: Sketch) -> None:
        graph = nx.DiGraph()
        graph.add_nodes_from(range(len(sketch.symbols)))
        graph.add_edges_from((link.source, link.target) for link in sketch.links if link.source != link.target)
        self._edges: _Edges = np.array(graph.to_undirected().edges, dtype=np.int64).reshape(-1, 2)
        self._points = _packed(graph)
        self._sizes = _padded_footprints(sketch)
        self._shapes = np.array([_shape_either_way(symbol) for symbol in sketch.symbols])
        self._edge_length = _edge_length(sketch, self._sizes, len(self._edges))
        self._first = sources_first(sketch.successors(), sketch.starting_symbols())[0]

    def has_crossings(self) -> bool:
        """Return whether some links cross each other."""
        return _crossing_count(self._points, self._edges) > 0

    def arrangement(self, room: Size, looseness: float) -> Arrangement:
        """Return the nodes with links `looseness` times as long as usual, or shorter to fit the room."""
        limits = np.maximum(np.array(room) - self._sizes, 0) / 2
        home = _fitted(self._points * self._edge_length * looseness, 2 * np.median(limits, axis=0))
        home *= np.where(home[self._first] > 0, -1, 1)  # A reader starts at the top left.
        points = home.copy()
        rounds = min(_PUSHING_ROUNDS, _PUSHING_BUDGET // len(points))
        for step in range(rounds):
            homing = _HOMING * max(0, 1 - 2 * step / rounds)
            push = _push_apart(points, self._sizes) + _push_off_edges(points, self._shapes, self._edges)
            points = np.clip(points + push + homing * (home - points), -limits, limits)
            if np.abs(push).max() < _AT_REST:
                break
        return Arrangement([(x, y) for x, y in points.round(1).tolist()], bends={})


def _shape_either_way(symbol: Symbol) -> Size:
    """Return the size of a node's shape, where a bar may stand or lie."""
    return Size(*map(max, shape_size(symbol), shape_size(symbol, is_lying=True)))


def _padded_footprints(sketch: Sketch) -> _Points:
    """Return the width and the height that each node keeps to itself."""
    looped = {link.source for link in sketch.links if link.source == link.target}
    sizes = []
    for number, symbol in enumerate(sketch.symbols):
        gap = _ACTOR_GAP if symbol.shape == "actor" else _NODE_GAP
        width, height = footprint(symbol)
        loop_room = _LOOP_ROOM if number in looped else 0
        sizes.append((width + gap + loop_room, height + gap + loop_room))
    return np.array(sizes, dtype=np.float64)


def _edge_length(sketch: Sketch, sizes: _Points, edge_count: int) -> float:
    """Return the distance between two linked nodes at which there is room for their shapes and labels."""
    density = max(1, edge_count / len(sketch.symbols) / _SPARSE) ** 2
    shapes = np.mean([np.mean(shape_size(symbol)) for symbol in sketch.symbols])
    visible_lengths = [_ARC_LENGTH]
    for link in sketch.links:
        weights = TextLine(link.source_weight + link.target_weight, "weight")
        label_width = max(text_size(link.lines).width, text_size([weights]).width)
        visible_lengths.append((_PLACE_LENGTH if link.place_id else _ARC_LENGTH) + int(label_width / 2))
    return float(density * max(shapes + np.mean(visible_lengths), sizes.mean() + _NODE_GAP / 2))


def _packed(graph: nx.DiGraph) -> _Points:
    """Return the points of all nodes, with the connected components in rows, the largest first."""
    components = sorted(map(sorted, nx.weakly_connected_components(graph)), key=len, reverse=True)
    drawings = [_best_drawing(graph, component) for component in components]
    sizes = np.array([np.ptp(drawing, axis=0) + _COMPONENT_GAP for drawing in drawings])
    row_width = max(sizes[:, 0].max(), math.sqrt(sizes.prod(axis=1).sum()))
    points = np.zeros((len(graph), 2))
    left = top = bottom = 0.0
    for component, drawing, (width, height) in zip(components, drawings, sizes):
        if left + width > row_width:
            left, top = 0, bottom
        points[component] = drawing - drawing.min(axis=0) + (left, top)
        left += width
        bottom = max(bottom, top + height)
    return points


def _best_drawing(whole: nx.DiGraph, component: list[int]) -> _Points:
    """Return the points of a connected component's nodes, with edges of about length 1."""
    if len(component) < 3:
        return np.array([(float(number), 0.0) for number in range(len(component))])
    directed = nx.from_scipy_sparse_array(nx.to_scipy_sparse_array(whole, component), create_using=nx.DiGraph)
    graph = directed.to_undirected()
    edges = np.array(graph.edges)
    circuits = _disjoint_circuits(directed)
    distances = _wanted_distances(graph, circuits)
    distances_by_node = {node: dict(enumerate(row)) for node, row in enumerate(distances.tolist())}
    best = np.empty(0)
    least = math.inf
    for start in _starts(distances):
        found = nx.kamada_kawai_layout(graph, dist=distances_by_node, pos=dict(enumerate(start)))
        points = np.array([found[node] for node in graph])
        crossings = _crossing_count(points, edges)
        # Rounding keeps the first of two drawings that differ only by symmetry.
        badness = round(_stress(points, distances) + _STRESS_PER_CROSSING * crossings * math.sqrt(len(points)), 3)
        if badness < least:
            best, least = points, badness
        if not crossings:
            break
    best /= np.median(np.linalg.norm(best[edges[:, 0]] - best[edges[:, 1]], axis=1))
    for circuit in circuits:
        best[circuit] = _nearest_polygon(best[circuit])
    return best


def _nearest_polygon(points: _Points) -> _Points:
    """Return the regular polygon with sides of length 1 that is nearest to a circuit's points, by least squares."""
    given = points[:, 0] + 1j * points[:, 1]
    clockwise = np.exp(2j * math.pi * np.arange(len(given)) / len(given))
    corners = max(clockwise, clockwise.conj(), key=lambda corners: abs(np.vdot(corners, given)))
    turn = np.exp(1j * np.angle(np.vdot(corners, given)))
    polygon = given.mean() + turn * corners / abs(corners[1] - corners[0])
    return np.stack([polygon.real, polygon.imag], axis=1)


def _disjoint_circuits(graph: nx.DiGraph) -> list[list[int]]:
    """Return circuits that share no node, if there are several, they hold nearly all nodes, and few edges join them.

    A railway is such a graph, with a circuit for each line. The circuits are a solution of the assignment problem, in
    which each node gets a successor, or else itself at a cost.
    """
    costs = np.where(nx.to_numpy_array(graph) > 0, 0, math.inf)
    np.fill_diagonal(costs, 1)
    cover = nx.DiGraph(list(enumerate(linear_sum_assignment(costs)[1].tolist())))
    circuits = [circuit for circuit in nx.simple_cycles(cover) if len(circuit) >= _SMALLEST_RING]
    on_rings = sum(map(len, circuits))
    is_mostly_rings = (
        on_rings >= _SHARE_ON_RINGS * len(graph) and graph.number_of_edges() <= _EDGES_PER_RING_NODE * on_rings
    )
    return circuits if len(circuits) > 1 and is_mostly_rings else []


def _wanted_distances(graph: nx.Graph, circuits: list[list[int]]) -> _Points:
    """Return the distance that every two nodes should have. The circuits are to be regular polygons, and lie apart."""
    measured = nx.Graph()
    measured.add_nodes_from(graph)
    measured.add_edges_from(graph.edges, weight=_BRIDGE_LENGTH if circuits else 1)
    for circuit in circuits:
        angle = math.pi / len(circuit)
        for (first, one), (second, other) in combinations(enumerate(circuit), 2):
            measured.add_edge(one, other, weight=math.sin((second - first) * angle) / math.sin(angle))
    return np.asarray(nx.floyd_warshall_numpy(measured))


def _starts(distances: _Points) -> Iterator[_Points]:
    """Yield the positions to start from: those of Torgerson's classical scaling, and then random ones."""
    count = len(distances)
    random = np.random.RandomState(0)  # Unlike the newer generators, it draws the same numbers in every release.
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    # Without some noise, nodes that have the same neighbours would start on one spot, and stay there.
    yield vectors[:, -2:] * np.sqrt(np.abs(values[-2:])) + random.normal(scale=0.05, size=(count, 2))
    for _ in range(min(_MOST_RANDOM_STARTS, _START_BUDGET // count)):
        yield random.uniform(-1, 1, size=(count, 2)) * distances.max() / 2


def _stress(points: _Points, distances: _Points) -> float:
    """Return the squared relative errors of the distances in a drawing at its best scale, for each node."""
    upper = np.triu_indices(len(points), 1)
    ratios = np.linalg.norm(points[:, None] - points, axis=2)[upper] / distances[upper]
    scale = ratios.sum() / (ratios**2).sum()
    return float(((scale * ratios - 1) ** 2).sum() / len(points))


def _crossing_count(points: _Points, edges: _Edges) -> int:
    """Return how many pairs of edges cross: each has its ends on different sides of the other."""
    as_complex = points[:, 0] + 1j * points[:, 1]
    tails, heads = as_complex[edges.T]
    turned_back = (heads - tails).conj()[:, None]
    side_of_tail = ((tails - tails[:, None]) * turned_back).imag
    side_of_head = ((heads - tails[:, None]) * turned_back).imag
    straddles = side_of_tail * side_of_head < -1e-9
    return int((straddles & straddles.T).sum()) // 2


def _fitted(points: _Points, room: _Points) -> _Points:
    """Return a drawing around the origin, turned and then shrunk so that it fits the room.

    Of the turns that need the least shrinking, it takes the one that leaves it lowest, since a figure shares its page.
    """

    def scales(turned: _Points) -> _Points:
        fitting = room / np.maximum(np.ptp(turned, axis=0), 1)
        # A drawing that must shrink in one direction is stretched in the other, to regain a part of its area.
        stretch = 1 / min(1, fitting.min()) ** 0.5
        return np.asarray(np.minimum(fitting, min(stretch, _MOST_DISTORTION * fitting.min())))

    def badness(turned: _Points) -> float:
        shrinking = min(1, scales(turned).min())
        return round(float(np.ptp(turned[:, 1]) / room[1] - _SHRINKING_COST * shrinking), 3)

    angles = np.arange(_TURNS) * math.pi / _TURNS
    rotations = [np.array([[math.cos(a), math.sin(a)], [-math.sin(a), math.cos(a)]]) for a in angles]
    best = min((points @ rotation for rotation in rotations), key=badness)
    middle = (best.min(axis=0) + best.max(axis=0)) / 2
    return np.asarray((best - middle) * scales(best))


def _push_apart(points: _Points, sizes: _Points) -> _Points:
    """Return how far each node moves, away from the centres of those whose footprints overlap its own."""
    across = points[:, :1] - points[:, 0]
    down = points[:, 1:] - points[:, 1]
    # Two footprints just touch where this is 1.
    nearness = np.maximum(abs(across) / (sizes[:, :1] + sizes[:, 0]), abs(down) / (sizes[:, 1:] + sizes[:, 1])) * 2
    share = np.clip(1 / np.maximum(nearness, _LEAST_NEARNESS) - 1, 0, None) * _PUSH_SHARE
    return np.stack([(across * share).sum(axis=1), (down * share).sum(axis=1)], axis=1)


def _push_off_edges(points: _Points, shapes: _Points, edges: _Edges) -> _Points:
    """Return how far each node moves to part nodes from the edges that pass too near them."""
    as_complex = points[:, 0] + 1j * points[:, 1]
    tails, heads = as_complex[edges.T]
    lengths = np.maximum(abs(heads - tails), 1e-9)
    directions = (heads - tails) / lengths
    # For each node and each edge: the real part is along the edge, and the imaginary part is aside.
    offsets = (as_complex[:, None] - tails) * directions.conj()
    is_alongside = (offsets.real > 1) & (offsets.real < lengths - 1)
    reaches = (shapes[:, :1] * abs(directions.imag) + shapes[:, 1:] * abs(directions.real)) / 2
    depths = np.clip(reaches + _LINK_CLEARANCE - abs(offsets.imag), 0, None) * is_alongside
    pushes = _PUSH_SHARE / 2 * depths * np.where(offsets.imag < 0, -1j, 1j) * directions
    moves = pushes.sum(axis=1)
    for ends in edges.T:
        np.subtract.at(moves, ends, pushes.sum(axis=0) / 2)
    return np.stack([moves.real, moves.imag], axis=1)

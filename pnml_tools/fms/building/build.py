"""Makes a shop's timed Petri net from its graph, drawn as a grid with the parts across and the machines down.

The graph covers one pass, that is, one round of the input sequence. Its nodes are the operations, and then the exits:
the moments at which parts that a full buffer can block leave their machines. A node's lag is by how many passes its
first firing is put behind, so that no place has a negative number of tokens. A fixture is what a part holds for its
whole route, such as a pallet.
"""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.fms.building.deadlock import live_graph
from pnml_tools.fms.building.graph import Arcs, ShopGraph, ShopResource
from pnml_tools.fms.checks import assumption
from pnml_tools.fms.shop import Shop, has_random_times, has_scrap, machine_names
from pnml_tools.fms.times import breakdowns, work_time
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.model.distribution import Distribution, with_mean
from pnml_tools.model.elements import Arc, Place, Point, Transition
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO

#: The distance between the columns of two parts.
_COLUMN_WIDTH = 240
#: The distance between a transition and the place below it.
_NODE_SPACING = 75
#: The space above and to the left of the first operation.
_MARGIN = 150
#: The distance from an input or output transition to its place, and to the left of its part's column.
_PORT_OFFSET = 60
#: How often a node is moved aside before it is left on top of another.
_MOST_NUDGES = 8


def net_of(shop_graph: ShopGraph, diagnostics: list[Diagnostic], *, unfold: bool, open: bool) -> Net:
    """Return the net of a shop's graph, with those diagnostics and its own. `fms.build` explains the options."""
    shop = shop_graph.shop
    diagnostics = list(diagnostics)
    with bulk_allocation():
        arcs, lags = marked_arcs(shop_graph)
        passes = max(arcs.tokens)
        if unfold and passes > 1:
            enforce_limit("NODES", passes * shop_graph.operation_count, "the unfolded shop has too many operations")
            arcs = _unfolded_arcs(shop_graph, arcs, lags, passes)
            shop_graph = ShopGraph(_with_repeated_sequence(shop, passes))
            message = f"the net is unfolded over {passes} passes, so its cycle time is {passes} times the shop's"
            diagnostics.append(Diagnostic(code=Code.REWRITTEN, severity="note", message=message, file=shop.file))
        builder = ShopNetBuilder(shop_graph, arcs)
        builder.mark_random_times()
        if open and any(lags):
            message = "a shop whose orders reach into other passes starts with parts under way, and cannot be opened"
            raise input_error(Code.UNSUPPORTED, message, file=shop.file)
        if open:
            builder.add_inputs_and_outputs()
    if has_scrap(shop) or any(machine.mttr for machine in shop.machines.values()):
        message = "the net has no scrap and no breakdowns; its times are means that are stretched by them"
        diagnostics.append(assumption(shop, "note", message))
    net = builder.net
    net.diagnostics = diagnostics
    net.extras = net.extras._replace(unread_meaning=shop.unread_meaning, ignored=shop.ignored)
    return net


def marked_arcs(shop_graph: ShopGraph) -> tuple[Arcs, list[int]]:
    """Return the arcs with the net's initial tokens, and the nodes' lags. Raises `NetError` for a deadlock."""
    marked = live_graph(shop_graph)
    arcs = shop_graph.arcs(shop_graph.amounts())
    return replace(arcs, tokens=marked.graph.tokens.tolist()), marked.lags.tolist()


def _with_repeated_sequence(shop: Shop, passes: int) -> Shop:
    """Return a shop whose one pass is so many of this one. It only names an unfolded net's nodes, so has no orders."""
    machines = {
        name: replace(machine, order=None, tours=(), buffer_tours=()) for name, machine in shop.machines.items()
    }
    return replace(shop, sequence=list(shop.sequence) * passes, machines=machines)


def _unfolded_arcs(shop_graph: ShopGraph, arcs: Arcs, lags: list[int], passes: int) -> Arcs:
    """Return the arcs of the graph that has a copy of each node for each of so many passes.

    The copies are numbered as the nodes of the repeated shop are: all operations pass by pass, then all exits.
    """
    operation_count = shop_graph.operation_count
    exit_count = len(shop_graph.blockable)

    def copy_for_firing(node: int, firing: int) -> int:
        """Return the number of the copy that carries out that firing of the node, counted from 0."""
        copy = (firing - lags[node]) % passes
        if node < operation_count:
            return copy * operation_count + node
        exit_index = node - operation_count
        return passes * operation_count + copy * exit_count + exit_index

    unfolded = Arcs()
    for resource, span in arcs.spans.items():
        for firing in range(passes):
            for arc in span:
                target_firing = firing + arcs.tokens[arc]
                source = copy_for_firing(arcs.sources[arc], firing)
                target = copy_for_firing(arcs.targets[arc], target_firing)
                unfolded.add(source, target, arcs.delays[arc], target_firing // passes)
        unfolded.end_group(resource)
    return unfolded


def _part_names(shop_graph: ShopGraph) -> list[str]:
    """Return each part's name in the net: `a#2` for a type that comes several times in a pass, else just `a`."""
    parts_and_labels = list(zip(shop_graph.parts, shop_graph.labels))
    repeated = {part for part, label in parts_and_labels if not label.endswith("#1")}
    return [label if part in repeated else part for part, label in parts_and_labels]


@lru_cache(maxsize=4096)
def _id_word(name: str) -> str:
    """Return the name with an underscore for each character that an id should not have."""
    return re.sub(r"\W", "_", name, flags=re.ASCII)


class _PlaceLook(NamedTuple):
    """How a place is named and drawn. `bends` are those of its incoming arc."""

    wanted_id: str
    name: str
    position: Point
    bends: tuple[Point, ...] = ()


class ShopNetBuilder:
    """Makes `net`, which starts with a transition for each node of a shop's graph and a place for each arc, in order.

    The part of an arc's delay that exceeds its source's duration becomes the place's holding time. The numbers that
    are added to positions only keep nodes, arcs and labels apart in the drawing.
    """

    def __init__(self, shop_graph: ShopGraph, arcs: Arcs) -> None:
        shop = shop_graph.shop
        self.net = Net(id="shop", name=shop.name, time_unit=shop.time_unit, file=shop.file)
        self._graph = shop_graph
        self._fresh_id = FreshIds(["shop"])
        self._part_names = _part_names(shop_graph)
        self._unscaled = cache(lambda time: Fraction(time, shop_graph.times.scale))
        # Under an operation stands a place. With blocking, an exit and its place stand there too.
        row_height = _NODE_SPACING * (4 if shop_graph.blockable else 2)
        self._row_y = {name: _MARGIN + row * row_height for row, name in enumerate(machine_names(shop))}
        self._bottom_y = max(self._row_y.values())
        self._occupied: set[Point] = set()
        self._node_positions: list[Point] = []
        #: For an operation that releases something before its end, the id of the transition at which it starts.
        self._start_ids: dict[int, str] = {}
        for node in range(shop_graph.node_count):
            self._add_transition(node)
        for source, delay in zip(arcs.sources, arcs.delays):
            if delay < shop_graph.durations[source] and source not in self._start_ids:
                self._add_start_transition(source)
        for arc in zip(arcs.resources(), arcs.sources, arcs.targets, arcs.delays, arcs.tokens):
            self._add_place(*arc)
        for operation in self._start_ids:
            self._add_begun_place(operation)

    def _part_name(self, node: int) -> str:
        return self._part_names[self._graph.position[self._graph.operation_of(node)]]

    def _occupy(self, position: Point) -> Point:
        """Take the position for a node, or one beside it if another node is there, and return it."""
        for _ in range(_MOST_NUDGES):
            if position not in self._occupied:
                break
            x, y = position
            position = (x + 40, y + 20)
        self._occupied.add(position)
        return position

    def _add_transition(self, node: int) -> None:
        """Add the transition of an operation or of an exit."""
        operation = self._graph.operation_of(node)
        column = self._graph.position[operation]
        part = self._part_names[column]
        machine = self._graph.machine[operation]
        wanted_id = f"{_id_word(machine)}_{_id_word(part)}"
        if not wanted_id[0].isalpha():
            wanted_id = f"m{wanted_id}"
        if node == operation:
            name = f"{part} on {machine}"
            position = self._occupy((_MARGIN + column * _COLUMN_WIDTH, self._row_y[machine]))
        else:
            wanted_id += "_leave"
            name = f"{part} leaves {machine}"
            operation_x, _ = self._node_positions[operation]
            position = self._occupy((operation_x, self._row_y[machine] + 2 * _NODE_SPACING))
        self._node_positions.append(position)
        duration = self._unscaled(self._graph.durations[node])
        transition = Transition(self._fresh_id(wanted_id), name=name, duration=duration, position=position)
        self.net.transitions.append(transition)

    def _add_start_transition(self, operation: int) -> None:
        """Add an instant transition before an operation, since a transition produces its tokens only at its end."""
        work = self.net.transitions[operation]
        x, y = self._node_positions[operation]
        start_id = self._fresh_id(f"{work.id}_start")
        position = self._occupy((x + 100, y - 70))
        self.net.transitions.append(Transition(start_id, name=f"{work.name} starts", duration=ZERO, position=position))
        self._start_ids[operation] = start_id

    def _add_begun_place(self, operation: int) -> None:
        """Add the place between an operation's start transition and the operation itself."""
        work = self.net.transitions[operation]
        x, y = self._node_positions[operation]
        place_id = self._fresh_id(f"begun_{work.id}")
        place = Place(place_id, name=f"{work.name} begun", position=self._occupy((x + 50, y - 35)))
        self._connect(self._start_ids[operation], place, work.id)

    def _connect(self, producer_id: str, place: Place, consumer_id: str, bends: tuple[Point, ...] = ()) -> None:
        """Add a place with its two arcs."""
        self.net.places.append(place)
        self.net.arcs += [Arc(producer_id, place.id, bends=bends), Arc(place.id, consumer_id)]

    def _add_place(self, resource: ShopResource, source: int, target: int, delay: int, tokens: int) -> None:
        """Add the place that stands for an arc of the graph."""
        producer_id = self.net.transitions[source].id
        consumer_id = self.net.transitions[target].id
        hold = delay - self._graph.durations[source]
        if hold < 0:
            producer_id = self._start_ids[source]
            hold = delay
        if resource.kind == "route":
            look = self._route_look(source, target, consumer_id)
        elif resource.kind == "machine":
            look = self._machine_look(resource.name, source, target, consumer_id)
        elif resource.kind == "finish":
            look = self._finish_look(source, producer_id)
        elif resource.kind == "buffer":
            look = self._buffer_look(resource.name, source, target, consumer_id)
        else:
            look = self._fixture_look(resource.name, source, target)
        place = Place(
            self._fresh_id(look.wanted_id),
            name=look.name,
            tokens=tokens,
            hold=self._unscaled(hold) if hold else None,
            position=self._occupy(look.position),
        )
        self._connect(producer_id, place, self._start_ids.get(target, consumer_id), look.bends)

    def _route_look(self, source: int, target: int, consumer_id: str) -> _PlaceLook:
        """Put a part's queue above its next operation or, if the route leads upwards, beside the middle of the way."""
        source_x, source_y = self._node_positions[source]
        x, y = self._node_positions[target]
        position = (x, y - _NODE_SPACING) if y > source_y else ((source_x + x) / 2 + 50, (source_y + y) / 2)
        return _PlaceLook(f"to_{consumer_id}", f"{self._part_name(source)} to {self._graph.machine[target]}", position)

    def _finish_look(self, operation: int, producer_id: str) -> _PlaceLook:
        """Put the place of a part that is done, and may be blocked, under its operation."""
        x, y = self._node_positions[operation]
        name = f"{self._part_name(operation)} done on {self._graph.machine[operation]}"
        return _PlaceLook(f"done_{producer_id}", name, (x, y + _NODE_SPACING))

    def _machine_look(self, machine: str, source: int, target: int, consumer_id: str) -> _PlaceLook:
        """Put a free machine left of its next visit. An arc that goes back or skips visits runs above the row."""
        source_x, source_y = self._node_positions[source]
        x, y = self._node_positions[target]
        place_x = x - 100
        bends: tuple[Point, ...] = ()
        if x <= source_x or self._graph.pool_size(machine) > 1:
            lane_y = y - 40
            bends = ((source_x + 55, source_y - 25), (source_x + 55, lane_y), (place_x, lane_y))
        return _PlaceLook(f"free_{consumer_id}", f"{machine} free for {self._part_name(target)}", (place_x, y), bends)

    def _buffer_look(self, machine: str, source: int, target: int, consumer_id: str) -> _PlaceLook:
        """Put a free space left of the exit that takes it. An arc from below runs in a lane under that exit."""
        source_x, source_y = self._node_positions[source]
        x, y = self._node_positions[target]
        place_x = x - 100
        bends: tuple[Point, ...] = ()
        # Each direction has its own lane, between the next row's places and the lane of that row's machine.
        if source_y > y and x > source_x:
            bends = ((source_x + 40, y + 96), (place_x, y + 96))
        elif source_y > y:
            bends = ((source_x - 40, y + 104), (place_x, y + 104))
        name = f"room at {machine} for {self._part_name(target)}"
        return _PlaceLook(f"room_{consumer_id}", name, (place_x, y + 40), bends)

    def _fixture_look(self, fixture_type: str, source: int, target: int) -> _PlaceLook:
        """Put a free fixture at the top of its part's column. Its arc runs round the bottom and up between columns."""
        source_x, _ = self._node_positions[source]
        x, _ = self._node_positions[target]
        part = self._part_name(target)
        has_several_places = len(self._graph.fixture_users[fixture_type]) > 1
        owner = part if has_several_places else fixture_type
        top_y = _MARGIN - 105
        lane_x = source_x + 85
        lane_y = self._bottom_y + 60
        bends = ((source_x, lane_y), (lane_x, lane_y), (lane_x, top_y))
        return _PlaceLook(f"fixture_{_id_word(owner)}", f"fixture for {part}", (x, top_y), bends)

    def mark_random_times(self) -> None:
        """Give each operation whose time varies its distribution.

        A time with repairs is only marked as a mean, since a net knows no such distribution.
        """
        shop = self._graph.shop
        if not has_random_times(shop):
            return
        for transition, operation in zip(self.net.transitions, self._graph.route_steps):
            if not transition.duration:
                continue
            work = work_time(shop, operation)
            if breakdowns(shop, operation):
                transition.stochastic = True
            elif isinstance(work, Distribution):
                transition.stochastic = True
                transition.distribution = with_mean(work, transition.duration)

    def add_inputs_and_outputs(self) -> None:
        """Give each part an input and an output transition. Components only enter, and assemblies only leave."""
        assemblies = set(self._graph.assembly.values())
        for position, part in enumerate(self._part_names):
            x = _MARGIN + position * _COLUMN_WIDTH - _PORT_OFFSET
            if position not in assemblies:
                port_id = self._add_port(part, "in", (x, 0))
                queue = Place(self._fresh_id(f"{port_id}_queue"), name=f"{part} waiting", position=(x, _PORT_OFFSET))
                first_operation = self.net.transitions[self._graph.first[position]]
                self._connect(port_id, queue, first_operation.id)
            if position not in self._graph.assembly:
                y = self._bottom_y + 100
                port_id = self._add_port(part, "out", (x, y + _PORT_OFFSET))
                queue = Place(self._fresh_id(f"{port_id}_queue"), name=f"{part} finished", position=(x, y))
                last_operation = self.net.transitions[self._graph.last_operation(position)]
                self._connect(last_operation.id, queue, port_id)

    def _add_port(self, part: str, direction: str, position: Point) -> str:
        """Add a part's input or output transition, and return its id."""
        port_id = self._fresh_id(f"{direction}_{_id_word(part)}")
        self.net.transitions.append(Transition(port_id, name=f"{part} {direction}", duration=ZERO, position=position))
        return port_id

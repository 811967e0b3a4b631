"""A shop's timed marked graph as arrays, for one input sequence and any numbers of fixtures and buffer spaces.

Source: Dubois and Stecke, 1989. Each operation of a pass is a node, which stands for a transition. An arc stands for
a place. It says that its target starts at least `delay` after the start of its source, `tokens` passes earlier.
The arcs lead along each route, from each visit of a machine to the next one that the same machine serves, and from a
part's last operation to the first of the part that gets its fixture.

A finite buffer means blocking after service. An operation whose next machine has one gets a second node, its exit: the
moment at which the part leaves, which waits for a free space. Building takes time linear in the operations.

A pass is one round of the shop's input sequence, and a visit of a machine is an operation that holds it. A fixture is
what a part holds for its whole route, such as a pallet. A tour lists the visits that one machine of a pool serves.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pnml_tools.fms.orders import Handover, Turn, VisitNames, round_robin
from pnml_tools.fms.passes import Pass
from pnml_tools.fms.shop import Shop, fixture_counts, fixture_type, machine_of
from pnml_tools.fms.times import ScaledTimes
from pnml_tools.kernels.arrays import Array, integers
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.maxplus.retiming import retimed
from pnml_tools.structure.turns import next_turn


class ShopResource(NamedTuple):
    """What the target of an arc waits for.

    `kind` is "machine", "fixture" or "buffer", with the name of the machine or of the fixture type. Two more kinds
    have no name, and stand for the part itself: "route" leads to its next operation, and "finish" to its exit.
    """

    kind: str
    name: str

    @property
    def is_equipment(self) -> bool:
        """Whether a shop can have more of it: a machine, a fixture or a buffer space."""
        return self.kind not in ("route", "finish")


@dataclass
class Arcs:
    """The arcs of a shop's graph as parallel lists, grouped by resource.

    An arc has a negative number of tokens where a visit waits for one of a later pass.
    """

    sources: list[int] = field(default_factory=list)
    targets: list[int] = field(default_factory=list)
    delays: list[int] = field(default_factory=list)
    tokens: list[int] = field(default_factory=list)
    #: The numbers of each resource's arcs.
    spans: dict[ShopResource, range] = field(default_factory=dict)

    def add(self, source: int, target: int, delay: int, tokens: int) -> None:
        """Append an arc. It belongs to the resource that `end_group` names next."""
        self.sources.append(source)
        self.targets.append(target)
        self.delays.append(delay)
        self.tokens.append(tokens)

    def end_group(self, resource: ShopResource) -> None:
        """Record that the arcs which were added since the last call belong to the resource."""
        previous_span = next(reversed(self.spans.values()), range(0))
        self.spans[resource] = range(previous_span.stop, len(self.sources))

    def resources(self) -> list[ShopResource]:
        """Return the resource of each arc."""
        return [resource for resource, span in self.spans.items() for _ in span]

    def copy(self) -> Arcs:
        """Return a copy to which arcs can be added."""
        return Arcs(list(self.sources), list(self.targets), list(self.delays), list(self.tokens), dict(self.spans))

    def columns(self) -> list[Array]:
        """Return the sources, targets, delays and tokens as arrays, in the order that `RatioGraph` takes them."""
        return [integers(column) for column in (self.sources, self.targets, self.delays, self.tokens)]


class MarkedShop(NamedTuple):
    """A shop's graph, retimed so that no arc has negative tokens. It then starts with parts under way."""

    graph: RatioGraph
    #: By how many passes the retiming has put each node's first firing behind.
    lags: Array
    #: By arc, the fixture type or buffer that it belongs to. The other arcs are left out.
    resources: dict[int, ShopResource]


class ShopGraph(Pass):
    """A pass with its graph. The first nodes are the operations, and the exits follow.

    Times are whole multiples of 1 / `times.scale`. The arcs of routes and machines are made once. Those of fixtures
    and buffers are made for the amounts that a caller gives, so that a search can try many.
    """

    def __init__(
        self,
        shop: Shop,
        times: ScaledTimes | None = None,
        *,
        sequence: Sequence[str] | None = None,
        blocking: Collection[str] = (),
    ) -> None:
        """Make the graph. `blocking` names the machines that are to get a finite buffer, though the shop has none."""
        super().__init__(shop, sequence)
        self.times = times or ScaledTimes(self)
        #: By fixture type, the positions of the parts that take it.
        self.fixture_users: defaultdict[str, list[int]] = defaultdict(list)
        for position, part in enumerate(self.parts):
            self.fixture_users[fixture_type(shop, part)].append(position)
        buffered = {name for name, machine in shop.machines.items() if machine.buffer is not None}
        buffered.update(blocking)
        #: The operations after which a part can be blocked. Each has an exit node.
        self.blockable = sorted(source for source, target in self.moves.items() if self.machine[target] in buffered)
        #: By operation, the node at whose end its part leaves the machine: its exit, or else the operation itself.
        self.exit_node = list(range(self.operation_count))
        for node, operation in enumerate(self.blockable, self.operation_count):
            self.exit_node[operation] = node
        #: By node. An exit takes no time.
        self.durations = [time for lineage in self.lineages for time in self.times.routes[lineage]]
        self.durations += [0] * len(self.blockable)
        self.node_count = len(self.durations)
        self._stated_orders = {
            name: VisitNames(self, name, self.visits[name]).parse_order(machine.order)
            for name, machine in shop.machines.items()
            if machine.order is not None and name in self.visits
        }
        self._fixed_arcs = self._route_arcs()
        self._add_machine_arcs(self._fixed_arcs)
        self._fixed_columns = self._fixed_arcs.columns()

    def pool_size(self, name: str) -> int:
        """Return how many identical machines have that name."""
        return machine_of(self.shop, name).count

    def operation_of(self, node: int) -> int:
        """Return the operation that the node is, or whose exit it is."""
        return node if node < self.operation_count else self.blockable[node - self.operation_count]

    def releasing_node(self, operation: int, name: str) -> int:
        """Return the node at whose end the operation releases that resource. A blocked part keeps only its machine."""
        return self.exit_node[operation] if self.machine[operation] == name else operation

    def setup(self, name: str, ahead: int, waiting: int) -> int:
        """Return the machine's changeover time between two of its visits."""
        setups = self.times.setups.get(name)
        return setups.get((self.part(ahead), self.part(waiting)), 0) if setups else 0

    def travel(self, source: int, target: int) -> int:
        """Return the transport time from the machine of one operation to that of another."""
        return self.times.transport.get((self.machine[source], self.machine[target]), 0)

    def load(self, name: str) -> Fraction:
        """Return the processing time of a pass for each machine of a pool."""
        return Fraction(sum(self.durations[operation] for operation in self.visits[name]), self.pool_size(name))

    def bottleneck_load(self) -> Fraction:
        """Return the greatest load of a machine, which no cycle time is below."""
        return max(self.load(name) for name in self.visits)

    @cached_property
    def feeders(self) -> dict[int, list[int]]:
        """The operations from which parts come, for each operation on a machine with a finite buffer."""
        feeders = defaultdict(list)
        for operation in self.blockable:
            feeders[self.moves[operation]].append(operation)
        return dict(feeders)

    def turns(self, name: str) -> list[Turn]:
        """Return the machine's cyclic order: the one that the shop states, or else the input order."""
        return self._stated_orders.get(name) or list(map(Turn, self.visits[name]))

    def handovers(self, name: str) -> list[Handover]:
        """Return which visit gets a machine of the pool after which: by its tours, or else round robin."""
        machine = machine_of(self.shop, name)
        if machine.tours:
            return VisitNames(self, name, self.visits[name]).parse_tours(machine.tours, machine.count)
        return round_robin(self.turns(name), machine.count)

    def space_handovers(self, name: str, buffer: int) -> list[Handover]:
        """Return which part gets a space, on the machine or in a buffer of that size, after which."""
        machine = machine_of(self.shop, name)
        all_spaces = buffer + machine.count
        if machine.buffer_tours and buffer == machine.buffer:
            return VisitNames(self, name, self.stops(name)).parse_tours(machine.buffer_tours, all_spaces)
        stops = [turn for turn in self.turns(name) if self.machine[turn.operation] == name]
        return round_robin(stops, all_spaces)

    def fixture_amounts(self) -> dict[ShopResource, int]:
        """Return how many fixtures the shop has of each limited type that the pass uses."""
        return {
            ShopResource("fixture", name): count
            for name, count in fixture_counts(self.shop).items()
            if name in self.fixture_users
        }

    def amounts(self) -> dict[ShopResource, int]:
        """Return how many fixtures and buffer spaces the shop has, where they are limited and the pass uses them."""
        amounts = self.fixture_amounts()
        for name, machine in self.shop.machines.items():
            if machine.buffer is not None and name in self.visits:
                amounts[ShopResource("buffer", name)] = machine.buffer
        return amounts

    def arcs(self, amounts: Mapping[ShopResource, int]) -> Arcs:
        """Return all arcs for those amounts of fixtures and buffer spaces. What `amounts` leaves out is unlimited."""
        arcs = self._fixed_arcs.copy()
        self._add_sized_arcs(arcs, amounts)
        return arcs

    def marked_graph(self, amounts: Mapping[ShopResource, int]) -> MarkedShop:
        """Return the arcs of `arcs(amounts)`, in the same order, as a graph that Howard's algorithm can solve."""
        sized_arcs = Arcs()
        self._add_sized_arcs(sized_arcs, amounts)
        columns = [
            np.concatenate(fixed_and_sized) for fixed_and_sized in zip(self._fixed_columns, sized_arcs.columns())
        ]
        graph, lags = retimed(RatioGraph(self.node_count, *columns))
        first_sized_arc = len(self._fixed_arcs.sources)
        return MarkedShop(graph, lags, dict(enumerate(sized_arcs.resources(), first_sized_arc)))

    def _route_arcs(self) -> Arcs:
        """Return the arcs along which the parts move: to their next operations, and to their exits."""
        sources = [self.exit_node[operation] for operation in self.moves]
        delays = [self.durations[node] for node in sources]
        if self.times.transport:
            delays = [delay + self.travel(*move) for delay, move in zip(delays, self.moves.items())]
        arcs = Arcs(sources, targets=list(self.moves.values()), delays=delays, tokens=[0] * len(sources))
        arcs.end_group(ShopResource("route", ""))
        for operation in self.blockable:
            arcs.add(operation, self.exit_node[operation], self.durations[operation], tokens=0)
        arcs.end_group(ShopResource("finish", ""))
        return arcs

    def _add_machine_arcs(self, arcs: Arcs) -> None:
        """Add an arc for each handover of a machine, an operator or a robot. Its delay includes the changeover."""
        for name in self.visits:
            for ahead, waiting, passes in self.handovers(name):
                release = self.releasing_node(ahead, name)
                arcs.add(release, waiting, self.durations[release] + self.setup(name, ahead, waiting), passes)
            arcs.end_group(ShopResource("machine", name))

    def _add_sized_arcs(self, arcs: Arcs, amounts: Mapping[ShopResource, int]) -> None:
        """Add the arcs that depend on the amounts: those of the fixtures and of the buffers."""
        for resource, amount in amounts.items():
            if resource.kind == "fixture":
                self._add_fixture_arcs(arcs, resource.name, amount)
            else:
                self._add_buffer_arcs(arcs, resource.name, amount)
            arcs.end_group(resource)

    def _add_fixture_arcs(self, arcs: Arcs, name: str, fixtures: int) -> None:
        """Add an arc from each part that takes the fixture type to the part that gets its fixture, round robin."""
        users = self.fixture_users[name]
        for index, position in enumerate(users):
            next_index, tokens = next_turn(index, fixtures, len(users))
            next_start = self.first[users[next_index]]
            if position in self.assembly:  # A component's fixture is free as soon as the assembly starts.
                release = self.first[self.assembly[position]]
                delay = 0
            else:
                release = self.last_operation(position)
                delay = self.durations[release]
            arcs.add(release, next_start, delay + self.travel(release, next_start), tokens)

    def _add_buffer_arcs(self, arcs: Arcs, name: str, spaces: int) -> None:
        """Add the arcs that let a part set out for the machine only when there is a space for it.

        The spaces are those of the buffer and those on the machines. A part frees its space when it leaves the machine.
        """
        machine = machine_of(self.shop, name)
        has_buffer_tours = machine.buffer_tours and spaces == machine.buffer
        follows_machine_order = not machine.tours and not has_buffer_tours
        for ahead, waiting, passes in self.space_handovers(name, spaces):
            release = self.exit_node[ahead]
            if waiting in self.feeders:
                entries = [self.exit_node[feeder] for feeder in self.feeders[waiting]]
            elif follows_machine_order:  # A part that starts here waits for a machine, and then has a space too.
                entries = []
            else:
                entries = [waiting]
            for entry in entries:
                if passes or entry != release:  # A part that stays on its machine does not wait for itself.
                    arcs.add(release, entry, self.durations[release], passes)

"""A shop's marked graph as arrays, for one input sequence and any numbers of fixtures and buffer spaces.

Source: Dubois and Stecke, 1989. An operation is a node. One whose next machine has a finite buffer gets a
second node, the moment at which its part leaves, which the part ahead may hold up.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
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


class Resource(NamedTuple):
    """What a group of arcs stands for. `kind` is route, finish, machine, fixture or buffer."""

    kind: str
    name: str


@dataclass
class Arcs:
    """Parallel lists; `spans` tells which arcs belong to which resource.

    An arc has fewer than no tokens where a visit waits for one of a later pass.
    """

    sources: list[int]
    targets: list[int]
    delays: list[int]
    tokens: list[int]
    spans: dict[Resource, range]

    def add(self, source: int, target: int, delay: int, tokens: int) -> None:
        self.sources.append(source)
        self.targets.append(target)
        self.delays.append(delay)
        self.tokens.append(tokens)

    def close(self, resource: Resource) -> None:
        """The arcs since the last call belong to `resource`."""
        self.spans[resource] = range(next(reversed(self.spans.values()), range(0)).stop, len(self.sources))

    def resources(self) -> list[Resource]:
        """Each arc's resource."""
        return [resource for resource, span in self.spans.items() for _ in span]


class ShopGraph(Pass):
    """The operations of a pass are its first nodes."""

    def __init__(
        self,
        shop: Shop,
        times: ScaledTimes | None = None,
        *,
        sequence: Sequence[str] | None = None,
        blocking: Collection[str] = (),
    ) -> None:
        super().__init__(shop, sequence)
        self.times = times or ScaledTimes(self)
        self.durations = [time for lineage in self.lineages for time in self.times.routes[lineage]]
        #: The positions of the parts that take each fixture type.
        self.users: defaultdict[str, list[int]] = defaultdict(list)
        for position, part in enumerate(self.parts):
            self.users[fixture_type(shop, part)].append(position)
        blocked = {name for name, machine in shop.machines.items() if machine.buffer is not None} | set(blocking)
        #: The operations that have a second node; `exit[i]` is the node at which operation i frees its machine.
        self.held = sorted(i for i, following in self.moves.items() if self.machine[following] in blocked)
        self.exit = list(range(self.operations))
        for node, operation in enumerate(self.held, self.operations):
            self.exit[operation] = node
        self.durations += [0] * len(self.held)
        self._orders = {
            name: VisitNames(self, name, self.visits[name]).order(machine.order)
            for name, machine in shop.machines.items()
            if machine.order is not None and name in self.visits
        }
        self._fixed = self._fixed_arcs()
        self._arrays = [
            integers(column)
            for column in (self._fixed.sources, self._fixed.targets, self._fixed.delays, self._fixed.tokens)
        ]

    def count(self, machine: str) -> int:
        return machine_of(self.shop, machine).count

    def operation_of(self, node: int) -> int:
        return node if node < self.operations else self.held[node - self.operations]

    def freeing(self, operation: int, name: str) -> int:
        """The node at whose end a resource is free again. A blocked part keeps only its machine."""
        return self.exit[operation] if self.machine[operation] == name else operation

    def setup(self, name: str, ahead: int, waiting: int) -> int:
        setups = self.times.setups.get(name)
        return setups.get((self.part(ahead), self.part(waiting)), 0) if setups else 0

    def travel(self, source: int, target: int) -> int:
        return self.times.transport.get((self.machine[source], self.machine[target]), 0)

    @cached_property
    def feeders(self) -> dict[int, list[int]]:
        """For an operation on a machine with a finite buffer, those from which parts come to it."""
        feeders = defaultdict(list)
        for operation in self.held:
            feeders[self.moves[operation]].append(operation)
        return dict(feeders)

    def turns(self, name: str) -> list[Turn]:
        return self._orders.get(name) or list(map(Turn, self.visits[name]))

    def handovers(self, name: str) -> list[Handover]:
        machine = machine_of(self.shop, name)
        if machine.tours:
            return VisitNames(self, name, self.visits[name]).tours(machine.tours, machine.count)
        return round_robin(self.turns(name), machine.count)

    def _fixed_arcs(self) -> Arcs:
        durations, exits = self.durations, self.exit
        sources = [exits[i] for i in self.moves]
        delays = [durations[node] for node in sources]
        if self.times.transport:
            delays = [delay + self.travel(*move) for delay, move in zip(delays, self.moves.items())]
        arcs = Arcs(sources, list(self.moves.values()), delays, [0] * len(sources), {})
        arcs.close(Resource("route", ""))
        for operation in self.held:
            arcs.add(operation, exits[operation], durations[operation], 0)
        arcs.close(Resource("finish", ""))
        for name in self.visits:
            for ahead, waiting, passes in self.handovers(name):
                node = self.freeing(ahead, name)
                arcs.add(node, waiting, durations[node] + self.setup(name, ahead, waiting), passes)
            arcs.close(Resource("machine", name))
        return arcs

    def amounts(self) -> dict[Resource, int]:
        """The fixtures and buffer spaces that the shop has."""
        fixtures = {
            Resource("fixture", name): count for name, count in fixture_counts(self.shop).items() if name in self.users
        }
        buffers = {
            Resource("buffer", name): m.buffer
            for name, m in self.shop.machines.items()
            if m.buffer is not None and name in self.visits
        }
        return fixtures | buffers

    def _added(self, arcs: Arcs, amounts: Mapping[Resource, int]) -> Arcs:
        """The arcs of fixtures and buffers. One that `amounts` leaves out is unlimited."""
        for resource, amount in amounts.items():
            (self._add_fixtures if resource.kind == "fixture" else self._add_buffer)(arcs, resource.name, amount)
            arcs.close(resource)
        return arcs

    def _add_fixtures(self, arcs: Arcs, name: str, amount: int) -> None:
        users = self.users[name]
        for use, position in enumerate(users):
            turn, tokens = next_turn(use, amount, len(users))
            first = self.first[users[turn]]
            if position in self.assembly:  # It is free as soon as the assembly starts.
                last, delay = self.first[self.assembly[position]], 0
            else:
                last = self.first[position + 1] - 1
                delay = self.durations[last]
            arcs.add(last, first, delay + self.travel(last, first), tokens)

    def _add_buffer(self, arcs: Arcs, name: str, amount: int) -> None:
        machine = machine_of(self.shop, name)
        if machine.buffer_tours and amount == machine.buffer:
            handovers = VisitNames(self, name, self.stops(name)).tours(machine.buffer_tours, amount + machine.count)
            shares_machines = False
        else:
            stops = [turn for turn in self.turns(name) if self.machine[turn.operation] == name]
            handovers, shares_machines = round_robin(stops, amount + machine.count), not machine.tours
        for ahead, waiting, passes in handovers:
            # A part that starts here waits for a machine, and if that goes by the same turns it has room too.
            entries = [self.exit[i] for i in self.feeders.get(waiting, ())] or [waiting] * (not shares_machines)
            for entry in entries:
                if passes or entry != self.exit[ahead]:  # A part that stays on its machine does not wait for itself.
                    arcs.add(self.exit[ahead], entry, self.durations[self.exit[ahead]], passes)

    def arcs(self, amounts: Mapping[Resource, int]) -> Arcs:
        fixed = self._fixed
        return self._added(
            Arcs(fixed.sources[:], fixed.targets[:], fixed.delays[:], fixed.tokens[:], dict(fixed.spans)), amounts
        )

    def graph(self, amounts: Mapping[Resource, int]) -> MarkedShop:
        added = self._added(Arcs([], [], [], [], {}), amounts)
        columns = added.sources, added.targets, added.delays, added.tokens
        arrays = (np.concatenate((fixed, integers(column))) for fixed, column in zip(self._arrays, columns))
        graph, lags = retimed(RatioGraph(len(self.durations), *arrays))
        return MarkedShop(graph, lags, dict(enumerate(added.resources(), len(self._fixed.sources))))

    def load(self, machine: str) -> Fraction:
        """The processing time of a pass for each machine of a pool."""
        return Fraction(sum(self.durations[operation] for operation in self.visits[machine]), self.count(machine))


class MarkedShop(NamedTuple):
    """A shop's arcs as arrays. Where orders reach into other passes, it starts with parts under way."""

    graph: RatioGraph
    #: By how many passes each node's first firing is behind, for that reason.
    lags: Array
    #: The resource of each arc that is a fixture's or a buffer's.
    resources: dict[int, Resource]

"""A shop's marked graph as arrays, for one input sequence and any numbers of fixtures and buffer spaces.

Source: Dubois and Stecke, 1989. An operation is a node. One whose next machine has a finite buffer gets a
second node, the moment at which its part leaves, which the part ahead may hold up.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import integers
from ...maxplus.howard import RatioGraph
from ...model.limits import enforce_limit
from ...model.times import common_denominator
from ...structure.turns import next_turn
from ..shop import Machine, Shop, fixture_counts, fixture_type, order_labels, part_instances

_PLAIN = Machine()


class Resource(NamedTuple):
    """What a group of arcs stands for. `kind` is route, finish, machine, fixture or buffer."""

    kind: str
    name: str


@dataclass
class Arcs:
    """Parallel lists; `spans` tells which arcs belong to which resource."""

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


class ScaledTimes:
    """A shop's times as whole multiples of 1 / `scale`. They do not depend on the sequence."""

    def __init__(self, shop: Shop) -> None:
        tables = [shop.transport, *(machine.setup for machine in shop.machines.values())]
        given = {id(time): time for part in shop.parts.values() for _, time in part.route}
        others = [time for table in tables for row in table.values() for time in row.values()]
        self.scale = scale = common_denominator([*given.values(), *others])
        whole = {key: int(time * scale) for key, time in given.items()}
        self.routes = {name: [(m, whole[id(time)]) for m, time in part.route] for name, part in shop.parts.items()}
        self.transport, *setups = (
            {(a, b): int(time * scale) for a, row in table.items() for b, time in row.items()} for table in tables
        )
        self.setups = dict(zip(shop.machines, setups))


class ShopGraph:
    """Operation i is a step of the part at `position[i]` of the sequence, on `machine[i]`."""

    def __init__(
        self,
        shop: Shop,
        times: ScaledTimes | None = None,
        *,
        sequence: Sequence[str] | None = None,
        blocking: Collection[str] = (),
    ) -> None:
        self.shop, self.times = shop, times or ScaledTimes(shop)
        self.sequence = shop.sequence if sequence is None else sequence
        self.labels = part_instances(self.sequence)
        routes = [self.times.routes[part] for part in self.sequence]
        enforce_limit("NODES", sum(map(len, routes)), "the shop has too many operations")
        self.machine = [machine for route in routes for machine, _ in route]
        self.durations = [time for route in routes for _, time in route]
        self.position = [i for i, route in enumerate(routes) for _ in route]
        self.operations = count = len(self.machine)
        #: Each part's first operation, and at the end their number.
        self.first = [i for i in range(count) if not i or self.position[i] != self.position[i - 1]] + [count]
        self.visits: defaultdict[str, list[int]] = defaultdict(list)
        for operation, machine in enumerate(self.machine):
            self.visits[machine].append(operation)
        self.users: defaultdict[str, list[int]] = defaultdict(list)
        for position, part in enumerate(self.sequence):
            self.users[fixture_type(shop, part)].append(position)
        self._apply_orders()
        blocked = {name for name, machine in shop.machines.items() if machine.buffer is not None} | set(blocking)
        self.moves = [i for i in range(count - 1) if self.position[i] == self.position[i + 1]]
        #: The operations that have a second node; `exit[i]` is the node at which operation i frees its machine.
        self.held = [i for i in self.moves if self.machine[i + 1] in blocked]
        self.exit = list(range(count))
        for node, operation in enumerate(self.held, count):
            self.exit[operation] = node
        self.durations += [0] * len(self.held)
        self._fixed = self._fixed_arcs()
        self._arrays = [
            integers(column)
            for column in (self._fixed.sources, self._fixed.targets, self._fixed.delays, self._fixed.tokens)
        ]

    def _apply_orders(self) -> None:
        for name, machine in self.shop.machines.items():
            if machine.order is not None and name in self.visits:
                waiting: defaultdict[str, list[int]] = defaultdict(list)
                for operation in reversed(self.visits[name]):
                    waiting[self.labels[self.position[operation]]].append(operation)
                self.visits[name] = [waiting[label].pop() for label in order_labels(self.shop, machine.order)]

    def count(self, machine: str) -> int:
        return self.shop.machines.get(machine, _PLAIN).count

    def _fixed_arcs(self) -> Arcs:
        machine, durations, exits, transport = self.machine, self.durations, self.exit, self.times.transport
        sources = [exits[i] for i in self.moves]
        delays = [durations[node] for node in sources]
        if transport:
            delays = [delay + transport.get((machine[i], machine[i + 1]), 0) for delay, i in zip(delays, self.moves)]
        arcs = Arcs(sources, [i + 1 for i in self.moves], delays, [0] * len(sources), {})
        arcs.close(Resource("route", ""))
        for operation in self.held:
            arcs.add(operation, exits[operation], durations[operation], 0)
        arcs.close(Resource("finish", ""))
        for name, visits in self.visits.items():
            setups, count = self.times.setups.get(name), self.count(name)
            for use, operation in enumerate(visits):
                turn, tokens = next_turn(use, count, len(visits))
                setup = setups.get((self.part(operation), self.part(visits[turn])), 0) if setups else 0
                arcs.add(exits[operation], visits[turn], durations[exits[operation]] + setup, tokens)
            arcs.close(Resource("machine", name))
        return arcs

    def part(self, operation: int) -> str:
        return self.sequence[self.position[operation]]

    def operation_of(self, node: int) -> int:
        return node if node < self.operations else self.held[node - self.operations]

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
            if resource.kind == "fixture":
                users = self.users[resource.name]
                for use, position in enumerate(users):
                    turn, tokens = next_turn(use, amount, len(users))
                    last, first = self.first[position + 1] - 1, self.first[users[turn]]
                    back = self.times.transport.get((self.machine[last], self.machine[first]), 0)
                    arcs.add(last, first, self.durations[last] + back, tokens)
            else:
                visits = self.visits[resource.name]
                for use, ahead in enumerate(visits):
                    turn, tokens = next_turn(use, amount + self.count(resource.name), len(visits))
                    waiting = visits[turn] - 1
                    enters = visits[turn] == self.first[self.position[visits[turn]]]
                    # A part that stays on its machine for its next operation does not wait for itself.
                    if not enters and (tokens or waiting != ahead):
                        arcs.add(self.exit[ahead], self.exit[waiting], self.durations[self.exit[ahead]], tokens)
            arcs.close(resource)
        return arcs

    def arcs(self, amounts: Mapping[Resource, int]) -> Arcs:
        fixed = self._fixed
        return self._added(
            Arcs(fixed.sources[:], fixed.targets[:], fixed.delays[:], fixed.tokens[:], dict(fixed.spans)), amounts
        )

    def graph(self, amounts: Mapping[Resource, int]) -> tuple[RatioGraph, dict[int, Resource]]:
        """The same arcs as arrays, and the resource of each that is a fixture's or a buffer's."""
        added = self._added(Arcs([], [], [], [], {}), amounts)
        columns = added.sources, added.targets, added.delays, added.tokens
        arrays = (np.concatenate((fixed, integers(column))) for fixed, column in zip(self._arrays, columns))
        return RatioGraph(len(self.durations), *arrays), dict(enumerate(added.resources(), len(self._fixed.sources)))

    def load(self, machine: str) -> Fraction:
        """The processing time of a pass for each machine of a pool."""
        return Fraction(sum(self.durations[operation] for operation in self.visits[machine]), self.count(machine))

"""One pass through a shop: the parts that it releases, and their operations, numbered part by part."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.fms.shop import Shop, detailed_operations, held_by, part_instances

#: A part type, and then each assembly that it goes into, up to the end product.
Lineage: TypeAlias = tuple[str, ...]


class Pass:
    """Operation i is a step of the part at `position[i]` of `parts`, on `machine[i]`."""

    def __init__(self, shop: Shop, sequence: Sequence[str] | None = None) -> None:
        self.shop, self.sequence = shop, shop.sequence if sequence is None else sequence
        enforce_limit("NODES", _operation_count(shop, self.sequence), "the shop has too many operations")
        #: By position, with a product's components before it.
        self.lineages: list[Lineage] = []
        #: The position of the assembly that the component at a position goes into.
        self.assembly: dict[int, int] = {}
        for product in self.sequence:
            self._release((product,))
        self.parts = [lineage[0] for lineage in self.lineages]
        self.labels = part_instances(self.parts)
        routes = [shop.parts[part].route for part in self.parts]
        self.machine: list[str] = [step[0] for route in routes for step in route]
        self.position = [i for i, route in enumerate(routes) for _ in route]
        self.operations = count = len(self.machine)
        #: Each part's first operation, and at the end their number.
        self.first = [i for i in range(count) if not i or self.position[i] != self.position[i - 1]] + [count]
        #: The operation to which a part moves after another, which for a finished component is its assembly.
        self.moves = {i: i + 1 for i in range(count - 1) if self.position[i] == self.position[i + 1]}
        self.moves |= {self.first[position + 1] - 1: self.first[whole] for position, whole in self.assembly.items()}
        #: The operations that hold each machine, operator and robot.
        self.visits: defaultdict[str, list[int]] = defaultdict(list)
        if detailed_operations(shop):
            for operation, step in enumerate(step for route in routes for step in route):
                for name in held_by(step):
                    self.visits[name].append(operation)
        else:
            for operation, name in enumerate(self.machine):
                self.visits[name].append(operation)

    def _release(self, lineage: Lineage) -> int:
        needs = self.shop.parts[lineage[0]].needs
        components = [self._release((name, *lineage)) for name, count in needs.items() for _ in range(count)]
        self.assembly.update(dict.fromkeys(components, len(self.lineages)))
        self.lineages.append(lineage)
        return len(self.lineages) - 1

    def part(self, operation: int) -> str:
        return self.parts[self.position[operation]]

    def label(self, operation: int) -> str:
        return self.labels[self.position[operation]]

    def step(self, operation: int) -> int:
        """Its place in its route, from 1."""
        return operation - self.first[self.position[operation]] + 1

    def stops(self, name: str) -> list[int]:
        """The visits at which the part is on that machine, and does not just hold it."""
        return [operation for operation in self.visits[name] if self.machine[operation] == name]


def _operation_count(shop: Shop, sequence: Sequence[str]) -> int:
    known: dict[str, int] = {}

    def count(name: str) -> int:
        if name not in known:
            part = shop.parts[name]
            known[name] = len(part.route) + sum(number * count(other) for other, number in part.needs.items())
        return known[name]

    return sum(map(count, sequence))

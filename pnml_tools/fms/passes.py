"""One pass through a shop: the parts that one round of the input sequence releases, and their operations.

In cyclic scheduling those parts are called the minimal part set. The shop repeats the pass for ever.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import TypeAlias

from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.fms.shop import Shop, part_instances

#: A part type, and then each assembly that it goes into, up to the end product.
Lineage: TypeAlias = tuple[str, ...]


class Pass:
    """The parts and the operations of one pass, each known by a number.

    A part's number is its position in the pass, where an assembly comes after its components. The operations are
    numbered part by part, along each route. A visit to a resource is an operation that holds it.
    """

    def __init__(self, shop: Shop, sequence: Sequence[str] | None = None) -> None:
        """Make the pass for that input sequence, by default for the shop's own."""
        self.shop = shop
        self.sequence = shop.sequence if sequence is None else sequence
        enforce_limit("NODES", _operation_count(shop, self.sequence), "the shop has too many operations")
        #: By position, the part's lineage.
        self.lineages: list[Lineage] = []
        #: By the position of a component, that of the assembly which it goes into.
        self.assembly: dict[int, int] = {}
        for product in self.sequence:
            self._release((product,))
        #: By position, the part's type.
        self.parts = [lineage[0] for lineage in self.lineages]
        #: By position, the part's label, such as "a#2".
        self.labels = part_instances(self.parts)
        routes = [shop.parts[part].route for part in self.parts]
        #: By operation, the step of the route that it carries out.
        self.route_steps = [step for route in routes for step in route]
        #: By operation, the name of its machine.
        self.machine = [step.machine for step in self.route_steps]
        #: By operation, the position of its part.
        self.position = [position for position, route in enumerate(routes) for _ in route]
        self.operation_count = len(self.route_steps)
        #: By position, the part's first operation. One more entry at the end is the number of operations.
        self.first = list(accumulate(map(len, routes), initial=0))
        #: By operation, the one to which its part moves next. A finished component moves to its assembly.
        self.moves = self._find_moves()
        #: By machine, operator and robot, the operations that hold it.
        self.visits = self._find_visits()

    def _release(self, lineage: Lineage) -> int:
        """Add a part to the pass, after its components, and return its position."""
        components = []
        for name, count in self.shop.parts[lineage[0]].needs.items():
            components += [self._release((name, *lineage)) for _ in range(count)]
        position = len(self.lineages)
        self.lineages.append(lineage)
        for component in components:
            self.assembly[component] = position
        return position

    def _find_moves(self) -> dict[int, int]:
        position = self.position
        moves = {i: i + 1 for i in range(self.operation_count - 1) if position[i] == position[i + 1]}
        for component, assembly in self.assembly.items():
            moves[self.last_operation(component)] = self.first[assembly]
        return moves

    def _find_visits(self) -> defaultdict[str, list[int]]:
        visits = defaultdict(list)
        for operation, step in enumerate(self.route_steps):
            visits[step.machine].append(operation)
            for name in step.resources:
                visits[name].append(operation)
        return visits

    def operations_at(self, position: int) -> range:
        """Return the operations of the part at that position."""
        return range(self.first[position], self.first[position + 1])

    def last_operation(self, position: int) -> int:
        """Return the last operation of the part at that position."""
        return self.first[position + 1] - 1

    def part(self, operation: int) -> str:
        """Return the type of the operation's part."""
        return self.parts[self.position[operation]]

    def label(self, operation: int) -> str:
        """Return the label of the operation's part, such as "a#2"."""
        return self.labels[self.position[operation]]

    def step(self, operation: int) -> int:
        """Return the operation's number in its route, from 1."""
        return operation - self.first[self.position[operation]] + 1

    def stops(self, name: str) -> list[int]:
        """Return the visits at which the part is on that machine, and does not just hold it as an operator."""
        return [operation for operation in self.visits[name] if self.machine[operation] == name]


def _operation_count(shop: Shop, sequence: Sequence[str]) -> int:
    """Return the number of operations in a pass without listing them, since assemblies can make it exponential."""
    count_by_part: dict[str, int] = {}

    def count_with_components(name: str) -> int:
        if name not in count_by_part:
            part = shop.parts[name]
            of_components = sum(number * count_with_components(component) for component, number in part.needs.items())
            count_by_part[name] = len(part.route) + of_components
        return count_by_part[name]

    return sum(map(count_with_components, sequence))

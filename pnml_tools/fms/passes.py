"""One pass through a shop: the parts that one round of the input sequence releases, and their operations.

In cyclic scheduling those parts are called the minimal part set. The shop repeats the pass for ever.

An operation is one step of one part's route. It holds the machine that the part is on, and perhaps operators or robots
beside it. All three are resources, known by name, and one name may be one operation's machine and another's operator. A
visit to a resource is an operation that holds it in either way, and a stop is a visit with the part on it.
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
    numbered part by part, along each route. Both count from 0.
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
        #: By operation, the `Operation` record in its part's route, with its machine and its time.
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
        """Return by operation the next one of its part, or the first of its assembly. End products lead nowhere."""
        position = self.position
        moves = {i: i + 1 for i in range(self.operation_count - 1) if position[i] == position[i + 1]}
        for component, assembly in self.assembly.items():
            moves[self.last_operation(component)] = self.first[assembly]
        return moves

    def _find_visits(self) -> defaultdict[str, list[int]]:
        """Return by resource the operations that hold it, in the order of their numbers."""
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
        """Return the operation's step number, as users see it: 1 for the first of its route, and so on."""
        return operation - self.first[self.position[operation]] + 1

    def stops(self, name: str) -> list[int]:
        """Return the operations whose part is on that machine: its visits, less those as a mere operator."""
        return [operation for operation in self.visits[name] if self.machine[operation] == name]


def _operation_count(shop: Shop, sequence: Sequence[str]) -> int:
    """Return the number of operations in a pass without listing them, since assemblies can make it exponential."""
    count_by_part: dict[str, int] = {}

    def count_with_components(name: str) -> int:
        """Return the number of operations for one such part and all that goes into it."""
        if name not in count_by_part:
            part = shop.parts[name]
            of_components = sum(number * count_with_components(component) for component, number in part.needs.items())
            count_by_part[name] = len(part.route) + of_components
        return count_by_part[name]

    return sum(map(count_with_components, sequence))

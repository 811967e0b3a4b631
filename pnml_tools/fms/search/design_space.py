"""What a shop may change in order to run faster, and how good any choice can be.

A design is an input sequence, and an amount of each resource that is sized: the fixtures of each type, and the spaces
of each buffer. The bounds rest on Little's law: p fixtures that are held for the time W in each pass give a cycle time
of at least W / p.

A pass is one round of the shop's input sequence, and a fixture is what a part holds for its whole route, such as a
pallet.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

from pnml_tools.fms.building.graph import ShopGraph, ShopResource
from pnml_tools.fms.passes import Pass
from pnml_tools.fms.search.order_search import Ratio, order_free_bound
from pnml_tools.fms.search.service_order import follows_input_order, open_machines, service_order
from pnml_tools.fms.shop import Shop, fixture_type, has_own_orders, with_overrides
from pnml_tools.maxplus.howard import DeadCircuitError, slowest_circuit

#: How many fixtures or buffer spaces each resource has.
Amounts: TypeAlias = dict[ShopResource, int]

#: Spare units are given out one by one, but at most so many for each resource. The rest are first shared evenly.
_MOST_GIVEN_SINGLY = 1000


@dataclass(frozen=True)
class Design:
    """An input sequence and the amounts of the sized resources, with their cycle ratio and one critical circuit."""

    sequence: tuple[str, ...]
    amounts: Amounts
    ratio: Ratio
    #: The sized resources that the critical circuit passes.
    critical_resources: tuple[ShopResource, ...]
    #: The sums of that circuit's delays and of its tokens.
    circuit_delay: int
    circuit_tokens: int


def of_kind(amounts: Mapping[ShopResource, int], kind: str) -> Amounts:
    """Return the amounts of the fixtures only, or of the buffers only."""
    return {resource: amount for resource, amount in amounts.items() if resource.kind == kind}


def fixture_total(amounts: Mapping[ShopResource, int]) -> int:
    """Return the number of fixtures of all types."""
    return sum(of_kind(amounts, "fixture").values())


class DesignSpace:
    """The designs that share `totals["fixture"]` fixtures and `totals["buffer"]` buffer spaces.

    A kind that `totals` leaves out keeps the shop's own amounts, unless it is the kind `unlimited`, whose limits are
    ignored. With `reorder`, the input sequence may be any that has the shop's part mix.
    """

    def __init__(self, shop: Shop, totals: Mapping[str, int], *, reorder: bool, unlimited: str | None = None) -> None:
        self.shop = shop
        self.totals = dict(totals)
        self.reorder = reorder
        own_graph = ShopGraph(shop)
        self.times = own_graph.times
        #: The amounts that the shop has.
        self.own_amounts = own_graph.amounts()
        #: The machines whose buffers are sized.
        self.buffered_machines = _machines_with_buffers(own_graph) if "buffer" in totals else []
        self._last_graph = ShopGraph(shop, self.times, blocking=self.buffered_machines)
        #: The resources to size, each with the least amount that it may have.
        self.least_amounts: Amounts = {}
        if "fixture" in totals:
            self.least_amounts = dict.fromkeys(own_graph.fixture_amounts(), 1)
        for name in self.buffered_machines:
            self.least_amounts[ShopResource("buffer", name)] = 0
        #: The amounts of the limited resources that are not sized.
        self.fixed_amounts = {
            resource: amount
            for resource, amount in self.own_amounts.items()
            if resource not in self.least_amounts and resource.kind != unlimited
        }
        #: By fixture type, the time for which its parts hold it in a pass if they never wait.
        self.holding_times = {
            ShopResource("fixture", name): _holding_time(own_graph, positions)
            for name, positions in own_graph.fixture_users.items()
        }
        #: The resources of which one more unit is just one more token on the same arc.
        self.token_like = _token_like_resources(own_graph)
        #: Whether no design that was solved could have better orders than it got.
        self.are_orders_proved = True

    def shop_graph(self, sequence: Sequence[str]) -> ShopGraph:
        """Return the graph for an input sequence. The last one is kept, since searches often ask for it again."""
        if tuple(self._last_graph.sequence) != tuple(sequence):
            self._last_graph = ShopGraph(self.shop, self.times, sequence=sequence, blocking=self.buffered_machines)
        return self._last_graph

    def ordered_graph(self, sequence: Sequence[str], amounts: Amounts) -> ShopGraph:
        """Return the graph of a design, in the orders that it gets. Here those do not depend on the amounts."""
        return self.shop_graph(sequence)

    def solve(self, sequence: Sequence[str], amounts: Amounts) -> Design:
        """Return the design with its cycle ratio. A resource to size that `amounts` leaves out is unlimited."""
        marked = self.ordered_graph(sequence, amounts).marked_graph(self.fixed_amounts | amounts)
        ratio, circuit = slowest_circuit(marked.graph)
        critical = [marked.resources[arc] for arc in circuit if marked.resources.get(arc) in amounts]
        delay, tokens = marked.graph.totals(circuit)
        return Design(
            sequence=tuple(sequence),
            amounts=amounts,
            ratio=math.inf if ratio is None else ratio,
            critical_resources=tuple(dict.fromkeys(critical)),
            circuit_delay=delay,
            circuit_tokens=tokens,
        )

    def unlimited_ratio(self) -> Ratio:
        """Return the ratio of the shop's own sequence if every sized resource is unlimited."""
        return self.solve(self.shop.sequence, {}).ratio

    def spare(self, amounts: Mapping[ShopResource, int]) -> dict[str, int]:
        """Return by kind what the amounts leave of the total. It is negative if they take too much."""
        spare = dict(self.totals)
        for resource, amount in amounts.items():
            spare[resource.kind] -= amount
        return spare

    def with_spare_assigned(self, amounts: Mapping[ShopResource, int]) -> Amounts:
        """Return the amounts with all that is spare given out: fixtures by their holding times, spaces evenly."""
        assigned = dict(amounts)
        for kind, spare in self.spare(amounts).items():
            recipients = list(of_kind(amounts, kind))
            if recipients:
                self._give_out(spare, recipients, assigned)
        return assigned

    def _give_out(self, spare: int, recipients: list[ShopResource], amounts: Amounts) -> None:
        """Add so many units to the recipients' amounts, each to the one that needs it most."""
        if spare > _MOST_GIVEN_SINGLY * len(recipients):
            even_share = spare // len(recipients) - _MOST_GIVEN_SINGLY
            for resource in recipients:
                amounts[resource] += even_share
            spare -= even_share * len(recipients)
        heap = [(self.priority(resource, amounts[resource]), index) for index, resource in enumerate(recipients)]
        heapq.heapify(heap)
        for _ in range(spare):
            _, index = heap[0]
            resource = recipients[index]
            amounts[resource] += 1
            heapq.heapreplace(heap, (self.priority(resource, amounts[resource]), index))

    def priority(self, resource: ShopResource, amount: int) -> Fraction:
        """Return a key that is least for the resource of a kind that needs one more unit most.

        That is the fixture type with the longest holding time for each fixture, or the smallest buffer.
        """
        if resource.kind == "fixture":
            return -Fraction(self.holding_times[resource], amount)
        return Fraction(amount)

    def least_amounts_for(self, ratio: Ratio, *, strict: bool) -> Amounts:
        """Return the least amounts with which Little's law allows that ratio or, if `strict`, a lower one."""
        amounts = dict(self.least_amounts)
        if isinstance(ratio, Fraction) and ratio:
            for resource in amounts.keys() & self.holding_times.keys():
                mean_in_use = self.holding_times[resource] / ratio
                needed = math.floor(mean_in_use) + 1 if strict else math.ceil(mean_in_use)
                amounts[resource] = max(1, needed)
        return amounts

    def bound(self) -> Ratio:
        """Return a ratio that no design gets below, by the bottleneck and by the best share of the fixtures."""
        bounds: list[Ratio] = [self._last_graph.bottleneck_load()]
        # Giving out the fixtures one by one is best for Little's law. An even share of a huge total may not be.
        if self.totals.get("fixture", 0) <= _MOST_GIVEN_SINGLY * len(self.holding_times):
            amounts = self.fixed_amounts | self.with_spare_assigned(self.least_amounts)
            for resource, holding_time in self.holding_times.items():
                if resource in amounts:
                    bounds.append(Fraction(holding_time, amounts[resource]))
        if not self.reorder:
            bounds.append(self._bound_of_own_sequence())
        return max(bounds)

    def _bound_of_own_sequence(self) -> Ratio:
        """Return a ratio that no amounts get below with the shop's own sequence."""
        return self.unlimited_ratio()

    def sequence_count(self) -> int:
        """Return how many sequences `sequences` yields: a multinomial coefficient."""
        _, counts = self._fixed_start_and_rest()
        return math.factorial(counts.total()) // math.prod(map(math.factorial, counts.values()))

    def sequences(self) -> Iterator[tuple[str, ...]]:
        """Yield each input sequence that the space allows, in lexical order."""
        start, counts = self._fixed_start_and_rest()
        rest = sorted(counts.elements())
        yield (*start, *rest)
        while _advance_permutation(rest):
            yield (*start, *rest)

    def _fixed_start_and_rest(self) -> tuple[tuple[str, ...], Counter[str]]:
        """Return the parts with which every sequence starts, and how many of each type follow in any order.

        Where all machines follow the input order, rotating a sequence changes nothing. So it may as well start with
        the rarest part.
        """
        sequence = tuple(self.shop.sequence)
        if not self.reorder:
            return sequence, Counter()
        counts = Counter(sequence)
        if has_own_orders(self.shop):
            return (), counts
        rarest = min(counts, key=counts.__getitem__)
        return (rarest,), counts - Counter([rarest])


class _ReorderedSpace(DesignSpace):
    """The designs of a shop whose orders are searched, and so differ from one design to the next.

    A critical circuit then says nothing of other designs, so every sized resource counts as critical. Solving a design
    takes a brief search, which is a thousand times the work of solving it in given orders.
    """

    def __init__(self, shop: Shop, totals: Mapping[str, int], *, reorder: bool, unlimited: str | None = None) -> None:
        super().__init__(shop, totals, reorder=reorder, unlimited=unlimited)
        self.token_like = set()
        self._graph_by_design: dict[tuple[object, ...], ShopGraph] = {}

    def ordered_graph(self, sequence: Sequence[str], amounts: Amounts) -> ShopGraph:
        """Return the graph of the shop with that design, in the orders that any answer about that shop has."""
        key = (*sequence, frozenset(amounts.items()))
        if key not in self._graph_by_design:
            order = service_order(self._shop_with(sequence, self.fixed_amounts | amounts))
            if order.search and not order.search.proved:
                self.are_orders_proved = False
            self._graph_by_design[key] = order.graph
        return self._graph_by_design[key]

    def _shop_with(self, sequence: Sequence[str], amounts: Amounts) -> Shop:
        """Return the shop with that sequence and those amounts. What they leave out is unlimited."""
        fixtures = {resource.name: amount for resource, amount in of_kind(amounts, "fixture").items()}
        buffers = {resource.name: amount for resource, amount in of_kind(amounts, "buffer").items()}
        shop = with_overrides(self.shop, fixtures=fixtures, sequence=sequence, buffers=buffers)
        parts = {
            name: part if fixture_type(shop, name) in fixtures else replace(part, fixtures=None)
            for name, part in shop.parts.items()
        }
        machines = {
            name: machine if name in buffers else replace(machine, buffer=None, buffer_tours=())
            for name, machine in shop.machines.items()
        }
        return replace(shop, parts=parts, machines=machines)

    def solve(self, sequence: Sequence[str], amounts: Amounts) -> Design:
        """Return the design with its cycle ratio, and with all its resources as critical, the most needed first."""
        design = super().solve(sequence, amounts)
        by_need = sorted(amounts, key=lambda resource: self.priority(resource, amounts[resource]))
        return replace(design, critical_resources=tuple(dict.fromkeys([*design.critical_resources, *by_need])))

    def _bound_of_own_sequence(self) -> Ratio:
        try:
            return order_free_bound(self.ordered_graph(self.shop.sequence, {}))
        except DeadCircuitError:
            return math.inf


def design_space(shop: Shop, totals: Mapping[str, int], *, reorder: bool, unlimited: str | None = None) -> DesignSpace:
    """Return the designs of a shop without lots, each in the orders that `service_order` gives it."""
    has_fixed_orders = follows_input_order(shop) or not open_machines(Pass(shop))
    space_type = DesignSpace if has_fixed_orders else _ReorderedSpace
    return space_type(shop, totals, reorder=reorder, unlimited=unlimited)


def _machines_with_buffers(graph: ShopGraph) -> list[str]:
    """Return the machines to which parts move and whose buffer the shop limits; all of those if it limits none."""
    fed_machines = list(dict.fromkeys(graph.machine[target] for target in graph.moves.values()))
    amounts = graph.amounts()
    return [name for name in fed_machines if ShopResource("buffer", name) in amounts] or fed_machines


def _holding_time(graph: ShopGraph, positions: list[int]) -> int:
    """Return the time for which the parts at those positions hold their fixtures if they never wait.

    A fixture's way back to the start counts only if it is the same whichever part takes it next.
    """
    has_one_way_back = len({graph.lineages[position] for position in positions}) == 1
    time = 0
    for position in positions:
        operations = graph.operations_at(position)
        for operation in operations:
            time += graph.durations[operation]
            if operation in graph.moves:
                time += graph.travel(operation, graph.moves[operation])
        if has_one_way_back:
            last = operations[-1]
            released_at = graph.moves.get(last, last)  # A component's fixture goes with it to the assembly.
            time += graph.travel(released_at, operations[0])
    return time


def _token_like_resources(graph: ShopGraph) -> set[ShopResource]:
    """Return the fixture types that only one part of the pass takes, so that a fixture is a token on one fixed arc."""
    is_retimed = min(graph.arcs(graph.amounts()).tokens) < 0
    if is_retimed:  # One more fixture then moves the tokens of other arcs too.
        return set()
    return {ShopResource("fixture", name) for name, positions in graph.fixture_users.items() if len(positions) == 1}


def _advance_permutation(items: list[str]) -> bool:
    """Change the list into its next permutation in lexical order, or return False if it is the last.

    Unlike `itertools.permutations`, this does not repeat an arrangement for equal items.
    """
    pivot = len(items) - 2
    while pivot >= 0 and items[pivot] >= items[pivot + 1]:
        pivot -= 1
    if pivot < 0:
        return False
    successor = len(items) - 1
    while items[successor] <= items[pivot]:
        successor -= 1
    items[pivot], items[successor] = items[successor], items[pivot]
    items[pivot + 1 :] = reversed(items[pivot + 1 :])
    return True

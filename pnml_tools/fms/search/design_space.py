"""What a shop may change in order to run faster, and how good any choice can be."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from pnml_tools.fms.building.graph import Resource, ShopGraph
from pnml_tools.fms.shop import Shop, has_own_orders
from pnml_tools.maxplus.howard import slowest_circuit

#: A cycle time in the shop graph's whole units; infinite for a deadlock.
Ratio = Fraction | float


@dataclass(frozen=True)
class Evaluation:
    """One choice, solved. Its critical circuit takes `weight`, has `tokens`, and passes `critical_resources`."""

    sequence: tuple[str, ...]
    amounts: dict[Resource, int]
    ratio: Ratio
    critical_resources: tuple[Resource, ...]
    weight: int
    tokens: int


def _fixture_work(shop_graph: ShopGraph, positions: list[int]) -> int:
    """The way back counts only if it is the same whichever part comes next."""
    is_one_way = len({shop_graph.lineages[position] for position in positions}) == 1
    work = 0
    for position in positions:
        operations = range(shop_graph.first[position], shop_graph.first[position + 1])
        work += sum(shop_graph.durations[i] for i in operations)
        work += sum(shop_graph.travel(i, shop_graph.moves[i]) for i in operations if i in shop_graph.moves)
        work += is_one_way * shop_graph.travel(shop_graph.moves.get(operations[-1], operations[-1]), operations[0])
    return work


class DesignSpace:
    """Share `totals[kind]` among the resources of each kind. `unlimited` is a kind whose limits are ignored."""

    def __init__(self, shop: Shop, totals: Mapping[str, int], *, reorder: bool, unlimited: str | None = None) -> None:
        self.shop, self.totals, self.reorder = shop, dict(totals), reorder
        plain = ShopGraph(shop)
        self.times = plain.times
        entered = dict.fromkeys(plain.machine[following] for following in plain.moves.values())
        own = plain.amounts()
        # A shop that limits some buffers says which there are. Otherwise every machine that is fed has one.
        buffered = [name for name in entered if Resource("buffer", name) in own] or list(entered)
        self.blocking = buffered if "buffer" in totals else []
        self._shop_graph = ShopGraph(shop, self.times, blocking=self.blocking)
        #: The resources to size, with the least that each may have; and the amounts of the others.
        self.least = {r: 1 for r in own if r.kind == "fixture" and "fixture" in totals}
        self.least |= {Resource("buffer", name): 0 for name in self.blocking}
        self.given = {r: amount for r, amount in own.items() if r not in self.least and r.kind != unlimited}
        self.own = own
        #: The time for which a fixture type's parts hold it in a pass, without any waiting.
        self.work = {Resource("fixture", name): _fixture_work(plain, users) for name, users in plain.users.items()}
        #: Those for which one more unit is one more token on the same arc.
        self.linear = {Resource("fixture", name) for name, positions in plain.users.items() if len(positions) == 1}
        if min(plain.arcs(own).tokens) < 0:  # Such tokens move when a fixture is added.
            self.linear.clear()

    def shop_graph(self, sequence: Sequence[str]) -> ShopGraph:
        if tuple(self._shop_graph.sequence) != tuple(sequence):
            self._shop_graph = ShopGraph(self.shop, self.times, sequence=sequence, blocking=self.blocking)
        return self._shop_graph

    def solve(self, sequence: Sequence[str], amounts: dict[Resource, int]) -> Evaluation:
        """A resource to size that `amounts` leaves out is unlimited."""
        graph, _, resources = self.shop_graph(sequence).graph(self.given | amounts)
        ratio, circuit = slowest_circuit(graph)
        critical_resources = tuple(dict.fromkeys(resources[arc] for arc in circuit if resources.get(arc) in amounts))
        weight, tokens = graph.totals(circuit)
        return Evaluation(
            tuple(sequence), amounts, math.inf if ratio is None else ratio, critical_resources, weight, tokens
        )

    def spare(self, amounts: Mapping[Resource, int]) -> dict[str, int]:
        spare = dict(self.totals)
        for resource, amount in amounts.items():
            spare[resource.kind] -= amount
        return spare

    def with_spare_assigned(self, amounts: Mapping[Resource, int]) -> dict[Resource, int]:
        """`amounts` with all that is spare given out: fixtures by their work, buffer spaces evenly."""
        amounts = dict(amounts)
        for kind, spare in self.spare(amounts).items():
            recipients = [resource for resource in amounts if resource.kind == kind]
            if recipients and spare > 1000 * len(recipients):
                each = spare // len(recipients) - 1000
                amounts.update((resource, amounts[resource] + each) for resource in recipients)
                spare -= each * len(recipients)
            heap = [(self._need(resource, amounts[resource]), i) for i, resource in enumerate(recipients)]
            heapq.heapify(heap)
            for _ in range(spare if recipients else 0):
                resource = recipients[i := heap[0][1]]
                amounts[resource] += 1
                heapq.heapreplace(heap, (self._need(resource, amounts[resource]), i))
        return amounts

    def _need(self, resource: Resource, amount: int) -> Fraction:
        return -Fraction(self.work[resource], amount) if resource.kind == "fixture" else Fraction(amount)

    def least_amounts_for(self, ratio: Ratio, *, strict: bool) -> dict[Resource, int]:
        """The least amounts that could reach `ratio`, or get below it: p fixtures give at best work / p."""
        amounts = dict(self.least)
        if isinstance(ratio, Fraction) and ratio:
            for resource in amounts.keys() & self.work.keys():
                work = self.work[resource]
                amounts[resource] = max(1, work // ratio + 1 if strict else -(-work // ratio))
        return amounts

    def bound(self) -> Ratio:
        """No choice is faster than the busiest machine, or than the best share of the fixtures' work."""
        shop_graph = self._shop_graph
        amounts = self.given | self.with_spare_assigned(self.least)
        bounds: list[Ratio] = [shop_graph.load(name) for name in shop_graph.visits]
        if self.totals.get("fixture", 0) <= 1000 * len(self.work):
            bounds += [Fraction(work, amounts[r]) for r, work in self.work.items() if r in amounts]
        return max(bounds if self.reorder else [*bounds, self.solve(self.shop.sequence, {}).ratio])

    def sequence_count(self) -> int:
        counts = self._free_parts()[1]
        return math.factorial(counts.total()) // math.prod(map(math.factorial, counts.values()))

    def _free_parts(self) -> tuple[tuple[str, ...], Counter[str]]:
        """Where all machines follow the input order, a sequence may as well start with a chosen part."""
        sequence = tuple(self.shop.sequence)
        if not self.reorder:
            return sequence, Counter()
        counts = Counter(sequence)
        if has_own_orders(self.shop):
            return (), counts
        rarest = min(counts, key=counts.__getitem__)
        return (rarest,), counts - Counter([rarest])

    def sequences(self) -> Iterator[tuple[str, ...]]:
        """Each input sequence with the shop's part mix, in lexical order."""
        head, counts = self._free_parts()
        rest = sorted(counts.elements())
        while True:
            yield (*head, *rest)
            pivot = next((i for i in reversed(range(len(rest) - 1)) if rest[i] < rest[i + 1]), None)
            if pivot is None:
                return
            swap = next(i for i in reversed(range(len(rest))) if rest[i] > rest[pivot])
            rest[pivot], rest[swap] = rest[swap], rest[pivot]
            rest[pivot + 1 :] = rest[:pivot:-1]

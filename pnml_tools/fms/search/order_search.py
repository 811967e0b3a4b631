"""The best cyclic order on every machine and pool: the cyclic job shop problem.

A branch and bound asks for a schedule below some cycle time. It takes turns on the whole shop, where a failure proves
a bound, and on a part of the best schedule so far, where it finds improvements quickly. Each schedule that it finds
is solved again as a shop, by Howard's algorithm.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import NamedTuple

from pnml_tools.diagnostics.limits import limit
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.orders import Handover, Turn
from pnml_tools.fms.search.design_space import Ratio
from pnml_tools.fms.search.order_problem import OrderProblem, with_turns
from pnml_tools.fms.search.timetable import Precedence, Timetable
from pnml_tools.fms.shop import PLAIN_MACHINE, Shop
from pnml_tools.kernels.arrays import integers
from pnml_tools.maxplus.howard import DeadCircuitError, Howard, RatioGraph

#: The room for the timetables to which a search can return.
_BRANCH_BYTES = 1 << 29
#: How much slower than the best a schedule may be from which the search goes on.
_DETOUR = Fraction(1, 100)


class Ordered(NamedTuple):
    """A shop with its orders, solved."""

    ratio: Ratio
    shop_graph: ShopGraph
    #: The arcs of a critical circuit.
    circuit: Sequence[int] = ()

    @classmethod
    def of(cls, shop_graph: ShopGraph) -> Ordered:
        try:
            howard = Howard(shop_graph.graph(shop_graph.amounts()).graph)
        except DeadCircuitError:
            return cls(math.inf, shop_graph)
        return cls(howard.ratio, shop_graph, howard.circuit)

    @property
    def cycle_time(self) -> Fraction:
        return Fraction(self.ratio) / self.shop_graph.times.scale


def order_free_bound(shop_graph: ShopGraph) -> Fraction:
    """No order beats the busiest resource, or the circuits of the fixtures. Raises `DeadCircuitError` for theirs."""
    arcs = shop_graph.arcs({each: count for each, count in shop_graph.amounts().items() if each.kind == "fixture"})
    kept = [arc for resource, span in arcs.spans.items() if resource.kind != "machine" for arc in span]
    columns = (integers(column)[kept] for column in (arcs.sources, arcs.targets, arcs.delays, arcs.tokens))
    circuits = Howard(RatioGraph(len(shop_graph.durations), *columns)).ratio if kept else Fraction(0)
    return max(circuits, *map(shop_graph.load, shop_graph.visits))


class OrderSearch:
    """After `run`, `best` is the best that was found, and no choice of orders is below `bound`.

    It ends at the deadline, or after so many `steps`, which unlike a deadline give the same answer on any machine.
    """

    def __init__(self, start: Ordered, *, deadline: float = math.inf, steps: float = math.inf, seed: int = 0) -> None:
        self.best = self._current = start
        self._graph, self._deadline, self._steps, self._chance = start.shop_graph, deadline, steps, Random(seed)
        #: The steps so far, and how many operations to free at once.
        self._steps_taken, self._freed = 0, 8.0
        try:
            self.bound: Ratio = order_free_bound(self._graph)
        except DeadCircuitError:
            self.bound = math.inf

    @property
    def proved(self) -> bool:
        return self.best.ratio <= self.bound

    @property
    def _goes_on(self) -> bool:
        return not self.proved and self._steps > 0 and time.monotonic() < self._deadline

    def run(self) -> OrderSearch:
        for shop in _pipelined(self._graph, self.bound) if self._goes_on else ():
            self._offer(shop)
        effort, nodes = 4 * self._graph.operations, len(self._graph.durations)
        plain_bound = self.bound
        while self._goes_on and nodes <= min(limit("ORDER_NODES"), self._steps):
            if self.bound == plain_bound:  # It can often be reached.
                self._probe(Fraction(1, 1000), effort)
            for _ in range(4):
                if not self._probe(Fraction(1, 2), effort):
                    break
            self._probe(Fraction(1), 3 * effort)
            until = self._steps_taken + 8 * effort
            while self._goes_on and self._steps_taken < until and self.best.ratio < math.inf:
                self._improve()
            effort += effort // 2
        return self

    def _target(self, share: Fraction) -> Fraction:
        """That share of the way from the bound to the best. Without any, a time in which every order would do."""
        arcs = self._graph.arcs(self._graph.amounts())
        setups = max((time for table in self._graph.times.setups.values() for time in table.values()), default=0)
        best = self.best.ratio if self.best.ratio < math.inf else 1 + sum(arcs.delays) + setups * len(arcs.delays)
        target = Fraction(self.bound) + share * (Fraction(best) - Fraction(self.bound))
        return min(Fraction(best), Fraction(math.floor(target * 64) + 1, 64))

    def _probe(self, share: Fraction, effort: int) -> bool:
        """Whether that settled if the whole shop can be below the target."""
        if not self._goes_on:
            return False
        below = self._target(share)
        found, is_complete = self._solve(OrderProblem(self._graph, below, {}), below, effort)
        if not found and is_complete:
            self.bound = self.best.ratio if share == 1 else below
        return bool(found) or is_complete

    def _improve(self) -> None:
        """Frees some operations of the current schedule. Their number follows how hard that turns out to be."""
        graph = self._current.shop_graph
        below = (
            Fraction(self.best.ratio) * (1 + _DETOUR) if self._chance.random() < 0.1 else Fraction(self._current.ratio)
        )
        freed = self._some_operations(min(graph.operations, round(self._freed)))
        kept = {name: _without(graph.handovers(name), freed) for name in graph.visits}
        self._count_steps(graph.operations // 8)
        found, is_complete = self._solve(OrderProblem(self._graph, below, kept), below, 60 + len(freed))
        self._current = found or self._current
        self._freed = max(3, min(graph.operations, self._freed * (1 if found else 1.05 if is_complete else 0.93)))

    def _some_operations(self, count: int) -> set[int]:
        """Whole parts, whole machines, or neighbours in the machines' turns."""
        graph, chance, kind = self._current.shop_graph, self._chance, self._chance.random()
        if kind < 0.6:
            groups = (
                list(graph.visits.values())
                if kind < 0.2
                else [list(range(*ends)) for ends in zip(graph.first, graph.first[1:])]
            )
            chosen = [operation for group in chance.sample(groups, len(groups)) for operation in group]
            return set(chosen[:count])
        neighbours: list[list[int]] = [[] for _ in range(graph.operations)]
        pairs = [*graph.moves.items(), *(each[:2] for name in graph.visits for each in graph.handovers(name))]
        for one, other in pairs:
            neighbours[one].append(other)
            neighbours[other].append(one)
        found, waiting = set[int](), deque([chance.randrange(graph.operations)])
        while waiting and len(found) < count:
            if (operation := waiting.popleft()) not in found:
                found.add(operation)
                waiting += neighbours[operation]
        return found

    def _count_steps(self, steps: int) -> None:
        self._steps, self._steps_taken = self._steps - steps, self._steps_taken + steps

    def _solve(self, problem: OrderProblem, below: Fraction, effort: int) -> tuple[Ordered | None, bool]:
        """Depth first. Without a schedule, the flag says that there is none."""
        table, is_complete, noise = problem.start, True, self._chance.choice((0.05, 0.3))
        self._count_steps(1)
        if table is None:
            return None, True
        others = deque[tuple[Timetable, Precedence]](maxlen=max(1, _BRANCH_BYTES // table.gaps.nbytes))
        for _ in range(effort):
            self._count_steps(1)
            ways = problem.ways_out(table, self._chance, noise) if problem.tighten(table) else []
            if ways is None:
                if (found := self._offer(problem.shop(table))).ratio < below:
                    return found, True
                is_complete = False  # The question is a little wider than the shop, as where a kit is made in place.
            if ways:
                is_complete &= len(others) != others.maxlen
                others.append((table.copy(), ways[0].negated()))
            while not (ways and table.require(*ways[0])):
                if not others:
                    return None, is_complete
                table, *ways = others.pop()
            if not self._goes_on:
                break
        return None, False

    def _offer(self, shop: Shop) -> Ordered:
        found = Ordered.of(ShopGraph(shop, self._graph.times))
        if found.ratio < self.best.ratio:
            self.best = self._current = found
        return found


def brief_search(start: Ordered) -> OrderSearch:
    """A fraction of a second, with the same answer on any machine. A large shop only gets a guess, or nothing."""
    operations = start.shop_graph.operations
    return OrderSearch(start, steps=min(400, 20_000 // operations)).run()


def simplified(best: Ordered) -> Shop:
    """Without the tours that taking turns can do as well, and without entries for machines that are plain."""
    for name, machine in best.shop_graph.shop.machines.items():
        if machine.tours:
            shop = best.shop_graph.shop
            plain = replace(shop, machines={**shop.machines, name: replace(machine, tours=(), buffer_tours=())})
            best = min(Ordered.of(ShopGraph(plain, best.shop_graph.times)), best, key=lambda each: each.ratio)
    shop = best.shop_graph.shop
    return replace(shop, machines={name: each for name, each in shop.machines.items() if each != PLAIN_MACHINE})


def _without(handovers: Sequence[Handover], freed: set[int]) -> list[Handover]:
    following: Mapping[int, Handover] = {each.ahead: each for each in handovers}
    kept = []
    for ahead, waiting, passes in (each for each in handovers if each.ahead not in freed):
        while waiting in freed:
            waiting, passes = following[waiting].waiting, passes + following[waiting].passes
        kept.append(Handover(ahead, waiting, passes))
    return kept


def _pipelined(graph: ShopGraph, bound: Ratio) -> Iterator[Shop]:
    """Guesses for a shop of any size: each machine serves the visits as they would come if no part ever waited."""
    for stretch in (1, 2, 4) if 0 < bound < math.inf else ():
        period, arrivals = Fraction(bound) * stretch, [Fraction(0)] * graph.operations
        for position, first in enumerate(graph.first[:-1]):
            arrivals[first] = period * position / len(graph.parts)
        for operation, following in sorted(graph.moves.items()):
            ready = arrivals[operation] + graph.durations[operation] + graph.travel(operation, following)
            arrivals[following] = max(arrivals[following], ready)
        machines = {}
        for name, visits in graph.visits.items():
            order = sorted(visits, key=lambda visit: arrivals[visit] % period)
            machines[name] = with_turns(graph, name, [Turn(visit, -(arrivals[visit] // period)) for visit in order])
        yield replace(graph.shop, machines={**graph.shop.machines, **machines})

"""Quick guesses at good cyclic orders, with which the search starts and which are all that a large shop gets.

The first is decomposed software pipelining (Gasperoni and Schwiegelshohn, 1994). The shop is scheduled without its
machines, and the routes are cut into stages of equal length. One period then holds each stage, of another pass each,
and is scheduled as an ordinary job shop by list scheduling: a free machine takes the waiting operation with the longest
tail. More stages keep the machines busier, and more parts under way. With n operations it takes O(n log n) steps.
A finite buffer lets no part overtake, so a shop with one is also scheduled first come, first served, and by job
insertion; see `insertion`.

The second lets each machine serve the visits as they would arrive if no part ever waited. It suits small buffers.

A pass is one round of the shop's input sequence, and a visit is an operation of a pass that holds the machine.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.fms.building.graph import Arcs, ShopGraph
from pnml_tools.fms.orders import Turn
from pnml_tools.fms.search.insertion import InsertionSchedule
from pnml_tools.fms.search.order_problem import machine_with_order, machine_with_tours, order_free_arcs
from pnml_tools.fms.search.resource_constraints import turns_by_start
from pnml_tools.fms.shop import Machine, Shop, held_by, with_machines
from pnml_tools.kernels.arrays import integers
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.maxplus.periods import longest_from_zero

#: Into about how many stages the longest route is cut, in one guess each.
_STAGES = (1, 2, 4, 16)
#: In a larger shop so many visits clash that the guess without waits is worth its time only for finite buffers.
_MOST_OPERATIONS_WITHOUT_WAITS = 100
#: The periods of the guesses without waits, as multiples of the least period.
_NO_WAIT_STRETCHES = (1, 2, 4)
#: Job insertion books each part many times over, which takes too long in a larger shop.
_MOST_OPERATIONS_INSERTED = 3000
#: Over how many times the least period the parts are released, in one guess each for a shop with finite buffers.
_RELEASE_STRETCHES = (Fraction(3, 4), Fraction(1))


def guesses(graph: ShopGraph, names: Sequence[str], bound: Fraction | float) -> Iterator[Shop]:
    """Yield the shop with several orders on the named machines. No orders have a cycle ratio below `bound`."""
    if not 0 < bound < math.inf:
        return
    arcs = order_free_arcs(graph, frozen=graph.visits.keys() - set(names))
    stagings = _stagings(graph, arcs)
    has_finite_buffers = any(resource.kind == "buffer" for resource in graph.amounts())
    is_inserted = has_finite_buffers and graph.operation_count <= _MOST_OPERATIONS_INSERTED
    if is_inserted:
        yield InsertionSchedule(graph, names, arcs).shop()
    if has_finite_buffers:
        one_stage = next(stagings, None)
        if one_stage:
            yield _ListSchedule(graph, names, arcs, one_stage).shop()
            for stretch in _RELEASE_STRETCHES:
                yield _ListSchedule(graph, names, arcs, one_stage, release_period=int(bound * stretch)).shop()
    for stages in stagings:
        yield _ListSchedule(graph, names, arcs, stages).shop()
    is_small = graph.operation_count <= _MOST_OPERATIONS_WITHOUT_WAITS
    if has_finite_buffers or is_small:
        # The longest period is mainly a way round deadlocks, which job insertion has found already.
        stretches = _NO_WAIT_STRETCHES[:-1] if is_inserted and not is_small else _NO_WAIT_STRETCHES
        for multiple in stretches:
            yield _no_wait_guess(graph, names, period=Fraction(bound) * multiple)


def _stagings(graph: ShopGraph, arcs: Arcs) -> Iterator[list[int]]:
    """Yield each node's stage, for ever shorter stages, as far as the fixtures allow so many parts under way."""
    longest_route = max(sum(times) for times in graph.times.routes.values())
    ratio_graph = RatioGraph(graph.node_count, *arcs.columns())
    # Where a pass has more parts than fixtures, the circuits of the fixtures are longer than any route.
    length = 1 + sum(arcs.delays) + longest_route
    last_stages = None
    for count in _STAGES:
        if count > 1:
            length = longest_route // count + 1
        gaps = integers([delay - tokens * length for delay, tokens in zip(arcs.delays, arcs.tokens)])
        starts, positive_circuit = longest_from_zero(ratio_graph, gaps)
        if positive_circuit:
            return
        stages = [start // length for start in starts.tolist()]
        if stages != last_stages:
            yield stages
        last_stages = stages


class _Unit(NamedTuple):
    """One machine of a pool, and when it is free."""

    free_at: int
    number: int


class _ListSchedule:
    """One period, scheduled when this is made. A node of stage s belongs to the pass that is s before the newest.

    With a `release_period`, the parts are released evenly over that time, and served first come, first served.
    """

    def __init__(
        self, graph: ShopGraph, names: Sequence[str], arcs: Arcs, stages: list[int], release_period: int = 0
    ) -> None:
        self._is_first_come = bool(release_period)
        self._graph = graph
        self._stages = stages
        #: By node, the targets and the delays of its arcs within the period.
        self._successors: list[list[tuple[int, int]]] = [[] for _ in stages]
        self._unscheduled_predecessors = [0] * len(stages)
        for source, target, delay, tokens in zip(arcs.sources, arcs.targets, arcs.delays, arcs.tokens):
            if tokens + stages[target] == stages[source]:
                self._successors[source].append((target, delay))
                self._unscheduled_predecessors[target] += 1
        self._ready = [0] * len(stages)
        for position in range(len(graph.parts)):
            self._ready[graph.first[position]] = release_period * position // len(graph.parts)
        #: By machine, a heap of its units. More of them than it has visits are of no use.
        self._units = {
            name: [_Unit(0, number) for number in range(min(graph.pool_size(name), len(graph.visits[name])))]
            for name in names
        }
        #: By machine and unit, the operations in their order; and by machine, those of all units with their starts.
        self._served: dict[str, defaultdict[int, list[int]]] = {name: defaultdict(list) for name in names}
        self._starts: dict[str, list[tuple[int, int]]] = {name: [] for name in names}
        self._schedule()

    def _tails(self) -> list[int]:
        """Return by node the longest time from its start to the end of the period's work that waits for it."""
        waiting_for = list(self._unscheduled_predecessors)
        in_order = [node for node, count in enumerate(waiting_for) if not count]
        for node in in_order:  # The list grows while it is read.
            for target, _ in self._successors[node]:
                waiting_for[target] -= 1
                if not waiting_for[target]:
                    in_order.append(target)
        tails = list(self._graph.durations)
        for node in reversed(in_order):
            for target, delay in self._successors[node]:
                tails[node] = max(tails[node], delay + tails[target])
        return tails

    def _held(self, node: int) -> list[str]:
        """Return the machines to be ordered that a node holds."""
        if node >= self._graph.operation_count:
            return []
        return [name for name in held_by(self._graph.route_steps[node]) if name in self._units]

    def _schedule(self) -> None:
        """Go through the times at which a node gets ready or a machine free, and start what can be started."""
        tails = self._tails()
        first_nodes = [node for node, count in enumerate(self._unscheduled_predecessors) if not count]
        arrivals = sorted((self._ready[node], node) for node in first_nodes)
        queues: dict[str, list[tuple[int, int]]] = {name: [] for name in self._units}
        #: A heap of the times at which a machine is to look at its queue.
        looks: list[tuple[int, str]] = []
        while arrivals or looks:
            if arrivals and (not looks or arrivals[0][0] <= looks[0][0]):
                time, node = heapq.heappop(arrivals)
                held = self._held(node)
                if held:
                    rank = time if self._is_first_come else -tails[node]
                    heapq.heappush(queues[held[0]], (rank, node))
                    heapq.heappush(looks, (time, held[0]))
                else:
                    self._start(node, time, arrivals)
                continue
            time, name = heapq.heappop(looks)
            if queues[name] and self._units[name][0].free_at <= time:
                _, node = heapq.heappop(queues[name])
                end = self._start(node, time, arrivals) + self._graph.durations[node]
                for held_name in self._held(node):
                    heapq.heappush(looks, (end, held_name))

    def _start(self, node: int, time: int, arrivals: list[tuple[int, int]]) -> int:
        """Start a node as soon from that time as all that it holds is free and changed over, and return its start."""
        units = {name: heapq.heappop(self._units[name]) for name in self._held(node)}
        start = time
        for name, unit in units.items():
            served = self._served[name][unit.number]
            changeover = self._graph.setup(name, served[-1], node) if served else 0
            start = max(start, unit.free_at + changeover)
        for name, unit in units.items():
            heapq.heappush(self._units[name], _Unit(start + self._graph.durations[node], unit.number))
            self._served[name][unit.number].append(node)
            self._starts[name].append((start, node))
        for target, delay in self._successors[node]:
            self._ready[target] = max(self._ready[target], start + delay)
            self._unscheduled_predecessors[target] -= 1
            if not self._unscheduled_predecessors[target]:
                heapq.heappush(arrivals, (self._ready[target], target))
        return start

    def shop(self) -> Shop:
        """Return the shop with the orders of this schedule."""
        return with_machines(self._graph.shop, {name: self._machine(name) for name in self._units})

    def _turns(self, operations: Sequence[int]) -> list[Turn]:
        return [Turn(operation, shift=-self._stages[operation]) for operation in operations]

    def _machine(self, name: str) -> Machine:
        """Return a machine with the order, and a pool with the tours, of this schedule."""
        by_start = sorted(self._starts[name], key=lambda start_and_node: start_and_node[0])
        order = self._turns([operation for _, operation in by_start])
        tours = [self._turns(served) for served in self._served[name].values()]
        return machine_with_tours(self._graph, name, order, tours)


def _no_wait_guess(graph: ShopGraph, names: Sequence[str], period: Fraction) -> Shop:
    """Return the shop in which the named machines serve their visits as they would arrive if no part ever waited.

    The parts are released evenly over the period. This is cheap at any size.
    """
    arrivals = _no_wait_arrivals(graph, period)
    machines = {}
    for name in names:
        visits = graph.visits[name]
        turns = turns_by_start(visits, [arrivals[visit] for visit in visits], period)
        machines[name] = machine_with_order(graph, name, turns)
    return with_machines(graph.shop, machines)


def _no_wait_arrivals(graph: ShopGraph, period: Fraction) -> list[Fraction]:
    """Return when each operation could start, with parts released evenly over the period and no machine busy."""
    arrivals = [Fraction(0)] * graph.operation_count
    part_count = len(graph.parts)
    for position in range(part_count):
        arrivals[graph.first[position]] = period * position / part_count
    for operation, following in sorted(graph.moves.items()):
        ready = arrivals[operation] + graph.durations[operation] + graph.travel(operation, following)
        arrivals[following] = max(arrivals[following], ready)
    return arrivals

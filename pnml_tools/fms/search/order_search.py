"""The best cyclic order on every machine and pool: the cyclic job shop problem (Hanen, 1994).

The basic step is a depth-first branch and bound that asks for orders below some cycle time; see `order_problem`. The
search uses it in two ways, in rounds of growing effort:

- On the whole shop, bisecting between the lower bound and the best cycle time. A complete failure raises the bound.
- On a few operations of the current schedule, while the rest keep their order. This is large neighbourhood search,
  which proves nothing but finds improvements quickly.

Each schedule that it finds is solved again as a shop, by Howard's algorithm, so every cycle time is exact. The problem
is NP-hard. With n nodes, posing it takes O(n³) steps, and each precedence that is added O(n²).

A visit is an operation that holds a machine. A handover says which visit gets the machine after which, and a tour lists
the visits that one machine of a pool serves.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.limits import limit
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.orders import Handover
from pnml_tools.fms.search.order_guesses import guesses
from pnml_tools.fms.search.order_problem import OrderProblem, order_free_arcs
from pnml_tools.fms.search.temporal_network import DifferenceConstraint, TemporalNetwork
from pnml_tools.fms.shop import PLAIN_MACHINE, Shop, with_machines
from pnml_tools.graphs.walks import reachable
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.maxplus.howard import DeadCircuitError, Howard, RatioGraph
from pnml_tools.maxplus.retiming import retimed

#: A cycle time in the shop graph's scaled time; infinite for a deadlock.
Ratio: TypeAlias = Fraction | float

#: The memory for the networks to which a branch and bound can return. Past it, the oldest are dropped.
_BACKTRACKING_BYTES = 1 << 29
#: Each branch and bound draws one of these as the deviation of the random factor in its choices.
_NOISE_LEVELS = (0.05, 0.3)

#: The first round's effort, in steps of the branch and bound for each operation.
_FIRST_EFFORT = 4
#: The most bisections in a round.
_BISECTIONS = 4
#: In multiples of a round's effort: the steps for proving the best schedule optimal, and for its neighbourhoods.
_PROOF_EFFORT = 3
_NEIGHBOURHOOD_EFFORT = 8
#: Where a probe's target lies between the lower bound (0) and the best cycle time (1).
_AT_BOUND = Fraction(1, 1000)
_HALFWAY = Fraction(1, 2)
_AT_BEST = Fraction(1)
#: Targets are rounded up to multiples of one over this, which keeps the problem's numbers small.
_TARGET_DENOMINATOR = 64

#: How many operations a neighbourhood frees at first, and at least.
_FIRST_NEIGHBOURHOOD_SIZE = 8.0
_LEAST_NEIGHBOURHOOD_SIZE = 3
#: The factors on that size after a neighbourhood without an improvement: searched to the end, or not.
_GROWTH = 1.05
_SHRINKAGE = 0.93
#: The steps for one neighbourhood, besides one for each freed operation.
_NEIGHBOURHOOD_STEPS = 60
#: Posing a neighbourhood's problem counts as one step for so many operations.
_OPERATIONS_PER_STEP = 8
#: The probabilities that a neighbourhood frees whole machines, and whole machines or else whole parts.
_FREE_MACHINES = 0.2
_FREE_MACHINES_OR_PARTS = 0.6
#: To leave a local optimum, the search now and then accepts a schedule that is so much slower than the best.
_DETOUR = Fraction(1, 100)
_DETOUR_PROBABILITY = 0.1

#: A brief search has at most so many steps, and at most so many steps times operations.
_BRIEF_STEPS = 400
_BRIEF_WORK = 20_000


class SolvedShop(NamedTuple):
    """A shop with its orders, and its cycle ratio: the cycle time in the graph's scaled time, or infinite if dead."""

    ratio: Ratio
    shop_graph: ShopGraph
    #: The arcs of a critical circuit.
    circuit: Sequence[int] = ()

    @classmethod
    def of(cls, shop_graph: ShopGraph) -> SolvedShop:
        """Solve the shop, for its own fixtures and buffers."""
        try:
            howard = Howard(shop_graph.marked_graph(shop_graph.amounts()).graph)
        except DeadCircuitError:
            return cls(math.inf, shop_graph)
        return cls(howard.ratio, shop_graph, howard.circuit)

    @property
    def cycle_time(self) -> Fraction:
        """The cycle time in the shop's own time unit. The shop must not deadlock."""
        return Fraction(self.ratio) / self.shop_graph.times.scale


def order_free_bound(shop_graph: ShopGraph, frozen: Collection[str] = ()) -> Fraction:
    """Return a ratio that no orders get below: the bottleneck's load, or that of the circuits which no order changes.

    The `frozen` machines keep their orders. Raises `DeadCircuitError` if one of those circuits has no token.
    """
    arcs = order_free_arcs(shop_graph, frozen)
    if not arcs.sources:
        return shop_graph.bottleneck_load()
    graph, _ = retimed(RatioGraph(shop_graph.node_count, *arcs.columns()))
    return max(Howard(graph).ratio, shop_graph.bottleneck_load())


class _Outcome(NamedTuple):
    """How a branch and bound ended: with a schedule below its target, with the proof that none is, or with neither."""

    schedule: SolvedShop | None = None
    is_infeasible: bool = False


class OrderSearch:
    """A search for the best orders. At any time `best` is the best found, and no orders have a ratio below `bound`.

    It ends at the deadline, or after so many `steps`, which unlike a deadline give the same answer on any machine.
    The `frozen` machines keep the orders that they have at the start.
    """

    def __init__(
        self,
        start: SolvedShop,
        *,
        deadline: Deadline | None = None,
        steps: float = math.inf,
        seed: int = 0,
        frozen: Collection[str] = (),
    ) -> None:
        self.best = start
        #: The schedule whose neighbourhoods are searched. After a detour it is slower than the best.
        self._current = start
        self._graph = start.shop_graph
        self._deadline = deadline or Deadline()
        self._frozen = frozen
        self._open_machines = [name for name in self._graph.visits if name not in frozen]
        self._step_limit = steps
        self.steps_taken = 0
        #: How many shops with other orders have been solved.
        self.evaluations = 0
        self._rng = Random(seed)
        self._neighbourhood_size = _FIRST_NEIGHBOURHOOD_SIZE
        try:
            self.bound: Ratio = order_free_bound(self._graph, frozen)
        except DeadCircuitError:
            self.bound = math.inf

    @property
    def proved(self) -> bool:
        """Whether no orders are better than `best`."""
        return self.best.ratio <= self.bound

    @property
    def _steps_left(self) -> float:
        return self._step_limit - self.steps_taken

    @property
    def _may_continue(self) -> bool:
        return not self.proved and self._steps_left > 0 and not self._deadline.has_passed

    def run(self) -> OrderSearch:
        """Search until the best orders are proved, or the time or the steps run out. A large shop only gets guesses."""
        if self._may_continue:
            for shop in guesses(self._graph, self._open_machines, self.bound):
                self._evaluate(shop)
                if self.proved:
                    break
        first_bound = self.bound
        effort = _FIRST_EFFORT * self._graph.operation_count
        while self._may_continue and self._graph.node_count <= min(limit("ORDER_NODES"), self._steps_left):
            if self.bound == first_bound:  # That bound can often be reached.
                self._probe(_AT_BOUND, effort)
            for _ in range(_BISECTIONS):
                is_settled = self._probe(_HALFWAY, effort)
                if not is_settled:
                    break
            self._probe(_AT_BEST, _PROOF_EFFORT * effort)
            end_of_round = self.steps_taken + _NEIGHBOURHOOD_EFFORT * effort
            while self._may_continue and self.steps_taken < end_of_round and self.best.ratio < math.inf:
                self._search_neighbourhood()
            effort += effort // 2
        return self

    def _evaluate(self, shop: Shop) -> SolvedShop:
        """Solve a shop with other orders, and keep it if it is the best so far."""
        self.evaluations += 1
        solved = SolvedShop.of(ShopGraph(shop, self._graph.times))
        if solved.ratio < self.best.ratio:
            self.best = solved
            self._current = solved
        return solved

    # On the whole shop

    def _probe(self, share: Fraction, step_limit: int) -> bool:
        """Look for orders below the target at that share of the gap, and return whether the question was settled."""
        if not self._may_continue:
            return False
        target = self._target(share)
        outcome = self._branch_and_bound(OrderProblem(self._graph, target, {}, self._frozen), target, step_limit)
        if outcome.is_infeasible:
            self.bound = self.best.ratio if share == _AT_BEST else target
        return outcome.schedule is not None or outcome.is_infeasible

    def _target(self, share: Fraction) -> Fraction:
        """Return the ratio at that share of the way from the bound to the best, rounded up."""
        low = Fraction(self.bound)
        high = Fraction(self.best.ratio if self.best.ratio < math.inf else _above_any_live_ratio(self._graph))
        target = low + share * (high - low)
        rounded = Fraction(math.floor(target * _TARGET_DENOMINATOR) + 1, _TARGET_DENOMINATOR)
        return min(high, rounded)

    # On a part of the current schedule

    def _search_neighbourhood(self) -> None:
        """Free some operations of the current schedule, and look for a better place for them in the orders.

        Their number adapts, so that a neighbourhood is about as large as can be searched to the end.
        """
        graph = self._current.shop_graph
        if self._rng.random() < _DETOUR_PROBABILITY:
            target = Fraction(self.best.ratio) * (1 + _DETOUR)
        else:
            target = Fraction(self._current.ratio)
        size = min(graph.operation_count, round(self._neighbourhood_size))
        freed = _choose_neighbourhood(graph, size, self._rng)
        kept = {name: _bypassing(graph.handovers(name), freed) for name in self._open_machines}
        self.steps_taken += graph.operation_count // _OPERATIONS_PER_STEP
        problem = OrderProblem(self._graph, target, kept, self._frozen)
        outcome = self._branch_and_bound(problem, target, _NEIGHBOURHOOD_STEPS + len(freed))
        if outcome.schedule is not None:
            self._current = outcome.schedule
        elif outcome.is_infeasible:
            self._neighbourhood_size *= _GROWTH
        else:
            self._neighbourhood_size *= _SHRINKAGE
        self._neighbourhood_size = min(self._neighbourhood_size, graph.operation_count)
        self._neighbourhood_size = max(self._neighbourhood_size, _LEAST_NEIGHBOURHOOD_SIZE)

    # The basic step

    def _branch_and_bound(self, problem: OrderProblem, target: Fraction, step_limit: int) -> _Outcome:
        """Look depth first for orders with a ratio below the problem's target.

        Each step finds a violation at the earliest times, and adds the most promising precedence that mends it. The
        opposite of that precedence is the alternative to which the search returns from a dead end.
        """
        noise = self._rng.choice(_NOISE_LEVELS)
        self.steps_taken += 1
        network = problem.root
        if network is None:
            return _Outcome(is_infeasible=True)
        most_alternatives = max(1, _BACKTRACKING_BYTES // network.gaps.nbytes)
        alternatives: deque[tuple[TemporalNetwork, DifferenceConstraint]] = deque(maxlen=most_alternatives)
        is_exhaustive = True
        for _ in range(step_limit):
            self.steps_taken += 1
            branches = problem.branches(network, self._rng, noise) if problem.propagate(network) else []
            if branches is None:
                schedule = self._evaluate(problem.ordered_shop(network))
                if schedule.ratio < target:
                    return _Outcome(schedule)
                # The problem allows a little more than the shop does, as where an assembly's component is made on the
                # assembly's own machine. This leaf is given up, so a failure proves nothing.
                is_exhaustive = False
            has_descended = False
            if branches:
                if len(alternatives) == most_alternatives:  # The oldest alternative is about to be dropped.
                    is_exhaustive = False
                alternatives.append((network.copy(), branches[0].negated()))
                has_descended = network.require(*branches[0])
            while not has_descended:
                if not alternatives:
                    return _Outcome(is_infeasible=is_exhaustive)
                network, alternative = alternatives.pop()
                has_descended = network.require(*alternative)
            if not self._may_continue:
                break
        return _Outcome()


def brief_search(start: SolvedShop, frozen: Collection[str] = ()) -> OrderSearch:
    """Search for a fraction of a second, with the same answer on any machine. A large shop gets guesses, or nothing."""
    steps = min(_BRIEF_STEPS, _BRIEF_WORK // start.shop_graph.operation_count)
    return OrderSearch(start, steps=steps, frozen=frozen).run()


def simplified(solved: SolvedShop) -> Shop:
    """Return the shop without the tours that round robin does as well, and without entries for plain machines."""
    for name, machine in solved.shop_graph.shop.machines.items():
        if not machine.tours:
            continue
        without_tours = with_machines(solved.shop_graph.shop, {name: replace(machine, tours=(), buffer_tours=())})
        simpler = SolvedShop.of(ShopGraph(without_tours, solved.shop_graph.times))
        if simpler.ratio <= solved.ratio:
            solved = simpler
    shop = solved.shop_graph.shop
    machines = {name: machine for name, machine in shop.machines.items() if machine != PLAIN_MACHINE}
    return replace(shop, machines=machines)


def _above_any_live_ratio(graph: ShopGraph) -> int:
    """Return a ratio that all orders without a deadlock stay below: that of doing everything one after the other."""
    delays = graph.arcs(graph.amounts()).delays
    longest_setup = max((time for setups in graph.times.setups.values() for time in setups.values()), default=0)
    return 1 + sum(delays) + longest_setup * len(delays)


def _choose_neighbourhood(graph: ShopGraph, size: int, rng: Random) -> set[int]:
    """Return about so many operations to free: those of whole machines, of whole parts, or near a random one."""
    draw = rng.random()
    groups: list[Sequence[int]]
    if draw < _FREE_MACHINES:
        groups = list(graph.visits.values())
    elif draw < _FREE_MACHINES_OR_PARTS:
        groups = [graph.operations_at(position) for position in range(len(graph.parts))]
    else:
        return set(_nearest_first(graph, rng.randrange(graph.operation_count))[:size])
    shuffled_groups = rng.sample(groups, len(groups))
    operations = [operation for group in shuffled_groups for operation in group]
    return set(operations[:size])


def _nearest_first(graph: ShopGraph, start: int) -> list[int]:
    """Return the operations by their distance from one, along the routes and the machines' orders, either way."""
    links = list(graph.moves.items())
    for name in graph.visits:
        links += [(handover.ahead, handover.waiting) for handover in graph.handovers(name)]
    neighbours: list[list[int]] = [[] for _ in range(graph.operation_count)]
    for source, target in links:
        neighbours[source].append(target)
        neighbours[target].append(source)
    return list(reachable([start], neighbours.__getitem__))


def _bypassing(handovers: Sequence[Handover], freed: set[int]) -> list[Handover]:
    """Return a machine's handovers without the freed operations: each other visit hands on to the next that stays."""
    handover_from = {handover.ahead: handover for handover in handovers}
    kept = []
    for ahead, waiting, passes in handovers:
        if ahead in freed:
            continue
        while waiting in freed:
            bypassed = handover_from[waiting]
            waiting = bypassed.waiting
            passes += bypassed.passes
        kept.append(Handover(ahead, waiting, passes))
    return kept

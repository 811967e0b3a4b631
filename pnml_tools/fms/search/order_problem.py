"""The decision problem of the order search: do some orders give a cycle time below a given one?

With the period fixed, that is a question about the start times of one pass. The arcs of routes and fixtures, which no
order changes, are precedences of a temporal network. Machines and buffers are resource constraints, which the search
turns into further precedences until the earliest times violate none. The orders are then read off those times.

The question is asked exactly, in whole numbers. Times are counted in ticks, and each arc is one tick longer than it
really is, where a tick is too small to matter otherwise. Start times then exist just if every circuit's ratio is
strictly below the cycle time. That also rules out deadlocks, even among operations that take no time.

A pass is one round of the shop's input sequence. A visit is an operation that holds a resource, and a stop is a visit
with the part on that machine. A handover says which visit gets a unit of the resource after which, and a tour lists the
visits that one unit serves.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np

from pnml_tools.fms.building.graph import Arcs, ShopGraph
from pnml_tools.fms.orders import Handover, Turn, VisitNames, round_robin
from pnml_tools.fms.search.resource_constraints import DisjunctivePairs, ResourceConstraint, fifo_violation_branches
from pnml_tools.fms.search.temporal_network import DifferenceConstraint, TemporalNetwork
from pnml_tools.fms.shop import Machine, Shop, machine_of, with_machines
from pnml_tools.graphs.digraph import on_circuits
from pnml_tools.kernels.arrays import Array, integers


class OrderProblem:
    """The constraints on a shop's start times for one period, and the steps that a search takes with them.

    The events are the nodes of the shop's graph, and a few more at which a part takes its space at a machine.
    `root` is the network before any decision, or None if that is contradictory already.
    """

    def __init__(
        self, shop_graph: ShopGraph, below: Fraction, kept: Mapping[str, Sequence[Handover]], frozen: Collection[str]
    ) -> None:
        """Pose the problem for a cycle time below `below`, in the graph's scaled time.

        `kept` are, by machine, handovers that must stay possible, though other visits may come between their ends.
        The `frozen` machines keep the orders that they have.
        """
        self._graph = shop_graph
        self._event_count = shop_graph.node_count
        # A circuit has fewer arcs than this, so their extra ticks cannot add up to a real difference of ratios.
        resolution = 2 * shop_graph.node_count + 2
        self._ticks_per_unit = resolution * below.denominator
        self._period = resolution * below.numerator
        #: The precedences that hold for every choice of orders.
        self._fixed = self._precedences_of(order_free_arcs(shop_graph, frozen))
        self._machines = {name: self._machine_constraint(name) for name in shop_graph.visits if name not in frozen}
        #: By machine at which parts can be blocked, the constraint of its spaces.
        self._spaces: dict[str, ResourceConstraint] = {}
        for resource, amount in shop_graph.amounts().items():
            if resource.kind == "buffer" and resource.name not in frozen and self._is_fed(resource.name):
                self._spaces[resource.name] = self._space_constraint(resource.name, amount)
        self._constraints = [*self._machines.values(), *self._spaces.values()]
        for constraint in self._constraints:
            # With k units, a visit must be over before the same visit of k passes later starts.
            visits = range(len(constraint.operations))
            self._fixed += [constraint.precedence(visit, visit, constraint.units) for visit in visits]
        self.root = self._root_network(self._fixed + self._kept_precedences(kept))
        self._pools = [constraint for constraint in self._constraints if constraint.units > 1]
        single = [constraint for constraint in self._constraints if constraint.units == 1]
        dtype = object if self.root is None or self.root.gaps.dtype == object else np.int64
        self._pairs = DisjunctivePairs(single, self._period, dtype)

    # Posing the problem

    def _ticks(self, delay: int) -> int:
        """Return an arc's delay in ticks, with the extra one."""
        return delay * self._ticks_per_unit + 1

    def _precedences_of(self, arcs: Arcs) -> list[DifferenceConstraint]:
        """Return the precedence of each arc. Each token on it shortens its gap by a period."""
        return [
            DifferenceConstraint(source, target, self._ticks(delay) - tokens * self._period)
            for source, target, delay, tokens in zip(arcs.sources, arcs.targets, arcs.delays, arcs.tokens)
        ]

    def _constraint(
        self, operations: list[int], *, takes: list[int], frees: list[int], delays: Iterable[int], units: int
    ) -> ResourceConstraint:
        """Return a resource's constraint. `delays` are those from each visit to each, row by row."""
        lags = integers(map(self._ticks, delays)).reshape(len(operations), len(operations))
        return ResourceConstraint(operations, np.array(takes), np.array(frees), lags, units, self._period)

    def _machine_constraint(self, name: str) -> ResourceConstraint:
        """Return the constraint of a machine or a pool, which an operation holds until its part leaves."""
        graph = self._graph
        visits = graph.visits[name]
        frees = [graph.releasing_node(visit, name) for visit in visits]
        delays = []
        for ahead, release in zip(visits, frees):
            delays += [graph.durations[release] + graph.setup(name, ahead, waiting) for waiting in visits]
        return self._constraint(visits, takes=visits, frees=frees, delays=delays, units=graph.pool_size(name))

    def _is_fed(self, name: str) -> bool:
        """Return whether some part comes from an earlier operation to this machine, which has a finite buffer."""
        return any(stop in self._graph.feeders for stop in self._graph.stops(name))

    def _space_constraint(self, name: str, buffer: int) -> ResourceConstraint:
        """Return the constraint of the spaces in a buffer and on its machines.

        A part holds one from when it sets out for the machine until it leaves the machine.
        """
        graph = self._graph
        stops = graph.stops(name)
        takes = [self._entry_event(stop) for stop in stops]
        frees = [graph.exit_node[stop] for stop in stops]
        delays = []
        for release in frees:
            delays += [graph.durations[release]] * len(stops)
        return self._constraint(stops, takes=takes, frees=frees, delays=delays, units=buffer + graph.pool_size(name))

    def _entry_event(self, stop: int) -> int:
        """Return the event at which the operation's part takes its space, and add that event if it is no node.

        As a rule it is the exit from the machine before. But an assembly takes one space for all its components, before
        the first of them sets out. And a part that stays on its machine takes its new space a tick after it has freed
        the old one, or else it would wait for itself.
        """
        graph = self._graph
        feeders = graph.feeders.get(stop, [])
        if not feeders:
            return stop
        staying = [feeder for feeder in feeders if graph.machine[feeder] == graph.machine[stop]]
        if len(feeders) == 1 and not staying:
            return graph.exit_node[feeders[0]]
        entry = self._event_count
        self._event_count += 1
        for feeder in feeders:
            self._fixed.append(DifferenceConstraint(entry, graph.exit_node[feeder], -1 if feeder in staying else 0))
        if len(feeders) == 1:
            self._fixed.append(DifferenceConstraint(graph.exit_node[feeders[0]], entry, 1))
        return entry

    def _kept_precedences(self, kept: Mapping[str, Sequence[Handover]]) -> list[DifferenceConstraint]:
        """Return the precedences that keep those handovers possible. A single machine's order is its buffer's too."""
        precedences = []
        for name, handovers in kept.items():
            precedences += _handover_precedences(self._machines[name], handovers)
            if name in self._spaces and self._graph.pool_size(name) == 1:
                spaces = self._spaces[name]
                precedences += _handover_precedences(spaces, round_robin(_turns_of(handovers), spaces.units))
        return precedences

    def _root_network(self, precedences: list[DifferenceConstraint]) -> TemporalNetwork | None:
        """Return the network of the precedences, made strongly connected; None if they contradict each other.

        A whole strongly connected component can be moved by any number of periods, which no resource notices. So one
        event of each is pinned to the first period, and the precedences between components are put off until the end.
        """
        earlier_events = np.array([precedence.earlier for precedence in precedences])
        later_events = np.array([precedence.later for precedence in precedences])
        self._component, is_on_circuit = on_circuits(self._event_count, earlier_events, later_events)
        self._between_components: list[DifferenceConstraint] = []
        within_components = []
        for precedence, is_within in zip(precedences, is_on_circuit.tolist()):
            if is_within:
                within_components.append(precedence)
            else:
                self._between_components.append(precedence)
        _, first_events = np.unique(self._component, return_index=True)
        pins = []
        for event in first_events.tolist():
            if event != 0:
                pins += [DifferenceConstraint(0, event, 0), DifferenceConstraint(event, 0, 1 - self._period)]
        return TemporalNetwork.of(self._event_count, within_components + pins)

    # The steps of a search

    def propagate(self, network: TemporalNetwork) -> bool:
        """Add to the network what the resources with one unit imply. Return False if they contradict it."""
        return self._pairs.propagate(network)

    def branches(self, network: TemporalNetwork, rng: Random, noise: float) -> list[DifferenceConstraint] | None:
        """Return precedences that each mend a violation at the network's earliest times, the most promising first.

        None means that those times violate nothing. An empty list means that a violation cannot be mended.
        """
        disjunction = self._pairs.branch(network, rng, noise)
        if disjunction is not None:
            return [disjunction]
        branches = self._branches_beyond_pairs(network)
        if branches is None:
            return None
        slacks = {branch: network.slack(branch) for branch in branches}
        possible = [branch for branch, slack in slacks.items() if slack >= 0]
        noisy_slacks = {branch: slacks[branch] / self._period * rng.lognormvariate(0, noise) for branch in possible}
        return sorted(possible, key=noisy_slacks.__getitem__, reverse=True)

    def _branches_beyond_pairs(self, network: TemporalNetwork) -> list[DifferenceConstraint] | None:
        """Return the branches of the first overloaded pool, FIFO violation or missed changeover; None without one."""
        times = network.earliest
        for pool in self._pools:
            if branches := pool.overload_branches(times):
                return branches
        for name, spaces in self._spaces.items():
            machine = self._machines[name]
            if machine.units > 1:
                continue
            if branches := fifo_violation_branches(machine, spaces, times):
                return branches
        for machine in self._machines.values():
            if not machine.has_setups:
                continue
            branches = machine.setup_branches(network)
            if branches is not None:
                return branches
        return None

    # From start times back to a shop

    def ordered_shop(self, network: TemporalNetwork) -> Shop:
        """Return the shop with the orders of the network's earliest times, which must violate nothing."""
        times = network.earliest.copy()
        self._delay_components(times)
        self._shorten_waits(times)
        machines = {name: self._ordered_machine(name, times) for name in self._machines}
        return with_machines(self._graph.shop, machines)

    def _delay_components(self, times: Array) -> None:
        """Move components later by whole periods until the precedences between them hold too."""
        while True:
            violated = [precedence for precedence in self._between_components if precedence.slack_at(times) < 0]
            if not violated:
                return
            for precedence in violated:
                periods = max(0, -(precedence.slack_at(times) // self._period))
                times[self._component == self._component[precedence.later]] += periods * self._period

    def _shorten_waits(self, times: Array) -> None:
        """Move operations later by whole periods, where their parts would only wait for that long afterwards.

        The two events between which a visit holds a unit must move together, so events move in groups. Those that end
        a product stay where they are, and the others follow them from the last operation backwards.
        """
        graph = self._graph
        takes = np.concatenate([constraint.takes for constraint in self._constraints])
        frees = np.concatenate([constraint.frees for constraint in self._constraints])
        # With each link in both directions, the strongly connected components are the connected ones.
        group_of, _ = on_circuits(self._event_count, np.concatenate([takes, frees]), np.concatenate([frees, takes]))
        outgoing: defaultdict[int, list[DifferenceConstraint]] = defaultdict(list)
        for precedence in self._fixed:
            if group_of[precedence.earlier] != group_of[precedence.later]:
                outgoing[group_of[precedence.earlier]].append(precedence)
        operation_groups = group_of[: graph.operation_count].tolist()
        final_groups = {group for operation, group in enumerate(operation_groups) if operation not in graph.moves}
        for group in dict.fromkeys(reversed(operation_groups)):
            if group not in final_groups:
                slack = min((precedence.slack_at(times) for precedence in outgoing[group]), default=0)
                whole_periods = slack // self._period
                times[group_of == group] += whole_periods * self._period

    def _ordered_machine(self, name: str, times: Array) -> Machine:
        """Return the machine with the order of those times. A pool also gets tours, for its machines and its spaces."""
        constraint = self._machines[name]
        machine = machine_with_order(self._graph, name, constraint.turns(times))
        if constraint.units == 1:
            return machine
        tours = self._tours(name, constraint, times)
        buffer_tours = self._tours(name, self._spaces[name], times) if name in self._spaces else ()
        return replace(machine, tours=tours, buffer_tours=buffer_tours)

    def _tours(self, name: str, constraint: ResourceConstraint, times: Array) -> tuple[tuple[str, ...], ...]:
        names = VisitNames(self._graph, name, constraint.operations)
        return names.format_tours(constraint.handovers(times))


def order_free_arcs(graph: ShopGraph, frozen: Collection[str]) -> Arcs:
    """Return the arcs that no choice of orders changes: those of routes, of fixtures, and of the frozen machines."""
    amounts = {
        resource: amount
        for resource, amount in graph.amounts().items()
        if resource.kind == "fixture" or resource.name in frozen
    }
    arcs = graph.arcs(amounts)
    kept = Arcs()
    for resource, span in arcs.spans.items():
        if resource.kind != "machine" or resource.name in frozen:
            for arc in span:
                kept.add(arcs.sources[arc], arcs.targets[arc], arcs.delays[arc], arcs.tokens[arc])
    return kept


def _handover_precedences(constraint: ResourceConstraint, handovers: Iterable[Handover]) -> list[DifferenceConstraint]:
    """Return a precedence for each handover between two visits of the resource."""
    visit_of = constraint.visit_of
    return [
        constraint.precedence(visit_of[ahead], visit_of[waiting], passes)
        for ahead, waiting, passes in handovers
        if ahead in visit_of and waiting in visit_of
    ]


def _turns_of(handovers: Sequence[Handover]) -> list[Turn]:
    """Return the cyclic order in which a single machine's handovers take it through the visits."""
    if not handovers:
        return []
    handover_from = {handover.ahead: handover for handover in handovers}
    turns = [Turn(handovers[0].ahead)]
    while len(turns) < len(handover_from):
        last = turns[-1]
        handover = handover_from[last.operation]
        turns.append(Turn(handover.waiting, last.shift + handover.passes))
    return turns


def machine_with_order(shop_graph: ShopGraph, name: str, turns: Sequence[Turn]) -> Machine:
    """Return the machine with this order and without tours. The input order is left unstated."""
    visits = shop_graph.visits[name]
    names = VisitNames(shop_graph, name, visits)
    order = names.format_order(turns)
    input_order = names.format_order([Turn(visit) for visit in visits])
    stated_order = None if order == input_order else order
    return replace(machine_of(shop_graph.shop, name), order=stated_order, tours=(), buffer_tours=())


def machine_with_tours(graph: ShopGraph, name: str, order: Sequence[Turn], tours: Sequence[Sequence[Turn]]) -> Machine:
    """Return the machine with this order. A pool also gets a tour for each unit, and spare units share the first."""
    machine = machine_with_order(graph, name, order)
    if machine.count == 1:
        return machine
    first_tour, *other_tours = tours
    handovers = round_robin(first_tour, machine.count - len(other_tours))
    for tour in other_tours:
        handovers += round_robin(tour, 1)
    return replace(machine, tours=VisitNames(graph, name, graph.visits[name]).format_tours(handovers))

"""The earliest periodic schedule of a shop, and what it means for each operation, machine and part type.

A pass is one round of the shop's input sequence. The nodes of the shop's graph are the operations of a pass, and then
the exits: the moments at which parts that a full buffer can block leave their machines. A position is a part's number
in the pass.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from pnml_tools.fms.building.deadlock import live_graph
from pnml_tools.fms.building.graph import ShopGraph, ShopResource
from pnml_tools.fms.results import MachineResult, PartResult
from pnml_tools.fms.shop import fixture_counts, fixture_type, machine_names, machine_of
from pnml_tools.kernels.arrays import Array, difference, integers, masked, product
from pnml_tools.maxplus.spectrum import Spectrum
from pnml_tools.results.table import ExactColumn, Table, ValueColumn


class ShopSchedule:
    """The times of one pass in the earliest periodic schedule. Raises `NetError` for a shop that deadlocks.

    Times are held as whole numbers of ticks. A node that never waits for the bottleneck runs ahead of the rest, and
    has no earliest start at the shop's cycle time. The figures that depend on it are None.
    """

    def __init__(self, shop_graph: ShopGraph) -> None:
        self.shop_graph = shop_graph
        marked = live_graph(shop_graph)
        self._lags = marked.lags
        self.spectrum = Spectrum(marked.graph)
        self.cycle_time = self.spectrum.ratio / shop_graph.times.scale
        self._schedule = self.spectrum.schedule({})
        # A unit of the graph's scaled time has so many ticks.
        unit = self.spectrum.unit
        self._ticks_per_time_unit = unit * shop_graph.times.scale
        self._starts = self._within_one_pass(self._schedule.earliest)
        #: By node, its start, or None if it runs ahead.
        self.earliest = masked(self._starts, self._schedule.has_earliest)
        starts = self._starts.tolist()
        self._ends = [start + duration * unit for start, duration in zip(starts, shop_graph.durations)]
        #: By operation, the time for which its part stays on the machine afterwards.
        self._blocked = [0] * shop_graph.operation_count
        for operation in shop_graph.blockable:
            self._blocked[operation] = starts[shop_graph.exit_node[operation]] - self._ends[operation]
        #: By operation, the time for which its part then queues for the next one.
        self._queued = [0] * shop_graph.operation_count
        for operation, following in shop_graph.moves.items():
            arrival = self._ends[shop_graph.exit_node[operation]]
            if shop_graph.times.transport:
                arrival += shop_graph.travel(operation, following) * unit
            self._queued[operation] = starts[following] - arrival
        resources = shop_graph.arcs(shop_graph.amounts()).resources()
        #: What the critical circuits wait for, as an ordered set.
        self.critical_resources = dict.fromkeys(resources[arc] for arc in self.spectrum.critical_arcs.tolist())

    def _within_one_pass(self, starts: Array) -> Array:
        """Undo the graph's retiming, in which a node that lags behind has the start of an earlier pass."""
        if not self._lags.any():
            return starts
        return difference(starts, product(self._lags, -self.spectrum.period))

    def _total(self, ticks: list[int], operations: Sequence[int], *, per: int = 1) -> Fraction | None:
        """Return the sum of a time over those operations, divided by `per`; None if one of them runs ahead."""
        if any(self.earliest[operation] is None for operation in operations):
            return None
        return Fraction(sum(ticks[operation] for operation in operations), self._ticks_per_time_unit * per)

    def operation_table(self) -> Table:
        """Return a row for each operation of the pass, with the fields of `OperationResult`."""
        graph = self.shop_graph
        count = graph.operation_count
        denominator = self._ticks_per_time_unit
        earliest = self._starts[:count]
        latest = self._within_one_pass(self._schedule.latest)[:count]
        has_earliest = self._schedule.has_earliest[:count]
        has_latest = self._schedule.has_latest[:count]
        positions = np.array(graph.position)
        steps = np.arange(1, count + 1) - np.array(graph.first)[positions]
        waits = [self._queued[operation - 1] if step > 1 else 0 for operation, step in enumerate(steps.tolist())]
        return Table(
            {
                "part": ValueColumn(np.array(graph.labels, dtype=object)[positions]),
                "step": ValueColumn(steps),
                "machine": ValueColumn(graph.machine),
                "duration": ExactColumn(integers(graph.durations[:count]), graph.times.scale),
                "earliest": ExactColumn(earliest, denominator, has_earliest),
                "latest": ExactColumn(latest, denominator, has_latest),
                "slack": ExactColumn(difference(latest, earliest), denominator, has_earliest & has_latest),
                "wait": ExactColumn(integers(waits), denominator, has_earliest),
                "blocked": ExactColumn(integers(self._blocked), denominator, has_earliest),
                "critical": ValueColumn(self.spectrum.critical[:count]),
            }
        )

    def machine_results(self) -> dict[str, MachineResult]:
        """Return the figures of each machine, operator and robot that the pass uses."""
        graph = self.shop_graph
        return {name: self._machine_result(name) for name in machine_names(graph.shop) if name in graph.visits}

    def _machine_result(self, name: str) -> MachineResult:
        """Return a resource's figures. Only the parts that are on it can block it, and not those that it helps with."""
        graph = self.shop_graph
        machine = machine_of(graph.shop, name)
        load_per_machine = graph.load(name) / graph.times.scale
        changeovers = 0
        if machine.setup:
            changeovers = sum(graph.setup(name, ahead, waiting) for ahead, waiting, _ in graph.handovers(name))
        return MachineResult(
            count=machine.count,
            load=load_per_machine * machine.count,
            utilization=load_per_machine / self.cycle_time if self.cycle_time else None,
            setup=Fraction(changeovers, graph.times.scale),
            blocked=self._total(self._blocked, graph.stops(name)),
            critical=ShopResource("machine", name) in self.critical_resources,
            buffer=machine.buffer,
            buffer_critical=ShopResource("buffer", name) in self.critical_resources,
        )

    def part_results(self) -> dict[str, PartResult]:
        """Return the figures of each part type that the pass makes."""
        shop = self.shop_graph.shop
        positions_by_type: defaultdict[str, list[int]] = defaultdict(list)
        for position, name in enumerate(self.shop_graph.parts):
            positions_by_type[name].append(position)
        fixtures = fixture_counts(shop)
        return {
            name: self._part_result(name, positions_by_type[name], fixtures.get(fixture_type(shop, name)))
            for name in shop.parts
            if name in positions_by_type
        }

    def _part_result(self, name: str, positions: list[int], fixtures: int | None) -> PartResult:
        """Return the figures of a part type, as means over its parts at those positions."""
        graph = self.shop_graph
        per_pass = len(positions)
        operations = [operation for position in positions for operation in graph.operations_at(position)]
        processing = sum(graph.durations[operation] for operation in operations)
        total_flow_time = self._total_flow_time(positions)
        work_in_process = None
        if total_flow_time is not None and self.cycle_time:
            work_in_process = total_flow_time / self.cycle_time  # Little's law.
        return PartResult(
            fixtures=fixtures,
            lot=1,
            per_pass=per_pass,
            processing=Fraction(processing, graph.times.scale * per_pass),
            time_in_system=None if total_flow_time is None else total_flow_time / per_pass,
            wait=self._total(self._queued, operations, per=per_pass),
            blocked=self._total(self._blocked, operations, per=per_pass),
            work_in_process=work_in_process,
            critical=ShopResource("fixture", fixture_type(graph.shop, name)) in self.critical_resources,
        )

    def _total_flow_time(self, positions: list[int]) -> Fraction | None:
        """Return the sum of those parts' times in the shop; None if one of them runs ahead.

        A part is there from the start of its first operation to the end of its last, or to the start of its assembly.
        """
        graph = self.shop_graph
        ticks = 0
        for position in positions:
            start = self.earliest[graph.first[position]]
            if start is None:
                return None
            last = graph.last_operation(position)
            is_component = position in graph.assembly
            end = int(self._starts[graph.moves[last]]) if is_component else self._ends[last]
            ticks += end - start
        return Fraction(ticks, self._ticks_per_time_unit)

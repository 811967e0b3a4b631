"""A shop's steady state in its engineer's words."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ...kernels.arrays import difference, integers, masked
from ...maxplus.spectrum import Spectrum
from ...model.bulk import bulk_allocation
from ...model.codes import Code
from ...model.diagnostics import Diagnostic
from ...model.table import ExactColumn, RowList, RowsById, Table, ValueColumn
from ..building.deadlock import live_graph
from ..building.graph import Resource, ShopGraph
from ..checks import checked_shop
from ..results import MachineResult, OperationResult, PartResult, ShopAnalysis
from ..shop import Shop, fixture_counts, fixture_type, machine_names

_HOURS = {
    **dict.fromkeys(("h", "hr", "hour", "hours"), Fraction(1)),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), Fraction(1, 60)),
    **dict.fromkeys(("s", "sec", "second", "seconds"), Fraction(1, 3600)),
    **dict.fromkeys(("d", "day", "days"), Fraction(24)),
    "ms": Fraction(1, 3_600_000),
}


class ShopSchedule:
    """The earliest periodic schedule, in multiples of 1 / `denominator`."""

    def __init__(self, shop_graph: ShopGraph) -> None:
        self.shop_graph = shop_graph
        self.spectrum = spectrum = Spectrum(live_graph(shop_graph))
        self.schedule = schedule = spectrum.schedule({})
        unit = spectrum.unit
        self.denominator = unit * shop_graph.times.scale
        self.earliest = masked(schedule.earliest, schedule.has_earliest)
        starts, durations, transport = schedule.earliest.tolist(), shop_graph.durations, shop_graph.times.transport
        self.ends = [start + duration * unit for start, duration in zip(starts, durations)]
        self.blocked, self.waits = [0] * shop_graph.operations, [0] * shop_graph.operations
        for i in shop_graph.held:
            self.blocked[i] = starts[shop_graph.exit[i]] - self.ends[i]
        for i in shop_graph.moves:
            travel = transport.get((shop_graph.machine[i], shop_graph.machine[i + 1]), 0) * unit if transport else 0
            self.waits[i + 1] = starts[i + 1] - self.ends[shop_graph.exit[i]] - travel
        resources = shop_graph.arcs(shop_graph.amounts()).resources()
        self.critical = dict.fromkeys(resources[arc] for arc in spectrum.critical_arcs.tolist())

    def time(self, offset: int | None, count: int = 1) -> Fraction | None:
        return None if offset is None else Fraction(offset, self.denominator * count)

    def total(self, values: list[int], operations: Sequence[int], count: int = 1) -> Fraction | None:
        known = all(self.earliest[i] is not None for i in operations)
        return self.time(sum(values[i] for i in operations), count) if known else None

    def operation_table(self) -> Table:
        shop_graph, schedule, count = self.shop_graph, self.schedule, self.shop_graph.operations
        earliest, latest = schedule.earliest[:count], schedule.latest[:count]
        has_earliest, has_latest = schedule.has_earliest[:count], schedule.has_latest[:count]
        positions = np.array(shop_graph.position)
        return Table(
            {
                "part": ValueColumn(np.array(shop_graph.labels, dtype=object)[positions]),
                "step": ValueColumn(np.arange(1, count + 1) - np.array(shop_graph.first)[positions]),
                "machine": ValueColumn(shop_graph.machine),
                "duration": ExactColumn(integers(shop_graph.durations[:count]), shop_graph.times.scale),
                "earliest": ExactColumn(earliest, self.denominator, has_earliest),
                "latest": ExactColumn(latest, self.denominator, has_latest),
                "slack": ExactColumn(difference(latest, earliest), self.denominator, has_earliest & has_latest),
                "wait": ExactColumn(integers(self.waits), self.denominator, has_earliest),
                "blocked": ExactColumn(integers(self.blocked), self.denominator, has_earliest),
                "critical": ValueColumn(self.spectrum.critical[:count]),
            }
        )


def analyze(shop: Shop) -> ShopAnalysis:
    """A shop's exact steady state.

    Parameters
    ----------
    shop : Shop

    Returns
    -------
    ShopAnalysis

    Raises
    ------
    InputError
        For a faulty shop.
    NetError
        If it deadlocks.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.analyze(fms.read("samples/toulouse.csv")).cycle_time
    Fraction(339, 20)
    """
    shop, diagnostics = checked_shop(shop)
    with bulk_allocation():
        shop_graph = ShopGraph(shop)
        schedule = ShopSchedule(shop_graph)
        cycle_time = schedule.spectrum.ratio / shop_graph.times.scale
        parts = _parts(schedule, cycle_time)
        machines = {
            name: _machine(schedule, name, cycle_time) for name in machine_names(shop) if name in shop_graph.visits
        }
    if None in schedule.earliest:
        message = (
            "a part of the shop never waits for the bottleneck and runs ahead; it has no figures at this cycle time"
        )
        diagnostics.append(Diagnostic(code=Code.UNBOUNDED, severity="warning", message=message, file=shop.file))
    throughput = len(shop.sequence) / cycle_time if cycle_time else None
    hours = _HOURS.get((shop.time_unit or "").strip().lower())
    inside = [part.work_in_process for part in parts.values()]
    return ShopAnalysis(
        cycle_time=cycle_time,
        cyclicity=schedule.spectrum.cyclicity,
        time_unit=shop.time_unit,
        throughput=throughput,
        parts_per_hour=throughput / hours if throughput and hours else None,
        work_in_process=None if None in inside else sum(filter(None, inside), Fraction(0)),
        machines=RowsById.of("machine", machines, MachineResult),
        parts=RowsById.of("part", parts, PartResult),
        diagnostics=tuple(diagnostics),
        operations=RowList(schedule.operation_table(), OperationResult),
        critical_resources=tuple((kind, name) for kind, name in schedule.critical if kind not in ("route", "finish")),
    )


def _machine(schedule: ShopSchedule, name: str, cycle_time: Fraction) -> MachineResult:
    shop_graph = schedule.shop_graph
    share = shop_graph.load(name) / shop_graph.times.scale
    return MachineResult(
        count=shop_graph.count(name),
        load=share * shop_graph.count(name),
        utilization=share / cycle_time if cycle_time else None,
        blocked=schedule.total(schedule.blocked, shop_graph.visits[name]),
        critical=Resource("machine", name) in schedule.critical,
        buffer=shop_graph.shop.machines[name].buffer if name in shop_graph.shop.machines else None,
        buffer_critical=Resource("buffer", name) in schedule.critical,
    )


def _parts(schedule: ShopSchedule, cycle_time: Fraction) -> dict[str, PartResult]:
    shop_graph, shop = schedule.shop_graph, schedule.shop_graph.shop
    operations: defaultdict[str, list[int]] = defaultdict(list)
    stays: dict[str, int | None] = {}
    for part, first, end in zip(shop_graph.sequence, shop_graph.first, shop_graph.first[1:]):
        operations[part] += range(first, end)
        start, before = schedule.earliest[first], stays.get(part, 0)
        stays[part] = None if start is None or before is None else before + schedule.ends[end - 1] - start
    counts, fixtures = Counter(shop_graph.sequence), fixture_counts(shop)
    return {
        name: PartResult(
            fixtures=fixtures[fixture_type(shop, name)],
            per_pass=counts[name],
            processing=Fraction(sum(time for _, time in shop_graph.times.routes[name]), shop_graph.times.scale),
            time_in_system=schedule.time(stays[name], counts[name]),
            wait=schedule.total(schedule.waits, operations[name], counts[name]),
            blocked=schedule.total(schedule.blocked, operations[name], counts[name]),
            work_in_process=stay / cycle_time
            if cycle_time and (stay := schedule.time(stays[name])) is not None
            else None,
            critical=Resource("fixture", fixture_type(shop, name)) in schedule.critical,
        )
        for name in shop.parts
        if name in counts
    }

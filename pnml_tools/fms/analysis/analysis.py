"""A shop's steady state in its engineer's words."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.fms.analysis.advice import advice_for
from pnml_tools.fms.analysis.demand import demand_of, meets_demand
from pnml_tools.fms.building.deadlock import live_graph
from pnml_tools.fms.building.graph import Resource, ShopGraph
from pnml_tools.fms.checks import checked_shop
from pnml_tools.fms.results import MachineResult, OperationResult, PartResult, ShopAnalysis
from pnml_tools.fms.search.default_orders import order_assumptions
from pnml_tools.fms.search.order_search import Ordered
from pnml_tools.fms.shop import Shop, accuracy_of_means, fixture_counts, fixture_type, machine_names, machine_of
from pnml_tools.kernels.arrays import Array, difference, integers, masked, product
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.maxplus.spectrum import Spectrum
from pnml_tools.model.units import per_hour
from pnml_tools.results.table import ExactColumn, RowList, RowsById, Table, ValueColumn


class ShopSchedule:
    """The earliest periodic schedule, in multiples of 1 / `denominator`."""

    def __init__(self, shop_graph: ShopGraph) -> None:
        self.shop_graph = shop_graph
        graph, self._lags, _ = live_graph(shop_graph)
        self.spectrum = spectrum = Spectrum(graph)
        self.schedule = schedule = spectrum.schedule({})
        unit = spectrum.unit
        self.denominator = unit * shop_graph.times.scale
        self.starts = self._of_one_pass(schedule.earliest)
        self.earliest = masked(self.starts, schedule.has_earliest)
        starts = self.starts.tolist()
        self.ends = [start + duration * unit for start, duration in zip(starts, shop_graph.durations)]
        #: For each operation, its part's time on the machine after it, and in the queue for the next.
        self.blocked, self.queued = [0] * shop_graph.operations, [0] * shop_graph.operations
        for i in shop_graph.held:
            self.blocked[i] = starts[shop_graph.exit[i]] - self.ends[i]
        for i, following in shop_graph.moves.items():
            travel = shop_graph.travel(i, following) * unit if shop_graph.times.transport else 0
            self.queued[i] = starts[following] - self.ends[shop_graph.exit[i]] - travel
        resources = shop_graph.arcs(shop_graph.amounts()).resources()
        self.critical = dict.fromkeys(resources[arc] for arc in spectrum.critical_arcs.tolist())

    def _of_one_pass(self, starts: Array) -> Array:
        """In the graph, a node that lags behind has the start of an earlier pass."""
        return difference(starts, product(self._lags, -self.spectrum.period)) if self._lags.any() else starts

    def time(self, offset: int | None, count: int = 1) -> Fraction | None:
        return None if offset is None else Fraction(offset, self.denominator * count)

    def total(self, values: list[int], operations: Sequence[int], count: int = 1) -> Fraction | None:
        known = all(self.earliest[i] is not None for i in operations)
        return self.time(sum(values[i] for i in operations), count) if known else None

    def operation_table(self) -> Table:
        shop_graph, schedule, count = self.shop_graph, self.schedule, self.shop_graph.operations
        earliest, latest = self.starts[:count], self._of_one_pass(schedule.latest)[:count]
        has_earliest, has_latest = schedule.has_earliest[:count], schedule.has_latest[:count]
        positions = np.array(shop_graph.position)
        waits = [self.queued[i - 1] if shop_graph.step(i) > 1 else 0 for i in range(count)]
        return Table(
            {
                "part": ValueColumn(np.array(shop_graph.labels, dtype=object)[positions]),
                "step": ValueColumn(np.arange(1, count + 1) - np.array(shop_graph.first)[positions]),
                "machine": ValueColumn(shop_graph.machine),
                "duration": ExactColumn(integers(shop_graph.durations[:count]), shop_graph.times.scale),
                "earliest": ExactColumn(earliest, self.denominator, has_earliest),
                "latest": ExactColumn(latest, self.denominator, has_latest),
                "slack": ExactColumn(difference(latest, earliest), self.denominator, has_earliest & has_latest),
                "wait": ExactColumn(integers(waits), self.denominator, has_earliest),
                "blocked": ExactColumn(integers(self.blocked), self.denominator, has_earliest),
                "critical": ValueColumn(self.spectrum.critical[:count]),
            }
        )


def analyze(shop: Shop, *, advise: bool = False) -> ShopAnalysis:
    """A shop's steady state, exact for its mean times and its order of turns.

    Parameters
    ----------
    shop : Shop
    advise : bool
        Also try other orders, and one more of each machine, fixture and buffer space, as the command does.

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
        solved = Ordered(schedule.spectrum.ratio, shop_graph)
        advice = advice_for(solved) if advise and cycle_time else None
        is_best_order = advice and advice.is_order_settled and not advice.with_best_order
        if not is_best_order:
            diagnostics += order_assumptions(solved)
    diagnostics += _running_ahead(schedule)
    throughput = len(shop.sequence) / cycle_time if cycle_time else None
    rates = {name: count / cycle_time for name, count in Counter(shop.sequence).items() if cycle_time}
    accuracy = accuracy_of_means(shop)
    is_met = meets_demand(shop, rates)
    inside = [part.work_in_process for part in parts.values()]
    return ShopAnalysis(
        cycle_time=cycle_time,
        cyclicity=schedule.spectrum.cyclicity,
        time_unit=shop.time_unit,
        throughput=throughput,
        parts_per_hour=per_hour(shop.time_unit, throughput),
        work_in_process=None if None in inside else sum(filter(None, inside), Fraction(0)),
        accuracy=accuracy,
        load_bound=max(machine.load / machine.count for machine in machines.values()),
        sequence=tuple(shop.sequence),
        demand=demand_of(shop, rates, is_met=None if is_met and accuracy != "exact" else is_met) if rates else None,
        advice=advice,
        machines=RowsById.of("machine", machines, MachineResult),
        parts=RowsById.of("part", parts, PartResult),
        diagnostics=tuple(diagnostics),
        operations=RowList(schedule.operation_table(), OperationResult),
        critical_resources=tuple((kind, name) for kind, name in schedule.critical if kind not in ("route", "finish")),
    )


def _running_ahead(schedule: ShopSchedule) -> Iterator[Diagnostic]:
    shop_graph, earliest = schedule.shop_graph, schedule.earliest
    if None in earliest:
        moves = shop_graph.moves.items()
        queues = {shop_graph.machine[j]: None for i, j in moves if earliest[i] is None and earliest[j] is not None}
        message = (
            "a part of the shop never waits for the bottleneck and runs ahead; it has no figures at this cycle time"
        )
        if queues:
            message = f"parts pile up before {abbreviate(list(queues))}, so there is no mean work in process"
        hint = "fixtures or buffers would hold their release back" if queues else None
        yield Diagnostic(code=Code.UNBOUNDED, severity="warning", message=message, file=shop_graph.shop.file, hint=hint)


def _machine(schedule: ShopSchedule, name: str, cycle_time: Fraction) -> MachineResult:
    shop_graph = schedule.shop_graph
    share = shop_graph.load(name) / shop_graph.times.scale
    return MachineResult(
        count=shop_graph.count(name),
        load=share * shop_graph.count(name),
        utilization=share / cycle_time if cycle_time else None,
        blocked=schedule.total(schedule.blocked, shop_graph.stops(name)),
        critical=Resource("machine", name) in schedule.critical,
        buffer=machine_of(shop_graph.shop, name).buffer,
        buffer_critical=Resource("buffer", name) in schedule.critical,
    )


def _parts(schedule: ShopSchedule, cycle_time: Fraction) -> dict[str, PartResult]:
    shop_graph, shop = schedule.shop_graph, schedule.shop_graph.shop
    operations: defaultdict[str, list[int]] = defaultdict(list)
    stays: dict[str, int | None] = {}
    for position, (part, first, end) in enumerate(zip(shop_graph.parts, shop_graph.first, shop_graph.first[1:])):
        operations[part] += range(first, end)
        start, before = schedule.earliest[first], stays.get(part, 0)
        is_component = position in shop_graph.assembly
        leaves = int(schedule.starts[shop_graph.moves[end - 1]]) if is_component else schedule.ends[end - 1]
        stays[part] = None if start is None or before is None else before + leaves - start
    counts, fixtures = Counter(shop_graph.parts), fixture_counts(shop)
    return {
        name: PartResult(
            fixtures=fixtures.get(fixture_type(shop, name)),
            per_pass=counts[name],
            processing=Fraction(
                sum(shop_graph.durations[i] for i in operations[name]), shop_graph.times.scale * counts[name]
            ),
            time_in_system=schedule.time(stays[name], counts[name]),
            wait=schedule.total(schedule.queued, operations[name], counts[name]),
            blocked=schedule.total(schedule.blocked, operations[name], counts[name]),
            work_in_process=stay / cycle_time
            if cycle_time and (stay := schedule.time(stays[name])) is not None
            else None,
            critical=Resource("fixture", fixture_type(shop, name)) in schedule.critical,
        )
        for name in shop.parts
        if name in counts
    }

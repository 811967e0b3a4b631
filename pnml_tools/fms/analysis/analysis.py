"""A shop's steady state in its engineer's words."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import Any

from ...markedgraph.steady_state import masked
from ...maxplus.spectrum import Spectrum
from ...model.bulk import bulk_allocation
from ...model.diagnostics import Diagnostic
from ...model.net import VIEWS
from ..building.deadlock import live_graph
from ..building.graph import Resource, ShopGraph
from ..shop import Shop, check_shop, fixture_counts, fixture_type, machine_names

_HOURS = {
    **dict.fromkeys(("h", "hr", "hour", "hours"), Fraction(1)),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), Fraction(1, 60)),
    **dict.fromkeys(("s", "sec", "second", "seconds"), Fraction(1, 3600)),
    **dict.fromkeys(("d", "day", "days"), Fraction(24)),
    "ms": Fraction(1, 3_600_000),
}


@dataclass(frozen=True, kw_only=True)
class MachineResult:
    """`load` and `blocked` are times in a pass. `critical`: a critical circuit waits for this machine."""

    count: int
    load: Fraction
    utilization: Fraction | None
    blocked: Fraction | None
    critical: bool
    buffer: int | None
    buffer_critical: bool


@dataclass(frozen=True, kw_only=True)
class PartResult:
    """Means over a pass, from the start of the first operation to the end of the last. `critical`: its fixtures are."""

    fixtures: int
    per_pass: int
    processing: Fraction
    time_in_system: Fraction | None
    wait: Fraction | None
    blocked: Fraction | None
    work_in_process: Fraction | None
    critical: bool


@dataclass(frozen=True, kw_only=True)
class OperationResult:
    """`wait` is the part's time in the queue before it, and `blocked` its time on the machine after it."""

    part: str
    step: int
    machine: str
    duration: Fraction
    earliest: Fraction | None
    latest: Fraction | None
    slack: Fraction | None
    wait: Fraction | None
    blocked: Fraction | None
    critical: bool


@dataclass(frozen=True, kw_only=True)
class ShopAnalysis:
    """`cycle_time` is that of one pass. A figure is None for a part of the shop that runs ahead on its own."""

    cycle_time: Fraction
    cyclicity: int
    time_unit: str | None
    throughput: Fraction | None
    parts_per_hour: Fraction | None
    work_in_process: Fraction | None
    machines: Mapping[str, MachineResult] = field(repr=False)
    parts: Mapping[str, PartResult] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    _timetable: ShopSchedule = field(repr=False, compare=False)

    @property
    def operations(self) -> Sequence[OperationResult]:
        """The operations of a pass, part by part."""
        return self._timetable.rows

    def _repr_html_(self) -> str:
        return VIEWS["result"](self)


class ShopSchedule:
    """The earliest periodic schedule, in multiples of 1 / `denominator`."""

    def __init__(self, shop_graph: ShopGraph) -> None:
        self.shop_graph = shop_graph
        self.spectrum = spectrum = Spectrum(live_graph(shop_graph))
        schedule, unit = spectrum.schedule({}), spectrum.unit
        self.denominator = unit * shop_graph.times.scale
        self.earliest = masked(schedule.earliest, schedule.has_earliest)
        self.latest = masked(schedule.latest, schedule.has_latest)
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

    def getters(self) -> dict[str, Callable[[int], Any]]:
        """Each field of `OperationResult` by an operation's index."""
        shop_graph, earliest, latest = self.shop_graph, self.earliest, self.latest
        return {
            "part": lambda i: shop_graph.labels[shop_graph.position[i]],
            "step": lambda i: i - shop_graph.first[shop_graph.position[i]] + 1,
            "machine": shop_graph.machine.__getitem__,
            "duration": lambda i: Fraction(shop_graph.durations[i], shop_graph.times.scale),
            "earliest": lambda i: self.time(earliest[i]),
            "latest": lambda i: self.time(latest[i]),
            "slack": lambda i: None if (a := earliest[i]) is None or (b := latest[i]) is None else self.time(b - a),
            "wait": lambda i: self.total(self.waits, [i]),
            "blocked": lambda i: self.total(self.blocked, [i]),
            "critical": lambda i: bool(self.spectrum.critical[i]),
        }

    @cached_property
    def rows(self) -> tuple[OperationResult, ...]:
        getters = self.getters().items()
        return tuple(
            OperationResult(**{name: get(i) for name, get in getters}) for i in range(self.shop_graph.operations)
        )


def analyze(shop: Shop) -> ShopAnalysis:
    """The shop's exact steady state. Raises `InputError` for a faulty shop and `NetError` for a deadlock.

    >>> from pnml_tools.fms import Part
    >>> part = Part(route=[("saw", Fraction(2)), ("drill", Fraction(3))], fixtures=1)
    >>> analyze(Shop(parts={"a": part}, sequence=["a"])).cycle_time
    Fraction(5, 1)
    """
    diagnostics = check_shop(shop)
    with bulk_allocation():
        shop_graph = ShopGraph(shop)
        table = ShopSchedule(shop_graph)
        cycle_time = table.spectrum.ratio / shop_graph.times.scale
        parts = _parts(table, cycle_time)
        machines = {
            name: _machine(table, name, cycle_time) for name in machine_names(shop) if name in shop_graph.visits
        }
    if None in table.earliest:
        message = (
            "a part of the shop never waits for the bottleneck and runs ahead; it has no figures at this cycle time"
        )
        diagnostics.append(Diagnostic(code="unbounded", severity="warning", message=message, file=shop.file))
    throughput = len(shop.sequence) / cycle_time if cycle_time else None
    hours = _HOURS.get((shop.time_unit or "").strip().lower())
    inside = [part.work_in_process for part in parts.values()]
    return ShopAnalysis(
        cycle_time=cycle_time,
        cyclicity=table.spectrum.cyclicity,
        time_unit=shop.time_unit,
        throughput=throughput,
        parts_per_hour=throughput / hours if throughput and hours else None,
        work_in_process=None if None in inside else sum(filter(None, inside), Fraction(0)),
        machines=MappingProxyType(machines),
        parts=MappingProxyType(parts),
        diagnostics=tuple(diagnostics),
        _timetable=table,
    )


def _machine(table: ShopSchedule, name: str, cycle_time: Fraction) -> MachineResult:
    shop_graph = table.shop_graph
    share = shop_graph.load(name) / shop_graph.times.scale
    return MachineResult(
        count=shop_graph.count(name),
        load=share * shop_graph.count(name),
        utilization=share / cycle_time if cycle_time else None,
        blocked=table.total(table.blocked, shop_graph.visits[name]),
        critical=Resource("machine", name) in table.critical,
        buffer=shop_graph.shop.machines[name].buffer if name in shop_graph.shop.machines else None,
        buffer_critical=Resource("buffer", name) in table.critical,
    )


def _parts(table: ShopSchedule, cycle_time: Fraction) -> dict[str, PartResult]:
    shop_graph, shop = table.shop_graph, table.shop_graph.shop
    operations: defaultdict[str, list[int]] = defaultdict(list)
    stays: dict[str, int | None] = {}
    for part, first, end in zip(shop_graph.sequence, shop_graph.first, shop_graph.first[1:]):
        operations[part] += range(first, end)
        start, before = table.earliest[first], stays.get(part, 0)
        stays[part] = None if start is None or before is None else before + table.ends[end - 1] - start
    counts, fixtures = Counter(shop_graph.sequence), fixture_counts(shop)
    return {
        name: PartResult(
            fixtures=fixtures[fixture_type(shop, name)],
            per_pass=counts[name],
            processing=Fraction(sum(time for _, time in shop_graph.times.routes[name]), shop_graph.times.scale),
            time_in_system=table.time(stays[name], counts[name]),
            wait=table.total(table.waits, operations[name], counts[name]),
            blocked=table.total(table.blocked, operations[name], counts[name]),
            work_in_process=stay / cycle_time if cycle_time and (stay := table.time(stays[name])) is not None else None,
            critical=Resource("fixture", fixture_type(shop, name)) in table.critical,
        )
        for name in shop.parts
        if name in counts
    }

"""The results of analysing and optimising a shop. docs/shops.md defines each figure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ..model.diagnostics import Diagnostic
from ..model.late_calls import call_by_name
from ..model.results import NOT_IN_JSON, NamedTable, Result, ResultTuple
from ..model.table import RowList, RowsById, Table
from .shop import Shop


@dataclass(frozen=True, kw_only=True)
class MachineResult(Result):
    """`load` and `blocked` are times in a pass. `critical`: a critical circuit waits for this machine."""

    count: int
    load: Fraction
    utilization: Fraction | None
    blocked: Fraction | None
    critical: bool
    buffer: int | None
    buffer_critical: bool


@dataclass(frozen=True, kw_only=True)
class PartResult(Result):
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
class OperationResult(Result):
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
class ShopAnalysis(Result):
    """`cycle_time` is that of one pass. A figure is None for a part of the shop that runs ahead on its own."""

    cycle_time: Fraction
    cyclicity: int
    time_unit: str | None
    throughput: Fraction | None
    parts_per_hour: Fraction | None
    work_in_process: Fraction | None
    machines: RowsById[MachineResult] = field(repr=False)
    parts: RowsById[PartResult] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    operations: RowList[OperationResult] = field(repr=False)
    critical_resources: tuple[tuple[str, str], ...] = field(repr=False, metadata=NOT_IN_JSON)

    def _repr_html_(self) -> str:
        return str(call_by_name("api.notebook:result_view", self))


@dataclass(frozen=True, kw_only=True)
class Step(Result):
    """A step of the greedy method: the fixtures, what they give, and the fixture types that are critical."""

    fixtures: Mapping[str, int]
    cycle_time: Fraction
    cyclicity: int
    critical: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ShopOptimum(Result):
    """The best choice found, and `shop` with it. `bound` is proved: no choice has a lower cycle time or, when
    saturating, fewer fixtures."""

    cycle_time: Fraction
    fixtures: Mapping[str, int]
    buffers: Mapping[str, int]
    sequence: tuple[str, ...]
    optimal: bool
    bound: Fraction
    steps: ResultTuple[Step] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    shop: Shop = field(repr=False, compare=False, metadata=NOT_IN_JSON)

    def _tables(self) -> dict[str, NamedTable]:
        amounts = {"fixtures": self.fixtures, "buffers": self.buffers}
        tables = {name: Table.of({"name": list(each), name: list(each.values())}) for name, each in amounts.items()}
        return {**{name: NamedTable(table, keyed=True) for name, table in tables.items()}, **super()._tables()}


@dataclass(frozen=True, kw_only=True)
class Comparison(Result):
    """The bottleneck's utilisation with `fixtures` in all. `optimal`: the marked graph's share is proved best.

    `mean_value` comes from an iteration in floating point; it is None if that did not settle.
    """

    fixtures: int
    marked_graph: Fraction
    can_q: Fraction
    mean_value: float | None
    optimal: bool
    diagnostics: tuple[Diagnostic, ...] = field(default=(), repr=False, compare=False, metadata=NOT_IN_JSON)


class FixtureCurvePoint(NamedTuple):
    """The best cycle time that a brief search found for a total of fixtures."""

    fixtures: int
    cycle_time: Fraction
    is_proved: bool

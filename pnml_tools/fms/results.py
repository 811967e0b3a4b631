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
    """A machine or a pool in the steady state.

    Attributes
    ----------
    count : int
    load : Fraction
        Its processing time in a pass.
    utilization : Fraction or None
    blocked : Fraction or None
        The time in a pass for which finished parts cannot leave it.
    critical : bool
        Whether a critical circuit waits for it.
    buffer : int or None
    buffer_critical : bool
        Whether a critical circuit waits for a space before it.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> max(machine.load for machine in fms.analyze(fms.read("samples/toulouse.csv")).machines.values())
    Fraction(123, 10)
    """

    count: int
    load: Fraction
    utilization: Fraction | None
    blocked: Fraction | None
    critical: bool
    buffer: int | None
    buffer_critical: bool


@dataclass(frozen=True, kw_only=True)
class PartResult(Result):
    """A part type in the steady state. Times are means, from the start of the first operation to the end of the last.

    Attributes
    ----------
    fixtures, per_pass : int
    processing : Fraction
    time_in_system, wait, blocked, work_in_process : Fraction or None
    critical : bool
        Whether a critical circuit waits for its fixtures.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.analyze(fms.read("samples/example2.toml")).parts["a"].per_pass
    2
    """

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
    """An operation of a pass in the steady state.

    Attributes
    ----------
    part : str
        Such as "a#2", the second a of the pass.
    step : int
        Its position in the route, from 1.
    machine : str
    duration : Fraction
    earliest, latest, slack : Fraction or None
    wait, blocked : Fraction or None
        The part's time in the queue before it, and on the machine after it.
    critical : bool

    Examples
    --------
    >>> from pnml_tools import fms
    >>> first = fms.analyze(fms.read("samples/example2.toml")).operations[0]
    >>> first.part, first.step
    ('a#1', 1)
    """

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
    """A shop's exact steady state. Its tables are "machines", "parts" and "operations".

    A figure is None for a part of the shop that runs ahead on its own.

    Attributes
    ----------
    cycle_time : Fraction
        That of one pass.
    cyclicity : int
    time_unit : str or None
    throughput, parts_per_hour, work_in_process : Fraction or None
    machines : mapping of name to MachineResult
    parts : mapping of name to PartResult
    diagnostics : tuple of Diagnostic
    operations : sequence of OperationResult
        Those of a pass, part by part.
    critical_resources : tuple of (kind, name)
        What the critical circuits wait for: a "machine", a "fixture" type or the "buffer" before a machine.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> list(fms.analyze(fms.read("samples/example2.toml")).to_pandas("parts").index)
    ['a', 'b']
    """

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
    """A step of the greedy method.

    Attributes
    ----------
    fixtures : mapping of name to int
    cycle_time : Fraction
    cyclicity : int
    critical : tuple of str
        The fixture types on a critical circuit, which get one more.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.optimize(fms.read("samples/toulouse.csv"), method="critical-circuit").steps[0].cycle_time
    Fraction(339, 20)
    """

    fixtures: Mapping[str, int]
    cycle_time: Fraction
    cyclicity: int
    critical: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ShopOptimum(Result):
    """The best choice that was found for a shop. Its tables are "fixtures", "buffers" and "steps".

    Attributes
    ----------
    cycle_time : Fraction
    fixtures, buffers : mapping of name to int
    sequence : tuple of str
    optimal : bool
        Whether it is proved the best.
    bound : Fraction
        Proved: no choice has a lower cycle time or, when saturating, fewer fixtures.
    steps : tuple of Step
        Those of the greedy method.
    diagnostics : tuple of Diagnostic
    shop : Shop
        A copy of the shop with that choice.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> best = fms.optimize(fms.read("samples/toulouse.csv"), saturate=True)
    >>> best.cycle_time, best.optimal
    (Fraction(123, 10), True)
    """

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
    """The bottleneck's utilisation by three models, for one total of fixtures.

    Attributes
    ----------
    fixtures : int
    marked_graph, can_q : Fraction
    mean_value : float or None
        It comes from an iteration in floating point; None if that did not settle.
    optimal : bool
        Whether the marked graph's share of the fixtures is proved the best.
    diagnostics : tuple of Diagnostic
        What the models leave out of this shop.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.compare(fms.read("samples/toulouse.csv"), fixtures=[6])[0].marked_graph
    Fraction(82, 113)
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

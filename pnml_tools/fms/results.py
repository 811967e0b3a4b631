"""The results of analysing and optimising a shop. docs/shops.md defines each figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.fms.shop import Accuracy, Shop
from pnml_tools.model.late_calls import call_by_name
from pnml_tools.results.result import NOT_IN_JSON, Answer, NamedTable, Result, ResultTuple
from pnml_tools.results.table import RowList, RowsById, Table

Figure: TypeAlias = Fraction | float


@dataclass(frozen=True, kw_only=True)
class MachineResult(Result):
    """A machine or a pool in the steady state.

    Attributes
    ----------
    count : int
    load : Fraction
        Its mean processing time in a pass, with repairs and with what is scrapped.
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
    fixtures : int or None
        None is as many as needed.
    per_pass : int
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

    fixtures: int | None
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
class PartDemand:
    demand: Fraction
    output: Figure
    shortfall: Figure


@dataclass(frozen=True, kw_only=True)
class Demand:
    hours: Fraction
    takt_time: Fraction
    is_met: bool | None
    parts: Mapping[str, PartDemand]
    #: The hours that each machine of a pool would have to work, where that is more than there are.
    overloaded: Mapping[str, Fraction]


@dataclass(frozen=True, kw_only=True)
class Addition(Result):
    #: The new values, by the keys of `with_settings`.
    settings: Mapping[str, int]
    cycle_time: Fraction
    gain: Fraction
    needs_search: bool
    meets_demand: bool | None
    resources: tuple[tuple[str, str], ...] = field(metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True)
class Advice:
    #: The cycle time with other orders, if a brief search found a better one.
    with_best_order: Fraction | None
    is_order_settled: bool
    additions: ResultTuple[Addition]
    is_complete: bool


@dataclass(frozen=True, kw_only=True)
class ShopAnalysis(Answer):
    """A shop's steady state, exact for its mean times. Its tables are "machines", "parts" and "operations".

    A figure is None for a part of the shop that runs ahead on its own.

    Attributes
    ----------
    cycle_time : Fraction
        That of one pass.
    cyclicity : int
    time_unit : str or None
    throughput, parts_per_hour, work_in_process : Fraction or None
        The first two count good end products.
    accuracy : {"exact", "upper-bound", "estimate"}
        What that output is: with random times a bound for this order of turns, and with scrap an estimate.
    load_bound : Fraction
        The busiest resource's load for each of its units. No order has a lower cycle time.
    sequence : tuple of str
    demand : record or None
        `hours`, `takt_time`, `is_met` (None if mean times cannot tell), `parts` (each with `demand`, `output` and
        `shortfall`), and `overloaded`: the hours of work that it means for a machine, if they are too many.
    advice : record or None
        `with_best_order`, a lower cycle time that other orders reach; `is_order_settled`, whether none is lower still;
        `additions`, the best first, each with `settings`, `cycle_time`, `gain`, `needs_search` and `meets_demand`;
        and `is_complete`, whether all were tried.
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
    accuracy: Accuracy = "exact"
    load_bound: Fraction = Fraction(0)
    sequence: tuple[str, ...] = field(default=(), repr=False)
    demand: Demand | None = field(default=None, repr=False)
    advice: Advice | None = field(default=None, repr=False)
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
class MachineOrder:
    order: Sequence[str] | None
    tours: Sequence[Sequence[str]]
    buffer_tours: Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class ShopOptimum(Answer):
    """The best choice that was found for a shop. Its tables are "fixtures", "buffers" and "steps".

    Attributes
    ----------
    cycle_time : Fraction
    fixtures, buffers : mapping of name to int
    sequence : tuple of str
    optimal : bool
        Whether it is proved the best of those choices. With random times or scrap it never is.
    optimal_for_means : bool
        Whether it is proved the best of them if every time is its mean.
    accuracy : {"exact", "upper-bound", "estimate"}
        What the output at that cycle time is, as in `ShopAnalysis`. A bound on it is a lower bound on the cycle time.
    searched : str
        Which choices were searched.
    orders : mapping of name to record
        For each machine that does not follow the input order: `order`, `tours` and `buffer_tours`, as in a shop file.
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
    optimal_for_means: bool = field(default=False, repr=False)
    accuracy: Accuracy = "exact"
    searched: str = field(default="", repr=False)
    orders: Mapping[str, MachineOrder] = field(default_factory=dict, repr=False)
    bound: Fraction
    steps: ResultTuple[Step] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    shop: Shop = field(repr=False, compare=False, metadata=NOT_IN_JSON)

    def _tables(self) -> dict[str, NamedTable]:
        amounts = {"fixtures": self.fixtures, "buffers": self.buffers}
        tables = {name: Table.of({"name": list(each), name: list(each.values())}) for name, each in amounts.items()}
        return {**{name: NamedTable(table, keyed=True) for name, table in tables.items()}, **super()._tables()}


@dataclass(frozen=True, kw_only=True)
class Comparison(Answer):
    """The bottleneck's utilisation by three models, for one total of fixtures.

    Attributes
    ----------
    fixtures : int
    marked_graph, can_q : Fraction
    mean_value : float or None
        It comes from an iteration in floating point; None if that did not settle.
    optimal : bool
        Whether the marked graph's share of the fixtures is proved the best.
    accuracy : {"exact", "upper-bound", "estimate"}
        What the marked graph's figure is, as in `ShopAnalysis`.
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
    accuracy: Accuracy = "exact"
    diagnostics: tuple[Diagnostic, ...] = field(default=(), repr=False, compare=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True)
class Interval:
    mean: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class MachineShares:
    count: int
    busy: float
    setup: float
    blocked: float
    starved: float
    down: float


@dataclass(frozen=True, kw_only=True)
class PartFlow:
    output: float
    scrapped: float
    work_in_process: float | None
    time_in_system: float | None


@dataclass(frozen=True, kw_only=True)
class ShopSimulation(Answer):
    """A shop's simulated averages. Its tables are "machines" and "parts".

    Attributes
    ----------
    dispatch : {"first-free", "turns"}
    details : str
        How much work that was.
    time_unit : str or None
    output : record
        The good end products per time unit: `mean`, and its 95% interval from `low` to `high`.
    accuracy : {"estimate"}
    parts_per_hour : float or None
    work_in_process : record or None
        Likewise; None if a queue grows.
    demand : record or None
        As in `ShopAnalysis`. `is_met` is None if the intervals cannot tell.
    machines : mapping of name to record
        `count`, and the shares of the time `busy`, in `setup`, `blocked`, `starved` and `down`, which add up to 1.
    parts : mapping of name to record
        `output` and `scrapped` per time unit; `work_in_process` and `time_in_system`, None if its queue grows.
    diagnostics : tuple of Diagnostic

    Examples
    --------
    >>> from pnml_tools import fms
    >>> round(fms.simulate(fms.read("samples/example2.toml")).machines["M2"].busy, 2)
    0.7
    """

    dispatch: str
    details: str = field(repr=False)
    time_unit: str | None
    output: Interval
    accuracy: Accuracy = field(default="estimate", repr=False)
    parts_per_hour: float | None
    work_in_process: Interval | None
    demand: Demand | None = field(repr=False)
    machines: RowsById[MachineShares] = field(repr=False)
    parts: RowsById[PartFlow] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)


class FixtureCurvePoint(NamedTuple):
    """The best cycle time that a brief search found for a total of fixtures."""

    fixtures: int
    cycle_time: Fraction
    is_proved: bool

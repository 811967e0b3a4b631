"""The results of analysing and optimising a shop. docs/shops.md defines each figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Annotated, NamedTuple, cast

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.fms.shop import Accuracy, Shop
from pnml_tools.model.late_calls import call_by_name
from pnml_tools.results.cells import ColumnKind
from pnml_tools.results.result import NOT_IN_JSON, Answer, NamedTable, Result, ResultTuple
from pnml_tools.results.table import RowList, RowsById, Table
from pnml_tools.stochastic.results import Figure as Figure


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
        The spaces before it; None is unlimited.
    buffer_critical : bool
        Whether a critical circuit waits for a space before it.

    See Also
    --------
    ShopAnalysis : The result that holds one for each machine.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> max(machine.load for machine in fms.analyze(fms.read("samples/toulouse.csv")).machines.values())
    Fraction(123, 10)
    """

    count: int
    load: Fraction
    utilization: Annotated[Fraction | None, ColumnKind.SHARE]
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
        How many of it one pass through the input sequence releases.
    processing : Fraction
        The time of its operations.
    time_in_system, wait, blocked, work_in_process : Fraction or None
    critical : bool
        Whether a critical circuit waits for its fixtures.

    See Also
    --------
    ShopAnalysis : The result that holds one for each part type.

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

    See Also
    --------
    ShopAnalysis : The result that lists them.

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
    """A part type's output against its demand, in the period of the shop's calendar.

    Attributes
    ----------
    demand : Fraction
    output : Fraction or float
        The good parts that the shop makes in that period.
    shortfall : Fraction or float
        By how many it misses the demand, or 0.

    See Also
    --------
    Demand : The record that holds one for each part type.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> parts = {"a": fms.Part(route=[fms.Operation(machine="saw", time=6)], fixtures=1, demand=100)}
    >>> shop = fms.Shop(parts=parts, time_unit="min", hours=8)
    >>> fms.analyze(shop).demand.parts["a"].shortfall
    Fraction(20, 1)
    """

    demand: Fraction
    output: Figure
    shortfall: Figure


@dataclass(frozen=True, kw_only=True)
class Demand:
    """A shop's output against its demand.

    Attributes
    ----------
    hours : Fraction
        The period in which the parts are wanted.
    takt_time : Fraction
        That period divided by the total demand, in the shop's time unit.
    is_met : bool or None
        None if mean times, or the confidence intervals of a simulation, cannot tell.
    parts : mapping of name to PartDemand
    overloaded : mapping of name to Fraction
        The hours that each machine of a pool would have to work, where that is more than there are.

    See Also
    --------
    ShopAnalysis, ShopSimulation : The results that hold it.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> parts = {"a": fms.Part(route=[fms.Operation(machine="saw", time=6)], fixtures=1, demand=100)}
    >>> shop = fms.Shop(parts=parts, time_unit="min", hours=8)
    >>> demand = fms.analyze(shop).demand
    >>> demand.is_met, demand.overloaded["saw"]
    (False, Fraction(10, 1))
    """

    hours: Fraction
    takt_time: Fraction
    is_met: bool | None
    parts: Mapping[str, PartDemand]
    overloaded: Mapping[str, Fraction]


@dataclass(frozen=True, kw_only=True)
class Addition(Result):
    """Further machines, fixtures or buffer spaces, and what the shop would gain by them.

    Attributes
    ----------
    settings : mapping of key to int
        The new values, by the keys of `with_settings`.
    cycle_time : Fraction
        The shop's cycle time with them.
    gain : Fraction
        The share by which the output rises.
    needs_search : bool
        Whether that takes other orders of operations too.
    meets_demand : bool or None
        None for a shop without a demand.
    resources : tuple of (kind, name)
        An entry for each unit that is added: a "machine", a "fixture" or a space of a "buffer".

    See Also
    --------
    Advice : The record that lists them.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> best = fms.analyze(fms.read("samples/example2.toml"), advise=True).advice.additions[0]
    >>> best.gain > 0
    True
    """

    settings: Mapping[str, int]
    cycle_time: Fraction
    gain: Annotated[Fraction, ColumnKind.SHARE]
    needs_search: bool
    meets_demand: bool | None
    resources: tuple[tuple[str, str], ...] = field(metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True)
class Advice:
    """What would make a shop faster.

    Attributes
    ----------
    with_best_order : Fraction or None
        The cycle time with other orders of operations, if a brief search found a lower one.
    is_order_settled : bool
        Whether it is proved that no orders are better still.
    additions : tuple of Addition
        The best comes first.
    is_complete : bool
        Whether all additions were tried.

    See Also
    --------
    ShopAnalysis : The result that holds it, if `analyze` was asked to advise.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.analyze(fms.read("samples/example2.toml"), advise=True).advice.is_complete
    True
    """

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
        The time for one pass through the input sequence.
    cyclicity : int
    time_unit : str or None
    throughput, parts_per_hour, work_in_process : Fraction or None
        The first two count good end products.
    accuracy : {"exact", "upper-bound", "estimate"}
        What that output is: with random times a bound for these orders of operations, and with scrap an estimate.
    load_bound : Fraction
        The busiest resource's load for each of its units. No order has a lower cycle time.
    sequence : tuple of str
    demand : Demand or None
    advice : Advice or None
    machines : mapping of name to MachineResult
    parts : mapping of name to PartResult
    diagnostics : tuple of Diagnostic
    operations : sequence of OperationResult
        Those of a pass, part by part.
    critical_resources : tuple of (kind, name)
        What the critical circuits wait for: a "machine", a "fixture" type or the "buffer" before a machine.
    machines_with_changeovers : tuple of str
        The machines that have set-up times.

    See Also
    --------
    analyze : The function that returns it.
    ShopSimulation : The averages with random times, breakdowns and scrap.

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
    machines_with_changeovers: tuple[str, ...] = field(default=(), repr=False, metadata=NOT_IN_JSON)

    def _repr_html_(self) -> str:
        return str(call_by_name("api.notebook:result_view", self))


@dataclass(frozen=True, kw_only=True)
class Step(Result):
    """A step of the greedy method, which adds fixtures on a critical circuit.

    Attributes
    ----------
    fixtures : mapping of name to int
    cycle_time : Fraction
    cyclicity : int
    critical : tuple of str
        The fixture types on a critical circuit, which get one more.

    See Also
    --------
    ShopOptimum : The result that lists them.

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
    """The order in which a machine or a pool serves its visits, as in a shop file.

    A visit is written as "a#2:3@-1": the second part a of a pass, at step 3 of its route, from the pass before.

    Attributes
    ----------
    order : sequence of str, or None
    tours, buffer_tours : sequence of sequences of str
        The visits that each machine of a pool, or each of its places for a part, serves one after the other.

    See Also
    --------
    Machine : Has the same three attributes.
    ShopOptimum : The result that holds them.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> machines = ["Robot", "Lathe", "Robot", "Mill", "Robot"]
    >>> route = [fms.Operation(machine=name, time=1 if name == "Robot" else 8) for name in machines]
    >>> shop = fms.Shop(parts={"a": fms.Part(route=route, fixtures=3)})
    >>> len(fms.optimize(shop, search_orders=True).orders["Robot"].order)
    3
    """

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
    orders : mapping of name to MachineOrder
        The order of each machine that does not follow the input order.
    bound : Fraction
        Proved: no choice has a lower cycle time or, when saturating, fewer fixtures.
    steps : tuple of Step
        Those of the greedy method.
    diagnostics : tuple of Diagnostic
    shop : Shop
        A copy of the shop with that choice.

    See Also
    --------
    optimize : The function that returns it.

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

    @cached_property
    def schedule(self) -> RowList[OperationResult]:
        """The operations of a pass in the steady state of `shop`, which is analysed when this is first read."""
        analysis = cast(ShopAnalysis, call_by_name("fms:analyze", self.shop))
        return analysis.operations

    def _tables(self) -> dict[str, NamedTable]:
        fixtures = Table.of_rows(("name", "fixtures"), list(self.fixtures.items()))
        buffers = Table.of_rows(("name", "buffers"), list(self.buffers.items()))
        return {
            "fixtures": NamedTable(fixtures, keyed=True),
            "buffers": NamedTable(buffers, keyed=True),
            **super()._tables(),
        }


@dataclass(frozen=True, kw_only=True)
class Comparison(Answer):
    """The bottleneck's utilisation by three models, for one total of fixtures.

    Attributes
    ----------
    fixtures : int
    marked_graph, can_q : Fraction
        By the marked graph, and by the closed queueing network with one class of parts (CAN-Q).
    mean_value : float or None
        By Schweitzer's approximate mean value analysis, in floating point; None if that did not converge.
    optimal : bool
        Whether the marked graph's share of the fixtures is proved the best.
    accuracy : {"exact", "upper-bound", "estimate"}
        What the marked graph's figure is, as in `ShopAnalysis`.
    diagnostics : tuple of Diagnostic
        What the models leave out of this shop.

    See Also
    --------
    compare : The function that returns one for each total of fixtures.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.compare(fms.read("samples/toulouse.csv"), fixtures=[6])[0].marked_graph
    Fraction(82, 113)
    """

    fixtures: int
    marked_graph: Annotated[Fraction, ColumnKind.PRECISE_SHARE]
    can_q: Annotated[Fraction, ColumnKind.PRECISE_SHARE]
    mean_value: Annotated[float | None, ColumnKind.PRECISE_SHARE]
    optimal: bool
    accuracy: Accuracy = "exact"
    diagnostics: tuple[Diagnostic, ...] = field(default=(), repr=False, compare=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True)
class Interval:
    """A simulated mean with its 95% confidence interval.

    Attributes
    ----------
    mean, low, high : float

    See Also
    --------
    ShopSimulation : The result that gives its output and its work in process in this way.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> output = fms.simulate(fms.read("samples/example2.toml")).output
    >>> output.low <= output.mean <= output.high
    True
    """

    mean: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class MachineShares:
    """How a machine or a pool spends its time in a simulation. The five shares add up to 1.

    Attributes
    ----------
    count : int
        The machines in the pool.
    busy, setup : float
        It works on a part, or is set up for one.
    blocked : float
        A finished part cannot leave it.
    starved : float
        It waits for a part, an operator or its turn.
    down : float
        It has failed.

    See Also
    --------
    ShopSimulation : The result that holds one for each machine.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.simulate(fms.read("samples/example2.toml")).machines["M2"].down
    0.0
    """

    count: int
    busy: Annotated[float, ColumnKind.SHARE]
    setup: Annotated[float, ColumnKind.SHARE]
    blocked: Annotated[float, ColumnKind.SHARE]
    starved: Annotated[float, ColumnKind.SHARE]
    down: Annotated[float, ColumnKind.SHARE]


@dataclass(frozen=True, kw_only=True)
class PartFlow:
    """The flow of one part type in a simulation.

    Attributes
    ----------
    output, scrapped : float
        The good parts, and those that are scrapped, per time unit.
    work_in_process, time_in_system : float or None
        Their means; None if the part's queue grows.

    See Also
    --------
    ShopSimulation : The result that holds one for each part type.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.simulate(fms.read("samples/example2.toml")).parts["a"].scrapped
    0.0
    """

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
    output : Interval
        The good end products per time unit.
    accuracy : {"estimate"}
    parts_per_hour : float or None
    work_in_process : Interval or None
        None if a queue grows.
    demand : Demand or None
    machines : mapping of name to MachineShares
    parts : mapping of name to PartFlow
    diagnostics : tuple of Diagnostic

    See Also
    --------
    simulate : The function that returns it.
    ShopAnalysis : The exact steady state for mean times.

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

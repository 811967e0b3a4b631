"""The results of analysing a shop for its mean times, and of comparing that with queueing models.

A pass is one round of the shop's input sequence, which repeats for ever, and a fixture is what a part holds for its
whole route, such as a pallet.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.fms.shop import Accuracy
from pnml_tools.model.late_calls import call_by_name
from pnml_tools.results.cells import ColumnKind
from pnml_tools.results.result import NOT_IN_JSON, Answer, Result, ResultTuple
from pnml_tools.results.table import RowList, RowsById
from pnml_tools.stochastic.results import Figure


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

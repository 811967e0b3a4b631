"""The results of analysing a shop for its mean times, and of comparing that with queueing models.

A pass is one round of the shop's input sequence, which repeats for ever, and a fixture is what a part holds for its
whole route, such as a pallet.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.fms.results.advice import Advice, Demand
from pnml_tools.fms.shop import Accuracy, Shop
from pnml_tools.results.cells import ColumnKind
from pnml_tools.results.result import NOT_IN_JSON, Answer, Result
from pnml_tools.results.table import RowList, RowsById


@dataclass(frozen=True, kw_only=True)
class MachineResult(Result):
    """A machine or a pool in the steady state.

    Attributes
    ----------
    count : int
    load : Fraction
        Its mean processing time in a pass, with repairs and with what is scrapped.
    utilization : Fraction or None
        The share of its time that this load takes.
    setup : Fraction
        Its time in set-ups and changeovers in a pass, which is no part of the load.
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
    setup: Fraction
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
    lot : int
        The pieces that move as one. The times are those of a whole lot.
    per_pass : int
        How many pieces one pass through the input sequence releases.
    processing : Fraction
        The time of its operations, with their set-ups.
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
    lot: int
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
        That of a whole lot, with its set-up.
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
    ShopAnalysis, ShopOptimum : The results that hold them.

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
        They count pieces, and the first two only good end products.
    accuracy : {"exact", "upper-bound", "estimate"}
        What that output is: with random times a bound for these orders of operations, and with scrap an estimate.
    load_bound : Fraction
        The busiest resource's load for each of its units, with its set-ups. No order has a lower cycle time.
    sequence : tuple of str
    demand : Demand or None
    advice : Advice or None
    orders : mapping of name to MachineOrder
        The orders that the figures are for, stated or chosen. Any other machine follows the input sequence.
    machines : mapping of name to MachineResult
    parts : mapping of name to PartResult
    diagnostics : tuple of Diagnostic
    operations : sequence of OperationResult
        Those of a pass, part by part.
    critical_resources : tuple of (kind, name)
        What the critical circuits wait for: a "machine", a "fixture" type or the "buffer" before a machine.
    machines_with_changeovers : tuple of str
        The machines that have changeover times.
    shop : Shop
        A copy of the shop with that sequence and those orders.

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
    orders: Mapping[str, MachineOrder] = field(default_factory=dict, repr=False)
    machines: RowsById[MachineResult] = field(repr=False)
    parts: RowsById[PartResult] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    operations: RowList[OperationResult] = field(repr=False)
    critical_resources: tuple[tuple[str, str], ...] = field(repr=False, metadata=NOT_IN_JSON)
    machines_with_changeovers: tuple[str, ...] = field(default=(), repr=False, metadata=NOT_IN_JSON)
    shop: Shop = field(repr=False, compare=False, metadata=NOT_IN_JSON)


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

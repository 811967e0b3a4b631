"""The results of searching for a shop's best fixtures, buffers, sequence, orders and lots.

A pass is one round of the shop's input sequence, and a visit to a machine is an operation that holds it. A fixture is
what a part holds for its whole route, such as a pallet.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, cast

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.fms.results.analysis import MachineOrder, OperationResult, ShopAnalysis
from pnml_tools.fms.shop import Accuracy, Shop
from pnml_tools.model.late_calls import call_by_name
from pnml_tools.results.result import NOT_IN_JSON, Answer, NamedTable, Result, ResultTuple
from pnml_tools.results.table import RowList, Table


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
        The order of each machine that states one in `shop`.
    lots : mapping of name to int
        The lot size of each part that has one.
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
    lots: Mapping[str, int] = field(default_factory=dict, repr=False)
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
        """Return the tables of the fixtures and of the buffers, before those of the other fields."""
        fixtures = Table.of_rows(("name", "fixtures"), list(self.fixtures.items()))
        buffers = Table.of_rows(("name", "buffers"), list(self.buffers.items()))
        return {
            "fixtures": NamedTable(fixtures, keyed=True),
            "buffers": NamedTable(buffers, keyed=True),
            **super()._tables(),
        }


class FixtureCurvePoint(NamedTuple):
    """The best cycle time that a brief search found for a total of fixtures."""

    fixtures: int
    cycle_time: Fraction
    is_proved: bool

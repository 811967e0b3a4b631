"""A shop's output against its demand, and what would raise it.

A fixture is what a part holds for its whole route, such as a pallet, and a pass is one round of the input sequence.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, Literal, TypeAlias

from pnml_tools.results.cells import ColumnKind
from pnml_tools.results.result import NOT_IN_JSON, Result, ResultTuple
from pnml_tools.stochastic.results import Figure

#: What can be changed at no cost. "first-come" drops the stated orders, and "sequence" the stated sequence.
FreeChange: TypeAlias = Literal["order", "first-come", "sequence", "lots"]


@dataclass(frozen=True, kw_only=True)
class PartDemand:
    """A part type's output against its demand, in the period of the shop's calendar.

    Attributes
    ----------
    demand : Fraction
    output : Fraction or float
        The good pieces that the shop makes in that period.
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
        True if these figures cover the demand. False if they do not, nor could any order, sequence or lot size that
        the shop leaves open. Otherwise None, as where mean times or confidence intervals cannot tell.
    parts : mapping of name to PartDemand
    overloaded : mapping of name to Fraction
        The hours that each machine of a pool would have to work, where that is more than there are.
    open_choices : tuple of str
        If the figures fall short and `is_met` is None, what might still meet it: an "order", a "sequence" or a
        "lot size".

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
    open_choices: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Addition(Result):
    """Further machines, fixtures or buffer spaces, or a change that costs nothing, and what the shop gains by it.

    The figures are those of the shop with just these settings.

    Attributes
    ----------
    settings : mapping of key to value
        The new values, as `with_settings` takes them.
    cycle_time : Fraction or float
        The time of a pass. In an analysis it is that for mean times.
    gain : Fraction or float
        The share by which the output rises.
    needs_search : bool
        Whether the settings are orders that a search found.
    meets_demand : bool or None
        Whether the output covers the demand; None for a shop without one.
    output : Fraction or float
        The good end products per time unit.
    change : {"order", "first-come", "sequence", "lots"} or None
        What it changes at no cost.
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

    settings: Mapping[str, object]
    cycle_time: Figure
    gain: Annotated[Figure, ColumnKind.SHARE]
    needs_search: bool
    meets_demand: bool | None
    output: Figure
    change: FreeChange | None
    resources: tuple[tuple[str, str], ...] = field(metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True)
class Advice:
    """What limits a shop, and what to do about it. If the demand is met, there are no changes and no additions.

    Attributes
    ----------
    bottleneck : Addition or None
        More of the resource of which more raises the output most, or of the fewest that gain only together.
    changes : tuple of Addition
        What costs nothing: other orders, another sequence or larger lots. Each is an alternative to the others.
    additions : tuple of Addition
        Alternatives that each meet the demand, the smallest first; none if a change does that overrides nothing that
        the shop states. Without a demand, or if nothing was found that meets it, those that gain, the best first.
    with_best_order : Fraction or None
        The cycle time with the other orders of `changes`, if it has such.
    is_order_settled : bool
        Whether it is proved that no orders are better than those of the shop or of `changes`, for mean times.
    is_complete : bool
        Whether everything was tried that was meant to be.
    is_simulated : bool
        Whether the outputs and the gains are simulated, and not those for mean times.
    simulated_demand : Demand or None
        If an analysis has simulated advice, the shop's simulated output against its demand.

    See Also
    --------
    ShopAnalysis, ShopSimulation : The results that hold it, if they were asked to advise.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.analyze(fms.read("samples/example2.toml"), advise=True).advice.bottleneck.settings
    {'parts.a.fixtures': 2}
    """

    bottleneck: Addition | None
    changes: ResultTuple[Addition]
    additions: ResultTuple[Addition]
    with_best_order: Figure | None
    is_order_settled: bool
    is_complete: bool
    is_simulated: bool
    simulated_demand: Demand | None = None

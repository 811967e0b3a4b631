"""The results of simulating a shop."""

from dataclasses import dataclass, field
from typing import Annotated

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.fms.results.advice import Advice, Demand
from pnml_tools.fms.shop import Accuracy
from pnml_tools.results.cells import ColumnKind
from pnml_tools.results.result import Answer
from pnml_tools.results.table import RowsById


@dataclass(frozen=True, kw_only=True)
class ConfidenceInterval:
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
        The good pieces, and those that are scrapped, per time unit.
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
    dispatch : {"first-free", "stated-orders", "turns"}
        With "stated-orders" the machines that have an order keep it, and the others serve whoever comes first.
    details : str
        How much work that was.
    time_unit : str or None
    output : ConfidenceInterval
        The good end products per time unit, in pieces.
    accuracy : {"estimate"}
    parts_per_hour : float or None
    work_in_process : ConfidenceInterval or None
        None if a queue grows.
    demand : Demand or None
    growing_queues : tuple of str
        The machines before which parts pile up for ever, the most loaded first.
    advice : Advice or None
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
    output: ConfidenceInterval
    accuracy: Accuracy = field(default="estimate", repr=False)
    parts_per_hour: float | None
    work_in_process: ConfidenceInterval | None
    demand: Demand | None = field(repr=False)
    growing_queues: tuple[str, ...] = field(default=(), repr=False)
    advice: Advice | None = field(default=None, repr=False)
    machines: RowsById[MachineShares] = field(repr=False)
    parts: RowsById[PartFlow] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)

"""The results of `throughput`: a net's long-run averages. docs/throughput.md defines them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, TypeAlias

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.results.cells import ColumnKind
from pnml_tools.results.result import Accuracy, Answer
from pnml_tools.results.table import RowsById

#: A number that is a `Fraction` where the method is exact, and otherwise a float.
Figure: TypeAlias = Fraction | float


@dataclass(frozen=True, kw_only=True)
class TransitionRate:
    """How often a transition fires in the long run.

    Attributes
    ----------
    throughput : Fraction or float
        Its firings per time unit.
    low, high : Fraction or float
        The ends of the 95% confidence interval of `throughput`, or of its range. They equal it where it is exact.
    utilization : Fraction or float
        The mean number of its firings in progress, divided by its servers if they are limited.
    max_plus_bound : Fraction or None
        For a marked graph with random times, the throughput with each time fixed at its mean, which is an upper bound.
    name : str or None

    See Also
    --------
    Throughput : The result that holds one for each transition.

    Examples
    --------
    >>> from pnml_tools import read, throughput
    >>> throughput(read("samples/cell.pnml")).transitions["drill"].utilization
    Fraction(37, 57)
    """

    throughput: Figure
    low: Figure
    high: Figure
    utilization: Annotated[Figure, ColumnKind.SHARE]
    max_plus_bound: Fraction | None
    name: str | None


@dataclass(frozen=True, kw_only=True)
class PlaceLoad:
    """How many tokens a place holds in the long run. The figures are None where tokens pile up.

    Attributes
    ----------
    mean_tokens : Fraction, float or None
    low, high : Fraction, float or None
        The ends of the 95% confidence interval of `mean_tokens`. They equal it where it is exact.
    mean_wait : Fraction, float or None
        The mean time that a token stays on the place.
    name : str or None

    See Also
    --------
    Throughput : The result that holds one for each place.

    Examples
    --------
    >>> from pnml_tools import read, throughput
    >>> throughput(read("samples/cell.pnml")).places["drilled"].mean_wait
    Fraction(0, 1)
    """

    mean_tokens: Figure | None
    low: Figure | None
    high: Figure | None
    mean_wait: Figure | None
    name: str | None


@dataclass(frozen=True, kw_only=True)
class CaseTime:
    """The time that one case takes through a workflow net.

    Attributes
    ----------
    mean : Fraction or float
    low : Fraction or float
        The lower end of the 95% confidence interval of `mean`, or of its range.
    high : Fraction, float or None
        The upper end; None for a range that has none.
    percentiles : mapping of str to float, or None
        If it was simulated, the time within which "50", "90", "95" and "99" percent of the cases are done.

    See Also
    --------
    Throughput : The result that holds it.

    Examples
    --------
    >>> from pnml_tools import Arc, Net, Place, Transition, throughput
    >>> places = [Place(id="start", tokens=1), Place(id="end")]
    >>> arcs = [Arc(source="start", target="work"), Arc(source="work", target="end")]
    >>> net = Net(places=places, transitions=[Transition(id="work", duration=3)], arcs=arcs)
    >>> float(throughput(net).case_time.mean)
    3.0
    """

    mean: Figure
    low: Figure
    high: Figure | None
    percentiles: Mapping[str, float] | None


@dataclass(frozen=True, kw_only=True)
class Throughput(Answer):
    """A net's averages in the long run. Its tables are "transitions" and "places".

    Attributes
    ----------
    method : {"max-plus", "markov", "simulation"}
        Max-plus algebra gives `Fraction`s. The Markov chain (CTMC) and the simulation give floats.
    details : str
        How much work that was, and why no better method applied.
    accuracy : {"exact", "range", "estimate"}
        Whether the throughputs are exact, lie between `low` and `high` for uncertain times, or were simulated.
    time_unit : str or None
    transitions : mapping of id to TransitionRate
    places : mapping of id to PlaceLoad
    case_time : CaseTime or None
        None unless the net is a workflow net.
    diagnostics : tuple of Diagnostic

    See Also
    --------
    throughput : The function that returns it.
    Analysis : The exact steady state of a marked graph with fixed times.

    Examples
    --------
    >>> from pnml_tools import read, throughput
    >>> throughput(read("samples/cell.pnml")).transitions["drill"].throughput
    Fraction(10, 57)
    """

    method: str
    details: str = field(repr=False)
    accuracy: Accuracy = field(default="exact", repr=False)
    time_unit: str | None
    transitions: RowsById[TransitionRate] = field(repr=False)
    places: RowsById[PlaceLoad] = field(repr=False)
    case_time: CaseTime | None
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)

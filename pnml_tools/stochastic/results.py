"""A net's long-run averages. docs/throughput.md defines them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.results.result import Accuracy, Answer
from pnml_tools.results.table import RowsById

Figure: TypeAlias = Fraction | float


@dataclass(frozen=True, kw_only=True)
class TransitionRate:
    throughput: Figure
    low: Figure
    high: Figure
    utilization: Figure
    max_plus_bound: Fraction | None
    name: str | None


@dataclass(frozen=True, kw_only=True)
class PlaceLoad:
    mean_tokens: Figure | None
    low: Figure | None
    high: Figure | None
    mean_wait: Figure | None
    name: str | None


@dataclass(frozen=True, kw_only=True)
class CaseTime:
    mean: Figure
    low: Figure
    high: Figure | None
    percentiles: Mapping[str, float] | None


@dataclass(frozen=True, kw_only=True)
class Throughput(Answer):
    """A net's averages in the long run. Its tables are "transitions" and "places".

    `low` and `high` are the ends of a 95% interval or of a range, and equal the figure where that is exact.

    Attributes
    ----------
    method : {"max-plus", "markov", "simulation"}
        The first gives `Fraction`s, and the others floats.
    details : str
        How much work that was, and why no better method applied.
    accuracy : {"exact", "range", "estimate"}
        Whether the throughputs are exact, lie between `low` and `high` for uncertain times, or were simulated.
    time_unit : str or None
    transitions : mapping of id to record
        `throughput`, `low` and `high`, in firings per time unit; `utilization`, the firings in progress over the
        servers, or over 1 without a limit; `max_plus_bound`, for a marked graph of random times the throughput with
        fixed ones; `name`.
    places : mapping of id to record
        `mean_tokens`, `low` and `high`; `mean_wait`, the time that a token stays; `name`. None where tokens pile up.
    case_time : record or None
        For a workflow net `mean`, `low` and `high`, which is None for a range without an upper end; if simulated,
        `percentiles` by "50", "90", "95" and "99".
    diagnostics : tuple of Diagnostic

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

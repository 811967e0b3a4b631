"""What a batch says about each file, and a sweep about each variant."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.results.result import Accuracy, Answer, NamedTable, Result
from pnml_tools.results.table import Table
from pnml_tools.stochastic.results import CaseTime, Figure, PlaceLoad, TransitionRate


@dataclass(frozen=True, kw_only=True)
class NetFigures:
    """What a gate judges of one net. The fields that `BatchRow` has too mean the same as there."""

    id: str | None = None
    time_unit: str | None = None
    cycle_time: Fraction | None = None
    range_min: Fraction | None = None
    range_max: Fraction | None = None
    is_lower_bound: bool = False
    mean_cycle_time: Fraction | None = None
    digest: str | None = None
    #: Why it has no cycle time, or no exact mean of its random times.
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class BatchRow(Result):
    """The outcome for one file of a batch.

    Attributes
    ----------
    file : str
    ok : bool
        Whether no diagnostic is an error.
    cycle_time : Fraction or None
    output : str or None
        The file that was written.
    diagnostics : tuple of Diagnostic
    time_unit : str or None
    range_min, range_max : Fraction or None
        The cycle time's range, if some times are uncertain. With only the first, it has no upper end.
    max_cycle_time : Fraction or None
        The greatest that keeps the net's windows, if there is one.
    is_lower_bound : bool or None
        Whether means stand for random times, so that the true mean cycle time may be longer.
    checksum : str or None
        Of the file as the batch left it, and of the batch's settings, by which a change is seen.
    accuracy : str or None
        As in `Analysis`.
    assumptions : tuple of str
        How the model that was solved departs from the file.
    mean_cycle_time : Fraction or None
        The exact mean under random times, to ten digits, where `throughput` has one.
    digest : str or None
        Under random times, a digest of the net's meaning, by which a gate knows that it is unchanged.
    nets : tuple of record, or None
        For a file of several nets, each one's `id` and the figures above, or the `reason` why it has none.
    folder : str or None
        In a file of rows, the folder of `file` as seen from there, so that a baseline serves from any folder.

    Examples
    --------
    >>> from pnml_tools import Batch
    >>> [(row.ok, row.cycle_time) for row in Batch("samples/cell.pnml").run()]
    [(True, Fraction(57, 10))]
    """

    file: str
    ok: bool
    cycle_time: Fraction | None
    output: str | None
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    time_unit: str | None = None
    range_min: Fraction | None = field(default=None, repr=False)
    range_max: Fraction | None = field(default=None, repr=False)
    max_cycle_time: Fraction | None = field(default=None, repr=False)
    is_lower_bound: bool | None = field(default=None, repr=False)
    checksum: str | None = field(default=None, repr=False)
    accuracy: str | None = field(default=None, repr=False)
    assumptions: tuple[str, ...] = field(default=(), repr=False)
    mean_cycle_time: Fraction | None = field(default=None, repr=False)
    digest: str | None = field(default=None, repr=False)
    nets: tuple[NetFigures, ...] | None = field(default=None, repr=False)
    folder: str | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True)
class CheckRow(BatchRow):
    """The `BatchRow` of the action "check". It has no cycle time, and is `ok` whatever the verdicts are.

    Attributes
    ----------
    classes, states, edges, bound, bounded, safe, deadlock, deadlock_free, live, quasi_live, reversible, sound
        As in `Behaviour`.

    Examples
    --------
    >>> from pnml_tools import Batch
    >>> [(row.states, row.live) for row in Batch("samples/shared-robot.pnml", action="check").run()]
    [(3, True)]
    """

    classes: tuple[str, ...] | None = None
    states: int | None = None
    edges: int | None = None
    bound: int | None = None
    bounded: bool | None = None
    safe: bool | None = None
    deadlock: bool | None = None
    deadlock_free: bool | None = None
    live: bool | None = None
    quasi_live: bool | None = None
    reversible: bool | None = None
    sound: bool | None = None


@dataclass(frozen=True, kw_only=True)
class ThroughputRow(BatchRow):
    """The `BatchRow` of the action "throughput". It has no cycle time.

    Attributes
    ----------
    method : str or None
    transitions, places : mapping of id to record, or None
    case_time : record or None
        All as in `Throughput`. CSV has only the throughputs, the mean tokens and the mean time.

    Examples
    --------
    >>> from pnml_tools import Batch
    >>> Batch("samples/cell.pnml", action="throughput").run()[0].transitions["load"].throughput
    Fraction(10, 57)
    """

    method: str | None = None
    transitions: Mapping[str, TransitionRate] | None = field(default=None, repr=False)
    places: Mapping[str, PlaceLoad] | None = field(default=None, repr=False)
    case_time: CaseTime | None = None


@dataclass(frozen=True, kw_only=True)
class SweepRow:
    values: Mapping[str, object]
    cycle_time: Figure | None = None
    output: Figure | None = None
    low: Figure | None = None
    high: Figure | None = None
    per_hour: Figure | None = None
    per_period: Figure | None = None
    meets_demand: bool | None = None
    accuracy: Accuracy | None = None


@dataclass(frozen=True, kw_only=True)
class Sweep(Answer):
    """How a net or a shop does for each combination of some values. Its table is "rows", with a column for each key.

    Attributes
    ----------
    output_of : str
        What the output counts.
    time_unit : str or None
    demand : Fraction or None
        A shop's in all, for the period of its calendar.
    rows : tuple of record
        `values` by key; `cycle_time`; `output` per time unit, with its 95% interval from `low` to `high`; the same
        `per_hour` and `per_period` of the demand; `meets_demand`; and the `accuracy` of the output, with which
        "range" makes `low` and `high` its ends. All are None for a variant that fails.
    diagnostics : tuple of Diagnostic

    Examples
    --------
    >>> from pnml_tools import read, sweep
    >>> sweep(read("samples/cell.pnml"), {"tokens.drill_free": [1, 2]}).to_pandas()["cycle_time"].tolist()
    [5.7, 3.85]
    """

    output_of: str
    time_unit: str | None
    demand: Fraction | None
    rows: tuple[SweepRow, ...]
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)

    @property
    def table(self) -> Table:
        values = Table.of({key: [row.values[key] for row in self.rows] for key in self.rows[0].values})
        figures = Table.of_records(self.rows, [each.name for each in fields(SweepRow)][1:])
        return Table(values.columns | figures.columns)

    def _tables(self) -> dict[str, NamedTable]:
        return {"rows": NamedTable(self.table)}

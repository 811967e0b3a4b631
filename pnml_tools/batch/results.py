"""The results of a batch, with a row for each file, and of a sweep, with a row for each variant.

A sweep tries every combination of some values. A key names what is varied, and a variant is the model with one value
for each key. A gate fails a net that is not shown to be fast enough.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.netfile.results import Change
from pnml_tools.results.result import Accuracy, Answer, NamedTable, Result
from pnml_tools.results.table import Table
from pnml_tools.stochastic.results import CaseTime, Figure, PlaceLoad, TransitionRate


@dataclass(frozen=True, kw_only=True)
class NetFigures:
    """The figures by which a gate judges one net. A `BatchRow` lists them for a file of several nets.

    Attributes
    ----------
    id : str or None
    time_unit, cycle_time, range_min, range_max, is_lower_bound, mean_cycle_time, digest
        As in `BatchRow`.
    reason : str or None
        Why the net has no cycle time, or no exact mean for its random times.

    See Also
    --------
    BatchRow : The result that lists them as `nets`.
    Gate : Holds them against a limit or a baseline.

    Examples
    --------
    >>> from pathlib import Path
    >>> from pnml_tools import Batch
    >>> text = Path("samples/cell.pnml").read_text(encoding="utf-8")
    >>> first = text[text.index("<net ") : text.index("</pnml>")]
    >>> second = first.replace('<net id="', '<net id="second-')
    >>> _ = Path("two.pnml").write_text(text.replace(first, first + second), encoding="utf-8")
    >>> [net.cycle_time for net in Batch("two.pnml").run()[0].nets]
    [Fraction(57, 10), Fraction(57, 10)]
    """

    id: str | None = None
    time_unit: str | None = None
    cycle_time: Fraction | None = None
    range_min: Fraction | None = None
    range_max: Fraction | None = None
    is_lower_bound: bool = False
    mean_cycle_time: Fraction | None = None
    digest: str | None = None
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
        The greatest cycle time that keeps the net's windows, if there is one.
    is_lower_bound : bool or None
        Whether means stand for random times, so that the true mean cycle time may be longer.
    checksum : str or None
        A checksum of the file as the batch left it, and of the batch's settings, by which a change is seen.
    accuracy : str or None
        As in `Analysis`.
    assumptions : tuple of str
        How the model that was solved departs from the file.
    mean_cycle_time : Fraction or None
        The exact mean under random times, to ten digits, where `throughput` has one.
    digest : str or None
        Under random times, a digest of the net's meaning, by which a gate knows that it is unchanged.
    nets : tuple of NetFigures, or None
        For a file of several nets, the figures of each.
    folder : str or None
        In a file of rows, the folder of `file` as seen from there, so that a baseline serves from any folder.

    See Also
    --------
    Batch : Works on many files, and gives a row for each.
    CheckRow, DiffRow, ThroughputRow : The rows of the actions that have other figures.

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
    semantics, state_classes
        As in `Behaviour`: whether the verdicts are about the net with its times, and a time Petri net's classes.

    See Also
    --------
    Behaviour : The whole result of checking one net.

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
    semantics: str | None = None
    state_classes: int | None = None


@dataclass(frozen=True, kw_only=True)
class DiffRow(BatchRow):
    """The `BatchRow` of the action "diff". It is `ok` if the file could be compared, whatever came of that.

    Attributes
    ----------
    same : bool or None
        As in `Diff`. It is None too for a row that is not `ok`.
    changes : tuple of Change
        The first ten changes that lead to this file from the one that all are compared with. Those of the drawing
        come before those of names, distributions and the like.
    change_count : int or None
        The number of all changes.
    changes_unit : str or None
        The unit of the times in `changes`, whereas `cycle_time` is in the file's own `time_unit`.

    See Also
    --------
    Diff : The whole result of comparing two nets.

    Examples
    --------
    >>> from pnml_tools import Batch
    >>> files = ["samples/cell.pnml", "samples/shared-robot.pnml"]
    >>> [row.same for row in Batch(files, action="diff", against="samples/cell.pnml").run()]
    [True, False]
    """

    same: bool | None = None
    changes: tuple[Change, ...] = field(default=(), repr=False)
    change_count: int | None = None
    changes_unit: str | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True)
class ThroughputRow(BatchRow):
    """The `BatchRow` of the action "throughput". It has no cycle time.

    Attributes
    ----------
    method : str or None
    transitions : mapping of id to TransitionRate, or None
    places : mapping of id to PlaceLoad, or None
    case_time : CaseTime or None
        All as in `Throughput`. CSV has only the throughputs, the mean tokens and the mean time.

    See Also
    --------
    Throughput : The whole result for one net.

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
    """One variant of a sweep. All its figures are None if it fails.

    Attributes
    ----------
    values : mapping of key to object
        The value that this variant has for each key of the sweep.
    cycle_time : Fraction, float or None
    output : Fraction, float or None
        Per time unit. The sweep's `output_of` says what it counts.
    low, high : Fraction, float or None
        The ends of the 95% confidence interval of `output`, or of its range.
    per_hour, per_period : Fraction, float or None
        The same output in an hour, and in the period of a shop's demand.
    meets_demand : bool or None
    accuracy : str or None
        What `output` is, as in `Analysis`. With "range", `low` and `high` are the ends of that range.

    See Also
    --------
    Sweep : The result that lists them.

    Examples
    --------
    >>> from pnml_tools import read, sweep
    >>> row = sweep(read("samples/cell.pnml"), {"tokens.drill_free": [1, 2]}).rows[1]
    >>> row.values["tokens.drill_free"], row.cycle_time
    (2, Fraction(77, 20))
    """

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
        A shop's total demand, for the period of its calendar.
    rows : tuple of SweepRow
    diagnostics : tuple of Diagnostic

    See Also
    --------
    sweep : The function that returns it.
    with_settings : Makes one of the variants.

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
        """The table with a row for each variant: its value for each key, and then its figures."""
        keys = self.rows[0].values
        values = Table.of({key: [row.values[key] for row in self.rows] for key in keys})
        figure_names = [figure.name for figure in fields(SweepRow) if figure.name != "values"]
        figures = Table.of_records(self.rows, figure_names)
        return Table(values.columns | figures.columns).with_kinds_of(SweepRow)

    def _tables(self) -> dict[str, NamedTable]:
        return {"rows": NamedTable(self.table)}

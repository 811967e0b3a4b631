"""Fails a net that is not shown to be fast enough.

A gate holds the cycle time against a fixed limit, a baseline, or both. A baseline is an earlier version of the net, or
the rows of an earlier batch. A corner fixes all uncertain times at their least, their nominal or their greatest values.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence

from pnml_tools.batch.baselines import BaselineFigures, NetBaseline, RowBaseline
from pnml_tools.batch.figures import figures_of, figures_of_file, is_one_of_several
from pnml_tools.batch.results import BatchRow, NetFigures
from pnml_tools.batch.stored_rows import holds_rows, read_rows_or_net
from pnml_tools.batch.verdicts import WRITE_ROWS_AGAIN, CycleTimeLimit, Failure, baseline_failure, limit_failure
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, split_hint
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import ignored_names
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.io.files import PathOrStream, name_of_file
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.net import Net
from pnml_tools.model.times import TimeLike, format_time, given_time
from pnml_tools.netfile.net_file import NetFile
from pnml_tools.netfile.time_options import Servers, TimeOptions, Times
from pnml_tools.structure.edits.corners import Corner

_WITH_UNIT = re.compile(r"(.*[0-9.])\s*([^\W\d]+)\s*")


class Gate:
    """The cycle times that a net must be shown to keep.

    A limit is held against the upper end of a range, and a baseline is compared corner by corner. Random times are
    judged by their exact mean. What cannot be compared fails, but an unchanged net passes its baseline.

    Parameters
    ----------
    max_cycle_time : number or str, optional
        In the net's own unit, unless it names one, as "90 s" does.
    baseline : str, path or open file, optional
        A net, or the rows of an earlier batch, in which each file has its own limit.
    duration, default_duration, times, servers
        As for `with_times`: for a baseline that has no times of its own, and for the further nets of a `NetFile`.
    corner : {"nominal", "min", "max"}, optional
        The corner at which the nets under test were fixed. The baseline is then taken there too.
    ignore : str or iterable of str
        As for `read`, for a baseline that is a net.
    time_limit : float
        The seconds for each exact mean.

    Raises
    ------
    InputError
        If the time is no time, or the baseline cannot be read or has no cycle time.

    See Also
    --------
    Batch : Hold many files against a gate.
    diff : What has changed from a baseline.

    Examples
    --------
    >>> from pnml_tools import Gate, analyze, read
    >>> Gate(max_cycle_time="300 s").check(analyze(read("samples/cell.pnml")))[0].message
    'the cycle time 5.7 min is more than the limit, 5 min'
    """

    def __init__(
        self,
        *,
        max_cycle_time: TimeLike | None = None,
        baseline: PathOrStream | None = None,
        duration: TimeLike | None = None,
        default_duration: TimeLike | None = None,
        times: Times | None = None,
        servers: Servers | None = None,
        corner: Corner | None = None,
        ignore: str | Iterable[str] = (),
        time_limit: float = DEFAULT_TIME_LIMIT,
    ) -> None:
        self._limit = None if max_cycle_time is None else _given_limit(max_cycle_time)
        self._timing = TimeOptions.of(duration, default_duration, times, servers, corner)
        self._time_limit = time_limit
        self._baseline: NetBaseline | RowBaseline | None = None
        self._baseline_name = ""
        if baseline is not None:
            source = read_rows_or_net(baseline)
            kind = RowBaseline if holds_rows(source) else NetBaseline
            self._baseline = kind(source, self._timing, ignored_names(ignore), time_limit)
            self._baseline_name = f"the baseline {quoted(name_of_file(baseline))}"

    def __repr__(self) -> str:
        """Return the limit, and a digest of the baseline's figures, so that a batch sees when its gate has changed."""
        parts = []
        if self._limit:
            parts.append(f"{format_time(self._limit.time)} {self._limit.unit or ''}".strip())
        if self._baseline:
            digest = hashlib.sha256(ascii(self._baseline).encode()).hexdigest()
            parts.append(f"baseline {digest[:16]}")
        return f"<Gate: {', '.join(parts)}>"

    def check(
        self, result: Analysis | BatchRow, file: str | None = None, *, net: Net | NetFile | None = None
    ) -> list[Diagnostic]:
        """Hold a result against the limit and the baseline, in one unit.

        Parameters
        ----------
        result : Analysis or BatchRow
        file : str, optional
            The net's file, by which its row in the baseline is found.
        net : Net or NetFile, optional
            What was analysed. Random times pass only with it. So does a file of several nets, of which none was named:
            give its `NetFile`, and all are judged. A row has what is needed.

        Returns
        -------
        list of Diagnostic
            The error "too-slow" for each limit that is not shown to be kept. With `net`, also a warning of that code
            if it misses the throughput that its own file asks for.

        Examples
        --------
        >>> from pnml_tools import Gate, analyze, read
        >>> net = read("samples/cell.pnml")
        >>> Gate(baseline="samples/cell.pnml").check(analyze(net), net=net)
        []
        """
        found: list[Diagnostic] = []
        if self._limit is None and self._baseline is None:
            return found
        for message, hint in self._failures(result, file, net):
            text, fix = split_hint(hint)
            found.append(Diagnostic(code=Code.TOO_SLOW, message=message, file=file, hint=text, fix=fix))
        return found

    def _failures(self, result: Analysis | BatchRow, file: str | None, net: Net | NetFile | None) -> Iterator[Failure]:
        """Yield why each net of the result is not shown to meet the limit or the baseline."""
        nets = self._figures(result, net)
        if len(nets) == 1 and is_one_of_several(result.diagnostics):
            yield Failure("the file's other nets were not judged", "name the net, or give its NetFile as net=")
        baseline = self._baseline.figures_for(file) if self._baseline else None
        if self._baseline and baseline is None:
            yield Failure(f"{self._baseline_name} has no row for this file", WRITE_ROWS_AGAIN)
        for index, figures in enumerate(nets):
            failures = [limit_failure(figures, self._limit)] if self._limit else []
            if baseline:
                is_first = index == 0 and _is_first_in_file(net)
                failures.append(self._against_baseline(figures, baseline, is_alone=len(nets) == 1, is_first=is_first))
            for failure in filter(None, failures):
                yield failure if len(nets) == 1 else _in_net(failure, figures, nets)

    def _figures(self, result: Analysis | BatchRow, net: Net | NetFile | None) -> Sequence[NetFigures]:
        """Return the figures of each net that is judged: all of a file or a row, or else the analysed one."""
        if isinstance(result, BatchRow):
            return result.nets or [_figures_in_row(result)]
        if isinstance(net, NetFile):
            return figures_of_file(result, net, self._timing, self._time_limit)
        return [figures_of(result, net, self._time_limit)]

    def _against_baseline(
        self, figures: NetFigures, baseline: BaselineFigures, *, is_alone: bool, is_first: bool
    ) -> Failure | None:
        """Find the net's counterpart by its id, or else as the only net on both sides, and compare the two."""
        old = next((each for each in baseline.nets if figures.id and each.id == figures.id), None)
        if old is None and len(baseline.nets) == 1:
            only = baseline.nets[0]
            # A row that states no id is that of its file's first net.
            is_counterpart = is_first if only.id is None else is_alone
            old = only if is_counterpart else None
        if old is None:
            return Failure(f"{self._baseline_name} has no net with its id")
        return baseline_failure(figures, old, baseline, self._baseline_name)


def _given_limit(value: TimeLike) -> CycleTimeLimit:
    """Return the limit that a caller gave, as a time or as a text with a unit, such as "30 s"."""
    with_unit = _WITH_UNIT.fullmatch(value) if isinstance(value, str) else None
    time, unit = with_unit.groups() if with_unit else (value, None)
    return CycleTimeLimit(given_time(time, "the greatest cycle time"), unit)


def _is_first_in_file(net: Net | NetFile | None) -> bool:
    return not isinstance(net, NetFile) or net.nets[0] is net.net


def _figures_in_row(row: BatchRow) -> NetFigures:
    """Return the figures of a row that has one net."""
    return NetFigures(
        time_unit=row.time_unit,
        cycle_time=row.cycle_time,
        range_min=row.range_min,
        range_max=row.range_max,
        is_lower_bound=bool(row.is_lower_bound),
        mean_cycle_time=row.mean_cycle_time,
        digest=row.digest,
        reason="the row has none" if row.cycle_time is None else None,
    )


def _in_net(failure: Failure, figures: NetFigures, nets: Sequence[NetFigures]) -> Failure:
    """Return the failure with the name of its net, which is one of several."""
    hint = failure.hint
    if figures.cycle_time is None:
        hint = Fix("choose-net", {"listed": abbreviate([quoted(each.id) for each in nets], 12)})
    return Failure(f"in the net {quoted(figures.id)}: {failure.message}", hint)

"""The baseline of a gate: a file of nets, or the rows of an earlier batch.

A gate fails a net that is not shown to be as fast as its baseline. The time options are those of `with_times`, such as
`duration` and `servers`. Of these, a corner fixes all uncertain times at their least, nominal or greatest values. A
digest is a hash of a net, by which an unchanged one passes even if its figures cannot be compared.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pnml_tools.batch.figures import figures_or_reason
from pnml_tools.batch.results import NetFigures
from pnml_tools.batch.stored_rows import is_of_unchanged_file, mentions, printable_path, rows_in
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, NetError, input_error
from pnml_tools.io.files import Source
from pnml_tools.model.net import Net
from pnml_tools.model.own_times import has_own_times
from pnml_tools.model.times import parse_time
from pnml_tools.netfile.net_file import NetFile
from pnml_tools.netfile.time_options import TimeOptions

#: By how much a time may have been rounded in a row: a workbook keeps 15 digits.
_ROW_ROUNDING = Fraction(1, 10**14)
_TIMES = ("cycle_time", "range_min", "range_max", "mean_cycle_time")


@dataclass(frozen=True)
class BaselineFigures:
    """What a baseline says of the nets of one file."""

    nets: Sequence[NetFigures]
    #: The share by which a time that is not a whole number may have been rounded.
    rounding: Fraction = Fraction(0)
    #: Rows of release 1.0 state neither a unit nor a range.
    states_unit_and_range: bool = True


class NetBaseline:
    """A file of nets, against which any file is held. Time options reach only those that have no times of their own."""

    def __init__(self, source: Source, timing: TimeOptions, ignored: frozenset[str], time_limit: float) -> None:
        file = NetFile(source, ignore=ignored)
        nets = file.nets
        figures = [figures_or_reason(net, _options_for(net, timing), time_limit) for net in nets]
        if all(net_figures.cycle_time is None for net_figures in figures):
            _raise_fault(file, _options_for(nets[0], timing))
        self._figures = BaselineFigures(figures)

    def __repr__(self) -> str:
        """Return all the figures, which a gate hashes to tell one baseline from another."""
        return repr(self._figures)

    def figures_for(self, file: str | None) -> BaselineFigures | None:
        """Return the figures against which a file is held, which are the same for every file."""
        return self._figures


def _options_for(net: Net, timing: TimeOptions) -> TimeOptions:
    """Return the options that reach a net of a baseline. A corner gives no times, so it always does."""
    return TimeOptions(corner=timing.corner) if has_own_times(net) else timing


def _raise_fault(file: NetFile, timing: TimeOptions) -> None:
    """Raise all that keeps the baseline from having a cycle time: a fault of the call, not of the net under test."""
    file.set_times(**vars(timing))
    try:
        file.analyze()
    except NetError as error:
        raise InputError(error.diagnostics) from None


class RowBaseline:
    """The rows of an earlier batch, in which each file has its own figures."""

    def __init__(self, source: Source, timing: TimeOptions, ignored: frozenset[str], time_limit: float) -> None:
        self._timing = timing
        self._ignored = ignored
        self._time_limit = time_limit
        try:
            self._rows = _rows_by_path(rows_in(source), source.file)
            self._figures_by_path = {path: _row_figures(row, timing.corner) for path, row in self._rows.items()}
        except (ValueError, TypeError, AttributeError) as error:
            raise input_error(Code.SYNTAX, f"the baseline's rows are damaged: {error}", file=source.file) from None

    def __repr__(self) -> str:
        """Return all the figures, which a gate hashes to tell one baseline from another."""
        return repr(self._figures_by_path)

    def figures_for(self, file: str | None) -> BaselineFigures | None:
        """Return what the file's row says, or None if it has no row."""
        if not file or _key(file) not in self._rows:
            return None
        stated = self._figures_by_path[_key(file)]
        return self._completed(stated, file) if self._can_complete(file) else stated

    def _can_complete(self, file: str) -> bool:
        """Return whether the file's row lacks a digest or further nets, but shows that the file has not changed."""
        row = self._rows[_key(file)]
        lacks_digest = row.get("is_lower_bound") and not row.get("digest")
        lacks_nets = mentions(row, Code.SEVERAL_NETS) and not row.get("nets")
        # A table or the servers could change a mean and leave the row's own figures as they are.
        has_hidden_options = self._timing.times is not None or self._timing.servers is not None
        if has_hidden_options or not (lacks_digest or lacks_nets):
            return False
        return is_of_unchanged_file(row, file)

    def _completed(self, stated: BaselineFigures, file: str) -> BaselineFigures:
        """Return the figures of the unchanged file itself, if they have the cycle time of its row."""
        nets = NetFile(file, ignore=self._ignored).nets
        figures = [figures_or_reason(net, self._timing, self._time_limit) for net in nets]
        stored = stated.nets[0].cycle_time
        computed = figures[0].cycle_time
        if stored is None or computed is None or abs(computed - stored) > stored * _ROW_ROUNDING:
            return stated
        return BaselineFigures(figures)


def _key(path: str) -> str:
    """Return the one spelling of a path by which a file and its row are matched."""
    return printable_path(os.path.realpath(path))


def _rows_by_path(rows: Sequence[Mapping[str, Any]], baseline: str | None) -> dict[str, Mapping[str, Any]]:
    """Return the rows by their files: in the folder that a row states, or else as seen from the current folder."""
    paths = [row["file"] for row in rows]
    if baseline and os.path.isfile(baseline):
        home = os.path.dirname(os.path.realpath(baseline))
        stated = {
            index: os.path.join(home, row["folder"], os.path.basename(row["file"]))
            for index, row in enumerate(rows)
            if row.get("folder")
        }
        # Rows that were moved away from all their files, as a build's artefact is, know only the paths as typed.
        if any(map(os.path.exists, stated.values())):
            paths = [stated.get(index, path) for index, path in enumerate(paths)]
    return dict(zip(map(_key, paths), rows))


def _row_figures(row: Mapping[str, Any], corner: str | None) -> BaselineFigures:
    """Return what a stored row says of its file's nets. The row of a file with one net is that net's record itself."""
    records = row.get("nets") or [row]
    nets = [_at_corner(_net_figures(record), corner) for record in records]
    return BaselineFigures(nets, _ROW_ROUNDING, states_unit_and_range=row.get("is_lower_bound") is not None)


def _net_figures(record: Mapping[str, Any]) -> NetFigures:
    """Return the figures of one net from its stored record."""
    times: dict[str, Any] = {name: parse_time(record[name]) for name in _TIMES if record.get(name) is not None}
    return NetFigures(
        id=record.get("id"),
        time_unit=record.get("time_unit"),
        is_lower_bound=bool(record.get("is_lower_bound")),
        digest=record.get("digest"),
        reason=record.get("reason"),
        **times,
    )


def _at_corner(figures: NetFigures, corner: str | None) -> NetFigures:
    """Return the stored figures as they are with every time fixed at a corner, as those of the net under test are."""
    if corner is None or figures.cycle_time is None:
        return figures
    time: Fraction | None = figures.cycle_time
    if corner != "nominal" and figures.is_lower_bound:
        time = None  # The row of a net with random times is taken to give only the nominal corner.
    elif corner != "nominal" and figures.range_min is not None:
        time = figures.range_min if corner == "min" else figures.range_max
    reason = None if time is not None else f"its row does not give the corner {corner}"
    return NetFigures(id=figures.id, time_unit=figures.time_unit, cycle_time=time, reason=reason)

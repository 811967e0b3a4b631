"""One action on many files."""

import hashlib
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias, get_args

from pnml_tools.batch.gate import Gate
from pnml_tools.batch.jobs import PAGE_ACTIONS, Job, Outcome, comparable_file, run_job
from pnml_tools.batch.own_outputs import OutputGuard
from pnml_tools.batch.paths import annotated_suffix, files_of_unknown_extension, find_files, target_paths
from pnml_tools.batch.results import BatchRow, CheckRow, DiffRow, ThroughputRow
from pnml_tools.batch.workers import outcomes
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, assumptions_in, errors, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import ignored_names
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.formats.companions import read_input, with_companion
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.registry import format_named
from pnml_tools.io.atomic import Fingerprint
from pnml_tools.io.files import FilePath, PathOrStream
from pnml_tools.io.origin import FileOrigin
from pnml_tools.io.output_files import write_bytes
from pnml_tools.io.picture_files import PICTURE_SUFFIXES, require_converter
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT
from pnml_tools.model.times import TimeLike, given_time
from pnml_tools.netfile.time_options import Servers, TimeOptions, Times
from pnml_tools.results.result import ResultTuple
from pnml_tools.structure.edits.corners import Corner

Action: TypeAlias = Literal[
    "validate", "analyze", "convert", "annotate", "verify", "check", "throughput", "diff", "report", "draw"
]

_ROW_TYPES: dict[str, type[BatchRow]] = {"check": CheckRow, "throughput": ThroughputRow, "diff": DiffRow}
_PAGE_KINDS = {"report": Kind.REPORT, "draw": Kind.PICTURE}


class Batch:
    """One action on many files. A file that fails gets a row that says why, and the rest go on.

    Parameters
    ----------
    paths : str or path, or several
        Files, folders, or patterns such as "nets/**/*.xml". A folder gives the files with a known extension,
        but for tables of times or of rows.
    action : {"analyze", "validate", "convert", "annotate", "verify", "check", "throughput", "diff", "report", "draw"}
    against : str, path or open file, optional
        The net with which "diff" compares each file.
    structure : bool
        As for `diff`.
    untimed : bool
        As for `check`.
    out_dir : str or path, optional
        Where converted or annotated files, reports or pictures go, in the tree of the inputs.
    hints : {"python", "command"}
        As for `report`.
    in_place : bool
        Annotate each file itself.
    to, dialect : str
        The format and the PNML dialect to convert to. For "draw", `to` may be "svg", the default, "pdf" or "png".
    layout, style : str, optional
        As for `draw`.
    strict : bool
        As for `NetFile.validate` and `write`.
    duration, default_duration, times, servers, corner
        As for `with_times`.
    ignore : str or iterable of str
        As for `read`.
    exclude : str or path, or several
        Files and folders that no folder or pattern gives.
    gate : Gate, optional
        Fail the files that are not shown to pass it. Nothing is written for them.
    time_limit : float
        The seconds for each file's `check`, `throughput` or `diff`, or for the exact mean of its random times.
    seed, precision
        As for `throughput`.
    force : bool
        Replace any file in `out_dir`. By default only what is known as an earlier output for the same input is.
    fail_on_warning : bool
        Write nothing for a file that has a warning.

    Attributes
    ----------
    files : tuple of str
        Each file once, in the order of the rows.
    row_type : type
        `BatchRow`, `CheckRow`, `DiffRow` or `ThroughputRow`.
    settings : str
        A digest of the action, its options and the gate. Each row's checksum ends with it.

    Raises
    ------
    InputError
        If the options do not go together, no file is found, or `against` cannot be compared.

    See Also
    --------
    Gate : Fail the files that are too slow.
    sweep : Many variants of one model.

    Examples
    --------
    >>> from pnml_tools import Batch
    >>> rows = Batch(["samples/cell.pnml", "samples/shared-robot.pnml"]).run()
    >>> rows.to_pandas()["ok"].tolist()
    [True, False]
    """

    def __init__(
        self,
        paths: FilePath | Iterable[FilePath],
        *,
        action: Action = "analyze",
        against: PathOrStream | None = None,
        structure: bool = False,
        untimed: bool = False,
        out_dir: FilePath | None = None,
        hints: Literal["python", "command"] = "python",
        in_place: bool = False,
        to: str = "pnml",
        dialect: str | None = None,
        layout: Literal["layers", "rings", "file"] | None = None,
        style: Literal["places", "arcs"] | None = None,
        strict: bool = False,
        duration: TimeLike | None = None,
        default_duration: TimeLike | None = None,
        times: Times | None = None,
        servers: Servers | None = None,
        corner: Corner | None = None,
        ignore: str | Iterable[str] = (),
        exclude: FilePath | Iterable[FilePath] = (),
        gate: Gate | None = None,
        time_limit: float = DEFAULT_TIME_LIMIT,
        seed: int = 0,
        precision: float = 0.01,
        force: bool = False,
        fail_on_warning: bool = False,
    ) -> None:
        if action not in get_args(Action):
            raise input_error(Code.USAGE, f"the action must be one of {', '.join(get_args(Action))}, not {action!r}")
        if action == "diff" and against is None:
            raise input_error(Code.USAGE, "there is no net to compare the files with", hint=Fix("compare-against"))
        if action != "diff" and (against is not None or structure):
            raise input_error(Code.USAGE, f"the action '{action}' compares nothing", hint=Fix("compare-against"))
        if untimed and action != "check":
            raise input_error(Code.USAGE, f"only the action 'check' can leave time aside, and '{action}' cannot")
        if (layout or style) and action != "draw":
            raise input_error(Code.USAGE, f"only the action 'draw' has a layout and a style, and '{action}' has not")
        writes = action in ("convert", "annotate", *PAGE_ACTIONS)
        has_place_for_output = bool(out_dir or in_place)
        cannot_be_in_place = bool(out_dir) or action != "annotate"
        if writes != has_place_for_output or (in_place and cannot_be_in_place):
            raise input_error(
                Code.USAGE, f"the place for the output does not fit the action '{action}'", hint=Fix("place-output")
            )
        if gate and action not in ("analyze", "annotate"):
            raise input_error(Code.USAGE, f"the action '{action}' finds no cycle time to hold against a limit")
        for time in (duration, default_duration):
            if time is not None:
                given_time(time, "the duration")
        self._format = format_named(to if action == "convert" else "pnml", "w")
        own_files = [path for path in (*_as_paths(exclude), out_dir, times) if isinstance(path, (str, os.PathLike))]
        self._paths = _as_paths(paths)
        self._own_files = _as_paths(own_files)
        files = find_files(self._paths, self._own_files)
        if not files:
            raise input_error(Code.USAGE, "found no file of a known format", hint=Fix("list-extensions"))
        self.files = tuple(files)
        self._gate = gate
        self._out_dir = os.fspath(out_dir) if out_dir else None
        timing = TimeOptions.of(duration, default_duration, times, servers, corner)
        ignored = tuple(sorted(ignored_names(ignore)))
        self._job = Job(action, in_place, strict, to, dialect, timing, time_limit, seed, precision, ignored)
        self._job = replace(self._job, untimed=untimed)
        if action == "report":
            self._job = replace(self._job, hints=hints)
        if action == "draw":
            self._job = replace(self._job, layout=layout, style=style)
            _require_picture_options(self._job)
        if against is not None:
            origin = FileOrigin(against)
            source = with_companion(origin.source, origin.path)
            self._job = replace(self._job, against=source, structure=structure)
            comparable_file(self._job, source)  # Its fault is said once, and not in every row.
        self.row_type: type[BatchRow] = _ROW_TYPES.get(action, BatchRow)
        self._force = force
        self._fail_on_warning = fail_on_warning
        # `fail_on_warning` counts among the settings only where it decides whether a file is written.
        withholds_outputs = writes and fail_on_warning
        settings = ascii((self._job, self._out_dir, gate, withholds_outputs))
        self.settings = hashlib.sha256(settings.encode()).hexdigest()[:8]

    def __repr__(self) -> str:
        return f"<Batch: {self._job.action} {pluralize(len(self.files), 'file')}>"

    def passed_over(self) -> tuple[str, ...]:
        """Return the files in the folders that get no row, since their extension is that of no format.

        Returns
        -------
        tuple of str
            Hidden files are not listed.

        Examples
        --------
        >>> from pnml_tools import Batch
        >>> "samples/example2.toml" in Batch("samples").passed_over()
        True
        """
        return tuple(files_of_unknown_extension(self._paths, self._own_files))

    def rows(
        self,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        skip: Collection[str] | Mapping[str, str | None] = (),
        earlier_outputs: Collection[str] = (),
    ) -> Iterator[BatchRow]:
        """Work through the files, and yield each row as soon as it is known.

        Parameters
        ----------
        jobs : int, optional
            Start so many processes. By default the work is done in this one.
        scheduler : str, optional
            The address of a Dask cluster to run on.
        skip : collection of str, or mapping
            Those of `files` that are done already. Map each to its `output`, and no new file overwrites that.
        earlier_outputs : collection of str
            Files that an earlier run is known to have written. They may be replaced, whatever nets they hold.

        Yields
        ------
        BatchRow

        Raises
        ------
        InputError
            If the scheduler cannot be reached.

        Examples
        --------
        >>> from pnml_tools import Batch
        >>> next(Batch("samples/cell.pnml", duration=1).rows()).cycle_time
        Fraction(2, 1)
        """
        files = [file for file in self.files if file not in skip]
        kept = [output for output in skip.values() if output] if isinstance(skip, Mapping) else []
        targets = target_paths(self.files, self._out_dir, self._suffix_for, kept, skip) if self._out_dir else {}
        output = _PAGE_KINDS.get(self._job.action, self._format)
        guard = OutputGuard(self.files, earlier_outputs, output, force=self._force)
        for outcome in outcomes(run_job, self._job, files, jobs, scheduler, read_input):
            row = self._judged_row(outcome)
            if outcome.content is not None and self._may_write(row):
                target = targets.get(outcome.file, outcome.file)
                row = self._saved(row, outcome.content, target, outcome.fingerprint, guard)
            yield row

    def _suffix_for(self, file: str) -> str:
        """Return the extension of the output that is made of a file."""
        if self._job.action == "annotate":
            return annotated_suffix(file)
        if self._job.action == "draw":
            return self._job.picture_suffix
        if self._job.action == "report":
            return ".html"
        return self._format.suffixes[0]

    def _judged_row(self, outcome: Outcome) -> BatchRow:
        """Return the outcome's row, with the gate's verdict unless the file has failed already."""
        row = self.row_type(
            file=outcome.file,
            ok=not errors(outcome.diagnostics),
            output=None,
            diagnostics=tuple(outcome.diagnostics),
            assumptions=assumptions_in(outcome.diagnostics),
            checksum=self._checksum(outcome.fingerprint),
            **{"cycle_time": None, **outcome.figures},
        )
        if self._gate and row.ok:
            return _with_diagnostics(row, self._gate.check(row, row.file))
        return row

    def _may_write(self, row: BatchRow) -> bool:
        """Return whether the output of a file with that row is wanted."""
        has_warning = any(diagnostic.severity == "warning" for diagnostic in row.diagnostics)
        return row.ok and not (self._fail_on_warning and has_warning)

    def _saved(
        self, row: BatchRow, content: bytes, target: str, as_read: Fingerprint | None, guard: OutputGuard
    ) -> BatchRow:
        """Write the content, and return the row with its output, or with why there is none."""
        try:
            if self._job.in_place:
                written = write_bytes(target, [content], as_read)
                return replace(row, output=target, checksum=self._checksum(written))
            guard.check(target, content)
            _make_folder_for(target)
            write_bytes(target, [content])
        except InputError as error:
            return _with_diagnostics(row, error.diagnostics)
        return replace(row, output=target)

    def _checksum(self, fingerprint: Fingerprint | None) -> str | None:
        """Return what tells a later run that both the file and the options are as they were."""
        return f"{fingerprint}/{self.settings}" if fingerprint else None

    def run(self, *, jobs: int | None = None, scheduler: str | None = None) -> ResultTuple[BatchRow]:
        """Work through all the files.

        Parameters
        ----------
        jobs, scheduler
            As for `rows`.

        Returns
        -------
        tuple of BatchRow
            It has `to_dict()` and `to_pandas()`.

        Raises
        ------
        InputError
            If the scheduler cannot be reached.

        Examples
        --------
        >>> from pnml_tools import Batch
        >>> Batch("samples/cell.pnml", action="convert", to="tina", out_dir="tina").run()[0].ok
        True
        """
        return ResultTuple(self.rows(jobs=jobs, scheduler=scheduler))


def _require_picture_options(job: Job) -> None:
    """Raise `InputError` unless pictures can be made in the job's format, layout and style."""
    from pnml_tools.formats.core.notation import require_layout_and_style

    require_layout_and_style(job.layout, job.style)
    if job.picture_suffix not in PICTURE_SUFFIXES:
        raise input_error(Code.USAGE, f"a picture is drawn as svg, pdf or png, not as {job.to!r}")
    require_converter(job.picture_suffix)


def _as_paths(paths: FilePath | Iterable[FilePath]) -> list[str]:
    """Return one path or several as a list of texts."""
    if isinstance(paths, (str, os.PathLike)):
        return [os.fspath(paths)]
    return [os.fspath(path) for path in paths]


def _with_diagnostics(row: BatchRow, more: Sequence[Diagnostic]) -> BatchRow:
    """Return a row with more diagnostics, which has failed if one of them is an error."""
    return replace(row, ok=row.ok and not errors(more), diagnostics=(*row.diagnostics, *more))


def _make_folder_for(target: str) -> None:
    """Make the folder in which a file is to be written, if it is missing."""
    try:
        os.makedirs(os.path.dirname(target) or ".", exist_ok=True)
    except OSError as error:
        raise input_error(Code.CANNOT_WRITE, f"cannot make the folder: {error.strerror}", file=target) from None

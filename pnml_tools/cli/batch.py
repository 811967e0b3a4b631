"""The command `pnml batch`."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from functools import partial
from itertools import chain, islice
from typing import IO, Annotated, NoReturn

import typer

from pnml_tools import Batch, Code, Diagnostic, InputError
from pnml_tools.cli import options
from pnml_tools.cli.console import clear_progress, count_warnings, usage_error, write_output
from pnml_tools.cli.gates import requested_gate
from pnml_tools.render.batch_rows import (
    csv_header,
    earlier_outputs,
    finished_files,
    row_line,
    totals_line,
    write_rows_workbook,
)
from pnml_tools.render.output import Kind, guard_write


class Action(StrEnum):
    """The commands that a batch can run on each file."""

    validate = "validate"
    analyze = "analyze"
    convert = "convert"
    annotate = "annotate"
    verify = "verify"
    check = "check"
    throughput = "throughput"


class RowFormat(StrEnum):
    """The formats in which a batch writes its rows."""

    jsonl = "jsonl"
    json = "json"
    csv = "csv"
    xlsx = "xlsx"


def command(
    *,
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="Files, folders, or patterns such as 'nets/**/*.xml'.")
    ],
    action: Annotated[Action, typer.Option("--action", help="What to do with each file.")] = Action.analyze,
    output: Annotated[
        str | None, options.output_option("ROWS", "The file for the rows; by default standard output.")
    ] = None,
    resume: Annotated[
        bool,
        typer.Option("--resume", help="Skip the files that have a row in -o, unless they or the options have changed."),
    ] = False,
    out_dir: Annotated[
        str | None, typer.Option("--out-dir", metavar="FOLDER", help="Where converted or annotated files go.")
    ] = None,
    in_place: Annotated[bool, typer.Option("--in-place", help="Annotate each file itself.")] = False,
    to: Annotated[str, typer.Option("--to", metavar="FORMAT", help="The format to convert to.")] = "pnml",
    dialect: Annotated[
        str | None,
        typer.Option("--dialect", metavar="pipe|woped|tina|tapaal|prom|pm4py", help="The PNML dialect to convert to."),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="As for pnml validate and pnml convert.")] = False,
    jobs: options.Jobs = None,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    seed: options.Seed = 0,
    precision: options.Precision = options.PRECISION,
    scheduler: options.Scheduler = None,
    timing: options.TimingOptions,
    ignore: options.Ignore = None,
    limits: options.Limits,
    form: Annotated[
        RowFormat | None, typer.Option("--format", help="JSON Lines, CSV or a workbook; by default told from -o.")
    ] = None,
    exact: options.Exact = False,
    force: options.Force = False,
    fail_on_warning: options.FailOnWarning = False,
) -> None:
    """Work on many files, on all cores. Writes a row for each, and exits with 1 if any fails.

    Example: pnml batch nets/ --default-duration 1 -o results.jsonl --resume
    """
    output = None if output == "-" else output
    if (resume and not output) or (output or "").endswith(".gz"):
        raise usage_error("the rows are appended as they come, so --resume needs -o, and -o an uncompressed file")
    gate = requested_gate(limits, timing, ignore, time_limit)
    batch = Batch(
        paths,
        action=action.value,
        out_dir=out_dir or None,
        in_place=in_place,
        to=to,
        dialect=dialect,
        strict=strict,
        exclude=[name for name in (output, limits.baseline) if name],
        ignore=options.names_in(ignore),
        gate=gate,
        time_limit=time_limit,
        seed=seed,
        precision=precision,
        force=force,
        fail_on_warning=fail_on_warning,
        **timing.keywords(),
    )
    form = form or _format_by_suffix(output)
    kind = Kind.ROWS_WORKBOOK if form == "xlsx" else Kind.ROWS
    # Resuming replaces nothing: it refuses all but rows, and takes up those that were cut short in their first line.
    guard_write(output, kind, force=force or resume, inputs=[timing.times, limits.baseline, *batch.files])
    own_outputs = earlier_outputs(output) if out_dir else []
    run = partial(batch.rows, jobs=options.cores(jobs), scheduler=scheduler, earlier_outputs=own_outputs)
    if form == "xlsx":
        if resume:
            raise usage_error("a workbook is written whole at the end, so it cannot be resumed")
        rows = list(run())
        write_rows_workbook(rows, batch.row_type, output, exact=exact)
        for row in rows:
            count_warnings(row.diagnostics)
        _finish(len(rows), sum(not row.ok for row in rows), None)

    as_csv = form == "csv"
    finished = finished_files(output, batch.files, as_csv, batch.row_type, batch.settings) if resume and output else {}
    kept_rows = [finished[file] for file in batch.files if file in finished]
    if any(row.has_warnings for row in kept_rows):
        count_warnings([Diagnostic(code=Code.USAGE, severity="warning", message="an earlier row has a warning")])
    new_rows = run(skip={file: row.output for file, row in finished.items()})
    first_row = list(islice(new_rows, 1))  # An earlier run's rows stay until this one is known to work.
    failed = sum(not row.ok for row in kept_rows)
    with _rows_file(output, append=resume) as stream:
        write = stream.writelines if stream else write_output
        is_at_start = stream is None or stream.tell() == 0
        if as_csv and is_at_start:
            write([csv_header(batch.row_type)])
        for count, row in enumerate(chain(first_row, new_rows), 1):
            write([row_line(row, output, as_csv=as_csv, exact=exact)])
            if not row.ok:
                failed += 1
            count_warnings(row.diagnostics)
            if stream:  # On a terminal, the rows themselves show the progress.
                _log_progress(count, len(batch.files) - len(kept_rows))
    _finish(len(batch.files), failed, len(kept_rows) if resume else None)


def _format_by_suffix(output: str | None) -> RowFormat:
    """Return the format of rows that the file's extension names; by default JSON Lines."""
    name = (output or "").lower()
    if name.endswith(".xlsx"):
        return RowFormat.xlsx
    return RowFormat.csv if name.endswith(".csv") else RowFormat.jsonl


@contextmanager
def _rows_file(output: str | None, *, append: bool) -> Iterator[IO[str] | None]:
    """Open the file for the rows, so that each line reaches the disk at once. None stands for standard output."""
    mode = "a" if append else "w"
    try:
        if output:
            with open(output, mode, buffering=1, encoding="utf-8", errors="surrogateescape", newline="") as stream:
                yield stream
        else:
            yield None
    except BrokenPipeError:
        raise
    except OSError as error:
        message = f"cannot write the rows: {error.strerror}"
        raise InputError([Diagnostic(code=Code.CANNOT_WRITE, message=message, file=output)]) from None


def _log_progress(done: int, total: int) -> None:
    logging.getLogger("pnml_tools").info("%d of %d files", done, total, extra={"done": done, "total": total})


def _finish(files: int, failed: int, done_before: int | None) -> NoReturn:
    """Print the totals, and exit with 1 if any file has failed."""
    clear_progress()
    print(totals_line(files, failed, done_before), file=sys.stderr)
    raise typer.Exit(1 if failed else 0)

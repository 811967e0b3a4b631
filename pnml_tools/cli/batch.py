"""pnml batch"""

import logging
import sys
from contextlib import ExitStack
from enum import StrEnum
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
    validate = "validate"
    analyze = "analyze"
    convert = "convert"
    annotate = "annotate"
    verify = "verify"
    check = "check"
    throughput = "throughput"


class RowFormat(StrEnum):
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
        str | None,
        typer.Option("--output", "-o", metavar="ROWS", help="The file for the rows; by default standard output."),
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
    timing: options.Timing,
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
    as_workbook = form == "xlsx" or (form is None and (output or "").lower().endswith(".xlsx"))
    kind = Kind.ROWS_WORKBOOK if as_workbook else Kind.ROWS
    # Resuming replaces nothing: it refuses all but rows, and takes up those that were cut short in their first line.
    guard_write(output, kind, force=force or resume, inputs=[timing.times, limits.baseline, *batch.files])
    own_outputs = earlier_outputs(output) if out_dir else []
    if as_workbook and resume:
        raise usage_error("a workbook is written whole at the end, so it cannot be resumed")
    if as_workbook:
        every = list(batch.rows(jobs=options.cores(jobs), scheduler=scheduler, earlier_outputs=own_outputs))
        write_rows_workbook(every, batch.row_type, output, exact=exact)
        count_warnings(each for row in every for each in row.diagnostics)
        _finish(len(every), sum(not row.ok for row in every), None)
    as_csv = form == "csv" or (form is None and (output or "").lower().endswith(".csv"))
    done = finished_files(output, batch.files, as_csv, batch.row_type, batch.settings) if resume and output else {}
    total, failed = (
        sum(file not in done for file in batch.files),
        sum(not done[file].ok for file in batch.files if file in done),
    )
    outputs = {file: row.output for file, row in done.items()}
    if any(done[file].has_warnings for file in batch.files if file in done):
        count_warnings([Diagnostic(code=Code.USAGE, severity="warning", message="an earlier row has a warning")])
    rows = batch.rows(jobs=options.cores(jobs), scheduler=scheduler, skip=outputs, earlier_outputs=own_outputs)
    first = list(islice(rows, 1))  # An earlier run's rows stay until this one is known to work.
    try:
        with ExitStack() as stack:
            stream: IO[str] | None = None
            if output:
                stream = stack.enter_context(
                    open(output, "a" if resume else "w", 1, "utf-8", "surrogateescape", newline="")
                )
            put = stream.writelines if stream else write_output
            put([csv_header(batch.row_type)] if as_csv and not (stream and stream.tell()) else [])
            for count, row in enumerate(chain(first, rows), 1):
                put([row_line(row, output, as_csv=as_csv, exact=exact)])
                failed += not row.ok
                count_warnings(row.diagnostics)
                if stream:
                    progress = {"done": count, "total": total}
                    logging.getLogger("pnml_tools").info("%d of %d files", count, total, extra=progress)
    except BrokenPipeError:
        raise
    except OSError as error:
        message = f"cannot write the rows: {error.strerror}"
        raise InputError([Diagnostic(code=Code.CANNOT_WRITE, message=message, file=output)]) from None
    _finish(len(batch.files), failed, len(batch.files) - total if resume else None)


def _finish(files: int, failed: int, done_before: int | None) -> NoReturn:
    clear_progress()
    print(totals_line(files, failed, done_before), file=sys.stderr)
    raise typer.Exit(1 if failed else 0)

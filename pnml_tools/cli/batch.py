"""The command `pnml batch`."""

import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from functools import partial
from itertools import chain, islice
from typing import IO, Annotated, NoReturn

import typer

from pnml_tools import Batch, BatchRow, Code, Diagnostic, DiffRow, InputError
from pnml_tools.cli import options
from pnml_tools.cli.check import Untimed
from pnml_tools.cli.console import clear_progress, count_warnings, print_diagnostics, usage_error, write_output
from pnml_tools.cli.diff import Structure
from pnml_tools.cli.gates import requested_gate
from pnml_tools.cli.picture_options import LayoutOption, StyleOption
from pnml_tools.render.batch_rows import (
    FinishedRow,
    csv_header,
    earlier_outputs,
    finished_files,
    passed_over_notes,
    row_line,
    totals_line,
    write_diff_table,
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
    diff = "diff"
    report = "report"
    draw = "draw"


class RowFormat(StrEnum):
    """The formats in which a batch writes its rows."""

    jsonl = "jsonl"
    json = "json"
    csv = "csv"
    xlsx = "xlsx"
    text = "text"


#: What a file of rows holds, for the formats that are written whole at the end.
_KINDS_WRITTEN_WHOLE = {RowFormat.xlsx: Kind.ROWS_WORKBOOK, RowFormat.text: Kind.RESULT}


def command(
    *,
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="Files, folders, or patterns such as 'nets/**/*.xml'.")
    ],
    action: Annotated[Action, typer.Option("--action", help="What to do with each file.")] = Action.analyze,
    against: Annotated[
        str | None, typer.Option("--against", metavar="FILE", help="The net with which diff compares each file.")
    ] = None,
    structure: Structure = False,
    untimed: Untimed = False,
    output: Annotated[
        str | None, options.output_option("ROWS", "The file for the rows; by default standard output.")
    ] = None,
    resume: Annotated[
        bool,
        typer.Option("--resume", help="Skip the files that have a row in -o, unless they or the options have changed."),
    ] = False,
    out_dir: Annotated[
        str | None, typer.Option("--out-dir", metavar="FOLDER", help="Where the nets, reports or pictures go.")
    ] = None,
    in_place: Annotated[bool, typer.Option("--in-place", help="Annotate each file itself.")] = False,
    to: Annotated[
        str, typer.Option("--to", metavar="FORMAT", help="The format to convert to, or to draw in: svg, pdf or png.")
    ] = "pnml",
    dialect: Annotated[
        str | None,
        typer.Option("--dialect", metavar="pipe|woped|tina|tapaal|prom|pm4py", help="The PNML dialect to convert to."),
    ] = None,
    layout: LayoutOption = None,
    style: StyleOption = None,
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
        RowFormat | None,
        typer.Option("--format", help="JSON Lines, CSV, a workbook, or for diff text; by default told from -o."),
    ] = None,
    exact: options.Exact = False,
    force: options.Force = False,
    fail_on_warning: options.FailOnWarning = False,
) -> None:
    """Work on many files, on all cores. Writes a row for each, and exits with 1 if any fails or differs.

    Example: pnml batch nets/ --default-duration 1 -o results.jsonl --resume

    Example: pnml batch class/ --action diff --against solution.pnml --structure
    """
    output = None if output == "-" else output
    if (resume and not output) or (output or "").endswith(".gz"):
        raise usage_error("the rows are appended as they come, so --resume needs -o, and -o an uncompressed file")
    gate = requested_gate(limits, timing, ignore, time_limit)
    batch = Batch(
        paths,
        action=action.value,
        against=against,
        structure=structure,
        untimed=untimed,
        out_dir=out_dir or None,
        hints="command",
        in_place=in_place,
        to=to,
        dialect=dialect,
        layout=layout.value if layout else None,
        style=style.value if style else None,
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
    form = form or _default_format(output, action)
    if form == "text" and action != "diff":
        raise usage_error("only the rows of --action diff can be written as text", hint="use --format csv")
    if resume and form in _KINDS_WRITTEN_WHOLE:
        what = "a workbook" if form == "xlsx" else "a table in text"
        raise usage_error(f"{what} is written whole at the end, so it cannot be resumed")
    kind = _KINDS_WRITTEN_WHOLE.get(form, Kind.ROWS)
    # Resuming replaces nothing: it refuses all but rows, and takes up those that were cut short in their first line.
    guard_write(output, kind, force=force or resume, inputs=[timing.times, limits.baseline, against, *batch.files])
    if action == "diff":  # A file without a row could be taken for one that was never handed in.
        print_diagnostics(passed_over_notes(batch.passed_over()))
    own_outputs = earlier_outputs(output) if out_dir else []
    run = partial(batch.rows, jobs=options.cores(jobs), scheduler=scheduler, earlier_outputs=own_outputs)
    if form in _KINDS_WRITTEN_WHOLE:
        rows: list[BatchRow] = []
        for row in run():
            rows.append(row)
            _log_progress(len(rows), len(batch.files))
        diagnostics = [diagnostic for row in rows for diagnostic in row.diagnostics]
        count_warnings(diagnostics)
        if form == "xlsx":
            write_rows_workbook(rows, batch.row_type, output, exact=exact)
        else:
            # The table says which times are random, but has no room for other warnings, nor for the hints of errors.
            print_diagnostics(each for each in diagnostics if each.severity != "note" and each.code != Code.STOCHASTIC)
            write_diff_table(rows, output, exact=exact)
        _finish(list(map(FinishedRow.of, rows)), batch.row_type, None)

    as_csv = form == "csv"
    finished = finished_files(output, batch.files, as_csv, batch.row_type, batch.settings) if resume and output else {}
    kept_rows = [finished[file] for file in batch.files if file in finished]
    if any(row.has_warnings for row in kept_rows):
        count_warnings([Diagnostic(code=Code.USAGE, severity="warning", message="an earlier row has a warning")])
    new_rows = run(skip={file: row.output for file, row in finished.items()})
    first_row = list(islice(new_rows, 1))  # An earlier run's rows stay until this one is known to work.
    all_rows = list(kept_rows)
    with _rows_file(output, append=resume) as stream:
        write = stream.writelines if stream else write_output
        is_at_start = stream is None or stream.tell() == 0
        if as_csv and is_at_start:
            write([csv_header(batch.row_type)])
        for count, row in enumerate(chain(first_row, new_rows), 1):
            write([row_line(row, output, as_csv=as_csv, exact=exact)])
            all_rows.append(FinishedRow.of(row))
            count_warnings(row.diagnostics)
            if stream:  # On a terminal, the rows themselves show the progress.
                _log_progress(count, len(batch.files) - len(kept_rows))
    _finish(all_rows, batch.row_type, len(kept_rows) if resume else None)


def _default_format(output: str | None, action: Action) -> RowFormat:
    """Return the format that the file's extension names, or else JSON Lines. A terminal gets a comparison as text."""
    if action == "diff" and not output and sys.stdout.isatty():
        return RowFormat.text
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


def _finish(rows: Sequence[FinishedRow], row_type: type[BatchRow], done_before: int | None) -> NoReturn:
    """Print the totals, and exit with 1 if any file has failed, or was compared and is not known to be the same."""
    clear_progress()
    print(totals_line(rows, row_type, done_before), file=sys.stderr)
    passes = all(row.same if row_type is DiffRow else row.ok for row in rows)
    raise typer.Exit(0 if passes else 1)

"""pnml batch"""

import csv
import glob
import io
import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from enum import StrEnum
from typing import IO, Annotated

import typer

from ..batch.jobs import Job, Outcome
from ..batch.workers import in_processes, on_cluster
from ..formats.registry import format_by_suffix, format_named
from ..formats.shared.files import read_source, suffix_of, write_bytes
from ..model.diagnostics import Diagnostic, InputError, errors, input_error, pluralize
from ..render.documents import json_line
from ..render.tables import Table, csv_text
from ..structure.timing import given_time
from . import options
from .console import write_output

_CSV_HEADER = "file,ok,cycle_time,output,diagnostics\n"


class Action(StrEnum):
    validate = "validate"
    analyze = "analyze"
    convert = "convert"
    annotate = "annotate"


class Form(StrEnum):
    jsonl = "jsonl"
    json = "json"
    csv = "csv"


def _files(paths: list[str], skipped: list[str]) -> list[str]:
    """Each file once. A folder gives the files that have a readable format's extension, but for our own output."""
    ours = [os.path.realpath(path) for path in skipped]
    found: dict[str, str] = {}
    for path in paths:
        matches = [path] if os.path.exists(path) else sorted(glob.glob(path, recursive=True))
        for match in matches or [path]:
            for file in _walk(match) if os.path.isdir(match) else [match]:
                real = os.path.realpath(file)
                if file == path or not any(real == own or real.startswith(own + os.sep) for own in ours):
                    found.setdefault(real, file)
    return list(found.values())


def _walk(top: str) -> Iterator[str]:
    for folder, inner, names in os.walk(top):
        inner[:] = sorted(name for name in inner if not name.startswith("."))
        yield from (
            os.path.join(folder, name) for name in sorted(names) if (row := format_by_suffix(name)) and "r" in row.modes
        )


def _targets(files: list[str], folder: str, suffix: str) -> dict[str, str]:
    """The inputs' tree again under `folder`. Files that differ only in extension keep it, to stay apart."""
    top = os.path.commonpath([os.path.dirname(os.path.abspath(file)) for file in files])
    taken, targets = {os.path.realpath(file) for file in files}, {}
    for file in files:
        name = os.path.join(folder, os.path.relpath(os.path.abspath(file), top)).removesuffix(".gz")
        target = os.path.splitext(name)[0] + suffix
        while os.path.realpath(target) in taken:
            target = name = name + suffix
        taken.add(os.path.realpath(target))
        targets[file] = target
    return targets


def _resumed(path: str, as_csv: bool) -> dict[str, bool]:
    """Whether each file that has a row was ok. A row that was cut short, or tells of a crash, is removed."""
    try:
        with open(path, "rb") as stream:
            data = stream.read()
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise input_error("cannot-read", f"cannot read the file: {error.strerror}", file=path) from None
    lines = [line for line in data.decode("utf-8", "replace").split("\n")[:-1] if "worker-crashed" not in line]
    try:
        if as_csv:
            rows = csv.DictReader(io.StringIO("\n".join(lines)))
            done = {row["file"].removeprefix("'"): row["ok"] == "true" for row in rows}
        else:
            done = {row["file"]: row["ok"] for row in map(json.loads, lines)}
        if data and not lines and not data.startswith((b'{"format_version', b"file,")):
            raise ValueError
    except (ValueError, KeyError, TypeError, csv.Error):
        raise input_error(
            "usage", "--resume: this is not an earlier run's output in the same format", file=path
        ) from None
    write_bytes(path, [f"{line}\n".encode() for line in lines])
    return done


def _row(outcome: Outcome, target: str | None, *, as_csv: bool, exact: bool) -> str:
    row = {
        "file": outcome.file,
        "ok": not errors(outcome.diagnostics),
        "cycle_time": outcome.cycle_time,
        "output": target,
    }
    if not as_csv:
        return json_line({**row, "diagnostics": outcome.diagnostics}, exact=exact)
    row["diagnostics"] = " | ".join(str(diagnostic).splitlines()[0] for diagnostic in outcome.diagnostics[:20])
    return list(csv_text(Table({name: [value].__getitem__ for name, value in row.items()}, [0]), exact=exact))[1]


def _save(outcome: Outcome, target: str | None) -> str | None:
    if outcome.content is None or target is None:
        return None
    try:
        os.makedirs(os.path.dirname(target) or ".", exist_ok=True)
        write_bytes(target, [outcome.content])
    except OSError as error:
        outcome.diagnostics.append(
            Diagnostic(code="cannot-write", message=f"cannot make the folder: {error.strerror}", file=target)
        )
    except InputError as error:
        outcome.diagnostics += error.diagnostics
    return None if errors(outcome.diagnostics) else target


def command(
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="Files, folders, or patterns such as 'nets/**/*.xml'.")
    ],
    action: Annotated[Action, typer.Option("--action", help="What to do with each file.")] = Action.analyze,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="ROWS", help="The file for the rows; by default standard output."),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Skip the files that already have a row in -o.")] = False,
    out_dir: Annotated[
        str | None, typer.Option("--out-dir", metavar="FOLDER", help="Where converted or annotated files go.")
    ] = None,
    in_place: Annotated[bool, typer.Option("--in-place", help="Annotate each file itself.")] = False,
    to: Annotated[str, typer.Option("--to", metavar="FORMAT", help="The format to convert to.")] = "pnml",
    dialect: Annotated[
        str | None, typer.Option("--dialect", metavar="pipe|woped|tina|tapaal", help="The PNML dialect to convert to.")
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="As for pnml validate and pnml convert.")] = False,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    duration: options.Duration = None,
    default_duration: options.DefaultDuration = None,
    times: options.Times = None,
    servers: options.Servers = None,
    form: Annotated[Form | None, typer.Option("--format", help="JSON Lines, or CSV; by default told from -o.")] = None,
    exact: options.Exact = False,
) -> None:
    """Work on many files, on all cores. Writes a row for each, and exits with 1 if any fails.

    Example: pnml batch nets/ --default-duration 1 -o results.jsonl --resume
    """
    output = None if output == "-" else output
    if (action in ("convert", "annotate")) != bool(out_dir or in_place) or (
        in_place and (out_dir or action == "convert")
    ):
        raise input_error(
            "usage", "--action convert needs --out-dir; annotate needs --out-dir or --in-place; the others take neither"
        )
    if (resume and not output) or (output or "").endswith(".gz"):
        raise input_error(
            "usage", "the rows are appended as they come, so --resume needs -o, and -o an uncompressed file"
        )
    for time in filter(None, (duration, default_duration)):
        given_time(time, "the duration")
    suffix = format_named(to if action == "convert" else "pnml", "w").suffixes[0]
    files = _files(paths, list(filter(None, (output, out_dir, times))))
    if not files:
        raise input_error("usage", "found no file of a known format", hint="pnml formats lists the extensions")
    options.keep_inputs(output, times, *files)
    as_csv = form == "csv" or (form is None and suffix_of(output or "") == ".csv")
    targets = _targets(files, out_dir, suffix) if out_dir else {file: file for file in files}
    done = _resumed(output, as_csv) if resume and output else {}
    todo, failed = ([file for file in files if file not in done], sum(not done.get(file, True) for file in files))
    job = Job(
        action.value,
        in_place,
        strict,
        to,
        dialect,
        duration,
        default_duration,
        read_source(times) if times else None,
        servers and servers.value,
    )
    try:
        with ExitStack() as stack:
            rows: IO[str] | None = None
            if output:
                rows = stack.enter_context(open(output, "a" if resume else "w", 1, "utf-8", "replace", newline=""))
            put = rows.writelines if rows else write_output
            put([_CSV_HEADER] if as_csv and not (rows and rows.tell()) else [])
            outcomes = on_cluster(job, todo, scheduler) if scheduler else in_processes(job, todo, options.cores(jobs))
            for count, outcome in enumerate(outcomes, 1):
                put([_row(outcome, _save(outcome, targets[outcome.file]), as_csv=as_csv, exact=exact)])
                failed += bool(errors(outcome.diagnostics))
                if rows:
                    logging.getLogger("pnml_tools").info(
                        "%d of %d files", count, len(todo), extra={"done": count, "total": len(todo)}
                    )
    except BrokenPipeError:
        raise
    except OSError as error:
        raise input_error("cannot-write", f"cannot write the rows: {error.strerror}", file=output) from None
    write_output([])
    skipped = f", {len(files) - len(todo):,} done before" if resume else ""
    print(f"{pluralize(len(files), 'file')}: {len(files) - failed:,} ok, {failed:,} failed{skipped}", file=sys.stderr)
    raise typer.Exit(1 if failed else 0)

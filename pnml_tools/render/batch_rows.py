"""A batch's rows as JSON Lines or CSV, and reading them back in order to resume."""

import json
import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any, NamedTuple

from pnml_tools.batch.results import BatchRow, ThroughputRow
from pnml_tools.batch.stored_rows import are_rows, holds_rows, mentions, parse_rows, printable_path, rows_in
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, input_error
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.io.atomic import fingerprint_on_disk
from pnml_tools.io.files import read_source
from pnml_tools.io.output_files import write_bytes
from pnml_tools.render.csv_text import csv_text
from pnml_tools.render.documents import json_line
from pnml_tools.render.text import rounded_text
from pnml_tools.results.result import json_fields
from pnml_tools.results.table import Table
from pnml_tools.stochastic.results import Figure

_SEVERITIES = ("error", "warning", "note")
#: Failures that are not the file's own, so that another attempt may succeed.
_PASSING_TROUBLES = (Code.WORKER_CRASHED, Code.CANNOT_READ, Code.CANNOT_WRITE, Code.LIMIT)


class FinishedRow(NamedTuple):
    ok: bool
    output: str | None
    has_warnings: bool


def csv_header(row_type: type[BatchRow]) -> str:
    return ",".join(field.name for field in fields(row_type)) + "\n"


def row_line(row: BatchRow, target: str | None, *, as_csv: bool, exact: bool) -> str:
    """Return the row as a line for the file `target`, or with None for standard output."""
    row = _with_folder(row, target)
    if not as_csv:
        return json_line(json_fields(row), exact=exact)
    cells = _cells(row, exact=exact)
    return _csv_line(cells if target else _with_printable_paths(cells), type(row), exact=exact)


def write_rows_workbook(rows: Iterable[BatchRow], row_type: type[BatchRow], target: str | None, *, exact: bool) -> None:
    from pnml_tools.render.workbook import table_workbook

    cells = [_with_printable_paths(_cells(_with_folder(row, target), exact=exact)) for row in rows]
    table = Table.of({field.name: [each[field.name] for each in cells] for field in fields(row_type)})
    write_bytes(target or "-", [table_workbook(table, exact=exact)])


def _with_folder(row: BatchRow, target: str | None) -> BatchRow:
    """Return the row with its file's folder as seen from the file of rows, if the rows go into a file."""
    if not target or (os.path.exists(target) and not os.path.isfile(target)):
        return row
    folder = os.path.realpath(os.path.dirname(row.file))
    with suppress(ValueError):  # On Windows no relative path leads to another drive.
        folder = os.path.relpath(folder, os.path.dirname(os.path.realpath(target)))
    return replace(row, folder=folder.replace(os.sep, "/"))


def _with_printable_paths(cells: dict[str, Any]) -> dict[str, Any]:
    paths = {key: printable_path(cells[key]) for key in ("file", "folder", "output") if cells[key]}
    return cells | paths


def _cells(row: BatchRow, *, exact: bool) -> dict[str, Any]:
    cells = json_fields(row)
    # Errors come first, so that the cut loses none and a resumed batch sees them.
    diagnostics = sorted(row.diagnostics, key=lambda each: _SEVERITIES.index(each.severity))
    cells["diagnostics"] = " | ".join(str(diagnostic).splitlines()[0] for diagnostic in diagnostics[:20])
    cells["assumptions"] = " | ".join(row.assumptions)
    if row.nets:
        cells["nets"] = json.loads(json_line({"nets": row.nets}, exact=exact))["nets"]
    if isinstance(row, ThroughputRow):
        cells["transitions"] = _pairs((key, each.throughput) for key, each in (row.transitions or {}).items())
        cells["places"] = _pairs((key, each.mean_tokens) for key, each in (row.places or {}).items())
        cells["case_time"] = row.case_time and row.case_time.mean
    return _with_nets_as_text(cells)


def _with_nets_as_text(cells: dict[str, Any]) -> dict[str, Any]:
    """Return the cells with the list of a file's nets as JSON, which fits into one cell and can be read again."""
    return cells | {"nets": json.dumps(cells["nets"])} if cells.get("nets") else cells


def _pairs(figures: Iterable[tuple[str, Figure | None]]) -> str:
    return " | ".join(f"{key}={'' if value is None else rounded_text(value)}" for key, value in figures)


def _csv_line(cells: dict[str, Any], row_type: type[BatchRow], *, exact: bool = False) -> str:
    table = Table.of({field.name: [cells.get(field.name)] for field in fields(row_type)})
    return list(csv_text(table, exact=exact))[1]


def earlier_outputs(path: str | None) -> list[str]:
    """Return the files that the rows of an earlier run name as written, and that nobody has changed since."""
    if not (path and os.path.isfile(path)):
        return []
    try:
        source = read_source(path)
        rows = rows_in(source) if holds_rows(source) else []
    except (InputError, ValueError):
        return []
    outputs = [row["output"] for row in rows if isinstance(row.get("output"), str)]
    written = os.path.getmtime(path)
    return [output for output in outputs if os.path.isfile(output) and os.path.getmtime(output) <= written]


def finished_files(
    path: str, files: Collection[str], as_csv: bool, row_type: type[BatchRow], settings: str
) -> dict[str, FinishedRow]:
    """Return the files whose rows still hold, and leave only those rows in the file. `files` are this run's inputs."""
    try:
        with open(path, "rb") as stream:
            text = stream.read().decode("utf-8", "surrogateescape")
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise input_error(Code.CANNOT_READ, f"cannot read the file: {error.strerror}", file=path) from None
    whole = text[: text.rfind("\n") + 1]
    wanted = set(files)
    try:
        if text and not (are_rows(text) if whole else text.startswith(('{"format_version', "file,"))):
            raise ValueError
        if whole and whole.startswith("{") == as_csv:
            raise ValueError
        rows = [row for row in parse_rows(whole, as_csv=as_csv) if _stays(row, wanted, settings)]
    except ValueError:
        message = "--resume: this is not an earlier run's output in the same format"
        raise input_error(Code.USAGE, message, file=path) from None
    if as_csv:
        lines = [csv_header(row_type), *(_csv_line(_with_nets_as_text(row), row_type) for row in rows)]
    else:
        lines = [json_line(row, exact=False) for row in rows]
    write_bytes(path, [line.encode("utf-8", "surrogateescape") for line in lines])
    return {row["file"]: FinishedRow(row["ok"], row.get("output"), mentions(row, "warning")) for row in rows}


def _stays(row: dict[str, Any], wanted: Collection[str], settings: str) -> bool:
    """Return whether a row is kept. That of a file which this run does not work on is kept unless the file changed."""
    file = row["file"]
    checksum = row.get("checksum") or ""
    is_readable = os.path.isfile(file) and os.access(file, os.R_OK)
    if file not in wanted:
        return not (is_readable and checksum) or checksum.startswith(f"{fingerprint_on_disk(file)}/")
    if any(mentions(row, code) for code in _PASSING_TROUBLES):
        return False
    if row.get("output") and not os.path.isfile(row["output"]):
        return False
    return is_readable and checksum == f"{fingerprint_on_disk(file)}/{settings}"


def totals_line(files: int, failed: int, done_before: int | None) -> str:
    skipped = "" if done_before is None else f", {done_before:,} done before"
    return f"{pluralize(files, 'file')}: {files - failed:,} ok, {failed:,} failed{skipped}"

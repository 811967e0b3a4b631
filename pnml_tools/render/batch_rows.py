"""A batch's rows as JSON Lines or CSV, and reading them back in order to resume."""

import os
from collections.abc import Iterable
from dataclasses import fields
from typing import Any, NamedTuple

from ..batch.results import BatchRow, ThroughputRow
from ..batch.stored_rows import are_rows, parse_rows
from ..formats.shared.atomic import fingerprint_on_disk
from ..formats.shared.output_files import check_output, write_bytes
from ..model.codes import Code
from ..model.diagnostics import input_error
from ..model.results import json_fields
from ..model.table import Table
from ..model.wording import pluralize
from ..stochastic.results import Figure
from .csv_text import csv_text
from .documents import json_line
from .text import rounded_text


class FinishedRow(NamedTuple):
    ok: bool
    output: str | None
    has_warnings: bool


def csv_header(row_type: type[BatchRow]) -> str:
    return ",".join(field.name for field in fields(row_type)) + "\n"


def row_line(row: BatchRow, *, as_csv: bool, exact: bool) -> str:
    return _csv_line(_cells(row), type(row), exact=exact) if as_csv else json_line(json_fields(row), exact=exact)


def write_rows_workbook(rows: Iterable[BatchRow], row_type: type[BatchRow], target: str, *, exact: bool) -> None:
    from .workbook import table_workbook

    cells = list(map(_cells, rows))
    table = Table.of({field.name: [each[field.name] for each in cells] for field in fields(row_type)})
    write_bytes(target, [table_workbook(table, exact=exact)])


def _cells(row: BatchRow) -> dict[str, Any]:
    cells = json_fields(row)
    cells["diagnostics"] = " | ".join(str(diagnostic).splitlines()[0] for diagnostic in row.diagnostics[:20])
    cells["assumptions"] = " | ".join(row.assumptions)
    if isinstance(row, ThroughputRow):
        cells["transitions"] = _pairs((key, each.throughput) for key, each in (row.transitions or {}).items())
        cells["places"] = _pairs((key, each.mean_tokens) for key, each in (row.places or {}).items())
        cells["case_time"] = row.case_time and row.case_time.mean
    return cells


def _pairs(figures: Iterable[tuple[str, Figure | None]]) -> str:
    return " | ".join(f"{key}={'' if value is None else rounded_text(value)}" for key, value in figures)


def _csv_line(cells: dict[str, Any], row_type: type[BatchRow], *, exact: bool = False) -> str:
    table = Table.of({field.name: [cells.get(field.name)] for field in fields(row_type)})
    return list(csv_text(table, exact=exact))[1]


def finished_files(
    path: str, as_csv: bool, row_type: type[BatchRow], settings: str, is_gated: bool
) -> dict[str, FinishedRow]:
    """The files that have a row. One goes if it is cut short or tells of a crash, or its file or settings changed."""
    try:
        with open(path, "rb") as stream:
            text = stream.read().decode("utf-8", "surrogateescape")
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise input_error(Code.CANNOT_READ, f"cannot read the file: {error.strerror}", file=path) from None
    whole = text[: text.rfind("\n") + 1]
    try:
        if text and not (are_rows(text) if whole else text.startswith(('{"format_version', "file,"))):
            raise ValueError
        if whole and whole.startswith("{") == as_csv:
            raise ValueError
        rows = [row for row in parse_rows(whole, as_csv=as_csv) if _is_current(row, settings, is_gated=is_gated)]
    except ValueError:
        message = "--resume: this is not an earlier run's output in the same format"
        raise input_error(Code.USAGE, message, file=path) from None
    lines = [csv_header(row_type)] if as_csv else []
    lines += (_csv_line(row, row_type) if as_csv else json_line(row, exact=False) for row in rows)
    write_bytes(path, [line.encode("utf-8", "surrogateescape") for line in lines])
    return {row["file"]: FinishedRow(row["ok"], row.get("output"), _mentions(row, "warning")) for row in rows}


def _mentions(row: dict[str, Any], word: str) -> bool:
    """Whether one of its diagnostics has that code or severity."""
    found = row.get("diagnostics") or []
    if isinstance(found, str):
        return f"{word}[" in found or f"[{word}]" in found
    return any(word in (each["code"], each["severity"]) for each in found)


def _is_current(row: dict[str, Any], settings: str, *, is_gated: bool) -> bool:
    if _mentions(row, Code.WORKER_CRASHED):
        return False
    if not (os.path.isfile(row["file"]) and os.access(row["file"], os.R_OK)):
        return True
    if not row.get("checksum"):  # A row of release 1.0, which had no gates.
        return not is_gated
    return bool(row["checksum"] == f"{fingerprint_on_disk(row['file'])}/{settings}")


def totals_line(files: int, failed: int, done_before: int | None) -> str:
    skipped = "" if done_before is None else f", {done_before:,} done before"
    return f"{pluralize(files, 'file')}: {files - failed:,} ok, {failed:,} failed{skipped}"


def check_rows_file(path: str | None, *, as_workbook: bool) -> None:
    check_output(
        path, *(("a workbook", None, ".xlsx") if as_workbook else ("JSON Lines or CSV", None, ".jsonl", ".csv"))
    )

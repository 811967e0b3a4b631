"""Writes a batch's rows as JSON Lines, CSV or a workbook, and writes earlier ones again to resume a batch.

For CSV and workbooks the rows become a `Table`, which is written as any other. A row's diagnostics, assumptions,
changes and further nets are then one cell each. `batch/stored_rows.py` reads all three formats back.
"""

import json
import os
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any, NamedTuple, TypeAlias

from pnml_tools.batch.results import BatchRow, DiffRow, ThroughputRow
from pnml_tools.batch.stored_rows import StoredRow, mentions, printable_path, rows_to_keep
from pnml_tools.batch.stored_rows import earlier_outputs as earlier_outputs
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate, pluralize, printable
from pnml_tools.io.output_files import write_bytes, write_text
from pnml_tools.render.audience import Audience
from pnml_tools.render.documents import json_encoder, json_line
from pnml_tools.render.output import assumption_lines
from pnml_tools.render.table_files import csv_text, workbook_of
from pnml_tools.render.text import exact_numbers, rounded_text
from pnml_tools.render.views.diff_rows import assumptions_by_file, change_lines, diff_rows_text
from pnml_tools.results.result import json_fields
from pnml_tools.results.table import Table
from pnml_tools.stochastic.results import Figure

#: The cells of one row, by the names of their columns.
_Cells: TypeAlias = dict[str, Any]

_SEVERITIES = ("error", "warning", "note")
_MOST_DIAGNOSTICS_IN_A_CELL = 20
_MOST_FILES_PASSED_OVER = 10
_PATH_COLUMNS = ("file", "folder", "output")
_LIST_SEPARATOR = " | "
#: The columns with which the table of a comparison starts. Any file of rows is known by the first three.
_FIRST_DIFF_COLUMNS = ("file", "ok", "cycle_time", "time_unit", "same", "changes")


class FinishedRow(NamedTuple):
    """What a batch needs to know of a file that it, or an earlier run, has dealt with."""

    ok: bool
    output: str | None
    has_warnings: bool
    #: The verdict of a comparison, if there is one.
    same: bool | None

    @classmethod
    def of(cls, row: BatchRow) -> "FinishedRow":
        """Return what is to be remembered of a row."""
        has_warnings = any(diagnostic.severity == "warning" for diagnostic in row.diagnostics)
        return cls(row.ok, row.output, has_warnings, row.same if isinstance(row, DiffRow) else None)


def csv_header(row_type: type[BatchRow]) -> str:
    """Return the first line of CSV for rows of this class."""
    return "".join(csv_text(_table([], row_type), exact=False))


def row_line(row: BatchRow, target: str | None, *, as_csv: bool, exact: bool) -> str:
    """Return the row as a line for the file `target`, or with None for standard output."""
    row = _with_folder(row, target)
    if not as_csv:
        return json_line(json_fields(row), exact=exact)
    cells = _cells(row, exact=exact)
    if not target:
        cells = _with_printable_paths(cells)
    return "".join(csv_text(_table([cells], type(row)), exact=exact, with_header=False))


def write_rows_workbook(rows: Iterable[BatchRow], row_type: type[BatchRow], target: str | None, *, exact: bool) -> None:
    """Write the rows as a workbook to the file `target`, or with None to standard output."""
    cells_by_row = []
    for row in rows:
        cells = _cells(_with_folder(row, target), exact=exact)
        cells_by_row.append(_with_printable_paths(cells))
    workbook = workbook_of({"rows": _table(cells_by_row, row_type)}, exact=exact)
    write_bytes(target or "-", [workbook])


def write_diff_table(rows: Sequence[BatchRow], target: str | None, *, exact: bool) -> None:
    """Write the rows of a comparison as a table in text to the file `target`, or with None to standard output."""
    compared = [row for row in rows if isinstance(row, DiffRow)]
    assumptions = assumptions_by_file(rows)
    with exact_numbers(exact):
        write_text(target or "-", [*diff_rows_text(compared, Audience.COMMAND), *assumption_lines(assumptions)])


def finished_files(
    path: str, files: Collection[str], as_csv: bool, row_type: type[BatchRow], settings: str
) -> dict[str, FinishedRow]:
    """Return the files whose rows in `path` still hold, and leave only those rows there.

    `files` are this run's inputs, and `settings` is the checksum of its options.
    """
    rows = rows_to_keep(path, files, settings, as_csv=as_csv)
    if rows is None:
        return {}
    lines: Iterable[str]
    if as_csv:
        lines = csv_text(_table([_stored_cells(row) for row in rows], row_type), exact=False)
    else:
        lines = [json_line(row, exact=False) for row in rows]
    write_bytes(path, [line.encode("utf-8", "surrogateescape") for line in lines])

    finished = {}
    for row in rows:
        has_warnings = mentions(row, "warning")
        finished[row["file"]] = FinishedRow(row["ok"], row.get("output"), has_warnings, row.get("same"))
    return finished


def passed_over_notes(files: Sequence[str]) -> list[Diagnostic]:
    """Return a note that names the files which a folder did not give, if there are any."""
    if not files:
        return []
    names = abbreviate([f"'{printable(file)}'" for file in files], _MOST_FILES_PASSED_OVER)
    message = f"passed over {pluralize(len(files), 'file')} without the extension of a net: {names}"
    hint = "unpack an archive; a file that is named itself is read whatever its extension"
    return [Diagnostic(code=Code.UNKNOWN_FORMAT, severity="note", message=message, hint=hint)]


def totals_line(rows: Sequence[FinishedRow], row_type: type[BatchRow], done_before: int | None) -> str:
    """Return the last line of a batch. `done_before` is None unless the batch was resumed."""
    verdicts = Counter(row.same for row in rows if row.ok)
    successes = f"{verdicts.total():,} ok"
    if row_type is DiffRow:
        successes = f"{verdicts[True]:,} same, {verdicts[False]:,} different"
        if verdicts[None]:
            successes += f", {verdicts[None]:,} unknown"
    line = f"{pluralize(len(rows), 'file')}: {successes}, {len(rows) - verdicts.total():,} failed"
    if done_before is not None:
        line += f", {done_before:,} done before"
    return line


def _table(cells_by_row: Sequence[_Cells], row_type: type[BatchRow]) -> Table:
    """Return the table with a column for each field of the class. A row of an older release may lack some cells."""
    names = [field.name for field in fields(row_type)]
    if row_type is DiffRow:
        names = list(dict.fromkeys([*_FIRST_DIFF_COLUMNS, *names]))
    return Table.of({name: [cells.get(name) for cells in cells_by_row] for name in names})


def _with_folder(row: BatchRow, target: str | None) -> BatchRow:
    """Return the row with its file's folder as seen from the file of rows, if the rows go into a regular file."""
    if not target:
        return row
    if os.path.exists(target) and not os.path.isfile(target):
        return row
    folder = os.path.realpath(os.path.dirname(row.file))
    with suppress(ValueError):  # On Windows no relative path leads to another drive.
        folder = os.path.relpath(folder, os.path.dirname(os.path.realpath(target)))
    return replace(row, folder=folder.replace(os.sep, "/"))


def _with_printable_paths(cells: _Cells) -> _Cells:
    """Return the cells with escapes for the bytes of a path that are not UTF-8."""
    paths = {name: printable_path(cells[name]) for name in _PATH_COLUMNS if cells[name]}
    return cells | paths


def _cells(row: BatchRow, *, exact: bool) -> _Cells:
    """Return the row's cells, with each of its lists and mappings as one text."""
    cells = json_fields(row)
    cells["diagnostics"] = _diagnostics_cell(row.diagnostics)
    cells["assumptions"] = _LIST_SEPARATOR.join(row.assumptions)
    if row.nets:
        # As JSON, the list fits into one cell and can be read again.
        cells["nets"] = json_encoder(exact=exact)(row.nets)
    if isinstance(row, DiffRow):
        cells["changes"] = _LIST_SEPARATOR.join(change_lines(row, Audience.COMMAND))
    if isinstance(row, ThroughputRow):
        transitions = row.transitions or {}
        places = row.places or {}
        cells["transitions"] = _figures_cell({key: rate.throughput for key, rate in transitions.items()})
        cells["places"] = _figures_cell({key: load.mean_tokens for key, load in places.items()})
        cells["case_time"] = row.case_time.mean if row.case_time else None
    return cells


def _stored_cells(row: StoredRow) -> _Cells:
    """Return the cells of a row that was read from CSV, where only the list of nets was decoded."""
    if row.get("nets"):
        return row | {"nets": json.dumps(row["nets"])}
    return row


def _diagnostics_cell(diagnostics: Iterable[Diagnostic]) -> str:
    """Return the first line of each of the first diagnostics, as one text."""
    # Errors come first, so that the cut loses none and a resumed batch sees them.
    by_severity = sorted(diagnostics, key=lambda diagnostic: _SEVERITIES.index(diagnostic.severity))
    first_lines = [str(diagnostic).splitlines()[0] for diagnostic in by_severity[:_MOST_DIAGNOSTICS_IN_A_CELL]]
    return _LIST_SEPARATOR.join(first_lines)


def _figures_cell(figures: Mapping[str, Figure | None]) -> str:
    """Return a figure for each node as one text, such as "load=0.25 | drill=0.25"."""
    entries = []
    for node, figure in figures.items():
        text = "" if figure is None else rounded_text(figure)
        entries.append(f"{node}={text}")
    return _LIST_SEPARATOR.join(entries)

"""A batch's rows as JSON Lines or CSV, and reading them back in order to resume."""

import csv
import io
import json
import re

from ..batch.results import BatchRow
from ..formats.shared.output_files import check_output, write_bytes
from ..formats.shared.spreadsheet import unguarded
from ..model.codes import Code
from ..model.diagnostics import input_error
from ..model.results import json_fields
from ..model.table import Table
from ..model.wording import pluralize
from .csv_text import csv_text
from .documents import json_line

CSV_HEADER = "file,ok,cycle_time,output,diagnostics\n"

_CRASH = re.compile(r'error\[worker-crashed\]|"code": "worker-crashed"')


def row_line(row: BatchRow, *, as_csv: bool, exact: bool) -> str:
    cells = json_fields(row)
    if not as_csv:
        return json_line(cells, exact=exact)
    cells["diagnostics"] = " | ".join(str(diagnostic).splitlines()[0] for diagnostic in row.diagnostics[:20])
    return list(csv_text(Table.of({name: [value] for name, value in cells.items()}), exact=exact))[1]


def finished_files(path: str, as_csv: bool) -> dict[str, tuple[bool, str | None]]:
    """For each file that has a row, whether it was ok, and its output.

    A row that was cut short, or tells of a crash, is removed.
    """
    try:
        with open(path, "rb") as stream:
            data = stream.read()
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise input_error(Code.CANNOT_READ, f"cannot read the file: {error.strerror}", file=path) from None
    lines = [line for line in data.decode("utf-8", "surrogateescape").split("\n")[:-1] if not _CRASH.search(line)]
    try:
        if as_csv:
            rows = csv.DictReader(io.StringIO("\n".join(lines)))
            done = {
                unguarded(row["file"]): (row["ok"] == "true", unguarded(row["output"] or "") or None) for row in rows
            }
        else:
            done = {row["file"]: (row["ok"], row["output"]) for row in map(json.loads, lines)}
        if data and not lines and not data.startswith((b'{"format_version', b"file,")):
            raise ValueError
    except (ValueError, KeyError, TypeError, csv.Error):
        raise input_error(
            Code.USAGE, "--resume: this is not an earlier run's output in the same format", file=path
        ) from None
    write_bytes(path, [f"{line}\n".encode("utf-8", "surrogateescape") for line in lines])
    return done


def totals_line(files: int, failed: int, done_before: int | None) -> str:
    skipped = "" if done_before is None else f", {done_before:,} done before"
    return f"{pluralize(files, 'file')}: {files - failed:,} ok, {failed:,} failed{skipped}"


def check_rows_file(path: str | None) -> None:
    check_output(path, "JSON Lines or CSV", None, ".jsonl", ".csv")

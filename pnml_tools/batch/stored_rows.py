"""Reads the rows that an earlier batch wrote, as JSON Lines, CSV or a workbook, and tells which still hold.

They let a batch be resumed, and serve as a gate's baseline: the figures that a later run must not be slower than.
A stored row is a dictionary with the keys of a `BatchRow`.
"""

import csv
import io
import json
import os
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, input_error
from pnml_tools.formats.companions import input_fingerprint, with_companion
from pnml_tools.io.files import PathOrStream, Source, decode_source, read_bytes, read_source
from pnml_tools.io.spreadsheet import unguarded

StoredRow: TypeAlias = dict[str, Any]

#: How a file of rows starts, in JSON Lines and in CSV.
_STARTS = ('{"format_version": 1, "file"', "file,ok,cycle_time,")
#: How it starts if the batch was stopped before the first line was complete.
_CUT_STARTS = ('{"format_version', "file,")
_FIRST_COLUMNS = ["file", "ok", "cycle_time"]
#: Failures that are not the file's own, so that another attempt may succeed.
_TRANSIENT_FAILURES = (Code.WORKER_CRASHED, Code.CANNOT_READ, Code.CANNOT_WRITE, Code.LIMIT)


def are_rows(text: str) -> bool:
    """Return whether the text starts as a batch's rows do, in JSON Lines or CSV."""
    return text.lstrip().startswith(_STARTS)


def holds_rows(source: Source) -> bool:
    """Return whether the file holds a batch's rows, in any of their formats."""
    if source.sheets:
        header = source.sheets[0].rows[0]
        return list(header[: len(_FIRST_COLUMNS)]) == _FIRST_COLUMNS
    return are_rows(source.text)


def read_rows_or_net(file: PathOrStream) -> Source:
    """Return the text of a file that may hold a batch's rows.

    Rows are UTF-8 but for the names of files, which keep their own bytes. So as a whole they may fit no encoding.
    """
    if not isinstance(file, (str, os.PathLike)) or file == "-":
        return read_source(file)
    name = os.fspath(file)
    data = read_bytes(name)
    if data.startswith(tuple(start.encode() for start in _STARTS)):
        return Source(data.decode("utf-8", "surrogateescape"), name)
    return with_companion(decode_source(data, name), name)


def rows_in(source: Source) -> list[StoredRow]:
    """Return the rows of the file. Raises `ValueError` if they are not a batch's."""
    if source.sheets:
        sheet_as_csv = io.StringIO()
        csv.writer(sheet_as_csv).writerows(row for row in source.sheets[0].rows if any(row))
        return _parse_rows(sheet_as_csv.getvalue(), as_csv=True)
    text = source.text
    if not source.mark:
        # Undo any guess at an encoding, since the names of files must keep their own bytes.
        text = text.encode(source.encoding, "surrogateescape").decode("utf-8", "surrogateescape")
    is_json = text.lstrip().startswith("{")
    return _parse_rows(text, as_csv=not is_json)


def _parse_rows(text: str, *, as_csv: bool) -> list[StoredRow]:
    """Return the rows in the text, with None for an empty cell. Raises `ValueError` if they are not a batch's."""
    try:
        if as_csv:
            reader = csv.DictReader(io.StringIO(text, newline=""))
            rows = [_row_of_cells(cells) for cells in reader]
        else:
            rows = [json.loads(line) for line in text.split("\n") if line.strip()]
        if not all(isinstance(row["file"], str) and "ok" in row for row in rows):
            raise ValueError("a row has no file")
    except (KeyError, TypeError, csv.Error) as error:
        raise ValueError(f"a row lacks {error}") from None
    return rows


def _row_of_cells(cells: Mapping[str, str]) -> StoredRow:
    """Return a line of CSV as a row whose truth values and further nets are as in JSON. Its numbers stay text."""
    row: StoredRow = {}
    for key, text in cells.items():
        # The CSV reader lists any surplus cells under the key None.
        row[key] = unguarded(text) if key and text else None
    row["ok"] = str(row["ok"]).lower() == "true"
    for key in ("is_lower_bound", "same"):
        if row.get(key):
            row[key] = row[key].lower() == "true"
    if row.get("nets"):
        row["nets"] = json.loads(row["nets"])
    return row


def mentions(row: Mapping[str, Any], word: str) -> bool:
    """Return whether one of the row's diagnostics has that code or severity."""
    diagnostics = row.get("diagnostics") or []
    if isinstance(diagnostics, str):  # In a table they are one text, and each has its "severity[code]".
        return f"{word}[" in diagnostics or f"[{word}]" in diagnostics
    return any(word in (diagnostic["code"], diagnostic["severity"]) for diagnostic in diagnostics)


def printable_path(path: str) -> str:
    """Return the path with an escape for each byte that is not UTF-8, for a table that can hold only text."""
    return path.encode("utf-8", "backslashreplace").decode()


def earlier_outputs(path: str | None) -> list[str]:
    """Return the files that the rows of an earlier run name as written, and that nobody has changed since."""
    if not path or not os.path.isfile(path):
        return []
    try:
        source = read_rows_or_net(path)
        rows = rows_in(source) if holds_rows(source) else []
    except (InputError, ValueError):
        return []
    outputs = [row["output"] for row in rows if isinstance(row.get("output"), str)]
    rows_written_at = os.path.getmtime(path)
    return [output for output in outputs if os.path.isfile(output) and os.path.getmtime(output) <= rows_written_at]


def rows_to_keep(path: str, inputs: Collection[str], settings: str, *, as_csv: bool) -> list[StoredRow] | None:
    """Return the rows of a file that a resumed batch keeps, or None if there is no such file.

    `inputs` are the files of this run, and `settings` is the checksum of its options. Raises `InputError` if the file
    cannot be read, or holds something other than rows in the format that this run writes.
    """
    try:
        with open(path, "rb") as stream:
            text = stream.read().decode("utf-8", "surrogateescape")
    except FileNotFoundError:
        return None
    except OSError as error:
        raise input_error(Code.CANNOT_READ, f"cannot read the file: {error.strerror}", file=path) from None
    input_set = set(inputs)
    try:
        return [row for row in _complete_rows(text, as_csv=as_csv) if _is_kept(row, input_set, settings)]
    except ValueError:
        message = "cannot resume: this is not an earlier run's output in the same format"
        raise input_error(Code.USAGE, message, file=path) from None


def _complete_rows(text: str, *, as_csv: bool) -> list[StoredRow]:
    """Return the rows in the text, without a last line that was cut off. Raises `ValueError` for any other text."""
    complete_lines = text[: text.rfind("\n") + 1]
    if not complete_lines:
        if text and not text.startswith(_CUT_STARTS):
            raise ValueError("this is no start of a row")
        return []
    is_csv = not complete_lines.startswith("{")
    if not are_rows(text) or is_csv != as_csv:
        raise ValueError("these are no rows in that format")
    return _parse_rows(complete_lines, as_csv=as_csv)


def is_of_unchanged_file(row: Mapping[str, Any], file: str) -> bool:
    """Return whether the row's checksum shows that the file has the bytes that it had then, whatever the settings."""
    return str(row.get("checksum")).startswith(f"{input_fingerprint(file)}/")


def _is_kept(row: StoredRow, inputs: Collection[str], settings: str) -> bool:
    """Return whether a resumed batch keeps the row, so that it need not work on that file again.

    A row's checksum is that of its file, a slash, and that of the settings.
    """
    file = row["file"]
    checksum = row.get("checksum") or ""
    is_readable = os.path.isfile(file) and os.access(file, os.R_OK)
    if file not in inputs:
        # This run would not renew the row, so it is dropped only if its file is known to have changed.
        if not is_readable or not checksum:
            return True
        return is_of_unchanged_file(row, file)
    if any(mentions(row, code) for code in _TRANSIENT_FAILURES):
        return False
    if row.get("output") and not os.path.isfile(row["output"]):
        return False
    return is_readable and checksum == f"{input_fingerprint(file)}/{settings}"

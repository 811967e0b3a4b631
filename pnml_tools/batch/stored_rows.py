"""The rows that an earlier batch wrote, as JSON Lines, CSV or a workbook."""

import csv
import io
import json
import os
from collections.abc import Mapping
from typing import Any

from pnml_tools.io.files import PathOrStream, Source, decode_source, read_bytes, read_source
from pnml_tools.io.spreadsheet import unguarded

_STARTS = ('{"format_version": 1, "file"', "file,ok,cycle_time,")
_FIRST_COLUMNS = ["file", "ok", "cycle_time"]


def are_rows(text: str) -> bool:
    """Return whether the text starts as a batch's rows do, in JSON Lines or CSV."""
    return text.lstrip().startswith(_STARTS)


def holds_rows(source: Source) -> bool:
    """Return whether the file holds a batch's rows, in any of their formats."""
    if source.sheets:
        return list(source.sheets[0].rows[0][:3]) == _FIRST_COLUMNS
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
    return decode_source(data, name)


def rows_in(source: Source) -> list[dict[str, Any]]:
    """Return each row of the file by its keys. Raises `ValueError` if they are no such rows."""
    if source.sheets:
        table = io.StringIO()
        csv.writer(table).writerows(row for row in source.sheets[0].rows if any(row))
        return parse_rows(table.getvalue(), as_csv=True)
    text = source.text
    if not source.mark:
        # Undo any guess at an encoding, since the names of files must keep their own bytes.
        text = text.encode(source.encoding, "surrogateescape").decode("utf-8", "surrogateescape")
    return parse_rows(text, as_csv=not text.lstrip().startswith("{"))


def parse_rows(text: str, *, as_csv: bool) -> list[dict[str, Any]]:
    """Return each row by its keys, with None for an empty cell. Raises `ValueError` if they are no such rows."""
    try:
        if as_csv:
            rows = list(map(_typed, csv.DictReader(io.StringIO(text, newline=""))))
        else:
            rows = [json.loads(line) for line in text.split("\n") if line.strip()]
        if not all(isinstance(row["file"], str) and "ok" in row for row in rows):
            raise ValueError("a row has no file")
    except (KeyError, TypeError, csv.Error) as error:
        raise ValueError(f"a row lacks {error}") from None
    return rows


def _typed(cells: Mapping[str, str]) -> dict[str, Any]:
    """Return a row of a table with its truth values and its further nets as JSON has them."""
    row: dict[str, Any] = {key: unguarded(value) if key and value else None for key, value in cells.items()}
    row["ok"] = str(row["ok"]).lower() == "true"
    if row.get("is_lower_bound"):
        row["is_lower_bound"] = row["is_lower_bound"].lower() == "true"
    if row.get("nets"):
        row["nets"] = json.loads(row["nets"])
    return row


def mentions(row: Mapping[str, Any], word: str) -> bool:
    """Return whether one of the row's diagnostics has that code or severity."""
    diagnostics = row.get("diagnostics") or []
    if isinstance(diagnostics, str):  # A table holds them as they are printed.
        return f"{word}[" in diagnostics or f"[{word}]" in diagnostics
    return any(word in (diagnostic["code"], diagnostic["severity"]) for diagnostic in diagnostics)


def printable_path(path: str) -> str:
    """Return the path with an escape for each byte that is not UTF-8, for a table that can hold only text."""
    return path.encode("utf-8", "backslashreplace").decode()

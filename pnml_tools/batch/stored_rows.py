"""The rows that an earlier batch wrote, as JSON Lines, CSV or a workbook."""

import csv
import io
import json
from collections.abc import Mapping
from typing import Any

from pnml_tools.io.files import Source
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


def rows_in(source: Source) -> list[dict[str, Any]]:
    """Return each row of the file by its keys. Raises `ValueError` if they are no such rows."""
    if source.sheets:
        table = io.StringIO()
        csv.writer(table).writerows(row for row in source.sheets[0].rows if any(row))
        return parse_rows(table.getvalue(), as_csv=True)
    text = source.text
    if not source.mark:
        # Rows are UTF-8 but for the names of files, which keep their own bytes. No guess at an encoding may touch them.
        text = text.encode(source.encoding).decode("utf-8", "surrogateescape")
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
    found = row.get("diagnostics") or []
    if isinstance(found, str):
        return f"{word}[" in found or f"[{word}]" in found
    return any(word in (each["code"], each["severity"]) for each in found)


def printable_path(path: str) -> str:
    """Return the path with an escape for each byte that is not UTF-8, for a table that can hold only text."""
    return path.encode("utf-8", "backslashreplace").decode()

"""The rows that an earlier batch wrote, as JSON Lines or CSV."""

import csv
import io
import json
from typing import Any

from ..formats.shared.spreadsheet import unguarded

_STARTS = ('{"format_version": 1, "file"', "file,ok,cycle_time,")


def are_rows(text: str) -> bool:
    return text.lstrip().startswith(_STARTS)


def parse_rows(text: str, *, as_csv: bool) -> list[dict[str, Any]]:
    """Each row by its keys, with None for an empty cell. Raises `ValueError` if they are no such rows."""
    rows: list[dict[str, Any]]
    try:
        if as_csv:
            cells = csv.DictReader(io.StringIO(text, newline=""))
            rows = [{key: unguarded(value) if key and value else None for key, value in row.items()} for row in cells]
            rows = [{**row, "ok": row["ok"] == "true"} for row in rows]
        else:
            rows = [json.loads(line) for line in text.split("\n") if line.strip()]
        if not all(isinstance(row["file"], str) and "ok" in row for row in rows):
            raise ValueError("a row has no file")
    except (KeyError, TypeError, csv.Error) as error:
        raise ValueError(f"a row lacks {error}") from None
    return rows

"""Writes results as JSON, and findings as SARIF. Each JSON document has a schema in `schemas/`."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, TypeAlias

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.render.hints import with_command_hint
from pnml_tools.results.cells import Destination, fraction_converter
from pnml_tools.results.result import json_fields
from pnml_tools.results.table import RowList, RowsById

FORMAT_VERSION = 1

_Encode: TypeAlias = Callable[[Any], str]
#: So many rows are joined into one piece of text, since a write for each row would be slow.
_ROWS_PER_PIECE = 1000
_SARIF_SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json"


def record_fields(record: object) -> dict[str, Any]:
    """Return a record's values by their JSON keys. A diagnostic's hint is worded for the command."""
    if isinstance(record, Diagnostic):
        record = with_command_hint(record)
    return json_fields(record)


def json_encoder(*, exact: bool) -> _Encode:
    """Return the function that writes a value as JSON on one line. It also takes fractions and records."""
    convert_fraction = fraction_converter(Destination.JSON, exact=exact)

    def encodable(value: object) -> object:
        if isinstance(value, Fraction):
            return convert_fraction(value)
        return record_fields(value)

    return json.JSONEncoder(default=encodable, allow_nan=False).encode


def json_line(document: Mapping[str, Any], *, exact: bool) -> str:
    """Return the document as one line of JSON Lines."""
    encode = json_encoder(exact=exact)
    return encode({"format_version": FORMAT_VERSION, **document}) + "\n"


def json_text(document: Mapping[str, Any], *, exact: bool = False) -> Iterator[str]:
    """Yield the document as JSON, with a line for each key and for each row of a table.

    `json` writes every key, value and row. Only the brackets and commas of the two outer levels are written here,
    because `json` cannot indent just those. It indents all levels or none, so a row would take a dozen lines, and it
    needs all rows in memory at once, where this holds a thousand.
    """
    encode = json_encoder(exact=exact)
    yield f'{{\n  "format_version": {FORMAT_VERSION}'
    for key, value in document.items():
        yield f",\n  {encode(key)}: "
        if isinstance(value, Mapping):
            members = (f"{encode(name)}: {encode(entry)}" for name, entry in _members(value))
            yield from _on_separate_lines("{", members, "}")
        elif isinstance(value, RowList):
            names = list(value.table.columns)
            rows = (encode(dict(zip(names, row))) for row in value.table.rows())
            yield from _on_separate_lines("[", rows, "]")
        elif _is_list_of_rows(value):
            yield from _on_separate_lines("[", map(encode, value), "]")
        else:
            yield encode(value)
    yield "\n}\n"


def _members(mapping: Mapping[str, Any]) -> Iterable[tuple[str, Any]]:
    """Return a mapping's items. A table's rows come straight from its columns, which is quicker than as records."""
    if not isinstance(mapping, RowsById):
        return mapping.items()
    names = list(mapping.table.columns)[1:]
    return ((row[0], dict(zip(names, row[1:]))) for row in mapping.table.rows())


def _is_list_of_rows(value: object) -> bool:
    """Return whether the value is a list of records or of lists. A list of names or numbers stays on one line."""
    if not isinstance(value, (list, tuple)) or not value:
        return False
    return value[0] is not None and not isinstance(value[0], (str, int, Fraction))


def _on_separate_lines(opening: str, entries: Iterator[str], closing: str) -> Iterator[str]:
    """Yield encoded entries between two brackets, each on a line of its own."""
    first_entry = next(entries, None)
    if first_entry is None:
        yield opening + closing
        return
    yield f"{opening}\n    {first_entry}"
    separator = ",\n    "
    while piece := list(islice(entries, _ROWS_PER_PIECE)):
        yield separator + separator.join(piece)
    yield f"\n  {closing}"


def sarif_text(diagnostics: Sequence[Diagnostic], version: str) -> str:
    """Return the diagnostics as SARIF 2.1.0, for code scanning in a repository. `version` is that of this package."""
    codes = sorted({diagnostic.code for diagnostic in diagnostics})
    driver = {"name": "pnml-tools", "version": version, "rules": [{"id": code} for code in codes]}
    results = [_sarif_result(with_command_hint(diagnostic)) for diagnostic in diagnostics]
    run = {"tool": {"driver": driver}, "results": results}
    return json.dumps({"$schema": _SARIF_SCHEMA, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"


def _sarif_result(diagnostic: Diagnostic) -> dict[str, object]:
    """Return one diagnostic as an entry of SARIF's `results`."""
    text = diagnostic.message
    if diagnostic.hint:
        text += f"\nhelp: {diagnostic.hint}"
    # Single braces would mark a placeholder in a SARIF message.
    text = text.replace("{", "{{").replace("}", "}}")
    return {
        "ruleId": diagnostic.code,
        "level": diagnostic.severity,
        "message": {"text": text},
        "locations": [{"physicalLocation": _sarif_location(diagnostic)}],
    }


def _sarif_location(diagnostic: Diagnostic) -> dict[str, object]:
    """Return the diagnostic's file, with its line and column as far as they are known."""
    from urllib.parse import quote

    path = (diagnostic.file or "").replace("\\", "/")
    location: dict[str, object] = {"artifactLocation": {"uri": quote(path, errors="replace")}}
    if diagnostic.line:
        region = {"startLine": diagnostic.line}
        if diagnostic.column:
            region["startColumn"] = diagnostic.column
        location["region"] = region
    return location

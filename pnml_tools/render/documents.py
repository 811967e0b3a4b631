"""Results as JSON. Each document has a schema in `schemas/`."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.model.times import approximate, format_time
from pnml_tools.render.hints import with_command_hint
from pnml_tools.results.result import json_fields
from pnml_tools.results.table import RowList, RowsById

FORMAT_VERSION = 1


def _encoder(*, exact: bool) -> json.JSONEncoder:
    def plain(value: object) -> object:
        if isinstance(value, Fraction):
            return format_time(value) if exact else approximate(value)
        if isinstance(value, Diagnostic):
            value = with_command_hint(value)
        return json_fields(value)

    return json.JSONEncoder(default=plain, allow_nan=False)


def json_line(document: Mapping[str, Any], *, exact: bool) -> str:
    return _encoder(exact=exact).encode({"format_version": FORMAT_VERSION, **document}) + "\n"


def json_text(document: Mapping[str, Any], *, exact: bool = False) -> Iterator[str]:
    """A line for each key, and for each row of a table, so that a large result is never held whole."""
    encode = _encoder(exact=exact).encode
    yield f'{{\n  "format_version": {FORMAT_VERSION}'
    for key, value in document.items():
        yield f",\n  {encode(key)}: "
        if isinstance(value, RowsById):
            names, rows = list(value.table.columns)[1:], value.table.rows()
            yield from _lines("{}", (f"{encode(row[0])}: {encode(dict(zip(names, row[1:])))}" for row in rows))
        elif isinstance(value, RowList):
            yield from _lines("[]", (encode(dict(zip(value.table.columns, row))) for row in value.table.rows()))
        elif isinstance(value, Mapping):
            yield from _lines("{}", (f"{encode(name)}: {encode(entry)}" for name, entry in value.items()))
        elif isinstance(value, (list, tuple)) and value and not isinstance(value[0], (str, int, Fraction, type(None))):
            yield from _lines("[]", map(encode, value))
        else:
            yield encode(value)
    yield "\n}\n"


def _lines(brackets: str, entries: Iterable[str]) -> Iterator[str]:
    rest, lead = iter(entries), f"{brackets[0]}\n    "
    while batch := list(islice(rest, 1000)):
        yield lead + ",\n    ".join(batch)
        lead = ",\n    "
    yield f"\n  {brackets[1]}" if lead[0] == "," else brackets


def sarif_text(diagnostics: Sequence[Diagnostic], version: str) -> str:
    """SARIF 2.1.0, for code scanning in a repository."""
    from urllib.parse import quote

    def result(diagnostic: Diagnostic) -> dict[str, object]:
        region = {
            key: value for key, value in (("startLine", diagnostic.line), ("startColumn", diagnostic.column)) if value
        }
        uri = quote((diagnostic.file or "").replace("\\", "/"), errors="replace")
        location = {"artifactLocation": {"uri": uri}, **({"region": region} if diagnostic.line else {})}
        text = f"{diagnostic.message}\nhelp: {diagnostic.hint}" if diagnostic.hint else diagnostic.message
        # Braces mark placeholders in a SARIF message.
        message = {"text": text.replace("{", "{{").replace("}", "}}")}
        return {
            "ruleId": diagnostic.code,
            "level": diagnostic.severity,
            "message": message,
            "locations": [{"physicalLocation": location}],
        }

    rules = [{"id": code} for code in sorted({diagnostic.code for diagnostic in diagnostics})]
    run = {
        "tool": {"driver": {"name": "pnml-tools", "version": version, "rules": rules}},
        "results": [result(with_command_hint(diagnostic)) for diagnostic in diagnostics],
    }
    schema = "https://json.schemastore.org/sarif-2.1.0.json"
    return json.dumps({"$schema": schema, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"

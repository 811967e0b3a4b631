"""Results as JSON. Each document has a schema in `schemas/`."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

from ..markedgraph.results import Analysis
from ..model.diagnostics import Diagnostic
from ..model.times import approximate, format_time
from .tables import Table, place_table, transition_table

FORMAT_VERSION = 1


def public_fields(result: Any, *omitted: str) -> dict[str, Any]:
    """A result's fields by name, which are its JSON keys."""
    names = (field.name for field in fields(result))
    return {name: getattr(result, name) for name in names if not name.startswith("_") and name not in omitted}


def _encoder(*, exact: bool) -> json.JSONEncoder:
    def plain(value: object) -> object:
        if isinstance(value, Fraction):
            return format_time(value) if exact else approximate(value)
        return public_fields(value) if is_dataclass(value) else dict(value)  # type: ignore[call-overload]

    return json.JSONEncoder(default=plain, allow_nan=False)


def json_line(document: Mapping[str, Any], *, exact: bool) -> str:
    return _encoder(exact=exact).encode({"format_version": FORMAT_VERSION, **document}) + "\n"


def json_text(document: Mapping[str, Any], *, exact: bool = False) -> Iterator[str]:
    """A line for each key, and for each row of a table, so that a large result is never held whole."""
    encode = _encoder(exact=exact).encode
    yield f'{{\n  "format_version": {FORMAT_VERSION}'
    for key, value in document.items():
        yield f",\n  {encode(key)}: "
        if isinstance(value, Table):
            names = list(value.columns)[1:]
            yield from _lines("{}", (f"{encode(row[0])}: {encode(dict(zip(names, row[1:])))}" for row in value.rows()))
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


def analysis_document(result: Analysis, diagnostics: Iterable[Diagnostic], *, summary: bool) -> dict[str, Any]:
    document = public_fields(result, "transitions", "places") | {"diagnostics": list(diagnostics)}
    return document if summary else document | {"transitions": transition_table(result), "places": place_table(result)}


def sarif_text(diagnostics: list[Diagnostic], version: str) -> str:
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
        "results": list(map(result, diagnostics)),
    }
    schema = "https://json.schemastore.org/sarif-2.1.0.json"
    return json.dumps({"$schema": schema, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"

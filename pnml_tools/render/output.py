"""The output formats, for every command: which of a result's views each one is written from."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from itertools import chain
from typing import Any, NamedTuple

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import printable as printable
from pnml_tools.formats.file_kinds import Kind as Kind
from pnml_tools.formats.write_guard import guard_net_output as guard_net_output
from pnml_tools.formats.write_guard import guard_write as guard_write
from pnml_tools.io.output_files import HeldWrites as HeldWrites
from pnml_tools.io.output_files import write_bytes, write_text
from pnml_tools.render.csv_text import csv_text
from pnml_tools.render.documents import json_text, sarif_text
from pnml_tools.render.text import exact_numbers
from pnml_tools.results.result import Result, json_fields
from pnml_tools.results.table import Table


class Views(NamedTuple):
    """A result in each shape that an output format can ask for. Only that one is made."""

    text: Callable[[], Iterable[str]]
    document: Callable[[], Mapping[str, Any]]
    table: Callable[[], Table] | None = None
    #: The findings, for a format that holds nothing else.
    diagnostics: Sequence[Diagnostic] = ()


def write_views(views: Views, format: str, target: str, *, exact: bool = False) -> None:
    if format == "xlsx":
        from pnml_tools.render.workbook import result_workbook

        write_bytes(target, [result_workbook(views.document(), views.table and views.table(), exact=exact)])
    else:
        with exact_numbers(exact):
            write_text(target, formatted(views, format, exact=exact))


def formatted(views: Views, format: str, *, exact: bool = False) -> Iterable[str]:
    if format == "json":
        return json_text(views.document(), exact=exact)
    if format == "csv" and views.table:
        return csv_text(views.table(), exact=exact)
    if format == "sarif":
        return [sarif_text(views.diagnostics, package_version())]
    return chain(views.text(), assumption_lines(views.document().get("assumptions", ())))


def assumption_lines(assumptions: Sequence[str]) -> Iterator[str]:
    """Yield the last lines of an answer, which say how it departs from the file."""
    if assumptions:
        yield "\nAssumptions\n"
    for assumption in assumptions:
        yield f"  - {printable(assumption)}\n"


def print_output(pieces: Iterable[str]) -> None:
    """To standard output, as UTF-8 whatever the locale."""
    write_text("-", pieces)


def result_json(result: Result, *omitted: str, **changed: object) -> dict[str, Any]:
    """A result's JSON, with some keys left out and others changed or added."""
    return {key: value for key, value in json_fields(result).items() if key not in omitted} | changed


def package_version() -> str:
    """By name, since the package's top is above the renderers."""
    return str(import_module("pnml_tools").__version__)

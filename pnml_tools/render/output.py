"""Writes a result in the output format that a command was asked for.

Each command turns its result into `Views`, and every format is written from one of those views. A command may import
only the public API and the renderers, so this module also passes on the guards that it calls before it writes.
"""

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
from pnml_tools.io.picture_files import PICTURE_SUFFIXES as PICTURE_SUFFIXES
from pnml_tools.render.documents import json_text, sarif_text
from pnml_tools.render.table_files import csv_text
from pnml_tools.render.text import exact_numbers
from pnml_tools.results.result import Result, json_fields
from pnml_tools.results.table import Table


class Views(NamedTuple):
    """A result in each shape that an output format can ask for. They are functions, so that only one is made."""

    #: The lines for the terminal, without the assumptions.
    text: Callable[[], Iterable[str]]
    #: The keys and values of the JSON, from which a workbook is made too.
    document: Callable[[], Mapping[str, Any]]
    #: The table for CSV, if the result has one.
    table: Callable[[], Table] | None = None
    #: The findings, for a format that holds nothing else.
    diagnostics: Sequence[Diagnostic] = ()


def write_views(views: Views, format: str, target: str, *, exact: bool = False) -> None:
    """Write a result as "text", "json", "csv", "sarif" or "xlsx" to a file, or with "-" to standard output."""
    if format == "xlsx":
        from pnml_tools.render.workbook import result_workbook

        main_table = views.table() if views.table else None
        write_bytes(target, [result_workbook(views.document(), main_table, exact=exact)])
        return
    with exact_numbers(exact):
        write_text(target, _formatted(views, format, exact=exact))


def _formatted(views: Views, format: str, *, exact: bool) -> Iterable[str]:
    """Return the pieces of a result in one of the formats that are text."""
    if format == "json":
        return json_text(views.document(), exact=exact)
    if format == "csv" and views.table:
        return csv_text(views.table(), exact=exact)
    if format == "sarif":
        return [sarif_text(views.diagnostics, package_version())]
    assumptions = views.document().get("assumptions", ())
    return chain(views.text(), assumption_lines(assumptions))


def assumption_lines(assumptions: Sequence[str]) -> Iterator[str]:
    """Yield the last lines of an answer, which say how it departs from the file."""
    if assumptions:
        yield "\nAssumptions\n"
    for assumption in assumptions:
        yield f"  - {printable(assumption)}\n"


def print_output(pieces: Iterable[str]) -> None:
    """Write text to standard output, as UTF-8 whatever the locale."""
    write_text("-", pieces)


def result_json(result: Result, *omitted: str, **changed: object) -> dict[str, Any]:
    """Return a result's JSON document, with some keys left out and others changed or added."""
    kept = {key: value for key, value in json_fields(result).items() if key not in omitted}
    return kept | changed


def package_version() -> str:
    """Return the version of pnml-tools. The package is imported by name, since its top is above the renderers."""
    return str(import_module("pnml_tools").__version__)

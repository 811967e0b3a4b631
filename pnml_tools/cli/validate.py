"""pnml validate"""

from enum import StrEnum
from typing import Annotated

import typer

from .. import __version__, api
from ..formats.pnml.grammar import check_grammar
from ..model.diagnostics import Diagnostic, PnmlError, errors, pluralize, printable, raise_errors
from ..netfile.net_file import Opened
from ..render.documents import json_text, sarif_text
from . import options
from .console import print_diagnostics, status_of, write_output


class Form(StrEnum):
    text = "text"
    json = "json"
    sarif = "sarif"


def faults_of(opened: Opened, *, strict: bool) -> list[Diagnostic]:
    found = [diagnostic for net in opened.nets for diagnostic in api.validate(net)]
    if strict and opened.document:
        found += check_grammar(opened.source)
    elif strict:
        found.append(
            Diagnostic(code="grammar", message="not ISO PNML: the file is in another format", file=opened.source.file)
        )
    return sorted(found, key=lambda diagnostics: diagnostics.line or 0)


def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Nets in any format; - is standard input.")],
    strict: Annotated[bool, typer.Option("--strict", help="Also check the ISO place/transition grammar.")] = False,
    source_format: options.From = None,
    form: Annotated[Form, typer.Option("--format", help="The form of the output.")] = Form.text,
) -> None:
    """Check that nets are decision-free and live. Lists every fault.

    Example: pnml validate line.pnml cell.xml --strict
    """
    reports, status = [], 0
    for file in files:
        try:
            found = faults_of(options.open_file(file, source_format), strict=strict)
            raise_errors(found)
        except PnmlError as error:
            found, status = list(error.diagnostics), max(status, status_of(error))
        reports.append((file, found))
        if form == "text":
            print_diagnostics(found, most=None)
            verdict = pluralize(len(errors(found)), "error") if errors(found) else "ok: decision-free and live"
            write_output([f"{printable(file)}: {verdict}\n"])
    if form == "json":
        write_output(
            json_text(
                {"files": [{"file": file, "ok": not errors(found), "diagnostics": found} for file, found in reports]}
            )
        )
    elif form == "sarif":
        write_output([sarif_text([diagnostic for _, found in reports for diagnostic in found], __version__)])
    raise typer.Exit(status)

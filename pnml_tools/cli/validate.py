"""pnml validate"""

from typing import Annotated

import typer

from .. import NetFile, PnmlError
from ..render.file_views import validation_line, validation_views
from ..render.terminal import exit_status
from . import options
from .console import print_diagnostics, status_of, write_output


def command(
    *,
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Nets in any format; - is standard input.")],
    strict: Annotated[bool, typer.Option("--strict", help="Also check the ISO place/transition grammar.")] = False,
    source_format: options.From = None,
    printer: options.FindingsOutput,
) -> None:
    """Check that nets are decision-free and live. Lists every fault.

    Example: pnml validate line.pnml cell.xml --strict
    """
    findings, status = [], 0
    for file in files:
        try:
            found = NetFile(file, format=source_format).validate(strict=strict)
            status = max(status, exit_status(found))
        except PnmlError as error:
            found, status = list(error.diagnostics), max(status, status_of(error))
        findings.append((file, found))
        if printer.form == "text":
            print_diagnostics(found, most=None)
            write_output([validation_line(file, found)])
    printer.show(validation_views(findings))
    raise typer.Exit(status)

"""pnml validate"""

from collections.abc import Sequence
from typing import Annotated

import typer

from .. import Code, Diagnostic, NetFile
from ..render.file_views import validation_line, validation_views
from . import options
from .file_checks import SkipOtherXml, check_files


def command(
    *,
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Nets in any format; - is standard input.")],
    strict: Annotated[bool, typer.Option("--strict", help="Also check the ISO place/transition grammar.")] = False,
    verify: Annotated[bool, typer.Option("--verify", help="Also fail for stored results that do not hold.")] = False,
    skip_other_xml: SkipOtherXml = False,
    source_format: options.From = None,
    printer: options.FindingsOutput,
) -> None:
    """Check that nets are decision-free and live. Lists every fault.

    Example: pnml validate line.pnml cell.xml --strict
    """

    def check(file: str) -> Sequence[Diagnostic]:
        opened = NetFile(file, format=source_format)
        found = opened.validate(strict=strict)
        if not verify:
            return found
        stored = [each for each in opened.verify() if each.code != Code.NO_RESULTS and each not in found]
        return [*(each for each in found if each.code != Code.STALE_RESULTS), *stored]

    line = validation_line if printer.form == "text" else None
    findings, status = check_files(files, check, line, skip_other_xml=skip_other_xml, most=None)
    printer.show(validation_views(findings))
    raise typer.Exit(status)

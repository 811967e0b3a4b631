"""pnml validate"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

import typer

from pnml_tools import Code, Diagnostic, NetFile, PnmlError
from pnml_tools.cli import options
from pnml_tools.cli.file_checks import SkipOtherXml, check_files
from pnml_tools.render.terminal import has_decisions
from pnml_tools.render.views.files import validation_line, validation_views


def command(
    *,
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Nets in any format; - is standard input.")],
    strict: Annotated[bool, typer.Option("--strict", help="Also check the ISO place/transition grammar.")] = False,
    verify: Annotated[bool, typer.Option("--verify", help="Also fail for stored results that do not hold.")] = False,
    skip_other_xml: SkipOtherXml = False,
    source_format: options.From = None,
    printer: options.FindingsOutput,
) -> None:
    """Check that nets are decision-free and live. Text shows ten faults of a kind; JSON and SARIF list all.

    Example: pnml validate line.pnml cell.xml --strict
    """

    classes: dict[str, Sequence[str] | None] = {}

    def faults(file: str) -> Sequence[Diagnostic]:
        opened = NetFile(file, format=source_format)
        found = opened.validate(strict=strict)
        if printer.form == "text" and has_decisions(found) and len(opened.nets) == 1:
            from pnml_tools import check  # A net that is in order does not load the searches.

            with suppress(PnmlError):
                classes[file] = check(opened.net, only=["classes"]).classes
        if not verify:
            return found
        stored = [each for each in opened.verify() if each.code != Code.NO_RESULTS and each not in found]
        return [*(each for each in found if each.code != Code.STALE_RESULTS), *stored]

    def line(file: str, found: Sequence[Diagnostic]) -> str:
        return validation_line(file, found, classes.get(file))

    is_text = printer.form == "text"
    findings, status = check_files(files, faults, line if is_text else None, skip_other_xml=skip_other_xml, most=10)
    printer.show(validation_views(findings))
    raise typer.Exit(status)

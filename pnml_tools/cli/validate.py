"""The command `pnml validate`."""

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
        """Return a file's diagnostics. For a net with decisions, note its classes too."""
        opened = NetFile(file, format=source_format)
        diagnostics = opened.validate(strict=strict)
        if printer.form == "text" and has_decisions(diagnostics) and len(opened.nets) == 1:
            from pnml_tools import check  # A net that is in order does not load the searches.

            with suppress(PnmlError):
                classes[file] = check(opened.net, only=["classes"]).classes
        if not verify:
            return diagnostics
        # Verifying reports stale results as an error, where validating only warns of them.
        of_net = [fault for fault in diagnostics if fault.code != Code.STALE_RESULTS]
        of_results = [fault for fault in opened.verify() if fault.code != Code.NO_RESULTS and fault not in diagnostics]
        return of_net + of_results

    def line(file: str, diagnostics: Sequence[Diagnostic]) -> str:
        return validation_line(file, diagnostics, classes.get(file))

    is_text = printer.form == "text"
    findings, status = check_files(files, faults, line if is_text else None, skip_other_xml=skip_other_xml, most=10)
    printer.show(validation_views(findings))
    raise typer.Exit(status)

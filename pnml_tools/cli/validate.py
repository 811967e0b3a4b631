"""The command `pnml validate`."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

import typer

from pnml_tools import Code, Diagnostic, NetFile, PnmlError
from pnml_tools.cli import options
from pnml_tools.cli.console import usage_error
from pnml_tools.cli.file_checks import SkipOtherXml, check_files, with_folders_listed
from pnml_tools.render.terminal import has_decisions
from pnml_tools.render.views.files import validation_line, validation_views


def command(
    *,
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Nets in any format, or folders; - is standard input.")
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "-o", "--output", metavar="OUT", help="Write the file with a note that shows its editor the faults."
        ),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Also check the ISO place/transition grammar.")] = False,
    verify: Annotated[bool, typer.Option("--verify", help="Also fail for stored results that do not hold.")] = False,
    skip_other_xml: SkipOtherXml = False,
    source_format: options.From = None,
    printer: options.FindingsOutput,
    force: options.Force = False,
) -> None:
    """Check that nets are decision-free and live. Text shows ten faults of a kind; JSON and SARIF list all.

    Example: pnml validate line.pnml cell.xml --strict
    """
    files = with_folders_listed(files)
    if output and len(files) > 1:
        raise usage_error("-o goes with one file")
    classes: dict[str, Sequence[str] | None] = {}
    read_files: list[NetFile] = []

    def faults(file: str) -> Sequence[Diagnostic]:
        """Return a file's diagnostics. For a net with decisions, note its classes too."""
        opened = NetFile(file, format=source_format)
        diagnostics = opened.validate(strict=strict)
        if printer.form == "text" and has_decisions(diagnostics) and len(opened.nets) == 1:
            from pnml_tools import check  # A net that is in order does not load the searches.

            with suppress(PnmlError):
                classes[file] = check(opened.net, only=["classes"]).classes
        if output:
            read_files.append(opened)
        if not verify:
            return diagnostics
        # Verifying reports stale results as an error, where validating only warns of them.
        of_net = [fault for fault in diagnostics if fault.code != Code.STALE_RESULTS]
        of_results = [fault for fault in opened.verify() if fault.code != Code.NO_RESULTS and fault not in diagnostics]
        return of_net + of_results

    def line(file: str, diagnostics: Sequence[Diagnostic]) -> str:
        if output == "-":  # Standard output is taken by the file.
            return ""
        return validation_line(file, diagnostics, classes.get(file))

    is_text = printer.form == "text" or output == "-"
    findings, status = check_files(files, faults, line if is_text else None, skip_other_xml=skip_other_xml, most=10)
    if output != "-":
        printer.show(validation_views(findings))
    for opened in read_files:
        opened.annotate_faults(output, force=force)
    raise typer.Exit(status)

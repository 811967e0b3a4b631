"""The command `pnml verify`."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Annotated

import typer

from pnml_tools import Code, Diagnostic, NetFile
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.cli.file_checks import Findings, SkipOtherXml, check_files, with_folders_listed
from pnml_tools.render.output import Views, assumption_lines
from pnml_tools.render.views.files import verification_line, verification_views


def command(
    *,
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Files with results, or folders; - is standard input.")
    ],
    net_id: Annotated[
        str | None, typer.Option("--net", metavar="ID", help="One of a file's nets; by default all that hold results.")
    ] = None,
    if_stored: Annotated[bool, typer.Option("--if-stored", help="Let a file without results pass.")] = False,
    renew: Annotated[
        bool, typer.Option("--renew", help="Annotate again, in place, where the results do not hold.")
    ] = False,
    ignore: options.Ignore = None,
    skip_other_xml: SkipOtherXml = False,
    printer: options.FindingsOutput,
    context: typer.Context,
) -> None:
    """Check the stored results of files. Uses their certificate; a note in the drawing is worked out again.

    Example: pnml verify line-annotated.pnml cell.xml
    """
    renewed: set[str] = set()
    without_results: set[str] = set()
    assumed: dict[str, Sequence[str]] = {}
    left_over = context.ensure_object(list)  # `main` ends without freeing the last file.

    def check(file: str) -> Sequence[Diagnostic]:
        """Return what is wrong with a file's stored results, after renewing them if that was asked for."""
        left_over.clear()
        opened = NetFile(file, net=net_id, ignore=ignore or ())
        left_over.append(opened)
        if renew and opened.renew_results():
            renewed.add(file)
        diagnostics = opened.verify()
        if if_stored and [diagnostic.code for diagnostic in diagnostics] == [Code.NO_RESULTS]:
            without_results.add(file)
            return []
        assumed[file] = _assumptions(opened, diagnostics)
        return diagnostics

    def line(file: str, diagnostics: Sequence[Diagnostic]) -> str:
        """Return a file's verdict as text, with what its results assume."""
        verdict = verification_line(
            file, diagnostics, has_results=file not in without_results, was_renewed=file in renewed
        )
        return verdict + "".join(assumption_lines(assumed.get(file, ())))

    findings, status = check_files(
        with_folders_listed(files),
        check,
        line if printer.form == "text" else None,
        skip_other_xml=skip_other_xml,
        most=20,
    )
    if printer.form == "json":
        print_diagnostics(diagnostic for _, diagnostics in findings for diagnostic in diagnostics)
    if printer.form != "text":
        printer.show(_views(findings, assumed))
    raise typer.Exit(status)


def _assumptions(opened: NetFile, diagnostics: Sequence[Diagnostic]) -> tuple[str, ...]:
    """Return what the file's stored results assume, if they hold."""
    if any(diagnostic.severity == "error" for diagnostic in diagnostics):
        return ()
    reported = [diagnostic.message for diagnostic in diagnostics if diagnostic.code == Code.ASSUMED]
    return tuple(dict.fromkeys([*opened.stored_assumptions(), *reported]))


def _views(findings: Findings, assumed: Mapping[str, Sequence[str]]) -> Views:
    """Return the views of the findings, whose JSON has the assumptions of each file, and of all."""
    views = verification_views(findings)
    document = dict(views.document())
    document["files"] = [{**entry, "assumptions": assumed.get(entry["file"], ())} for entry in document["files"]]
    document["assumptions"] = list(dict.fromkeys(chain.from_iterable(assumed.values())))
    return views._replace(document=lambda: document)

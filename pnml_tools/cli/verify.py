"""pnml verify"""

from collections.abc import Sequence
from typing import Annotated

import typer

from .. import Code, Diagnostic, NetFile
from ..render.file_views import verification_line, verification_views
from . import options
from .console import print_diagnostics
from .file_checks import SkipOtherXml, check_files


def command(
    *,
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="PNML with stored results; - is standard input.")
    ],
    net_id: Annotated[
        str | None, typer.Option("--net", metavar="ID", help="One of a file's nets; by default all that hold results.")
    ] = None,
    if_stored: Annotated[bool, typer.Option("--if-stored", help="Let a file without results pass.")] = False,
    renew: Annotated[
        bool, typer.Option("--renew", help="Annotate again, in place, where the results do not hold.")
    ] = False,
    skip_other_xml: SkipOtherXml = False,
    printer: options.FindingsOutput,
) -> None:
    """Check the stored results of files. Uses their certificate, and does not solve the net again.

    Example: pnml verify line-annotated.pnml cell.xml
    """
    renewed, bare = set[str](), set[str]()

    def check(file: str) -> Sequence[Diagnostic]:
        opened = NetFile(file, net=net_id)
        if renew and opened.renew_results():
            renewed.add(file)
        found = opened.verify()
        if if_stored and [each.code for each in found] == [Code.NO_RESULTS]:
            bare.add(file)
            return []
        return found

    def line(file: str, found: Sequence[Diagnostic]) -> str:
        return verification_line(file, found, has_results=file not in bare, was_renewed=file in renewed)

    findings, status = check_files(
        files, check, line if printer.form == "text" else None, skip_other_xml=skip_other_xml, most=20
    )
    if printer.form == "json":
        print_diagnostics(each for _, found in findings for each in found)
    printer.show(verification_views(findings))
    raise typer.Exit(status)

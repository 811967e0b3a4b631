"""What the commands share that check many files, as a hook does."""

from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from pnml_tools import Diagnostic, PnmlError
from pnml_tools.cli.console import count_warnings, print_diagnostics, status_of, write_output
from pnml_tools.render.terminal import exit_status

SkipOtherXml = Annotated[
    bool, typer.Option("--skip-other-xml", help="Pass over .xml files that are well-formed, but hold no net.")
]
Findings = list[tuple[str, Sequence[Diagnostic]]]


def check_files(
    files: list[str],
    check: Callable[[str], Sequence[Diagnostic]],
    line: Callable[[str, Sequence[Diagnostic]], str] | None,
    *,
    skip_other_xml: bool,
    most: int | None,
) -> tuple[Findings, int]:
    """Each file's diagnostics, and the exit status. With `line`, they are printed as they come."""
    findings: Findings = []
    status = 0
    for file in files:
        try:
            found = check(file)
            status = max(status, exit_status(found))
        except PnmlError as error:
            found = error.diagnostics
            if skip_other_xml and _holds_no_net(file, found):
                continue
            status = max(status, status_of(error))
        findings.append((file, found))
        count_warnings(found)
        if line:
            print_diagnostics(found, most=most)
            write_output([line(file, found)])
    return findings, status


def _holds_no_net(file: str, found: Sequence[Diagnostic]) -> bool:
    return file.lower().removesuffix(".gz").endswith(".xml") and bool(
        found[0].fix and found[0].fix.action == "skip-other-xml"
    )

"""What the commands share that check many files, as a hook does."""

import os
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


def with_folders_listed(paths: list[str]) -> list[str]:
    """Return the paths with the nets below each folder in its place, as a batch finds them."""
    files: list[str] = []
    for path in paths:
        if os.path.isdir(path):
            from pnml_tools import Batch  # Checking a few files does not load the batches.

            files += Batch(path, action="validate").files
        else:
            files.append(path)
    return files


def check_files(
    files: list[str],
    check: Callable[[str], Sequence[Diagnostic]],
    line: Callable[[str, Sequence[Diagnostic]], str] | None,
    *,
    skip_other_xml: bool,
    most: int | None,
) -> tuple[Findings, int]:
    """Check each file, and return its diagnostics and the worst exit status.

    With `line`, which words a file's verdict, they are printed as they come.
    """
    findings: Findings = []
    status = 0
    for file in files:
        try:
            diagnostics = check(file)
            status = max(status, exit_status(diagnostics))
        except PnmlError as error:
            diagnostics = error.diagnostics
            if skip_other_xml and _holds_no_net(file, diagnostics):
                continue
            status = max(status, status_of(error))
        findings.append((file, diagnostics))
        count_warnings(diagnostics)
        if line:
            print_diagnostics(diagnostics, most=most)
            write_output([line(file, diagnostics)])
    return findings, status


def _holds_no_net(file: str, diagnostics: Sequence[Diagnostic]) -> bool:
    """Return whether reading failed only because an .xml file is well-formed XML of another kind."""
    is_xml = file.lower().removesuffix(".gz").endswith(".xml")
    fix = diagnostics[0].fix
    return is_xml and fix is not None and fix.action in ("skip-other-xml", "convert-bpmn")

"""pnml merge"""

from dataclasses import replace
from typing import Annotated

import typer

from .. import merge
from ..render.terminal import exit_status
from .console import print_diagnostics


def command(
    *,
    base: Annotated[str, typer.Argument(metavar="BASE", help="The common ancestor.")],
    ours: Annotated[str, typer.Argument(metavar="OURS", help="Our version, which the merge replaces.")],
    theirs: Annotated[str, typer.Argument(metavar="THEIRS", help="Their version.")],
    path: Annotated[str | None, typer.Argument(metavar="[PATH]", help="The name for messages.")] = None,
) -> None:
    """Merge two versions of a PNML file, as a driver for git, and annotate it again. A conflict exits with 1.

    Example: pnml merge -- %O %A %B %P
    """
    found = merge(base, ours, theirs)
    print_diagnostics(replace(each, file=path or each.file) for each in found)
    raise typer.Exit(exit_status(found))

"""pnml merge"""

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
) -> None:
    """Merge two versions of a PNML file, as a driver for git, and annotate it again. A conflict exits with 1.

    Example: pnml merge %O %A %B
    """
    found = merge(base, ours, theirs)
    print_diagnostics(found)
    raise typer.Exit(exit_status(found))

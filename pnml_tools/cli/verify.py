"""pnml verify"""

from typing import Annotated

import typer

from .. import verify
from ..render.file_views import verification_views
from ..render.terminal import exit_status
from . import options
from .console import print_diagnostics


def command(
    *,
    file: Annotated[str, typer.Argument(metavar="FILE", help="PNML with stored results; - is standard input.")],
    net_id: options.NetId = None,
    printer: options.PlainOutput,
) -> None:
    """Check a file's stored results. Uses their certificate, and does not solve the net again.

    Example: pnml verify line-annotated.pnml
    """
    found = verify(file, net=net_id)
    print_diagnostics(found)
    printer.show(verification_views(file, found))
    raise typer.Exit(exit_status(found))

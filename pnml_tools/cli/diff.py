"""pnml diff"""

from typing import Annotated

import typer

from .. import diff
from ..render.diff_views import diff_views
from . import options
from .console import print_diagnostics


def command(
    *,
    old: Annotated[str, typer.Argument(metavar="A", help="The older net, in any format; - is standard input.")],
    new: Annotated[str, typer.Argument(metavar="B", help="The newer one.")],
    layout: Annotated[bool, typer.Option("--layout", help="Also compare positions and bends.")] = False,
    timing: options.Timing,
    source: options.Input,
    printer: options.ExactTableOutput,
) -> None:
    """Compare two nets, and their cycle times. Exits with 0 if they mean the same, and 1 if not.

    Example: pnml diff line.pnml line-woped.pnml
    """
    result = diff(source.open(old, timing), source.open(new, timing), layout=layout)
    print_diagnostics(result.diagnostics)
    printer.show(diff_views(result))
    raise typer.Exit(0 if result.same else 1)

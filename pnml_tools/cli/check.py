"""pnml check"""

import typer

from .. import check
from ..render.behaviour_views import behaviour_views
from ..render.terminal import exit_status
from . import options
from .console import print_diagnostics


def command(
    *,
    file: options.File,
    only: options.Only = None,
    require: options.Require = None,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    source: options.Input,
    printer: options.TableOutput,
) -> None:
    """Find what any net can do, time aside: its classes, bounds, deadlocks, liveness and soundness.

    Example: pnml check cell.pnml --require live,bounded
    """
    properties = options.names_in(only) or None
    result = check(source.open(file).net, only=properties, require=options.names_in(require), time_limit=time_limit)
    print_diagnostics(result.diagnostics)
    printer.show(behaviour_views(result))
    raise typer.Exit(exit_status(result.diagnostics))

"""The command `pnml simulate`."""

from typing import Annotated

import typer

from pnml_tools import simulate
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.render.views.nets import run_views


def command(
    *,
    file: options.File,
    firings: Annotated[
        int | None, typer.Option("--firings", metavar="N", min=1, help="By default 10, or as many as a table has.")
    ] = None,
    inputs: Annotated[
        str | None, typer.Option("--inputs", metavar="FILE.csv", help="Times of the source transitions: a column each.")
    ] = None,
    due: Annotated[
        str | None,
        typer.Option("--due", metavar="FILE.csv", help="Latest starts of the sink transitions: a column each."),
    ] = None,
    timing: options.TimingOptions,
    source: options.Input,
    printer: options.RunOutput,
) -> None:
    """Run the net as soon as possible. Finds when it turns periodic. With --due, find the latest inputs.

    Example: pnml simulate line.pnml --firings 8
    """
    net = source.open(file, timing).net
    run = simulate(net, firings=firings, inputs=inputs or None, due=due or None)
    print_diagnostics(run.diagnostics)
    printer.show(run_views(run, net.time_unit))

"""The command `pnml latency`."""

from typing import Annotated

import typer

from pnml_tools import latency
from pnml_tools.cli import options
from pnml_tools.cli.commands import option_group
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.render.views.nets import latency_views


@option_group
class InputWithoutFrom(options.Input):
    """The options for the input, without --from as a name for its format, since here that names a transition."""

    source_format: Annotated[
        str | None, typer.Option("--input-format", metavar="FORMAT", help=options.INPUT_FORMAT_HELP)
    ] = None


def command(
    *,
    file: options.File,
    start: Annotated[str, typer.Option("--from", metavar="T", help="The transition whose start counts.")],
    end: Annotated[str, typer.Option("--to", metavar="U", help="The transition whose end counts.")],
    period: Annotated[
        str | None, typer.Option("--period", metavar="P", help="That of the schedule; by default the cycle time.")
    ] = None,
    timing: options.TimingOptions,
    source: InputWithoutFrom,
    printer: options.ExactTableOutput,
) -> None:
    """Find the least time from one transition to another, and the path that sets it.

    Example: pnml latency line.pnml --from load --to unload
    """
    result = latency(source.open(file, timing).net, start, end, period=period)
    print_diagnostics(result.diagnostics)
    printer.show(latency_views(result))

"""The command `pnml invariants`."""

from pnml_tools import invariants
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.render.views.behaviour import invariant_views


def command(
    *,
    file: options.File,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    source: options.Input,
    printer: options.TableOutput,
) -> None:
    """List the P- and T-invariants: sums of tokens that never change, and firings that restore a marking.

    Example: pnml invariants cell.pnml
    """
    result = invariants(source.open(file).net, time_limit=time_limit)
    print_diagnostics(result.diagnostics)
    printer.show(invariant_views(result))

"""pnml invariants"""

from .. import invariants
from ..render.behaviour_views import invariant_views
from . import options
from .console import print_diagnostics


def command(
    *,
    file: options.File,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    source: options.Input,
    printer: options.TableOutput,
) -> None:
    """List the sums of tokens that never change, and the firings that restore a marking.

    Example: pnml invariants cell.pnml
    """
    result = invariants(source.open(file).net, time_limit=time_limit)
    print_diagnostics(result.diagnostics)
    printer.show(invariant_views(result))

"""pnml info"""

from .. import list_formats
from ..render.file_views import summary_views
from . import options
from .console import print_diagnostics


def command(
    *,
    file: options.File,
    source: options.Input,
    printer: options.PlainOutput,
) -> None:
    """Show a file's format, editor, counts and timing.

    Example: pnml info line.pnml
    """
    summary = source.open(file).summary()
    print_diagnostics(summary.diagnostics)
    printer.show(summary_views(summary, list_formats(), all_nets=not source.net_id))

"""The command `pnml info`."""

from pnml_tools import list_formats
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.render.views.files import summary_views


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

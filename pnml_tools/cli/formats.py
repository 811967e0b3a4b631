"""The command `pnml formats`."""

from pnml_tools import list_formats
from pnml_tools.cli import options
from pnml_tools.render.views.files import format_views


def command(
    *,
    printer: options.TableOutput,
) -> None:
    """List the file formats, and what each can hold.

    Example: pnml formats
    """
    printer.show(format_views(list_formats()))

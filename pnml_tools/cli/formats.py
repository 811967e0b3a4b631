"""pnml formats"""

from .. import list_formats
from ..render.file_views import format_views
from . import options


def command(
    *,
    printer: options.TableOutput,
) -> None:
    """List the file formats, and what each can hold.

    Example: pnml formats
    """
    printer.show(format_views(list_formats()))

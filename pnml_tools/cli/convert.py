"""pnml convert"""

from typing import Annotated

import typer

from ..formats.registry import target_format
from ..formats.shared.files import write_bytes
from ..netfile.net_file import require_understood
from ..netfile.saving import converted_bytes
from . import options
from .console import print_diagnostics


def command(
    file: Annotated[str, typer.Argument(metavar="IN", help="A net in any format; - is standard input.")],
    output: Annotated[str, typer.Argument(metavar="OUT", help="The file to write; - is standard output.")],
    source_format: options.From = None,
    to: Annotated[
        str | None,
        typer.Option("--to", metavar="FORMAT", help="The output's format; by default told from its extension."),
    ] = None,
    dialect: Annotated[
        str | None,
        typer.Option("--dialect", metavar="pipe|woped|tina|tapaal", help="Write PNML as this editor loads it."),
    ] = None,
    keep_pages: Annotated[
        bool, typer.Option("--keep-pages", help="Keep PNML's pages, which many readers do not see.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Fail rather than lose anything.")] = False,
    duration: options.Duration = None,
    default_duration: options.DefaultDuration = None,
    times: options.Times = None,
    servers: options.Servers = None,
    net_id: options.NetId = None,
) -> None:
    """Convert a net to another format. PNML is written as strict ISO, unless a dialect is named.

    Example: pnml convert line.xml line.pnml
    """
    options.keep_inputs(output, file, times)
    row = target_format(output, to)
    net = require_understood(options.open_file(file, source_format).choose(net_id))
    net = options.with_options(net, duration, default_duration, times, servers)
    blocks, diagnostics = converted_bytes(net, row, dialect=dialect, keep_pages=keep_pages, strict=strict)
    write_bytes(output, blocks)
    print_diagnostics([*net.diagnostics, *diagnostics])

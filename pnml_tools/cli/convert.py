"""The command `pnml convert`."""

from typing import Annotated

import typer

from pnml_tools import NetFile, with_editor_changes, write
from pnml_tools.cli import options
from pnml_tools.cli.console import print_warnings
from pnml_tools.render.output import guard_net_output


def command(
    *,
    file: Annotated[str, typer.Argument(metavar="IN", help="A net in any format; - is standard input.")],
    output: Annotated[str, typer.Argument(metavar="OUT", help="The file to write; - is standard output.")],
    source: options.Input,
    to: Annotated[
        str | None,
        typer.Option("--to", metavar="FORMAT", help="The output's format; by default told from its extension."),
    ] = None,
    dialect: Annotated[
        str | None,
        typer.Option(
            "--dialect", metavar="pipe|woped|tina|tapaal|prom|pm4py", help="Write PNML as this editor loads it."
        ),
    ] = None,
    keep_pages: Annotated[
        bool, typer.Option("--keep-pages", help="Keep PNML's pages, which many readers do not see.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Fail rather than lose anything.")] = False,
    round_to: Annotated[
        int | None, typer.Option("--round", metavar="N", min=1, help="Round the times to N significant digits.")
    ] = None,
    original: Annotated[
        str | None,
        typer.Option(
            "--original",
            metavar="FILE",
            help="IN was converted from FILE and saved in an editor: write FILE's net, with the changes made there.",
        ),
    ] = None,
    force: options.Force = False,
    timing: options.TimingOptions,
    context: typer.Context,
) -> None:
    """Convert a net to another format. PNML is written as strict ISO, unless --dialect or .tapn names a dialect.

    Example: pnml convert line.xml line.pnml
    """
    guard_net_output(output, format=to, force=force, inputs=[file, original, timing.times])
    if original is None:
        net = source.open(file, timing).net
    else:
        # The options that shaped the first conversion are given again, so they apply to the original.
        original_file = NetFile(original, net=source.net_id, ignore=options.names_in(source.ignore))
        original_net = source.apply(original_file, timing).net
        net = with_editor_changes(original_net, file, format=source.source_format, round_to=round_to)
        round_to = None

    changes = write(
        net,
        output,
        format=to,
        dialect=dialect,
        keep_pages=keep_pages,
        strict=strict,
        layout=True,
        round_to=round_to,
        force=force,
    )
    context.ensure_object(list).append(net)  # `main` then ends without freeing it.
    print_warnings([*net.diagnostics, *changes])

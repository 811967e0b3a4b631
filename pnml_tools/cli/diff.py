"""The command `pnml diff`."""

from dataclasses import replace
from typing import Annotated

import typer

from pnml_tools import Diagnostic, NetFile, diff
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.render.views.diff import diff_views, own_times_note

#: The keys of --set that give a time.
_TIME_KEYS = ("duration.", "hold.", "max_hold.", "distribution.")

Structure = Annotated[
    bool, typer.Option("--structure", help="Compare only the drawing: arcs, weights, tokens and mean times.")
]


def command(
    *,
    old: Annotated[str, typer.Argument(metavar="A", help="The older net, in any format; - is standard input.")],
    new: Annotated[str, typer.Argument(metavar="B", help="The newer one.")],
    layout: Annotated[bool, typer.Option("--layout", help="Also compare positions and bends.")] = False,
    structure: Structure = False,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    timing: options.TimingOptions,
    source: options.Input,
    printer: options.ExactTableOutput,
) -> None:
    """Compare two nets, and their cycle times. Exits with 0 if they mean the same, and 1 if not.

    A search that ends at the time limit exits with 2. The options give times only to a net that has none of its own.

    Example: pnml diff line.pnml line-woped.pnml
    """
    old_file, old_notes = _side(old, source, timing)
    new_file, new_notes = _side(new, source, timing)
    result = diff(old_file, new_file, layout=layout, structure=structure, time_limit=time_limit)
    result = replace(result, diagnostics=(*old_notes, *new_notes, *result.diagnostics))
    print_diagnostics(result.diagnostics)
    printer.show(diff_views(result))
    if result.same is None:
        raise typer.Exit(2)
    raise typer.Exit(0 if result.same else 1)


def _side(file: str, source: options.Input, timing: options.TimingOptions) -> tuple[NetFile, list[Diagnostic]]:
    """Open one side with the options that reach it, and say if some do not. Equal times on both would hide a change."""
    opened = replace(source, settings=None).open(file)
    settings = source.settings or []
    other_settings = [each for each in settings if not each.startswith(_TIME_KEYS)]
    corner_alone = options.TimingOptions(corner=timing.corner)
    gives_times = other_settings != settings or timing.keywords() != corner_alone.keywords()
    note = own_times_note(opened.net) if gives_times else None
    if note is None:
        return source.apply(opened, timing), []
    return replace(source, settings=other_settings).apply(opened, corner_alone), [note]

"""The command `pnml merge`."""

from dataclasses import replace
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from pnml_tools import merge
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.render.terminal import exit_status


class Command(TyperCommand):
    """Takes git's last argument for a path even if it starts with a dash, in a driver that was set up without `--`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse the arguments, taking the fourth of git's four as a path even if it starts with a dash."""
        known = [name for parameter in self.get_params(ctx) for name in parameter.opts]
        is_call_by_git = len(args) == 4 and not any(each.startswith("-") for each in args[:3])
        if is_call_by_git and args[3] not in known:
            args = ["--", *args]
        return super().parse_args(ctx, args)


def command(
    *,
    base: Annotated[str, typer.Argument(metavar="BASE", help="The common ancestor.")],
    ours: Annotated[str, typer.Argument(metavar="OURS", help="Our version, which the merge replaces.")],
    theirs: Annotated[str, typer.Argument(metavar="THEIRS", help="Their version.")],
    path: Annotated[str | None, typer.Argument(metavar="[PATH]", help="The name for messages.")] = None,
) -> None:
    """Merge two versions of a PNML file, as a driver for git, and annotate it again. A conflict exits with 1.

    Example: pnml merge -- %O %A %B %P
    """
    found = merge(base, ours, theirs)
    print_diagnostics(replace(each, file=path or each.file) for each in found)
    raise typer.Exit(exit_status(found))

"""The command `pnml check`."""

from dataclasses import replace
from typing import Annotated

import typer

from pnml_tools import Code, Diagnostic, Net, PnmlError, check
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.render.terminal import exit_status
from pnml_tools.render.views.behaviour import behaviour_views

Untimed = Annotated[bool, typer.Option("--untimed", help="Leave time aside, even where it can change what fires.")]


def command(
    *,
    file: options.File,
    only: options.Only = None,
    require: options.Require = None,
    untimed: Untimed = False,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    source: options.Input,
    printer: options.TableOutput,
) -> None:
    """Find what any net can do: its classes, bounds, deadlocks, liveness and soundness.

    A time Petri net, from TINA or Roméo, is checked with its firing intervals.
    --require is held against every net of the file, unless --net names one.

    Example: pnml check cell.pnml --require live,bounded
    """
    properties = options.names_in(only) or None
    required = options.names_in(require)
    opened = source.open(file)
    result = check(opened.net, only=properties, require=required, untimed=untimed, time_limit=time_limit)
    if required and source.net_id is None:
        for further_net in opened.nets[1:]:
            findings = _requirement_findings(further_net, required, time_limit, untimed=untimed)
            result = replace(result, diagnostics=(*result.diagnostics, *findings))
    print_diagnostics(result.diagnostics)
    printer.show(behaviour_views(result))
    raise typer.Exit(exit_status(result.diagnostics))


def _requirement_findings(net: Net, required: list[str], time_limit: float, *, untimed: bool) -> list[Diagnostic]:
    """Return the errors and the assumptions of holding the requirements against a further net of the file."""
    try:
        findings = check(net, only=required, require=required, untimed=untimed, time_limit=time_limit).diagnostics
    except PnmlError as error:
        findings = error.diagnostics
    kept = [finding for finding in findings if finding.severity == "error" or finding.code == Code.ASSUMED]
    return [replace(finding, message=f"in the net {net.id!r}: {finding.message}") for finding in kept]

"""The command `pnml check`."""

import sys
from dataclasses import replace
from typing import Annotated

import typer

from pnml_tools import Code, Diagnostic, Net, PnmlError, check
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.render.output import printable
from pnml_tools.render.terminal import exit_status
from pnml_tools.render.views.behaviour import behaviour_views

Queries = Annotated[
    list[str] | None,
    typer.Option(
        "--query", metavar="Q", help="A formula such as 'EF p >= 2' or 'max(p)', or a contest's property file."
    ),
]
Require = Annotated[
    list[str] | None,
    typer.Option("--require", metavar="P,...", help="Exit with 1 unless these hold, such as live or 'p + q <= 1'."),
]
Graph = Annotated[
    str | None,
    typer.Option(
        "--graph",
        metavar="OUT",
        help="Write the reachability graph as .aut, .dot or .graphml, or draw it as .svg, .pdf or .png.",
    ),
]
Untimed = Annotated[bool, typer.Option("--untimed", help="Leave time aside, even where it can change what fires.")]


def command(
    *,
    file: options.File,
    only: options.Only = None,
    query: Queries = None,
    require: Require = None,
    graph: Graph = None,
    untimed: Untimed = False,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    force: options.Force = False,
    source: options.Input,
    printer: options.TableOutput,
) -> None:
    """Find what any net can do: its classes, bounds, deadlocks, liveness and soundness, or ask it your own question.

    A time Petri net, from TINA or Roméo, is checked with its firing intervals.
    --require is held against every net of the file, unless --net names one.

    Example: pnml check cell.pnml --require live,bounded --query 'EF drilled >= 2'
    """
    properties = options.names_in(only) or None
    required = require or []
    if graph is not None:
        from pnml_tools.render.graph_files import guard_graph_output

        guard_graph_output(graph, force=force, inputs=[file])
    opened = source.open(file)
    net = opened.net
    result = check(net, only=properties, require=required, queries=query or (), untimed=untimed, time_limit=time_limit)
    if required and source.net_id is None:
        for further_net in opened.nets[1:]:
            findings = _requirement_findings(further_net, required, time_limit, untimed=untimed)
            result = replace(result, diagnostics=(*result.diagnostics, *findings))
    print_diagnostics(result.diagnostics)
    status = exit_status(result.diagnostics)
    if graph is not None and status:
        print(f"{printable(graph)} was not written", file=sys.stderr)
    elif graph is not None:
        from pnml_tools import write_reachability_graph

        write_reachability_graph(net, graph, untimed=untimed, time_limit=time_limit, force=force)
    printer.show(behaviour_views(result))
    raise typer.Exit(status)


def _requirement_findings(net: Net, required: list[str], time_limit: float, *, untimed: bool) -> list[Diagnostic]:
    """Return the errors and the assumptions of holding the requirements against a further net of the file."""
    try:
        findings = check(net, only=(), require=required, untimed=untimed, time_limit=time_limit).diagnostics
    except PnmlError as error:
        findings = error.diagnostics
    kept = [finding for finding in findings if finding.severity == "error" or finding.code == Code.ASSUMED]
    return [replace(finding, message=f"in the net {net.id!r}: {finding.message}") for finding in kept]

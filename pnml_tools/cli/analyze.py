"""The command `pnml analyze`."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from pnml_tools import Diagnostic
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.cli.gates import requested_gate
from pnml_tools.render.output import guard_net_output
from pnml_tools.render.views.analysis_text import missing_bounds, without_recurrence_note
from pnml_tools.render.views.nets import analysis_views


class CycleTimeMethod(StrEnum):
    """The choices of `--method`: the algorithms for the cycle time."""

    howard = "howard"
    karp = "karp"


def command(
    *,
    file: options.File,
    output: options.Output = None,
    in_place: options.InPlace = False,
    summary: Annotated[bool, typer.Option("--summary", help="Leave out the tables.")] = False,
    method: Annotated[
        CycleTimeMethod, typer.Option("--method", help="How the cycle time is found.")
    ] = CycleTimeMethod.howard,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="How far each time can grow, and its effect.")
    ] = False,
    max_circuits: Annotated[
        int, typer.Option("--max-circuits", metavar="N", min=1, help="Critical circuits to list.")
    ] = 10,
    timing: options.TimingOptions,
    limits: options.Limits,
    source: options.Input,
    printer: options.ExactTableOutput,
    which: options.NodeTable = options.NodeKind.transitions,
    force: options.Force = False,
    context: typer.Context,
) -> None:
    """Find the cycle time, critical circuits and schedule. With -o, store them and show them in the editor.

    Example: pnml analyze line.pnml --default-duration 1 -o line-annotated.pnml
    """
    target = options.destination(file, output, in_place)
    gate = requested_gate(limits, timing, source.ignore)
    opened = source.open(file, timing)
    guard_net_output(target, force=force, inputs=[timing.times], origin=file)
    settings: dict[str, Any] = {"method": method.value, "sensitivity": sensitivity, "max_circuits": max_circuits}
    verdicts: list[Diagnostic] = []
    if gate or not target:
        result = opened.analyze(**settings)
    if gate:
        verdicts = gate.check(result, file, net=opened)
    if target and not _has_error(verdicts):
        result = opened.annotate(target, force=force, **settings)
    context.ensure_object(list).extend((opened, result))  # `main` then ends without freeing them.
    diagnostics = [*result.diagnostics, *verdicts]
    shows_bounds = printer.form == "json" or (printer.form == "csv" and which == "places")
    if shows_bounds and not summary:
        diagnostics += missing_bounds(result, "<stdin>" if file == "-" else file)
    # The text has its own remark beside the recurrences, and a summary has no recurrences.
    needs_recurrence_note = printer.form != "text" and not summary
    print_diagnostics(diagnostics if needs_recurrence_note else without_recurrence_note(diagnostics))
    if target != "-":
        printer.show(analysis_views(result, diagnostics, summary=summary, table=which))
    if _has_error(verdicts):
        raise typer.Exit(1)


def _has_error(diagnostics: list[Diagnostic]) -> bool:
    return any(diagnostic.severity == "error" for diagnostic in diagnostics)

"""The command `pnml timetable`."""

from enum import StrEnum
from typing import Annotated

import typer

from pnml_tools import timetable
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics, usage_error
from pnml_tools.render.output import PICTURE_SUFFIXES, Kind, guard_write
from pnml_tools.render.views.timetable import timetable_views


class TimetableTable(StrEnum):
    """The choices of `--table`."""

    times = "times"
    places = "places"
    recovery = "recovery"
    delays = "delays"


def _primary_delays(texts: list[str]) -> dict[str, str]:
    """Parse the values of --delay. Two for one transition are refused, since they may be meant to add up."""
    delays: dict[str, str] = {}
    for text in texts:
        for key, delay in options.settings_in([text], "--delay", "ID=D").items():
            if delays.setdefault(key, delay) != delay:
                raise usage_error(f"--delay gives {key!r} two delays", "give each transition one")
    return delays


def command(
    *,
    file: options.File,
    period: Annotated[str, typer.Option("--period", metavar="T", help="It may have a unit: 30min, or 0:30:00.")],
    at: Annotated[
        str | None, typer.Option("--at", metavar="TABLE", help="Check these times: the columns transition and time.")
    ] = None,
    delays: Annotated[
        list[str] | None, typer.Option("--delay", metavar="ID=D", help="Firing 0 of ID starts D late; repeat it.")
    ] = None,
    output: Annotated[
        str | None,
        options.output_option(description="Draw the delays into a .svg, .pdf or .png; print into any other."),
    ] = None,
    force: options.Force = False,
    timing: options.TimingOptions,
    source: options.Input,
    printer: options.ExactTableOutput,
    which: Annotated[
        TimetableTable | None,
        typer.Option("--table", help="Give only this table, whole. CSV has the times by default."),
    ] = None,
) -> None:
    """Find or check a periodic timetable: its slacks, its stability, and how delays spread.

    Example: pnml timetable railway.csv --period 1h --delay Hill_down=8 -o delays.svg
    """
    inputs = [file, timing.times, at]
    plot = None
    if (output or "").lower().endswith(PICTURE_SUFFIXES):
        plot = output
        guard_write(plot, Kind.PICTURE, force=force, inputs=inputs)
    elif output:
        printer.print_to(output, inputs, force=force)
    primary_delays = _primary_delays(delays or []) or None
    result = timetable(source.open(file, timing).net, period, at, primary_delays, plot=plot, force=force)
    print_diagnostics(result.diagnostics)
    printer.show(timetable_views(result, which, for_workbook=printer.form == "xlsx"))

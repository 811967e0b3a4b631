"""The command `pnml sweep`."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from fractions import Fraction
from itertools import islice
from typing import Annotated, Any, cast

import typer

from pnml_tools import Net, cycle_time_curve, sweep
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics, usage_error
from pnml_tools.cli.shop_options import NetOrShop, ShopOverrides, net_or_shop
from pnml_tools.render.output import Kind, guard_write
from pnml_tools.render.views.curve import curve_views
from pnml_tools.render.views.sweep import sweep_views

_NUMBER = r"\s*([0-9]{1,18}(?:\.[0-9]{1,18})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?")
#: Fewer variants than this are done in the time that it takes to start worker processes.
_WORTH_PROCESSES = 200
#: A longer range is cut here, and then refused as past the limit on variants.
_MOST_VALUES = 10**6
#: The comma before a further key of --curve. An id may hold other commas, as those of a signal transition graph do.
_BETWEEN_KEYS = re.compile(r",\s*(?=[a-z_]+\.)")


class PlottedFigure(StrEnum):
    """The choices of `--plot`."""

    output = "output"
    cycle_time = "cycle-time"


def _curve_arguments(text: str) -> dict[str, Any]:
    """Parse the value of --curve, KEY,...=LOW..HIGH, into the arguments of `cycle_time_curve`."""
    keys, _, ends = text.rpartition("=")
    low, dots, high = ends.partition("..")
    if not keys or not dots or "..." in ends:
        raise usage_error(f"--curve takes KEY=LOW..HIGH, not {text!r}", "write such as duration.drill=0..10")
    return {"keys": _BETWEEN_KEYS.split(keys), "low": low, "high": high}


def _values(text: str) -> Iterator[object]:
    """Yield the values of --vary, which are single ones or ranges LOW..HIGH:STEP, with commas between."""
    for entry in text.split(","):
        if ends := _RANGE.fullmatch(entry):
            low, high, step = map(Fraction, ends.groups("1"))
            if high < low or not step:
                raise usage_error(f"--vary: the range {entry!r} is empty")
            yield from (low + number * step for number in range((high - low) // step + 1))
        elif ".." in entry or not entry.strip():
            raise usage_error(f"--vary: {entry!r} is no value or range", "write 0..6, 0.5..2:0.25 or 1,2,4")
        else:
            yield entry.strip()


def command(
    *,
    file: NetOrShop,
    vary: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="KEY=VALUES", help="As for --set, with 0..6, 1..2:0.25 or 1,2,4; repeat it."),
    ] = None,
    curves: Annotated[
        list[str] | None,
        typer.Option(
            "--curve",
            metavar="KEY,...=LOW..HIGH",
            help="Give the cycle time as an exact function of one time, which each duration.ID or hold.ID takes.",
        ),
    ] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Give the means with choices and random times.")] = False,
    transition: Annotated[
        str | None, typer.Option("--transition", metavar="ID", help="Whose firings are a simulated net's output.")
    ] = None,
    output: Annotated[
        str | None, options.output_option("PLOT.svg", "Also draw the result, as .svg, .pdf or .png.")
    ] = None,
    plotted: Annotated[
        PlottedFigure | None, typer.Option("--plot", help="The figure of --vary that -o draws; by default the output.")
    ] = None,
    force: options.Force = False,
    seed: options.Seed = 0,
    precision: options.Precision = options.PRECISION,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    timing: options.TimingOptions,
    overrides: ShopOverrides,
    source: options.Input,
    printer: options.ExactTableOutput,
) -> None:
    """Try many values of a net or a shop, or find the cycle time as an exact curve.

    Example: pnml sweep line.toml --vary machines.M2.buffer=0..6 --simulate -o buffers.svg
    """
    if not (vary or curves):
        raise usage_error("a sweep needs --vary KEY=VALUES, or --curve KEY=LOW..HIGH")
    if curves and (vary or simulate or transition or plotted == PlottedFigure.output):
        raise usage_error("--curve gives the exact cycle time: it takes no --vary, --simulate or --plot output")
    if curves and len(curves) > 1:
        raise usage_error("a curve is of one time", "give several keys that time with one --curve KEY,KEY=LOW..HIGH")
    inputs = [file, timing.times]
    if (output or "").lower().endswith((".xlsx", ".csv", ".json")):
        printer.print_to(output, inputs, force=force)
        output = None
    guard_write(output, Kind.PICTURE, force=force, inputs=inputs)
    if plotted and not output:
        raise usage_error("--plot says what -o draws", "add -o PLOT.svg")
    curve_arguments = _curve_arguments(curves[0]) if curves else None
    values = {
        key: list(islice(_values(text), _MOST_VALUES))
        for key, text in options.settings_in(vary, "--vary", "KEY=VALUES").items()
    }
    is_large = math.prod(map(len, values.values())) >= _WORTH_PROCESSES
    # A varied duration scales its distribution, so the corner is fixed only in each variant.
    subject = net_or_shop(file, source, replace(timing, corner=None), overrides)
    corner = timing.keywords().get("corner")
    if curve_arguments:
        # A shop is refused there.
        curve = cycle_time_curve(cast(Net, subject), **curve_arguments, corner=corner, plot=output, force=force)
        print_diagnostics(curve.diagnostics)
        if output != "-":
            printer.show(curve_views(curve))
        return
    result = sweep(
        subject,
        values,
        simulate=simulate,
        transition=transition,
        plot=output,
        plot_of="cycle_time" if plotted == PlottedFigure.cycle_time else "output",
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        jobs=options.cores(jobs) if jobs or is_large else None,
        scheduler=scheduler,
        corner=corner,
        force=force,
    )
    print_diagnostics(result.diagnostics)
    if output != "-":
        printer.show(sweep_views(result))

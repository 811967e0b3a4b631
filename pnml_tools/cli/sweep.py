"""The command `pnml sweep`."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Annotated

import typer

from pnml_tools import sweep
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics, usage_error
from pnml_tools.cli.shop_options import NetOrShop, ShopOverrides, net_or_shop
from pnml_tools.render.output import Kind, guard_write
from pnml_tools.render.views.sweep import sweep_views

_NUMBER = r"\s*([0-9]{1,18}(?:\.[0-9]{1,18})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?")
#: Fewer variants than this are done in the time that it takes to start worker processes.
_WORTH_PROCESSES = 200
#: A longer range is cut here, and then refused as past the limit on variants.
_MOST_VALUES = 10**6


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
        list[str],
        typer.Option("--vary", metavar="KEY=VALUES", help="As for --set, with 0..6, 1..2:0.25 or 1,2,4; repeat it."),
    ],
    simulate: Annotated[bool, typer.Option("--simulate", help="Give the means with choices and random times.")] = False,
    transition: Annotated[
        str | None, typer.Option("--transition", metavar="ID", help="Whose firings are a simulated net's output.")
    ] = None,
    output: Annotated[str | None, options.output_option("PLOT.svg", "Also draw the output.")] = None,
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
    """Try many values of a net or a shop, and list the cycle time and the output of each.

    Example: pnml sweep line.toml --vary machines.M2.buffer=0..6 --simulate -o buffers.svg
    """
    inputs = [file, timing.times]
    if (output or "").lower().endswith((".xlsx", ".csv", ".json")):
        printer.print_to(output, inputs, force=force)
        output = None
    guard_write(output, Kind.PICTURE, force=force, inputs=inputs)
    values = {
        key: list(islice(_values(text), _MOST_VALUES))
        for key, text in options.settings_in(vary, "--vary", "KEY=VALUES").items()
    }
    is_large = math.prod(map(len, values.values())) >= _WORTH_PROCESSES
    # A varied duration scales its distribution, so the corner is fixed only in each variant.
    subject = net_or_shop(file, source, replace(timing, corner=None), overrides)
    result = sweep(
        subject,
        values,
        simulate=simulate,
        transition=transition,
        plot=output,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        jobs=options.cores(jobs) if jobs or is_large else None,
        scheduler=scheduler,
        corner=timing.keywords().get("corner"),
        force=force,
    )
    print_diagnostics(result.diagnostics)
    if output != "-":
        printer.show(sweep_views(result))

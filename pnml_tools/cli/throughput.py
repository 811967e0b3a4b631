"""The command `pnml throughput`."""

from enum import StrEnum
from typing import Annotated

import typer

from pnml_tools import throughput
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.render.views.throughput import throughput_views


class ThroughputMethod(StrEnum):
    """The choices of `--method`: how the mean throughput is found."""

    auto = "auto"
    exact = "exact"
    simulation = "simulation"


def command(
    *,
    file: options.File,
    method: Annotated[
        ThroughputMethod, typer.Option("--method", help="exact fails rather than simulate.")
    ] = ThroughputMethod.auto,
    seed: options.Seed = 0,
    precision: options.Precision = options.PRECISION,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    jobs: options.Jobs = None,
    timing: options.TimingOptions,
    source: options.Input,
    printer: options.ExactTableOutput,
    which: options.NodeTable = options.NodeKind.transitions,
) -> None:
    """Find the mean throughputs and tokens of any timed net, with choices and random times.

    Example: pnml throughput line.xml --precision 0.005
    """
    net = source.open(file, timing).net
    result = throughput(net, method=method.value, seed=seed, precision=precision, time_limit=time_limit, jobs=jobs)
    print_diagnostics(result.diagnostics)
    printer.show(throughput_views(result, table=which))

"""pnml simulate"""

from fractions import Fraction
from typing import Annotated

import typer

from ..formats.shared.files import naming, read_source
from ..formats.time_tables import read_series
from ..markedgraph.simulation import simulate_net
from ..markedgraph.steady_state import System
from ..model.diagnostics import counted, refusal
from ..render.documents import json_text, public_fields
from ..render.tables import csv_text, series_table
from ..render.text import aligned, cell, exactly, facts, table_text
from . import options
from .console import emit, say


def command(
    file: options.File,
    firings: Annotated[
        int | None, typer.Option("--firings", metavar="N", min=1, help="By default 10, or as many as a table has.")
    ] = None,
    inputs: Annotated[
        str | None, typer.Option("--inputs", metavar="FILE.csv", help="Times of the source transitions: a column each.")
    ] = None,
    due: Annotated[
        str | None,
        typer.Option("--due", metavar="FILE.csv", help="Latest starts of the sink transitions: a column each."),
    ] = None,
    duration: options.Duration = None,
    default_duration: options.DefaultDuration = None,
    times: options.Times = None,
    servers: options.Servers = None,
    net_id: options.NetId = None,
    source_format: options.From = None,
    form: options.TabularFormat = options.Tabular.text,
    exact: options.Exact = False,
) -> None:
    """Run the net as soon as possible. Finds when it turns periodic. With --due, find the latest inputs.

    Example: pnml simulate line.pnml --firings 8
    """
    net = options.with_options(
        options.open_file(file, source_format).choose(net_id), duration, default_duration, times, servers
    )
    with naming(net.file):
        system = System(net)
        tables: list[dict[str, list[Fraction]] | None] = []
        for path, ends, what in ((inputs, system.graph.inputs, "input"), (due, system.graph.outputs, "output")):
            if path and not ends:
                raise refusal("usage", f"the net has no {what}: every transition has an {what} place")
            series, said = (
                read_series(read_source(path), [net.transitions[t] for t in ends], what) if path else (None, [])
            )
            system.diagnostics += said
            tables.append(series)
        rows = max((len(column) for table in tables if table for column in table.values()), default=0)
        run = simulate_net(system, firings or rows or 10, *tables)
    say(run.diagnostics)
    if form == "json":
        emit(json_text(public_fields(run), exact=exact))
    elif form == "csv":
        emit(csv_text(series_table(run.latest_inputs or run.starts), exact=exact))
    else:
        step = "iteration" if system.weighted else "firing"
        emit(
            facts(
                [
                    ("Cycle time", exactly(run.cycle_time, net.time_unit)),
                    ("Transient", "unknown" if run.transient is None else counted(run.transient, step)),
                    ("Period", "unknown" if run.period is None else counted(run.period, step)),
                ]
            )
        )
        if run.latest_inputs is not None:
            emit(
                [
                    "\nThe latest input times that meet the due dates (- is any time):\n",
                    *table_text(series_table(run.latest_inputs)),
                ]
            )
        table = series_table(run.starts)
        if len(run.starts) <= max(8, len(table.indices)):
            emit(["\n", *table_text(table)])
        else:  # Many transitions read better downward.
            turned = [
                [cell("", name), *(cell("", column(k)) for k in table.indices)]
                for name, column in table.columns.items()
            ]
            emit(["\n", *aligned(turned, [False] + [True] * len(table.indices))])

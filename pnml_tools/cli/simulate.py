"""pnml simulate"""

from fractions import Fraction
from typing import Annotated

import typer

from ..formats.shared.files import errors_in_file, read_source
from ..formats.time_tables import read_series
from ..markedgraph.simulation import simulate_net
from ..markedgraph.steady_state import LiveMarkedGraph
from ..model.diagnostics import input_error, pluralize
from ..render.documents import json_text, public_fields
from ..render.tables import csv_text, series_table
from ..render.text import aligned, cell_text, exact_text, fact_lines, table_text
from . import options
from .console import print_diagnostics, write_output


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
    with errors_in_file(net.file):
        live = LiveMarkedGraph(net)
        tables: list[dict[str, list[Fraction]] | None] = []
        for path, ends, what in ((inputs, live.graph.inputs, "input"), (due, live.graph.outputs, "output")):
            if path and not ends:
                raise input_error("usage", f"the net has no {what}: every transition has an {what} place")
            series, diagnostics = (
                read_series(read_source(path), [net.transitions[t] for t in ends], what) if path else (None, [])
            )
            live.diagnostics += diagnostics
            tables.append(series)
        rows = max((len(column) for table in tables if table for column in table.values()), default=0)
        run = simulate_net(live, firings or rows or 10, *tables)
    print_diagnostics(run.diagnostics)
    if form == "json":
        write_output(json_text(public_fields(run), exact=exact))
    elif form == "csv":
        write_output(csv_text(series_table(run.latest_inputs or run.starts), exact=exact))
    else:
        step = "iteration" if live.is_multirate else "firing"
        write_output(
            fact_lines(
                [
                    ("Cycle time", exact_text(run.cycle_time, net.time_unit)),
                    ("Transient", "unknown" if run.transient is None else pluralize(run.transient, step)),
                    ("Period", "unknown" if run.period is None else pluralize(run.period, step)),
                ]
            )
        )
        if run.latest_inputs is not None:
            write_output(
                [
                    "\nThe latest input times that meet the due dates (- is any time):\n",
                    *table_text(series_table(run.latest_inputs)),
                ]
            )
        table = series_table(run.starts)
        if len(run.starts) <= max(8, len(table.indices)):
            write_output(["\n", *table_text(table)])
        else:  # Many transitions read better downward.
            turned = [
                [cell_text("", name), *(cell_text("", column(k)) for k in table.indices)]
                for name, column in table.columns.items()
            ]
            write_output(["\n", *aligned(turned, [False] + [True] * len(table.indices))])

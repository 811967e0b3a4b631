"""pnml optimize"""

from typing import Annotated

import typer

from ..formats.shared.files import errors_in_file
from ..model.diagnostics import input_error, printable
from ..model.times import format_time
from ..render.documents import json_text, public_fields
from ..render.tables import Table, csv_text
from ..render.text import exact_text, fact_lines, table_text
from ..sizing.optimizer import TIME_LIMIT, Optimizer, Optimum
from . import options
from .console import print_diagnostics, write_output
from .edit import save_edit


def _additions(plan: Optimum) -> tuple[str, ...]:
    return tuple(f"{key}+{count}" for key, count in plan.added.items())


def command(
    file: options.File,
    places: Annotated[
        list[str],
        typer.Option("--place", metavar="ID[=COST]", help="A place, or a glob pattern, that may get more; repeat it."),
    ],
    cycle_time: Annotated[
        str | None, typer.Option("--cycle-time", metavar="T", help="The least cost that reaches T.")
    ] = None,
    budget: Annotated[
        str | None, typer.Option("--budget", metavar="N", help="The least cycle time for a cost of at most N.")
    ] = None,
    pareto: Annotated[bool, typer.Option("--pareto", help="The whole trade-off of cost and cycle time.")] = False,
    max_points: Annotated[
        int, typer.Option("--max-points", metavar="N", min=1, help="With --pareto, the most plans to list.")
    ] = 100,
    capacities: Annotated[
        bool, typer.Option("--capacities", help="Add spaces to the places' capacities, not tokens.")
    ] = False,
    time_limit: options.TimeLimit = TIME_LIMIT,
    output: options.Output = None,
    duration: options.Duration = None,
    default_duration: options.DefaultDuration = None,
    times: options.Times = None,
    servers: options.Servers = None,
    net_id: options.NetId = None,
    source_format: options.From = None,
    form: options.TabularFormat = options.Tabular.text,
    exact: options.Exact = False,
) -> None:
    """Find where to add tokens or spaces, and prove it the best. With -o, write the improved net.

    Example: pnml optimize line.pnml --place 'fixture_*' --place robot=5 --budget 6
    """
    if (cycle_time is not None) + (budget is not None) + pareto != 1:
        raise input_error("usage", "give one of --cycle-time T, --budget N and --pareto")
    if pareto and output:
        raise input_error(
            "usage", "--pareto gives many plans", hint="choose one by its cost with --budget, and write that"
        )
    options.keep_inputs(output, times)
    opened = options.open_file(file, source_format, editing=bool(output))
    net = options.with_options(opened.choose(net_id), duration, default_duration, times, servers)
    ids = {place.id for place in net.places}
    costs = {
        key: cost
        for key, _, cost in (
            text.rpartition("=") if "=" in text and text not in ids else (text, "", "1") for text in places
        )
    }
    with errors_in_file(net.file):
        optimizer = Optimizer(net, costs, capacities=capacities, time_limit=time_limit)
        if pareto:
            plans = optimizer.trade_off(max_points)
        else:
            plans = (optimizer.for_budget(budget or 0) if cycle_time is None else optimizer.for_cycle_time(cycle_time),)
    best = plans[-1]
    diagnostics = [*best.diagnostics, *(save_edit(opened, best.net, file, output) if output else ())]
    print_diagnostics(diagnostics)
    listed = Table.listing(plans)
    table = Table(
        {**listed.only("cost", "cycle_time", "optimal", "bound").columns, "added": lambda i: _additions(plans[i])},
        listed.indices,
    )
    if output == "-":
        return
    if form == "json":
        front = {"pareto": [public_fields(plan, "net", "diagnostics") for plan in plans]} if pareto else {}
        write_output(json_text({**public_fields(best, "net"), **front, "diagnostics": diagnostics}, exact=exact))
    elif form == "csv":
        write_output(csv_text(table, exact=exact))
    elif pareto:
        write_output(table_text(table.without("bound"), cycle_time="cycle time"))
    else:
        write_output(
            fact_lines(
                [
                    ("Cycle time", exact_text(best.cycle_time, net.time_unit)),
                    ("Cost", format_time(best.cost)),
                    (
                        "Add",
                        printable(", ".join(f"{count} to {key}" for key, count in best.added.items())) or "nothing",
                    ),
                    (
                        "Optimal",
                        "yes, proved"
                        if best.optimal
                        else f"not proved; no {'cycle time' if cycle_time is None else 'cost'} "
                        f"is below {exact_text(best.bound)}",
                    ),
                ]
            )
        )

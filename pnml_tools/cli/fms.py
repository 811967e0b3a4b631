"""The command `pnml fms`."""

from enum import StrEnum
from itertools import chain
from typing import Annotated

import typer

from pnml_tools import fms, write
from pnml_tools.cli import options
from pnml_tools.cli.commands import as_command
from pnml_tools.cli.console import print_diagnostics, usage_error, write_output
from pnml_tools.cli.shop_options import InputSequence, OrderRule, Orders, ShopOverrides, whole_number
from pnml_tools.render.output import Kind, guard_net_output, guard_write
from pnml_tools.render.views.shops import (
    comparison_views,
    shop_analysis_views,
    shop_optimum_views,
    shop_simulation_views,
)

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Model and optimise a production system.\n\nExample: pnml fms analyze line.toml",
)

ShopArgument = Annotated[
    str, typer.Argument(metavar="SHOP", help="A shop: TOML, a routing table in a workbook or CSV, or .flowshop.")
]


class SearchMethod(StrEnum):
    """The methods that search for a better order."""

    exact = "exact"
    critical_circuit = "critical-circuit"


class TableName(StrEnum):
    """The tables of a shop's analysis."""

    operations = "operations"
    machines = "machines"
    parts = "parts"


class Dispatch(StrEnum):
    """The rules by which a machine picks its next part in a simulation."""

    first_free = "first-free"
    turns = "turns"


class SimulatedTable(StrEnum):
    """The tables of a shop's simulation."""

    machines = "machines"
    parts = "parts"


@app.command("template")
@as_command
def template(
    *,
    file: Annotated[
        str | None, typer.Argument(metavar="[SHOP.xlsx]", help="The workbook; by default shop.xlsx.")
    ] = None,
    output: options.Output = None,
    force: options.Force = False,
) -> None:
    """Write a workbook to fill in, with an example in it.

    Example: pnml fms template line.xlsx
    """
    if file and output:
        raise usage_error("name the workbook once, with or without -o")
    target = file or output or "shop.xlsx"
    fms.write_template(target, force=force)
    if target != "-":
        write_output([f"wrote {target}; put your line in place of the example\n"])


@app.command("build")
@as_command
def build(
    *,
    file: ShopArgument,
    output: options.RequiredOutput,
    force: options.Force = False,
    unfold: Annotated[
        bool, typer.Option("--unfold", help="Repeat the pass until no place has more than one token.")
    ] = False,
    opened: Annotated[
        bool, typer.Option("--open", help="Add an input and an output transition for each part.")
    ] = False,
    overrides: ShopOverrides,
    settings: options.Settings = None,
    ignore: options.Ignore = None,
) -> None:
    """Make the shop's timed Petri net.

    Example: pnml fms build line.toml -o line.pnml
    """
    guard_net_output(output, force=force, inputs=[file])
    net = fms.build(overrides.open(file, settings, ignore).shop, unfold=unfold, open=opened)
    print_diagnostics([*net.diagnostics, *write(net, output, layout=True, force=force)])


@app.command("analyze")
@as_command
def analyze(
    *,
    file: ShopArgument,
    overrides: ShopOverrides,
    settings: options.Settings = None,
    ignore: options.Ignore = None,
    summary: Annotated[bool, typer.Option("--summary", help="Leave out the operations.")] = False,
    printer: options.ExactTableOutput,
    which: Annotated[TableName, typer.Option("--table", help="The table that CSV holds.")] = TableName.operations,
) -> None:
    """Find whether the shop meets its demand, its bottleneck, what to do, and its schedule.

    Example: pnml fms analyze line.toml --fixtures 2,2,3,2,2,2
    """
    result = fms.analyze(overrides.open(file, settings, ignore).shop, advise=True)
    print_diagnostics(result.diagnostics)
    printer.show(shop_analysis_views(result, summary=summary, table=which))


@app.command("simulate")
@as_command
def simulate(
    *,
    file: ShopArgument,
    dispatch: Annotated[
        Dispatch | None,
        typer.Option(
            "--dispatch",
            help="All first come, first served; or each machine in its order. By default only stated orders are kept.",
        ),
    ] = None,
    advise: Annotated[
        bool, typer.Option("--advise", help="Also find the bottleneck and what to do, by simulating each change.")
    ] = False,
    overrides: ShopOverrides,
    settings: options.Settings = None,
    ignore: options.Ignore = None,
    seed: options.Seed = 0,
    precision: options.Precision = options.PRECISION,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    jobs: options.Jobs = None,
    printer: options.TableOutput,
    which: Annotated[
        SimulatedTable, typer.Option("--table", help="The table that CSV holds.")
    ] = SimulatedTable.machines,
) -> None:
    """Find the mean output and work in process, with variation, breakdowns and scrap.

    Example: pnml fms simulate line.xlsx --set machines.Lathe.count=3
    """
    shop = overrides.open(file, settings, ignore).shop
    result = fms.simulate(
        shop,
        dispatch=dispatch.value if dispatch else None,
        advise=advise,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        jobs=jobs,
    )
    print_diagnostics(result.diagnostics)
    printer.show(shop_simulation_views(result, table=which))


@app.command("optimize")
@as_command
def optimize(
    *,
    file: ShopArgument,
    fixtures: Annotated[
        int | None, typer.Option("--fixtures", metavar="N", min=0, help="Share N fixtures at best.")
    ] = None,
    saturate: Annotated[
        bool, typer.Option("--saturate", help="The fewest fixtures that keep the bottleneck busy.")
    ] = False,
    buffers: Annotated[
        int | None, typer.Option("--buffers", metavar="N", min=0, help="Share N buffer spaces at best.")
    ] = None,
    search_sequence: Annotated[bool, typer.Option("--search-sequence", help="Also choose the input sequence.")] = False,
    search_orders: Annotated[
        bool, typer.Option("--search-orders", help="Choose the cyclic order on every machine and pool.")
    ] = False,
    search_lots: Annotated[
        bool, typer.Option("--search-lots", help="The smallest lots, one of each part, that meet the demand.")
    ] = False,
    method: Annotated[
        SearchMethod, typer.Option("--method", help="critical-circuit is the greedy method of Dubois and Stecke.")
    ] = SearchMethod.exact,
    start: Annotated[
        str | None,
        typer.Option(
            "--start", metavar="N,N,...", help="Override the file's fixtures, from which the greedy method starts."
        ),
    ] = None,
    sequence: InputSequence = None,
    orders: Orders = OrderRule.auto,
    settings: options.Settings = None,
    ignore: options.Ignore = None,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    output: options.Output = None,
    force: options.Force = False,
    printer: options.ExactTableOutput,
) -> None:
    """Find the best fixtures, buffers, sequence, orders or lots. Ctrl-C returns the best so far; -o writes the shop.

    Example: pnml fms optimize line.toml --fixtures 9 --search-sequence -o better.toml
    """
    guard_write(output, Kind.SHOP, force=force, origin=file)
    opened = ShopOverrides(start, sequence, orders).open(file, settings, ignore)
    if output:
        opened.require_values_kept(output)
    result = fms.optimize(
        opened.shop,
        fixtures=fixtures,
        saturate=saturate,
        buffers=buffers,
        search_sequence=search_sequence,
        search_orders=search_orders,
        search_lots=search_lots,
        method=method.value,
        time_limit=time_limit,
        seed=seed,
        jobs=options.cores(jobs),
    )
    print_diagnostics(result.diagnostics)
    if output:
        opened.shop = result.shop
        opened.save(output, force=force)
    if output != "-":
        bound_is_count = saturate or (method != "exact" and fixtures is None)
        printer.show(shop_optimum_views(result, bound_is_count=bound_is_count))


@app.command("compare")
@as_command
def compare(
    *,
    file: ShopArgument,
    fixtures: Annotated[
        str,
        typer.Option("--fixtures", metavar="LOW..HIGH", help="The totals of fixtures: a range, or a list with commas."),
    ],
    sequence: InputSequence = None,
    orders: Orders = OrderRule.auto,
    settings: options.Settings = None,
    ignore: options.Ignore = None,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    printer: options.ExactTableOutput,
) -> None:
    """Compare the bottleneck's utilisation by the marked graph, CAN-Q and mean value analysis.

    Example: pnml fms compare line.toml --fixtures 6..12
    """
    ranges = [_parse_range(entry) for entry in fixtures.split(",")]
    shop = ShopOverrides(sequence=sequence, orders=orders).open(file, settings, ignore).shop
    rows = fms.compare(shop, fixtures=chain(*ranges), time_limit=time_limit)
    print_diagnostics(rows[0].diagnostics)
    printer.show(comparison_views(rows))


def _parse_range(text: str) -> range:
    """Parse one entry of --fixtures, which is a total or LOW..HIGH."""
    low, _, high = text.partition("..")
    first = whole_number(low, "--fixtures")
    last = whole_number(high or low, "--fixtures")
    if last < first:
        raise usage_error(f"--fixtures: the range {first}..{last} is empty")
    return range(first, last + 1)

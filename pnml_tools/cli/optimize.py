"""The command `pnml optimize`."""

from typing import Annotated

import typer

from pnml_tools import Net, optimize, pareto_front
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics, usage_error
from pnml_tools.render.output import guard_net_output
from pnml_tools.render.views.nets import optimum_views, pareto_views

_CHOOSE_A_GOAL = "give one of --cycle-time T, --budget N and --pareto"


def _parse_costs(texts: list[str], net: Net) -> dict[str, str]:
    """Parse the ID[=COST] texts of --place. An id may itself hold an equals sign."""
    ids = {place.id for place in net.places}
    costs = {}
    for text in texts:
        if "=" in text and text not in ids:
            pattern, _, cost = text.rpartition("=")
            costs[pattern] = cost
        else:
            costs[text] = "1"
    return costs


def command(
    *,
    file: options.File,
    places: Annotated[
        list[str] | None,
        typer.Option(
            "--place",
            metavar="ID[=COST]",
            help="A place or a glob pattern that may get more; repeat it. COST may be 'size', that of its tokens.",
        ),
    ] = None,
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
        bool, typer.Option("--capacities", help="Add spaces, not tokens; by default to all buffers, by token size.")
    ] = False,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    output: options.Output = None,
    force: options.Force = False,
    timing: options.TimingOptions,
    source: options.Input,
    printer: options.ExactTableOutput,
) -> None:
    """Find where to add tokens or spaces, and prove it the best. With -o, write the improved net.

    Example: pnml optimize line.pnml --place 'fixture_*' --place robot=5 --budget 6
    """
    goals = [cycle_time is not None, budget is not None, pareto].count(True)
    if goals > 1:
        raise usage_error(_CHOOSE_A_GOAL)
    if not (places or capacities):
        raise usage_error("name the places that may get more with --place, or size all buffers with --capacities")
    if pareto and output:
        raise usage_error("--pareto gives many plans", "choose one by its cost with --budget, and write that")
    guard_net_output(output, force=force, inputs=[timing.times], origin=file)
    opened = source.open(file, timing)
    if output:
        opened.require_values_kept(output)
    if not (goals or opened.net.extras.required_throughput):
        raise usage_error(_CHOOSE_A_GOAL)
    costs = _parse_costs(places, opened.net) if places else None
    if pareto:
        plans = pareto_front(opened.net, costs, capacities=capacities, time_limit=time_limit, max_points=max_points)
        print_diagnostics(plans[-1].diagnostics)
        printer.show(pareto_views(plans, capacities=capacities))
        return
    plan = optimize(
        opened.net, costs, cycle_time=cycle_time, budget=budget, capacities=capacities, time_limit=time_limit
    )
    opened.net = plan.net
    diagnostics = list(plan.diagnostics)
    if output:
        diagnostics += opened.save(output, force=force)
    print_diagnostics(diagnostics)
    if output != "-":
        printer.show(optimum_views(plan, diagnostics, bound_is_cost=budget is None, capacities=capacities))

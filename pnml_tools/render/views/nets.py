"""Each result for a net as the views that the command prints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate, printable
from pnml_tools.markedgraph.results import Analysis, Latency, Run
from pnml_tools.model.times import format_time
from pnml_tools.render.accuracy_text import qualified_cycle_time, qualified_throughput
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import fact_lines, table_text, time_text
from pnml_tools.render.views.analysis_text import analysis_text, latency_text, run_text, summary_table
from pnml_tools.results.table import Table, series_table

if TYPE_CHECKING:
    from pnml_tools.sizing.results import Optimum


def analysis_views(result: Analysis, diagnostics: Sequence[Diagnostic], *, summary: bool, table: str) -> Views:
    rows = result.places if table == "places" else result.transitions
    return Views(
        lambda: analysis_text(result, summary=summary),
        lambda: result_json(result, *(("transitions", "places") if summary else ()), diagnostics=diagnostics),
        lambda: summary_table(result) if summary else rows.table,
    )


def latency_views(result: Latency) -> Views:
    figures = ("latency", "period", "path", "tokens", "in_earliest_schedule", "time_unit", "accuracy")
    return Views(lambda: latency_text(result), lambda: result_json(result), lambda: Table.of_records([result], figures))


def run_views(run: Run, time_unit: str | None) -> Views:
    return Views(
        lambda: run_text(run, time_unit),
        lambda: result_json(run),
        lambda: series_table(run.latest_inputs or run.starts),
    )


def optimum_views(plan: Optimum, diagnostics: Sequence[Diagnostic], *, bound_is_cost: bool, capacities: bool) -> Views:
    facts = [
        ("Cycle time", qualified_cycle_time(time_text(plan.cycle_time, plan.net.time_unit), plan.accuracy)),
        ("Cost", format_time(plan.cost)),
        ("Add", printable(", ".join(f"{count} to {key}" for key, count in plan.added.items())) or "nothing"),
        ("Sizes", printable(abbreviate(_sizes(plan), 30)) if capacities else None),
        ("Total size", format_time(plan.total_size) if capacities else None),
        ("Optimal", _optimality(plan, bound_is_cost=bound_is_cost)),
    ]
    return Views(
        lambda: fact_lines(facts), lambda: result_json(plan, diagnostics=diagnostics), lambda: _plan_table([plan])
    )


def _optimality(plan: Optimum, *, bound_is_cost: bool) -> str:
    if plan.optimal:
        times = ", for the greatest times" if plan.accuracy == "lower-bound" else ""
        return f"yes, proved over the places that were named{times}"
    cause = "" if plan.accuracy in ("exact", "lower-bound") else ", since the plan is for mean times"
    return f"not proved{cause}; no {'cost' if bound_is_cost else 'cycle time'} is below {time_text(plan.bound)}"


def pareto_views(plans: Sequence[Optimum], *, capacities: bool) -> Views:
    front = [result_json(plan, "diagnostics", "assumptions") for plan in plans]
    table = _plan_table(plans)
    shown = table.only("cost", "cycle_time", "optimal", "added")
    if capacities:
        shown = table.only("total_size", "cycle_time", "throughput", "optimal", "cost", "sizes")
    accuracy = plans[-1].accuracy
    titles = {
        "cycle_time": qualified_cycle_time("cycle time", accuracy),
        "throughput": qualified_throughput("throughput", accuracy),
        "total_size": "total size",
    }
    return Views(
        lambda: table_text(shown, **titles),
        lambda: result_json(plans[-1], pareto=front),
        lambda: table,
    )


def _plan_table(plans: Sequence[Optimum]) -> Table:
    added = [tuple(f"{key}+{count}" for key, count in plan.added.items()) for plan in plans]
    table = Table.of_records(plans, ("cost", "cycle_time", "optimal", "bound")).with_column("added", added)
    for name in ("throughput", "total_size"):
        table = table.with_column(name, [getattr(plan, name) for plan in plans])
    table = table.with_column("sizes", [tuple(_sizes(plan)) for plan in plans])
    return table.with_column("accuracy", [plan.accuracy for plan in plans])


def _sizes(plan: Optimum) -> list[str]:
    return [f"{key}={size}" for key, size in plan.sizes.items()]

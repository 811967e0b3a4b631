"""Each result for a net as the views that the command prints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..markedgraph.results import Analysis, Run
from ..model.diagnostics import Diagnostic
from ..model.table import Table, series_table
from ..model.times import format_time
from ..model.wording import printable
from .analysis_text import analysis_text, run_text, summary_table
from .output import Views, result_json
from .text import exact_text, fact_lines, table_text

if TYPE_CHECKING:
    from ..sizing.results import Optimum


def analysis_views(result: Analysis, diagnostics: Sequence[Diagnostic], *, summary: bool, table: str) -> Views:
    rows = result.places if table == "places" else result.transitions
    return Views(
        lambda: analysis_text(result, summary=summary),
        lambda: result_json(result, *(("transitions", "places") if summary else ()), diagnostics=diagnostics),
        lambda: summary_table(result) if summary else rows.table,
    )


def run_views(run: Run, time_unit: str | None) -> Views:
    return Views(
        lambda: run_text(run, time_unit),
        lambda: result_json(run),
        lambda: series_table(run.latest_inputs or run.starts),
    )


def optimum_views(plan: Optimum, diagnostics: Sequence[Diagnostic], *, bound_is_cost: bool) -> Views:
    proof = f"not proved; no {'cost' if bound_is_cost else 'cycle time'} is below {exact_text(plan.bound)}"
    facts = [
        ("Cycle time", exact_text(plan.cycle_time, plan.net.time_unit)),
        ("Cost", format_time(plan.cost)),
        ("Add", printable(", ".join(f"{count} to {key}" for key, count in plan.added.items())) or "nothing"),
        ("Optimal", "yes, proved over the places that were named" if plan.optimal else proof),
    ]
    return Views(
        lambda: fact_lines(facts), lambda: result_json(plan, diagnostics=diagnostics), lambda: _plan_table([plan])
    )


def pareto_views(plans: Sequence[Optimum]) -> Views:
    front = [result_json(plan, "diagnostics") for plan in plans]
    return Views(
        lambda: table_text(_plan_table(plans).without("bound"), cycle_time="cycle time"),
        lambda: result_json(plans[-1], pareto=front),
        lambda: _plan_table(plans),
    )


def _plan_table(plans: Sequence[Optimum]) -> Table:
    added = [tuple(f"{key}+{count}" for key, count in plan.added.items()) for plan in plans]
    return Table.of_records(plans, ("cost", "cycle_time", "optimal", "bound")).with_column("added", added)

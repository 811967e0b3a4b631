"""The views of the results for a marked graph: its analysis, a latency, a run, and plans to add tokens.

A run is the firing times from the initial marking on. A plan is an `Optimum`: what to add to which places, with its
cost and the cycle time that it reaches.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate, printable
from pnml_tools.markedgraph.results import Analysis, Latency, Run
from pnml_tools.model.times import format_time
from pnml_tools.render.accuracy_text import qualified_cycle_time, qualified_throughput
from pnml_tools.render.audience import Audience
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import Fact, fact_lines, table_text, time_text
from pnml_tools.render.views.analysis_text import analysis_text, latency_text, run_text
from pnml_tools.results.table import Table, series_table

if TYPE_CHECKING:
    from pnml_tools.sizing.results import Optimum

_LATENCY_COLUMNS = (
    "latency",
    "period",
    "path",
    "tokens",
    "in_earliest_schedule",
    "time_unit",
    "accuracy",
    "start_to_start",
    "waiting_firing",
)


def analysis_views(result: Analysis, diagnostics: Sequence[Diagnostic], *, summary: bool, table: str) -> Views:
    """Return the views of an analysis, with the command's `diagnostics` in place of its own.

    A `summary` has no rows for the nodes. Otherwise CSV has the `table` "transitions" or "places".
    """
    omitted_keys = ("transitions", "places") if summary else ()
    nodes = result.places if table == "places" else result.transitions
    return Views(
        text=lambda: analysis_text(result, summary=summary),
        document=lambda: result_json(result, *omitted_keys, diagnostics=diagnostics),
        table=lambda: _summary_table(result) if summary else nodes.table,
    )


def _summary_table(result: Analysis) -> Table:
    """Return the single figures of an analysis as one row. A range without an upper end has only `range_min`."""
    time_range = result.cycle_time_range
    figures = {
        "cycle_time": result.cycle_time,
        "throughput": result.throughput,
        "cyclicity": result.cyclicity,
        "time_unit": result.time_unit,
        "range_min": time_range.min if time_range else None,
        "range_max": time_range.max if time_range else None,
        "is_lower_bound": result.is_lower_bound,
        "max_cycle_time": result.max_cycle_time,
        "accuracy": result.accuracy,
    }
    return Table.of({name: [figure] for name, figure in figures.items()})


def latency_views(result: Latency) -> Views:
    """Return the views of a latency, whose table has one row."""
    return Views(
        text=lambda: latency_text(result),
        document=lambda: result_json(result),
        table=lambda: Table.of_records([result], _LATENCY_COLUMNS),
    )


def run_views(run: Run, time_unit: str | None) -> Views:
    """Return the views of a run. With due dates, its table has the latest input times."""
    return Views(
        text=lambda: run_text(run, time_unit, Audience.COMMAND),
        document=lambda: result_json(run),
        table=lambda: series_table(run.latest_inputs or run.starts),
    )


def optimum_views(plan: Optimum, diagnostics: Sequence[Diagnostic], *, bound_is_cost: bool, capacities: bool) -> Views:
    """Return the views of a plan, with the command's `diagnostics` in place of its own.

    The plan's bound is one on the cost if the goal was a cycle time, and on the cycle time if the goal was a budget.
    With `capacities`, the text has the sizes of the buffers too.
    """
    bounded_figure = "cost" if bound_is_cost else "cycle time"
    return Views(
        text=lambda: optimum_text(plan, bounded_figure=bounded_figure, with_sizes=capacities),
        document=lambda: result_json(plan, diagnostics=diagnostics),
        table=lambda: _plan_table([plan]),
    )


def optimum_text(plan: Optimum, *, bounded_figure: str | None = None, with_sizes: bool = False) -> Iterator[str]:
    """Yield a plan and whether it is proved the best. Its bound is given if `bounded_figure` says what it bounds."""
    additions = ", ".join(f"{count} to {place}" for place, count in plan.added.items())
    facts = [
        Fact("Cycle time", qualified_cycle_time(time_text(plan.cycle_time, plan.net.time_unit), plan.accuracy)),
        Fact("Cost", format_time(plan.cost)),
        Fact("Add", printable(additions) or "nothing"),
    ]
    if with_sizes:
        facts.append(Fact("Sizes", printable(abbreviate(_sizes(plan), 30))))
        facts.append(Fact("Total size", format_time(plan.total_size)))
    facts.append(Fact("Optimal", _optimality(plan, bounded_figure)))
    return fact_lines(facts)


def _optimality(plan: Optimum, bounded_figure: str | None) -> str:
    """Return whether the plan is proved the best, and for which times."""
    if plan.optimal:
        text = "yes, proved over the places that were named"
        if plan.accuracy == "lower-bound":
            text += ", for the greatest times"
        return text
    text = "not proved"
    if plan.accuracy not in ("exact", "lower-bound"):
        text += ", since the plan is for mean times"
    if bounded_figure:
        text += f"; no {bounded_figure} is below {time_text(plan.bound)}"
    return text


def pareto_views(plans: Sequence[Optimum], *, capacities: bool) -> Views:
    """Return the views of a Pareto front. Its JSON is that of the last plan, with all of them under "pareto"."""
    front = [result_json(plan, "diagnostics", "assumptions") for plan in plans]
    return Views(
        text=lambda: pareto_text(plans, with_sizes=capacities),
        document=lambda: result_json(plans[-1], pareto=front),
        table=lambda: _plan_table(plans),
    )


def pareto_text(plans: Sequence[Optimum], *, with_sizes: bool = False) -> Iterator[str]:
    """Yield a line for each plan of a Pareto front, with what it adds or else with the sizes of the buffers."""
    table = _plan_table(plans)
    if with_sizes:
        table = table.only("total_size", "cycle_time", "throughput", "optimal", "cost", "sizes")
    else:
        table = table.only("cost", "cycle_time", "optimal", "added")
    accuracy = plans[-1].accuracy
    return table_text(
        table,
        cycle_time=qualified_cycle_time("cycle time", accuracy),
        throughput=qualified_throughput("throughput", accuracy),
        total_size="total size",
    )


def _plan_table(plans: Sequence[Optimum]) -> Table:
    """Return a row for each plan, in which its additions and its sizes are one cell each."""
    names = ("cost", "cycle_time", "optimal", "bound", "added", "throughput", "total_size", "sizes", "accuracy")
    table = Table.of_records(plans, names)
    table = table.with_column("added", [_additions(plan) for plan in plans])
    return table.with_column("sizes", [_sizes(plan) for plan in plans])


def _additions(plan: Optimum) -> tuple[str, ...]:
    return tuple(f"{place}+{count}" for place, count in plan.added.items())


def _sizes(plan: Optimum) -> tuple[str, ...]:
    return tuple(f"{place}={size}" for place, size in plan.sizes.items())

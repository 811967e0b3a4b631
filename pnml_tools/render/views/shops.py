"""The views of the results for a shop: its analysis, its simulation, its best choice, and the queueing models.

A shop is parts that follow routes through machines. A fixture is what a part holds for its whole route, such as a
pallet. A tour lists the visits that one machine of a pool serves.
"""

from collections.abc import Iterator

from pnml_tools.fms.results import Comparison, ShopAnalysis, ShopOptimum, ShopSimulation
from pnml_tools.render.audience import Audience
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import table_text
from pnml_tools.render.views.shop_optimum_text import shop_optimum_text
from pnml_tools.render.views.shop_text import shop_analysis_text, shop_simulation_text, shop_tables
from pnml_tools.render.views.shop_words import AT_MOST
from pnml_tools.results.result import ResultTuple
from pnml_tools.results.table import Table


def shop_analysis_views(result: ShopAnalysis, *, summary: bool, table: str) -> Views:
    """Return the views of an analysis. A `summary` has no operations, and CSV has the named `table`."""
    omitted_keys = ("operations",) if summary else ()
    return Views(
        text=lambda: shop_analysis_text(result, summary=summary),
        document=lambda: result_json(result, *omitted_keys),
        table=lambda: shop_tables(result)[table],
    )


def shop_simulation_views(result: ShopSimulation, *, table: str) -> Views:
    """Return the views of a simulation. CSV has the `table` "machines" or "parts"."""
    rows = result.parts if table == "parts" else result.machines
    return Views(
        text=lambda: shop_simulation_text(result, Audience.COMMAND),
        document=lambda: result_json(result),
        table=lambda: rows.table,
    )


def shop_optimum_views(result: ShopOptimum, *, bound_is_count: bool) -> Views:
    """Return the views of a shop's best choice, whose bound is one on the fixtures or else on the cycle time."""
    return Views(
        text=lambda: shop_optimum_text(result, bound_is_count=bound_is_count),
        document=lambda: result_json(result),
        table=lambda: _choice_table(result),
    )


def _choice_table(result: ShopOptimum) -> Table:
    """Return a row for each value that was chosen, under its key in a shop file."""
    values: dict[str, object] = {
        "cycle_time": result.cycle_time,
        "optimal": result.optimal,
        "sequence": result.sequence,
    }
    if result.accuracy != "exact":
        values["accuracy"] = result.accuracy
    for name, count in result.fixtures.items():
        is_shared_type = name in result.shop.fixtures
        key = f"fixtures.{name}" if is_shared_type else f"parts.{name}.fixtures"
        values[key] = count
    for part, size in result.lots.items():
        values[f"parts.{part}.lot"] = size
    for machine, size in result.buffers.items():
        values[f"machines.{machine}.buffer"] = size
    for machine, order in result.orders.items():
        if order.order:
            values[f"machines.{machine}.order"] = order.order
        if order.tours:
            values[f"machines.{machine}.tours"] = " | ".join(map(" ".join, order.tours))
        if order.buffer_tours:
            values[f"machines.{machine}.buffer_tours"] = " | ".join(map(" ".join, order.buffer_tours))
    return Table.of_rows(("key", "value"), list(values.items()))


def comparison_views(rows: ResultTuple[Comparison]) -> Views:
    """Return the views of the marked graph against the queueing models, with a row for each total of fixtures."""
    first = rows[0]  # All rows have the same accuracy and the same diagnostics.
    table = rows.table.without("assumptions")
    if first.accuracy == "exact":
        table = table.without("accuracy")
    document = {
        "rows": rows,
        "accuracy": first.accuracy,
        "diagnostics": first.diagnostics,
        "assumptions": first.assumptions,
    }
    return Views(text=lambda: comparison_text(rows), document=lambda: document, table=lambda: table)


def comparison_text(rows: ResultTuple[Comparison]) -> Iterator[str]:
    """Yield the bottleneck's utilisation by each of the three models."""
    yield from table_text(
        rows.table.without("accuracy", "assumptions"),
        marked_graph=f"marked graph {AT_MOST[rows[0].accuracy]}".strip(),
        can_q="CAN-Q",
        mean_value="mean value",
        optimal="proved",
    )
    yield "Proved is over the shares of the fixtures, in this sequence and these orders.\n"

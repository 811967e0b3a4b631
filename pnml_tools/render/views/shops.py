"""Each result for a shop as the views that the command prints."""

from pnml_tools.fms.results import Comparison, ShopAnalysis, ShopOptimum, ShopSimulation
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import table_text
from pnml_tools.render.views.shop_text import (
    AT_MOST,
    shop_analysis_text,
    shop_optimum_text,
    shop_simulation_text,
    shop_tables,
)
from pnml_tools.results.result import ResultTuple
from pnml_tools.results.table import Table


def shop_analysis_views(result: ShopAnalysis, *, summary: bool, table: str) -> Views:
    return Views(
        lambda: shop_analysis_text(result, summary=summary),
        lambda: result_json(result, *(("operations",) if summary else ())),
        lambda: shop_tables(result)[table],
    )


def shop_optimum_views(result: ShopOptimum, *, bound_is_count: bool) -> Views:
    return Views(
        lambda: shop_optimum_text(result, bound_is_count=bound_is_count),
        lambda: result_json(result),
        lambda: _choices(result),
    )


def _choices(result: ShopOptimum) -> Table:
    """By the keys of a shop file."""
    values: dict[str, object] = {
        "cycle_time": result.cycle_time,
        "optimal": result.optimal,
        "sequence": result.sequence,
    }
    if result.accuracy != "exact":
        values["accuracy"] = result.accuracy
    for name, count in result.fixtures.items():
        values[f"fixtures.{name}" if name in result.shop.fixtures else f"parts.{name}.fixtures"] = count
    values |= {f"machines.{name}.buffer": size for name, size in result.buffers.items()}
    for name, order in result.orders.items():
        tours = {key: " | ".join(map(" ".join, getattr(order, key))) for key in ("tours", "buffer_tours")}
        values |= {f"machines.{name}.{key}": value for key, value in {"order": order.order, **tours}.items() if value}
    return Table.of({"key": list(values), "value": list(values.values())})


def shop_simulation_views(result: ShopSimulation, *, table: str) -> Views:
    return Views(
        lambda: shop_simulation_text(result), lambda: result_json(result), lambda: getattr(result, table).table
    )


def comparison_views(rows: ResultTuple[Comparison]) -> Views:
    first = rows[0]
    marked_graph = f"marked graph {AT_MOST[first.accuracy]}".strip()
    titles = {"marked_graph": marked_graph, "can_q": "CAN-Q", "mean_value": "mean value", "optimal": "proved"}
    figures = rows.table.without("accuracy", "assumptions")
    return Views(
        lambda: [
            *table_text(figures, **titles),
            "Proved is over the shares of the fixtures, in this sequence and these orders.\n",
        ],
        lambda: {
            "rows": rows,
            "accuracy": first.accuracy,
            "diagnostics": first.diagnostics,
            "assumptions": first.assumptions,
        },
        lambda: figures if first.accuracy == "exact" else rows.table.without("assumptions"),
    )

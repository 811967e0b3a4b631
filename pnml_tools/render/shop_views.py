"""Each result for a shop as the views that the command prints."""

from ..fms.results import Comparison, ShopAnalysis, ShopOptimum, ShopSimulation
from ..model.results import ResultTuple
from ..model.table import Table
from .output import Views, result_json
from .shop_text import shop_analysis_text, shop_optimum_text, shop_simulation_text, shop_tables
from .text import table_text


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
    titles = {"marked_graph": "marked graph", "can_q": "CAN-Q", "mean_value": "mean value", "optimal": "proved"}
    return Views(
        lambda: [
            *table_text(rows.table, **titles),
            "Proved is over the shares of the fixtures, in this sequence and these orders.\n",
        ],
        lambda: {"rows": rows, "diagnostics": rows[0].diagnostics},
        lambda: rows.table,
    )

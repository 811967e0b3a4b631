"""Each result for a shop as the views that the command prints."""

from ..fms.results import Comparison, ShopAnalysis, ShopOptimum
from ..model.results import ResultTuple
from .output import Views, result_json
from .shop_text import shop_analysis_text, shop_optimum_text, shop_tables
from .text import table_text


def shop_analysis_views(result: ShopAnalysis, *, summary: bool, table: str) -> Views:
    return Views(
        lambda: shop_analysis_text(result, summary=summary),
        lambda: result_json(result, *(("operations",) if summary else ())),
        lambda: shop_tables(result)[table],
    )


def shop_optimum_views(result: ShopOptimum, *, bound_is_count: bool) -> Views:
    return Views(lambda: shop_optimum_text(result, bound_is_count=bound_is_count), lambda: result_json(result))


def comparison_views(rows: ResultTuple[Comparison]) -> Views:
    titles = {"marked_graph": "marked graph", "can_q": "CAN-Q", "mean_value": "mean value", "optimal": "proved"}
    return Views(
        lambda: table_text(rows.table, **titles),
        lambda: {"rows": rows, "diagnostics": rows[0].diagnostics},
        lambda: rows.table,
    )

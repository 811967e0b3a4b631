"""A sweep as the views that the command prints."""

from collections.abc import Iterator

from pnml_tools.batch.results import Sweep, SweepRow
from pnml_tools.diagnostics.wording import printable
from pnml_tools.render.accuracy_text import qualified_cycle_time, qualified_throughput, range_text
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import aligned, cell_text, estimate_text


def sweep_views(result: Sweep) -> Views:
    return Views(lambda: _text(result), lambda: result_json(result), lambda: result.table)


def _output(row: SweepRow, field: str) -> str:
    if not (row.output and getattr(row, field)):
        return "-"
    factor = getattr(row, field) / row.output
    low, high = (end and end * factor for end in (row.low, row.high))
    if row.accuracy == "range":
        return range_text(low or 0, high)
    text = estimate_text(getattr(row, field), low, high)
    return qualified_throughput(text, row.accuracy) if row.accuracy == "upper-bound" else text


def _cycle_time(row: SweepRow) -> str:
    if row.accuracy == "range":
        least = 1 / row.high if row.high else 0
        return range_text(least, 1 / row.low if row.low else None)
    text = cell_text("", row.cycle_time)
    is_simulated = row.low != row.high
    return text if is_simulated else qualified_cycle_time(text, row.accuracy or "exact")


def _text(result: Sweep) -> Iterator[str]:
    rows, unit = result.rows, printable(result.time_unit or "")
    field, per = ("per_hour", "hour") if any(row.per_hour for row in rows) else ("output", unit or "time unit")
    columns = {printable(key): [cell_text("", row.values[key]) for row in rows] for key in rows[0].values}
    columns[f"cycle time{unit and f' ({unit})'}"] = list(map(_cycle_time, rows))
    columns[f"output per {per}"] = [_output(row, field) for row in rows]
    if any(row.per_period for row in rows):
        verdicts = {True: "met", False: "not met", None: "not settled"}
        columns["in the period"] = [_output(row, "per_period") for row in rows]
        columns["demand"] = [verdicts[row.meets_demand] if row.per_period else "-" for row in rows]
    yield from aligned([list(columns), *zip(*columns.values())], [True] * len(columns))
    if result.output_of.startswith("firings"):
        yield f"The output is the {printable(result.output_of)}.\n"

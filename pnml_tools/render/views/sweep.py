"""The views of a sweep: a row for each variant, with its cycle time and its output.

A sweep tries every combination of some values. A key names what is varied, and a variant is the model with one value
for each key. Its output is its throughput, and the period is that in which a shop is to meet its demand.
"""

from collections.abc import Iterator

from pnml_tools.batch.results import Sweep, SweepRow
from pnml_tools.diagnostics.wording import printable
from pnml_tools.model.units import usual_rate_unit
from pnml_tools.render.accuracy_text import qualified_cycle_time, qualified_throughput, range_text
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import NO_VALUE, aligned, cell_text, estimate_text
from pnml_tools.stochastic.results import Figure

_DEMAND_VERDICTS = {True: "met", False: "not met", None: "not settled"}


def sweep_views(result: Sweep) -> Views:
    """Return the views of a sweep."""
    return Views(
        text=lambda: sweep_text(result),
        document=lambda: result_json(result),
        table=lambda: result.table,
    )


def sweep_text(result: Sweep) -> Iterator[str]:
    """Yield a line for each variant. The output is per hour or a frequency, if the time unit is a known one."""
    rows = result.rows
    unit = printable(result.time_unit or "")
    cells_by_title: dict[str, list[str]] = {}
    for key in rows[0].values:
        cells_by_title[printable(key)] = [cell_text(row.values[key]) for row in rows]
    cycle_time_title = f"cycle time ({unit})" if unit else "cycle time"
    cells_by_title[cycle_time_title] = [_cycle_time_text(row) for row in rows]
    rate_unit = usual_rate_unit(result.time_unit, max(row.output or 0 for row in rows))
    if rate_unit and rate_unit.is_frequency:
        frequencies = [_output_text(row, (row.output or 0) * rate_unit.factor) for row in rows]
        cells_by_title[f"output {rate_unit.in_heading}"] = frequencies
    elif any(row.per_hour for row in rows):
        cells_by_title["output per hour"] = [_output_text(row, row.per_hour) for row in rows]
    else:
        cells_by_title[f"output per {unit or 'time unit'}"] = [_output_text(row, row.output) for row in rows]
    if any(row.per_period for row in rows):
        cells_by_title["in the period"] = [_output_text(row, row.per_period) for row in rows]
        cells_by_title["demand"] = [_DEMAND_VERDICTS[row.meets_demand] if row.per_period else NO_VALUE for row in rows]

    titles = list(cells_by_title)
    lines = zip(*cells_by_title.values())
    yield from aligned([titles, *lines], [True] * len(titles))
    if result.output_of.startswith("firings"):
        yield f"The output is the {printable(result.output_of)}.\n"


def _output_text(row: SweepRow, amount: Figure | None) -> str:
    """Return a variant's output in some period, which is `amount`, with its range or its confidence interval."""
    if not row.output or not amount:
        return NO_VALUE
    period = amount / row.output  # The output is per time unit, so this is the period's length in time units.
    low = None if row.low is None else row.low * period
    high = None if row.high is None else row.high * period
    if row.accuracy == "range":
        return range_text(low or 0, high)
    text = estimate_text(amount, low, high)
    if row.accuracy == "upper-bound":
        return qualified_throughput(text, row.accuracy)
    return text


def _cycle_time_text(row: SweepRow) -> str:
    """Return a variant's cycle time, as a range or a bound if it is one."""
    if row.accuracy == "range":
        least = 1 / row.high if row.high else 0
        greatest = 1 / row.low if row.low else None
        return range_text(least, greatest)
    text = cell_text(row.cycle_time)
    is_simulated = row.low != row.high  # Ends that differ and are no range are those of a confidence interval.
    if is_simulated:
        return text
    return qualified_cycle_time(text, row.accuracy or "exact")

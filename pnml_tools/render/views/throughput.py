"""The views of a net's long-run averages."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.wording import printable
from pnml_tools.model.names import distinct_labels
from pnml_tools.model.units import usual_rate_unit
from pnml_tools.render.accuracy_text import range_text
from pnml_tools.render.audience import Audience
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import (
    MOST_ROWS,
    NO_VALUE,
    Fact,
    aligned_figures,
    estimate_text,
    fact_lines,
    percent,
    rounded_text,
)
from pnml_tools.results.table import Table
from pnml_tools.stochastic.results import CaseTime, Figure, Throughput, TransitionRate

_METHOD_TITLES = {"max-plus": "max-plus algebra", "markov": "Markov chain (CTMC)", "simulation": "simulation"}
#: A utilisation up to this one is shown as 100.0% at the most. A greater one means several firings at once.
_FULL_UTILIZATION = 1.0005


class ThroughputTables(NamedTuple):
    """The averages as tables for people: each cell is text, and each column is named by its title."""

    transitions: Table
    places: Table


def throughput_views(result: Throughput, *, table: str) -> Views:
    """Return the views of the averages. CSV has the `table` "transitions" or "places"."""
    nodes = result.places if table == "places" else result.transitions
    return Views(
        text=lambda: averages_text(result, Audience.COMMAND),
        document=lambda: result_json(result),
        table=lambda: nodes.table,
    )


def averages_text(result: Throughput, audience: Audience) -> Iterator[str]:
    """Yield the method, the time of a case, and the first rows of the two tables."""
    yield from fact_lines(throughput_facts(result))
    for table in throughput_tables(result):
        if len(table) == 0:
            continue
        yield "\n"
        yield from aligned_figures([list(table.columns), *table.head(MOST_ROWS).rows()])
        if len(table) > MOST_ROWS:
            listing = audience.choose(command="--format json or csv", python="to_pandas()")
            yield f"... and {len(table) - MOST_ROWS:,} more; {listing} lists all\n"


def throughput_facts(result: Throughput) -> list[Fact]:
    """Return how the averages were found and, for a workflow net, the time of a case."""
    facts = [Fact("Method", f"{_METHOD_TITLES[result.method]}: {result.details}")]
    if result.method == "simulation":
        facts.append(Fact("Intervals", "95%"))
    if result.case_time:
        facts += _case_time_facts(result, result.case_time)
    return facts


def _case_time_facts(result: Throughput, case_time: CaseTime) -> list[Fact]:
    """Return the mean time of a case, and its percentiles if it was simulated."""
    mean = _figure_text(result, case_time.mean, case_time.low, case_time.high)
    mean_with_unit = f"{mean} {printable(result.time_unit or '')}".strip()
    facts = [Fact("Mean time of a case", f"{mean_with_unit}, one case at a time")]
    if case_time.percentiles:
        percentiles = [f"{rounded_text(time, 3)} ({level}%)" for level, time in case_time.percentiles.items()]
        facts.append(Fact("  done within", ", ".join(percentiles)))
    return facts


def _figure_text(result: Throughput, value: Figure, low: Figure, high: Figure | None) -> str:
    """Return a figure as its range if the times are uncertain, and otherwise with its confidence interval."""
    if result.accuracy == "range":
        return range_text(low, high)
    return estimate_text(value, low, high)


def throughput_tables(result: Throughput) -> ThroughputTables:
    """Return the tables of the transitions and of the places, as text."""
    return ThroughputTables(_transition_table(result), _place_table(result))


def _transition_table(result: Throughput) -> Table:
    """Return each transition's name, its firings per time unit and per hour or as a frequency, and how busy it is."""
    rates = result.transitions.copy()
    unit = printable(result.time_unit or "time unit")
    columns = {
        "transition": _labels(result.transitions.table),
        f"firings per {unit}": [_firings_text(result, rate, Fraction(1)) for rate in rates.values()],
    }
    greatest_rate = max((rate.throughput for rate in rates.values()), default=0)
    rate_unit = usual_rate_unit(result.time_unit, greatest_rate)
    if rate_unit and (rate_unit.factor != 1 or rate_unit.is_frequency):
        columns[rate_unit.name] = [_firings_text(result, rate, rate_unit.factor) for rate in rates.values()]
    columns["busy"] = [_utilization_text(rate.utilization) for rate in rates.values()]
    bounds = [rate.max_plus_bound for rate in rates.values()]
    if any(bounds):
        columns["with fixed times"] = [_optional_text(bound, digits=5) for bound in bounds]
    return Table.of(columns)


def _place_table(result: Throughput) -> Table:
    """Return each place's name, its mean tokens, and how long they stay."""
    loads = result.places.copy()
    wait_title = f"mean wait ({printable(result.time_unit)})" if result.time_unit else "mean wait"
    wait_digits = 3 if result.method == "simulation" else 5
    columns = {
        "place": _labels(result.places.table),
        "mean tokens": [estimate_text(load.mean_tokens, load.low, load.high) for load in loads.values()],
        wait_title: [_optional_text(load.mean_wait, digits=wait_digits) for load in loads.values()],
    }
    return Table.of(columns)


def _labels(nodes: Table) -> list[str]:
    """Return the names of a table's nodes, with equal ones told apart."""
    return [printable(label) for label in distinct_labels(nodes.column("id"), nodes.column("name"))]


def _firings_text(result: Throughput, rate: TransitionRate, period: Fraction) -> str:
    """Return a transition's firings in a period of so many time units."""
    return _figure_text(result, rate.throughput * period, rate.low * period, rate.high * period)


def _utilization_text(utilization: Figure) -> str:
    if utilization <= _FULL_UTILIZATION:
        return percent(utilization)
    return f"{rounded_text(utilization, 3)} at once"


def _optional_text(figure: Figure | None, *, digits: int) -> str:
    return NO_VALUE if figure is None else rounded_text(figure, digits)

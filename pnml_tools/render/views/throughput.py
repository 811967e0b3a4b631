"""A net's long-run averages, as the views that the command prints."""

from collections.abc import Iterator
from fractions import Fraction

from pnml_tools.diagnostics.wording import printable
from pnml_tools.model.units import per_hour
from pnml_tools.render.accuracy_text import range_text
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import MOST_ROWS, aligned, estimate_text, fact_lines, percent, rounded_text
from pnml_tools.results.table import Table
from pnml_tools.stochastic.results import Figure, Throughput

_METHODS = {"max-plus": "max-plus algebra", "markov": "Markov chain", "simulation": "simulation"}


def throughput_views(result: Throughput, *, table: str) -> Views:
    return Views(lambda: _text(result), lambda: result_json(result), lambda: getattr(result, table).table)


def _figure_text(result: Throughput, value: Figure, low: Figure, high: Figure | None) -> str:
    """Return a figure as its range if the times are uncertain, and otherwise with its confidence interval."""
    return range_text(low, high) if result.accuracy == "range" else estimate_text(value, low, high)


def _case_facts(result: Throughput) -> Iterator[tuple[str, str]]:
    case = result.case_time
    if case is None:
        return
    time = _figure_text(result, case.mean, case.low, case.high)
    yield "Mean time of a case", f"{time} {printable(result.time_unit or '')}".strip() + ", one case at a time"
    if case.percentiles:
        yield "  done within", ", ".join(f"{rounded_text(time, 3)} ({key}%)" for key, time in case.percentiles.items())


def throughput_facts(result: Throughput) -> list[tuple[str, str]]:
    facts = [("Method", f"{_METHODS[result.method]}: {result.details}")]
    facts += [("Intervals", "95%")] * (result.method == "simulation")
    return [*facts, *_case_facts(result)]


def throughput_tables(result: Throughput) -> tuple[Table, Table]:
    """Those of the transitions and of the places, as text, with their titles for names."""
    unit, hour = printable(result.time_unit or ""), per_hour(result.time_unit, Fraction(1))
    rows, places = result.transitions.copy(), result.places.copy()

    def rates(factor: Fraction) -> list[str]:
        return [
            _figure_text(result, row.throughput * factor, row.low * factor, row.high * factor) for row in rows.values()
        ]

    transitions = {
        "transition": [printable(row.name or key) for key, row in rows.items()],
        f"firings per {unit or 'time unit'}": rates(Fraction(1)),
        **({"per hour": rates(hour)} if hour and hour != 1 else {}),
        "busy": [
            percent(row.utilization) if row.utilization <= 1.0005 else f"{rounded_text(row.utilization, 3)} at once"
            for row in rows.values()
        ],
    }
    if any(bounds := [row.max_plus_bound for row in rows.values()]):
        transitions["with fixed times"] = ["-" if bound is None else rounded_text(bound, 5) for bound in bounds]
    digits = 3 if result.method == "simulation" else 5
    by_place = {
        "place": [printable(row.name or key) for key, row in places.items()],
        "mean tokens": [estimate_text(row.mean_tokens, row.low, row.high) for row in places.values()],
        f"mean wait{unit and f' ({unit})'}": [
            "-" if row.mean_wait is None else rounded_text(row.mean_wait, digits) for row in places.values()
        ],
    }
    return Table.of(transitions), Table.of(by_place)


def _text(result: Throughput) -> Iterator[str]:
    yield from fact_lines(throughput_facts(result))
    for table in filter(len, throughput_tables(result)):
        yield "\n"
        yield from aligned([list(table.columns), *table.head(MOST_ROWS).rows()], [False, *[True] * len(table.columns)])
        if len(table) > MOST_ROWS:
            yield f"... and {len(table) - MOST_ROWS:,} more; --format json or csv lists all\n"

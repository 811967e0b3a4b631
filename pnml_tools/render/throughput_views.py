"""A net's long-run averages, as the views that the command prints."""

from collections.abc import Iterator, Sequence

from ..model.wording import printable
from ..stochastic.results import CaseTime, Throughput
from .output import Views, result_json
from .text import MOST_ROWS, aligned, estimate_text, fact_lines, percent, rounded_text

_METHODS = {"max-plus": "max-plus algebra", "markov": "Markov chain", "simulation": "simulation"}


def throughput_views(result: Throughput, *, table: str) -> Views:
    return Views(lambda: _text(result), lambda: result_json(result), lambda: getattr(result, table).table)


def _case_facts(case: CaseTime, unit: str) -> Iterator[tuple[str, str]]:
    yield "Mean time of a case", f"{estimate_text(case.mean, case.low, case.high)} {unit}".strip()
    if case.percentiles:
        yield "  done within", ", ".join(f"{rounded_text(time, 3)} ({key}%)" for key, time in case.percentiles.items())


def _text(result: Throughput) -> Iterator[str]:
    unit, is_simulated = printable(result.time_unit or ""), result.method == "simulation"
    facts = [("Method", f"{_METHODS[result.method]}: {result.details}")]
    facts += [("Intervals", "95%")] * is_simulated
    yield from fact_lines([*facts, *(_case_facts(result.case_time, unit) if result.case_time else ())])
    transitions = [
        [
            printable(row.name or key),
            estimate_text(row.throughput, row.low, row.high),
            percent(row.utilization) if row.utilization <= 1.0005 else f"{rounded_text(row.utilization, 3)} at once",
            "-" if row.max_plus_bound is None else rounded_text(row.max_plus_bound),
        ]
        for key, row in result.transitions.copy().items()
    ]
    header = ["transition", f"firings per {unit or 'time unit'}", "busy", "with fixed times"]
    yield from _table(header[: 3 + any(row[3] != "-" for row in transitions)], transitions)
    places = [
        [
            printable(row.name or key),
            estimate_text(row.mean_tokens, row.low, row.high),
            "-" if row.mean_wait is None else rounded_text(row.mean_wait, 3 if is_simulated else 6),
        ]
        for key, row in result.places.copy().items()
    ]
    yield from _table(["place", "mean tokens", f"mean wait{unit and f' ({unit})'}"], places)


def _table(header: list[str], rows: Sequence[list[str]]) -> Iterator[str]:
    if rows:
        yield "\n"
        yield from aligned([header, *(row[: len(header)] for row in rows[:MOST_ROWS])], [False, *[True] * len(header)])
    if len(rows) > MOST_ROWS:
        yield f"... and {len(rows) - MOST_ROWS:,} more; --format json or csv lists all\n"

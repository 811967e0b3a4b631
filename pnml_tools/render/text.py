"""Results for the terminal: the answer first, and never more than a screen or two."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction

from ..markedgraph.results import Analysis, Circuit
from ..model.diagnostics import abbreviate, pluralize, printable
from ..model.times import format_time
from .tables import Table, place_table, transition_table

MOST_ROWS = 40
#: A net of more transitions than this gets only the columns that cost nothing to compute.
_LARGE = 5000


def rounded_text(time: Fraction | float) -> str:
    time = Fraction(time)
    with localcontext(prec=6):
        value = (Decimal(time.numerator) / time.denominator).normalize()
    return f"{value:f}" if -7 < value.adjusted() < 15 else f"{value:e}"


def exact_text(time: Fraction, unit: str | None = None) -> str:
    """The exact value, with its size beside it where that is a fraction.

    >>> exact_text(Fraction(457, 30), "h")
    '457/30 h (about 15.2333)'
    """
    text = format_time(time)
    return text + (f" {printable(unit)}" if unit else "") + (f" (about {rounded_text(time)})" if "/" in text else "")


def percent(share: Fraction | float | None) -> str:
    return "-" if share is None else f"{float(share):.1%}" if share < 10**6 else f"{rounded_text(100 * share)}%"


def cell_text(name: str, value: object) -> str:
    if name == "utilization" and isinstance(value, Fraction):
        return percent(value)
    if name in ("marked_graph", "can_q", "mean_value") and isinstance(value, (Fraction, float)):
        return f"{float(value):.4f}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Fraction):
        text = format_time(value)
        average = name in ("mean_tokens", "work_in_process") and "/" in text
        return f"~{rounded_text(value)}" if average or ("/" in text and len(text) > 14) else text
    if isinstance(value, tuple):
        return " ".join(cell_text(name, each) for each in value) or "-"
    text = "-" if value is None else printable(str(value))
    return text if len(text) <= 200 else f"{text[:197]}..."


def aligned(rows: Sequence[Sequence[str]], right: Sequence[bool]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        cells = (
            text.rjust(width) if numeric else text.ljust(width) for text, width, numeric in zip(row, widths, right)
        )
        yield "  ".join(cells).rstrip() + "\n"


def table_text(table: Table, **titles: str) -> Iterator[str]:
    names, rows = list(table.columns), list(table.rows())
    right = [all(not isinstance(row[i], (str, bool, tuple)) for row in rows) for i in range(len(names))]
    header = [titles.get(name, printable(name)) for name in names]
    return aligned([header, *([cell_text(name, value) for name, value in zip(names, row)] for row in rows)], right)


def fact_lines(pairs: Iterable[tuple[str, str | None]]) -> Iterator[str]:
    return aligned([(term, value) for term, value in pairs if value is not None], (False, False))


def circuit_line(result: Analysis, circuit: Circuit) -> str:
    """A circuit by the names of its transitions, with the tokens that it runs on."""
    graph = result._columns.steady.graph
    net, arcs = graph.net, circuit._arcs
    names = [net.transitions[graph.sources[arc]].name or graph.ids[graph.sources[arc]] for arc in arcs]
    marked = []
    for arc in (arc for arc in arcs if graph.tokens[arc]):
        kind, key = graph.origin(arc)
        marked.append((net.places[arc].name or key) if kind == "place" else f"the {kind} of {key}")
    path = abbreviate([*names, names[0]], 12, " -> ")
    return printable(
        f"{path}  (time {format_time(circuit.time)}, {pluralize(circuit.tokens, 'token')}: {abbreviate(marked, 4)})"
    )


def headline(result: Analysis) -> list[tuple[str, str | None]]:
    unit, spread = result.time_unit, result.cycle_time_range
    iteration = " for an iteration" if result._columns.steady.live.is_multirate else ""
    pairs: list[tuple[str, str | None]] = [
        ("Cycle time", exact_text(result.cycle_time, unit) + iteration),
        (
            "Throughput",
            "unlimited" if result.throughput is None else exact_text(result.throughput, f"per {unit or 'time unit'}"),
        ),
        ("Cyclicity", format_time(result.cyclicity)),
    ]
    for number, circuit in enumerate(result.critical_circuits):
        pairs.append(
            (
                "" if number else "Critical circuit" + "s" * (len(result.critical_circuits) > 1),
                circuit_line(result, circuit),
            )
        )
    if result.more_critical_circuits:
        pairs.append(("", "and there are more (--max-circuits lists them)"))
    if spread:
        pairs.append(
            (
                "Cycle time range",
                f"{exact_text(spread.min)} to {'unbounded' if spread.max is None else exact_text(spread.max)}",
            )
        )
        for title, circuits in (
            ("least", spread.critical_circuits_at_min),
            ("greatest", spread.critical_circuits_at_max),
        ):
            pairs += [(f"  at the {title} times", circuit_line(result, circuit)) for circuit in circuits[:1]]
    return pairs


def analysis_text(result: Analysis, *, summary: bool) -> Iterator[str]:
    yield from fact_lines(headline(result))
    if summary:
        return
    steady = result._columns.steady
    hidden = ["recurrence"]
    hidden += ["cycle_time"] if len(set(steady.rank)) < 2 else []
    hidden += [] if steady.live.is_multirate else ["repetitions"]
    hidden += ["utilization", "bound", "mean_tokens"] if len(steady.rank) > _LARGE else []
    for title, table, values, what in (
        ("transition", transition_table(result), steady.slack, "slack"),
        ("place", place_table(result), steady.wait, "wait"),
    ):
        total, shown = len(table.indices), table.without(*hidden)
        shown = shown.least(MOST_ROWS // 2, values) if total > MOST_ROWS else shown
        if all(name in (None, key) for key, name in shown.only("id", "name").rows()):
            shown = shown.without("name")
        if total:
            yield "\n"
            yield from table_text(
                shown, id=title, cycle_time="cycle time", mean_tokens="mean tokens", sensitivity="dλ/dt"
            )
        if len(shown.indices) < total:
            yield f"({len(shown.indices)} of {total:,}, those with the least {what}; --format csv or json has all)\n"
    if 0 < len(steady.rank) <= MOST_ROWS:
        yield "\n"
        yield from (cell_text("recurrence", recurrence) + "\n" for recurrence in result._columns.recurrences)

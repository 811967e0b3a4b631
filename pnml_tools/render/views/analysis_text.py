"""A net's steady state for the terminal: the answer first, and never more than a screen or two."""

from collections.abc import Callable, Iterator, Sequence

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import limit, limit_hint
from pnml_tools.diagnostics.wording import abbreviate, pluralize, printable
from pnml_tools.markedgraph.results import Analysis, Circuit, CycleTimeRange, Latency, Run
from pnml_tools.model.times import format_time
from pnml_tools.render.accuracy_text import cycle_time_text, qualified_cycle_time, throughput_text
from pnml_tools.render.hints import command_hint
from pnml_tools.render.text import MOST_ROWS, aligned, cell_text, fact_lines, number_text, table_text, time_text
from pnml_tools.results.table import Table, series_table

#: A net of more transitions than this gets only the columns that cost nothing to compute.
_LARGE = 5000


def circuit_line(circuit: Circuit) -> str:
    """A circuit by the names of its transitions, with the tokens that it runs on."""
    names = [name or key for key, name in circuit.steps.only("transition", "transition_name").rows()]
    marked = [
        (name or key) if kind in ("place", "window") else f"the {kind} of {key}"
        for kind, key, name, tokens in circuit.steps.only("kind", "via", "via_name", "tokens").rows()
        if tokens and kind != "order"
    ]
    path = abbreviate([*names, names[0]], 12, " -> ")
    where = abbreviate(marked, 4) or "the order of the firings"
    if circuit.windows:
        longest = [
            name or key for kind, key, name in circuit.steps.only("kind", "via", "via_name").rows() if kind == "window"
        ]
        where += f"; the longest stay on {abbreviate(longest, 4)}"
    return printable(f"{path}  (time {number_text(circuit.time)}, {pluralize(circuit.tokens, 'token')}: {where})")


def circuit_lines(circuits: Sequence[Circuit]) -> list[str]:
    """Those that would read the same also name the places that tell them apart."""
    lines = list(map(circuit_line, circuits))
    steps = [dict.fromkeys(circuit.steps.only("kind", "via").rows()) for circuit in circuits]
    told_apart = []
    for number, (line, own) in enumerate(zip(lines, steps), 1):
        others = [other for same, other in zip(lines, steps) if same == line and other is not own]
        special = [
            key if kind == "place" else f"the {kind} of {key}"
            for kind, key in own
            if any((kind, key) not in other for other in others)
        ]
        line += printable(f" through {abbreviate(special, 4)}") * bool(special)
        told_apart.append(f"{line} (number {number})" if line in told_apart else line)
    return told_apart


def has_durations(result: Analysis) -> bool:
    """A net that is timed on its places has none, and a utilisation of 0% would mislead."""
    table = result.transitions.table
    return not table.is_constant("duration") or any(table.head(1).column("duration"))


def headline(result: Analysis, spell: Callable[[Fix], str] = command_hint) -> list[tuple[str, str | None]]:
    unit, spread = result.time_unit, result.cycle_time_range
    iteration = " for an iteration" if result.is_multirate else ""
    pairs: list[tuple[str, str | None]] = [
        ("Cycle time", cycle_time_text(result) + iteration),
        ("Throughput", throughput_text(result)),
    ]
    if spread and spread.min != spread.max:
        pairs.append(("At the nominal times", f"the cycle time is {time_text(result.cycle_time, unit)}"))
    pairs.append(("Cyclicity", format_time(result.cyclicity)))
    for number, line in enumerate(circuit_lines(result.critical_circuits)):
        pairs.append(
            (
                "" if number else "Critical circuit" + "s" * (len(result.critical_circuits) > 1),
                line,
            )
        )
    if result.more_critical_circuits:
        pairs.append(("", f"and there are more ({spell(Fix('list-more-circuits'))})"))
    if result.has_windows:
        longest = "on" if result.max_cycle_time is None else f"to {time_text(result.max_cycle_time, unit)}"
        pairs.append(("Windows", f"kept at any cycle time from {time_text(result.cycle_time)} {longest}"))
        pairs += [("  the longest set by", circuit_line(circuit)) for circuit in result.max_cycle_time_circuits]
    if spread:
        for title, circuits in (
            ("least", spread.critical_circuits_at_min),
            ("greatest", spread.critical_circuits_at_max),
        ):
            pairs += [(f"Critical at the {title} times", circuit_line(circuit)) for circuit in circuits[:1]]
    return pairs


def analysis_text(result: Analysis, *, summary: bool) -> Iterator[str]:
    yield from fact_lines(headline(result))
    if summary:
        return
    transitions = result.transitions.table
    hidden = ["recurrence"]
    hidden += ["cycle_time"] if transitions.is_constant("cycle_time") else []
    hidden += [] if has_durations(result) else ["utilization"]
    hidden += [] if result.is_multirate else ["repetitions"]
    hidden += ["utilization", "bound", "mean_tokens"] if len(transitions) > _LARGE else []
    for title, table, figure in (("transition", transitions, "slack"), ("place", result.places.table, "wait")):
        shown = table.without(*hidden)
        shown = shown.least(MOST_ROWS // 2, figure) if len(table) > MOST_ROWS else shown
        if all(name in (None, key) for key, name in shown.only("id", "name").rows()):
            shown = shown.without("name")
        if len(table):
            yield "\n"
            yield from table_text(
                shown,
                id=title,
                cycle_time="cycle time",
                mean_tokens="mean tokens",
                max_hold="longest stay",
                sensitivity="dλ/dt",
            )
        if len(shown) < len(table):
            yield f"({len(shown)} of {len(table):,}, those with the least {figure}; --format csv or json has all)\n"
    if 0 < len(transitions) <= MOST_ROWS:
        yield "\n"
        yield from (cell_text("recurrence", recurrence) + "\n" for recurrence in transitions.column("recurrence"))


def missing_bounds(result: Analysis, file: str | None) -> list[Diagnostic]:
    """A note on why the table of places has no bounds, if it has none."""
    if "bound" in result.places.table.columns:
        return []
    name = "BOUND_STEPS" if result.is_multirate else "BOUND_PLACES"
    cause = "so long an iteration" if result.is_multirate else f"more than {limit(name):,} places"
    message = f"bounds on tokens are not computed for {cause}"
    return [Diagnostic(code=Code.NOT_COMPUTED, severity="note", message=message, file=file, hint=limit_hint(name))]


def summary_table(result: Analysis) -> Table:
    table = Table.of_records([result], ("cycle_time", "throughput", "cyclicity", "time_unit"))
    for name, end in range_cells(result.cycle_time_range).items():
        table = table.with_column(name, [end])
    table = table.with_column("is_lower_bound", [result.is_lower_bound])
    table = table.with_column("max_cycle_time", [result.max_cycle_time])
    return table.with_column("accuracy", [result.accuracy])


def range_cells(spread: CycleTimeRange | None) -> dict[str, object]:
    """For CSV. A range without an upper end has only its least value."""
    return {"range_min": spread and spread.min, "range_max": spread and spread.max}


def latency_text(result: Latency) -> Iterator[str]:
    unit, earliest = result.time_unit, result.in_earliest_schedule
    span = "from the first start of an iteration to its last end" if result.is_multirate else "from a start to an end"
    least = "none: no path leads there, so nothing ties the two"
    if result.latency is not None:
        least = f"{time_text(result.latency, unit)} at the least, {span}"
        if result.accuracy != "exact":
            least += ", with each time at its nominal value"
    path = printable(abbreviate(list(result.path), 25, " -> "))
    if result.tokens > 0:
        own = time_text((result.latency or 0) + result.tokens * result.period, unit)
        path += f"  (it takes {own}, less {pluralize(result.tokens, 'period')} for its initial tokens)"
    if result.windows:
        path += printable(f"  (backward through the window of {abbreviate(list(result.windows), 4)})")
    return fact_lines(
        [
            ("Latency", least),
            ("Period", time_text(result.period, unit)),
            ("Path", path or None),
            ("In the earliest schedule", None if earliest is None else time_text(earliest, unit)),
        ]
    )


def run_text(run: Run, time_unit: str | None) -> Iterator[str]:
    step = "iteration" if run.is_multirate else "firing"
    yield from fact_lines(
        [
            ("Cycle time", qualified_cycle_time(time_text(run.cycle_time, time_unit), run.accuracy)),
            ("Transient", "unknown" if run.transient is None else pluralize(run.transient, step)),
            ("Period", "unknown" if run.period is None else pluralize(run.period, step)),
        ]
    )
    if run.latest_inputs is not None:
        yield "\nThe latest input times that meet the due dates (- is any time):\n"
        yield from table_text(series_table(run.latest_inputs))
    table = series_table(run.just_in_time or run.starts)
    yield "\nThe run just in time, with the inputs at those times:\n" if run.just_in_time else "\n"
    if len(run.starts) <= max(8, len(table)):
        yield from table_text(table)
    else:  # Many transitions read better downward.
        turned = [[cell_text("", value) for value in (name, *table.column(name))] for name in table.columns]
        yield from aligned(turned, [False] + [True] * len(table))

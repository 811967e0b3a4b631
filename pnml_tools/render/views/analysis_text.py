"""Words a marked graph's steady state, latency and run: the answer first, and never more than a screen or two.

The figures of a multirate net are for an iteration, the fewest firings that restore the marking. A window is a least
and a greatest stay of a token on a place.
"""

from collections.abc import Iterable, Iterator

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.limits import limit, limit_hint
from pnml_tools.diagnostics.wording import abbreviate, pluralize, printable
from pnml_tools.markedgraph.results import Analysis, CycleTimeRange, Latency, Run
from pnml_tools.model.times import format_time
from pnml_tools.render.accuracy_text import WITH_NOMINAL_TIMES, cycle_time_text, qualified_cycle_time, throughput_text
from pnml_tools.render.audience import Audience
from pnml_tools.render.text import (
    MOST_ROWS,
    Fact,
    aligned_figures,
    cell_text,
    fact_lines,
    listed_facts,
    table_text,
    time_text,
)
from pnml_tools.render.views.circuit_text import circuit_line, circuit_lines
from pnml_tools.results.table import Table, series_table

#: A net of more transitions than this gets only the columns that cost nothing to compute.
_MOST_TRANSITIONS_FOR_COSTLY_COLUMNS = 5000
_COSTLY_COLUMNS = ("utilization", "bound", "mean_tokens")
_COLUMN_TITLES = {
    "cycle_time": "cycle time",
    "mean_tokens": "mean tokens",
    "max_hold": "longest stay",
    "sensitivity": "dλ/dt",
}
#: A run of up to so many transitions always has a column for each.
_MOST_RUN_COLUMNS = 8
#: `print` shows so many firings of so many transitions of a run.
_PRINTED_RUN_SIZE = 10

#: This stands beside the recurrences of a net with time windows.
RECURRENCE_REMARK = "The recurrences leave out the upper ends of the time windows, so they do not give this schedule."


def analysis_facts(result: Analysis, audience: Audience) -> list[Fact]:
    """Return the answer of an analysis: the cycle time, the throughput, and the circuits that set them."""
    cycle_time = cycle_time_text(result)
    if result.is_multirate:
        cycle_time += " for an iteration"
    facts = [Fact("Cycle time", cycle_time), Fact("Throughput", throughput_text(result))]

    time_range = result.cycle_time_range
    if time_range and time_range.min != time_range.max:
        nominal = time_text(result.cycle_time, result.time_unit)
        facts.append(Fact("At the nominal times", f"the cycle time is {nominal}"))
    facts.append(Fact("Cyclicity", format_time(result.cyclicity)))

    term = "Critical circuits" if len(result.critical_circuits) > 1 else "Critical circuit"
    facts += listed_facts(term, circuit_lines(result.critical_circuits))
    if result.more_critical_circuits:
        facts.append(Fact("", f"and there are more ({audience.hint('list-more-circuits')})"))
    if result.has_windows:
        facts += _window_facts(result)
    if time_range:
        facts += range_circuit_facts(time_range)
    return facts


def _window_facts(result: Analysis) -> list[Fact]:
    """Return the cycle times at which a periodic schedule keeps the time windows, and the circuit that limits them."""
    cycle_times = f"from {time_text(result.cycle_time)}"
    if result.max_cycle_time is None:
        cycle_times += " on"
    else:
        cycle_times += f" to {time_text(result.max_cycle_time, result.time_unit)}"
    facts = [Fact("Windows", f"kept at any cycle time {cycle_times}")]
    for circuit in result.max_cycle_time_circuits:
        facts.append(Fact("  the longest set by", circuit_line(circuit)))
    return facts


def range_circuit_facts(time_range: CycleTimeRange) -> list[Fact]:
    """Return a critical circuit for each end of the range of the cycle time."""
    facts = []
    if time_range.critical_circuits_at_min:
        facts.append(Fact("Critical at the least times", circuit_line(time_range.critical_circuits_at_min[0])))
    if time_range.critical_circuits_at_max:
        facts.append(Fact("Critical at the greatest times", circuit_line(time_range.critical_circuits_at_max[0])))
    return facts


def analysis_text(result: Analysis, *, summary: bool, audience: Audience = Audience.COMMAND) -> Iterator[str]:
    """Yield the answer and then, unless it is a `summary`, the tables and a small net's recurrences."""
    yield from fact_lines(analysis_facts(result, audience))
    if summary:
        return
    transitions = result.transitions.table
    hidden = uninformative_columns(result)
    if transitions.is_constant("cycle_time"):
        hidden.append("cycle_time")
    if len(transitions) > _MOST_TRANSITIONS_FOR_COSTLY_COLUMNS:
        hidden += _COSTLY_COLUMNS
    yield from _node_table_text(transitions.without(*hidden), "transition", audience, ranked_by="slack")
    yield from _node_table_text(result.places.table.without(*hidden), "place", audience, ranked_by="wait")
    if 0 < len(transitions) <= MOST_ROWS:
        yield "\n"
        for recurrence in result.named_recurrences.column("recurrence"):
            yield cell_text(recurrence) + "\n"
        if result.has_windows:
            yield RECURRENCE_REMARK + "\n"


def uninformative_columns(result: Analysis) -> list[str]:
    """Return the columns that a table for people leaves out: the recurrences, and what says nothing of this net."""
    columns = ["recurrence"]
    if not _has_durations(result):
        # The net is timed on its places, and a utilisation of 0% would mislead.
        columns.append("utilization")
    if not result.is_multirate:
        columns.append("repetitions")
    return columns


def _has_durations(result: Analysis) -> bool:
    """Return whether any transition takes time, without making a fraction for each."""
    transitions = result.transitions.table
    return not transitions.is_constant("duration") or any(transitions.head(1).column("duration"))


def _node_table_text(table: Table, node_kind: str, audience: Audience, *, ranked_by: str) -> Iterator[str]:
    """Yield the table of the transitions or the places. Of a long one, only the least in the column `ranked_by`."""
    if len(table) == 0:
        return
    shown = table.least(MOST_ROWS // 2, ranked_by) if len(table) > MOST_ROWS else table
    if all(name in (None, key) for key, name in shown.only("id", "name").rows()):
        shown = shown.without("name")
    yield "\n"
    yield from table_text(shown, id=node_kind, **_COLUMN_TITLES)
    if len(shown) < len(table):
        listing = audience.choose(command="--format csv or json", python="to_pandas()")
        yield f"({len(shown)} of {len(table):,}, those with the least {ranked_by}; {listing} has all)\n"


def without_recurrence_note(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Return the diagnostics without the note that the recurrences leave out the upper ends of time windows.

    That note serves JSON and CSV. A text for people has `RECURRENCE_REMARK` beside the recurrences, if it shows them.
    """
    return [diagnostic for diagnostic in diagnostics if not _is_recurrence_note(diagnostic)]


def _is_recurrence_note(diagnostic: Diagnostic) -> bool:
    return diagnostic.code == Code.TIMING and "max-plus recurrences" in diagnostic.message


def missing_bounds(result: Analysis, file: str | None) -> list[Diagnostic]:
    """Return a note on why the table of places has no bounds, if it has none."""
    if "bound" in result.places.table.columns:
        return []
    if result.is_multirate:
        limit_name = "BOUND_STEPS"
        cause = "so long an iteration"
    else:
        limit_name = "BOUND_PLACES"
        cause = f"more than {limit(limit_name):,} places"
    message = f"bounds on tokens are not computed for {cause}"
    hint = limit_hint(limit_name)
    return [Diagnostic(code=Code.NOT_COMPUTED, severity="note", message=message, file=file, hint=hint)]


def latency_text(result: Latency) -> Iterator[str]:
    """Yield the latency, with the period and the path that set it."""
    unit = result.time_unit
    facts = [
        Fact("Latency", _least_latency(result)),
        Fact("Start to start", _start_to_start(result)),
        Fact("Period", time_text(result.period, unit)),
        Fact("Path", _latency_path(result) or None),
    ]
    if result.in_earliest_schedule is not None:
        facts.append(Fact("In the earliest schedule", time_text(result.in_earliest_schedule, unit)))
    return fact_lines(facts)


def _least_latency(result: Latency) -> str:
    """Return the latency, and between which events it is measured."""
    if result.latency is None:
        return "none: no path leads there, so nothing ties the two"
    span = "from the first start of an iteration to its last end" if result.is_multirate else "from a start to an end"
    text = f"{time_text(result.latency, result.time_unit)} at the least, {span}"
    if result.accuracy != "exact":
        text += WITH_NOMINAL_TIMES
    return text


def _start_to_start(result: Latency) -> str | None:
    """Return the time to the start of the first firing that waits, and which firing that is."""
    if result.start_to_start is None:
        return None
    text = f"{time_text(result.start_to_start, result.time_unit)} at the least, to the first firing that waits for it"
    if result.waiting_firing:
        text += f" ({pluralize(result.waiting_firing, 'firing')} on)"
    if result.accuracy != "exact":
        text += WITH_NOMINAL_TIMES
    return text


def _latency_path(result: Latency) -> str:
    """Return the path that sets the latency, and why its own time differs from that, if it does."""
    text = abbreviate(result.path, 25, " -> ")
    if result.tokens > 0:
        path_time = time_text((result.latency or 0) + result.tokens * result.period, result.time_unit)
        text += f"  (it takes {path_time}, less {pluralize(result.tokens, 'period')} for its initial tokens)"
    if result.windows:
        text += f"  (backward through the window of {abbreviate(result.windows, 4)})"
    return printable(text)


def run_text(run: Run, time_unit: str | None, audience: Audience) -> Iterator[str]:
    """Yield when a run becomes periodic, and its start times. For Python, only the first few of those."""
    step = "iteration" if run.is_multirate else "firing"
    facts = [
        Fact("Cycle time", qualified_cycle_time(time_text(run.cycle_time, time_unit), run.accuracy)),
        Fact("Transient", "unknown" if run.transient is None else pluralize(run.transient, step)),
        Fact("Period", "unknown" if run.period is None else pluralize(run.period, step)),
    ]
    yield from fact_lines(facts)
    if run.latest_inputs is not None:
        yield "\nThe latest input times that meet the due dates (- is any time):\n"
        inputs = series_table(run.latest_inputs)
        yield from table_text(inputs) if audience is Audience.COMMAND else _first_firings_text(inputs)
    yield "\n"
    if run.just_in_time:
        yield "The run just in time, with the inputs at those times:\n"
    starts = series_table(run.just_in_time or run.starts)
    if audience is Audience.PYTHON:
        yield from _first_firings_text(starts)
    elif len(run.starts) <= max(_MOST_RUN_COLUMNS, len(starts)):
        yield from table_text(starts)
    else:
        yield from _transposed_text(starts)


def _transposed_text(series: Table) -> Iterator[str]:
    """Yield firing times with a line for each transition, which reads better if there are many."""
    lines = []
    for name in series.columns:
        lines.append([cell_text(cell) for cell in (name, *series.column(name))])
    return aligned_figures(lines)


def _first_firings_text(series: Table) -> Iterator[str]:
    """Yield the first firing times of the first transitions, and a remark if there are more."""
    counter, *transitions = series.columns
    shown = series.only(counter, *transitions[:_PRINTED_RUN_SIZE]).head(_PRINTED_RUN_SIZE)
    yield from table_text(shown)
    if len(series) > _PRINTED_RUN_SIZE or len(transitions) > _PRINTED_RUN_SIZE:
        size = f"{pluralize(len(series), 'firing')} of {pluralize(len(transitions), 'transition')}"
        yield f"(the start of a table of {size}; to_pandas() has all)\n"

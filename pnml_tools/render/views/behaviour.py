"""What a net can do, and its invariants, as the views that the command prints."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from pnml_tools.behaviour.results import Behaviour, Invariants
from pnml_tools.diagnostics.wording import abbreviate, pluralize, printable
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import MOST_ROWS, aligned, fact_lines

_TITLES = {"states": "Markings", "bound": "Most on a place", "quasi_live": "Quasi-live"}


def behaviour_views(result: Behaviour) -> Views:
    return Views(lambda: _behaviour_text(result), lambda: result_json(result), lambda: result.verdicts)


def verdict_rows(result: Behaviour) -> list[tuple[str, str, str]]:
    """Each with its answer, and how that was settled."""
    rows = []
    for name, value, reason in result.verdicts.rows():
        if name == "deadlock_free" or (name == "sound" and "workflow" not in result.classes):
            continue
        title = _TITLES.get(name, name.capitalize())
        rows.append((title, _answer(result, name, value), printable(reason)))
    return rows


def _behaviour_text(result: Behaviour) -> Iterator[str]:
    yield f"Classes: {', '.join(result.classes) or 'none; they need normal arcs of weight 1'}\n"
    if rows := verdict_rows(result):
        yield "\n"
        above = [None, *(reason for _, _, reason in rows)]
        shown = [(*row[:2], "likewise" if row[2] == earlier else row[2]) for row, earlier in zip(rows, above)]
        yield from aligned(shown, (False, False, False))
    if details := list(trace_facts(result)):
        yield "\n"
        yield from fact_lines(details)
    is_listed = any(each.startswith("time is left aside") for each in result.assumptions)
    if rows and not is_listed:
        yield "\nTimes are left aside. With them, some of these markings may never be reached.\n"


def _answer(result: Behaviour, name: str, value: int | None) -> str:
    if value is None:
        return "infinite" if result.bounded is False and name in ("states", "edges", "bound") else "unknown"
    if name == "deadlock" and value and result.trace_is_proper_end:
        return "only its end" if result.deadlock_free else "its end; others unknown"
    return ("yes" if value else "no") if isinstance(value, bool) else f"{value:,}"


def trace_facts(result: Behaviour) -> Iterator[tuple[str, str]]:
    def names(keys: Sequence[str]) -> str:
        return printable(abbreviate([result.labels.get(key, key) for key in keys], 12))

    def run(keys: Sequence[str]) -> str:
        repeats = ((result.labels.get(key, key), len(list(same))) for key, same in groupby(keys))
        steps = [label + (f" ×{count}" if count > 1 else "") for label, count in repeats]
        return printable(abbreviate(steps, 40, " -> ")) or "nothing: it is the initial marking"

    if result.deadlock_trace is not None and result.deadlock_trace != result.unsound_trace:
        yield "Run to its end" if result.trace_is_proper_end else "Run to a dead marking", run(result.deadlock_trace)
    if result.unsound_trace is not None:
        yield "Run of an unsound case", run(result.unsound_trace)
    if result.dead_transitions:
        yield "Never fire", names(result.dead_transitions)
    if result.unbounded_places:
        yield "Unbounded places", names(result.unbounded_places)
    for pump in result.pumps[:5]:
        after = f"after {run(pump.prefix)}, " if pump.prefix else ""
        yield f"Pumping {names(pump.places)}", f"{after}repeat {run(pump.loop)}"


def invariant_views(result: Invariants) -> Views:
    return Views(lambda: _invariant_text(result), lambda: result_json(result), lambda: result.weights)


def _invariant_text(result: Invariants) -> Iterator[str]:
    def terms(invariant: Mapping[str, int]) -> str:
        weighted = ((weight, result.labels.get(key, key)) for key, weight in invariant.items())
        return printable(
            abbreviate([label if weight == 1 else f"{weight}·{label}" for weight, label in weighted], 60, " + ")
        )

    sums = [f"{terms(each)} = {total}" for each, total in zip(result.places[:MOST_ROWS], result.totals)]
    rounds = [terms(each) for each in result.transitions[:MOST_ROWS]]
    kinds = (
        ("place", len(result.places), "the tokens always add up like this", sums),
        ("transition", len(result.transitions), "these firings together restore the marking", rounds),
    )
    for number, (kind, count, meaning, lines) in enumerate(kinds):
        found = pluralize(count, f"{kind} invariant") + ("" if result.complete else " so far")
        yield f"{chr(10) * number}{found}{f': {meaning}' if count else ''}\n"
        yield from (f"  {line}\n" for line in lines)
        if count > len(lines):
            yield f"  ... and {count - len(lines):,} more; --format json or csv lists all\n"

"""The views of a net's behavioural properties, and of its invariants."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from pnml_tools.behaviour.results import UNTIMED_HINT, Behaviour, Invariants, QueryAnswer
from pnml_tools.diagnostics.wording import abbreviate, pluralize, printable
from pnml_tools.render.audience import Audience
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import MOST_ROWS, Fact, aligned, fact_lines
from pnml_tools.results.result import FrozenDict

#: The titles that are not just the attribute's name with a capital.
_TITLES = {"states": "Markings", "state_classes": "State classes", "quasi_live": "Quasi-live"}
_COUNTS = ("states", "edges", "state_classes", "bound")
_MOST_NODES = 12
_MOST_FIRINGS = 40
#: A pump is a firing sequence that can repeat for ever, and adds tokens each time.
_MOST_PUMPS = 5
_MOST_TERMS = 60


class VerdictRow(NamedTuple):
    """A property of a net in words: its name, its value, and how that was settled."""

    title: str
    answer: str
    reason: str


def behaviour_views(result: Behaviour) -> Views:
    """Return the views of a net's behaviour, whose table has the answers to its queries, or else the verdicts."""
    reasons = {name: _with_flag(reason) for name, reason in result.reasons.items()}
    queries = tuple(replace(answer, reason=_with_flag(answer.reason)) for answer in result.queries)
    result = replace(result, reasons=FrozenDict(reasons), queries=queries)
    return Views(
        text=lambda: behaviour_text(result),
        document=lambda: result_json(result),
        table=lambda: result.answers if result.queries else result.verdicts,
    )


def _with_flag(reason: str) -> str:
    """Return a reason that names the command's option for leaving time aside."""
    return reason.replace(UNTIMED_HINT, "--untimed leaves time aside")


def behaviour_text(result: Behaviour) -> Iterator[str]:
    """Yield the net's classes, the verdicts, the firing sequences that show them, and the answers to queries."""
    classes = ", ".join(result.classes) or "none; they need normal arcs of weight 1"
    yield f"Classes: {classes}\n"
    verdicts = verdict_rows(result)
    if verdicts:
        yield "\n"
        yield from aligned(_without_repeated_reasons(verdicts), (False, False, False), has_titles=False)
    traces = trace_facts(result)
    if traces:
        yield "\n"
        yield from fact_lines(traces)
    if result.queries:
        yield "\n"
        yield from _query_lines(result)
    has_answers = bool(verdicts or result.queries)
    assumptions_say_so = any(assumption.startswith("time is left aside") for assumption in result.assumptions)
    if has_answers and result.semantics == "timed":
        yield "\nThe verdicts are about the net with its times.\n"
    elif has_answers and not assumptions_say_so:
        yield "\nTimes are left aside. With them, some of these markings may never be reached.\n"


def _query_lines(result: Behaviour) -> Iterator[str]:
    """Yield a line for each query, and below it its firing sequence, if it has one."""
    rows = [
        VerdictRow(printable(query.name), _query_result(query), printable(query.reason)) for query in result.queries
    ]
    for line, query in zip(aligned(rows, (False, False, False), has_titles=False), result.queries):
        yield line
        if query.trace:
            yield f"  {_firing_sequence(query.trace, result.labels)}\n"


def _query_result(query: QueryAnswer) -> str:
    """Return the result of a query in words."""
    if query.result is None:
        return "unknown" if query.reason.startswith("not settled") else "infinite"
    return str(query.result).lower() if isinstance(query.result, bool) else f"{query.result:,}"


def verdict_rows(result: Behaviour) -> list[VerdictRow]:
    """Return the verdicts that people are shown. Soundness is one only for a workflow net."""
    rows = []
    for name, value, reason in result.verdicts.rows():
        if name == "deadlock_free":
            continue  # The row on deadlocks tells it.
        if name == "sound" and "workflow" not in result.classes:
            continue
        title = _TITLES.get(name, name.capitalize())
        rows.append(VerdictRow(title, _answer(result, name, value), printable(reason)))
    return rows


def _without_repeated_reasons(verdicts: Sequence[VerdictRow]) -> list[VerdictRow]:
    """Return the rows with a reason only on the first of several in a row that share it."""
    rows = []
    reason_above = None
    for verdict in verdicts:
        rows.append(verdict._replace(reason="") if verdict.reason == reason_above else verdict)
        reason_above = verdict.reason
    return rows


def _answer(result: Behaviour, name: str, value: int | None) -> str:
    """Return the value of one count or verdict in words."""
    if value is None:
        return "infinite" if name in _COUNTS and result.bounded is False else "unknown"
    if name == "deadlock" and value and result.trace_is_proper_end:
        # A proper end is a dead marking, but no fault.
        return "only its end" if result.deadlock_free else "its end; others unknown"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}"


def trace_facts(result: Behaviour) -> list[Fact]:
    """Return the firing sequences and the nodes that show why the verdicts are as they are."""
    labels = result.labels
    facts = []
    if result.deadlock_trace is not None and result.deadlock_trace != result.unsound_trace:
        term = "Run to its end" if result.trace_is_proper_end else "Run to a dead marking"
        facts.append(Fact(term, _firing_sequence(result.deadlock_trace, labels)))
    if result.unsound_trace is not None:
        facts.append(Fact("Run of an unsound case", _firing_sequence(result.unsound_trace, labels)))
    if result.dead_transitions:
        facts.append(Fact("Never fire", _node_list(result.dead_transitions, labels)))
    if result.unbounded_places:
        facts.append(Fact("Unbounded places", _node_list(result.unbounded_places, labels)))
    for pump in result.pumps[:_MOST_PUMPS]:
        text = f"repeat {_firing_sequence(pump.loop, labels)}"
        if pump.prefix:
            text = f"after {_firing_sequence(pump.prefix, labels)}, {text}"
        facts.append(Fact(f"Pumping {_node_list(pump.places, labels)}", text))
    return facts


def _node_list(nodes: Sequence[str], labels: Mapping[str, str]) -> str:
    """Return the first of the nodes, by what a person calls them."""
    return printable(abbreviate([labels.get(node, node) for node in nodes], _MOST_NODES))


def _firing_sequence(transitions: Sequence[str], labels: Mapping[str, str]) -> str:
    """Return a firing sequence such as "load -> drill ×3", in which repeated firings are counted.

    Of a long one it shows the start and the end, which is where the run comes to what it shows.
    """
    steps = []
    counts = []
    for transition, repeats in groupby(transitions):
        label = labels.get(transition, transition)
        count = len(list(repeats))
        steps.append(label if count == 1 else f"{label} ×{count}")
        counts.append(count)
    if len(steps) > _MOST_FIRINGS:
        middle = slice(_MOST_FIRINGS // 2, -_MOST_FIRINGS // 2)
        steps[middle] = [f"... ({sum(counts[middle]):,} more)"]
    return printable(" -> ".join(steps)) or "nothing: it is the initial marking"


def invariant_views(result: Invariants) -> Views:
    """Return the views of a net's invariants, whose table has a row for each weight."""
    return Views(
        text=lambda: invariants_text(result, Audience.COMMAND),
        document=lambda: result_json(result),
        table=lambda: result.weights,
    )


def invariants_text(result: Invariants, audience: Audience) -> Iterator[str]:
    """Yield the P-invariants as equations, and then the T-invariants as sums."""
    yield _invariant_heading(result, "P-invariant", len(result.places), "no firing changes these sums of tokens")
    for weights, total in zip(result.places[:MOST_ROWS], result.totals):
        yield f"  {_weighted_sum(weights, result.labels)} = {total}\n"
    yield from _omitted_invariants(len(result.places), audience)
    yield "\n"
    meaning = "these firings together restore the marking"
    yield _invariant_heading(result, "T-invariant", len(result.transitions), meaning)
    for weights in result.transitions[:MOST_ROWS]:
        yield f"  {_weighted_sum(weights, result.labels)}\n"
    yield from _omitted_invariants(len(result.transitions), audience)


def _invariant_heading(result: Invariants, noun: str, count: int, meaning: str) -> str:
    """Return the line that counts the invariants of one kind, and explains them if there are any."""
    heading = pluralize(count, noun)
    if not result.complete:
        heading += " so far"
    if count:
        heading += f": {meaning}"
    return heading + "\n"


def _omitted_invariants(count: int, audience: Audience) -> Iterator[str]:
    """Yield a line on the invariants that are not listed, if there are any."""
    if count > MOST_ROWS:
        listing = audience.choose(command="--format json or csv", python="to_dict()")
        yield f"  ... and {count - MOST_ROWS:,} more; {listing} lists all\n"


def _weighted_sum(weights: Mapping[str, int], labels: Mapping[str, str]) -> str:
    """Return an invariant as a sum such as "idle + 2·busy"."""
    terms = []
    for node, weight in weights.items():
        label = labels.get(node, node)
        terms.append(label if weight == 1 else f"{weight}·{label}")
    return printable(abbreviate(terms, _MOST_TERMS, " + "))

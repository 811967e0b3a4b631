"""Each transition's max-plus recurrence, as the text that is shown and stored."""

from __future__ import annotations

from dataclasses import replace

from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.rates import Rates
from pnml_tools.model.elements import Place
from pnml_tools.model.names import unique_names
from pnml_tools.model.net import Net
from pnml_tools.model.times import format_ratio
from pnml_tools.results.table import DeferredColumn, Table, ValueColumn


def firing_index(tokens: int, rates: Rates) -> str:
    """Return which firing of an arc's source the k-th firing of its target waits for.

    >>> firing_index(1, Rates(produced=1, consumed=1)), firing_index(4, Rates(produced=2, consumed=3))
    ('k-1', 'ceil((3*k-4)/2)')
    """
    last_token = f"{rates.consumed}*k" if rates.consumed > 1 else "k"
    if tokens:
        last_token += f"-{tokens}"
    if rates.produced == 1:
        return last_token
    if last_token != "k":
        last_token = f"({last_token})"
    return f"ceil({last_token}/{rates.produced})"


def arc_name(graph: MarkedGraph, arc: int) -> str:
    """Return the name of an arc in an equation: a place's id, or such as `buffer.capacity` or `drill.servers`."""
    kind, node_id = graph.arc_meaning(arc)
    return node_id if kind == "place" else f"{node_id}.{kind}"


def recurrences(graph: MarkedGraph) -> list[str]:
    """Return the recurrence of each transition, such as `drill(k) = max(load(k) + 2, drill(k-1) + 3.7)`.

    That of a source transition is such as `feed(k) = 0`.
    """
    terms_by_transition: list[list[str]] = [[] for _ in graph.ids]
    for target, term in zip(graph.targets, _terms(graph)):
        terms_by_transition[target].append(term)
    lines = []
    for transition_id, terms in zip(graph.ids, terms_by_transition):
        if len(terms) > 1:
            lines.append(f"{transition_id}(k) = max({', '.join(terms)})")
        elif terms:
            lines.append(f"{transition_id}(k) = {terms[0]}")
        else:
            lines.append(f"{transition_id}(k) = 0")
    return lines


def named_recurrences(graph: MarkedGraph) -> Table:
    """Return the table of each transition's `id` and its `recurrence` in names, which is written when it is read."""
    transition_names = [transition.name for transition in graph.net.transitions]
    # Only with phases does a recurrence name places.
    place_names = [place.name for place in graph.net.places] if graph.phases else []
    column = DeferredColumn(len(graph.ids), _recurrences_in_names, graph.detached(), transition_names, place_names)
    return Table({"id": ValueColumn(graph.ids), "recurrence": column})


def _recurrences_in_names(
    graph: MarkedGraph, transition_names: list[str | None], place_names: list[str | None]
) -> list[str]:
    """Return the recurrences of a graph without its net, with the nodes' names for their ids where those are unique."""
    place_ids = [place.id for place in graph.net.places]
    places = [Place(name) for name in unique_names(place_ids, place_names)]
    return recurrences(replace(graph, ids=unique_names(graph.ids, transition_names), net=Net(places=places)))


def _terms(graph: MarkedGraph) -> list[str]:
    """Return the term that each arc adds to the recurrence of its target."""
    ids = graph.ids
    # A large net has few different delays and markings, so each is spelled once.
    delay_texts = {delay: f" + {format_ratio(delay, graph.scale)}" for delay in set(graph.delays)}
    delay_texts[0] = ""
    index_texts = {tokens: f"(k-{tokens})" for tokens in set(graph.tokens)}
    index_texts[0] = "(k)"
    terms = [
        f"{ids[source]}{index_texts[tokens]}{delay_texts[delay]}"
        for source, tokens, delay in zip(graph.sources, graph.tokens, graph.delays)
    ]
    for arc, rates in graph.rates.items():
        index = firing_index(graph.tokens[arc], rates)
        terms[arc] = f"{ids[graph.sources[arc]]}({index}){delay_texts[graph.delays[arc]]}"
    for arc in graph.phase_rates:
        terms[arc] = _term_with_phases(graph, arc)
    return terms


def _term_with_phases(graph: MarkedGraph, arc: int) -> str:
    """Return the term of an arc at a transition with phases.

    No one firing of the source is the one to wait for, so the term names the place: `ready[p](k)` is when p has the
    tokens for the k-th firing. An arc that only keeps a transition's firings in order does name a firing.
    """
    if arc in graph.order_arcs:
        return f"{graph.ids[graph.sources[arc]]}(k-1)"
    return f"ready[{arc_name(graph, arc)}](k)"


def same_recurrence(one: str, other: str) -> bool:
    """Return whether two recurrences are equal but for the order of their terms, which is that of a file's places."""
    return sorted_pieces(one) == sorted_pieces(other)


def sorted_pieces(recurrence: str) -> list[str]:
    """Return the left side, the terms and the closing bracket of a maximum, sorted; or else the whole text."""
    left_side, separator, rest = recurrence.strip().partition("(k) = max(")
    if not separator:
        return [left_side]
    terms = rest[:-1].split(", ")
    closing_bracket = rest[-1:]
    return sorted([left_side, *terms, closing_bracket])

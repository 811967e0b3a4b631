"""Each transition's recurrence, as the text that is shown and stored."""

from __future__ import annotations

from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.model.times import format_ratio


def firing_index(tokens: int, rates: tuple[int, int] | None) -> str:
    """Which firing of an arc's source the k-th firing of its target waits for."""
    given, taken = rates or (1, 1)
    index = (f"{taken}*k" if taken > 1 else "k") + (f"-{tokens}" if tokens else "")
    if given == 1:
        return index
    return f"ceil({index if index == 'k' else f'({index})'}/{given})"


def _phased_term(graph: MarkedGraph, arc: int) -> str:
    """With phases, no one firing of the source is the one to wait for, so the term names the place."""
    kind, key = graph.arc_meaning(arc)
    return f"{key}(k-1)" if kind == "order" else f"ready[{key if kind == 'place' else f'{key}.{kind}'}](k)"


def recurrences(graph: MarkedGraph) -> list[str]:
    """Such as `drill(k) = max(load(k) + 2, drill(k-1) + 3.7)`. A source transition's is `feed(k) = 0`."""
    ids = graph.ids
    added = {delay: f" + {format_ratio(delay, graph.scale)}" if delay else "" for delay in set(graph.delays)}
    index = {tokens: f"(k-{tokens})" if tokens else "(k)" for tokens in set(graph.tokens)}
    terms = [f"{ids[u]}{index[m]}{added[w]}" for u, m, w in zip(graph.sources, graph.tokens, graph.delays)]
    for arc in graph.rates:
        terms[arc] = (
            f"{ids[graph.sources[arc]]}({firing_index(graph.tokens[arc], graph.rates[arc])}){added[graph.delays[arc]]}"
        )
    for arc in graph.phase_rates:
        terms[arc] = _phased_term(graph, arc)
    inputs: list[list[str]] = [[] for _ in ids]
    for target, term in zip(graph.targets, terms):
        inputs[target].append(term)
    return [
        f"{key}(k) = max({', '.join(own)})" if len(own) > 1 else f"{key}(k) = {own[0] if own else 0}"
        for key, own in zip(ids, inputs)
    ]


def same_recurrence(one: str, other: str) -> bool:
    """Equal but for the order of the terms, which follows that of the places in the file."""

    def parts(text: str) -> list[str]:
        head, opened, terms = text.strip().partition("(k) = max(")
        return sorted([head, *terms[:-1].split(", "), terms[-1:]]) if opened else [head]

    return parts(one) == parts(other)

"""The rule by which the units of a shared resource go round, and a guess at a workable order."""

from __future__ import annotations

from collections import defaultdict, deque

from ..model.net import Net, Place


def next_turn(use: int, units: int, uses: int) -> tuple[int, int]:
    """The use that gets a unit after `use`, and the tokens between them (Dubois and Stecke, 1989).

    >>> next_turn(1, 2, 3)
    (0, 1)
    """
    tokens, turn = divmod(use + units, uses)
    return turn, tokens


def suggest_order(rest: Net, place: Place, producers: list[str], consumers: list[str]) -> tuple[list[str], list[str]]:
    """The takers in an order that `rest`, the net without the place, allows; each with the nearest giver after it."""
    marked = {each.id for each in rest.places if each.tokens}
    after: defaultdict[str, list[str]] = defaultdict(list)
    for arc in rest.arcs:
        after[arc.source].append(arc.target)

    def reached(start: str, barred: set[str]) -> list[str]:
        seen, waiting = {start: None}, deque([start])
        while waiting:
            for node in after[waiting.popleft()]:
                if node not in seen and node not in barred:
                    seen[node] = None
                    waiting.append(node)
        return list(seen)

    if len(consumers) > 50:
        return producers, consumers
    # A taker that must fire before another reaches, without passing a token, all that the other reaches.
    consumers = sorted(consumers, key=lambda consumer: -len(set(reached(consumer, marked)) & set(consumers)))
    free, paired = dict.fromkeys(producers), []
    for consumer in consumers:
        producer = next((node for node in reached(consumer, {place.id}) if node in free), next(iter(free)))
        paired.append(producer)
        del free[producer]
    if place.tokens:
        return paired, consumers
    # Without a token the resource is in use, and whoever has it hands it to the next in turn.
    return paired[-1:] + paired[:-1], consumers

"""The rule by which the units of a shared resource go round, and a guess at a workable order."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection

from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.net import Net


def next_turn(use: int, units: int, uses: int) -> tuple[int, int]:
    """The use that gets a unit after `use`, and the tokens between them (Dubois and Stecke, 1989).

    >>> next_turn(1, 2, 3)
    (0, 1)
    """
    tokens, turn = divmod(use + units, uses)
    return turn, tokens


def suggest_order(
    rest: Net, producers: list[str], consumers: list[str], *, is_free: bool
) -> tuple[list[str], list[str]]:
    """The consumers in an order that `rest`, the net without the resource, allows; each with the next producer."""
    if len(consumers) > 50:
        return producers, consumers
    compiled = CompiledNet(rest)
    marked = {number for number, place in enumerate(rest.places) if place.tokens}

    def reached(start: str, barred: Collection[int] = ()) -> list[str]:
        seen, waiting = {compiled.index[start]: None}, deque([compiled.index[start]])
        while waiting:
            for node in compiled.successors[waiting.popleft()]:
                if node not in seen and node not in barred:
                    seen[node] = None
                    waiting.append(node)
        return [compiled.ids[node] for node in seen]

    # A consumer that must fire before another reaches, without passing a token, all that the other reaches.
    consumers = sorted(consumers, key=lambda consumer: -len(set(reached(consumer, marked)) & set(consumers)))
    unpaired, paired = dict.fromkeys(producers), []
    for consumer in consumers:
        producer = next((node for node in reached(consumer) if node in unpaired), next(iter(unpaired)))
        paired.append(producer)
        del unpaired[producer]
    if is_free:
        return paired, consumers
    # Without a token the resource is in use, and whoever has it hands it to the next in turn.
    return paired[-1:] + paired[:-1], consumers

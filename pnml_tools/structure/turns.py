"""The rule by which the units of a shared resource go round in a fixed order, and a guess at a workable order."""

from __future__ import annotations

from pnml_tools.graphs.walks import reachable
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.net import Net

#: Each consumer takes two walks through the net, so a resource with more is left in the order that it has.
_MOST_CONSUMERS = 50


def next_turn(use: int, units: int, uses: int) -> tuple[int, int]:
    """Return the use that gets the unit that `use` gives back, and the tokens on the place between the two.

    The resource has so many `units`, and so many `uses` in a cycle, numbered from 0. A unit goes to the use that is
    `units` further on, and its place has a token for each end of a cycle on the way (Dubois and Stecke, 1989).

    >>> next_turn(1, 2, 3)
    (0, 1)
    """
    tokens, turn = divmod(use + units, uses)
    return turn, tokens


def suggest_order(
    rest: Net, producers: list[str], consumers: list[str], *, is_free: bool
) -> tuple[list[str], list[str]]:
    """Return the producers and the consumers of a shared resource, in an order of use that is likely to work.

    `rest` is the net without the resource, and `is_free` says whether the resource has a token. Each consumer is
    paired with the nearest producer after it.
    """
    if len(consumers) > _MOST_CONSUMERS:
        return producers, consumers
    compiled = CompiledNet(rest)
    marked = {number for number, place in enumerate(rest.places) if place.tokens}

    def unmarked_successors(node: int) -> list[int]:
        return [successor for successor in compiled.successors[node] if successor not in marked]

    def waiting_consumers(consumer: str) -> int:
        """Return how many consumers cannot fire before this one, since a path without tokens leads to them."""
        waiting = reachable([compiled.index[consumer]], unmarked_successors)
        return len({compiled.ids[node] for node in waiting}.intersection(consumers))

    # If one consumer must fire before another, all that wait for the other wait for it too.
    ordered_consumers = sorted(consumers, key=waiting_consumers, reverse=True)
    unpaired = list(producers)
    ordered_producers = []
    for consumer in ordered_consumers:
        nearest_first = reachable([compiled.index[consumer]], compiled.successors.__getitem__)
        downstream = [compiled.ids[node] for node in nearest_first if compiled.ids[node] in unpaired]
        producer = downstream[0] if downstream else unpaired[0]
        ordered_producers.append(producer)
        unpaired.remove(producer)
    if not is_free:  # The resource is in use, and whoever has it hands it to the next in turn.
        ordered_producers = ordered_producers[-1:] + ordered_producers[:-1]
    return ordered_producers, ordered_consumers

"""Converts between read arcs that are each tested on their own, and our pairs of arcs, whose weights add up.

In TINA, Roméo and PEP, a transition that reads r tokens of a place and consumes c of them needs max(r, c). In our
model it needs the sum of all its arcs from that place, so its pair of arcs has the weight r − c.
"""

from collections import Counter
from typing import NamedTuple

from pnml_tools.model.elements import FLOW_KINDS, Arc
from pnml_tools.model.net import Net


class ReadArc(NamedTuple):
    """The two arcs that stand for one read arc."""

    #: From the place to the transition.
    consuming: Arc
    #: Back to the place.
    returning: Arc


def read_arcs(net: Net) -> list[ReadArc]:
    """Return the pairs of opposite arcs of one weight that are both marked as halves of a read arc."""
    halves = [arc for arc in net.arcs if arc.read and arc.kind == "normal"]
    if not halves:
        return []
    places = {place.id for place in net.places}
    unpaired = {(arc.target, arc.source, arc.weight): arc for arc in halves if arc.target in places}
    pairs = []
    for arc in halves:
        if arc.source in places:
            returning = unpaired.pop((arc.source, arc.target, arc.weight), None)
            if returning:
                pairs.append(ReadArc(arc, returning))
    return pairs


def join_read_arcs(net: Net) -> None:
    """Keep only the consuming half of each read arc, for a format that has read arcs."""
    returning = {id(pair.returning) for pair in read_arcs(net)}
    net.arcs = [arc for arc in net.arcs if id(arc) not in returning]


def fit_read_arcs(net: Net) -> None:
    """Change read arcs that have a file's weights into pairs that enable the transition in the same markings."""
    halves = [arc for arc in net.arcs if arc.read]
    if not halves:
        return
    consumed = _consumed_tokens(net)
    resets = {(arc.source, arc.target) for arc in net.arcs if arc.kind == "reset"}
    places = {place.id for place in net.places}

    heaviest: dict[tuple[str, str], Arc] = {}
    for arc in sorted(halves, key=lambda arc: arc.weight, reverse=True):
        heaviest.setdefault((arc.source, arc.target), arc)

    kept: set[int] = set()  # The `id()` of each half that stays, since parallel arcs may compare equal.
    for (source, target), consuming in heaviest.items():
        returning = heaviest.get((target, source))
        further_tokens = consuming.weight - consumed[source, target]
        if source not in places or returning is None or further_tokens <= 0:
            continue
        if consumed[source, target]:
            consuming.weight = returning.weight = further_tokens
        kept.add(id(consuming))
        if (source, target) in resets:
            # The reset removes the tokens that were read too, so none is returned.
            consuming.read = False
        else:
            kept.add(id(returning))
    net.arcs = [arc for arc in net.arcs if not arc.read or id(arc) in kept]


def spell_read_arcs(net: Net) -> None:
    """Change each pair into one read arc, whose weight is all that the transition needs on that place."""
    consumed = _consumed_tokens(net)
    remaining_halves = [pair.consuming for pair in read_arcs(net)]
    join_read_arcs(net)
    for arc in remaining_halves:
        arc.weight += consumed[arc.source, arc.target]


def _consumed_tokens(net: Net) -> Counter[tuple[str, str]]:
    """Return, by source and target, the total weight of the arcs that move tokens and are no halves of read arcs."""
    consumed: Counter[tuple[str, str]] = Counter()
    for arc in net.arcs:
        if arc.kind in FLOW_KINDS and not arc.read:
            consumed[arc.source, arc.target] += arc.weight
    return consumed

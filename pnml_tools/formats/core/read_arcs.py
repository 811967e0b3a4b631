"""Between read arcs that are each tested on their own, and our pairs of arcs, whose weights add up.

In TINA, Roméo and PEP, a transition that reads r tokens of a place and consumes c of them needs max(r, c). In our
model it needs the sum of all its arcs from that place, so its pair of arcs has the weight r − c.
"""

from collections import Counter

from pnml_tools.formats.core.writing import join_read_arcs, read_arcs
from pnml_tools.model.elements import FLOW_KINDS, Arc
from pnml_tools.model.net import Net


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

    kept: set[int] = set()
    for (source, target), take in heaviest.items():
        give = heaviest.get((target, source))
        further_tokens = take.weight - consumed[source, target]
        if source not in places or give is None or further_tokens <= 0:
            continue
        if consumed[source, target]:
            take.weight = give.weight = further_tokens
        kept.add(id(take))
        if (source, target) in resets:
            # The reset removes the tokens that were read too, so none is given back.
            take.read = False
        else:
            kept.add(id(give))
    net.arcs = [arc for arc in net.arcs if not arc.read or id(arc) in kept]


def spell_read_arcs(net: Net) -> None:
    """Change each pair into one read arc, whose weight is all that the transition needs on that place."""
    consumed = _consumed_tokens(net)
    takes = [take for take, _ in read_arcs(net)]
    join_read_arcs(net)
    for take in takes:
        take.weight += consumed[take.source, take.target]


def _consumed_tokens(net: Net) -> Counter[tuple[str, str]]:
    """Return, by source and target, the total weight of the arcs that move tokens and are no halves of read arcs."""
    consumed: Counter[tuple[str, str]] = Counter()
    for arc in net.arcs:
        if arc.kind in FLOW_KINDS and not arc.read:
            consumed[arc.source, arc.target] += arc.weight
    return consumed

"""Shows that a time Petri net is unbounded, by a firing sequence that repeats for ever and gains tokens.

Boundedness is undecidable for these nets, and a self-covering sequence alone proves nothing: the tokens that it gains
may enable a transition whose deadline then stops it. It does repeat if it ends in the firing domain in which it began,
and each place that gains holds, all the way, more tokens than any arc asks of it. Further tokens there change neither
which transitions are enabled nor which keep their clocks. The search costs a replay of one path of the class graph.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pnml_tools.behaviour.coverability import SelfCoveringSequence
from pnml_tools.behaviour.firing import Rules, fire
from pnml_tools.behaviour.state_classes.graph import ClassGraph

#: The markings of a path are kept for so many tokens' counts, and a loop's start is looked for among so many of them.
_MOST_COUNTS = 500_000
_MOST_STARTS = 20


def growing_sequence_to(graph: ClassGraph, number: int) -> SelfCoveringSequence | None:
    """Return a sequence that can repeat for ever with time, if the shortest path to a class is found to have one."""
    net = graph.net
    edges = graph.edges_to(number)[: _MOST_COUNTS // (1 + len(net.initial))]
    trace = graph.stored.transitions[edges].tolist()
    domains = graph.domain_numbers[[0, *graph.stored.targets[edges]]].tolist()
    marking = list(net.initial)
    markings = [list(marking)]
    for t in trace:
        fire(net.exact_arcs, marking, t)
        markings.append(list(marking))
    path = np.array(markings, dtype=np.int64)
    plenty = np.array(_plenty_of_tokens(net), dtype=np.int64)

    positions_by_domain: defaultdict[int, list[int]] = defaultdict(list)
    for end, domain in enumerate(domains):
        for start in reversed(positions_by_domain[domain][-_MOST_STARTS:]):
            gains = path[end] - path[start]
            if gains.min(initial=0) < 0 or not gains.any():
                continue
            gaining = np.flatnonzero(gains)
            loop = trace[start:end]
            has_plenty = (path[start : end + 1, gaining] >= plenty[gaining]).all()
            if has_plenty and not _resets_any(net, loop, gaining.tolist()):
                return SelfCoveringSequence(prefix=trace[:start], loop=loop, places=gaining.tolist())
        positions_by_domain[domain].append(end)
    return None


def _plenty_of_tokens(net: Rules) -> list[int]:
    """Return by place the tokens from which on more make no difference, even while a firing has taken some."""
    most_tested = [0] * len(net.initial)
    most_taken = [0] * len(net.initial)
    for rule in net.rules:
        for p, tokens in rule.pre.items():
            most_taken[p] = max(most_taken[p], tokens)
            most_tested[p] = max(most_tested[p], tokens)
        for p, tokens in rule.inhibitors.items():
            most_tested[p] = max(most_tested[p], tokens)
    return [tested + taken for tested, taken in zip(most_tested, most_taken)]


def _resets_any(net: Rules, loop: Sequence[int], places: Sequence[int]) -> bool:
    return any(p in net.rules[t].resets for t in set(loop) for p in places)

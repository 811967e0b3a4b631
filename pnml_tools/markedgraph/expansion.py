"""One iteration of a marked graph with arc weights (synchronous dataflow), as a graph without them.

Source: Lee and Messerschmitt, 1987. The size is that of the repetition vector, plus for each place the
firings of its two transitions.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

from ..kernels.arrays import integers
from ..maxplus.howard import RatioGraph
from ..model.codes import Code
from ..model.diagnostics import NetError
from ..model.limits import enforce_limit, limit
from ..model.net import diagnostic_at
from ..model.parts import describe, name_and_id
from ..model.times import format_time
from .graph import MarkedGraph


@dataclass(frozen=True)
class Expansion(RatioGraph):
    """The solver's graph, with a node for each firing of one iteration: transition t has `first[t]:first[t + 1]`.

    Arc a carries `carried[a]` tokens of the marked graph's arc `origins[a]`, and spans `tokens[a]` iterations.
    Its weight is that arc's delay. Without arc weights in the net, this is the marked graph itself.
    """

    first: list[int] | range
    releases: dict[int, list[int]]
    origins: list[int] | range
    carried: list[int] | None

    def repetitions(self, transition: int) -> int:
        return self.first[transition + 1] - self.first[transition]


def repetitions(graph: MarkedGraph) -> list[int]:
    """The fewest firings of each transition that restore the marking. Raises `NetError` if there are none."""
    neighbours: defaultdict[int, list[tuple[int, Fraction, int]]] = defaultdict(list)
    for arc, (u, v) in enumerate(zip(graph.sources[: len(graph.net.places)], graph.targets)):
        given, taken = graph.rates.get(arc, (1, 1))
        neighbours[u].append((v, Fraction(given, taken), arc))
        neighbours[v].append((u, Fraction(taken, given), arc))
    counts, most = [0] * len(graph.durations), limit("EXPANSION")
    for root in range(len(counts)):
        if counts[root]:
            continue
        shares, waiting = {root: Fraction(1)}, [root]
        while waiting:
            u = waiting.pop()
            for v, ratio, arc in neighbours[u]:
                share = shares[u] * ratio
                if v not in shares:
                    shares[v] = share
                    waiting.append(v)
                    if max(share.numerator, share.denominator) > most**4:
                        enforce_limit("EXPANSION", max(share.numerator, share.denominator), "the iteration is too long")
                elif shares[v] != share:
                    raise _inconsistent(graph, arc, shares)
        scale = math.lcm(*(share.denominator for share in shares.values()))
        for v, share in shares.items():
            counts[v] = int(share * scale)
    return counts


def _inconsistent(graph: MarkedGraph, arc: int, shares: dict[int, Fraction]) -> NetError:
    net, u, v = graph.net, graph.sources[arc], graph.targets[arc]
    given, taken = graph.rates.get(arc, (1, 1))
    message = (
        f"{describe(net.places[arc])} gets {given} and loses {taken} a firing, but the rest of the net makes "
        f"{name_and_id(net.transitions[v])} fire {format_time(shares[v] / shares[u])} times for each firing of "
        f"{name_and_id(net.transitions[u])}, so tokens run out or pile up"
    )
    hint = "correct an arc weight on a loop through this place"
    return NetError([diagnostic_at(net, "error", Code.INCONSISTENT_RATES, message, net.places[arc], hint)])


def expand(graph: MarkedGraph) -> Expansion:
    if not graph.rates:
        nodes = len(graph.durations)
        sources, targets, delays, tokens = map(integers, (graph.sources, graph.targets, graph.delays, graph.tokens))
        return Expansion(
            nodes, sources, targets, delays, tokens, range(nodes + 1), graph.releases, range(len(tokens)), None
        )
    counts = repetitions(graph)
    size = sum(counts) + sum(counts[u] + counts[v] for u, v in zip(graph.sources, graph.targets))
    enforce_limit("EXPANSION", size, "the iteration is too long")
    first = [0, *accumulate(counts)]
    tails, heads, spans, origins, carried = (list[int]() for _ in range(5))
    releases: dict[int, list[int]] = {}
    for arc, (u, v) in enumerate(zip(graph.sources, graph.targets)):
        given, taken = graph.rates.get(arc, (1, 1))
        marking, total, times = graph.tokens[arc], counts[v] * taken, graph.releases.get(arc)
        token = 0
        while token < total:  # Each step covers the tokens that one firing gives and one firing takes.
            producer, consumer = (token - marking) // given, token // taken
            end = min((producer + 1) * given + marking, (consumer + 1) * taken)
            span = -(producer // counts[u])
            if times and span:
                several = (max(times[token + k * total : end + k * total]) for k in range(span))
                releases[len(origins)] = times if len(times) == 1 else list(several)
            tails.append(first[u] + producer % counts[u])
            heads.append(first[v] + consumer)
            spans.append(span)
            origins.append(arc)
            carried.append(end - token)
            token = end
    delays = integers(graph.delays)[origins]
    return Expansion(
        first[-1], integers(tails), integers(heads), delays, integers(spans), first, releases, origins, carried
    )

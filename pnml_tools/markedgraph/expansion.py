"""One iteration of a marked graph with arc weights or phases (synchronous or cyclo-static dataflow), as one without.

Source: Lee and Messerschmitt, 1987; Bilsen and others, 1996. The size is that of the repetition vector, plus for each
place the firings of its two transitions.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, chain

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import NetError
from pnml_tools.diagnostics.limits import enforce_limit, limit
from pnml_tools.kernels.arrays import Array, difference, integers
from pnml_tools.kernels.engine import Engine, KernelArray, kernel
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.model.elements import describe, name_and_id
from pnml_tools.model.net import diagnostic_at
from pnml_tools.model.times import format_time


@dataclass(frozen=True)
class Expansion(RatioGraph):
    """The solver's graph, with a node for each firing of one iteration: transition t has `first[t]:first[t + 1]`.

    Arc a carries `carried[a]` tokens of the marked graph's arc `origins[a]`, and spans `tokens[a]` iterations.
    Its weight is that arc's delay in that phase. Without arc weights in the net, this is the marked graph itself.
    """

    first: list[int] | range
    releases: dict[int, list[int]]
    origins: Array | range
    carried: Array | None

    def origins_of(self, arcs: Sequence[int] | Array) -> list[int]:
        """Each once, in order."""
        found = (
            self.origins[np.asarray(arcs, dtype=np.int64)].tolist() if isinstance(self.origins, np.ndarray) else arcs
        )
        return list(dict.fromkeys(map(int, found)))

    def repetitions(self, transition: int) -> int:
        return self.first[transition + 1] - self.first[transition]


def repetitions(graph: MarkedGraph) -> list[int]:
    """The fewest cycles of each transition that restore the marking. Raises `NetError` if there are none."""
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
        + (" (a whole cycle of phases counts as one firing here)" if graph.phases else "")
    )
    hint = "correct an arc weight on a loop through this place"
    return NetError([diagnostic_at(net, "error", Code.INCONSISTENT_RATES, message, net.places[arc], hint)])


def expand(graph: MarkedGraph) -> Expansion:
    sources, targets, delays, tokens = map(integers, (graph.sources, graph.targets, graph.delays, graph.tokens))
    if not graph.rates:
        nodes = len(graph.durations)
        return Expansion(
            nodes, sources, targets, delays, tokens, range(nodes + 1), graph.releases, range(len(tokens)), None
        )
    cycles = repetitions(graph)
    counts = [count * len(graph.phases.get(t, [0])) for t, count in enumerate(cycles)]
    first = [0, *accumulate(counts)]
    most_arcs = sum(counts[u] + counts[v] for u, v in zip(graph.sources, graph.targets))
    enforce_limit("EXPANSION", first[-1] + most_arcs, f"the iteration is too long, with {first[-1]:,} firings")
    totals = [cycles[v] * graph.rates.get(arc, (1, 1))[1] for arc, v in enumerate(graph.targets)]
    tails, heads, origins, is_wrapped, carried = _precedences(graph, first, totals, most_arcs)
    spans = integers(-(-marking // total) for marking, total in zip(graph.tokens, totals))[origins] - is_wrapped
    weights = delays[origins]
    if graph.phases:
        shorter = difference(np.repeat(integers(graph.durations), counts), firing_durations(graph, first))[tails]
        shorter[slice(*np.searchsorted(origins, [graph.order_arcs.start, graph.order_arcs.stop]))] = 0
        weights = difference(weights, shorter)
    releases = _releases(graph, totals, origins, spans, carried)
    return Expansion(first[-1], tails, heads, weights, spans, first, releases, origins, carried)


def firing_durations(graph: MarkedGraph, first: Sequence[int]) -> Array:
    """For each node of the expansion."""
    durations = np.repeat(integers(graph.durations), np.diff(first))
    for t, times in graph.phases.items():
        durations[first[t] : first[t + 1]].reshape(-1, len(times))[:] = integers(times)
    return durations


def _precedences(graph: MarkedGraph, first: list[int], totals: list[int], room: int) -> list[Array]:
    lists = [side for arc in range(len(totals)) for side in graph.rates_by_phase(arc)]
    engine = Engine.choose(_pair_firings, room // 2, max(totals))
    ends = (engine.indices(integers(each)) for each in (graph.sources, graph.targets, first))
    starts = engine.indices(integers(accumulate(map(len, lists), initial=0)))
    rates = engine.numbers(integers(chain.from_iterable(lists)))
    passed = engine.numbers(integers(-marking % total for marking, total in zip(graph.tokens, totals)))
    found = [*(engine.index_array(room) for _ in range(4)), engine.number_array(room)]
    count = engine.run(_pair_firings, *ends, starts, rates, passed, *found)
    return [integers(engine.result(cells)[:count]) for cells in found]


@kernel(step=0.9, compiling=0.7)
def _pair_firings(
    sources: KernelArray,
    targets: KernelArray,
    first: KernelArray,
    starts: KernelArray,
    rates: KernelArray,
    passed: KernelArray,
    tails: KernelArray,
    heads: KernelArray,
    origins: KernelArray,
    is_wrapped: KernelArray,
    carried: KernelArray,
) -> int:
    """Walk the tokens of one iteration on each arc, and note each pair of firings that give and take the same ones.

    Arc a has its rates by phase from `starts[2a]` for its source and `starts[2a + 1]` for its target. The first token
    that is taken comes after `passed[a]` others of its iteration. A wrapped pair has its tokens from the next one.
    """
    count = 0
    for arc in range(len(sources)):
        u, v = sources[arc], targets[arc]
        giver, giving, taking, wrapped = first[u], starts[2 * arc], starts[2 * arc + 1], 0
        left = rates[giving] - passed[arc]
        for taker in range(first[v], first[v + 1]):
            needed = rates[taking]
            taking = taking + 1 if taking + 1 < starts[2 * arc + 2] else starts[2 * arc + 1]
            while needed > 0:
                while left <= 0:
                    giver += 1
                    giving = giving + 1 if giving + 1 < starts[2 * arc + 1] else starts[2 * arc]
                    left = left + rates[giving]
                    if giver == first[u + 1]:
                        giver, wrapped = first[u], 1
                moved = left if left < needed else needed
                tails[count], heads[count], origins[count], is_wrapped[count] = giver, taker, arc, wrapped
                carried[count] = moved
                left, needed, count = left - moved, needed - moved, count + 1
    return count


def _releases(
    graph: MarkedGraph, totals: list[int], origins: Array, spans: Array, carried: Array
) -> dict[int, list[int]]:
    """For each arc of the expansion with initial tokens that wait: one time for all, or one for each iteration."""
    found = {}
    for origin, times in graph.releases.items():
        token, total = 0, totals[origin]
        for arc in range(*np.searchsorted(origins, [origin, origin + 1]).tolist()):
            end = token + int(carried[arc])
            if spans[arc]:
                several = (max(times[token + k * total : end + k * total]) for k in range(int(spans[arc])))
                found[arc] = times if len(times) == 1 else list(several)
            token = end
    return found

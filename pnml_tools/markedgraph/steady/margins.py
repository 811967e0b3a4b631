"""What there is to improve: bounds on tokens, and how the cycle time depends on each duration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, groupby

import numpy as np

from pnml_tools.graphs.digraph import Digraph
from pnml_tools.graphs.paths import distances
from pnml_tools.kernels.arrays import Array, difference, integers, magnitude, masked, product, widened
from pnml_tools.markedgraph.expansion import Expansion
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.maxplus.cheapest_circuits import cheapest_circuits
from pnml_tools.maxplus.howard import Howard, RatioGraph


def token_bounds(graph: RatioGraph, places: int) -> list[int | None]:
    """The most tokens that each place can ever hold: the fewest on a circuit through it (Murata, 1989)."""
    return masked(*cheapest_circuits(graph, graph.tokens))[:places]


def weighted_token_bounds(graph: MarkedGraph, expansion: Expansion) -> list[int | None]:
    """As `token_bounds`, with arc weights.

    While a consumer's firing j is not done, the producer can go on until its first firing that waits for j. One
    search backward from each producer finds those for all j.
    """
    first, nodes = np.asarray(expansion.first), np.arange(expansion.nodes)
    following, wraps = nodes + 1, np.zeros(expansion.nodes, dtype=np.int64)  # A transition's firings come in order.
    following[first[1:] - 1], wraps[first[1:] - 1] = first[:-1], 1
    backward = Digraph(len(nodes), np.append(expansion.targets, following), np.append(expansion.sources, nodes))
    spans, count = np.append(expansion.tokens, wraps), len(graph.net.places)
    bounds: list[int | None] = [None] * count
    for u, places in groupby(sorted(range(count), key=graph.sources.__getitem__), graph.sources.__getitem__):
        own = nodes[first[u] : first[u + 1]]
        stops, is_stopped = distances(backward, product(spans, len(own)), own, own - first[u])
        for place in places:
            firings = slice(*first[graph.targets[place] :][:2])
            if is_stopped[firings].all():
                gives, takes = graph.rates_by_phase(place)
                taken = _moved(takes, nodes[firings] - firings.start)
                bounds[place] = graph.tokens[place] + int(difference(_moved(gives, stops[firings]), taken).max())
    return bounds


def _moved(rates: Sequence[int], firings: Array) -> Array:
    """The tokens that so many firings move."""
    before = integers(accumulate(rates, initial=0))
    within = before[(firings % len(rates)).astype(np.int64)]
    return difference(product(firings // len(rates), int(before[-1])), -within)


def _cheapest_by_node(graph: RatioGraph, costs: Array) -> list[int | None]:
    least: list[int | None] = [None] * graph.nodes
    for node, cost in zip(graph.sources.tolist(), masked(*cheapest_circuits(graph, costs))):
        known = least[node]
        if cost is not None and (known is None or cost < known):
            least[node] = cost
    return least


def sensitivities(steady: SteadyState) -> list[tuple[Fraction | None, Fraction]]:
    """For each transition, how far its duration can grow before λ does (None: without end), and dλ/dt upward.

    A circuit passes a transition once. So the first is the least that a circuit through it falls short of
    λ times its tokens, and the second is 1 over the fewest tokens on a critical circuit through it.
    """
    spectrum, arrays = steady.spectrum, steady.live.expansion
    critical = arrays.restricted(spectrum.critical_arcs)
    if steady.live.is_multirate:
        return [_of_firings(steady, critical, t) for t in range(len(steady.net.transitions))]
    margins, tokens = _cheapest_by_node(arrays, spectrum.costs), _cheapest_by_node(critical, critical.tokens)
    return [
        (steady.time(margin), Fraction(1, fewest) if fewest else Fraction(0)) for margin, fewest in zip(margins, tokens)
    ]


def _of_firings(steady: SteadyState, critical: RatioGraph, transition: int) -> tuple[Fraction | None, Fraction]:
    """In an expansion a circuit may pass a transition many times, so both figures are ratios over circuits."""
    arrays, ratio, first = steady.live.expansion, steady.spectrum.ratio, steady.live.expansion.first

    def passes(graph: RatioGraph) -> Array:
        return ((graph.sources >= first[transition]) & (graph.sources < first[transition + 1])).astype(np.int64)

    slope = Howard(replace(critical, weights=passes(critical))).ratio
    if slope:
        return Fraction(0), slope
    counts = passes(arrays)
    circuit, growth = Howard(replace(arrays, weights=counts)).circuit, None
    while circuit:  # Newton's method: grow until this circuit is critical, and see whether another is then worse.
        circuit_weight, circuit_tokens = arrays.totals(circuit)
        short = ratio * circuit_tokens - circuit_weight
        growth = short / int(counts[circuit].sum())
        bound = (magnitude(arrays.weights) + 1) * growth.denominator + growth.numerator
        weights = widened(arrays.weights, bound) * growth.denominator + widened(counts, bound) * growth.numerator
        grown = Howard(replace(arrays, weights=weights))
        circuit = grown.circuit if grown.ratio > ratio * growth.denominator else []
    return growth and growth / steady.graph.scale, slope

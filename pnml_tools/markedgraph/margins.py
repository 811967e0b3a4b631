"""What there is to improve: bounds on tokens, and how the cycle time depends on each duration."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..kernels.arrays import Array, magnitude, masked, widened
from ..maxplus.howard import Howard, RatioGraph
from ..maxplus.paths import cheapest_circuits
from .steady_state import SteadyState


def token_bounds(graph: RatioGraph, places: int) -> list[int | None]:
    """The most tokens that each place can ever hold: the fewest on a circuit through it (Murata, 1989)."""
    return masked(*cheapest_circuits(graph.nodes, graph.sources, graph.targets, graph.tokens))[:places]


def _cheapest_by_node(graph: RatioGraph, costs: Array) -> list[int | None]:
    least: list[int | None] = [None] * graph.nodes
    for node, cost in zip(
        graph.sources.tolist(), masked(*cheapest_circuits(graph.nodes, graph.sources, graph.targets, costs))
    ):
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
        short = ratio * sum(arrays.tokens[circuit].tolist()) - sum(arrays.weights[circuit].tolist())
        growth = short / int(counts[circuit].sum())
        bound = (magnitude(arrays.weights) + 1) * growth.denominator + growth.numerator
        weights = widened(arrays.weights, bound) * growth.denominator + widened(counts, bound) * growth.numerator
        grown = Howard(replace(arrays, weights=weights))
        circuit = grown.circuit if grown.ratio > ratio * growth.denominator else []
    return growth and growth / steady.graph.scale, slope

"""What there is to improve: the bounds of the places, and how the cycle time λ depends on each duration.

An iteration is the fewest firings that restore the marking. The expansion has a node for each of those firings, and the
tokens of its arcs count the iterations that they span.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np

from pnml_tools.graphs.digraph import Digraph
from pnml_tools.graphs.paths import distances
from pnml_tools.kernels.arrays import Array, difference, integers, magnitude, masked, product, widened
from pnml_tools.markedgraph.expansion import Expansion
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.maxplus.cheapest_circuits import cheapest_circuits
from pnml_tools.maxplus.howard import Howard, RatioGraph


class Sensitivity(NamedTuple):
    """How the cycle time depends on the duration of one transition."""

    #: How far the duration can grow before the cycle time does. None: without end.
    margin: Fraction | None
    #: The derivative of the cycle time with respect to the duration, from the right.
    slope: Fraction


def token_bounds(graph: RatioGraph, place_count: int) -> list[int | None]:
    """Return the most tokens that each place can ever hold, or None for a place on no circuit.

    In a live marked graph that is the fewest tokens on a circuit through the place (Murata, 1989).
    """
    fewest_tokens, is_on_circuit = cheapest_circuits(graph, graph.tokens)
    return masked(fewest_tokens, is_on_circuit)[:place_count]


def weighted_token_bounds(graph: MarkedGraph, expansion: Expansion) -> list[int | None]:
    """Return the most tokens that each place of a net with arc weights can ever hold, or None if it has no bound.

    While the consumer's firing j is not done, the producer can go on until its first firing that waits for j. One
    search for shortest paths, backward from each producer, finds that firing for all j.
    """
    backward, spans = _reversed_precedences(expansion)
    bounds: list[int | None] = [None] * len(graph.net.places)
    producer_of = graph.sources.__getitem__
    for producer, places in groupby(sorted(range(len(bounds)), key=producer_of), producer_of):
        # Lengths count the producer's firings, so a node's distance is the number of the first that waits for it.
        repetitions = expansion.repetitions(producer)
        firing_numbers = np.arange(repetitions)
        producer_nodes = firing_numbers + expansion.first[producer]
        first_blocked, blocks_producer = distances(
            backward, product(spans, repetitions), producer_nodes, firing_numbers
        )
        for place in places:
            consumer = graph.targets[place]
            consumer_nodes = slice(expansion.first[consumer], expansion.first[consumer + 1])
            if not blocks_producer[consumer_nodes].all():
                continue
            rates = graph.rates_by_phase(place)
            produced = _tokens_moved(rates.produced, first_blocked[consumer_nodes])
            consumed = _tokens_moved(rates.consumed, np.arange(expansion.repetitions(consumer)))
            bounds[place] = graph.tokens[place] + int(difference(produced, consumed).max())
    return bounds


def _reversed_precedences(expansion: Expansion) -> tuple[Digraph, Array]:
    """Return the graph from each firing to those that it waits for, and the iterations that each of its arcs spans.

    Beside the arcs of the expansion, each firing waits for the previous one of its transition.
    """
    first = np.asarray(expansion.first)
    first_firings = first[:-1]
    last_firings = first[1:] - 1
    nodes = np.arange(expansion.nodes)
    next_firings = nodes + 1
    next_firings[last_firings] = first_firings
    spans_to_next = np.zeros(expansion.nodes, dtype=np.int64)
    spans_to_next[last_firings] = 1
    backward = Digraph(len(nodes), np.append(expansion.targets, next_firings), np.append(expansion.sources, nodes))
    return backward, np.append(expansion.tokens, spans_to_next)


def _tokens_moved(rates_by_phase: Sequence[int], firing_counts: Array) -> Array:
    """Return the tokens that a transition with these rates has moved after each number of firings."""
    before_phase = integers(accumulate(rates_by_phase, initial=0))
    cycles = firing_counts // len(rates_by_phase)
    phases = (firing_counts % len(rates_by_phase)).astype(np.int64)
    in_whole_cycles = product(cycles, int(before_phase[-1]))
    return difference(in_whole_cycles, -before_phase[phases])  # Their sum, safe from overflow.


def sensitivities(steady: SteadyState) -> list[Sensitivity]:
    """Return the margin and the slope of each transition.

    Without arc weights a circuit passes a transition once. So the margin is the least by which a circuit through it
    falls short of λ times its tokens, and the slope is 1 over the fewest tokens on a critical circuit through it.
    """
    expansion = steady.live.expansion
    critical = expansion.restricted(steady.spectrum.critical_arcs)
    if steady.live.is_multirate:
        transitions = range(len(steady.net.transitions))
        return [_weighted_sensitivity(steady, critical, transition) for transition in transitions]
    shortfalls = _cheapest_circuit_by_node(expansion, steady.spectrum.costs)
    fewest_tokens = _cheapest_circuit_by_node(critical, critical.tokens)
    rows = []
    for shortfall, tokens in zip(shortfalls, fewest_tokens):
        slope = Fraction(1, tokens) if tokens else Fraction(0)
        rows.append(Sensitivity(steady.time(shortfall), slope))
    return rows


def _cheapest_circuit_by_node(graph: RatioGraph, costs: Array) -> list[int | None]:
    """Return the least cost of a circuit through each node, or None for a node on no circuit."""
    cost_by_arc = masked(*cheapest_circuits(graph, costs))
    cost_by_node: list[int | None] = [None] * graph.nodes
    for node, cost in zip(graph.sources.tolist(), cost_by_arc):
        least = cost_by_node[node]
        if cost is not None and (least is None or cost < least):
            cost_by_node[node] = cost
    return cost_by_node


def _weighted_sensitivity(steady: SteadyState, critical: RatioGraph, transition: int) -> Sensitivity:
    """Return the margin and the slope of a transition in a net with arc weights.

    A circuit of the expansion may pass the transition many times, so both figures are ratios over circuits. The slope
    is the greatest ratio of passes to tokens among the circuits of the `critical` subgraph.
    """
    expansion = steady.live.expansion
    nodes = expansion.nodes_of(transition)
    slope = Howard(replace(critical, weights=_leaves(critical, nodes))).ratio
    if slope:
        return Sensitivity(Fraction(0), slope)
    growth = _growth_until_critical(expansion, steady.spectrum.ratio, _leaves(expansion, nodes))
    margin = None if growth is None else growth / steady.graph.scale
    return Sensitivity(margin, slope)


def _leaves(graph: RatioGraph, nodes: range) -> Array:
    """Return 1 for each arc that leaves one of the nodes, and 0 for the others."""
    return ((graph.sources >= nodes.start) & (graph.sources < nodes.stop)).astype(np.int64)


def _growth_until_critical(expansion: Expansion, ratio: Fraction, grows: Array) -> Fraction | None:
    """Return how much can be added to each arc that `grows` marks with 1 before a circuit exceeds the ratio.

    That is None if no circuit has such an arc. It is Newton's method: grow until one circuit has the ratio, and go on
    with another circuit if that is then worse.
    """
    circuit = Howard(replace(expansion, weights=grows)).circuit
    if not circuit:
        return None
    while True:
        weight, tokens = expansion.totals(circuit)
        shortfall = ratio * tokens - weight
        growth = shortfall / int(grows[circuit].sum())
        # All weights are multiplied by the denominator of the growth, to stay whole.
        bound = (magnitude(expansion.weights) + 1) * growth.denominator + growth.numerator
        weights = widened(expansion.weights, bound) * growth.denominator + widened(grows, bound) * growth.numerator
        grown = Howard(replace(expansion, weights=weights))
        if grown.ratio <= ratio * growth.denominator:
            return growth
        circuit = grown.circuit

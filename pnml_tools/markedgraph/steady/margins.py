"""What there is to improve: the bounds of the places, and how the cycle time λ depends on each time.

An iteration is the fewest firings that restore the marking. The expansion has a node for each of those firings, and the
tokens of its arcs count the iterations that they span.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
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
    """How the cycle time depends on one time: the duration of a transition, or the hold of a place."""

    #: How far the time can grow before the cycle time does. None: without end.
    margin: Fraction | None
    #: The derivative of the cycle time with respect to that time, from the right.
    slope: Fraction


class Sensitivities(NamedTuple):
    """The sensitivity of each node of a net."""

    transitions: list[Sensitivity]
    places: list[Sensitivity]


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


def sensitivities(steady: SteadyState) -> Sensitivities:
    """Return the margin and the slope of each transition and each place.

    Without arc weights a circuit passes a node once. So the margin is the least by which a circuit through it falls
    short of λ times its tokens, and the slope is 1 over the fewest tokens on a critical circuit through it.
    """
    if steady.live.is_multirate:
        return _weighted_sensitivities(steady)
    expansion = steady.live.expansion
    critical_arcs = steady.spectrum.critical_arcs
    critical = expansion.restricted(critical_arcs)
    shortfalls = masked(*cheapest_circuits(expansion, steady.spectrum.costs))
    fewest_tokens: list[int | None] = [None] * len(shortfalls)
    for arc, tokens in zip(critical_arcs.tolist(), masked(*cheapest_circuits(critical, critical.tokens))):
        fewest_tokens[arc] = tokens

    @cache  # Most nets have few distinct figures.
    def sensitivity(shortfall: int | None, tokens: int | None) -> Sensitivity:
        slope = Fraction(1, tokens) if tokens else Fraction(0)
        return Sensitivity(steady.time(shortfall), slope)

    place_count = len(steady.net.places)
    shortfalls_by_node = _least_by_source(expansion, shortfalls)
    fewest_tokens_by_node = _least_by_source(expansion, fewest_tokens)
    return Sensitivities(
        transitions=list(map(sensitivity, shortfalls_by_node, fewest_tokens_by_node)),
        places=list(map(sensitivity, shortfalls[:place_count], fewest_tokens)),
    )


def _least_by_source(graph: RatioGraph, cost_by_arc: list[int | None]) -> list[int | None]:
    """Return the least cost among the arcs out of each node, or None if none of them has a cost."""
    cost_by_node: list[int | None] = [None] * graph.nodes
    for node, cost in zip(graph.sources.tolist(), cost_by_arc):
        least = cost_by_node[node]
        if cost is not None and (least is None or cost < least):
            cost_by_node[node] = cost
    return cost_by_node


def _weighted_sensitivities(steady: SteadyState) -> Sensitivities:
    """Return the sensitivities of a net with arc weights. A duration is on each arc out of its transition."""
    origins = np.asarray(steady.live.expansion.origins)
    producers = np.asarray(steady.graph.sources)[origins]
    transitions = range(len(steady.net.transitions))
    places = range(len(steady.net.places))
    return Sensitivities(
        transitions=[_weighted_sensitivity(steady, producers == transition) for transition in transitions],
        places=[_weighted_sensitivity(steady, origins == place) for place in places],
    )


def _weighted_sensitivity(steady: SteadyState, has_the_time: Array) -> Sensitivity:
    """Return the margin and the slope of a time, given the mask of the arcs of the expansion that have it.

    A circuit of the expansion may pass that time many times, so both figures are ratios over circuits. The slope is the
    greatest ratio of passes to tokens among the critical circuits.
    """
    expansion = steady.live.expansion
    grows = has_the_time.astype(np.int64)
    slope = Howard(replace(expansion, weights=grows).restricted(steady.spectrum.critical_arcs)).ratio
    if slope:
        return Sensitivity(Fraction(0), slope)
    growth = _growth_until_critical(expansion, steady.spectrum.ratio, grows)
    margin = None if growth is None else growth / steady.graph.scale
    return Sensitivity(margin, slope)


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

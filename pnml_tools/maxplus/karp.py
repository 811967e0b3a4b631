"""The maximum cycle ratio by Karp's algorithm (1978) on the graph of tokens, as Dubois and Stecke apply it.

Each token is a state, and a step of the walk moves every token on by one firing. With D_k(s) the heaviest
walk of k steps into state s, and N states, λ = max over s of min over k of (D_N(s) − D_k(s)) / (N − k).
The walk is run twice rather than stored: O(N·(N + arcs)) time, linear memory. Weights must not be negative.

The walk is a kernel: plain Python over arrays that runs interpreted or compiled by numba. An `Engine` is one such way
to run it, with integers that hold a given bound, and makes its arrays. Those from `number_array` start as zeros, which
is D_0.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pnml_tools.graphs.digraph import Digraph
from pnml_tools.kernels.arrays import magnitude
from pnml_tools.kernels.engine import Engine, KernelArray, kernel, subroutine
from pnml_tools.maxplus.howard import RatioGraph

#: Stands for −∞, the weight where there is no walk. No real walk weighs less than 0.
_NO_WALK = -1
#: So many of the kernel's operations count as one unit of size, which makes its sizes comparable to other kernels'.
_OPERATIONS_PER_STEP = 40


class _TokenGraph(NamedTuple):
    """The graph by incoming arcs. Those into node v have the slots from `offsets[v]` up to `offsets[v + 1]`."""

    offsets: KernelArray
    #: By slot, the node that the arc leaves, and the arc's weight.
    tails: KernelArray
    weights: KernelArray
    #: The tokens on slot s are the states from `state_offsets[s]` up to `state_offsets[s + 1]`, the oldest last.
    state_offsets: KernelArray
    #: The nodes, such that every arc without a token runs forward.
    firing_order: KernelArray


class _HeaviestWalks(NamedTuple):
    """The weights of the heaviest walks, after the k steps that have been made."""

    #: By state, D_k.
    into_state: KernelArray
    #: By node, the heaviest walk up to its firing in the last step.
    into_node: KernelArray


class _Means(NamedTuple):
    """The terms of Karp's formula, by state."""

    #: D_N.
    final_weights: KernelArray
    #: The least (D_N − D_k) / (N − k) so far.
    numerators: KernelArray
    denominators: KernelArray


def karp(graph: RatioGraph) -> Fraction:
    """Return the maximum cycle ratio, or 0 if there is no circuit. Raises `DeadCircuitError` for a deadlock."""
    order = graph.firing_order()
    reverse = Digraph(graph.nodes, graph.targets, graph.sources)
    tokens = graph.tokens.take(reverse.arc)
    states = int(tokens.sum())
    bound = (states + 1) ** 2 * (graph.nodes + 1) * (magnitude(graph.weights) + 1)
    operations = states * (states + reverse.size)
    engine = Engine.choose(_karp, operations // _OPERATIONS_PER_STEP, bound)
    token_graph = _TokenGraph(
        offsets=engine.indices(reverse.offsets),
        tails=engine.indices(reverse.head),
        weights=engine.inputs(graph.weights.take(reverse.arc)),
        state_offsets=engine.indices(np.concatenate(([0], np.cumsum(tokens)))),
        firing_order=engine.indices(order),
    )
    walks = _HeaviestWalks(into_state=engine.number_array(states), into_node=engine.number_array(graph.nodes))
    means = _Means(
        final_weights=engine.number_array(states),
        numerators=engine.number_array(states),
        denominators=engine.index_array(states),
    )
    best_state = engine.run(_karp, token_graph, walks, means)
    if best_state < 0:
        return Fraction(0)
    return Fraction(engine.result(means.numerators).item(best_state), int(means.denominators[best_state]))


@kernel(step_microseconds=25, compile_seconds=0.5)
def _karp(graph: _TokenGraph, walks: _HeaviestWalks, means: _Means) -> int:
    """Fill in each state's least mean, and return the state in which that is greatest; -1 if there is no circuit."""
    walk_weights = walks.into_state
    final_weights, numerators, denominators = means
    states = len(denominators)

    for _ in range(states):
        _extend_walks(graph, walks)
    for state in range(states):
        final_weights[state] = walk_weights[state]
        walk_weights[state] = 0

    for k in range(states):
        for state in range(states):
            if walk_weights[state] < 0:
                continue
            gain = final_weights[state] - walk_weights[state]
            # Every state has a walk of 0 steps, so k = 0 gives each its first mean.
            if k == 0 or gain * denominators[state] < numerators[state] * (states - k):
                numerators[state] = gain
                denominators[state] = states - k
        _extend_walks(graph, walks)

    best = -1
    for state in range(states):
        if final_weights[state] < 0:
            continue
        if best < 0 or numerators[state] * denominators[best] > numerators[best] * denominators[state]:
            best = state
    return best


@subroutine
def _extend_walks(graph: _TokenGraph, walks: _HeaviestWalks) -> None:
    """Turn D_k into D_(k + 1): fire every node once, and move each arc's tokens on by one."""
    offsets, tails, weights, state_offsets, firing_order = graph
    into_state, into_node = walks
    for node in firing_order:
        into_node[node] = _NO_WALK
        for slot in range(offsets[node], offsets[node + 1]):
            oldest = state_offsets[slot + 1] - 1
            if state_offsets[slot] <= oldest:  # The arc has tokens.
                weight = into_state[oldest]
            elif into_node[tails[slot]] >= 0:
                weight = into_node[tails[slot]] + weights[slot]
            else:
                continue
            if weight > into_node[node]:
                into_node[node] = weight
    for slot in range(len(tails)):
        newest = state_offsets[slot]
        oldest = state_offsets[slot + 1] - 1
        if newest <= oldest:
            for state in range(oldest, newest, -1):
                into_state[state] = into_state[state - 1]
            into_state[newest] = into_node[tails[slot]]
            if into_state[newest] >= 0:
                into_state[newest] += weights[slot]

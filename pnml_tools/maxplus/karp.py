"""The maximum cycle ratio by Karp's algorithm (1978) on the graph of tokens, as Dubois and Stecke apply it.

Each token is a state, and a step of the walk moves every token on by one firing. With D_k(s) the heaviest
walk of k steps into state s, and N states, λ = max over s of min over k of (D_N(s) − D_k(s)) / (N − k).
The walk is run twice rather than stored: O(N·(N + arcs)) time, linear memory. Weights must not be negative.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from pnml_tools.graphs.digraph import Digraph
from pnml_tools.kernels.arrays import magnitude
from pnml_tools.kernels.engine import Engine, KernelArray, kernel, subroutine
from pnml_tools.maxplus.howard import RatioGraph


def karp(graph: RatioGraph) -> Fraction:
    order = graph.firing_order()
    digraph = Digraph(graph.nodes, graph.targets, graph.sources)
    tokens = graph.tokens.take(digraph.arc)
    states = int(tokens.sum())
    bound = (states + 1) ** 2 * (graph.nodes + 1) * (magnitude(graph.weights) + 1)
    engine = Engine.choose(_karp, states * (states + digraph.size) // 40, bound)
    best = engine.number_array(2)
    engine.run(
        _karp,
        *digraph.cells(engine),
        engine.inputs(graph.weights.take(digraph.arc)),
        engine.indices(np.concatenate(([0], np.cumsum(tokens)))),
        engine.indices(order),
        engine.number_array(graph.nodes),
        *(engine.number_array(states) for _ in range(3)),
        engine.index_array(states),
        best,
    )
    return Fraction(*engine.result(best).tolist())


@kernel(step=25, compiling=0.9)
def _karp(
    first: KernelArray,
    tail: KernelArray,
    weight: KernelArray,
    state: KernelArray,
    order: KernelArray,
    start: KernelArray,
    walk: KernelArray,
    last: KernelArray,
    gain: KernelArray,
    steps: KernelArray,
    best: KernelArray,
) -> None:
    """The tokens of slot s are the states `state[s]:state[s + 1]`, the oldest last. −1 stands for −∞."""
    states = len(steps)
    for _ in range(states):
        _step(first, tail, weight, state, order, start, walk)
    for i in range(states):
        last[i] = walk[i]
        walk[i] = 0
    for k in range(states):
        for i in range(states):
            if walk[i] >= 0 and (k == 0 or (last[i] - walk[i]) * steps[i] < gain[i] * (states - k)):
                gain[i] = last[i] - walk[i]
                steps[i] = states - k
        _step(first, tail, weight, state, order, start, walk)
    best[1] = 1
    for i in range(states):
        if last[i] >= 0 and gain[i] * best[1] > best[0] * steps[i]:
            best[0] = gain[i]
            best[1] = steps[i]


@subroutine
def _step(
    first: KernelArray,
    tail: KernelArray,
    weight: KernelArray,
    state: KernelArray,
    order: KernelArray,
    start: KernelArray,
    walk: KernelArray,
) -> None:
    for v in order:
        start[v] = -1
        for s in range(first[v], first[v + 1]):
            if state[s] < state[s + 1]:
                ready = walk[state[s + 1] - 1]
            elif start[tail[s]] >= 0:
                ready = start[tail[s]] + weight[s]
            else:
                continue
            if ready > start[v]:
                start[v] = ready
    for s in range(len(tail)):
        if state[s] < state[s + 1]:
            for i in range(state[s + 1] - 1, state[s], -1):
                walk[i] = walk[i - 1]
            walk[state[s]] = start[tail[s]]
            if start[tail[s]] >= 0:
                walk[state[s]] += weight[s]

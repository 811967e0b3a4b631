from fractions import Fraction

import networkx
import numpy as np
import pytest

from pnml_tools.maxplus import cycle_ratio


def has_circuit_above(ratio, sources, targets, weights, tokens):
    """Return whether some circuit has a greater ratio, by networkx's Bellman-Ford."""
    graph = networkx.MultiDiGraph()
    for source, target, weight, count in zip(sources, targets, weights.tolist(), tokens.tolist()):
        graph.add_edge(source, target, weight=ratio.numerator * count - ratio.denominator * weight)
    return networkx.negative_edge_cycle(graph)


@pytest.mark.parametrize("seed", range(15))
def test_larger_graphs_have_no_circuit_above_their_ratio_and_one_at_it(engine, seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(20, 120))
    ring = np.arange(nodes)
    sources = np.concatenate([ring, rng.integers(0, nodes, 2 * nodes)])
    targets = np.concatenate([(ring + 1) % nodes, rng.integers(0, nodes, 2 * nodes)])
    weights = rng.integers(-50, 1000, 3 * nodes)
    tokens = rng.integers(0, 3, 3 * nodes)
    tokens[sources >= targets] += 1  # Every circuit has such an arc, so none is dead.
    graph = sources, targets, weights, tokens

    ratio = cycle_ratio(*graph)
    assert not has_circuit_above(ratio, *graph)
    assert has_circuit_above(ratio - Fraction(1, 10**9), *graph)


def test_a_long_ring_with_a_billion_tokens_needs_no_recursion():
    n = 200_000
    nodes = np.arange(n)
    assert cycle_ratio(nodes, (nodes + 1) % n, np.full(n, 7), 10**9 * (nodes == 5)) == Fraction(7 * n, 10**9)


@pytest.mark.parametrize(
    ("arrays", "error"),
    [
        (([0, 1], [1, 0], [1, 1], [0, 0]), ValueError),
        (([0], [0], [1.5], [1]), TypeError),
        (([0], [0, 1], [1], [1]), ValueError),
        (([-1], [0], [1], [1]), ValueError),
    ],
)
def test_cycle_ratio_refuses_what_has_no_answer(arrays, error):
    with pytest.raises(error):
        cycle_ratio(*arrays)

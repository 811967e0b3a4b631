from fractions import Fraction

import networkx
import numpy as np
import pytest

from pnml_tools.maxplus import cycle_ratio


def test_larger_graphs_have_no_circuit_above_their_ratio_and_one_at_it(engine):
    chance = np.random.default_rng(0)
    for _ in range(15):
        n = int(chance.integers(20, 120))
        u, v = np.r_[np.arange(n), chance.integers(0, n, 2 * n)], np.r_[1:n, 0, chance.integers(0, n, 2 * n)]
        w, m = chance.integers(-50, 1000, 3 * n), chance.integers(0, 3, 3 * n) + (u >= v)
        ratio = cycle_ratio(u, v, w, m)
        for trial, beaten in ((ratio, False), (ratio - Fraction(1, 10**9), True)):
            graph = networkx.MultiDiGraph()
            graph.add_weighted_edges_from(
                zip(u, v, (trial.numerator * int(b) - trial.denominator * int(a) for a, b in zip(w, m)))
            )
            assert networkx.negative_edge_cycle(graph) == beaten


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

import math
from itertools import combinations

import numpy as np
import pytest
from naive_search import random_small_net
from nets import codes, printed, saved

import pnml_tools as pt


def minimal_supports(matrix):
    """Return the sets of rows that have just one linear dependency, which is positive in all of them."""
    found = set()
    for rows in (rows for size in range(1, len(matrix) + 1) for rows in combinations(range(len(matrix)), size)):
        part = matrix[list(rows)].astype(float)
        if np.linalg.matrix_rank(part) == len(rows) - 1:
            dependency = np.linalg.svd(part)[0][:, -1]
            found |= {rows} if (dependency > 1e-9).all() or (dependency < -1e-9).all() else set()
    return found


@pytest.mark.parametrize("kind", ["plain", "marked-graph", "state-machine"])
@pytest.mark.parametrize("seed", range(25))
def test_the_invariants_are_exactly_the_minimal_ones(kind, seed):
    net = random_small_net(seed, kind)
    result = pt.invariants(net)
    matrix = np.array(net.incidence_matrix())
    for listed, nodes, rows in ((result.places, net.places, matrix), (result.transitions, net.transitions, matrix.T)):
        vectors = [[invariant.get(node.id, 0) for node in nodes] for invariant in listed]
        assert all(not (np.array(each) @ rows).any() and math.gcd(*each) == 1 for each in vectors)
        assert sorted(tuple(np.flatnonzero(each)) for each in vectors) == sorted(minimal_supports(rows))
    assert result.complete


def test_they_read_as_equations_with_exact_weights(pnml):
    path = saved(f"tr a p*{10**20} -> q*3\ntr b q*3 -> p*{10**20}\npl p (2)", "net.net")
    assert f"3·p + {10**20}·q = 6" in pnml("invariants", path).stdout
    assert printed(pnml("invariants", path, "--format", "json"))["transitions"] == [{"a": 1, "b": 1}]


def test_too_many_are_said_to_be_too_many(monkeypatch):
    """Each stage has two parallel places, so a ring of ten has 1,024 circuits."""
    stages = "\n".join(f"tr t{i} a{i} b{i} -> a{(i + 1) % 10} b{(i + 1) % 10}" for i in range(10))
    net = pt.read(saved(stages, "net.net"))
    assert len(pt.invariants(net).places) == 1024
    monkeypatch.setenv("PNML_LIMIT_INVARIANTS", "100")
    result = pt.invariants(net)
    assert (result.complete, len(result.transitions), codes(result.diagnostics, "warning")) == (
        False,
        1,
        ["not-computed"],
    )

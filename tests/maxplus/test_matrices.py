import itertools
from fractions import Fraction

import numpy as np
import oracles
import pytest

from pnml_tools import maxplus

NO_ARC = -np.inf


def matrices(count=60):
    rng = np.random.default_rng(1)
    for _ in range(count):
        n = int(rng.integers(1, 6))
        yield np.where(rng.random((n, n)) < 0.45, rng.integers(-5, 6, (n, n)), NO_ARC)


def test_products_and_powers_follow_the_definition():
    for a in matrices():
        square = (a[:, :, None] + a[None, :, :]).max(axis=1)
        assert np.array_equal(maxplus.otimes(a, a), square)
        assert np.array_equal(maxplus.power(a, 3), (square[:, :, None] + a[None, :, :]).max(axis=1))
        assert np.array_equal(maxplus.otimes(2, a), a + 2)


def test_the_eigenvalue_is_the_largest_circuit_mean_and_the_vectors_fit_it():
    for a in matrices():
        arcs = [(j, i, int(a[i, j]), 1) for i, j in zip(*np.nonzero(a > NO_ARC))]
        value = max(map(oracles.ratio, oracles.circuits(arcs)), default=NO_ARC)
        assert maxplus.eigenvalue(a) == value
        vectors = maxplus.eigenvectors(a.astype(object))
        assert (vectors.shape[1] > 0) == (value > NO_ARC)
        assert np.array_equal(maxplus.otimes(a, vectors), vectors + value)


def test_there_is_an_eigenvector_for_each_critical_component():
    assert maxplus.eigenvectors([[2, 0], [1, 2]]).tolist() == [[0, -2], [-1, 0]]


def test_the_cycle_time_vector_is_the_growth_of_the_powers():
    for a in matrices():
        early, late = (maxplus.otimes(maxplus.power(a, k), np.zeros(len(a))) for k in (600, 660))
        expected = [NO_ARC if b == NO_ARC else (b - c) / 60 for b, c in zip(late, early)]
        assert maxplus.cycle_time_vector(a).tolist() == expected


def test_the_star_sums_the_powers_or_is_refused():
    for a in matrices():
        if maxplus.eigenvalue(a) > 0:
            with pytest.raises(ValueError, match="positive"):
                maxplus.star(a)
        else:
            assert np.array_equal(maxplus.star(a), np.max([maxplus.power(a, k) for k in range(len(a) + 1)], axis=0))


def test_residuation_gives_the_greatest_subsolution():
    for a in matrices():
        b = np.arange(len(a))
        x = maxplus.residuate(a, b)
        assert (maxplus.otimes(a, x) <= b).all()
        for j in itertools.compress(range(len(a)), np.isfinite(x)):
            assert (maxplus.otimes(a, x + (np.arange(len(a)) == j)) > b).any()


def test_decimals_and_fractions_are_exact():
    assert maxplus.otimes([0.1], [0.2]) == 0.3
    assert maxplus.cyclicity([[0.15, 0.1], [0.2, None]]) == 1
    assert maxplus.power([[Fraction(1, 3), None], [None, 10**30]], 3).tolist() == [[1, NO_ARC], [NO_ARC, 3 * 10**30]]


@pytest.mark.parametrize("bad", [[[1, 2]], [[np.nan]], [[np.inf]]])
def test_a_matrix_without_an_eigenvalue_is_refused(bad):
    with pytest.raises(ValueError):
        maxplus.eigenvalue(bad)


@pytest.mark.parametrize(
    "weights", [(2, 0, 0), (1, 1, 0), (0.1, 0.7, 1000.3), (100, 100, 101), (999_999, 999_999, 10**6)]
)
def test_a_matrix_less_its_eigenvalue_has_a_star(weights):
    ring = np.full((3, 3), -np.inf)
    ring[[1, 2, 0], [0, 1, 2]] = weights
    mean = sum(weights) / 3
    for normalised in (ring - maxplus.eigenvalue(ring), ring - float(maxplus.eigenvalue(ring))):
        assert np.allclose(maxplus.star(normalised).astype(float)[:, 0], [0, weights[0] - mean, mean - weights[2]])
    with pytest.raises(ValueError, match="positive weight"):
        maxplus.star(ring - mean + 1e-9)

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from pnml_tools import maxplus


def random_matrix(seed):
    chance = random.Random(seed)
    size, gaps = chance.randint(1, 4), chance.choice([1, 4, 10])
    entries = [-math.inf] * gaps + [-3, 0, 1, 2, Fraction(7, 2), 9]
    return np.array([[chance.choice(entries) for _ in range(size)] for _ in range(size)], dtype=object)


def circuits(a):
    """Each elementary circuit's mean, with its entries."""
    for length in range(1, len(a) + 1):
        for nodes in itertools.permutations(range(len(a)), length):
            entries = list(zip(nodes[1:] + nodes[:1], nodes))
            if all(a[each] != -math.inf for each in entries):
                yield Fraction(sum(a[each] for each in entries)) / length, entries


def test_the_eigenvalues_are_the_means_that_reach_none_larger():
    for a in map(random_matrix, range(150)):
        reaches = maxplus.star(np.where(a == -math.inf, -np.inf, 0)) == 0
        means = [(mean, entries[0][0]) for mean, entries in circuits(a)]
        expected = {mean for mean, u in means if not any(other > mean and reaches[v, u] for other, v in means)}
        expected |= {-math.inf for column in a.T if all(column == -math.inf)}
        assert maxplus.eigenvalues(a) == tuple(sorted(expected, reverse=True))
        for value in expected:
            vectors = maxplus.eigenvectors(a, value)
            assert vectors.size and (maxplus.otimes(a, vectors) == maxplus.otimes(vectors, value)).all()
        critical = {each for mean, entries in circuits(a) if mean == max(means)[0] for each in entries}
        assert set(zip(*np.nonzero(maxplus.critical_graph(a)))) == critical


def test_the_transient_is_the_first_power_that_repeats():
    refused = 0
    for a in map(random_matrix, range(60)):
        period, mean = maxplus.cyclicity(a), maxplus.eigenvalue(a)
        powers = list(itertools.accumulate([a] * 70, maxplus.otimes, initial=maxplus.power(a, 0)))
        gain = period * mean if mean != -math.inf else 0
        first = next((k for k in range(60) if (powers[k + period] == powers[k] + gain).all()), None)
        if first is None:
            refused += 1
            with pytest.raises(ValueError, match="never repeat"):
                maxplus.transient(a)
        else:
            assert maxplus.transient(a) == first
    assert 0 < refused < 30


def test_a_long_transient_takes_few_products():
    """The loop of -1 beats the way round, which costs 2·10^20, until it has lost as much."""
    assert maxplus.transient(np.array([[0, -(10**20)], [-(10**20), -1]], dtype=object)) == 2 * 10**20


def test_a_value_that_is_no_eigenvalue_is_refused():
    with pytest.raises(ValueError, match="no eigenvalue"):
        maxplus.eigenvectors([[1, None], [0, 3]], 1)

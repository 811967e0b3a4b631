import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

from pnml_tools import maxplus


class Circuit(NamedTuple):
    mean: Fraction
    node: int
    #: The row and the column of each of its arcs.
    entries: list[tuple[int, int]]


def random_matrix(seed):
    rng = random.Random(seed)
    size = rng.randint(1, 4)
    gaps = rng.choice([1, 4, 10])
    entries = [-math.inf] * gaps + [-3, 0, 1, 2, Fraction(7, 2), 9]
    return np.array([[rng.choice(entries) for _ in range(size)] for _ in range(size)], dtype=object)


def elementary_circuits(a):
    """Yield each elementary circuit, once from each of its nodes, by trying every sequence of nodes."""
    for length in range(1, len(a) + 1):
        for nodes in itertools.permutations(range(len(a)), length):
            entries = list(zip(nodes[1:] + nodes[:1], nodes))
            weights = [a[entry] for entry in entries]
            if -math.inf not in weights:
                yield Circuit(Fraction(sum(weights)) / length, nodes[0], entries)


def eigenvalues_by_definition(a):
    """Return the means of the circuits that reach no circuit of a larger mean, and -inf for an empty column."""
    is_reached_from = maxplus.star(np.where(a == -math.inf, -np.inf, 0)) == 0
    circuits = list(elementary_circuits(a))
    values = set()
    for circuit in circuits:
        means_downstream = [other.mean for other in circuits if is_reached_from[other.node, circuit.node]]
        if circuit.mean == max(means_downstream):
            values.add(circuit.mean)
    if any(all(column == -math.inf) for column in a.T):
        values.add(-math.inf)
    return values


def critical_entries(a):
    """Return the entries on the circuits of the largest mean."""
    circuits = list(elementary_circuits(a))
    largest_mean = max((circuit.mean for circuit in circuits), default=None)
    entries = set()
    for circuit in circuits:
        if circuit.mean == largest_mean:
            entries.update(circuit.entries)
    return entries


@pytest.mark.parametrize("seed", range(150))
def test_the_eigenvalues_are_the_means_that_reach_none_larger(seed):
    a = random_matrix(seed)
    expected = eigenvalues_by_definition(a)
    assert maxplus.eigenvalues(a) == tuple(sorted(expected, reverse=True))
    for value in expected:
        vectors = maxplus.eigenvectors(a, value)
        assert vectors.size and (maxplus.otimes(a, vectors) == maxplus.otimes(vectors, value)).all()
    assert set(zip(*np.nonzero(maxplus.critical_graph(a)))) == critical_entries(a)


def test_the_transient_is_the_first_power_that_repeats():
    refused = 0
    for a in map(random_matrix, range(60)):
        period = maxplus.cyclicity(a)
        mean = maxplus.eigenvalue(a)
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

"""The benchmark's graphs, each as the arrays (sources, targets, weights, tokens), from a fixed seed."""

import numpy as np

MACHINES = 50


def _weights(rng, count):
    return rng.integers(1, 10_001, count)


def random_graph(n):
    """A ring plus 2n random arcs, with 1 to 10 tokens each."""
    rng = np.random.default_rng(1)
    nodes = np.arange(n)
    sources = np.concatenate([nodes, rng.integers(0, n, 2 * n)])
    targets = np.concatenate([(nodes + 1) % n, rng.integers(0, n, 2 * n)])
    return sources, targets, _weights(rng, 3 * n), rng.integers(1, 11, 3 * n)


def flow_shop(n):
    """A torus: node 50·part + machine, with one token for each machine and two fixtures for each part."""
    nodes = np.arange(n)
    durations = np.random.default_rng(2).integers(1, 100, n)
    last = nodes % MACHINES == MACHINES - 1
    targets = np.concatenate([(nodes + MACHINES) % n, nodes + 1 - MACHINES * last])
    tokens = np.concatenate([1 * (nodes + MACHINES >= n), 2 * last])
    return np.tile(nodes, 2), targets, np.tile(durations, 2), tokens


def pipeline(n):
    """A two-way ring: each stage holds a datum (a token forward) or a bubble (a token backward)."""
    rng = np.random.default_rng(3)
    nodes = np.arange(n)
    after = (nodes + 1) % n
    full = rng.integers(0, 2, n)
    return (
        np.concatenate([nodes, after]),
        np.concatenate([after, nodes]),
        _weights(rng, 2 * n),
        np.concatenate([full, 1 - full]),
    )


def sparse_pipeline(n):
    """A two-way ring of durations. Three stages in ten have a token each way; the others none forward and two back."""
    rng = np.random.default_rng(7)
    nodes, durations, full = np.arange(n), rng.integers(1, 100, n), 1 * (rng.random(n) < 0.3)
    sources = np.concatenate([nodes, (nodes + 1) % n])
    return sources, np.concatenate([(nodes + 1) % n, nodes]), durations[sources], np.concatenate([full, 2 - full])


def chain(n):
    """Rings of 10 nodes and one token, each feeding the next."""
    nodes = np.arange(n)
    last = nodes % 10 == 9
    links = nodes[last][:-1]
    sources = np.concatenate([nodes, links])
    targets = np.concatenate([nodes + 1 - 10 * last, links + 1])
    tokens = np.concatenate([1 * last, 0 * links])
    return sources, targets, _weights(np.random.default_rng(4), len(sources)), tokens


def interlocked(n, returns):
    """Two token-free arcs from each node to random later ones, and `returns` arcs back, with a token each.

    Circuits combine the returns in many ways. The last twentieth of the nodes have no forward arcs.
    """
    rng = np.random.default_rng(6)
    ends = n - n // 20
    forward = np.arange(2 * n) % ends
    sources = np.concatenate([forward, ends + np.arange(returns) % (n - ends)])
    targets = np.concatenate(
        [np.minimum(forward + rng.integers(1, n // 10, 2 * n), n - 1), rng.integers(0, n // 2, returns)]
    )
    return sources, targets, rng.integers(1, 100, n)[sources], 1 * (np.arange(len(sources)) >= 2 * n)


def ring(n, tokens):
    nodes = np.arange(n)
    return nodes, (nodes + 1) % n, _weights(np.random.default_rng(5), n), tokens * (nodes == 0)


FAMILIES = {
    "random": random_graph,
    "flow shop": flow_shop,
    "pipeline": pipeline,
    "sparse pipeline": sparse_pipeline,
    "chain of rings": chain,
}

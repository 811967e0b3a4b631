"""Moves tokens across nodes until no arc has fewer than none. Every circuit keeps its count."""

from dataclasses import replace

import numpy as np

from ..kernels.arrays import Array
from .howard import Howard, RatioGraph


def retimed(graph: RatioGraph) -> tuple[RatioGraph, Array]:
    """The new graph, and by how many firings each node lags behind: its k-th firing is its old (k − lag)-th.

    A circuit with fewer than no tokens is as dead as one with none. It is then the only empty circuit of the result.
    """
    lags = np.zeros(graph.nodes, dtype=np.int64)
    if not (graph.tokens < 0).any():
        return graph, lags
    # The lags are the longest paths in minus the tokens. The loop on a spare node keeps the ratio from going below 0.
    sources, targets = (np.append(ends, graph.nodes) for ends in (graph.sources, graph.targets))
    lengths = np.append(-graph.tokens, 0)
    howard = Howard(RatioGraph(graph.nodes + 1, sources, targets, lengths, np.ones(len(lengths), dtype=np.int64)))
    if howard.ratio > 0:
        tokens = np.ones(len(graph.tokens), dtype=np.int64)
        tokens[howard.circuit] = 0
        return replace(graph, tokens=tokens), lags
    lags = howard.potentials[:-1] // int(howard.denominators[0])
    return replace(graph, tokens=graph.tokens + lags[graph.targets] - lags[graph.sources]), lags

"""Moves tokens across nodes until no arc has fewer than none. Every circuit keeps its count."""

from dataclasses import replace

import numpy as np

from pnml_tools.kernels.arrays import Array
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.maxplus.periods import longest_from_zero


def retimed(graph: RatioGraph) -> tuple[RatioGraph, Array]:
    """The new graph, and by how many firings each node lags behind: its k-th firing is its old (k − lag)-th.

    A circuit with fewer than no tokens is as dead as one with none. It is then the only empty circuit of the result.
    """
    if not (graph.tokens < 0).any():
        return graph, np.zeros(graph.nodes, dtype=np.int64)
    lags, circuit = longest_from_zero(graph, -graph.tokens)
    if circuit:
        tokens = np.ones(len(graph.tokens), dtype=np.int64)
        tokens[circuit] = 0
        return replace(graph, tokens=tokens), np.zeros_like(lags)
    return replace(graph, tokens=graph.tokens + lags[graph.targets] - lags[graph.sources]), lags

"""Retiming (Leiserson and Saxe, 1991): moves tokens across nodes until no arc has a negative count.

Every circuit keeps its count. A node's lag is the longest path to it where an arc is minus its tokens long, which takes
one run of Howard's algorithm.
"""

from dataclasses import replace

import numpy as np

from pnml_tools.kernels.arrays import Array
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.maxplus.periods import longest_from_zero


def retimed(graph: RatioGraph) -> tuple[RatioGraph, Array]:
    """Return the retimed graph, and each node's lag: its k-th firing is its old (k − lag)-th.

    A circuit with a negative token count is as dead as one with none. It is then the only empty circuit of the result.
    """
    if not (graph.tokens < 0).any():
        return graph, np.zeros(graph.nodes, dtype=np.int64)
    lags, negative_circuit = longest_from_zero(graph, -graph.tokens)
    if negative_circuit:
        tokens = np.ones(len(graph.tokens), dtype=np.int64)
        tokens[negative_circuit] = 0
        return replace(graph, tokens=tokens), np.zeros_like(lags)
    tokens = graph.tokens + lags[graph.targets] - lags[graph.sources]
    return replace(graph, tokens=tokens), lags

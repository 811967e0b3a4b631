import networkx
import numpy as np
import pytest

from pnml_tools.kernels.arrays import integers, masked
from pnml_tools.maxplus import cheapest_circuits as module
from pnml_tools.maxplus.howard import RatioGraph


@pytest.mark.parametrize("steps", [0, 3, 64], ids=["pivots", "both", "nearby"])
def test_each_arcs_cheapest_circuit_is_its_cost_and_the_shortest_way_back(engine, monkeypatch, steps):
    monkeypatch.setattr(module, "_FIRST_STEPS", steps)
    for seed in range(15):
        rng = np.random.default_rng(seed)
        sources, targets, costs, tokens = (rng.integers(0, most, 45) for most in (25, 25, 6, 2))
        costs = integers(int(cost) * 10 ** (40 * (seed % 3 == 0)) for cost in costs)
        graph = networkx.MultiDiGraph()
        graph.add_weighted_edges_from(arcs := list(zip(sources.tolist(), targets.tolist(), costs.tolist())))
        ways = dict(networkx.all_pairs_dijkstra_path_length(graph))
        found = module.cheapest_circuits(RatioGraph(25, sources, targets, costs, tokens), costs)
        assert masked(*found) == [cost + ways[v][u] if u in ways[v] else None for u, v, cost in arcs], seed

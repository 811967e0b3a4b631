import random
from itertools import combinations, permutations, product

import pytest
from drawings import ring_edges, torus_edges

from pnml_tools.graphs.coloured import ColouredDigraph, is_isomorphism
from pnml_tools.graphs.isomorphism import find_isomorphism
from pnml_tools.kernels.deadline import Deadline


def graph(edges, seed=0):
    """The digraph of these edges in one colour, with its nodes numbered at random."""
    nodes = list(dict.fromkeys(node for edge in edges for node in edge))
    random.Random(seed).shuffle(nodes)
    number = {node: index for index, node in enumerate(nodes)}
    return ColouredDigraph("n" * len(nodes), [0] * len(nodes), {(number[u], number[v]): 0 for u, v in edges})


def are_isomorphic(edges, other_edges):
    return find_isomorphism(graph(edges, 1), graph(other_edges, 2), Deadline()) is not None


def both_ways(edges):
    return [*edges, *((v, u) for u, v in edges)]


def regular_edges(chance, nodes):
    """Two permutations, so that refinement alone can seldom tell one node from another."""
    return {edge for _ in range(2) for edge in enumerate(chance.sample(range(nodes), nodes))}


@pytest.mark.parametrize("seed", range(8))
def test_the_search_agrees_with_trying_every_permutation(seed):
    chance = random.Random(seed)
    verdicts = set()
    for nodes in (3, 4, 5, 6) * 10:
        one, other = regular_edges(chance, nodes), regular_edges(chance, nodes)
        expected = any({(image[u], image[v]) for u, v in one} == other for image in permutations(range(nodes)))
        assert are_isomorphic(one, other) == expected, (one, other)
        assert are_isomorphic(one, one)
        verdicts.add(expected)
    assert verdicts == {True, False}


def cayley_edges(steps):
    nodes = list(product(range(4), repeat=2))
    return both_ways([((x, y), ((x + dx) % 4, (y + dy) % 4)) for x, y in nodes for dx, dy in steps])


ROOK = cayley_edges([(1, 0), (2, 0), (0, 1), (0, 2)])
SHRIKHANDE = cayley_edges([(1, 0), (0, 1), (1, 1)])


def side_by_side(*graphs):
    return [((index, u), (index, v)) for index, edges in enumerate(graphs) for u, v in edges]


def test_two_strongly_regular_graphs_with_equal_parameters_are_told_apart():
    assert not are_isomorphic(ROOK, SHRIKHANDE)
    assert are_isomorphic(side_by_side(ROOK, SHRIKHANDE, ROOK), side_by_side(SHRIKHANDE, ROOK, ROOK))
    assert not are_isomorphic(side_by_side(ROOK, SHRIKHANDE, ROOK), side_by_side(SHRIKHANDE, ROOK, SHRIKHANDE))


def cai_furer_immerman(base_edges, *, twists):
    """Two such graphs are isomorphic just if their numbers of twisted edges are both even or both odd."""
    edges = []
    for node in {node for edge in base_edges for node in edge}:
        incident = [edge for edge in base_edges if node in edge]
        for bits in product((0, 1), repeat=len(incident)):
            if sum(bits) % 2 == 0:
                edges += [((node, bits), (node, edge, bit)) for edge, bit in zip(incident, bits)]
    for index, (u, v) in enumerate(base_edges):
        edges += both_ways([((u, (u, v), bit), (v, (u, v), bit ^ (index < twists))) for bit in (0, 1)])
    return edges


@pytest.mark.parametrize("twists", [0, 1, 2, 3])
def test_graphs_that_need_many_nested_choices_are_settled(twists):
    prism = [*ring_edges(8, 8), *(((0, at), (1, at)) for at in range(8))]
    plain, twisted = cai_furer_immerman(prism, twists=0), cai_furer_immerman(prism, twists=twists)
    assert are_isomorphic(plain, twisted) == (twists % 2 == 0)


def test_like_parts_on_one_hub_are_not_tried_in_every_order():
    def on_a_hub(edges):
        return [*edges, *(("hub", node) for node, _ in edges)]

    assert not are_isomorphic(on_a_hub(ring_edges(*[6] * 40)), on_a_hub(ring_edges(*[6] * 39, 3, 3)))
    assert are_isomorphic(*[both_ways(list(combinations(range(40), 2)))] * 2)


@pytest.mark.parametrize("twist", range(6))
def test_a_torus_is_the_same_as_its_mirror_image_and_no_twisted_one(twist):
    assert are_isomorphic(torus_edges(6, 4), torus_edges(4, 6, twist=twist)) == (twist == 0)


def test_the_search_ends_at_its_deadline():
    with pytest.raises(TimeoutError):
        find_isomorphism(graph(ROOK), graph(SHRIKHANDE), Deadline(0))


def test_the_final_check_refuses_each_kind_of_wrong_mapping():
    path = ColouredDigraph("nnn", "aab", {(0, 1): 1, (1, 2): 1})
    identity = {0: 0, 1: 1, 2: 2}
    assert is_isomorphism(path, path, identity)
    assert not is_isomorphism(path, path, {0: 1, 1: 0, 2: 2})
    assert not is_isomorphism(path, path, {0: 0, 1: 1})
    assert not is_isomorphism(path, path._replace(colours="aaa"), identity)
    assert not is_isomorphism(path, path._replace(arcs={(0, 1): 1, (1, 2): 2}), identity)
    assert not is_isomorphism(path, path._replace(arcs={**path.arcs, (2, 0): 1}), identity)

"""The proof that a transition's firings never overlap, against plain searches of the graph."""

import random

import networkx
import pytest
from nets import graph_net

from pnml_tools.formats.core.overlap import never_overlapping_themselves


def on_circuits_of_one_token(transitions, places):
    empty = networkx.DiGraph([(producer, consumer) for producer, consumer, tokens in places if tokens == 0])
    empty.add_nodes_from(transitions)
    return {
        transition
        for producer, consumer, tokens in places
        for transition in transitions
        if tokens == 1
        and networkx.has_path(empty, consumer, transition)
        and networkx.has_path(empty, transition, producer)
    }


@pytest.mark.parametrize("seed", range(40))
def test_a_transition_is_serialized_if_it_is_on_a_circuit_of_one_token(seed):
    rng = random.Random(seed)
    transitions = [f"t{number}" for number in range(8)]
    places = [(*rng.choices(transitions, k=2), rng.choice([0, 0, 1, 2])) for _ in range(14)]
    places.append(("t0", "t1", 2))  # With one token in all, another proof applies.
    net = graph_net(dict.fromkeys(transitions, 1), *places)
    assert never_overlapping_themselves(net) == on_circuits_of_one_token(transitions, places)


def test_a_long_line_is_serialized_though_each_token_leads_through_all_of_it():
    length = 3000
    forward = [(f"t{number}", f"t{number + 1}", 0) for number in range(length - 1)]
    back = [(consumer, producer, 1) for producer, consumer, _ in forward]
    net = graph_net({f"t{number}": 1 for number in range(length)}, *forward, *back)
    assert len(never_overlapping_themselves(net)) == length

import pytest
from nets import graph_net, random_dataflow

import pnml_tools as pt
from pnml_tools import Arc, Net, Place, Transition
from pnml_tools.model.compiled import NO_NODE, CompiledNet


def mixed_net():
    return Net(
        places=[Place("p", tokens=1), Place("q")],
        transitions=[Transition("t"), Transition("u")],
        arcs=[
            Arc("p", "t", weight=2),
            Arc("p", "t"),
            Arc("t", "q", weight=5),
            Arc("q", "u"),
            Arc("u", "q"),
            Arc("p", "u", kind="inhibitor"),
        ],
    )


def test_lookup_gives_the_nets_own_records_and_follows_changes():
    net = mixed_net()
    net["p"].tokens = 7
    net.places.append(Place("new"))
    assert (net.places[0].tokens, net.place("new") is net.places[2], "u" in net, "v" in net) == (7, True, True, False)
    with pytest.raises(KeyError, match="no transition 'p'"):
        net.transition("p")
    with pytest.raises(KeyError, match="did you mean 'new'"):
        net["neww"]


def test_presets_add_parallel_arcs_and_leave_out_inhibitors():
    net = mixed_net()
    assert (net.preset("t"), net.postset("p"), net.preset("u"), net.preset(net["q"])) == (
        {"p": 3},
        {"t": 3},
        {"q": 1},
        {"t": 5, "u": 1},
    )


def test_the_incidence_matrix_is_post_minus_pre():
    assert mixed_net().incidence_matrix().tolist() == [[-3, 0], [5, 0]]
    assert graph_net({"t": 1, "u": 1}, ("t", "u", 0, {"rates": (2**70, 1)})).incidence_matrix().tolist() == [
        [2**70, -1]
    ]
    assert Net().incidence_matrix().shape == (0, 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_incidence_matrix_agrees_with_a_sum_over_the_arcs(seed):
    net = random_dataflow(seed)

    def weight(source, target):
        return sum(arc.weight for arc in net.arcs if (arc.source, arc.target) == (source.id, target.id))

    assert net.incidence_matrix().tolist() == [
        [weight(t, p) - weight(p, t) for t in net.transitions] for p in net.places
    ]


@pytest.mark.parametrize(
    ("arc", "code"),
    [(Arc("p", "t", kind="reset"), "reset-arc"), (Arc("p", "x"), "dangling-arc"), (Arc("p", "q"), "like-nodes")],
)
def test_an_arc_that_the_matrix_cannot_show_is_an_error(arc, code):
    net = mixed_net()
    net.arcs.append(arc)
    with pytest.raises(pt.NetError, match=code):
        net.incidence_matrix()


def test_a_compiled_net_is_a_snapshot_of_even_a_faulty_net():
    net = mixed_net()
    net.arcs.append(Arc("t", "nowhere"))
    net.transitions.append(Transition("p"))
    compiled = CompiledNet(net)
    net.arcs[0].weight = 99
    net.arcs.clear()
    assert (compiled.index["p"], compiled.has_unique_ids, compiled.targets[-1]) == (0, False, NO_NODE)
    assert (compiled.pre.weights.tolist(), compiled.successors) == ([2, 1, 1], [[2, 2, 3], [3], [1], [1], []])

"""A place stands for a limit only if it has exactly the arcs of that limit, whatever its id says."""

import pytest

import pnml_tools as pt
from pnml_tools import Arc, Net, Place, Transition


def with_capacity_3(*arcs_out_of_room):
    net = Net(
        places=[Place("p"), Place("p_room", tokens=1)],
        transitions=[Transition("fill"), Transition("empty")],
        arcs=[Arc("fill", "p"), Arc("p", "empty"), Arc("empty", "p_room"), *arcs_out_of_room],
    )
    return pt.with_settings(net, {"capacity.p": 3})


def test_a_new_capacity_goes_to_the_tokens_of_the_complement_place():
    net = with_capacity_3(Arc("p_room", "fill"))
    assert (net.place("p_room").tokens, net.place("p").capacity) == (3, None)


@pytest.mark.parametrize(
    "arcs",
    [[Arc("p_room", "fill", kind="inhibitor")], [Arc("p_room", "fill"), Arc("p_room", "fill")]],
    ids=["inhibitor", "parallel"],
)
def test_a_new_capacity_leaves_a_place_with_other_arcs_alone(arcs):
    net = with_capacity_3(*arcs)
    assert (net.place("p_room").tokens, net.place("p").capacity) == (1, 3)

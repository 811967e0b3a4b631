"""The files of PNEditor and of Petrinator."""

import pytest
from editor_files import PNEDITOR_SAMPLE, pflow, pflow_arc, pflow_node
from nets import codes, counts, saved
from outside import assert_iso

import pnml_tools as pt


def read(*content):
    return pt.read(saved(pflow(*content), "net.pflow"))


def test_reference_places_lead_through_nested_subnets():
    """The inhibitor arc lets only one of the two tokens through at a time."""
    net = pt.read(saved(PNEDITOR_SAMPLE, "net.pflow"))
    assert (counts(net), codes(net.diagnostics, "warning")) == ((2, 2, 5, 2), [])
    assert (net.place("p").name, net.place("p").position) == ("idle", (-30, 40))
    assert [page.name for page in net.extras.pages] == ["outer", "inner"]
    pt.write(net, "paged.pnml", keep_pages=True)
    assert_iso("paged.pnml")
    assert pt.check(net).states == pt.check(pt.read("paged.pnml")).states == 2


@pytest.mark.parametrize(("kind", "states"), [("regular", 3), ("reset", 2), ("read", 1), ("inhibitor", 1)])
def test_each_kind_of_arc_fires_as_in_the_editor(kind, states):
    net = read(pflow_node("place", "p", tokens=4), pflow_node("transition", "t"), pflow_arc("p", "t", kind, 2))
    assert pt.check(net).states == states


@pytest.mark.parametrize(("labels", "name"), [({"guard": "open"}, "guards"), ({"timed": "true"}, "rates")])
def test_a_guard_and_a_time_are_unread_meaning(labels, name):
    net = read(pflow_node("transition", "t", **labels))
    assert [meaning.name for meaning in net.extras.unread_meaning] == [name]


def test_nodes_in_an_unknown_container_are_not_left_out_in_silence():
    with pytest.raises(pt.InputError, match="a <transition> in a <activity>"):
        read(f"<activity>{pflow_node('transition', 't')}</activity>")


def test_another_document_is_no_net_and_is_not_replaced_by_one(pnml):
    saved("<document><title>Minutes</title></document>", "minutes.xml")
    pnml("validate", "minutes.xml", "--skip-other-xml")
    pnml("convert", saved(PNEDITOR_SAMPLE, "net.pflow"), "minutes.xml", status=2)

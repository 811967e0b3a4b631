"""Snoopy's nets mean here what they mean to its animation and its simulator."""

import zipfile
from fractions import Fraction

import pytest
from editor_files import SNOOPY_SAMPLE, snoopy, snoopy_constant, snoopy_edge, snoopy_node
from nets import codes, counts, saved
from outside import assert_iso

import pnml_tools as pt


def read(*members, **options):
    return pt.read(saved(snoopy(*members, **options), "net.spn"))


def loop(class_name="Transition", weight=1, *more, **attributes):
    """Return a net in which t takes and returns some of three tokens."""
    return read(
        snoopy_constant("k", ["9", "0.5"]),
        snoopy_node("Place", "p", Marking=3),
        snoopy_node(class_name, "t", **attributes),
        snoopy_edge("p", "t", weight=weight),
        snoopy_edge("t", "p", weight=weight),
        *more,
    )


def unread_names(net):
    return [(meaning.name, meaning.aspect) for meaning in net.extras.unread_meaning]


@pytest.mark.parametrize(
    ("function", "expected"),
    [("k", 0.5), ("2*k+1", 2), ("MassAction(k)", 1.5), ("k*p", 1.5), ("TimedFiring(4)", 0.25)],
)
def test_a_rate_has_one_server_unless_it_grows_with_the_tokens(function, expected):
    net = loop(FunctionList=[function])
    assert pt.throughput(net).transitions["t"].throughput == pytest.approx(expected)


def test_a_deterministic_transition_has_one_server():
    assert pt.analyze(loop("Deterministic Transition", DelayList=["4*k"])).cycle_time == 2


@pytest.mark.parametrize(
    ("function", "weight", "name"),
    [("MassAction(k)", 2, "mass-action"), ("k*p*p", 1, "rates"), ("2*MassAction(k)", 1, "rates"), ("k*p", 2, "rates")],
)
def test_another_rate_stops_timed_figures_but_not_the_verdicts_nor_a_conversion(pnml, function, weight, name):
    loop("Transition", weight, FunctionList=[function])
    pnml("convert", "net.spn", "net.pnml")
    for file in ("net.spn", "net.pnml"):
        assert f"--ignore {name}" in pnml("throughput", file, status=2).stderr
        assert pt.check(pt.read(file)).states == 1


def test_an_inhibitor_edge_is_no_factor_of_mass_action():
    more = snoopy_node("Place", "q"), snoopy_edge("q", "t", "Inhibitor Edge")
    assert pt.throughput(loop("Transition", 1, *more, FunctionList=["MassAction(2)"])).transitions[
        "t"
    ].throughput == pytest.approx(6)


@pytest.mark.parametrize(
    ("members", "expected"),
    [
        ([snoopy_edge("p", "t", "Equal Edge")], ("equal-edges", "behaviour")),
        ([snoopy_edge("p", "t", "Modifier Edge")], ("modifier-edges", "timing")),
        ([snoopy_edge("p", "t", weight="p")], ("arc-weights", "behaviour")),
        ([snoopy_node("Place", "q", Fixed=1)], ("fixed-places", "behaviour")),
        ([snoopy_node("Place", "q", Capacity=4)], ("Capacity", "behaviour")),
        ([snoopy_node("Scheduled Transition", "s", PeriodicList=["0"])], ("schedules", "behaviour")),
        ([snoopy_node("Transition", "s", FunctionList=["MassAction(0)"])], ("zero-rates", "behaviour")),
        ([snoopy_node("Immediate Transition", "s", FunctionList=["p"])], ("firing-weight", "choices")),
    ],
)
def test_what_a_net_cannot_hold_is_unread_meaning(members, expected):
    assert unread_names(loop("Transition", 1, *members, FunctionList=["1"])) == [expected]


def test_a_read_edge_is_tested_beside_the_normal_one():
    """From 4 tokens, t takes one as long as there are 3: the markings are 4, 3 and 2."""
    net = read(
        snoopy_node("Place", "p", Marking=4),
        snoopy_node("Transition", "t"),
        snoopy_edge("p", "t"),
        snoopy_edge("p", "t", "Read Edge", 3),
        net_class="Extended Petri Net",
    )
    assert pt.check(net).states == 3


def test_coarse_nodes_are_pages_and_further_drawings_are_references():
    net = pt.read(saved(SNOOPY_SAMPLE, "net.spn"))
    assert codes(net.diagnostics, "warning") == []
    assert [place.id for place in net.places] == ["p", "q"]
    assert (net.place("p").tokens, net.place("p").position) == (3, (20, 60))
    assert [page.name for page in net.extras.pages] == ["c"]
    assert (net.transition("i").priority, net.transition("i").firing_weight) == (1, 2)
    assert net.transition("t").duration == Fraction(2, 3)
    pt.write(net, "paged.pnml", keep_pages=True)
    assert_iso("paged.pnml")
    assert pt.check(pt.read("paged.pnml")).states == pt.check(net).states


def test_two_elements_for_one_logical_place_are_one_place():
    kind, class_name, first = snoopy_node("Place", "p", marks='logic="1"', Marking=1)
    second = kind, class_name, first.replace('id="p', 'id="copy')
    members = (kind, class_name, first), second, snoopy_node("Transition", "t"), snoopy_edge("copy", "t")
    net = read(*members, net_class="Petri Net")
    assert (counts(net), net.arcs[0].source) == ((1, 1, 1, 1), "p")


def test_a_compressed_file_is_read():
    with zipfile.ZipFile("net.spn", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.xml", SNOOPY_SAMPLE)
    assert len(pt.read("net.spn").transitions) == 3


@pytest.mark.parametrize(
    ("net_class", "called"),
    [
        ("Continuous Petri Net", "continuous"),
        ("Hybrid Petri Net", "Hybrid"),
        ("Colored Petri Net", "coloured"),
        ("Fault Tree", "Fault Tree"),
    ],
)
def test_another_class_is_refused_by_its_name(net_class, called):
    with pytest.raises(pt.InputError, match=called):
        pt.read(saved(snoopy(net_class=net_class), "net.cpn"))


def with_halves(*members):
    """Return a net that has the integer constants N = 5 and half = N/2."""
    return read(snoopy_constant("N", ["5"], "int"), snoopy_constant("half", ["N/2"], "int"), *members)


@pytest.mark.parametrize(("marking", "tokens"), [("N/2", 2), ("half", 2), ("half+1", 3), ("2*N/2", 5)])
def test_a_marking_drops_the_remainder_of_a_quotient(marking, tokens):
    assert with_halves(snoopy_node("Place", "p", Marking=marking)).place("p").tokens == tokens


@pytest.mark.parametrize("marking", ["N/2*2", "half*2"])
def test_a_marking_that_depends_on_when_it_is_rounded_is_not_guessed(marking):
    with pytest.raises(pt.InputError, match="when a quotient of integers is rounded"):
        pt.check(with_halves(snoopy_node("Place", "p", Marking=marking)))


@pytest.mark.parametrize(("rate", "unread"), [("N/2", []), ("half", [("rates", "timing")])])
def test_a_rate_is_exact_unless_an_integer_constant_in_it_has_a_remainder(rate, unread):
    assert unread_names(with_halves(snoopy_node("Transition", "t", FunctionList=[rate]))) == unread

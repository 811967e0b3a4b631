"""The nets of CPN Tools without colours mean here what they mean to its simulator."""

from fractions import Fraction

import pytest
from editor_files import CPN_SAMPLE, cpn, cpn_arc, cpn_fusion, cpn_page, cpn_place, cpn_substitution, cpn_transition
from nets import codes, counts, saved
from outside import assert_iso

import pnml_tools as pt


def read(*content, **options):
    return pt.read(saved(cpn(cpn_page("top", *content), **options), "net.cpn"))


def loop(*more, marking="3`()", output="1`()", code="val N = 2;", **inscriptions):
    """Return a net in which t takes one token from a timed place, and returns it."""
    arcs = cpn_arc("p", "PtoT", "t"), cpn_arc("p", "TtoP", "t", output)
    return read(cpn_place("p", marking), cpn_transition("t", **inscriptions), *arcs, *more, code=code)


@pytest.mark.parametrize(
    ("marking", "tokens", "release"),
    [
        ("()", 1, ()),
        ("4", 4, ()),
        ("empty", 0, ()),
        ("1`e ++ (N+1)`( ) (* three (* more *) *)", 4, ()),
        ("2`()@5", 2, (5,)),
        ("1`()@7 +++ 2`()@0", 3, (0, 0, 7)),
        ("(2`() ++ 1`())@+N", 3, (2,)),
    ],
)
def test_a_marking_is_a_multiset_of_the_one_token(marking, tokens, release):
    place = loop(marking=marking).place("p")
    assert (place.tokens, place.release) == (tokens, release)


@pytest.mark.parametrize("code", ["val N = 1; val N = 2;", "val M = let val N = 2; in N end;", "fun N () = 2;"])
def test_a_name_that_is_no_plain_constant_is_not_guessed(code):
    with pytest.raises(pt.InputError, match="the marking of place 'p'"):
        pt.check(loop(marking="N`()", code=code))


@pytest.mark.parametrize(("time", "output"), [("@+6", "()"), ("", "()@+6"), ("@+N*2", "1`()@+2"), ("@++6.0", "u")])
def test_delays_add_up_and_firings_overlap(time, output):
    assert pt.analyze(loop(time=time, output=output)).cycle_time == 2


def test_a_place_that_is_not_timed_gets_its_token_at_once():
    """So the machine's one token limits nothing: three tokens circle in 6. On a timed place it would take 6 each."""
    for colour_set, cycle_time in (("UNIT", 2), ("TIMED", 6)):
        net = loop(cpn_place("machine", "()", colour_set), cpn_arc("machine", "BOTHDIR", "t"), time="@+6")
        assert pt.analyze(net).cycle_time == cycle_time


@pytest.mark.parametrize(
    ("delay", "mean"),
    [("exponential(0.25)", 4), ("uniform(1.0,2.0)", Fraction(3, 2)), ("erlang(3,0.5)", 6), ("discrete(1,5)", 3)],
)
def test_a_random_delay_has_its_distribution(delay, mean):
    for net in (loop(time=f"@++{delay}"), loop(output=f"()@++{delay}")):
        assert net.transition("t").distribution.mean == mean
        assert net.transition("t").servers is None


@pytest.mark.parametrize(
    ("more", "options", "name"),
    [
        ((), {"cond": "[N > 3]"}, "guards"),
        ((), {"code": "", "priority": "f()"}, "priorities"),
        ((), {"time": "@+expTime(100)"}, "delays"),
        ((), {"time": "@+uniform(1,2)", "code": "fun uniform(a,b) = a;"}, "delays"),
        ((), {"output": "if N > 1 then 1`() else empty"}, "arc-weights"),
        ((), {"output": "()@5"}, "time-stamps"),
        ((cpn_place("q", "", "UNIT"), cpn_arc("q", "TtoP", "t")), {"time": "@++exponential(1.0)"}, "delays"),
        ((cpn_place("q"), cpn_arc("q", "PtoT", "t", "()@+3")), {}, "time-stamps"),
        ((cpn_transition("s"), cpn_arc("p", "Inhibitor", "s", "")), {"marking": "()@3"}, "time-stamps"),
        ((cpn_transition("s", code="action print(1);"),), {}, "code"),
    ],
)
def test_what_a_net_cannot_hold_is_unread_meaning(more, options, name):
    assert [meaning.name for meaning in loop(*more, **options).extras.unread_meaning] == [name]


def test_the_smaller_priority_is_the_higher():
    net = loop(cpn_transition("urgent", priority="P_HIGH"), cpn_transition("late", priority="5000"))
    assert [transition.priority for transition in net.transitions] == [1, 2, 0]


def test_a_conversion_does_not_drop_the_priority_of_a_transition_without_a_delay():
    net = loop(cpn_transition("urgent", priority="P_HIGH"), time="@+1")
    with pytest.raises(pt.InputError, match="cannot hold priorities"):
        pt.write(net, "net.lola")


def test_each_instance_of_a_subpage_has_its_own_nodes_but_for_ports_and_fusion_sets():
    """The shared tool is not timed, so the delay 3 is a hold of the other outputs, of which one adds 2."""
    net = pt.read(saved(CPN_SAMPLE, "net.cpn"))
    assert codes(net.diagnostics, "warning") == []
    assert [place.name for place in net.places] == ["a", "b", "free (1)", "tool", "free (2)"]
    assert counts(net) == (5, 2, 12, 5)
    assert net.place("a").position == (10, -20)
    assert [transition.duration for transition in net.transitions] == [0, 0]
    assert [place.hold for place in net.places] == [5, 5, 3, None, 3]
    pt.write(net, "paged.pnml", keep_pages=True)
    assert_iso("paged.pnml")
    assert not pt.diff(net, pt.read("paged.pnml")).changes


def test_the_places_of_a_fusion_set_must_agree_in_their_marking():
    text = cpn(cpn_page("top", cpn_place("a", "1"), cpn_place("b", "2")), cpn_fusion("a", "b"))
    with pytest.raises(pt.InputError, match="fusion set has another one"):
        pt.check(pt.read(saved(text, "net.cpn")))


def test_a_coloured_net_is_refused_with_its_first_such_place():
    with pytest.raises(pt.InputError, match="coloured: it has the place 'n' of the colour set 'INT'"):
        read(cpn_place("p"), cpn_place("n", "1", "INT"), cpn_place("m", "1", "INT"))


def test_endless_and_explosive_hierarchies_are_refused():
    with pytest.raises(pt.InputError, match="is a subpage of itself"):
        read(cpn_substitution("again", "top", ""))
    pages = [
        cpn_page(f"g{level}", *(cpn_substitution(f"{half}{level}", f"g{level + 1}", "") for half in "ab"))
        for level in range(60)
    ]
    with pytest.raises(pt.InputError, match="past the limit"):
        pt.read(saved(cpn(*pages, cpn_page("g60")), "net.cpn"))


@pytest.mark.parametrize(("output", "holds"), [("1`()++1`()@+6", [(2, 6)]), ("()@+2 +++ ()@+6", [(1, 2), (1, 6)])])
def test_the_first_delay_of_an_output_arc_is_for_all_tokens_before_it(output, holds):
    net = loop(cpn_place("q"), cpn_arc("q", "TtoP", "t", output))
    assert [(arc.weight, arc.hold or net.place("q").hold) for arc in net.arcs if arc.target == "q"] == holds


@pytest.mark.parametrize(("time", "names"), [("", ["reset-outputs"]), ("@+2", [])])
def test_a_reset_also_removes_the_tokens_that_its_transition_adds_without_a_delay(time, names):
    net = loop(cpn_arc("p", "Reset", "t", ""), time=time)
    assert [meaning.name for meaning in net.extras.unread_meaning] == names


def test_a_time_inscription_that_was_never_filled_in_gives_no_times():
    assert loop(time="\n  @+\n").transition("t").duration is None


@pytest.mark.parametrize(("time", "output"), [("@+5", "()"), ("", "()@+5")])
def test_a_delay_that_reaches_no_timed_place_is_warned_of(time, output):
    net = read(cpn_place("p", "", "UNIT"), cpn_transition("t", time=time), cpn_arc("p", "TtoP", "t", output))
    (warning,) = [diagnostic for diagnostic in net.diagnostics if diagnostic.severity == "warning"]
    assert "no place of a timed colour set" in warning.message

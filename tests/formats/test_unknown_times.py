"""A time that has no exact value stays unknown, in any format, until the user gives one."""

import pytest
from editor_files import snoopy, snoopy_edge, snoopy_node
from nets import codes, edited, saved

import pnml_tools as pt


def project(rate, name="net.pnpro", transition="t"):
    """Save a ring in which the first transition has this rate, and u has one server with the rate 2."""
    nodes = (
        '<place name="p" marking="3"/><place name="q"/>'
        f'<transition name="{transition}" delay="{rate}"/><transition name="u" delay="2" nservers="1"/>'
    )
    ends = (("p", transition, "INPUT"), (transition, "q", "OUTPUT"), ("q", "u", "INPUT"), ("u", "p", "OUTPUT"))
    arcs = "".join(f'<arc tail="{tail}" head="{head}" kind="{kind}"/>' for tail, head, kind in ends)
    return saved(f'<project><gspn name="n"><nodes>{nodes}</nodes><edges>{arcs}</edges></gspn></project>', name)


@pytest.mark.parametrize("dialect", ["iso", "woped", "prom", "pm4py"])
@pytest.mark.parametrize("transition", ["t", "1 t"])
def test_a_converted_net_still_needs_the_time(pnml, dialect, transition):
    pnml("convert", project("#p*#p", transition=transition), "once.pnml", "--dialect", dialect)
    pnml("convert", "once.pnml", "twice.pnml")
    for file in ("once.pnml", "twice.pnml"):
        refusal = pnml("throughput", file, status=1).stderr
        assert "error[unknown-time]" in refusal
        assert refusal.count("'#p*#p' is not a constant expression\n") == 1


@pytest.mark.parametrize("dialect", ["pipe", "tina", "tapaal"])
def test_the_zero_that_an_editor_gets_in_its_place_is_not_taken_for_the_time(pnml, dialect):
    pnml("convert", project("#p*#p"), "once.pnml", "--dialect", dialect)
    pnml("convert", "once.pnml", "twice.pnml")
    for file in ("once.pnml", "twice.pnml"):
        assert "--ignore unknown-time" in pnml("throughput", file, status=2).stderr


def test_a_time_that_is_given_later_is_enough(pnml):
    """Three tokens circle in 6 + 1/2."""
    pnml("convert", project("#p*#p"), "net.pnml")
    pnml("analyze", "net.pnml", "--default-duration", 6, "--in-place")
    net = pt.read("net.pnml")
    assert codes(net.diagnostics, "warning") == []
    assert pt.analyze(net).cycle_time * 6 == 13


def test_the_time_stays_unread_if_its_transition_gets_another_id(pnml):
    pnml("convert", project("#p*#p"), "net.pnml")
    assert "--ignore unknown-time" in pnml("throughput", edited("net.pnml", 'at="t"', 'at="s"'), status=2).stderr


def test_graphml_keeps_it_as_unread_meaning(pnml):
    pytest.importorskip("networkx")
    pnml("convert", project("#p*#p"), "net.graphml")
    assert "--ignore unknown-time" in pnml("throughput", "net.graphml", status=2).stderr


def test_ignoring_an_unread_rate_does_not_make_it_zero_after_a_conversion(pnml):
    nodes = snoopy_node("Place", "p", Marking=2), snoopy_node("Transition", "t", FunctionList=["p*p"])
    timed = snoopy_node("Transition", "u", FunctionList=["1"])
    edges = [snoopy_edge(source, target) for source, target in ("pt", "tp", "pu", "up")]
    pnml("convert", saved(snoopy(*nodes, timed, *edges), "net.spn"), "net.pnml")
    assert "error[unknown-time]" in pnml("throughput", "net.pnml", "--ignore", "rates", status=1).stderr
    pnml("diff", "net.spn", "net.pnml", "--ignore", "rates")


def test_two_unknown_times_are_not_called_the_same(pnml):
    old, new = project("#p*#p", "old.pnpro"), project("#p+1", "new.pnpro")
    assert "--ignore unknown-time" in pnml("diff", old, new, status=2).stderr
    pnml("diff", old, new, "--ignore", "unknown-time")
    pnml("diff", old, project("2", "known.pnpro"), status=1)


@pytest.mark.parametrize(("rate", "warnings"), [("(#p)/2", ["assumed"]), ("(#p)/(#p+2)", ["unknown-time"])])
def test_only_a_rate_that_was_read_is_said_to_have_been_read_exactly(rate, warnings):
    assert codes(pt.read(project(rate)).diagnostics, "warning") == warnings

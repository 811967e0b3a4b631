"""The record that a net is a time Petri net, on its way through files, edits and `diff`."""

import re
from pathlib import Path

import pytest

import pnml_tools as pt

WATCHDOG = Path(__file__).parents[1] / "faults" / "files" / "watchdog.net"


def without_the_record():
    """Return the watchdog as PNML that lacks the record, as release 1.1 wrote it."""
    pt.write(pt.read(WATCHDOG), "old.pnml")
    text = Path("old.pnml").read_text()
    Path("old.pnml").write_text(re.sub("<timePetriNet>.*</timePetriNet>", "", text))
    return pt.read("old.pnml")


@pytest.mark.parametrize(
    ("file", "dialect"), [("a.pnml", None), ("a.pnml", "tina"), ("a.xml", "pipe"), ("a.graphml", None), ("a.net", None)]
)
def test_a_time_petri_net_stays_one_through_a_file(file, dialect):
    net = pt.read(WATCHDOG)
    pt.write(net, file, dialect=dialect)
    written = pt.read(file)
    assert pt.check(written).dead_transitions == ("timeout", "rearm")
    assert pt.diff(net, written).same


def test_a_marked_graph_stays_one_though_its_policies_are_not_stored():
    pt.write(pt.read(WATCHDOG.with_name("bounded-by-time.net")), "net.pnml")
    assert pt.check(pt.read("net.pnml")).state_classes == 3


def test_an_edit_keeps_the_record(pnml):
    pnml("convert", WATCHDOG, "net.pnml")
    pnml("edit", "net.pnml", "--in-place", "--tokens", "alarm=1")
    assert pt.check(pt.read("net.pnml"), only=["state_classes"]).state_classes


def test_a_file_without_the_record_keeps_its_clocks_and_gets_no_verdict_that_time_can_change():
    net = without_the_record()
    assert (pt.check(net).live, pt.check(net).state_classes) == (None, None)
    assert pt.throughput(net).transitions["timeout"].throughput == pytest.approx(0.25, rel=0.05)


def test_diff_and_a_conversion_tell_where_the_record_changes_a_clock():
    net = without_the_record()
    assert [change.field for change in pt.diff(pt.read(WATCHDOG), net).changes] == ["clocks"]
    assert any("a clock restarts" in loss.message for loss in pt.write(net, "net.net"))
    pt.write(net, "tina.pnml", dialect="tina")
    assert pt.diff(net, pt.read("tina.pnml")).same


def test_a_net_that_gets_a_hold_is_no_longer_searched_by_state_classes():
    net = pt.read(WATCHDOG)
    net["armed"].hold = 5
    assert pt.check(net).dead_transitions is None

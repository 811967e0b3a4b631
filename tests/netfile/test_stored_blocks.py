"""Our blocks are found by the file's structure, and what they claim is checked whole."""

import itertools
import re
from fractions import Fraction
from pathlib import Path

import pytest
from nets import codes, graph_net, iso, loop, ours, random_dataflow, random_net, saved

import pnml_tools as pt


def other_tool(content):
    return f'<toolspecific tool="other" version="1">{content}</toolspecific>'


@pytest.mark.parametrize(
    "foreign",
    [
        other_tool(f"<undo>{ours('<duration>9</duration><servers>1</servers>')}</undo>"),
        """<toolspecific tool="other" version="1" note="was tool='pnml-tools'"><x/></toolspecific>""",
        other_tool('<toolspecific tool="pnml-tools.analysis" version="1"><steadyState slack="4"/></toolspecific>'),
    ],
)
def test_what_looks_like_our_block_inside_another_tools_is_left_alone(pnml, foreign):
    saved(iso(loop(ours("<duration>2</duration>") + foreign, "<initialMarking><text>2</text></initialMarking>")))
    pnml("edit", "net.pnml", "--duration", "t=5", "--in-place")
    assert (pt.annotate("net.pnml", "net.pnml").cycle_time, pt.verify("net.pnml")) == (Fraction(5, 2), [])
    pnml("edit", "net.pnml", "--strip-results", "--in-place")
    assert foreign in Path("net.pnml").read_text()


def annotated(make, seed):
    """The text of a live random net with its results, from the first such seed on."""
    net = next(net for net in map(make, itertools.count(100 * seed)) if not codes(pt.validate(net), "error"))
    pt.write(net, "net.pnml")
    result = pt.annotate("net.pnml", "net.pnml")
    assert pt.verify("net.pnml") == []
    return Path("net.pnml").read_text(), result


def causes(text):
    return " ".join(each.message for each in pt.verify(saved(text)))


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("make", [random_net, random_dataflow])
def test_a_schedule_moved_as_a_whole_and_a_shortened_list_of_circuits_are_rejected(make, seed):
    text, result = annotated(make, seed)
    if not result.critical_circuits:
        return
    for shift in (1, Fraction(-1, 7)):

        def moved(found, shift=shift):
            times = (each if each == "none" else str(Fraction(each) + shift) for each in found[2].split())
            return f'{found[1]}="{" ".join(times)}"'

        assert "moved in time" in causes(re.sub(r'(earliest|latest|potential|deadline)="([^"]*)"', moved, text))
    if not result.more_critical_circuits:
        assert "missing from the list" in causes(re.sub("(?s)<criticalCircuit.*?</criticalCircuit>", "", text, count=1))
        assert "not a critical one" in causes(re.sub("<step [^>]*>", "", text, count=1))


def test_a_missing_circuit_is_seen_even_if_all_its_places_are_on_listed_ones():
    two_ways = [("a", "b", 0), ("a", "b", 0), ("b", "a", 1), ("b", "a", 1)]
    text, result = annotated(lambda _: graph_net({"a": 1, "b": 2}, *two_ways), 0)
    assert len(result.critical_circuits) == 4
    assert "missing from the list" in causes(re.sub("(?s)<criticalCircuit.*?</criticalCircuit>", "", text, count=1))

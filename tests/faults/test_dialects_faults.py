"""The labels of PIPE, TAPAAL and Yasper are read as those tools mean them, or are unread meaning."""

from pathlib import Path

import pytest
from nets import iso, loop, printed, saved

import pnml_tools as pt

FILES = Path(__file__).parent / "files"


def unread(text):
    return [(meaning.name, meaning.aspect) for meaning in pt.read(saved(text)).extras.unread_meaning]


def tapaal(transition="", interval="[0,inf)", more=""):
    return (
        '<pnml><net id="n"><place id="p" initialMarking="2"/><place id="q" initialMarking="0"/>'
        f'<transition id="t" {transition}/><arc source="p" target="t" type="timed" inscription="{interval}"/>'
        f'<arc source="t" target="p"/>{more}</net><feature isStochastic="true"/></pnml>'
    )


def yasper(body):
    return f'<pnml><net id="n" type="http://www.yasper.org/specs/epnml-1.1">{body}</net></pnml>'


def yasper_data(content):
    return f'<toolspecific tool="Yasper" version="1.2">{content}</toolspecific>'


def test_a_bare_value_is_the_weight_of_its_arc(pnml):
    assert [arc.weight for arc in pt.read(FILES / "bare-weight.pnml").arcs] == [1, 2]
    assert "the net is unbounded" in pnml("check", FILES / "bare-weight.pnml", "--only", "bounded").stdout


def test_an_inhibitor_arc_of_pipe_tests_its_weight(pnml):
    """An M/M/1 queue with room for three, at equal rates, is full a quarter of the time."""
    result = printed(pnml("throughput", FILES / "inhibitor-weight.xml", "--format", "json"))
    assert result["transitions"]["serve"]["throughput"] == pytest.approx(0.75)
    assert "PIPE 4.3 and 5 test for an empty place" in str(result["assumptions"])


def test_an_inhibitor_arc_of_pipe_5_tests_for_an_empty_place():
    text = (FILES / "inhibitor-weight.xml").read_text().replace(' type="P/T net"', "")
    assert pt.read(saved(text)).arcs[2].weight == 1


def test_a_firing_weight_of_pipe_that_depends_on_the_marking_is_unread_meaning():
    labels = "<timed><value>false</value></timed><rate><value>#(p)</value></rate>"
    assert unread(iso(loop(labels))) == [("weight", "choices")]


@pytest.mark.parametrize(("interval", "expected"), [("[0,inf)", []), ("[2,5]", [("firing-modes", "timing")])])
def test_a_firing_mode_is_unread_meaning_only_where_ages_matter(interval, expected):
    assert unread(tapaal('firingMode="Oldest"', interval)) == expected


@pytest.mark.parametrize(("interval", "expected"), [("[0,inf)", []), ("[2,5]", [("inhibitor-intervals", "behaviour")])])
def test_the_interval_of_an_inhibitor_arc_is_unread_meaning_unless_it_has_all_ages(interval, expected):
    assert (
        unread(tapaal(more=f'<arc source="q" target="t" type="tapnInhibitor" inscription="{interval}"/>')) == expected
    )


def test_the_ages_of_tapaal_are_a_window_and_no_interval():
    net = pt.read(saved(tapaal(interval="[2,5]")))
    assert (net["p"].hold, net["p"].interval, net.arcs[0].max_hold) == (2, None, 5)


@pytest.mark.parametrize(
    ("labels", "more", "expected"),
    [
        ("<type><text>XOR</text></type>", "", []),
        ("<type><text>XOR</text></type>", '<arc source="t" target="q"/>', [("transition-types", "behaviour")]),
        (yasper_data("<roles><role><text>clerk</text></role></roles>"), "", [("roles", "timing")]),
        (yasper_data("<roles/><cost><fixed><text>5</text></fixed></cost>"), "", []),
    ],
)
def test_a_label_of_yasper_is_unread_meaning_where_it_has_an_effect(labels, more, expected):
    assert unread(yasper(f'{loop(labels)}<place id="q"/>{more}')) == expected


@pytest.mark.parametrize(("default", "expected"), [("2", [("weight", "behaviour")]), ("1", [])])
def test_a_default_weight_in_the_dtd_is_unread_meaning(default, expected):
    assert unread(f'<!DOCTYPE pnml [<!ATTLIST arc weight CDATA "{default}">]>{iso(loop())}') == expected

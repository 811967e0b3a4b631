"""A net looks right in the editor that it is converted for."""

import itertools
import math
import re
from pathlib import Path

import pytest
from lxml import etree
from nets import counts, graph_net, iso, saved
from outside import assert_iso, corpus, corpus_files

import pnml_tools as pt
from pnml_tools.model.elements import extras_of

SIZES = {"woped": 40, "pipe": 30, "tapaal": 30}


@pytest.mark.parametrize("dialect", ["woped", "tapaal"])
def test_a_server_place_stands_beside_its_transition(dialect, pnml):
    pnml("convert", corpus("pnml/pipe/ClassicGSPN.xml"), "out.xml", "--dialect", dialect)
    net = pt.read("out.xml")
    added = [place for place in net.places if place.id.endswith("_servers")]
    assert dialect == "tapaal" or len(added) == 3
    assert all(
        40 <= math.dist(place.position, net[place.id.removesuffix("_servers")].position) <= 120 for place in added
    )


@pytest.mark.parametrize("dialect", SIZES)
@pytest.mark.parametrize("name", corpus_files("pnml/prom/*", "pnml/woped/[A-M]*", "pnml/pipe/*", "native/tina/*.ndr"))
def test_no_node_covers_another(name, dialect, pnml):
    pnml("convert", corpus(name), "out.xml", "--dialect", dialect)
    net = pt.read("out.xml")
    spots = [node.position for node in (*net.places, *net.transitions)]
    gaps = (max(abs(a[0] - b[0]), abs(a[1] - b[1])) for a, b in itertools.combinations(spots, 2))
    assert min(gaps) >= SIZES[dialect] - 1 and min(map(min, spots)) >= 0


def test_a_drawing_that_fits_stays_as_it_is(pnml):
    pnml("convert", "samples/cell.pnml", "out.xml", "--dialect", "woped")
    pnml("diff", "samples/cell.pnml", "out.xml", "--layout")


def test_rates_become_times_that_a_person_can_read(pnml):
    pnml("convert", corpus("pnml/pipe/FMS1.xml"), "out.xml", "--dialect", "woped")
    times = {int(time) for time in re.findall(r"<time>(\d+)<", Path("out.xml").read_text())}
    assert 374 in times and max(times) < 1000  # 1 / 0.16037 minutes are 374.1 seconds.
    assert [t.duration for t in pt.read("out.xml").transitions] == [
        t.duration for t in pt.read(corpus("pnml/pipe/FMS1.xml")).transitions
    ]


@pytest.mark.parametrize(("dialect", "mark"), [("pipe", 'curvePoint="true"'), ("tapaal", 'arcPointType="true"')])
def test_curves_and_notes_travel(dialect, mark, pnml):
    original = corpus("pnml/pipe/FMS1.xml")
    pnml("convert", original, "out.xml", "--dialect", dialect)
    assert Path("out.xml").read_text().count(mark) == original.read_text("latin-1").count('curvePoint="true"') == 38
    assert [note.text for note in pt.read("out.xml").extras.notes] == [
        note.text for note in pt.read(original).extras.notes
    ]


@pytest.mark.parametrize("name", ["out.PNPRO", "out.net", "out.tapn"])
def test_a_note_stays_text(name):
    note = '<labels x="1" y="2"><text>a &lt;b> {c}</text></labels>'
    net = pt.read(saved(f'<pnml><net id="n">{note}<transition id="t"><timed/></transition></net></pnml>'))
    pt.write(net, name)
    assert [note.text for note in pt.read(name).extras.notes] == ["a <b> {c}"]
    assert "notes" in pt.write(net, "out.pnml")[-1].message


def test_a_curve_is_a_curve_in_the_standard_too():
    pt.write(pt.read(corpus("pnml/pipe/FMS1.xml")), "out.pnml")
    assert_iso("out.pnml")
    assert any(any(extras_of(arc).curves) for arc in pt.read("out.pnml").arcs)


def test_a_reference_node_keeps_its_id_name_and_position_and_the_arc_its_bend(pnml):
    at = '<graphics><position x="{}" y="{}"/></graphics>'.format
    inner = (
        f'<page id="B"><referencePlace id="rq" ref="q"><name><text>in</text></name>{at(100, 300)}</referencePlace>'
        f'<transition id="b">{at(200, 300)}</transition><arc id="a" source="rq" target="b">{at(150, 350)}</arc></page>'
    )
    pnml("convert", saved(iso(f'<place id="q">{at(50, 50)}</place>{inner}')), "out.pnml", "--keep-pages")
    assert_iso("out.pnml")
    reference, arc = (etree.parse("out.pnml").find(f".//{{*}}{name}") for name in ("referencePlace", "arc"))
    assert (dict(reference.attrib), reference.findtext("{*}name/{*}text")) == ({"id": "rq", "ref": "q"}, "in")
    assert [dict(each.find(".//{*}position").attrib) for each in (reference, arc)] == [
        {"x": "100", "y": "300"},
        {"x": "150", "y": "350"},
    ]
    assert arc.get("source") == "rq" and "reference nodes" in pnml("convert", "net.pnml", "flat.pnml").stderr


def test_wopeds_subprocesses_stay_subprocesses(pnml):
    original = corpus("pnml/woped/Subprocesses.pnml")
    pnml("convert", original, "out.pnml", "--dialect", "woped", "--duration", "1/7")

    def nesting(path):
        pages = etree.parse(path).iter("page")
        return [(page.get("id"), sorted(each.get("id") for each in page.iterfind("net/place"))) for page in pages]

    assert (nesting("out.pnml"), counts(pt.read("out.pnml"))) == (nesting(original), counts(pt.read(original)))
    assert Path("out.pnml").read_text().count("<subprocess>true") == 2
    pnml("diff", original, "out.pnml", "--default-duration", "1/7")


@pytest.mark.parametrize("name", ["out.tapn", "out.PNPRO"])
def test_a_repaired_name_stays_readable_and_the_extension_names_the_dialect(name, pnml):
    net = graph_net({"n10": 1, "n11": 1, "n12": 1, "n13": 1}, ("n10", "n11", 1))
    for transition, label in zip(net.transitions, ("register request", "register_request", "Prüfung", "炉")):
        transition.name = label
    pt.write(net, name)
    back = pt.read(name)
    assert [t.name or t.id for t in back.transitions] == ["register_request_2", "register_request", "Prufung", "n13"]
    assert (back.dialect or back.format) in ("tapaal", "greatspn")


def test_rounding_says_how_far_the_cycle_time_moves(pnml):
    pt.write(graph_net({"a": "10/3", "b": "1.234"}, ("a", "b", 0), ("b", "a", 1)), "net.pnml")
    said = pnml("convert", "net.pnml", "out.net", "--round", 2, "--servers", "single").stderr
    assert "from 4.56733333 to 4.5, by -1.5%" in said and "[33,33]" in Path("out.net").read_text()


def test_a_window_from_tapaal_needs_no_release_times_to_go_back(pnml):
    arcs = '<arc source="p" target="t" type="timed" inscription="[4,4]"/><arc source="t" target="p" inscription="1"/>'
    path = saved(f'<pnml><net id="n"><place id="p" initialMarking="1"/><transition id="t"/>{arcs}</net></pnml>')
    pnml("convert", path, "out.tapn", "--strict")


def test_a_plain_picture_marks_no_faults_and_shows_an_interval(pnml):
    path = saved("tr a [2,5] p -> q r\npl p (1)", "flow.net")
    pnml("draw", path, "-o", "marked.svg")
    assert pnml("draw", path, "-o", "plain.svg", "--plain", "--fail-on-warning")
    texts = [
        [each.text for each in etree.parse(name).iter("{*}text", "{*}tspan")] for name in ("marked.svg", "plain.svg")
    ]
    assert ["faults" in str(each) for each in texts] == [True, False] and "[2, 5]" in str(texts[1])

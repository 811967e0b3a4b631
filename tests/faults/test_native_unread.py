"""What the formats other than PNML say, and our model cannot hold, is unread meaning wherever it has an effect."""

import json
from pathlib import Path

import networkx
import pytest
from nets import codes, saved

import pnml_tools as pt

FILES = Path(__file__).parent / "files"


def unread(net):
    """Return the aspect of each unread thing, by its name."""
    return {meaning.name: meaning.aspect for meaning in net.extras.unread_meaning}


def unread_in(text, name):
    return unread(pt.read(saved(text, name)))


@pytest.mark.parametrize(
    ("name", "names", "quotation"),
    [
        ("romeo-guard.xml", ["guards", "updates"], "'n < 3'"),
        ("guard.pnpro", ["guards"], "'#q < 3'"),
        ("romeo-project.xml", ["project"], "'romeo_part.xml'"),
    ],
)
def test_check_refuses_unread_meaning_until_it_is_ignored_and_then_lists_it(pnml, name, names, quotation):
    message = pnml("check", FILES / name, status=2).stderr
    assert "error[unread]" in message and quotation in message
    options = [f"--ignore={each}" for each in names]
    answer = json.loads(pnml("check", FILES / name, "--format", "json", *options).stdout)
    ignored = [each for each in answer["assumptions"] if each.startswith("ignored")]
    assert len(ignored) == len(names) and quotation in ignored[0]


def test_throughput_refuses_priorities_that_go_round_in_a_circle(pnml):
    Path("circle.net").write_text("pl p (1)\ntr a [1,1] p -> p\ntr b [1,1] p -> p\npr a > b\npr b > a")
    message = pnml("throughput", "circle.net", status=2).stderr
    assert "the circle of priorities" in message and "--ignore priorities" in message


def romeo(transition="", update="", net="", place=""):
    return f"""<TPN><place id="1" identifier="P1" initialMarking="1">{place}</place>
    <place id="2" identifier="P2"><scheduling gamma="1" omega="1"/></place>
    <transition id="1" eft="2" lft="3" {transition}><update>{update}</update></transition>
    <arc place="1" transition="1" type="PlaceTransition" tokenColor="-1"/>{net}</TPN>"""


COUNTER = "<declaration>initially { int n = 0; }</declaration>"
REFILL = "<declaration>void refill() { P1 = 1; }</declaration>"


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"transition": 'guard=" true " speed="1.0" eft_param="2" lft_param="3" unctrl="2"'}, {}),
        ({"update": "// nothing yet", "net": "<declaration>// your types\n/* and more */</declaration>"}, {}),
        ({"update": "n = n + 1;", "net": COUNTER}, {}),
        ({"net": '<project nbinput="0"/><synchronization listSynch=""/><nbTokenColor>1</nbTokenColor>'}, {}),
        ({"place": '<scheduling gamma="2" omega="1"/>'}, {}),
        ({"place": '<scheduling gamma="1" omega="2"/>'}, {"scheduling": "behaviour"}),
        ({"update": "P1 = 2;", "net": COUNTER}, {"updates": "behaviour"}),
        ({"update": "refill();", "net": REFILL}, {"updates": "behaviour"}),
        ({"transition": 'guard="P2 == 0"'}, {"guards": "behaviour"}),
        ({"transition": 'speed="2"'}, {"speeds": "timing"}),
        (
            {"transition": 'speed="n"', "update": "n++;", "net": COUNTER},
            {"speeds": "behaviour", "updates": "behaviour"},
        ),
        ({"transition": 'lft_param="a"'}, {"parameters": "timing"}),
        ({"transition": 'priority="high"'}, {"priorities": "behaviour"}),
        ({"net": '<project><include file="more.c"/></project>'}, {"project": "behaviour"}),
        ({"net": "<nbTokenColor>2</nbTokenColor>"}, {"colours": "behaviour"}),
    ],
)
def test_romeos_extensions_are_unread_only_where_they_have_an_effect(parts, expected):
    net = pt.read(saved(romeo(**parts), "net.xml"))
    assert unread(net) == expected
    assert set(codes(net.diagnostics, "warning")) <= {"unread"}


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ('guard="True"', {}),
        ('guard=""', {}),
        ('guard="False"', {"guards": "behaviour"}),
        ('weight="#p"', {"firing-weight": "choices"}),
        ('priority="#p"', {"priorities": "behaviour"}),
    ],
)
def test_greatspns_expressions_of_the_marking_are_unread(attributes, expected):
    nodes = f'<place name="p"/><transition name="t" type="IMM" {attributes}/>'
    assert unread_in(f'<project><gspn name="g"><nodes>{nodes}</nodes></gspn></project>', "net.pnpro") == expected


@pytest.mark.parametrize(
    ("header", "place", "transition", "blocks", "expected"),
    [
        ("DPL s7M0\n", 'm1Z"{dot}"', 'g"true"', 'PTR\n"ghost"\n', {}),
        ("", "k2", "", "", {"capacities": "behaviour"}),
        ("DPL k1\n", "", "", "", {"capacities": "behaviour"}),
        ("DPL M1\n", "", "", "", {"default-marking": "behaviour"}),
        ("", "", 'g"x=1"', "", {"guards": "behaviour"}),
        ("", "", "", 'PTR\n"ghost"\nPTP\n1<1\n', {"phantoms": "behaviour"}),
    ],
)
def test_peps_fields_are_unread_where_they_have_an_effect(header, place, transition, blocks, expected):
    text = f'PEP\nPTNet\nFORMAT_N\n{header}PL\n"p"{place}\nTR\n"t"{transition}\nTP\n1<1\nPT\n{blocks}'
    assert unread_in(text, "net.ll_net") == expected


@pytest.mark.parametrize(
    ("place", "flow", "expected"),
    [
        ('[token=1, env="true"]', "", {}),
        ("[capacity=1]", "", {"capacity": "behaviour"}),
        ("[delay=3]", "", {"delay": "timing"}),
        ("", '[inhibitor="true"]', {"inhibitor": "behaviour"}),
    ],
)
def test_an_apt_option_is_unread_if_its_name_has_a_meaning(place, flow, expected):
    assert unread_in(f".type LPN .places p{place} .transitions t .flows t: {{p}} -> {{}}{flow}", "net.apt") == expected


@pytest.mark.parametrize(
    ("directive", "expected"),
    [
        (".mode SELFTIMED", {}),
        (".slowenv", {}),
        (".capacity p=2", {}),
        (".delay a 3", {"delay": "timing"}),
        (".markings {p}", {"markings": "behaviour"}),
    ],
)
def test_an_unknown_directive_with_arguments_is_unread(directive, expected):
    assert unread_in(f".dummy a\n.graph\np a\na p\n{directive}\n.end\n", "net.g") == expected


@pytest.mark.parametrize(
    ("properties", "expected"),
    [
        ('<channelProperties channel="c"><bufferSize src="2" dst="2" mem="4"/></channelProperties>', {}),
        ('<channelProperties channel="c"><bufferSize sz="2"/></channelProperties>', {"buffer-sizes": "behaviour"}),
        ('<actorProperties actor="misspelt"/>', {"actorProperties": "timing"}),
    ],
)
def test_sdf3s_properties_are_unread_where_they_have_an_effect(properties, expected):
    text = f"""<sdf3><applicationGraph><sdf name="g"><actor name="A"><port name="o" type="out"/>
    <port name="i" type="in"/></actor><channel name="c" srcActor="A" srcPort="o" dstActor="A" dstPort="i"/></sdf>
    <sdfProperties>{properties}</sdfProperties></applicationGraph></sdf3>"""
    assert unread_in(text, "net.xml") == expected


@pytest.mark.parametrize(
    ("kind", "transition", "expected"),
    [
        ("GRAFCET", {"caption": "true"}, {}),
        ("GRAFCET", {"caption": "start door ."}, {"guards": "behaviour"}),
        ("Petri net", {"caption": "start", "comment": "a remark"}, {}),
        ("Petri net", {"delay": 3}, {"delay": "timing"}),
    ],
)
def test_receptivities_and_unknown_numbers_in_json_are_unread(kind, transition, expected):
    document = {"type": kind, "places": [], "transitions": [{"id": 0, **transition}], "arcs": []}
    assert unread_in(json.dumps(document), "net.json") == expected


@pytest.mark.parametrize(
    ("node", "edge", "expected"),
    [
        ({"width": 30, "Modularity Class": 2, "owner": "Ann"}, {"time": 2, "weight": 1}, {}),
        ({"rate": 3}, {"time": 2}, {"rate": "timing"}),
        ({}, {"time": 2, "weight": 3}, {"weight": "behaviour"}),
    ],
)
def test_unknown_numbers_in_a_graph_are_unread(node, edge, expected):
    graph = networkx.DiGraph()
    graph.add_node("t", **node)
    graph.add_edge("t", "t", tokens=1, **edge)
    assert unread(pt.from_networkx(graph)) == expected


def through_graphml(net):
    pt.write(net, "out.graphml")
    return pt.read("out.graphml")


def through_networkx(net):
    return pt.from_networkx(pt.to_networkx(net))


@pytest.mark.parametrize("round_trip", [through_graphml, through_networkx])
def test_a_graph_keeps_unread_meaning_and_resources(round_trip):
    net = pt.read(FILES / "guard.pnpro")
    net["serve"].resource = ("senior clerk", 2)
    back = round_trip(net)
    assert back["serve"].resource == ("senior clerk", 2)
    with pytest.raises(pt.InputError, match=r"the guard '#q < 3' \(at 'arrive'\)"):
        pt.check(back)


@pytest.mark.parametrize("text", ["guards", "[1]", '[{"name": "a", "description": "b", "aspect": "c"}]'])
def test_damaged_unread_meaning_in_a_graph_is_refused(text):
    with pytest.raises(pt.InputError, match="'unread_meaning' is not a JSON list"):
        pt.from_networkx(networkx.DiGraph(unread_meaning=text))


def test_a_project_is_not_converted_without_its_other_files(pnml):
    assert "romeo_part.xml" in pnml("convert", FILES / "romeo-project.xml", "-", "--to", "tina", status=2).stderr

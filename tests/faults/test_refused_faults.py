"""Valid files are read, and a file that is not read is refused as what it is."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from nets import codes, iso, loop, saved

import pnml_tools as pt

FILES = Path(__file__).parent / "files"


def test_a_template_of_greatspn_gets_its_value(pnml):
    output = pnml("throughput", FILES / "template.pnpro", "--set", "N=3", "--format", "json").stdout
    assert json.loads(output)["transitions"]["work"]["throughput"] == pytest.approx(6)


def test_storms_inhibition_arc_tests_its_weight():
    assert pt.check(pt.read(FILES / "storm-inhibition.pnml")).states == 4


def test_storms_capacity_has_a_token_class():
    text = (FILES / "storm-inhibition.pnml").read_text()
    text = text.replace("</place>", "<capacity><value>Default,2</value></capacity></place>")
    assert pt.check(pt.read(saved(text))).states == 3


@pytest.mark.parametrize("is_around", [True, False])
def test_romeo_has_a_root_around_its_net_or_before_it(is_around):
    text = (FILES / "romeo-root.xml").read_text()
    if not is_around:
        text = text.replace("</romeo>", "").replace("<TPN", " </romeo>\n<TPN")
    net = pt.read(saved(text, "net.xml"))
    (transition,) = net.transitions
    assert (transition.interval, transition.open_low, transition.open_high) == ((2, 5), True, False)
    assert codes(net.diagnostics, "warning") == []


@pytest.mark.parametrize("start", ['<pnml xmlns="NPN"><net id="netId1" type="NPN">', '<pnml><net id="n" type="any">'])
def test_a_net_of_renew_may_have_any_type_and_namespace(start):
    _, rest = (FILES / "renew-plugin.pnml").read_text().split("\n", 1)
    assert [place.tokens for place in pt.read(saved(start + rest)).places] == [2, 0, 1]


def test_the_colours_that_tapaal_exports_keep_their_names_and_get_no_warning():
    net = pt.read(FILES / "tapaal-colours.pnml")
    assert [place.name for place in net.places] == ["P(r)", "P(g)"]
    assert codes(net.diagnostics, "warning") == []


def test_any_other_delay_than_tapaals_default_stays_unread_among_many_transitions():
    values = ["1.0"] * 30 + ["2.0"]
    transitions = [f'<transition id="t{i}" distribution="constant" value="{value}"/>' for i, value in enumerate(values)]
    net = pt.read(saved(iso("\n".join(transitions))))
    assert {meaning.element for meaning in net.extras.unread_meaning} == {"t30"}


@pytest.mark.parametrize(("suffix", "exponent"), [("T", 12), ("P", 15), ("E", 18)])
def test_tina_has_large_multiples(suffix, exponent):
    net = pt.read(saved(f"pl p (2{suffix})\ntr t p*1{suffix} ->", "net.net"))
    assert (net.places[0].tokens, net.arcs[0].weight) == (2 * 10**exponent, 10**exponent)


def aged_tokens(ages, interval="[4,inf)"):
    """Return a TAPAAL net in which t takes and returns one of three tokens."""
    tokens = "".join(f'<token age="{age}"/>' for age in ages)
    text = f"""<pnml><net id="n"><place id="p" initialMarking="3"><initialMarkingAge>{tokens}</initialMarkingAge>
    </place><transition id="t"/><arc id="a" source="p" target="t" type="timed" inscription="{interval}" weight="1"/>
    <arc id="b" source="t" target="p" type="normal" inscription="1" weight="1"/></net></pnml>"""
    return pt.read(saved(text, "net.tapn"))


def test_an_older_initial_token_is_released_sooner():
    net = aged_tokens(["1.5", "9"])
    assert (net.place("p").release, codes(net.diagnostics, "warning")) == ((0, Fraction(5, 2), 4), [])


def test_an_initial_token_that_is_too_old_for_its_window_is_unread_meaning():
    assert [meaning.name for meaning in aged_tokens(["9"], "[4,6]").extras.unread_meaning] == ["initial-ages"]


BPMN = '<definitions xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL"><process id="p"/></definitions>'


@pytest.mark.parametrize(
    ("name", "text", "called"),
    [
        ("a.tpn", (FILES / "tina-script.tpn").read_text(), "a script of TINA"),
        ("a.tpn", "tr a p -> q\nnew\ntr b q -> p\nmerge 2\n", "a script of TINA"),
        ("a.json", (FILES / "web-editor.json").read_text(), "JSON of another editor"),
        ("a.json", '{"places": ["p"], "transitions": ["t"], "arcs": [{"from": "p", "to": "t"}]}', "another editor"),
        ("a.bpmn", BPMN, "a BPMN diagram"),
        ("a.def", "|1\n#p\n|256\n%\n|\n", "the .def file of a GreatSPN net"),
        ("a.candl", "colspn [a]\n{\n}", "a coloured net"),
        ("a.lola", "SORT n = [1,3];\nPLACE p : n;", "the net is coloured"),
        *(
            ("a.pnml", iso(loop(arc=f"<inscription><text>{term}</text></inscription>")), "the net is coloured")
            for term in ("o:Order", "2`red++1`blue", "1'(x)", "&lt;x,y&gt;", "(x,y)")
        ),
    ],
)
def test_what_is_not_read_is_refused_as_what_it_is_with_the_way_out(pnml, name, text, called):
    message = pnml("info", saved(text, name), status=2).stderr
    assert called in message
    assert "help:" in message
    assert "error[syntax]" not in message
    assert "error[bad-number]" not in message


def test_a_bpmn_diagram_is_other_xml(pnml):
    pnml("validate", saved(BPMN, "process.xml"), "--skip-other-xml")

import csv
import random
import subprocess
from fractions import Fraction
from pathlib import Path

import networkx
import oracles
import pytest
from lxml import etree
from nets import HOSTILE, codes, counts, graph_net, hostile_net, iso, loop, random_dataflow, random_net, saved
from outside import program

import pnml_tools as pt
from pnml_tools.formats.registry import FORMATS

TARGETS = [(row.name, None) for row in FORMATS if row.modes == "rw"] + [
    ("pnml", name) for name in ("pipe", "woped", "tina", "tapaal", "prom", "pm4py")
]
HOLDS = {row.name: row.features for row in FORMATS}


def reduced(net, holds, seed):
    """`net` without what a format says that it cannot hold, so that the rest must come back."""
    chance = random.Random(seed)
    for place in net.places:
        place.release = place.release if "releases" in holds else ()
        place.hold = place.hold if holds & {"holds"} or holds == HOLDS["sdf3"] else None
    for transition in net.transitions:
        transition.servers = 1 if holds in (HOLDS["tina"], HOLDS["greatspn"]) else transition.servers
        transition.duration = transition.duration + 1 if holds & {"durations", "holds"} else None
    for node in (*net.places, *net.transitions):
        node.name = chance.choice(HOSTILE) if "names" in holds else None
    return net


def wiring(net):
    """Each place's tokens and weighted neighbours, by position."""
    number = {transition.id: i for i, transition in enumerate(net.transitions)}
    return sorted(
        (
            place.tokens,
            sorted(
                (number.get(arc.source, -1), number.get(arc.target, -1), arc.weight, arc.kind)
                for arc in net.arcs
                if place.id in (arc.source, arc.target)
            ),
        )
        for place in net.places
    )


@pytest.mark.parametrize(("name", "dialect"), TARGETS)
def test_random_nets_come_back_from_every_writer(name, dialect):
    holds = HOLDS[name]
    for seed in range(50):
        weighted = seed % 3 == 0 and "weights" in holds
        net = reduced(random_dataflow(seed) if weighted else random_net(seed), holds, seed)
        if not net.places or codes(pt.validate(net), "error"):
            continue
        diagnostics = pt.write(net, "out", format=name, dialect=dialect, layout=False)
        back = pt.read("out")
        assert back.format == name
        if holds & {"durations", "holds"}:
            rounding = any("rounded" in each.message for each in diagnostics)
            assert abs(pt.analyze(back).cycle_time - pt.analyze(net).cycle_time) <= Fraction(rounding, 10**12), seed
        if not any(each.code == "rewritten" or "added" in each.message for each in diagnostics) and name not in (
            "csv",
            "stg",
        ):
            assert wiring(back) == wiring(net)
        is_mangled = any("quotes and line ends" in each.message for each in diagnostics)
        if "names" in holds and dialect != "tapaal" and name != "greatspn" and not is_mangled:
            assert [t.name for t in back.transitions] == [t.name for t in net.transitions]
        if name in ("pnml", "graphml") and not dialect:
            assert (back.places, back.transitions) == (net.places, net.transitions)


@pytest.mark.parametrize(("name", "dialect"), TARGETS)
def test_a_net_with_choices_converts_and_each_loss_is_warned_of(name, dialect):
    net = pt.read("samples/shared-robot.pnml")
    net.arcs.append(pt.Arc("at_mill", "load_lathe", kind="inhibitor"))
    said = pt.write(net, "out", format=name, dialect=dialect, ignore="all")
    diagnostics = " ".join(each.message for each in said if each.code == "assumed")
    found = codes(pt.validate(pt.read("out")))
    assert ("choice" in found) != ("one input and one output" in diagnostics)
    assert "inhibitor-arc" in found or "inhibitor" in diagnostics


def test_strict_turns_a_loss_into_an_error_and_writes_nothing(pnml):
    assert "error[lost]" in pnml("convert", "samples/cell.pnml", "out.lola", "--strict", status=1).stderr
    assert not Path("out.lola").exists()
    pnml("convert", "samples/cell.pnml", "out.graphml", "--strict")


@pytest.mark.parametrize("name", [name for name, dialect in TARGETS if not dialect])
def test_hostile_ids_survive_every_writer(name):
    count = len(HOSTILE)
    net = graph_net(dict.fromkeys(HOSTILE, 1), *((HOSTILE[i], HOSTILE[(i + 1) % count], 1) for i in range(count)))
    net.id = HOSTILE[3]
    pt.write(net, "out", format=name)
    back = pt.read("out")
    assert counts(back) == counts(net)
    if name not in ("lola", "stg", "dimacs", "greatspn", "apt"):
        assert [t.name or t.id for t in back.transitions] == HOSTILE


def test_graphviz_shows_hostile_names_as_text():
    pt.write(hostile_net(), "out.dot")
    svg = etree.fromstring(subprocess.check_output([program("dot"), "-Tsvg", "out.dot"]))
    assert {line for name in HOSTILE for line in name.splitlines()} <= {text.text for text in svg.iter("{*}text")}


def test_no_cell_of_a_table_is_a_formula(pnml):
    pt.write(hostile_net(), "net.pnml")
    for arguments in (["analyze", "--format", "csv"], ["edit", "--times-template"]):
        cells = [
            cell for row in csv.reader(pnml(*arguments, "net.pnml").stdout.splitlines(keepends=True)) for cell in row
        ]
        assert f"'{HOSTILE[1]}" in cells and not any(cell.startswith("=") for cell in cells)


GREATSPN = """<project><gspn name="g"><nodes><place name="p" marking="N"/><constant name="N" value="2"/>
<constant name="lambda" value="0.5"/><transition name="t" {}/></nodes>
<edges><arc tail="p" head="t" kind="INPUT"/><arc tail="t" head="p" kind="OUTPUT"/></edges></gspn></project>"""
ROMEO = """<TPN><place id="1" label="p" initialMarking="2"/><transition id="1" label="t" eft="3" lft="infini"/>
<arc place="1" transition="1" type="PlaceTransition" weight="1"/>
<arc place="1" transition="1" type="TransitionPlace"/></TPN>"""


@pytest.mark.parametrize(
    ("text", "name", "cycle_time"),
    [
        ("# a ring\ntr {a b} ]2,5[ p -> q\ntr u [1,w[ q -> p\npl p (1)\ntr {a b} [3,9]\n", "tina", 4),
        ("tr t [6,6] p*1K -> p*1K\npl p (2K)", "tina", 6),
        ("p 1.0 2.0 p 2 n\nt 3.0 4.0 t n -3 5 n {a label} e\ne p t 1 n\ne t 0.1 20.0 p 0.3 20.0 1 n\nh x\n", "ndr", 2),
        (GREATSPN.format('type="EXP" delay="lambda/2"'), "greatspn", 4),
        (GREATSPN.format('type="EXP" delay="0.25"'), "greatspn", 2),
        (GREATSPN.format('type="EXP" delay="lambda" nservers="1"'), "greatspn", 2),
        (GREATSPN.format('type="GEN" delay="Uniform[3,6]"'), "greatspn", "4.5"),
        (GREATSPN.format('type="GEN" delay="Erlang[lambda, 4]"'), "greatspn", 8),
        (ROMEO, "romeo", 3),
        ("TimedEventGraph 2 2\n0 1: 1.5 0\n1 0: 2 2", "teg", "1.75"),
        ("c note\np x 2 2\na 1 2 3 1\na 2 1 4 2\n", "dimacs", "7/3"),
        ("My net\n\nFrom;To;Time (s);Tokens\na;b;1,5;0\n;;;\nb;a;1 000;1\n", "csv", "1001.5"),
    ],
)
@pytest.mark.parametrize(
    "encode", [str.encode, lambda text: text.replace("\n", "\r\n").encode("utf-16")], ids=["clean", "Windows"]
)
def test_formats_are_told_from_content_and_give_hand_computed_cycle_times(text, name, cycle_time, encode):
    net = pt.read(saved(encode(text), "net.xml"))
    assert (net.format, pt.analyze(net).cycle_time) == (name, Fraction(cycle_time))


def test_signal_transition_graphs_have_implicit_places_and_instances():
    net = pt.read(
        saved(
            ".inputs a\n.dummy d\n.graph\na+/0 a-/1 # note\na-/1 p\np d\nd a+\n.marking { < d , a+ >=2 }\n.end\n", "x.g"
        )
    )
    assert (counts(net), [t.id for t in net.transitions]) == ((3, 3, 6, 2), ["a+/0", "a-/1", "d"])


def test_lola_counts_add_up_and_names_may_be_shared():
    net = pt.read(saved("{ note } PLACE SAFE 2: a, 3; MARKING a, a: 2; TRANSITION a CONSUME a, a; PRODUCE 3: 4;", "x"))
    assert (wiring(net), net.transitions[0].name) == ([(0, [(0, -1, 4, "normal")]), (3, [(-1, 0, 2, "normal")])], "a")


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("tr t p -> q\ntr u [1;2] q -> p", "2:8"),
        ("PLACE a;\nMARKING\n  b: 1;", "3:3"),
        (".inputs a\n.graph\na+ b+\n.end", "3:4"),
        ("p x 2 1\na 1 3 1 1", "2:5"),
        ("p x 2 2\na 1 2 1 1", "1:5"),
        ("TimedEventGraph 1 1\n0 0 1 1", "2:5"),
        ("p 1.0 2.0 p 2 n\ne p t 1 n", "2:5"),
        ('{"nets": [\n  oops]}', "2:3"),
    ],
)
def test_text_parsers_report_line_and_column(pnml, text, where):
    assert f"x:{where}: error[syntax]" in pnml("info", saved(text, "x"), status=2).stderr


def test_networkx_graphs_go_both_ways():
    for seed in range(20):
        net = random_net(seed)
        back = pt.from_networkx(pt.to_networkx(net))
        assert (back.places, back.transitions, oracles.cycle_time(back)) == (
            net.places,
            net.transitions,
            oracles.cycle_time(net),
        )
    with pytest.raises(pt.InputError, match="undirected"):
        pt.from_networkx(networkx.Graph([(1, 2)]))


def test_a_net_with_a_dangling_arc_and_a_repeated_id_converts_with_warnings(pnml):
    path = saved(iso(loop() + '<place id="p"/><arc id="a" source="gone" target="t"/>'))
    assert pnml("convert", path, "out.pnml").stderr.count("warning[lost]") == 2
    assert "grammar" not in pnml("validate", "out.pnml", "--strict", status=1).stderr


@pytest.mark.parametrize("name", ["ring.d", "ring.net", "ring.sdf3"])
def test_the_comment_with_the_scale_of_the_times_survives_other_spacing(name):
    pt.write(graph_net({"t": "0.7"}, ("t", "t", 1)), name)
    text = Path(name).read_text().replace("divide the", "divide\u00a0 the")
    assert pt.analyze(pt.read(saved(text if "sdf3" in name else f"\n{text}", name))).cycle_time == Fraction("0.7")

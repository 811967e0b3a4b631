"""What a net means beyond its arcs and times comes back from every format that can hold it, or its loss is said."""

import dataclasses
import re
from fractions import Fraction
from pathlib import Path

import pytest
from lxml import etree
from nets import codes, graph_net, net_of_every_feature, random_net, saved
from outside import ROOT, assert_iso, corpus

import pnml_tools as pt
from pnml_tools.formats.core import features
from pnml_tools.formats.registry import FORMATS
from pnml_tools.model.elements import Resource
from pnml_tools.model.net import ignoring

SIGNALS = ".inputs a\n.outputs b\n.graph\na+ b+\nb+ a-\na- b-\nb- a+\n.marking {<b-,a+>}\n.end\n"
TAPAAL = """<pnml><net active="true" id="N" type="P/T net">
<place id="p" initialMarking="0" invariant="&lt;= 12"/><place id="q" initialMarking="1" invariant="&lt; 3"/>
<place id="r" initialMarking="0" invariant="&lt; inf"/>
<transition id="a"/><transition id="b" player="1"/><transition id="c" urgent="true"/>
<arc id="1" source="p" target="a" type="timed" inscription="[1,2]" weight="1"/>
<arc id="2" source="p" target="b" type="timed" inscription="(1,9)" weight="1"/>
<arc id="3" source="q" target="a" type="timed" inscription="[2,2]" weight="1"/>
<arc id="4" source="r" target="c" type="timed" inscription="[0,inf)" weight="1"/>
</net></pnml>"""


def through(path, *steps, pnml):
    """Converts strictly, step by step; a step is a file's name with its options."""
    for step in steps:
        pnml("convert", path, *step.split(), "--strict")
        path = step.split()[0]
    return Path(path).read_text()


def without_arc_ids(net):
    return net.places, net.transitions, [dataclasses.replace(arc, id=None) for arc in net.arcs]


def net_with_a_resource():
    net = net_of_every_feature()
    net["b"].resource = Resource("fitters & <welders>", 2)
    highest = max(net.transitions, key=lambda transition: transition.priority)
    highest.outranks = tuple(transition.id for transition in net.transitions if transition is not highest)
    return net


@pytest.mark.parametrize("name", ["out.pnml", "out.graphml"])
def test_every_field_comes_back_from_the_formats_that_hold_everything(name):
    net = net_with_a_resource()
    pt.write(net, name, layout=False)
    places, transitions, arcs = without_arc_ids(pt.read(name))
    assert (places, transitions, sorted(map(repr, (dataclasses.replace(arc, line=None) for arc in arcs)))) == (
        net.places,
        net.transitions,
        sorted(map(repr, net.arcs)),
    )


def test_the_net_of_every_feature_uses_every_field():
    net = net_with_a_resource()
    for parts in (net.places, net.transitions, net.arcs):
        unused = {
            field.name
            for field in dataclasses.fields(parts[0])
            if field.compare and all(getattr(part, field.name) == field.default for part in parts)
        }
        assert unused <= {"name", "position", "bends", "id", "phases", "phase_weights"}  # See test_phases.py.


def test_the_records_follow_our_schema_in_the_current_version():
    net = net_with_a_resource()
    net.arcs = [arc for arc in net.arcs if arc.kind == "normal"]
    pt.write(net, "out.pnml")
    grammar = etree.RelaxNG(etree.parse(ROOT / "schemas/annotations.rng"))
    blocks = etree.parse("out.pnml").xpath("//*[@tool]")
    assert all(grammar.validate(etree.fromstring(etree.tostring(block))) for block in blocks), grammar.error_log
    assert [block.get("version") for block in blocks] == ["3"] * 8
    assert_iso("out.pnml")


@pytest.mark.parametrize("dialect", [None, "pipe", "woped", "tina", "tapaal"])
def test_a_marked_graph_of_fixed_times_needs_no_record_of_its_policy(dialect):
    net = pt.read(saved("tr a [2,2] p -> q\ntr b [3,4] q -> p\npl p (1)", "ring.net"))
    pt.write(net, "out.pnml", dialect=dialect)
    assert net["a"].policy == "race" and "<policy" not in Path("out.pnml").read_text()


def test_a_field_that_no_format_declares_is_reported_as_lost(monkeypatch):
    monkeypatch.delitem(features._FEATURE_OF_FIELD, "firing_weight")  # noqa: SLF001
    assert any("the field 'firing_weight'" in each.message for each in pt.write(net_of_every_feature(), "out.net"))


@pytest.mark.parametrize("row", [row for row in FORMATS if "w" in row.modes], ids=lambda row: row.name)
def test_each_format_names_every_feature_that_it_lacks(row):
    net = ignoring(net_with_a_resource(), ["all"])
    said = " ".join(each.message for each in pt.write(net, "out", format=row.name))
    labels = ("distributions", "priorities", "firing_weights", "urgency", "games", "silent", "signals", "open_ends")
    labels += ("resources",)
    assert [name for name in labels if name not in row.features and features.FEATURES[name] not in said] == []


@pytest.mark.parametrize("steps", [["out.g"], ["a.pnml", "out.g"], ["a.graphml", "out.g"]])
def test_inputs_outputs_and_implicit_places_stay(steps, pnml):
    if len(steps) > 1:  # The positions and the repaired ids of the step between are no part of a .g file.
        pt.write(pt.read(saved(SIGNALS, "in.g")), steps[0])
        pnml("convert", steps[0], "out.g")
    else:
        through(saved(SIGNALS, "in.g"), *steps, pnml=pnml)
    assert sorted(Path("out.g").read_text().splitlines()[1:]) == sorted(SIGNALS.splitlines())


def test_each_arc_of_tapaal_keeps_its_window_and_each_transition_its_marks(pnml):
    for steps in (["out.xml --dialect tapaal"], ["a.pnml", "out.xml --dialect tapaal"]):
        text = through(saved(TAPAAL), *steps, pnml=pnml)
        assert re.findall('inscription="(.*?)"', text) == ["[1,2]", "(1,9)", "[2,2]", "[0,inf)"]
        assert re.findall('invariant="&lt;(.*?)"', text) == ["= 12", " 3", " inf"]
        assert re.findall('urgent="(.*?)" player="(.)"', text) == [("false", "0"), ("false", "1"), ("true", "0")]


def test_an_uncertain_time_is_no_window_in_tapaal():
    net = graph_net({"t": 3}, ("t", "t", 0))
    net["t"].interval = Fraction(3), Fraction(5)
    with pytest.raises(pt.NetError, match="uncertain"):
        pt.write(net, "out.xml", dialect="tapaal", strict=True)


def test_a_window_starts_after_the_duration_in_a_table_too():
    net = graph_net({"t": 3}, ("t", "t", 1, {"hold": Fraction(1), "max_hold": Fraction(2)}))
    pt.write(net, "out.csv", strict=True)
    back = pt.read("out.csv")
    assert (back["p0"].hold, back["p0"].max_hold) == (4, 5)
    assert pt.analyze(back).max_cycle_time == pt.analyze(net).max_cycle_time == 5


@pytest.mark.parametrize("steps", [[], ["a.pnml"], ["a.xml --dialect tina"], ["a.graphml"]])
def test_open_ends_and_read_arcs_stay(steps, pnml):
    path = saved("tr a ]2,5[ p r?1 -> p\npl p (1)\npl r (1)\n", "in.net")
    for step in steps:
        through(path, step, pnml=pnml)
    pnml("convert", steps[0].split()[0] if steps else path, "out.net", *([] if steps else ["--strict"]))
    assert "tr a ]2,5[ p r?1 -> p\n" in Path("out.net").read_text()


def test_of_two_equal_ends_the_open_one_counts():
    found = pt.read(saved("tr a [2,5] ->\ntr a ]2,6] ->\ntr a [1,5[ ->", "in.net"))["a"]
    assert (found.interval, found.open_low, found.open_high) == ((2, 5), True, True)


@pytest.mark.parametrize(
    ("relation", "priorities"),
    [
        ("pr a > b c", [1, 0, 0]),
        ("pr c < b\npr a > b", [2, 1, 0]),
        ("pr a > b", [0, 0, 0]),
        ("pr a > b c\npr b > a", None),
    ],
)
def test_tinas_priorities_are_kept_if_they_are_a_partial_order(relation, priorities, pnml):
    net = pt.read(saved(f"tr a p ->\ntr b p ->\ntr c p ->\n{relation}\n", "in.net"))
    assert [t.priority for t in net.transitions] == (priorities or [0, 0, 0])
    pnml("convert", "in.net", "out.net", "--strict", status=0 if priorities else 2)
    assert not priorities or pt.read("out.net").transitions == net.transitions


@pytest.mark.parametrize("steps", [["out.pnml --dialect pm4py"], ["a.pnml", "out.pnml --dialect prom"]])
def test_a_final_marking_and_silent_transitions_stay(steps, pnml):
    path = corpus("pnml/prom/running-example.pnml")
    through(path, *steps, pnml=pnml)
    for net in (pt.read(path), pt.read("out.pnml")):
        assert [(place.id, place.final_tokens) for place in net.places if place.final_tokens] == [("n2", (1,))]
        assert sum(transition.silent for transition in net.transitions) == 2


def test_the_places_that_we_add_are_in_the_final_marking():
    net = graph_net({"t": 1}, ("t", "t", 1, {"capacity": 3, "final_tokens": (1,)}))
    net["t"].servers = 2
    pt.write(net, "out.pnml", dialect="pm4py")
    assert [place.final_tokens for place in pt.read("out.pnml").places] == [(1,), (2,), (2,)]


def test_a_racing_transition_takes_before_it_tests_the_capacity(pnml):
    net = graph_net({"a": 2}, ("a", "a", 1, {"capacity": 1}))
    assert codes(pt.validate(net), "error") == ["dead-circuit"]
    net["a"].policy = "race"
    for name, options in (("a.pnml", {}), ("a.xml", {"dialect": "pipe"}), ("a.csv", {})):
        pt.write(net, name, **options)
        assert (pt.annotate(name, "out.pnml").cycle_time, pt.verify("out.pnml")) == (2, [])
    assert (
        "nothing to size" in pnml("optimize", "a.pnml", "--capacities", "--place", "p0", "--budget", 1, status=2).stderr
    )


def test_pipe_warns_where_several_servers_feed_a_capacity():
    net = graph_net({"a": 1, "b": 1}, ("a", "b", 0, {"capacity": 2}), ("b", "a", 3))
    net["a"].servers = 1
    pt.write(net, "out.xml", dialect="pipe")
    assert codes(pt.read("out.xml").diagnostics, "warning") == []
    saved(
        Path("out.xml").read_text().replace("<infiniteServer><value>false", "<infiniteServer><value>true", 1), "out.xml"
    )
    assert codes(pt.read("out.xml").diagnostics, "warning") == ["assumed"]


def test_a_policy_is_lost_only_where_it_makes_a_difference(pnml):
    pt.write(pt.read(saved("tr a [2,2] p -> p\npl p (1)", "ring.net")), "out.csv", strict=True)
    net = pt.read(saved("tr a [2,2] p -> p\ntr b [3,3] p -> p\npl p (1)", "choice.net"))
    with pytest.raises(pt.NetError, match="takes its tokens when it starts"):
        pt.write(net, "out.pnml", dialect="woped", strict=True)


@pytest.mark.parametrize("dialect", ["pipe", "woped", "tina", "tapaal", "prom", "pm4py"])
def test_random_nets_of_every_feature_run_the_same_when_read_back(dialect):
    for seed in range(120):
        net = random_net(seed)
        pt.write(net, "out.xml", dialect=dialect)
        assert pt.simulate(pt.read("out.xml"), firings=6).starts == pt.simulate(net, firings=6).starts, seed

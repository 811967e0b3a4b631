"""The token game and the reachability graph, against a search by the definitions."""

import json
import re
import subprocess
from pathlib import Path

import networkx as nx
import pytest
from lxml import etree
from naive_search import KINDS, initial, random_small_net, search, steps
from nets import saved
from outside import corpus, program

import pnml_tools as pt

JOBS = "tr start waiting free -> busy\ntr finish busy -> done free\npl waiting (2)\npl free (1)"
ODD = '<b>&"%\\n\n'


def tina(text):
    return pt.read(saved(text, "net.net"))


@pytest.mark.parametrize("kind", KINDS)
def test_the_game_and_the_graph_follow_the_firing_rule(kind):
    for seed in range(25):
        net = random_small_net(seed, kind)
        verdicts = search(net, most=30).verdicts
        if not verdicts:
            continue
        graph = pt.reachability_graph(net)
        markings = dict(graph.nodes(data="marking"))
        assert (len(graph), graph.size()) == (verdicts["states"], verdicts["edges"]), seed
        assert markings[0] == pt.initial_marking(net) and tuple(markings[0].values()) == initial(net), seed
        for node, marking in markings.items():
            expected = steps(net, tuple(marking.values()))
            assert pt.enabled(net, marking) == list(expected), seed
            for _, head, key in graph.edges(node, keys=True):
                assert pt.fire(net, marking, key) == markings[head], seed
                assert tuple(markings[head].values()) == expected[key], seed
            for transition in net.transitions:
                if transition.id not in expected:
                    with pytest.raises(pt.NetError, match="cannot fire"):
                        pt.fire(net, marking, transition.id)


def test_a_refused_firing_names_its_cause():
    net = tina("tr a p*2 -> q\ntr b p?-1 -> q\ntr c p -> full\ntr d p -> q\ntr e p -> q\npr e > d")
    next(place for place in net.places if place.id == "full").capacity = 0
    causes = {"a": "needs 2 tokens on 'p'", "b": "inhibits it", "c": "'full' would pass", "d": "'e' is enabled too"}
    for transition, cause in causes.items():
        with pytest.raises(pt.NetError, match=cause):
            pt.fire(net, {"p": 1}, transition)


@pytest.mark.parametrize(
    ("marking", "words"),
    [({"bussy": 1}, "did you mean 'busy'"), ({"busy": -1}, "'busy'"), ({"free": 2}, "capacity"), ([1, 0], "maps")],
)
def test_an_impossible_marking_is_refused(marking, words):
    net = pt.with_values(tina(JOBS), capacities={"free": 1})
    with pytest.raises(pt.InputError, match=words):
        pt.enabled(net, marking)


@pytest.mark.parametrize("sequence", ["start,finish,start", "start -> finish -> start", "start ×1, finish,start"])
def test_edit_writes_the_marking_after_a_sequence(pnml, sequence):
    pnml("edit", saved(JOBS, "jobs.net"), "--fire", sequence, "-o", "later.pnml")
    assert pt.initial_marking(pt.read("later.pnml")) == {"waiting": 0, "free": 0, "busy": 1, "done": 1}


def test_edit_writes_nothing_for_a_sequence_that_cannot_fire(pnml):
    stderr = pnml("edit", saved(JOBS, "jobs.net"), "--fire", "start,start", "-o", "later.pnml", status=1).stderr
    assert "firing 2 of 2" in stderr and not Path("later.pnml").exists()


def test_edit_says_that_the_game_has_no_clock(pnml):
    path = saved("tr fast [1,1] p -> q\ntr slow [3,3] p -> r\npl p (1)", "race.net")
    assert "time is left aside" in pnml("edit", path, "--fire", "slow", "-o", "later.net").stderr


def odd_net():
    places = [pt.Place("p", name=ODD, tokens=2), pt.Place("q")]
    arcs = [pt.Arc("p", ODD), pt.Arc(ODD, "q"), pt.Arc("q", "stay"), pt.Arc("stay", "q")]
    return pt.Net(name=ODD, places=places, transitions=[pt.Transition(ODD), pt.Transition("stay")], arcs=arcs)


def test_every_format_keeps_odd_names_as_text_and_replaces_its_own_output():
    for suffix in ("aut", "dot", "graphml", "svg") * 2:
        pt.write_reachability_graph(odd_net(), f"graph.{suffix}")
    header, *edges = Path("graph.aut").read_text().splitlines()
    assert header == "des (0, 4, 3)" and len(edges) == 4 and edges[0] == '(0, "<b>&%22%25\\n%0A", 1)'
    graph = nx.read_graphml("graph.graphml")
    assert json.loads(graph.nodes["1"]["marking"]) == {"p": 1, "q": 1} and graph["0"]["1"]["transition"] == ODD
    assert f"2*{ODD.strip()}" in "".join(etree.parse("graph.svg").getroot().itertext())
    drawn = json.loads(subprocess.check_output([program("dot"), "-Tjson0", "graph.dot"]))
    assert (len(drawn["objects"]), len(drawn["edges"])) == (3, 4)


def test_the_graph_of_a_time_petri_net_has_its_classes(pnml):
    path = corpus("native/tina/abp.net")
    pnml("check", path, "--graph", "abp.aut")
    assert Path("abp.aut").read_text().startswith("des (0, 22, 16)\n")
    graph = pt.reachability_graph(pt.read(path))
    assert len({str(marking) for _, marking in graph.nodes(data="marking")}) == 14 and graph.nodes[1]["domain"]


@pytest.mark.parametrize(
    ("text", "arguments", "status", "words"),
    [
        ("tr t p -> q\npl p (300)", ["g.svg"], 2, "301 markings and 300 edges"),
        ("tr t p -> p q\npl p (1)", ["g.dot"], 2, "infinite.*'q'"),
        ("tr t [1,1] p -> p q\npl p (1)", ["g.dot"], 2, "infinite.*'q'"),
        ("tr t p -> q\npl p (1000000)", ["g.aut", "--time-limit", 0], 2, "not complete: time ran out"),
        (JOBS, ["g.jpg"], 2, r"use \.aut"),
        (JOBS, ["g.dot", "--require", "live"], 1, "g.dot was not written"),
        (JOBS, ["g.dot", "--set", "max_hold.busy=1"], 2, "(?s)time windows.*--untimed"),
    ],
)
def test_no_file_is_written_but_for_the_whole_true_graph(pnml, text, arguments, status, words):
    assert re.search(words, pnml("check", saved(text, "net.net"), "--graph", *arguments, status=status).stderr)
    assert not Path(arguments[0]).exists()


def test_a_graph_and_a_net_do_not_replace_each_other_unless_forced(pnml):
    path = saved(JOBS, "jobs.net")
    pnml("convert", path, "net.graphml")
    assert "holds a net" in pnml("check", path, "--graph", "net.graphml", status=2).stderr
    pnml("check", path, "--graph", "net.graphml", "--force")
    assert "holds a reachability graph" in pnml("convert", path, "net.graphml", status=2).stderr

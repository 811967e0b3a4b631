"""The editor's label is the truth."""

import re
from fractions import Fraction
from pathlib import Path

import pytest
from in_editor import without_records
from nets import codes, edited, graph_net, random_net, random_stochastic_net, saved
from outside import ROOT, corpus

import pnml_tools as pt

#: The label of the drill's 3.7 minutes in each dialect, and that of 10.
LABELS = {
    "woped": ("<time>222<", "<time>600<"),
    "pipe": ("<value>0.2702702702702703<", "<value>0.1<"),
    "tina": ("<cn>37</cn><cn>37<", "<cn>100</cn><cn>100<"),
    "tapaal": ('"[37,inf)"', '"[100,inf)"'),
    "prom": (">3.7<", ">10<"),
    "pm4py": (">3.7<", ">10<"),
}


def cycle_time(path):
    return pt.analyze(pt.read(path)).cycle_time


def as_the_editor_sees(path):
    return without_records(path, keep_scale=True)


@pytest.fixture(params=LABELS)
def dialect(request):
    pt.write(pt.read("samples/cell.pnml"), "cell.xml", dialect=request.param)
    return request.param


def test_a_time_that_is_changed_in_the_editor_gives_the_new_cycle_time(dialect, pnml):
    assert pnml("analyze", "cell.xml", "--in-place", "--fail-on-warning").stdout.split()[2] == "5.7"
    assert cycle_time(edited("cell.xml", *LABELS[dialect])) == 12
    assert "stale-results" in pnml("verify", "cell.xml", status=1).stderr
    gave_way = [each.severity for each in pt.read("cell.xml").diagnostics if each.code == "overridden-time"]
    assert gave_way == (["note"] if dialect in ("pipe", "tapaal") else [])


@pytest.mark.parametrize("dialect", ["woped", "tina", "prom", "pm4py"], indirect=True)
def test_what_a_label_holds_exactly_is_not_stored_again(dialect):
    assert "<duration" not in Path("cell.xml").read_text()


@pytest.mark.parametrize("dialect", ["tapaal"], indirect=True)
def test_a_shorter_age_in_tapaal_replaces_the_duration_within_it(dialect):
    assert cycle_time(edited("cell.xml", '"[37,inf)"', '"[10,inf)"')) == 3


@pytest.mark.parametrize("time", ["4.5", "1/7", "90"])
def test_an_edit_reaches_the_editors_label(dialect, time, pnml):
    pnml("edit", "cell.xml", "--duration", f"drill={time}", "-o", "out.xml")
    expected = max(Fraction(time) + 2, (Fraction(time) + 4) / 2)
    assert cycle_time("out.xml") == expected
    assert pt.analyze(as_the_editor_sees("out.xml")).cycle_time == pytest.approx(expected)
    assert codes(pt.read("out.xml").diagnostics, "warning") == []


@pytest.mark.parametrize(
    "name", ["woped/Ballgame.pnml", "pipe/gspn1.xml", "pipe/Producer-Consumer.xml", "prom/parallel2.pnml"]
)
def test_an_edit_of_an_editors_own_file_changes_that_time_and_nothing_else(name, pnml):
    before = pt.read(corpus(f"pnml/{name}"))
    key = before.transitions[0].id
    pnml("edit", corpus(f"pnml/{name}"), "--duration", f"{key}=7", "-o", "out.xml")
    assert {(each.element, each.field) for each in pt.diff(before, pt.read("out.xml")).changes} <= {
        (key, field) for field in ("duration", "distribution")
    }
    assert [t.duration for t in pt.read("out.xml").transitions] == [7, *(t.duration for t in before.transitions[1:])]
    assert float(as_the_editor_sees("out.xml")[key].duration) == pytest.approx(7)


@pytest.mark.parametrize("name", LABELS)
def test_random_edits_read_back_as_they_were_made(name):
    for seed in range(25):
        pt.write(random_stochastic_net(seed) if seed % 5 == 0 else random_net(seed), "net.xml", dialect=name)
        file = pt.NetFile("net.xml")
        times = random_net(seed + 100).transitions
        for transition, other in zip(file.net.transitions[::2], times):
            file.net = pt.with_values(file.net, durations={transition.id: other.duration})
        file.save("out.xml")
        assert list(pt.diff(file.net, pt.read("out.xml")).changes) == [], seed


def test_annotating_with_other_times_only_inserts_and_they_give_way_too(pnml):
    pt.write(graph_net({"t": 2}, ("t", "t", 1)), "ring.xml", dialect="woped")
    before = Path("ring.xml").read_bytes()
    pnml("analyze", "ring.xml", "--duration", 5, "-o", "out.xml")
    rest = iter(Path("out.xml").read_bytes())
    assert all(byte in rest for byte in before)
    assert (cycle_time("out.xml"), cycle_time(edited("out.xml", "<time>2<", "<time>3<"))) == (5, 3)


def test_a_priority_or_a_server_that_is_changed_in_pipe_counts():
    net = graph_net({"a": 0, "b": 2}, ("a", "b", 0), ("b", "a", 3))
    net["b"].servers = 2
    pt.write(net, "net.xml", dialect="pipe")
    assert (pt.read("net.xml")["a"].priority, pt.read("net.xml")["b"].servers) == (0, 2)
    edited("net.xml", "<priority><value>1<", "<priority><value>4<")
    changed = pt.read(edited("net.xml", "0.5*#(p0)", "0.5"))
    assert (changed["a"].priority, changed["b"].servers) == (4, 1)


@pytest.mark.parametrize("name", ["woped", "tina", "tapaal"])
def test_in_a_file_of_the_first_release_our_copy_wins_until_the_editor_is_preferred(name, pnml):
    saved((ROOT / f"tests/stored/cell-{name}-1.xml").read_bytes(), "cell.xml")
    assert pnml("verify", "cell.xml", "--fail-on-warning").stderr == ""
    assert cycle_time(edited("cell.xml", *LABELS[name])) == Fraction("5.7")
    assert "warning[overridden-time]" in pnml("verify", "cell.xml").stderr
    assert "stale-results" in pnml("edit", "cell.xml", "--prefer-editor", "--in-place").stderr
    assert cycle_time("cell.xml") == 12
    assert not re.search("<(duration|hold)>[1-9]", Path("cell.xml").read_text())


def test_an_edit_of_a_scaled_file_of_the_first_release_keeps_its_scale(pnml):
    pnml("edit", ROOT / "tests/stored/cell-tina-1.xml", "--duration", "drill=4.5", "-o", "out.xml")
    assert (cycle_time("out.xml"), cycle_time(edited("out.xml", "<cn>45</cn><cn>45<", "<cn>80</cn><cn>80<"))) == (
        6.5,
        10,
    )


def test_a_transition_with_a_new_id_keeps_its_rate_and_its_priority_in_pipe():
    file = pt.NetFile(corpus("pnml/pipe/ClassicGSPN.xml"))
    file.net["T0"].id = "Z"
    for arc in file.net.arcs:
        arc.source, arc.target = ("Z" if end == "T0" else end for end in (arc.source, arc.target))
    file.save("out.xml")
    assert pt.read("out.xml")["Z"] == file.net["Z"] == as_the_editor_sees("out.xml")["Z"]


def test_a_limit_that_became_a_place_is_named_when_it_is_taken_away(pnml):
    net = graph_net({"a": 2, "b": 1}, ("a", "b", 0, {"capacity": 1}), ("b", "a", 3))
    net.transitions[0].servers = 1
    pt.write(net, "net.xml", dialect="tapaal")
    assert "'a_servers'" in pnml("analyze", "net.xml", "--servers", "infinite").stderr
    assert "'p0_room'" in pnml("edit", "net.xml", "--capacity", "p0=infinite", "--in-place", status=2).stderr
    assert "'a_servers'" in pnml("edit", "net.xml", "--servers", "infinite", "--in-place", status=2).stderr


def test_a_duration_on_top_of_a_hold_that_was_typed_in_tapaal_is_warned_of(pnml):
    pnml("convert", "samples/cell.pnml", "cell.xml", "--dialect", "tapaal")
    edited("cell.xml", *LABELS["tapaal"], count=2)
    assert "on top of the hold" in pnml("edit", "cell.xml", "--duration", "drill=10", "--in-place").stderr

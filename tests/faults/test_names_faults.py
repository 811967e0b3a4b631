"""Texts for people use the nodes' names, and a time in a name is pointed out but never guessed."""

import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from nets import codes, graph_net, printed

import pnml_tools as pt

FILES = Path(__file__).parent / "files"


@pytest.fixture(autouse=True)
def inputs(in_scratch_folder):
    shutil.copytree(FILES, ".", dirs_exist_ok=True)


def ring(*names, durations=(1, 1), unit=None):
    """Return a ring of t1 and t2 with these names."""
    net = graph_net(dict(zip(("t1", "t2"), durations)), ("t1", "t2", 0), ("t2", "t1", 1))
    for transition, name in zip(net.transitions, names):
        transition.name = name
    net.time_unit = unit
    return net


def is_warned(net):
    return "time-in-name" in codes(pt.analyze(net).diagnostics, "warning")


def test_text_and_reports_have_names_and_data_has_ids(pnml):
    in_names = "drill(k) = load(k) + 2"
    in_ids = "t2(k) = t1(k) + 2"
    assert in_names in pnml("analyze", "class/solution.pnml", "-o", "out.pnml").stdout
    assert in_names in pnml("equations", "class/solution.pnml").stdout
    assert r"x_{\text{drill}}(k)" in pnml("equations", "class/solution.pnml", "--format", "latex").stdout
    pnml("report", "class/solution.pnml", "-o", "out.html")
    assert in_names in Path("out.html").read_text()
    assert in_ids in Path("out.pnml").read_text()
    assert in_ids in pnml("analyze", "class/solution.pnml", "--format", "json").stdout
    assert printed(pnml("equations", "class/solution.pnml", "--format", "json"))["recurrences"]["t2"] == in_ids


def test_a_signals_edges_keep_their_signs_in_pnml(pnml):
    direct = pnml("analyze", "handshake.g", "--times", "delays.csv", "-o", "out.pnml").stdout
    for text in (direct, pnml("analyze", "out.pnml").stdout):
        assert "\na+(k) = " in text
        assert "a_(k" not in text


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (("check", "check"), "t2(k) = t1(k) + 1"),
        (("t2", "t1"), "t1(k) = t2(k) + 1"),
        (("t2", None), "t2(k) = t1(k) + 1"),
        (("load", None), "t2(k) = load(k) + 1"),
    ],
)
def test_no_word_stands_for_two_transitions(pnml, names, expected):
    pt.write(ring(*names), "ring.pnml")
    for command in ("analyze", "equations"):
        assert pnml(command, "ring.pnml").stdout.splitlines()[-1] == expected


def test_symbols_have_names_in_text_and_stay_identifiers_in_code(pnml):
    pt.write(ring("load", "a+"), "ring.pnml")
    text = pnml("equations", "ring.pnml", "--symbolic").stdout
    assert text.splitlines() == ["load(k) = a+(k-1) + d_[a+]", "a+(k) = load(k) + d_load"]
    assert "d_t2 = 1;" in pnml("equations", "ring.pnml", "--symbolic", "--format", "octave").stdout


@pytest.mark.parametrize(("file", "status"), [("class/times-in-names.xml", 0), ("class/times-in-names.pnml", 1)])
def test_times_in_names_are_pointed_out_and_offered_in_the_template(pnml, file, status):
    result = pnml("analyze", file, status=status)
    assert "warning[time-in-name]" in result.stderr
    assert "--times-template" in result.stderr
    assert ("Cycle time        at least 2\n" in result.stdout) == (status == 0)
    assert "check them" in pnml("edit", file, "--times-template", "times.csv").stderr
    checked = pnml("analyze", file, "--times", "times.csv", "--format", "json")
    assert (printed(checked)["cycle_time"], printed(checked)["time_unit"]) == (5, "min")
    assert "time-in-name" not in checked.stderr


def test_throughput_warns_too(pnml):
    assert "time-in-name" in pnml("throughput", "class/times-in-names.xml").stderr


def test_a_comparison_warns_too(pnml):
    result = pnml("diff", "class/solution.pnml", "class/times-in-names.pnml", "--structure", status=1)
    assert result.stderr.count("warning[time-in-name]") == 1


@pytest.mark.parametrize("option", ["--vary=duration.t1=1..4", "--curve=duration.t1=1..4"])
def test_a_sweep_judges_the_names_by_the_times_of_the_file(pnml, option):
    pt.write(ring("load (2 min)", durations=(2, 1), unit="min"), "agrees.pnml")
    pt.write(ring("load (2 min)", durations=(9, 1), unit="min"), "contradicts.pnml")
    pnml("sweep", "agrees.pnml", option, "--jobs=1", "--fail-on-warning")
    warnings = pnml("sweep", "contradicts.pnml", option, "--jobs=1").stderr
    assert warnings.count("time-in-name") == 1
    assert "'load (2 min)' has the time 9 min" in warnings


@pytest.mark.parametrize(
    ("name", "minutes"),
    [
        ("drill (3 min)", "3"),
        ("drill [90s]", "1.5"),
        ("drill: 2,5 Minutes", "2.5"),
        ("dry 1h 15min", "75"),
        ("drill__3_min_", "3"),
        ("wait_30s", "0.5"),
        ("M2 for 2 days", "2880"),
    ],
)
def test_the_template_has_a_names_time_in_the_nets_unit(name, minutes):
    net = ring(name, unit="min")
    assert is_warned(net)
    assert pt.analyze(net).cycle_time == 2
    pt.write_times_template(net, "times.csv")
    filled = pt.with_times(net, times="times.csv")
    assert [transition.duration for transition in filled.transitions] == [Fraction(minutes), 1]


@pytest.mark.parametrize(
    "name",
    [
        *["t 1", "p5s", "M2", "check (2)", "t_3_s", "p_5s", "5S audit", "3D print", "2nd shift", "2 stations", "8h"],
        *["cut 3 m", "2-3 min", "1/2 h", "at 10:30 h", "drill_3_7_min", "1,500 s", "2 min or 5 min", "5 per h"],
    ],
)
def test_other_names_raise_no_alarm(name):
    assert not is_warned(ring(name, unit="min"))


@pytest.mark.parametrize(
    ("durations", "unit", "agrees"),
    [
        ((2, "1.5"), "min", True),
        ((120, 90), "s", True),
        ((120, 90), None, True),
        ((2, "1.5"), None, True),
        ((2, "1.5015"), "min", True),
        ((2, 90), None, False),
        ((2, "1.5"), "s", False),
    ],
)
def test_times_that_agree_in_one_unit_raise_no_alarm(durations, unit, agrees):
    net = ring("load (2 min)", "drill (90 s)", durations=map(Fraction, durations), unit=unit)
    assert is_warned(net) != agrees


def test_a_time_that_the_editor_keeps_on_the_arcs_agrees():
    pt.write(ring("load (2 min)", "drill (3 min)", durations=(2, 3)), "ring.tapn")
    text = Path("ring.tapn").read_text()
    Path("saved.tapn").write_text(text.replace('tool="pnml-tools"', 'tool="gone"'))
    assert not is_warned(pt.read("saved.tapn"))


def test_the_template_lists_a_place_whose_name_has_a_time():
    net = ring(unit="min")
    net.places[0].name = "cooling (10 min)"
    pt.write_times_template(net, "times.csv")
    assert pt.analyze(pt.with_times(net, times="times.csv")).cycle_time == 12

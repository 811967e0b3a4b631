"""Unread meaning and shared resources stop each answer that they can change, unless the user ignores them."""

import json
import re
import shutil
from fractions import Fraction
from pathlib import Path
from random import Random

import pytest

import pnml_tools as pt

FILES = Path(__file__).parent / "files"
ANSWERS = [
    ["analyze"],
    ["check"],
    ["invariants"],
    ["throughput"],
    ["simulate"],
    ["equations"],
    ["latency", "--from", "t", "--to", "t"],
    ["timetable", "--period", "9"],
    ["optimize", "--place", "p", "--budget", "1"],
    ["sweep", "--vary", "tokens.p=1,2"],
    ["diff", "romeo-guard.xml"],
]


@pytest.fixture(autouse=True)
def inputs(in_scratch_folder):
    shutil.copytree(FILES, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("command", ANSWERS, ids=lambda command: command[0])
def test_a_guard_stops_an_answer_until_the_names_in_the_errors_are_ignored(pnml, command):
    name, *options = command
    refusal = pnml(name, "romeo-guard.xml", *options, status=2)
    assert re.search(r"romeo-guard.xml:3: error\[unread\]: .*n < 3", refusal.stderr)
    assert refusal.stdout == ""
    ignore = [word for flag in re.findall(r"--ignore \S+", refusal.stderr) for word in flag.split()]
    found = json.loads(pnml(name, "romeo-guard.xml", *options, *ignore, "--format", "json").stdout)
    assert [each for each in found["assumptions"] if each.startswith("ignored guards")]
    assert "ignored guards" in pnml(name, "romeo-guard.xml", *options, "--ignore", "all").stdout


def test_a_net_with_a_guard_is_not_the_same_as_one_without(pnml):
    text = Path("romeo-guard.xml").read_text()
    Path("plain.xml").write_text(re.sub(r' guard="[^"]*"|<update>.*</update>|<declaration>.*</declaration>', "", text))
    assert "error[unread]" in pnml("diff", "plain.xml", "romeo-guard.xml", status=2).stderr


def test_a_report_is_refused_but_the_net_is_still_shown_and_edited(pnml):
    pnml("report", "romeo-guard.xml", "-o", "report.html", status=2)
    assert not Path("report.html").exists()
    assert "warning[unread]" in pnml("info", "romeo-guard.xml").stderr
    picture = pnml("draw", "romeo-guard.xml", "-o", "-").stdout
    assert "<svg" in picture
    assert "Cycle time" not in picture
    pnml("edit", "romeo-guard.xml", "--tokens", "p=2", "-o", "edited.pnml")
    assert "error[unread]" in pnml("check", "edited.pnml", status=2).stderr


def test_validate_judges_the_structure_and_leaves_liveness_open(pnml):
    verdict = pnml("validate", "romeo-guard.xml").stdout
    assert verdict == "romeo-guard.xml: ok: decision-free, but liveness is not settled\n"


def test_one_clerk_does_two_parallel_tasks_one_after_the_other(pnml):
    net = pt.read("woped-roles.pnml")
    assert pt.throughput(net).case_time.mean == 20
    assert pt.throughput(pt.with_settings(net, {"hold.r": 0.001})).case_time.mean == pytest.approx(20, rel=0.01)
    assert pt.throughput(pt.read("woped-roles.pnml", ignore="roles")).case_time.mean == 10
    assert pt.check(net).sound
    pnml("edit", "woped-roles.pnml", "--close", "-o", "closed.pnml")
    assert pt.analyze(pt.read("closed.pnml")).cycle_time == 20
    assert pt.analyze(pt.read("closed.pnml", ignore="roles")).cycle_time == 10
    assert "--ignore roles" in pnml("analyze", "closed.pnml", "--set", "hold.p=1", status=2).stderr
    assert "--ignore roles" in pnml("analyze", "closed.pnml", "-o", "annotated.pnml", status=2).stderr


@pytest.mark.parametrize("seed", range(5))
def test_with_one_unit_for_all_a_cycle_takes_as_long_as_a_simulation_finds(seed):
    random = Random(seed)
    net = pt.read("samples/cell.pnml")
    for transition in net.transitions:
        transition.duration, transition.resource = Fraction(random.randint(1, 9)), ("operator", 1)
    net["drill_free"].tokens = random.randint(1, 3)
    simulated = pt.throughput(net, precision=0.02).transitions["drill"].throughput
    assert pt.analyze(net).throughput == pytest.approx(simulated, rel=0.02)


def test_a_shop_with_an_unread_column_is_drawn_without_figures(pnml):
    Path("queue.csv").write_text("Part,Op,Work center,Queue (min),Run (min/pc)\nA,10,Brake,45,1\n")
    assert "Cycle time" not in pnml("draw", "queue.csv", "-o", "-").stdout
    pnml("draw", "queue.csv", "--gantt", "-o", "-", status=2)


def test_a_busy_resource_does_not_send_a_case_down_another_branch():
    """Four cases each take the slow branch half of the time, and its one clerk needs 10 for each."""
    slow = pt.Transition("slow", duration=Fraction(10), resource=("clerk", 1))
    quick = pt.Transition("quick", duration=Fraction(1))
    net = pt.Net(places=[pt.Place("cases", tokens=4)], transitions=[slow, quick])
    net.arcs = [pt.Arc(*ends) for key in ("slow", "quick") for ends in (("cases", key), (key, "cases"))]
    rates = pt.throughput(net, precision=0.02).transitions
    assert list(rates) == ["slow", "quick"]
    assert rates["slow"].throughput == pytest.approx(0.1, rel=0.03)
    assert rates["quick"].throughput == pytest.approx(0.1, rel=0.05)

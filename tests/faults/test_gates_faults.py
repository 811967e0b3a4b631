"""A gate passes only what is shown to hold."""

import json
import os
import shutil
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from nets import codes, edited, graph_net, printed, saved

import pnml_tools as pt

FILES = Path(__file__).parent / "files"
STORED = Path(__file__).parents[1] / "stored"
CELL = "samples/cell.pnml"
ROW_FILES = ["rows.jsonl", "rows.csv", "rows.xlsx"]


@pytest.fixture(autouse=True)
def inputs(in_scratch_folder):
    names = ["handshake.g", "interval.net", "exponential.pnpro", "two-nets.pnml", "fork-join.sdf3"]
    for name in [*names, "delays.csv", "delays-slower.csv", "delays-range.csv"]:
        shutil.copy(FILES / name, name)


def gate_fails(file, **settings):
    """Return whether the file fails the gate. An analysis and a batch's row must agree on that."""
    gate = pt.Gate(**settings)
    opened = pt.NetFile(file)
    opened.set_times(corner=settings.get("corner"))
    found = codes(gate.check(opened.analyze(), file, net=opened), "error")
    row = pt.Batch(file, gate=gate, corner=settings.get("corner")).run()[0]
    assert codes(row.diagnostics, "error") == found
    return bool(found)


def write_loop(name, duration, **fields):
    """Write a loop of one transition and one token, whose cycle time is the duration."""
    net = graph_net({"t": duration}, ("t", "t", 1))
    for field, value in fields.items():
        setattr(net.transitions[0], field, value)
    pt.write(net, name)
    return name


def as_baseline(pnml, file, baseline):
    """Keep the file as it is now as a baseline: a copy of it, or its row."""
    if baseline in ROW_FILES:
        pnml("batch", file, "-o", baseline, "-j", 1)
    else:
        shutil.copy(file, baseline)
    return baseline


def test_a_table_of_times_does_not_reach_a_baseline_that_has_its_own(pnml):
    pnml("analyze", "handshake.g", "--times", "delays.csv", "-o", "base.pnml")
    pnml("analyze", "handshake.g", "--times", "delays.csv", "--baseline", "base.pnml")
    slower = pnml("analyze", "handshake.g", "--times", "delays-slower.csv", "--baseline", "base.pnml", status=1)
    assert "80 ps is more than that of the baseline 'base.pnml', 40 ps" in slower.stderr


def test_a_table_of_times_reaches_a_baseline_that_has_none(pnml):
    result = pnml("analyze", "handshake.g", "--times", "delays.csv", "--baseline", "handshake.g")
    assert "too-slow" not in result.stderr


def test_diff_gives_times_only_to_the_side_that_has_none(pnml):
    pnml("analyze", "handshake.g", "--times", "delays.csv", "-o", "base.pnml")
    pnml("diff", "base.pnml", "handshake.g", "--times", "delays.csv")
    result = pnml("diff", "base.pnml", "handshake.g", "--times", "delays-slower.csv", "--format", "json", status=1)
    assert printed(result)["cycle_time"] == {"old": 40, "new": 80}


@pytest.mark.parametrize("option", ["--duration=1", "--set=duration.t=1"])
def test_no_option_hides_from_diff_that_two_times_differ(option, pnml):
    result = pnml("diff", write_loop("a.pnml", 2), write_loop("b.pnml", 3), option, status=1)
    assert "has times of its own" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "limit", "status"),
    [
        ("handshake.g --times delays-range.csv", "30ps", 1),
        ("handshake.g --times delays-range.csv", "800ps", 0),
        ("handshake.g --times delays.csv", "1ns", 0),
        ("interval.net", "3", 1),
        ("interval.net", "10", 0),
        ("interval.net --corner min", "3", 0),
        ("exponential.pnpro", "5", 1),
        ("exponential.pnpro", "6", 0),
    ],
)
@pytest.mark.parametrize("command", ["analyze", "batch"])
def test_a_limit_is_held_against_the_upper_end_or_the_exact_mean(command, arguments, limit, status, pnml):
    result = pnml(command, *arguments.split(), "--max-cycle-time", limit, status=status)
    assert ("too-slow" in result.stdout + result.stderr) == bool(status)


def test_a_range_without_an_upper_end_keeps_no_limit():
    assert gate_fails(write_loop("net.pnml", 2, interval=(2, None)), max_cycle_time=10**9)


def test_the_mean_of_a_multirate_net_is_that_of_an_iteration():
    """One firing of `a` and two of `b` follow each other, so the mean is 3 + 1 + 1."""
    net = graph_net({"a": 3, "b": 1}, ("a", "b", 0, {"rates": (2, 1)}), ("b", "a", 2, {"rates": (1, 2)}))
    for transition in net.transitions:
        transition.distribution = pt.Distribution("exponential", (transition.duration,))
        transition.servers = 1
    pt.write(net, "net.pnml")
    assert pt.Batch("net.pnml").run()[0].mean_cycle_time == 5


def test_random_times_without_an_exact_mean_pass_a_limit_only_at_a_corner():
    write_loop("net.pnml", 2, distribution=pt.Distribution("uniform", (1, 3)))
    assert gate_fails("net.pnml", max_cycle_time=100)
    assert not gate_fails("net.pnml", max_cycle_time=3, corner="max")


def test_a_gate_without_the_net_fails_what_it_cannot_show():
    gate = pt.Gate(max_cycle_time=100)
    net = pt.read("exponential.pnpro")
    assert codes(gate.check(pt.analyze(net))) == ["too-slow"]
    assert gate.check(pt.analyze(net), net=net) == []
    assert codes(gate.check(pt.Batch(CELL, action="check").run()[0])) == ["too-slow"]


@pytest.mark.parametrize("action", ["check", "validate", "verify", "throughput"])
def test_an_action_without_a_cycle_time_takes_no_gate(action, pnml):
    assert "no cycle time" in pnml("batch", CELL, "--action", action, "--max-cycle-time", 9, status=2).stderr


@pytest.mark.parametrize("baseline", ["base.pnml", *ROW_FILES])
def test_a_baseline_is_compared_corner_by_corner(baseline, pnml):
    as_baseline(pnml, write_loop("net.pnml", 4, interval=(2, 6)), baseline)
    for corner in (None, "min", "nominal", "max"):
        assert not gate_fails("net.pnml", baseline=baseline, corner=corner)
    assert not gate_fails(write_loop("net.pnml", 3, interval=(1, 5)), baseline=baseline)
    for least, nominal, greatest in [(3, 4, 6), (2, 5, 6), (2, 4, 7), (2, 4, None)]:
        assert gate_fails(write_loop("net.pnml", nominal, interval=(least, greatest)), baseline=baseline)


@pytest.mark.parametrize("baseline", ["base.pnpro", *ROW_FILES])
def test_random_times_are_compared_with_a_baseline_by_their_means(baseline, pnml):
    """Two servers of mean 4 in a ring with n tokens have the cycle time 4 (n + 1) / n. The bound is 4 from n = 2 on."""
    as_baseline(pnml, edited("exponential.pnpro", 'marking="2"', 'marking="3"'), baseline)
    assert not gate_fails(edited("exponential.pnpro", 'marking="3"', 'marking="4"'), baseline=baseline)
    assert gate_fails(edited("exponential.pnpro", 'marking="4"', 'marking="2"'), baseline=baseline)


@pytest.mark.parametrize("baseline", ["base.pnml", *ROW_FILES])
def test_without_an_exact_mean_only_the_unchanged_net_passes_its_baseline(baseline, pnml):
    as_baseline(pnml, write_loop("net.pnml", 2, distribution=pt.Distribution("uniform", (1, 3))), baseline)
    pt.annotate("net.pnml", "net.pnml")
    assert not gate_fails("net.pnml", baseline=baseline)
    assert gate_fails(write_loop("net.pnml", 2, distribution=pt.Distribution("uniform", (0, 4))), baseline=baseline)


def test_a_random_net_passes_the_baseline_that_was_converted_from_it(pnml):
    table = saved("signal,time,distribution,cv\nr,10,lognormal,0.5\na,10,lognormal,0.5\n", "random.csv")
    pnml("analyze", "handshake.g", "--times", table, "-o", "base.pnml")
    assert "too-slow" not in pnml("analyze", "handshake.g", "--times", table, "--baseline", "base.pnml").stderr


def test_a_limit_with_a_unit_fails_a_net_without_one(pnml):
    pnml("convert", CELL, "cell.net")
    assert "have no unit" in pnml("analyze", "cell.net", "--max-cycle-time", "100s", status=1).stderr


@pytest.mark.parametrize("rows", ROW_FILES)
def test_rows_serve_from_any_folder_and_only_for_their_own_files(rows, pnml, monkeypatch):
    Path("b").mkdir()
    write_loop("x.pnml", 1)
    write_loop("b/x.pnml", 2)
    with monkeypatch.context() as inside:
        inside.chdir("b")
        as_baseline(pnml, "x.pnml", rows)
    assert not gate_fails("b/x.pnml", baseline=f"b/{rows}")
    assert gate_fails("x.pnml", baseline=f"b/{rows}")
    assert gate_fails(write_loop("b/x.pnml", 3), baseline=f"b/{rows}")


def test_rows_that_were_moved_away_from_their_files_are_matched_by_the_paths_as_typed(pnml):
    as_baseline(pnml, write_loop("x.pnml", 2), "rows.jsonl")
    Path("artefacts").mkdir()
    shutil.move("rows.jsonl", "artefacts")
    assert not gate_fails("x.pnml", baseline="artefacts/rows.jsonl")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a name that is not UTF-8")
@pytest.mark.parametrize("rows", ROW_FILES)
def test_each_file_finds_its_row_beside_a_latin_1_name(rows, pnml):
    Path("nets").mkdir()
    names = ["nets/é.pnml", "nets/Á.pnml", os.fsdecode(b"nets/caf\xe9.pnml")]  # Windows-1252 lacks a byte of Á.
    for name in names:
        write_loop(name, "2/3")
    as_baseline(pnml, "nets", rows)
    for name in names:
        assert not gate_fails(name, baseline=rows)
        assert gate_fails(write_loop(name, 100), baseline=rows)


@pytest.mark.parametrize("rows", ["1.0.jsonl", "1.0.csv", "1.1.jsonl", "1.1.csv", "1.1.xlsx"])
def test_rows_of_earlier_releases_serve_as_baselines(rows):
    shutil.copy(CELL, "cell.pnml")
    assert not gate_fails("cell.pnml", baseline=STORED / f"rows-{rows}")
    assert gate_fails(edited("cell.pnml", "<duration>3.7", "<duration>3.8"), baseline=STORED / f"rows-{rows}")


@pytest.mark.parametrize("rows", ["rows-1.1.jsonl", "rows-1.1.csv", "rows-1.1.xlsx"])
def test_unchanged_uncertain_and_random_nets_pass_the_rows_of_release_1_1(rows):
    assert not gate_fails("interval.net", baseline=STORED / rows)
    assert not gate_fails("exponential.pnpro", baseline=STORED / rows)
    assert gate_fails(edited("interval.net", "10", "11"), baseline=STORED / rows)


def test_a_requirement_is_held_against_every_net_unless_one_is_named(pnml):
    assert "in the net 'dead'" in pnml("check", "two-nets.pnml", "--require", "live", status=1).stderr
    pnml("check", "two-nets.pnml", "--require", "live", "--net", "ok")
    pnml("check", "two-nets.pnml", "--require", "bounded")


@pytest.fixture
def two_loops():
    """A file whose first net takes 1, and whose second takes 7."""
    timed = '<transition id="{}"><toolspecific tool="pnml-tools" version="1"><duration>{}</duration></toolspecific>'
    edited("two-nets.pnml", '<transition id="t"/>', timed.format("t", 1) + "</transition>")
    edited("two-nets.pnml", '<transition id="u"/>', timed.format("u", 7) + "</transition>")
    edited("two-nets.pnml", '<place id="q"/>', '<place id="q"><initialMarking><text>1</text></initialMarking></place>')
    return edited("two-nets.pnml", 'id="dead"', 'id="slow"')


def test_a_limit_is_held_against_every_net_unless_one_is_named(two_loops, pnml):
    assert gate_fails(two_loops, max_cycle_time=6)
    assert not gate_fails(two_loops, max_cycle_time=7)
    pnml("analyze", two_loops, "--max-cycle-time", 6, "--net", "ok")
    assert codes(pt.Gate(max_cycle_time=6).check(pt.analyze(pt.read(two_loops)))) == ["too-slow"]


@pytest.mark.parametrize("baseline", ["base.pnml", *ROW_FILES])
def test_each_net_is_compared_with_its_own_in_the_baseline(baseline, two_loops, pnml):
    as_baseline(pnml, two_loops, baseline)
    assert not gate_fails(two_loops, baseline=baseline)
    pnml("analyze", two_loops, "--net", "slow", "--baseline", baseline)
    assert gate_fails(edited(two_loops, ">7<", ">8<"), baseline=baseline)
    pnml("analyze", two_loops, "--net", "ok", "--baseline", baseline)


def test_ignored_names_reach_the_baseline_and_the_rows(pnml):
    edited(write_loop("net.pnml", 2), "</transition>", "<guard><text>n &lt; 3</text></guard></transition>")
    pnml("batch", "net.pnml", status=1)
    row = printed(pnml("batch", "net.pnml", "--baseline", "net.pnml", "--ignore", "all"))
    assert (row["accuracy"], len(row["assumptions"])) == ("exact", 1)


@pytest.mark.parametrize(("constraint", "is_missed"), [("0.2", True), ("0.125", False)])
@pytest.mark.parametrize("command", ["analyze", "batch"])
def test_a_graph_that_misses_its_own_throughput_constraint_says_so(command, constraint, is_missed, pnml):
    """The graph has the cycle time 1 + 5 + 1."""
    wish = (
        f"<graphProperties><timeConstraints><throughput>{constraint}</throughput></timeConstraints></graphProperties>"
    )
    result = pnml(command, edited("fork-join.sdf3", "</sdfProperties>", wish + "</sdfProperties>"))
    assert ("throughput 1/7 is less than the file's own constraint" in result.stdout + result.stderr) == is_missed


@pytest.mark.parametrize("target", ["base.pnml", "new.pnml", "-"])
def test_nothing_is_written_after_a_gate_has_failed(target, pnml):
    before = Path(write_loop("base.pnml", 2)).read_bytes()
    result = pnml("analyze", write_loop("slow.pnml", 3), "--baseline", "base.pnml", "-o", target, status=1)
    assert Path("base.pnml").read_bytes() == before
    assert not Path("new.pnml").exists()
    assert "<pnml" not in result.stdout


def test_a_net_that_passes_becomes_the_new_baseline(pnml):
    pnml("analyze", write_loop("fast.pnml", "1/2"), "--baseline", write_loop("base.pnml", 2), "-o", "base.pnml")
    assert pt.NetFile("base.pnml").stored_results().cycle_time == Fraction(1, 2)


def test_a_batch_annotates_only_the_files_that_pass(pnml):
    files = [write_loop("fast.pnml", 1), write_loop("slow.pnml", 3)]
    result = pnml("batch", *files, "--action", "annotate", "--in-place", "--max-cycle-time", 2, status=1)
    assert [json.loads(line)["output"] for line in result.stdout.splitlines()] == ["fast.pnml", None]
    assert pt.NetFile("slow.pnml").stored_results() is None

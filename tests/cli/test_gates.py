"""What lets a build fail."""

import json
import re
from pathlib import Path

import pytest
import surface
from nets import codes, edited, graph_net, iso, loop, ours, printed, random_dataflow, random_net, saved
from outside import ROOT

import pnml_tools as pt

CELL = "samples/cell.pnml"


@pytest.mark.parametrize(
    ("limit", "status"), [("5.7", 0), ("5.69", 1), ("342s", 0), ("341 s", 1), ("9 ticks", 1), ("x", 2)]
)
@pytest.mark.parametrize("command", ["analyze", "batch"])
def test_a_cycle_time_past_the_limit_fails(command, limit, status, pnml):
    result = pnml(command, CELL, "--max-cycle-time", limit, status=status)
    assert ("too-slow" in result.stdout + result.stderr) == (status == 1)


@pytest.mark.parametrize("baseline", ["old.pnml", "rows.jsonl", "rows.csv"])
@pytest.mark.parametrize("command", ["analyze", "batch"])
def test_a_net_that_is_slower_than_its_baseline_fails(command, baseline, pnml):
    for name in ("net.pnml", "old.pnml"):
        pt.write(graph_net({"t": "2/3"}, ("t", "t", 1)), name)
    if baseline != "old.pnml":
        pnml("batch", "net.pnml", "-o", baseline)  # 2/3 is rounded down there.
    pnml(command, "./net.pnml", "--baseline", baseline)
    pnml(command, edited("net.pnml", "2/3", "0.6"), "--baseline", baseline)
    pnml(command, edited("net.pnml", "0.6", "0.6667"), "--baseline", baseline, status=1)


def test_a_file_that_the_baseline_lacks_fails_and_a_baseline_without_a_cycle_time_is_refused(pnml):
    pnml("batch", "samples/toulouse.pnml", "-o", "rows.jsonl")
    assert "no row for this file" in pnml("analyze", CELL, "--baseline", "rows.jsonl", status=1).stderr
    pnml("analyze", CELL, "--baseline", "samples/shared-robot.pnml", status=2)
    pnml("batch", CELL, "--baseline", "rows.jsonl", "-o", "rows.jsonl", status=2)


def test_every_command_takes_fail_on_warning():
    leaves = [command for _, command in surface.commands() if not hasattr(command, "commands")]
    assert len(leaves) > 15 and all(any("--fail-on-warning" in each.opts for each in leaf.params) for leaf in leaves)


@pytest.mark.parametrize(
    "command",
    [
        "info",
        "analyze",
        "validate",
        "validate --format sarif",
        "batch",
        "convert {} o.pnml",
        "diff {} {}",
        "draw -o o.svg",
    ],
)
def test_a_warning_fails_a_command_on_request(command, pnml):
    for label, status in (("", 0), ("<odd/>", 1)):
        path = saved(iso(loop(ours("<duration>1</duration>") + label)))
        words = (command if "{}" in command else f"{command} {{}}").replace("{}", path).split()
        pnml(*words)
        pnml(*words, "--fail-on-warning", status=status)


@pytest.fixture
def two_nets(pnml):
    one = re.search("(?s)<net .*</net>", iso(loop(ours("<duration>1</duration>"))))[0]
    second = one.replace('id="n"', 'id="second"').replace(">1</duration", ">7</duration")
    for name in ("n", "second"):
        pnml(
            "analyze", saved(f"<pnml>{one}{second}</pnml>") if name == "n" else "net.pnml", "--net", name, "--in-place"
        )
    return "net.pnml"


def test_verify_checks_every_net_of_every_file(two_nets, pnml):
    pt.annotate(CELL, "cell.pnml")
    pnml("verify", "cell.pnml", two_nets, "--fail-on-warning")
    edited(two_nets, ">7</duration", ">8</duration")
    result = printed(pnml("verify", "cell.pnml", two_nets, "missing.pnml", "--format", "json", status=2))
    assert [each["ok"] for each in result["files"]] == [True, False, False] and not result["ok"]
    findings = printed(pnml("verify", two_nets, "--format", "sarif", status=1))["runs"][0]["results"]
    assert [each["ruleId"] for each in findings] == ["stale-results"]
    rows = pnml("batch", "cell.pnml", two_nets, "--action", "verify", "-j", 1, status=1).stdout.splitlines()
    assert [json.loads(row)["ok"] for row in rows] == [True, False]
    pnml("verify", two_nets, "--net", "n")
    assert "annotated again" in pnml("verify", two_nets, "--renew").stdout and pt.verify(two_nets) == []


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("<timeUnit>min", "<timeUnit>s", "stale-results"),
        ('timeUnit="min"', 'timeUnit="s"', "stale-results"),
        ('lowerBound="false"', 'lowerBound="true"', "stale-results"),
        ("<duration>3.7", '<duration stochastic="true">3.7', "stale-results"),
        ("<duration>3.7", '<duration max="5">3.7', "stale-results"),
        ('weight="3.7"', 'weight="3"', "wrong-results"),
        ('<term transition="load" shift="0" weight="2"/>', "", "wrong-results"),
    ],
)
def test_the_unit_the_range_the_bound_and_the_terms_are_verified(old, new, code):
    pt.annotate(CELL, "cell.pnml")
    assert codes(pt.verify(edited("cell.pnml", old, new))) == [code]


def test_the_summary_and_a_row_state_the_unit_the_range_and_a_bound(pnml):
    saved(Path(CELL).read_text().replace("<duration>3.7", '<duration min="3" max="5" stochastic="true">3.7'))
    row = printed(pnml("batch", "net.pnml", "--action", "annotate", "--in-place"))
    assert [row[key] for key in ("time_unit", "range_min", "range_max", "is_lower_bound")] == [
        "min",
        5,
        7,
        True,
    ]
    assert 'timeUnit="min" minCycleTime="5" maxCycleTime="7" lowerBound="true"' in Path("net.pnml").read_text()
    assert pt.verify("net.pnml") == []


@pytest.mark.parametrize("dialect", [None, "pipe"])
def test_each_record_stands_on_a_line_of_its_own_with_the_files_line_ends(dialect):
    pt.write(pt.read(CELL), "cell.xml", dialect=dialect)
    pt.annotate(saved(Path("cell.xml").read_bytes().replace(b"\n", b"\r\n"), "cell.xml"), "cell.xml")
    text = Path("cell.xml").read_bytes().decode()
    records = "recurrence|term|steadyState|summary|criticalCircuit|step"
    assert len(re.findall(f"\r\n +<({records})[ >]", text)) == len(re.findall(f"<({records})[ >]", text)) == 20
    assert text.count("\n") == text.count("\r\n")


@pytest.mark.parametrize("rows", ["rows.jsonl", "rows.csv"])
def test_resume_does_a_changed_file_again_and_a_folders_tables_are_passed_over(rows, pnml):
    Path("nets").mkdir()
    for name in ("a", "b"):
        pt.write(graph_net({"t": 11}, ("t", "t", 1)), f"nets/{name}.pnml")
    saved("id,duration\nt,5\n", "nets/times.csv")
    pnml("batch", "nets", "-o", "nets/earlier.csv", "-j", 1)
    arguments = ("batch", "nets", "-o", rows, "--resume", "--action", "annotate", "--in-place", "-j", 1)
    pnml(*arguments)
    assert "2 done before" in pnml(*arguments).stderr
    edited("nets/a.pnml", ">11</duration>", ">22</duration>")
    assert "2 files: 2 ok, 0 failed, 1 done before" in pnml(*arguments).stderr
    assert re.findall(r"nets/(.).pnml\W+(?:ok\W+)?true\W+(?:cycle_time\W+)?(\d+)", Path(rows).read_text()) == [
        ("b", "11"),
        ("a", "22"),
    ]


def test_equations_give_their_terms_as_data(pnml):
    pt.write(graph_net({"a": 2, "b": 1}, ("a", "b", 0, {"rates": (2, 1)}), ("b", "b", 1)), "net.pnml")
    assert printed(pnml("equations", "net.pnml", "--format", "json"))["terms"] == {
        "a": [],
        "b": [
            {"transition": "a", "shift": 0, "weight": 2, "produced": 2, "consumed": 1},
            {"transition": "b", "shift": 1, "weight": 1},
        ],
    }


@pytest.mark.parametrize("dialect", [None, "pipe"])
def test_the_manuals_script_gets_the_start_times_of_simulate(dialect, monkeypatch, capsys):
    script = re.search('(?s)```python title="run.py"\n(.*?)```', (ROOT / "docs/annotations.md").read_text())[1]
    assert len(script.splitlines()) <= 20 and "pnml_tools" not in script
    monkeypatch.setattr("sys.argv", ["run.py", "net.pnml", "6"])
    nets = [make(seed) for make in (random_net, random_dataflow) for seed in range(40)]
    for net in (net for net in nets if not codes(pt.validate(net), "error")):
        pt.write(net, "net.pnml", dialect=dialect)
        if "in line" in str(pt.annotate("net.pnml", "net.pnml").assumptions):
            continue
        exec(script, {})
        starts = pt.simulate(pt.read("net.pnml"), firings=6).starts
        assert sorted(capsys.readouterr().out.splitlines()) == sorted(
            " ".join(map(str, (key, *starts[key]))) for key in starts
        )


def test_resume_does_a_file_again_under_other_options(pnml):
    arguments = ("batch", "samples/cell.pnml", "-o", "rows.jsonl", "--resume", "-j", 1)
    timed = (*arguments, "--times", saved("id,duration\ndrill,5\n", "times.csv"))
    pnml(*timed)
    assert "1 done before" in pnml(*timed).stderr
    assert "0 done before" in pnml(*timed, "--max-cycle-time", 6, status=1).stderr
    assert "0 done before" in pnml(*arguments).stderr


def test_results_without_their_summary_are_stale(pnml):
    pt.annotate("samples/cell.pnml", "cell.pnml")
    saved(re.sub(r"(?s)<summary\b(?:[^>]*/>|.*?</summary>)", "", Path("cell.pnml").read_text()), "cell.pnml")
    assert "stale-results" in pnml("verify", "cell.pnml", "--if-stored", status=1).stderr

import json
import shlex
from pathlib import Path

import pytest
from nets import codes, graph_net, iso, loop, ours, printed, saved

import pnml_tools as pt

FAULTY = iso("""<place id="fork"/>
<place id="join"/>
<place id="twice"/><place id="twice"/>
<place id="x"/><place id="y"/>
<transition id="a"/><transition id="b"/><transition id="c"/>
<referencePlace id="r1" ref="r2"/><referencePlace id="r2" ref="r1"/>
<arc id="a1" source="fork" target="a"/><arc id="a2" source="fork" target="b"/>
<arc id="a3" source="a" target="join"/><arc id="a4" source="b" target="join"/>
<arc id="a5" source="a" target="jion"/>
<arc id="a6" source="a" target="b"/>
<arc id="a7" source="join" target="c" type="inhibitor"/>
<arc id="a8" source="join" target="c"><arctype><text>reset</text></arctype></arc>
<arc id="a9" source="a" target="x"/><arc id="b1" source="x" target="c"/>
<arc id="b2" source="c" target="y"/><arc id="b3" source="y" target="a"/>""")


def test_every_fault_is_reported_in_one_run_with_its_line_and_a_hint(pnml):
    (report,) = printed(pnml("validate", saved(FAULTY), "--format", "json", status=1))["files"]
    assert {(diagnostic["code"], diagnostic["line"]) for diagnostic in report["diagnostics"]} == {
        ("choice", 3),
        ("no-input", 3),
        ("merge", 4),
        ("no-output", 4),
        ("duplicate-id", 5),
        ("no-input", 5),
        ("no-output", 5),
        ("dead-circuit", 6),
        ("reference-loop", 8),
        ("dangling-arc", 11),
        ("like-nodes", 12),
        ("inhibitor-arc", 13),
        ("reset-arc", 14),
    }
    assert all(diagnostic["hint"] for diagnostic in report["diagnostics"])
    assert "'a' -> 'x' -> 'c' -> 'y' -> 'a'" in str(report) and "did you mean 'join'" in str(report)


def test_sarif_carries_rule_level_and_place(pnml):
    (run,) = json.loads(pnml("validate", "samples/shared-robot.pnml", "--format", "sarif", status=1).stdout)["runs"]
    first = run["results"][0]
    assert (first["ruleId"], first["level"]) == ("choice", "error")
    assert first["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "samples/shared-robot.pnml"},
        "region": {"startLine": 7},
    }


def test_the_worst_file_decides_the_status_and_all_are_checked(pnml):
    files = printed(
        pnml("validate", "missing.pnml", "samples/shared-robot.pnml", "samples/cell.pnml", "--format", "json", status=2)
    )["files"]
    assert [each["ok"] for each in files] == [False, False, True]


def test_separate_dead_circuits_are_each_named():
    net = graph_net(
        dict.fromkeys("abc", 1),
        ("a", "b", 0),
        ("b", "a", 0),
        ("c", "c", 0),
        ("b", "c", 1, {"capacity": 1}),
        ("c", "b", 1, {"capacity": 1}),
    )
    found = pt.validate(net)
    assert codes(found) == ["dead-circuit"] * 3
    assert any("the capacity of 'p3'" in diagnostic.message for diagnostic in found)


def test_strict_adds_the_grammar(pnml):
    path = saved(iso(loop("<colour/>")))
    assert "unknown-label" in pnml("validate", path).stderr
    assert ":4: error[grammar]" in pnml("validate", path, "--strict", status=1).stderr


@pytest.mark.parametrize("time", ["-1", "NaN", "inf", "1/0", "1e999999999", "9" * 2000, "three", "", "1,5", "1_0"])
def test_a_bad_time_is_an_error_that_names_its_node(pnml, time):
    path = saved(iso(loop(ours(f"<duration>{time}</duration>"))))
    for command in (["validate"], ["analyze", "-o", "out.pnml"], ["convert", "out.pnml"]):
        assert (
            "net.pnml:4: error[bad-number]: the duration of transition 't'"
            in pnml(command[0], path, *command[1:], status=2).stderr
        )
    assert not Path("out.pnml").exists()


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "empty-file"),
        (b"just some words", "unknown-format"),
        (bytes(range(256)), "unknown-format"),
        (iso(loop())[:200], "syntax"),
        ("<html><body/></html>", "unknown-format"),
        ("<pnml/>", "unknown-format"),
        (iso(loop(place="<hlinitialMarking/>")), "coloured"),
        (iso(loop(place="<initialMarking><text>1.5</text></initialMarking>")), "bad-number"),
        (iso(loop(arc="<inscription><text>0</text></inscription>")), "bad-number"),
        (iso(loop(place=ours("<release>1 2</release>"))), "bad-number"),
        (iso(loop(ours("<durration>1</durration>"))), "unsupported"),
        (iso(loop(ours('<duration min="3" max="5">6</duration>'))), "bad-number"),
        (iso("<place/>"), "missing-id"),
        (b"\x1f\x8b\x08\x00cut", "cannot-read"),
    ],
)
def test_unreadable_input_exits_2_and_is_left_whole(pnml, content, code):
    before = Path(saved(content)).read_bytes()
    assert f"error[{code}]" in pnml("analyze", "net.pnml", "--duration", 1, "--in-place", status=2).stderr
    assert Path("net.pnml").read_bytes() == before


def follow_hint(pnml, path, code):
    found = printed(pnml("validate", path, "--format", "json", status=1))["files"][0]["diagnostics"]
    hint = next(diagnostic["hint"] for diagnostic in found if diagnostic["code"] == code)
    words = shlex.split(hint[hint.index("pnml edit") :])
    pnml(*words[1:])
    return path if words[-1] == "--in-place" else words[-1]


def test_the_hint_for_a_shared_resource_leads_to_a_result(pnml):
    path = saved(Path("samples/shared-robot.pnml").read_text().replace("load_mill", "load, the:mill"), "my robot.pnml")
    # The robot is busy for 2 + 1 + 4 + 3; the lathe's own round takes 9 and the mill's 10.
    assert pt.analyze(pt.read(follow_hint(pnml, path, "choice"))).cycle_time == 10


def test_the_hint_also_works_while_the_resource_is_in_use(pnml):
    busy = ("--tokens", "robot=0", "--tokens", "mill_ready=0", "--tokens", "at_mill=1")
    pnml("edit", "samples/shared-robot.pnml", *busy, "-o", "busy.pnml")
    assert pt.analyze(pt.read(follow_hint(pnml, "busy.pnml", "merge"))).cycle_time == 10


def test_the_hints_for_a_workflow_net_and_a_dead_circuit_lead_to_a_result(pnml):
    path = saved(
        iso(
            f'<place id="i"/><place id="o"/>{loop(ours("<duration>2</duration>"), "")}<arc '
            'id="c" source="i" target="t"/><arc id="d" source="t" target="o"/>'
        )
    )
    assert pt.analyze(pt.read(follow_hint(pnml, follow_hint(pnml, path, "no-input"), "dead-circuit"))).cycle_time == 2


def test_of_several_nets_validate_checks_all_and_others_take_one(pnml):
    second = f'<net id="m" type="t"><page id="h">{loop(ours("<duration>2</duration>"), "")}</page></net></pnml>'
    path = saved(iso(loop(ours("<duration>5</duration>"))).replace("</pnml>", second))
    assert "dead-circuit" in pnml("validate", path, status=1).stderr
    assert [net["id"] for net in printed(pnml("info", path, "--format", "json"))["nets"]] == ["n", "m"]
    assert "several-nets" in pnml("analyze", path).stderr
    assert "--net m" in pnml("analyze", path, "--net", "m", status=1).stderr
    pnml("analyze", path, "--net", "other", status=2)

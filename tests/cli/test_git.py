"""Real git and real pre-commit, set up as the manual says."""

import gzip
import json
import os
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from nets import codes, edited, saved
from outside import ROOT, module, program

import pnml_tools as pt

MANUAL = (ROOT / "docs/git.md").read_text()


@pytest.fixture
def shell(monkeypatch, tmp_path):
    """Runs a command in a new repository that has the merge driver."""
    program("git")
    monkeypatch.setenv("PATH", os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]]))
    for name, value in {"GIT_CONFIG_GLOBAL": os.devnull, "PRE_COMMIT_HOME": str(tmp_path / "cache")}.items():
        monkeypatch.setenv(name, value)
    Path("work").mkdir()
    monkeypatch.chdir("work")

    def run(command, status=0):
        done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        assert done.returncode == status, done.stdout
        return done.stdout

    run("git init -q -b main && git config user.name test && git config user.email test@example.invalid")
    run(re.search(r"git config merge.pnml.driver .*", MANUAL)[0])
    saved(re.search('(?s)```text title=".gitattributes"\n(.*?)```', MANUAL)[1], ".gitattributes")
    return run


def branches(shell, ours, theirs, dialect=None, name="cell.xml"):
    """Commits the annotated cell, and on each of two branches an edit that is annotated again."""
    pt.write(pt.read(ROOT / "samples/cell.pnml"), name, dialect=dialect)
    shell(f"pnml analyze {name} --in-place && git add -A && git commit -qm base && git branch other")
    for branch, options in (("other", theirs), ("main", ours)):
        shell(f"git checkout -q {branch} && pnml edit {name} {options} --in-place && pnml verify {name} --renew")
        shell("git commit -qam edit")


@pytest.mark.parametrize("dialect", [None, "pipe", "woped", "tapaal"])
def test_independent_edits_of_an_annotated_file_merge(dialect, shell):
    branches(shell, "--duration drill=4.5", "--duration load=3", dialect)
    shell("git merge other -m merged")
    net = pt.read("cell.xml")
    assert (net["drill"].duration, net["load"].duration, pt.verify("cell.xml")) == (4.5, 3, [])
    assert pt.NetFile("cell.xml").stored_results().cycle_time == Fraction("6.5")


def test_a_file_whose_name_starts_with_a_dash_merges(shell):
    branches(shell, "--duration drill=4.5", "--duration load=3", name="./-shop.pnml")
    shell("git merge other -m merged")
    net = pt.read("-shop.pnml")
    assert (net["drill"].duration, net["load"].duration) == (4.5, 3)


def test_a_true_conflict_keeps_both_sides(shell):
    branches(shell, "--duration drill=4.5 --tokens pallets=3", "--duration drill=9 --duration load=1")
    assert "both sides changed <duration>" in shell("git merge other", status=1)
    text = Path("cell.xml").read_text()
    assert re.search(
        r"\n<<<<<<< ours\n<duration[^>]*>4.5</duration>\n=======\n<duration[^>]*>9</duration>\n>>>>>>> theirs\n", text
    )
    net = pt.read(saved(re.sub(r"(?s)<<<<<<<.*=======|>>>>>>> theirs", "", text)))
    assert (net["drill"].duration, net["load"].duration, net["pallets"].tokens) == (9, 1, 3)


def test_other_xml_under_the_driver_is_merged_by_lines(shell):
    saved("<a>\n<b/>\n\n\n<c/>\n</a>\n", "pom.xml")
    shell("git add -A && git commit -qm base && git checkout -qb other && sed -i s/b/B/ pom.xml && git commit -qam b")
    shell("git checkout -q main && sed -i s/c/C/ pom.xml && git commit -qam c && git merge other -m merged")
    assert Path("pom.xml").read_text() == "<a>\n<B/>\n\n\n<C/>\n</a>\n"


def versions(ours, theirs):
    """Merges two changes of the cell's text."""
    for name in ("base", "ours", "theirs"):
        pt.annotate("samples/cell.pnml", name)
    edited("ours", *ours)
    edited("theirs", *theirs)
    return pt.merge("base", "ours", "theirs")


def test_parts_that_both_sides_add_at_one_spot_all_stay():
    def loop(key, place):
        arcs = f'<arc id="n1{key}" source="{key}" target="{place}"/><arc id="n2{key}" source="{place}" target="{key}"/>'
        return "</page>", f'<place id="{place}"><initialMarking><text>1</text></initialMarking></place>{arcs}</page>'

    assert versions(loop("drill", "x"), loop("unload", "y")) == []
    assert ("x" in pt.read("ours"), "y" in pt.read("ours"), pt.verify("ours")) == (True, True, [])


def test_edits_that_clash_only_in_their_meaning_are_a_conflict():
    found = versions(
        ('<arc id="a9" source="drill_free"', '<arc id="a9" source="pallets"'), ('id="pallets"', 'id="trays"')
    )
    assert set(codes(found)) == {"conflict"} and "analysis" not in Path("ours").read_text()


def test_a_value_that_neither_side_meant_is_a_conflict():
    """One side changes the file's scale for all its times, and the other one label at the old scale."""
    for name in ("base", "ours", "theirs"):
        pt.write(pt.read("samples/cell.pnml"), name, format="pnml", dialect="tina")
    edited("ours", "<timeScale>10<", "<timeScale>20<")
    edited("theirs", "<cn>37</cn><cn>37<", "<cn>100</cn><cn>100<")
    found = pt.merge("base", "ours", "theirs")
    assert set(codes(found)) == {"conflict"} and "the duration of 'drill' is 5" in found[0].message


def test_a_comment_a_move_and_a_compressed_file_merge():
    assert versions(('x="280"', 'x="7"'), ('<place id="loaded">', '<!-- why --><place id="loaded">')) == []
    assert re.search('(?s)x="7".*<!-- why -->', Path("ours").read_text())
    saved(gzip.compress(Path("base").read_bytes()), "ours")
    assert pt.merge("base", "ours", "theirs") == [] and b"why" in gzip.decompress(Path("ours").read_bytes())


def test_a_file_that_both_sides_added_merges_where_they_agree():
    saved("", "base")
    for name in ("ours", "theirs"):
        pt.annotate("samples/cell.pnml", name)
    assert (pt.merge("base", "ours", "theirs"), pt.verify("ours")) == ([], [])


@pytest.fixture
def hooks(shell):
    """Runs one of our hooks, as its manifest defines it, from this installation."""
    module("pre_commit")
    manifest = module("yaml").safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    shell(f"pre-commit validate-manifest {ROOT / '.pre-commit-hooks.yaml'}")
    local = [{**hook, "language": "system"} for hook in manifest]
    saved(json.dumps({"repos": [{"repo": "local", "hooks": local}]}), ".pre-commit-config.yaml")
    pt.write(pt.read(ROOT / "samples/cell.pnml"), "cell.xml", dialect="pipe")
    pt.annotate("cell.xml", "cell.xml")
    saved("<project><name>no net</name></project>", "pom.xml")
    saved("<settings/>", "settings.xml")
    return lambda name, status=0: shell(f"git add -A && pre-commit run {name}", status)


def test_the_hooks_fail_a_stale_a_falsified_and_a_broken_file(hooks, shell):
    assert hooks("").count("Passed") == 3
    edited("cell.xml", 'cycleTime="5.7"', 'cycleTime="4"')
    assert all("wrong-results" in hooks(name, 1) for name in ("pnml-validate", "pnml-verify"))
    shell("pnml edit cell.xml --duration drill=4.5 --in-place")
    assert all("stale-results" in hooks(name, 1) for name in ("pnml-validate", "pnml-verify"))
    assert "files were modified" in hooks("pnml-annotate", 1)
    assert hooks("").count("Passed") == 3 and pt.NetFile("cell.xml").stored_results().cycle_time == 6.5
    saved("<settings>", "settings.xml")
    assert hooks("", 1).count("Failed") == 3


def test_a_slower_model_cannot_be_committed(hooks, shell):
    config = re.search('(?s)```yaml title="slower.yaml"\n(.*?)```', MANUAL)[1]
    saved(config, ".pre-commit-config.yaml")
    shell("pre-commit install && pnml batch cell.xml -o baseline.jsonl && git add -A && git commit -qm base")
    assert "too-slow" in shell("pnml edit cell.xml --duration drill=4.5 --in-place && git commit -am slower", 1)
    shell("pnml edit cell.xml --duration drill=3 --in-place && git commit -am faster")

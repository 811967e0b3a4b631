"""A resource is told from a routing choice, and a repair says what it leaves out."""

import gzip
import shlex
import shutil
from pathlib import Path

import pytest
from nets import codes, printed, saved
from outside import corpus, corpus_files
from typer.testing import CliRunner

import pnml_tools as pt


def suggested(app, path):
    """The commands in the hints, each as its words."""
    output = CliRunner().invoke(app, ["validate", str(path), "--format", "json"])
    hints = dict.fromkeys(each["hint"] or "" for each in printed(output)["files"][0]["diagnostics"])
    return [shlex.split(hint[hint.index(": pnml edit") + 7 :]) for hint in hints if ": pnml edit" in hint]


def copied(name):
    return shutil.copy(corpus(name), Path(name).name)


def test_keeping_a_branch_removes_what_only_the_others_led_to(app, pnml):
    copy = shutil.copy("samples/rework.pnml", ".")
    assert suggested(app, copy)[0][2:4] == ["--keep", "inspected=pass"]
    said = pnml("edit", copy, "--keep", "inspected=pass", "--in-place").stderr
    assert "'faulty', 'fail', 'repair'" in said and "one behaviour of several" in said and "warning" not in said
    assert pt.analyze(pt.read(copy)).cycle_time == 4 and "<!-- Two pallets" in Path(copy).read_text()


@pytest.mark.parametrize(
    ("keep", "status", "message"),
    [
        ("inspected", 2, "PLACE=TRANSITION"),
        ("inspected=mill", 2, "it feeds 'pass', 'fail'"),
        ("waiting=mill", 2, "is no choice"),
        ("inspected=pas", 2, "did you mean 'pass'"),
    ],
)
def test_a_branch_that_is_none_is_refused(pnml, keep, status, message):
    assert message in pnml("edit", "samples/rework.pnml", "--keep", keep, "-o", "out.pnml", status=status).stderr


def test_a_branch_that_needs_another_is_refused():
    net = pt.read(saved("tr a p -> p q\ntr b p q -> p\npl p (1)", "net.net"))
    with pytest.raises(pt.NetError, match="could never fire"):
        pt.keep_branch(net, "p", "b")


def test_the_text_gives_each_hint_once_and_the_class_while_json_keeps_every_fault(pnml):
    path = saved(
        "\n".join(f"tr a{i} p{i} -> q{i}\ntr b{i} r{i} -> q{i}\ntr c{i} q{i} -> p{i} r{i}" for i in range(30)), "n.net"
    )
    result = pnml("validate", path, status=1)
    assert (result.stderr.count("error[merge]"), result.stderr.count("help:")) == (10, 1)
    assert "20 more of [merge]" in result.stderr and "30 errors. It is a free-choice net; pnml check" in result.stdout
    assert len(printed(pnml("validate", path, "--format", "json", status=1))["files"][0]["diagnostics"]) >= 30
    assert "pnml check n.net" in pnml("analyze", path, "--duration", 1, status=1).stderr


@pytest.mark.parametrize("name", ["Kanban-PT-00005", "FMS-PT-00002"])
def test_the_branches_of_kanban_and_fms_are_routing_choices(app, pnml, name):
    commands = suggested(app, copied(f"contest/{name}.pnml.gz"))
    assert {words[2] for words in commands} == {"--keep"}


def test_kanban_without_rework_is_a_live_marked_graph():
    net = pt.read(corpus("contest/Kanban-PT-00005.pnml.gz"))
    while faults := [each for each in pt.validate(net) if each.code == "choice"]:
        net = pt.keep_branch(net, **faults[0].fix.arguments)
    assert (codes(pt.validate(net), "error"), len(net.transitions)) == ([], 8)


def test_an_order_that_hides_the_philosophers_deadlock_says_so(app, pnml):
    (name,) = corpus_files("**/Philosophers4.PNPRO")
    words = suggested(app, copied(name))[0]
    assert "--order" in words and "warning[hidden-deadlock]" in pnml(*words).stderr


@pytest.mark.parametrize("name", corpus_files("pnml/*/*", "native/*/*", "contest/*-PT-*"))
def test_every_suggested_command_works(app, pnml, name, monkeypatch):
    # Of the dozens for a large net, some are picked at even steps.
    monkeypatch.setattr("pnml_tools.behaviour.repairs._SECONDS", 0)
    commands = suggested(app, path := copied(name))
    data = Path(path).read_bytes()
    most = 60_000 // len(gzip.decompress(data) if path.endswith(".gz") else data)
    for words in commands[:: 1 + len(commands) // (most + 1)]:
        pnml(*words)
        assert Path(words[-1]).read_bytes() != data

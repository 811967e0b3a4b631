"""A conversion that would change what the net can do is refused, unless the user names the loss."""

import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from lxml import etree
from nets import codes, edited, graph_net, iso, loop, ours, saved

import pnml_tools as pt

FILES = Path(__file__).parent / "files"
EXTENSIONS = "http://www.pnml.org/version-2009/extensions/"
PRIORITIES = "tr a [1,1] p -> q\ntr b [2,2] q -> p\npl p (1)\npr a > b\n"


def ring(*kinds):
    """Return a ring of two transitions, with a further arc of each kind."""
    net = graph_net({"a": 1, "b": 2}, ("a", "b", 0), ("b", "a", 1))
    ends = [("p0", "a"), ("p1", "b")]
    net.arcs += [pt.Arc(*pair, kind=kind) for pair, kind in zip(ends, kinds)]
    return net


def grammar_faults(path):
    return [each.message for each in pt.NetFile(path).validate(strict=True) if each.code == "grammar"]


@pytest.mark.parametrize(
    ("text", "target", "name"),
    [
        ((FILES / "inhibitor.net").read_text(), ["out.lola"], "inhibitors"),
        ((FILES / "inhibitor.net").read_text(), ["out.pnml", "--dialect", "woped"], "inhibitors"),
        ("tr t p p?-3 -> p\npl p (1)\n", ["out.tapn"], "inhibitors"),
        (iso(loop(arc="<arctype>reset</arctype>")), ["out.net"], "resets"),
        (iso(loop(arc="<arctype>reset</arctype>")), ["out.pnml", "--dialect", "pipe"], "resets"),
        ("tr t p*2 -> p*2\npl p (2)\n", ["out.csv"], "weights"),
        ("tr a p -> p\ntr b p -> p\npl p (1)\n", ["out.sdf3"], "choices"),
        ("tr a p q -> q\npl p (3)\npl q (1)\n", ["out.csv"], "choices"),
        (PRIORITIES, ["out.lola"], "priorities"),
        (PRIORITIES, ["out.pnpro"], "priorities"),
        (PRIORITIES.replace("[1,1]", "[0,0]"), ["out.lola"], "priorities"),
        (iso(loop("<guard><text>n &lt; 3</text></guard>")), ["out.net"], "all"),
    ],
)
def test_a_loss_of_behaviour_writes_nothing_until_it_is_ignored(pnml, text, target, name):
    saved(text, "in")
    stderr = pnml("convert", "in", *target, status=2).stderr
    assert "error[lost]" in stderr
    assert name == "all" or f"--ignore {name}" in stderr
    assert not Path(target[0]).exists()
    assert "note[assumed]: ignored" in pnml("convert", "in", *target, "--ignore", name).stderr
    assert Path(target[0]).exists()


def test_every_way_of_converting_refuses_the_loss(pnml):
    shutil.copy(FILES / "inhibitor.net", "in.net")
    with pytest.raises(pt.InputError, match="inhibitor arcs"):
        pt.write(pt.read("in.net"), "out.lola", strict=True)
    with pytest.raises(pt.InputError, match="inhibitor arcs"):
        pt.NetFile("in.net").save("out.lola")
    (row,) = pt.Batch(["in.net"], action="convert", to="lola", out_dir="out").run()
    assert "lost" in codes(row.diagnostics, "error")
    assert list(Path().glob("**/*.lola")) == []
    assert "assumed" in codes(pt.NetFile("in.net", ignore="inhibitors").save("out.lola"))


def test_the_guard_of_a_romeo_net_is_ignored_by_its_own_name(pnml):
    assert "--ignore guards" in pnml("convert", FILES / "romeo-guard.xml", "out.net", status=2).stderr


def test_a_project_is_not_converted_without_its_other_files(pnml):
    assert "romeo_part.xml" in pnml("convert", FILES / "romeo-project.xml", "-", "--to", "tina", status=2).stderr


def test_the_priority_of_immediate_over_timed_transitions_only_warns():
    net = graph_net({"a": 0, "b": 2}, ("a", "b", 0), ("b", "a", 1))
    net["a"].priority = 1
    assert any("priorities" in each.message for each in pt.write(net, "out.lola") if each.severity == "warning")
    with pytest.raises(pt.NetError, match="priorities"):
        pt.write(net, "out.lola", strict=True)


def test_unread_meaning_of_timing_only_warns(pnml):
    saved(iso(loop(ours('<duration unit="h">2</duration>'))))
    assert "warning[lost]: the written net lacks the attribute" in pnml("convert", "net.pnml", "out.csv").stderr
    pnml("convert", "net.pnml", "out.csv", "--strict", status=1)
    pnml("convert", "net.pnml", "out.csv", "--strict", "--ignore", "records")


def test_a_place_from_which_nothing_takes_is_dropped_with_a_warning(pnml):
    saved("tr a p -> p done\npl p (1)\n", "in.net")
    assert "warning[lost]: the format cannot hold places" in pnml("convert", "in.net", "out.csv").stderr


@pytest.mark.parametrize("dialect", ["iso", "pipe", "woped", "tina", "tapaal", "prom", "pm4py"])
def test_pnml_is_not_refused_for_the_priorities_that_our_records_keep(pnml, dialect):
    pnml("convert", saved(PRIORITIES, "in.net"), "out.pnml", "--dialect", dialect)
    net = pt.read("out.pnml")
    assert net["a"].priority > net["b"].priority


@pytest.mark.parametrize("name", ["out.dot", "out.tex"])
def test_a_picture_is_never_refused(pnml, name):
    assert "warning[lost]" in pnml("convert", saved(PRIORITIES, "in.net"), name).stderr
    assert "n < 3" in pnml("convert", FILES / "romeo-guard.xml", name).stderr


@pytest.mark.parametrize(
    ("kinds", "net_type"),
    [(["inhibitor"], "inhibitorptnet"), (["reset"], "resetptnet"), (["reset", "inhibitor"], "resetinhibitorptnet")],
)
@pytest.mark.parametrize("is_edit", [False, True], ids=["written", "edited"])
def test_iso_output_with_special_arcs_has_the_extension_type(kinds, net_type, is_edit):
    if is_edit:
        pt.write(ring(), "out.pnml")
        file = pt.NetFile("out.pnml")
        file.net.arcs += ring(*kinds).arcs[4:]
        file.save()
    else:
        pt.write(ring(*kinds), "out.pnml", strict=True)
    tree = etree.parse("out.pnml")
    expected = ["normal"] * 4 + kinds
    assert tree.find("{*}net").get("type") == EXTENSIONS + net_type
    assert [arc.findtext("{*}arctype") for arc in tree.iter("{*}arc")] == expected
    assert [arc.kind for arc in pt.read("out.pnml").arcs] == expected
    assert pt.read("out.pnml")["b"].duration == Fraction(2)
    assert grammar_faults("out.pnml") == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<arctype>inhibitor<", "<arctype>reset<"),
        ("<arctype>normal</arctype>", ""),
        ("extensions/inhibitorptnet", "grammar/ptnet"),
        ("<initialMarking>", "<colour/><initialMarking>"),
    ],
)
def test_the_strict_check_knows_the_extension(pnml, old, new):
    pnml("convert", FILES / "inhibitor.net", "out.pnml")
    assert grammar_faults("out.pnml") == []
    assert grammar_faults(edited("out.pnml", old, new)) != []

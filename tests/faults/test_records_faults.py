"""What a PNML file stores is true of its net: unread meaning, assumptions, and records beside an editor's labels."""

import re
import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from lxml import etree
from nets import codes, edited, graph_net, iso, loop, ours, printed, saved
from outside import ROOT

import pnml_tools as pt
from pnml_tools.model.elements import Resource

FILES = Path(__file__).parent / "files"
GUARDED = FILES / "romeo-guard.xml"
DIALECTS = ["iso", "pipe", "woped", "tina", "tapaal", "prom", "pm4py"]

#: A label that gives a transition the time 9, as each editor saves it.
LABELS_OF_NINE = {
    "woped": '<toolspecific tool="WoPeD" version="1.0"><time>9</time><timeUnit>1</timeUnit></toolspecific>',
    "pipe": "<rate><value>1/9</value></rate><timed><value>true</value></timed>",
    "tina": (
        '<delay><interval xmlns="http://www.w3.org/1998/Math/MathML" closure="closed">'
        "<cn>9</cn><cn>9</cn></interval></delay>"
    ),
}


def unread(path):
    return [(each.name, each.aspect, each.description) for each in pt.read(path).extras.unread_meaning]


def ignored_in(path):
    return set(etree.parse(path).xpath("//*[local-name()='assumption']/@ignored"))


def first_starts(path):
    starts = pt.simulate(pt.read(path), firings=1).starts
    return [starts[key][0] for key in ("load", "drill", "unload")]


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("options", [[], ["--ignore", "all"]], ids=["refused", "ignored"])
def test_pnml_output_keeps_unread_meaning(pnml, dialect, options):
    pnml("convert", GUARDED, "out.pnml", "--dialect", dialect, *options)
    pnml("convert", "out.pnml", "again.pnml")
    assert unread("out.pnml") == unread("again.pnml") == unread(GUARDED) != []
    assert "error[unread]" in pnml("check", "out.pnml", status=2).stderr


def test_edits_keep_every_record_of_unread_meaning(pnml):
    pnml("edit", GUARDED, "--duration", "t=3", "-o", "out.pnml")
    pnml("convert", "out.pnml", "out.xml", "--dialect", "pipe")
    pnml("edit", "out.xml", "--duration", "t=4", "--in-place")
    assert unread("out.xml") == unread(GUARDED)
    assert len(unread(GUARDED)) > 1


def test_a_file_that_shows_the_label_itself_gets_no_record_of_it(pnml):
    saved(iso(loop("<guard><text>n &lt; 3</text></guard>")))
    pnml("analyze", "net.pnml", "--duration", 2, "--ignore", "all", "-o", "out.pnml")
    assert "unreadMeaning" not in Path("out.pnml").read_text()
    assert len(unread("out.pnml")) == 1


def test_unread_meaning_of_a_table_of_times_is_stored_once(pnml):
    saved("id,duration,setup (min)\ndrill,3.7,20\n", "times.csv")
    options = ["--times", "times.csv", "--ignore", "all"]
    pnml("analyze", "samples/cell.pnml", *options, "-o", "out.pnml")
    pnml("analyze", "out.pnml", *options, "-o", "again.pnml")
    assert len(unread("out.pnml")) == len(unread("again.pnml")) == 1
    assert "error[unread]" in pnml("analyze", "out.pnml", status=2).stderr


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_resource_comes_back_with_its_name_as_text(dialect):
    net = graph_net({"t": 2}, ("t", "t", 1))
    net["t"].resource = Resource('R&D <"2">', 3)
    pt.write(net, "out.pnml", dialect=dialect)
    assert pt.read("out.pnml")["t"].resource == ('R&D <"2">', 3)


def test_results_without_a_guard_verify_and_say_so(pnml):
    pnml("analyze", GUARDED, "-o", "out.pnml", status=2)
    assert not Path("out.pnml").exists()
    answer = printed(pnml("analyze", GUARDED, "--ignore", "all", "-o", "out.pnml", "--format", "json"))
    assert "guards" in ignored_in("out.pnml")
    assert "ignored guards: the guard 'n < 3'" in pnml("verify", "out.pnml").stdout
    assert printed(pnml("verify", "out.pnml", "--format", "json"))["assumptions"] == answer["assumptions"]
    assert list(pt.NetFile("out.pnml").stored_results().assumptions) == answer["assumptions"]


def test_renewed_results_leave_out_the_same_things(pnml):
    pnml("analyze", GUARDED, "--ignore", "all", "-o", "out.pnml")
    names = ignored_in("out.pnml")
    assert "annotated again" not in pnml("verify", "out.pnml", "--renew").stdout
    pnml("edit", "out.pnml", "--duration", "t=5", "--in-place")
    assert "annotated again" in pnml("verify", "out.pnml", "--renew").stdout
    assert pt.NetFile("out.pnml").stored_results().cycle_time == 5
    assert ignored_in("out.pnml") == names


def test_results_are_stale_once_the_file_has_a_guard_that_they_do_not_list(pnml):
    pt.annotate("samples/cell.pnml", "net.pnml")
    edited("net.pnml", "</transition>", "<guard><text>n &lt; 3</text></guard></transition>")
    stderr = pnml("verify", "net.pnml", status=1).stderr
    assert "error[stale-results]" in stderr
    assert "not among their assumptions" in stderr
    pnml("verify", "net.pnml", "--renew", status=2)
    pnml("verify", "net.pnml", "--renew", "--ignore", "all")


def test_results_are_stale_once_transitions_share_a_resource():
    pt.annotate("samples/cell.pnml", "net.pnml")
    file = pt.NetFile("net.pnml")
    file.net["load"].resource = file.net["drill"].resource = Resource("operator", 1)
    assert codes(file.save()) == codes(pt.verify("net.pnml")) == ["stale-results"]
    pt.annotate("net.pnml", "net.pnml", ignore="roles")
    assert (pt.verify("net.pnml"), ignored_in("net.pnml")) == ([], {"roles"})


@pytest.mark.parametrize("stored_without", [(), ("windows",)], ids=["kept", "ignored"])
@pytest.mark.parametrize("read_without", [(), ("windows",)], ids=["kept", "ignored"])
def test_results_hold_whether_or_not_a_later_reader_ignores_the_windows(stored_without, read_without):
    pt.write(graph_net({"t": 3}, ("t", "t", 1, {"max_hold": Fraction(2)})), "net.pnml")
    pt.annotate("net.pnml", "net.pnml", ignore=stored_without)
    file = pt.NetFile("net.pnml", ignore=read_without)
    assert file.verify() == []
    assert "stale-results" not in codes(file.analyze().diagnostics)
    assert ignored_in("net.pnml") == set(stored_without)


def test_results_have_the_current_format_version_even_without_assumptions():
    pt.annotate("samples/cell.pnml", "out.pnml")
    text = Path("out.pnml").read_text()
    assert text.count('tool="pnml-tools.analysis" version="3"') == text.count('tool="pnml-tools.analysis"') > 0


def test_a_record_without_a_note_wins_and_the_label_is_an_assumption(pnml):
    answer = printed(pnml("analyze", FILES / "stored-wins.pnml", "--format", "json"))
    assert answer["cycle_time"] == 3
    assert [each for each in answer["assumptions"] if "is 3 and not 9" in each] != []


@pytest.mark.parametrize("editor", LABELS_OF_NINE)
@pytest.mark.parametrize(
    "command",
    [
        ["convert", "bare.pnml", "net.pnml", "--times", "times.csv"],
        ["analyze", "bare.pnml", "-o", "net.pnml", "--times", "times.csv"],
        ["edit", "bare.pnml", "-o", "net.pnml", "--times", "times.csv"],
    ],
    ids=lambda command: command[0],
)
def test_a_time_that_is_set_later_in_an_editor_wins(pnml, editor, command):
    pt.write(graph_net({"a": None, "b": None}, ("a", "b", 0), ("b", "a", 1)), "bare.pnml")
    saved("id,duration,servers,priority\na,3,1,0\nb,4,2,5\n", "times.csv")
    pnml(*command)
    edited("net.pnml", "</transition>", f"{LABELS_OF_NINE[editor]}</transition>")
    net = pt.read("net.pnml")
    assert (net["a"].duration, net["b"].duration) == (9, 4)
    assert (net["b"].servers, net["b"].priority) == (2, 5)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_new_record_notes_the_label_beside_it(pnml, dialect):
    pnml("convert", "samples/cell.pnml", "net.pnml", "--dialect", dialect)
    pnml(
        "edit", "net.pnml", "--duration", "drill=1/3", "--hold", "loaded=1", "--capacity", "drilled=4", "-o", "out.pnml"
    )
    records = etree.parse("out.pnml").xpath("//*[@tool='pnml-tools']/*[not(starts-with(local-name(), 'time'))]")
    assert {record.get("beside") is not None for record in records} == {True}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_moving_tokens_leaves_the_times_as_they_were(pnml, dialect):
    pnml("convert", "samples/cell.pnml", "net.pnml", "--dialect", dialect)
    pnml("edit", "net.pnml", "--tokens", "pallets=0", "--tokens", "loaded=2", "--in-place")
    # The drill starts at once and takes 3.7; unloading takes 2, and then frees a pallet.
    assert first_starts("net.pnml") == [Fraction("5.7"), 0, Fraction("3.7")]
    assert "overridden-time" not in codes(pt.read("net.pnml").diagnostics)
    pnml("edit", "net.pnml", "--tokens", "pallets=2", "--tokens", "loaded=0", "--in-place")
    assert first_starts("net.pnml") == [0, 2, Fraction("5.7")]


def test_tokens_that_a_table_moves_are_stored_with_results_that_hold(pnml):
    pnml("convert", "samples/cell.pnml", "cell.tapn")
    saved("id,tokens\npallets,0\nloaded,2\n", "tokens.csv")
    pnml("analyze", "cell.tapn", "--times", "tokens.csv", "-o", "out.tapn")
    assert first_starts("out.tapn") == [Fraction("5.7"), 0, Fraction("3.7")]
    assert pt.verify("out.tapn") == []


def test_an_edit_back_to_a_noted_label_does_not_revive_its_record(pnml):
    pt.write(graph_net({"t": 2}, ("t", "t", 1)), "ring.xml", dialect="woped")
    pnml("analyze", "ring.xml", "--duration", 5, "-o", "out.xml")
    edited("out.xml", "<time>2<", "<time>3<")
    pnml("edit", "out.xml", "--duration", "t=2", "--in-place")
    assert pt.read("out.xml")["t"].duration == 2


@pytest.mark.parametrize(("old", "new"), [('"[3,inf)"', '"[3,5]"'), ('"&lt; inf"', '"&lt;= 5"')])
def test_a_greatest_age_that_is_added_in_tapaal_includes_the_duration(old, new):
    pt.write(graph_net({"t": 3}, ("t", "t", 1)), "ring.tapn")
    result = pt.analyze(pt.read(edited("ring.tapn", old, new)))
    assert (result.cycle_time, result.max_cycle_time) == (3, 5)


def test_the_record_of_an_arc_goes_with_that_arc():
    net = graph_net({"a": 1, "b": 2}, ("a", "b", 0), ("b", "a", 1), ("a", "a", 1))
    net.arcs[-1].hold = Fraction(3)
    pt.write(net, "net.xml", dialect="pipe")
    file = pt.NetFile("net.xml")
    del file.net.arcs[-1]
    file.save()
    assert "dangling-reference" not in codes(pt.read("net.xml").diagnostics)


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(
    ("distribution", "scaled"),
    [
        (pt.Distribution("exponential", [2]), pt.Distribution("exponential", [4])),
        (pt.Distribution("uniform", [1, 3]), pt.Distribution("uniform", [2, 6])),
    ],
    ids=["exponential", "uniform"],
)
def test_a_new_duration_scales_the_stored_distribution(pnml, dialect, distribution, scaled):
    net = graph_net({"a": None}, ("a", "a", 1))
    net.transitions = [pt.Transition("a", distribution=distribution)]
    pt.write(net, "net.pnml", dialect=dialect)
    pnml("edit", "net.pnml", "--duration", "a=4", "--in-place")
    assert pt.read("net.pnml")["a"].distribution == scaled


@pytest.mark.parametrize(
    ("in_transition", "in_net"),
    [
        ('<duration unit="h">2</duration>', ""),
        ("<duration>2<setup>5</setup></duration>", ""),
        ('<duration stochastic="perhaps">2</duration>', ""),
        ("<duration>2</duration><servers>1</servers><servers>2</servers>", ""),
        ("<duration>2</duration>", '<servers ref="typo">1</servers>'),
        ("<duration>2</duration>", "<timeUnit>h</timeUnit><timeUnit>s</timeUnit>"),
    ],
)
def test_a_record_of_ours_that_is_not_read_whole_stops_timed_answers(pnml, in_transition, in_net):
    saved(iso(loop(ours(in_transition)), ours(in_net)))
    assert re.search("--ignore records", pnml("analyze", "net.pnml", status=2).stderr)
    assert printed(pnml("analyze", "net.pnml", "--ignore", "records", "--format", "json"))["assumptions"]
    pnml("check", "net.pnml")


def test_a_flexible_arc_is_unread_meaning(pnml):
    saved(iso(loop(arc="<type><text>multi-ordinary</text></type>")))
    assert "--ignore flexible-arcs" in pnml("check", "net.pnml", status=2).stderr


@pytest.mark.parametrize("name", ["guard-2.pnml", "windows-weights-2.xml"])
def test_earlier_results_that_leave_something_out_unsaid_are_stale(name):
    (fault,) = pt.verify(ROOT / "tests/stored" / name)
    assert (fault.code, fault.severity) == ("stale-results", "error")
    assert "not among their assumptions" in fault.message


@pytest.mark.parametrize("name", ["woped-operator-1.pnml", "woped-operator-2.pnml"])
def test_earlier_results_of_another_reading_are_stale_and_can_be_renewed(name):
    shutil.copy(ROOT / "tests/stored" / name, "net.pnml")
    (fault,) = pt.verify("net.pnml")
    assert fault.code == "stale-results"
    assert "now read differently" in fault.message
    assert pt.NetFile("net.pnml").renew_results()
    assert pt.NetFile("net.pnml").stored_results().cycle_time == 10 + 1


def test_merged_results_leave_out_the_same_things(pnml):
    pnml("analyze", GUARDED, "--ignore", "all", "-o", "base.pnml")
    pnml("edit", "base.pnml", "--duration", "t=5", "-o", "ours.pnml")
    pnml("edit", "base.pnml", "--tokens", "p=2", "-o", "theirs.pnml")
    pnml("merge", "base.pnml", "ours.pnml", "theirs.pnml")
    stored = pt.NetFile("ours.pnml").stored_results()
    assert (stored.cycle_time, stored.verified) == (5, True)
    assert ignored_in("ours.pnml") == ignored_in("base.pnml")


def test_verify_repeats_the_assumptions_of_every_net(pnml):
    guarded = iso(loop(ours("<duration>2</duration>") + "<guard><text>n &lt; 3</text></guard>"))
    second = guarded[guarded.index("<net") :].replace('id="n"', 'id="m"')
    saved(iso(loop(ours("<duration>2</duration>"))).replace("</pnml>", second))
    pnml("analyze", "net.pnml", "--in-place", "--net", "n")
    pnml("analyze", "net.pnml", "--in-place", "--net", "m", "--ignore", "all")
    assert "- ignored" in pnml("verify", "net.pnml").stdout


def test_stored_results_list_the_corner_that_they_are_for(pnml):
    answer = printed(pnml("analyze", FILES / "interval.net", "--corner", "max", "-o", "out.pnml", "--format", "json"))
    assert list(pt.NetFile("out.pnml").stored_assumptions()) == answer["assumptions"] != []

"""Our note shows results and faults in each editor, stays true or goes, and leaves all else alone."""

import re
import shutil
from pathlib import Path

import pytest
from lxml import etree
from nets import codes, edited, graph_net, saved
from outside import corpus, program

import pnml_tools as pt

HEADING = "Written by pnml-tools; a later run replaces this note."
USERS_NOTE = "pnml-tools said: Cycle time: 99"

# In each file one pallet goes round load (2) and drill (4), so the cycle time is 6.
PIPE = f"""<?xml version="1.0" encoding="ISO-8859-1"?><pnml>
<net id="Net-One" type="P/T net">
<labels x="100" y="400" width="200" height="50" border="false"><text>{USERS_NOTE}</text></labels>
<place id="P0"><graphics><position x="100" y="300"/></graphics><name><value>pallets</value></name>
<initialMarking><value>Default,1</value></initialMarking></place>
<place id="P1"><graphics><position x="100" y="100"/></graphics><name><value>loaded</value></name></place>
<transition id="T0"><graphics><position x="50" y="200"/></graphics><name><value>load</value></name>
<rate><value>0.5</value></rate><timed><value>true</value></timed></transition>
<transition id="T1"><graphics><position x="200" y="200"/></graphics><name><value>drill</value></name>
<rate><value>0.25</value></rate><timed><value>true</value></timed></transition>
<arc id="a1" source="P0" target="T0"/>
<arc id="a2" source="T0" target="P1"/>
<arc id="a3" source="P1" target="T1"/>
<arc id="a4" source="T1" target="P0"/>
</net>
</pnml>
"""
TAPAAL = f"""<pnml xmlns="http://www.informatik.hu-berlin.de/top/pnml/ptNetb">
  <net active="true" id="cell" type="P/T net">
    <labels border="true" height="50" positionX="100" positionY="400" width="200">{USERS_NOTE}</labels>
    <place id="P0" name="pallets" initialMarking="1" invariant="&lt; inf" positionX="100" positionY="300"/>
    <place id="P1" name="loaded" initialMarking="0" invariant="&lt; inf" positionX="100" positionY="100"/>
    <transition id="T0" name="load" positionX="50" positionY="200"/>
    <transition id="T1" name="drill" positionX="200" positionY="200"/>
    <arc id="a1" inscription="[4,inf)" source="P0" target="T0" type="timed" weight="1"/>
    <arc id="a2" inscription="1" source="T0" target="P1" type="normal" weight="1"/>
    <arc id="a3" inscription="[2,inf)" source="P1" target="T1" type="timed" weight="1"/>
    <arc id="a4" inscription="1" source="T1" target="P0" type="normal" weight="1"/>
  </net>
</pnml>
"""
GREATSPN_PAGE = f"""  <gspn name="cell">
    <nodes>
      <place marking="1" name="pallets" x="5.0" y="15.0"/>
      <place name="loaded" x="5.0" y="5.0"/>
      <transition delay="I[2.0]" name="load" type="GEN" x="2.5" y="10.0"/>
      <transition delay="I[4.0]" name="drill" type="GEN" x="10.0" y="10.0"/>
      <text-box name="__textBox0" x="5.0" y="20.0" width="10.0" height="2.5">{USERS_NOTE}</text-box>
    </nodes>
    <edges>
      <arc head="load" kind="INPUT" tail="pallets"/>
      <arc head="loaded" kind="OUTPUT" tail="load"/>
      <arc head="drill" kind="INPUT" tail="loaded"/>
      <arc head="pallets" kind="OUTPUT" tail="drill"/>
    </edges>
  </gspn>
"""
GREATSPN = f'<project name="cell" version="121">\n{GREATSPN_PAGE}</project>\n'
TINA = f"""# A comment.
nt pnml_tools 1 {{{USERS_NOTE}}}
pl pallets (1)
tr load [2,2] pallets -> loaded
tr drill [4,4] loaded -> pallets
"""
TINA_DRAWING = f"""p 100.0 300.0 pallets 1 n
p 100.0 100.0 loaded 0 n
t 50.0 200.0 load 2 2 n
t 200.0 200.0 drill 4 4 n
e pallets load 1 n
e load loaded 1 n
e loaded drill 1 n
e drill pallets 1 n
n 100.0 430.0 n0 1 {{{USERS_NOTE}}}
h cell
"""
TEXTS = {"in.xml": PIPE, "in.tapn": TAPAAL, "in.PNPRO": GREATSPN, "in.net": TINA, "in.ndr": TINA_DRAWING}
#: How each file gives the pallets their one token.
MARKINGS = {
    "in.xml": "Default,1",
    "in.tapn": 'initialMarking="1"',
    "in.PNPRO": 'marking="1"',
    "in.net": "pallets (1)",
    "in.ndr": "pallets 1 n",
}
#: The user's note, the lowest thing in each drawing, ends here.
BOTTOM = 450
every_editor = pytest.mark.parametrize("name", TEXTS)
pnml_editors = pytest.mark.parametrize("name", ["in.xml", "in.tapn"])


@pytest.fixture(autouse=True)
def inputs(in_scratch_folder):
    for name, text in TEXTS.items():
        saved(text, name)


def shown_notes(name):
    """Return the text of each note in a file, read without the package."""
    if name.endswith((".net", ".ndr")):
        braced = re.findall(r"(?m)^nt? .*? 1 \{(.*)\}\r?$", Path(name).read_text())
        return [re.sub(r"\\(.)", r"\1", text).replace("\\n", "\n") for text in braced]
    return ["".join(note.itertext()) for note in etree.parse(name).iter("{*}labels", "{*}text-box")]


def own_note(name):
    (note,) = [text for text in shown_notes(name) if text.startswith(HEADING)]
    return note


def set_tokens(name, tokens):
    marking = MARKINGS[name]
    edited(name, marking, marking.replace("1", str(tokens)))


def resave(name):
    """Save PNML as an editor would: without our blocks, with other ids, in another order and another encoding."""
    tree = etree.parse(name)
    etree.strip_elements(tree, "{*}toolspecific")
    net = tree.find("{*}net")
    net[:] = reversed(net)
    for element in net:
        for attribute in set(element.keys()) & {"id", "source", "target"}:
            element.set(attribute, f"x{element.get(attribute)}")
    tree.write(name, encoding="utf-16")


@every_editor
def test_the_note_gives_the_cycle_time_and_the_circuit_by_name(pnml, name):
    pnml("analyze", name, "--in-place")
    bound = "at least " if name == "in.xml" else ""
    assert own_note(name).splitlines()[1:3] == [f"Cycle time: {bound}6", "Critical circuit: drill -> load -> drill"]
    assert "drill(k) = " in own_note(name)
    assert USERS_NOTE in shown_notes(name)


@every_editor
@pytest.mark.parametrize("form", ["as it is", "CRLF", "no last line end"])
def test_annotating_repeats_and_stripping_restores_every_byte(pnml, name, form):
    text = TEXTS[name]
    original = {"as it is": text, "CRLF": text.replace("\n", "\r\n"), "no last line end": text.rstrip()}[form].encode()
    saved(original, name)
    pnml("analyze", name, "--in-place")
    once = Path(name).read_bytes()
    pnml("analyze", name, "--in-place")
    assert Path(name).read_bytes() == once != original
    pnml("edit", name, "--strip-results", "--in-place")
    assert Path(name).read_bytes() == original


@pytest.mark.parametrize("name", ["in.PNPRO", "in.net", "in.ndr"])
def test_a_native_file_gains_one_line(pnml, name):
    output = name.replace("in", "out", 1)
    pnml("analyze", name, "-o", output)
    lines = Path(output).read_text().splitlines(keepends=True)
    assert "".join(line for line in lines if HEADING not in line) == TEXTS[name]
    assert len(lines) == TEXTS[name].count("\n") + 1
    assert name != "in.ndr" or lines[-1] == "h cell\n"


@pytest.mark.parametrize(
    ("name", "pattern", "scale"),
    [
        ("in.xml", r' y="([\d.]+)"[^>]*><text>Written', 1),
        ("in.tapn", r'positionY="(\d+)"[^>]*>Written', 1),
        ("in.PNPRO", r' y="([\d.]+)"[^>]*>Written', 20),
        ("in.ndr", r"n \S+ (\S+) \S+ 1 \{Written", 1),
    ],
)
def test_the_note_stands_below_the_net_and_the_users_notes(pnml, name, pattern, scale):
    pnml("analyze", name, "--in-place")
    assert BOTTOM < scale * float(re.search(pattern, Path(name).read_text())[1]) < BOTTOM + 200


def test_a_moved_note_stays_unless_it_covers_the_net(pnml):
    def moved_to(x, y):
        text = re.sub(r'positionX="\d+" positionY="\d+"(?=[^>]*>Written)', f'positionX="{x}" positionY="{y}"', old)
        pnml("analyze", saved(text, "in.tapn"), "--in-place")
        return Path("in.tapn").read_text()

    pnml("analyze", "in.tapn", "--in-place")
    old = Path("in.tapn").read_text()
    assert 'positionX="900" positionY="30"' in moved_to(900, 30)
    assert moved_to(60, 150) == old


@every_editor
def test_the_note_is_no_warning_loss_or_difference(pnml, name):
    shutil.copy(name, "plain")
    before = pnml("convert", name, "-", "--to", "pnml")
    pnml("analyze", name, "--in-place")
    after = pnml("convert", name, "-", "--to", "pnml")
    assert after.stdout == before.stdout
    assert re.sub(r":\d+:", ":", after.stderr) == re.sub(r":\d+:", ":", before.stderr)
    pnml("diff", "plain", name)
    for output in ("copy.PNPRO", "copy.net", "copy.tapn"):
        pnml("convert", name, output)
        assert shown_notes(output) == [USERS_NOTE]


@every_editor
def test_verify_finds_a_stale_note_and_renews_it(pnml, name):
    pnml("analyze", name, "--in-place")
    pnml("verify", name)
    set_tokens(name, 2)
    assert "stale-results" in pnml("verify", name, status=1).stderr
    pnml("verify", name, "--renew")
    # With two pallets the drill's single server sets the pace, which only TAPAAL's net lacks.
    assert re.search(rf"Cycle time: (at least )?{3 if name == 'in.tapn' else 4}\n", own_note(name))


@pnml_editors
@pytest.mark.parametrize("tokens", [1, 2, 0])
def test_verify_judges_the_note_alone_after_the_editor_saved(pnml, name, tokens):
    pnml("analyze", name, "--in-place")
    set_tokens(name, tokens)
    resave(name)
    assert codes(pt.verify(name)) == ([] if tokens == 1 else ["stale-results"])
    assert pt.NetFile(name).summary().has_results
    pnml("edit", name, "--strip-results", "--in-place")
    assert shown_notes(name) == [USERS_NOTE]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Cycle time: 6", "Cycle time: 60", "the cycle time as '60', but that is '6'"),
        ("Cycle time: 6", "Cycle time: 6 to 8", "the cycle time as '6 to 8'"),
        ("drill -> load -> drill", "drill -> drill", "the critical circuit as 'drill -> drill'"),
        ("load(k) + 2", "load(k) + 3", "its recurrences"),
    ],
)
def test_verify_compares_each_statement(pnml, old, new, cause):
    pnml("analyze", "in.net", "--in-place")
    assert cause in pnml("verify", edited("in.net", old, new), status=1).stderr


def test_a_renamed_node_outdates_the_note_though_the_records_hold(pnml):
    pnml("analyze", "in.tapn", "--in-place")
    edited("in.tapn", 'name="drill"', 'name="mill"')
    assert "critical circuit" in pnml("verify", "in.tapn", status=1).stderr
    pnml("verify", "in.tapn", "--renew")
    assert "load -> mill -> load" in own_note("in.tapn")


@pytest.mark.parametrize(("drill", "holds"), [(3, True), ("3.7", False)], ids=["unit dropped", "scale dropped"])
def test_what_the_editor_drops_outdates_the_note_only_if_the_figure_changes(pnml, drill, holds):
    pnml("convert", "samples/cell.pnml", "cell.tapn", "--set", f"duration.drill={drill}")
    pnml("analyze", "cell.tapn", "--in-place")
    assert re.search(r"Cycle time: 5(\.7)? min", own_note("cell.tapn"))
    resave("cell.tapn")
    pnml("verify", "cell.tapn", status=0 if holds else 1)


@pytest.mark.parametrize("loops", [3, 80])
def test_any_of_several_critical_circuits_holds_in_any_order(pnml, loops):
    lines = [f"tr t{number} [1,1] p{number} -> p{number}\npl p{number} (1)\n" for number in range(loops)]
    pnml("analyze", saved("".join(lines), "in.net"), "--in-place")
    assert "(one of several)" in own_note("in.net")
    note = Path("in.net").read_text().splitlines(keepends=True)[-1]
    pnml("verify", saved("".join(reversed(lines)) + note, "in.net"))
    pnml("verify", edited("in.net", "tr t0 [1,1]", "tr t0 [0,0]"), status=1)


@pnml_editors
def test_an_edit_removes_the_note_only_if_it_makes_it_false(pnml, name):
    pnml("analyze", name, "--in-place")
    file = pt.NetFile(name)
    file.net.place("P1").name = "waiting"
    file.save()
    assert "Cycle time" in own_note(name)
    assert "removed the note" in pnml("edit", name, "--tokens", "pallets=2", "--in-place").stderr
    assert shown_notes(name) == [USERS_NOTE]


def test_options_that_a_native_file_cannot_keep_are_refused(pnml):
    assert "only a note" in pnml("analyze", "in.net", "--duration", 1, "-o", "out.net", status=2).stderr
    file = pt.NetFile("in.PNPRO")
    file.net.place("pallets").tokens = 2
    with pytest.raises(pt.InputError, match="only a note"):
        file.annotate()
    assert not Path("out.net").exists()
    assert Path("in.PNPRO").read_text() == GREATSPN
    pnml("analyze", "in.net", "--default-duration", 1, "-o", "out.net")


def test_the_note_says_that_the_editor_does_not_show_the_times_of_options(pnml):
    pnml("analyze", "in.xml", "--duration", 1, "-o", "out.xml")
    assert "beside those that the editor" in own_note("out.xml")
    pnml("analyze", "out.xml", "-o", "again.xml")
    assert own_note("again.xml") == own_note("out.xml")


def test_the_note_lists_what_was_ignored_and_holds_without_it(pnml):
    edited("in.PNPRO", 'name="load"', 'name="load" guard="#pallets == 1"')
    pnml("analyze", "in.PNPRO", "--in-place", "--ignore", "guards")
    assert "Ignored: guards" in own_note("in.PNPRO")
    assert "ignored guards" in pnml("verify", "in.PNPRO").stdout


def test_a_guard_that_is_added_later_outdates_the_note(pnml):
    pnml("analyze", "in.PNPRO", "--in-place")
    pnml("verify", edited("in.PNPRO", 'name="load"', 'name="load" guard="#pallets == 1"'), status=1)


def test_uncertain_times_give_a_range(pnml):
    pnml("analyze", edited("in.net", "[4,4]", "[4,7]"), "--in-place")
    assert "Cycle time: 6 to 9\n" in own_note("in.net")


def test_each_page_of_a_project_has_its_own_note(pnml):
    second = GREATSPN_PAGE.replace('"cell"', '"slow"').replace("I[4.0]", "I[8.0]")
    original = GREATSPN.replace("</project>", f"{second}</project>")
    saved(original, "in.PNPRO")
    pnml("analyze", "in.PNPRO", "--in-place", "--net", "slow")
    pnml("analyze", "in.PNPRO", "--in-place", "--net", "cell")
    assert re.findall(r"Cycle time: (\d+)", Path("in.PNPRO").read_text()) == ["99", "6", "99", "10"]
    assert "'slow'" in pnml("verify", edited("in.PNPRO", "I[8.0]", "I[9.0]"), status=1).stderr
    edited("in.PNPRO", "I[9.0]", "I[8.0]")
    pnml("edit", "in.PNPRO", "--strip-results", "--in-place")
    assert Path("in.PNPRO").read_text() == original


def test_a_huge_circuit_is_abridged(pnml):
    count = 300
    net = graph_net(
        {f"t{i}": 1 for i in range(count)}, *[(f"t{i}", f"t{(i + 1) % count}", int(i == 0)) for i in range(count)]
    )
    pt.write(net, "ring.net")
    pnml("analyze", "ring.net", "--in-place")
    assert "t11 -> ... (288 more) -> t0" in " ".join(own_note("ring.net").split())
    assert len(own_note("ring.net")) < 300
    pnml("verify", "ring.net")


def test_names_stay_text_in_each_editors_markup(pnml):
    edited("in.xml", "<value>drill<", "<value>&lt;html&gt;Fr&#228;se &amp; ]]&gt;<")
    edited("in.PNPRO", '"drill"', r'"d\input{x}$%^"', 3)
    edited("in.net", "tr drill", r"tr {d\}\{ \\n #}")
    for name in ("in.xml", "in.PNPRO", "in.net"):
        pnml("analyze", name, "--in-place")
        pnml("verify", name)
    assert "<html>Fräse & ]]> -> load" in own_note("in.xml")
    assert b"Fr&#228;se &amp; ]]&gt; -&gt; load" in Path("in.xml").read_bytes()
    assert r"d{\backslash}input\{x\}\$\%{\wedge} -> load" in own_note("in.PNPRO")
    assert r"d}{ \ n # -> load" in own_note("in.net")


def test_a_note_in_a_comment_is_not_ours_and_a_copy_of_ours_goes(pnml):
    pnml("analyze", "in.net", "--in-place")
    note = Path("in.net").read_text().splitlines(keepends=True)[-1]
    saved(f"{TINA}# {note}{note}{note}", "in.net")
    pnml("analyze", "in.net", "--in-place")
    assert Path("in.net").read_text().count(HEADING) == 2
    pnml("edit", "in.net", "--strip-results", "--in-place")
    assert Path("in.net").read_text() == f"{TINA}# {note}"


@every_editor
def test_validate_shows_the_faults_until_they_are_mended(pnml, name):
    pnml("analyze", name, "--in-place")
    set_tokens(name, 0)
    pnml("validate", name, "-o", name, status=1)
    note = " ".join(own_note(name).split())
    assert "Faults: 1" in note
    assert "'drill'" in note
    assert "Cycle time" not in note
    text = Path(name).read_text()
    saved(text.replace(MARKINGS[name].replace("1", "0"), MARKINGS[name], 1), name)
    assert "it lists faults, and the net has none" in pnml("verify", name, status=1).stderr
    pnml("validate", name, "-o", name)
    assert shown_notes(name) == [USERS_NOTE]


@pnml_editors
def test_a_note_of_faults_holds_after_the_editor_saved(name):
    set_tokens(name, 0)
    pt.NetFile(name).annotate_faults()
    resave(name)
    assert codes(pt.verify(name)) == ["no-results"]


def test_other_faults_outdate_the_note_and_are_renewed(pnml):
    pnml("validate", edited("in.net", "-> pallets", "-> done"), "-o", "in.net", status=1)
    edited("in.net", "-> done", "-> scrap")
    assert "other faults" in pnml("verify", "in.net", status=1).stderr
    pnml("verify", "in.net", "--renew", "--if-stored")
    assert "'scrap'" in own_note("in.net")


def test_a_note_of_an_unreadable_value_can_be_stripped(pnml):
    original = PIPE.replace("Default,1", "Default,many")
    pnml("validate", saved(original, "in.xml"), "-o", "in.xml", status=2)
    assert "many" in own_note("in.xml")
    pnml("edit", "in.xml", "--strip-results", "--in-place")
    assert Path("in.xml").read_text() == original


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["samples/shared-robot.pnml", "-o", "out.pnml"], "only in the notes of"),
        (["in.net", "-o", "out.pnml"], "keeps its format"),
        (["in.net", "in.ndr", "-o", "out.pnml"], "one file"),
    ],
)
def test_validate_refuses_an_output_that_cannot_show_the_faults(pnml, arguments, cause):
    assert cause in pnml("validate", *arguments, status=2).stderr
    assert not Path("out.pnml").exists()


def test_a_second_run_replaces_its_note_of_an_unreadable_value(pnml):
    saved("pl p (many)\ntr t p -> p\n", "faulty.net")
    pnml("validate", "faulty.net", "-o", "out.net", status=2)
    edited("faulty.net", "many", "1")
    pnml("validate", "faulty.net", "-o", "out.net")
    assert Path("out.net").read_text() == Path("faulty.net").read_text()


def test_validate_prints_only_the_file_to_standard_output(pnml):
    assert pnml("validate", "in.net", "-o", "-").stdout == TINA


def test_validate_takes_folders(pnml):
    Path("class/late").mkdir(parents=True)
    saved(TINA, "class/ann.net")
    saved(PIPE.replace("Default,1", "Default,0"), "class/late/bob.xml")
    saved("id,duration\nload,2\n", "class/times.csv")
    lines = pnml("validate", "class", "in.ndr", status=1).stdout.splitlines()
    assert [line.split(":")[0] for line in lines] == ["class/ann.net", "class/late/bob.xml", "in.ndr"]
    assert lines[1].endswith("1 error")


def test_a_batch_writes_the_same_notes(pnml):
    Path("nets").mkdir()
    for name in TEXTS:
        shutil.copy(name, "nets")
        pnml("analyze", name, "--in-place")
    pnml("batch", "nets", "--action", "annotate", "--in-place", "--jobs", 1)
    for name in TEXTS:
        assert Path("nets", name).read_bytes() == Path(name).read_bytes()


@pytest.mark.parametrize(
    ("name", "our_change", "their_change"),
    [
        ("in.tapn", ("[4,inf)", "[5,inf)"), ("[2,inf)", "[3,inf)")),
        ("in.ndr", ("load 2 2", "load 4 4"), ("h cell", "h cell large")),
    ],
)
def test_a_merge_writes_the_note_anew(pnml, name, our_change, their_change):
    program("git")
    for version, change in (("base", ("", "")), ("ours", our_change), ("theirs", their_change)):
        pnml("analyze", saved(TEXTS[name].replace(*change), version + name), "--in-place")
    pnml("merge", f"base{name}", f"ours{name}", f"theirs{name}")
    assert "Cycle time: 8\n" in own_note(f"ours{name}")
    assert their_change[1] in Path(f"ours{name}").read_text()
    pnml("verify", f"ours{name}")


@pytest.mark.parametrize(
    "file", ["pipe4/expinf.saved.xml", "pipe5/cell.saved.xml", "tapaal/cell.saved.tapn", "greatspn/cell.saved.PNPRO"]
)
def test_files_that_the_editors_saved_take_the_note(pnml, file):
    original = corpus(f"resaved/{file}")
    output = f"out{original.suffix}"
    if file.startswith("pipe4"):  # It has overwritten the rate of an infinite server, which is a single one here.
        text = original.read_bytes().replace(b"<infiniteServer>\n<value>true", b"<infiniteServer>\n<value>false")
        original = Path("single.xml")
        original.write_bytes(text)
    pnml("analyze", original, "-o", output)
    assert "Critical circuit" in own_note(output)
    pnml("verify", output)
    pnml("edit", output, "--strip-results", "--in-place")
    assert Path(output).read_bytes() == original.read_bytes()

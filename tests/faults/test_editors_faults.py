"""What the editors' own code does with our files: what they load, compute with, and save."""

import json
import re
from fractions import Fraction
from pathlib import Path

import pytest
from in_editor import without_records
from lxml import etree
from nets import codes, edited, graph_net, hostile_net, saved
from outside import ROOT, corpus

import pnml_tools as pt
from pnml_tools.formats.core.editors import EDITORS
from pnml_tools.formats.pnml.write.writer import WRITTEN

FILES = Path(__file__).parent / "files"
RESAVED = [
    "cap",
    "cell",
    "dist",
    "expinf",
    "frac",
    "hold",
    "inhib",
    "ms",
    "names",
    "rework",
    "third",
    "untimed",
    "weights",
]


def texts(path, expression):
    """Return what an XPath selects in a file, whatever its namespace."""
    text = re.sub(r' xmlns="[^"]*"', "", Path(path).read_text(encoding="utf-8"))
    return [str(found) for found in etree.fromstring(text.encode()).xpath(expression)]


def changes(one, other):
    return [(change.element, change.field) for change in pt.diff(one, other).changes]


# PIPE


def test_pipe_gets_single_servers_where_one_token_goes_round(pnml):
    pnml("convert", FILES / "two-rates.pnml", "r.xml", "--dialect", "pipe")
    assert texts("r.xml", "//infiniteServer/value/text()") == ["false", "false"]
    assert texts("r.xml", "//rate/value/text()") == ["0.25", "0.2"]
    assert pt.analyze(without_records("r.xml")).throughput == Fraction(1, 9)
    assert changes(pt.read(FILES / "two-rates.pnml"), pt.read("r.xml")) == []


def test_overlapping_firings_become_a_rate_that_counts_tokens(pnml):
    pnml("convert", FILES / "no-capacity-yet.pnml", "r.xml", "--dialect", "pipe")
    assert texts("r.xml", "//infiniteServer/value/text()") == ["false", "false"]
    assert texts("r.xml", "//rate/value/text()") == ["0.25*#(p)", "0.2*#(q)"]
    assert pt.analyze(without_records("r.xml")).cycle_time == Fraction(9, 2)


def test_an_edit_of_the_marking_changes_the_rates_with_it(pnml):
    net = pt.read(FILES / "two-rates.pnml")
    net["q"].name = "in_buffer"
    pt.write(net, "r.xml", dialect="pipe")
    pnml("edit", "r.xml", "--tokens", "p=2", "--in-place")
    assert texts("r.xml", "//rate/value/text()") == ["0.25*#(p)", "0.2*#(inBuffer)"]
    assert changes(pt.with_values(net, tokens={"p": 2}), pt.read("r.xml")) == []
    pnml("edit", "r.xml", "--duration", "u=10", "--tokens", "in_buffer=1", "--in-place")
    assert texts("r.xml", "//rate/value/text()") == ["0.25*#(p)", "0.1*#(inBuffer)"]


def test_overlapping_firings_with_two_inputs_are_a_loss_in_pipe():
    net = graph_net({"a": 2, "b": 1}, ("a", "b", 0), ("a", "b", 0), ("b", "a", 2))
    losses = [each.message for each in pt.write(net, "r.xml", dialect="pipe") if "one server" in each.message]
    assert losses == ["PIPE gives one server to 'b', whose firings no longer overlap"]
    assert [each.servers for each in without_records("r.xml").transitions] == [None, 1]


@pytest.mark.parametrize(
    ("name", "word", "label"),
    [("in buffer", "inbuffer", "in buffer"), ("in_buffer", "inBuffer", "inBuffer"), ("P1", "P1v3", "P1v3")],
)
def test_a_counted_place_has_one_word_for_both_versions_of_pipe(name, word, label):
    net = graph_net({"a": 2, "b": 4}, ("a", "b", 0, {"name": name}), ("b", "a", 2))
    pt.write(net, "r.xml", dialect="pipe")
    assert texts("r.xml", "//transition[@id='b']/rate/value/text()") == [f"0.25*#({word})"]
    assert texts("r.xml", f"//place[@id='{word}']/name/value/text()") == [label]
    assert pt.read("r.xml")[word].name == name


def test_a_rate_for_pipe_has_no_exponent():
    pt.write(graph_net({"a": 10**6}, ("a", "a", 1)), "r.xml", dialect="pipe")
    assert texts("r.xml", "//rate/value/text()") == ["0.000001"]


def test_pipe_5_shows_the_names_since_they_are_the_ids():
    net = graph_net({"t1": 1, "t2": 2, "t3": 3}, ("t1", "t2", 1), ("t2", "t3", 0), ("t3", "t1", 0))
    for transition, name in zip(net.transitions, ["load part", "Load part", "p0"]):
        transition.name = name
    pt.write(net, "r.xml", dialect="pipe")
    assert texts("r.xml", "//transition/@id") == ["load part", "Load part_2", "p0_2"]
    assert [transition.id for transition in pt.with_editor_changes(net, "r.xml").transitions] == ["t1", "t2", "t3"]
    assert changes(net, pt.read("r.xml")) == []


def test_a_file_for_pipe_is_ascii_also_after_an_edit(pnml):
    pnml("convert", FILES / "umlaut.pnml", "u.xml", "--dialect", "pipe")
    assert '<place id="B&#252;ro">' in Path("u.xml").read_text(encoding="ascii")
    file = pt.NetFile("u.xml")
    file.net.places[0].name = "Küche"
    file.net.add_place("Tür")
    file.save()
    assert Path("u.xml").read_bytes().isascii()
    assert [place.name for place in pt.read("u.xml").places] == ["Küche", "Tür"]
    pt.write(hostile_net(), "h.xml", dialect="pipe")
    assert Path("h.xml").read_bytes().isascii()


def test_a_rate_that_pipe_4_has_overwritten_is_not_taken_for_a_time(pnml):
    net = pt.read(corpus("resaved/pipe4/expinf.saved.xml"))
    assert (net["t"].duration, float(net["u"].duration)) == (None, pytest.approx(7))
    assert "enabling degree" in pnml("analyze", corpus("resaved/pipe4/expinf.saved.xml"), status=1).stderr


def test_other_tokens_do_not_turn_an_overwritten_rate_into_a_time(pnml):
    edit = ["edit", corpus("resaved/pipe4/expinf.saved.xml"), "--tokens", "p=2", "-o", "out.xml"]
    assert "would pass for its time" in pnml(*edit, status=2).stderr
    assert not Path("out.xml").exists()
    pnml(*edit, "--duration", "t=3")
    assert pt.read("out.xml")["t"].duration == 3


# TAPAAL and WoPeD


def test_new_tokens_remove_the_marking_that_tapaal_would_prefer(pnml):
    pnml("edit", FILES / "saved-by-tapaal.tapn", "--tokens", "p=3", "-o", "out.tapn")
    assert texts("out.tapn", "//place/@initialMarking") == ["3"]
    assert texts("out.tapn", "//hlinitialMarking") == []


@pytest.mark.parametrize("dialect", ["tapaal", "woped", "tina", "prom", "pm4py", "pipe"])
def test_a_new_capacity_reaches_the_editor(dialect, pnml):
    pnml("convert", FILES / "no-capacity-yet.pnml", "c.xml", "--dialect", dialect)
    pnml("edit", "c.xml", "--capacity", "q=1", "--in-place")
    assert pt.analyze(pt.read("c.xml")).cycle_time == 9
    assert pt.analyze(without_records("c.xml")).cycle_time == 9


@pytest.mark.parametrize("dialect", ["tapaal", "woped", "tina"])
@pytest.mark.parametrize("values", [{"capacities": {"q": 3}}, {"tokens": {"q": 1}}])
def test_a_capacity_that_became_a_place_follows_an_edit(dialect, values):
    bounded = pt.with_values(pt.read(FILES / "no-capacity-yet.pnml"), capacities={"q": 2})
    pt.write(bounded, "c.xml", dialect=dialect)
    file = pt.NetFile("c.xml")
    file.net = pt.with_values(file.net, **values)
    file.save()
    assert changes(pt.with_values(bounded, **values), pt.read("c.xml")) == []


def test_more_tokens_than_a_capacity_that_became_a_place_are_refused(pnml):
    pt.write(pt.with_values(pt.read(FILES / "no-capacity-yet.pnml"), capacities={"q": 2}), "c.tapn")
    assert "its capacity 2" in pnml("edit", "c.tapn", "--tokens", "q=3", "--in-place", status=2).stderr


def test_servers_that_became_a_place_follow_an_edit(pnml):
    pnml("convert", FILES / "no-capacity-yet.pnml", "c.tapn", "--servers", "single")
    pnml("edit", "c.tapn", "--times", saved("id,servers\nu,2\n", "servers.csv"), "--in-place")
    assert {place.id: place.tokens for place in pt.read("c.tapn").places[2:]} == {"t_servers": 1, "u_servers": 2}


def test_a_time_that_needs_another_factor_is_refused_in_place_and_rescales_a_copy(pnml):
    pnml("convert", FILES / "two-rates.pnml", "r.tapn")
    before = Path("r.tapn").read_bytes()
    assert "convert anew" in pnml("edit", "r.tapn", "--duration", "t=0.4", "--in-place", status=2).stderr
    assert Path("r.tapn").read_bytes() == before
    assert "multiplied by 5" in pnml("edit", "r.tapn", "--duration", "t=0.4", "-o", "out.tapn").stderr
    assert texts("out.tapn", "//arc[@type='timed']/@inscription") == ["[25,inf)", "[2,inf)"]


def test_the_first_times_switch_on_tapaals_timed_feature(pnml):
    pt.write(graph_net({"t": None}, ("t", "t", 1)), "r.tapn")
    pnml("edit", edited("r.tapn", 'isTimed="true"', 'isTimed="false"'), "--duration", "2.5", "--in-place")
    assert texts("r.tapn", "//feature/@isTimed | //arc[@type='timed']/@inscription") == ["[5,inf)", "true"]


@pytest.mark.parametrize("change", [{"tokens": 3}, {"max_hold": Fraction(4)}, {"name": "other"}])
def test_an_edit_that_the_declaration_of_a_shared_place_would_override_is_refused(change):
    pt.write(graph_net({"t": None}, ("t", "t", 1)), "r.tapn")
    file = pt.NetFile(
        edited("r.tapn", "<net ", '<shared-place name="p0" initialMarking="1" invariant="&lt; inf"/><net ')
    )
    for field, value in change.items():
        setattr(file.net["p0"], field, value)
    with pytest.raises(pt.InputError, match="cannot-edit"):
        file.save()


def test_a_duration_reaches_tapaal_though_an_inhibitor_arc_tests_its_output_place(pnml):
    net = pt.read(FILES / "two-rates.pnml")
    net.add_arc("q", "t", kind="inhibitor")
    pt.write(net, "r.tapn")
    pnml("edit", "r.tapn", "--duration", "t=7", "--in-place")
    assert texts("r.tapn", "//arc[@source='q']/@inscription") == ["[7,inf)", "[0,inf)"]


def test_a_value_without_a_label_is_warned_of_at_each_edit(pnml):
    pnml("convert", FILES / "two-rates.pnml", "r.xml", "--dialect", "pipe")
    for hold in ("p=1", "p=2"):
        assert "PIPE will not see this edit" in pnml("edit", "r.xml", "--hold", hold, "--in-place").stderr


def test_one_branch_of_a_woped_operator_cannot_get_a_time_of_its_own(pnml):
    refused = pnml("edit", FILES / "woped-operator.pnml", "--duration", "t_op_2=99", "-o", "out.pnml", status=2)
    assert "'t_op_1', 't_op_2' need the same" in refused.stderr
    assert "--dialect woped" in refused.stderr
    assert not Path("out.pnml").exists()
    pnml("edit", FILES / "woped-operator.pnml", "--duration", "t_op_1=99", "--duration", "t_op_2=99", "-o", "out.pnml")
    assert texts("out.pnml", "//time/text()") == ["99", "99"]


def test_the_weights_of_an_xor_split_go_on_its_output_arcs(pnml):
    table = saved("id,weight\nt_op_1,3\nt_op_2,1\n", "weights.csv")
    pnml("edit", FILES / "woped-operator.pnml", "--times", table, "-o", "out.pnml")
    assert texts("out.pnml", "//arc[.//probability]/@target | //probability/text()") == ["a", "0.75", "b", "0.25"]


def test_a_branch_of_a_woped_operator_may_go_but_gets_no_arcs_of_its_own(pnml):
    pnml("edit", FILES / "woped-operator.pnml", "--keep", "i=t_op_1", "-o", "out.pnml")
    assert [transition.id for transition in pt.read("out.pnml").transitions] == ["t_op_1"]
    file = pt.NetFile(FILES / "woped-operator.pnml")
    file.net.arcs[1].weight = 2
    with pytest.raises(pt.InputError, match="the operator 't' cannot have these arcs"):
        file.save("out.pnml")


def test_a_label_of_time_that_is_only_read_is_not_edited(pnml):
    text = (
        '<pnml><net id="timed petri net"><page id="1"><place id="P0"/><transition id="T0"/>'
        '<arc id="a" source="T0" target="P0"><inscription><text>3</text></inscription></arc></page></net></pnml>'
    )
    assert "only read" in pnml("edit", saved(text), "--hold", "P0=5", "--in-place", status=2).stderr
    pnml("edit", "net.pnml", "--tokens", "P0=5", "--in-place")


# What the editors keep


@pytest.mark.parametrize("name", [name for name in EDITORS if name != "iso"])
def test_only_an_editor_that_keeps_our_records_is_said_to(name):
    net = pt.with_values(pt.read("samples/cell.pnml"), holds={"loaded": 1}, capacities={"drilled": 2})
    diagnostics = pt.write(net, "out", **({"dialect": name} if name in WRITTEN else {"format": name}))
    assert any("records" in (each.hint or "") for each in diagnostics) == (name == "woped")
    assert [each.fix.action for each in diagnostics if each.fix].count("bring-home") == 1


def test_the_conversion_to_tapaal_names_the_way_home(pnml):
    said = pnml("convert", "samples/cell.pnml", "cell.tapn").stderr
    assert "pnml convert SAVED OUT --original FILE" in said
    assert "records" not in said
    assert "--original" not in pnml("convert", "samples/cell.pnml", "cell.xml", "--dialect", "woped").stderr


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("pipe4", "pipe"),
        ("pipe5", "pipe"),
        ("framework", "iso"),
        *((name, name) for name in ("tapaal", "woped", "greatspn")),
    ],
)
def test_the_declared_fact_is_what_the_editor_did(folder, name):
    example = {"woped": "hold", "greatspn": "untimed"}.get(name, "third")
    (written,) = corpus(f"resaved/{folder}").glob(f"{example}.written.*")
    resaved = written.with_name(written.name.replace("written", "saved"))
    assert "pnml-tools" in written.read_text()
    assert ("pnml-tools" in resaved.read_text()) == EDITORS[name].keeps_records


def test_the_manuals_table_has_the_declared_facts():
    rows = [line.split(" | ") for line in (ROOT / "docs/editors.md").read_text().splitlines() if line.startswith("| ")]
    for editor in EDITORS.values():
        answers = {row[3] for row in rows if row[0].startswith(f"| {editor.title}")}
        assert answers
        assert (answers == {"yes"}) == editor.keeps_records


@pytest.mark.parametrize("folder", ["framework", "woped"])
@pytest.mark.parametrize("name", RESAVED)
def test_a_file_that_kept_our_records_is_its_original(folder, name):
    path = corpus(f"resaved/{folder}/{name}.saved.pnml")
    if (folder, name) == ("framework", "names"):  # It does not escape the names that it saves.
        with pytest.raises(pt.InputError, match="not well-formed"):
            pt.read(path)
        return
    net = pt.read(path)
    assert "unread" not in codes(net.diagnostics)
    # WoPeD has no inhibitor arcs, so the file that it was given had none.
    missing = [("q -> t", "arc")] if (folder, name) == ("woped", "inhib") else []
    assert changes(pt.read(corpus(f"resaved/original/{name}.pnml")), net) == missing


def wrapped(path):
    """Wrap each of our blocks in one more, as a save in PNML Framework does."""
    block = r'(<toolspecific tool="pnml-tools[^>]*>)((?:(?!<toolspecific).)*?</toolspecific>)'
    return saved(re.sub(block, r"\1\1\2</toolspecific>", Path(path).read_text(), flags=re.DOTALL), path)


def test_blocks_that_were_wrapped_twice_are_read_verified_and_edited(pnml):
    pnml("analyze", "samples/cell.pnml", "--servers", "single", "-o", "cell.pnml")
    wrapped(wrapped("cell.pnml"))
    pnml("verify", "cell.pnml", "--fail-on-warning")
    pnml("edit", "cell.pnml", "--duration", "drill=5", "--strip-results", "--in-place")
    net = pt.read("cell.pnml")
    assert (net["drill"].duration, net["drill"].servers, net.time_unit, net.diagnostics) == (5, 1, "min", [])
    assert "analysis" not in Path("cell.pnml").read_text()


# ISO PNML, and other formats


def test_iso_coordinates_are_whole(pnml):
    pnml("convert", FILES / "decimal-position.pnml", "o.pnml")
    assert texts("o.pnml", "//position/@*") == ["10", "20"]


def test_a_drawing_in_fractions_of_one_keeps_its_shape():
    net = graph_net({"a": 1, "b": 1}, ("a", "b", 1))
    for node, x in zip([net["a"], net["p0"], net["b"]], (0.1, 0.2, 0.3)):
        node.position = (x, 0.1)
    pt.write(net, "o.pnml")
    again = pt.read("o.pnml")
    assert again["a"].position < again["p0"].position < again["b"].position


@pytest.mark.parametrize(
    "names", [["x", "x", "x"], ["a b", "a-b", "a_b"], ["x", "x", "x__0"], ["x", "x", "x", "x (2)"]]
)
def test_greatspn_can_tell_the_names_of_iso_output_apart(names):
    net = pt.Net(transitions=[pt.Transition(f"t{number}", name=name) for number, name in enumerate(names)])
    pt.write(net, "o.pnml")
    in_greatspn = [re.sub(r"\W", "_", name) for name in texts("o.pnml", "//transition/name/text/text()")]
    assert len(set(in_greatspn)) == len(names)
    assert [transition.name for transition in pt.read("o.pnml").transitions] == names


def test_a_numbered_name_is_restored_until_it_is_changed(pnml):
    pnml("convert", FILES / "same-names.pnml", "o.pnml")
    assert texts("o.pnml", "//transition/name/text/text()") == ["x", "x (2)", "x (3)"]
    renamed = pt.read(edited("o.pnml", "<text>x (3)<", "<text>y<"))
    assert [transition.name for transition in renamed.transitions] == ["x", "x", "y"]


def test_an_untimed_net_gives_timedpetrineteditor_durations_of_0():
    net = graph_net({"t": None}, ("t", "t", 1))
    pt.write(net, "n.json")
    assert [arc.get("duration") for arc in json.loads(Path("n.json").read_text())["nets"][0]["arcs"]] == [0, None]
    assert pt.read("n.json").places[0].hold is None


def test_the_nan_that_timedpetrineteditor_saves_is_read_and_a_name_keeps_its_own():
    text = Path(corpus("resaved/tpne/untimed.saved.json")).read_text().replace('"lonely"', '"a \\" nan"')
    net = pt.read(saved(text, "n.json"))
    assert [(place.name, place.hold) for place in net.places] == [("p", None), ("q", None), ('a " nan', None)]


def test_an_untimed_net_that_greatspn_has_saved_has_no_cycle_time_of_0(pnml):
    path = corpus("resaved/greatspn/untimed.saved.PNPRO")
    assert {transition.duration for transition in pt.read(path).transitions} == {None}
    pt.write(graph_net({"t": None}, ("t", "t", 1)), "n.pnpro")
    assert (
        "no-times"
        in pnml("analyze", saved(re.sub("<!--.*?-->", "", Path("n.pnpro").read_text()), "n.pnpro"), status=1).stderr
    )


@pytest.mark.parametrize(
    "command",
    [
        ["convert", "n.net", "o.pnml"],
        ["edit", "n.net", "--tokens", "p=2", "-o", "o.pnml"],
        ["analyze", "n.net", "-o", "o.pnml"],
    ],
)
def test_iso_output_of_a_net_without_positions_has_some(command, pnml):
    saved("tr t [2,2] p -> p\npl p (1)\n", "n.net")
    pnml(*command)
    assert len({node.position for node in [pt.read("o.pnml")["p"], pt.read("o.pnml")["t"]]} - {None}) == 2


def test_a_net_that_a_program_writes_gets_positions_too():
    pt.write(pt.read(FILES / "two-rates.pnml"), "o.pnml")
    assert len(set(texts("o.pnml", "//transition/graphics/position/@x"))) == 2


def test_an_improved_sdf3_graph_stays_sdf3_under_the_extension_that_pnml_has_too(pnml):
    pt.write(pt.read(FILES / "two-rates.pnml"), "x.xml", format="sdf3")
    pnml("optimize", "x.xml", "--place", "p", "--cycle-time", 3, "-o", "y.xml")
    improved = pt.read("y.xml")
    assert (improved.format, pt.analyze(improved).cycle_time) == ("sdf3", 3)
    pnml("optimize", "x.xml", "--place", "p", "--cycle-time", 3, "-o", "y.pnml")
    assert pt.read("y.pnml").format == "pnml"


def test_an_edited_iso_file_is_not_passed_off_as_one_of_tapaal(pnml):
    pnml("edit", FILES / "two-rates.pnml", "--tokens", "p=2", "-o", "out.tapn", status=2)
    assert not Path("out.tapn").exists()

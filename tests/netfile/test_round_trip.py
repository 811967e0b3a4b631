"""`convert --original`: a file that an editor saved comes home with only the changes that were made there."""

import json
import random
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from nets import edited, graph_net, net_of_every_feature, random_dataflow, random_net, random_stochastic_net
from outside import corpus, corpus_files

import pnml_tools as pt

CELL = "samples/cell.pnml"
#: By editor, the name of its file and its dialect.
EDITORS = {
    "pipe": ("saved.xml", "pipe"),
    "tapaal": ("saved.tapn", None),
    "greatspn": ("saved.pnpro", None),
    "tpne": ("saved.json", None),
    "tina": ("saved.net", None),
    "tina-pnml": ("saved.pnml", "tina"),
    "woped": ("saved.pnml", "woped"),
    "prom": ("saved.pnml", "prom"),
}
OUR_RECORDS = re.compile(
    r'<toolspecific tool="pnml-tools".*?</toolspecific>|<!-- pnml-tools.*?-->|# pnml-tools[^\n]*', re.S
)
#: TimedPetriNetEditor has saved these so that they are no JSON.
BROKEN = ("resaved/tpne/names.saved.json", "resaved/tpne/untimed.saved.json")
SAVED = [
    name
    for name in corpus_files(
        *(f"resaved/{editor}/*.saved.*" for editor in ("pipe5", "tapaal", "greatspn", "tpne", "woped"))
    )
    if name not in BROKEN
]
SAVED_WITHOUT_RECORDS = [name for name in SAVED if "woped" not in str(name)]


def through(editor, net, *, keeps_records=False, **options):
    """Write a net for an editor, drop our records as its save does, and return the file's name."""
    name, dialect = EDITORS[editor]
    pt.write(net, name, dialect=dialect, ignore="all", **options)
    if not keeps_records:
        Path(name).write_text(OUR_RECORDS.sub("", Path(name).read_text()))
    return name


def changes(original, saved):
    merged = pt.with_editor_changes(original, saved)
    return {(change.element, change.field): change.new for change in pt.diff(original, merged).changes}


def values(net):
    """Return all that a net says, but for its drawing."""
    nodes = [replace(node, position=None) for node in (*net.places, *net.transitions)]
    arcs = [replace(arc, bends=()) for arc in net.arcs]
    return nodes, arcs, net.time_unit


def original_of(saved_name):
    return corpus(f"resaved/original/{Path(saved_name).name.partition('.')[0]}.pnml")


def copy_of(saved_name):
    target = Path(Path(saved_name).name)
    target.write_bytes(corpus(saved_name).read_bytes())
    return target


def substituted(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, Path(path).read_text(), count=1, flags=re.S)
    assert count == 1
    Path(path).write_text(text)
    return path


def changed_json(path, change):
    document = json.loads(Path(path).read_text())
    change(document["nets"][0])
    Path(path).write_text(json.dumps(document))
    return path


# Files that the editors themselves have saved


@pytest.mark.parametrize("name", SAVED)
def test_a_file_that_was_only_saved_comes_back_as_its_original(name, pnml):
    original = original_of(name)
    pnml("convert", corpus(name), "home.pnml", "--original", original)
    pnml("diff", original, "home.pnml")
    assert values(pt.with_editor_changes(pt.read(original), corpus(name))) == values(pt.read(original))


@pytest.mark.parametrize("name", SAVED_WITHOUT_RECORDS)
def test_one_changed_marking_arrives_alone(name):
    original = pt.read(original_of(name))
    saved = copy_of(name)
    first = original.places[0]
    if saved.suffix == ".json":
        changed_json(saved, lambda net: net["places"][0].update(tokens=9))
    elif saved.suffix == ".tapn":
        substituted(saved, r'initialMarking="\d+"', 'initialMarking="9"')
    elif saved.suffix == ".PNPRO":
        substituted(saved, r'marking="\d+"', 'marking="9"')
    else:
        substituted(saved, rf'(<place id="{first.id}".*?Default,)\d+', r"\g<1>9")
    assert changes(original, saved) == {(first.id, "tokens"): 9}


@pytest.mark.parametrize("name", SAVED_WITHOUT_RECORDS)
def test_one_new_place_arrives_alone(name):
    original = pt.read(original_of(name))
    saved = copy_of(name)
    if saved.suffix == ".json":
        changed_json(saved, lambda net: net["places"].append({"id": 99, "caption": "new", "tokens": 0, "x": 9, "y": 9}))
    else:
        place = {
            ".tapn": '<place id="new" name="new" initialMarking="0" invariant="&lt; inf" positionX="9" positionY="9"/>',
            ".PNPRO": '<place name="new" x="0.5" y="0.5"/>',
            ".xml": '<place id="new"><name><value>new</value></name></place>',
        }[saved.suffix]
        substituted(saved, "<place ", f"{place}<place ")
    assert [(field, new) for (_, field), new in changes(original, saved).items()] == [("place", "new")]


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "transition", "duration"),
    [
        ("tapaal/cell.saved.tapn", r"\[37,", "[45,", "drill", "4.5"),
        ("tapaal/third.saved.tapn", r"\[4,", "[5,", "t", "5/12"),
        ("tpne/cell.saved.json", r"3\.7", "4.5", "drill", "4.5"),
        ("tpne/third.saved.json", r"0\.25", "0.5", "u", "0.5"),
        ("greatspn/cell.saved.PNPRO", r"I\[3\.7\]", "I[4.5]", "drill", "4.5"),
        ("pipe5/cell.saved.xml", r"0\.27027\d+", "0.25", "drill", "4"),
        ("pipe5/ms.saved.xml", r"0\.004", "0.005", "t", "200"),
    ],
)
def test_one_changed_time_arrives_alone_in_the_unit_of_the_original(name, pattern, replacement, transition, duration):
    saved = substituted(copy_of(f"resaved/{name}"), pattern, replacement)
    original = pt.read(original_of(name))
    assert changes(original, saved) == {(transition, "duration"): Fraction(duration)}
    assert pt.with_editor_changes(original, saved).time_unit == original.time_unit


def test_tapaal_multiplies_the_cycle_time_and_the_original_undoes_it(pnml):
    saved = corpus("resaved/tapaal/cell.saved.tapn")
    assert pt.analyze(pt.read(saved)).cycle_time == 57
    pnml("convert", saved, "home.pnml", "--original", original_of(saved))
    assert pt.analyze(pt.read("home.pnml")).cycle_time == Fraction("5.7")


def test_a_new_mean_keeps_the_distribution_that_pipe_could_not_show():
    saved = substituted(copy_of("resaved/pipe5/dist.saved.xml"), r'(<transition id="t".*?)0\.5', r"\g<1>0.25")
    original = pt.read(original_of(saved))
    low, high = original.transition("t").distribution.parameters
    merged = pt.with_editor_changes(original, saved)
    assert merged.transition("t").distribution == pt.Distribution("uniform", (2 * low, 2 * high))


# Random nets


@pytest.mark.parametrize("keeps_records", [False, True])
@pytest.mark.parametrize("editor", EDITORS)
def test_random_nets_come_back_unchanged(editor, keeps_records):
    for make in (random_net, random_dataflow, random_stochastic_net):
        for seed in range(12):
            net = make(seed)
            merged = pt.with_editor_changes(net, through(editor, net, keeps_records=keeps_records))
            assert pt.diff(net, merged).changes == (), (make.__name__, seed)
            assert values(merged)[0] == values(net)[0], (make.__name__, seed)


@pytest.mark.parametrize("editor", EDITORS)
def test_every_field_comes_back(editor):
    net = net_of_every_feature()
    assert values(pt.with_editor_changes(net, through(editor, net)))[0] == values(net)[0]


@pytest.mark.parametrize("editor", ["tapaal", "tpne"])
def test_the_merged_net_has_the_cycle_time_that_the_editor_shows(editor):
    """The saved file alone is the oracle: it has every time on a place, multiplied by one factor."""
    timed = r"(?<=inscription=\"\[)\d+" if editor == "tapaal" else r"(?<=\"duration\": )[\d.]+"
    marked = r"(?<=initialMarking=\")\d+" if editor == "tapaal" else r"(?<=\"tokens\": )\d+"
    compared = 0
    for seed in range(60):
        rng = random.Random(seed)
        net = random_net(seed)
        saved = through(editor, net)
        before = pt.analyze(net).cycle_time
        if not before:
            continue
        factor = pt.analyze(pt.read(saved)).cycle_time / before
        text = re.sub(timed, lambda old, rng=rng: rng.choice([old[0]] * 3 + ["1", "3", "40"]), Path(saved).read_text())
        text = re.sub(marked, lambda old, rng=rng: str(int(old[0]) + rng.choice([0, 0, 1])), text)
        Path(saved).write_text(text)
        shown = pt.analyze(pt.read(saved)).cycle_time
        merged = pt.analyze(pt.with_editor_changes(net, saved)).cycle_time
        assert float(merged * factor) == pytest.approx(float(shown)), seed
        compared += 1
    assert compared > 30


# Single changes


@pytest.mark.parametrize("keeps_records", [False, True])
def test_the_least_of_several_holds_is_the_duration_and_the_rest_stay_holds(keeps_records):
    cell = pt.read(CELL)
    saved = through("tapaal", cell, keeps_records=keeps_records)
    substituted(saved, r'(source="loaded".*?)\[20,', r"\g<1>[15,")
    merged = pt.with_editor_changes(cell, saved)
    assert merged.transition("load").duration == Fraction("1.5")
    assert (merged.place("loaded").hold, merged.place("loader_free").hold) == (None, Fraction("0.5"))


def test_a_changed_time_beside_a_hold_of_the_original_goes_into_the_duration():
    net = graph_net({"a": 2, "b": 1}, ("a", "b", 0), ("b", "a", 1))
    net.place("p0").hold = Fraction(3)
    assert changes(net, edited(through("tapaal", net), "[5,", "[6,")) == {("a", "duration"): 3}


def test_an_output_place_that_tapaal_shows_without_a_time_follows_the_duration():
    net = graph_net({"a": 2, "b": 1}, ("a", "b", 0), ("b", "a", 1))
    net.add_place("done")
    net.add_arc("a", "done")
    assert changes(net, edited(through("tapaal", net), "[2,", "[5,")) == {("a", "duration"): 5}


def test_the_slower_of_two_producers_keeps_the_time_that_tapaal_did_not_show():
    net = graph_net({"quick": 2, "slow": 7, "b": 1}, ("quick", "b", 0), ("b", "quick", 1))
    net.add_arc("p1", "slow")
    net.add_arc("slow", "p0")
    assert changes(net, edited(through("tapaal", net), "[2,", "[3,")) == {("quick", "duration"): 3}


def test_a_window_is_counted_from_the_end_of_the_firing_again():
    net = graph_net({"a": 2, "b": 1}, ("a", "b", 0), ("b", "a", 1))
    net.place("p0").max_hold = Fraction(4)
    assert changes(net, edited(through("tapaal", net), "&lt;= 6", "&lt;= 9")) == {("p0", "max_hold"): 7}
    assert changes(net, edited(through("tapaal", net), "[2,", "[3,")) == {("a", "duration"): 3, ("p0", "max_hold"): 3}
    with pytest.raises(pt.InputError, match="window of place 'p0' ends before"):
        pt.with_editor_changes(net, edited(through("tapaal", net), "&lt;= 6", "&lt;= 1"))


def limited_net():
    net = graph_net({"a": 2, "b": 1}, ("a", "b", 0), ("b", "a", 5))
    net.place("p0").capacity = 2
    net.transition("a").servers = 3
    return net


def test_the_tokens_of_added_places_come_back_as_a_capacity_and_as_servers():
    saved = edited(through("tapaal", limited_net()), 'initialMarking="2"', 'initialMarking="4"')
    merged = pt.with_editor_changes(limited_net(), edited(saved, 'initialMarking="3"', 'initialMarking="1"'))
    assert [place.id for place in merged.places] == ["p0", "p1"]
    assert (merged.place("p0").capacity, merged.transition("a").servers) == (4, 1)


def test_an_added_place_that_was_given_another_arc_stays_a_place():
    saved = through("tpne", limited_net())
    changed_json(
        saved, lambda net: net["arcs"].extend([{"from": "P3", "to": "T1"}, {"from": "T1", "to": "P3", "duration": 1}])
    )
    merged = pt.with_editor_changes(limited_net(), saved)
    assert (merged.place("a_servers").tokens, merged.transition("a").servers) == (3, None)
    assert merged.place("p0").capacity == 2


def test_deleting_an_added_place_removes_the_limit():
    saved = through("greatspn", limited_net())
    Path(saved).write_text(re.sub(r".*p0_room.*\n", "", Path(saved).read_text()))
    assert pt.with_editor_changes(limited_net(), saved).place("p0").capacity is None


def test_a_node_that_was_renamed_and_moved_keeps_its_id_and_its_exact_time():
    net = graph_net({"a": Fraction(1, 3), "b": 1}, ("a", "b", 0), ("b", "a", 1))
    saved = through("pipe", net)
    Path(saved).write_text(Path(saved).read_text().replace('"a"', '"saw"').replace(">a<", ">saw<"))
    substituted(saved, r'(<transition id="saw"><graphics>)<position [^>]*>', r'\1<position x="700" y="800"/>')
    merged = pt.with_editor_changes(net, saved).transition("a")
    assert (merged.name, merged.duration, merged.position, merged.distribution) == (
        "saw",
        Fraction(1, 3),
        (700, 800),
        None,
    )


def test_nodes_that_the_editor_has_renumbered_after_a_deletion_are_known_by_their_names():
    def delete_first_place(net):
        net["arcs"] = [arc for arc in net["arcs"] if "P0" not in (arc["from"], arc["to"])]
        net["places"][0] = net["places"].pop() | {"id": 0}
        for arc in net["arcs"]:
            arc.update({end: "P0" for end in ("from", "to") if arc[end] == "P4"})

    cell = pt.read(CELL)
    merged = pt.with_editor_changes(cell, changed_json(through("tpne", cell), delete_first_place))
    assert values(merged)[0] == values(cell)[0][1:]
    assert values(merged)[1] == [arc for arc in values(cell)[1] if "pallets" not in (arc.source, arc.target)]


def test_only_a_node_that_was_moved_gets_a_new_position_in_the_drawing_of_the_original():
    net = graph_net({"a": 2, "b": 1}, ("a", "b", 0), ("b", "a", 1))
    for node, position in zip((*net.places, *net.transitions), [(10, 0), (10, 20), (0, 10), (20, 10)]):
        node.position = position
    saved = through("tapaal", net)
    written = {node.id: node.position for node in pt.read(saved).transitions}
    width = written["b"][0] - written["a"][0]
    assert width > 20
    substituted(saved, r'(<transition id="b".*?positionX=")\d+', rf"\g<1>{round(written['b'][0] + width)}")
    merged = pt.with_editor_changes(net, saved)
    assert merged.transition("b").position == pytest.approx((40, 10), abs=1)
    assert [node.position for node in (*merged.places, merged.transition("a"))] == [(10, 0), (10, 20), (0, 10)]


def test_a_new_transition_from_pipe_is_like_the_others_of_a_net_with_fixed_times():
    cell = pt.read(CELL)
    new = '<transition id="wash"><rate><value>0.2</value></rate><timed><value>true</value></timed></transition>'
    merged = pt.with_editor_changes(cell, edited(through("pipe", cell), "<arc ", f"{new}<arc "))
    assert values(merged)[0][:-1] == values(cell)[0]
    assert replace(merged.transition("wash"), name=None) == pt.Transition("wash", duration=5, servers=1)


def test_the_first_timed_transition_gives_the_others_of_an_untimed_net_no_time_and_no_priority():
    net = graph_net({"a": None, "b": None}, ("a", "b", 0), ("b", "a", 1))
    saved = substituted(through("pipe", net), "<timed><value>false", "<timed><value>true")
    merged = pt.with_editor_changes(net, saved)
    assert (merged.transition("a").duration, merged.transition("a").distribution.kind) == (1, "exponential")
    assert replace(merged.transition("b"), position=None) == net.transition("b")


def test_a_priority_that_was_raised_outranks_those_that_it_tied_with():
    rework = pt.read("samples/rework.pnml")
    saved = substituted(through("greatspn", rework), r'(name="fail" type="IMM" priority=")1', r"\g<1>2")
    merged = pt.with_editor_changes(rework, saved)
    assert merged.transition("fail").priority > merged.transition("pass").priority > merged.transition("mill").priority


def test_a_new_interval_from_tina_is_divided_by_the_scale():
    cell = pt.read(CELL)
    merged = pt.with_editor_changes(cell, edited(through("tina", cell), "[37,37]", "[37,50]"))
    assert merged.transition("drill").interval == (Fraction("3.7"), 5)


def test_an_editor_that_keeps_our_records_gives_its_change_too():
    cell = pt.read(CELL)
    saved = edited(through("woped", cell, keeps_records=True), "<time>222<", "<time>600<")
    assert changes(cell, saved) == {("drill", "duration"): 10}


def test_an_editor_that_was_given_standard_pnml_has_not_removed_the_times():
    cell = pt.read(CELL)
    untimed = pt.read(CELL)
    for transition in untimed.transitions:
        transition.duration = None
    untimed.place("pallets").tokens = 3
    assert changes(cell, through("tapaal", untimed)) == {("pallets", "tokens"): 3}


def test_the_editor_may_have_opened_the_original_itself_which_keeps_its_scale_through_an_edit(pnml):
    pnml("convert", CELL, "cell.tapn")
    pnml("edit", "cell.tapn", "--duration", "drill=4", "--in-place")
    Path("saved.tapn").write_text(OUR_RECORDS.sub("", Path("cell.tapn").read_text()))
    assert changes(pt.read("cell.tapn"), edited("saved.tapn", "[40,", "[45,")) == {
        ("drill", "duration"): Fraction("4.5")
    }


@pytest.mark.parametrize("name", ["saved.xml", "saved.tapn", "saved.pnpro", "saved.json"])
def test_the_conversion_for_an_editor_names_the_way_home(name, pnml):
    dialect = ["--dialect", "pipe"] if name == "saved.xml" else []
    assert "pnml convert SAVED OUT --original FILE" in pnml("convert", CELL, name, *dialect).stderr


def test_a_guard_that_was_added_in_the_editor_stays_unread_meaning():
    cell = pt.read(CELL)
    saved = edited(through("greatspn", cell), 'name="drill"', 'name="drill" guard="#loaded &gt; 1"')
    with pytest.raises(pt.InputError, match="guard"):
        pt.analyze(pt.with_editor_changes(cell, saved))


# The command


def test_the_command_lists_the_changes(pnml):
    saved = edited(through("tapaal", pt.read(CELL)), "[37,", "[45,")
    result = pnml("convert", saved, "home.pnml", "--original", CELL)
    assert "took 1 change from the editor: the duration of 'drill'" in result.stderr
    assert pt.analyze(pt.read("home.pnml")).cycle_time == Fraction("6.5")


def test_the_options_of_the_first_conversion_are_given_again(pnml):
    pt.write(graph_net({"a": Fraction(1, 3), "b": Fraction(1, 7)}, ("a", "b", 0), ("b", "a", 1)), "exact.pnml")
    saved = through("tapaal", pt.read("exact.pnml"), round_to=2)
    assert "none of the times is as it was written" in pnml("convert", saved, "-", "--original", "exact.pnml").stderr
    pnml("convert", saved, "home.pnml", "--original", "exact.pnml", "--round", 2, "--fail-on-warning")
    assert pt.analyze(pt.read("home.pnml")).cycle_time == Fraction(10, 21)


def test_the_original_is_never_replaced(pnml):
    Path("cell.pnml").write_bytes(Path(CELL).read_bytes())
    saved = edited(through("tapaal", pt.read(CELL)), "[37,", "[45,")
    assert "would replace the input" in pnml("convert", saved, "cell.pnml", "--original", "cell.pnml", status=2).stderr
    assert Path("cell.pnml").read_bytes() == Path(CELL).read_bytes()


def test_another_net_is_refused_as_the_original(pnml):
    saved = through("tapaal", pt.read(CELL))
    result = pnml("convert", saved, "home.pnml", "--original", "samples/rework.pnml", status=2)
    assert "was not converted from that" in result.stderr
    assert not Path("home.pnml").exists()


def test_a_time_that_cannot_be_read_is_not_taken_for_a_change():
    cell = pt.read(CELL)
    saved = edited(through("greatspn", cell), "I[3.7]", "Pareto[1, 2]")
    with pytest.raises(pt.InputError, match="the time of transition 'drill' was not read"):
        pt.with_editor_changes(cell, saved)


def test_a_format_without_places_of_its_own_is_refused():
    pt.write(pt.read(CELL), "cell.csv")
    with pytest.raises(pt.InputError, match="cannot make a round trip"):
        pt.with_editor_changes(pt.read(CELL), "cell.csv")


# Deletions, and changes beside a time


def forked_net():
    """Return a ring of `a` and `b`, with a branch from `a` over the place `side` to `c`."""
    net = graph_net({"a": 5, "b": 1, "c": 2}, ("a", "b", 0), ("b", "a", 1))
    net.add_place("side")
    net.add_arc("a", "side")
    net.add_arc("side", "c")
    return net


def without_lines(path, word):
    """Delete a node and its arcs from a file that has each on a line of its own."""
    Path(path).write_text(re.sub(rf'.*"{word}".*\n', "", Path(path).read_text()))
    return path


def times(net):
    durations = {transition.id: transition.duration for transition in net.transitions}
    return durations | {place.id: (place.hold, place.max_hold) for place in net.places}


@pytest.mark.parametrize("deleted", ["a", "b", "c"])
def test_deleting_a_transition_in_tapaal_changes_no_time(deleted):
    net = forked_net()
    net.place("p0").hold = Fraction(3)
    net.place("p0").max_hold = Fraction(20)
    merged = pt.with_editor_changes(net, without_lines(through("tapaal", net), deleted))
    assert times(merged) == {key: time for key, time in times(net).items() if key != deleted}


def test_a_place_that_loses_its_producer_in_tpne_keeps_its_hold():
    def delete_arc_into_side(net):
        net["arcs"] = [arc for arc in net["arcs"] if arc["to"] != "P2"]

    net = forked_net()
    net.place("side").hold = Fraction(3)
    assert times(pt.with_editor_changes(net, changed_json(through("tpne", net), delete_arc_into_side))) == times(net)


def test_a_new_counter_place_and_a_new_sink_in_tapaal_change_no_duration():
    new = (
        '<place id="made" name="made" initialMarking="0" positionX="900" positionY="9"/>'
        '<transition id="scrap" name="scrap" positionX="900" positionY="90"/>'
        '<arc id="x" source="a" target="made" type="normal" inscription="1" weight="1"/>'
        '<arc id="y" source="p0" target="scrap" type="timed" inscription="[5,inf)" weight="1"/>'
    )
    net = forked_net()
    merged = pt.with_editor_changes(net, substituted(through("tapaal", net), "<arc ", f"{new}<arc "))
    assert times(merged) == times(net) | {"made": (None, None), "scrap": 0}


def test_the_place_for_the_servers_of_a_deleted_transition_goes_with_it():
    merged = pt.with_editor_changes(limited_net(), without_lines(through("tapaal", limited_net()), "a"))
    assert "a_servers" not in [place.id for place in merged.places]


def overlapping_net():
    return graph_net({"a": Fraction(1, 3), "b": 4}, ("a", "b", 0), ("b", "a", 3))


@pytest.mark.parametrize(("rate", "duration"), [("0.25", 4), ("0.125", 8)])
def test_a_resource_may_be_added_in_pipe_to_a_transition_whose_rate_counts_tokens(rate, duration):
    new = '<place id="tool"/><arc id="x" source="tool" target="b"/><arc id="y" source="b" target="tool"/>'
    saved = edited(through("pipe", overlapping_net()), "0.25*#(p0)", f"{rate}*#(p0)")
    merged = pt.with_editor_changes(overlapping_net(), substituted(saved, "<arc ", f"{new}<arc "))
    assert replace(merged.transition("b"), position=None) == pt.Transition("b", duration=Fraction(duration))
    assert [warning.code for warning in merged.diagnostics if warning.severity == "warning"] == ["assumed"]


def test_a_capacity_may_be_added_in_pipe_ahead_of_a_rate_that_counts_tokens():
    saved = substituted(through("pipe", overlapping_net()), "<capacity><value>0", "<capacity><value>2")
    assert changes(overlapping_net(), saved) == {("p0", "capacity"): 2}


def test_a_rate_that_was_made_to_count_another_place_is_refused():
    saved = edited(through("pipe", overlapping_net()), "#(p0)", "#(p1)")
    with pytest.raises(pt.InputError, match="the time of transition 'b' was not read"):
        pt.with_editor_changes(overlapping_net(), saved)


@pytest.mark.parametrize("editor", ["pipe", "tapaal", "greatspn"])
def test_renumbered_steps_keep_their_own_exact_times(editor):
    net = graph_net({"s1": Fraction(1, 3), "s2": Fraction(2, 3)}, ("s1", "s2", 0), ("s2", "s1", 1))
    saved = Path(through(editor, net))
    saved.write_text(re.sub(r'(?<=[">])s2\b', "s3", saved.read_text()).replace('"s1"', '"s2"').replace(">s1<", ">s2<"))
    merged = pt.with_editor_changes(net, saved)
    expected = [replace(net.transition("s1"), name="s2"), replace(net.transition("s2"), name="s3")]
    assert values(merged)[0][2:] == expected
    assert values(merged)[1] == values(net)[1]


def test_unread_meaning_that_woped_has_kept_is_not_doubled():
    guarded = pt.read(edited(through("greatspn", pt.read(CELL)), 'name="drill"', 'name="drill" guard="#loaded &gt; 1"'))
    merged = pt.with_editor_changes(guarded, through("woped", guarded, keeps_records=True))
    assert merged.extras.unread_meaning == guarded.extras.unread_meaning


def test_a_marking_that_tapaal_would_take_from_its_other_label_is_reported():
    saved = copy_of("resaved/tapaal/cap.saved.tapn")
    assert not any("hlinitialMarking" in diagnostic.message for diagnostic in pt.read(saved).diagnostics)
    net = pt.read(substituted(saved, 'initialMarking="3"', 'initialMarking="1"'))
    (warning,) = (diagnostic for diagnostic in net.diagnostics if diagnostic.severity == "warning")
    assert "place 'p' is read with 1 token, from its initialMarking, but TAPAAL shows 3" in warning.message


def choice_net():
    net = pt.Net(places=[pt.Place("p", tokens=1)])
    for name, weight in (("a", 50), ("b", 30), ("c", 20)):
        net.transitions.append(pt.Transition(name, duration=Fraction(weight), firing_weight=weight))
        net.add_arc("p", name)
        net.add_arc(name, "p")
    return net


def test_a_probability_that_was_left_alone_in_woped_keeps_its_ratio_to_the_changed_ones():
    saved = edited(edited(through("woped", choice_net(), keeps_records=True), ">0.3<", ">0.4<"), ">0.2<", ">0.1<")
    for net in (pt.read(saved), pt.with_editor_changes(choice_net(), saved)):
        assert [10 * transition.firing_weight for transition in net.transitions] == [5, 4, 1]


def test_an_edit_after_a_changed_probability_keeps_the_ratios(pnml):
    saved = edited(edited(through("woped", choice_net(), keeps_records=True), ">0.3<", ">0.4<"), ">0.2<", ">0.1<")
    pnml("edit", saved, "--duration", "b=7", "--in-place")
    assert [10 * transition.firing_weight for transition in pt.read(saved).transitions] == [5, 4, 1]


def test_a_new_time_from_woped_keeps_the_distribution():
    saved = substituted(copy_of("resaved/woped/dist.saved.pnml"), r"<time>2<", "<time>24<")
    merged = pt.with_editor_changes(pt.read(original_of(saved)), saved)
    assert merged.transition("t").distribution == pt.Distribution("uniform", (12, 36))


@pytest.mark.parametrize("editor", ["tapaal", "pipe", "greatspn"])
def test_an_editor_that_was_given_standard_pnml_has_not_changed_the_policies(editor):
    net = forked_net()
    untimed = forked_net()
    for version in (net, untimed):
        version.add_arc("p0", "c")
    for transition in untimed.transitions:
        transition.duration = None
    assert values(pt.with_editor_changes(net, through(editor, untimed))) == values(net)


def test_rounding_that_the_first_conversion_did_not_have_is_noticed(pnml):
    saved = through("tapaal", pt.read(CELL))
    assert "none of the times is as it was" in pnml("convert", saved, "-", "--original", CELL, "--round", 1).stderr


def test_names_that_were_typed_in_pipe_5_arrive_though_it_changes_only_ids():
    saved = copy_of("resaved/pipe5/cell.saved.xml")
    saved.write_text(saved.read_text().replace('"drill"', '"bore"'))
    substituted(saved, "<place ", '<place id="tool"><name><value>P5</value></name></place><place ')
    original = pt.read(original_of(saved))
    merged = pt.with_editor_changes(original, saved)
    assert merged.transition("drill") == replace(
        original.transition("drill"), name="bore", position=merged.transition("drill").position
    )
    assert merged.place("tool").name == "tool"


@pytest.mark.parametrize("command", [["analyze"], ["edit", "--tokens", "pallets=3"]])
def test_standard_pnml_is_not_saved_under_the_extension_of_tapaal(command, pnml):
    name, *options = command
    assert "promises that of tapaal" in pnml(name, CELL, *options, "-o", "out.tapn", status=2).stderr
    assert not Path("out.tapn").exists()


def test_a_time_that_the_original_has_unread_stays_so_through_woped():
    original = pt.read(edited(through("greatspn", pt.read(CELL)), "I[3.7]", "Pareto[1, 2]"))
    merged = pt.with_editor_changes(original, through("woped", original, keeps_records=True))
    with pytest.raises(pt.NetError, match="transition 'drill' needs a time"):
        pt.analyze(merged)

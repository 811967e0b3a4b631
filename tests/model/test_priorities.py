"""Priorities as a partial order: in the searches, the Markov chain, the simulator, the files and `diff`."""

from dataclasses import replace
from pathlib import Path

import pytest
from lxml import etree
from whole_time_search import TICK, random_time_net

import pnml_tools as pt


def contest(policy="race", **times):
    """Return a net in which `a`, `b` and `c` take the token of p, `back` returns it, and only `a` outranks `b`."""
    net = pt.Net(places=[pt.Place("p", tokens=1), pt.Place("q")])
    for name, weight in (("a", 1), ("b", 50), ("c", 3)):
        net.add_transition(name, firing_weight=weight, policy=policy, **times)
        net.arcs += [pt.Arc("p", name), pt.Arc(name, "q")]
    net.add_transition("back", pt.Distribution("exponential", [1]), policy="race")
    net.arcs += [pt.Arc("q", "back"), pt.Arc("back", "p")]
    net["a"].outranks = ("b",)
    return net


def test_the_markings_of_untimed_nets_are_those_of_a_plain_search():
    compared = 0
    for seed in range(60):
        model = random_time_net(seed, priorities=True)
        model.events = [replace(event, earliest=0, latest=None) for event in model.events]
        states = model.state_graph(most_states=300)
        if states:
            Path("net.net").write_text(model.text())
            result = pt.check(pt.read("net.net"))
            firings = [label for _, _, label in states.edges if label != TICK]
            assert (result.semantics, result.states, result.edges) == ("untimed", len(states), len(firings)), seed
            compared += 1
    assert compared >= 30


def test_the_order_is_transitive_through_a_transition_that_is_not_enabled():
    net = contest(duration=0)
    net["a"].outranks = ("back",)
    net["back"].outranks = ("c",)
    assert pt.check(net, untimed=True).dead_transitions == ("c",)


@pytest.mark.parametrize(
    ("method", "policy", "duration"),
    [("exact", "race", 0), ("simulation", "race", 0), ("simulation", "race", 1), ("simulation", "reserve", 1)],
)
def test_those_that_nothing_outranks_share_a_choice_by_their_weights(method, policy, duration):
    net = contest(policy, duration=duration)
    rates = pt.throughput(net, method=method, precision=0.02, jobs=1).transitions
    shares = [rates[name].throughput / rates["back"].throughput for name in "abc"]
    assert shares == pytest.approx([0.25, 0, 0.75], rel=0.06)


def test_a_transition_competes_afresh_once_its_superior_has_fired():
    """`a` and `c` go first equally often. After `a`, `b` and `c` do: so `b` wins a quarter of the rounds."""
    Path("net.net").write_text(
        "pl s (1)\ntr round [1,1] s -> s p q\ntr a [0,0] p ->\ntr b [0,0] q ->\ntr c [0,0] q ->\npr a > b"
    )
    rates = pt.throughput(pt.read("net.net"), precision=0.01, jobs=1).transitions
    assert rates["b"].throughput == pytest.approx(0.25, rel=0.04)


@pytest.mark.parametrize(
    ("file", "dialect"), [("a.pnml", None), ("a.xml", "pipe"), ("a.graphml", None), ("a.net", None)]
)
def test_the_order_goes_through_a_file_even_if_ids_must_change(file, dialect):
    Path("odd.net").write_text("pl p (1)\ntr a p -> p\ntr {1 b's} p ->\ntr c p -> p\npr a > {1 b's}")
    net = pt.read("odd.net")
    pt.write(net, file, dialect=dialect)
    written = pt.read(file)
    assert written.transitions[0].outranks == (written.transitions[1].id,)
    assert pt.check(written).deadlock is False


def test_a_format_with_only_levels_refuses_an_order_that_levels_cannot_say():
    net = contest(duration=0)
    with pytest.raises(pt.InputError, match="only a partial order"):
        pt.write(net, "net.pnpro")
    net["a"].outranks = ("b", "c")
    net["b"].outranks = net["c"].outranks = ("back",)
    pt.write(net, "net.pnpro")
    assert [transition.priority for transition in pt.read("net.pnpro").transitions] == [2, 1, 1, 0]


def test_diff_compares_the_order_and_not_how_it_is_written():
    listed = contest(duration=0)
    listed["a"].outranks = ("b", "c", "back")
    levelled = contest(duration=0)
    levelled["a"].outranks = ()
    levelled["a"].priority = 7
    assert pt.diff(listed, levelled).same
    (change,) = pt.diff(contest(duration=0), listed).changes
    assert (change.element, change.field, change.old) == ("a", "outranks", ("b",))


def test_keeping_one_branch_keeps_the_order_of_the_rest():
    net = contest(duration=0)
    net["b"].outranks = ("back",)
    assert pt.keep_branch(net, "p", "a")["a"].outranks == ("back",)


def test_a_transition_that_an_editor_has_deleted_leaves_the_order(pnml):
    lines = ["pl p (1)", "tr a p -> p", "tr b p -> p", "tr c p -> p", "tr d p -> p"]
    Path("net.net").write_text("\n".join([*lines, "pr a > b", "pr b > c"]))
    pnml("convert", "net.net", "editor.xml", "--dialect", "pipe")
    saved = etree.parse("editor.xml")
    for element in list(saved.iter("{*}toolspecific", "{*}transition", "{*}arc")):
        if element.get("tool") or "b" in (element.get("id"), element.get("source"), element.get("target")):
            element.getparent().remove(element)
    saved.write("saved.xml")
    pnml("convert", "saved.xml", "merged.pnml", "--original", "net.net")
    assert pt.read("merged.pnml")["a"].outranks == ("c",)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"outranks": ("bak",)}, "'bak', which is no transition; did you mean 'back'"),
        ({"outranks": ("a",)}, "outranks itself"),
        ({"priority": 1}, "outranks 'b', which has a higher priority"),
        ({"outranks": "c"}, "not a tuple"),
    ],
)
def test_a_relation_that_is_no_order_is_refused(fields, cause):
    net = contest(duration=0)
    net.transitions[1] = replace(net["b"], **fields)
    with pytest.raises(pt.InputError, match=cause):
        pt.check(net)

"""`check` gives no verdict that time or priorities can overturn, and `throughput` has the clocks of the file's tool."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from outside import corpus

import pnml_tools as pt
from pnml_tools.behaviour.state_classes.search import class_graph
from pnml_tools.kernels.deadline import Deadline

FILES = Path(__file__).parent / "files"
REQUIRED = {"bounded", "safe", "deadlock_free", "live", "quasi_live", "reversible"}
CARRIED_OVER = {"bounded", "safe", "deadlock_free"}
EXPONENTIAL = {"policy": "race", "distribution": pt.Distribution("exponential", [1])}
FIXED = {"policy": "race", "duration": 1}
INSTANT = {"duration": 0}


def choice(left, right, back, **place):
    """Return a live and safe net in which `left` and `right` take the token of p, and `back` returns it."""
    steps = ("p left", "left q", "p right", "right q", "q back", "back p")
    return pt.Net(
        places=[pt.Place("p", tokens=1, **place), pt.Place("q")],
        transitions=[pt.Transition("left", **left), pt.Transition("right", **right), pt.Transition("back", **back)],
        arcs=[pt.Arc(*step.split()) for step in steps],
    )


def ring(times, **place):
    """Return the same net without `right`, and so without a conflict."""
    net = choice(times, times, times, **place)
    del net.transitions[1]
    net.arcs = [arc for arc in net.arcs if "right" not in (arc.source, arc.target)]
    return net


UNIFORM = {"policy": "race", "distribution": pt.Distribution("uniform", [2, 3])}
OPEN_ENDED = {"policy": "race", "duration": 2, "interval": (Fraction(2), None)}
RESERVING = {"duration": 3}
#: Each net, its semantics, and the verdicts that are settled.
CASES = {
    "untimed": (choice({}, {}, {}), "untimed", REQUIRED),
    "reserving": (choice(RESERVING, {"duration": 1}, RESERVING), "untimed", REQUIRED),
    "exponential": (choice(EXPONENTIAL, EXPONENTIAL, EXPONENTIAL), "untimed", REQUIRED),
    "immediate choice": (choice(*[INSTANT | {"priority": 1}] * 2, EXPONENTIAL), "untimed", REQUIRED),
    "no upper ends": (choice(OPEN_ENDED, OPEN_ENDED, OPEN_ENDED), "untimed", REQUIRED),
    "no conflict": (ring(FIXED), "untimed", REQUIRED),
    "free choice after a fixed time": (choice(INSTANT, INSTANT, FIXED), "untimed", REQUIRED),
    "urgent without any time": (choice({"urgent": True}, {}, {}), "untimed", REQUIRED),
    "fixed against uniform": (choice(FIXED, UNIFORM, FIXED), "timed", CARRIED_OVER),
    "immediate against exponential": (choice(INSTANT, EXPONENTIAL, EXPONENTIAL), "timed", CARRIED_OVER),
    "urgent": (choice({"urgent": True}, {}, RESERVING), "timed", CARRIED_OVER),
    "release": (choice({}, {}, {}, release=(Fraction(1),)), "timed", CARRIED_OVER),
    "window": (ring(RESERVING, max_hold=Fraction(1)), "timed", {"bounded", "safe"}),
    "priority that waits": (choice(EXPONENTIAL, EXPONENTIAL, EXPONENTIAL | {"priority": 1}), "timed", CARRIED_OVER),
}


@pytest.mark.parametrize("case", CASES)
def test_only_what_carries_over_to_the_timed_net_is_settled(case):
    net, semantics, settled = CASES[case]
    result = pt.check(net, require=REQUIRED)
    assert result.semantics == semantics
    assert {name: getattr(result, name) for name in REQUIRED} == {name: name in settled or None for name in REQUIRED}
    failing = {each.message.split()[0] for each in result.diagnostics if each.severity == "error"}
    assert failing == REQUIRED - settled
    untimed = pt.check(net, untimed=True)
    assert untimed.semantics == "untimed"
    assert all(getattr(untimed, name) for name in REQUIRED)


def test_a_priority_that_waits_is_left_out_of_the_search():
    """The quick `right` mostly fires before `left` is due, though `left` outranks it."""
    net = choice(EXPONENTIAL | {"priority": 1}, EXPONENTIAL, EXPONENTIAL)
    assert pt.check(net, untimed=True).dead_transitions == ("right",)
    assert pt.check(net).dead_transitions is None


def test_the_priority_of_immediate_over_timed_transitions_stays_in_the_search():
    net = choice(INSTANT | {"priority": 2}, EXPONENTIAL, EXPONENTIAL | {"priority": 1})
    result = pt.check(net)
    assert (result.semantics, result.dead_transitions, result.live) == ("timed", ("right",), False)


def test_a_bound_that_time_may_lower_is_not_given_as_the_bound():
    net = choice(FIXED, UNIFORM, FIXED)
    for arc in net.arcs:
        arc.weight = 2 if "q" in (arc.source, arc.target) else 1
    result = pt.check(net)
    assert (result.bounded, result.bound) == (True, None)
    assert "no place gets more than 2 tokens" in result.reasons["bounded"]


def test_nothing_carries_over_if_an_inhibitor_arc_sees_a_firing_in_progress():
    """While `left` or `back` fires, both places are empty, which they never are without time."""
    net = ring(RESERVING)
    net.transitions.append(pt.Transition("idle", duration=1, servers=1))
    net.arcs += [pt.Arc("p", "idle", kind="inhibitor"), pt.Arc("q", "idle", kind="inhibitor")]
    result = pt.check(net)
    assert result.dead_transitions is None
    assert "inhibitor or reset arcs" in result.reasons["live"]


def checked(pnml, file, *options):
    return json.loads(pnml("check", file, "--format", "json", *options).stdout)


def test_an_open_verdict_points_to_the_untimed_check(pnml):
    pt.write(choice(FIXED, UNIFORM, FIXED), "race.pnml")
    assert "--untimed" in checked(pnml, "race.pnml")["reasons"]["live"]
    assert "--untimed" in pnml("check", "race.pnml", "--require", "live", status=1).stderr


@pytest.mark.parametrize("suffix", ["net", "ndr"])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("abp", {"state_classes": 16, "class_edges": 22, "states": 14, "edges": 20, "safe": True}),
        ("ifip", {"state_classes": 12, "class_edges": 29, "states": 8, "edges": 17, "safe": False}),
    ],
)
def test_tinas_examples_have_the_classes_that_tina_finds(pnml, name, suffix, expected):
    file = corpus(f"native/tina/{name}.{suffix}")
    found = checked(pnml, file) | {"class_edges": len(class_graph(pt.read(file), Deadline()).targets)}
    assert {key: found[key] for key in expected} == expected


def test_tinas_demo_is_read_with_its_priorities():
    net = pt.read(corpus("native/tina/demo.net"))
    assert not net.extras.unread_meaning
    assert set(net["t6"].outranks) == {"t1", "t2"}


def test_a_net_that_is_bounded_by_its_times_is_safe(pnml):
    found = checked(pnml, FILES / "bounded-by-time.net")
    assert (found["semantics"], found["safe"], found["states"]) == ("timed", True, 2)
    found = checked(pnml, FILES / "bounded-by-time.net", "--untimed")
    assert (found["semantics"], found["bounded"], found["state_classes"]) == ("untimed", False, None)


def test_a_net_in_which_a_transition_always_loses_the_race_does_not_pass_as_live(pnml):
    result = pnml("check", FILES / "lost-race.net", "--require", "live", status=1)
    assert "live does not hold" in result.stderr
    assert "Never fire  slow" in result.stdout


def test_an_untimed_check_passes_the_untimed_verdict_and_lists_that(pnml):
    text = pnml("check", FILES / "lost-race.net", "--require", "live", "--untimed").stdout
    assert "Assumptions\n  - time is left aside" in text


def test_a_watchdog_that_is_kicked_in_time_never_fires():
    rates = pt.throughput(pt.read(FILES / "watchdog.net")).transitions
    assert (rates["kick"].throughput, rates["timeout"].throughput) == (pytest.approx(1), 0)


def test_a_priority_over_one_transition_holds_without_ranking_the_others(pnml):
    found = checked(pnml, FILES / "partial-priority.net")
    assert (found["semantics"], found["states"], found["deadlock"]) == ("untimed", 1, False)


def test_a_declared_final_marking_is_no_deadlock(pnml):
    pnml("check", FILES / "final-marking.pnml", "--require", "deadlock_free")


@pytest.mark.parametrize("only", [None, ["deadlock_free"]])
def test_a_dead_marking_beyond_the_declared_one_is_a_deadlock(only):
    net = pt.read(FILES / "final-marking.pnml")
    net.places.append(pt.Place("astray"))
    net.transitions += [pt.Transition("u"), pt.Transition("v")]
    net.arcs += [pt.Arc("i", "u"), pt.Arc("u", "astray"), pt.Arc("astray", "v"), pt.Arc("v", "a")]
    result = pt.check(net, only=only)
    assert (result.deadlock_free, result.deadlock_trace) == (False, ("u", "v"))


def test_a_transition_that_is_always_enabled_rules_out_a_deadlock():
    result = pt.check(pt.read(FILES / "source-never-dead.net"), only=["deadlock"])
    assert (result.deadlock, result.reasons["deadlock"]) == (False, "'fill' is always enabled")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ((FILES / "no-sink.net").read_text(), "'b' has no output place"),
        ("tr a i -> o\ntr b j -> o", "the places 'i', 'j' all have no input"),
        ("tr a i -> o p\ntr b p -> p", "no path from 'i' to 'o' leads through 'p', 'b'"),
    ],
)
def test_the_reason_names_what_keeps_a_net_from_being_a_workflow_net(text, cause):
    Path("flow.net").write_text(text)
    assert cause in pt.check(pt.read("flow.net")).reasons["sound"]

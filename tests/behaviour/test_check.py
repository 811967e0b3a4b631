"""The command, its limits and its words, on nets that are worked by hand."""

import csv
import io
from itertools import pairwise

import pytest
from naive_search import replayed, steps
from nets import codes, graph_net, iso, printed, saved

import pnml_tools as pt
from pnml_tools.behaviour.state_space import StateSpace

#: Each takes one of two locks, and then the other.
LOCKS = """
tr a1 a x -> a_x
tr a2 a_x y -> a x y
tr b1 b y -> b_y
tr b2 b_y x -> b x y
pl a (1)
pl b (1)
pl x (1)
pl y (1)
"""


def tina(text):
    return pt.read(saved(text, "net.net"))


def test_a_deadlock_comes_with_a_shortest_run_and_fails_a_requirement(pnml):
    found = printed(pnml("check", saved(LOCKS, "locks.net"), "--format", "json"))
    assert (found["states"], found["edges"], sorted(found["deadlock_trace"])) == (4, 6, ["a1", "b1"])
    assert (found["live"], found["quasi_live"], found["reversible"], found["sound"]) == (False, True, False, None)
    pnml("check", "locks.net", "--require", "safe,quasi-live")
    assert "deadlock_free does not hold" in pnml("check", "locks.net", "--require", "deadlock_free", status=1).stderr
    assert "did you mean 'live'" in pnml("check", "locks.net", "--only", "life", status=2).stderr


@pytest.mark.parametrize(
    ("text", "classes"),
    [
        ("tr a p -> q\ntr b q -> p", "marked-graph state-machine free-choice extended-free-choice asymmetric-choice"),
        ("tr a i -> o\ntr b i -> o", "state-machine free-choice extended-free-choice asymmetric-choice workflow"),
        ("tr a p q -> p q\ntr b p q -> p", "extended-free-choice asymmetric-choice"),
        ("tr a p -> p\ntr b p q -> q", "asymmetric-choice"),
        ("tr a p -> p\ntr b p q -> q\ntr c q -> p", ""),
    ],
)
def test_the_classes_of_ordinary_nets(text, classes):
    assert pt.check(tina(text), only=["classes"]).classes == ("ordinary", *classes.split())


def test_a_net_with_weights_is_in_no_class_but_that_of_workflows():
    assert pt.check(tina("tr a i*2 -> o"), only=["classes"]).classes == ("workflow",)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tr a i -> p q\ntr b p q -> o", None),
        ("tr a i -> p\ntr b i -> q\ntr c p q -> o", "stuck"),
        ("tr a i -> p q\ntr b p -> o\ntr c q -> o", "more than its one token"),
        ("tr a i -> p\ntr b p -> o\ntr c i p -> o", "no case ever fires 'c'"),
        ("tr a i -> p\ntr b p -> p q\ntr c p q -> o", "pile up|more than its one token"),
    ],
)
@pytest.mark.parametrize("tokens", [0, 1, 3])
def test_soundness_is_of_one_case_and_says_why_not(text, cause, tokens):
    result = pt.check(tina(f"{text}\npl i ({tokens})"), time_limit=1)
    assert result.sound is (cause is None)
    assert any(each in result.reasons["sound"] for each in (cause or "every case can end").split("|"))


def test_the_proper_end_of_a_workflow_is_a_deadlock_that_fails_no_requirement(pnml):
    path = saved("tr a i -> p q\ntr b p q -> o\npl i (1)", "flow.net")
    assert "only its end" in pnml("check", path, "--require", "sound,deadlock_free").stdout
    assert printed(pnml("check", path, "--format", "json"))["deadlock"] is True


def test_an_unbounded_place_comes_with_the_run_that_pumps_it(pnml):
    net = tina("tr start s -> p\ntr make p -> p q*2\ntr use q*3 ->\npl s (1)")
    result = pt.check(net, time_limit=1)
    assert (result.unbounded_places, result.states, result.bound, result.deadlock) == (("q",), None, None, False)
    assert (result.pumps[0].prefix, result.pumps[0].loop) == (("start",), ("make",))
    assert "after start, repeat make" in pnml("check", "net.net", "--time-limit", 1).stdout


@pytest.mark.parametrize("guard", ["tr make q?-5 -> q", "tr make -> q\ntr use q*5 ->\npr use > make"])
def test_an_inhibitor_or_a_priority_can_bound_what_would_be_pumped(guard):
    assert pt.check(tina(guard)).bound == 5


def test_a_large_marked_graph_and_state_machine_need_no_search(monkeypatch):
    monkeypatch.delattr(StateSpace, "advance")
    keys = [f"t{i}" for i in range(3000)]
    ring = graph_net(dict.fromkeys(keys), *((u, v, 10**12 * (u == "t0")) for u, v in pairwise([*keys, "t0"])))
    wanted = ["bound", "live", "reversible", "deadlock", "dead_transitions"]
    assert [getattr(pt.check(ring, only=wanted), name) for name in wanted] == [10**12, True, True, False, ()]
    ring.transitions.append(pt.Transition("skip"))
    ring.arcs += [pt.Arc("p0", "skip"), pt.Arc("skip", "p9")]
    assert [getattr(pt.check(ring, only=wanted), name) for name in wanted] == [10**12, True, True, False, ()]


def independent_switches(count):
    """2^count markings. The weights keep it from being a marked graph."""
    return "\n".join(f"tr on{i} a{i}*2 -> b{i}\ntr off{i} b{i} -> a{i}*2\npl a{i} (2)" for i in range(count))


def test_past_the_memory_limit_a_verdict_is_null_and_the_rest_is_still_proved(monkeypatch, pnml):
    monkeypatch.setenv("PNML_LIMIT_SEARCH_BYTES", "100000")
    path = saved(independent_switches(40), "switches.net")
    found = printed(pnml("check", path, "--format", "json", "--time-limit", 3))
    assert (found["states"], found["live"], found["deadlock"], found["bound"]) == (None, None, False, 2)
    assert "memory limit" in found["reasons"]["live"] and "SEARCH_BYTES" in found["diagnostics"][-1]["hint"]
    assert "not known to hold" in pnml("check", path, "--require", "live", "--time-limit", 0, status=1).stderr


def test_ctrl_c_gives_what_is_known(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(StateSpace, "advance", interrupt)
    result = pt.check(tina(LOCKS))
    assert "ordinary" in result.classes and result.deadlock is None and "interrupted" in result.reasons["deadlock"]


def test_a_deadlock_behind_more_markings_than_can_be_searched_is_found():
    net = tina("\n".join(f"tr go{i} a{i}*2 -> b{i}\npl a{i} (2)" for i in range(60)))
    trace = pt.check(net, only=["deadlock"], time_limit=5).deadlock_trace
    assert len(trace) == 60 and steps(net, replayed(net, trace)) == {}


def test_counts_past_31_bits_are_not_guessed():
    result = pt.check(tina(f"tr a p*2 -> q\ntr b p -> r\npl p ({2**40})"))
    assert (result.states, result.deadlock) == (None, None) and "31 bits" in result.reasons["states"]


def test_a_broken_net_is_refused_and_one_without_nodes_is_answered(pnml):
    broken = iso('<place id="p"/><transition id="t"/><arc id="a" source="p" target="x"/>')
    assert "dangling-arc" in pnml("check", saved(broken), status=1).stderr
    assert (pt.check(pt.Net()).states, codes(pt.check(pt.Net()).diagnostics)) == (1, [])


def test_a_batch_has_a_column_for_each_verdict_and_resumes(pnml):
    arguments = ("batch", saved(LOCKS, "locks.net"), "samples/rework.pnml", "--action", "check", "-j", 1)
    rows = list(csv.DictReader(io.StringIO(pnml(*arguments, "--format", "csv").stdout)))
    # Two pallets lie on three places in six ways.
    assert [(row["ok"], row["states"], row["deadlock"]) for row in rows] == [
        ("true", "4", "true"),
        ("true", "6", "false"),
    ]
    pnml(*arguments, "-o", "rows.csv")
    with open("rows.csv") as first:
        before = first.read()
    assert "2 done before" in pnml(*arguments, "-o", "rows.csv", "--resume").stderr
    with open("rows.csv") as second:
        assert second.read() == before


def test_a_long_run_that_only_looks_like_a_pump_is_searched_to_its_end():
    assert pt.check(tina("tr a -> q\ntr b q*50000 ->\npr b > a"), only=["states"]).states == 50_001


def test_a_racing_transition_that_resets_a_full_place_makes_its_own_room():
    net = pt.Net(places=[pt.Place("p", tokens=1, capacity=1)], transitions=[pt.Transition("t", policy="race")])
    net.arcs = [pt.Arc("p", "t", kind="reset"), pt.Arc("t", "p")]
    assert (pt.check(net).live, pt.check(net).edges) == (True, 1)


def test_an_end_is_neither_shown_as_a_fault_nor_a_fault_as_an_end(pnml):
    twice = saved("tr a i -> p q\ntr b p -> o\ntr c q -> o\npl i (1)", "twice.net")
    assert "Run of an unsound case" in pnml("check", twice).stdout and "2 on 'o'" in pnml("check", twice).stdout
    endless = saved("tr a i -> p\ntr b p -> p q\ntr c p -> o\ntr d q -> o\npl i (1)", "endless.net")
    assert "its end; others unknown" in pnml("check", endless, "--time-limit", 1).stdout
    assert "only `sound` is about" in pnml("check", saved("tr a i -> p\ntr b p -> o\npl p (1)", "n.net")).stderr

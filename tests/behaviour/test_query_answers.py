"""Queries on nets that are worked by hand: unbounded ones, timed ones, requirements, and the command's output."""

import csv
import io

import pytest
from naive_search import replayed
from nets import printed, saved

import pnml_tools as pt
from pnml_tools.behaviour.state_space import StateSpace

#: `make` fills `heap` for ever, and `pack` turns two of those into a box, three times.
FACTORY = "tr make on -> on heap\ntr pack heap*2 order -> box\npl on (1)\npl order (3)"
#: `slow` always loses its race.
RACE = "tr fast [1,1] p -> q\ntr slow [3,3] p -> lost\ntr back [1,1] q -> p\npl p (1)"
CHOICE = "tr left p -> a\ntr right p -> b\npl p (1)"


def tina(text):
    return pt.read(saved(text, "net.net"))


def answers(net, *queries, **options):
    return pt.check(net, queries=queries, **options).queries


def results(net, *queries, **options):
    return [answer.result for answer in answers(net, *queries, **options)]


def test_an_unbounded_net_has_its_goals_and_bounds_but_no_nested_formula():
    net = tina(FACTORY)
    deep, never, boxes, heap, nested = answers(
        net, "EF heap >= 3000", "EF box = 4", "max(box)", "max(heap + box)", "AG EF box = 3", time_limit=600
    )
    assert (deep.result, never.result, boxes.result, heap.result, nested.result) == (True, False, 3, None, None)
    assert max(replayed(net, deep.trace)) >= 3000
    assert "unbounded" in heap.reason and "infinitely many" in nested.reason


def test_a_sum_is_bounded_though_its_places_are_not():
    assert results(tina("tr t on -> on a b\npl on (1)\npl a (2)"), "max(a - b)", time_limit=600) == [2]


def test_an_inhibitor_arc_stops_what_looks_like_endless_growth():
    assert results(tina("tr t on p?-900 -> on p\npl on (1)"), "max(p)", "EF p = 901", time_limit=600) == [900, False]


def test_one_settled_part_decides_a_query_whose_other_part_has_no_answer():
    net = tina(FACTORY)
    assert results(net, "AG EF box = 3 and AG box < 2", "AG EF box = 3 and EF box = 2") == [False, None]


def test_counts_past_31_bits_leave_only_what_the_initial_marking_shows():
    start, later = answers(tina(f"tr t p -> q\npl p ({2**40})"), "EF q = 0", "EF q = 1")
    assert (start.result, start.trace, later.result) == (True, (), None) and "31 bits" in later.reason


def test_at_ctrl_c_the_answers_so_far_are_returned(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(StateSpace, "advance", interrupt)
    start, bound = answers(tina(CHOICE), "EF p = 1", "max(a)")
    assert (start.result, bound.result) == (True, None)
    assert "at least 0" in bound.reason and "interrupted" in bound.reason


def test_a_time_petri_net_is_asked_with_its_times():
    queries = ("EF lost = 1", "max(lost)", "AF q = 1", "EG not deadlock", "EX lost = 1", "EF enabled(slow)")
    assert results(tina(RACE), *queries) == [False, 0, True, True, False, True]
    assert results(tina(RACE), *queries, untimed=True) == [True, 1, False, True, True, True]


def test_state_classes_refute_a_home_marking_and_settle_no_other_nested_formula():
    refuted, unproved, nested = answers(tina(RACE), "AG EF lost = 1", "AG EF p = 1", "EF AG lost = 0")
    assert (refuted.result, unproved.result, nested.result) == (False, None, None)
    assert "untimed" in unproved.reason and "untimed" in nested.reason


def test_a_run_of_a_time_petri_net_may_pass_over_a_higher_transition_that_still_waits():
    net = tina("tr high [2,2] p -> a\ntr low [1,1] p -> b\npr high > low\npl p (1)")
    low, high = answers(net, "EF b = 1", "EF a = 1")
    assert (low.trace, high.result) == (("low",), False)
    assert pt.fire(net, pt.initial_marking(net), *low.trace)["b"] == 1


def test_what_infinitely_many_classes_leave_open_may_carry_over_from_the_untimed_net():
    net = tina(FACTORY.replace("make", "make [1,1]"))
    found, never, heap = answers(net, "EF heap = 30", "EF box = 4", "max(heap)", time_limit=2)
    assert (found.result, never.result, heap.result) == (True, False, None) and "unbounded" in heap.reason


def test_with_windows_only_what_is_unreachable_carries_over_and_nothing_about_deadlocks():
    net = tina("tr go p -> q\ntr back q -> p\npl p (1)")
    net.places[0].max_hold = 2
    queries = ("p + q = 1", "EF q = 2", "max(p)", "EF q = 1", "max(q)", "not deadlock", "AF q = 1")
    assert results(net, *queries) == [True, False, 1, None, None, None, None]
    assert results(net, *queries, untimed=True) == [True, False, 1, True, 1, True, True]
    assert "at most 1" in answers(net, "max(q)")[0].reason


def test_the_command_prints_the_answers_in_order_and_works_for_nothing_else(pnml):
    command = ("check", saved(CHOICE, "choice.net"), "--query", "b = 0", "--query", "max(a + b)")
    document = printed(pnml(*command, "--format", "json"))
    assert [list(query.values())[:3] for query in document["queries"]] == [
        ["AG (b = 0)", False, ["right"]],
        ["max(a + b)", 1, None],
    ]
    assert document["live"] is None
    rows = list(csv.DictReader(io.StringIO(pnml(*command, "--format", "csv").stdout)))
    assert [row["name"] for row in rows] == ["AG (b = 0)", "max(a + b)"]


def test_a_requirement_fails_unless_it_is_shown_to_hold(pnml):
    path = saved(CHOICE, "choice.net")
    pnml("check", path, "--require", "safe,a + b <= 1,EF enabled(left, right)")
    assert "'AG (b = 0)' does not hold" in pnml("check", path, "--require", "b = 0", status=1).stderr
    assert "is a number" in pnml("check", path, "--require", "max(a)", status=2).stderr
    stderr = pnml("check", saved(RACE, "race.net"), "--require", "AG EF p = 1", status=1).stderr
    assert "is not known to hold" in stderr and "--untimed" in stderr


@pytest.mark.parametrize("queries", ["EF a = 1", ["EF a = 1"], iter(["EF a = 1"])], ids=["text", "list", "iterator"])
def test_python_takes_one_query_or_many(queries):
    assert [answer.trace for answer in pt.check(tina(CHOICE), queries=queries).queries] == [("left",)]

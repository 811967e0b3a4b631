"""Where queries meet time: firings that overlap, priorities that classes cannot tell, time limits and long runs."""

import json
import math
from itertools import pairwise

import pytest
from nets import saved

import pnml_tools as pt
from pnml_tools.behaviour import preparation
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.queries import portfolio
from pnml_tools.behaviour.random_walks import without_cycles
from pnml_tools.behaviour.state_space import StateSpace

RACE = "tr fast [1,1] p -> q\ntr slow [3,3] p -> lost\ntr back [1,1] q -> p\npl p (1)"
LOOP = "tr go a -> b\ntr back b -> a\ntr leave b -> c\npl a (1)"


def tina(text):
    return pt.read(saved(text, "net.net"))


def reserving_net(text, **durations):
    """Return a net in which these transitions reserve for so long, and the others are immediate and outrank them."""
    shape = tina(text)
    net = pt.Net()
    for place in shape.places:
        net.add_place(place.id, place.tokens)
    for transition in shape.transitions:
        net.add_transition(transition.id, durations.get(transition.id, 0), priority=int(transition.id not in durations))
    for arc in shape.arcs:
        net.add_arc(arc.source, arc.target, arc.weight, kind=arc.kind)
    return net


def made_exponential(net):
    for transition in net.transitions:
        if transition.duration:
            transition.stochastic = True
            transition.distribution = pt.Distribution("exponential", (transition.duration,))
    return net


def results(net, *queries, **options):
    return [answer.result for answer in pt.check(net, queries=queries, **options).queries]


def test_two_firings_that_end_together_are_not_taken_for_safe():
    """Both parts arrive at time 1, so `clash` can fire. One at a time, `take` would remove each at once."""
    net = reserving_net("tr work a -> b\ntr take b -> c\ntr clash b*2 -> bad\npl a (2)", work=1)
    result = pt.check(net)
    assert (result.semantics, result.dead_transitions, result.bounded) == ("timed", None, True)
    assert results(net, "AG bad = 0", "AG b <= 1", "AG a + b + c <= 2") == [None, None, True]
    assert results(net, "AG bad = 0", untimed=True) == [True]
    assert pt.fire(net, pt.initial_marking(net), "work", "work", "clash")["bad"] == 1


@pytest.mark.parametrize("with_times", [lambda net: net, made_exponential])
def test_a_firing_that_overtakes_another_is_not_missed(with_times):
    """`long` has taken `a` when `short` ends, so `grab` cannot fire. If `long` ends later, `bad` gets the `key`."""
    text = "tr long a -> b\ntr short c -> d\ntr grab a d ->\ntr good b key ->\ntr bad d key -> hit"
    net = with_times(
        reserving_net(f"{text}\ntr keep a d key -> a key\npl a (1)\npl c (1)\npl key (1)", long=2, short=1)
    )
    assert results(net, "EF hit = 1", "AG hit <= 1") == [None, True]


def test_the_room_that_a_firing_frees_at_its_end_is_waited_for_too():
    net = reserving_net("tr work a ->\ntr fill store -> a\npl a (2)\npl store (2)", work=1)
    assert pt.check(net).semantics == "untimed"
    next(place for place in net.places if place.id == "a").capacity = 2
    assert pt.check(net).semantics == "timed"


def test_priorities_are_kept_where_firings_cannot_overlap_or_end_together():
    text = "tr work a -> b\ntr take b -> a\ntr late b -> bad\npl a ({})"
    one_token = reserving_net(text.format(1), work=1, late=1)
    assert results(one_token, "EF bad = 1", "EF b = 1") == [False, True]
    exponential = made_exponential(reserving_net("tr work a -> b\ntr take b -> a\npl a (2)", work=1))
    assert results(exponential, "max(b)") == [1]
    one_server = reserving_net("tr work a -> b\ntr take b -> a\npl a (2)", work=1)
    assert results(one_server, "max(b)") == [None]
    one_server.transitions[0].servers = 1
    assert results(one_server, "max(b)") == [1]


def test_an_inhibitor_arc_sees_the_tokens_of_a_firing_whose_interval_starts_at_zero():
    """While `work` holds the token, both places are empty."""
    net = reserving_net("tr work a -> b\ntr alarm on a?-1 b?-1 -> rung\npl a (1)\npl on (1)", work=0, alarm=0)
    net.transitions[0].interval = (0, 5)
    assert results(net, "EF rung = 1") == [None]


def test_classes_without_a_priority_still_show_what_is_unreachable():
    """`never` is too late whatever the priority does, which the net without its times does not show."""
    net = tina("pl p (1)\ntr high [1,3] p -> p\ntr low [2,2] p -> q\ntr never [4,4] p -> r\npr high > low")
    assert results(net, "EF r = 1", "max(r)", "EF q = 1", "AF q = 1") == [False, 0, None, None]


@pytest.mark.parametrize("dialect", ["woped", "pm4py"])
def test_a_time_petri_net_stays_one_where_its_servers_became_places(dialect):
    pt.write(tina(RACE), "race.pnml", dialect=dialect)
    assert results(pt.read("race.pnml"), "EF lost = 1", "AF q = 1") == [False, True]


def test_a_batch_checks_with_time_or_without(pnml):
    saved(RACE, "race.net")
    timed = json.loads(pnml("batch", "race.net", "--action", "check", "--jobs", "1").stdout)
    untimed = json.loads(pnml("batch", "race.net", "--action", "check", "--untimed", "--jobs", "1").stdout)
    assert (timed["semantics"], timed["state_classes"], timed["deadlock"]) == ("timed", 2, False)
    assert (untimed["semantics"], untimed["state_classes"], untimed["deadlock"]) == ("untimed", None, True)
    assert timed["checksum"] != untimed["checksum"]
    with pytest.raises(pt.InputError, match="only the action 'check'"):
        pt.Batch("race.net", untimed=True)


def test_nothing_is_prepared_long_after_the_time_limit(monkeypatch):
    monkeypatch.setattr(preparation, "_GRACE_SECONDS", -math.inf)
    monkeypatch.setattr(FiringNet, "__init__", None)
    result = pt.check(tina(LOOP), queries=["EF deadlock", "max(a)"], only=["safe"])
    reasons = {result.reasons["safe"], *(answer.reason for answer in result.queries)}
    assert reasons == {"not settled: time ran out while the search was prepared"}


def test_without_time_to_prepare_other_methods_the_first_search_goes_on(monkeypatch):
    monkeypatch.setattr(preparation, "_PASSES", math.inf)
    monkeypatch.setattr(portfolio, "_FIRST_EDGES", -1)
    [answer] = pt.check(tina(LOOP), queries=["AG a + b + c = 1"]).queries
    assert (answer.result, answer.reason) == (True, "a search of all 3 markings")


def test_the_stretches_between_equal_markings_are_cut_out_of_a_run():
    go, back, leave = range(3)
    assert without_cycles(FiringNet(tina(LOOP)), [go, back, go, back, go, leave]) == [go, leave]


def test_a_walk_to_a_deadlock_comes_to_no_marking_twice(monkeypatch):
    monkeypatch.setattr(StateSpace, "advance", lambda space, memory: setattr(space, "obstacle", "memory"))
    steps = [f"tr up{k} p{k} -> p{k + 1}\ntr again{k} p{k} -> p0" for k in range(6)]
    net = tina("\n".join([*steps, "tr stop p6 key ->", "pl p0 (1)\npl key (1)"]))
    assert pt.check(net, only=["deadlock"]).deadlock_trace == (*(f"up{k}" for k in range(6)), "stop")


def test_text_has_both_ends_of_a_long_run(pnml):
    steps = [f"tr t{first} p{first} -> p{second}" for first, second in pairwise(range(101))]
    saved("\n".join([*steps, "pl p0 (1)"]), "chain.net")
    text = pnml("check", "chain.net", "--query", "EF p100 = 1").stdout
    assert "t19 -> ... (60 more) -> t80 -> " in text
    assert "t98 -> t99\n" in text


@pytest.mark.parametrize("run", ["move(1, 2) -> move(2, 3)", "move(1, 2),move(2, 3)", r"move(1\, 2),move(2\, 3)"])
def test_a_run_of_a_coloured_net_can_be_fired_as_it_is_printed(pnml, run):
    saved("tr {move(1, 2)} a -> b\ntr {move(2, 3)} b -> c\npl a (1)", "moves.net")
    pnml("edit", "moves.net", "--fire", run, "-o", "after.pnml")
    assert pt.initial_marking(pt.read("after.pnml")) == {"a": 0, "b": 0, "c": 1}

"""State classes, against a plain search in ticks of time and against hand calculations."""

from fractions import Fraction
from pathlib import Path

import networkx
import pytest
from whole_time_search import TICK, random_time_net

import pnml_tools as pt
from pnml_tools.behaviour.state_classes.search import class_graph
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.kernels.engine import Engine

LENGTH = 4


def tina(text):
    Path("net.net").write_text(text.replace("; ", "\n"), encoding="utf-8")
    return pt.read("net.net")


def sequences_in(graph, length):
    """Return the firing sequences of up to that length, from a graph that is complete so far."""
    names = [transition.id for transition in graph.net.net.transitions]
    offsets = graph.offsets
    layer = {(): 0}
    found = {()}
    for _ in range(length):
        longer = {}
        for sequence, number in layer.items():
            for edge in range(offsets[number], offsets[number + 1]):
                longer[*sequence, names[graph.transitions[edge]]] = graph.targets[edge]
        layer = longer
        found.update(layer)
    return found


def always_can(states, is_goal):
    """Return whether a goal can be reached from every state."""
    goals = list(filter(is_goal, states))
    return bool(goals) and len(networkx.multi_source_dijkstra_path_length(states.reverse(copy=False), goals)) == len(
        states
    )


def bounded_nets(seeds, **options):
    """Yield the random nets that have few states, each with its seed and its graph of states."""
    for seed in seeds:
        model = random_time_net(seed, **options)
        states = model.state_graph(most_states=600)
        if states:
            yield seed, model, states


@pytest.mark.parametrize("first_seed", range(0, 150, 30))
def test_markings_firings_and_verdicts_are_those_of_a_search_in_whole_time_units(first_seed):
    compared = 0
    for seed, model, states in bounded_nets(range(first_seed, first_seed + 30)):
        net = tina(model.text())
        graph = class_graph(net, Deadline())
        firings = {(state.marking, label) for state, _, label in states.edges if label != TICK}
        markings = {state.marking for state in states}
        edges = zip(graph.sources.tolist(), graph.transitions.tolist())
        assert {(tuple(graph.marking(c)), f"t{t}") for c, t in edges} == firings, seed
        assert {tuple(graph.marking(c)) for c in range(graph.classes)} == markings, seed
        assert graph.tokens_on(1).tolist() == [graph.marking(c)[1] for c in range(graph.classes)], seed
        assert sequences_in(graph, LENGTH) == model.sequences(LENGTH), seed

        result = pt.check(net)
        assert (result.states, result.edges, result.bound) == (len(markings), len(firings), max(map(max, markings)))
        assert result.deadlock == bool(markings - {marking for marking, _ in firings}), seed
        if result.deadlock:
            assert_leads_to_dead_marking(model, result.deadlock_trace)
        assert result.reversible in (None, is_reversible(model, states)), seed
        assert result.live in (None, is_live(model, states)), seed
        compared += 1
    assert compared >= 15


def is_reversible(model, states):
    return always_can(states, lambda state: state.marking == model.initial)


def is_live(model, states):
    for event in model.events:
        firing = {state for state, _, label in states.edges if label == event.name}
        if not always_can(states, firing.__contains__):
            return False
    return True


def assert_leads_to_dead_marking(model, trace):
    reached = {model.start()}
    for name in trace:
        reached = model.next_states(reached)[name]
    assert not model.next_states(reached)


@pytest.mark.parametrize("first_seed", [0, 30])
@pytest.mark.parametrize("priorities", [False, True])
def test_sequences_with_open_ends_and_priorities_are_those_of_a_search_in_fine_ticks(first_seed, priorities):
    exact = 0
    for seed, model, _ in bounded_nets(range(first_seed, first_seed + 30), open_ends=True, priorities=priorities):
        model.ticks_per_unit = LENGTH + 1
        graph = class_graph(tina(model.text()), Deadline(0))
        if not graph.is_complete:
            continue
        expected = model.sequences(LENGTH)
        found = sequences_in(graph, LENGTH)
        assert found == expected if graph.is_exact else found >= expected, seed
        exact += graph.is_exact
    assert exact >= 10


@pytest.mark.parametrize(
    ("first", "second", "dead"),
    [
        ("[1,2]", "[2,3]", ()),
        ("[1,2[", "[2,3]", ("b",)),
        ("[1,2]", "]2,3]", ("b",)),
        ("[2,2]", "]2,w[", ("b",)),
        ("]1,2[", "]1,2[", ()),
        ("[0,0]", "]0,w[", ("b",)),
        ("]2,3]", "[1,2]", ("a",)),
    ],
)
def test_an_open_end_decides_a_race_at_that_end(first, second, dead):
    assert pt.check(tina(f"pl p (1); tr a {first} p -> x; tr b {second} p -> y")).dead_transitions == dead


@pytest.mark.parametrize(("step", "dead"), [("[0,1]", ()), ("[0,1[", ("late",))])
def test_a_sum_of_times_is_open_if_one_of_them_is(step, dead):
    """`first` and `second` take the token of `watch` by the time 2, or strictly before it."""
    net = tina(f"pl p (1); pl watch (1); tr first {step} p -> q; tr second [0,1] q watch ->; tr late [2,2] watch ->")
    assert pt.check(net).dead_transitions == dead


def test_a_firing_domain_has_its_intervals_and_the_differences_that_they_do_not_imply():
    """After `a` at 1 to 2, `b` is due at 3 − θ and `c` at more than 4 − θ, up to 5 − θ."""
    net = tina("pl p (1); pl q (1); pl r (1); tr a [1,2] p ->; tr b [3,3] q ->; tr c ]4,5] r ->")
    lines = class_graph(net, Deadline()).domain_text(1).splitlines()
    assert lines == ["1 ≤ b ≤ 2", "2 < c ≤ 4", "b − c < -1", "c − b ≤ 2"]


@pytest.mark.parametrize(("arc", "dead"), [("p -> p", ("timeout",)), ("p?1 ->", ())])
def test_a_self_loop_restarts_other_clocks_and_a_read_arc_does_not(arc, dead):
    assert pt.check(tina(f"pl p (1); tr kick [1,1] {arc}; tr timeout [3,3] p ->")).dead_transitions == dead


@pytest.mark.parametrize("unit", ["1", "0.001", "1000000000000"])
def test_the_classes_do_not_depend_on_the_size_of_the_times(monkeypatch, unit):
    """Clocks of 2 and 3 tick at 2, 3, 4 and twice at 6, in either order: the start, three classes, and two more."""
    net = tina("pl p (1); pl q (1); tr a [2,2] p -> p; tr b [3,3] q -> q")
    monkeypatch.setattr(Engine, "choose", staticmethod(lambda *_: Engine(None)))
    for transition in net.transitions:
        transition.duration *= Fraction(unit)
    assert pt.check(net).state_classes == 6


def test_compiled_code_finds_the_same_classes(monkeypatch):
    nets = [tina(model.text()) for _, model, _ in bounded_nets(range(12), open_ends=True, priorities=True)]
    interpreted = [class_graph(net, Deadline(0)) for net in nets]
    monkeypatch.setattr(Engine, "choose", staticmethod(lambda *_: Engine(64)))
    for net, expected in zip(nets, interpreted):
        found = class_graph(net, Deadline(0))
        assert found.targets[: len(expected.targets)].tolist() == expected.targets.tolist()


@pytest.mark.parametrize(
    ("high", "low", "dead"),
    [("[2,2]", "[2,2]", ("low",)), ("[2,2]", "[1,2]", ()), ("[0,5]", "[1,1]", ("low",)), ("[3,5]", "[1,1]", ("high",))],
)
def test_a_priority_counts_only_at_an_instant_at_which_both_are_due(high, low, dead):
    net = tina(f"pl p (1); tr high {high} p -> x; tr low {low} p -> y; pr high > low")
    assert pt.check(net).dead_transitions == dead


def test_a_priority_that_the_classes_cannot_tell_leaves_open_all_but_what_is_unreachable():
    """`low` never fires, since `high` is due from 1 on. The classes do not know that, and must not show its run."""
    net = tina("pl p (1); tr high [1,3] p -> p; tr low [2,2] p ->; tr never [4,4] p ->; pr high > low")
    result = pt.check(net)
    assert (result.safe, result.dead_transitions) == (True, ("never",))
    assert (result.deadlock, result.deadlock_trace, result.states, result.state_classes) == (None,) * 4


def test_a_producer_that_outruns_its_consumer_is_unbounded():
    result = pt.check(tina("pl p (1); tr produce [1,1] p -> p buffer; tr consume [2,2] buffer ->"))
    assert (result.bounded, result.unbounded_places, result.live) == (False, ("buffer",), True)


def test_tokens_that_pile_up_until_they_enable_a_deadline_are_bounded():
    result = pt.check(tina("pl p (1); tr produce [1,1] p -> p buffer; tr flush [0,0] buffer*300 ->"))
    assert (result.bound, result.pumps) == (300, ())


@pytest.mark.parametrize(("loop", "live"), [("[0,1]", True), ("[0,0]", False)])
def test_a_live_net_without_conflicts_stays_live_unless_it_stops_time(loop, live):
    assert pt.check(tina(f"pl p (1); pl q (1); tr spin {loop} p -> p; tr tick [1,1] q -> q")).live is live


@pytest.mark.parametrize("tokens", [0, 1, 2])
@pytest.mark.parametrize(("escape", "sound"), [("[1,3]", True), ("[3,3]", False)])
def test_a_workflow_is_not_sound_if_time_keeps_a_transition_from_firing(tokens, escape, sound):
    assert pt.check(tina(f"pl i ({tokens}); tr a [1,2] i -> o; tr b {escape} i -> o")).sound is sound


def test_at_the_memory_limit_what_the_untimed_net_shows_is_still_given(monkeypatch):
    monkeypatch.setenv("PNML_LIMIT_SEARCH_BYTES", "20000")
    result = pt.check(tina("pl p (1); pl q (1); tr a [997,997] p -> p; tr b [1009,1009] q -> q"))
    assert (result.safe, result.live, result.deadlock, result.state_classes) == (True, True, False, None)
    assert "memory limit" in result.reasons["state_classes"]


def test_an_empty_interval_is_refused():
    with pytest.raises(pt.InputError, match="interval of transition 'a' is empty"):
        pt.check(tina("pl p (1); tr a ]2,2] p ->"))

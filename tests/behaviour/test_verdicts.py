"""Every verdict, and each method by itself, against a naive search."""

import contextlib
import io

import pytest
from naive_search import KINDS, initial, random_small_net, random_workflow, replayed, search, steps
from outside import module

import pnml_tools as pt
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.random_walks import RandomWalks
from pnml_tools.behaviour.state_equation import DeadlockProof, token_limits
from pnml_tools.behaviour.state_space import StateSpace
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.kernels.engine import Engine

GROUPS = range(4)
SEEDS = 25


def seeds(group):
    return range(SEEDS * group, SEEDS * (group + 1))


def assert_pumps_repeat(net, result):
    for pump in result.pumps:
        once, often = (replayed(net, pump.prefix + pump.loop * times) for times in (1, 8))
        assert tuple(place.id for place, few, many in zip(net.places, once, often) if many > few) == pump.places


@pytest.mark.parametrize("group", GROUPS)
@pytest.mark.parametrize("kind", KINDS)
def test_all_verdicts_agree_with_a_naive_search(kind, group):
    for seed in seeds(group):
        net = random_small_net(seed, kind)
        seen = search(net)
        result = pt.check(net, time_limit=30 if seen.verdicts else 0.05)
        if result.deadlock_trace is not None:
            assert steps(net, replayed(net, result.deadlock_trace)) == {}, seed
        if seen.verdicts:
            assert {name: getattr(result, name) for name in seen.verdicts} == seen.verdicts, seed
            if seen.dead_markings and "workflow" not in result.classes:
                assert len(result.deadlock_trace) == seen.distance_to_deadlock, seed
            continue
        assert_pumps_repeat(net, result)
        assert result.bounded is not True or search(net, 20_000).verdicts["bound"] == result.bound, seed
        assert not (seen.dead_markings and result.deadlock is False), seed
        assert seen.fired_transitions.isdisjoint(result.dead_transitions or ()), seed


@pytest.mark.parametrize("group", GROUPS)
def test_the_unbounded_places_of_a_plain_net_are_those_that_keep_growing(group):
    for seed in seeds(group):
        net = random_small_net(seed, "plain")
        if not search(net, 100).verdicts:
            found = pt.check(net, only=["unbounded_places"]).unbounded_places
            space = explored(FiringNet(net), 3000)
            some = space.most_tokens.copy()
            more = explored(FiringNet(net), 30 * space.states).most_tokens
            assert found == tuple(place.id for place, few, many in zip(net.places, some, more) if many > few), seed


def explored(net, most=10**9, **options):
    space = StateSpace(net, net.initial, **options)
    while not space.is_complete and space.states < most:
        space.advance(10**9)
    return space


def bounded_nets(kind, count=60):
    nets = ((seed, random_small_net(seed, kind)) for seed in range(count))
    return [(seed, net, seen) for seed, net in nets if (seen := search(net)).verdicts]


@pytest.mark.parametrize("kind", ["plain", "resets", "all"])
def test_a_search_that_only_counts_misses_nothing_on_any_engine(kind, engine):
    for seed, net, seen in bounded_nets(kind):
        space = explored(FiringNet(net))
        assert (space.states, space.edges) == (seen.verdicts["states"], seen.verdicts["edges"]), seed
        if seen.dead_markings:
            assert len(space.trace_to(space.dead_state)) == seen.distance_to_deadlock, seed


@pytest.mark.parametrize("kind", ["plain", "capacities"])
def test_stubborn_sets_keep_every_dead_marking_and_leave_others_out(kind):
    saved = 0
    for seed, net, seen in bounded_nets(kind, 300):
        space = explored(FiringNet(net), reduced=True)
        markings = {tuple(space.marking(state)[: len(net.places)]) for state in range(space.states)}
        assert markings.issuperset(seen.dead_markings), seed
        saved += seen.verdicts["states"] - space.states
    assert saved > 100


@pytest.mark.parametrize("kind", ["plain", "capacities", "priorities"])
def test_the_state_equation_proves_only_what_is_true(kind):
    proofs = 0
    for seed, net, seen in bounded_nets(kind, 150):
        firing = FiringNet(net)
        holds = DeadlockProof(firing, firing.initial, Deadline(10)).holds()
        assert not (holds and seen.dead_markings), seed
        limits = token_limits(firing, firing.initial, range(len(net.places)), Deadline(10))
        assert limits is None or max(limits.values()) >= seen.bound, seed
        proofs += holds
    assert proofs > 5


def test_walks_are_the_same_interpreted_and_compiled(monkeypatch):
    net = pt.Net(places=[pt.Place("p", tokens=40)], transitions=[pt.Transition(key) for key in "abc"])
    net.arcs = [pt.Arc("p", key) for key in "abc"]
    traces = []
    for bits in (None, 64):
        monkeypatch.setattr(Engine, "choose", staticmethod(lambda *_, bits=bits, **__: Engine(bits)))
        walks = RandomWalks(FiringNet(net), initial(net))
        traces.append([tuple(walks.advance()) for _ in range(6)])
    assert traces[0] == traces[1] and len(set(traces[0])) > 3 and {len(trace) for trace in traces[0]} == {40}


def is_sound_to_pm4py(net):
    pt.write(net, "workflow.pnml")
    theirs, start, _ = module("pm4py").read_pnml("workflow.pnml", auto_guess_final_marking=True)
    end = module("pm4py").objects.petri_net.obj.Marking({place: 1 for place in theirs.places if not place.out_arcs})
    with contextlib.redirect_stdout(io.StringIO()):
        return module("pm4py.algo.analysis.woflan.algorithm").apply(theirs, start, end, {"print_diagnostics": False})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(60))
def test_soundness_agrees_with_pm4py(seed):
    net = random_workflow(seed)
    result = pt.check(net, only=["sound"])
    assert "workflow" in result.classes and result.sound == is_sound_to_pm4py(net)
    if result.unsound_trace is not None:
        assert replayed(net, result.unsound_trace) != tuple(int(place.id == "o") for place in net.places)

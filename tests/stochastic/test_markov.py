"""The Markov method, against closed forms and a dense solver."""

import random
from fractions import Fraction
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from naive_search import initial, random_small_net, steps
from nets import codes
from queues import closed_line, exponential, mean_value_analysis, open_queue, step, wired, with_rework

import pnml_tools as pt
from pnml_tools.stochastic import multilevel, stationary


def near(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("load", ["0.5", "1", "1.01", "3"])
@pytest.mark.parametrize("room", [1, 7, 2000])
def test_a_queue_with_finite_room(load, room):
    weights = [Fraction(load) ** count for count in range(room + 1)]
    total = sum(weights)
    rate = 1 - weights[0] / total
    mean = sum(count * weight for count, weight in enumerate(weights)) / total
    result = pt.throughput(open_queue(exponential(1 / Fraction(load)), exponential(1), room))
    served, queue = result.transitions["serve"], result.places["queue"]
    assert (result.method, served.low, served.high) == ("markov", served.throughput, served.throughput)
    assert (served.throughput, served.utilization) == near((float(rate), float(rate)))
    assert (queue.mean_tokens, queue.mean_wait) == near((float(mean), float(mean / rate)))


@pytest.mark.parametrize("iterative", [False, True])
@pytest.mark.parametrize("policy", ["race", "reserve"])
@pytest.mark.parametrize(("means", "customers"), [([1, 2], 3), ([1, 1, 1], 40), ([3, 0.001, 1, 2.5, 1000], 9)])
def test_a_closed_cycle_of_queues(means, customers, policy, iterative, monkeypatch):
    monkeypatch.setattr(stationary, "_WIDEST_CUT", 0 if iterative else 10**6)
    monkeypatch.setattr(multilevel, "_FEW_STATES", 20)
    result = pt.throughput(closed_line(list(map(exponential, means)), customers, policy), method="exact")
    rate, queues = mean_value_analysis(means, customers)
    waiting = [queue - (policy == "reserve") * rate * mean for queue, mean in zip(queues, means)]
    assert [each.throughput for each in result.transitions.values()] == near([rate] * len(means))
    assert [each.mean_tokens for each in result.places.values()] == near(waiting)
    assert result.transitions["s0"].max_plus_bound == min(
        1 / Fraction(max(means)), customers / sum(Fraction(str(m)) for m in means)
    )


def random_gspn(seed):
    """Return a small net of exponential and immediate transitions, of which the immediate ones have priorities."""
    rng = random.Random(seed)
    net = random_small_net(seed, ["plain", "inhibitors", "resets"][seed % 3])
    for transition in net.transitions:
        transition.policy = "race"
        transition.servers = rng.choice([1, 2, None])
        if rng.random() < 0.3 and transition is not net.transitions[0]:
            transition.duration = 0
            transition.priority = rng.randint(1, 2)
            transition.firing_weight = rng.randint(1, 5)
        else:
            transition.stochastic = True
            transition.distribution = exponential(rng.randint(1, 9))
            transition.duration = transition.distribution.mean
    if seed % 2:  # Now and then all starts afresh, so that it seldom deadlocks.
        net.arcs += [pt.Arc(place.id, "afresh", kind="reset") for place in net.places]
        net.arcs += [pt.Arc("afresh", place.id, weight=place.tokens) for place in net.places if place.tokens]
        net.arcs += [pt.Arc("timer", "afresh"), pt.Arc("afresh", "timer")]
        net.places.append(pt.Place("timer", tokens=1))
        net.transitions.append(step("afresh", exponential(5), policy="race"))
    return net


class Move(NamedTuple):
    """A firing from some marking. `rate` is the weight of an immediate transition."""

    transition: int
    successor: tuple
    rate: Fraction
    is_timed: bool


def moves(net, marking):
    """Return the firings that a marking allows."""
    successors = steps(net, marking)
    tokens = {place.id: count for place, count in zip(net.places, marking)}
    firings = []
    for number, transition in enumerate(net.transitions):
        if transition.id not in successors:
            continue
        is_timed = transition.priority == 0
        rate = transition.firing_weight
        if is_timed:
            inputs = [arc for arc in net.arcs if arc.target == transition.id and arc.kind == "normal"]
            degree = min(tokens[arc.source] // arc.weight for arc in inputs)
            rate = min(degree, transition.servers or degree) / transition.duration
        firings.append(Move(number, successors[transition.id], rate, is_timed))
    return firings


def dense_answer(net):
    """Return the throughputs and the mean tokens. None with too many markings; "no-steady-state" if there is none."""
    if "workflow" in pt.check(net, only=["classes"]).classes:  # That would start again at its end.
        return None
    markings = [initial(net)]
    graph = nx.DiGraph()
    graph.add_node(markings[0])
    for marking in markings:  # The list grows while it is read.
        for move in moves(net, marking):
            if move.successor not in graph:
                markings.append(move.successor)
            graph.add_edge(marking, move.successor)
        if len(markings) > 150:
            return None

    size = len(markings)
    probabilities = np.zeros((size, size))
    sojourn_times = np.zeros(size)
    firings = np.zeros((size, len(net.transitions)))
    for row, marking in enumerate(markings):
        possible = moves(net, marking)
        exit_rate = float(sum(move.rate for move in possible))
        for move in possible:
            probabilities[row, markings.index(move.successor)] += move.rate / exit_rate
            firings[row, move.transition] += move.rate / exit_rate
            if move.is_timed:
                sojourn_times[row] = 1 / exit_rate
    terminal_components = [list(map(markings.index, component)) for component in nx.attracting_components(graph)]
    if not all(sojourn_times[states].any() for states in terminal_components):
        return "no-steady-state"

    # The limit of the lazy chain, which is aperiodic, by repeated squaring.
    limit = (probabilities + np.eye(size)) / 2
    for _ in range(60):
        limit = limit @ limit
        limit /= limit.sum(axis=1, keepdims=True)
    visit_rates = np.zeros(size)
    for states in terminal_components:
        shares = limit[0, states]
        visit_rates[states] = shares * shares.sum() / (shares @ sojourn_times[states])
    throughputs = visit_rates @ firings
    mean_tokens = (visit_rates * sojourn_times) @ np.array(markings)
    return [*throughputs, *mean_tokens]


@pytest.mark.parametrize("group", range(5))
def test_random_nets_agree_with_a_dense_solver(group):
    answered = 0
    for seed in range(50 * group, 50 * (group + 1)):
        net = random_gspn(seed)
        expected = dense_answer(net)
        if expected == "no-steady-state":
            with pytest.raises(pt.NetError, match=expected):
                pt.throughput(net, method="exact")
        elif expected:
            result, answered = pt.throughput(net, method="exact"), answered + 1
            rates = [each.throughput for each in result.transitions.values()]
            assert [*rates, *(each.mean_tokens for each in result.places.values())] == near(expected), seed
    assert answered >= 8


def test_rework_and_a_loop_of_immediate_transitions():
    """A good part takes 5/4 works and 1/4 repair: 2.5 + 2."""
    net = with_rework(exponential(2), exponential(8))
    net.transitions.append(step("look_again", 0, firing_weight=15))
    net.arcs += [pt.Arc("tested", "look_again"), pt.Arc("look_again", "tested")]
    rates = {key: each.throughput * 4.5 for key, each in pt.throughput(net).transitions.items()}
    assert rates == near({"work": 1.25, "repair": 0.25, "pass": 1, "fail": 0.25, "look_again": 3 * 1.25})


def test_a_transition_that_reserves_wins_by_its_weight_and_one_that_races_by_its_rate():
    def shares(policy):
        conflicting = [step("quick", exponential(1), policy=policy), step("slow", exponential(3), policy=policy)]
        return [
            each.throughput
            for each in pt.throughput(wired({"p": 1}, conflicting, ["p quick p slow p"])).transitions.values()
        ]

    assert (shares("race"), shares("reserve")) == (near([1, 1 / 3]), near([1 / 4, 1 / 4]))


def test_several_closed_classes_are_weighted_by_their_chances_with_a_warning():
    forks = [step("left", 0, firing_weight=3), step("right", 0), step("never", 0, firing_weight=0)]
    loops = [step("a", exponential(1)), step("b", exponential(10))]
    net = wired({"s": 1, "l": 0, "r": 0}, forks + loops, ["s left l a l", "s right r b r", "s never"])
    result = pt.throughput(net)
    assert [each.throughput for each in result.transitions.values()] == near([0, 0, 0, 0.75, 0.025])
    assert codes(result.diagnostics) == ["several-outcomes"] and "0.75, 0.25" in result.diagnostics[0].message


def test_past_its_limit_the_net_is_simulated_and_that_is_said(monkeypatch):
    monkeypatch.setenv("PNML_LIMIT_MARKOV_STATES", "10")
    net = closed_line([exponential(1)] * 3, 9)
    assert "MARKOV_STATES" in pt.throughput(net, precision=0.05).details
    with pytest.raises(pt.NetError, match="no exact method applies"):
        pt.throughput(net, method="exact")

import itertools
import math
import random
from copy import deepcopy
from fractions import Fraction
from typing import NamedTuple

import oracles
import pytest
from nets import codes, graph_net, printed, random_dataflow, random_net

import pnml_tools as pt

BUDGET = 6


class Outcome(NamedTuple):
    cost: Fraction
    cycle_time: Fraction | float


def with_added(net, added, capacities):
    """Return a copy of the net with so many more tokens, or spaces, on those places."""
    trial = deepcopy(net)
    for place in trial.places:
        if place.id in added and capacities:
            start = place.tokens if place.capacity is None else place.capacity
            place.capacity = start + added[place.id]
        elif place.id in added:
            place.tokens += added[place.id]
    return trial


def brute_force(net, costs, capacities, solved=oracles.cycle_time):
    """Return the outcome of every plan within the budget and the capacities."""
    outcomes = []
    affordable_counts = [range(int(BUDGET / price) + 1) for price in costs.values()]
    for counts in itertools.product(*affordable_counts):
        cost = sum(count * price for count, price in zip(counts, costs.values()))
        trial = with_added(net, dict(zip(costs, counts)), capacities)
        if cost <= BUDGET and all(place.capacity is None or place.tokens <= place.capacity for place in trial.places):
            outcomes.append(Outcome(cost, solved(trial)))
    return outcomes


def pareto_optimal(outcomes):
    """Return the outcomes without a deadlock that are faster than all cheaper ones, the cheapest first."""
    front = []
    best_time = math.inf
    for outcome in sorted(outcomes):
        if outcome.cycle_time < best_time:
            front.append(outcome)
            best_time = outcome.cycle_time
    return front


@pytest.mark.parametrize("capacities", [False, True])
def test_budget_target_and_trade_off_agree_with_brute_force(capacities):
    checked = 0
    for seed in range(70):
        rng = random.Random(seed)
        net = random_net(seed, most=4)
        if len(net.places) < 3:
            continue
        costs = {place.id: rng.choice([1, 2, Fraction(3, 2)]) for place in rng.sample(net.places, 3)}
        front = pareto_optimal(brute_force(net, costs, capacities))
        best = pt.optimize(net, costs, budget=BUDGET, capacities=capacities)
        assert (best.cost, best.cycle_time, best.optimal, best.bound) == (*front[-1], True, front[-1].cycle_time), seed
        assert oracles.cycle_time(best.net) == best.cycle_time
        for cost, time in front:
            if time:
                plan = pt.optimize(net, costs, cycle_time=time, capacities=capacities)
                assert (plan.cost, plan.optimal, plan.bound) == (cost, True, cost)
        found = pt.pareto_front(net, costs, capacities=capacities, max_points=len(front))
        assert [(plan.cost, plan.cycle_time) for plan in found] == front
        checked += len(front) > 1
    assert checked > 10


@pytest.mark.parametrize("capacities", [False, True])
def test_nets_with_arc_weights_agree_with_trying_every_plan(capacities):
    def solved(net):
        return math.inf if codes(pt.validate(net), "error") else pt.analyze(net).cycle_time

    checked = 0
    for net in map(random_dataflow, range(30)):
        costs = {"p0": 1, "p1": 2}
        time, cost = min((time, cost) for cost, time in brute_force(net, costs, capacities, solved))
        if time < math.inf:
            best = pt.optimize(net, costs, budget=BUDGET, capacities=capacities)
            assert (best.cycle_time, best.cost, best.optimal, solved(best.net)) == (time, cost, True, time)
            assert not time or pt.optimize(net, costs, cycle_time=time, capacities=capacities).cost == cost
            if time:
                hurried = pt.optimize(net, costs, cycle_time=time, capacities=capacities, time_limit=0)
                assert hurried.bound <= cost <= hurried.cost and solved(hurried.net) <= time
            checked += cost > 0
    assert checked > 5


def test_no_tolerance_decides_a_target():
    net = graph_net({"a": Fraction(10**17 + 1, 10**16)}, ("a", "a", 1))
    assert pt.optimize(net, ["p0"], cycle_time=5).cost == 2


def test_tokens_can_revive_a_dead_net():
    net = graph_net({"a": 1, "b": 3}, ("a", "b", 0), ("b", "a", 0))
    assert dict(pt.optimize(net, {"p0": 2, "p1": 1}, cycle_time=2).added) == {"p1": 2}
    with pytest.raises(pt.NetError, match="dead-circuit"):
        pt.optimize(net, ["p*"], budget=0)


def test_a_large_budget_is_spent_in_few_steps():
    plan = pt.optimize(graph_net({"a": 1}, ("a", "a", 1)), ["p0"], budget=10**6)
    assert (plan.cycle_time, plan.optimal) == (Fraction(1, 10**6 + 1), True)


def test_an_unreachable_target_names_the_circuit_and_the_best_possible(pnml):
    diagnostics = pnml("optimize", "samples/cell.pnml", "--place", "pallets", "--cycle-time", 4, status=1).stderr
    assert (
        "'drill' -> 'drilled' -> 'unload' -> 'drill_free'" in diagnostics
        and "the best that can be had is 5.7" in diagnostics
    )


def test_the_trade_off_of_the_toulouse_fixtures_is_table_iv_and_the_net_is_written(pnml):
    pnml("fms", "build", "samples/toulouse.toml", "--fixtures", 1, "-o", "net.pnml")
    front = printed(pnml("optimize", "net.pnml", "--place", "fixture_*", "--pareto", "--format", "json", "--exact"))[
        "pareto"
    ]
    assert [plan["cycle_time"] for plan in front] == ["16.95", "907/60", "14.4", "14.375", "14.325", "14.15", "12.3"]
    pnml("optimize", "net.pnml", "--place", "fixture_*=2", "--budget", 5, "-o", "better.pnml")
    assert pt.analyze(pt.read("better.pnml")).cycle_time == Fraction("14.4")


def test_without_time_the_result_is_honest_about_it(pnml):
    pnml("fms", "build", "samples/toulouse.toml", "--fixtures", 1, "-o", "net.pnml")
    plan = pt.optimize(pt.read("net.pnml"), ["fixture_*"], budget=4, time_limit=0)
    assert not plan.optimal and plan.bound <= Fraction("14.325") <= plan.cycle_time


def test_past_the_time_limit_a_plan_comes_in_few_solves(monkeypatch):
    from pnml_tools.sizing import token_program

    links = [arc for i in range(200) for arc in ((f"t{i}", f"t{i + 1}", 0), (f"t{i + 1}", f"t{i}", 1))]
    solves, solve = [], token_program.slowest_circuit
    monkeypatch.setattr(token_program, "_GRACE_SECONDS", 0)
    monkeypatch.setattr(token_program, "slowest_circuit", lambda *given: solves.append(1) or solve(*given))
    plan = pt.optimize(graph_net({f"t{i}": 5 for i in range(201)}, *links), "*", cycle_time=1, time_limit=0)
    assert (pt.analyze(plan.net).cycle_time <= 1, plan.optimal, len(solves) < 10) == (True, False, True)

import itertools
import math
import random
from fractions import Fraction
from pathlib import Path

import pytest
from nets import printed, saved

import pnml_tools as pt
from pnml_tools import fms

ROBOT_CELL = """# One robot loads, moves and unloads.
sequence = ["a"]
[parts.a]
route = [["Robot", 0.5], ["Lathe", 4], ["Robot", 0.5], ["Mill", 4], ["Robot", 0.5]]
fixtures = 3
"""
CROSSING = """sequence = ["a", "b"]
parts.a = { route = [["M1", 3], ["M2", 3]], fixtures = 5 }
parts.b = { route = [["M2", 3], ["M1", 3]], fixtures = 5 }
"""
TWO_LATHES = """sequence = ["shaft", "housing"]
[parts.shaft]
route = [["Saw", 2], ["Lathe", 9], ["Grinder", 5]]
fixtures = 3
[parts.housing]
route = [["Saw", 1.5], ["Lathe", 4], ["Mill", 7]]
fixtures = 3
[machines.Lathe]
count = 2
"""


@pytest.mark.parametrize(("text", "before", "best"), [(ROBOT_CELL, 9.5, 4), (CROSSING, 12, 6), (TWO_LATHES, 9, 7)])
def test_the_best_order_is_pointed_to_proved_and_written(pnml, text, before, best):
    shop = saved(text, "shop.toml")
    analysis = printed(pnml("fms", "analyze", shop, "--format", "json"))
    assert (analysis["cycle_time"], analysis["advice"]["with_best_order"]) == (before, best)
    assert "the order of turns" in (shown := pnml("fms", "analyze", shop).stdout) and "--search-orders" in shown
    other = pnml("fms", "optimize", shop, "--search-sequence")
    assert "note[better-order]" in other.stderr and "but not the machines' orders" in other.stdout
    found = printed(pnml("fms", "optimize", shop, "--search-orders", "-o", "best.toml", "--format", "json"))
    assert (found["cycle_time"], found["optimal"], found["bound"]) == (best, True, best)
    written, result = Path("best.toml").read_text(), fms.analyze(fms.read("best.toml"))
    assert text.splitlines()[0] in written and "format_version = 3" in written and result.cycle_time == best
    assert all(part.wait >= 0 and part.time_in_system == part.processing + part.wait for part in result.parts.values())
    net, unfolded = (fms.build(fms.read("best.toml"), unfold=unfold) for unfold in (False, True))
    passes = max(place.tokens for place in net.places)
    assert (pt.analyze(net).cycle_time, pt.analyze(unfolded).cycle_time) == (best, passes * best)
    assert max(place.tokens for place in unfolded.places) == 1


def small_shop(seed):
    """Five operations at most, with pools, set-ups, an operator, transport, and buffers before single machines."""
    chance, parts = random.Random(seed), {}
    for name, length in zip("ab", chance.choice([(3, 2), (2, 2), (4,), (2, 3), (5,)])):
        route = [
            fms.Operation(
                chance.choice("MN" if seed % 3 else "MNO"),
                chance.randint(seed % 5 > 0, 9),
                resources=["R"] * (chance.random() < 0.15),
            )
            for _ in range(length)
        ]
        parts[name] = fms.Part(route=route, fixtures=chance.choice([1, 2, 2, "pallet"]))
    used, machines = sorted({step.machine for part in parts.values() for step in part.route}), {}
    for name in used:
        count = chance.choice([1, 1, 2])
        setup = {a: {b: chance.choice([0, 1, 7]) for b in parts} for a in parts} if chance.random() < 0.3 else {}
        machines[name] = fms.Machine(
            count=count, buffer=chance.choice([None, 0, 1]) if count == 1 else None, setup=setup
        )
    transport = {used[0]: {used[-1]: chance.randint(0, 2)}}
    return fms.Shop(parts=parts, sequence=list(parts), machines=machines, transport=transport, fixtures={"pallet": 2})


def choices(shop):
    """The arcs that every schedule has, and for each resource the arcs of each way to hand it on.

    An arc is (from, to, time, passes); an event is a visit's start or the moment at which it leaves.
    """
    visits = [(name, i) for name, part in shop.parts.items() for i in range(len(part.route))]

    def step(visit):
        return shop.parts[visit[0]].route[visit[1]]

    def travel(a, b):
        return shop.transport.get(step(a).machine, {}).get(step(b).machine, 0)

    fixed = [(("start", v), ("leave", v), step(v).time, 0) for v in visits]
    fixed += [(("leave", a), ("start", b), travel(a, b), 0) for a, b in itertools.pairwise(visits) if a[0] == b[0]]
    for name, part in shop.parts.items():
        users = [
            other for other in shop.parts if other == name or shop.parts[other].fixtures == part.fixtures == "pallet"
        ]
        passes, turn = divmod(users.index(name) + shop.fixtures.get(part.fixtures, part.fixtures), len(users))
        last, first = (name, len(part.route) - 1), (users[turn], 0)
        fixed.append((("leave", last), ("start", first), travel(last, first), passes))

    def ways(resource):
        machine = shop.machines.get(resource, fms.Machine())
        own = [v for v in visits if resource in (step(v).machine, *step(v).resources)]
        for following, heights in itertools.product(
            itertools.permutations(own), itertools.product(range(-2, 4), repeat=len(own) - 1)
        ):
            after, arcs = dict(zip(own, zip(following, (*heights, machine.count - sum(heights))))), []
            for visit, (other, passes) in after.items():
                setup = machine.setup.get(visit[0], {}).get(other[0], 0)
                source, time = (("start", visit), step(visit).time) if resource == "R" else (("leave", visit), 0)
                arcs.append((source, ("start", other), time + setup, passes))
                for _ in range(machine.buffer or 0):
                    other, passes = after[other][0], passes + after[other][1]
                waiting = other[0], other[1] - 1
                if machine.buffer is not None and other[1] and (passes or waiting != visit):
                    arcs.append((("leave", visit), ("leave", waiting), 0, passes))
            yield arcs

    return fixed, [
        list(ways(name)) for name in sorted({r for v in visits for r in (step(v).machine, *step(v).resources)})
    ]


def is_below(arcs, limit):
    """Whether every circuit takes less than its passes times the limit, by Bellman and Ford."""
    times = dict.fromkeys((end for arc in arcs for end in arc[:2]), 0)
    gaps = [(a, b, 100 * (time * limit.denominator - passes * limit.numerator) + 1) for a, b, time, passes in arcs]
    for _ in range(len(times) + 1):
        before = dict(times)
        for a, b, gap in gaps:
            times[b] = max(times[b], times[a] + gap)
        if times == before:
            return True
    return False


def any_below(arcs, resources, limit):
    return is_below(arcs, limit) and (
        not resources or any(any_below(arcs + way, resources[1:], limit) for way in resources[0])
    )


def agrees_with_brute_force(seed):
    shop = small_shop(seed)
    if (
        max(sum(step.machine == name for part in shop.parts.values() for step in part.route) for name in shop.machines)
        > 3
    ):
        return False
    fixed, resources = choices(shop)
    try:
        best = fms.optimize(shop, search_orders=True, time_limit=300)
    except pt.NetError:
        assert not any_below(fixed, resources, Fraction(1000))
        return True
    assert best.optimal and best.bound == best.cycle_time == fms.analyze(best.shop).cycle_time
    assert not any_below(fixed, resources, best.cycle_time)
    assert any_below(fixed, resources, best.cycle_time + Fraction(1, 1000))
    fms.write(best.shop, "best.toml")
    assert fms.analyze(fms.read("best.toml")).cycle_time == best.cycle_time
    return True


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_the_search_agrees_with_brute_force(first):
    assert sum(map(agrees_with_brute_force, range(first, first + 30))) > 15


def test_a_pool_without_a_buffer_hands_on_its_places_too():
    shop = pt.with_settings(fms.read(saved(TWO_LATHES, "shop.toml")), {"machines.Lathe.buffer": 0})
    best = fms.optimize(shop, search_orders=True)
    assert (fms.analyze(shop).cycle_time, best.cycle_time, best.optimal) == (9, 7, True)
    with_three = pt.with_settings(best.shop, {"machines.Lathe.count": 3})
    assert "so it takes turns instead" in fms.analyze(with_three).diagnostics[0].message


def test_a_proof_below_no_machines_load_says_what_it_leaves_out():
    # The one fixture of b is busy for 7, and no machine for more than 6.
    parts = {
        "a": fms.Part(route=[("M", 4), ("N", 1)], fixtures=1),
        "b": fms.Part(route=[("M", 2), ("N", 2), ("O", 3)], fixtures=1),
    }
    best = fms.optimize(fms.Shop(parts=parts), search_orders=True)
    assert (best.cycle_time, best.optimal) == (7, True) and "not patterns of several passes" in best.searched


def test_a_search_without_time_or_room_gives_what_it_has(monkeypatch):
    chance = random.Random(1)
    routes = {f"p{i}": [(f"M{j}", chance.randint(1, 99)) for j in chance.sample(range(6), 6)] for i in range(6)}
    shop = fms.Shop(parts={name: fms.Part(route=route, fixtures=1) for name, route in routes.items()})
    hurried = fms.optimize(shop, search_orders=True, time_limit=0)
    assert not hurried.optimal and hurried.bound < hurried.cycle_time < math.inf
    monkeypatch.setenv("PNML_LIMIT_ORDER_NODES", "10")
    assert "too large to search" in fms.optimize(shop, search_orders=True).diagnostics[0].message


@pytest.mark.parametrize(
    ("table", "message", "status"),
    [
        ('[machines.Robot]\norder = ["a:1", "a:2", "a:5"]', "step 2 of a#1 is no visit to Robot", 2),
        ('[machines.Robot]\norder = ["a:1", "a:3@+1", "a:5"]', "the shop deadlocks", 1),
        ('[machines.Robot]\norder = ["a:1", "a:3@-2", "a:5@-4"]', "waits for the fixture of a#1", 1),
        ('[machines.Mill]\ntours = [["a", "a@+2"]]', "they are made for 2, but there are 1", 2),
        ('[machines.Mill]\ntours = [["a", "a"]]', "a tour ends with its first visit in a later pass", 2),
    ],
)
def test_orders_that_cannot_be_are_refused(pnml, table, message, status):
    assert message in pnml("fms", "analyze", saved(ROBOT_CELL + table, "shop.toml"), status=status).stderr

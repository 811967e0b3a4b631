import itertools
import math
import random
from collections import Counter, defaultdict
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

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
    analysis = printed(pnml("fms", "analyze", shop, "--orders", "input", "--format", "json"))
    assert (analysis["cycle_time"], analysis["advice"]["with_best_order"]) == (before, best)
    shown = pnml("fms", "analyze", shop, "--orders", "input").stdout
    assert "the order of operations" in shown and "--search-orders" in shown
    other = pnml("fms", "optimize", shop, "--search-sequence", "--orders", "input")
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
    """Return a shop of five operations at most, with pools, set-ups, an operator R, transport, and buffers."""
    rng = random.Random(seed)
    machine_names = "MN" if seed % 3 else "MNO"
    least_time = 1 if seed % 5 else 0
    parts = {}
    for name, length in zip("ab", rng.choice([(3, 2), (2, 2), (4,), (2, 3), (5,)])):
        route = []
        for _ in range(length):
            machine = rng.choice(machine_names)
            time = rng.randint(least_time, 9)
            route.append(fms.Operation(machine, time, resources=["R"] if rng.random() < 0.15 else []))
        parts[name] = fms.Part(route=route, fixtures=rng.choice([1, 2, 2, "pallet"]))
    used = sorted({step.machine for part in parts.values() for step in part.route})
    machines = {}
    for name in used:
        count = rng.choice([1, 1, 2])
        setup = {}
        if rng.random() < 0.3:
            for before in parts:
                setup[before] = {after: rng.choice([0, 1, 7]) for after in parts}
        buffer = rng.choice([None, 0, 1]) if count == 1 else None
        machines[name] = fms.Machine(count=count, buffer=buffer, setup=setup)
    transport = {used[0]: {used[-1]: rng.randint(0, 2)}}
    return fms.Shop(parts=parts, sequence=list(parts), machines=machines, transport=transport, fixtures={"pallet": 2})


class Visit(NamedTuple):
    """A step of a part's route, counted from 0."""

    part: str
    step: int


class Arc(NamedTuple):
    """The target event, so many passes later, comes at least `time` after the source.

    An event is ("start", visit) or ("leave", visit).
    """

    source: tuple[str, Visit]
    target: tuple[str, Visit]
    time: int
    passes: int


class BruteForce:
    """Tries every way in which each resource can be handed on. It shares no code with the search."""

    def __init__(self, shop):
        self.shop = shop
        self.operations = {
            Visit(name, step): operation
            for name, part in shop.parts.items()
            for step, operation in enumerate(part.route)
        }
        self.visits_by_resource = defaultdict(list)
        for visit, operation in self.operations.items():
            for resource in (operation.machine, *operation.resources):
                self.visits_by_resource[resource].append(visit)
        self.fixed_arcs = [*self.route_arcs(), *self.fixture_arcs()]
        self.choices = [list(self.handover_choices(resource)) for resource in sorted(self.visits_by_resource)]

    def move(self, source, target, passes):
        """Return the arc on which a part or its fixture travels from one visit to another."""
        times = self.shop.transport.get(self.operations[source].machine, {})
        return Arc(("leave", source), ("start", target), times.get(self.operations[target].machine, 0), passes)

    def route_arcs(self):
        for visit, operation in self.operations.items():
            yield Arc(("start", visit), ("leave", visit), operation.time, 0)
            if visit.step:
                yield self.move(Visit(visit.part, visit.step - 1), visit, 0)

    def fixture_arcs(self):
        parts = self.shop.parts
        pallet_users = [name for name, part in parts.items() if part.fixtures == "pallet"]
        for name, part in parts.items():
            users = pallet_users if name in pallet_users else [name]
            fixtures = self.shop.fixtures.get(part.fixtures, part.fixtures)
            passes, next_user = divmod(users.index(name) + fixtures, len(users))
            yield self.move(Visit(name, len(part.route) - 1), Visit(users[next_user], 0), passes)

    def handover_choices(self, resource):
        """Yield the arcs of each way to give every visit a successor, so many passes later that all units are used."""
        machine = self.shop.machines.get(resource, fms.Machine())
        visits = self.visits_by_resource[resource]
        for successors in itertools.permutations(visits):
            for free_passes in itertools.product(range(-2, 4), repeat=len(visits) - 1):
                passes = (*free_passes, machine.count - sum(free_passes))
                handovers = dict(zip(visits, zip(successors, passes)))
                yield [*self.machine_arcs(resource, machine, handovers), *self.buffer_arcs(machine, handovers)]

    def machine_arcs(self, resource, machine, handovers):
        for visit, (successor, passes) in handovers.items():
            setup = machine.setup.get(visit.part, {}).get(successor.part, 0)
            if resource == "R":  # A blocked part does not keep the operator.
                yield Arc(("start", visit), ("start", successor), self.operations[visit].time + setup, passes)
            else:
                yield Arc(("leave", visit), ("start", successor), setup, passes)

    def buffer_arcs(self, machine, handovers):
        """Yield the arcs by which a part that leaves a machine lets the one that is a full buffer behind it set out."""
        if machine.buffer is None:
            return
        for visit, (entering, passes) in handovers.items():
            for _ in range(machine.buffer):
                entering, more_passes = handovers[entering]
                passes += more_passes
            blocked = Visit(entering.part, entering.step - 1)
            if entering.step and (passes or blocked != visit):
                yield Arc(("leave", visit), ("leave", blocked), 0, passes)

    def has_orders_below(self, limit):
        """Return whether some choice for each resource gives a cycle time below the limit."""

        def can_complete(arcs, open_choices):
            if not is_below(arcs, limit):
                return False
            return not open_choices or any(can_complete(arcs + choice, open_choices[1:]) for choice in open_choices[0])

        return can_complete(self.fixed_arcs, self.choices)


def is_below(arcs, limit):
    """Return whether every circuit takes less than its passes times the limit, by Bellman and Ford."""
    times = {event: 0 for arc in arcs for event in (arc.source, arc.target)}
    # The small extra 1 on each arc makes a circuit that just reaches the limit positive.
    gaps = [100 * (arc.time * limit.denominator - arc.passes * limit.numerator) + 1 for arc in arcs]
    for _ in range(len(times) + 1):
        before = dict(times)
        for arc, gap in zip(arcs, gaps):
            times[arc.target] = max(times[arc.target], times[arc.source] + gap)
        if times == before:
            return True
    return False


def is_small_enough(shop):
    """Return whether no machine has more than three visits, so that brute force is quick."""
    visits = Counter(step.machine for part in shop.parts.values() for step in part.route)
    return max(visits.values()) <= 3


SMALL_SEEDS = [seed for seed in range(120) if is_small_enough(small_shop(seed))]


def test_most_random_shops_are_small_enough_for_brute_force():
    assert len(SMALL_SEEDS) >= 64


@pytest.mark.parametrize("seed", SMALL_SEEDS)
def test_the_search_agrees_with_brute_force(seed):
    shop = small_shop(seed)
    brute_force = BruteForce(shop)
    try:
        best = fms.optimize(shop, search_orders=True, time_limit=300)
    except pt.NetError:
        assert not brute_force.has_orders_below(Fraction(1000))
        return
    assert best.optimal and best.bound == best.cycle_time == fms.analyze(best.shop).cycle_time
    assert not brute_force.has_orders_below(best.cycle_time)
    assert brute_force.has_orders_below(best.cycle_time + Fraction(1, 1000))
    fms.write(best.shop, "best.toml")
    assert fms.analyze(fms.read("best.toml")).cycle_time == best.cycle_time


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
    rng = random.Random(1)
    routes = {f"p{i}": [(f"M{j}", rng.randint(1, 99)) for j in rng.sample(range(6), 6)] for i in range(6)}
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

"""Which orders an answer is about, and that no default decides whether the demand is met."""

import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction

import pytest

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.fms import Machine, Operation, Part, Shop
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.checks import exact_shop
from pnml_tools.fms.search.insertion import InsertionSchedule
from pnml_tools.fms.search.order_problem import order_free_arcs


def job_shop(seed):
    """Return a shop of two parts and at most five operations, with a demand near what it can make."""
    rng = random.Random(seed)
    parts = {}
    for name, length in zip("ab", rng.choice([(3, 2), (2, 2), (2, 3)])):
        route = [(rng.choice("MNO"), rng.randint(1, 9)) for _ in range(length)]
        parts[name] = Part(route=route, fixtures=rng.randint(1, 2), demand=60)
    work = sum(step.time for part in parts.values() for step in part.route)
    shop = Shop(parts=parts, sequence=["a", "b"], time_unit="min", hours=rng.randint(work // 2, work))
    return replace(shop, machines={step.machine: Machine(buffer=0) for step in parts["b"].route[1:2] if seed % 4 == 0})


def cycle_time(shop, **options):
    try:
        return fms.analyze(shop, **options).cycle_time
    except pt.NetError:
        return math.inf


def all_orders(shop, machine):
    """Yield each cyclic order of a machine, with each visit but the first from up to one pass before or after."""
    routes = [(name, part.route) for name, part in shop.parts.items()]
    first, *others = [
        f"{name}:{n}" for name, route in routes for n, step in enumerate(route, 1) if step.machine == machine
    ]
    for visits in itertools.permutations(others):
        for shifts in itertools.product((0, -1, 1), repeat=len(visits)):
            yield [first, *(f"{visit}@{shift}" for visit, shift in zip(visits, shifts))]


def least_cycle_time(shop):
    """Return the best of all those orders on the machines that state none."""
    names = sorted({step.machine for part in shop.parts.values() for step in part.route})
    machines = [shop.machines.get(name, Machine()) for name in names]
    choices = [[machine.order] if machine.order else all_orders(shop, name) for name, machine in zip(names, machines)]
    least = math.inf
    for orders in itertools.product(*choices):
        ordered = {name: replace(machine, order=order) for name, machine, order in zip(names, machines, orders)}
        least = min(least, cycle_time(replace(shop, machines=ordered, hours=None)))
    return least


def has_few_orders(shop):
    machines = [step.machine for part in shop.parts.values() for step in part.route]
    return max(map(machines.count, machines)) <= 3


def is_job_shop(shop):
    """Return whether a part comes back to a machine, or two parts take two machines in opposite orders."""
    a, b = ([step.machine for step in part.route] for part in shop.parts.values())
    crossing = any(pair[::-1] in itertools.combinations(b, 2) for pair in itertools.combinations(a, 2))
    return crossing or len(set(a)) < len(a) or len(set(b)) < len(b)


SEEDS = [seed for seed in range(48) if has_few_orders(job_shop(seed))]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_job_shop_gets_the_best_order_and_no_false_verdict(seed):
    shop = job_shop(seed)
    least = least_cycle_time(shop)
    result = fms.analyze(shop)
    assert result.cycle_time <= cycle_time(shop, orders="input")
    if is_job_shop(shop):
        assert result.cycle_time <= least
    assert (result.demand.is_met is True) == (result.cycle_time <= shop.hours)
    if least <= shop.hours:
        assert result.demand.is_met is not False
    elif result.cycle_time == least and is_job_shop(shop):
        assert result.demand.is_met is False


def test_the_random_shops_have_both_verdicts():
    verdicts = [fms.analyze(job_shop(seed)).demand.is_met for seed in SEEDS]
    assert min(verdicts.count(True), verdicts.count(False)) >= 5


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 4 and is_job_shop(job_shop(seed))])
def test_a_stated_order_is_kept_while_the_others_are_chosen(seed):
    shop = job_shop(seed)
    name = shop.parts["a"].route[0].machine
    order = random.Random(seed).choice(list(all_orders(shop, name)))
    shop = replace(shop, machines={name: Machine(order=order)})
    least = least_cycle_time(shop)
    assert cycle_time(shop) <= least
    if least < math.inf:
        assert fms.analyze(shop).orders[name].order == order


@pytest.mark.parametrize(
    ("routes", "is_flow_line"),
    [
        (["MNO", "MO"], True),
        (["MN", "NO", "OM"], False),
        (["MNM"], False),
        (["MN", "NM"], False),
    ],
)
def test_only_a_flow_line_keeps_the_order_of_its_sequence(routes, is_flow_line):
    parts = {f"p{n}": Part(route=[(stop, 3 + n) for stop in route], fixtures=1 + n) for n, route in enumerate(routes)}
    parts["p0"] = replace(parts["p0"], fixtures=1 if is_flow_line else 3)
    assert (fms.analyze(Shop(parts=parts)).orders == {}) == is_flow_line


def test_an_operator_at_two_steps_makes_no_flow_line():
    route = [Operation("M", 1, resources=["Ann"]), ("N", 4), Operation("O", 1, resources=["Ann"])]
    shop = Shop(parts={"a": Part(route=route)})
    assert (cycle_time(shop), cycle_time(shop, orders="input")) == (4, 6)
    assert pt.analyze(fms.build(shop, open=True)).cycle_time == 6


def test_a_large_job_shop_keeps_its_bottleneck_busy():
    rng = random.Random(1)
    routes = [[(f"M{number}", rng.randint(1, 99)) for number in rng.sample(range(15), 7)] for _ in range(30)]
    shop = Shop(parts={f"p{number}": Part(route=route, fixtures=3) for number, route in enumerate(routes)})
    result = fms.analyze(shop)
    assert result.cycle_time == result.load_bound


ROBOT_ROUTE = [("Robot", 0.5), ("Lathe", 4), ("Robot", 0.5), ("Mill", 4), ("Robot", 0.5)]


@pytest.mark.parametrize("goal", [{"saturate": True}, {"fixtures": 3}, {"method": "critical-circuit"}])
def test_fixtures_are_sized_in_the_order_that_the_analysis_takes(goal):
    # A part is under way for 9.5, so a pace of 4 takes three fixtures.
    best = fms.optimize(Shop(parts={"a": Part(route=ROBOT_ROUTE, fixtures=1)}), **goal)
    assert (best.fixtures["a"], best.cycle_time, cycle_time(best.shop), best.optimal) == (3, 4, 4, True)


def shop_with_all_orders(seed):
    """Return a shop with pools, buffers, changeovers, an operator and an assembly, in the orders that it gets."""
    rng = random.Random(seed)
    parts = {
        name: Part(route=[(rng.choice("MNO"), rng.randint(1, 9)) for _ in range(2)], fixtures=rng.randint(2, 3))
        for name in "ab"
    }
    parts["c"] = Part(route=[Operation("P", 2, resources=["Ann"]), ("M", 1)], needs={"b": rng.randint(1, 2)})
    machines = {
        name: Machine(count=rng.choice([1, 1, 2]), buffer=rng.choice([None, None, 1]), setup={"a": {"b": seed % 3}})
        for name in sorted({step.machine for part in parts.values() for step in part.route} - {"P"})
    }
    shop = Shop(parts=parts, sequence=["a", "c"], machines=machines, transport={"M": {"P": 1}})
    return fms.optimize(shop, search_orders=True, time_limit=0).shop


@pytest.mark.parametrize("seed", range(10))
def test_a_simulation_of_stated_orders_gives_the_figures_of_the_analysis(seed):
    shop = shop_with_all_orders(seed)
    exact = fms.analyze(shop)
    simulated = fms.simulate(shop)
    assert simulated.output.mean == pytest.approx(float(exact.throughput), rel=0.01)
    for name, machine in exact.machines.items():
        share = machine.setup / (machine.count * exact.cycle_time)
        assert simulated.machines[name].setup == pytest.approx(float(share), abs=0.01)


def test_a_stated_order_passes_over_a_scrapped_part():
    # Each try takes 4.5 up to the end of the lathe, and the good half take 5 more. So a good part takes 14.
    route = [*ROBOT_ROUTE[:1], Operation("Lathe", 4, scrap=Fraction(1, 2)), *ROBOT_ROUTE[2:]]
    shop = Shop(parts={"a": Part(route=route, fixtures=3)}, machines={"Robot": Machine(order=["a:1", "a:3", "a:5"])})
    assert fms.simulate(shop).output.mean == pytest.approx(1 / 14, rel=0.02)


def test_the_rest_of_a_kit_waits_for_a_scrapped_component():
    # M makes a pin in 1 and a shell in 2. A box takes two tries for its pin, and only one shell.
    parts = {
        "pin": Part(route=[Operation("M", 1, scrap=Fraction(1, 2))], fixtures=1),
        "shell": Part(route=[("M", 2)], fixtures=1),
        "box": Part(route=[("M", 3)], needs={"pin": 1, "shell": 1}),
    }
    result = fms.simulate(Shop(parts=parts, machines={"M": Machine(order=["pin", "shell", "box"])}))
    assert [part.output for part in result.parts.values()] == pytest.approx([1 / 7] * 3, rel=0.02)


def test_a_growing_queue_does_not_let_another_part_run_ahead():
    parts = {"a": Part(route=[("M", 1), ("N", 3)]), "b": Part(route=[("O", 1)])}
    result = fms.simulate(Shop(parts=parts))
    assert result.output.mean == pytest.approx(2 / 3, rel=0.01)
    assert (result.growing_queues, result.work_in_process) == (("N",), None)


def test_changeovers_that_a_longer_pattern_saves_decide_no_verdict():
    # M works for 4 in a pass. It changes over for 4 in each pass, or once in two if it serves a, a, b, b.
    parts = {name: Part(route=[("M", 2)], fixtures=2, demand=60) for name in "ab"}
    press = Machine(setup={"a": {"b": 4}})
    shop = Shop(parts=parts, sequence=["a", "b"], machines={"M": press}, time_unit="min", hours=7)
    in_pairs = replace(press, order=["a#1", "a#2", "b#1", "b#2"])
    assert fms.analyze(replace(shop, sequence=["a", "b"] * 2, machines={"M": in_pairs})).demand.is_met
    result = fms.analyze(shop)
    assert (result.cycle_time, result.demand.is_met, result.demand.open_choices[0]) == (8, None, "order")
    assert fms.analyze(replace(shop, hours=3)).demand.is_met is False


def crowded_job_shop(seed, *, part_count, buffer):
    """Return a shop whose parts cross on ten machines with small buffers. Some have pools and an operator."""
    rng = random.Random(seed)
    parts = {}
    for number in range(part_count):
        route = [
            Operation(f"M{stop}", rng.randint(0, 20), resources=["Ann"] if seed % 2 and stop == 0 else [])
            for stop in rng.choices(range(10), k=5)
        ]
        parts[f"p{number}"] = Part(route=route, fixtures=2)
    used = {step.machine for part in parts.values() for step in part.route}
    machines = {name: Machine(buffer=buffer, count=2 if seed % 2 and name < "M3" else 1) for name in sorted(used)}
    return Shop(parts=parts, sequence=list(parts), machines=machines)


@pytest.mark.parametrize("buffer", [0, 1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_job_insertion_never_deadlocks(seed, buffer):
    graph = ShopGraph(exact_shop(crowded_job_shop(seed, part_count=12, buffer=buffer)))
    inserted = InsertionSchedule(graph, list(graph.visits), order_free_arcs(graph, frozen=())).shop()
    assert cycle_time(inserted, orders="input") < math.inf


def test_a_large_job_shop_with_small_buffers_stays_near_its_load():
    result = fms.analyze(crowded_job_shop(0, part_count=100, buffer=2))
    assert result.cycle_time < Fraction(3, 2) * result.load_bound

import random
from fractions import Fraction

import pytest
from nets import printed, saved

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.fms import Machine, Operation, Part, Shop


def near(figure, expected):
    """Twice the interval, so that a fixed seed is no matter of luck."""
    return abs(figure.mean - expected) <= figure.high - figure.low + 1e-9 and figure.high - figure.low < 0.03 * expected


@pytest.mark.parametrize("dispatch", ["first-free", "turns"])
@pytest.mark.parametrize("spaces", [0, 1, 4])
def test_two_exponential_machines_with_a_buffer(spaces, dispatch):
    machines = {"M": Machine(cv=1), "N": Machine(cv=1, buffer=spaces)}
    result = fms.simulate(Shop(parts={"a": Part(route=[("M", 1), ("N", 1)])}, machines=machines), dispatch=dispatch)
    # The parts past M are equally likely to be 0 to b + 2, and M always has one but in the last of these states.
    assert near(result.output, (spaces + 2) / (spaces + 3))
    assert near(result.work_in_process, (spaces + 2) / 2 + (spaces + 2) / (spaces + 3))
    assert (result.machines["M"].blocked, result.machines["N"].starved) == pytest.approx(
        [1 / (spaces + 3)] * 2, abs=0.01
    )


def test_a_machine_that_breaks_down_gives_its_available_share():
    result = fms.simulate(
        Shop(parts={"a": Part(route=[("M", 2)])}, machines={"M": Machine(mtbf=46, mttr=4)}), precision=0.003
    )
    assert near(result.output, 0.92 / 2)
    assert (result.machines["M"].busy, result.machines["M"].down) == pytest.approx((0.92, 0.08))


def test_a_pool_serves_on_its_first_free_machine():
    # Three fixtures go round an exponential pool of two and a single machine, both of mean 1. By the product form
    # the states weigh 1, 1, 1/2 and 1/4, and the single machine is idle in the last.
    machines = {"M": Machine(count=2, cv=1), "N": Machine(cv=1)}
    result = fms.simulate(Shop(parts={"a": Part(route=[("M", 1), ("N", 1)], fixtures=3)}, machines=machines))
    assert near(result.output, 2.5 / 2.75)


def test_parts_are_served_in_the_order_in_which_they_came():
    # All four fixtures queue at N, so each part finds the other three ahead of it: 2 · 1 + 2 · 5 in all.
    parts = {name: Part(route=[("M", 0), ("N", time)], fixtures=2) for name, time in (("a", 1), ("b", 5))}
    result = fms.simulate(Shop(parts=parts))
    assert [part.time_in_system for part in result.parts.values()] == pytest.approx([12, 12], rel=0.01)


def test_a_scrapped_assembly_is_made_again_with_its_components():
    parts = {
        "shaft": Part(route=[Operation("Lathe", 1, scrap=Fraction(1, 5))], fixtures=20),
        "gearbox": Part(route=[Operation("Assembly", 1, scrap=Fraction(1, 2))], needs={"shaft": 2}, fixtures=10),
    }
    result = fms.simulate(Shop(parts=parts))
    # A good gearbox takes 2 assemblies, 4 good shafts, and so 5 turns of the lathe.
    assert near(result.output, 1 / 5)
    assert [(p.output, p.scrapped) for p in result.parts.values()] == [
        pytest.approx(each, rel=0.03) for each in ((0.8, 0.2), (0.2, 0.2))
    ]
    with pytest.raises(pt.InputError, match="cannot pass over a scrapped part"):
        fms.simulate(Shop(parts=parts), dispatch="turns")


@pytest.mark.parametrize("dispatch", ["first-free", "turns"])
def test_set_ups_transport_and_an_operator(dispatch):
    # M works for 1 and 2, and is set up for 1 and 3. Each part then travels for 1 and is on N for 1.
    parts = {
        name: Part(route=[("M", time), Operation("N", 1, resources=["Operator"])], fixtures=2)
        for name, time in (("a", 1), ("b", 2))
    }
    machines = {"M": Machine(setup={"a": {"b": 1}, "b": {"a": 3}})}
    result = fms.simulate(Shop(parts=parts, machines=machines, transport={"M": {"N": 1}}), dispatch=dispatch)
    assert near(result.output, 2 / 7)
    shares = result.machines["M"].busy, result.machines["M"].setup, result.machines["Operator"].busy
    assert shares == pytest.approx((3 / 7, 4 / 7, 2 / 7), rel=0.01)
    assert [part.time_in_system for part in result.parts.values()] == pytest.approx([3, 4], rel=0.02)


@pytest.mark.parametrize("dispatch", ["first-free", "turns"])
@pytest.mark.parametrize(("machine", "cycle_time"), [("Lathe", 5), ("Assembly", 7)])
def test_an_assembly_without_a_buffer_takes_one_kit_at_a_time(machine, cycle_time, dispatch):
    parts = {
        "shaft": Part(route=[(machine, 2)], fixtures=1),
        "gearbox": Part(route=[("Assembly", 5)], needs={"shaft": 1}),
    }
    assert near(
        fms.simulate(Shop(parts=parts, machines={"Assembly": Machine(buffer=0)}), dispatch=dispatch).output,
        1 / cycle_time,
    )


@pytest.mark.parametrize("seed", range(8))
def test_turns_with_fixed_times_give_the_figures_of_the_analysis(seed):
    chance = random.Random(seed)
    parts = {
        name: Part(
            route=[(stop, chance.randint(1, 9)) for stop in chance.sample("MNO", 3)], fixtures=chance.randint(1, 2)
        )
        for name in "ab"
    }
    parts["c"] = Part(route=[Operation("P", 2, resources=["M"])], needs={"b": 1}, fixtures=1)
    shop = Shop(parts=parts, machines={"N": Machine(buffer=seed % 2), "O": Machine(count=1 + seed % 3 // 2)})
    shop = fms.optimize(shop, search_orders=True).shop if seed % 2 else shop
    exact = fms.analyze(shop)
    simulated = fms.simulate(shop, dispatch="turns", precision=0.003)
    assert simulated.output.low <= exact.throughput <= simulated.output.high
    for name, machine in exact.machines.items():
        assert simulated.machines[name].busy == pytest.approx(float(machine.utilization), abs=0.005)
    assert simulated.work_in_process.mean == pytest.approx(float(exact.work_in_process), rel=0.01)


def test_a_queue_that_grows_is_named_and_has_no_mean(pnml):
    run = pnml("fms", "simulate", saved('parts.a.route = [["Saw", 1], ["Lathe", 2]]', "shop.toml"), "--format", "json")
    assert (printed(run)["work_in_process"], printed(run)["output"]["mean"]) == (None, pytest.approx(0.5, rel=0.01))
    assert "the queue before Lathe grows" in run.stderr


@pytest.mark.parametrize("feeder", ["", '["Saw", 1], ["Wash", 1], '])
def test_a_deadlock_is_told_as_who_waits_for_whom_even_while_the_rest_runs(pnml, feeder):
    text = f"""parts.a.route = [{feeder}["M", 3], ["N", 3]]
    parts.b.route = [{feeder}["N", 3], ["M", 3]]
    machines = {{ M.buffer = 0, N.buffer = 0 }}"""
    message = pnml("fms", "simulate", saved(text, "shop.toml"), status=1).stderr
    assert (
        "a cannot leave M until there is room at N" in message
        and "b cannot leave N until there is room at M" in message
    )


def test_the_seed_decides_the_figures_on_any_number_of_cores():
    shop = pt.with_settings(fms.read("samples/example2.toml"), {"machines.M1.cv": 1})
    one, two, other = (
        fms.simulate(shop, seed=seed, jobs=jobs, precision=0.05).output for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    assert one == two != other

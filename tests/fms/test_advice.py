"""Each piece of advice is true when it is applied."""

import json
import random
from dataclasses import replace

import pytest
from nets import printed

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.fms import Machine, Operation, Part, Shop


def small_shop(seed):
    """Return a shop with set-ups, buffers and fixtures. Two of three have a demand, which most of them miss."""
    rng = random.Random(seed)
    parts = {}
    for name in "ab":
        route = [Operation(stop, rng.randint(1, 9), setup=rng.choice([0, 0, 0, 9])) for stop in rng.sample("MNO", 2)]
        demand = rng.choice([30, 60]) if seed % 3 else None
        parts[name] = Part(route=route, fixtures=rng.randint(1, 2), demand=demand, lot=rng.choice([None, None, 2]))
    machines = {parts["a"].route[1].machine: Machine(buffer=rng.choice([None, 0]))}
    sequence = ["a", "b"] if seed % 2 else ()
    return Shop(parts=parts, sequence=sequence, machines=machines, time_unit="min", hours=rng.randint(5, 12))


def as_options(settings):
    for key, value in settings.items():
        yield from ("--set", f"{key}={json.dumps(value) if isinstance(value, list) else value}")


@pytest.mark.parametrize("seed", range(18))
def test_each_item_is_true_when_it_is_set(pnml, seed):
    fms.write(small_shop(seed), "shop.toml")
    result = printed(pnml("fms", "analyze", "shop.toml", "--format", "json"))
    advice = result["advice"]
    items = [*advice["changes"], *advice["additions"]]
    if result["demand"] and result["demand"]["is_met"]:
        assert items == []
    elif result["demand"]:
        assert any(item["meets_demand"] for item in items)
    for item in [advice["bottleneck"], *items]:
        applied = printed(pnml("fms", "analyze", "shop.toml", *as_options(item["settings"]), "--format", "json"))
        assert (applied["cycle_time"], applied["throughput"]) == (item["cycle_time"], item["output"])
        assert item["gain"] == pytest.approx(applied["throughput"] / result["throughput"] - 1)
        if result["demand"]:
            assert (applied["demand"]["is_met"] is True) == item["meets_demand"]


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8])
def test_no_unit_of_the_advised_set_can_be_spared(seed):
    shop = small_shop(seed)
    shop = replace(shop, parts={name: replace(part, lot=1) for name, part in shop.parts.items()}, hours=4)
    smallest = fms.analyze(shop, advise=True).advice.additions[0]
    assert smallest.meets_demand
    for key, amount in smallest.settings.items():
        assert not fms.analyze(pt.with_settings(shop, {**smallest.settings, key: amount - 1})).demand.is_met


def test_nothing_is_bought_that_lots_would_save():
    # The run times alone take 1.5 machines. With the set-up for each piece they would take 9.
    shop = Shop(parts={"a": Part(route=[Operation("M", 1, setup=5)], demand=90)}, time_unit="min", hours=1)
    (addition,) = fms.analyze(shop, advise=True).advice.additions
    # Two machines have 4/3 min for a piece, so a lot must have 15 to make up for its set-up.
    assert addition.settings == {"parts.a.lot": 15, "machines.M.count": 2}


def test_a_better_order_comes_before_any_purchase():
    route = [("Robot", 0.5), ("Lathe", 4), ("Robot", 0.5), ("Mill", 4), ("Robot", 0.5)]
    shop = Shop(parts={"a": Part(route=route, fixtures=3)}, machines={"Robot": Machine(order=["a:1", "a:3", "a:5"])})
    result = fms.analyze(shop, advise=True)
    (change,) = result.advice.changes
    assert fms.analyze(pt.with_settings(shop, change.settings)).cycle_time == change.cycle_time == 4
    assert "What to do       change the order of operations" in str(result)


def test_simulated_advice_is_true_when_it_is_set():
    machines = {"M": Machine(cv=1), "N": Machine(cv=1, buffer=0)}
    shop = Shop(parts={"a": Part(route=[("M", 1), ("N", 1)], demand=46)}, machines=machines, time_unit="min", hours=1)
    advice = fms.simulate(shop, advise=True).advice
    # With b spaces the line makes (b + 2) / (b + 3) a minute: 40, 45 and 48 an hour for 0, 1 and 2.
    spaces = next(item for item in advice.additions if "machines.N.buffer" in item.settings)
    assert (spaces.settings, spaces.gain) == ({"machines.N.buffer": 2}, pytest.approx(0.2, abs=0.015))
    for item in advice.additions:
        applied = fms.simulate(pt.with_settings(shop, item.settings), seed=1)
        assert (applied.demand.is_met, applied.output.mean) == (True, pytest.approx(item.output, rel=0.02))


def test_common_random_numbers_show_a_gain_far_below_the_noise():
    # Long repairs make the runs differ by some 10%. A second fixture saves 0.03 of the 2.03 that a part takes.
    machines = {"M": Machine(mtbf=100, mttr=100)}
    shop = Shop(
        parts={"a": Part(route=[("M", 1), ("N", 0)], fixtures=1)}, machines=machines, transport={"M": {"N": 0.03}}
    )
    (addition,) = fms.simulate(shop, advise=True, precision=0.2).advice.additions
    assert (addition.settings, addition.gain) == ({"parts.a.fixtures": 2}, pytest.approx(0.015, abs=0.003))


def test_the_text_gives_every_lot_size_and_a_way_to_set_them(pnml):
    parts = {f"p{number}": Part(route=[Operation("M", 1, setup=30)], demand=60) for number in range(8)}
    fms.write(Shop(parts=parts, time_unit="min", hours=16), "shop.toml")
    text = pnml("fms", "analyze", "shop.toml").stdout
    # Half of the time is left for set-ups, so each lot works for as long as it is set up.
    assert f"make lots of {', '.join(f'30 {name}' for name in parts)}, at no cost" in text
    assert "--format json has its settings" in text


def test_a_bottleneck_with_set_ups_is_not_called_busy_and_names_with_spaces_are_parted(pnml):
    parts = {name: Part(route=[Operation("M", 1, setup=2)], lot=5, demand=5) for name in ("big gear", "pin")}
    fms.write(Shop(parts=parts, time_unit="min", hours=1), "shop.toml")
    lines = [" ".join(line.split()) for line in pnml("fms", "analyze", "shop.toml").stdout.splitlines()]
    assert {"Bottleneck machine M, at work or in set-up all the time", "Sequence big gear, pin"} <= set(lines)


def test_a_large_shop_whose_limits_tie_is_still_told_what_meets_its_demand():
    # Forty like machines in a row each have work for 80 h, and only a second one of each gains anything.
    names = [f"M{number}" for number in range(40)]
    route = [(name, 1) for name in names]
    parts = {f"p{number}": Part(route=route, fixtures=4, demand=120) for number in range(40)}
    shop = Shop(parts=parts, time_unit="min", hours=60)
    (addition,) = fms.analyze(shop, advise=True).advice.additions
    assert addition.meets_demand
    assert addition.settings == {f"machines.{name}.count": 2 for name in names}

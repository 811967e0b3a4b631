"""Assembly, operators, chance and demand in the analysis; and what it advises."""

import tomllib
from fractions import Fraction
from pathlib import Path

import pytest
from nets import printed, saved

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.fms import Machine, Operation, Part, Shop


def gearbox(**changes):
    parts = {
        "shaft": Part(route=[("Lathe", 3)], fixtures=2),
        "housing": Part(route=[("Mill", 4)], fixtures=1),
        "gearbox": Part(route=[("Assembly", 5)], needs={"shaft": 2, "housing": 1}),
    }
    return pt.with_settings(Shop(parts=parts), changes)


def test_an_assembly_waits_for_its_components_and_frees_their_fixtures_when_it_starts():
    # Both shafts take 6 from the start of the last assembly. The housing waits 2 for them.
    result = fms.analyze(gearbox())
    assert (result.cycle_time, result.throughput, result.sequence) == (6, Fraction(1, 6), ("gearbox",))
    assert [(part.per_pass, part.fixtures, part.wait) for part in result.parts.values()] == [
        (2, 2, 1.5),
        (1, 1, 2),
        (1, None, 0),
    ]
    assert result.work_in_process == Fraction(6 + 3 + 6 + 5, 6)
    assert [pt.analyze(fms.build(gearbox(), open=is_open)).cycle_time for is_open in (False, True)] == [6, 6]
    with pytest.raises(pt.NetError, match="gearbox#1 waits for its component shaft#2"):
        fms.analyze(gearbox(**{"parts.shaft.fixtures": 1}))


def test_an_operator_is_free_when_the_work_ends_though_the_part_is_blocked():
    # a is blocked on M for 4 of every 5, in which the operator does b's 4.
    a = Part(route=[Operation("M", 1, resources=["Operator"]), ("N", 5)], fixtures=3)
    b = Part(route=[Operation("O", 4, resources=["Operator"])], fixtures=1)
    result = fms.analyze(Shop(parts={"a": a, "b": b}, machines={"N": Machine(buffer=0)}))
    assert (result.cycle_time, result.machines["Operator"].utilization, result.machines["Operator"].blocked) == (
        5,
        1,
        0,
    )


def test_times_are_stretched_by_speed_repairs_and_the_yield_of_all_that_follows():
    changes = {"machines.Lathe.speed": 2, "machines.Lathe.mtbf": 46, "machines.Lathe.mttr": 4}
    bounded = fms.analyze(gearbox(**changes))
    assert (bounded.machines["Lathe"].load, bounded.accuracy, bounded.load_bound) == (
        Fraction(3 * 50, 46),
        "upper-bound",
        5,
    )
    scrapped = fms.analyze(gearbox(**{"parts.shaft.route.1.scrap": 0.25, "parts.gearbox.route.Assembly.scrap": "50%"}))
    assert ([each.load for each in scrapped.machines.values()], scrapped.accuracy) == ([16, 8, 10], "estimate")


def test_a_demand_gives_the_mix_the_takt_time_and_what_falls_short(pnml):
    text = """time_unit = "min"
    calendar.hours = 10
    parts.a = { route = [["M", "0:02:00"]], demand = 200 }
    parts.b = { route = [["M", "240 s"]], demand = 100 }"""
    result = printed(pnml("fms", "analyze", saved(text, "shop.toml"), "--format", "json"))
    demand = result["demand"]
    assert (result["sequence"], result["cycle_time"], demand["takt_time"], demand["is_met"]) == (
        ["a", "b", "a"],
        8,
        2,
        False,
    )
    assert (demand["parts"]["a"], demand["overloaded"]) == (
        {"demand": 200, "output": 150, "shortfall": 50},
        {"M": 40 / 3},
    )
    assert "enough for the demand" in pnml("fms", "analyze", "shop.toml").stdout
    assert ": met\n" in pnml("fms", "analyze", "shop.toml", "--set", "machines.M.speed=2").stdout
    assert (
        "does not settle it"
        in pnml("fms", "analyze", "shop.toml", "--set", "machines.M.speed=2", "--set", "machines.M.cv=1").stdout
    )


def test_an_awkward_mix_is_rounded_to_a_short_pass_and_says_so():
    parts = {name: Part(route=[("M", 1)], demand=demand) for name, demand in (("a", 1003), ("b", 497), ("c", 251))}
    result = fms.analyze(Shop(parts=parts))
    assert "".join(result.sequence) == "abacaba" and "rounded to 4 a, 2 b, 1 c" in result.diagnostics[0].message


def additions(shop):
    return [(dict(each.settings), each.cycle_time) for each in fms.analyze(shop, advise=True).advice.additions]


def test_limits_that_tie_are_added_together():
    # M1 takes 6, and so do 12 of work on two fixtures. With both, three fixtures give 4.
    shop = Shop(parts={"a": Part(route=[("M1", 6), ("M2", 3), ("M3", 3)], fixtures=2)})
    assert additions(shop) == [({"parts.a.fixtures": 3, "machines.M1.count": 2}, 4)]
    balanced = Shop(parts={"a": Part(route=[(name, 2) for name in "MNO"])})
    assert additions(balanced) == [({f"machines.{name}.count": 2 for name in "MNO"}, 1)]


def test_additions_are_ranked_and_no_single_one_that_gains_is_missed():
    shop = pt.with_settings(fms.read("samples/example3.toml"), {"machines.M2.buffer": 0, "machines.M3.buffer": 0})
    advice = fms.analyze(shop, advise=True).advice
    times = [each.cycle_time for each in advice.additions]
    assert times == sorted(times)
    assert (advice.with_best_order or 13) == fms.optimize(shop, search_orders=True).cycle_time
    singles = [{f"machines.M{i}.count": 2} for i in (1, 2, 3)] + [{f"machines.M{i}.buffer": 1} for i in (2, 3)]
    listed = {str(dict(each.settings)): each.cycle_time for each in advice.additions}
    for settings in singles:
        assert listed.get(str(settings), 13) == fms.analyze(pt.with_settings(shop, settings)).cycle_time, settings


def test_a_shop_file_is_written_in_the_current_format_version():
    fms.write(fms.read("samples/example3.toml"), "plain.toml")
    shop = gearbox(
        **{"parts.shaft.route.1.with": "Operator", "parts.shaft.route.1.cv": "1/3", "machines.Mill.speed": 1.1}
    )
    fms.write(shop, "detailed.toml")
    for name in ("plain.toml", "detailed.toml"):
        assert tomllib.loads(Path(name).read_text())["format_version"] == 3
    assert fms.read("detailed.toml") == shop
    assert [(step.machine, step.time) for step in shop.parts["shaft"].route] == [("Lathe", 3)]


def test_a_pair_in_a_route_becomes_an_operation():
    turning = Operation("Lathe", 3, resources=["Operator"])
    assert Part(route=[("Saw", 2), turning]).route == [Operation("Saw", 2), turning]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"parts.shaft.needs.gearbox": 1}, "a part is its own component"),
        ({"parts.gearbox.needs.shafts": 1}, "did you mean 'shaft'"),
        ({"parts.shaft.route.1.scrap": 2}, "its scrap must be from 0 to below 1"),
        ({"parts.shaft.route.1.with": "Lathe"}, "it holds a resource twice"),
        ({"parts.shaft.route.2": 1}, "the route has no step '2'"),
        ({"parts.shaft.route.1": "2 min"}, "has a unit, but the other times have none"),
        ({"parts.shafts.fixtures": 1}, "there is no part 'shafts'"),
        ({"machines.Mill.mtbf": 5}, "breakdowns need both mtbf and mttr"),
        ({"machines.Mill.speed": 0}, "it must be above 0"),
        ({"machines.Mil.count": 2}, "no route has the machine 'Mil'"),
        ({"machines.Mill.bufer": 2}, "did you mean 'buffer'"),
        ({"calendar.hours": 80}, "no unit that converts to hours"),
    ],
)
def test_a_line_that_cannot_be_is_refused_by_its_key(settings, message):
    with pytest.raises(pt.InputError, match=message):
        gearbox(**settings)


def test_a_rare_part_with_much_work_keeps_its_share_of_the_pass():
    """The work is 2,000 + 300 of 2,400 minutes."""
    parts = {"a": Part(route=[("M", 1)], demand=2000), "b": Part(route=[("M", 30)], demand=10)}
    result = fms.analyze(Shop(parts=parts, time_unit="min", hours=40))
    assert result.demand.is_met and 170 < len(result.sequence) <= 201

"""Lots and set-ups: their figures, their files, and the search for them."""

import math
import random
from fractions import Fraction
from pathlib import Path

import pytest
from nets import saved
from python_calamine import CalamineWorkbook
from workbooks import xlsx

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.fms import Machine, Operation, Part, Shop


def shop_with_lots(seed):
    """Return a job shop with lots, set-ups, changeovers and speeds, in which each machine follows the input order."""
    rng = random.Random(seed)
    parts = {}
    for name in "abc"[: rng.randint(1, 3)]:
        stops = rng.sample("MNO", rng.randint(1, 3))
        route = [Operation(stop, rng.randint(1, 5), setup=rng.choice([0, 3, 20])) for stop in stops]
        parts[name] = Part(route=route, lot=rng.randint(1, 6), fixtures=rng.randint(1, 2))
    machines = {}
    for name in sorted({step.machine for part in parts.values() for step in part.route}):
        changeovers = {before: {after: rng.choice([0, 4]) for after in parts} for before in parts}
        machines[name] = Machine(speed=rng.choice([1, 2]), setup=changeovers if rng.random() < 0.5 else {})
    return Shop(parts=parts, sequence=[*parts, *rng.sample(list(parts), 1)], machines=machines, orders="input")


class PieceByPiece:
    """Works off one lot after the other, and in it one piece after the other. It shares no code with the analysis."""

    def __init__(self, shop):
        self.shop = shop
        self.free_at = dict.fromkeys(shop.machines, Fraction(0))
        self.last_part = {}
        self.fixtures_free_at = {name: [Fraction(0)] * part.fixtures for name, part in shop.parts.items()}
        self.pieces = 0
        self.time_in_setup = dict.fromkeys(shop.machines, 0)

    def run(self, passes):
        """Make so many passes, and return when the last of their lots ends."""
        return max(self.make_lot(name) for _ in range(passes) for name in self.shop.sequence)

    def make_lot(self, name):
        part = self.shop.parts[name]
        now = self.fixtures_free_at[name].pop(0)
        for step in part.route:
            machine = self.shop.machines[step.machine]
            changeover = machine.setup.get(self.last_part.get(step.machine), {}).get(name, 0)
            now = max(now, self.free_at[step.machine] + changeover) + step.setup
            self.time_in_setup[step.machine] += changeover + step.setup
            for _ in range(part.lot):
                now += Fraction(step.time, machine.speed)
            self.free_at[step.machine] = now
            self.last_part[step.machine] = name
        self.fixtures_free_at[name].append(now)
        self.pieces += part.lot
        return now


@pytest.mark.parametrize("seed", range(40))
def test_the_analysis_equals_a_piece_by_piece_run(seed):
    shop = shop_with_lots(seed)
    run = PieceByPiece(shop)
    start = run.run(passes=120)
    run.pieces = 0
    run.time_in_setup = dict.fromkeys(shop.machines, 0)
    end = run.run(passes=12)
    result = fms.analyze(shop)
    assert result.throughput == run.pieces / (end - start)
    assert {name: 12 * machine.setup for name, machine in result.machines.items()} == run.time_in_setup


@pytest.mark.parametrize("dispatch", ["first-free", "turns"])
def test_a_simulation_counts_pieces_and_shows_set_ups(dispatch):
    # M takes 6 + 4 · 1 for a lot of a, and 2 · 5 for one of b.
    parts = {
        "a": Part(route=[Operation("M", 1, setup=6)], lot=4, fixtures=1),
        "b": Part(route=[("M", 5)], lot=2, fixtures=1),
    }
    result = fms.simulate(Shop(parts=parts), dispatch=dispatch, precision=0.003)
    assert result.output.mean == pytest.approx(6 / 20, rel=0.01)
    assert (result.machines["M"].busy, result.machines["M"].setup) == pytest.approx((0.7, 0.3), rel=0.01)
    assert [part.work_in_process for part in result.parts.values()] == pytest.approx([2, 1], rel=0.01)
    assert fms.analyze(Shop(parts=parts)).work_in_process == 3


def test_the_variances_of_a_lots_pieces_add():
    # Four exponential pieces of mean 2 are an Erlang time of shape 4.
    shop = Shop(parts={"a": Part(route=[Operation("M", 2, cv=1)], lot=4)})
    assert fms.build(shop).transitions[0].distribution.parameters == (4, 2)
    shape, scale = (
        fms.build(pt.with_settings(shop, {"parts.a.route.1.setup": 12})).transitions[0].distribution.parameters
    )
    assert (shape * scale, shape * scale**2) == (20, 16)


def test_whole_lots_go_into_an_assembly_and_others_are_refused():
    parts = {"pin": Part(route=[("M", 1)], lot=10), "box": Part(route=[("N", 2)], needs={"pin": 4}, lot=5)}
    result = fms.analyze(Shop(parts=parts))
    assert (result.cycle_time, result.throughput, result.parts["pin"].per_pass) == (20, Fraction(1, 4), 20)
    with pytest.raises(pt.InputError, match=r"parts.pin.lot: a lot of 'pin' is not split"):
        pt.with_settings(Shop(parts=parts), {"parts.pin.lot": 7})


def test_the_derived_sequence_counts_lots():
    parts = {"a": Part(route=[("M", 1)], lot=50, demand=100), "b": Part(route=[("M", 1)], lot=10, demand=10)}
    result = fms.analyze(Shop(parts=parts, time_unit="min", hours=11))
    assert (result.sequence, result.demand.parts["a"].output) == (("a", "b", "a"), 600)


def test_a_set_up_without_a_lot_size_is_an_assumption_and_no_verdict():
    shop = Shop(parts={"a": Part(route=[Operation("M", 1, setup=9)], demand=30)}, time_unit="min", hours=1)
    result = fms.analyze(shop)
    assert (result.demand.is_met, result.demand.open_choices) == (None, ("lot size",))
    assert "no lot size is given for 'a'" in result.assumptions[0]
    assert fms.analyze(pt.with_settings(shop, {"parts.a.lot": 1})).demand.is_met is False
    assert fms.analyze(pt.with_settings(shop, {"parts.a.demand": 61})).demand.is_met is False


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_first_lots_that_meet_the_demand(seed):
    rng = random.Random(seed)
    parts = {
        name: Part(
            route=[Operation(stop, rng.randint(1, 4), setup=rng.randint(0, 15)) for stop in "MN"],
            demand=rng.randint(10, 40),
            fixtures=2,
        )
        for name in "ab"
    }
    shop = Shop(parts=parts, sequence=["a", "b"], time_unit="min", hours=6)
    lengths = sorted({Fraction(n, part.demand) for part in parts.values() for n in range(1, part.demand + 1)})
    for length in lengths:
        lots = {name: math.ceil(part.demand * length) for name, part in parts.items()}
        if fms.analyze(pt.with_settings(shop, {f"parts.{name}.lot": n for name, n in lots.items()})).demand.is_met:
            break
    best = fms.optimize(shop, search_lots=True)
    assert (best.lots, best.optimal) == (lots, True)


def test_the_search_says_why_no_lots_will_do():
    shop = Shop(parts={"a": Part(route=[Operation("M", 2, setup=1)], demand=30)}, time_unit="min", hours=1)
    with pytest.raises(pt.NetError, match=r"no lot sizes meet the demand.*it overloads M"):
        fms.optimize(shop, search_lots=True)
    with pytest.raises(pt.InputError, match="lots are sized for a demand"):
        fms.optimize(pt.with_settings(shop, {"parts.a.demand": None}), search_lots=True)


def test_lots_and_set_ups_are_written_and_read_back():
    shop = shop_with_lots(3)
    fms.write(shop, "shop.toml")
    assert [(part.lot, list(part.route)) for part in fms.read("shop.toml").parts.values()] == [
        (part.lot, part.route) for part in shop.parts.values()
    ]


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Setup (min),Run (min/pc),Lot size,Kanbans", "30,2,10,3"),
        ("Setup Hrs,Time (min),Batch Size,No. of kanbans", "0.5,2,10,3"),
        ("Set-up time (h/lot),Run time (min/100 pcs),Lot Qty,Fixtures", "0.5,200,10,3"),
        ("Changeover (s),Machine time (min),Base quantity,Std. lot size (pcs),Kanban", "1800,20,10,10,3"),
    ],
)
def test_the_titles_of_erp_exports_are_read(titles, cells):
    shop = fms.read(saved(f"Item,Work center,{titles}\nA,M,{cells}\n", "routing.csv"))
    assert shop.parts["A"] == Part(route=(Operation("M", 2, setup=30),), lot=10, fixtures=3)
    assert fms.analyze(shop).cycle_time == 50


def test_a_set_up_for_each_piece_is_not_taken_for_that_of_a_lot():
    shop = fms.read(saved("Part,Machine,Time (min),Setup (min/pc)\nA,M,2,1\n", "routing.csv"))
    with pytest.raises(pt.InputError, match="Setup"):
        fms.analyze(shop)


def test_a_table_of_machines_by_parts_has_rows_for_lots_and_kanbans():
    shop = fms.read(saved("machine (min),a,b\nM,1,2\nLot size,10,5\nKanbans,2,3\n", "line.csv"))
    assert [(part.lot, part.fixtures, len(part.route)) for part in shop.parts.values()] == [(10, 2, 1), (5, 3, 1)]


@pytest.mark.parametrize("written", ['"3*A, 2 * B"', '["3*A", "B", "B"]'])
def test_a_sequence_may_count_its_runs(pnml, written):
    text = f'sequence = {written}\nparts.A.route = [["M", 1]]\nparts.B.route = [["M", 10]]\n'
    file = fms.ShopFile(saved(text, "shop.toml"))
    assert "".join(file.shop.sequence) == "AAABB"
    for option in (["--sequence", "50*A,30*B"], ["--set", "sequence=50*A, 30*B"]):
        assert "350 for a pass of 80 parts" in pnml("fms", "analyze", "shop.toml", *option).stdout
    file.override(fixtures=2)
    file.save("kept.toml")
    assert written in Path("kept.toml").read_text()
    file.override(sequence=list("ABABA"))
    file.save("changed.toml")
    assert "".join(fms.read("changed.toml").sequence) == "ABABA"
    assert (
        "the sequence is too long" in pnml("fms", "analyze", "shop.toml", "--sequence", "9999999999*A", status=2).stderr
    )


def test_a_sheet_may_count_the_runs_of_its_sequence():
    routing = [["Part", "Machine", "Time (min)"], ["A+B", "M", 1], ["C", "M", 1]]
    shop = fms.read(xlsx("line.xlsx", Routing=routing, Sequence=[["2*a+b, 3*C"], ["A+B"]]))
    assert shop.sequence == ("A+B", "A+B", "C", "C", "C", "A+B")


def test_the_template_has_the_columns_for_lots():
    fms.write_template("line.xlsx")
    book = CalamineWorkbook.from_path("line.xlsx")
    sheets = [book.get_sheet_by_name(name, load_merged_cells=False) for name in ("Routing", "Demand")]
    titles = {title for sheet in sheets for title in sheet.to_python()[0]}
    assert {"Setup (min)", "Lot size", "Fixtures (Kanbans)"} <= titles
    assert fms.read("line.xlsx").diagnostics == ()

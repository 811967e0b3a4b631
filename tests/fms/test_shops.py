import itertools
import math
import random
import signal
import subprocess
import sys
import time
import tomllib
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import jsonschema
import oracles
import pytest
from nets import counts, printed, saved
from outside import ROOT

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.fms.shop import fixture_counts, with_overrides

TABLE_IV = {
    "123456": "16.95 907/60 14.4 14.375 14.325 14.15 12.3",
    "321456": "16.95 16.6 15.4 14.1 14.05 13.7 12.3",
    "132465": "17.2 16.95 16.1 16.05 16 857/60 12.3",
}


def cycle_time(shop):
    try:
        return fms.analyze(shop).cycle_time
    except pt.NetError:
        return math.inf


def test_example_1_unfolds_to_28_transitions_and_7_fixture_tokens():
    shop = fms.read("samples/example1.toml")
    net = fms.build(shop, unfold=True)
    assert (len(net.transitions), max(place.tokens for place in net.places)) == (28, 1)
    assert sum(place.tokens for place in net.places if place.id.startswith("fixture")) == 7
    assert pt.analyze(net).cycle_time == 2 * cycle_time(shop)


def test_example_2_a_second_fixture_changes_the_arcs():
    assert [cycle_time(fms.read("samples/example2.toml", fixtures=[a, 1])) for a in (1, 2)] == [10, 7]
    net = fms.build(fms.read("samples/example2.toml"))
    next(place for place in net.places if place.id == "fixture_a_1").tokens += 1
    assert pt.analyze(net).cycle_time == 9


def test_example_3_buffers_relieve_blocking():
    shop = fms.read("samples/example3.toml")
    assert [cycle_time(with_overrides(shop, buffers={"M2": size, "M3": size})) for size in (0, 1)] == [13, 8]


def test_the_toulouse_line_has_the_papers_size_and_utilisations():
    shop = fms.read("samples/toulouse.toml")
    result = fms.analyze(shop)
    assert counts(fms.build(shop))[:2] == (74, 37)
    assert result.cycle_time == pt.analyze(pt.read("samples/toulouse.pnml")).cycle_time == Fraction("12.3")
    assert [round(float(m.utilization), 3) for m in result.machines.values()] == [
        0.817,
        0.398,
        1,
        0.325,
        0.740,
        0.967,
        0.488,
        0.659,
    ]
    assert [name for name, machine in result.machines.items() if machine.critical] == ["M3"]
    assert result.parts_per_hour == 6 / Fraction("12.3")
    assert fms.read("samples/toulouse.csv", fixtures=[2]).parts == shop.parts


def test_the_greedy_method_retraces_figure_6():
    steps = fms.optimize(fms.read("samples/toulouse-transport.toml"), method="critical-circuit").steps
    assert [("".join(map(str, s.fixtures.values())), s.cycle_time, s.cyclicity, s.critical) for s in steps] == [
        ("223222", Fraction("15.69"), 5, ("2", "5")),
        ("233232", Fraction(457, 30), 3, ("4",)),
        ("233332", Fraction(889, 60), 3, ("1",)),
        ("333332", Fraction(887, 60), 3, ("6",)),
        ("333333", Fraction("12.3"), 1, ()),
    ]


@pytest.mark.parametrize("sequence", [*TABLE_IV, None])
def test_the_optima_of_table_iv_are_found_and_proved(sequence):
    shop = fms.read("samples/toulouse.toml", sequence=sequence)
    for total, expected in enumerate(TABLE_IV.get(sequence, "16.95 14.35 13.975 13.25 13.2 12.8 12.3").split(), 6):
        best = fms.optimize(shop, fixtures=total, search_sequence=not sequence, time_limit=300)
        assert (best.cycle_time, best.optimal, sum(best.fixtures.values())) == (Fraction(expected), True, total)
        assert cycle_time(best.shop) == best.bound == best.cycle_time


def test_the_queueing_rows_of_table_iv(pnml):
    rows = printed(pnml("fms", "compare", "samples/toulouse.toml", "--fixtures", "6..12", "--format", "json"))["rows"]
    assert [round(row["can_q"], 4) for row in rows] == [0.6431, 0.6893, 0.7277, 0.7600, 0.7874, 0.8107, 0.8308]
    assert [round(row["mean_value"], 4) for row in rows] == [0.6277, 0.6708, 0.7070, 0.7377, 0.7640, 0.7867, 0.8064]
    assert round(rows[2]["marked_graph"], 3) == 0.854


def test_can_q_knows_pools_and_transport():
    # One part at a time spends 2 of every 2 + 3 on a pool of two; two parts never queue there.
    shop = fms.Shop(
        parts={"a": fms.Part(route=[("M", Fraction(2))], fixtures=1)},
        sequence=["a"],
        machines={"M": fms.Machine(count=2)},
        transport={"M": {"M": Fraction(3)}},
    )
    assert [row.can_q for row in fms.compare(shop, fixtures=[1, 2])] == [Fraction(1, 5), Fraction(2, 5)]


def random_route(rng):
    """Return a route that mostly follows the order M1, M2, M3, and otherwise has any three visits."""
    machines = ["M1", "M2", "M3"]
    is_flow = rng.random() < 0.7
    stops = sorted(rng.sample(machines, rng.randint(1, 3))) if is_flow else rng.choices(machines, k=3)
    return [fms.Operation(stop, Fraction(rng.randint(1, 12), 2)) for stop in stops]


def visits_to(machine, parts, sequence):
    """Return the label of a part, such as "a#2", for each visit that a pass makes to the machine."""
    labels = []
    for position, name in enumerate(sequence):
        number = sequence[: position + 1].count(name)
        labels += [f"{name}#{number}" for step in parts[name].route if step.machine == machine]
    return labels


def random_shop(seed, *, orders=True):
    """Return a shop of two or three part types with pools, buffers, set-ups, transport and, maybe, stated orders."""
    rng = random.Random(seed)
    parts = {}
    for name in "abc"[: rng.randint(2, 3)]:
        parts[name] = fms.Part(route=random_route(rng), fixtures=rng.choice([1, 2, 3, "pallet"]))
    sequence = [*parts, *rng.choices(list(parts), k=rng.randint(0, 2))]
    rng.shuffle(sequence)
    used = sorted({step.machine for part in parts.values() for step in part.route})
    machines = {}
    for name in used:
        order = visits_to(name, parts, sequence)
        rng.shuffle(order)
        machines[name] = fms.Machine(
            count=rng.choice([1, 1, 2]),
            buffer=rng.choice([None, None, 0, 1]),
            order=order if orders and rng.random() < 0.2 else None,
            setup={"a": {"b": Fraction(rng.randint(0, 3))}},
        )
    transport = {}
    for source in used:
        transport[source] = {target: Fraction(rng.randint(0, 2)) for target in used}
    pallets = {"pallet": rng.randint(1, 3)}
    return fms.Shop(
        parts=parts, sequence=sequence, machines=machines, transport=transport, fixtures=pallets, orders="input"
    )


def test_the_graphs_run_equals_that_of_a_part_by_part_simulator():
    dead = 0
    for seed in range(200):
        shop = random_shop(seed)
        if cycle_time(shop) == math.inf:
            dead += 1
            with pytest.raises(RecursionError):
                oracles.shop_starts(shop, 3)
            continue
        net = fms.build(shop, open=seed % 2 == 0)
        size = len(shop.sequence)
        expected = oracles.shop_starts(shop, 8)
        run = pt.simulate(net, firings=8).starts
        for transition, (n, step) in zip(net.transitions, (key for key in expected if key[0] < size)):
            assert list(run[transition.id]) == [expected[n + size * k, step] for k in range(8)], seed
        passes = max(place.tokens for place in net.places)
        assert (
            pt.analyze(fms.build(shop, unfold=True)).cycle_time
            == passes * cycle_time(shop)
            == passes * pt.analyze(net).cycle_time
        )
        fms.write(shop, "shop.toml")
        assert cycle_time(replace(fms.read("shop.toml"), orders="input")) == cycle_time(shop)
    assert 5 < dead < 100


def test_waits_blocking_and_work_in_process_by_hand():
    # M2 sets the pace of 3. A part is on M1 for 1, blocked there for 2, and then on M2 for 3.
    part = fms.Part(route=[("M1", Fraction(1)), ("M2", Fraction(3))], fixtures=5)
    blocked = fms.analyze(fms.Shop(parts={"a": part}, sequence=["a"], machines={"M2": fms.Machine(buffer=0)}))
    row = blocked.parts["a"]
    assert (row.time_in_system, row.blocked, row.wait, blocked.work_in_process, blocked.machines["M1"].blocked) == (
        6,
        2,
        0,
        2,
        2,
    )
    # With room, all five fixtures are in the shop, for 15 each, of which 11 in the queue.
    free = fms.analyze(fms.Shop(parts={"a": part}, sequence=["a"]))
    assert (free.parts["a"].time_in_system, free.operations[1].wait, free.operations[0].slack) == (15, 11, 11)


def shares(total, count, least):
    """Return every way to write the total as a sum of so many numbers, none below `least`."""
    return [share for share in itertools.product(range(least, total + 1), repeat=count) if sum(share) == total]


@pytest.mark.parametrize("mode", ["fixtures", "sequence", "buffers", "saturate"])
def test_optimisation_agrees_with_brute_force(mode):
    checked = 0
    for seed in range(12 if mode == "sequence" else 45):
        shop = random_shop(seed, orders=seed % 2)
        types = len(fixture_counts(shop))
        total = types + seed % 4
        if mode == "buffers":
            entered = {step.machine for part in shop.parts.values() for step in part.route[1:]}
            names = [name for name in entered if shop.machines[name].buffer is not None] or list(entered)
            times = [
                cycle_time(with_overrides(shop, buffers=dict(zip(names, share))))
                for share in shares(seed % 4, len(names), 0)
            ]
            options = {"buffers": seed % 4}
        else:
            sequences = set(itertools.permutations(shop.sequence)) if mode == "sequence" else [shop.sequence]
            times = [
                cycle_time(with_overrides(shop, fixtures=share, sequence=order))
                for share in shares(total, types, 1)
                for order in sequences
            ]
            options = {"fixtures": total, "search_sequence": mode == "sequence"}
        if min(times, default=math.inf) == math.inf:
            continue
        checked += 1
        if mode == "saturate":
            best, limit = fms.optimize(shop, saturate=True), cycle_time(with_overrides(shop, fixtures=[1000]))
            fewest = next(
                n
                for n in itertools.count(types)
                if any(cycle_time(with_overrides(shop, fixtures=s)) == limit for s in shares(n, types, 1))
            )
            assert (sum(best.fixtures.values()), best.bound, best.cycle_time, best.optimal) == (
                fewest,
                fewest,
                limit,
                True,
            ), seed
        else:
            best = fms.optimize(shop, **options)
            assert (best.cycle_time, best.optimal) == (min(times), True), seed
        assert cycle_time(best.shop) == best.cycle_time
    assert checked > 7


@pytest.fixture
def large_shop():
    rng = random.Random(1)
    parts = {
        f"p{i}": fms.Part(route=[(f"M{j}", Fraction(rng.randint(1, 99))) for j in range(10)], fixtures=1)
        for i in range(20)
    }
    for part in parts:
        parts[part] = replace(parts[part], fixtures="pallet")
    fms.write(fms.Shop(parts=parts, sequence=list(parts), fixtures={"pallet": 6}), "large.toml")
    return "large.toml"


def test_a_large_search_uses_several_processes_and_says_that_it_is_not_proved(large_shop):
    shop = fms.read(large_shop)
    best = fms.optimize(shop, search_sequence=True, time_limit=3, jobs=2)
    assert not best.optimal and best.bound < best.cycle_time == cycle_time(best.shop) < cycle_time(shop)
    assert sorted(best.sequence) == sorted(shop.sequence)


def test_ctrl_c_returns_the_best_so_far(large_shop):
    code = (
        "import logging, sys; from pnml_tools.cli import main; logger = logging.getLogger('pnml_tools');"
        "logger.addHandler(logging.StreamHandler()); main()"
    )
    arguments = ["fms", "optimize", large_shop, "--search-sequence", "--time-limit", "600", "-o", "best.toml"]
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert process.stderr.readline() == "optimising\n"
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        output, diagnostics = process.communicate(timeout=120)
    assert (process.returncode, "not proved" in output, "Traceback" in diagnostics) == (0, True, False)
    assert cycle_time(fms.read("best.toml")) <= cycle_time(fms.read(large_shop))


def test_the_improved_shop_keeps_its_comments(pnml):
    text = (
        Path("samples/example3.toml")
        .read_text()
        .replace("fixtures = 9", "fixtures = 9  # plenty")
        .replace("\n", "\r\n")
    )
    best = printed(
        pnml(
            "fms",
            "optimize",
            saved(text, "shop.toml"),
            "--buffers",
            2,
            "--saturate",
            "--search-sequence",
            "-o",
            "shop.toml",
            "--format",
            "json",
        )
    )
    after = Path("shop.toml").read_bytes().decode()
    assert "format_version = 3\r\n" in after
    assert (after.count("# plenty"), after.count("\r\n")) == (3, text.count("\r\n") + 1)
    assert cycle_time(fms.read("shop.toml")) == best["cycle_time"] == 8


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "fixtures = 1\n\n",
            "fixture = 1\n\n",
            "shop.toml:8: error[bad-shop]: parts.a.fixture: unknown key\n  help: did you mean 'fixtures'?",
        ),
        ('"a", "b"]', '"a", "bb"]', "shop.toml:4: error[bad-shop]: sequence: there is no part 'bb'"),
        ('"M2", 3]', '"M2", -3]', "shop.toml:7: error[bad-shop]: parts.a.route[2]: -3 is negative"),
        ('"M2", 3]', '"M2", nan]', "parts.a.route[2]: 'nan' is not a number"),
        ("fixtures = 1\n\n", "fixtures = 0\n\n", "parts.a.fixtures: a part needs at least 1 fixture"),
        ("[parts.b]", '[machines.M2]\norder = ["a#1", "b"]\n[parts.b]', "machines.M2.order: it misses a visit of a#2"),
        ("[parts.b]", "[transport]\nM1 = { M3 = 1 }\n[parts.b]", "transport: no route has the machine 'M3'"),
        ("[parts.b]", "[parts.b", "shop.toml:10:9: error[syntax]"),
        ("name =", "format_version = 4\nname =", "error[newer-version]"),
    ],
)
def test_a_faulty_shop_file_is_refused_with_key_and_cause(pnml, old, new, message):
    text = Path("samples/example2.toml").read_text().replace(old, new)
    assert message in pnml("fms", "analyze", saved(text, "shop.toml"), status=2).stderr


def test_a_deadlock_is_told_as_who_waits_for_whom(pnml):
    text = Path("samples/example2.toml").read_text() + '[machines.M2]\norder = ["a#2", "a#1", "b#1"]\n'
    diagnostics = pnml("fms", "analyze", saved(text, "shop.toml"), status=1).stderr
    assert "a#2 waits for the fixture of a#1" in diagnostics and "a#1 waits at M2 for a#2" in diagnostics


def test_a_spreadsheet_of_machines_by_parts_with_options(pnml):
    table = saved("Our cell\r\n\r\nMachine;a;b;Total\r\nM1;2,0;1;3\r\nM2;3;1,0;4\r\n".encode("utf-16"), "cell.csv")
    assert (
        printed(pnml("fms", "analyze", table, "--sequence", "a,a,b", "--fixtures", "a=2", "--format", "json"))[
            "cycle_time"
        ]
        == 7
    )


def test_the_samples_follow_the_shop_schema():
    import json

    schema = json.loads((ROOT / "schemas/shop.schema.json").read_text())
    for path in Path("samples").glob("*.toml"):
        jsonschema.validate(tomllib.loads(path.read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"sequence": ["a"], "parts": {"a": {"route": [["M", -1]], "fixtures": 1}}}, schema)


def test_the_greedy_method_and_saturation_stop_at_the_time_limit():
    shop = fms.read("samples/toulouse.csv")
    greedy = fms.optimize(shop, method="critical-circuit", time_limit=0)
    assert (len(greedy.steps), greedy.optimal, greedy.diagnostics[-1].code) == (1, False, "not-proved")
    assert fms.optimize(shop, saturate=True, time_limit=0).cycle_time == Fraction("12.3")

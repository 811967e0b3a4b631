from pathlib import Path

import pytest
from lxml import etree
from nets import printed, saved

import pnml_tools as pt
from pnml_tools import fms


def figures(run, key="cycle_time"):
    return [row[key] for row in printed(run)["rows"]]


def test_a_sweep_tries_every_combination_with_the_last_key_fastest(pnml):
    vary = "--vary", "machines.M2.buffer=0..1", "--vary", "machines.M3.buffer=0,1"
    run = pnml("sweep", "samples/example3.toml", *vary, "--format", "json", "-o", "plot.svg")
    assert figures(run, "values") == [
        {"machines.M2.buffer": a, "machines.M3.buffer": b} for a in (0, 1) for b in (0, 1)
    ]
    assert (figures(run)[::3], figures(run, "output")[::3]) == ([13, 8], [3 / 13, 3 / 8])
    assert len(etree.parse("plot.svg").findall(".//{*}circle")) == 4
    assert pnml("sweep", "samples/example3.toml", *vary, "--format", "json", "--jobs", 2).stdout == run.stdout


def test_a_variant_that_fails_is_a_gap_with_its_reason(pnml):
    run = pnml("sweep", "samples/cell.pnml", "--vary", "tokens.drill_free=0..2", "--format", "json")
    assert figures(run) == [None, 5.7, 3.85] and "warning[dead-circuit]: with tokens.drill_free=0:" in run.stderr
    assert "did you mean" in pnml("sweep", "samples/cell.pnml", "--vary", "tokens.dril_free=1,2", status=2).stderr
    assert (
        "--simulate" in pnml("sweep", "samples/shared-robot.pnml", "--vary", "duration.load_lathe=1,2", status=1).stderr
    )


def test_a_simulated_sweep_gives_the_means_and_an_exact_one_says_that_it_does_not(pnml):
    shop = saved('parts.a.route = [["M", 1], ["N", 1]]\nmachines = { M.cv = 1, N.cv = 1 }', "shop.toml")
    vary = "--vary", "machines.N.buffer=0..2:2", "--format", "json"
    assert figures(pnml("sweep", shop, *vary, "--simulate"), "output") == pytest.approx([2 / 3, 4 / 5], rel=0.02)
    assert "warning[stochastic]" in pnml("sweep", shop, *vary).stderr
    net = pt.sweep(pt.read("samples/cell.pnml"), {"duration.drill": [3]}, simulate=True, transition="drill")
    assert (net.rows[0].cycle_time, net.output_of) == (5, "firings of 'drill'")


def test_set_changes_a_value_for_one_command_only(pnml):
    pnml("analyze", "samples/cell.pnml", "-o", "cell.pnml")
    before = Path("cell.pnml").read_bytes()
    run = pnml("analyze", "cell.pnml", "--set", "duration.drill=3", "--format", "json")
    assert (printed(run)["cycle_time"], run.stderr, Path("cell.pnml").read_bytes()) == (5, "", before)
    assert printed(pnml("check", "cell.pnml", "--set", "tokens.pallets=0", "--format", "json"))["deadlock"]
    assert "a net has duration.ID" in pnml("analyze", "cell.pnml", "--set", "drill=3", status=2).stderr
    changed = pnml("fms", "analyze", "samples/example2.toml", "--set", "parts.a.fixtures=2", "--format", "json")
    assert printed(changed)["cycle_time"] == 7


def test_a_path_may_have_dots_in_its_names_and_remove_a_limit():
    shop = fms.Shop(
        parts={"v1.2": fms.Part(route=[("M.1", 1), ("M", 2)], fixtures=1)}, machines={"M": fms.Machine(buffer=0)}
    )
    changed = pt.with_settings(
        shop,
        {
            "parts.v1.2.fixtures": None,
            "machines.M.1.count": 2,
            'parts."v1.2".route[2]': 0.5,
            "machines.M.buffer": "unlimited",
        },
    )
    assert changed == fms.Shop(
        parts={"v1.2": fms.Part(route=(("M.1", 1), ("M", 0.5)))}, machines={"M.1": fms.Machine(count=2)}
    )

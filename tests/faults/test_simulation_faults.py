"""Simulations and runs whose figures were biased, out of order, or out of a float's range."""

from fractions import Fraction
from pathlib import Path

import pytest

import pnml_tools as pt
from pnml_tools import fms

FILES = Path(__file__).parent / "files"
FIXED_SHOP = """
[machines.Mill]
count = 2
[parts.shaft]
route = [["Saw", 2], ["Mill", 7], ["Saw", 1]]
fixtures = 2
"""


@pytest.mark.parametrize("seed", range(12))
def test_the_intervals_of_runs_that_do_not_vary_hold_the_true_figures(seed):
    """The mill takes 5 min, and is free again after 1 min of unloading."""
    result = pt.throughput(pt.read(FILES / "class-shared-robot.pnml"), seed=seed)
    for row in result.transitions.values():
        assert row.low <= 1 / 6 <= row.high
    robot = result.places["p7"]  # It loads for 2 min and unloads for 1, of every 6.
    assert robot.low <= 1 / 2 <= robot.high


@pytest.mark.parametrize("seed", range(6))
def test_the_interval_of_a_shop_of_fixed_times_holds_its_output(seed, tmp_path):
    """Two fixtures go round in 2 + 7 + 1, and need never wait once they are apart."""
    (tmp_path / "shop.toml").write_text(FIXED_SHOP)
    output = fms.simulate(fms.read(tmp_path / "shop.toml"), seed=seed).output
    assert output.low <= 2 / 10 <= output.high


def test_figures_that_end_with_a_rare_deadlock_say_so():
    result = pt.throughput(pt.read(FILES / "rare-death.pnpro"))
    assert any("until it stops" in assumption for assumption in result.assumptions)


def test_a_firing_takes_the_token_that_is_free_first():
    """One token goes round in 2 from the start, and the other joins it at 5."""
    run = pt.simulate(pt.read(FILES / "release-overtakes.pnml"), firings=6)
    assert run.starts == {"a": (1, 3, 5, 5, 7, 7), "b": (0, 2, 4, 6, 6, 8)}
    assert (run.transient, run.period, run.cycle_time) == (2, 2, 1)


def test_a_period_that_ends_with_a_late_release_is_not_taken_for_the_real_one():
    net = pt.read(FILES / "release-overtakes.pnml")
    net["p"].release = (Fraction(1001),)
    run = pt.simulate(net, firings=503)
    assert run.starts["a"][499:] == (999, 1001, 1001, 1003)
    assert (run.transient, run.period) == (500, 2)


@pytest.mark.parametrize("time", ["1e350", "1e300", "1e-350"])
@pytest.mark.parametrize("distribution", [None, pt.Distribution("exponential", [1])])
def test_a_time_beyond_the_range_of_floats_is_refused_by_name(time, distribution):
    net = pt.read("samples/rework.pnml")
    net["mill"].duration = Fraction(time)
    net["mill"].distribution = distribution
    with pytest.raises(pt.InputError, match=r"'mill' has a time (above|below) .* out of range"):
        pt.throughput(net)


@pytest.mark.parametrize("line", ["[machines.M]\nmtbf = 1e350\nmttr = 1", "[machines.M.setup]\na = { a = 1e350 }"])
def test_a_shops_time_beyond_the_range_of_floats_is_refused(line, tmp_path):
    (tmp_path / "shop.toml").write_text(f'[parts.a]\nroute = [["M", 1]]\n{line}\n')
    with pytest.raises(pt.InputError, match="out of range"):
        fms.simulate(fms.read(tmp_path / "shop.toml"))


@pytest.mark.parametrize("exponent", [20, 90])
def test_short_times_still_race_after_a_very_long_one(exponent):
    """After each long wait, the time 1 beats the time 2."""
    net = pt.Net(
        places=[pt.Place("idle", tokens=1), pt.Place("ready")],
        transitions=[
            pt.Transition("wait", duration=10**exponent, policy="race"),
            pt.Transition("quick", duration=1, policy="race"),
            pt.Transition("slow", duration=2, policy="race"),
        ],
        arcs=[pt.Arc("idle", "wait"), pt.Arc("wait", "ready")],
    )
    for key in ("quick", "slow"):
        net.arcs += [pt.Arc("ready", key), pt.Arc(key, "idle")]
    rates = pt.throughput(net).transitions
    assert rates["quick"].low <= 10.0**-exponent <= rates["quick"].high
    assert rates["slow"].throughput == 0


def test_a_priority_that_only_breaks_ties_does_not_hide_a_rare_deadlock():
    net = pt.read(FILES / "rare-death.pnpro")
    net["work"].priority = net["fail"].priority + 1
    assert any("until it stops" in assumption for assumption in pt.throughput(net).assumptions)

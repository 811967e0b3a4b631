"""A figure says whether it is exact or a bound, and a command refuses what it cannot keep."""

import json
import shutil
from fractions import Fraction
from itertools import product
from pathlib import Path
from random import Random

import pytest

import pnml_tools as pt

FILES = Path(__file__).parent / "files"
TIGHT_SWAPS = ["--set", "max_hold.swap1=8", "--set", "max_hold.swap2=8", "--set", "max_hold.swap3=20"]


@pytest.fixture(autouse=True)
def inputs(in_scratch_folder):
    shutil.copytree(FILES, ".", dirs_exist_ok=True)


@pytest.fixture
def answer(pnml):
    return lambda *arguments: json.loads(pnml(*arguments, "--format", "json").stdout)


def line_of(output, term):
    return next(line for line in output.splitlines() if line.startswith(term)).removeprefix(term).strip()


# exponential.pnpro is a closed queue of two servers with the mean 4 and two customers. Its three states are equally
# likely, so each server is busy two thirds of the time, and serves 1/6 a time unit.


def test_a_new_mean_keeps_the_distribution(pnml, answer):
    settings = ["--set", "duration.a=4", "--set", "duration.b=4"]
    Path("times.csv").write_text("id,duration\na,8\nb,8\n")
    pnml("edit", "exponential.pnpro", "--duration", "a=2", "--duration", "b=2", "-o", "edited.pnml")

    def rate(*arguments):
        return answer("throughput", *arguments)["transitions"]["a"]["throughput"]

    assert rate("exponential.pnpro", *settings) == pytest.approx(1 / 6)
    assert rate("exponential.pnpro", "--times", "times.csv") == pytest.approx(1 / 12)
    assert rate("edited.pnml") == pytest.approx(1 / 3)
    swept = answer("sweep", "exponential.pnpro", "--vary", "duration.a=4", "--simulate")
    assert swept["rows"][0]["output"] == pytest.approx(1 / 6)


@pytest.mark.parametrize(
    "options",
    [["--duration", "4"], ["--corner", "nominal"], ["--set", "distribution.a=fixed", "--set", "distribution.b=fixed"]],
    ids=["one duration", "corner", "fixed"],
)
def test_a_distribution_goes_only_when_the_user_fixes_the_time(answer, options):
    found = answer("throughput", "exponential.pnpro", *options)
    assert (found["accuracy"], found["transitions"]["a"]["throughput"]) == ("exact", 0.25)


def test_a_new_mean_scales_every_parameter_of_the_distribution():
    net = pt.read("samples/cell.pnml")
    net.transitions[1] = pt.Transition("drill", distribution=pt.Distribution("uniform", (1, 3)))
    assert pt.with_times(net, times={"drill": 6})["drill"].distribution == pt.Distribution("uniform", (3, 9))


def test_a_cycle_time_of_mean_times_says_that_it_is_a_bound(pnml, answer):
    text = pnml("analyze", "exponential.pnpro").stdout
    assert line_of(text, "Cycle time") == "at least 4"
    assert line_of(text, "Throughput").startswith("at most 0.25")
    assert line_of(pnml("simulate", "exponential.pnpro").stdout, "Cycle time") == "at least 4"
    assert "Cycle time at least 4" in pnml("draw", "exponential.pnpro", "-o", "-").stdout
    found = answer("analyze", "exponential.pnpro")
    assert (found["cycle_time"], found["accuracy"]) == (4, "upper-bound")


def test_a_plan_for_mean_times_is_not_proved(pnml, answer):
    arguments = ["optimize", "exponential.pnpro", "--place", "p", "--budget", "1"]
    text = pnml(*arguments).stdout
    assert line_of(text, "Cycle time") == "at least 4"
    assert line_of(text, "Optimal").startswith("not proved")
    assert (answer(*arguments)["optimal"], answer(*arguments)["accuracy"]) == (False, "upper-bound")


def test_interval_times_give_a_range_as_the_headline(pnml, answer):
    assert line_of(pnml("analyze", "interval.net").stdout, "Cycle time") == "2 to 10"
    found = answer("analyze", "interval.net")
    assert (found["cycle_time"], found["accuracy"]) == (2, "range")
    assert "0.1 to 0.5" in pnml("throughput", "interval.net").stdout
    found = answer("throughput", "interval.net")
    assert (found["accuracy"], found["transitions"]["t"]["low"], found["transitions"]["t"]["high"]) == (
        "range",
        0.1,
        0.5,
    )


@pytest.mark.parametrize(("corner", "cycle_time"), [("min", 20), ("nominal", 40), ("max", 80)])
def test_a_corner_fixes_every_time_and_is_exact(answer, corner, cycle_time):
    found = answer("analyze", "handshake.g", "--times", "delays.csv", "--corner", corner)
    assert (found["cycle_time"], found["accuracy"]) == (cycle_time, "exact")
    assert [each for each in found["assumptions"] if f"corner {corner}" in each]


def test_a_corner_takes_the_ends_of_a_distribution_and_names_one_without_an_end(pnml):
    net = pt.read("samples/cell.pnml")
    net.transitions[1] = pt.Transition("drill", distribution=pt.Distribution("triangular", (1, 2, 6)))
    durations = [pt.with_times(net, corner=corner)["drill"].duration for corner in ("min", "nominal", "max")]
    assert durations == [1, 3, 6]
    assert "transition 'a' has no upper end" in pnml("analyze", "exponential.pnpro", "--corner", "max", status=2).stderr


def test_a_plan_is_sized_for_the_upper_ends(pnml):
    assert (
        "the best that can be had is 10"
        in pnml("optimize", "interval.net", "--place", "p", "--cycle-time", "3", status=1).stderr
    )
    net = pt.with_times(pt.read("interval.net"), servers="infinite")
    plan = pt.optimize(net, ["p"], cycle_time=3)
    assert (plan.added, plan.cycle_time, plan.accuracy) == ({"p": 3}, Fraction(10, 4), "lower-bound")
    assert plan.net["t"].interval == (2, 10)


def test_intervals_beside_a_choice_need_a_corner(pnml, answer):
    Path("choice.net").write_text("tr a [1,3] p -> p\ntr b [4,5] p -> p\npl p (1)\n")
    assert "--corner" in pnml("throughput", "choice.net", status=2).stderr
    found = answer("throughput", "choice.net", "--corner", "max")
    assert found["transitions"]["a"]["throughput"] == pytest.approx(1 / 3, rel=0.02)


def test_a_time_without_an_upper_end_can_stop_only_what_its_circuit_feeds():
    Path("endless.net").write_text("tr a [2,w[ p -> p\ntr b [1,4] q -> q\npl p (1)\npl q (1)\n")
    rates = pt.throughput(pt.read("endless.net")).transitions
    assert (rates["a"].low, rates["a"].high) == (0, Fraction(1, 2))
    assert (rates["b"].low, rates["b"].high) == (Fraction(1, 4), 1)


@pytest.mark.parametrize("seed", range(10))
def test_a_range_of_throughputs_is_that_of_all_combinations_of_ends(seed):
    random = Random(seed)
    net = pt.read("samples/cell.pnml")
    for transition in net.transitions:
        least = random.randint(1, 5)
        transition.duration, transition.interval = least, (least, least + random.randint(1, 5))
    ids = [transition.id for transition in net.transitions]
    combinations = product(*(transition.interval for transition in net.transitions))
    rates = [pt.analyze(pt.with_times(net, times=dict(zip(ids, times)))).throughput for times in combinations]
    found = pt.throughput(net).transitions["drill"]
    assert (found.low, found.high) == (min(rates), max(rates))


@pytest.mark.parametrize(
    "arguments",
    [
        ["throughput", "impossible-windows.tapn"],
        ["analyze", "windows-weights.tapn"],
        ["equations", "dual-arm.csv"],
        ["analyze", "dual-arm.csv", "--sensitivity"],
        ["optimize", "dual-arm.csv", "--place", "PM*", "--budget", "2", *TIGHT_SWAPS],
    ],
    ids=" ".join,
)
def test_a_command_that_cannot_keep_windows_refuses_them(pnml, answer, arguments):
    assert "--ignore windows" in pnml(*arguments, status=2).stderr
    for name in ("windows", "all"):
        assumptions = answer(*arguments, "--ignore", name)["assumptions"]
        assert [each for each in assumptions if each.startswith("ignored windows")]


def test_a_plan_that_breaks_the_windows_is_not_written(pnml):
    pnml("optimize", "dual-arm.csv", "--place", "PM*", "--budget", "2", *TIGHT_SWAPS, "-o", "o.pnml", status=2)
    assert not Path("o.pnml").exists()


def test_a_plan_that_keeps_the_windows_is_given():
    net = pt.with_settings(pt.read("samples/cell.pnml"), {"max_hold.drilled": 1})
    plan = pt.optimize(net, ["drill_free"], budget=1)
    assert plan.optimal
    assert plan.cycle_time == pt.analyze(plan.net).cycle_time == Fraction("3.85")


def test_ignoring_all_keeps_the_windows_that_can_be_kept(answer):
    assert answer("analyze", "dual-arm.csv", "--ignore", "all")["has_windows"]
    assert not answer("analyze", "dual-arm.csv", "--ignore", "windows")["has_windows"]


def test_no_plan_stops_a_signal_from_alternating(pnml, answer):
    arguments = [
        "optimize",
        "handshake.g",
        "--times",
        "delays.csv",
        "--corner",
        "nominal",
        "--place",
        "*",
        "--budget",
        1,
    ]
    assert "--ignore signals" in pnml(*arguments, status=2).stderr
    found = answer(*arguments, "--ignore", "signals")
    assert found["cycle_time"] == 20
    assert [each for each in found["assumptions"] if each.startswith("ignored signals")]


def test_a_plan_may_add_tokens_where_every_signal_still_alternates():
    """Each signal has a circuit of its own, of the time 2. The circuit through both takes 4 on one token."""
    arcs = ["a+ a-", "a- a+ b+", "b+ b-", "b- b+ a+"]
    marking = ".marking {<a-,a+> <b-,b+> <b-,a+>}"
    Path("two.g").write_text("\n".join([".outputs a b", ".graph", *arcs, marking, ".end"]))
    plan = pt.optimize(pt.with_times(pt.read("two.g"), duration=1), ["*"], budget=3)
    assert plan.cycle_time == 2
    assert set(plan.added) <= {"<a-,b+>", "<b-,a+>"}


def test_the_answer_for_a_workflow_says_one_case_at_a_time(pnml, answer):
    assert line_of(pnml("throughput", "cases.net").stdout, "Mean time of a case") == "10, one case at a time"
    assert "one case at a time" in answer("throughput", "cases.net")["assumptions"][0]


def test_each_row_of_a_sweep_says_whether_it_is_a_bound_or_a_range(pnml, answer):
    assert "at least 4" in pnml("sweep", "exponential.pnpro", "--vary", "tokens.p=2").stdout
    for options in ([], ["--simulate"]):
        arguments = ["sweep", "interval.net", "--vary", "tokens.p=1,2", *options]
        assert "2 to 10" in pnml(*arguments, "-o", "plot.svg").stdout
        row = answer(*arguments)["rows"][0]
        assert (row["accuracy"], row["low"], row["high"]) == ("range", 0.1, 0.5)

"""A shop's answer is about the shop: its orders, lots and set-ups, and advice that is right."""

import html
import re
from fractions import Fraction
from pathlib import Path

import pytest
from nets import printed

import pnml_tools as pt
from pnml_tools import fms

FILES = Path(__file__).parent / "files"


def as_json(pnml, *arguments):
    return printed(pnml(*arguments, "--format", "json"))


def report_text(pnml, *arguments):
    """Return the words of a report, with one space between them."""
    pnml("report", *arguments, "-o", "report.html")
    page = re.sub(r"<(style|script)>.*?</\1>", "", Path("report.html").read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


@pytest.fixture(autouse=True)
def reports_are_not_hurried(monkeypatch):
    """A report's advice then ends by its count of events, and does not depend on the speed of the machine."""
    monkeypatch.setattr("pnml_tools.api.subjects._TIME_LIMIT", 600.0)


@pytest.fixture
def template():
    fms.write_template("line.xlsx")
    return "line.xlsx"


@pytest.mark.parametrize(
    ("name", "cycle_time", "in_input_order", "hours"), [("fixed-times", 11.5, 19.5, 80), ("cluster", 120, 380, 160)]
)
def test_our_own_order_does_not_decide_the_verdict(pnml, name, cycle_time, in_input_order, hours):
    shop = FILES / f"{name}.toml"
    result = as_json(pnml, "fms", "analyze", shop)
    assert (result["cycle_time"], result["demand"]["is_met"]) == (cycle_time, True)
    assert (result["advice"]["changes"], result["advice"]["additions"]) == ([], [])
    assert "This shop meets its demand" in report_text(pnml, shop)
    (row,) = as_json(pnml, "sweep", shop, "--vary", f"calendar.hours={hours}")["rows"]
    assert (row["cycle_time"], row["meets_demand"]) == (cycle_time, True)
    assert pt.analyze(fms.build(fms.read(shop))).cycle_time == cycle_time

    old = as_json(pnml, "fms", "analyze", shop, "--orders", "input")
    assert (old["cycle_time"], old["demand"]["is_met"]) == (in_input_order, None)
    (row,) = as_json(pnml, "sweep", shop, "--vary", f"calendar.hours={hours}", "--orders", "input")["rows"]
    assert row["cycle_time"] == in_input_order


def test_a_robots_order_is_a_list_of_moves(pnml):
    text = pnml("fms", "analyze", FILES / "own-order.toml").stdout
    assert re.search(r"a +input +Lathe +0\na +Lathe +Mill +4.5\na +Mill +output +9\n", text)
    assert "Robot a Lathe Mill 4.5" in report_text(pnml, FILES / "own-order.toml")


def test_a_simulation_keeps_a_stated_order(pnml):
    result = as_json(pnml, "fms", "simulate", FILES / "own-order.toml")
    assert (result["parts_per_hour"], result["demand"]["is_met"]) == (pytest.approx(60 / 9.5, rel=0.01), False)


@pytest.mark.parametrize("dispatch", ["turns", "first-free"])
def test_no_part_runs_ahead_of_the_mix(pnml, dispatch):
    result = as_json(pnml, "fms", "simulate", FILES / "two-lines.toml", "--dispatch", dispatch)
    assert result["parts_per_hour"] == pytest.approx(40, rel=0.01)
    assert result["machines"]["M2"]["busy"] == pytest.approx(1 / 3, rel=0.01)


def test_the_columns_setup_and_lot_size_are_read(pnml):
    assert "70 min for a pass of 25 pieces" in pnml("fms", "analyze", FILES / "setup-column.csv").stdout
    result = fms.analyze(fms.read(FILES / "setup-column.csv"))
    assert (result.parts_per_hour, result.machines["Brake"].setup) == (Fraction(25 * 60, 70), 45)


def test_changeovers_are_the_limit_and_lots_the_remedy(pnml):
    shop = FILES / "changeovers.toml"
    text = pnml("fms", "analyze", shop).stdout
    assert "changeovers on Press, which take 60 of 62.2 min" in text
    assert "make lots of 60 A, 60 B" in text
    assert "more Press" not in text
    assert fms.analyze(fms.read(shop)).demand.is_met is None
    # The press takes 60 + 2.2 n for n of each, which are due every 3.2 n.
    assert as_json(pnml, "fms", "optimize", shop, "--search-lots", "-o", "lots.toml")["lots"] == {"A": 60, "B": 60}
    assert fms.analyze(fms.read("lots.toml")).demand.is_met


def test_a_report_shows_the_time_in_changeovers(pnml):
    text = report_text(pnml, FILES / "changeovers.toml")
    assert "busy setup blocked starved down Press 4% 96% 0% 0% 0%" in text


def test_the_bottleneck_of_a_simulation_is_where_the_queue_grows(pnml):
    assert "Bottleneck       Brake, before which" in pnml("fms", "simulate", FILES / "busiest.csv").stdout


def test_fixtures_can_be_the_bottleneck_of_a_report(pnml, template):
    text = report_text(pnml, template, "--set", "parts.shaft.fixtures=2")
    gain = re.search(r"Bottleneck the fixtures of part shaft; 2 more fixtures for part shaft: ([0-9.]+)%", text)
    assert float(gain[1]) == pytest.approx(69, abs=2)


def test_a_report_urges_nothing_if_the_demand_is_met(pnml, template):
    text = report_text(pnml, template, "--set", "machines.Lathe.count=3")
    assert "What to do nothing" in text
    assert "more Operator" not in text


def test_a_report_says_that_one_more_is_not_enough(pnml, template):
    text = report_text(pnml, template, "--set", "machines.Lathe.count=1")
    assert re.search(r"1 more Lathe: [0-9.]+% more output, which is not enough .* What to do 2 more Lathe:", text)


def test_the_net_of_a_report_has_the_order_of_the_rest(pnml, template):
    # Two shafts take 23 min on two lathes, which are down for 40 in 500.
    text = report_text(pnml, template)
    assert re.search(r"The Petri net .*Cycle time (at least )?12.5 min", text)
    assert "20.5 min" not in text


def test_too_few_fixtures_are_found_though_mean_times_hide_it(pnml):
    # N fixtures on three like exponential machines give N / (N + 2) of the 480: 288 for 3, and just 400 for 10.
    advice = as_json(pnml, "fms", "analyze", FILES / "few-fixtures.toml")["advice"]
    assert advice["simulated_demand"]["parts"]["a"]["output"] == pytest.approx(288, rel=0.015)
    assert advice["bottleneck"]["settings"].keys() == {"parts.a.fixtures"}
    (addition,) = advice["additions"]
    assert addition["settings"].keys() == {"parts.a.fixtures"}
    assert 11 <= addition["settings"]["parts.a.fixtures"] <= 13


def test_a_deadlock_of_first_come_service_points_to_the_orders_of_the_analysis(pnml):
    assert "with the dispatch 'turns'" in pnml("fms", "simulate", FILES / "cluster.toml", status=1).stderr
    in_turns = as_json(pnml, "fms", "simulate", FILES / "cluster.toml", "--dispatch", "turns")
    assert in_turns["demand"]["is_met"] is True


def test_a_report_keeps_an_order_where_first_come_service_deadlocks(pnml):
    text = report_text(pnml, FILES / "cluster.toml", "--set", "machines.PM1.cv=0.1")
    assert "meets its demand of 4500" in text
    assert "Serving parts as they come would deadlock" in text

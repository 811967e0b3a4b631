"""`print(result)` shows the answer as the command does, in short, and speaks of Python."""

import re

import pytest
from nets import graph_net

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.results.result import Result

CELL = "samples/cell.pnml"
ROBOT = "samples/shared-robot.pnml"
SHOP = "samples/example2.toml"


def cell():
    return pt.read(CELL)


def ring(count):
    durations = {f"t{i}": 1 for i in range(count)}
    places = [(f"t{i}", f"t{(i + 1) % count}", 1) for i in range(count)]
    return graph_net(durations, *places)


def stored_results():
    pt.annotate(CELL, "out.pnml")
    return pt.NetFile("out.pnml").stored_results()


def uncertain_cell():
    net = cell()
    net.transition("drill").interval = (3, 5)
    return net


#: Each result, with a piece of its answer.
ANSWERS = {
    "Analysis": (lambda: pt.analyze(cell()), "Cycle time        5.7 min"),
    "Circuit": (lambda: pt.analyze(cell()).critical_circuits[0], "(time 5.7, 1 token"),
    "CycleTimeRange": (lambda: pt.analyze(uncertain_cell()).cycle_time_range, "5 to 7"),
    "Behaviour": (lambda: pt.check(pt.read(ROBOT)), "Live        yes"),
    "Invariants": (lambda: pt.invariants(cell()), "1 T-invariant"),
    "Throughput": (lambda: pt.throughput(cell()), "firings per min"),
    "Latency": (lambda: pt.latency(cell(), "load", "unload"), "load -> drill -> unload"),
    "Timetable": (lambda: pt.timetable(cell(), 6, delays={"drill": 1}), "Stability margin  0.15 min"),
    "CycleTimeCurve": (lambda: pt.cycle_time_curve(cell(), "duration.load", 0, 8), "5.7 to 8"),
    "Run": (lambda: pt.simulate(cell(), firings=3), "Cycle time  5.7"),
    "Equations": (lambda: pt.equations(cell()), "drill(k) = max("),
    "Equations as matrices": (lambda: pt.equations(cell(), form="state-space"), "x(k) = A x(k-1)"),
    "Optimum": (lambda: pt.optimize(cell(), "drill_free", budget=1), "1 to drill_free"),
    "Pareto front": (lambda: pt.pareto_front(cell(), ["drill_free"]), "drill_free+1"),
    "Sweep": (lambda: pt.sweep(cell(), {"tokens.drill_free": [1, 2]}), "3.85"),
    "Diff": (lambda: pt.diff(cell(), pt.with_times(cell(), times={"drill": 4})), "cycle time 5.7 → 6 min"),
    "FileSummary": (lambda: pt.NetFile(ROBOT).summary(), "no (validate() says why)"),
    "NetSummary": (lambda: pt.NetFile(CELL).summary().nets[0], "durations 3"),
    "StoredResults": (stored_results, "Stored cycle time  5.7"),
    "FormatList": (pt.list_formats, "PNML dialects written: iso"),
    "BatchRow": (lambda: pt.Batch(CELL).run()[0], "samples/cell.pnml: ok, cycle time 5.7 min"),
    "CheckRow": (lambda: pt.Batch(ROBOT, action="check").run()[0], "states 3"),
    "DiffRow": (lambda: pt.Batch(ROBOT, action="diff", against=CELL).run()[0], "samples/shared-robot.pnml  no"),
    "ThroughputRow": (lambda: pt.Batch(CELL, action="throughput").run()[0], "load 0.17544"),
    "batch": (lambda: pt.Batch([CELL, ROBOT]).run(jobs=1), "1 ok, 1 failed"),
    "ShopAnalysis": (lambda: fms.analyze(fms.read(SHOP), advise=True), "What to do"),
    "ShopSimulation": (lambda: fms.simulate(fms.read(SHOP), precision=0.2), "Busiest"),
    "ShopOptimum": (lambda: fms.optimize(fms.read(SHOP), method="critical-circuit"), "Fixtures"),
    "Comparison": (lambda: fms.compare(fms.read(SHOP), fixtures=[2])[0], "CAN-Q"),
    "comparisons": (lambda: fms.compare(fms.read(SHOP), fixtures=[2, 3]), "CAN-Q"),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_a_result_prints_its_answer_and_names_no_flag_or_command(name):
    compute, answer = ANSWERS[name]
    result = compute()
    text = str(result)
    assert answer in text and not text.endswith("\n")
    assert not re.search(r"--[a-z]|\bpnml (analyze|check|fms|validate|verify)", text)
    assert repr(result).startswith((type(result).__name__, "("))


def test_every_public_result_with_assumptions_is_among_those_that_are_printed():
    public = [getattr(module, name) for module in (pt, fms) for name in module.__all__]
    results = [thing for thing in public if isinstance(thing, type) and issubclass(thing, Result)]
    assert {result.__name__ for result in results if hasattr(result, "assumptions")} <= set(ANSWERS)


def test_an_analysis_prints_as_the_commands_summary(pnml):
    assert f"{pt.analyze(cell())}\n" == pnml("analyze", CELL, "--summary").stdout


def test_the_assumptions_follow_the_answer_once():
    rows = fms.compare(fms.read("samples/toulouse.toml"), fixtures=[6, 7])
    (assumption,) = rows[0].assumptions
    assert str(rows).endswith(f"\nAssumptions\n  - {assumption}")


@pytest.mark.parametrize("compute", [pt.analyze, pt.equations, lambda net: pt.simulate(net, firings=100)])
def test_a_large_result_prints_on_one_screen(compute):
    lines = str(compute(ring(500))).splitlines()
    assert len(lines) <= 45 and max(map(len, lines)) < 250
    assert not any("--" in line for line in lines)


def test_a_row_of_a_result_prints_as_its_repr():
    load = pt.analyze(cell()).transitions["load"]
    assert str(load) == repr(load)

"""A notebook shows every result as its tables, with all that its text says."""

import re
from dataclasses import fields

import pytest
from lxml import html
from nets import HOSTILE, hostile_net, saved
from test_printing import ANSWERS, CELL, ROBOT, SHOP, cell, ring, stored_results, uncertain_cell

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.results.result import Result


def first(rows):
    return next(iter(rows.values() if hasattr(rows, "values") else rows))


def broken_window():
    return pt.BrokenWindow(**{field.name: 1 for field in fields(pt.BrokenWindow)})


def producer():
    return pt.read(saved("pl ready (1)\ntr make ready -> ready stock\n", "producer.net"))


def shop_analysis():
    return fms.analyze(fms.read(SHOP), advise=True)


def timetable():
    return pt.timetable(cell(), 6, delays={"drill": 1})


def changed_cell():
    return pt.diff(cell(), pt.with_times(cell(), times={"drill": 4}))


#: The results that are parts of others, and have no text of their own.
PARTS = {
    "TransitionResult": lambda: pt.analyze(cell()).transitions["drill"],
    "PlaceResult": lambda: pt.analyze(cell()).places["pallets"],
    "BrokenWindow": broken_window,
    "PumpingSequence": lambda: first(pt.check(producer()).pumps),
    "QueryAnswer": lambda: first(pt.check(cell(), queries=["EF drilled >= 2"]).queries),
    "Addition": lambda: first(shop_analysis().advice.additions),
    "MachineResult": lambda: first(shop_analysis().machines),
    "PartResult": lambda: first(shop_analysis().parts),
    "OperationResult": lambda: first(shop_analysis().operations),
    "Step": lambda: first(fms.optimize(fms.read(SHOP), method="critical-circuit").steps),
    "FormatRow": lambda: first(pt.list_formats().formats),
    "DialectRow": lambda: first(pt.list_formats().dialects),
    "StoredTransition": lambda: first(stored_results().transitions),
    "StoredPlace": lambda: first(stored_results().places),
    "Change": lambda: first(changed_cell().changes),
    "OldAndNew": lambda: changed_cell().cycle_time,
    "PlaceSlack": lambda: first(timetable().places),
    "LateFiring": lambda: first(timetable().delays),
    "CurvePiece": lambda: first(pt.cycle_time_curve(cell(), "duration.load", 0, 8).pieces),
}
#: Equations are shown as mathematics.
WITH_TEXT = {name: compute for name, (compute, _) in ANSWERS.items() if not name.startswith("Equations")}


def shown(result):
    return html.fromstring(result._repr_html_())


def words(page):
    return " ".join(" ".join(page.itertext()).split())


def rows(table):
    return [[cell.text for cell in row] for row in table.iter("tr")]


def test_every_public_result_is_tried_here():
    public = [getattr(module, name) for module in (pt, fms) for name in module.__all__]
    results = {thing.__name__ for thing in public if isinstance(thing, type) and issubclass(thing, Result)}
    assert results - {"Result", "Equations"} <= {*WITH_TEXT, *PARTS}


@pytest.mark.parametrize("name", WITH_TEXT)
def test_a_result_has_a_table_and_every_line_of_its_text_and_names_no_flag(name):
    result = WITH_TEXT[name]()
    page = shown(result)
    assert page.xpath("//table//td")
    for line in str(result).splitlines():
        line = " ".join(line.split()).removeprefix("- ").replace(".pnml: ", ".pnml ")
        assert line in words(page).replace(".pnml: ", ".pnml ")
    assert not re.search(r"--[a-z]|\bpnml (analyze|check|fms|validate|verify)", words(page))


@pytest.mark.parametrize("name", PARTS)
def test_a_part_of_a_result_is_a_table_of_its_values(name):
    part = PARTS[name]()
    assert type(part).__name__ == name
    assert [key for key, _ in rows(shown(part).find("table"))] == list(part.to_dict())


def test_an_analysis_has_its_headline_its_transitions_and_its_places():
    headline, transitions, places = map(rows, shown(pt.analyze(cell())).iter("table"))
    assert ["Cycle time", "5.7 min"] in headline
    assert [row[0] for row in transitions] == ["transition", "load", "drill", "unload"]
    assert transitions[1][transitions[0].index("slack")] == "3.7"
    assert places[0][0] == "place"


def test_a_range_and_an_assumption_are_shown():
    assert "5 to 7" in words(shown(pt.analyze(uncertain_cell())))
    result = pt.latency(uncertain_cell(), "load", "unload")
    assert [item.text for item in shown(result).iter("li")] == list(result.assumptions) != []


@pytest.mark.parametrize(
    "compute",
    [
        pt.analyze,
        pt.throughput,
        lambda net: pt.analyze(net).places,
        lambda net: pt.timetable(net, 2, delays={"t0": 90}),
        lambda net: pt.simulate(net, firings=100),
    ],
)
def test_a_long_table_is_cut_and_says_so(compute):
    page = shown(compute(ring(200)))
    assert max(len(rows(table)) for table in page.iter("table")) <= 41
    assert re.search(r"to_pandas\(.*\) (has|lists) all", words(page)) and "--" not in words(page)


@pytest.mark.parametrize(
    "compute",
    [
        pt.analyze,
        pt.throughput,
        lambda net: pt.analyze(net).transitions,
        lambda net: pt.analyze(net).transitions["t0"],
        lambda net: pt.timetable(net, 100),
        lambda net: pt.diff(pt.Net(), net),
    ],
)
def test_hostile_names_stay_text(compute):
    page = shown(compute(hostile_net()))
    assert HOSTILE[0] in words(page)
    assert not page.xpath("//b | //script")


def test_a_batch_has_a_row_for_each_file():
    [table] = shown(pt.Batch([CELL, ROBOT]).run(jobs=1)).iter("table")
    assert [(file, outcome[:6]) for file, outcome in rows(table)[1:]] == [(CELL, "ok, cy"), (ROBOT, "failed")]

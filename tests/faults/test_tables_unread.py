"""A column or a sheet that is not read stops every answer that it can change."""

import json
import tomllib
from pathlib import Path

import jsonschema
import pytest
from nets import printed, saved
from workbooks import xlsx

import pnml_tools as pt
from pnml_tools import fms

TESTS = Path(__file__).parent.parent
UNREAD_COLUMNS = TESTS / "faults" / "files" / "unread-columns.csv"
ROUTING = [["Part", "Work center", "Time (min)"], ["a", "Lathe", 2]]


def routing_with(title, cell):
    return saved(f"Part,Machine,Time (min),{title}\na,M,2,{cell}\n", "line.csv")


@pytest.mark.parametrize(
    ("title", "cell", "name"),
    [
        ("Set-ups", "45", "set-ups"),
        ("QueueTime", "45", "queuetime"),
        ("Move (h)", "1", "move"),
        ("cooling_s", "30", "cooling-s"),
        ("Cooling", "5 min", "cooling"),
        ("Transfer batch", "25", "transfer-batch"),
        ("Capacity", "0", "capacity"),
        ("Priority", "high", "priority"),
        ("Efficiency %", "85", "efficiency"),
        ("Shifts & `x`", "2", "shifts-x"),
        ("待ち（min）", "3", "column-4"),
        ("Alternate", "M2", "alternate"),
        ("Alt. work center", "M2", "alt-work-center"),
        ("Alternate", "-", None),
        ("Alternative name", "gear", None),
        ("Setup (min)", "0", None),
        ("Lot size", "1", None),
        ("Lot no.", "4711", None),
        ("Efficiency", "100%", None),
        ("Cost ($/h)", "80", None),
        ("Tool(s)", "T12", None),
        ("Pilot hole", "3", None),
        ("Colour", "red", None),
    ],
)
def test_the_heading_and_the_cells_of_a_column_tell_whether_it_stops_the_answer(pnml, title, cell, name):
    table = routing_with(title, cell)
    if name:
        assert f"--ignore {name}\n" in pnml("fms", "analyze", table, status=2).stderr
    result = fms.analyze(fms.read(table, ignore=name or ()))
    assert (result.cycle_time, len(result.assumptions)) == (2, 1 if name else 0)


def test_a_harmless_column_gets_a_note():
    (note,) = fms.read(routing_with("Colour", "red")).diagnostics
    assert (note.severity, note.message) == ("note", "ignored the column 'Colour'")


@pytest.mark.parametrize(
    "command",
    [
        "fms analyze",
        "fms analyze --fixtures 2 --set machines.Brake.count=2",
        "fms simulate",
        "fms optimize --fixtures 2",
        "fms compare --fixtures 2",
        "sweep --vary machines.Brake.count=1,2",
    ],
)
def test_every_answer_for_a_shop_is_refused_until_its_columns_are_ignored(pnml, command):
    words = [*command.split(), UNREAD_COLUMNS]
    assert "error[unread]" in pnml(*words, "--ignore", "queue", status=2).stderr
    result = printed(pnml(*words, "--ignore", "queue,priority", "--format", "json"))
    assert any("ignored queue: the column 'Queue (min)'" in each for each in result["assumptions"])


def test_a_report_is_refused_too(pnml):
    assert "error[unread]" in pnml("report", UNREAD_COLUMNS, "-o", "report.html", status=2).stderr


def test_the_net_of_a_shop_keeps_what_was_not_read_and_what_is_ignored():
    with pytest.raises(pt.InputError, match="Queue"):
        pt.analyze(fms.build(fms.read(UNREAD_COLUMNS)))
    assert len(pt.analyze(fms.build(fms.read(UNREAD_COLUMNS, ignore="all"))).assumptions) == 2


def test_a_shop_file_keeps_what_was_not_read(pnml):
    pnml("fms", "optimize", UNREAD_COLUMNS, "--fixtures", "2", "--ignore", "all", "-o", "shop.toml")
    pnml("fms", "optimize", "shop.toml", "--fixtures", "3", "--ignore", "all", "-o", "shop.toml")
    assert tomllib.loads(Path("shop.toml").read_text())["format_version"] == 3
    assert "the column 'Priority'" in pnml("fms", "analyze", "shop.toml", status=2).stderr


def test_a_shop_file_of_format_version_3_opens_whole():
    stored = TESTS / "stored" / "shop-3.toml"
    schema = json.loads((TESTS.parent / "schemas" / "shop.schema.json").read_text())
    jsonschema.validate(tomllib.loads(stored.read_text()), schema)
    result = fms.analyze(fms.read(stored, ignore=["setup", "lot-size"]))
    assert result.assumptions == ("ignored setup: the column 'Setup (min)'", "ignored lot-size: the column 'Lot size'")


@pytest.mark.parametrize(
    ("sheets", "name"),
    [
        ({"Old": [ROUTING[0], ["a", "Mill", 9]]}, "old"),
        ({"Changeovers": [[None, "a"], ["a", 5]]}, "changeovers"),
        ({"Plant": [["Work center", "Shifts"], ["Lathe", 2]]}, "plant"),
        ({"Machines": [["Work center", "Count", "Scrap"], ["Lathe", 1, 0.1]]}, "scrap"),
        ({"Machines": [["Work center", "Count"], ["Lathes", 2]]}, "lathes"),
    ],
)
def test_another_sheet_that_can_change_the_answer_stops_it(pnml, sheets, name):
    book = xlsx("line.xlsx", Routing=ROUTING, **sheets)
    assert f"--ignore {name}\n" in pnml("fms", "analyze", book, status=2).stderr
    assert fms.analyze(fms.read(book, ignore=name)).cycle_time == 2


def test_a_cover_sheet_stops_nothing():
    cover = [["Capacity study"], ["Revision", 3], ["Printed", (46_000, "d-mmm-yy")]]
    assert fms.analyze(fms.read(xlsx("line.xlsx", Cover=cover, Routing=ROUTING))).cycle_time == 2


@pytest.mark.parametrize("table", ["machine,a,Setup time\nM,2,30\n", "machine,a\nM,2\nSetup,30\n"])
def test_a_set_up_is_neither_a_part_nor_a_machine(pnml, table):
    assert "error[unread]" in pnml("fms", "analyze", saved(table, "line.csv"), status=2).stderr
    assert fms.analyze(fms.read("line.csv", ignore="all")).cycle_time == 2


def test_a_column_of_times_stops_the_cycle_time_of_a_net_but_not_its_verdicts(pnml):
    net = saved("from,to,time,tokens,wait (s)\na,a,2,1,5\n", "net.csv")
    assert "--ignore wait" in pnml("analyze", net, status=2).stderr
    assert pt.check(pt.read(net)).live


def test_a_second_table_of_places_stops_the_answer(pnml):
    places = [["from", "to", "time", "tokens"], ["a", "a", 1, 1]]
    assert "--ignore more" in pnml("analyze", xlsx("net.xlsx", First=places, More=places), status=2).stderr


def test_a_column_of_a_table_of_times_stays_with_the_net(pnml):
    words = ["analyze", "samples/cell.pnml", "--times", saved("id,duration,setup\ndrill,4,1\n", "times.csv")]
    assert "times.csv:1: error[unread]" in pnml(*words, status=2).stderr
    assert printed(pnml(*words, "--ignore", "setup", "--format", "json"))["cycle_time"] == 6


def test_a_column_of_a_table_of_input_times_stops_the_run(pnml):
    net = saved("from,to,time,tokens\nu,t,1,0\nt,t,1,1\n", "net.csv")
    inputs = saved("u,delay\n0,3\n", "inputs.csv")
    assert "--ignore delay" in pnml("simulate", net, "--inputs", inputs, status=2).stderr

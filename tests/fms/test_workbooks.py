import re
import zipfile
from fractions import Fraction
from pathlib import Path

import pytest
from nets import printed, saved
from workbooks import ods, sheets_in, xlsx

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.fms import Machine, Operation, Part, Shop

HEADER = ["Part", "Op", "Work center", "Time (min)"]


def rewritten(name, old, new):
    with zipfile.ZipFile(name) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(name, "w") as archive:
        for member, data in members.items():
            archive.writestr(member, re.sub(old, new, data))
    return name


@pytest.mark.parametrize(("write", "name"), [(xlsx, "line.xlsx"), (ods, "line.ods"), (xlsx, "misnamed.csv")])
def test_a_workbook_as_an_engineer_keeps_it(write, name):
    write(
        name,
        Cover=[["Plant 2"]],
        Machines=[
            ["Machine", "Qty", "MTBF (h)", "MTTR (min)", "Availability"],
            ["lathe", 2, 7.5, 40],
            ["Mill", None, None, 10, (0.8, "0%")],
        ],
        Routing=[
            ["Routings, revision C"],
            [],
            [None, "Time (min)", "Work Center", "Operation", "Op #", "Part No.", "Scrap %", "Operator"],
            [None, 9, "Lathe", "turn", 20, 4711, (0.005, "0.0%"), "Anyone"],
            [None, (150 / 86_400, "h:mm:ss"), "Saw", "cut", 10, None, 2],
            [None, "90 s", "Mill", "mill", 10, "box"],
            [None, 0.1 + 0.2, "Bench", "fit", 100],
            [None, 13.3, None, None, None, "Total"],
        ],
        Demand=[["Part", "Weekly demand", "Components", "Hours per week"], ["box", 400, "2 x 4711", 80]],
    )
    turning = Operation("Lathe", 9, resources=("Anyone",), scrap=Fraction("0.005"))
    shop = fms.read(name)
    assert shop == Shop(
        parts={
            "4711": Part(route=(Operation("Saw", 2.5, scrap=Fraction("0.02")), turning)),
            "box": Part(route=(("Mill", 1.5), ("Bench", Fraction("0.3"))), needs={"4711": 2}, demand=400),
        },
        machines={"Lathe": Machine(count=2, mtbf=450, mttr=40), "Mill": Machine(mtbf=40, mttr=10)},
        hours=80,
        time_unit="min",
    )
    assert [each.message for each in shop.diagnostics] == [
        "in the sheet 'Routing': ignored the column 'Operation'",
        "ignored the sheet 'Cover', which has no known titles",
    ]


def test_a_routing_table_in_csv_makes_each_part_once_in_the_order_of_first_mention(pnml):
    saved("Work centre;Part;Run time\nSaw;b;0:02:30\nSaw;a;1,5 min\nMill;b;1h 15min\n", "routing.csv")
    result = printed(pnml("fms", "analyze", "routing.csv", "--format", "json"))
    assert (result["sequence"], result["time_unit"], result["cycle_time"]) == (["b", "a"], "min", 75)
    assert result["parts"]["a"]["fixtures"] is None
    assert fms.optimize(fms.read("routing.csv"), saturate=True).fixtures == {"b": 2, "a": 1}
    pnml("report", "routing.csv", "-o", "report.html")


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"R": [HEADER, ["a", 10, "M"]]}, ":2: error[syntax]: in the sheet 'R': the operation has no time"),
        ({"R": [HEADER, ["a", 10, "M", 1], ["a", 10, "N", 1]]}, "'a' has the operation 10 twice"),
        ({"R": [HEADER, ["a", 10, "M", "2:30"]]}, "may be hours or minutes; write 0:2:30 or 2:30:00"),
        ({"R": [HEADER, ["a", 10, "M", (45_000, "d-mmm")]]}, "'2023-03-15' is not a number"),
        ({"R": [["Part", "Machine", "Time"], ["a", "M", "2 min"], ["a", "N", 3]]}, "the time '3' has no unit"),
        ({"R": [HEADER, ["a", 10, "M", 1]], "D": [["Part", "Demand"], ["aa", 1]]}, "did you mean 'a'"),
        (
            {"R": [HEADER, ["a", 10, "M", 1]], "D": [["Part", "Daily demand", "Hours per week"], ["a", 1, 9]]},
            "different periods",
        ),
        (
            {"R": [HEADER, ["a", 10, "M", 1]], "M": [["Machine", "Count"], ["M", 1], ["M", 2]]},
            "another value than before",
        ),
    ],
)
def test_a_doubtful_workbook_is_refused_with_sheet_and_row(pnml, sheets, message):
    assert message in pnml("fms", "analyze", xlsx("line.xlsx", **sheets), status=2).stderr


@pytest.mark.parametrize(
    ("cell", "shown"), [(rb'\1 t="e"><f>1/0</f><v>#DIV/0!</v>', "#DIV/0!"), (rb"\1><f>1+1</f><v/>", "never computed")]
)
def test_an_error_or_an_empty_formula_is_no_skipped_machine(pnml, cell, shown):
    table = xlsx("shop.xlsx", Times=[["machine", "a"], ["M", 1], ["N", 77]])
    assert fms.analyze(fms.read(table)).cycle_time == 78
    assert shown in pnml("fms", "analyze", rewritten(table, rb'(<c r="B3"[^>]*)><v>77</v>', cell), status=2).stderr


def test_a_damaged_or_boundless_workbook_is_refused(pnml):
    table = xlsx("shop.xlsx", Times=[["machine", "a"], ["M", 1]])
    assert "damaged" in pnml("fms", "analyze", saved(Path(table).read_bytes()[:900], "cut.xlsx"), status=2).stderr
    assert "SHEET_CELLS" in pnml("fms", "analyze", rewritten(table, rb'r="B2"', b'r="XFD1000000"'), status=2).stderr


@pytest.mark.parametrize("write", [xlsx, ods])
def test_nets_times_and_inputs_are_read_from_workbooks_too(pnml, write):
    net = write(
        "net.book",
        Notes=[["x"]],
        Places=[["from", "to", "time (s)", "tokens"], ["u", "t", 1.125, 0], ["t", "t", "1 min", 1]],
    )
    assert pt.analyze(pt.read(net)).cycle_time == 60
    assert pt.simulate(pt.read(net), firings=2, inputs=write("inputs.book", In=[["u"], [0], [100]])).starts["t"] == (
        1.125,
        101.125,
    )
    times = write("times.book", Times=[["id", "duration"], ["drill", "180 s"]])
    assert printed(pnml("analyze", "samples/cell.pnml", "--times", times, "--format", "json"))["cycle_time"] == 5
    before = Path(net).read_bytes()
    assert "a workbook is only read" in pnml("edit", net, "--tokens", "p1=1", "--in-place", status=2).stderr
    assert Path(net).read_bytes() == before


def test_the_template_reads_without_a_warning_and_is_replaced_only_by_itself(pnml):
    pnml("fms", "template", "-o", "line.xlsx")
    assert "warning" not in pnml("fms", "analyze", "line.xlsx").stderr
    pnml("fms", "template", "line.xlsx")
    pnml("fms", "analyze", "line.xlsx", "-o", "line.xlsx", status=2)


def test_tables_are_written_with_numbers_as_numbers_and_text_as_text(pnml):
    names = ["=1+1", "007", "<r>x</r>", "http://a"]
    fms.write(Shop(parts={"a": Part(route=[(name, "1/3") for name in names], fixtures=1)}), "shop.toml")
    data = pnml("fms", "analyze", "shop.toml", "--format", "xlsx").stdout_bytes
    sheets = sheets_in(data)
    assert [row[:4] for row in sheets["machines"][1:]] == [[name, 1, pytest.approx(1 / 3), 0.25] for name in names]
    assert ["cycle_time", pytest.approx(4 / 3)] in sheets["summary"] and next(iter(sheets)) == "operations"
    pnml("fms", "analyze", "shop.toml", "-o", "result.xlsx")
    assert Path("result.xlsx").read_bytes() == data


@pytest.mark.parametrize(
    ("command", "title"),
    [
        ("analyze samples/cell.pnml", "slack"),
        ("analyze samples/cell.pnml --summary", "cycle_time"),
        ("simulate samples/cell.pnml", "drill"),
        ("check samples/rework.pnml", "reason"),
        ("invariants samples/cell.pnml", "weight"),
        ("throughput samples/cell.pnml", "throughput"),
        ("optimize samples/cell.pnml --place drill_free --pareto", "cost"),
        ("diff samples/cell.pnml samples/cell.pnml", "field"),
        ("formats", "extensions"),
        ("batch samples/cell.pnml -j 1", "cycle_time"),
        ("sweep samples/cell.pnml --vary tokens.pallets=1..2", "tokens.pallets"),
        ("fms optimize samples/example2.toml --method critical-circuit", "key"),
        ("fms compare samples/example2.toml --fixtures 2", "can_q"),
        ("fms simulate samples/example2.toml", "starved"),
    ],
)
def test_every_command_with_a_table_writes_a_workbook(pnml, command, title):
    assert pnml(*command.split(), "--format", "xlsx", "-o", "out.xlsx").stdout == ""
    assert title in next(iter(sheets_in(Path("out.xlsx").read_bytes()).values()))[0]


def two_steps(title="Time (min)", times=(2, 6), more=(), last=()):
    extra = list(zip(*more)) or [(), (), ()]
    rows = [[*HEADER[:3], title], ["A", 10, "Saw", times[0]], ['"', 20, "Lathe", times[1]]]
    return xlsx("line.xlsx", Routing=[*([*row, *cells] for row, cells in zip(rows, extra)), last])


@pytest.mark.parametrize(
    ("sheet", "warning"),
    [
        ({"title": "Run time (min/100 pcs)", "times": (200, 600)}, None),
        ({"title": "Time (min per 1,000)", "times": (2000, 6000)}, None),
        ({"last": [None, None, "Subtotal A", 8]}, "row of totals"),
        ({"more": [("Operator", "no", "none")]}, None),
        ({"more": [("Speed (rpm)", 900, 1200)]}, "ignored the column 'Speed (rpm)'"),
    ],
)
def test_what_else_a_routing_table_says_does_not_change_its_times(sheet, warning):
    result = fms.analyze(fms.read(two_steps(**sheet)))
    assert (result.cycle_time, list(result.machines), list(result.parts)) == (6, ["Saw", "Lathe"], ["A"])
    assert {warning in each.message for each in result.diagnostics if each.code == "unknown-label"} == (
        {True} if warning else set()
    )


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ({"title": "Run time (pcs/h)"}, "not understood as the time"),
        ({"title": "Std hours"}, "no column of times"),
        ({"more": [("Demand (1000 pcs)", 1.2, None)]}, "not understood as a number of parts"),
        ({"more": [("With", "2 Operator", None)]}, "one of each"),
        ({"more": [("Scrap", 1, None)]}, "below 100%"),
    ],
)
def test_a_routing_table_that_would_be_misread_is_refused(sheet, message):
    with pytest.raises(pt.InputError, match=message):
        fms.read(two_steps(**sheet))


def test_merged_cells_hidden_rows_and_formats_count_as_they_are_shown():
    two_steps(more=[("With", "Anyone", None), ("Scrap", (0.5, '0.0"%"'), None)])
    merged = b'</sheetData><mergeCells><mergeCell ref="E2:E3"/></mergeCells>'
    shop = fms.read(rewritten(rewritten("line.xlsx", b"</sheetData>", merged), b'<row r="3"', b'<row r="3" hidden="1"'))
    saw, lathe = shop.parts["A"].route
    assert (saw.resources, lathe.resources, saw.scrap) == (("Anyone",), ("Anyone",), Fraction(1, 200))
    assert "hidden count" in shop.diagnostics[0].message
    ods("line.ods", Routing=[[*HEADER[:3], "Time (h)"], ["A", 10, "Oven", (1.25, "[h]:mm")], ["A", 20, None, 6]])
    spanned = rb'table:number-rows-spanned="2" \g<0>'
    shop = fms.read(rewritten("line.ods", b'office:value-type="string"><text:p>Oven', spanned))
    assert shop.parts["A"].route == (Operation("Oven", 30), Operation("Oven", 6))


def test_printed_results_do_not_replace_a_model(pnml):
    saved("<pnml/>", "net.pnml")
    for command in ("analyze samples/cell.pnml --format xlsx", "fms analyze samples/example2.toml"):
        assert "not .pnml" in pnml(*command.split(), "-o", "net.pnml", status=2).stderr
    assert Path("net.pnml").read_text() == "<pnml/>"

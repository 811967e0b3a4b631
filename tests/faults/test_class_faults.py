"""A class has drawn one net in four editors. Their drawings are compared with the solution, and each gets a page."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from nets import edited, printed, saved
from outside import module

import pnml_tools as pt
from pnml_tools.io.files import read_source

FILES = Path(__file__).parent / "files"
SCHEMAS = Path(__file__).parents[2] / "schemas"
SAME = ("same-in-pipe.xml", "same-in-tapaal.tapn", "same-in-tina.ndr", "same-other-order.pnml")
COMPARE = ("batch", "class", "--action", "diff", "--against", "solution.pnml")


@pytest.fixture(autouse=True)
def class_folder(in_scratch_folder, monkeypatch):
    # Unless it is given --jobs, a batch works in this process, which is much quicker to start.
    monkeypatch.setattr("pnml_tools.cli.options.cores", lambda jobs: jobs)
    Path("class").mkdir()
    for name in (*SAME, "missing-arc.pnml"):
        shutil.copy(FILES / "class" / name, "class")
    shutil.copy(FILES / "class" / "solution.pnml", ".")


def rows_by_name(text):
    return {Path(row["file"]).name: row for row in map(json.loads, text.splitlines())}


@pytest.mark.parametrize("name", SAME)
def test_each_correct_drawing_has_the_structure_of_the_solution(pnml, name):
    result = pnml("diff", "solution.pnml", f"class/{name}", "--structure")
    assert result.stdout.startswith("the nets have the same structure; cycle time 5 min")
    pnml("diff", f"class/{name}", "solution.pnml", "--structure")


@pytest.mark.parametrize("name", ["same-other-order.pnml", "same-in-tina.ndr"])
def test_other_ids_and_idle_servers_are_no_difference_at_all(pnml, name):
    assert pnml("diff", "solution.pnml", f"class/{name}").stdout == "the nets mean the same; cycle time 5 min\n"


def test_without_structure_only_what_the_editor_adds_is_a_difference(pnml):
    def fields(name):
        result = printed(pnml("diff", "solution.pnml", f"class/{name}", "--format", "json", status=1))
        return {change["field"] for change in result["changes"]}

    assert fields("same-in-tapaal.tapn") == {"release"}
    assert fields("same-in-pipe.xml") == {"name", "distribution", "duration"}


def test_a_missing_arc_is_named_against_any_of_the_drawings():
    faulty = pt.read("class/missing-arc.pnml")
    for name in SAME[::2]:
        found = pt.diff(faulty, pt.read(f"class/{name}"), structure=True).changes
        assert [(change.label, change.old, change.new) for change in found] == [("drill -> pallets", None, "normal")]


def test_one_batch_says_which_are_the_same_and_how_the_others_differ(pnml):
    saved("<pnml><net", "class/broken.pnml")
    result = pnml(*COMPARE, "--structure", "--jobs=1", status=1)
    rows = rows_by_name(result.stdout)
    assert {name: row["same"] for name, row in rows.items()} == {
        "broken.pnml": None,
        "missing-arc.pnml": False,
        **dict.fromkeys(SAME, True),
    }
    assert [rows[name]["cycle_time"] for name in SAME] == pytest.approx([5] * 4)
    assert rows["missing-arc.pnml"]["changes"] == [
        {"element": "t2 -> p2", "field": "arc", "old": "normal", "new": None}
    ]
    assert result.stderr.endswith("6 files: 4 same, 1 different, 1 failed\n")
    schema = json.loads((SCHEMAS / "batch.schema.json").read_text(encoding="utf-8"))
    for row in rows.values():
        module("jsonschema").validate(row, schema)


def test_the_table_is_the_same_as_text_as_csv_and_as_a_workbook(pnml):
    for _ in range(2):  # The second run replaces the outputs of the first.
        for output in (["table.txt", "--format", "text"], ["table.csv"], ["table.xlsx"]):
            pnml(*COMPARE, "--structure", "-o", *output, status=1)
    assert Path("table.txt").read_text(encoding="utf-8").splitlines() == [
        "file                         same  cycle time    changes",
        "class/missing-arc.pnml       no    none          drill -> pallets: arc removed",
        "class/same-in-pipe.xml       yes   5 on average",
        "class/same-in-tapaal.tapn    yes   5",
        "class/same-in-tina.ndr       yes   5",
        "class/same-other-order.pnml  yes   5 min",
    ]
    header, first, *_ = csv.reader(Path("table.csv").read_text(encoding="utf-8").splitlines())
    assert header[:6] == ["file", "ok", "cycle_time", "time_unit", "same", "changes"]
    assert first[4:6] == ["false", "drill -> pallets: arc removed"]
    sheet = read_source("table.xlsx").sheets[0].rows
    assert (list(sheet[0]), sheet[1][4].lower(), sheet[1][5]) == (header, *first[4:6])


def test_a_batch_of_comparisons_passes_only_if_all_are_known_to_be_the_same(pnml):
    Path("class/missing-arc.pnml").unlink()
    pnml(*COMPARE, "--structure")
    pnml(*COMPARE, status=1)
    assert "unknown" in pnml(*COMPARE, "--structure", "--time-limit", 0, status=1).stderr


def test_no_file_that_was_handed_in_is_left_out_without_a_word(pnml):
    Path("class/__MACOSX").mkdir()
    for name in ("late.zip", "ann.pnml.txt", ".DS_Store", "__MACOSX/._ann.pnml", "table.txt"):
        Path("class", name).write_bytes(b"\0\5")
    result = pnml(*COMPARE, "-o", "class/table.txt", "--format", "text", "--force", status=1)
    assert "2 files without the extension of a net: 'class/ann.pnml.txt', 'class/late.zip'\n" in result.stderr
    assert result.stderr.endswith("5 files: 2 same, 3 different, 0 failed\n")


def test_a_wrong_token_is_listed_before_what_another_editor_changes(pnml):
    edited("class/same-in-pipe.xml", "Default,1</value><graphics><offset", "Default,2</value><graphics><offset")
    edited("class/same-in-pipe.xml", "0.3333333333333333", "0.25")
    edited("class/same-in-pipe.xml", "<infiniteServer><value>false", "<infiniteServer><value>true")
    changes = rows_by_name(pnml(*COMPARE, status=1).stdout)["same-in-pipe.xml"]["changes"]
    fields = [change["field"] for change in changes]
    assert fields.index("tokens") < min(fields.index("name"), fields.index("distribution"))


def test_a_mean_cycle_time_is_given_once(pnml):
    edited("class/same-in-pipe.xml", "0.3333333333333333", "0.3")
    assert "  ~5.3333 on average  " in pnml(*COMPARE, "--format", "text", status=1).stdout


def test_the_options_give_times_only_to_a_net_without_any():
    saved("tr load pallets -> loaded\ntr drill loaded -> pallets\npl pallets (1)", "untimed.net")
    pt.write(pt.with_times(pt.read("solution.pnml"), times={"drill": 9}), "slower.pnml")
    times = {"load": 2, "drill": 3}
    rows = pt.Batch(["untimed.net", "slower.pnml"], action="diff", against="solution.pnml", times=times).run()
    assert [(row.same, row.cycle_time) for row in rows] == [(True, 5), (False, 11)]
    assert "drill: duration 3 → 9 min" in str(rows)


@pytest.mark.parametrize("rows", ["rows.jsonl", "rows.csv"])
def test_resuming_takes_only_the_rows_of_the_same_question_for_done(pnml, rows):
    def totals(*command, status=1):
        return pnml(*command, "-o", rows, "--resume", status=status).stderr.splitlines()[-1]

    assert totals("batch", "class", "--action", "check", status=0).endswith(" 0 done before")
    assert totals(*COMPARE) == "5 files: 2 same, 3 different, 0 failed, 0 done before"
    first_text = Path(rows).read_text(encoding="utf-8")
    assert totals(*COMPARE) == "5 files: 2 same, 3 different, 0 failed, 5 done before"
    assert Path(rows).read_text(encoding="utf-8") == first_text
    assert totals(*COMPARE, "--structure") == "5 files: 4 same, 1 different, 0 failed, 0 done before"
    edited("solution.pnml", "<time>3<", "<time>4<")
    assert totals(*COMPARE, "--structure") == "5 files: 0 same, 5 different, 0 failed, 0 done before"


@pytest.mark.parametrize(
    "options",
    [
        "--action diff",
        "--against solution.pnml",
        "--structure",
        "--format text",
        "--action diff --against missing.pnml",
        "--action diff --against solution.pnml -o solution.pnml --force",
        "--action diff --against solution.pnml --format text -o rows.txt --resume",
        "--action report",
        "--action draw --in-place",
    ],
)
def test_options_that_do_not_go_together_are_refused_before_any_work(pnml, options):
    assert pnml("batch", "class", *options.split(), status=2).stdout == ""
    assert Path("solution.pnml").read_bytes() == (FILES / "class" / "solution.pnml").read_bytes()


@pytest.mark.parametrize(("action", "suffix"), [("report", ".html"), ("draw", ".svg")])
def test_a_batch_writes_the_page_of_the_command_for_a_faulty_net_and_a_shop_too(pnml, action, suffix):
    shutil.copy("samples/example2.toml", "class")
    files = ["class/missing-arc.pnml", "class/same-in-tina.ndr", "class/example2.toml"]
    rows = rows_by_name(pnml("batch", *files, "--action", action, "--out-dir", "pages").stdout)
    for file in files:
        pnml(action, file, "-o", f"alone{suffix}")
        page = Path(rows[Path(file).name]["output"])
        assert page == Path("pages", Path(file).stem + suffix)
        assert page.read_bytes() == Path(f"alone{suffix}").read_bytes()
    assert "warning" in {each["severity"] for each in rows["missing-arc.pnml"]["diagnostics"]}


def test_a_batch_replaces_its_own_pictures_and_no_other_file(pnml):
    command = ("batch", "solution.pnml", "--action", "draw", "--out-dir", "pages")
    pnml(*command)
    pnml(*command, "--duration", 7)
    assert "Cycle time 14" in Path("pages/solution.svg").read_text(encoding="utf-8")
    saved("<svg>by hand</svg>", "pages/solution.svg")
    pnml(*command, status=1)
    assert Path("pages/solution.svg").read_text() == "<svg>by hand</svg>"
    pnml(*command, "--force")


def test_an_annotated_file_keeps_the_extension_that_its_editor_looks_for(pnml):
    Path("class/missing-arc.pnml").unlink()
    pt.write(pt.read("solution.pnml"), "class/dataflow.xml", format="sdf3")
    for _ in range(2):
        pnml("batch", "class", "--action", "annotate", "--out-dir", "out")
    names = sorted(path.name for path in Path("out").iterdir())
    assert names == ["dataflow.pnml", *SAME[:2], "same-in-tina.pnml", SAME[3]]
    pnml("verify", *(f"out/{name}" for name in names))

from fractions import Fraction
from pathlib import Path

import pytest
from nets import codes, graph_net, iso, loop, saved

import pnml_tools as pt

ORDER = "robot=leave_lathe,leave_mill:load_lathe,load_mill"


def durations(path):
    return [transition.duration for transition in pt.read(path).transitions]


@pytest.mark.parametrize(
    "table",
    [
        b"id,name,duration\nload,,1.5\ndrill,,1200\n",
        "Times of the cell;;\r\n;;\r\nName;Duration (min)\r\nLOAD;1,5\r\n\r\n Drill ;1 200\r\n".encode("utf-16"),
        '\ufeffsep=,\ntransition,time\nload,"1,5"\ndrill,1.2e3\nunload,\n'.encode(),
        b"ID\tDURATION\tremark\nload\t3/2\tslow\ndrill\t1,200.0\t\n",
    ],
)
def test_times_are_read_as_spreadsheets_save_them(pnml, table):
    pnml("edit", "samples/cell.pnml", "--times", saved(table, "times.csv"), "-o", "out.pnml")
    assert durations("out.pnml") == [Fraction(3, 2), 1200, 2]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "name,duration\ndril,1\n",
            "times.csv:2: error[unknown-node]: the net has no transition 'dril'\n  help: did you mean 'drill'?",
        ),
        ("name,duration\ndrill,1\nDrill,2\n", "times.csv:3: error[ambiguous-name]"),
        ("name,duration\ndrill,-1\n", "times.csv:2: error[bad-number]: the duration of transition 'drill'"),
        ("name;duration\ndrill;1.200\n", "1.200 may mean 1.200 or 1200"),
        ("name,duration\ndrill,1,5\n", "the row has 3 cells"),
        ("name,duration (ticks)\ndrill,1\n", "does not convert to the net's 'min'"),
        ("drill,1\n", "no header row"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_line(pnml, table, message):
    assert message in pnml("analyze", "samples/cell.pnml", "--times", saved(table, "times.csv"), status=2).stderr


def test_a_name_that_fits_two_transitions_is_an_error(pnml):
    net = graph_net({"a": 1, "b": 1})
    net.transitions[0].name = net.transitions[1].name = "check"
    pt.write(net, "net.pnml")
    assert (
        "'check' (a), 'check' (b)"
        in pnml("analyze", "net.pnml", "--times", saved("name,time\ncheck,2", "t.csv"), status=2).stderr
    )


@pytest.mark.parametrize("target", [["times.csv"], ["-o", "times.csv"]])
def test_the_template_comes_back_unchanged_or_filled_in(pnml, target):
    pnml("edit", "samples/shared-robot.pnml", "--times-template", *target)
    pnml("edit", "samples/shared-robot.pnml", "--times", "times.csv", "-o", "same.pnml")
    assert Path("same.pnml").read_bytes() == Path("samples/shared-robot.pnml").read_bytes()
    saved(Path("times.csv").read_text().replace("load_mill,,4", "load_mill,,4.5"), "times.csv")
    pnml("edit", "samples/shared-robot.pnml", "--times", "times.csv", "-o", "out.pnml")
    assert durations("out.pnml") == [2, 1, Fraction("4.5"), 3]


def test_a_table_gives_intervals():
    net = pt.with_times(pt.read("samples/cell.pnml"), times=saved("id,duration,min,max\ndrill,4,3,5\n", "t.csv"))
    spread = pt.analyze(net).cycle_time_range
    assert (spread.min, spread.max) == (5, 7)


@pytest.mark.parametrize("dialect", ["iso", "pipe", "woped", "tina", "tapaal"])
def test_edits_keep_the_dialect_and_the_rest_of_the_file(pnml, dialect):
    pnml("convert", "samples/shared-robot.pnml", "net.xml", "--dialect", dialect)
    saved(Path("net.xml").read_text().replace("</pnml>", "<!-- mine --></pnml>"), "net.xml")
    pnml("edit", "net.xml", "--order", ORDER, "--in-place")
    assert pt.analyze(pt.read("net.xml")).cycle_time == 10
    pnml(
        "edit",
        "net.xml",
        "--tokens",
        "robot_2=1",
        "--tokens",
        "mill_ready=2",
        "--hold",
        "lathe_ready=1/3",
        "--duration",
        "load_mill=5",
        "-o",
        "out.xml",
    )
    net = pt.read("out.xml")
    # The robot's two tokens share 2 + 1 + 5 + 3.
    assert (net.dialect, pt.analyze(net).cycle_time) == (dialect, Fraction(11, 2))
    assert "<!-- mine -->" in Path("out.xml").read_text()


def test_with_two_tokens_each_take_uses_the_give_two_before(pnml):
    pnml("edit", "samples/shared-robot.pnml", "--tokens", "robot=3", "--order", ORDER, "-o", "out.pnml")
    recurrences = {key: row.recurrence for key, row in pt.analyze(pt.read("out.pnml")).transitions.items()}
    assert "leave_mill(k-2) + 3" in recurrences["load_lathe"] and "leave_lathe(k-1) + 1" in recurrences["load_mill"]


def test_an_order_that_deadlocks_is_refused_with_its_circuit(pnml):
    diagnostics = pnml(
        "edit",
        "samples/shared-robot.pnml",
        "--order",
        "robot=leave_mill,leave_lathe:load_lathe,load_mill",
        "-o",
        "out.pnml",
        status=1,
    ).stderr
    assert "dead-circuit" in diagnostics and "'load_mill' -> 'at_mill' -> 'leave_mill'" in diagnostics
    assert not Path("out.pnml").exists()


@pytest.mark.parametrize(
    "options",
    [
        ["--order", "robot=leave_mill:load_mill"],
        ["--order", "robot"],
        ["--tokens", "robot=-1"],
        ["--tokens", "robbot=1"],
        ["--hold", "3"],
        ["--cases", "2"],
        ["--capacity", "robot=0"],
        ["--in-place", "--close"],
        [],
    ],
)
def test_a_wrong_edit_exits_2_and_writes_nothing(pnml, options):
    pnml("edit", "samples/shared-robot.pnml", *options, "-o", "out.pnml", status=2)
    assert not Path("out.pnml").exists()


def test_an_edit_says_that_stored_results_are_now_stale(pnml):
    pt.annotate("samples/cell.pnml", "net.pnml")
    assert "stale-results" in pnml("edit", "net.pnml", "--tokens", "pallets=1", "--in-place").stderr
    assert codes(pt.validate(pt.read("net.pnml"))) == ["stale-results"]


def test_a_net_without_ends_cannot_be_closed(pnml):
    assert "cannot-edit" in pnml("edit", saved(iso(loop())), "--close", "--in-place", status=1).stderr


@pytest.mark.parametrize("unit", ["min\n(net)", "h) x", "s"])
def test_the_template_comes_back_whatever_the_unit_is_called(unit):
    net = pt.read("samples/cell.pnml")
    net.time_unit = unit
    pt.write_times_template(net, "times.csv")
    assert pt.with_times(net, times="times.csv") == net


def test_ordering_keeps_the_range_of_a_place_whose_arc_has_a_time():
    net = graph_net({"a": 0}, ("a", "a", 1, {"hold": 2, "interval": (1, 9)}))
    net.arcs[1].hold = 5
    spread = pt.analyze(pt.order_resource(net, "p0", ["a"], ["a"])).cycle_time_range
    assert (spread.min, spread.max) == (6, 14)


def test_closing_puts_a_case_into_a_net_whose_only_tokens_are_resources():
    net = pt.close_workflow(pt.read(saved("tr a [2,2] in m -> out m\npl m (1)\n", "net.net")))
    assert (net["in"].tokens, pt.analyze(net).cycle_time) == (1, 2)
    under_way = pt.close_workflow(pt.read(saved("tr a in -> half\ntr b half -> out\npl half (1)\n", "net.net")))
    assert under_way["in"].tokens == 0


def test_closing_says_when_release_times_go_and_keeps_to_a_capacity():
    net = pt.read(saved("tr a in -> out\npl in (3)\n", "net.net"))
    net["in"].release = (1, 2, 3)
    assert pt.close_workflow(net, cases=3)["in"].release == (1, 2, 3)
    assert codes(pt.close_workflow(net, cases=2).diagnostics, "warning") == ["lost"]
    net["in"].capacity = 3
    with pytest.raises(pt.InputError, match="4 tokens, but a capacity of 3"):
        pt.close_workflow(net, cases=4)


def test_one_duration_for_all_says_when_it_replaces_a_files_own(pnml):
    saved(Path("samples/cell.pnml").read_text())
    runs = [pnml("edit", "net.pnml", "--duration", 1, "--in-place") for _ in range(2)]
    warned = ["replaced the file's times of 3" in run.stderr for run in runs]
    assert warned == [True, False]


def test_closing_marks_the_sources_that_lack_a_token_and_warns_of_a_net_that_stays_dead():
    net = pt.close_workflow(pt.read(saved("tr a [1,1] i j -> o\npl j (1)\n", "net.net")))
    assert (net["i"].tokens, net["j"].tokens, pt.analyze(net).cycle_time) == (1, 1, 1)
    dead = pt.close_workflow(pt.read(saved("tr a [1,1] i*2 -> o*2\n", "net.net")))
    assert codes(dead.diagnostics, "warning") == ["dead-circuit"]
    assert codes(pt.analyze(pt.with_values(dead, tokens={"i": 2})).diagnostics, "warning") == []


STG = ".inputs req\n.outputs ack\n.graph\nreq+ ack+\nack+ req-\nreq- ack-\nack- req+/1\nreq+/1 req-/1\nreq-/1 req+\n"


@pytest.mark.parametrize(
    ("rows", "cycle_time"),
    [
        ("input,2\noutput,1", 4 * 2 + 2),
        ("req+,5\nreq-/1,7\nreq,3\n*,1", 5 + 5 + 7 + 3 + 2),
        ("ack?,4\nOutputs,9\ninput,0", 8),
    ],
)
def test_a_times_table_takes_classes_signals_and_patterns_and_the_narrower_row_counts(rows, cycle_time):
    net = pt.read(saved(STG + ".marking {<req-/1,req+>}\n.end\n", "handshake.g"))
    assert pt.analyze(pt.with_times(net, times=saved(f"signal,time\n{rows}", "times.csv"))).cycle_time == cycle_time

from fractions import Fraction
from itertools import pairwise

from lxml import html
from nets import graph_net, saved

import pnml_tools as pt
from pnml_tools.cli import COMMANDS
from pnml_tools.render.terminal import diagnostic_lines


def test_a_fraction_is_shown_as_a_decimal_unless_it_is_wanted_exactly(pnml):
    net = graph_net({"t": Fraction(317, 23)}, ("t", "t", 1))
    net.time_unit = "min"
    pt.write(net, "net.pnml")
    text, exact = (pnml("analyze", "net.pnml", *options).stdout for options in ([], ["--exact"]))
    assert "~13.783 min (317/23)" in text and "~4.3533 per hour" in text  # 60 · 23 / 317
    assert "317/23 min" in exact and "1380/317 per hour" in exact and "~" not in exact


def test_two_critical_circuits_never_print_as_the_same_line(pnml):
    pt.write(graph_net({"a": 1, "b": 1}, ("a", "b", 0), ("a", "b", 0), ("b", "a", 1)), "net.pnml")
    first, second = pnml("analyze", "net.pnml", "--summary").stdout.splitlines()[-2:]
    assert first.endswith("through p0") and second.endswith("through p1")


def test_the_help_lists_each_command_under_a_question(pnml):
    text = pnml("--help").stdout
    assert all(f"\n  {name} " in text for name in COMMANDS) and "How fast does it run:\n  analyze" in text


def test_a_transition_that_is_named_like_a_share_keeps_its_times(pnml):
    pt.write(graph_net({"setup": 2, "busy": 3}, ("setup", "busy", 0), ("busy", "setup", 1)), "net.pnml")
    last_line = pnml("simulate", "net.pnml", "--firings", 2).stdout.splitlines()[-1]
    assert last_line.split() == ["2", "5", "7"]


def test_a_reason_stands_once_for_the_verdicts_below_it(pnml):
    lines = pnml("check", "samples/shared-robot.pnml").stdout.splitlines()
    assert lines[2].split(maxsplit=2) == ["Markings", "3", "a search of all 3 markings"]
    assert lines[4].split() == ["Bound", "1"]


def test_a_robots_order_is_a_list_of_moves(pnml):
    """The cycle time is the 4 of a machine, in which the robot makes three moves of 0.5."""
    route = '[["Robot", 0.5], ["Lathe", 4], ["Robot", 0.5], ["Mill", 4], ["Robot", 0.5]]'
    shop = saved(f"[parts.a]\nroute = {route}\nfixtures = 3\n", "robot.toml")
    lines = pnml("fms", "optimize", shop, "--search-orders").stdout.splitlines()
    heading = lines.index("The moves of Robot in each cycle:")
    header, *moves = (line.split() for line in lines[heading + 1 : heading + 5])
    assert header == ["part", "from", "to", "start"]
    assert [move[1:3] for move in moves] == [["input", "Lathe"], ["Lathe", "Mill"], ["Mill", "output"]]
    starts = [Fraction(move[3]) for move in moves]
    assert starts[0] == 0 and all(later - earlier >= 0.5 for earlier, later in pairwise([*starts, 4]))


def test_a_report_says_beside_the_recurrences_that_they_leave_out_the_upper_ends_of_windows():
    net = pt.read("samples/cell.pnml")
    net.place("loaded").max_hold = 10
    page = html.fromstring(pt.report(net))
    assert "upper ends" in page.get_element_by_id("equations").text_content()
    assert page.find("body/main").text_content().lower().count("recurrences") == 1


def test_only_the_tag_of_a_diagnostic_is_coloured():
    diagnostic = pt.Diagnostic(code=pt.Code.USAGE, message="[bold] is no markup")
    (line,) = diagnostic_lines([diagnostic], most=None, colour=True)
    assert line == str(diagnostic).replace("error[usage]", "\x1b[1;31merror[usage]\x1b[0m")


def test_a_summary_does_not_speak_of_the_recurrences(pnml):
    times = saved("id,max_hold\nloaded,10\n", "times.csv")
    summary = pnml("analyze", "samples/cell.pnml", "--times", times, "--summary")
    whole = pnml("analyze", "samples/cell.pnml", "--times", times)
    assert "recurrences" not in summary.stdout + summary.stderr + whole.stderr
    assert whole.stdout.splitlines()[-1].startswith("The recurrences leave out the upper ends")


def test_a_bottleneck_that_is_set_up_between_parts_is_named_by_its_changeovers():
    route = [pt.fms.Operation(machine="Press", time=1)]
    parts = {name: pt.fms.Part(route=route) for name in "ab"}
    press = pt.fms.Machine(setup={"a": {"b": 5}, "b": {"a": 5}})
    assert "changeovers on Press" in str(pt.fms.analyze(pt.fms.Shop(parts=parts, machines={"Press": press})))

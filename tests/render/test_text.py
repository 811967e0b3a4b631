from fractions import Fraction

from nets import graph_net

import pnml_tools as pt
from pnml_tools.cli import COMMANDS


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

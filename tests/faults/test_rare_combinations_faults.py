"""Values that are each common, in combinations that are rare."""

import re
from pathlib import Path

import pytest

import pnml_tools as pt
from pnml_tools.render.svg.sweep_plot import sweep_svg


def loop(duration=1, tokens=2, **transition_fields):
    net = pt.Net()
    net.add_place("p", tokens=tokens)
    net.add_transition("t", duration, **transition_fields)
    net.add_arc("p", "t")
    net.add_arc("t", "p")
    return net


def loop_with_parallel_arcs(first, second):
    net = pt.Net()
    net.add_place("p", tokens=2)
    net.add_transition("t", 1)
    net.add_arc("t", "p", weight=2)
    net.add_arc("p", "t", **first)
    net.add_arc("p", "t", **second)
    return net


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (({"hold": 2}, {"hold": 3}), ({}, {"hold": 3})),
        (({}, {"max_hold": 5}), ({}, {})),
        (({"max_hold": 9}, {"max_hold": 5}), ({"max_hold": 9}, {"max_hold": 7})),
    ],
)
def test_diff_sees_the_times_of_each_of_two_parallel_arcs(old, new):
    assert pt.diff(loop_with_parallel_arcs(*old), loop_with_parallel_arcs(*new)).changes


def test_parallel_transport_arcs_keep_the_sum_of_their_weights():
    net = loop_with_parallel_arcs({"kind": "transport"}, {"kind": "transport"})
    net.arcs[0].kind = "transport"
    pt.write(net, "net.dot")
    assert Path("net.dot").read_text().count('label="2 transport"') == 2


def test_a_sweeps_dots_stay_on_the_chart_where_the_output_has_no_upper_end():
    result = pt.sweep(loop(duration=0.1, interval=(0, 1)), {"tokens.p": [1, 2]})
    heights = [float(y) for y in re.findall(r'cy="(.*?)"', sweep_svg(result))]
    assert heights and min(heights) >= 0


def test_an_age_changed_in_tapaal_supersedes_a_duration_whatever_else_was_changed():
    pt.write(loop(duration=3, tokens=1), "net.tapn")
    text = Path("net.tapn").read_text()
    text = text.replace("</duration>", '</duration><urgent beside="true">false</urgent>')  # Its label has changed.
    Path("net.tapn").write_text(text.replace("[3,inf)", "[5,inf)"))
    assert pt.analyze(pt.read("net.tapn")).cycle_time == 5

import itertools
import math

import pytest
from lxml import etree, html
from nets import HOSTILE, graph_net, hostile_net, random_net, saved
from outside import corpus

import pnml_tools as pt


def marked(path, mark):
    return set(etree.parse(path).xpath(f"//*[contains(@class, '{mark}')]/@data-node"))


def test_nodes_stand_at_the_files_coordinates_and_critical_ones_are_marked(pnml):
    pnml("draw", "samples/cell.pnml", "-o", "net.svg")
    circle = etree.parse("net.svg").find(".//*[@data-node='pallets']/{*}circle")
    assert (float(circle.get("cx")), float(circle.get("cy"))) == (280, 260)
    assert marked("net.svg", "critical") == {"drill", "drilled", "unload", "drill_free"}


def test_the_offending_places_are_marked(pnml):
    net = pt.read("samples/cell.pnml")
    net.arcs = [arc for arc in net.arcs if arc.target != "loaded"]
    pt.write(net, "broken.pnml")
    assert "warning[no-input]" in pnml("draw", "broken.pnml", "-o", "net.svg").stderr
    assert marked("net.svg", "fault") == {"loaded"}
    pnml("draw", "samples/shared-robot.pnml", "--gantt", "-o", "gantt.svg", status=1)


def test_the_gantt_chart_has_bars_as_long_as_the_durations_and_slack(pnml):
    pnml("draw", "samples/cell.pnml", "--gantt", "-o", "gantt.svg")
    tree = etree.parse("gantt.svg")
    load, drill = (float(tree.find(f".//*[@data-node='{key}']/{{*}}rect").get("width")) for key in ("load", "drill"))
    assert drill / load == pytest.approx(3.7 / 2, rel=0.01)
    assert set(tree.xpath("//*[@class='slack']/../@data-node")) == {"load"}
    assert marked("gantt.svg", "transient") == {"load", "drill", "unload"}


@pytest.mark.parametrize("shop", ["samples/toulouse.toml", "samples/toulouse.csv"])
def test_a_shops_chart_has_a_row_for_each_machine_and_a_colour_for_each_part(pnml, shop):
    pnml("draw", shop, "--gantt", "-o", "gantt.svg")
    assert etree.parse("gantt.svg").xpath("//*[@class='end']/text()") == [f"M{i}" for i in range(1, 9)] * 2
    assert marked("gantt.svg", "colour3") == {"M1_4", "M2_4", "M6_4", "M7_4", "M8_4"}


def test_a_converted_net_is_laid_out_with_no_two_nodes_touching(pnml):
    ring = graph_net({f"t{i}": 1 for i in range(400)}, *((f"t{i}", f"t{(i + 1) % 400}", 1) for i in range(400)))
    for net in (*(random_net(seed, most=9) for seed in range(40)), ring):
        pt.write(net, "plain.pnml")
        pnml("convert", "plain.pnml", "out.pnml")
        back = pt.read("out.pnml")
        positions = [node.position for node in (*back.places, *back.transitions)]
        assert min(itertools.starmap(math.dist, itertools.combinations(positions, 2)), default=40) >= 40


def test_any_net_has_a_picture_a_chart_and_a_report(pnml):
    for net in (pt.Net(), *map(random_net, range(25))):
        pt.write(net, "net.pnml")
        pnml("report", "net.pnml", "-o", "report.html")
        drawn = html.parse("report.html").xpath("//*[@id='viewport']//@data-node")
        assert len(drawn) == len(net.places) + len(net.transitions)


def test_a_notebook_shows_hostile_names_as_text():
    net = hostile_net()
    for shown in (etree.fromstring(net._repr_svg_()), html.fromstring(pt.analyze(net)._repr_html_())):
        assert HOSTILE[0] in "".join(shown.itertext())
        assert not shown.xpath("//*[local-name() = 'b' or local-name() = 'script']")
    assert "machine M3" in pt.fms.analyze(pt.fms.read("samples/toulouse.toml"))._repr_html_()


def test_a_notebook_shows_a_net_with_a_bad_number_and_marks_it():
    net = graph_net({"t": -1}, ("t", "t", 1))
    assert marked(saved(net._repr_svg_(), "net.svg"), "fault") == {"t"}


def test_the_report_of_100_000_transitions_shows_a_part_says_so_and_stays_small():

    count = 100_000
    net = graph_net(
        dict.fromkeys((f"t{i}" for i in range(count)), 1),
        *((f"t{i}", f"t{(i + 1) % count}", int(i == 0)) for i in range(count)),
    )
    text = pt.report(net)
    assert len(text.encode()) < 5_000_000
    assert "This shows the critical part and its neighbours" in text


def bars(path, key, style=""):
    """The left end, the width and the height of each bar of a transition."""
    found = etree.parse(path).xpath(
        f"//*[@data-node='{key}'][contains(@class, 'bar {style}')]/*[local-name() = 'rect']"
    )
    return [tuple(float(each.get(name)) for name in ("x", "width", "height")) for each in found]


def axis_width(path):
    """The length of the line below a Gantt chart's first row."""
    return float(etree.parse(path).xpath("//*[@class='grid']/@d")[0].partition("h")[2])


def test_dense_firings_become_one_bar_as_high_as_it_is_busy():
    """For each firing of a, which takes 3,000, b has 1,000 of 3 and c 1,000 of 1."""
    places = [("a", "b", 0, {"rates": (1000, 1)}), ("b", "c", 0), *((key, key, 1) for key in "abc")]
    pt.draw(graph_net({"a": 3000, "b": 3, "c": 1}, *places), "gantt.svg", gantt=True)
    ((_, width, height),) = bars("gantt.svg", "b", "critical")
    assert (width, height) == (axis_width("gantt.svg"), 13)
    assert bars("gantt.svg", "c")[-1][1:] == pytest.approx((width, 13 / 3), abs=0.5)


def test_a_row_is_not_idle_for_firings_of_other_cycles_or_of_another_pace():
    """b works all the time, 50 cycles behind a. The source runs ahead of both."""
    places = [("source", "a", 0), ("a", "b", 0, {"hold": 100}), *((key, key, 1) for key in ("source", "a", "b"))]
    chart = pt.draw(graph_net({"source": 1, "a": 2, "b": 2}, *places), "gantt.svg", gantt=True)
    widths = [sum(width for _, width, _ in bars("gantt.svg", key, "critical")) for key in "ab"]
    assert widths == pytest.approx([axis_width("gantt.svg")] * 2, abs=0.2)
    assert "runs ahead of the cycle, with a cycle time of 1" in chart and ">-" not in chart


def test_a_net_that_is_timed_on_its_places_has_bars_and_no_utilisation():
    net = graph_net({"t": 0, "u": 0}, ("t", "t", 1, {"hold": 4}), ("t", "u", 0, {"hold": 30}))
    assert "utilization" not in pt.report(net) and "times are on places" in pt.draw(net, "g.svg", gantt=True)
    assert [width for _, width, _ in bars("g.svg", "t", "critical")] == pytest.approx(
        [axis_width("g.svg") / 2] * 2, abs=0.1
    )


def test_all_of_a_dead_circuit_is_marked():
    pt.draw(graph_net({"a": 1, "b": 1, "c": 1}, ("a", "b", 0), ("b", "a", 0), ("b", "c", 0)), "net.svg")
    assert marked("net.svg", "fault") == {"a", "b", "p0", "p1"}


def test_what_the_answer_assumes_stands_beside_it(pnml):
    def beside(*options):
        pnml("report", corpus("native/sdf3/samplerate.xml"), "-o", "report.html", *options)
        return html.parse("report.html").xpath("//*[@class='answer']")[0].text_content()

    assert "execution time" in beside()
    assert "execution time" not in (text := beside("--duration", 1)) and "Every transition takes 1" in text

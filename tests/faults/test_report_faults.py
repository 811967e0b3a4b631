"""What the report and the Gantt chart say. How a browser shows and prints it is tested in tests/render."""

from fractions import Fraction
from pathlib import Path

import pytest
from lxml import etree, html
from nets import graph_net, saved
from outside import corpus

import pnml_tools as pt

FILES = Path(__file__).parent / "files"


def report(subject):
    is_file = isinstance(subject, (str, Path))
    return html.fromstring(str(pt.report(pt.read(subject) if is_file else subject)))


def answer(page):
    return page.find_class("answer")[0].text_content()


def faults(page):
    return set(page.xpath("//*[@id='viewport']//*[contains(@class, 'fault')]/@data-node"))


def table(page, section):
    """The columns of a table by their headings."""
    headings = page.xpath(f"//*[@id='{section}']//th/button/text()")
    rows = [[cell.text_content() for cell in row] for row in page.xpath(f"//*[@id='{section}']//tbody/tr")]
    return {heading: list(cells) for heading, cells in zip(headings, zip(*rows))}


def test_a_place_without_an_input_is_named_and_marked():
    page = report(FILES / "class/missing-arc.pnml")
    assert "Place 'pallets' (p2) has no input transition" in answer(page)
    assert faults(page) == {"p2"}


@pytest.mark.parametrize("path", ["samples/shared-robot.pnml", "samples/rework.pnml"])
def test_a_valid_net_with_choices_has_no_fault(path):
    page = report(path)
    assert (
        faults(page) == set()
        and not page.find_class("error")
        and "dashed" not in page.get_element_by_id("net")[1].text_content()
    )


def test_a_sound_workflow_has_no_fault_even_without_its_token():
    page = report(saved("tr a i -> p\ntr b i -> p\ntr c p -> o\n", "net.net"))
    assert "It is sound" in answer(page) and "no input" not in answer(page) and faults(page) == set()


def test_an_unsound_net_shows_the_token_that_is_left_and_the_transition_that_never_fires():
    """Only one of a and b fires, but the join waits for both."""
    page = report(saved("pl i (1)\ntr a i -> p\ntr b i -> q\ntr join p q -> o\n", "net.net"))
    assert faults(page) in ({"join", "p"}, {"join", "q"})
    assert table(page, "transitions")["can fire"] == ["yes", "yes", "never"]


def test_a_case_that_ends_with_a_token_to_spare_has_that_place_marked():
    """Both branches put a token on the end."""
    page = report(saved("pl i (1)\ntr fork i -> p q\ntr a p -> o\ntr b q -> o\n", "net.net"))
    assert "not sound" in answer(page) and faults(page) and faults(page) <= {"p", "q", "o"}


def test_both_of_two_windows_that_clash_are_marked():
    places = [("a", "b", 0, {"hold": 1, "max_hold": 2}), ("a", "b", 0, {"hold": 5, "max_hold": 6}), ("b", "a", 1)]
    page = report(graph_net({"a": 1, "b": 1}, *places))
    assert faults(page) == {"p0", "p1"} and "time windows cannot all be kept" in answer(page)


def test_a_long_run_keeps_its_end():
    chain = "".join(f"tr step{i} p{i} -> p{i + 1}\n" for i in range(60))
    page = report(saved(f"pl p0 (1)\n{chain}tr back p60 key -> p0\n", "net.net"))
    assert "step58 -> step59" in answer(page) and "1 on p60" in answer(page)


def test_with_random_times_each_figure_has_one_value_and_the_true_mean_leads():
    """Two tokens go round three exponential servers of mean 1, so each is busy for 2 / (2 + 3 - 1) of the time."""
    page = report(corpus("pnml/pipe/ClassicGSPN.xml"))
    assert "takes 2 time units on average for a cycle" in page.find_class("sentence")[0].text_content()
    assert "Lower bounda cycle time of 1.5" in answer(page)
    assert "1.5 is a lower bound" in page.get_element_by_id("schedule").text_content()
    headings = page.xpath("//th/button/text()")
    assert [headings.count(each) for each in ("mean tokens", "busy", "utilization", "cycle time")] == [1, 1, 0, 0]
    assert table(page, "throughput")["busy"] == ["50.0%"] * 3


def test_the_true_mean_of_a_net_with_arc_weights_is_that_of_an_iteration():
    """One firing of a, of mean 3, is followed by two of b, of mean 1 each, one after the other."""
    net = graph_net({"a": 3, "b": 1}, ("a", "b", 0, {"rates": (2, 1)}), ("b", "a", 2, {"rates": (1, 2)}))
    for transition in net.transitions:
        transition.distribution = pt.Distribution("exponential", [transition.duration])
        transition.servers = 1
    assert "takes 5 time units on average for an iteration" in answer(report(net))


def steady_starts(chart):
    """Each row's bars in the lower panel, by the times of their left ends as its axis gives them."""
    elements = list(etree.fromstring(str(chart)))
    heading = next(each for each in elements if (each.text or "").startswith("Steady state"))
    panel = elements[elements.index(heading) :]
    first, *_, last = [each for each in panel if each.get("class") == "time middle"][:3]
    scale = (float(last.text) - float(first.text)) / (float(last.get("x")) - float(first.get("x")))
    starts = {}
    for bar in panel:
        if bar.get("data-node"):
            time = float(first.text) + scale * (float(bar.find("{*}rect").get("x")) - float(first.get("x")))
            starts.setdefault(bar.get("data-node"), {})[bar.find("{*}title").text] = time
    return starts


@pytest.mark.parametrize("path", ["samples/cell.pnml", "samples/toulouse.pnml", FILES / "rail.csv"])
def test_the_gantt_chart_has_the_first_firings_where_the_table_has_them(path):
    net = pt.read(path)
    starts = steady_starts(pt.draw(net, gantt=True))
    for key, transition in pt.analyze(net).transitions.items():
        (start,) = [time for title, time in starts[key].items() if title.split(", ")[1:2] == ["firing 1"]]
        assert start == pytest.approx(float(transition.earliest), abs=0.03)


def test_a_chart_that_starts_many_cycles_later_keeps_the_zero_of_the_table():
    """b starts 101 after a, and both fire every 2."""
    net = graph_net({"a": 2, "b": 2}, ("a", "b", 0, {"hold": 99}), ("a", "a", 1), ("b", "b", 1))
    assert steady_starts(pt.draw(net, gantt=True))["b"]["b, firing 2, slack 0"] == pytest.approx(103, abs=0.01)


@pytest.mark.parametrize("path", ["samples/toulouse.toml", FILES / "rail.csv"])
def test_a_gantt_chart_fits_a_page_with_labels_of_8_points(pnml, path):
    """The text of an A4 page is 16 by 24.7 cm, or 454 by 700 points."""
    chart = etree.fromstring(pnml("draw", path, "--gantt", "-o", "-").stdout)
    _, _, width, height = map(float, chart.get("viewBox").split())
    assert float(chart.get("font-size")) * min(454 / width, 700 / height) >= 8


def test_tables_have_the_time_unit_and_places_have_their_time_and_their_ends():
    page = report(FILES / "rail.csv")
    assert {"earliest (min)", "latest (min)", "slack (min)"} <= table(page, "transitions").keys()
    places = table(page, "places")
    assert [places[column][-1] for column in ("id", "from", "to", "hold (min)")] == ["transfer4", "Sr_H", "ICr_C", "15"]
    page = report(pt.fms.read("samples/toulouse.toml"))
    assert "load (h)" in table(page, "machines") and "duration (h)" in table(page, "operations")


def test_the_time_of_a_place_includes_that_of_its_arcs():
    net = graph_net({"a": 1}, ("a", "a", 1, {"hold": Fraction(2)}))
    net.arcs[1].hold = Fraction(3)
    assert table(report(net), "places")["hold"] == ["5"]


def choice(**transitions):
    """A token that each of the transitions takes, and that a further one brings back."""
    net = pt.Net(places=[pt.Place("p", tokens=1), pt.Place("q")])
    for key, fields in transitions.items():
        net.transitions.append(pt.Transition(key, **fields))
        net.arcs += [pt.Arc("p", key), pt.Arc(key, "q")]
    net.transitions.append(pt.Transition("back", distribution=pt.Distribution("exponential", [1])))
    net.arcs += [pt.Arc("q", "back"), pt.Arc("back", "p")]
    return net


def test_a_choice_has_its_probabilities_and_its_equal_names_are_told_apart():
    rows = table(report(choice(a={"name": "check", "firing_weight": 3}, b={"name": "check"})), "throughput")
    assert rows["transition"] == ["check (a)", "check (b)", "back"]
    assert rows["probability"] == ["75.0%", "25.0%", "-"]
    assert rows["timing"] == ["immediate", "immediate", "exponential"]


def test_a_choice_that_weights_do_not_settle_gets_no_probability():
    racing = {"policy": "race", "distribution": pt.Distribution("exponential", [1])}
    assert table(report(choice(a=racing, b=racing)), "throughput")["probability"][:2] == ["by a race"] * 2
    rows = table(report(choice(a={"priority": 1, "firing_weight": 4}, b={"priority": 1}, c={})), "throughput")
    assert rows["probability"][:3] == ["80.0%", "20.0%", "by priority"]


def test_equal_names_are_told_apart_in_the_answer_the_chart_and_the_table():
    net = graph_net({"a": 1, "b": 2}, ("a", "b", 1), ("b", "a", 0))
    for transition in net.transitions:
        transition.name = "check"
    page = report(net)
    labels = ["check (a)", "check (b)"]
    assert all(label in page.find_class("sentence")[0].text_content() for label in labels)
    assert page.xpath("//*[@class='row-titles']/text/text()") == labels * 2
    assert table(page, "transitions")["name"] == labels


def test_a_robots_moves_have_the_zero_of_the_operations():
    route = '[["Saw", 7], ["Robot", 1], ["Mill", 5], ["Robot", 1], ["Wash", 2]]'
    page = report(pt.fms.read(saved(f"[parts.a]\nroute = {route}\nfixtures = 1\n", "shop.toml")))
    operations = table(page, "operations")
    starts = [start for machine, start in zip(operations["machine"], operations["earliest"]) if machine == "Robot"]
    assert table(page, "moves")["start"] == starts == ["7", "13"]

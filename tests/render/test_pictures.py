import itertools
import math
from pathlib import Path

import pytest
from lxml import etree, html
from nets import HOSTILE, graph_net, hostile_net, random_net, saved
from outside import module, program

import pnml_tools as pt


def marked(path, mark):
    return set(etree.parse(path).xpath(f"//*[contains(@class, '{mark}')]/@data-node"))


def test_nodes_stand_at_the_files_coordinates_and_critical_ones_are_marked(pnml):
    pnml("draw", "samples/cell.pnml", "-o", "net.svg")
    circle = etree.parse("net.svg").find(".//*[@data-node='pallets']/{*}circle")
    assert (float(circle.get("cx")), float(circle.get("cy"))) == (280, 260)
    assert marked("net.svg", "critical") == {"drill", "drilled", "unload", "drill_free"}


def test_the_offending_places_are_marked(pnml):
    assert "warning[choice]" in pnml("draw", "samples/shared-robot.pnml", "-o", "net.svg").stderr
    assert marked("net.svg", "fault") == {"robot"}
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


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    with module("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking", "--disable-component-update"]
        )


@pytest.fixture
def report(browser, pnml):
    """Opens a file's report. Any message on the console, and any request but for the file, fails the test."""
    page, trouble = browser.new_page(), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.url.endswith("/report.html") or trouble.append(request.url))

    def show(path):
        pnml("report", path, "-o", "report.html")
        page.goto(Path("report.html").resolve().as_uri())
        return page

    yield show
    page.close()
    assert trouble == []


def test_selecting_a_node_marks_it_in_every_view(report):
    page = report("samples/cell.pnml")
    assert page.locator(".answer dd").first.inner_text() == "5.7 min"
    page.locator("#viewport [data-node='drill'] .shape").click()
    marks = page.evaluate(
        "[...document.querySelectorAll('.selected')].map(e => e.closest('section').id + ' ' + e.dataset.node)"
    )
    assert set(marks) == {"net drill", "schedule drill", "transitions drill", "equations drill"}


def test_tables_sort_by_value_and_can_be_searched(report):
    page = report("samples/toulouse.toml")

    def machines():
        return page.locator("#machines tbody tr:visible td:first-child").all_inner_texts()

    page.locator("#machines th", has_text="load").click()
    assert machines() == ["M4", "M2", "M7", "M8", "M5", "M1", "M6", "M3"]
    page.locator("#machines th", has_text="load").click()
    assert machines()[0] == "M3"
    page.locator("#machines input").fill("m7")
    assert machines() == ["M7"]
    assert (page.locator("#utilization .track").count(), page.locator("#fixtures .point.proved").count() > 5) == (
        8,
        True,
    )


def test_it_works_by_keyboard_and_by_dragging(report):
    page = report("samples/cell.pnml")

    def view():
        return list(map(float, page.locator("#viewport svg").get_attribute("viewBox").split()))

    whole = view()
    page.locator("#viewport").press("+")
    page.locator("#viewport").press("ArrowRight")
    assert view()[2] < whole[2] and view()[0] > whole[0]
    page.locator("#viewport").press("0")
    page.locator("#viewport").drag_to(
        page.locator("#viewport"), source_position={"x": 90, "y": 90}, target_position={"x": 190, "y": 90}
    )
    assert view()[0] < whole[0] and view()[2:] == pytest.approx(whole[2:])
    page.locator("#transitions .scroll").focus()
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.locator("#viewport .selected").get_attribute("data-node") == "drill"


def test_it_is_dark_on_a_dark_screen_and_light_on_paper(report):
    page, colours = report("samples/cell.pnml"), []
    for media, scheme in (("screen", "light"), ("screen", "dark"), ("print", "dark")):
        page.emulate_media(media=media, color_scheme=scheme)
        colours.append(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert colours == ["rgb(255, 255, 255)", "rgb(20, 24, 31)", "rgb(255, 255, 255)"]


def test_hostile_names_show_as_text(report):
    pt.write(hostile_net(), "net.pnml")
    page = report("net.pnml")
    assert page.title() == page.locator("#transitions td").nth(1).inner_text() == HOSTILE[0]
    assert (page.locator("b").count(), page.locator("script").count()) == (0, 1)
    page = report(
        saved(
            "time_unit = '<b>'\nsequence = ['<b>']\n[parts.'<b>']\nroute = [['</script><b>&\"', 1]]\nfixtures = 1\n",
            "shop.toml",
        )
    )
    assert (page.locator("b").count(), page.locator("#machines td").first.inner_text()) == (0, '</script><b>&"')

"""The report as a browser shows it, and prints it."""

import io
from pathlib import Path

import pytest
from nets import HOSTILE, graph_net, hostile_net, saved
from outside import corpus, module, program

import pnml_tools as pt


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

    def show(path, width=1280):
        page.set_viewport_size({"width": width, "height": 720})
        pnml("report", path, "-o", "report.html")
        page.goto(Path("report.html").resolve().as_uri())
        return page

    yield show
    page.close()
    assert trouble == []


def test_selecting_a_node_marks_it_in_every_view(report):
    page = report("samples/cell.pnml")
    assert "takes 5.7 min for a cycle" in page.locator(".sentence").inner_text()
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


def ring(count):
    return graph_net({f"t{i}": 1 for i in range(count)}, *((f"t{i}", f"t{(i + 1) % count}", 1) for i in range(count)))


def smallest_text(page, selector):
    """In pixels on the screen."""
    size = "e => parseFloat(getComputedStyle(e).fontSize) * e.getScreenCTM().a"
    return min(page.evaluate(f"[...document.querySelectorAll('{selector} text')].map({size})"))


def test_a_chosen_node_is_brought_into_view_and_stays_chosen_in_a_second_view(report):
    pt.write(ring(300), "net.pnml")
    page = report("net.pnml")
    assert smallest_text(page, "#viewport") >= 9
    page.locator("#transitions tr[data-node='t250']").click()
    page.locator("#equations [data-node='t250']").click()
    halo, view = (page.locator(each).bounding_box() for each in (".selected .halo", "#viewport"))
    assert all(0 < halo[at] - view[at] < view[size] for at, size in (("x", "width"), ("y", "height")))
    page.locator("#viewport .selected .shape").click()
    before = page.evaluate("scrollY")
    page.mouse.wheel(0, 200)
    page.wait_for_function(f"() => scrollY > {before}")
    page.locator("#transitions input").fill("t11")  # Not t1, whose next cell is 1.
    assert page.locator("#transitions tbody tr:visible").count() == 11


def test_a_shop_starts_with_its_answer_and_a_machine_marks_its_operations(report):
    page = report("samples/toulouse.toml")
    assert page.locator(".sentence").inner_text() == "This shop makes 0.4878 parts per hour."
    assert not page.locator("#viewport").is_visible() and not page.locator("#equations").is_visible()
    page.locator("#machines tbody tr", has_text="M4").click()
    machines = set(page.locator("#operations tr.selected td:nth-child(3)").all_inner_texts())
    assert machines == {"M4"} and page.locator("#schedule .selected").count() > 0


def test_a_shop_with_breakdowns_is_simulated_and_held_against_its_demand(report):
    """The lathe is up for 46 of 50, so 10 hours give 92 parts."""
    shop = 'time_unit = "min"\ncalendar.hours = 10\n[parts.a]\nroute = [["L", 6]]\ndemand = 100\nfixtures = 2\n'
    page = report(saved(shop + "[machines.L]\nmtbf = 46\nmttr = 4\n", "shop.toml"))
    assert page.locator(".sentence").inner_text().startswith("This shop misses its demand of 100: it makes 9")
    assert page.locator("#utilization tbody td").all_inner_texts() == ["L", "", "92%", "0%", "0%", "0%", "8%"]
    assert "1 more L" in page.locator(".answer dl").inner_text()


def test_a_marked_graph_with_random_times_starts_with_its_true_mean(pnml):
    """Two exponential machines of mean 1 and two parts: each works 2/3 of the time."""
    pt.write(graph_net({"a": 1, "b": 1}, ("a", "b", 2), ("b", "a", 0)), "net.pnml")
    times = saved("id,distribution,servers\n*,exponential,1", "times.csv")
    assert (
        "firings per time unit: a 0.66667, b 0.66667." in pnml("report", "net.pnml", "--times", times, "-o", "-").stdout
    )


def test_a_net_with_choices_gets_verdicts_and_a_deadlock_its_last_marking(report):
    page = report(saved("tr stop p -> q\ntr again p -> p\npl p (1)", "net.net"))
    assert "can deadlock" in page.locator(".sentence").inner_text() and "error" not in page.inner_text("main")
    assert [page.locator(f"#viewport [data-node='{key}'] .token").count() for key in "pq"] == [0, 1]
    page = report(corpus("native/greatspn/ReaderWriter.PNPRO"))
    assert page.locator("#throughput tbody tr").count() > 0 and "error" not in page.inner_text("main")


@pytest.mark.parametrize("path", ["faults/long-names.toml", "corpus/native/sdf3/modem.xml"])
def test_it_fits_a_phone(report, path):
    page = report(corpus().parent / path, width=390)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.wait_for_function("() => document.querySelector('#viewport svg').style.aspectRatio")
    assert smallest_text(page, "#schedule") >= 11 and smallest_text(page, "#viewport") >= 9


def test_printed_tables_are_whole_and_keep_their_headings(report):
    pt.write(ring(120), "net.pnml")
    page = report("net.pnml")
    page.locator("#transitions input").fill("t119")
    sizes, pages = [], module("pypdf").PdfReader(io.BytesIO(page.pdf(format="A4"))).pages

    def note_size(text, outer, inner, font, size):
        sizes.extend([abs(size * outer[0] * inner[0])] * bool(text.strip()))

    texts = [each.extract_text(visitor_text=note_size) for each in pages]
    with_rows = [text for text in texts if "100.0%" in text]
    assert len(with_rows) > 1 and all("utilization" in text for text in with_rows)
    assert sum(text.count("100.0%") for text in texts) == 120 and min(sizes) >= 6.5

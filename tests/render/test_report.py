"""The report as a browser shows it, and prints it."""

import io
import re
from fractions import Fraction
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


def test_a_place_that_is_an_arc_is_marked_along_its_line(report):
    page = report("samples/railway.csv")
    page.locator("#places tbody tr").first.click()
    assert page.locator(".selected .halo").get_attribute("d") == page.locator(".selected .line").get_attribute("d")


def test_a_random_time_has_a_grey_box_in_both_schemes(report):
    net = graph_net({"fixed": 1, "random": 1}, ("fixed", "random", 0), ("random", "fixed", 1))
    net["random"].distribution = pt.Distribution("uniform", (0, 2))
    pt.write(net, "net.pnml")
    page = report("net.pnml")
    box = page.locator("#viewport .random .shape")
    for scheme, grey in (("light", "rgb(185, 190, 199)"), ("dark", "rgb(107, 116, 133)")):
        page.emulate_media(color_scheme=scheme)
        assert box.evaluate("box => getComputedStyle(box).fill") == grey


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


def printed_pages(page, paper="A4"):
    """For each page, its pieces of text that lie on the paper, with their sizes in points."""
    pages = []
    for sheet in module("pypdf").PdfReader(io.BytesIO(page.pdf(format=paper))).pages:
        pieces = []

        def note(text, outer, inner, font, size, sheet=sheet, pieces=pieces):
            x = outer[0] * inner[4] + outer[4]
            y = outer[3] * inner[5] + outer[5]
            if text.strip() and 0 < x < sheet.mediabox.width and 0 < y < sheet.mediabox.height:
                pieces.append((text.strip(), abs(size * outer[0] * inner[0])))

        sheet.extract_text(visitor_text=note)
        pages.append(pieces)
    return pages


def without_sections(page, *kept):
    page.evaluate(
        "kept => document.querySelectorAll('section').forEach(each => { each.hidden = !kept.includes(each.id) })",
        list(kept),
    )


def spread_net(columns, rows):
    """A ring whose nodes an editor has put on a grid."""
    net = ring(columns * rows // 2)
    for number, node in enumerate(node for pair in zip(net.transitions, net.places) for node in pair):
        node.name = f"N{number}E"
        row, column = divmod(number, columns)
        node.position = (110 * (columns - 1 - column if row % 2 else column), 110 * row)
    return net


#: The names of the nodes that are inside the frame of a printed picture with their symbol and all their labels.
WHOLE_LABELS = """() => [...document.querySelectorAll('#printed-net svg')].flatMap(svg => {
  const frame = svg.getBoundingClientRect();
  return [...svg.querySelectorAll('.node')].filter(node => [...node.querySelectorAll('.shape, text')].every(each => {
    const box = each.getBoundingClientRect();
    return box.left >= frame.left && box.right <= frame.right && box.top >= frame.top && box.bottom <= frame.bottom;
  })).map(node => node.querySelector('text')?.textContent);
})"""


@pytest.mark.parametrize(("columns", "rows", "paper"), [(4, 3, "A4"), (30, 2, "A4"), (14, 16, "Letter")])
def test_every_node_is_printed_legibly_whatever_the_screen_shows(report, columns, rows, paper):
    pt.write(spread_net(columns, rows), "net.pnml")
    page = report("net.pnml", width=390)
    for key in "+++++":
        page.locator("#viewport").press(key)
    without_sections(page, "net")
    pieces = [piece for pieces in printed_pages(page, paper) for piece in pieces]
    names = {f"N{number}E" for number in range(columns * rows)}
    assert set(re.findall(r"N\d+E", " ".join(text for text, _ in pieces))) == names
    assert min(size for _, size in pieces) >= 7

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert set(page.evaluate(WHOLE_LABELS)) >= names


def test_what_is_folded_away_is_printed_and_then_folded_again(report):
    page = report("samples/example2.toml")
    names = page.locator("#transitions tbody td:nth-child(2)").all_text_contents()
    without_sections(page, "net", "equations")
    text = "".join(text for pieces in printed_pages(page) for text, _ in pieces).replace(" ", "")
    picture, equations = text.split("Equations")
    assert len(names) > 5 and all(name.replace(" ", "") in picture for name in names) and "(k-1)" in equations
    assert not page.locator("#viewport").is_visible()


def test_no_page_ends_inside_a_gantt_chart(report):
    """With three firings at a time, the 40 rows of a panel are taller than a page."""
    count = 40
    pt.write(graph_net({f"t{i}": 3 for i in range(count)}, *((f"t{i}", f"t{i}", 3) for i in range(count))), "net.pnml")
    page = report("net.pnml")
    without_sections(page, "schedule")
    texts = [" ".join(text for text, _ in pieces) for pieces in printed_pages(page, "Letter")]
    rows = [re.findall(r"t\d+", text) for text in texts]
    assert len(texts) > 2 and sum(map(len, rows)) == 2 * count
    assert all("2.5" in text for text, names in zip(texts, rows) if names)  # That is a tick of the time axis.


def test_no_number_is_broken_across_lines(report):
    net = graph_net({"a": Fraction("1234.567"), "b": Fraction(20000, 12827)}, ("a", "b", 7), ("b", "a", 0))
    for node in (*net.transitions, *net.places):
        node.name = f"{node.id}_with_a_name_that_is_much_too_long_for_any_column_of_a_table"
    pt.write(net, "net.pnml")
    page = report("net.pnml", width=680)
    page.emulate_media(media="print")
    lines = """cell => {
      const range = document.createRange();
      range.selectNodeContents(cell);
      return range.getClientRects().length;
    }"""
    assert set(page.evaluate(f"[...document.querySelectorAll('td[data-value]')].map({lines})")) == {1}
    assert page.evaluate("document.documentElement.scrollWidth") == 680


def is_inside(page, inner, outer):
    box, frame = (page.locator(each).first.bounding_box() for each in (inner, outer))
    return all(
        frame[at] - 1 <= box[at] and box[at] + box[size] <= frame[at] + frame[size] + 1
        for at, size in (("x", "width"), ("y", "height"))
    )


def test_a_phone_opens_on_the_critical_circuit(report):
    net = spread_net(30, 2)
    net.places.append(pt.Place("slow", tokens=1, hold=9, position=(25 * 110, 220)))
    net.arcs += [pt.Arc("t17", "slow"), pt.Arc("slow", "t17")]
    pt.write(net, "net.pnml")
    page = report("net.pnml", width=390)
    assert all(is_inside(page, f"#viewport [data-node='{key}'] .shape", "#viewport") for key in ("t17", "slow"))
    assert not is_inside(page, "#viewport [data-node='t0'] .shape", "#viewport")


def test_a_phone_opens_on_the_tokens_of_a_deadlock_with_its_whole_caption(report):
    """The one token is trapped before t12, and all after that never fires."""
    net = spread_net(30, 2)
    for place in net.places:
        place.tokens = int(place.id == "p0")
    net.places.append(pt.Place("key", position=(24 * 110, -110)))
    net.arcs += [pt.Arc("key", "t12"), pt.Arc("t13", "key"), pt.Arc("key", "t13")]
    pt.write(net, "net.pnml")
    page = report("net.pnml", width=390)
    assert is_inside(page, "#viewport [data-node='p11'] .token", "#viewport")
    assert "end of the run into the deadlock" in page.locator("#caption").inner_text()
    assert is_inside(page, "#caption", "main")


def test_what_scrolls_sideways_says_so_and_keeps_the_names_of_its_rows(report):
    page = report("samples/cell.pnml")
    assert page.locator(".more:visible").count() == 0
    page.set_viewport_size({"width": 390, "height": 720})
    for section, scroller, name in (("schedule", ".chart", ".row-titles text"), ("places", ".scroll", "td")):
        page.locator(f"#{section} .more", has_text="sideways").first.wait_for()
        page.locator(f"#{section} {scroller}").first.evaluate(
            "each => new Promise(done => { each.onscroll = done; each.scrollLeft = 999 })"
        )
        assert is_inside(page, f"#{section} {name}", f"#{section} {scroller}")


def test_the_wanted_row_is_in_view_after_sorting_and_after_moving_up(report):
    pt.write(ring(60), "net.pnml")
    page = report("net.pnml")

    def is_clear(row):
        """Whether it is in the table's frame, and not under the heading."""
        heading = page.locator("#transitions th").first.bounding_box()
        is_below = page.locator(row).bounding_box()["y"] >= heading["y"] + heading["height"] - 1
        return is_below and is_inside(page, row, "#transitions .scroll")

    page.locator("#transitions .scroll").evaluate("each => { each.scrollTop = 900 }")
    page.locator("#transitions th", has_text="id").click()
    assert is_clear("#transitions [data-node='t0']")
    page.locator("#transitions [data-node='t3']").click()
    page.locator("#transitions th", has_text="id").click()
    assert is_clear("#transitions [data-node='t3']")
    page.locator("#transitions [data-node='t3']").focus()
    for _ in range(20):
        page.keyboard.press("ArrowUp")
    assert is_clear("#transitions [data-node='t23']")


def test_an_operator_marks_the_operations_that_need_it(report):
    route = '[{machine = "Saw", time = 2, with = ["Ann"]}, ["Mill", 3], {machine = "Wash", time = 1, with = ["Ann"]}]'
    page = report(saved(f"[parts.a]\nroute = {route}\nfixtures = 2\n", "shop.toml"))
    page.locator("#machines tbody tr", has_text="Ann").click()
    assert page.locator("#operations tr.selected td:nth-child(3)").all_inner_texts() == ["Saw", "Wash"]

"""The picture of a net, judged by the geometry of its SVG."""

import itertools
import math
import os
import random
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import pytest
from lxml import etree
from nets import graph_net, hostile_net, random_net
from outside import ROOT, corpus, module, program

import pnml_tools as pt
from pnml_tools.layout.positions import laid_out

FILES = ROOT / "tests" / "faults" / "files"
MILLIMETRES_PER_PIXEL = 25.4 / 96


class Rectangle(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def overlaps(self, other):
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )

    def contains(self, other):
        return (
            self.left <= other.left
            and other.right <= self.right
            and self.top <= other.top <= other.bottom <= self.bottom
        )

    @property
    def centre(self):
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2


def parsed(svg):
    return etree.fromstring(str(svg))


def group(root, key):
    (found,) = root.xpath("//*[@data-node=$key]", key=key)
    return found


def classes(root, key):
    return set(group(root, key).get("class").split())


def texts(element):
    return [text.text for text in element.iter("{*}text")]


def shape_of(element):
    shape = element.find("*[@class='shape']")
    if shape.get("r"):
        x, y, radius = (float(shape.get(name)) for name in ("cx", "cy", "r"))
        return Rectangle(x - radius, y - radius, x + radius, y + radius)
    x, y, width, height = (float(shape.get(name)) for name in ("x", "y", "width", "height"))
    return Rectangle(x, y, x + width, y + height)


def cyclic_net(seed):
    """Return a ring of up to 50 transitions with chords, of which some are parallel or self-loops."""
    rng = random.Random(seed)
    count = rng.choice([5, 12, 20, 35, 50])
    places = [(f"t{i}", f"t{(i + 1) % count}", int(i == 0), {"hold": rng.randint(0, 30)}) for i in range(count)]
    places += [(f"t{rng.randrange(count)}", f"t{rng.randrange(count)}", rng.randint(1, 5)) for _ in range(count // 3)]
    return graph_net({f"t{i}": rng.randint(1, 99) for i in range(count)}, *places)


@pytest.fixture(scope="module")
def page():
    path = program("chromium", "chromium-browser", "google-chrome")
    with module("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--no-sandbox"])
        yield browser.new_page()
        browser.close()


#: For each text and each visible shape: the number of its group, and its box. A text's box is as high as its font.
MEASURE = """selector => [...document.querySelectorAll(selector)].map(element => {
  const { x, y, width, height } = element.getBBox();
  const group = [...document.querySelectorAll("g")].indexOf(element.parentNode);
  const size = Number(document.querySelector("svg").getAttribute("font-size"));
  const baseline = Number(element.getAttribute("y"));
  const isText = element.tagName === "text";
  return [group, x, isText ? baseline - 0.8 * size : y, x + width, isText ? baseline + 0.2 * size : y + height];
})"""


def assert_fit_for_a_page(page, svg):
    """The browser measures the labels, so the product's own estimate of their widths is checked too."""
    root = parsed(svg)
    left, top, width, height = map(float, root.get("viewBox").split())
    millimetres = float(root.get("width")) * MILLIMETRES_PER_PIXEL
    assert millimetres <= 170
    assert float(root.get("height")) * MILLIMETRES_PER_PIXEL <= 240
    assert float(root.get("font-size")) / width * millimetres * 72 / 25.4 >= 7.99

    page.set_content(str(svg))
    labels = [(owner, Rectangle(*box)) for owner, *box in page.evaluate(MEASURE, "text")]
    shapes = [(owner, Rectangle(*box)) for owner, *box in page.evaluate(MEASURE, ".node:not(.arc) .shape, .arc .token")]
    assert all(Rectangle(left, top, left + width, top + height).contains(box) for _, box in labels + shapes)
    for (_, one), (_, other) in itertools.combinations(labels, 2):
        assert not one.overlaps(other)
    for (label_owner, label), (shape_owner, shape) in itertools.product(labels, shapes):
        assert not label.overlaps(shape) or (label_owner == shape_owner and shape.contains(label))


@pytest.mark.parametrize("style", ["places", "arcs"])
@pytest.mark.parametrize("seed", range(6))
def test_a_random_net_fits_a_page_and_no_label_covers_anything(page, seed, style):
    assert_fit_for_a_page(page, pt.draw(cyclic_net(seed), style=style))


@pytest.mark.parametrize(
    "name",
    [
        "native/stg/adfast.g",
        "native/sdf3/modem.xml",
        "native/tina/abp.net",
        "pnml/iso/ClientServer.pnml",
        "native/sdf3/mp3playback.xml",
        "native/greatspn/ReaderWriter.PNPRO",
        "pnml/woped/CapacityPlanning.pnml",
        "pnml/prom/stochastic_running_example.pnml",
        "contest/Kanban-PT-00005.pnml.gz",
    ],
)
def test_a_net_of_the_corpus_fits_a_page_and_no_label_covers_anything(page, name):
    assert_fit_for_a_page(page, pt.draw(pt.read(corpus(name))))


@pytest.mark.parametrize("layout", [None, "layers", "rings"])
def test_the_railway_and_the_mutex_fit_a_page_in_every_layout(page, layout):
    for name in ("rail.csv", "peterson.net"):
        assert_fit_for_a_page(page, pt.draw(pt.read(FILES / name), layout=layout))


def test_a_shop_and_a_long_chain_fit_a_page(page):
    assert_fit_for_a_page(page, pt.draw(pt.fms.read("samples/toulouse.toml")))
    chain = graph_net({f"step {i}": 1 for i in range(50)}, *((f"step {i}", f"step {i + 1}", 0) for i in range(49)))
    assert_fit_for_a_page(page, pt.draw(chain, layout="layers"))


def test_a_drawing_that_cannot_fit_is_laid_out_anew_unless_it_is_asked_for(page):
    net = graph_net({f"t{i}": 1 for i in range(40)}, *((f"t{i}", f"t{i + 1}", 0) for i in range(39)))
    for row in (net.transitions, net.places):
        for number, node in enumerate(row):
            node.position = (100 * number + 50 * (row is net.places), 0)
    rearranged = pt.draw(net, plain=True)
    assert_fit_for_a_page(page, rearranged)
    assert "laid out anew" in rearranged.diagnostics[-1].message
    assert "170 by 240 mm" in pt.draw(net, plain=True, layout="file").diagnostics[-1].message
    assert pt.draw(net, plain=True, layout="layers").diagnostics == ()


def test_each_line_of_the_railway_is_a_ring_of_its_own():
    net = pt.read(FILES / "rail.csv")
    root = parsed(pt.draw(net))
    centres = {transition.id: shape_of(group(root, transition.id)).centre for transition in net.transitions}
    for line in "IRS":
        stops = [centre for key, centre in centres.items() if key[0] == line]
        middle = [sum(coordinates) / len(stops) for coordinates in zip(*stops)]
        radii = [math.dist(stop, middle) for stop in stops]
        assert max(radii) < 1.6 * min(radii)
        assert all(math.dist(centre, middle) > max(radii) for key, centre in centres.items() if key[0] != line)


def test_a_named_layout_takes_no_notice_of_the_files_positions(pnml):
    net = pt.read("samples/cell.pnml")
    for node in (*net.places, *net.transitions):
        node.position = None
    for layout in ("layers", "rings"):
        pnml("draw", "samples/cell.pnml", "--layout", layout, "-o", "net.svg")
        assert Path("net.svg").read_text() == pt.draw(net, layout=layout)


def test_another_process_draws_the_same_picture():
    environment = {**os.environ, "PYTHONHASHSEED": "7"}
    command = [sys.executable, "-m", "pnml_tools", "draw", FILES / "peterson.net", "-o", "net.svg"]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    assert Path("net.svg").read_text() == pt.draw(pt.read(FILES / "peterson.net"))


@pytest.mark.parametrize("seed", [567, 1130, 1316])
def test_the_layers_of_a_net_with_several_components_never_vary(seed):
    """With these seeds, the library would give a bend the number of another component's node."""
    rng = random.Random(seed)
    places = rng.randint(2, 14)
    transitions = rng.randint(2, 12)
    net = pt.Net(places=[pt.Place(f"p{i}", tokens=int(rng.random() < 0.3)) for i in range(places)])
    net.transitions = [pt.Transition(f"t{i}") for i in range(transitions)]
    for _ in range(rng.randint(3, 2 * (places + transitions))):
        ends = (f"p{rng.randrange(places)}", f"t{rng.randrange(transitions)}")
        net.arcs.append(pt.Arc(*rng.choice([ends, ends[::-1]])))
    first = laid_out(net)
    assert all(laid_out(net) == first for _ in range(12))


def test_a_place_that_is_an_arc_carries_its_tokens_time_and_rates():
    places = [("a", "b", 2, {"hold": 7, "rates": (3, 1)}), ("a", "b", 9), ("a", "a", 1), ("a", "b", 0)]
    net = graph_net({"a": 1, "b": 2}, *places)
    net.arcs.append(pt.Arc("p3", "a"))
    root = parsed(pt.draw(net, style="arcs", plain=True))
    assert [key for key in ("p0", "p1", "p2", "p3") if "arc" in classes(root, key)] == ["p0", "p1", "p2"]
    assert [len(group(root, key).findall("*[@class='token']")) for key in ("p0", "p1", "p2")] == [2, 0, 1]
    assert texts(group(root, "p1")) == ["9"]
    spots = {text.text: (float(text.get("x")), float(text.get("y"))) for text in group(root, "p0").iter("{*}text")}
    producer = shape_of(group(root, "a")).centre
    assert sorted(spots) == ["1", "3", "7"]
    assert math.dist(spots["3"], producer) < math.dist(spots["1"], producer)
    assert not shape_of(group(root, "p0")).overlaps(shape_of(group(root, "p1")))


def test_the_format_chooses_the_style(pnml):
    def places_as_arcs(*arguments):
        pnml("draw", *arguments, "-o", "net.svg")
        return Path("net.svg").read_text().count('class="node place arc')

    assert places_as_arcs(FILES / "rail.csv") == 24
    assert places_as_arcs(FILES / "rail.csv", "--style", "places") == 0
    assert places_as_arcs("samples/cell.pnml") == 0
    assert places_as_arcs("samples/cell.pnml", "--style", "arcs") == 5


def test_transitions_have_the_shapes_of_a_gspn_and_short_times():
    net = graph_net({"now": 0, "drill": 3})
    net.add_transition("arrive", Fraction(20000, 12827), stochastic=True)
    net.add_transition("walk", pt.Distribution("uniform", (3, 6)))
    for transition in net.transitions:
        transition.servers = 1
    root = parsed(pt.draw(net, plain=True))
    shapes = {"now": "immediate", "drill": "fixed", "arrive": "exponential", "walk": "random"}
    assert all(shape in classes(root, key) for key, shape in shapes.items())
    assert [texts(group(root, key))[1:] for key in shapes] == [[], ["3"], ["mean ~1.559"], ["uniform(3, 6)"]]
    assert texts(root)[-1] == "Every timed transition has 1 server."


def test_a_transition_that_may_wait_for_ever_is_not_drawn_as_immediate():
    Path("lazy.net").write_text("tr lazy p -> q\ntr now [0,0] q -> r\ntr open ]1,2] r -> p\n")
    root = parsed(pt.draw(pt.read("lazy.net"), plain=True))
    assert [texts(group(root, key))[1:] for key in ("lazy", "now")] == [["[0, ∞)"], []]
    assert texts(group(root, "open"))[1].startswith("(1, 2]")
    assert "immediate" not in classes(root, "lazy")


def test_transitions_of_one_name_are_told_apart_and_show_their_probabilities():
    root = parsed(pt.draw(pt.read(corpus("pnml/woped/CapacityPlanning.pnml"))))
    for key, probability in (("t5_op_1", "0.27"), ("t5_op_2", "0.63"), ("t5_op_3", "0.1")):
        assert texts(group(root, key)) == ["check", f"({key})", f"20, p = {probability}"]


@pytest.mark.parametrize(
    ("fields", "has_second_input", "label"),
    [
        ({}, False, "p = 0.75"),
        ({}, True, "weight 3"),
        ({"priority": 1}, False, "weight 3; priority 1"),
        ({"duration": 2, "policy": "race"}, False, "2, weight 3"),
    ],
)
def test_a_probability_is_shown_only_where_the_weights_alone_decide(fields, has_second_input, label):
    net = pt.Net(places=[pt.Place("p", tokens=1), pt.Place("q")], arcs=[pt.Arc("p", "a"), pt.Arc("p", "b")])
    net.add_transition("a", firing_weight=3, **fields)
    net.add_transition("b")
    if has_second_input:
        net.arcs.append(pt.Arc("q", "b"))
    assert texts(group(parsed(pt.draw(net, plain=True)), "a")) == ["a", *label.split("; ")]


@pytest.mark.parametrize("file", [FILES / "peterson.net", FILES / "inhibitor.net", "samples/shared-robot.pnml"])
def test_a_valid_net_with_choices_is_not_drawn_as_faulty(pnml, file):
    assert "[choice]" not in pnml("draw", file, "-o", "net.svg").stderr
    for svg in (Path("net.svg").read_text(), pt.read(file)._repr_svg_()):
        root = parsed(svg)
        assert not root.xpath("//*[contains(@class, 'fault')]")
        assert "fault" not in " ".join(texts(root))


def test_the_svg_uses_nothing_that_some_viewers_lack():
    assert not re.search(r"paint-order|var\(|:not\(|<marker", pt.draw(pt.read(FILES / "rail.csv")))


@pytest.mark.parametrize("style", ["places", "arcs"])
@pytest.mark.parametrize("layout", ["layers", "rings"])
def test_any_net_has_every_layout_and_style(layout, style):
    broken = graph_net({"a": 1, "b": None}, ("a", "b", 0), ("a", "gone", 10**30))
    broken.places.append(pt.Place("a"))
    for net in (pt.Net(), hostile_net(), broken, *map(random_net, range(8))):
        drawn = parsed(pt.draw(net, layout=layout, style=style)).xpath("//@data-node")
        assert len(drawn) == len(net.places) + len(net.transitions)


def test_tikz_marks_the_critical_circuit_and_compiles_to_one_page_with_legible_labels(pnml):
    latex = program("pdflatex")
    for _ in range(2):  # A second run replaces the output of the first.
        pnml("draw", FILES / "rail.csv", "-o", "rail.tex")
    text = Path("rail.tex").read_text()
    assert (text.count(r"\node[actor, critical"), text.count(r"\draw[critical")) == (8, 8)
    subprocess.run([latex, "-halt-on-error", "rail.tex"], check=True, capture_output=True, stdin=subprocess.DEVNULL)
    (sheet,) = module("pypdf").PdfReader("rail.pdf").pages
    sizes = []
    sheet.extract_text(visitor_text=lambda text, matrix, _, __, size: text.strip() and sizes.append(size * matrix[0]))
    assert float(sheet.mediabox.width) <= 170 / 25.4 * 72
    assert min(sizes) >= 7.99


def test_dot_has_the_style_and_the_marks(pnml):
    pnml("draw", FILES / "rail.csv", "-o", "rail.dot")
    plain = subprocess.run([program("dot"), "-Tplain", "rail.dot"], check=True, capture_output=True, text=True).stdout
    edges = [line for line in plain.splitlines() if line.startswith("edge")]
    assert (len(edges), sum("#d55e00" in edge for edge in edges)) == (24, 8)


def test_options_that_do_not_apply_are_refused(pnml):
    net = pt.read("samples/cell.pnml")
    with pytest.raises(pt.InputError, match="'layers' or 'rings' or 'file', not 'ring'"):
        pt.draw(net, layout="ring")
    pnml("draw", "samples/cell.pnml", "--gantt", "--style", "arcs", "-o", "chart.svg", status=2)
    pnml("draw", "samples/cell.pnml", "--gantt", "-o", "chart.tex", status=2)

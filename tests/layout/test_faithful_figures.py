"""A picture says what its net does: the net is read back from the geometry of each format, and compared."""

import json
import math
import re
import subprocess
from collections import Counter
from fractions import Fraction
from itertools import compress, pairwise, product
from pathlib import Path
from typing import NamedTuple

import pytest
from featured_nets import net_of_any_features
from lxml import etree
from nets import HOSTILE, graph_net
from outside import program

import pnml_tools as pt
from pnml_tools.render.svg.picture import net_svg

POINT = re.compile(r"(-?[\d.]+),(-?[\d.]+)")


class Line(NamedTuple):
    """An arc, or a place that is drawn as one, between the ids of its ends."""

    source: str
    target: str
    is_inhibitor: bool = False


def points_in(text):
    return [(float(x), float(y)) for x, y in POINT.findall(text)]


def nearest(point, boxes):
    """Return the key of the box, given by its centre and its size, that is nearest to a point."""

    def distance(key):
        x, y, width, height = boxes[key]
        return math.hypot(max(0, abs(point[0] - x) - width / 2), max(0, abs(point[1] - y) - height / 2))

    return min(boxes, key=distance)


def circles_and_lines(net, style):
    """Return the places that are circles, and the lines, that the picture of a net must have."""
    circles = []
    lines = Counter()
    for place in net.places:
        entering = [arc for arc in net.arcs if arc.target == place.id]
        leaving = [arc for arc in net.arcs if arc.source == place.id]
        if style == "arcs" and [arc.kind for arc in entering] == [arc.kind for arc in leaving] == ["normal"]:
            lines[Line(entering[0].source, leaving[0].target)] += 1
        else:
            circles.append(place.id)
            lines.update(Line(arc.source, arc.target, arc.kind == "inhibitor") for arc in entering + leaving)
    return circles, lines


def lines_in_svg(root):
    boxes = {}
    for group in root.xpath("*[@data-node][not(contains(@class, 'arc'))]"):
        shape = group.find("*[@class='shape']")
        if shape.get("r"):
            x, y, radius = (float(shape.get(name)) for name in ("cx", "cy", "r"))
            boxes[group.get("data-node")] = (x, y, 2 * radius, 2 * radius)
        else:
            left, top, width, height = (float(shape.get(name)) for name in ("x", "y", "width", "height"))
            boxes[group.get("data-node")] = (left + width / 2, top + height / 2, width, height)
    for group in root.xpath("*[contains(@class, 'arc')]"):
        source = nearest(points_in(group.find("*[@class='line']").get("d"))[0], boxes)
        tips = [nearest(points_in(head.get("points"))[0], boxes) for head in group.findall("{*}polygon")]
        if len(tips) == 2:
            yield from (Line(*tips), Line(*reversed(tips)))
        elif tips:
            yield Line(source, tips[0])
        else:
            circle = group.find("*[@class='inhibitor']")
            yield Line(source, nearest((float(circle.get("cx")), float(circle.get("cy"))), boxes), True)


def lines_in_tikz(text, ids):
    nodes = re.findall(r"width=([\d.]+)pt, minimum height=([\d.]+)pt\] \(n\d+\) at (\S+)", text)
    boxes = {
        key: (*points_in(centre)[0], float(width), float(height))
        for key, (width, height, centre) in zip(ids, nodes, strict=True)
    }
    for tip, path in re.findall(r"\\draw\[\w+, (->|<->|-)\] (.*);", text):
        source, *_, target = (nearest(point, boxes) for point in points_in(path))
        yield Line(source, target, tip == "-")
        if tip == "<->":
            yield Line(target, source)


def lines_in_dot(path):
    graph = json.loads(subprocess.run([program("dot"), "-Tdot_json", path], check=True, capture_output=True).stdout)
    for edge in graph["edges"]:
        source, target = (graph["objects"][edge[end]]["name"] for end in ("tail", "head"))
        yield Line(source, target, edge.get("arrowhead") == "odot")
        if edge.get("dir") == "both":
            yield Line(target, source)


def labels(svg, key):
    return etree.fromstring(str(svg)).xpath("*[@data-node=$key]/*[local-name()='text']/text()", key=key)


@pytest.mark.parametrize("style", ["places", "arcs"])
@pytest.mark.parametrize("seed", range(12))
def test_every_format_has_the_arcs_and_the_tokens_of_the_net(seed, style):
    net = net_of_any_features(seed)
    for transition, name in zip(net.transitions[seed % 3 :], HOSTILE):
        transition.name = name
    layout = ("layers", "rings")[seed % 2]
    root = etree.fromstring(str(pt.draw(net, "net.tex", layout=layout, style=style)))
    pt.draw(net, "net.dot", layout=layout, style=style)
    circles, lines = circles_and_lines(net, style)
    tikz = Path("net.tex").read_text(encoding="utf-8")

    assert Counter(lines_in_svg(root)) == lines
    assert Counter(lines_in_tikz(tikz, circles + [transition.id for transition in net.transitions])) == lines
    assert Counter(lines_in_dot("net.dot")) == lines
    for place in net.places:
        assert len(root.xpath("*[@data-node=$key]/*[@class='token']", key=place.id)) == place.tokens
    assert tikz.count(r"\fill") == sum(place.tokens for place in net.places)


def test_in_layers_an_arc_passes_a_wide_box_without_cutting_its_corner():
    root = etree.fromstring(str(pt.draw(net_of_any_features(63), layout="layers", style="arcs")))
    boxes = [
        [float(box.get(name)) for name in ("x", "y", "width", "height")]
        for box in root.xpath("*[contains(@class, 'actor')]/*[@class='shape']")
    ]
    for data in root.xpath("//*[@class='line']/@d"):
        corners = [points_in(step)[-1] for step in re.findall("[MLC][^MLC]*", data)]
        is_straight = [command == "L" for command in re.findall("[LC]", data)]
        for ((x0, y0), (x1, y1)), step in product(compress(pairwise(corners), is_straight), range(21)):
            x = x0 + (x1 - x0) * step / 20
            y = y0 + (y1 - y0) * step / 20
            assert not any(0 < x - left < width and 0 < y - top < height for left, top, width, height in boxes)


def test_tikz_leaves_a_critical_place_white_inside():
    net = graph_net({"a": 1, "b": 1}, ("a", "b", 0), ("b", "a", 1))
    pt.draw(net, "net.tex", style="places")
    for command in (
        [program("pdflatex"), "net.tex"],
        [program("pdftoppm"), "-r", "72", "-singlefile", "net.pdf", "net"],
    ):
        subprocess.run(command, check=True, capture_output=True, stdin=subprocess.DEVNULL)
    _, size, _, pixels = Path("net.ppm").read_bytes().split(b"\n", 3)
    width = int(size.split()[0])
    text = Path("net.tex").read_text()
    scale = width / points_in(re.search("rectangle (.*)", text)[1])[0][0]
    ((x, y),) = points_in(re.search(r"\\node\[place, critical.*\(n0\) at (\S+)", text)[1])
    start = 3 * (round(y * scale) * width + round(x * scale))
    assert tuple(pixels[start : start + 3]) == (255, 255, 255)


def test_an_excerpt_has_the_probabilities_of_the_whole_net():
    net = pt.Net(places=[pt.Place("p", tokens=1)])
    for number in range(200):
        net.add_transition(f"t{number}", firing_weight=2)
        net.add_arc("p", f"t{number}")
    picture = net_svg(net, None, (), dead=["p"], most=100)
    assert picture.excerpt_note
    assert labels(picture.svg, "t0") == ["t0", "p = 0.005"]


def test_transitions_that_only_share_an_inhibitor_have_no_choice():
    net = pt.Net(places=[pt.Place("stop")])
    for key, weight in (("a", 3), ("b", 1)):
        net.add_transition(key, firing_weight=weight)
        net.add_arc("stop", key, kind="inhibitor")
    assert labels(pt.draw(net, plain=True), "a") == ["a"]


@pytest.mark.parametrize(
    ("fields", "label"),
    [
        ({"hold": Fraction(112, 15)}, "~7.467"),
        ({"hold": Fraction(10, 3)}, "10/3"),
        ({"hold": 1, "max_hold": 3, "open_high": True}, "stays 1 to under 3"),
        ({"hold": 1, "interval": (1, 2), "max_hold": 3}, "stays [1, 2] to 3"),
    ],
)
def test_a_places_time_is_stated_in_full(fields, label):
    net = pt.Net(places=[pt.Place("p", **fields)])
    assert labels(pt.draw(net, plain=True), "p") == ["p", label]


def test_an_arcs_window_shows_its_open_ends():
    net = graph_net({"a": 1}, ("a", "a", 1))
    net.arcs[1] = pt.Arc(net.places[0].id, "a", hold=1, max_hold=3, open_low=True, open_high=True)
    assert labels(pt.draw(net, plain=True, style="arcs"), net.places[0].id) == ["over +1 before 3"]


def test_no_number_is_cut():
    net = pt.Net()
    net.add_transition("t", pt.Distribution("triangular", (1000000000, 2000000000, 4000000000)))
    assert labels(pt.draw(net, plain=True), "t") == ["t", "triangular(1000000000, 2000000000, 4000000000)"]


@pytest.mark.parametrize(
    ("priorities", "shown"),
    [((1, 1, 0), []), ((2, 1, 0), ["priority 2", "priority 1"]), ((0, 0, 1), ["priority 1"])],
)
def test_priorities_are_shown_unless_they_only_let_immediate_transitions_go_first(priorities, shown):
    net = graph_net({"a": 0, "b": 0, "timed": 5})
    for transition, priority in zip(net.transitions, priorities):
        transition.priority = priority
    assert re.findall(r"priority \d", pt.draw(net, plain=True)) == shown


def test_the_caption_names_what_has_no_symbol():
    net = graph_net({"a": 1, "b": 1}, ("a", "b", 0), ("b", "a", 1))
    assert "Not shown" not in pt.draw(net, plain=True)
    net["a"].resource = pt.Resource("clerk", 1)
    net.places[1].release = (Fraction(4),)
    assert "Not shown: resources, the release times of tokens." in pt.draw(net, plain=True)


def test_a_batch_draws_in_the_layout_and_the_style_that_are_named(pnml):
    options = ("--layout", "rings", "--style", "arcs")
    pnml("batch", "samples/cell.pnml", "--action", "draw", "--out-dir", "out", *options)
    pnml("draw", "samples/cell.pnml", "-o", "cell.svg", *options)
    assert Path("out/cell.svg").read_bytes() == Path("cell.svg").read_bytes()
    assert "only the action 'draw'" in pnml("batch", "samples/cell.pnml", *options, status=2).stderr
    with pytest.raises(pt.InputError, match="not 'ring'"):
        pt.Batch("samples/cell.pnml", action="draw", out_dir="out", layout="ring")

"""A line chart fits a page with labels of 8 pt, whatever its names and numbers. The texts are measured in its PDF."""

import subprocess
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import pytest
from lxml import html
from outside import module, program

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.io.picture_files import write_picture
from pnml_tools.render.svg.curve import CurvePoint, curve_svg

TEXT_WIDTH_IN_POINTS = 160 / 25.4 * 72
LABEL_POINTS = 9


class Word(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float
    text: str


def cell():
    return pt.read("samples/cell.pnml")


def railway():
    net = pt.read("samples/railway.csv")
    for transition in net.transitions:
        transition.name = f"Intercity departure from the station {transition.id}"
    return net


def sequences(plot):
    values = ["a,b,b", "b,a,b,a,b,b,a,b,b,a,b,b", "b,b,a,a,b,b,b,b,a,b,b,a", "a,a,b,b,a,a,b,b,a,a,b,b,b", "a,b", "b,a"]
    pt.sweep(fms.read("samples/example2.toml"), {"sequence": values}, plot=plot)


def fixtures(plot):
    points = [CurvePoint(count, Fraction(1000 * count, count + 9)) for count in range(3, 60)]
    write_picture(plot, curve_svg(points, points[4], "Parts per hour"))


CHARTS = {
    "long numbers": lambda plot: pt.sweep(
        cell(), {"duration.drill": [10**11, 10**11 + 7], "hold.pallets": [1, 2]}, plot=plot, plot_of="cycle_time"
    ),
    "long values": sequences,
    "long circuits": lambda plot: pt.cycle_time_curve(railway(), "hold.port_cross", 0, 20_000, plot=plot),
    "long names": lambda plot: pt.timetable(railway(), "57.5", delays={"Hill_down": 28, "Port_up": 3}, plot=plot),
    "many fixtures": fixtures,
}


@pytest.mark.parametrize("name", CHARTS)
def test_a_chart_fits_a_page_and_no_word_is_cut_or_covers_another(name):
    module("vl_convert")
    CHARTS[name]("chart.pdf")
    subprocess.run([program("pdftotext"), "-bbox", "chart.pdf", "chart.html"], check=True)
    [page] = html.parse("chart.html").iter("page")
    width = float(page.get("width"))
    height = float(page.get("height"))
    words = [Word(*(float(word.get(side)) for side in ("xmin", "ymin", "xmax", "ymax")), word.text) for word in page]

    assert LABEL_POINTS * TEXT_WIDTH_IN_POINTS / width >= 8
    assert len(words) > 10
    for word in words:
        assert word.left >= 0 and word.right <= width and word.top >= 0 and word.bottom <= height, word
    for one, other in combinations(words, 2):
        overlap_across = min(one.right, other.right) - max(one.left, other.left)
        overlap_down = min(one.bottom, other.bottom) - max(one.top, other.top)
        assert min(overlap_across, overlap_down) <= 0, (one, other)


def test_a_chart_says_what_was_assumed():
    result = pt.sweep(fms.read("samples/toulouse.toml"), {"parts.1.fixtures": [1, 2]}, plot="chart.svg")
    text = " ".join(label.text for label in html.parse("chart.svg").iter("text"))
    assert result.assumptions and all(assumption in text for assumption in result.assumptions)

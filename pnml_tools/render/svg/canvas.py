"""The frame of an SVG picture, and the search for room for its labels."""

from __future__ import annotations

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import TypeAlias

from pnml_tools.io.xml.markup import escape
from pnml_tools.model.elements import Point

#: Left, top, right, bottom.
Box: TypeAlias = tuple[float, float, float, float]


@cache
def asset(name: str) -> str:
    return (Path(__file__).parents[1] / "assets" / name).read_text(encoding="utf-8")


def text_width(text: str, size: float) -> float:
    """An estimate for a sans-serif font that errs on the wide side."""
    return size * sum(
        1 if unicodedata.east_asian_width(c) in "WF" else 0.36 if c in " iljtf.,:'|" else 0.66 for c in text
    )


def shortened(text: str, most: int) -> str:
    """Cut in the middle, since names that are alike mostly differ at the end."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 1 - most // 3]}…{text[-(most // 3) :]}"


def text_element(x: float, y: float, text: str, kind: str = "") -> str:
    style = f' class="{kind}"' if kind else ""
    return f'<text{style} x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>'


def svg_document(box: Box, title: str, body: Iterable[str], *, unit: float = 1) -> str:
    """`unit` is the length, in the picture's coordinates, of one pixel."""
    left, top, right, bottom = box
    width, height = right - left, bottom - top
    area = f'x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height:.1f}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="pnml" viewBox="{left:.1f} {top:.1f} {width:.1f} {height:.1f}" '
        f'width="{width / unit:.0f}" height="{height / unit:.0f}" '
        f'font-size="{12 * unit:.2f}" stroke-width="{1.3 * unit:.2f}">\n'
        f'<title>{escape(title)}</title>\n<style>{asset("picture.css")}</style>\n<rect class="paper" {area}/>\n'
        + "\n".join(body)
        + "\n</svg>\n"
    )


class OccupancyGrid:
    """What is drawn so far, on a grid, each thing with the cost of covering it."""

    def __init__(self, cell: float) -> None:
        self._cell = cell
        self._grid: defaultdict[tuple[int, int], list[tuple[Box, float]]] = defaultdict(list)
        self.extent: Box = (math.inf, math.inf, -math.inf, -math.inf)

    def _cells(self, box: Box) -> Iterator[tuple[int, int]]:
        left, top, right, bottom = (int(edge // self._cell) for edge in box)
        return ((i, j) for i in range(left, right + 1) for j in range(top, bottom + 1))

    def take(self, box: Box, cost: float) -> None:
        a, b = self.extent, box
        self.extent = min(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])
        for cell in self._cells(box):
            if len(self._grid[cell]) < 60:  # A cell this full is a bad spot anyway.
                self._grid[cell].append((box, cost))

    def take_line(self, start: Point, end: Point, samples: int) -> None:
        steps = min(samples, int(5 * math.dist(start, end) / self._cell)) + 1
        for step in range(steps + 1):
            x, y = (a + (b - a) * step / steps for a, b in zip(start, end))
            self.take((x, y, x, y), 1)

    def cost(self, box: Box) -> float:
        near = {entry for cell in self._cells(box) for entry in self._grid.get(cell, ())}
        return sum(cost for b, cost in near if b[0] < box[2] and box[0] < b[2] and b[1] < box[3] and box[1] < b[3])

    def place(self, at: Point, reach: Point, width: float, height: float) -> Box:
        """The least crowded of the eight boxes around a point, `reach` away from it."""
        boxes = []
        for across, down in ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)):
            nearer = 0.75 if across and down else 1
            x, y = (at[0] + across * (reach[0] * nearer + width / 2), at[1] + down * (reach[1] * nearer + height / 2))
            boxes.append((x - width / 2, y - height / 2, x + width / 2, y + height / 2))
        best = min(boxes, key=self.cost)
        self.take(best, 30)
        return best


def ticks(low: Fraction, high: Fraction, most: int = 12) -> list[Fraction]:
    """Round numbers between two times, 1, 2 or 5 times a power of ten apart."""
    span = high - low
    power = Fraction(10) ** (math.floor(math.log10(span.numerator) - math.log10(span.denominator)) - 1)
    step = next(power * factor for factor in (1, 2, 5, 10, 20, 50, 100) if span <= most * power * factor)
    return [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]

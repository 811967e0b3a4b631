"""What every SVG picture is made with: its frame, its text, and the ticks of an axis. The y axis points down."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import TypeAlias

from pnml_tools.io.xml.markup import escape

#: Left, top, right, bottom. It is a plain tuple, since the picture of a large net makes millions.
Box: TypeAlias = tuple[float, float, float, float]

FONT_SIZE = 12
#: Headings and captions start so far from the left edge.
TEXT_MARGIN = 12
#: The style sheet has the classes colour0 to colour6.
COLOUR_COUNT = 7

_STROKE_WIDTH = 1.3
_NARROW_CHARACTERS = " iljtf.,:'|"


@cache
def asset(name: str) -> str:
    """Return the text of a template, a style sheet or a script in `render/assets`."""
    return (Path(__file__).parents[1] / "assets" / name).read_text(encoding="utf-8")


def text_width(text: str, font_size: float = FONT_SIZE) -> float:
    """Return an estimate of the text's width in a sans-serif font, which errs on the wide side."""
    return font_size * sum(map(_character_width, text))


@cache
def _character_width(character: str) -> float:
    """Return a character's width as a share of the font's size."""
    if unicodedata.east_asian_width(character) in ("W", "F"):
        return 1
    return 0.36 if character in _NARROW_CHARACTERS else 0.66


def shortened(text: str, most: int) -> str:
    """Return the text on one line of at most so many characters.

    It is cut in the middle, since names that are alike mostly differ at the end.
    """
    text = " ".join(text.split())
    if len(text) <= most:
        return text
    tail_length = most // 3
    head_length = most - tail_length - 1
    return f"{text[:head_length]}…{text[-tail_length:]}"


def wrapped_lines(text: str, width: float) -> list[str]:
    """Return the text as lines of at most this width. Only a word that is too wide is broken."""
    lines = [""]
    for word in text.split():
        joined = f"{lines[-1]} {word}".lstrip()
        if text_width(joined) <= width:
            lines[-1] = joined
            continue
        if lines[-1]:
            lines.append("")
        for character in word:
            if text_width(lines[-1] + character) > width:
                lines.append("")
            lines[-1] += character
    return lines


def text_backing(x: float, y: float, text: str) -> str:
    """Return a patch of paper for a text that is centred on x, with its baseline at y. It hides the lines below."""
    width = text_width(text)
    corner = f'x="{x - width / 2:.1f}" y="{y - FONT_SIZE + 1:.1f}"'
    return f'<rect class="paper" {corner} width="{width:.1f}" height="{FONT_SIZE + 3}"/>'


def text_element(x: float, y: float, text: str, classes: str = "") -> str:
    """Return a line of text with its baseline at y. The classes "middle" and "end" say that x is not its start."""
    attribute = f' class="{classes}"' if classes else ""
    return f'<text{attribute} x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>'


def svg_document(box: Box, title: str, body: Iterable[str], *, unit: float = 1, zoom: float = 1) -> str:
    """Return a whole picture that shows the box. `unit` is the length of one pixel in the picture's coordinates.

    Its font has 9 pt on paper, times `zoom`.
    """
    left, top, right, bottom = box
    width = right - left
    height = bottom - top
    view = f'viewBox="{left:.1f} {top:.1f} {width:.1f} {height:.1f}"'
    pixels = f'width="{math.ceil(width / unit * zoom)}" height="{math.ceil(height / unit * zoom)}"'
    pen = f'font-size="{FONT_SIZE * unit:.2f}" stroke-width="{_STROKE_WIDTH * unit:.2f}"'
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" class="pnml" {view} {pixels} {pen}>',
        f"<title>{escape(title)}</title>",
        f"<style>{asset('picture.css')}</style>",
        f'<rect class="paper" x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height:.1f}"/>',
        "\n".join(body),
        "</svg>\n",
    ]
    return "\n".join(lines)


def ticks(low: Fraction, high: Fraction, most: int) -> list[Fraction]:
    """Return round numbers that cut an axis into at most so many steps, 1, 2 or 5 times a power of ten apart.

    >>> [str(tick) for tick in ticks(Fraction(0), Fraction(57, 10), 4)]
    ['0', '2', '4']
    """
    span = high - low
    # The span may be too large or too small for a float, which its numerator and denominator need not be.
    magnitude = math.floor(math.log10(span.numerator) - math.log10(span.denominator))
    power = Fraction(10) ** (magnitude - 1)
    steps = (power * factor for factor in (1, 2, 5, 10, 20, 50, 100))
    step = next(step for step in steps if span <= most * step)
    first = math.ceil(low / step)
    last = math.floor(high / step)
    return [step * multiple for multiple in range(first, last + 1)]


def points_text(points: Iterable[tuple[float, float]]) -> str:
    """Return the value of the attribute `points` of a polyline or a polygon."""
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)

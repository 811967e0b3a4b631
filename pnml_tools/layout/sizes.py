"""The sizes of texts and symbols, in the pixels of a scene."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from pnml_tools.layout.scene import FONT_SIZE, LINE_HEIGHT
from pnml_tools.layout.sketch import Symbol, TextLine

#: The characters that are at most so wide, as a share of the font's size. That holds in Arial, in Helvetica and in
#: the wider DejaVu Sans, which a viewer on Linux takes if it has neither.
_CHARACTERS_BY_WIDTH = {
    0.3: "'Iijl",
    0.34: " ,./:;\\|",
    0.42: "!()-[]frt",
    0.56: '"*?JL_`csz',
    0.64: "$0123456789FTabdeghknopquvxy{}",
    0.7: "ABEKPSVXYZ",
    0.79: "&CDGHNOQRU",
    0.87: "#+<=>M^w~×",
}
_WIDTH_OF_OTHER_LETTERS = 0.8
_WIDEST_CHARACTERS = "%@Wm…∞ÆŒæœЖШЩЮФМЫжшщюф"

_PLACE_DIAMETER = 22
_BAR_LENGTH = 24
_BAR_THICKNESS = {"immediate": 3, "untimed": 9, "fixed": 9, "exponential": 9, "random": 9}
#: The space between a text and the border of the shape around it, on both sides together.
_PADDING_ACROSS = 8
_PADDING_DOWN = 7
#: More tokens on a place are written as a number.
MOST_DOTS_IN_A_PLACE = 4
_LONGEST_COUNT = 10


class Size(NamedTuple):
    """A width and a height."""

    width: float
    height: float


def text_width(text: str) -> float:
    """Return the width of a line of text in the widest font that a viewer is likely to take."""
    return FONT_SIZE * sum(map(_character_width, text))


@cache
def _character_width(character: str) -> float:
    """Return a character's width as a share of the font's size. An accent adds nothing to its letter's."""
    if character in _WIDEST_CHARACTERS or unicodedata.east_asian_width(character) in ("W", "F"):
        return 1.02
    letter = unicodedata.normalize("NFD", character)[0]
    widths = (width for width, characters in _CHARACTERS_BY_WIDTH.items() if letter in characters)
    return next(widths, _WIDTH_OF_OTHER_LETTERS)


def text_size(lines: Sequence[TextLine]) -> Size:
    """Return the size of a label, which is nothing if it has no lines."""
    return Size(max((text_width(line.text) for line in lines), default=0), LINE_HEIGHT * len(lines))


def count_line(tokens: int) -> TextLine:
    """Return a number of tokens as text. A very long one is given by its first digit and its power of ten."""
    digits = str(tokens)
    return TextLine(digits if len(digits) <= _LONGEST_COUNT else f"~{digits[0]}e{len(digits) - 1}", "count")


def shape_size(symbol: Symbol, *, is_lying: bool = False) -> Size:
    """Return the size of a node's shape. A transition's bar stands upright, unless it `is_lying`."""
    if symbol.shape == "place":
        diameter = max(_PLACE_DIAMETER, text_width(count_line(symbol.tokens).text) + _PADDING_DOWN)
        return Size(diameter, diameter)
    if symbol.shape == "actor":
        width, height = text_size(symbol.lines)
        return Size(max(_BAR_LENGTH, width + _PADDING_ACROSS), height + _PADDING_DOWN)
    thickness = _BAR_THICKNESS[symbol.shape]
    return Size(_BAR_LENGTH, thickness) if is_lying else Size(thickness, _BAR_LENGTH)


def footprint(symbol: Symbol, *, label_beside: bool = False) -> Size:
    """Return the room that a node needs together with its label, which is below it or else beside it."""
    shape = shape_size(symbol)
    if symbol.shape == "actor":
        return shape
    side = max(shape)
    label = text_size(symbol.lines)
    if label_beside:
        return Size(side + label.width, max(side, label.height))
    return Size(max(side, label.width), side + label.height)

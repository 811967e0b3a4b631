"""DIMACS graphs for cycle ratios: `p name nodes arcs`, then `a from to weight tokens`, nodes from 1."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction

from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, statements
from pnml_tools.formats.core.numbered_graphs import numbered_graph
from pnml_tools.formats.core.writing import (
    channels,
    identifier,
    report_loss,
    rescale,
    scale_comment,
    scale_to_whole,
    stated_scale,
    total_hold,
)
from pnml_tools.io.files import Source
from pnml_tools.model.net import Net

_LEXEME = re.compile(r"(?P<skip>^[ \t]*(?:c\b|#)[^\n]*)|\S+", re.MULTILINE)


def read(source: Source) -> list[Net]:
    lines = statements(source.text, _LEXEME)
    header = next(lines, Lexemes([]))
    header.expect("p")
    builder = NetBuilder(source.file, header.word("the graph's name").text)
    net = numbered_graph(builder, header, map(_row, lines), 1)
    rescale(net, Fraction(1, stated_scale(re.findall(r"(?m)^\s*c\s.*", source.text[:5000]))))
    return [net]


def _row(lexemes: Lexemes) -> tuple[Lexeme, Lexeme, Lexeme, Lexeme]:
    lexemes.expect("a")
    row = lexemes.word("a node"), lexemes.word("a node"), lexemes.word("a weight"), lexemes.word("a token count")
    lexemes.end()
    return row


def write(net: Net) -> Iterator[str]:
    if (scale := scale_to_whole(net, bits=None)) > 1:
        yield f"c {scale_comment(scale)}\n"
    number = {transition.id: i for i, transition in enumerate(net.transitions, 1)}
    if any(key != f"t{i}" for key, i in number.items()):
        report_loss(net, "the format cannot hold ids: the transitions are numbered in their order")
    yield f"p {identifier(net.id)} {len(number)} {len(net.places)}\n"
    for place, given, taken in channels(net):
        yield f"a {number[given.source]} {number[taken.target]} {total_hold(place, given, taken) or 0} {place.tokens}\n"

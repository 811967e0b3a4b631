"""DIMACS graphs for cycle ratios: `p name nodes arcs`, then `a from to weight tokens`, nodes from 1.

An arc is a place, and its weight is that place's hold: the least time that a token stays on it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction

from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.channels import channels, total_hold
from pnml_tools.formats.core.identifiers import identifier
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, statements
from pnml_tools.formats.core.loss_reports import report_loss
from pnml_tools.formats.core.numbered_graphs import numbered_graph
from pnml_tools.formats.core.time_scales import rescale, scale_comment, scale_to_whole, stated_scale
from pnml_tools.io.files import Source
from pnml_tools.model.net import Net

_LEXEME = re.compile(r"(?P<skip>^[ \t]*(?:c\b|#)[^\n]*)|\S+", re.MULTILINE)
_COMMENT = re.compile(r"(?m)^\s*c\s.*")
#: The comment in which we state the scale of the times is looked for in so many characters.
_TOP_CHARACTERS = 5000
_FIRST_NODE = 1


def read(source: Source) -> list[Net]:
    """Return the graph as a marked graph: its nodes are the transitions, and its arcs the places."""
    lines = statements(source.text, _LEXEME)
    header = next(lines, Lexemes([]))
    header.expect("p")
    builder = NetBuilder(source.file, header.word("the graph's name").text)
    net = numbered_graph(builder, header, map(_read_arc, lines), _FIRST_NODE)
    scale = stated_scale(_COMMENT.findall(source.text[:_TOP_CHARACTERS]))
    rescale(net, Fraction(1, scale))
    return [net]


def _read_arc(lexemes: Lexemes) -> tuple[Lexeme, Lexeme, Lexeme, Lexeme]:
    """Return the source, the target, the weight and the tokens in an arc's line."""
    lexemes.expect("a")
    source = lexemes.word("a node")
    target = lexemes.word("a node")
    weight = lexemes.word("a weight")
    tokens = lexemes.word("a token count")
    lexemes.end()
    return source, target, weight, tokens


def write(net: Net) -> Iterator[str]:
    """Yield the text of a marked graph. Its times are scaled to integers, and a comment says by how much."""
    scale = scale_to_whole(net, bits=None)
    if scale > 1:
        yield f"c {scale_comment(scale)}\n"
    numbers = {transition.id: number for number, transition in enumerate(net.transitions, _FIRST_NODE)}
    if any(transition_id != f"t{number}" for transition_id, number in numbers.items()):
        report_loss(net, "the format cannot hold ids: the transitions are numbered in their order")
    yield f"p {identifier(net.id)} {len(numbers)} {len(net.places)}\n"
    for place, arc_in, arc_out in channels(net):
        hold = total_hold(place, arc_in, arc_out) or 0
        yield f"a {numbers[arc_in.source]} {numbers[arc_out.target]} {hold} {place.tokens}\n"

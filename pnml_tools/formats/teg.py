"""TimedPetriNetEditor's `.teg`: `TimedEventGraph nodes arcs`, then `from to: time tokens`, nodes from 0."""

from __future__ import annotations

import re

from ..model.net import Net
from .shared.builder import NetBuilder
from .shared.files import Source
from .shared.lexer import Lexeme, Lexemes, statements
from .shared.numbered_graphs import numbered_graph

_LEXEME = re.compile(r"(?P<skip>#[^\n]*)|[^\s:]+|:")


def read(source: Source) -> list[Net]:
    lines = statements(source.text, _LEXEME)
    header = next(lines, Lexemes([]))
    header.expect("TimedEventGraph")
    return [numbered_graph(NetBuilder(source.file), header, map(_row, lines), 0)]


def _row(lexemes: Lexemes) -> tuple[Lexeme, Lexeme, Lexeme, Lexeme]:
    source, target = lexemes.word("a node"), lexemes.word("a node")
    lexemes.expect(":")
    row = source, target, lexemes.word("a time"), lexemes.word("a token count")
    lexemes.end()
    return row

"""TimedPetriNetEditor's `.teg`: `TimedEventGraph nodes arcs`, then `from to: time tokens`, nodes from 0."""

from __future__ import annotations

import re

from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, statements
from pnml_tools.formats.core.numbered_graphs import numbered_graph
from pnml_tools.io.files import Source
from pnml_tools.model.net import Net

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

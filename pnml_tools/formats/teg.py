"""TimedPetriNetEditor's `.teg`: `TimedEventGraph nodes arcs`, then `from to: time tokens`, nodes from 0."""

from __future__ import annotations

import re

from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, statements
from pnml_tools.formats.core.numbered_graphs import numbered_graph
from pnml_tools.io.files import Source
from pnml_tools.model.net import Net

_LEXEME = re.compile(r"(?P<skip>#[^\n]*)|[^\s:]+|:")
_FIRST_NODE = 0


def read(source: Source) -> list[Net]:
    """Return the graph as a marked graph: its nodes are the transitions, and its arcs the places."""
    lines = statements(source.text, _LEXEME)
    header = next(lines, Lexemes([]))
    header.expect("TimedEventGraph")
    return [numbered_graph(NetBuilder(source.file), header, map(_read_arc, lines), _FIRST_NODE)]


def _read_arc(lexemes: Lexemes) -> tuple[Lexeme, Lexeme, Lexeme, Lexeme]:
    """Return the source, the target, the time and the tokens in an arc's line."""
    source = lexemes.word("a node")
    target = lexemes.word("a node")
    lexemes.expect(":")
    time = lexemes.word("a time")
    tokens = lexemes.word("a token count")
    lexemes.end()
    return source, target, time, tokens

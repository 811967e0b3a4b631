"""TimedPetriNetEditor's `.teg`: `TimedEventGraph nodes arcs`, then `from to: time tokens`, nodes from 0."""

from __future__ import annotations

import re

from ..model.net import Net
from .shared.builder import NetBuilder
from .shared.files import Source
from .shared.lexer import Token, Tokens, statements
from .shared.numbered_graphs import numbered_graph

_TOKEN = re.compile(r"(?P<skip>#[^\n]*)|[^\s:]+|:")


def read(source: Source) -> list[Net]:
    lines = statements(source.text, _TOKEN)
    header = next(lines, Tokens([]))
    header.expect("TimedEventGraph")
    return [numbered_graph(NetBuilder(source.file), header, map(_row, lines), 0)]


def _row(tokens: Tokens) -> tuple[Token, Token, Token, Token]:
    source, target = tokens.word("a node"), tokens.word("a node")
    tokens.expect(":")
    row = source, target, tokens.word("a time"), tokens.word("a token count")
    tokens.end()
    return row

"""TINA's `.ndr`: the same nets as drawn in its editor, a line for each node and each arc."""

from __future__ import annotations

import re

from ..model.diagnostics import quoted
from ..model.net import Net, Node
from ..model.times import ZERO
from .shared.builder import Reading
from .shared.files import Source
from .shared.lexer import Token, Tokens, statements
from .shared.markup import coordinates
from .tina import BRACED, mark_arc, multiple, unquoted

_TOKEN = re.compile(rf"(?P<skip>#[^\n]*)|{BRACED}|\S+", re.DOTALL)
_ANCHORS = ("n", "ne", "e", "se", "s", "sw", "w", "nw", "c")


def read(source: Source) -> list[Net]:
    reading = Reading(source.file)
    edges = []
    for tokens in statements(source.text, _TOKEN):
        kind = tokens.expect("p", "t", "e", "h", "n", "a")
        if kind.text in "pt":
            _node(reading, kind, tokens)
        elif kind.text == "e":
            edges.append(tokens)
        elif kind.text == "h":
            reading.net.id = unquoted(tokens.word("the net's name")) or "net"
        else:
            reading.unkept("notes")
    for tokens in edges:
        _edge(reading, tokens)
    reading.finish_time_petri_net()
    return [reading.finish()]


def _node(reading: Reading, kind: Token, tokens: Tokens) -> None:
    position = coordinates(tokens.word("x").text, tokens.word("y").text)
    name = unquoted(tokens.word("a name"))
    if position is None or not name:
        raise kind.error("a node needs two coordinates and a name")
    node: Node
    if kind.text == "p":
        node = place = reading.declare_place(name, kind.line)
        place.tokens = multiple(reading, tokens.word("a marking").text, "marking", place, 0)
    else:
        node = transition = reading.declare_transition(name, kind.line)
        tokens.accept(*_ANCHORS)
        # A minus sign marks an open end.
        low, high = (tokens.word("a firing time").text.removeprefix("-") for _ in range(2))
        latest = None if high == "w" else reading.time(high, "latest firing time", node)
        reading.firing_interval(transition, reading.time(low, "earliest firing time", node) or ZERO, latest)
    node.position = position
    tokens.expect(*_ANCHORS)
    if tokens.next.text:
        node.name = unquoted(tokens.take()) or node.name


def _edge(reading: Reading, tokens: Tokens) -> None:
    words = tokens.rest()
    if len(words) not in (4, 8):
        raise tokens.next.error("an arc is: e source [angle radius] target [angle radius] weight anchor")
    first, second, weight = words[0], words[1 if len(words) == 4 else 3], words[-2]
    source, target = unquoted(first), unquoted(second)
    for token, name in ((first, source), (second, target)):
        if name not in reading.places and name not in reading.transitions:
            raise token.error(f"no node is called {quoted(name)}")
    if source in reading.places and target in reading.transitions:
        arc = reading.arc(reading.places[source].id, reading.transitions[target].id, first.line)
    elif target in reading.places:
        tail = reading.transitions.get(source) or reading.places[source]
        arc = reading.arc(tail.id, reading.places[target].id, first.line)
    else:
        reading.ignore("priorities between transitions")
        return
    if len(words) == 8:
        reading.unkept("the curves of arcs")
    symbol = next((mark for mark in ("?-", "?", "!-", "!") if weight.text.startswith(mark)), "")
    mark_arc(reading, arc, symbol or "*", weight.text[len(symbol) :])

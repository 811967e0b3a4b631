"""TINA's `.ndr`: the same nets as drawn in its editor, a line for each node and each arc."""

from __future__ import annotations

import re

from ..model.net import Net
from ..model.parts import Node
from ..model.times import ZERO
from ..model.wording import quoted
from .shared.builder import NetBuilder
from .shared.files import Source
from .shared.lexer import Token, Tokens, statements
from .shared.markup import coordinates
from .tina import BRACED, mark_arc, multiple, unquoted

_TOKEN = re.compile(rf"(?P<skip>#[^\n]*)|{BRACED}|\S+", re.DOTALL)
_ANCHORS = ("n", "ne", "e", "se", "s", "sw", "w", "nw", "c")


def read(source: Source) -> list[Net]:
    builder = NetBuilder(source.file)
    edges = []
    for tokens in statements(source.text, _TOKEN):
        kind = tokens.expect("p", "t", "e", "h", "n", "a")
        if kind.text in "pt":
            _node(builder, kind, tokens)
        elif kind.text == "e":
            edges.append(tokens)
        elif kind.text == "h":
            builder.net.id = unquoted(tokens.word("the net's name")) or "net"
        else:
            builder.drop("notes")
    for tokens in edges:
        _edge(builder, tokens)
    builder.finish_time_petri_net()
    return [builder.finish()]


def _node(builder: NetBuilder, kind: Token, tokens: Tokens) -> None:
    position = coordinates(tokens.word("x").text, tokens.word("y").text)
    name = unquoted(tokens.word("a name"))
    if position is None or not name:
        raise kind.error("a node needs two coordinates and a name")
    node: Node
    if kind.text == "p":
        node = place = builder.declare_place(name, kind.line)
        place.tokens = multiple(builder, tokens.word("a marking").text, "marking", place, 0)
    else:
        node = transition = builder.declare_transition(name, kind.line)
        tokens.accept(*_ANCHORS)
        # A minus sign marks an open end.
        low, high = (tokens.word("a firing time").text.removeprefix("-") for _ in range(2))
        latest = None if high == "w" else builder.time(high, "latest firing time", node)
        builder.firing_interval(transition, builder.time(low, "earliest firing time", node) or ZERO, latest)
    node.position = position
    tokens.expect(*_ANCHORS)
    if tokens.next.text:
        node.name = unquoted(tokens.take()) or node.name


def _edge(builder: NetBuilder, tokens: Tokens) -> None:
    words = tokens.rest()
    if len(words) not in (4, 8):
        raise tokens.next.error("an arc is: e source [angle radius] target [angle radius] weight anchor")
    first, second, weight = words[0], words[1 if len(words) == 4 else 3], words[-2]
    source, target = unquoted(first), unquoted(second)
    for token, name in ((first, source), (second, target)):
        if name not in builder.places and name not in builder.transitions:
            raise token.error(f"no node is called {quoted(name)}")
    if source in builder.places and target in builder.transitions:
        arc = builder.arc(builder.places[source].id, builder.transitions[target].id, first.line)
    elif target in builder.places:
        tail = builder.transitions.get(source) or builder.places[source]
        arc = builder.arc(tail.id, builder.places[target].id, first.line)
    else:
        builder.ignore("priorities between transitions")
        return
    if len(words) == 8:
        builder.drop("the curves of arcs")
    symbol = next((mark for mark in ("?-", "?", "!-", "!") if weight.text.startswith(mark)), "")
    mark_arc(builder, arc, symbol or "*", weight.text[len(symbol) :])

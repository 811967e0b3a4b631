"""TINA's `.ndr`: the same nets as drawn in its editor, a line for each node and each arc."""

from __future__ import annotations

import re
from fractions import Fraction

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, statements
from pnml_tools.formats.core.read_arcs import fit_read_arcs
from pnml_tools.formats.core.time_petri_nets import finish_time_petri_net, narrow_interval, rank_transitions
from pnml_tools.formats.tina import BRACED, mark_arc, suffixed_count, unquoted
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import coordinates
from pnml_tools.model.elements import Node, Transition
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO

_LEXEME = re.compile(rf"(?P<skip>#[^\n]*)|{BRACED}|\S+", re.DOTALL)
_ANCHORS = ("n", "ne", "e", "se", "s", "sw", "w", "nw", "c")


def read(source: Source) -> list[Net]:
    builder = NetBuilder(source.file)
    edges = []
    for lexemes in statements(source.text, _LEXEME):
        kind = lexemes.expect("p", "t", "e", "h", "n", "a")
        if kind.text in "pt":
            _node(builder, kind, lexemes)
        elif kind.text == "e":
            edges.append(lexemes)
        elif kind.text == "h":
            builder.net.id = unquoted(lexemes.word("the net's name")) or "net"
        elif kind.text == "n" and len(words := lexemes.rest()) == 5:
            builder.add_note(unquoted(words[4]).replace("\\n", "\n"), coordinates(words[0].text, words[1].text))
        else:
            builder.drop("notes")
    relation: list[tuple[str, str]] = []
    for lexemes in edges:
        _edge(builder, lexemes, relation)
    rank_transitions(builder, relation)
    fit_read_arcs(builder.net)
    finish_time_petri_net(builder)
    return [builder.finish()]


def _node(builder: NetBuilder, kind: Lexeme, lexemes: Lexemes) -> None:
    position = coordinates(lexemes.word("x").text, lexemes.word("y").text)
    name = unquoted(lexemes.word("a name"))
    if position is None or not name:
        raise kind.error("a node needs two coordinates and a name")
    node: Node
    if kind.text == "p":
        node = place = builder.declare_place(name, kind.line)
        place.tokens = suffixed_count(builder, lexemes.word("a marking").text, "marking", place, 0)
    else:
        node = transition = builder.declare_transition(name, kind.line)
        lexemes.accept(*_ANCHORS)
        low, open_low = _interval_end(builder, lexemes, "earliest firing time", transition)
        high, open_high = None, False
        if not lexemes.accept("w", "-w"):
            high, open_high = _interval_end(builder, lexemes, "latest firing time", transition)
        narrow_interval(builder, transition, low or ZERO, high, open_low=open_low, open_high=open_high)
    node.position = position
    lexemes.expect(*_ANCHORS)
    if lexemes.next.text:
        node.name = unquoted(lexemes.take()) or node.name


def _interval_end(
    builder: NetBuilder, lexemes: Lexemes, what: str, transition: Transition
) -> tuple[Fraction | None, bool]:
    """Return an end of a firing interval, and whether it is open. The open end n is written as −n − 1."""
    text = lexemes.word("a firing time").text
    time = builder.time(text.removeprefix("-"), what, transition)
    if not (time and text.startswith("-")):
        return time, False
    if time < 1:
        builder.bad_number(what, transition, f"{quoted(text)} is no open end, since those are −1 or less")
        return None, False
    return time - 1, True


def _edge(builder: NetBuilder, lexemes: Lexemes, relation: list[tuple[str, str]]) -> None:
    """An edge between two transitions gives the first priority over the second, and goes into `relation`."""
    words = lexemes.rest()
    if len(words) not in (4, 8):
        raise lexemes.next.error("an arc is: e source [angle radius] target [angle radius] weight anchor")
    first, second, weight = words[0], words[1 if len(words) == 4 else 3], words[-2]
    source, target = unquoted(first), unquoted(second)
    for lexeme, name in ((first, source), (second, target)):
        if name not in builder.places and name not in builder.transitions:
            raise lexeme.error(f"no node is called {quoted(name)}")
    if source in builder.places and target in builder.transitions:
        arc = builder.arc(builder.places[source].id, builder.transitions[target].id, first.line)
    elif target in builder.places:
        tail = builder.transitions.get(source) or builder.places[source]
        arc = builder.arc(tail.id, builder.places[target].id, first.line)
    else:
        relation.append((builder.transitions[source].id, builder.transitions[target].id))
        return
    if len(words) == 8:
        builder.drop("the curves of arcs")
    symbol = next((mark for mark in ("?-", "?", "!-", "!") if weight.text.startswith(mark)), "")
    mark_arc(builder, arc, symbol or "*", weight.text[len(symbol) :])

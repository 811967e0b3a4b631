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
from pnml_tools.model.elements import Arc, Node, Transition
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO

_LEXEME = re.compile(rf"(?P<skip>#[^\n]*)|{BRACED}|\S+", re.DOTALL)
#: The sides of a node on which a label may stand, as points of the compass.
_ANCHORS = ("n", "ne", "e", "se", "s", "sw", "w", "nw", "c")
#: How many words follow the `e` of a straight edge and of a curved one, and the `n` of a note with one text.
_STRAIGHT_EDGE_WORDS = 4
_CURVED_EDGE_WORDS = 8
_NOTE_WORDS = 5
#: What may stand before an arc's weight. The longer come first, since the shorter start them.
_ARC_SYMBOLS = ("?-", "?", "!-", "!")


def read(source: Source) -> list[Net]:
    """Return the one net of a file.

    A line starts with `p` for a place, `t` a transition, `e` an edge, `h` the net's name, and `n` or `a` for a note.
    """
    builder = NetBuilder(source.file)
    edges = []  # They are read last, since one may stand before its nodes.
    for lexemes in statements(source.text, _LEXEME):
        kind = lexemes.expect("p", "t", "e", "h", "n", "a")
        if kind.text in ("p", "t"):
            _read_node(builder, kind, lexemes)
        elif kind.text == "e":
            edges.append(lexemes)
        elif kind.text == "h":
            builder.net.id = unquoted(lexemes.word("the net's name")) or "net"
        elif kind.text == "n" and len(lexemes.rest()) == _NOTE_WORDS:
            x, y, _name, _flag, text = lexemes.rest()
            builder.add_note(unquoted(text).replace("\\n", "\n"), coordinates(x.text, y.text))
        else:
            builder.drop("notes")
    priorities: list[tuple[str, str]] = []
    for lexemes in edges:
        _read_edge(builder, lexemes, priorities)
    rank_transitions(builder, priorities)
    fit_read_arcs(builder.net)
    finish_time_petri_net(builder)
    return [builder.finish()]


def _read_node(builder: NetBuilder, kind: Lexeme, lexemes: Lexemes) -> None:
    """Read a node's position, its name, its marking or firing interval, and its label."""
    position = coordinates(lexemes.word("x").text, lexemes.word("y").text)
    name = unquoted(lexemes.word("a name"))
    if position is None or not name:
        raise kind.error("a node needs two coordinates and a name")
    node: Node
    if kind.text == "p":
        node = builder.declare_place(name, kind.line)
        node.tokens = suffixed_count(builder, lexemes.word("a marking").text, "marking", node, 0)
    else:
        node = builder.declare_transition(name, kind.line)
        lexemes.accept(*_ANCHORS)
        _read_interval(builder, lexemes, node)
    node.position = position
    lexemes.expect(*_ANCHORS)
    if lexemes.next.text:
        node.name = unquoted(lexemes.take()) or node.name


def _read_interval(builder: NetBuilder, lexemes: Lexemes, transition: Transition) -> None:
    """Read the two ends of a firing interval, of which `w` is infinity."""
    low, open_low = _read_interval_end(builder, lexemes, "earliest firing time", transition)
    high = None
    open_high = False
    if not lexemes.accept("w", "-w"):
        high, open_high = _read_interval_end(builder, lexemes, "latest firing time", transition)
    narrow_interval(builder, transition, low or ZERO, high, open_low=open_low, open_high=open_high)


def _read_interval_end(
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


def _read_edge(builder: NetBuilder, lexemes: Lexemes, priorities: list[tuple[str, str]]) -> None:
    """Read an arc. An edge between two transitions is none: it adds the higher and the lower to `priorities`."""
    words = lexemes.rest()
    if len(words) == _STRAIGHT_EDGE_WORDS:
        source_word, target_word, weight, _anchor = words
    elif len(words) == _CURVED_EDGE_WORDS:
        source_word, _angle, _radius, target_word, _angle, _radius, weight, _anchor = words
    else:
        raise lexemes.next.error("an arc is: e source [angle radius] target [angle radius] weight anchor")
    source = _declared_name(builder, source_word)
    target = _declared_name(builder, target_word)
    # A place and a transition may have the same name.
    if source in builder.places and target in builder.transitions:
        arc = builder.arc(builder.places[source].id, builder.transitions[target].id, source_word.line)
    elif target in builder.places:
        source_node = builder.transitions.get(source) or builder.places[source]
        arc = builder.arc(source_node.id, builder.places[target].id, source_word.line)
    else:
        priorities.append((builder.transitions[source].id, builder.transitions[target].id))
        return
    if len(words) == _CURVED_EDGE_WORDS:
        builder.drop("the curves of arcs")
    _read_weight(builder, arc, weight.text)


def _declared_name(builder: NetBuilder, word: Lexeme) -> str:
    """Return the name at an end of an edge. Raise `InputError` if no node has it."""
    name = unquoted(word)
    if name not in builder.places and name not in builder.transitions:
        raise word.error(f"no node is called {quoted(name)}")
    return name


def _read_weight(builder: NetBuilder, arc: Arc, text: str) -> None:
    """Give an arc the weight and the kind of a word such as `?-2`. A normal arc has no symbol."""
    symbol = next((symbol for symbol in _ARC_SYMBOLS if text.startswith(symbol)), "")
    mark_arc(builder, arc, symbol or "*", text.removeprefix(symbol))

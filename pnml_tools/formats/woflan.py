"""Woflan's `.tpn`: places with their tokens, and transitions with their inputs and outputs."""

from __future__ import annotations

import re
from typing import NamedTuple

from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, tokenize, unix_lines
from pnml_tools.io.files import Source
from pnml_tools.model.elements import Transition
from pnml_tools.model.net import Net

_LEXEME = re.compile(r'(?P<skip>--[^\n]*|/\*.*?\*/)|"(?:[^"\\\n]|\\.)*"|[^\s",;~]+|\S', re.DOTALL)
_NO_NAMES = ("", '"', '""', ",", ";", "~", "place", "trans", "init", "in", "out")
#: ProM's mark in the label of a silent transition.
_SILENT_MARK = "$invisible$"


class _Mention(NamedTuple):
    """A place among the inputs or the outputs of a transition. Each mention adds 1 to the weight of their arc."""

    place_name: str
    is_input: bool
    transition_id: str


def read(source: Source) -> list[Net]:
    """Return the one net of a file."""
    builder = NetBuilder(source.file)
    lexemes = Lexemes(list(tokenize(unix_lines(source.text), _LEXEME)))
    mentions: dict[_Mention, list[Lexeme]] = {}
    while lexemes.next.text:
        keyword = lexemes.expect("place", "trans")
        name = _name(lexemes)
        if keyword.text == "place":
            place = builder.declare_place(name.text, name.line)
            place.tokens = lexemes.take().count("a number of tokens") if lexemes.accept("init") else 0
        else:
            transition = builder.declare_transition(name.text, name.line)
            if lexemes.accept("~"):
                _read_label(transition, lexemes)
            _read_mentions(transition, lexemes, mentions)
        lexemes.expect(";")
    # The arcs come last, since a place may be declared after its first use.
    for mention, occurrences in mentions.items():
        _add_arc(builder, mention, occurrences)
    return [builder.finish()]


def _read_label(transition: Transition, lexemes: Lexemes) -> None:
    """Read the label after a `~`, which names the transition or makes it silent."""
    label = "" if lexemes.accept('""') else _name(lexemes).text
    transition.silent = _SILENT_MARK in label
    if label not in ("", transition.id) and not transition.silent:
        transition.name = label


def _read_mentions(transition: Transition, lexemes: Lexemes, mentions: dict[_Mention, list[Lexeme]]) -> None:
    """Read the lists `in p, q` and `out r` of a transition, and add each name's lexeme to `mentions`."""
    while side := lexemes.accept("in", "out"):
        while lexemes.next.text not in ("in", "out", ";"):
            name = _name(lexemes)
            mention = _Mention(name.text, side.text == "in", transition.id)
            mentions.setdefault(mention, []).append(name)
            lexemes.accept(",")


def _add_arc(builder: NetBuilder, mention: _Mention, occurrences: list[Lexeme]) -> None:
    """Add the arc for a mention, with the number of its occurrences as the weight."""
    first = occurrences[0]
    if mention.place_name not in builder.places:
        hint = did_you_mean(mention.place_name, builder.places)
        raise first.error(f"the place {quoted(mention.place_name)} is not declared", hint)
    place = builder.places[mention.place_name]
    if mention.is_input:
        builder.arc(place.id, mention.transition_id, first.line, len(occurrences))
    else:
        builder.arc(mention.transition_id, place.id, first.line, len(occurrences))


def _name(lexemes: Lexemes) -> Lexeme:
    """Take the next lexeme, which must be a name, and return it without its quotes and escapes."""
    lexeme = lexemes.take()
    if lexeme.text in _NO_NAMES:
        raise lexeme.unexpected("a name")
    if not lexeme.text.startswith('"'):
        return lexeme
    return lexeme._replace(text=re.sub(r'\\(["\\])', r"\1", lexeme.text[1:-1]))

"""Woflan's `.tpn`: places with their tokens, and transitions with their inputs and outputs."""

from __future__ import annotations

import re
from collections import Counter

from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, tokenize, unix_lines
from pnml_tools.io.files import Source
from pnml_tools.model.elements import Transition
from pnml_tools.model.net import Net

_LEXEME = re.compile(r'(?P<skip>--[^\n]*|/\*.*?\*/)|"(?:[^"\\\n]|\\.)*"|[^\s",;~]+|\S', re.DOTALL)
_NO_NAMES = ("", '"', ",", ";", "~", "place", "trans", "init", "in", "out")


def read(source: Source) -> list[Net]:
    builder, lexemes = NetBuilder(source.file), Lexemes(list(tokenize(unix_lines(source.text), _LEXEME)))
    arcs = Counter[tuple[str, str, str]]()
    mentions: dict[tuple[str, str, str], Lexeme] = {}
    while lexemes.next.text:
        is_place, name = lexemes.expect("place", "trans").text == "place", _name(lexemes)
        if is_place:
            place = builder.declare_place(name.text, name.line)
            place.tokens = lexemes.take().count("a number of tokens") if lexemes.accept("init") else 0
        else:
            transition = builder.declare_transition(name.text, name.line)
            if lexemes.accept("~"):
                _label(transition, lexemes)
            while side := lexemes.accept("in", "out"):
                while lexemes.next.text not in ("in", "out", ";"):
                    end = _name(lexemes)
                    arcs[key := (end.text, side.text, transition.id)] += 1
                    mentions.setdefault(key, end)
                    lexemes.accept(",")
        lexemes.expect(";")
    for key, weight in arcs.items():  # A place may be declared after its first use.
        text, way, other = key
        if text not in builder.places:
            raise mentions[key].error(f"the place {quoted(text)} is not declared", did_you_mean(text, builder.places))
        ends = (builder.places[text].id, other) if way == "in" else (other, builder.places[text].id)
        builder.arc(*ends, mentions[key].line, weight)
    return [builder.finish()]


def _label(transition: Transition, lexemes: Lexemes) -> None:
    label = "" if lexemes.accept('""') else _name(lexemes).text
    transition.silent = "$invisible$" in label
    if label not in ("", transition.id) and not transition.silent:
        transition.name = label


def _name(lexemes: Lexemes) -> Lexeme:
    lexeme = lexemes.take()
    if lexeme.text in (*_NO_NAMES, '""'):
        raise lexeme.unexpected("a name")
    if not lexeme.text.startswith('"'):
        return lexeme
    return lexeme._replace(text=re.sub(r'\\(["\\])', r"\1", lexeme.text[1:-1]))

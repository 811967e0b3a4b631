"""LoLA's `.lola`: places, a marking, and what each transition consumes and produces."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from ..model.codes import Code
from ..model.compiled import arcs_by_end
from ..model.diagnostics import input_error
from ..model.net import Net
from ..model.parts import Place
from ..model.wording import did_you_mean, quoted
from .shared.builder import NetBuilder
from .shared.files import Source
from .shared.lexer import Token, Tokens, tokenize, unix_lines
from .shared.writing import valid_ids

_NAME = re.compile(r"[^,;:(){}\s]+")
_TOKEN = re.compile(rf"(?P<skip>/\*.*?\*/|\{{[^{{}}]*\}})|{_NAME.pattern}|\S", re.DOTALL)
_KEYWORDS = {"PLACE", "MARKING", "TRANSITION", "CONSUME", "PRODUCE", "SAFE", "WEAK", "STRONG", "FAIR"}
_HIGH_LEVEL = ("SORT", "FUNCTION", "CONSTANT", "VAR", "GUARD")


def read(source: Source) -> list[Net]:
    builder, tokens = NetBuilder(source.file), Tokens(list(tokenize(unix_lines(source.text), _TOKEN)))
    _refuse_colour(tokens)
    tokens.expect("PLACE")
    while not tokens.accept("MARKING"):
        if tokens.accept("SAFE"):
            builder.drop("SAFE bounds, which are promises about the net and not capacities")
            if tokens.next.text != ":":
                tokens.take().count("a bound")
            tokens.expect(":")
        for name in _list(tokens):
            builder.declare_place(name.text, name.line)
    for place, count, _ in _multiset(builder, tokens):
        place.tokens += count
    while tokens.next.text:
        tokens.expect("TRANSITION")
        name = _name(tokens)
        transition = builder.declare_transition(name.text, name.line)
        if tokens.accept("WEAK", "STRONG"):
            tokens.expect("FAIR")
            builder.drop("fairness")
        _refuse_colour(tokens)
        for keyword in ("CONSUME", "PRODUCE"):
            tokens.expect(keyword)
            weights: dict[str, tuple[int, int]] = {}
            for place, count, line in _multiset(builder, tokens):
                weights[place.id] = weights.get(place.id, (0, 0))[0] + count, line
            for key, (weight, line) in weights.items():
                ends = (key, transition.id) if keyword == "CONSUME" else (transition.id, key)
                if weight:
                    builder.arc(*ends, line, weight)
    return [builder.finish()]


def _refuse_colour(tokens: Tokens) -> None:
    if token := tokens.accept(*_HIGH_LEVEL):
        raise input_error(
            Code.COLOURED, f"the net is coloured: it has {token.text}", line=token.line, column=token.column
        )


def _name(tokens: Tokens) -> Token:
    token = tokens.take()
    if not _NAME.fullmatch(token.text) or token.text in _KEYWORDS:
        raise token.unexpected("a name")
    return token


def _list(tokens: Tokens) -> Iterator[Token]:
    """Names up to a semicolon. The caller may take what follows each name."""
    while not tokens.accept(";"):
        yield _name(tokens)
        if tokens.expect(",", ";").text == ";":
            return


def _multiset(builder: NetBuilder, tokens: Tokens) -> Iterator[tuple[Place, int, int]]:
    for name in _list(tokens):
        if name.text not in builder.places:
            raise name.error(f"the place {quoted(name.text)} is not declared", did_you_mean(name.text, builder.places))
        yield (builder.places[name.text], tokens.take().count("a count") if tokens.accept(":") else 1, name.line)


def _repaired(name: str) -> str:
    word = re.sub(r"[,;:(){}\s\x00-\x1f]|(?<=/)\*", "_", name)
    return f"{word}_" if word in _KEYWORDS or word in _HIGH_LEVEL else word


def write(net: Net) -> Iterator[str]:
    ids, (into, out) = valid_ids(net, _repaired), arcs_by_end(net)

    def multiset(pairs: Iterable[tuple[str, int]]) -> str:
        return ", ".join(f"{ids[key]}: {count}" for key, count in pairs if count)

    yield "PLACE\n  " + ",\n  ".join(ids[place.id] for place in net.places) + ";\n\n"
    yield f"MARKING\n  {multiset((place.id, place.tokens) for place in net.places)};\n"
    for transition in net.transitions:
        yield f"\nTRANSITION {ids[transition.id]}\n"
        yield f"  CONSUME {multiset((arc.source, arc.weight) for arc in into[transition.id])};\n"
        yield f"  PRODUCE {multiset((arc.target, arc.weight) for arc in out[transition.id])};\n"

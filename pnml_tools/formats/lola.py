"""LoLA's `.lola`: places, a marking, and what each transition consumes and produces."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, tokenize, unix_lines
from pnml_tools.formats.core.writing import report_large_counts, report_loss, valid_ids
from pnml_tools.io.files import Source
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Place
from pnml_tools.model.net import Net

_NAME = re.compile(r"[^,;:(){}\s]+")
_LEXEME = re.compile(rf"(?P<skip>/\*.*?\*/|\{{[^{{}}]*\}})|{_NAME.pattern}|\S", re.DOTALL)
_KEYWORDS = {"PLACE", "MARKING", "TRANSITION", "CONSUME", "PRODUCE", "SAFE", "WEAK", "STRONG", "FAIR"}
_HIGH_LEVEL = ("SORT", "FUNCTION", "CONSTANT", "VAR", "GUARD")


def read(source: Source) -> list[Net]:
    builder, lexemes = NetBuilder(source.file), Lexemes(list(tokenize(unix_lines(source.text), _LEXEME)))
    _refuse_colour(lexemes)
    lexemes.expect("PLACE")
    while not lexemes.accept("MARKING"):
        if lexemes.accept("SAFE"):
            builder.drop("SAFE bounds, which are promises about the net and not capacities")
            if lexemes.next.text != ":":
                lexemes.take().count("a bound")
            lexemes.expect(":")
        for name in _list(lexemes):
            builder.declare_place(name.text, name.line)
    for place, count, _ in _multiset(builder, lexemes):
        place.tokens += count
    while lexemes.next.text:
        lexemes.expect("TRANSITION")
        name = _name(lexemes)
        transition = builder.declare_transition(name.text, name.line)
        if lexemes.accept("WEAK", "STRONG"):
            lexemes.expect("FAIR")
            builder.drop("fairness")
        _refuse_colour(lexemes)
        for keyword in ("CONSUME", "PRODUCE"):
            lexemes.expect(keyword)
            weights: dict[str, tuple[int, int]] = {}
            for place, count, line in _multiset(builder, lexemes):
                weights[place.id] = weights.get(place.id, (0, 0))[0] + count, line
            for key, (weight, line) in weights.items():
                ends = (key, transition.id) if keyword == "CONSUME" else (transition.id, key)
                if weight:
                    builder.arc(*ends, line, weight)
    return [builder.finish()]


def _refuse_colour(lexemes: Lexemes) -> None:
    if lexeme := lexemes.accept(*_HIGH_LEVEL):
        raise input_error(
            Code.COLOURED, f"the net is coloured: it has {lexeme.text}", line=lexeme.line, column=lexeme.column
        )


def _name(lexemes: Lexemes) -> Lexeme:
    lexeme = lexemes.take()
    if not _NAME.fullmatch(lexeme.text) or lexeme.text in _KEYWORDS:
        raise lexeme.unexpected("a name")
    return lexeme


def _list(lexemes: Lexemes) -> Iterator[Lexeme]:
    """Names up to a semicolon. The caller may take what follows each name."""
    while not lexemes.accept(";"):
        yield _name(lexemes)
        if lexemes.expect(",", ";").text == ";":
            return


def _multiset(builder: NetBuilder, lexemes: Lexemes) -> Iterator[tuple[Place, int, int]]:
    for name in _list(lexemes):
        if name.text not in builder.places:
            raise name.error(f"the place {quoted(name.text)} is not declared", did_you_mean(name.text, builder.places))
        yield (builder.places[name.text], lexemes.take().count("a count") if lexemes.accept(":") else 1, name.line)


def _repaired(name: str) -> str:
    word = re.sub(r"[,;:(){}\s\x00-\x1f]|(?<=/)\*", "_", name)
    return f"{word}_" if word in _KEYWORDS or word in _HIGH_LEVEL else word


def write(net: Net) -> Iterator[str]:
    report_large_counts(net)
    if not (net.places and net.transitions):
        report_loss(net, "LoLA refuses a net without a place, or without a transition")
    ids, (into, out) = valid_ids(net, _repaired), arcs_by_end(net)

    def multiset(pairs: Iterable[tuple[str, int]]) -> str:
        return ", ".join(f"{ids[key]}: {count}" for key, count in pairs if count)

    yield "PLACE\n  " + ",\n  ".join(ids[place.id] for place in net.places) + ";\n\n"
    yield f"MARKING\n  {multiset((place.id, place.tokens) for place in net.places)};\n"
    for transition in net.transitions:
        yield f"\nTRANSITION {ids[transition.id]}\n"
        yield f"  CONSUME {multiset((arc.source, arc.weight) for arc in into[transition.id])};\n"
        yield f"  PRODUCE {multiset((arc.target, arc.weight) for arc in out[transition.id])};\n"

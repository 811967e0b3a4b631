"""LoLA's `.lola`: places, a marking, and what each transition consumes and produces."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.identifiers import valid_ids
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, tokenize, unix_lines
from pnml_tools.formats.core.loss_reports import report_large_counts, report_loss
from pnml_tools.io.files import Source
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Place
from pnml_tools.model.net import Net

_NAME = re.compile(r"[^,;:(){}\s]+")
_LEXEME = re.compile(rf"(?P<skip>/\*.*?\*/|\{{[^{{}}]*\}})|{_NAME.pattern}|\S", re.DOTALL)
_KEYWORDS = {"PLACE", "MARKING", "TRANSITION", "CONSUME", "PRODUCE", "SAFE", "WEAK", "STRONG", "FAIR"}
_HIGH_LEVEL = ("SORT", "FUNCTION", "CONSTANT", "VAR", "GUARD")


class _Term(NamedTuple):
    """An entry of a multiset of places, such as `p: 2`."""

    place: Place
    multiplicity: int
    line: int


def read(source: Source) -> list[Net]:
    """Return the one net of a file."""
    builder = NetBuilder(source.file)
    lexemes = Lexemes(list(tokenize(unix_lines(source.text), _LEXEME)))
    _refuse_colour(lexemes)
    lexemes.expect("PLACE")
    while not lexemes.accept("MARKING"):
        _read_places(builder, lexemes)
    for term in _multiset(builder, lexemes):
        term.place.tokens += term.multiplicity
    while lexemes.next.text:
        _read_transition(builder, lexemes)
    return [builder.finish()]


def _read_places(builder: NetBuilder, lexemes: Lexemes) -> None:
    """Read one list of places, which may start with a bound such as `SAFE 2:`."""
    if lexemes.accept("SAFE"):
        builder.drop("SAFE bounds, which are promises about the net and not capacities")
        if lexemes.next.text != ":":
            lexemes.take().count("a bound")
        lexemes.expect(":")
    for name in _names(lexemes):
        builder.declare_place(name.text, name.line)


def _read_transition(builder: NetBuilder, lexemes: Lexemes) -> None:
    """Read `TRANSITION t CONSUME …; PRODUCE …;`."""
    lexemes.expect("TRANSITION")
    name = _name(lexemes)
    transition = builder.declare_transition(name.text, name.line)
    if lexemes.accept("WEAK", "STRONG"):
        lexemes.expect("FAIR")
        builder.drop("fairness")
    _refuse_colour(lexemes)
    lexemes.expect("CONSUME")
    for term in _summed(_multiset(builder, lexemes)):
        builder.arc(term.place.id, transition.id, term.line, term.multiplicity)
    lexemes.expect("PRODUCE")
    for term in _summed(_multiset(builder, lexemes)):
        builder.arc(transition.id, term.place.id, term.line, term.multiplicity)


def _summed(terms: Iterable[_Term]) -> list[_Term]:
    """Return one term for each place whose multiplicities add up to more than 0, with the line of its last."""
    sum_by_place: dict[str, _Term] = {}
    for term in terms:
        earlier = sum_by_place.get(term.place.id)
        if earlier is None:
            sum_by_place[term.place.id] = term
        else:
            sum_by_place[term.place.id] = term._replace(multiplicity=earlier.multiplicity + term.multiplicity)
    return [term for term in sum_by_place.values() if term.multiplicity]


def _refuse_colour(lexemes: Lexemes) -> None:
    """Raise `InputError` if the next word is one of LoLA's high-level nets."""
    lexeme = lexemes.accept(*_HIGH_LEVEL)
    if lexeme:
        message = f"the net is coloured: it has {lexeme.text}"
        hint = "let LoLA unfold it to a place/transition net first"
        raise input_error(Code.COLOURED, message, line=lexeme.line, column=lexeme.column, hint=hint)


def _name(lexemes: Lexemes) -> Lexeme:
    """Take the next lexeme, which must be a name and no keyword."""
    lexeme = lexemes.take()
    if not _NAME.fullmatch(lexeme.text) or lexeme.text in _KEYWORDS:
        raise lexeme.unexpected("a name")
    return lexeme


def _names(lexemes: Lexemes) -> Iterator[Lexeme]:
    """Yield the names up to a semicolon. The caller may take what follows each name."""
    while not lexemes.accept(";"):
        yield _name(lexemes)
        if lexemes.expect(",", ";").text == ";":
            return


def _multiset(builder: NetBuilder, lexemes: Lexemes) -> Iterator[_Term]:
    """Yield the terms of a list such as `p: 2, q;`."""
    for name in _names(lexemes):
        if name.text not in builder.places:
            raise name.error(f"the place {quoted(name.text)} is not declared", did_you_mean(name.text, builder.places))
        multiplicity = lexemes.take().count("a count") if lexemes.accept(":") else 1
        yield _Term(builder.places[name.text], multiplicity, name.line)


def _valid_name(name: str) -> str:
    """Return a name that LoLA accepts: without its marks, the start of a comment, or the spelling of a keyword."""
    word = re.sub(r"[,;:(){}\s\x00-\x1f]|(?<=/)\*", "_", name)
    return f"{word}_" if word in _KEYWORDS or word in _HIGH_LEVEL else word


def write(net: Net) -> Iterator[str]:
    """Yield the text of the net."""
    report_large_counts(net)
    if not (net.places and net.transitions):
        report_loss(net, "LoLA refuses a net without a place, or without a transition")
    ids = valid_ids(net, _valid_name)
    incoming, outgoing = arcs_by_end(net)

    def multiset(pairs: Iterable[tuple[str, int]]) -> str:
        return ", ".join(f"{ids[place_id]}: {count}" for place_id, count in pairs if count)

    yield "PLACE\n  " + ",\n  ".join(ids[place.id] for place in net.places) + ";\n\n"
    yield f"MARKING\n  {multiset((place.id, place.tokens) for place in net.places)};\n"
    for transition in net.transitions:
        yield f"\nTRANSITION {ids[transition.id]}\n"
        yield f"  CONSUME {multiset((arc.source, arc.weight) for arc in incoming[transition.id])};\n"
        yield f"  PRODUCE {multiset((arc.target, arc.weight) for arc in outgoing[transition.id])};\n"

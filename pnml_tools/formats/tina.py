"""TINA's `.net`: a time Petri net as declarations that add up."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise, product

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, tokenize, unix_lines
from pnml_tools.formats.core.read_arcs import fit_read_arcs, spell_read_arcs
from pnml_tools.formats.core.time_petri_nets import (
    finish_time_petri_net,
    firing_interval,
    has_firing_interval,
    narrow_interval,
    rank_transitions,
    report_tina_limits,
)
from pnml_tools.formats.core.writing import report_large_counts, rescale, scale_comment, scale_to_whole, stated_scale
from pnml_tools.io.files import Source
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, Transition, describe
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.times import ZERO

BRACED = r"\{(?>(?:[^\\{}]|\\.)*)\}"
_NAME = re.compile(rf"{BRACED}|[\w']+(?:\.[\w']+)*", re.DOTALL)
_LEXEME = re.compile(rf"(?P<skip>#[^\n]*)|{_NAME.pattern}|->|[?!]-?|\S", re.DOTALL)
_KEYWORDS = ("net", "tr", "pl", "lb", "pr", "nt")
_MULTIPLES = {"K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12, "P": 10**15, "E": 10**18}


def unquoted(lexeme: Lexeme) -> str:
    if not lexeme.text.startswith("{"):
        return lexeme.text
    return re.sub(r"\\([\\{}])", r"\1", lexeme.text[1:-1])


def suffixed_count(builder: NetBuilder, text: str, what: str, part: Node | Arc, least: int) -> int:
    factor = _MULTIPLES.get(text[-1:], 1)
    return factor * builder.count(text[:-1] if factor > 1 else text, what, part, least)


def mark_arc(builder: NetBuilder, arc: Arc, symbol: str, weight: str) -> None:
    """Apply `*` (normal), `?` (read), `?-` (inhibitor), or `!` and `!-` (stopwatch), with a weight."""
    arc.weight = suffixed_count(builder, weight, "weight", arc, 1)
    if symbol == "?":
        builder.read_arc(arc)
    elif symbol == "?-":
        arc.kind = "inhibitor"
    elif symbol != "*":
        builder.report("error", Code.UNSUPPORTED, f"{describe(arc)} is a stopwatch arc, which suspends a firing", arc)


def read(source: Source) -> list[Net]:
    builder, text = NetBuilder(source.file), unix_lines(source.text)
    declarations: list[list[Lexeme]] = []
    for lexeme in tokenize(text, _LEXEME):
        starts_line = not declarations or lexeme.line > declarations[-1][-1].line
        if starts_line and lexeme.text in _KEYWORDS:
            declarations.append([lexeme])
        elif declarations:
            declarations[-1].append(lexeme)
        else:
            raise lexeme.unexpected(f"one of {', '.join(_KEYWORDS)}")
    names = {name.text for keyword, *rest in declarations if keyword.text in ("pl", "tr") for name in rest[:1]}
    relation: list[tuple[str, str]] = []
    for declaration in declarations:
        for piece in _pieces(declaration, names):
            _declare(builder, Lexemes(piece), relation)
    rank_transitions(builder, [(builder.transition(a).id, builder.transition(b).id) for a, b in relation])
    fit_read_arcs(builder.net)
    finish_time_petri_net(builder)
    rescale(builder.net, Fraction(1, stated_scale(re.findall(r"(?m)^\s*#.*", text[:5000]))))
    return [builder.finish()]


def _pieces(line: list[Lexeme], names: set[str]) -> list[list[Lexeme]]:
    """The declarations in a line, whose end is only a space to TINA.

    People also use keywords as names, so a cut must leave pieces that parse. One before `pl` or `tr` is preferred to
    none, and none to one before another keyword.
    """
    if not any(lexeme.text in _KEYWORDS for lexeme in line[1:]):
        return [line]
    for keywords in ({"pl", "tr"} - names, set(), set(_KEYWORDS) - names):
        pieces = [line[:1]]
        for lexeme in line[1:]:
            if lexeme.text in keywords and len(pieces[-1]) > 1 and pieces[-1][-1].text != ":":
                pieces.append([])
            pieces[-1].append(lexeme)
        with suppress(InputError):
            for piece in pieces:
                _declare(NetBuilder(None), Lexemes(piece), [])
            return pieces
    return [line]


def _name(lexemes: Lexemes) -> str:
    lexeme = lexemes.take()
    if not _NAME.fullmatch(lexeme.text) or lexeme.text == "{}":
        raise lexeme.unexpected("a name")
    return unquoted(lexeme)


def _declare(builder: NetBuilder, lexemes: Lexemes, relation: list[tuple[str, str]]) -> None:
    """A declaration of priorities adds the names of a higher and a lower transition to `relation`."""
    keyword = lexemes.take()
    if keyword.text == "pr":
        relation += _priorities(lexemes)
        return
    if keyword.text in ("nt", "lb"):
        words = lexemes.rest()
        if keyword.text == "nt" and len(words) == 3:
            builder.add_note(unquoted(words[2]).replace("\\n", "\n"))
        else:
            builder.drop("notes" if keyword.text == "nt" else "separate label declarations")
        return
    if keyword.text == "net":
        builder.net.id = _name(lexemes)
    else:
        node = (builder.transition if keyword.text == "tr" else builder.place)(_name(lexemes), keyword.line)
        if lexemes.accept(":") and not lexemes.accept("{}"):
            node.name = _name(lexemes)
        if isinstance(node, Place) and lexemes.accept("("):
            node.tokens += suffixed_count(builder, lexemes.word("a marking").text, "marking", node, 0)
            lexemes.expect(")")
        if isinstance(node, Transition) and (opening := lexemes.accept("[", "]")):
            _interval(builder, lexemes, node, open_low=opening.text == "]")
        if lexemes.next.text:
            while not lexemes.accept("->"):
                _arc(builder, lexemes, node, entering=True)
            while lexemes.next.text:
                _arc(builder, lexemes, node, entering=False)
    lexemes.end()


def _priorities(lexemes: Lexemes) -> list[tuple[str, str]]:
    def transitions() -> Iterator[str]:
        while lexemes.next.text not in ("<", ">", ""):
            yield _name(lexemes)

    left, sign, right = list(transitions()), lexemes.expect("<", ">"), list(transitions())
    lexemes.end()
    return list(product(left, right) if sign.text == ">" else product(right, left))


def _interval(builder: NetBuilder, lexemes: Lexemes, transition: Transition, *, open_low: bool) -> None:
    def end(what: str) -> Fraction | None:
        sign = "-" if lexemes.accept("-") else ""
        return builder.time(sign + lexemes.word("a time").text, what, transition)

    low = end("earliest firing time") or ZERO
    lexemes.expect(",")
    high = None if lexemes.accept("w") else end("latest firing time")
    open_high = lexemes.expect("[", "]").text == "["
    narrow_interval(builder, transition, low, high, open_low=open_low, open_high=open_high)


def _arc(builder: NetBuilder, lexemes: Lexemes, node: Node, *, entering: bool) -> None:
    if not lexemes.next.text:
        raise lexemes.next.unexpected("'->'")
    line = lexemes.next.line
    other = (builder.transition if isinstance(node, Place) else builder.place)(_name(lexemes), line)
    source, target = (other, node) if entering else (node, other)
    arc = builder.arc(source.id, target.id, line)
    if symbol := lexemes.accept("*", "?", "?-", "!", "!-"):
        if symbol.text != "*" and isinstance(source, Transition):
            raise symbol.error(f"only an arc from a place can have {quoted(symbol.text)}")
        mark_arc(builder, arc, symbol.text, lexemes.word("a weight").text)


def _spelled(name: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9_']+", name) and name not in _KEYWORDS:
        return name
    return "{" + re.sub(r"([\\{}])", r"\\\1", name) + "}"


def write(net: Net) -> Iterator[str]:
    report_large_counts(net)
    report_tina_limits(net)
    spell_read_arcs(net)
    if (scale := scale_to_whole(net)) > 1:
        yield f"# {scale_comment(scale)}\n"
    yield f"net {_spelled(net.id)}\n"
    into, out = arcs_by_end(net)

    def end(place: str, arc: Arc) -> str:
        symbol = "?-" if arc.kind == "inhibitor" else "?" if arc.read else "*" if arc.weight > 1 else ""
        return f" {_spelled(place)}{symbol}{arc.weight if symbol else ''}"

    for node in nodes(net):
        head = _spelled(node.id) + (f" : {_spelled(node.name)}" if node.name and node.name != node.id else "")
        if isinstance(node, Place):
            yield f"pl {head}{f' ({node.tokens})' if node.tokens else ''}\n"
            continue
        if has_firing_interval(node):
            low, high = firing_interval(node)
            last = "w[" if high is None else f"{high}{'[' if node.open_high else ']'}"
            head += f" {']' if node.open_low else '['}{low},{last}"
        taken = "".join(end(arc.source, arc) for arc in into[node.id])
        yield f"tr {head}{taken} ->{''.join(end(arc.target, arc) for arc in out[node.id])}\n"
    levels: defaultdict[int, str] = defaultdict(str)
    for transition in net.transitions:
        levels[transition.priority] += f" {_spelled(transition.id)}"
    for lower, higher in pairwise(sorted(levels)):
        yield f"pr{levels[higher]} >{levels[lower]}\n"
    for number, note in enumerate(net.extras.notes):
        yield f"nt note{number} 1 {_spelled(' '.join(note.text.split()) or ' ')}\n"

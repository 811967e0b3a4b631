"""TINA's `.net`: a time Petri net as declarations that add up.

    net cell
    pl idle (1)
    tr drill : label [2,3] idle part*2 -> idle done
    pr drill > clean

A node exists from its first mention, and may be declared again with more tokens, arcs or a narrower interval.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise, product

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, tokenize, unix_lines
from pnml_tools.formats.core.loss_reports import report_large_counts
from pnml_tools.formats.core.read_arcs import fit_read_arcs, spell_read_arcs
from pnml_tools.formats.core.time_petri_nets import (
    finish_time_petri_net,
    narrow_interval,
    needs_written_interval,
    rank_transitions,
    report_tina_limits,
    written_interval,
)
from pnml_tools.formats.core.time_scales import rescale, scale_comment, scale_to_whole, stated_scale
from pnml_tools.io.files import Source
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, Transition, describe
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO

#: A name in braces, which may hold any character.
BRACED = r"\{(?>(?:[^\\{}]|\\.)*)\}"
_NAME = re.compile(rf"{BRACED}|[\w']+(?:\.[\w']+)*", re.DOTALL)
_LEXEME = re.compile(rf"(?P<skip>#[^\n]*)|{_NAME.pattern}|->|[?!]-?|\S", re.DOTALL)
_KEYWORDS = ("net", "tr", "pl", "lb", "pr", "nt")
#: The letters that may end a marking or a weight, as in `2K`.
_MULTIPLES = {"K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12, "P": 10**15, "E": 10**18}
_COMMENT = re.compile(r"(?m)^\s*#.*")
#: The comment in which we state the scale of the times is looked for in so many characters.
_TOP_CHARACTERS = 5000


def unquoted(lexeme: Lexeme) -> str:
    """Return a name without its braces and escapes, if it has any."""
    if not lexeme.text.startswith("{"):
        return lexeme.text
    return re.sub(r"\\([\\{}])", r"\1", lexeme.text[1:-1])


def suffixed_count(builder: NetBuilder, text: str, what: str, element: Node | Arc, least: int) -> int:
    """Return a marking or a weight, which may end in a multiple such as `K`. A bad one is reported to the builder."""
    last_character = text[-1:]
    if last_character in _MULTIPLES:
        return _MULTIPLES[last_character] * builder.count(text[:-1], what, element, least)
    return builder.count(text, what, element, least)


def mark_arc(builder: NetBuilder, arc: Arc, symbol: str, weight: str) -> None:
    """Give an arc its weight and its kind: `*` (normal), `?` (read), `?-` (inhibitor), or `!` and `!-` (stopwatch)."""
    arc.weight = suffixed_count(builder, weight, "weight", arc, 1)
    if symbol == "?":
        builder.read_arc(arc)
    elif symbol == "?-":
        arc.kind = "inhibitor"
    elif symbol != "*":
        builder.report("error", Code.UNSUPPORTED, f"{describe(arc)} is a stopwatch arc, which suspends a firing", arc)


def read(source: Source) -> list[Net]:
    """Return the one net of a file."""
    builder = NetBuilder(source.file)
    text = unix_lines(source.text)
    lines = _logical_lines(text)
    node_names = {line[1].text for line in lines if line[0].text in ("pl", "tr") and len(line) > 1}
    priorities: list[tuple[str, str]] = []
    for line in lines:
        for declaration in _declarations_in(line, node_names):
            _read_declaration(builder, Lexemes(declaration), priorities)
    ranked_ids = [(builder.transition(higher).id, builder.transition(lower).id) for higher, lower in priorities]
    rank_transitions(builder, ranked_ids)
    fit_read_arcs(builder.net)
    finish_time_petri_net(builder)
    scale = stated_scale(_COMMENT.findall(text[:_TOP_CHARACTERS]))
    rescale(builder.net, Fraction(1, scale))
    builder.net.extras = builder.net.extras._replace(time_scale=scale)
    return [builder.finish()]


def _logical_lines(text: str) -> list[list[Lexeme]]:
    """Return the lexemes of each line that starts with a keyword, together with those of the lines that continue it."""
    lines: list[list[Lexeme]] = []
    previous_line = 0
    for lexeme in tokenize(text, _LEXEME):
        if lexeme.line > previous_line and lexeme.text in _KEYWORDS:
            lines.append([lexeme])
        elif lines:
            lines[-1].append(lexeme)
        else:
            raise lexeme.unexpected(f"one of {', '.join(_KEYWORDS)}")
        previous_line = lexeme.line
    return lines


def _declarations_in(line: list[Lexeme], node_names: set[str]) -> list[list[Lexeme]]:
    """Return the declarations in a line. There may be several, since the end of a line is only a space to TINA.

    People also use keywords as names, so a cut must leave pieces that parse. Cuts before `pl` and `tr` are tried
    first, then no cut, and then cuts before any keyword. A keyword that is declared as a node's name is never cut at.
    """
    if not any(lexeme.text in _KEYWORDS for lexeme in line[1:]):
        return [line]
    for keywords in ({"pl", "tr"} - node_names, set(), set(_KEYWORDS) - node_names):
        declarations = _cut_before(keywords, line)
        if all(map(_parses, declarations)):
            return declarations
    return [line]


def _cut_before(keywords: set[str], line: list[Lexeme]) -> list[list[Lexeme]]:
    """Return a line in pieces that start with these keywords, except where only a name or a label can stand."""
    pieces = [line[:1]]
    for lexeme in line[1:]:
        piece = pieces[-1]
        must_be_name = len(piece) == 1 or piece[-1].text == ":"
        if lexeme.text in keywords and not must_be_name:
            pieces.append([lexeme])
        else:
            piece.append(lexeme)
    return pieces


def _parses(declaration: list[Lexeme]) -> bool:
    """Return whether the lexemes are one declaration, by reading them into a net that is thrown away."""
    try:
        _read_declaration(NetBuilder(None), Lexemes(declaration), [])
    except InputError:
        return False
    return True


def _name(lexemes: Lexemes) -> str:
    """Take the next lexeme, which must be a name, and return it without its braces."""
    lexeme = lexemes.take()
    if not _NAME.fullmatch(lexeme.text) or lexeme.text == "{}":
        raise lexeme.unexpected("a name")
    return unquoted(lexeme)


def _read_declaration(builder: NetBuilder, lexemes: Lexemes, priorities: list[tuple[str, str]]) -> None:
    """Read one declaration. One of priorities adds the names of a higher and a lower transition to `priorities`."""
    keyword = lexemes.take()
    if keyword.text == "tr":
        _read_node(builder, lexemes, builder.transition(_name(lexemes), keyword.line))
    elif keyword.text == "pl":
        _read_node(builder, lexemes, builder.place(_name(lexemes), keyword.line))
    elif keyword.text == "pr":
        priorities += _read_priorities(lexemes)
    elif keyword.text == "nt":
        _read_note(builder, lexemes.rest())
    elif keyword.text == "lb":
        builder.drop("separate label declarations")
    else:
        builder.net.id = _name(lexemes)
        lexemes.end()


def _read_node(builder: NetBuilder, lexemes: Lexemes, node: Node) -> None:
    """Read what may follow a node's name: its label, its marking or firing interval, and its arcs around `->`."""
    if lexemes.accept(":") and not lexemes.accept("{}"):
        node.name = _name(lexemes)
    if isinstance(node, Place) and lexemes.accept("("):
        node.tokens += suffixed_count(builder, lexemes.word("a marking").text, "marking", node, 0)
        lexemes.expect(")")
    if isinstance(node, Transition) and lexemes.next.text in ("[", "]"):
        _read_interval(builder, lexemes, node)
    if not lexemes.next.text:
        return
    while not lexemes.accept("->"):
        _read_arc(builder, lexemes, node, entering=True)
    while lexemes.next.text:
        _read_arc(builder, lexemes, node, entering=False)


def _read_note(builder: NetBuilder, words: list[Lexeme]) -> None:
    """Read the words after `nt`. A note of any other form than a name, a flag and a text is dropped."""
    match words:
        case [_, _, text]:
            builder.add_note(unquoted(text).replace("\\n", "\n"))
        case _:
            builder.drop("notes")


def _read_priorities(lexemes: Lexemes) -> list[tuple[str, str]]:
    """Read `a b > c d` or the same with `<`, and return each pair of a higher and a lower transition's name."""

    def names() -> Iterator[str]:
        while lexemes.next.text not in ("<", ">", ""):
            yield _name(lexemes)

    left = list(names())
    sign = lexemes.expect("<", ">")
    right = list(names())
    lexemes.end()
    if sign.text == ">":
        return list(product(left, right))
    return list(product(right, left))


def _read_interval(builder: NetBuilder, lexemes: Lexemes, transition: Transition) -> None:
    """Read a firing interval such as `]2,w[`. A bracket that faces outwards is an open end, and `w` is infinity."""

    def read_end(what: str) -> Fraction | None:
        sign = "-" if lexemes.accept("-") else ""
        return builder.time(sign + lexemes.word("a time").text, what, transition)

    open_low = lexemes.take().text == "]"
    low = read_end("earliest firing time") or ZERO
    lexemes.expect(",")
    high = None if lexemes.accept("w") else read_end("latest firing time")
    open_high = lexemes.expect("[", "]").text == "["
    narrow_interval(builder, transition, low, high, open_low=open_low, open_high=open_high)


def _read_arc(builder: NetBuilder, lexemes: Lexemes, node: Node, *, entering: bool) -> None:
    """Read the other end of an arc that enters or leaves the node, and its kind and weight."""
    if not lexemes.next.text:
        raise lexemes.next.unexpected("'->'")
    line = lexemes.next.line
    name = _name(lexemes)
    other: Node = builder.transition(name, line) if isinstance(node, Place) else builder.place(name, line)
    source = other if entering else node
    target = node if entering else other
    arc = builder.arc(source.id, target.id, line)
    symbol = lexemes.accept("*", "?", "?-", "!", "!-")
    if not symbol:
        return
    if symbol.text != "*" and isinstance(source, Transition):
        raise symbol.error(f"only an arc from a place can have {quoted(symbol.text)}")
    mark_arc(builder, arc, symbol.text, lexemes.word("a weight").text)


def write(net: Net) -> Iterator[str]:
    """Yield the text of the net. Its times are scaled to integers, and a comment says by how much."""
    report_large_counts(net)
    report_tina_limits(net)
    spell_read_arcs(net)
    scale = scale_to_whole(net)
    if scale > 1:
        yield f"# {scale_comment(scale)}\n"
    yield f"net {_spell_name(net.id)}\n"
    for place in net.places:
        marking = f" ({place.tokens})" if place.tokens else ""
        yield f"pl {_spell_node(place)}{marking}\n"
    incoming, outgoing = arcs_by_end(net)
    for transition in net.transitions:
        interval = f" {_spell_interval(transition)}" if needs_written_interval(transition) else ""
        preset = "".join(_spell_arc(arc.source, arc) for arc in incoming[transition.id])
        postset = "".join(_spell_arc(arc.target, arc) for arc in outgoing[transition.id])
        yield f"tr {_spell_node(transition)}{interval}{preset} ->{postset}\n"
    yield from _priority_lines(net)
    for number, note in enumerate(net.extras.notes):
        one_line = " ".join(note.text.split()) or " "
        yield f"nt note{number} 1 {_spell_name(one_line)}\n"


def _spell_name(name: str) -> str:
    """Return a name as it is if it is a plain word, and otherwise in braces."""
    if re.fullmatch(r"[A-Za-z0-9_']+", name) and name not in _KEYWORDS:
        return name
    return "{" + re.sub(r"([\\{}])", r"\\\1", name) + "}"


def _spell_node(node: Node) -> str:
    """Return a node's id, followed by its name as a label if that differs."""
    if node.name and node.name != node.id:
        return f"{_spell_name(node.id)} : {_spell_name(node.name)}"
    return _spell_name(node.id)


def _spell_interval(transition: Transition) -> str:
    """Return a transition's firing interval, such as `[2,3]` or `]0,w[`."""
    low, high = written_interval(transition)
    opening = "]" if transition.open_low else "["
    if high is None:
        return f"{opening}{low},w["
    closing = "[" if transition.open_high else "]"
    return f"{opening}{low},{high}{closing}"


def _spell_arc(place_id: str, arc: Arc) -> str:
    """Return a space and an arc's place, with the arc's kind and weight unless it is a normal arc of weight 1."""
    place = _spell_name(place_id)
    if arc.kind == "inhibitor":
        return f" {place}?-{arc.weight}"
    if arc.read:
        return f" {place}?{arc.weight}"
    if arc.weight > 1:
        return f" {place}*{arc.weight}"
    return f" {place}"


def _priority_lines(net: Net) -> Iterator[str]:
    """Yield a line that ranks each level of priority above the next lower, and one for each list of the outranked.

    TINA takes the transitive closure.
    """
    names_by_priority: defaultdict[int, list[str]] = defaultdict(list)
    for transition in net.transitions:
        names_by_priority[transition.priority].append(_spell_name(transition.id))
    for lower, higher in pairwise(sorted(names_by_priority)):
        yield f"pr {' '.join(names_by_priority[higher])} > {' '.join(names_by_priority[lower])}\n"
    for transition in net.transitions:
        if transition.outranks:
            yield f"pr {_spell_name(transition.id)} > {' '.join(map(_spell_name, transition.outranks))}\n"

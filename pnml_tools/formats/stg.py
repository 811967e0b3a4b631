"""Petrify's and Workcraft's `.g`: a signal transition graph. An arc between two transitions is a place."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..model.codes import Code
from ..model.compiled import arcs_by_end
from ..model.net import Net
from ..model.parts import Arc, Node, Place, Transition, describe
from ..model.wording import abbreviate, quoted
from .shared.builder import NetBuilder
from .shared.files import Source
from .shared.lexer import Lexeme, Lexemes, statements
from .shared.writing import identifier, report_large_counts, report_loss, report_rewrite, valid_ids

_LEXEME = re.compile(r"(?P<skip>#[^\n]*)|[^\s{}<>,=()#]+|\S")
_EVENT = re.compile(r"(.+?)([-+~]?)(?:/([0-9]{1,9}))?")
_EDGE = re.compile(r"([A-Za-z_][A-Za-z0-9_]*)[-+~](?:/(?:0|[1-9][0-9]{0,8}))?")
_DECLARATIONS = (".inputs", ".outputs", ".internal", ".dummy", ".silent")


class _Graph:
    def __init__(self, file: str | None) -> None:
        self.builder = NetBuilder(file)
        self.declared: set[str] = set()
        self.spellings: dict[tuple[str, str, int], str] = {}
        self.implicit: dict[tuple[str, str], Place] = {}

    def node(self, lexeme: Lexeme) -> Node:
        """`a+` and `a+/0` are one transition. A name that is not declared is a place."""
        event = _EVENT.fullmatch(lexeme.text)
        if not event or lexeme.text in "{}<>,=()":
            raise lexeme.unexpected("a place or a transition")
        if event[1] not in self.declared:
            if event[2]:
                raise lexeme.error(
                    f"the signal {quoted(event[1])} is not declared", "list it after .inputs or .outputs"
                )
            return self.builder.place(lexeme.text, lexeme.line)
        key = self.spellings.setdefault((event[1], event[2], int(event[3] or 0)), lexeme.text)
        return self.builder.transition(key, lexeme.line)

    def arcs(self, lexemes: Lexemes) -> None:
        source = self.node(lexemes.take())
        while lexemes.next.text:
            line = lexemes.next.line
            target = self.node(lexemes.take())
            if isinstance(source, Transition) and isinstance(target, Transition):
                place, *arcs = self.builder.channel(f"<{source.id},{target.id}>", source, target, line)
                self.implicit[source.id, target.id] = place
            else:
                arcs = [self.builder.arc(source.id, target.id, line)]
            if lexemes.accept("("):
                weight = self.builder.count(lexemes.take().text, "weight", arcs[0], 1)
                lexemes.expect(")")
                for arc in arcs:
                    arc.weight = weight

    def isolated_place(self, name: Lexeme) -> Place | None:
        """Older Workcraft marks a place without arcs, and leaves it out of the graph."""
        place = self.node(name)
        if not isinstance(place, Place):
            return None
        message = f"{describe(place)} is not in the graph, so it was read as a place without arcs"
        self.builder.report("warning", Code.ASSUMED, message, place, "if it is a typing error, correct it")
        return place

    def counts(self, lexemes: Lexemes) -> Iterator[tuple[Place, int]]:
        braced = lexemes.accept("{")
        while lexemes.next.text not in ("}", ""):
            first = lexemes.take()
            if first.text == "<":
                source, _, target, _ = (
                    self.node(lexemes.take()),
                    lexemes.expect(","),
                    self.node(lexemes.take()),
                    lexemes.expect(">"),
                )
                name, place = f"<{source.id},{target.id}>", self.implicit.get((source.id, target.id))
            else:
                name, place = first.text, self.builder.places.get(first.text) or self.isolated_place(first)
            if place is None:
                raise first.error(f"the graph has no place {quoted(name)}")
            yield place, lexemes.take().count("a count") if lexemes.accept("=") else 1
        if braced:
            lexemes.expect("}")
        lexemes.end()


def read(source: Source) -> list[Net]:
    graph = _Graph(source.file)
    sections: list[tuple[Lexeme, list[Lexemes]]] = []
    for lexemes in statements(source.text, _LEXEME):
        if lexemes.next.text.startswith("."):
            sections.append((lexemes.take(), []))
        elif not sections:
            raise lexemes.next.unexpected("a directive such as .inputs")
        sections[-1][1].append(lexemes)
    directives = [directive.text for directive, _ in sections]
    if ".graph" not in directives or not {".marking", ".end"} & set(directives):
        last = sections[-1][0] if sections else Lexeme("", 1, 1)
        raise last.error("the file needs .graph, and after it .marking or .end", "was it cut short?")
    for directive, lines in sections:
        if directive.text == ".graph":
            for lexemes in lines:
                if lexemes.next.text:
                    graph.arcs(lexemes)
        else:
            _directive(graph, directive, [lexeme for lexemes in lines for lexeme in lexemes.rest()])
    return [graph.builder.finish()]


def _directive(graph: _Graph, directive: Lexeme, words: list[Lexeme]) -> None:
    if directive.text in _DECLARATIONS:
        graph.declared.update(word.text for word in words)
        graph.builder.drop("which signals are inputs and which outputs")
    elif directive.text in (".model", ".name") and words:
        graph.builder.net.id = words[0].text
    elif directive.text == ".marking":
        for place, count in graph.counts(Lexemes(words)):
            place.tokens += count
    elif directive.text == ".capacity":
        if list(graph.counts(Lexemes(words))):
            graph.builder.drop("capacities, which are promises about the net and limit nothing")
    elif directive.text not in (".end", ".mode", ".initial", ".model", ".name"):
        graph.builder.ignore(f"the directive {quoted(directive.text)}")


def write(net: Net) -> Iterator[str]:
    report_large_counts(net)
    if weighted := [describe(arc) for arc in net.arcs if arc.weight > 1]:
        report_loss(net, f"only Petrify reads arc weights; Workcraft will refuse {abbreviate(weighted, 3)}")
    # A signal's edge is no XML name, so after a stay in PNML it is the transition's name rather than its id.
    edges: dict[str, str] = {}
    events: set[str] = set()
    for transition in net.transitions:
        for text in (transition.id, transition.name or ""):
            if _EDGE.fullmatch(text) and transition.id not in edges and text.removesuffix("/0") not in events:
                edges[transition.id] = text
                events.add(text.removesuffix("/0"))
    signals = dict.fromkeys(re.split("[-+~]", edge)[0] for edge in edges.values())

    def repaired(key: str) -> str:
        word = identifier(key)
        while word in signals:
            word += "_"
        return edges.get(key, word)

    ids, (into, out) = valid_ids(net, repaired), arcs_by_end(net)
    yield f".model {identifier(net.id)}\n"
    if signals:
        report_rewrite(net, "declared all signals as internal")
        yield f".internal {' '.join(signals)}\n"
    if dummies := [ids[t.id] for t in net.transitions if t.id not in edges]:
        yield f".dummy {' '.join(dummies)}\n"
    yield ".graph\n"

    def successor(arc: Arc) -> str:
        return f" {ids[arc.target]}{f'({arc.weight})' if arc.weight > 1 else ''}"

    for key in (*(t.id for t in net.transitions), *(place.id for place in net.places)):
        if out[key] or not into[key]:
            yield f"{ids[key]}{''.join(map(successor, out[key]))}\n"
    marking = (ids[p.id] + (f"={p.tokens}" if p.tokens > 1 else "") for p in net.places if p.tokens)
    yield f".marking {{{' '.join(marking)}}}\n.end\n"

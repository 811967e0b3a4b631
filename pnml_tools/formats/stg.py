"""Petrify's and Workcraft's `.g`: a signal transition graph. An arc between two transitions is a place."""

from __future__ import annotations

import re
from collections.abc import Iterator

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.unread import Aspect
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, statements
from pnml_tools.formats.core.unknown_labels import ignorable_name
from pnml_tools.formats.core.writing import (
    channels,
    identifier,
    report_dropped,
    report_large_counts,
    report_loss,
    report_rewrite,
    valid_ids,
)
from pnml_tools.io.files import Source
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, SignalClass, Transition, describe
from pnml_tools.model.net import Net

_LEXEME = re.compile(r"(?P<skip>#[^\n]*)|[^\s{}<>,=()#]+|\S")
_EVENT = re.compile(r"(.+?)([-+~]?)(?:/([0-9]{1,9}))?")
_EDGE = re.compile(r"([A-Za-z_][A-Za-z0-9_]*)([-+~]?)(?:/(?:0|[1-9][0-9]{0,8}))?")
_CLASSES: dict[str, SignalClass | None] = {
    ".inputs": "input",
    ".outputs": "output",
    ".internal": "internal",
    ".dummy": None,
    ".silent": None,
}
#: The directives that state delays, or assume an order of events because of them.
_TIMING_DIRECTIVES = (".delay", ".slow", ".time")
_REMARKS = (".note", ".comment", ".author", ".version")


class _Graph:
    def __init__(self, file: str | None) -> None:
        self.builder = NetBuilder(file)
        self.declared: dict[str, SignalClass | None] = {}
        self.spellings: dict[tuple[str, str, int], str] = {}
        self.implicit: dict[tuple[str, str], Place] = {}

    def node(self, lexeme: Lexeme) -> Node:
        """Return the node of that name. `a+/0` is `a+`, and a signal `a` is `a~`. An undeclared name is a place."""
        event = _EVENT.fullmatch(lexeme.text)
        if not event or lexeme.text in "{}<>,=()":
            raise lexeme.unexpected("a place or a transition")
        if event[1] not in self.declared:
            if event[2]:
                raise lexeme.error(
                    f"the signal {quoted(event[1])} is not declared", "list it after .inputs or .outputs"
                )
            return self.builder.place(lexeme.text, lexeme.line)
        is_signal = self.declared[event[1]] is not None
        direction = event[2] or ("~" if is_signal else "")
        key = self.spellings.setdefault((event[1], direction, int(event[3] or 0)), lexeme.text)
        transition = self.builder.transition(key, lexeme.line)
        transition.signal = self.declared[event[1]]
        return transition

    def arcs(self, lexemes: Lexemes) -> None:
        source = self.node(lexemes.take())
        while lexemes.next.text:
            line = lexemes.next.line
            target = self.node(lexemes.take())
            if (source.id, target.id) in self.implicit:
                # The name <a,b> stands for one place, however often its arc is listed.
                arcs: list[Arc] = []
            elif isinstance(source, Transition) and isinstance(target, Transition):
                place, *arcs = self.builder.channel(f"<{source.id},{target.id}>", source, target, line)
                self.implicit[source.id, target.id] = place
            else:
                arcs = [self.builder.arc(source.id, target.id, line)]
            if bracket := lexemes.accept("("):
                if not arcs:
                    raise bracket.error("an arc that is listed a second time cannot get a weight")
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
        if sections[-1][0].text == ".end":
            break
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
    if graph.declared.keys() - {signal for signal, _, _ in graph.spellings}:
        graph.builder.drop("signals that no transition has")
    return [graph.builder.finish()]


def _directive(graph: _Graph, directive: Lexeme, words: list[Lexeme]) -> None:
    if directive.text in _CLASSES:
        graph.declared.update((word.text, _CLASSES[directive.text]) for word in words)
    elif directive.text in (".model", ".name") and words:
        graph.builder.net.id = words[0].text
    elif directive.text == ".marking":
        for place, count in graph.counts(Lexemes(words)):
            place.tokens += count
    elif directive.text == ".capacity":
        if list(graph.counts(Lexemes(words))):
            graph.builder.drop("capacities, which are promises about the net and limit nothing")
    elif directive.text in (".mode", ".initial"):
        graph.builder.drop("the mode, and the initial values of signals")
    elif directive.text not in (".end", ".model", ".name"):
        _unknown_directive(graph.builder, directive.text, words)


def _unknown_directive(builder: NetBuilder, directive: str, words: list[Lexeme]) -> None:
    """Report a directive that is not read. It is unread meaning if it has arguments and is no remark."""
    description = f"the directive {quoted(directive)}"
    if not words or directive in _REMARKS:
        builder.ignore(description)
        return
    aspect: Aspect = "timing" if directive in _TIMING_DIRECTIVES else "behaviour"
    builder.unread(ignorable_name(directive[1:]), f"{description} in line {words[0].line}", affects=aspect)


def write(net: Net) -> Iterator[str]:
    report_large_counts(net)
    if weighted := [describe(arc) for arc in net.arcs if arc.weight > 1]:
        report_loss(net, f"only Petrify reads arc weights; Workcraft will refuse {abbreviate(weighted, 3)}")
    edges, (into, out), implicit = _edges(net), arcs_by_end(net), _implicit_places(net)
    signals = _signals(net, edges)

    def repaired(key: str) -> str:
        word = identifier(key)
        while word in signals:
            word += "_"
        return key if key in implicit else edges.get(key, word)

    ids = valid_ids(net, repaired)
    ids |= {key: f"<{ids[source]},{ids[target]}>" for key, (source, target) in implicit.items()}
    yield f".model {identifier(net.id)}\n"
    for directive, wanted in _CLASSES.items():
        if names := [name for name, found in signals.items() if found == wanted]:
            yield f"{directive} {' '.join(names)}\n"
    if dummies := [ids[t.id] for t in net.transitions if t.id not in edges]:
        yield f".dummy {' '.join(dummies)}\n"
    yield ".graph\n"

    def successor(arc: Arc) -> str:
        target = implicit[arc.target][1] if arc.target in implicit else arc.target
        return f" {ids[target]}{f'({arc.weight})' if arc.weight > 1 else ''}"

    for key in (*(t.id for t in net.transitions), *(place.id for place in net.places if place.id not in implicit)):
        if out[key] or not into[key]:
            yield f"{ids[key]}{''.join(map(successor, out[key]))}\n"
    marking = (ids[p.id] + (f"={p.tokens}" if p.tokens > 1 else "") for p in net.places if p.tokens)
    yield f".marking {{{' '.join(marking)}}}\n.end\n"


def _edges(net: Net) -> dict[str, str]:
    """By id, the transitions that are edges of signals. An edge is no XML name, so after PNML it may be the name."""
    edges: dict[str, str] = {}
    events: set[str] = set()
    for transition in net.transitions:
        spellings = filter(None, map(_EDGE.fullmatch, (transition.id, transition.name or "")))
        for event in sorted(spellings, key=lambda event: not event[2]):  # A bare signal is the last resort.
            same_event = event[1] + (event[2] or "~") + event[0][event.end(2) :].removesuffix("/0")
            if (event[2] or transition.signal) and transition.id not in edges and same_event not in events:
                edges[transition.id] = event[0]
                events.add(same_event)
    return edges


def _signals(net: Net, edges: dict[str, str]) -> dict[str, SignalClass]:
    """Each signal's class, which is that of its first edge that has one."""
    classes: dict[str, SignalClass | None] = {}
    lost = []
    for transition in net.transitions:
        name = re.split("[-+~/]", edges[transition.id])[0] if transition.id in edges else None
        if name:
            classes[name] = classes.get(name) or transition.signal
        if transition.signal and (not name or classes[name] != transition.signal):
            lost.append(quoted(transition.id))
    report_dropped(net, "a class that is not that of a signal's edges", lost)
    if unknown := [quoted(name) for name, found in classes.items() if found is None]:
        report_rewrite(net, f"declared signals without a class as internal: {abbreviate(unknown, 3)}")
    return {name: found or "internal" for name, found in classes.items()}


def _implicit_places(net: Net) -> dict[str, tuple[str, str]]:
    """The places that go by the names of their two transitions, as `<a+,b->`, with the ids of those."""
    names = {transition.id: (transition.id, transition.name) for transition in net.transitions}
    found: dict[tuple[str, str], str] = {}
    for place, given, taken in channels(net):
        spellings = {f"<{source},{target}>" for source in names[given.source] for target in names[taken.target]}
        if spellings & {place.id, place.name} and given.weight == taken.weight:
            found.setdefault((given.source, taken.target), place.id)
    return {key: ends for ends, key in found.items()}
